"""Read a frame that has a series in each column, and time down its rows."""

from typing import Any

import numpy as np

from ..exceptions import TimeStampWarning
from .batch import Batch
from .cells import holds_series, wrong_separator
from .containers import library_of
from .stacking import id_column, id_level, warn_of_stacking
from .tables import Table
from .time.checks import check_stamps
from .time.resolver import time_of_table
from .time.spellings import is_date
from .time.stamps import Time
from .warn import warn


def check_index(time: Time | None, index: Any, even: bool) -> bool:
    """Warn of ids or of faulty stamps in a pandas index, and return False if there are any."""
    if (name := id_level(index)) is not None:
        warn_of_stacking(name)
        return False
    return time is None or check_stamps(time, "pandas", even)


def series_values(table: Table, others: Any) -> tuple[list[int], np.ndarray]:
    """Return the positions and the values of the columns that are not in ``others``."""
    if not (columns := [k for k in range(len(table.names)) if k not in others]):
        raise ValueError(f"X holds no series, only the time or the ids: {table.names}.")
    if holds_series(values := table.values("Keep only one column of dates", columns)):
        raise ValueError("X holds whole series in its cells, so leave time_axis unset.")
    return columns, values


def read_down(frame: Any, named: Any, even: bool, day_order: str | None) -> Batch:
    """Read a frame in which every column is a series, except those that hold the time."""
    table = Table(frame)
    if len(table.names) == 1 and (cure := wrong_separator(table.names[0])):
        raise ValueError(f"X has one column, {table.names[0][:60]!r}. {cure}.")
    time, others = time_of_table(table, named, even) if len(table) else (None, [])
    time = time and time.in_order(day_order)
    columns, values = series_values(table, others)
    names = [table.names[k] for k in columns]
    batch = Batch(values.T, (len(columns),), time=time, columns=columns, names=names)
    rises = batch.stamps is not None and bool(np.all(batch.stamps[1:] > batch.stamps[:-1]))
    rises |= (
        table.index is not None and table.index.dtype.kind in "MO" and table.index.is_unique
    )
    if (name := id_column(table, columns, values, rises)) is not None:
        warn_of_stacking(name)
    elif time and time.names:
        _check_columns(time, library_of(frame), even)
    elif table.index is not None:
        check_index(time, table.index, even)
    if batch.stamps is not None and not (time and time.unread):
        _warn_of_undated_ends(batch.stamps, values)
    return batch


def _check_columns(time: Time, library: str, even: bool) -> None:
    if time.unread and (time.orders or len(time.names) == 1):
        raise ValueError(f"Column {time.names[0]!r} {time.unread}.")
    if is_date(time.names[0]):
        warn(
            f"The first row of data, from {time.names[0]!r}, was read as the header. Pass "
            "header=None (polars: has_header=False).",
            TimeStampWarning,
        )
    check_stamps(time, library, even)


def _warn_of_undated_ends(stamps: np.ndarray, values: np.ndarray) -> None:
    dated = np.flatnonzero(~np.isnan(stamps))
    ends = np.r_[: dated[0], dated[-1] + 1 : len(stamps)] if dated.size else dated
    if (rows := ends[~np.isnan(values[ends].astype(float)).all(axis=1)]).size:
        warn(
            f"Row {rows[0]} of X has values but no time stamp. If it holds totals, drop it.",
            TimeStampWarning,
        )
