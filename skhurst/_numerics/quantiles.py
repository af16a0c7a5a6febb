"""Quantiles of distributions that are known only by their cumulative function."""

from collections.abc import Callable

import numpy as np

_HALVINGS = 24


def central_interval(
    cumulative: Callable[[np.ndarray], np.ndarray],
    centre: np.ndarray | float,
    scale: np.ndarray | float,
    level: float,
) -> np.ndarray:
    """Return limits of shape (..., 2), given a rough centre and scale of each distribution.

    The search bisects on the scale of arctan, which reaches any distance.
    """
    centre, scale = np.asarray(centre)[..., None], np.asarray(scale)[..., None]
    shares, angles = np.array([1 - level, 1 + level]) / 2, np.zeros(2)
    for step in np.pi / 4 / 2 ** np.arange(_HALVINGS):
        below = cumulative(centre + scale * np.tan(angles))
        angles = angles + np.where(below < shares, step, -step)
    return centre + scale * np.tan(angles)
