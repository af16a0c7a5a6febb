"""Cut rows into windows, and measure what is left in each after a trend is removed."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander

from .cache import cached

# For windows up to this size, one product with the residual projection matrix is faster than
# two products with thin matrices.
_LARGEST_PROJECTOR = 16
# Many dot products that are shorter than this are computed by einsum instead of BLAS.
_SHORTEST_BLAS_DOT = 32
# A difference of two sums of squares keeps ten digits if it is at least this share of them.
_LEAST_RESIDUAL_SHARE = 1e-6


def powers_of_two(smallest: int, largest: int) -> np.ndarray:
    """Return the powers of two from ``smallest`` to ``largest``, both included."""
    return 2 ** np.arange(int(smallest - 1).bit_length(), int(largest).bit_length())


def log_spaced(smallest: int, largest: int, count: int) -> np.ndarray:
    """Return up to ``count`` distinct integers, evenly spaced in their logarithm."""
    return np.unique(np.rint(np.geomspace(smallest, largest, count)).astype(int))


def cut(values: np.ndarray, size: int, step: int | None = None) -> np.ndarray:
    """View rows as (rows, windows, size). Points after the last window are left out."""
    if step is not None:
        return sliding_window_view(values, size, axis=1)[:, ::step]
    count = values.shape[1] // size
    return values[:, : count * size].reshape(len(values), count, size)


def per_point(values: np.ndarray, size: int, n: int) -> np.ndarray:
    """Give each of n points its window's value. Leftover points take the last window's."""
    lengths = np.full(values.shape[1], size)
    lengths[-1] += n - lengths.sum()
    return np.repeat(values, lengths, axis=1)


def window_means(values: np.ndarray, size: int) -> np.ndarray:
    """Return the mean of each disjoint window."""
    return np.einsum("ijk->ij", cut(values, size)) / size


# NumPy 2 has this product built in, at half the overhead.
_long_dot = getattr(np, "vecdot", lambda a, b: (a[..., None, :] @ b[..., None])[..., 0, 0])


def row_dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the dot products along the last axis."""
    if left.shape[-1] < _SHORTEST_BLAS_DOT and left.size > _SHORTEST_BLAS_DOT:
        return np.einsum("...i,...i->...", left, right)
    return _long_dot(left, right)


def sum_of_squares(values: np.ndarray) -> np.ndarray:
    """Return the sum of squares along the last axis."""
    return row_dot(values, values)


@cached
def polynomial_basis(size: int, order: int) -> np.ndarray:
    """Return orthonormal columns that span the polynomials up to ``order``."""
    return np.linalg.qr(legvander(np.linspace(-1, 1, size), order))[0]


def _remove_trend(windows: np.ndarray, analysis: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """Subtract the columns of ``shapes``, with coefficients ``windows @ analysis``."""
    size = windows.shape[-1]
    if size <= _LARGEST_PROJECTOR:
        return windows @ (np.eye(size) - analysis @ shapes.T)
    coefficients = (windows @ analysis).reshape(-1, shapes.shape[1])
    trend = np.dot(coefficients, shapes.T).reshape(windows.shape)
    return np.subtract(windows, trend, out=trend)


def remove_polynomial(windows: np.ndarray, order: int) -> np.ndarray:
    """Return the residuals from each window's least-squares polynomial."""
    basis = polynomial_basis(windows.shape[-1], order)
    return _remove_trend(windows, basis, basis)


def remove_centred_bridge(windows: np.ndarray) -> np.ndarray:
    """Subtract from each window the line through its end points, and centre the residuals."""
    size = windows.shape[-1]
    analysis = np.zeros((size, 2))
    analysis[:, 0], analysis[[0, -1], 1] = 1 / size, [-1, 1]
    return _remove_trend(
        windows, analysis, np.column_stack([np.ones(size), np.linspace(-0.5, 0.5, size)])
    )


def residual_squares(
    values: np.ndarray, total: np.ndarray, sizes: np.ndarray, order: int
) -> np.ndarray:
    """Return the residual sum of squares over disjoint windows of each size.

    ``total`` is the sum of squares of each row.
    """
    explained = np.empty((len(values), sizes.size))
    for column, size in enumerate(sizes.tolist()):
        fitted = (cut(values, size) @ polynomial_basis(size, order)).reshape(len(values), -1)
        explained[:, column] = sum_of_squares(fitted)
        if leftover := values.shape[1] % size:
            explained[:, column] += sum_of_squares(values[:, -leftover:])
    squares = total[:, None] - explained
    # Under a strong trend, ``total - explained`` loses too many digits. Only then are the
    # residuals computed explicitly.
    lossy = squares < _LEAST_RESIDUAL_SHARE * total[:, None]
    for column in np.flatnonzero(lossy.any(axis=0)).tolist() if np.count_nonzero(lossy) else ():
        rows = np.flatnonzero(lossy[:, column])
        rest = remove_polynomial(cut(values[rows], sizes[column]), order)
        squares[rows, column] = sum_of_squares(rest.reshape(rows.size, -1))
    return squares
