"""Periodograms, and the spectra of long-memory models up to a constant factor."""

from functools import partial

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy import fft
from scipy.special import zeta

from ..bounds import HIGHEST_ALPHA
from ..cache import TABLES, cached

_ALIAS_TERMS = 18
_DEGREES = np.arange(float(_ALIAS_TERMS))
# With motion blur, this many aliases are summed one by one. The rest are summed with their mean
# gain.
_BLURRED_ALIASES = 2000
# Tables for up to this many frequencies are cached. That covers the bins, which a fit evaluates
# repeatedly.
_MAX_CACHED_FREQUENCIES = 512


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
    return np.cos(angles[..., None] * _DEGREES)


def _blur_gain(cycles: np.ndarray, exposure: float) -> np.ndarray:
    return np.sinc(exposure * cycles) ** 2


def _alias_sum(power: np.ndarray, first: np.ndarray, exposure: float) -> np.ndarray:
    """Return Σ c^-power times the blur's gain, over c = first, first + 1, … cycles/point."""
    if not exposure:
        return zeta(power, first)
    cycles, rest = first + np.arange(_BLURRED_ALIASES)[:, None, None], first + _BLURRED_ALIASES
    blurred = zeta(power + 2, rest) / 2 / np.square(np.pi * exposure)
    near = np.sum(cycles**-power * _blur_gain(cycles, exposure), axis=0)
    return near + np.minimum(zeta(power, rest), blurred)


@cached
def _alias_coefficients(exposure: float) -> np.ndarray:
    """Expand 2H Σ |λ/π + 2j|^(-2H-1) over j ≠ 0, which is smooth in H and (λ/π)²."""
    points = (chebpts1(_ALIAS_TERMS) + 1) / 2
    power, cycles = 2 * HIGHEST_ALPHA * points[:, None] + 1, np.sqrt(points) / 2
    sums = _alias_sum(power, 1 + cycles, exposure) + _alias_sum(power, 1 - cycles, exposure)
    inverse = np.linalg.inv(_chebyshev(points))
    return inverse @ ((power - 1) * sums / 2**power) @ inverse.T


def _by_frequency(frequencies: np.ndarray, exposure: float) -> tuple[np.ndarray, ...]:
    """Return log λ, the gain of the term with j = 0, and the expansion of the other terms."""
    gain = difference_gain(frequencies)
    aliases = _alias_coefficients(exposure) @ _chebyshev((frequencies / np.pi) ** 2).T
    aliases *= gain
    if exposure:
        gain *= _blur_gain(frequencies / (2 * np.pi), exposure)
    return np.log(frequencies), gain, aliases


def fgn_spectrum(hurst: np.ndarray, frequencies: np.ndarray, exposure: float = 0) -> np.ndarray:
    """Return 2H · 4 sin²(λ/2) Σ |λ + 2πj|^(-2H-1), of shape (hurst, frequencies).

    With an ``exposure``, it is the spectrum of the increments of fBm whose points are means
    over that share of each time step.
    """
    build = partial(_by_frequency, frequencies, exposure)
    if frequencies.size > _MAX_CACHED_FREQUENCIES:
        logs, gain, aliases = build()
    else:
        logs, gain, aliases = TABLES.get(
            (_by_frequency, exposure, frequencies.tobytes()), build
        )
    twice = 2 * hurst[:, None]
    power = -1 - twice
    spectrum = np.exp(power * logs)
    spectrum *= twice
    spectrum *= gain
    spectrum += (_chebyshev(np.minimum(hurst / HIGHEST_ALPHA, 1)) * np.pi**power) @ aliases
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
    if coefficients.shape[1] == 1:
        return 2 * coefficients * np.cos(frequencies) + (1 + coefficients**2)
    angles = np.arange(1, coefficients.shape[1] + 1)[:, None] * frequencies
    return (1 + coefficients @ np.cos(angles)) ** 2 + (coefficients @ np.sin(angles)) ** 2
