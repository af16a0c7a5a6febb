"""The missing points of a series given the rest, under any spectrum.

Let Q be the circulant whose spectrum is 1/f, with a free mean and line. The conditional
mean z of the missing points m solves ``Q_mm z = -Q_mo x``, and ``Q_mm⁻¹ (Q^½ w)_m`` is a
draw of its error for white noise w.
"""

from typing import NamedTuple

import numpy as np

from ..cache import cached
from ..windows import row_dot, sum_of_squares
from .bins import Bins, polynomials
from .records import take

_MOST_STEPS = 200
# The residual at which to stop, as a share of its size for a draw.
_PRECISION = 0.05


class _Precision(NamedTuple):
    """Q for each row, as ``root (1 - line lineᵀ) root`` on the DFT."""

    root: np.ndarray
    line: np.ndarray

    @classmethod
    def of(cls, bins: Bins, spectrum: np.ndarray) -> "_Precision":
        root = bins.spread(spectrum**-0.5)
        line = root * polynomials(bins.n)[1][0]
        return cls(root, line / np.sqrt(sum_of_squares(line.view(float)))[:, None])

    def colour(self, bins: Bins, white: np.ndarray) -> np.ndarray:
        """Return Q^½ times the series that has this DFT."""
        overlap = row_dot(white.view(float), self.line.view(float))
        return bins.invert(white - overlap[:, None] * self.line, self.root)

    def times(self, bins: Bins, values: np.ndarray) -> np.ndarray:
        return self.colour(bins, bins.transform(values) * self.root)


def _solve(
    bins: Bins, matrix: _Precision, missing: np.ndarray, right: np.ndarray
) -> np.ndarray:
    """Solve ``Q_mm z = right`` by conjugate gradients; each row stops on its own."""
    solution, rows = np.zeros_like(right), np.arange(len(right))
    residual = right * missing
    direction, size = residual.copy(), sum_of_squares(residual)
    enough = _PRECISION**2 * missing.sum(axis=1) * sum_of_squares(matrix.root) / bins.size
    for _ in range(_MOST_STEPS):
        if not (going := size > enough[rows]).all():
            rows, residual, direction, size = (
                a[going] for a in (rows, residual, direction, size)
            )
            matrix, missing = take(matrix, going), missing[going]
        if not rows.size:
            break
        image = matrix.times(bins, direction) * missing
        step = (size / row_dot(direction, image))[:, None]
        solution[rows] += step * direction
        residual -= step * image
        previous, size = size, sum_of_squares(residual)
        direction *= (size / previous)[:, None]
        direction += residual
    return solution


@cached
def _white_dft(n: int) -> np.ndarray:
    """Every row gets the same draw, so that none depends on its place in the batch."""
    return np.exp(2j * np.pi * np.random.default_rng(0).random((n - 1) // 2))


def fill(
    bins: Bins, values: np.ndarray, missing: np.ndarray, spectrum: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows with conditional means in their holes, and the power that those lack.

    The holes of ``values`` hold a first guess. ``spectrum`` and the power are binned.
    """
    matrix = _Precision.of(bins, spectrum)
    filled = values - _solve(bins, matrix, missing, matrix.times(bins, values))
    shocks = matrix.colour(bins, _white_dft(bins.n))
    error = _solve(bins, matrix, missing, shocks)
    dft = bins.transform(error)
    # On average the error takes up one degree of freedom for each point.
    scale = missing.sum(axis=1) / row_dot(error, shocks)
    return filled, bins.cross(dft, dft) * np.nan_to_num(scale, posinf=0)[:, None]
