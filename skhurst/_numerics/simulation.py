"""Turn random numbers into long-memory noise of unit variance, one H per row."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .covariance import AUTOCORRELATIONS
from .exact.toeplitz import circulant_eigenvalues, durbin_levinson, embedding_size
from .passes import passes

_POINTS_PER_PASS = 2**18
# An impulse response is below rounding error once it has decayed by a factor exp(_LOG_DECAY).
_LOG_DECAY = 50


def davies_harte(
    rng: np.random.Generator, hurst: np.ndarray, n: int, family: str = "fgn"
) -> np.ndarray:
    """Sample exactly, by embedding the covariance matrix in a circulant."""
    size = embedding_size(n)
    noise = np.empty((hurst.size, n))
    for rows in passes(hurst.size, size, _POINTS_PER_PASS):
        distinct, which = np.unique(hurst[rows], return_inverse=True)
        spectrum = circulant_eigenvalues(AUTOCORRELATIONS[family](distinct, size // 2 + 1))
        # The embedding is nonnegative definite for fGn and FARIMA at every H and n, so a
        # negative eigenvalue can only be rounding error.
        amplitude = np.sqrt(np.maximum(spectrum, 0) / 2)
        amplitude[:, [0, -1]] *= np.sqrt(2)  # these two frequencies have no imaginary part
        draws = rng.standard_normal((which.size, size + 2)).view(complex)
        draws *= amplitude[which]
        noise[rows] = fft.irfft(draws, norm="ortho", overwrite_x=True)[:, :n]
    return noise


def hosking(
    rng: np.random.Generator, hurst: np.ndarray, n: int, family: str = "fgn"
) -> np.ndarray:
    """Sample exactly, each point given all earlier ones, in O(n²)."""
    noise = rng.standard_normal((hurst.size, n))
    for value in np.unique(hurst):
        rows = noise[hurst == value]
        steps = durbin_levinson(AUTOCORRELATIONS[family](value, n))
        for t, (predictor, variance) in enumerate(steps):
            rows[:, t] = rows[:, :t] @ predictor[::-1].copy() + variance**0.5 * rows[:, t]
        noise[hurst == value] = rows
    return noise


def response_length(ar: np.ndarray, ma: np.ndarray) -> float:
    """Return the length of an ARMA impulse response; infinity if it is not stationary."""
    radius = np.abs(np.roots(np.r_[1, -ar])).max(initial=0)
    if radius >= 1:
        return np.inf
    return 1 + ar.size + ma.size + (int(-_LOG_DECAY / np.log(radius)) if radius else 0)


def through_arma(
    rng: np.random.Generator,
    hurst: np.ndarray,
    n: int,
    family: str,
    ar: np.ndarray,
    ma: np.ndarray,
    sample: Callable[..., np.ndarray] = davies_harte,
) -> np.ndarray:
    """Sample exactly through a stationary ARMA filter, a few rows at a time."""
    if (length := int(response_length(ar, ma))) == 1:
        return sample(rng, hurst, n, family)
    response = fft.irfft(
        fft.rfft(np.r_[1, ma], length) / fft.rfft(np.r_[1, -ar], length), length
    )
    response_autocovariance = fft.irfft(np.abs(fft.rfft(response, 2 * length)) ** 2)[:length]
    total = n + length - 1
    size = fft.next_fast_len(total, real=True)
    transfer, noise = fft.rfft(response, size), np.empty((hurst.size, n))
    for rows in passes(hurst.size, total, 4 * _POINTS_PER_PASS):
        filtered = fft.irfft(
            fft.rfft(sample(rng, hurst[rows], total, family), size) * transfer, size
        )
        distinct, which = np.unique(hurst[rows], return_inverse=True)
        variance = (
            2 * AUTOCORRELATIONS[family](distinct, length) @ response_autocovariance
            - response_autocovariance[0]
        )
        noise[rows] = filtered[:, total - n : total] / np.sqrt(variance)[which, None]
    return noise


def spectral_synthesis(rng: np.random.Generator, hurst: np.ndarray, n: int) -> np.ndarray:
    """Return n increments of a path of 8n points whose spectrum is λ^(-2H-1)."""
    size = 8 * n
    frequencies = 2 * np.pi * fft.rfftfreq(size)[1:-1]
    differencing = 1 - np.exp(-1j * frequencies)
    noise = np.empty((hurst.size, n))
    for row, value in zip(noise, hurst, strict=True):
        amplitude = frequencies ** (-value - 0.5) * differencing
        amplitude /= 2 * np.linalg.norm(amplitude)
        draws = rng.standard_normal(2 * frequencies.size).view(complex)
        row[:] = fft.irfft(np.r_[0, amplitude * draws, 0], norm="forward")[:n]
    return noise


def random_addition(rng: np.random.Generator, hurst: np.ndarray, n: int) -> np.ndarray:
    """Return the increments of a path made by halving segments and displacing every point."""
    decay = 4.0 ** -hurst[:, None]
    path = rng.standard_normal((hurst.size, 2)) / np.sqrt(2)
    step_variance, displacement = np.ones_like(decay), (1 - 0.25 / decay) / 2
    while path.shape[1] <= n:
        finer = np.repeat(path, 2, axis=1)[:, :-1]
        finer[:, 1::2] = (path[:, :-1] + path[:, 1:]) / 2
        displacement = displacement * decay
        path = finer + np.sqrt(displacement) * rng.standard_normal(finer.shape)
        step_variance = step_variance / 4 + 2 * displacement
    return np.diff(path[:, : n + 1]) / np.sqrt(step_variance)
