"""Decide which labels of an input are its time.

The first of these that exists is chosen: the labels that the user names; dates in columns;
dates in the index; numbers with a name such as "time" or "year", if they are monotone within
every id; and last an index that merely numbers the rows.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...exceptions import TimeStampWarning
from ..groups import Groups
from ..tables import Table, quoted
from ..warn import warn
from .candidates import Candidate, levels_of, time_among
from .numbers import DATE_PARTS, from_parts, names_time, surely_names_time
from .stamps import DAY, HOUR, Time, in_seconds

# The names that pandas and polars give to an index that was saved as a column. "index" is not
# listed, as such a column may also be a series, such as a price index.
_SAVED_INDEX = ("Unnamed: 0", "", "__index_level_0__")
_CALENDAR_FIELDS = {"day": "D", "week": "D", "month": "M", "year": "Y"}
# Numbers are taken to count time steps if their median step exceeds their shortest step by less
# than this share.
_STEP_TOLERANCE = 0.1


class Decision(NamedTuple):
    """The time of a table's rows, and the positions of the columns that are not series."""

    time: Time | None
    columns: list[int]


def time_of_index(index: Any) -> Time | None:
    """Return the time in a pandas index."""
    return time_among(levels_of(index))


def time_of_coordinate(array: Any, dim: Any) -> Time | None:
    """Return the time along one dimension of a DataArray."""
    time = (
        time_among([Candidate(dim, array[dim].values, None)]) if dim in array.coords else None
    )
    return time and replace(time, names=(dim,))


def _counts_steps(steps: np.ndarray) -> bool:
    sizes = np.abs(steps[steps != 0])
    return not sizes.size or np.median(sizes) < (1 + _STEP_TOLERANCE) * sizes.min()


def _numbers_rows(values: np.ndarray) -> bool:
    """Are these integers that never repeat, and fill at least half of their range?"""
    is_dense = not np.any(values % 1) and np.ptp(values) < 2 * values.size
    return bool(is_dense and np.unique(values).size == values.size)


def _is_calendar_field(column: Candidate, time: Time) -> bool:
    """Is this column the day, week, month or year of the dates?

    It must have such a name, and be constant within each such period (each day, for a week).
    """
    if (unit := _CALENDAR_FIELDS.get(column.name.lower())) is None:
        return False
    periods, values = time.on_local_clock.astype(f"M8[{unit}]"), np.asarray(column.numbers)
    _, first, which = np.unique(periods, return_index=True, return_inverse=True)
    return bool(first.size < values.size and np.array_equal(values[first][which], values))


