"""The terms of the exact likelihood at uneven times, by dense Cholesky factors."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ..._numerics.covariance import autocovariance
from ..._numerics.exact.marginal import ExactModel, roughness
from ..._numerics.exact.white_noise import SQUARED_NOISE_NODES

# A Cholesky factorisation of this many points takes about a second, and one is needed for each
# grid value of H.
MOST_POINTS = 4000
# With white noise the limit is lower, because a factorisation is needed for each pair of H and
# noise level.
MOST_WITH_NOISE = 1000


def _covariance(model: ExactModel, hurst: float, distances: np.ndarray) -> np.ndarray:
    """Return the covariance matrix of a noise, or of a path's steps, from the time lags."""
    if model.differences:
        return np.diff(np.diff(distances ** (2 * hurst), axis=0), axis=1) / -2
    return autocovariance(model.family, hurst, int(distances[0, -1]) + 1)[distances]


def terms_at_times(model: ExactModel, noise: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the fields of ``Terms`` as an array of shape (4, rows, nodes).

    The times are measured in steps. For a noise they are whole numbers.
    """
    distances, n = np.abs(times[:, None] - times), noise.shape[1]
    # The mean of a path's step is its drift times its duration.
    right = np.vstack([np.diff(times) if model.differences else np.ones(n), noise]).T
    found, diagonal = [], np.arange(n)
    for hurst, scale in zip(model.nodes, roughness(model, model.nodes), strict=True):
        fractal = _covariance(model, hurst, distances) / scale
        for white in SQUARED_NOISE_NODES if model.white_noise else [0]:
            matrix = fractal.copy() if model.white_noise else fractal
            matrix[diagonal, diagonal] *= 1 + 1e-11  # rounding must not make it indefinite
            matrix[diagonal, diagonal] += white * (1 + model.differences)
            matrix[diagonal[1:], diagonal[:-1]] -= white * model.differences
            root = cholesky(matrix.T, overwrite_a=True, check_finite=False)
            ones, *rows = solve_triangular(root, right, trans="T", check_finite=False).T
            mean = np.dot(rows, ones) / (precision := ones @ ones)
            squares = np.sum((rows - mean[:, None] * ones) ** 2, axis=1)
            log_det = 2 * np.log(root[diagonal, diagonal]).sum()
            found.append(np.broadcast_arrays(squares, mean, precision, log_det))
    return np.moveaxis(np.array(found), 0, 2)
