"""The time of each point, with a record of how it was read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

HOUR, DAY = 3600.0, 86_400.0
YEAR = 365.25 * DAY


@dataclass(frozen=True)
class Time:
    """The time stamps of an input, and what is needed to read other dates in the same way."""

    stamps: np.ndarray  # dates (in UTC if they had a zone), durations or floats
    local: np.ndarray | None = None  # the dates on the local clock, if they had a zone
    unit: float | None = None  # the unit of float stamps in seconds, if it is known
    calendar: Any = None  # one cftime date, if the stamps count from 1970 in such a calendar
    # For text or coded dates: the possible orders, such as "dmy", with the likeliest first.
    orders: tuple[str, ...] = ()
    alternatives: tuple["Time", ...] = ()  # the stamps as parsed in each of the other orders
    # Whether the zone is given only by a name such as "EST", so the offset from UTC is unknown.
    only_names_zone: bool = False
    names: tuple[Any, ...] = ()  # the names of the columns or dimension; empty for an index
    numbers_rows: bool = False  # whether the labels only number the rows
    # Whether another level of the index holds a finer part of the time, such as the hour.
    is_partial: bool = False
    unread: str | None = None  # describes the first label that is not a date
    ambiguity: str | None = None  # describes a second way to read the labels
    # Whether the ambiguity could be resolved only if the rows were sorted by time.
    needs_order: bool = False

    def __getitem__(self, rows: Any) -> "Time":
        local = None if self.local is None else self.local[rows]
        alternatives = tuple(other[rows] for other in self.alternatives)
        return replace(self, stamps=self.stamps[rows], local=local, alternatives=alternatives)

    def in_order(self, order: str | None) -> "Time":
        """Return the stamps with day and month in this order, if the labels allow it."""
        if self.alternatives and order in self.orders and not self.needs_order:
            own = (self, *self.alternatives)[self.orders.index(order)]
            settled: dict[str, Any] = {
                "orders": (order,),
                "alternatives": (),
                "ambiguity": None,
            }
            return replace(self, stamps=own.stamps, local=own.local, **settled)
        return self

    def later_by(self, change: Any) -> "Time":
        local = None if self.local is None else self.local + change
        alternatives = tuple(other.later_by(change) for other in self.alternatives)
        return replace(
            self, stamps=self.stamps + change, local=local, alternatives=alternatives
        )

    def on_grid(self, places: np.ndarray) -> "Time":
        """Interpolate the time at every grid step, given these stamps' ``places``."""
        grid = np.arange(places[-1] + 1)
        before = places.searchsorted(grid, "right") - 1
        after = np.minimum(before + 1, places.size - 1)
        share = (grid - places[before]) / np.maximum(places[after] - places[before], 1)
        steps = self.stamps[after] - self.stamps[before]
        return self[before].later_by(
            share * (steps if steps.dtype.kind == "f" else steps.astype("m8[us]"))
        )

    @property
    def is_dates(self) -> bool:
        return self.stamps.dtype.kind == "M" or self.calendar is not None

    @property
    def on_local_clock(self) -> np.ndarray:
        return self.stamps if self.local is None else self.local

    def seconds(self, span: float) -> np.ndarray | None:
        """Return the stamps in seconds; None for numbers whose unit is unknown.

        Numbers that may be years count as such only for a ``span`` of a month or more.
        """
        if self.stamps.dtype.kind != "f":
            return in_seconds(self.stamps)
        if self.unit is None or (self.unit == YEAR and span < YEAR / 12):
            return None
        return self.stamps * self.unit


def in_seconds(stamps: np.ndarray) -> np.ndarray:
    """Return dates (from 1970) and durations in seconds, and numbers as they are."""
    if stamps.dtype.kind == "M":
        stamps = stamps - np.datetime64(0, "s")
    return stamps / np.timedelta64(1, "s") if stamps.dtype.kind == "m" else stamps


def shown(stamp: Any) -> str:
    if stamp.dtype.kind == "M":
        return str(np.datetime_as_string(stamp, "auto"))
    return f"{stamp:.15g}" if stamp.dtype.kind == "f" else str(stamp)
