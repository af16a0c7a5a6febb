"""Read pandas and polars frames, with time along their rows or down them."""

from typing import Any

import numpy as np

from ..exceptions import TimeStampWarning
from .batch import Batch
from .cells import as_numbers, holds_series, wrong_separator
from .dates import is_date
from .messages import warn
from .stamps import Cures, as_stamps, check_stamps, cures_for, from_parts, names_time

# What pandas and polars call a saved index, and the parts of a date beside a year.
_COUNTERS = ("Unnamed: 0", "", "index")
_DATE_PARTS = ("year", "month", "day", "hour", "minute")


def is_frame(X: Any) -> bool:
    return hasattr(X, "columns") and hasattr(X, "dtypes")


def is_pandas(X: Any) -> bool:
    return hasattr(X, "iloc")


def has_string_columns(X: Any) -> bool:
    return is_frame(X) and all(isinstance(name, str) for name in X.columns)


def _column(frame: Any, position: int) -> Any:
    return frame.iloc[:, position] if is_pandas(frame) else frame.to_series(position)


def _is_plain(frame: Any) -> list[bool]:
    """Mark the columns that hold plain numbers."""
    if is_pandas(frame):
        return [isinstance(t, np.dtype) and t.kind in "iuf" for t in frame.dtypes]
    return [t.is_float() or t.is_integer() for t in frame.dtypes]


def _is_text(labels: Any) -> bool:
    return any(isinstance(label, str) for label in np.asarray(labels[:5]))


def frame_values(frame: Any, dates: str, columns: list[int] | None = None) -> np.ndarray:
    """Return some columns, or all, as one array; ``dates`` is the cure for one of dates."""
    if columns is not None and len(columns) < frame.shape[1]:
        frame = frame.iloc[:, columns] if is_pandas(frame) else frame[:, columns]
    if not len(frame) or all(_is_plain(frame)):
        return frame.to_numpy() if len(frame) else np.empty(frame.shape)

    def place(row: int) -> str:
        label = frame.index[row] if is_pandas(frame) else row
        return f"in row {label!r}" if isinstance(label, str) else f"in row {label}"

    arrays = []
    for position, name in enumerate(frame.columns):
        values = np.asarray(_column(frame, position))
        if values.ndim > 1:  # polars' column of fixed-size arrays
            values = np.fromiter(values, dtype=object, count=len(values))
        nested = holds_series(values)
        where = f"Column {name!r}" if isinstance(name, str) else f"Column {name}"
        arrays.append(values if nested else as_numbers(values, where, place, dates))
    values = np.column_stack(arrays)
    return values[:, 0] if len(arrays) == 1 and nested else values


def index_stamps(index: Any) -> tuple[np.ndarray, Any] | None:
    """Return the time stamps that a pandas index holds, and the level that holds them."""
    if type(index).__name__ == "RangeIndex" and not names_time(index.name):
        return None
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    for level in levels:
        if (stamps := as_stamps(level, level.name)) is not None:
            return stamps, level
    return None


def checked_index(index: Any) -> np.ndarray | None:
    """Return the time stamps of a pandas index along which time runs, after a check."""
    if (found := index_stamps(index)) is None:
        return None
    stamps, level = found
    # Beside a level of numbers, such as hours or months, this one is only part of the time.
    if not any(
        other.dtype.kind in "iuf" and other.name != level.name
        for other in getattr(index, "levels", ())
    ):
        if stray := _stray_label(stamps, level):
            warn(f"The index {stray}", TimeStampWarning)
        check_stamps(stamps, cures_for("pandas"), _is_text(level))
    return stamps


def _stray_label(stamps: np.ndarray, labels: Any) -> str | None:
    if (unread := np.flatnonzero(np.isnan(stamps))).size:
        for row, label in zip(unread, np.asarray(labels)[unread], strict=True):
            if isinstance(label, str) and label.strip():
                return (
                    f"holds dates, but {label[:60]!r} in row {row}. If that is a "
                    "row of totals, units or notes, drop it; if a date, spell it alike."
                )
    return None


