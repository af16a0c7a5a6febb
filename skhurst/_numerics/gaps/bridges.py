"""First guesses at missing points, which need no model."""

import numpy as np


def runs(missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the row and the length of each gap, and where it starts among the missing."""
    row, time = np.nonzero(missing)
    first = np.flatnonzero((np.diff(time, prepend=-2) != 1) | (np.diff(row, prepend=-1) != 0))
    return row[first], np.diff(first, append=row.size), first


def bridged(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Join the means of the stretches, as long as each gap, that lie on its two sides.

    A line between two single points would spread their noise over a long gap.
    """
    if not missing.any():
        return values
    n, time, (rows, lengths, firsts) = values.shape[1], np.nonzero(missing)[1], runs(missing)
    # Sums about a point of the row keep their digits under a large offset.
    origin = values[np.arange(len(values)), missing.argmin(axis=1)]
    sums = np.zeros((3, len(values), n + 1))
    for total, terms in zip(
        sums, (np.ones(n), np.arange(n), values - origin[:, None]), strict=True
    ):
        np.cumsum(np.where(missing, 0, terms), axis=1, out=total[:, 1:])
    edges = np.clip(time[firsts] + lengths * np.arange(-1, 3)[:, None], 0, n)
    before, after = (
        sums[:, rows, high] - sums[:, rows, low] for low, high in (edges[:2], edges[2:])
    )
    # A gap at an end of the series has one side only.
    before, after = np.where(before[0], before, after), np.where(after[0], after, before)
    (start, first), (end, last) = before[1:] / before[0], after[1:] / after[0]
    slope, filled = (last - first) / np.maximum(end - start, 1), values.copy()
    filled[missing] = (
        np.repeat(origin[rows] + first - slope * start, lengths)
        + np.repeat(slope, lengths) * time
    )
    return filled


def closed_up(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return the observed points, reflected to the full length: good for a first spectrum."""
    count = np.sum(~missing, axis=1, keepdims=True)
    reflected = count - 1 - np.abs(np.arange(values.shape[1]) % (2 * count - 2) - count + 1)
    observed = np.take_along_axis(np.argsort(missing, axis=1, kind="stable"), reflected, axis=1)
    return np.take_along_axis(values, observed, axis=1)
