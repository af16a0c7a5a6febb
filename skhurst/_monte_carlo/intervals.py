"""Intervals for H: from a standard error, from another level, and from percentiles."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._base.simulation.processes import Process, estimates_on, simulate
from .._numerics.bounds import HIGHEST, LOWEST


class Interval(NamedTuple):
    """Limits for H: floats for one series, arrays for a batch.

    Attributes
    ----------
    low, high : float or ndarray
        The two limits.
    """

    low: Any
    high: Any


def normal_margin(confidence_level: float) -> float:
    """Return how many standard errors a normal interval reaches to either side."""
    return ndtri((1 + confidence_level) / 2)


def normal_interval(hurst: Any, stderr: Any, confidence_level: float) -> Interval:
    margin = normal_margin(confidence_level) * stderr
    return Interval(np.maximum(hurst - margin, 0), np.minimum(hurst + margin, 1))


def at_level(estimate: Any, limits: Any, wanted: float, own: float = 0.95) -> np.ndarray:
    """Stretch both arms of limits (..., 2) to another level, as those of a normal curve."""
    if wanted == own:
        return np.array(limits)
    centre = np.asarray(estimate)[..., None]
    return centre + (limits - centre) * normal_margin(wanted) / normal_margin(own)


def with_rivals(
    limits: np.ndarray, fitted: Mapping[str, np.ndarray], confidence_level: float
) -> np.ndarray:
    """Widen simulated limits (2, rows) to the estimator's own, if that weighs rival models.

    A simulation draws from the likeliest model, so it cannot show that another might hold.
    """
    if "alpha_interval" not in fitted:
        return limits
    own = at_level(fitted["alpha"], fitted["alpha_interval"], confidence_level).T
    low, high = np.clip(fitted["hurst"] + own - fitted["alpha"], 0, 1) + 0 * limits
    return np.array([np.fmin(limits[0], low), np.fmax(limits[1], high)])


def resampled(
    worker: Any, process: Process, hurst: float, n_series: int, n: int, seed: int
) -> np.ndarray:
    """Return the estimates that simulations give, without the undefined ones."""
    hurst = min(max(hurst, LOWEST), HIGHEST)
    pieces = simulate(np.random.default_rng(seed), process, hurst, n_series, n)
    found = estimates_on(worker, pieces)
    return found[np.isfinite(found)]
