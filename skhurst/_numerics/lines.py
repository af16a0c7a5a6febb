"""Weighted least-squares lines through many rows at once."""

from typing import NamedTuple

import numpy as np


class Line(NamedTuple):
    slope: np.ndarray
    intercept: np.ndarray
    r2: np.ndarray


def fit_line(x: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None) -> Line:
    """Regress the last axis of ``y`` on ``x``."""
    share = np.full(x.size, 1 / x.size) if weights is None else weights / weights.sum()
    x_mean, y_mean = x @ share, y @ share
    x, y = x - x_mean, y - y_mean[..., None]
    x_variance = x**2 @ share
    slope = y @ (share * x) / x_variance
    r2 = slope**2 * x_variance / (y**2 @ share)
    return Line(slope, y_mean - slope * x_mean, r2)


def invert_curve(y: np.ndarray, xs: np.ndarray, ys: np.ndarray, slope: float) -> np.ndarray:
    """Return where a rising curve reaches ``y``; beyond its ends it rises by ``slope``."""
    ys = np.maximum.accumulate(ys)
    return np.interp(y, ys, xs) + (y - np.clip(y, ys[0], ys[-1])) / slope