class _Resolver:
    """Finds the time of one table. A long table has ``groups``, and ``ids`` columns."""

    def __init__(self, table: Table, groups: Groups | None, ids: Collection[int]) -> None:
        self.table, self.id_groups, self.is_long = table, groups, groups is not None
        self.places = {
            str(name).strip().lower(): k for k, name in enumerate(table.names) if k not in ids
        }
        parts = {part: self.places[part] for part in DATE_PARTS if part in self.places}
        self.parts = parts if "year" in parts and len(parts) > 1 else {}
        candidates = [
            self.column(k)
            for k, (name, plain) in enumerate(zip(table.names, table.plain, strict=True))
            if (not plain or names_time(name) or name in (*_SAVED_INDEX, "index"))
            and k not in (*ids, *self.parts.values())
        ]
        self.stamped = [c for c in candidates if c.is_dates or self.is_elapsed_time(c)]
        self.numeric = [
            c
            for c in candidates
            if c.numbers is not None
            and (c.has_time_name or c.name in (*_SAVED_INDEX, "index"))
            and c not in self.stamped
        ]
        # The values of a long table cannot be text. So a column of text that is named like a
        # time must be meant as the time, even though it cannot be parsed.
        self.unreadable = [
            c
            for c in candidates
            if self.is_long and c.has_time_name and c.numbers is None and c.time is None
        ]
        self.used: list[int] = []  # the columns that the time comes from

    @cached_property
    def groups(self) -> Groups:
        return self.id_groups or Groups(len(self.table))

    def column(self, position: int) -> Candidate:
        labels = self.table.column(position)
        return Candidate(self.table.names[position], labels, self.id_groups, position)

    def floats(self, positions: Collection[int]) -> list[np.ndarray] | None:
        """Return these columns as floats, which cannot overflow; None if any is text."""
        numbers = [self.column(k).numbers for k in positions]
        floats = [values.astype(float) for values in numbers if values is not None]
        return floats if len(floats) == len(numbers) else None

    def is_elapsed_time(self, column: Candidate) -> bool:
        """Does this column hold durations that serve as the time?

        They do if they increase, or if the column is named like a time. Otherwise they are
        measurements, such as the intervals between heartbeats.
        """
        if column.numbers is not None or column.time is None:
            return False
        return column.has_time_name or bool(np.all(self.groups.steps(column.time.stamps) > 0))

    def take(self, time: Time | None, *positions: int) -> Time | None:
        self.used = list(positions)
        return time and replace(time, names=tuple(self.table.names[k] for k in positions))

    def with_clock(self, days: Candidate) -> Time | None:
        """Combine a column of whole days with the times of day that other columns hold."""
        clocks = [c for c in self.stamped if c is not days and c.time_of_day is not None]
        hours = [self.places[part] for part in ("hour", "minute") if part in self.places]
        time = days.time
        if time is None or not (len(clocks) == 1 or "hour" in self.places):
            return None
        if np.nansum(in_seconds(time.on_local_clock) % DAY):
            return None
        if clocks:
            return self.take(
                time.later_by(clocks[0].time_of_day), days.position, clocks[0].position
            )
        # If the days never repeat, a column of hours is a measurement and not part of the time.
        repeat = not self.groups.steps(time.stamps, self.groups.sorted_by(time.stamps)).all()
        if not repeat or (parts := self.floats(hours)) is None:
            return None
        seconds = np.dot([HOUR, 60][: len(parts)], parts)
        return self.take(time.later_by(seconds.astype("m8[s]")), days.position, *hours)

    def from_dates(self, named: Candidate | None) -> Time | None:
        dated = [c for c in self.stamped if c.is_dates]
        days = [c for c in dated if c.time_of_day is None]
        may_combine = named is None or named.time_of_day is not None or named in days
        if len(days) == 1 and may_combine and (time := self.with_clock(days[0])):
            return time
        if named is None and len(dated) > 1:
            raise ValueError(
                f"X has several columns of dates: {[c.name for c in dated]}. Keep one."
            )
        column = named or next(iter(dated or self.stamped), None)
        return self.take(column.time, column.position) if column else None

    def from_parts(self) -> Time | None:
        if "month" not in self.parts or not (floats := self.floats(self.parts.values())):
            return None
        time = from_parts(dict(zip(self.parts, floats, strict=True)))
        return time and self.take(time, *self.parts.values())

    def from_name(self, even: bool) -> Time | None:
        """Return the time from a numeric column that is named like a time and is monotone."""
        for column in sorted(self.numeric, key=lambda c: not surely_names_time(c.name)):
            time = column.time if column.has_time_name else None
            if time and self.groups.runs_one_way(time.stamps):
                sure = surely_names_time(column.name) or not even
                if not (sure or _counts_steps(self.groups.steps(time.stamps))):
                    _warn_of(
                        column, "runs one way, so it is taken as the time and gets no result"
                    )
                return self.take(time, column.position)
        return None

    def from_shuffled_steps(self) -> Time | None:
        """Warn of unsorted numbers that are named like a time.

        If they count time steps and the table is long, return them as the time, to sort it by.
        """
        named = [(c, c.time) for c in self.numeric if c.has_time_name and c.time]
        for column, time in named:
            steps = self.groups.steps(time.stamps, self.groups.sorted_by(time.stamps))
            if steps.all() and _counts_steps(steps):
                then = "the rows are sorted by it" if self.is_long else "it is read as values"
                _warn_of(column, f"counts steps but is not sorted, so {then}")
                return self.take(time, column.position) if self.is_long else None
        # A capital T that does not count steps is the usual name for temperature.
        if self.is_long and (others := [c for c, _ in named if c.name != "T"]):
            _warn_of(others[0], "does not run one way, so it is read as values")
        return None

    def duplicates_time(self, column: Candidate, time: Time | None) -> bool:
        """Is this numeric column only another form of the time, and so not a series?"""
        values, name = np.asarray(column.numbers, float), column.name
        if (
            self.is_long
            and time
            and time.stamps.dtype.kind == "M"
            and _is_calendar_field(column, time)
        ):
            return True
        if self.is_long and (
            name in _SAVED_INDEX or (name == "index" and _numbers_rows(values))
        ):
            return True
        in_time = self.groups.sorted_by(time.stamps) if time and self.is_long else None
        if not self.groups.runs_one_way(values, in_time):
            return False
        if surely_names_time(name) or name in _SAVED_INDEX:
            return True
        counts = _counts_steps(self.groups.steps(values, in_time))
        if counts and time and time.is_dates and name != "index":
            warn(
                f"Column {quoted(name)} of X counts steps beside the dates, so it gets no "
                "result. Drop it; or if it holds values, rename it.",
                TimeStampWarning,
            )
        return counts

    def decide(self, named: Any, levels: list[Candidate], even: bool) -> Time | None:
        names = self.table.names
        if named in names and (position := names.index(named)) not in self.parts.values():
            own = (c for c in self.stamped if c.position == position)
            return self.from_dates(next(own, self.column(position)))
        if named in names:
            return self.from_parts() or self.from_dates(None)
        index_time = time_among(levels)
        for level in levels:
            if named is not None and named in (level.name, level.position):
                return index_time if index_time and index_time.is_partial else level.time
        if time := self.from_dates(None) or self.from_parts():
            return time
        if index_time and index_time.is_dates:
            return index_time
        if time := self.from_name(even):
            return time
        if index_time and not index_time.numbers_rows:
            return index_time
        return self.from_shuffled_steps() or (None if self.is_long else index_time)


