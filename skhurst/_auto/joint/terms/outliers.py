"""Find values that do not belong to their series."""

from collections.abc import Callable
from functools import wraps

import numpy as np
from scipy.ndimage import median_filter

from ...._numerics.windows import cut, per_point
from ..tails import FALSE_DISCOVERY_RATE, QUARTILE, least_fault, tail_of
from .base import Screened, Term

# More values than this share, unless they are all equal, are part of the distribution.
_LARGEST_SHARE = 0.05
# A code such as -999 lies beyond a void this many times as wide as the data.
_VOID = 3.0
# One value that comes so often, and oftener than the next, needs only a void of this width.
_REPEATED, _VOID_OF_A_CODE = 3, 1.0
_BLOCK = 64
# A block's own scale is rough, so it counts only where it is this much the larger.
_PLAINLY_LARGER = 1.25
# Its scale by the quartile is seldom this many times that by the median.
_CROWDED = 1.6
# The points on either side of an outlier differ by at most this share of it, plus so many SDs.
_RETURN, _RETURN_NOISE = 0.2, 3.0
# The steps into and out of its run are this share of it at least; a burst ends more softly.
_ABRUPT = 0.1
# A run of up to so many points may be outliers; a longer one is a level.
_LONGEST_RUN = 8
_MEAN_SIZE, _MEDIAN = np.sqrt(2 / np.pi), 0.6745  # of the size of a standard normal value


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
    # Where most values are 0, the smallest few events must not set the width for the rest.
    few = np.minimum(spare, np.sum(ranked < top[:, None], axis=1, keepdims=True) // 2)
    few_or_equal = (np.arange(n // 2) < few) | (below == ranked[:, :1])
    count = np.sum(ranked == ranked[:, :1], axis=1, keepdims=True)
    following = np.take_along_axis(ranked, np.minimum(2 * count, n) - 1, axis=1)
    repeated = (count >= _REPEATED) & (below == ranked[:, :1]) & (following > above)
    least = np.where(repeated, _VOID_OF_A_CODE, _VOID)
    void = few_or_equal & (width > 0) & (above - below > least * width)
    return np.where(void, below, -np.inf).max(axis=1)


@_skipping_gaps
def codes(values: np.ndarray) -> np.ndarray:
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
    # The two middle values of the four neighbours bracket the median.
    pairs = np.minimum(x[:, :-1], x[:, 1:])
    first = np.maximum(pairs[:, :-3], pairs[:, 3:])
    np.maximum(x[:, :-1], x[:, 1:], out=pairs)
    second = np.minimum(pairs[:, :-3], pairs[:, 3:], out=x[:, 4:])
    low = np.minimum(first, second, out=pairs[:, 3:])
    return np.clip(values, low, np.maximum(first, second, out=first), out=first)


def _local_scales(steps: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Return a robust SD at each point: of all steps, or of those nearby in a loud spell."""
    size = min(_BLOCK, steps.shape[1])
    ranked = np.sort(cut(steps, size), axis=2)
    # Outliers that chance has crowded into a block reach its quartile, but not its median.
    blocks = np.minimum(
        ranked[..., 3 * size // 4] / QUARTILE, _CROWDED * ranked[..., size // 2] / _MEDIAN
    )
    scales = np.maximum(blocks / _PLAINLY_LARGER, sd[:, None]) / np.sqrt(2)
    return per_point(scales, size, steps.shape[1] + 1)


def _excursions(values: np.ndarray, median: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the distance of points in runs that leave the median at once and return at once.

    After an outlier the series goes on from where it was; a burst fades.
    """
    distance, n = np.abs(values - median), values.shape[1]
    row, time = np.nonzero(distance > least_fault(n) * scale)
    starts = (np.diff(time, prepend=-2) != 1) | (np.diff(row, prepend=-1) != 0)
    run = np.cumsum(starts) - 1
    first = time[starts][run]
    last = first + np.bincount(run)[run] - 1
    before = np.where(first > 0, first - 1, np.minimum(last + 1, n - 1))
    after = np.where(last < n - 1, last + 1, before)
    allowed = _RETURN * distance[row, time] + _RETURN_NOISE * scale[row, time]
    returns = np.abs(values[row, after] - values[row, before]) < allowed
    for inner, outer in ((first, before), (last, after)):
        least = np.maximum(distance[row, inner] / 2, _ABRUPT * distance[row, time])
        returns &= np.abs(values[row, inner] - values[row, outer]) > least
    found = np.zeros_like(values)
    found[row, time] = distance[row, time] * returns
    return found


@_skipping_gaps
def spikes(values: np.ndarray) -> np.ndarray:
    """Mark short runs of points far from their neighbours, beyond the series' own tail."""
    found, steps = np.zeros(values.shape, dtype=bool), np.diff(values)
    np.abs(steps, out=steps)
    # Most rows have no step so large. The mean is a little above a robust scale if one has.
    least = least_fault(values.shape[1])
    usual = steps.mean(axis=1) / (_MEAN_SIZE * np.sqrt(2))
    if not (rows := np.flatnonzero(steps.max(axis=1) > least * usual)).size:
        return found
    values, steps = values[rows], steps[rows]
    tail = tail_of(steps)
    scale = _local_scales(steps, tail.sd)
    distance = _excursions(values, _running_median(values), scale)
    # A longer run carries that median with it, and leaves a large step at either end.
    unexplained = (distance[:, 1:] + distance[:, :-1] == 0) & (
        steps > np.sqrt(2) * least * scale[:, 1:]
    )
    for one in np.flatnonzero(np.count_nonzero(unexplained, axis=1)):
        median = median_filter(values[one], 2 * _LONGEST_RUN + 1, mode="mirror")
        sd = np.quantile(np.abs(values[one] - median), 3 / 4) / QUARTILE
        longer = _excursions(values[[one]], median, np.maximum(scale[[one]], sd))
        distance[one] = np.maximum(distance[one], longer[0])
    # Benjamini and Hochberg's rule: as many of the largest as the tail cannot account for.
    row, time = np.nonzero(distance)
    order = np.lexsort((-distance[row, time], row))
    row, time = row[order], time[order]
    rank = 1 + np.arange(row.size) - row.searchsorted(row)
    passes = tail.expected_beyond(row, distance[row, time]) < FALSE_DISCOVERY_RATE * rank
    count = np.zeros(rows.size)
    np.maximum.at(count, row, rank * passes)
    found[rows[row], time] = rank <= count[row]
    return found


class Outliers(Term):
    """Outliers are treated as missing points, so they need no columns."""

    name = "outliers"

    def stands_out(self, screened: Screened) -> np.ndarray:
        """They are sought in every row before the screen, as they would spoil its spectrum."""
        return np.zeros(len(screened.values), dtype=bool)
