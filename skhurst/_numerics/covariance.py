"""Autocorrelations of fGn and FARIMA(0, d, 0), and what they do to a sample variance."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import binom

from .bounds import within_edges
from .spectra import fgn_spectrum

_FIRST_LONG_LAG = 16
_SERIES_TERMS = 7


def fgn_autocorrelation(hurst: ArrayLike, n_lags: int) -> np.ndarray:
    """Return lags 0 to ``n_lags - 1``, on a new last axis."""
    power = 2 * np.asarray(hurst, dtype=float)[..., None]
    lags = np.arange(n_lags, dtype=float)
    near, far = lags[:_FIRST_LONG_LAG], lags[_FIRST_LONG_LAG:]
    head = ((near + 1) ** power + np.abs(near - 1) ** power) / 2 - near**power
    # That second difference cancels at long lags; its binomial series in 1/k does not.
    inverse_square = far**-2
    tail = np.zeros(power.shape[:-1] + far.shape)
    for term in range(_SERIES_TERMS, 0, -1):
        tail += binom(power, 2 * term)
        tail *= inverse_square
    return np.concatenate([head, tail * far**power], axis=-1)


def farima_autocorrelation(hurst: ArrayLike, n_lags: int) -> np.ndarray:
    """Return lags 0 to ``n_lags - 1`` for d = H - 1/2, on a new last axis."""
    d = np.asarray(hurst, dtype=float)[..., None] - 0.5
    lags = np.arange(1, n_lags)
    ratios = np.concatenate([np.ones_like(d), (lags - 1 + d) / (lags - d)], axis=-1)
    return np.cumprod(ratios, axis=-1)


AUTOCORRELATIONS = {"fgn": fgn_autocorrelation, "farima": farima_autocorrelation}


def effective_dof(n: np.ndarray | float, hurst: np.ndarray) -> np.ndarray:
    """Return the expected sum of squares about the mean of n points of unit fGn."""
    return n - n ** (2 * hurst - 1)


def long_memory_sigma(
    sum_of_squares: np.ndarray | float,
    n: np.ndarray | float,
    hurst: np.ndarray,
    boost: np.ndarray | float = 1,
) -> np.ndarray:
    """Return the standard deviation, allowing for what the sample mean absorbs.

    The mean absorbs ``boost`` times as much as that of fGn with the same sample variance.
    """
    variance_over_means = np.power(n, 2 - 2 * within_edges(hurst))
    return np.sqrt(sum_of_squares / n * (1 + boost / (variance_over_means - 1)))


def mean_boost(
    spectrum: np.ndarray, hurst: np.ndarray, frequencies: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Return the share of the power that a spectrum has at its lowest frequency, over fGn's."""
    plain, lowest = fgn_spectrum(hurst, frequencies), frequencies.argmin()
    return spectrum[:, lowest] / (spectrum @ counts) * (plain @ counts) / plain[:, lowest]
