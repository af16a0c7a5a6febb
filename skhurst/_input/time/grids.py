"""Place the rows of a long table on the grid of time that each id has."""

import numpy as np

from .calendars import strides_of
from .stamps import DAY, in_seconds

# An id has a grid of its own if under this share of its steps are single ones on the table's,
# or a calendar of its own if that closes about one more gap a week; holidays come less often.
_ON_THE_GRID, _CLOSES_EVERY = 0.25, 9 * DAY
# The shortest step of such an id is at least this many times that of the table.
_COARSER = 1.5


def places_on_grids(stamps: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return each row's place on its id's grid. A time that another id has is no holiday."""
    sizes = np.diff(starts, append=stamps.size)
    if np.ptp(sizes) == 0 and np.all(stamps.reshape(sizes.size, -1) == stamps[: sizes[0]]):
        return np.tile(np.r_[0, strides_of(stamps[: sizes[0]]).cumsum()], sizes.size)
    times = np.unique(stamps)
    shared = strides_of(times)
    strides = np.diff(np.r_[0, shared.cumsum()][times.searchsorted(stamps)], prepend=0)
    strides[starts] = 0
    n_gaps = np.add.reduceat(strides > 1, starts)
    enough = (1 - _ON_THE_GRID) * (sizes - 1) * _is_grid(times, stamps)
    if stamps.dtype.kind == "M":
        spans = in_seconds(stamps[starts + sizes - 1] - stamps[starts])
        enough = np.minimum(enough, np.maximum(spans / _CLOSES_EVERY, 1))
    # An id that never takes the shortest step, as weeks among days, has a grid of its own too.
    steps = np.diff(in_seconds(stamps), prepend=0).astype(float)
    steps[starts] = np.inf
    coarser = np.minimum.reduceat(steps, starts) > _COARSER * np.diff(in_seconds(times)).min(
        initial=np.inf
    )
    for k in np.flatnonzero((n_gaps > enough) | (coarser & (n_gaps > 1))):
        alone = strides_of(stamps[starts[k] : starts[k] + sizes[k]])
        if coarser[k] or n_gaps[k] - np.count_nonzero(alone > 1) >= enough[k]:
            strides[starts[k] + 1 : starts[k] + sizes[k]] = alone
    places = strides.cumsum()
    return places - places[starts].repeat(sizes)


def _is_grid(times: np.ndarray, stamps: np.ndarray) -> bool:
    """Do ids share their times, or count them in whole steps? Events do neither."""
    return 2 * times.size <= stamps.size or bool(
        np.median(np.diff(times)) == np.diff(times).min()
    )
