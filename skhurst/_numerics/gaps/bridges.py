"""First guesses at missing points, which need no model."""

import numpy as np


def runs(missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each gap's row, its length, and the index of its start among missing points."""
    row, time = np.nonzero(missing)
    first = np.flatnonzero((np.diff(time, prepend=-2) != 1) | (np.diff(row, prepend=-1) != 0))
    return row[first], np.diff(first, append=row.size), first


def bridged(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Fill each gap with the line through the means of the stretches on its two sides.

    Each stretch is as long as the gap. A line between two single points would spread their
    noise over a long gap.
    """
    if not missing.any():
        return values
    n, time, (rows, lengths, firsts) = values.shape[1], np.nonzero(missing)[1], runs(missing)
    # One observed value is subtracted from each row, so that a large offset does not cost the
    # sums their precision.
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
    """Drop the gaps, and extend each row to its full length by reflection.

    The result is good enough for a first estimate of the spectrum.
    """
    count = np.sum(~missing, axis=1, keepdims=True)
    reflected = count - 1 - np.abs(np.arange(values.shape[1]) % (2 * count - 2) - count + 1)
    observed = np.take_along_axis(np.argsort(missing, axis=1, kind="stable"), reflected, axis=1)
    return np.take_along_axis(values, observed, axis=1)
