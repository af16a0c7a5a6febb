"""Read a frame that has a series in each column, and check the time of its rows."""

from typing import Any

import numpy as np

from ..exceptions import TimeStampWarning
from .batch import Batch
from .cells import holds_series, wrong_separator
from .containers import library_of
from .dates import is_date
from .messages import warn
from .stacking import id_column, id_level, warn_of_stacking
from .stamp_checks import Cures, check_order, cures_for
from .tables import Table
from .time_columns import Time, find_time, index_stamps

_SORTS = {"polars": "sort", "pyarrow": "sort_by"}


def _is_text(labels: Any) -> bool:
    return any(isinstance(label, str) for label in np.asarray(labels[:5]))


def stray_label(stamps: np.ndarray, labels: Any) -> str | None:
    """Describe the first label that is text, yet no date among dates."""
    if (unread := np.flatnonzero(np.isnan(stamps))).size:
        for row, label in zip(unread, np.asarray(labels)[unread], strict=True):
            if isinstance(label, str) and label.strip():
                return (
                    f"holds dates, but {label[:60]!r} in row {row}. If that is a "
                    "row of totals, units or notes, drop it; if a date, spell it alike."
                )
    return None


def checked_index(index: Any, down: bool = True) -> tuple[np.ndarray | None, Cures | None]:
    """Return the stamps of an index along which time runs, and their cures if they rise."""
    if stacked := down and (name := id_level(index)) is not None:
        warn_of_stacking(name)
    if (found := index_stamps(index)) is None:
        return None, None
    stamps, level = found
    # Beside a level of numbers, such as hours or months, this one is only part of the time.
    others = (other for other in getattr(index, "levels", ()) if other.name != level.name)
    if not (stacked or any(other.dtype.kind in "iuf" and len(other) > 1 for other in others)):
        if stray := stray_label(stamps, level):
            warn(f"The index {stray}", TimeStampWarning)
        return stamps, check_order(stamps, cures_for("pandas"), _is_text(level))
    return stamps, None


def _check_columns(table: Table, stamps: np.ndarray, sources: list[int]) -> Cures | None:
    library, names = library_of(table.native), [table.names[k] for k in sources]
    labels = table.column(sources[0]).to_native()
    if stray := stray_label(stamps, labels):
        raise ValueError(f"Column {names[0]!r} {stray}")
    cures = cures_for(library, names[0])
    if len(names) > 1:
        cures = Cures(
            f"{_SORTS.get(library, 'sort_values')}({names})", "a join with the full calendar"
        )
    coded = stamps.dtype.kind == "M" and table.plain[sources[0]] and len(sources) == 1
    if is_date(names[0]):
        warn(
            f"The first row of data, from {names[0]!r}, was read as the header. Pass "
            "header=None (polars: has_header=False).",
            TimeStampWarning,
        )
    return check_order(stamps, cures, _is_text(labels) or coded)


def series_values(table: Table, others: Any) -> tuple[list[int], np.ndarray]:
    """Return the positions of all but the ``others`` columns, and their values."""
    if not (columns := [k for k in range(len(table.names)) if k not in others]):
        raise ValueError(f"X holds no series, only the time or the ids: {table.names}.")
    if holds_series(values := table.values("Keep only one column of dates", columns)):
        raise ValueError("X holds whole series in its cells, so leave time_axis unset.")
    return columns, values


def read_down(frame: Any, named: Any = None) -> Batch:
    """Read a frame with a series in each column, but for those that tell the time."""
    table = Table(frame)
    if len(table.names) == 1 and (cure := wrong_separator(table.names[0])):
        raise ValueError(f"X has one column, {table.names[0][:60]!r}. {cure}.")
    stamps, sources, times = find_time(table, named) if len(table) else Time(None, [], [])
    columns, values = series_values(table, times)
    timed = stamps is not None and bool(np.all(stamps[1:] > stamps[:-1]))
    timed |= (
        table.index is not None and table.index.dtype.kind in "MO" and table.index.is_unique
    )
    cures = None
    if (name := id_column(table, columns, values, timed)) is not None:
        warn_of_stacking(name)
    elif stamps is not None:
        cures = _check_columns(table, stamps, sources)
    elif table.index is not None:
        stamps, cures = checked_index(table.index)
    if stamps is not None:
        _warn_of_undated_ends(stamps, values)
    names = [table.names[k] for k in columns]
    return Batch(
        values.T, (len(columns),), stamps=stamps, cures=cures, columns=columns, names=names
    )


def _warn_of_undated_ends(stamps: np.ndarray, values: np.ndarray) -> None:
    dated = np.flatnonzero(~np.isnan(stamps))
    ends = np.r_[: dated[0], dated[-1] + 1 : len(stamps)] if dated.size else dated
    if (rows := ends[~np.isnan(values[ends].astype(float)).all(axis=1)]).size:
        warn(
            f"Row {rows[0]} of X has values but no time stamp. If it holds totals, drop it.",
            TimeStampWarning,
        )
