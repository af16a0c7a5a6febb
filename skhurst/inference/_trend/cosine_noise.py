"""The covariance of the cosine transform of a power-law noise.

The lowest cosines, which determine a slope, get their exact covariance. The others are almost
independent, with the spectrum as their variance. The first cosine is the mean. It is left out,
so that noises and paths are treated alike.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._numerics.cache import cached
from ..._numerics.covariance import farima_autocorrelation, fgn_autocorrelation
from ..._numerics.spectral.densities import difference_gain, farima_spectrum, fgn_spectrum

# The exact covariance matrix is used for this many cosine coefficients, those of the lowest
# frequencies.
N_EXACT = 40
# Past this length the correlations of the lowest cosines no longer change.
_ASYMPTOTIC_LENGTH = 1024
_BINS_PER_OCTAVE = 8
# The usual number of grid values of α.
_N_ALPHAS = 100
# The likelihood of α sharpens with the length, so the grid is refined beyond this length.
_REFINE_FROM_LENGTH = 10_000
# It is refined by at most this factor.
_MAX_REFINEMENT = 4
# A series of at most this length gets a coarser grid.
_SHORT_LENGTH = 64
_N_ALPHAS_IF_SHORT = 24


class Laws(NamedTuple):
    """The power laws on a grid of α: first fGn or fBm, and then FARIMA on the same grid.

    Each is scaled to have a spectrum of 1 at λ = π/2.
    """

    alphas: np.ndarray
    # The rotations that make the ``N_EXACT`` lowest cosine coefficients independent, of shape
    # (laws, N_EXACT, N_EXACT).
    rotations: np.ndarray
    # For each law, the variances of the rotated coefficients, and then one for each bin of the
    # higher frequencies.
    variances: np.ndarray
    starts: np.ndarray  # the first cosine of each bin, not counting the mean
    counts: np.ndarray  # the number of cosines that each variance applies to


def _spectra(alphas: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    at, is_path = np.r_[frequencies, np.pi / 2], alphas > 1
    sampled = fgn_spectrum(alphas - is_path, at) / difference_gain(at) ** is_path[:, None]
    spectra = np.vstack([sampled, farima_spectrum(alphas, at)])
    return spectra[:, :-1] / spectra[:, -1:]


def _step_autocovariances(alphas: np.ndarray, n: int) -> np.ndarray:
    """Return the autocovariances of each law's n steps, which are stationary up to α = 2."""
    own = fgn_autocorrelation(alphas % 1, n + 1)
    differenced = -np.diff(np.hstack([own[:, 1:2], own]), 2)
    sampled = np.where(alphas[:, None] > 1, own[:, :n], differenced)
    return np.vstack([sampled, farima_autocorrelation(alphas - 1, n)])


@cached
def _lowest_covariance(n: int, n_alphas: int) -> np.ndarray:
    """Return the covariance of the lowest cosine coefficients, each divided by √spectrum."""
    alphas, count = _alphas(n_alphas), min(N_EXACT, n - 1)
    # One more cosine, from the middle of the frequency range, sets the scale.
    frequencies = np.pi / n * np.r_[np.arange(1, count + 1), n // 2]
    # By summation by parts, a sum of the values times cosines equals a sum of the steps times
    # sines.
    sines = np.sin(np.outer(frequencies, np.arange(1, n))) / np.sin(frequencies / 2)[:, None]
    lags = _step_autocovariances(alphas, n - 1)
    gains = fft.fft(np.hstack([lags, lags[:, :0:-1]])).real
    dft = fft.fft(sines, gains.shape[1]).T.copy()
    parts = np.vstack([dft.real, dft.imag])
    found = np.array([parts.T * np.tile(gain, 2) @ parts for gain in gains])
    roots = np.sqrt(_spectra(alphas, frequencies))
    found /= roots[:, :, None] * roots[:, None]
    return found[:, :-1, :-1] / found[:, -1:, -1:]


def _alphas(count: int) -> np.ndarray:
    return (2 * np.arange(count) + 1) / count


@cached
def laws_for(n: int) -> Laws:
    n_alphas = _N_ALPHAS * min(int(np.ceil(np.sqrt(n / _REFINE_FROM_LENGTH))), _MAX_REFINEMENT)
    n_alphas = _N_ALPHAS_IF_SHORT if n <= _SHORT_LENGTH else n_alphas
    alphas, lowest = _alphas(n_alphas), _lowest_covariance(min(n, _ASYMPTOTIC_LENGTH), n_alphas)
    exact = lowest.shape[1]
    octaves = np.arange(0, np.log2((n - 1) / exact), 1 / _BINS_PER_OCTAVE)
    starts = np.unique((exact * 2**octaves).astype(int))
    counts = np.diff(starts, append=n - 1)
    places = np.r_[np.arange(exact), starts + (counts - 1) / 2] + 1
    spectra = _spectra(alphas, np.pi / n * places)
    roots = np.sqrt(spectra[:, :exact])
    variances, rotations = np.linalg.eigh(lowest * roots[:, :, None] * roots[:, None])
    spectra[:, :exact] = np.maximum(variances, 1e-15 * variances[:, -1:])
    return Laws(np.tile(alphas, 2), rotations, spectra, starts, np.r_[np.ones(exact), counts])
