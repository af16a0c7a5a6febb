"""Find values that do not belong to their series."""

from collections.abc import Callable
from functools import wraps

import numpy as np

from ..windows import cut, per_point

# In robust standard deviations; Gaussian data pass it about once in ten million points.
OUTLIER_LIMIT = 6.0
# Values more common than this are the distribution's own tail.
_LARGEST_SHARE = 0.05
# A code such as -999 lies beyond a void this many times as wide as the data.
_VOID = 3.0
_BLOCK = 64
# A block's own scale is rough, so it counts only where it is this much the larger.
_PLAINLY_LARGER = 1.25
# The points on either side of an outlier differ by at most this share of it, plus noise.
_RETURN = 0.2
# Quantiles of |z| for a standard normal z, and its mean.
_Z75, _Z95, _MEAN_SIZE = 1.150, 1.960, 0.798


def _skipping_gaps(
    find: Callable[[np.ndarray], np.ndarray],
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Let a finder take a mask of missing points, and see only the others."""

    @wraps(find)
    def find_among_observed(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
        if not (gappy := missing.any(axis=1)).any():
            return find(values)
        found = np.zeros_like(missing)
        found[~gappy] = find(values[~gappy])
        for row in np.flatnonzero(gappy):
            found[row, ~missing[row]] = find(values[row, ~missing[row]][None])[0]
        return found

    return find_among_observed


def _far_below(ranked: np.ndarray, spare: int) -> np.ndarray:
    """Return the highest of each row's values that a void cuts off below, or -inf."""
    n = ranked.shape[1]
    # A code may fill the other end too, so the data end where the ties there begin.
    ties = np.sum(ranked == ranked[:, -1:], axis=1)
    top = ranked[
        np.arange(len(ranked)), n - 1 - np.where(2 * ties < n, np.maximum(ties, spare), 0)
    ]
    below, above = ranked[:, : n // 2], ranked[:, 1 : n // 2 + 1]
    width = top[:, None] - above
    few_or_equal = (np.arange(n // 2) < spare) | (below == ranked[:, :1])
    void = few_or_equal & (width > 0) & (above - below > _VOID * width)
    return np.where(void, below, -np.inf).max(axis=1)


@_skipping_gaps
def absurd_values(values: np.ndarray) -> np.ndarray:
    """Mark values cut off from the rest by a void: a few, or any number of one code."""
    n, absurd = values.shape[1], np.zeros(values.shape, dtype=bool)
    # A void shows in any sample that has the two extremes, and spans much of the range.
    ends = [extreme(values, axis=1, keepdims=True) for extreme in (np.min, np.max)]
    sample = np.sort(np.hstack([values[:, :: max(n // 100, 1)], *ends]), axis=1)
    rows = np.flatnonzero(np.diff(sample).max(axis=1) > (sample[:, -1] - sample[:, 0]) / 3)
    if rows.size:
        ranked, spare = np.sort(values[rows], axis=1), max(1, int(_LARGEST_SHARE * n))
        low, high = _far_below(ranked, spare), -_far_below(-ranked[:, ::-1], spare)
        absurd[rows] = (values[rows] <= low[:, None]) | (values[rows] >= high[:, None])
    return absurd


def _running_median(values: np.ndarray) -> np.ndarray:
    """Return the median of each five points, with the ends reflected."""
    x = np.hstack([values[:, 2:0:-1], values, values[:, -2:-4:-1]])
    lower, upper = np.minimum(x[:, :-1], x[:, 1:]), np.maximum(x[:, :-1], x[:, 1:])
    # The two middle values of the four neighbours bracket the median.
    first, second = (
        np.maximum(lower[:, :-3], lower[:, 3:]),
        np.minimum(upper[:, :-3], upper[:, 3:]),
    )
    return np.minimum(np.maximum(values, np.minimum(first, second)), np.maximum(first, second))


def _block_scales(steps: np.ndarray, size: int) -> np.ndarray:
    """Return a robust SD of the points in each block, from the sizes of their steps."""
    rank = 3 * size // 4
    return np.partition(cut(steps, size), rank, axis=2)[..., rank] / (_Z75 * np.sqrt(2))


@_skipping_gaps
def spikes(values: np.ndarray) -> np.ndarray:
    """Mark single points and pairs far from their neighbours on both sides.

    The scale is the largest of three: that of the steps nearby, that of all steps, and
    that of the tail. So neither a loud spell nor a heavy tail passes for outliers.
    """
    n, found = values.shape[1], np.zeros(values.shape, dtype=bool)
    steps = np.diff(values)
    np.abs(steps, out=steps)
    usual = steps.mean(axis=1) / (_MEAN_SIZE * np.sqrt(2))
    rows = np.flatnonzero(steps.max(axis=1) > 0.95 * OUTLIER_LIMIT * usual)
    if not rows.size:
        return found
    values, size = values[rows], min(_BLOCK, n - 1)
    deviation = values - _running_median(values)
    distance, blocks = np.abs(deviation), _block_scales(steps[rows], size)
    # No scale is below the blocks' mean, which clears most rows before the dearer work.
    reach = np.maximum(
        distance.max(axis=1), np.abs(np.diff(deviation)).max(axis=1) / np.sqrt(2)
    )
    rows, values, deviation, distance, blocks = (
        part[reach > OUTLIER_LIMIT * blocks.mean(axis=1)]
        for part in (rows, values, deviation, distance, blocks)
    )
    rank = n - 1 - max(int(_LARGEST_SHARE * n), 2)
    tail = np.partition(distance, rank, axis=1)[:, rank] / _Z95
    overall = np.maximum(blocks.mean(axis=1), tail)[:, None]
    scale = per_point(np.maximum(blocks / _PLAINLY_LARGER, overall), size, n)
    scores = deviation / scale
    far = np.abs(scores) > OUTLIER_LIMIT
    # A low value and then a high one, as from an early heartbeat, are scored together.
    capped = np.clip(scores, 1 - OUTLIER_LIMIT, OUTLIER_LIMIT - 1)  # so that both must stray
    pairs = np.abs(np.diff(capped)) > np.sqrt(2) * OUTLIER_LIMIT
    far[:, 1:] |= pairs
    far[:, :-1] |= pairs
    row, time = np.nonzero(far & (overall > 0))
    # After an outlier the series goes on from where it was; after a flood it does not.
    starts = (np.diff(time, prepend=-2) != 1) | (np.diff(row, prepend=-1) != 0)
    run = np.cumsum(starts) - 1
    first = time[starts][run]
    before, after = first - 1, first + np.bincount(run)[run]
    before, after = np.where(before < 0, after, before), np.where(after == n, before, after)
    change = np.abs(values[row, after] - values[row, before])
    found[rows[row], time] = change < _RETURN * distance[row, time] + 3 * scale[row, time]
    return found


def loud_season(values: np.ndarray, season: np.ndarray) -> np.ndarray:
    """Return how far a point may stray, judged by those at a like height of the season.

    Floods come in the wet months, which are too short to show in the steps nearby.
    """
    n, order = values.shape[1], np.argsort(season, axis=1, kind="stable")
    steps = np.abs(np.diff(values, prepend=values[:, 1:2]))
    scales = _block_scales(np.take_along_axis(steps, order, axis=1), size := max(n // 8, 1))
    limits = np.empty_like(values)
    np.put_along_axis(limits, order, per_point(scales, size, n), axis=1)
    return limits * OUTLIER_LIMIT / _PLAINLY_LARGER
