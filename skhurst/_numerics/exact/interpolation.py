"""Matrices that interpolate a smooth function from a few nodes to a fine grid."""

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

_STENCIL = 6


def chebyshev(
    count: int, offset: float, slope: float, top: float, at: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes in (0, top), and the matrix that interpolates from them to ``at``.

    They are Chebyshev nodes in the variable log(x + offset) + slope x. This change of variable
    keeps the interpolation accurate near a singularity just below 0.
    """

    def place(x: np.ndarray) -> np.ndarray:
        return (
            2 * (np.log1p(x / offset) + slope * x) / (np.log1p(top / offset) + slope * top) - 1
        )

    fine = top * np.linspace(0, 1, 2000) ** 4
    nodes = np.interp(chebpts1(count), place(fine), fine)
    basis = np.linalg.inv(chebvander(place(nodes), count - 1))
    return nodes, chebvander(place(at), count - 1) @ basis


def by_nearest(count: int, at: np.ndarray) -> np.ndarray:
    """Return the matrix that interpolates from ``count`` equal cells of (0, 1) to ``at``.

    Each value comes from the polynomial through the six nearest cell centres.
    """
    position = at * count - 0.5
    first = np.clip(np.floor(position).astype(int) + 1 - _STENCIL // 2, 0, count - _STENCIL)
    lagrange = np.vander(position - first, _STENCIL) @ np.linalg.inv(
        np.vander(np.arange(_STENCIL))
    )
    matrix = np.zeros((count, at.size))
    matrix[first[:, None] + np.arange(_STENCIL), np.arange(at.size)[:, None]] = lagrange
    return matrix
