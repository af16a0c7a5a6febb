"""Quantiles of distributions that are known only by their distribution function."""

from collections.abc import Callable

import numpy as np

_HALVINGS = 12


def central_interval(
    cumulative: Callable[[np.ndarray], np.ndarray],
    centre: np.ndarray | float,
    scale: np.ndarray | float,
    level: float,
) -> np.ndarray:
    """Return limits of shape (..., 2), given a rough centre and scale of each distribution.

    The search bisects the arctangent of the standardised value, which covers the whole real
    line, and then interpolates linearly.
    """
    centre, scale = np.asarray(centre)[..., None], np.asarray(scale)[..., None]
    shares, lower = np.array([1 - level, 1 + level]) / 2, np.full(2, -np.pi / 2)
    at_lower, at_upper = np.zeros(2), np.ones(2)
    for step in np.pi / 2 ** np.arange(1, _HALVINGS + 1):
        found = cumulative(centre + scale * np.tan(lower + step))
        rises = found < shares
        at_lower, at_upper = np.where(rises, found, at_lower), np.where(rises, at_upper, found)
        lower = lower + step * rises
    return centre + scale * np.tan(lower + step * (shares - at_lower) / (at_upper - at_lower))
