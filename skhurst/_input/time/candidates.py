"""The columns, index levels and coordinates that may be the time, each read at most once."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np

from ..groups import Groups
from .columns import as_dates, as_numbers, decoded
from .numbers import from_numbers, names_time
from .stamps import DAY, Time, in_seconds


class Candidate:
    """A column, a level of an index or a coordinate, which may be the time."""

    def __init__(
        self, name: Any, labels: Any, groups: Groups | None, position: int = 0
    ) -> None:
        self.name, self.labels, self.groups, self.position = (
            name,
            decoded(labels),
            groups,
            position,
        )
        self.has_time_name = names_time(name)

    @cached_property
    def numbers(self) -> np.ndarray | None:
        return as_numbers(self.labels)

    @cached_property
    def time(self) -> Time | None:
        """Return these labels read as a time, or None if they cannot be."""
        if self.numbers is None:
            return as_dates(self.labels, self.groups)
        return from_numbers(self.numbers, self.name)

    @property
    def is_dates(self) -> bool:
        """Are these dates, in any form? Numbers count only if they are named like a time."""
        may_be = self.numbers is None or self.has_time_name
        return may_be and self.time is not None and self.time.is_dates

    @cached_property
    def time_of_day(self) -> np.ndarray | None:
        """Return the time since midnight, if these labels are times of day without a date."""
        if self.numbers is not None or self.time is None:
            return None
        stamps = self.time.stamps
        if not 0 <= in_seconds(stamps[[np.isnat(stamps).argmin()]])[0] < DAY:
            return None
        seconds = in_seconds(stamps)
        whole_days = not np.nansum(seconds % DAY) and np.nansum(seconds)
        return None if whole_days else np.rint(seconds % DAY * 1e6).astype("m8[us]")


def levels_of(index: Any, groups: Groups | None = None) -> list[Candidate]:
    levels = (index.get_level_values(k) for k in range(index.nlevels))
    return [
        Candidate(
            level.name,
            np.asarray(level)
            if isinstance(level.dtype, np.dtype) and level.dtype.kind in "iufMm"
            else nw.from_native(level.to_series(index=range(len(level))), series_only=True),
            groups,
            position,
        )
        for position, level in enumerate(levels)
    ]


def time_among(levels: list[Candidate]) -> Time | None:
    """Return the time among the labels of an axis.

    Numbers that are named like a time are accepted here even if they are not sorted.
    """
    named = [level for level in levels if level.numbers is None or level.has_time_name]
    for level in sorted(named, key=lambda level: not level.is_dates):
        if level.time is not None:
            # If another level holds varying numbers, such as hours, this level is only part of
            # the time.
            numbers = (other.numbers for other in levels if other is not level)
            is_partial = any(values is not None and np.ptp(values) > 0 for values in numbers)
            return replace(level.time, is_partial=is_partial)
    if len(levels) == 1 and (labels := levels[0].numbers) is not None:
        time = from_numbers(labels, levels[0].name, may_be_dates=False)
        return time and replace(time, numbers_rows=True)
    return None
