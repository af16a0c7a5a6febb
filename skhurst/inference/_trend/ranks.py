"""Sen's slope, with a Mann–Kendall test that allows for persistence.

The normal scores of the residuals are fitted like any other series. That gives the posterior of
the factor by which memory inflates the standard error of a slope. The null distribution of
Kendall's statistic is averaged over that posterior.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics.skew import normal_scores
from .posterior import Slope, slope_of

# If there are more pairs than this, only those at evenly spaced lags are used.
_MOST_PAIRS = 2**21
# The fit by least absolute deviations takes this many rounds of reweighted least squares.
_ROUNDS = 20
# The probability that a normal variable is within one SD of its mean.
_ONE_SD = 0.6827


class RankedSlope(NamedTuple):
    slope: float
    stderr: float
    interval: np.ndarray
    test: Slope  # the distribution for Kendall's statistic, on the scale of Student's t


def _without_others(x: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Subtract all columns but the last, as fitted by least absolute deviations."""
    design, weights = np.vstack([np.ones(x.size), columns]), np.ones(x.size)
    for _ in range(_ROUNDS):
        found = np.linalg.lstsq((design * weights) @ design.T, design @ (weights * x), None)[0]
        sizes = np.abs(x - found @ design)
        weights = 1 / np.maximum(sizes, 0.01 * np.median(sizes) + 1e-12)
    return x - found[1:-1] @ columns[:-1]


def _pairwise_slopes(x: np.ndarray, times: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    step = 1 + x.size * (x.size - 1) // 2 // _MOST_PAIRS
    slopes = np.concatenate(
        [
            ((x[k:] - x[:-k]) / (times[k:] - times[:-k]))[stretch[k:] == stretch[:-k]]
            for k in range(1 + step // 2, x.size, step)
        ]
    )
    return slopes[np.isfinite(slopes)]


def _sd_of_tau(stretches: list[np.ndarray]) -> float:
    """Return the null SD of Kendall's τ, allowing for ties, from pairs within each stretch."""
    variance = n_pairs = 0.0
    for x in stretches:
        n, ties = float(x.size), np.unique(x, return_counts=True)[1].astype(float)
        variance += n * (n - 1) * (2 * n + 5) - np.sum(ties * (ties - 1) * (2 * ties + 5))
        n_pairs += n * (n - 1) / 2
    return np.sqrt(variance / 18) / n_pairs


def ranked_slope(
    x: np.ndarray,
    line: np.ndarray,
    basis: np.ndarray,
    seen: np.ndarray,
    stretch: np.ndarray,
    signal: str,
    level: float,
) -> RankedSlope:
    """Return Sen's slope of one series, with its standard error, interval and test.

    ``basis`` is orthonormal, and its last row is the normalised residual of ``line`` on the
    other regressors.

    ``stretch`` numbers the stretches between shifts. Only points of one stretch are compared,
    because any error in the size of a shift would decide the order of tied values.
    """
    values, times, stretch = x[seen], line[seen], stretch[seen]
    members = [stretch == k for k in np.unique(stretch)]
    # The shifts take one row of the basis each, and any further rows are seasons.
    if len(basis) > len(members):
        values = _without_others(values, np.vstack([basis[:-1, seen], times]))
    slopes, scores = _pairwise_slopes(values, times, stretch), np.zeros((1, x.size))
    slope = float(np.median(slopes))
    rest, within = values - slope * times, times.copy()
    for own in members:
        rest[own] -= np.median(rest[own])
        within[own] -= times[own].mean()
    scores[:, seen] = normal_scores(rest[None])
    scores -= scores @ basis.T @ basis
    found = slope_of(scores / scores[0, seen].std(), basis, ~seen, signal)
    inflation = np.linalg.norm(within) / (line @ basis[-1])
    null = found._replace(
        centres=0 * found.centres,
        scales=inflation * found.scales,
        walk_stderr=inflation * found.walk_stderr,
    )
    # τ is bounded by 1, so it is transformed in the way that gives Student's t from Pearson's
    # r, with r = sin(πτ/2).
    per_t = np.pi / 2 * _sd_of_tau([values[own] for own in members])
    t = np.tan(np.pi / 2 * np.sign(slopes).mean()) / per_t

    def limits(share: float) -> np.ndarray:
        return np.quantile(slopes, 0.5 + np.arctan(null.interval(share)[0] * per_t) / np.pi)

    stderr = np.ptp(limits(_ONE_SD)) / 2
    return RankedSlope(slope, stderr, limits(level), null._replace(centres=null.centres + t))
