"""Warn unless time stamps increase in even steps, and suggest the call that mends them."""

from typing import NamedTuple

import numpy as np

from ...exceptions import TimeStampWarning
from ..warn import warn
from .calendars import strides_of
from .stamps import Time, shown

# A larger share of absent steps causes a warning. Ignoring this share of scattered gaps changes
# an H of 0.1 by about 0.004. Leap days are a smaller share than this.
_MAX_ABSENT_SHARE = 0.0025
# Steps are uneven if their interquartile range exceeds this share of their median. That much
# changes an H of 0.8 by about 0.02. The intervals between heartbeats vary far less.
_MAX_RELATIVE_IQR = 0.5
# Uneven steps must also have more distinct lengths than this, as a calendar has only a few.
_MAX_CALENDAR_STEP_LENGTHS = 20
STACKED = (
    "name the ids with estimate_hurst(X, by=…) or preprocessing.as_panel(X, by=…), or give "
    "each series its own column with pivot() or unstack()"
)


class Cures(NamedTuple):
    """The calls that sort the stamps and fill in absent ones, in the user's library."""

    sort: str
    fill: str


def _cures(time: Time, library: str) -> Cures:
    names, call = time.names, "Parse them as dates, then call" if time.orders else "Call"
    if len(names) > 1:
        sort = {"polars": "sort", "pyarrow": "sort_by"}.get(library, "sort_values")
        cures = f"{sort}({list(names)})", "a join with the full calendar"
    elif library == "polars":
        cures = f"sort({names[0]!r})", f"upsample({names[0]!r}, every=…)"
    elif library == "pyarrow":
        cures = f"sort_by({names[0]!r})", "join() with every step"
    elif library == "xarray":
        cures = f"sortby({names[0]!r})", f"resample({names[0]}=…).asfreq()"
    else:
        first = f"set_index({names[0]!r})." if names else ""
        cures = f"{first}sort_index()", f"{first}asfreq(…)"
    fill = "reindex() or join() with every step" if time.stamps.dtype.kind == "f" else cures[1]
    return Cures(f"{call} {cures[0]}", f"{call} {fill}")


def _order_fault(stamps: np.ndarray, cures: Cures) -> str | None:
    known = np.flatnonzero(~np.isnan(stamps))
    if known.size < 3:
        return None
    if (lost := np.flatnonzero(np.isnan(stamps[known[0] : known[-1]]))).size:
        return (
            f"{lost.size} are missing, the first at position {known[0] + lost[0]}, and their "
            "rows count as time steps. If they are empty or hold no data, drop them"
        )
    stamps = stamps[known]
    steps = np.diff(stamps).astype(float)
    if steps[0] > 0 and not np.count_nonzero(steps != steps[0]):
        return None
    if steps.min() <= 0 and (n_repeats := stamps.size - np.unique(stamps).size):
        return (
            f"{n_repeats:,} of {stamps.size:,} are repeated. If several series are stacked, "
            f"{STACKED}; if not, drop the duplicates"
        )
    if np.all(steps < 0):
        return (
            "they are descending, with the newest first, so returns change sign and rolling "
            f"windows look ahead. {cures.sort}"
        )
    if np.any(steps < 0):
        where = known[np.argmax(steps < 0) + 1]
        return f"they are not sorted, from position {where} on. {cures.sort}"
    return None


def longest_gap(stamps: np.ndarray, strides: np.ndarray) -> str:
    return f"from {shown(stamps[strides.argmax()])} to {shown(stamps[strides.argmax() + 1])}"


def _spacing_fault(stamps: np.ndarray, cures: Cures) -> str | None:
    """Describe absent or uneven steps in rising stamps; a series of weekdays has neither."""
    stamps = stamps[~np.isnan(stamps)]
    if stamps.size < 3 or not np.ptp(steps := np.diff(stamps).astype(float)):
        return None
    strides = strides_of(stamps)
    if (absent := 1 - stamps.size / (1 + strides.sum())) > _MAX_ABSENT_SHARE:
        fault = (
            f"{absent:.{int(absent < 0.01)}%} of the time steps are absent, with the longest "
            f"gap {longest_gap(stamps, strides)}, and closing those gaps biases H. "
            f"{cures.fill}, which marks them as missing; for a market's hours, give the table "
            "an id and use preprocessing.as_panel"
        )
    elif is_uneven(steps):
        fault = (
            "they are uneven, and taking them as even biases H. BayesianHurst(uneven=True) "
            "takes them as the times"
        )
    else:
        return None
    return (
        f"{fault}. If each row is an event, such as a trade, and counts as one step, pass the "
        "values alone"
    )


def check_stamps(time: Time, library: str, even: bool) -> bool:
    """Warn and return False unless the stamps increase, in even steps if ``even`` is set."""
    if time.numbers_rows or time.is_partial:
        return True
    cures = _cures(time, library)
    fault = time.ambiguity or (time.unread and f"the time {time.unread}")
    fault = fault or _order_fault(time.stamps, cures)
    if fault := fault or (_spacing_fault(time.stamps, cures) if even else None):
        warn(f"Check the time stamps of X: {fault}.", TimeStampWarning)
    return not fault


def is_uneven(steps: np.ndarray) -> bool:
    low, middle, high = np.quantile(steps, [0.25, 0.5, 0.75])
    return bool(
        high - low > _MAX_RELATIVE_IQR * middle
        and np.unique(steps).size > _MAX_CALENDAR_STEP_LENGTHS
    )
