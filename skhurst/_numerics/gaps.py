"""The exact likelihood of a series with missing points.

Each missing point is one more unknown regressor beside the mean. Integrating those
out leaves the likelihood of the observed points alone.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .likelihood import ExactFit, Terms, inverse_at, maximise
from .toeplitz import embedding_size, semencul_factors

_ENTRIES_PER_PASS = 2**21


def most_missing(n: int) -> int:
    """Return how many of n points may be missing; k of them cost k² n."""
    return min(2000, 50_000_000 // n)


def fill_linearly(values: np.ndarray) -> np.ndarray:
    """Return a copy of the rows with straight lines across their NaNs."""
    filled, times = values.copy(), np.arange(values.shape[1])
    for row, missing in zip(filled, np.isnan(values), strict=True):
        row[missing] = np.interp(times[missing], times[~missing], row[~missing])
    return filled


def _gram(sequence: np.ndarray, starts: np.ndarray, dense: np.ndarray) -> np.ndarray:
    """Return the Gram matrix of slices of ``sequence``, followed by the rows ``dense``."""
    n = dense.shape[1]
    slices = sliding_window_view(sequence, n)
    width = _ENTRIES_PER_PASS // starts.size
    gram = np.zeros((starts.size + len(dense),) * 2)
    for first in range(0, n, width):
        columns = slice(first, first + width)
        part = np.vstack([slices[starts, columns], dense[:, columns]])
        gram += part @ part.T
    return gram


def fit_with_gaps(
    noise: np.ndarray, missing: np.ndarray, family: str, start: float, restricted: bool
) -> ExactFit:
    """Fit H, σ and μ to one series whose gaps hold any finite values.

    If ``missing`` is one longer than ``noise``, it marks the points of the path whose
    increments ``noise`` holds; each of those enters two increments.
    """
    n, where = noise.size, np.flatnonzero(missing)
    spectra = fft.rfft(np.stack([np.ones(n), noise]), embedding_size(n))

    def terms_at(node: int, _: np.ndarray) -> Terms:
        inverse = inverse_at(family, node, n)
        # The factors of a unit vector are slices of the zero-padded column itself.
        column = np.r_[fft.irfft(inverse.column_spectrum)[:n], np.zeros(n)]
        forward, backward = column, np.roll(column, n)[::-1]
        if missing.size > n:
            forward = forward - np.roll(forward, -1)
            backward = backward - np.roll(backward, -1)
        u, v = semencul_factors(inverse.column_spectrum, spectra, n)
        gram = _gram(backward, n - 1 - where, u) - _gram(forward, n - where, v)
        try:
            factor = np.linalg.cholesky(gram)
        except np.linalg.LinAlgError:  # no variation is left in the observed points
            factor = np.full_like(gram, np.nan)
        diagonal = factor.diagonal()
        return Terms(
            squares=diagonal[-1:] ** 2,
            mean=factor[-1:, -2] / diagonal[-2],
            mean_precision=diagonal[-2] ** 2,
            log_det=inverse.log_det + 2 * np.log(diagonal[:-2]).sum(),
        )

    return maximise(terms_at, np.array([start]), n - where.size, restricted)


def bridge(values: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Return the rows with straight lines across their holes."""
    if (rows := np.flatnonzero(holes.any(axis=1))).size:
        values = values.copy()
        values[rows] = fill_linearly(np.where(holes[rows], np.nan, values[rows]))
    return values
