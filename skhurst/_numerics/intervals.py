"""Go between a standard error and a normal interval. Limits lie along a last axis of 2."""

from typing import Any

import numpy as np
from scipy.special import ndtri


def normal_margin(confidence_level: float) -> float:
    """Return how many standard errors a normal interval reaches to either side."""
    return float(ndtri((1 + confidence_level) / 2))


Z = normal_margin(0.95)


def from_stderr(estimate: Any, stderr: Any, confidence_level: float = 0.95) -> np.ndarray:
    """Return the limits of the normal interval around each estimate."""
    margins = normal_margin(confidence_level) * np.multiply.outer(stderr, [-1, 1])
    return np.asarray(estimate)[..., None] + margins


def errors_of(estimate: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return the standard errors below and above each estimate that 95% limits imply."""
    return np.abs(limits - estimate[..., None]) / Z


def stderr_of(estimate: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return one standard error for each estimate: that of the longer arm of its limits."""
    return errors_of(estimate, limits).max(axis=-1)


def at_level(estimate: Any, limits: Any, wanted: float, own: float = 0.95) -> np.ndarray:
    """Stretch both arms of some limits to another level, as those of a normal curve."""
    if wanted == own:
        return np.array(limits)
    centre = np.asarray(estimate)[..., None]
    return centre + (limits - centre) * normal_margin(wanted) / normal_margin(own)
