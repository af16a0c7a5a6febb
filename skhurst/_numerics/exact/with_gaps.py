"""The exact likelihood of a series with missing points.

Each missing point is one more unknown regressor beside the mean. Integrating those
out leaves the likelihood of the observed points alone.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import solve_triangular

from ..grid import NODES
from ..windows import sum_of_squares
from .likelihood import ExactFit, Noise, Terms, inverse_of, maximise
from .toeplitz import embedding_size, semencul_factors

_ENTRIES_PER_PASS = 2**21


def most_missing(n: int) -> int:
    """Return how many of n points may be missing; k missing points take O(k² n) time."""
    return min(2000, 50_000_000 // n)


def _products(
    sequence: np.ndarray, starts: np.ndarray, dense: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the products of the regressors with themselves, and with the rows ``dense[1:]``.

    The regressors are the slices of ``sequence`` from ``starts``, and then ``dense[0]``.
    """
    n = dense.shape[1]
    slices, width = sliding_window_view(sequence, n), _ENTRIES_PER_PASS // starts.size
    gram, cross = (
        np.zeros((starts.size + 1, size)) for size in (starts.size + 1, len(dense) - 1)
    )
    for first in range(0, n, width):
        columns = slice(first, first + width)
        part = np.vstack([slices[starts, columns], dense[0, columns]])
        gram += part @ part.T
        cross += part @ dense[1:, columns].T
    return gram, cross


def terms_with_gaps(noise: np.ndarray, missing: np.ndarray, process: Noise) -> Terms:
    """Return the likelihood at one H of rows with the same gaps.

    The gaps may hold any finite values.

    If ``missing`` is one longer than the rows, it marks the points of the path whose
    increments ``noise`` holds; each of those enters two increments.
    """
    n, where = noise.shape[1], np.flatnonzero(missing)
    inverse = inverse_of(process, n)
    # The Gohberg-Semencul factors of a unit vector are slices of the zero-padded column.
    column = np.r_[fft.irfft(inverse.column_spectrum)[:n], np.zeros(n)]
    forward, backward = column, np.roll(column, n)[::-1]
    if missing.size > n:
        forward = forward - np.roll(forward, -1)
        backward = backward - np.roll(backward, -1)
    spectra = fft.rfft(np.vstack([np.ones(n), noise]), embedding_size(n))
    u, v = semencul_factors(inverse.column_spectrum, spectra, n)
    plus, minus = _products(backward, n - 1 - where, u), _products(forward, n - where, v)
    factor = np.linalg.cholesky(plus[0] - minus[0])
    fitted = solve_triangular(factor, plus[1] - minus[1], lower=True, check_finite=False)
    squares = sum_of_squares(u[1:]) - sum_of_squares(v[1:]) - sum_of_squares(fitted.T)
    return Terms(
        squares=np.where(squares > 0, squares, np.nan),  # no variation in the observed points
        mean=fitted[-1] / factor[-1, -1],
        mean_precision=factor[-1, -1] ** 2,
        log_det=inverse.log_det + 2 * np.log(factor.diagonal()[:-1]).sum(),
    )


def fit_with_gaps(
    noise: np.ndarray, missing: np.ndarray, family: str, start: np.ndarray, restricted: bool
) -> ExactFit:
    """Fit H, σ and μ to rows with the same gaps, given as for ``terms_with_gaps``."""
    return maximise(
        lambda node, rows: terms_with_gaps(noise[rows], missing, Noise(family, NODES[node])),
        start,
        noise.shape[1] - np.count_nonzero(missing),
        restricted,
    )
