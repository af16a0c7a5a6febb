"""Convert between standard errors and normal intervals.

The lower and upper limits are on a last axis of length 2.
"""

from typing import Any

import numpy as np
from scipy.special import ndtri


def normal_margin(confidence_level: float) -> float:
    """Return the half-width of a normal interval, in standard errors."""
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
    """Return the standard error that the longer side of each 95% interval implies."""
    return errors_of(estimate, limits).max(axis=-1)


def at_level(estimate: Any, limits: Any, wanted: float, own: float = 0.95) -> np.ndarray:
    """Rescale each side of an interval from level ``own`` to ``wanted``, as if normal."""
    if wanted == own:
        return np.array(limits)
    centre = np.asarray(estimate)[..., None]
    return centre + (limits - centre) * normal_margin(wanted) / normal_margin(own)
