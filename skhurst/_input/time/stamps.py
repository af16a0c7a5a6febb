"""The time of each point, with how it was read."""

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
    unit: float | None = None  # in seconds, for floats whose unit is known
    calendar: Any = None  # one cftime date, if the stamps count from 1970 in such a calendar
    orders: tuple[
        str, ...
    ] = ()  # for text or coded dates: "dmy" and so on, the likeliest first
    rivals: tuple["Time", ...] = ()  # the readings in the other orders that are as likely
    only_names_zone: bool = False  # as with "EST", so that the offset from UTC is unknown
    names: tuple[Any, ...] = ()  # of the columns or the dimension; none for an index
    numbers_rows: bool = False  # whether these are mere labels, which nothing calls the time
    is_partial: bool = False  # whether another level of the index holds a finer part
    unread: str | None = None  # describes the first label that is no date
    ambiguity: str | None = None  # describes a second way to read the labels
    needs_order: bool = False  # whether only rows in the order of time would settle that

    def __getitem__(self, rows: Any) -> "Time":
        local = None if self.local is None else self.local[rows]
        rivals = tuple(rival[rows] for rival in self.rivals)
        return replace(self, stamps=self.stamps[rows], local=local, rivals=rivals)

    def in_order(self, order: str | None) -> "Time":
        """Return the reading with day and month in this order, if the labels allow it."""
        if self.rivals and order in self.orders and not self.needs_order:
            own = (self, *self.rivals)[self.orders.index(order)]
            settled: dict[str, Any] = {"orders": (order,), "rivals": (), "ambiguity": None}
            return replace(self, stamps=own.stamps, local=own.local, **settled)
        return self

    def later_by(self, change: Any) -> "Time":
        local = None if self.local is None else self.local + change
        rivals = tuple(rival.later_by(change) for rival in self.rivals)
        return replace(self, stamps=self.stamps + change, local=local, rivals=rivals)

    def on_grid(self, places: np.ndarray) -> "Time":
        """Return the time at every step, given the ``places`` of these stamps among them."""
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
