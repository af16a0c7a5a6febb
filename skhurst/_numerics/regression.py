"""Least-squares fits of trends and cycles to whole rows, which may have gaps."""

import numpy as np
from scipy.linalg import orth


def harmonics(n: int, frequencies: np.ndarray) -> np.ndarray:
    """Return orthonormal columns for a constant and sinusoids (in cycles per point)."""
    angles = 2 * np.pi * (np.arange(n)[:, None] * frequencies % 1)
    return orth(np.hstack([np.ones((n, 1)), np.cos(angles), np.sin(angles)]), rcond=1e-9)


def residuals(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the rows less their fit to orthonormal columns, fitting around any NaN."""
    coefficients = values @ basis
    for row in np.flatnonzero(np.isnan(coefficients[:, 0])):
        seen = np.isfinite(values[row])
        if seen.any():
            coefficients[row] = np.linalg.lstsq(basis[seen], values[row, seen], rcond=None)[0]
    return values - coefficients @ basis.T