def _warn_of(column: Candidate, treatment: str) -> None:
    name = quoted(column.name)
    warn(
        f"Column {name} of X {treatment}. If it holds values, rename it; if it is the time, "
        f"pass time_axis={name} (in as_panel, time={name}).",
        TimeStampWarning,
    )


def time_of_table(
    table: Table,
    named: Any = None,
    even: bool = True,
    groups: Groups | None = None,
    ids: Collection[int] = (),
    id_levels: Collection[int] = (),
) -> Decision:
    """Return the time of a table's rows, which the user may have ``named``.

    A long table has ``groups`` of rows, and its ids in the columns ``ids`` or in the levels
    ``id_levels`` of its index. ``even`` is False for a method that takes uneven times.
    """
    levels = [] if table.index is None else levels_of(table.index, groups)
    levels = [level for level in levels if level.position not in id_levels]
    if id_levels and levels:  # Apart from the ids, an index can only hold the time.
        levels[-1].has_time_name = not any(level.has_time_name for level in levels)
    resolver = _Resolver(table, groups, ids)
    time = resolver.decide(named, levels, even)
    others = [c for c in resolver.numeric if c.position not in resolver.used]
    if time is None and named is None and resolver.unreadable:
        warn(
            f"Column {quoted(resolver.unreadable[0].name)} of X cannot be read as dates, so "
            "the rows keep their order. If they are not in the order of time, parse it.",
            TimeStampWarning,
        )
    not_series = [
        *resolver.stamped,
        *resolver.unreadable,
        *(c for c in others if resolver.duplicates_time(c, time)),
    ]
    columns = {*resolver.used, *resolver.parts.values(), *(c.position for c in not_series)}
    return Decision(time, sorted(columns))
