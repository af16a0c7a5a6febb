"""Find outliers: missing-value codes such as -999, and short spikes."""

from collections.abc import Callable
from functools import wraps

import numpy as np
from scipy.ndimage import median_filter

from ...._numerics.windows import cut, per_point
from ..tails import FALSE_DISCOVERY_RATE, QUARTILE, least_fault, tail_of
from .base import Screened, Term

# If more than this share of the values are extreme, they are part of the distribution, unless
# they are all equal.
_LARGEST_SHARE = 0.05
# A missing-value code, such as -999, is separated from the data by a *void*: an interval
# without values, which is this many times as wide as the range of the data.
_VOID_WIDTH = 3.0
# An extreme value counts as repeated if it occurs this often, and more often than the next
# value.
_FEWEST_REPEATS = 3
# A repeated value needs only a void of this relative width.
_VOID_WIDTH_IF_REPEATED = 1.0
# The number of steps in a block, from which a local scale is estimated.
_BLOCK = 64
# The scale of a block is imprecise, so it is divided by this before it is compared with the
# scale of the whole series.
_BLOCK_SCALE_MARGIN = 1.25
# A block's scale from the upper quartile is seldom this many times its scale from the median.
_MOST_QUARTILE_RATIO = 1.6
# The points on either side of an outlier differ by at most this share of its size, plus noise.
_RETURN_SHARE = 0.2
# The noise that is allowed between the points on either side of an outlier, in SDs.
_RETURN_SDS = 3.0
# The steps into and out of a run of outliers are at least this share of an outlier's size. A
# burst ends more gradually.
_LEAST_EDGE_SHARE = 0.1
# A run of up to this many points may be outliers. A longer one is a change of level.
_LONGEST_RUN = 8
# The mean of |z|, for a standard normal z.
_MEAN_SIZE = np.sqrt(2 / np.pi)
# The median of |z|.
_MEDIAN_SIZE = 0.6745


