"""Least-squares fits of trends and cycles to whole rows, which may have gaps."""

import numpy as np

_ENTRIES_PER_PASS = 2**20


def harmonic_residuals(values: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Return the residuals from a constant and sinusoids, ignoring NaN in the fit.

    The frequencies are in cycles per point. The design matrix is built for one stretch of time
    at once, so that its memory does not grow with the length of the series.
    """
    n, size = values.shape[1], 1 + 2 * frequencies.size
    stretches = np.array_split(np.arange(n), -(-n * size // _ENTRIES_PER_PASS))

    def design(times: np.ndarray) -> np.ndarray:
        angles = 2 * np.pi * (times[:, None] * frequencies % 1)
        return np.hstack([np.ones((times.size, 1)), np.cos(angles), np.sin(angles)])

    missing, rest = np.isnan(values), np.nan_to_num(values)
    gappy = missing.any(axis=1)
    for rows in [np.flatnonzero(~gappy), *np.flatnonzero(gappy)[:, None]]:
        if not rows.size:
            continue
        gram, moments = np.zeros((size, size)), np.zeros((rows.size, size))
        for times in stretches:
            columns = design(times) * ~missing[rows[0], times, None]
            gram += columns.T @ columns
            moments += rest[rows[:, None], times] @ columns
        coefficients = moments @ np.linalg.pinv(gram, 1e-12, hermitian=True)
        for times in stretches:
            rest[rows[:, None], times] -= coefficients @ design(times).T
    return np.where(missing, np.nan, rest)


def residuals(values: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the residuals from a fit to orthonormal columns, ignoring NaN in the fit."""
    coefficients = values @ basis
    for row in np.flatnonzero(np.isnan(coefficients[:, 0])):
        seen = np.isfinite(values[row])
        if seen.any():
            coefficients[row] = np.linalg.lstsq(basis[seen], values[row, seen], rcond=None)[0]
    return values - coefficients @ basis.T
