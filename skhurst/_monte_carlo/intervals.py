"""Intervals for H: from a standard error, and from simulated estimates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._numerics.intervals import at_level, from_stderr


class Interval(NamedTuple):
    """Limits for H: floats for one series, arrays for a batch.

    Attributes
    ----------
    low, high : float or ndarray
        The two limits.
    """

    low: Any
    high: Any


def normal_interval(hurst: Any, stderr: Any, confidence_level: float) -> Interval:
    low, high = np.moveaxis(from_stderr(hurst, stderr, confidence_level), -1, 0)
    return Interval(np.maximum(low, 0), np.minimum(high, 1))


def widened_to_own_interval(
    limits: np.ndarray, fitted: Mapping[str, np.ndarray], confidence_level: float
) -> np.ndarray:
    """Widen simulated limits, of shape (2, rows), to include the estimator's own interval.

    This applies only if that interval averages over competing models. A simulation draws from
    the most probable model, so it cannot show that another model might hold.
    """
    if "alpha_interval" not in fitted:
        return limits
    own = at_level(fitted["alpha"], fitted["alpha_interval"], confidence_level).T
    low, high = np.clip(fitted["hurst"] + own - fitted["alpha"], 0, 1) + 0 * limits
    return np.array([np.fmin(limits[0], low), np.fmax(limits[1], high)])
