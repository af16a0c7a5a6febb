"""The likelihood of H, with the mean, the scale and any white noise integrated out.

It is computed exactly at some nodes of H and of ρ, and interpolated to a fine grid. Each
covariance is divided by its *roughness*, which is half the variance of the differences of the
process. That removes the singularity at H = 1. ρ is the SD of the white noise in those units.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..cache import cached
from ..covariance import autocovariance
from .innovations import terms_of_complete, terms_of_gappy
from .interpolation import by_nearest, chebyshev
from .likelihood import Noise, Terms, complete_terms
from .posterior import HURSTS, PLACES
from .toeplitz import embedding_size
from .white_noise import SQUARED_NOISE_NODES, over_noise
from .with_gaps import terms_with_gaps

# Up to this length, one Durbin-Levinson pass that all series share is faster than FFTs. A model
# with white noise can be computed only by that pass.
LONGEST_SHARED = 2000
# A series with more missing points than this is also computed by FFTs.
MOST_SHARED_GAPS = 100
# The data contradict a given mean if fixing it lowers the log-likelihood by more than both of
# the next two limits. With the true mean, that happens in about 1 series of 300. This limit
# applies at the H that is best when the mean is free.
_LOSS_LIMIT_AT_BEST_H = 30.0
# This limit applies when H is fitted again with the given mean.
_LOSS_LIMIT_AFTER_REFIT = 2.0


# These lengths divide series into three tiers. Each tier has its own nodes, which keep the
# error in H near 1e-5. The likelihood of a long series is too sharply peaked for a single
# polynomial, so the last tier interpolates locally.
_TIERS = (512, LONGEST_SHARED)
_H_NODES = (
    chebyshev(20, 0.003, 5, 1, HURSTS),
    chebyshev(26, 0.001, 5, 1, HURSTS),
    (np.sin(np.pi / 2 * (np.arange(40) + 0.5) / 40) ** 2, by_nearest(40, PLACES).T),
)


def tier_of(n: int) -> int:
    return bisect_left(_TIERS, n)


class ExactModel(NamedTuple):
    family: str
    # This is 1 if the series are the increments of a path; white noise is then added to the
    # path.
    differences: int
    exposure: float
    white_noise: bool
    tier: int

    @property
    def nodes(self) -> np.ndarray:
        return _H_NODES[self.tier][0]

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """Interpolate (rows, nodes of H), or (rows, nodes of H, any), to ``HURSTS``."""
        matrix = _H_NODES[self.tier][1]
        return values @ matrix.T if values.ndim == 2 else matrix @ values


class Marginal(NamedTuple):
    """For each series, functions of H at ``HURSTS``."""

    log_likelihood: np.ndarray
    # The log-likelihood before ρ is integrated out, with a last axis for the nodes of ρ.
    by_noise: np.ndarray
    log_sigma: np.ndarray  # the posterior mean of log σ, given H
    log_noise_sigma: np.ndarray


def roughness(model: ExactModel, hurst: np.ndarray) -> np.ndarray:
    return -np.diff(autocovariance(model.family, hurst, 2, model.exposure))[:, 0]


@cached
def _log_roughness(model: ExactModel) -> tuple[np.ndarray, np.ndarray]:
    return np.log(roughness(model, model.nodes)), np.log(roughness(model, HURSTS))


def _covariances(model: ExactModel, n: int) -> np.ndarray:
    """Return the autocovariances at every node, of shape (nodes of H × of noise, lags)."""
    fractal = autocovariance(model.family, model.nodes, n, model.exposure)
    fractal /= roughness(model, model.nodes)[:, None]
    white = np.zeros(n)
    white[:2] = (2, -1) if model.differences else (1, 0)
    squares = SQUARED_NOISE_NODES if model.white_noise else np.zeros(1)
    return (fractal[:, None] + squares[:, None] * white).reshape(-1, n)


def _by_fft(model: ExactModel, noise: np.ndarray, missing: np.ndarray | None) -> Terms:
    """Return the terms of long rows with the same gaps, scaled as by ``_covariances``."""
    spectra = fft.rfft(noise, embedding_size(noise.shape[1])) if missing is None else noise
    found = np.empty((len(Terms._fields), len(noise), model.nodes.size))
    count = noise.shape[1] - (0 if missing is None else missing.sum())
    for node, (hurst, scale) in enumerate(
        zip(model.nodes, roughness(model, model.nodes), strict=True)
    ):
        process = Noise(model.family, hurst, model.exposure)
        terms = (
            complete_terms(noise, spectra, process)
            if missing is None
            else terms_with_gaps(noise, missing, process)
        )
        found[0, :, node], found[1, :, node] = terms.squares * scale, terms.mean
        found[2, :, node], found[3, :, node] = (
            terms.mean_precision * scale,
            terms.log_det - count * np.log(scale),
        )
    return Terms(*found)


def is_shared(n: int, n_missing: np.ndarray | int) -> np.ndarray:
    return (n <= LONGEST_SHARED) & (np.asarray(n_missing) <= MOST_SHARED_GAPS)


def terms_at_nodes(
    model: ExactModel, groups: Sequence[tuple[np.ndarray, np.ndarray | None]]
) -> list[np.ndarray]:
    """Return ``Terms``, as (4, rows, nodes), for each group of rows with their gaps."""
    n_nodes = model.nodes.size * (SQUARED_NOISE_NODES.size if model.white_noise else 1)
    found = [np.full((4, len(noise), n_nodes), np.nan) for noise, _ in groups]
    complete, gappy = [], []
    for position, (noise, missing) in enumerate(groups):
        if missing is None and is_shared(noise.shape[1], 0):
            complete.append(position)
        elif missing is None:
            found[position][:] = _by_fft(model, noise, None)
        else:
            for row, gaps in enumerate(missing):
                if is_shared(noise.shape[1], gaps.sum()):
                    gappy.append((position, row, noise[row], gaps))
                else:
                    found[position][:, [row]] = _by_fft(model, noise[[row]], gaps)
    if complete:
        complete.sort(key=lambda position: -groups[position][0].shape[1])
        counts, lengths = np.transpose([groups[position][0].shape for position in complete])
        padded, ends = np.zeros((counts.sum(), lengths[0])), np.cumsum(counts)
        for position, end, count, n in zip(complete, ends, counts, lengths, strict=True):
            padded[end - count : end, :n] = groups[position][0]
        terms = np.array(
            terms_of_complete(padded, lengths.repeat(counts), _covariances(model, lengths[0]))
        )
        for position, part in zip(complete, np.split(terms, ends[:-1], axis=1), strict=True):
            found[position] = part
    if gappy:
        positions, rows, series, gaps = zip(*gappy, strict=True)
        terms = np.array(
            terms_of_gappy(series, gaps, _covariances(model, max(map(len, series))))
        )
        for column, (position, row) in enumerate(zip(positions, rows, strict=True)):
            found[position][:, row] = terms[:, column]
    return found


def contradicts_mean(terms: np.ndarray, count: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Mark the rows that contradict a given mean, both at their best H and at any other."""
    squares, fitted, precision, log_det = terms
    free = (log_det + np.log(precision) + (count[:, None] - 1) * np.log(squares)) / 2
    lost = count[:, None] * np.log1p(precision * (fitted - mean[:, None]) ** 2 / squares) / 2
    at_best = lost[np.arange(len(lost)), free.argmin(axis=1)]
    return (at_best > _LOSS_LIMIT_AT_BEST_H) & (
        (free + lost).min(axis=1) - free.min(axis=1) > _LOSS_LIMIT_AFTER_REFIT
    )


