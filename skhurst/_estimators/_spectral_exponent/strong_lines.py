"""Take out sinusoids so strong that their leakage would hide the spectrum around them."""

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar

from .prewhitening import prewhitened_periodogram

# In a shorter series, a burst of a rhythm can pass for a line.
_SHORTEST = 512
# A line has the first figure times the median power of a block of so many frequencies.
_STANDS_OUT, _BLOCK = 100, 32
# It is steady, and so no broad peak, if one sinusoid leaves under this share of that block.
_MOST_LEFT = 0.1
_MOST_LINES = 6


def _strongest_line(periodogram: np.ndarray) -> np.ndarray:
    """Return each row's Fourier index that stands out most; 0 if none does."""
    n_rows, count = len(periodogram), (periodogram.shape[1] - _BLOCK // 2) // _BLOCK
    # The lowest frequencies are left out, as a steep spectrum stands out there by itself.
    blocks = periodogram[:, _BLOCK // 2 :][:, : count * _BLOCK].reshape(n_rows, count, _BLOCK)
    medians = np.partition(blocks, _BLOCK // 2)[..., _BLOCK // 2, None]
    ratios = (blocks / medians).reshape(n_rows, -1)
    return (ratios.argmax(axis=1) + _BLOCK // 2 + 1) * (ratios.max(axis=1) > _STANDS_OUT)


def _without_line(x: np.ndarray, index: int) -> np.ndarray | None:
    """Return a series less the steady sinusoid near a Fourier index; None if there is none."""
    n, times = x.size, np.arange(x.size)
    window = np.hanning(n)  # so that a steep spectrum does not leak into the fit

    def line_at(cycles: float) -> np.ndarray:
        turns = 2 * np.pi / n * cycles * times
        waves = np.array([np.cos(turns), np.sin(turns)])
        return (
            np.linalg.lstsq((waves * window) @ waves.T, waves @ (window * x), None)[0] @ waves
        )

    def loss(offset: float) -> float:
        return -np.sum(window * line_at(index + offset) ** 2)

    best = minimize_scalar(loss, bounds=(-1, 1), method="bounded", options={"xatol": 1e-6})
    rest, near = x - line_at(index + best.x), slice(index - _BLOCK // 2, index + _BLOCK // 2)
    before, after = np.sum(np.abs(fft.rfft(window * [x, rest])[:, near]) ** 2, axis=1)
    return rest if after < _MOST_LEFT * before else None


def periodogram_without_lines(
    values: np.ndarray, length: int, missing: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``prewhitened_periodogram``, after taking strong lines out of complete rows."""
    power, worth = prewhitened_periodogram(values, length, missing)
    if missing is not None or (n := values.shape[1]) < _SHORTEST:
        return power, worth
    for row in np.flatnonzero(_strongest_line(power)):
        x = values[row]
        for _ in range(_MOST_LINES):
            index = round(_strongest_line(power[[row]])[0] * n / length)
            if index < _BLOCK // 2 or (rest := _without_line(x, index)) is None:
                break
            power[[row]], worth[[row]] = prewhitened_periodogram((x := rest)[None], length)
    return power, worth
