"""Warn unless time stamps run evenly forwards, and say what to type."""

from typing import Any, NamedTuple

import numpy as np

from ..exceptions import TimeStampWarning
from .calendars import strides_of
from .messages import warn

# Closing this share of scattered gaps moves an H of 0.1 by about 0.004. Leap days are fewer.
_MOST_ABSENT = 0.0025
# Steps whose quartiles lie this share of their median apart move an H of 0.8 by about 0.02.
# Those of heartbeats lie far closer, and a calendar has only a few lengths of step.
_UNEVEN, _CALENDAR_STEPS = 0.5, 20
STACKED = (
    "name the ids with estimate_hurst(X, by=…) or preprocessing.as_panel(X, by=…), or give "
    "each series its own column with pivot() or unstack()"
)


class Cures(NamedTuple):
    """What to type, in the library that holds the stamps."""

    sort: str
    fill: str


def cures_for(library: str, column: Any = None) -> Cures:
    """Return the cures for stamps in this column, or by default in the index."""
    if library == "polars":
        return Cures(f"sort({column!r})", f"upsample({column!r}, every=…)")
    if library == "pyarrow":
        return Cures(f"sort_by({column!r})", "join() with every step")
    if library == "xarray":
        return Cures(f"sortby({column!r})", f"resample({column}=…).asfreq()")
    first = "" if column is None else f"set_index({column!r})."
    return Cures(f"{first}sort_index()", f"{first}asfreq(…)")


def _fault(stamps: np.ndarray, cures: Cures, is_text: bool) -> str | None:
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
    parse = _call(is_text)
    if steps.min() <= 0 and (n_repeats := stamps.size - np.unique(stamps).size):
        return (
            f"{n_repeats:,} of {stamps.size:,} are repeated. If several series are stacked, "
            f"{STACKED}; if not, drop the duplicates"
        )
    if np.all(steps < 0):
        return (
            "they are descending, with the newest first, so returns change sign and rolling "
            f"windows look ahead. {parse} {cures.sort}"
        )
    if np.any(steps < 0):
        where = known[np.argmax(steps < 0) + 1]
        return f"they are not sorted, from position {where} on. {parse} {cures.sort}"
    return None


def check_order(stamps: np.ndarray, cures: Cures, is_text: bool = False) -> Cures | None:
    """Warn unless the stamps rise. If they do, return the cures for ``check_spacing``."""
    if fault := _fault(stamps, cures, is_text):
        warn(f"Check the time stamps of X: {fault}.", TimeStampWarning)
        return None
    return cures._replace(fill=f"{_call(is_text)} {cures.fill}")


def _call(is_text: bool) -> str:
    return "Parse them as dates, then call" if is_text else "Call"


def check_spacing(stamps: np.ndarray, cures: Cures) -> bool:
    """Warn, and return False, unless rising stamps come in even steps, such as weekdays."""
    stamps = stamps[~np.isnan(stamps)]
    if stamps.size < 3 or not np.ptp(steps := np.diff(stamps).astype(float)):
        return True
    if (absent := 1 - stamps.size / (1 + strides_of(stamps).sum())) > _MOST_ABSENT:
        fill = (
            cures.fill
            if stamps.dtype.kind != "f"
            else "Call reindex() or join() with every step"
        )
        fault = (
            f"{absent:.{int(absent < 0.01)}%} of the time steps are absent, and closing those "
            f"gaps biases H. {fill}, which marks them as missing; for a market's hours, give "
            "the table an id and use preprocessing.as_panel"
        )
    elif is_uneven(steps):
        fault = (
            "they are uneven, and taking them as even biases H. BayesianHurst(uneven=True) "
            "takes them as the times"
        )
    else:
        return True
    events = (
        "If the rows are events that count one by one, such as trades, pass the values alone"
    )
    warn(f"Check the time stamps of X: {fault}. {events}.", TimeStampWarning)
    return False


def is_uneven(steps: np.ndarray) -> bool:
    low, middle, high = np.quantile(steps, [0.25, 0.5, 0.75])
    return bool(high - low > _UNEVEN * middle and np.unique(steps).size > _CALENDAR_STEPS)
