"""Periodograms, and the spectra of long-memory models up to a constant factor."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy import fft
from scipy.special import zeta

from .cache import cached

_ALIAS_TERMS = 14


def fourier_frequencies(n: int) -> np.ndarray:
    """Return the frequencies 2πj/n strictly between 0 and π."""
    return 2 * np.pi / n * np.arange(1, (n + 1) // 2)


def periodogram(values: np.ndarray) -> np.ndarray:
    """Return |DFT|² / n at the Fourier frequencies; white noise gives its variance."""
    amplitude = np.abs(fft.rfft(values, norm="ortho"))
    return np.square(amplitude, out=amplitude)[..., 1 : (values.shape[-1] + 1) // 2]


def difference_gain(frequencies: np.ndarray) -> np.ndarray:
    """Return the factor by which differencing multiplies a spectrum."""
    return 4 * np.sin(frequencies / 2) ** 2


def _chebyshev(unit_interval: np.ndarray) -> np.ndarray:
    angles = np.arccos(2 * unit_interval - 1)
    return np.cos(angles[..., None] * np.arange(_ALIAS_TERMS))


@cached
def _alias_coefficients() -> np.ndarray:
    """Expand 2H Σ |λ + 2πj|^(-2H-1) over j ≠ 0, which is smooth in H and (λ/π)²."""
    points = (chebpts1(_ALIAS_TERMS) + 1) / 2
    power, cycles = 2 * points[:, None] + 1, np.sqrt(points) / 2
    sums = zeta(power, 1 + cycles) + zeta(power, 1 - cycles)
    inverse = np.linalg.inv(_chebyshev(points))
    return inverse @ ((power - 1) * sums / (2 * np.pi) ** power) @ inverse.T


def fgn_spectrum(hurst: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return 2H · 4 sin²(λ/2) Σ |λ + 2πj|^(-2H-1), of shape (hurst, frequencies)."""
    by_frequency = _alias_coefficients() @ _chebyshev((frequencies / np.pi) ** 2).T
    spectrum = power_law_spectrum(hurst + 1, frequencies)
    spectrum *= 2 * hurst[:, None]
    spectrum += _chebyshev(hurst) @ by_frequency
    spectrum *= difference_gain(frequencies)
    return spectrum


def farima_spectrum(hurst: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return (2 sin(λ/2))^(1-2H), of shape (hurst, frequencies)."""
    return power_law_spectrum(hurst, 2 * np.sin(frequencies / 2))


def power_law_spectrum(hurst: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return λ^(1-2H), of shape (hurst, frequencies)."""
    exponents = (1 - 2 * hurst)[:, None] * np.log(frequencies)
    return np.exp(exponents, out=exponents)


SPECTRA = {"fgn": fgn_spectrum, "farima": farima_spectrum, "power": power_law_spectrum}


def filter_gain(coefficients: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return |1 + Σ c_k exp(-ikλ)|² for each row of coefficients."""
    angles = np.arange(1, coefficients.shape[1] + 1)[:, None] * frequencies
    return (1 + coefficients @ np.cos(angles)) ** 2 + (coefficients @ np.sin(angles)) ** 2