def _time_columns(frame: Any, named: Any) -> dict[int, np.ndarray | None]:
    """Return the positions of the columns that tell the time, with their stamps if any."""
    names, found = list(frame.columns), {}
    lower = [name.strip().lower() if isinstance(name, str) else None for name in names]
    for position, (name, plain) in enumerate(zip(names, _is_plain(frame), strict=True)):
        told, counter = name == named, name in _COUNTERS
        if not plain or told or counter or names_time(name):
            stamps = as_stamps(_column(frame, position), "time" if told or counter else name)
            # Durations are a measurement, as between beats, unless they only rise.
            if stamps is not None and stamps.dtype.kind == "m" and not told:
                stamps = stamps if np.all(np.diff(stamps).astype(float) > 0) else None
            if stamps is not None or told:
                found[position] = None if counter and plain else stamps
    parts = [k for k, name in enumerate(lower) if name in _DATE_PARTS]
    if "year" in lower and len(parts) > 1:
        found |= dict.fromkeys(parts)
    return found


def _spelled_dates(frame: Any) -> np.ndarray | None:
    """Return the dates in columns of years, months and perhaps days, hours and minutes."""
    places = {str(name).strip().lower(): k for k, name in enumerate(frame.columns)}
    parts = {
        part: np.asarray(_column(frame, places[part])) for part in _DATE_PARTS if part in places
    }
    if {"year", "month"} <= parts.keys() and all(v.dtype.kind in "iuf" for v in parts.values()):
        return from_parts(**parts)
    return None


def read_down(frame: Any, named: Any = None) -> Batch:
    """Read a frame with a series in each column, but for those that tell the time."""
    names = list(frame.columns)
    if len(names) == 1 and (cure := wrong_separator(names[0])):
        raise ValueError(f"X has one column, {names[0][:60]!r}. {cure}.")
    times = _time_columns(frame, named)
    stamped = {k: stamps for k, stamps in times.items() if stamps is not None}
    dated = {k: stamps for k, stamps in stamped.items() if stamps.dtype.kind == "M"}
    if len(dated) > 1 and named not in names:
        raise ValueError(
            f"X has several columns of dates: {[names[k] for k in dated]}. Keep one."
        )
    columns = [k for k in range(len(names)) if k not in times]
    if not columns:
        raise ValueError(f"X holds no series, only the time: {names}.")
    values, stamps = frame_values(frame, "Keep only one column of dates", columns), None
    if holds_series(values):
        raise ValueError("X holds whole series in its cells, so leave time_axis unset.")
    if stamped:
        position = names.index(named) if named in names else next(iter(dated or stamped))
        stamps, name, column = stamped.get(position), names[position], _column(frame, position)
    if stamps is not None:
        if stray := _stray_label(stamps, column):
            raise ValueError(f"Column {name!r} {stray}")
        check_stamps(
            stamps,
            cures_for("pandas" if is_pandas(frame) else "polars", name),
            _is_text(column),
        )
        if is_date(name):
            warn(
                f"The first row of data, from {name!r}, was read as the header. Pass "
                "header=None (polars: has_header=False).",
                TimeStampWarning,
            )
    elif (stamps := _spelled_dates(frame)) is not None:
        parts = [
            name for part in _DATE_PARTS for name in names if str(name).strip().lower() == part
        ]
        sort = "sort_values" if is_pandas(frame) else "sort"
        check_stamps(stamps, Cures(f"{sort}({parts})", "a join with the full calendar"))
    elif is_pandas(frame):
        stamps = checked_index(frame.index)
    if stamps is not None and len(values):
        _warn_of_undated_ends(stamps, values)
    return Batch(values.T, (len(columns),), stamps=stamps, columns=columns)


def _warn_of_undated_ends(stamps: np.ndarray, values: np.ndarray) -> None:
    dated = np.flatnonzero(~np.isnan(stamps))
    ends = np.r_[: dated[0], dated[-1] + 1 : len(stamps)] if dated.size else dated
    if (rows := ends[~np.isnan(values[ends].astype(float)).all(axis=1)]).size:
        warn(
            f"Row {rows[0]} of X has values but no time stamp. If it holds totals, drop it.",
            TimeStampWarning,
        )
