"""Autocorrelations of fGn and FARIMA(0, d, 0), and their effect on a sample variance."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import binom

_FIRST_LONG_LAG = 16
_SERIES_TERMS = 7


def fgn_autocorrelation(hurst: ArrayLike, n_lags: int) -> np.ndarray:
    """Return the autocorrelation of fGn at lags 0 to ``n_lags - 1``, on a new last axis."""
    power = 2 * np.asarray(hurst, dtype=float)[..., None]
    lags = np.arange(n_lags, dtype=float)
    near, far = lags[:_FIRST_LONG_LAG], lags[_FIRST_LONG_LAG:]
    head = ((near + 1) ** power + np.abs(near - 1) ** power) / 2 - near**power
    # At long lags k the second difference in ``head`` loses its digits to cancellation, so its
    # binomial series in 1/k is used there.
    inverse_square = far**-2
    tail = np.zeros(power.shape[:-1] + far.shape)
    for term in range(_SERIES_TERMS, 0, -1):
        tail += binom(power, 2 * term)
        tail *= inverse_square
    return np.concatenate([head, tail * far**power], axis=-1)


def farima_autocorrelation(hurst: ArrayLike, n_lags: int) -> np.ndarray:
    """Return the autocorrelation of FARIMA(0, H - 1/2, 0) at lags 0 to ``n_lags - 1``.

    The lags are on a new last axis.
    """
    d = np.asarray(hurst, dtype=float)[..., None] - 0.5
    lags = np.arange(1, n_lags)
    ratios = np.concatenate([np.ones_like(d), (lags - 1 + d) / (lags - d)], axis=-1)
    return np.cumprod(ratios, axis=-1)


def blurred_autocovariance(hurst: ArrayLike, n_lags: int, exposure: float) -> np.ndarray:
    """Return the autocovariance of the increments of unit fBm under motion blur.

    Each position is the mean of the path over the share ``exposure`` of its frame.
    """
    power, lags = 2 * np.asarray(hurst, dtype=float)[..., None], np.arange(1.0, n_lags + 1)
    # ``added`` is what blur adds to E|x(t + k) - x(t)|². It is a second difference, which is
    # replaced by its series at long lags.
    share, scale = exposure / lags, (power + 1) * (power + 2)
    near = ((1 + share) ** (power + 2) + (1 - share) ** (power + 2) - 2) / (
        scale * share**2
    ) - 1
    far = binom(power, 2) * share**2 / 6 + binom(power, 4) * share**4 / 15
    added = lags**power * np.where(share > 0.01, near, far) - 2 * exposure**power / scale
    added = np.concatenate([added[..., :1], 0 * power, added], axis=-1)
    return fgn_autocorrelation(hurst, n_lags) + np.diff(added, 2) / 2


def averaged_autocorrelation(hurst: ArrayLike, n_lags: int) -> np.ndarray:
    """Return the autocorrelation of the increments of fBm averaged over whole frames."""
    covariance = blurred_autocovariance(hurst, n_lags, 1.0)
    return covariance / covariance[..., :1]


AUTOCORRELATIONS = {
    "fgn": fgn_autocorrelation,
    "farima": farima_autocorrelation,
    "averaged": averaged_autocorrelation,
}


def autocovariance(
    family: str, hurst: ArrayLike, n_lags: int, exposure: float = 0
) -> np.ndarray:
    if exposure:
        return blurred_autocovariance(hurst, n_lags, exposure)
    return AUTOCORRELATIONS[family](hurst, n_lags)


def effective_dof(n: np.ndarray | float, hurst: np.ndarray) -> np.ndarray:
    """Return the expected sum of squares about the mean of n points of unit fGn."""
    return n - n ** (2 * hurst - 1)
