"""The climacogram (the variance of block sums at each scale), and fits of fGn to it."""

from collections.abc import Iterator

import numpy as np

from ..._numerics.cache import cached
from ..._numerics.covariance import effective_dof
from ..._numerics.grid import NODES
from ..._numerics.passes import passes

# Tables are built for this many scales at a time, which bounds their memory.
_SCALES_PER_TABLE = 4096
# A row has about n log n block edges. This many at a time stay in the processor's cache.
_EDGES_PER_PASS = 2**18


@cached
def _block_edges(n: int, n_scales: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the block edges of all scales in one array.

    Also return, for each scale, the index of its first edge and its number of blocks.
    """
    scales = np.arange(1, n_scales + 1)
    counts = n // scales
    firsts = np.cumsum(counts + 1) - (counts + 1)
    ranks = np.arange(counts.sum() + n_scales) - np.repeat(firsts, counts + 1)
    return ranks * np.repeat(scales, counts + 1), firsts, counts


def block_sum_variances(path: np.ndarray, n_scales: int) -> np.ndarray:
    """Return the sample variance of the sums of k = 1 … n_scales terms of centred noise."""
    edges, firsts, counts = _block_edges(path.shape[1], n_scales)
    path, variances = np.hstack([np.zeros((len(path), 1)), path]), []
    for rows in passes(len(path), edges.size, _EDGES_PER_PASS):
        at_edges = path[rows].take(edges, axis=1)
        sums = np.diff(at_edges)
        sums[:, firsts[1:] - 1] = 0  # these differences join the edges of two scales
        squares = np.add.reduceat(np.square(sums, out=sums), firsts, axis=1)
        variances.append(squares - at_edges[:, firsts + counts] ** 2 / counts)
    return np.vstack(variances) / (counts - 1)


@cached
def _expected(n: int, first: int, last: int, logarithm: bool) -> np.ndarray:
    """Return E[s²] (or log E[s]) for unit fGn, of shape (scales, grid values of H)."""
    scales = np.arange(first + 1, last + 1)[:, None]
    blocks = n / scales
    squares = effective_dof(blocks, NODES) * scales ** (2 * NODES)
    return np.log(squares / (blocks - 0.5)) / 2 if logarithm else squares / (blocks - 1)


def _tables(n: int, n_scales: int, logarithm: bool) -> Iterator[tuple[slice, np.ndarray]]:
    for first in range(0, n_scales, _SCALES_PER_TABLE):
        last = min(first + _SCALES_PER_TABLE, n_scales)
        yield slice(first, last), _expected(n, first, last, logarithm)


def _weighted_products(
    observed: np.ndarray, weights: np.ndarray, n: int, logarithm: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return Σ w·observed·expected, Σ w·expected and Σ w·expected² at each grid value of H."""
    cross = np.zeros((len(observed), NODES.size))
    linear, square = np.zeros((2, NODES.size))
    for part, expected in _tables(n, weights.size, logarithm):
        cross += (observed[:, part] * weights[part]) @ expected
        linear += weights[part] @ expected
        square += weights[part] @ expected**2
    return cross, linear, square


def fit_deviations(
    variances: np.ndarray, weights: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return LSSD's objective, up to a constant, and its log σ at each grid value of H."""
    logs = np.log(variances) / 2
    cross, linear, square = _weighted_products(logs, weights, n, logarithm=True)
    log_sigma = ((logs @ weights)[:, None] - linear) / weights.sum()
    return square - 2 * cross - weights.sum() * log_sigma**2, log_sigma


def fit_variances(
    variances: np.ndarray, weights: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return LSV's objective, up to a constant, and its log σ at each grid value of H."""
    cross, _, square = _weighted_products(variances, weights, n, logarithm=False)
    return -(cross**2) / square, np.log(cross / square) / 2
