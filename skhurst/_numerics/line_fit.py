"""Weighted least-squares lines through many rows at once."""

from typing import NamedTuple

import numpy as np


class Line(NamedTuple):
    slope: np.ndarray
    intercept: np.ndarray
    r2: np.ndarray


def fit_line(x: np.ndarray, y: np.ndarray, weights: np.ndarray | None = None) -> Line:
    """Regress the last axis of ``y`` on ``x``."""
    share = np.full(x.size, 1 / x.size) if weights is None else weights / np.add.reduce(weights)
    x_mean, y_mean = x.dot(share), y.dot(share)
    x, y = x - x_mean, y - y_mean[..., None]
    weighted = share * x
    covariance = y.dot(weighted)
    slope = covariance / x.dot(weighted)
    return Line(slope, y_mean - slope * x_mean, slope * covariance / np.square(y).dot(share))


def invert_curve(y: np.ndarray, xs: np.ndarray, ys: np.ndarray, slope: float) -> np.ndarray:
    """Return the x at which an increasing curve reaches ``y``.

    Beyond its ends, the curve is extended by straight lines with the given ``slope``.
    """
    ys = np.maximum.accumulate(ys)
    return np.interp(y, ys, xs) + (y - np.clip(y, ys[0], ys[-1])) / slope
