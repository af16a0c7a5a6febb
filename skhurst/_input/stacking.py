"""Notice a table that stacks several series under ids."""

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
# An id holds so many rows at least, on average.
_FEWEST_ROWS = 4
# A long table has few columns, so a wider one is searched only by their names.
_MOST_COLUMNS = 20
# Whole numbers that never repeat, though they fill this share of their range, count the rows.
_LEAST_FILLED = 0.1


def _comes_in_runs(ids: np.ndarray) -> bool:
    return 1 + np.count_nonzero(ids[1:] != ids[:-1]) == np.unique(ids).size


def _tells_series_apart(ids: np.ndarray) -> bool:
    """Do the values come in one long run each, or take turns?"""
    if not 1 < (count := np.unique(ids).size) <= ids.size / _FEWEST_ROWS:
        return False
    return _comes_in_runs(ids) or np.array_equal(ids[count:], ids[:-count])


def _tells_time(level: Any) -> bool:
    time = time_of_index(level[:: len(level) // 100 + 1])
    return bool((time and not time.numbers_rows) or _PART_OF_TIME.fullmatch(str(level.name)))


def id_level(index: Any) -> Any:
    """Return the name or number of a level of a pandas index that holds ids; else None."""
    if index.nlevels < 2 and (index.is_unique or not _comes_in_runs(index.factorize()[0])):
        return None
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    # Unnamed years may well stand beside unnamed months.
    if levels[0].dtype.kind == "i" and not any(index.names) and levels[0].min() > 1000:
        return None if levels[0].max() < 3000 else 0
    for number, level in enumerate(levels):
        if not _tells_time(level) and 1 < level.nunique() <= len(index) / _FEWEST_ROWS:
            hours = number and level.name is None and level.dtype.kind == "i"
            if not hours:
                return number if level.name is None else level.name
    return None


def id_column(table: Table, columns: Sequence[int], values: np.ndarray, timed: bool) -> Any:
    """Return the name of a column of ids among the series. Rows that are ``timed`` rise."""
    for position, column in zip(columns, values.T, strict=True) if len(columns) > 1 else ():
        name = table.names[position]
        if not np.all(column[:_FEWEST_ROWS] % 1 == 0):
            continue
        if isinstance(name, str) and _ID_NAME.fullmatch(name):
            if 1 < np.unique(column).size <= column.size / _FEWEST_ROWS:
                return name
        elif not timed and len(columns) <= _MOST_COLUMNS and _tells_series_apart(column):
            return name
    return None


def warn_of_counters(names: Sequence[Any], values: np.ndarray, owner: np.ndarray) -> None:
    """Warn of a column of a long table that numbers the rows of each id, as a time does."""
    longest = np.bincount(owner).max()
    for name, column in zip(names, values.T, strict=True) if longest >= _FEWEST_ROWS else ():
        if (
            len(names) > 1
            and np.all(column % 1 == 0)
            and _LEAST_FILLED * np.ptp(column) < longest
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
