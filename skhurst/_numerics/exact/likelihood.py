"""The exact Gaussian likelihood of fGn and FARIMA(0, d, 0), in O(n log n)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..cache import cached
from ..covariance import autocovariance
from ..grid import NODES, STENCILS, minimise, position_of
from ..passes import passes
from ..windows import row_dot, sum_of_squares
from .toeplitz import (
    durbin_levinson,
    embedding_size,
    inverse_first_column,
    semencul_factors,
)

# At most this many prediction variances are computed exactly; ``_log_det`` approximates the
# rest.
_EXACT_VARIANCES = 2048
# The FFTs of this many points at a time stay in the processor's cache.
_POINTS_PER_PASS = 2**17


class Inverse(NamedTuple):
    """What the likelihood needs of a correlation matrix R; e is a vector of ones."""

    column_spectrum: np.ndarray  # see semencul_factors
    solved_ones: np.ndarray  # R⁻¹e
    log_det: float


class Terms(NamedTuple):
    """The likelihood of some rows at one H, after generalised least squares."""

    squares: np.ndarray  # the generalised sum of squares about the mean
    mean: np.ndarray
    mean_precision: np.ndarray | float  # eᵀR⁻¹e
    log_det: np.ndarray | float


class ExactFit(NamedTuple):
    hurst: np.ndarray
    sigma: np.ndarray
    mean: np.ndarray
    information: np.ndarray


class Noise(NamedTuple):
    """A stationary process, at one H."""

    family: str
    hurst: float
    exposure: float = 0

    def autocovariance(self, n_lags: int) -> np.ndarray:
        return autocovariance(self.family, self.hurst, n_lags, self.exposure)


@cached
def _log_prediction_variances(process: Noise, n: int) -> np.ndarray:
    return np.log([variance for _, variance in durbin_levinson(process.autocovariance(n))])


def _log_det(process: Noise, n: int, last_log_variance: float) -> float:
    """Sum the log prediction variances, which for large k approach c + (H - ½)²/k + b/k²."""
    n_exact = min(2 ** (n - 1).bit_length(), _EXACT_VARIANCES)
    exact = _log_prediction_variances(process, n_exact)
    if n <= n_exact:
        return exact[:n].sum()
    k = np.arange(n_exact - 1.0, n)
    leading = (process.hurst - 0.5) ** 2 / k
    # The log variance is known at the first and the last k of the approximation, which
    # determines c and b.
    first, last = exact[-1] - leading[0], last_log_variance - leading[-1]
    share = (k**-2 - k[-1] ** -2) / (k[0] ** -2 - k[-1] ** -2)
    return exact[:-1].sum() + np.sum(leading + last + (first - last) * share)


@cached
def inverse_of(process: Noise, n: int) -> Inverse:
    """Invert the covariance matrix of n points."""
    size = embedding_size(n)
    column = inverse_first_column(process.autocovariance(size // 2 + 1), n)
    spectrum = fft.rfft(column / np.sqrt(column[0]), size)
    u, v = semencul_factors(spectrum, fft.rfft(np.ones(n), size), n)
    solved = fft.irfft(spectrum * fft.rfft(u, size))[:n]
    solved -= fft.irfft(spectrum.conj() * fft.rfft(np.r_[np.zeros(n), v], size))[:n]
    return Inverse(spectrum, solved, _log_det(process, n, -np.log(column[0])))


def maximise(
    terms_at: Callable[[int, np.ndarray], Terms],
    start: np.ndarray,
    n_observed: int,
    restricted: bool,
) -> ExactFit:
    """Search from ``start`` for each row's best node of H, evaluating only nearby nodes."""
    dof = n_observed - restricted
    cost = np.full((start.size, NODES.size), np.inf)
    log_squares, mean = np.zeros_like(cost), np.zeros_like(cost)
    visited = np.zeros(cost.shape, dtype=bool)
    best = np.rint(position_of(np.nan_to_num(start, nan=0.5))).astype(int)
    while True:
        wanted = np.zeros_like(visited)
        np.put_along_axis(wanted, STENCILS[best], True, axis=1)
        wanted &= ~visited
        if not wanted.any():
            break
        for node in np.flatnonzero(wanted.any(axis=0)):
            rows = np.flatnonzero(wanted[:, node])
            terms = terms_at(int(node), rows)
            log_det = terms.log_det + restricted * np.log(terms.mean_precision)
            log_squares[rows, node] = np.log(terms.squares)
            cost[rows, node] = (dof * log_squares[rows, node] + log_det) / 2
            mean[rows, node] = terms.mean
        visited |= wanted
        best = cost.argmin(axis=1)
    minimum = minimise(cost)
    sigma = np.sqrt(np.exp(minimum.interpolate(log_squares)) / dof)
    return ExactFit(minimum.hurst, sigma, minimum.interpolate(mean), minimum.curvature(cost))


def complete_terms(noise: np.ndarray, spectra: np.ndarray, process: Noise) -> Terms:
    """Return the likelihood of rows without gaps, given their FFTs at ``embedding_size``."""
    n, squares = noise.shape[1], []
    inverse = inverse_of(process, n)
    for rows in passes(len(noise), n, _POINTS_PER_PASS):
        u, v = semencul_factors(inverse.column_spectrum, spectra[rows], n)
        squares.append(sum_of_squares(u) - sum_of_squares(v))
    precision = inverse.solved_ones.sum()
    mean = row_dot(noise, inverse.solved_ones) / precision
    return Terms(
        np.concatenate(squares) - precision * mean**2, mean, precision, inverse.log_det
    )


def fit_complete(
    noise: np.ndarray, family: str, start: np.ndarray, restricted: bool
) -> ExactFit:
    """Fit H, σ and μ to rows without gaps."""
    spectra = fft.rfft(noise, embedding_size(noise.shape[1]))
    return maximise(
        lambda node, rows: complete_terms(
            noise[rows], spectra[rows], Noise(family, NODES[node])
        ),
        start,
        noise.shape[1],
        restricted,
    )
