"""Inverses and determinants of symmetric positive definite Toeplitz matrices."""

from collections.abc import Iterator

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.sparse.linalg import LinearOperator, cg

_LONGEST_DIRECT_SOLVE = 512


def durbin_levinson(autocovariance: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """Yield each point's best linear predictor (latest point first) and its variance."""
    predictor, variance = np.empty(0), autocovariance[0]
    yield predictor, variance
    for k in range(1, autocovariance.size):
        partial = autocovariance[k] - predictor @ autocovariance[k - 1 : 0 : -1]
        partial /= variance
        predictor = np.concatenate([predictor - partial * predictor[::-1], [partial]])
        variance *= 1 - partial**2
        yield predictor, variance


def embedding_size(n: int) -> int:
    """Return an even FFT size at which products of n points do not wrap around."""
    return 2 * fft.next_fast_len(n, real=True)


def circulant_eigenvalues(autocovariance: np.ndarray) -> np.ndarray:
    """Return the spectrum of the circulant whose first row is γ₀ … γₙ … γ₁."""
    return fft.dct(autocovariance, type=1)


def inverse_first_column(autocovariance: np.ndarray, n: int) -> np.ndarray:
    """Return the first column of R⁻¹, given lags 0 to ``embedding_size(n) / 2``."""
    unit = np.zeros(n)
    unit[0] = 1
    if n <= _LONGEST_DIRECT_SOLVE:
        return solve_toeplitz(autocovariance[:n], unit)
    size = embedding_size(n)
    eigenvalues = circulant_eigenvalues(autocovariance)

    def circulant(spectrum: np.ndarray) -> LinearOperator:
        def multiply(vector: np.ndarray) -> np.ndarray:
            return fft.irfft(spectrum * fft.rfft(vector, size), size)[:n]

        return LinearOperator((n, n), matvec=multiply, dtype=float)

    column, unfinished = cg(
        circulant(eigenvalues),
        unit,
        M=circulant(1 / eigenvalues),
        rtol=1e-12,
        maxiter=500,
    )
    return np.full(n, np.nan) if unfinished else column


def semencul_factors(
    column_spectrum: np.ndarray, spectra: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return u and v with xᵀR⁻¹y = u(x)·u(y) - v(x)·v(y), by Gohberg and Semencul.

    ``spectra`` holds the FFTs of the vectors, and ``column_spectrum`` that of the first
    column of R⁻¹ divided by the square root of its first entry. All the FFTs have size
    ``embedding_size(n)``.
    """
    correlation = fft.irfft(spectra * column_spectrum.conj(), overwrite_x=True)
    convolution = fft.irfft(spectra * column_spectrum, overwrite_x=True)
    return correlation[..., :n], convolution[..., n : 2 * n]
