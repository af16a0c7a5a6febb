"""Tests for strong skewness, and normal scores.

Skewness hides memory: a lognormal noise is far less correlated than its logarithm.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from .windows import row_dot

# Above this skewness, a lognormal noise is over 5% less correlated than its logarithm.
_STRONG_SKEW = 1.5
# Heavy tails can give a large sample skewness by chance. So the mean must also differ from the
# median by this share of the mean absolute deviation.
_MIN_MEAN_MEDIAN_GAP = 0.15
# The increments and levels of a random walk have a rank correlation of about -2/√n. It is
# seldom below this value divided by √n.
_MEAN_REVERSION_THRESHOLD = -6.0


def is_skewed(noise: np.ndarray) -> np.ndarray:
    """Mark the rows, of mean 0, that are strongly skewed."""
    squares = noise * noise
    skewness = row_dot(squares, noise) * noise.shape[1] ** 0.5 / squares.sum(axis=1) ** 1.5
    if (skewed := np.abs(skewness) > _STRONG_SKEW).any():
        rows = noise[skewed]
        skewed[skewed] = np.abs(np.median(rows, axis=1)) > _MIN_MEAN_MEDIAN_GAP * np.abs(
            rows
        ).mean(axis=1)
    return skewed


def jumps_and_decays(paths: np.ndarray) -> np.ndarray:
    """Mark the rows that jump and then decay, as a river does after a flood.

    Their increments are strongly skewed, and are negatively correlated with their level.
    """
    steps = np.diff(paths)
    steps -= steps.mean(axis=1, keepdims=True)
    if (marked := is_skewed(steps)).any():
        step, level = normal_scores(steps[marked]), normal_scores(paths[marked, :-1])
        marked[marked] = (
            row_dot(step, level) < _MEAN_REVERSION_THRESHOLD * steps.shape[1] ** 0.5
        )
    return marked


def normal_scores(values: np.ndarray) -> np.ndarray:
    """Return Blom's scores of each row's ranks, and keep NaN."""
    missing = np.isnan(values)
    ranks = rankdata(np.where(missing, np.inf, values), axis=1)
    shares = (ranks - 3 / 8) / (np.sum(~missing, axis=1, keepdims=True) + 1 / 4)
    return ndtri(np.where(missing, np.nan, shares))
