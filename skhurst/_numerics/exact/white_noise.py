"""Integrate out ρ, the relative SD of white noise: for one series, or for many together."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from ..cache import cached
from ..passes import passes
from .interpolation import chebyshev

_LARGEST_NOISE = 30.0
_N_CELLS, _ENTRIES_PER_PASS = 64, 2**16
# These SDs of log ρ between pooled series are tried. They mean that ρ does not vary, or varies
# by a factor of 1.5 or 2.7.
_SPREADS = (0.0, 0.4, 1.0)


def _edges(count: int) -> np.ndarray:
    """Return the edges of cells of ρ that are evenly spaced in arctan ρ."""
    return np.tan(np.linspace(0, np.arctan(_LARGEST_NOISE), count + 1))


class _Cells(NamedTuple):
    noises: np.ndarray
    log_prior: np.ndarray
    nodes: np.ndarray  # the values of ρ² at which the likelihood is computed exactly
    from_nodes: np.ndarray


@cached
def _cells(count: int) -> _Cells:
    """Return cells of ρ with an exponential prior, the usual one for an SD that may be 0."""
    noises = _edges(2 * count)[1::2]
    nodes = chebyshev(14, 0.05, 0, _LARGEST_NOISE**2, noises**2)
    return _Cells(noises, np.log1p(noises**2) - noises, *nodes)


_NOISES, _LOG_PRIOR, SQUARED_NOISE_NODES, _TO_NOISES = _cells(_N_CELLS)


def over_noise(logs: np.ndarray, log_scale: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the log of the integral over ρ, and the posterior means of log scale and log ρ.

    The inputs have a row for each series and H, and a column for each node of the noise.
    """
    found = np.empty((3, len(logs)))
    summaries = np.column_stack([_TO_NOISES, np.log(_NOISES), np.ones(_NOISES.size)])
    summaries *= np.exp(_LOG_PRIOR)[:, None]
    peaks = logs.max(axis=1)
    for rows in passes(len(logs), _NOISES.size, _ENTRIES_PER_PASS):
        weights = (logs[rows] - peaks[rows, None]) @ _TO_NOISES.T
        sums = np.exp(weights, out=weights) @ summaries
        means = sums[:, :-1] / sums[:, -1:]
        found[0, rows], found[2, rows] = peaks[rows] + np.log(sums[:, -1]), means[:, -1]
        found[1, rows] = np.einsum("rk,rk->r", means[:, :-1], log_scale[rows])
    return tuple(found)


def _with_spread(logs: np.ndarray, spread: float) -> np.ndarray:
    """Sum the series' log-likelihoods when each ρ is lognormal about the node."""
    inner = np.log(_edges(_N_CELLS)[1:-1])
    edges = np.r_[-np.inf, inner, np.inf][:, None] - np.log(SQUARED_NOISE_NODES) / 2
    shares, total = np.diff(ndtr(edges / spread), axis=0), np.zeros(logs.shape[1:])
    for rows in passes(len(logs), _N_CELLS * logs.shape[1], _ENTRIES_PER_PASS):
        some = logs[rows]
        peaks = some.max(axis=2, keepdims=True)
        mixed = np.exp((some - peaks) @ _TO_NOISES.T) @ shares
        total += np.sum(np.log(mixed + np.finfo(float).tiny) + peaks, axis=0)
    return total


def with_one_noise(logs: np.ndarray, n_series: int) -> np.ndarray:
    """Integrate out a ρ that the series of each group share.

    ``logs`` has shape (groups, H, nodes), and is summed over the ``n_series`` series of a
    group. The result has shape (groups, H).
    """
    if logs.shape[2] == 1:
        return logs[..., 0]
    # The posterior of a shared ρ narrows as the square root of the number of series.
    _, log_prior, _, matrix = _cells(_N_CELLS << (min(n_series, 2**14) - 1).bit_length() // 2)
    runs = passes(len(logs), len(matrix) * logs.shape[1], _ENTRIES_PER_PASS)
    return np.vstack([logsumexp(logs[rows] @ matrix.T + log_prior, axis=2) for rows in runs])


def pool(logs: np.ndarray) -> np.ndarray:
    """Return the log-likelihood of a common H, given ``logs`` of shape (series, H, nodes).

    If each series drew its own ρ from the prior, the prior would count once for each series and
    would bias H. Instead, all series draw ρ from one distribution, and the prior is on the
    centre of that distribution.
    """
    if logs.shape[2] == 1 or len(logs) == 1:
        return with_one_noise(logs.sum(axis=0)[None], 1)[0]
    totals = [_with_spread(logs, s) if s else logs.sum(axis=0) for s in _SPREADS]
    return logsumexp(with_one_noise(np.array(totals), len(logs)), axis=0)
