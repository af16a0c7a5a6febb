"""Find what tells the time in a frame: its columns, or its index."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from .calendars import DAY, in_seconds
from .stamps import as_stamps, from_parts, names_time
from .tables import Table

# What pandas and polars call a saved index, and the parts of a date beside a year.
_COUNTERS = ("Unnamed: 0", "", "index", "__index_level_0__")
_DATE_PARTS = ("year", "month", "day", "hour", "minute")
_FINER_TIME = re.compile(r"(?i)(hour|minute|quarter|season|period|doy|day.*|hr|min|sec|step)s?")


class Time(NamedTuple):
    """The time of a frame's rows."""

    stamps: np.ndarray | None
    sources: list[int]  # the columns that the stamps come from; none for the index
    columns: list[int]  # all that tell the time, and so are no series


def index_levels(index: Any) -> list[Any]:
    return [index.get_level_values(k) for k in range(index.nlevels)]


def is_time_level(level: Any) -> bool:
    """Does this level of a pandas index tell the time, or a part of it?"""
    named = names_time(level.name) or _FINER_TIME.fullmatch(str(level.name))
    return bool(named) or as_stamps(level[:: len(level) // 100 + 1].to_series()) is not None


def index_stamps(index: Any) -> tuple[np.ndarray, Any] | None:
    """Return the time stamps that a pandas index holds, and the level that holds them."""
    for level in index_levels(index):
        named = names_time(level.name)
        if named or level.dtype.kind not in "iufb":
            stamps = as_stamps(level.to_series(index=range(len(level))), level.name, named)
            if stamps is not None:
                return stamps, level
    return None


def _candidates(
    table: Table, named: Any, ids: Collection[int] | None
) -> dict[int, np.ndarray | None]:
    """Return the positions of the columns that tell the time, with their stamps if any."""
    found, stacked, skipped = {}, ids is not None, ids or ()
    for position, (name, plain) in enumerate(zip(table.names, table.plain, strict=True)):
        told, counter = name == named, name in _COUNTERS
        if position not in skipped and (not plain or told or counter or names_time(name)):
            # Among stacked series the time does not run one way, so its name must do.
            told |= stacked and named not in table.names and names_time(name)
            stamps = as_stamps(table.column(position), "t" if counter else name, told)
            # Durations are a measurement, as between beats, unless they only rise.
            if (
                stamps is not None
                and stamps.dtype.kind == "m"
                and not (told or names_time(name))
            ):
                stamps = stamps if np.all(np.diff(stamps).astype(float) > 0) else None
            if stamps is not None or told or (counter and stacked):
                found[position] = None if counter and plain else stamps
    return found


def _clock(stamps: np.ndarray) -> np.ndarray | None:
    """Return the time of day, if that is all that these stamps hold."""
    if stamps.dtype.kind == "f" or not 0 <= (seconds := in_seconds(stamps))[0] < DAY:
        return None
    return np.rint(seconds % DAY * 1e6).astype("m8[us]")


def _repeats(stamps: np.ndarray) -> bool:
    return np.unique(stamps).size < stamps.size


def find_time(table: Table, named: Any = None, ids: Collection[int] | None = None) -> Time:
    """Return the time that the columns tell, ``ids`` aside. The user may have ``named`` one."""
    names, found = table.names, _candidates(table, named, ids)
    places = {
        str(name).strip().lower(): k for k, name in enumerate(names) if k not in (ids or ())
    }
    parts = {part: places[part] for part in _DATE_PARTS if part in places}
    parts = parts if "year" in parts and len(parts) > 1 else {}
    columns = sorted({*found, *parts.values()})
    stamped = {k: s for k, s in found.items() if s is not None and k not in parts.values()}

    dated = [k for k, stamps in stamped.items() if stamps.dtype.kind == "M"]
    clocks = {k: clock for k, s in stamped.items() if (clock := _clock(s)) is not None}
    days = [
        k
        for k in dated
        if k not in clocks or (len(clocks) > 1 and not in_seconds(clocks[k]).any())
    ]
    clocks = {k: clock for k, clock in clocks.items() if k not in days}
    hours = [places[part] for part in ("hour", "minute") if part in places]
    if (
        len(days) == 1
        and "hour" in places
        and not clocks
        and _repeats(stamped[days[0]])
        and all(table.plain[k] for k in hours)
    ):
        minutes = sum(
            60.0 ** (1 - rank) * table.column(k).to_numpy() for rank, k in enumerate(hours)
        )
        if not np.nansum(in_seconds(stamped[days[0]]) % DAY):
            stamps = stamped[days[0]] + np.asarray(minutes).astype("m8[m]")
            return Time(stamps, days + hours, sorted({*columns, *hours}))
    if len(days) == len(clocks) == 1 and not np.nansum(in_seconds(stamped[days[0]]) % DAY):
        return Time(stamped[days[0]] + next(iter(clocks.values())), [*days, *clocks], columns)

    if len(dated) > 1 and named not in names:
        raise ValueError(
            f"X has several columns of dates: {[names[k] for k in dated]}. Keep one."
        )
    if named in names and names.index(named) not in parts.values():
        position = names.index(named)
        return Time(stamped.get(position), [position], columns)
    if stamped:
        position = next(iter(dated or stamped))
        return Time(stamped[position], [position], columns)
    numbers = {part: table.column(k).to_numpy() for part, k in parts.items()}
    if "month" in numbers and all(values.dtype.kind in "iuf" for values in numbers.values()):
        return Time(from_parts(**numbers), list(parts.values()), columns)
    return Time(None, [], columns)
