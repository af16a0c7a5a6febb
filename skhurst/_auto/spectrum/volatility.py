"""How changing variance inflates the errors that a Gaussian likelihood would claim."""

import numpy as np

from ..._numerics.spectral.narrow_bins import Bins
from ..._numerics.windows import cut, per_point, row_dot

_FEWEST_BLOCKS = 16
# The score function of H weights the autocovariance at lag k by 1/k. These are the resulting
# shares of the lags near 1, 2 and 4.
_LAG_SHARES = np.array([0.55, 0.27, 0.18])
# The number of steps in a block, from which a local variance is estimated.
_VARIANCE_BLOCK = 64
# Even if the true variance is constant, the variance over two adjacent blocks is often this
# many times the mean by chance.
_CHANCE_VARIANCE_RATIO = 1.25


def n_lags(n: int) -> int:
    """Return how many of the lags 1, 2, 4, … leave enough blocks in n points."""
    return max((n // _FEWEST_BLOCKS).bit_length(), 1)


def clustering(shocks: np.ndarray, n: int) -> np.ndarray:
    """Return mean(e² e'²) / mean(e²)² for shocks about 1, 2, 4, … steps apart.

    It is 1 at constant variance, whatever the tails. The series has n points.
    """
    energy = np.square(shocks, dtype=float)
    mean, ratios = energy.sum(axis=1) / energy.shape[1], []
    for level in range(n_lags(n)):
        if level:
            # In a row of odd length the middle point is dropped, so that reversing the series
            # gives the same pairs.
            if (size := energy.shape[1]) % 2:
                energy = np.hstack([energy[:, : size // 2], energy[:, size // 2 + 1 :]])
            energy = energy[:, ::2] + energy[:, 1::2]
        products = row_dot(energy[:, 1:], energy[:, :-1])
        ratios.append(products / ((energy.shape[1] - 1) * 4.0**level))
    return np.array(ratios).T / mean[:, None] ** 2


def inflation(ratios: np.ndarray) -> np.ndarray:
    """Return the factor on the variance of H, from the result of ``clustering``."""
    levels = np.minimum(np.arange(_LAG_SHARES.size), ratios.shape[1] - 1)
    return np.fmax(ratios[:, levels] @ _LAG_SHARES, 1)


def band_inflation(bins: Bins, ratios: np.ndarray) -> np.ndarray:
    """Return the factor on the variance of the power in each half-octave."""
    # A band of c frequencies resolves time to about n / 4c points.
    levels = np.rint(np.log2(bins.n / (4 * bins.counts @ bins.half_octaves))).astype(int)
    return np.fmax(ratios[:, np.clip(levels, 0, ratios.shape[1] - 1)], 1)


def relative_variance(values: np.ndarray) -> np.ndarray:
    """Return the local variance of the steps divided by its mean, and at least 1."""
    n = values.shape[1]
    squares = cut(np.square(np.diff(values)), min(_VARIANCE_BLOCK, n - 1))
    # The largest step of each block is left out, so that a single jump does not raise the
    # variance against which it is tested.
    blocks = squares.sum(axis=2) - squares.max(axis=2)
    pairs = np.pad(blocks, [(0, 0), (1, 1)], mode="edge")
    near = np.maximum(pairs[:, :-2], pairs[:, 2:]) / 2 + blocks / 2
    ratio = np.fmax(near / near.mean(axis=1, keepdims=True) / _CHANCE_VARIANCE_RATIO, 1)
    return per_point(ratio, squares.shape[2], n)
