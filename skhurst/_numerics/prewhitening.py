"""A periodogram that does not leak, even from a spectrum that falls as f^-5."""

import numpy as np
from scipy import fft

from .passes import passes
from .spectra import fourier_frequencies
from .windows import sum_of_squares

# Each AR(1) filter takes up to 2 from the exponent.
_FILTERS = 2
# The taper rounds off this share of the series at each end, which costs about as much variance.
_TAPERED = 0.02
# This many points stay in the processor's cache through all the steps.
_POINTS_PER_PASS = 2**16


def _taper(n: int) -> np.ndarray:
    from_end = np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_end / (_TAPERED * n), 1)) ** 2


def _periodogram(
    values: np.ndarray, taper: np.ndarray, length: int, cosines: np.ndarray
) -> np.ndarray:
    gain = taper @ taper
    for _ in range(_FILTERS):
        values = values - values.mean(axis=1, keepdims=True)
        # From the steps, as the sample autocorrelation of a path stays well short of 1.
        ratio = sum_of_squares(np.diff(values)) / sum_of_squares(values)
        rho = np.nan_to_num(1 - ratio / 2).clip(0, 1)[:, None]
        values = values[:, 1:] - rho * values[:, :-1]
        gain = gain * (1 + rho**2 - 2 * rho * cosines)
    values -= (values @ taper / taper.sum())[:, None]
    return np.abs(fft.rfft(values * taper, length)[:, 1 : 1 + cosines.size]) ** 2 / gain


def prewhitened_periodogram(values: np.ndarray, length: int) -> tuple[np.ndarray, float]:
    """Return the periodogram at the frequencies of ``length`` points, and what each is worth.

    The rows are flattened by filters, whose gain is then divided out again. A value is worth
    less than one independent one under the taper, and if the rows are shorter than ``length``.
    """
    parts = (values[rows] for rows in passes(len(values), values.shape[1], _POINTS_PER_PASS))
    taper, cosines = _taper(values.shape[1] - _FILTERS), np.cos(fourier_frequencies(length))
    power = np.vstack([_periodogram(part, taper, length, cosines) for part in parts])
    return power, (taper @ taper) ** 2 / np.sum(taper**4) / length