def marginal(
    model: ExactModel, terms: np.ndarray, count: np.ndarray, mean: np.ndarray | None
) -> Marginal:
    """Integrate out log σ, ρ and, unless it is given, the mean.

    ``count`` is the number of observed points in each row.
    """
    at_nodes, at_hursts = _log_roughness(model)

    def on_grid(values: np.ndarray) -> np.ndarray:
        if not model.white_noise:
            return model.on_grid(values)[..., None]
        return model.on_grid(values.reshape(len(values), model.nodes.size, -1))

    squares, fitted, precision, log_det = terms
    dof = (count - (mean is None))[:, None, None]
    log_squares, log_precision = on_grid(np.log(squares)), np.log(precision)
    # This sum stays finite as H nears 1, so it can be interpolated. So does the precision
    # divided by ``roughness``, which is the autocovariance at lag 0 minus that at lag 1.
    cost = on_grid(log_det + log_precision)
    if mean is not None:
        log_precision = on_grid(
            log_precision - at_nodes.repeat(terms.shape[2] // at_nodes.size)
        )
        log_precision += at_hursts[:, None]
        offset = on_grid(fitted) - mean[:, None, None]
        log_squares = np.log(np.exp(log_squares) + np.exp(log_precision) * offset**2)
        cost -= log_precision
    logs, log_scale = -(cost + dof * log_squares) / 2, (log_squares - np.log(dof)) / 2
    by_noise = logs - logs.max(axis=(1, 2), keepdims=True)
    log_noise = np.full(logs.shape[:2], -np.inf)
    if model.white_noise:
        flat = (values.reshape(-1, logs.shape[2]) for values in (logs, log_scale))
        logs, log_scale, log_noise = (
            part.reshape(log_noise.shape) for part in over_noise(*flat)
        )
    logs, log_scale = (values.reshape(log_noise.shape) for values in (logs, log_scale))
    return Marginal(
        logs - logs.max(axis=1, keepdims=True),
        by_noise,
        log_scale - at_hursts / 2,
        log_scale + log_noise,
    )
