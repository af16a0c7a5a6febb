"""The missing points of a series given the rest, under any spectrum, in O(n log n).

Let Q be the circulant precision matrix whose spectrum is 1/f, with the mean and, optionally, a
straight line projected out. Let m index the missing points and o the observed ones. For white
noise w, the solution z of ``Q_mm z = -Q_mo x + (Q^½ w)_m`` is a draw of the missing points. For
w = 0 it is their conditional mean.
"""

from typing import Any

import numpy as np
from scipy import fft

from ..spectral.narrow_bins import Bins, polynomials
from ..windows import row_dot, sum_of_squares
from .bridges import runs

_MAX_ITERATIONS = 100
# The solver's error is measured as a whitened sum of squares. It may be this large for each
# missing point.
_ERROR_PER_POINT = 0.01
# The total error may be this multiple of √n, which keeps its effect on H far below the standard
# error.
_TOTAL_ERROR_PER_ROOT_N = 0.03
# Even with a good first guess the error must fall to this share of its first value, or repeated
# fits would stall.
_REQUIRED_ERROR_RATIO = 0.01
# An error below this share of the usual tolerance is never reduced further.
_MIN_TOLERANCE_SHARE = 1e-6


class _System:
    """Q for some rows, acting on one flat vector of all their missing points."""

    def __init__(
        self, bins: Bins, missing: np.ndarray, spectrum: np.ndarray, free_line: Any
    ) -> None:
        self.bins, (self.row, self.time) = bins, np.nonzero(missing)
        # In the Fourier domain, Q is root (1 - line lineᵀ) root.
        self.root = bins.spread(spectrum**-0.5)
        self.line = self.root * polynomials(bins.n)[1][0]
        self.line *= (free_line / np.sqrt(sum_of_squares(self.line.view(float))))[:, None]
        # Sines that vanish just outside a gap nearly diagonalise its block of Q.
        rows, lengths, firsts = runs(missing)
        self.blocks = []
        for length in np.unique(lengths):
            chosen, modes = lengths == length, np.arange(length)
            near = np.minimum((modes + 1) * bins.n // (2 * length + 2), bins.size - 1)
            variances = self.root[rows[chosen, None], near] ** -2
            self.blocks.append((firsts[chosen, None] + modes, variances))

    def dot(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.bincount(self.row, left * right, len(self.root))

    def colour(self, white: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
        """Return Q^½ times the series that have these DFTs, which are overwritten."""
        line = self.line[rows]
        white -= row_dot(white.view(float), line.view(float))[:, None] * line
        return self.bins.invert(white, self.root[rows])

    def times(self, vector: np.ndarray, active: np.ndarray) -> np.ndarray:
        """Return ``Q_mm vector`` for the active rows, and 0 for the others."""
        rows = slice(None) if active.all() else np.flatnonzero(active)
        entries = np.flatnonzero(active[self.row])
        places = (np.cumsum(active) - 1)[self.row[entries]] * self.bins.n + self.time[entries]
        series = np.zeros((active.sum(), self.bins.n))
        series.ravel()[places] = vector[entries]
        white = self.bins.transform(series)
        white *= self.root[rows]
        product = np.zeros_like(vector)
        product[entries] = self.colour(white, rows).ravel()[places]
        return product

    def precondition(self, vector: np.ndarray) -> np.ndarray:
        solved = np.empty_like(vector)
        for entries, variances in self.blocks:
            if entries.shape[1] == 1:
                solved[entries] = vector[entries] * variances
            else:
                modes = fft.dst(vector[entries], 1, norm="ortho") * variances
                solved[entries] = fft.dst(modes, 1, norm="ortho")
        return solved


def condition(
    bins: Bins,
    values: np.ndarray,
    missing: np.ndarray,
    spectrum: np.ndarray,
    white: np.ndarray | float = 0.0,
    free_line: np.ndarray | bool = True,
) -> np.ndarray:
    """Return the rows with their missing points solved for, starting from the values there.

    ``spectrum`` is binned, and ``white`` is the DFT of w. With ``free_line``, the rows may have
    a drift or a linear trend. The method is conjugate gradients, and each row stops as soon as
    it has converged.
    """
    system, values = _System(bins, missing, spectrum, free_line), values.copy()
    residual = system.colour(white - bins.transform(values) * system.root, slice(None))[missing]
    direction, change = system.precondition(residual), np.zeros_like(residual)
    size = system.dot(residual, direction)
    tolerance = np.minimum(
        _ERROR_PER_POINT * missing.sum(axis=1), _TOTAL_ERROR_PER_ROOT_N * np.sqrt(bins.n)
    )
    tolerance = np.clip(
        _REQUIRED_ERROR_RATIO * size, _MIN_TOLERANCE_SHARE * tolerance, tolerance
    )
    for _ in range(_MAX_ITERATIONS):
        if not (active := size > tolerance).any():
            break
        image = system.times(direction, active)
        step = np.where(active, size / system.dot(direction, image), 0)[system.row]
        change += step * direction
        residual -= step * image
        solved = system.precondition(residual)
        previous, size = size, system.dot(residual, solved)
        direction = solved + np.where(active, size / previous, 0)[system.row] * direction
    values[missing] += change
    return values
