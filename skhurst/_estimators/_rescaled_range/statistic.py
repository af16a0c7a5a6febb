"""The rescaled range of blocks, and its expected value."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import gammaln

from ..._numerics.windows import cut, sum_of_squares

# A block counts as flat if its SD or its range is below this share of the SD of the series.
_FLAT_TOLERANCE = 1e-10
# Up to this size, one matrix product sums and detrends all blocks at once.
_MAX_SIZE_FOR_MATRIX_PRODUCT = 32


def _spread(sums: np.ndarray, measure: str) -> np.ndarray:
    if measure == "range":
        return sums.max(axis=0) - sums.min(axis=0)
    if measure == "iqr":
        return np.subtract(*np.percentile(sums, [75, 25], axis=0))
    if measure == "max":
        return 2 * np.abs(sums).max(axis=0)
    return np.sqrt(np.mean(sums**2, axis=0))


def _blocks(values: np.ndarray, size: int, starts: np.ndarray | None) -> np.ndarray:
    return cut(values, size) if starts is None else values[:, starts[:, None] + np.arange(size)]


def _merge_pairs(
    mean: np.ndarray, squares: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the means and sums of squares of blocks of twice this size."""
    left, right = np.s_[:, :-1:2], np.s_[:, 1::2]
    between = size / 2 * (mean[left] - mean[right]) ** 2
    return (mean[left] + mean[right]) / 2, squares[left] + squares[right] + between


def rescaled_ranges(
    noise: np.ndarray,
    path: np.ndarray,
    layouts: Iterable[tuple[int, np.ndarray | None]],
    detrend: bool,
    measure: str,
) -> Iterator[np.ndarray]:
    """Yield R/S, of shape (rows, blocks), for each (size, starts); NaN for flat blocks.

    ``path`` is the running sum of ``noise``, and ``starts=None`` means disjoint blocks.
    """
    previous, mean, squares = 1, noise, np.broadcast_to(0.0, noise.shape)
    for size, starts in layouts:
        values, steps = _blocks(noise, size, starts), np.arange(1.0, size + 1)
        if starts is None and size == 2 * previous:
            mean, squares = _merge_pairs(mean, squares, previous)
        else:
            mean = values.mean(axis=2)
            squares = sum_of_squares(values - mean[..., None])
        previous = size
        # R/S is the same for any two distinct points, and two equal points get that value too.
        if size == 2 and detrend:
            yield np.broadcast_to(
                _spread(np.array([1.0, 0.0]), measure) / np.sqrt(2), mean.shape
            )
            continue
        # Time is the first axis, so that a reduction over short blocks is one long vector
        # operation.
        if size <= _MAX_SIZE_FOR_MATRIX_PRODUCT:
            sums = (np.tri(size) - detrend * steps[:, None] / size) @ values.reshape(-1, size).T
        else:
            raw = _blocks(path, size, starts)
            ends = np.stack([raw[..., 0] - values[..., 0], detrend * mean], axis=2)
            line = ends.reshape(-1, 2) @ np.stack([np.ones(size), steps])
            sums = np.subtract(raw.reshape(-1, size), line, out=line).T
        spread = _spread(sums, measure).reshape(mean.shape)
        deviation = np.sqrt(squares / (size - 1))
        ratio = spread / deviation
        ratio[np.minimum(spread, deviation) < _FLAT_TOLERANCE] = np.nan
        yield ratio


def white_noise_rescaled_range(size: int) -> float:
    """Return Anis and Lloyd's expected R/S of Gaussian white noise, with k - 1 in S."""
    steps = np.arange(1, size)
    gamma_ratio = np.exp(gammaln((size - 1) / 2) - gammaln(size / 2))
    expected = gamma_ratio / np.sqrt(np.pi) * np.sqrt((size - steps) / steps).sum()
    return expected * np.sqrt((size - 1) / size)
