"""How changing variance inflates the errors that a Gaussian likelihood would claim."""

import numpy as np

from ..._numerics.spectral.narrow_bins import Bins
from ..._numerics.windows import cut, per_point, row_dot

_FEWEST_BLOCKS = 16
# The score of H weighs lag k by 1/k; these are the shares of lags near 1, 2 and 4.
_LAG_SHARES = np.array([0.55, 0.27, 0.18])
_LOUDNESS_BLOCK = 64
# Two blocks of steady noise are often this much louder than the mean.
_CHANCE_LOUDNESS = 1.25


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
            if (
                size := energy.shape[1]
            ) % 2:  # without its middle, a row halves alike both ways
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


def loudness(values: np.ndarray) -> np.ndarray:
    """Return the variance of the steps near each point, over the mean; at least 1."""
    n = values.shape[1]
    squares = cut(np.square(np.diff(values)), min(_LOUDNESS_BLOCK, n - 1))
    # Without its largest step, a block does not hide a lone jump.
    blocks = squares.sum(axis=2) - squares.max(axis=2)
    pairs = np.pad(blocks, [(0, 0), (1, 1)], mode="edge")
    near = np.maximum(pairs[:, :-2], pairs[:, 2:]) / 2 + blocks / 2
    ratio = np.fmax(near / near.mean(axis=1, keepdims=True) / _CHANCE_LOUDNESS, 1)
    return per_point(ratio, squares.shape[2], n)