def _skipping_gaps(
    find: Callable[[np.ndarray], np.ndarray],
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Wrap a detector so that it takes a mask of missing points, and skips those points."""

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
    """Return each row's highest value that lies below a void, or -inf if there is none."""
    n = ranked.shape[1]
    # There may be a code at the upper end too, so ties at the maximum are not counted as data.
    ties = np.sum(ranked == ranked[:, -1:], axis=1)
    top = ranked[
        np.arange(len(ranked)), n - 1 - np.where(2 * ties < n, np.maximum(ties, spare), 0)
    ]
    below, above = ranked[:, : n // 2], ranked[:, 1 : n // 2 + 1]
    width = top[:, None] - above
    # In a series that is mostly 0, the range of the data must not be measured from the smallest
    # few events alone, or the larger events would be taken for codes.
    few = np.minimum(spare, np.sum(ranked < top[:, None], axis=1, keepdims=True) // 2)
    few_or_equal = (np.arange(n // 2) < few) | (below == ranked[:, :1])
    count = np.sum(ranked == ranked[:, :1], axis=1, keepdims=True)
    following = np.take_along_axis(ranked, np.minimum(2 * count, n) - 1, axis=1)
    repeated = (count >= _FEWEST_REPEATS) & (below == ranked[:, :1]) & (following > above)
    least = np.where(repeated, _VOID_WIDTH_IF_REPEATED, _VOID_WIDTH)
    void = few_or_equal & (width > 0) & (above - below > least * width)
    return np.where(void, below, -np.inf).max(axis=1)


@_skipping_gaps
def codes(values: np.ndarray) -> np.ndarray:
    """Mark the values that a void separates from the rest.

    There may be only a few of them, unless they are all equal.
    """
    n, is_code = values.shape[1], np.zeros(values.shape, dtype=bool)
    # A void spans much of the range, so it shows in any subsample that includes both extremes.
    ends = [extreme(values, axis=1, keepdims=True) for extreme in (np.min, np.max)]
    sample = np.sort(np.hstack([values[:, :: max(n // 100, 1)], *ends]), axis=1)
    rows = np.flatnonzero(np.diff(sample).max(axis=1) > (sample[:, -1] - sample[:, 0]) / 3)
    if rows.size:
        ranked, spare = np.sort(values[rows], axis=1), max(1, int(_LARGEST_SHARE * n))
        low, high = _far_below(ranked, spare), -_far_below(-ranked[:, ::-1], spare)
        is_code[rows] = (values[rows] <= low[:, None]) | (values[rows] >= high[:, None])
    return is_code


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
    """Return a robust SD at each point: the larger of a local and an overall estimate."""
    size = min(_BLOCK, steps.shape[1])
    ranked = np.sort(cut(steps, size), axis=2)
    # Several outliers that fall in one block by chance can raise its upper quartile, but not
    # its median.
    blocks = np.minimum(
        ranked[..., 3 * size // 4] / QUARTILE,
        _MOST_QUARTILE_RATIO * ranked[..., size // 2] / _MEDIAN_SIZE,
    )
    scales = np.maximum(blocks / _BLOCK_SCALE_MARGIN, sd[:, None]) / np.sqrt(2)
    return per_point(scales, size, steps.shape[1] + 1)


def _excursions(values: np.ndarray, median: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Return the distance from the median of points in runs that start and end abruptly.

    After an outlier the series continues from its earlier level, whereas a burst decays
    gradually.
    """
    distance, n = np.abs(values - median), values.shape[1]
    row, time = np.nonzero(distance > least_fault(n) * scale)
    starts = (np.diff(time, prepend=-2) != 1) | (np.diff(row, prepend=-1) != 0)
    run = np.cumsum(starts) - 1
    first = time[starts][run]
    last = first + np.bincount(run)[run] - 1
    before = np.where(first > 0, first - 1, np.minimum(last + 1, n - 1))
    after = np.where(last < n - 1, last + 1, before)
    allowed = _RETURN_SHARE * distance[row, time] + _RETURN_SDS * scale[row, time]
    returns = np.abs(values[row, after] - values[row, before]) < allowed
    for inner, outer in ((first, before), (last, after)):
        least = np.maximum(distance[row, inner] / 2, _LEAST_EDGE_SHARE * distance[row, time])
        returns &= np.abs(values[row, inner] - values[row, outer]) > least
    found = np.zeros_like(values)
    found[row, time] = distance[row, time] * returns
    return found


@_skipping_gaps
def spikes(values: np.ndarray) -> np.ndarray:
    """Mark short runs of points that are far from their neighbours.

    The distance must be larger than the tail of the series' own steps can explain.
    """
    found, steps = np.zeros(values.shape, dtype=bool), np.diff(values)
    np.abs(steps, out=steps)
    # A quick check rules out most rows, as they have no step large enough for an outlier. It
    # uses the mean step as the scale, which an outlier raises only a little above a robust
    # scale.
    least = least_fault(values.shape[1])
    usual = steps.mean(axis=1) / (_MEAN_SIZE * np.sqrt(2))
    if not (rows := np.flatnonzero(steps.max(axis=1) > least * usual)).size:
        return found
    values, steps = values[rows], steps[rows]
    tail = tail_of(steps)
    scale = _local_scales(steps, tail.sd)
    distance = _excursions(values, _running_median(values), scale)
    # A longer run moves the median of five with it, and shows as a large step at each end.
    unexplained = (distance[:, 1:] + distance[:, :-1] == 0) & (
        steps > np.sqrt(2) * least * scale[:, 1:]
    )
    for one in np.flatnonzero(np.count_nonzero(unexplained, axis=1)):
        median = median_filter(values[one], 2 * _LONGEST_RUN + 1, mode="mirror")
        sd = np.quantile(np.abs(values[one] - median), 3 / 4) / QUARTILE
        longer = _excursions(values[[one]], median, np.maximum(scale[[one]], sd))
        distance[one] = np.maximum(distance[one], longer[0])
    # The Benjamini-Hochberg procedure marks as many of the largest distances as the tail cannot
    # account for.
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

    def needs_search(self, screened: Screened) -> np.ndarray:
        """Mark no row. Outliers would bias the screen, so they are found before it."""
        return np.zeros(len(screened.values), dtype=bool)
