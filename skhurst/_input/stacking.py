"""Detect a table that stacks several series under ids."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..exceptions import TimeStampWarning
from .tables import Table, quoted
from .time.checks import STACKED
from .time.resolver import time_of_index
from .warn import warn

_ID_NAME = re.compile(
    r"(?i)(.*[\W_])?(id|particle|track|subject|patient|sensor|station|ticker|instances?|case)"
)
_PART_OF_TIME = re.compile(
    r"(?i)(hour|minute|quarter|season|period|doy|day.*|hr|min|sec|step)s?"
)
# A column can hold ids only if it has at least this many rows for each value, on average.
_MIN_ROWS_PER_ID = 4
# A long table has few columns, so in a table with more than this, ids are found by name only.
_MAX_COLUMNS_SEARCHED = 20
# Integers that never repeat within an id are taken for a row counter if the rows of the longest
# id fill more than this share of their range.
_MIN_COUNTER_DENSITY = 0.1


def _comes_in_runs(ids: np.ndarray) -> bool:
    return 1 + np.count_nonzero(ids[1:] != ids[:-1]) == np.unique(ids).size


def _looks_like_ids(ids: np.ndarray) -> bool:
    """Does each value form one long run, or do the values repeat in a fixed cycle?"""
    if not 1 < (count := np.unique(ids).size) <= ids.size / _MIN_ROWS_PER_ID:
        return False
    return _comes_in_runs(ids) or np.array_equal(ids[count:], ids[:-count])


def _is_time_level(level: Any) -> bool:
    time = time_of_index(level[:: len(level) // 100 + 1])
    return bool((time and not time.numbers_rows) or _PART_OF_TIME.fullmatch(str(level.name)))


def id_level(index: Any) -> Any:
    """Return the name or number of a level of a pandas index that holds ids; else None."""
    if index.nlevels < 2 and (index.is_unique or not _comes_in_runs(index.factorize()[0])):
        return None
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    # Unnamed integers from 1000 to 3000 may be years, with the months in the next level.
    if levels[0].dtype.kind == "i" and not any(index.names) and levels[0].min() > 1000:
        return None if levels[0].max() < 3000 else 0
    for number, level in enumerate(levels):
        if not _is_time_level(level) and 1 < level.nunique() <= len(index) / _MIN_ROWS_PER_ID:
            may_be_hours = number and level.name is None and level.dtype.kind == "i"
            if not may_be_hours:
                return number if level.name is None else level.name
    return None


def id_column(
    table: Table, columns: Sequence[int], values: np.ndarray, has_rising_times: bool
) -> Any:
    """Return the name of a column of ids among the series, or None if there is none.

    If the rows have rising times, only a column that is named like an id counts.
    """
    for position, column in zip(columns, values.T, strict=True) if len(columns) > 1 else ():
        name = table.names[position]
        if not np.all(column[:_MIN_ROWS_PER_ID] % 1 == 0):
            continue
        if isinstance(name, str) and _ID_NAME.fullmatch(name):
            if 1 < np.unique(column).size <= column.size / _MIN_ROWS_PER_ID:
                return name
        elif (
            not has_rising_times
            and len(columns) <= _MAX_COLUMNS_SEARCHED
            and _looks_like_ids(column)
        ):
            return name
    return None


def warn_of_counters(names: Sequence[Any], values: np.ndarray, owner: np.ndarray) -> None:
    """Warn of a long table's column that numbers the rows of each id, so may be the time."""
    longest = np.bincount(owner).max()
    for name, column in (
        zip(names, values.T, strict=True) if longest >= _MIN_ROWS_PER_ID else ()
    ):
        if (
            len(names) > 1
            and np.all(column % 1 == 0)
            and _MIN_COUNTER_DENSITY * np.ptp(column) < longest
        ):
            cells = owner * (np.ptp(column) + 1.0) + column
            if np.unique(cells).size == cells.size:
                return warn(
                    f"X has no time, so the rows of each id are read in their order, and "
                    f"{quoted(name)} as values. If that is the time, name it: "
                    f"time_axis={quoted(name)} in estimate_hurst, or time= in as_panel.",
                    TimeStampWarning,
                )


def warn_of_stacking(name: Any) -> None:
    warn(
        f"X seems to stack several series under the ids in {quoted(name)}, and each column is "
        f"read as one series. If so, {STACKED.replace('…', quoted(name))}; if not, drop the "
        "ids.",
        TimeStampWarning,
    )
