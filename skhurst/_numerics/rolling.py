"""Statistics of every window of a series at once, in time that hardly grows with the window.

A mean over boxes or lags is a sum of evenly spaced terms. Each sum of 2k terms is formed by
adding two sums of k terms. Nothing is subtracted, so no digits are lost to cancellation,
however long the series is.
"""

from typing import NamedTuple

import numpy as np


def window_sums(terms: np.ndarray, n_windows: int, count: int, stride: int = 1) -> np.ndarray:
    """Return ``terms[t] + terms[t + stride] + …``, of ``count`` terms, for each start t."""
    total, done, held = np.zeros(n_windows), 0, 1
    while True:
        if count & held:
            total += terms[done * stride :][:n_windows]
            done += held
        if done == count:
            return total
        terms, held = terms[: -held * stride] + terms[held * stride :], 2 * held


class Boxes(NamedTuple):
    """The least-squares line through ``size`` consecutive points, for each starting point."""

    size: int
    rise: np.ndarray  # the change from the first point to the one after the last
    mean: np.ndarray  # relative to the first point
    slope: np.ndarray
    squares: np.ndarray  # the residual sum of squares

    def then(self, other: "Boxes") -> "Boxes":
        """Join each box to the one of ``other`` that follows it."""
        a, b = self.size, other.size
        early = Boxes(a, *(part[: other.rise.size - a] for part in self[1:]))
        late = Boxes(b, *(part[a:] for part in other[1:]))
        # The joint slope is a weighted mean of three slopes: that of each box, and that of the
        # line between their means.
        apart, gap = (a + b) / 2, early.rise + late.mean - early.mean
        weights = a * (a * a - 1) / 12, b * (b * b - 1) / 12, a * b / (a + b) * apart**2
        slopes = early.slope, late.slope, gap / apart
        slope = np.dot(np.divide(weights, sum(weights)), slopes)
        squares = early.squares + late.squares
        for weight, own in zip(weights, slopes, strict=True):
            squares += weight * np.square(own - slope) if weight else 0
        return Boxes(
            a + b, early.rise + late.rise, early.mean + b / (a + b) * gap, slope, squares
        )


def box_squares(steps: np.ndarray, sizes: np.ndarray) -> list[np.ndarray]:
    """Return the residual sums of squares of boxes of each size, for each starting point."""
    zeros = np.zeros(steps.size + 1)
    known = {1: Boxes(1, np.append(steps, 0), zeros, zeros, zeros)}

    def boxes(size: int) -> Boxes:
        if size not in known:
            known[size] = boxes(size // 2).then(boxes(size - size // 2))
        return known[size]

    return [boxes(size).squares for size in sizes.tolist()]
