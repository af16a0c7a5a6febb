"""Remove sinusoids (spectral lines) whose leakage would hide the spectrum around them."""

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar

from .prewhitening import prewhitened_periodogram

# In a series shorter than this, a burst of a rhythm can be mistaken for a line.
_MIN_LENGTH = 512
# The periodogram is searched in blocks of this many frequencies.
_BLOCK_SIZE = 32
# A line has more than this many times the median power of its block.
_MIN_POWER_RATIO = 100
# A line is steady, and thus not a broad peak, if subtracting one sinusoid leaves less than this
# share of the power in the block around it.
_MAX_RESIDUAL_SHARE = 0.1
_MOST_LINES = 6


def _strongest_line(periodogram: np.ndarray) -> np.ndarray:
    """Return the Fourier index of each row's strongest line, or 0 if it has no line."""
    n_rows, count = len(periodogram), (periodogram.shape[1] - _BLOCK_SIZE // 2) // _BLOCK_SIZE
    # The lowest frequencies are skipped, because there a steep spectrum exceeds the block's
    # median even without a line.
    blocks = periodogram[:, _BLOCK_SIZE // 2 :][:, : count * _BLOCK_SIZE].reshape(
        n_rows, count, _BLOCK_SIZE
    )
    medians = np.partition(blocks, _BLOCK_SIZE // 2)[..., _BLOCK_SIZE // 2, None]
    ratios = (blocks / medians).reshape(n_rows, -1)
    return (ratios.argmax(axis=1) + _BLOCK_SIZE // 2 + 1) * (
        ratios.max(axis=1) > _MIN_POWER_RATIO
    )


def _without_line(x: np.ndarray, index: int) -> np.ndarray | None:
    """Subtract the steady sinusoid near a Fourier index. Return None if there is none."""
    n, times = x.size, np.arange(x.size)
    window = np.hanning(n)  # so that a steep spectrum does not leak into the fit

    def line_at(cycles: float) -> np.ndarray:
        phase = 2 * np.pi / n * cycles * times
        waves = np.array([np.cos(phase), np.sin(phase)])
        return (
            np.linalg.lstsq((waves * window) @ waves.T, waves @ (window * x), None)[0] @ waves
        )

    def loss(offset: float) -> float:
        return -np.sum(window * line_at(index + offset) ** 2)

    best = minimize_scalar(loss, bounds=(-1, 1), method="bounded", options={"xatol": 1e-6})
    rest, near = (
        x - line_at(index + best.x),
        slice(index - _BLOCK_SIZE // 2, index + _BLOCK_SIZE // 2),
    )
    before, after = np.sum(np.abs(fft.rfft(window * [x, rest])[:, near]) ** 2, axis=1)
    return rest if after < _MAX_RESIDUAL_SHARE * before else None


def periodogram_without_lines(
    values: np.ndarray, length: int, missing: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return ``prewhitened_periodogram``, after taking strong lines out of complete rows."""
    power, effective_count = prewhitened_periodogram(values, length, missing)
    if missing is not None or (n := values.shape[1]) < _MIN_LENGTH:
        return power, effective_count
    for row in np.flatnonzero(_strongest_line(power)):
        x = values[row]
        for _ in range(_MOST_LINES):
            index = round(_strongest_line(power[[row]])[0] * n / length)
            if index < _BLOCK_SIZE // 2 or (rest := _without_line(x, index)) is None:
                break
            power[[row]], effective_count[[row]] = prewhitened_periodogram(
                (x := rest)[None], length
            )
    return power, effective_count
