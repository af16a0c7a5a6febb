"""Place the rows of a long table on the grid of time that each id has."""

import numpy as np

from .calendars import strides_of
from .stamps import DAY, in_seconds

# An id gets its own grid if less than this share of its steps are single steps of the grid that
# the whole table shares.
_MIN_SINGLE_STEP_SHARE = 0.25
# An id gets its own calendar if that removes at least one gap in each period of this length.
# Weekends come about that often, and holidays less often.
_OWN_CALENDAR_PERIOD = 9 * DAY
# An id counts as more coarsely sampled if its shortest step is more than this many times the
# shortest step of the table.
_COARSER_STEP_RATIO = 1.5


def places_on_grids(stamps: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the position of each row on the time grid of its id.

    A time at which another id on the same grid has a row is a gap, and not a holiday.
    """
    sizes = np.diff(starts, append=stamps.size)
    if np.ptp(sizes) == 0 and np.all(stamps.reshape(sizes.size, -1) == stamps[: sizes[0]]):
        return np.tile(np.r_[0, strides_of(stamps[: sizes[0]]).cumsum()], sizes.size)
    times = np.unique(stamps)
    shared = strides_of(times)
    strides = np.diff(np.r_[0, shared.cumsum()][times.searchsorted(stamps)], prepend=0)
    strides[starts] = 0
    n_gaps = np.add.reduceat(strides > 1, starts)
    gap_threshold = (1 - _MIN_SINGLE_STEP_SHARE) * (sizes - 1) * _is_grid(times, stamps)
    if stamps.dtype.kind == "M":
        spans = in_seconds(stamps[starts + sizes - 1] - stamps[starts])
        gap_threshold = np.minimum(gap_threshold, np.maximum(spans / _OWN_CALENDAR_PERIOD, 1))
    # An id that never takes the shortest step, such as a weekly series among daily ones, also
    # gets its own grid.
    steps = np.diff(in_seconds(stamps), prepend=0).astype(float)
    steps[starts] = np.inf
    coarser = np.minimum.reduceat(steps, starts) > _COARSER_STEP_RATIO * np.diff(
        in_seconds(times)
    ).min(initial=np.inf)
    for k in np.flatnonzero((n_gaps > gap_threshold) | (coarser & (n_gaps > 1))):
        own_strides = strides_of(stamps[starts[k] : starts[k] + sizes[k]])
        if coarser[k] or n_gaps[k] - np.count_nonzero(own_strides > 1) >= gap_threshold[k]:
            strides[starts[k] + 1 : starts[k] + sizes[k]] = own_strides
    places = strides.cumsum()
    return places - places[starts].repeat(sizes)


def _is_grid(times: np.ndarray, stamps: np.ndarray) -> bool:
    """Return whether the ids share their times, or the distinct times are mostly evenly spaced.

    The times of irregular events meet neither condition.
    """
    return 2 * times.size <= stamps.size or bool(
        np.median(np.diff(times)) == np.diff(times).min()
    )
