"""The rescaled range of blocks, and its expected value."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import gammaln

# A block whose SD is below this share of the series' own is flat.
_FLAT = 1e-10


def _spread(sums: np.ndarray, measure: str) -> np.ndarray:
    if measure == "range":
        return sums.max(axis=1) - sums.min(axis=1)
    if measure == "iqr":
        return np.subtract(*np.percentile(sums, [75, 25], axis=1))
    if measure == "max":
        return 2 * np.abs(sums).max(axis=1)
    return np.sqrt(np.mean(sums**2, axis=1))


def rescaled_ranges(
    noise: np.ndarray,
    blocks: Iterable[tuple[int, np.ndarray | None]],
    detrend: bool,
    measure: str,
) -> Iterator[np.ndarray]:
    """Yield R/S, of shape (blocks, rows), for each (size, starts); NaN for flat blocks.

    ``starts=None`` means disjoint blocks.
    """
    # With time first, a reduction over a short block is still one long vector operation.
    path = np.zeros((len(noise), noise.shape[1] + 1))
    np.cumsum(noise, axis=1, out=path[:, 1:])
    noise, path = (noise.T.copy(), path.T.copy()) if len(noise) >= 8 else (noise.T, path.T)
    known, mean, squares = 1, noise, np.broadcast_to(0.0, noise.shape)
    for size, starts in blocks:
        if starts is None:
            count = len(noise) // size
            values = noise[: count * size].reshape(count, size, -1)
            sums = path[1 : count * size + 1].reshape(count, size, -1)
            before = path[: count * size : size]
        else:
            times = starts[:, None] + np.arange(size)
            values, sums, before = noise[times], path[times + 1], path[starts]
        if starts is None and size == 2 * known:  # merge pairs of the last size's blocks
            left, right = slice(0, 2 * count, 2), slice(1, 2 * count, 2)
            squares = (
                squares[left] + squares[right] + known / 2 * (mean[left] - mean[right]) ** 2
            )
            mean = (mean[left] + mean[right]) / 2
        else:
            mean = values.mean(axis=1)
            centred = values - mean[:, None]
            squares = np.einsum("ijk,ijk->ik", centred, centred)
        known = size
        if size == 2 and detrend:  # the same for any two points, so also for a tie
            pair = _spread(np.array([[1.0, 0.0]]), measure) / np.sqrt(2)
            yield np.broadcast_to(pair, mean.shape)
            continue
        if detrend:
            line = np.empty_like(sums)
            np.einsum("j,ik->ijk", np.arange(1.0, size + 1), mean, out=line)
            sums = np.subtract(sums, line, out=line)
        if measure in ("max", "rms"):  # the other two ignore where the block starts
            sums = sums - before[:, None]
        spread, deviation = _spread(sums, measure), np.sqrt(squares / (size - 1))
        ratio = spread / deviation
        ratio[np.minimum(spread, deviation) < _FLAT] = np.nan
        yield ratio


def white_noise_rescaled_range(size: int) -> float:
    """Return Anis and Lloyd's expected R/S of Gaussian white noise, S taking k - 1."""
    steps = np.arange(1, size)
    gamma_ratio = np.exp(gammaln((size - 1) / 2) - gammaln(size / 2))
    expected = gamma_ratio / np.sqrt(np.pi) * np.sqrt((size - steps) / steps).sum()
    return expected * np.sqrt((size - 1) / size)
