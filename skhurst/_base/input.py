"""The input contract: whatever arrives becomes a batch of series, time last."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import prod
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import check_array

from ..exceptions import TimeAxisWarning
from .messages import warn

_NUMERIC_KINDS = "biuf"
# A row's tables of results take about as much memory as this many points.
_LEAST_ROW_COST = 256
_NOT_NUMBERS = {
    "text": (str, bytes, "Convert it to numbers (mind decimal commas), or drop it"),
    "dates": (date, np.datetime64, "Move them to the index, or drop them"),
    "durations": (timedelta, np.timedelta64, "Convert them to seconds, or drop them"),
}


@dataclass
class Batch:
    """Series in their own dtype and memory; they become float64 a chunk at a time."""

    data: np.ndarray | list[np.ndarray]  # a list if the lengths may differ
    shape: tuple[int, ...]  # the axes other than time
    source: Any = None  # the user's own object, for its labels

    def __len__(self) -> int:
        return prod(self.shape)

    @property
    def n_timepoints(self) -> int:
        if isinstance(self.data, list):
            return max(map(len, self.data))
        return self.data.shape[-1]

    def split(self, points: int) -> list[np.ndarray]:
        """Return the rows of each chunk: series of one length, ``points`` in all."""
        if isinstance(self.data, list):
            groups = list(group_by(np.array([len(series) for series in self.data])))
        else:
            groups = [(self.n_timepoints, np.arange(len(self)))]
        chunks = []
        for length, rows in reversed(groups):  # a limit on the length then objects at once
            size = max(1, points // max(length, _LEAST_ROW_COST))
            chunks += [rows[first : first + size] for first in range(0, rows.size, size)]
        return chunks

    def take(self, rows: np.ndarray) -> np.ndarray:
        """Return one chunk of ``split`` as a 2-D array, a view where possible."""
        if isinstance(self.data, list):
            return np.stack([as_float(self.data[row]) for row in rows])
        if self.data.ndim == 3:
            return self.data[np.unravel_index(rows, self.shape)]
        return self.data[rows[0] : rows[-1] + 1] if self.shape else self.data[None]

    def series(self) -> Iterator[np.ndarray]:
        for row in range(len(self)):
            yield as_float(self.take(np.array([row])))[0]


def group_by(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each distinct key with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def as_float(values: np.ndarray) -> np.ndarray:
    """Return contiguous float64 values, NaN where masked. This may not be a copy."""
    if type(values) is np.ndarray and values.dtype == float:
        return np.ascontiguousarray(values)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        return np.ascontiguousarray(values, dtype=float)


def is_frame(X: Any) -> bool:
    return hasattr(X, "columns") and hasattr(X, "dtypes")


def has_string_columns(X: Any) -> bool:
    return is_frame(X) and all(isinstance(name, str) for name in X.columns)


def is_pandas(X: Any) -> bool:
    return hasattr(X, "iloc")


def _is_missing(value: Any) -> bool:
    return value is None or value is np.ma.masked or type(value).__name__ == "NAType"


def _refuse_non_numbers(types: set[type], where: str) -> None:
    for what, (*kinds, cure) in _NOT_NUMBERS.items():
        if any(issubclass(found, tuple(kinds)) for found in types):
            raise TypeError(f"{where} holds {what}, not numbers. {cure}.")
    if any(issubclass(found, complex | np.complexfloating) for found in types):
        raise ValueError(
            f"Complex data not supported: {where} holds complex numbers. "
            "Pass their real part or their magnitude."
        )


def _numbers(values: np.ndarray, where: str) -> np.ndarray:
    """Return a numeric array as it is, convert one of objects, and refuse the rest."""
    if values.dtype.kind in _NUMERIC_KINDS:
        return values
    types = set(map(type, values.flat)) if values.dtype == object else {values.dtype.type}
    _refuse_non_numbers(types, where)
    try:
        items = [np.nan if _is_missing(item) else float(item) for item in values.flat]
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{where} must hold real numbers only: {error}.") from error
    return np.reshape(items, values.shape)


def _as_array(X: Any) -> np.ndarray:
    """Return X as an array; sequences of sequences stay one level of objects."""
    if not isinstance(X, list | tuple):
        return X if isinstance(X, np.ma.MaskedArray) else np.asarray(X)
    if not (X and any(map(_is_sequence, (X[0], X[-1])))):
        values = np.asarray(X, dtype=object)
        return values.astype(float) if set(map(type, X)) == {float} else values
    return np.fromiter(X, dtype=object, count=len(X))


def _is_sequence(item: Any) -> bool:
    return isinstance(item, list | tuple | range) or len(getattr(item, "shape", ())) > 0


def _holds_series(values: np.ndarray) -> bool:
    return values.dtype == object and any(map(_is_sequence, values.flat))


def _frame_values(frame: Any) -> np.ndarray:
    if is_pandas(frame):
        if type(frame.index).__name__ in (
            "DatetimeIndex",
            "PeriodIndex",
            "TimedeltaIndex",
        ) or (frame.index.inferred_type in ("date", "datetime")):
            warn(
                "X has a time index, so time seems to run down its rows, but each row is "
                "read as one series. Pass X.T to get one result per column.",
                TimeAxisWarning,
            )
        plain = all(isinstance(t, np.dtype) and t.kind in "iuf" for t in set(frame.dtypes))
        columns = (column for _, column in frame.items())
    else:
        plain = all(t.is_float() or t.is_integer() for t in set(frame.dtypes))
        columns = frame.iter_columns()
    if plain or not len(frame):
        return frame.to_numpy() if len(frame) else np.empty(frame.shape)
    arrays = []
    for column in columns:
        values = np.asarray(column)
        if values.ndim > 1:  # polars' column of fixed-size arrays
            values = _as_array(list(values))
        nested = _holds_series(values)
        arrays.append(values if nested else _numbers(values, f"Column {column.name!r}"))
    values = np.column_stack(arrays)
    return values[:, 0] if len(arrays) == 1 and nested else values


def _from_cells(cells: np.ndarray, stack: bool) -> Batch:
    """Read an array whose cells are series, or (channels, time) arrays."""
    parts = []
    for position, cell in enumerate(cells.flat):
        if not (_is_sequence(cell) or _is_missing(cell) or cell != cell):
            raise ValueError(
                f"X mixes series with single values (item {position} is {cell!r}). "
                "Pass numbers only, for one series, or sequences only."
            )
        parts.append(_read(cell if _is_sequence(cell) else [], f"Series {position} of X"))
    channels = {part.shape for part in parts}
    shape = cells.shape + parts[0].shape
    if len(channels) > 1 or len(shape) > 2:
        raise ValueError(
            "The items of X must all be series, or all be (n_channels, n_timepoints) "
            "with the same channels."
        )
    series: list[Any] = [
        row for part in parts for row in (part.data if part.shape else [part.data])
    ]
    if stack and len(set(map(len, series))) == 1:
        return Batch(np.stack([as_float(row) for row in series]).reshape(*shape, -1), shape)
    return Batch(series, shape)


def _read(X: Any, where: str) -> Batch:
    values = _frame_values(X) if is_frame(X) else _as_array(X)
    if values.ndim == 0:
        raise TypeError(
            f"{where} must be a series or a batch of series, not {type(X).__name__}. "
            "Pass an array, a list or a data frame."
        )
    if _holds_series(values):
        return _from_cells(values, stack=isinstance(X, Sequence))
    return Batch(_numbers(values, where), values.shape[:-1])


def as_batch(X: Any) -> Batch:
    """Validate X without copying a numeric array; see the docs on input."""
    if issparse(X):
        raise TypeError("X is sparse, but series must be dense. Pass X.toarray().")
    batch = _read(X, "X")
    batch.source = X
    if isinstance(batch.data, list):
        return batch
    shape = batch.data.shape
    if batch.data.ndim > 3:
        raise ValueError(
            f"X has {len(shape)} dimensions. Reshape it to (n_series, n_timepoints) or "
            "(n_cases, n_channels, n_timepoints)."
        )
    if not batch.data.size:
        try:  # for scikit-learn's own wording, which its users and checks know
            check_array(np.empty((len(batch), shape[-1])))
        except ValueError as error:
            raise ValueError(f"X is empty: pass at least one series. {error}") from None
    if batch.shape and shape[-1] == 1:
        raise ValueError(
            f"X has shape {shape}: one point per series (n_features=1), as time is the "
            "last axis. Pass a single series as 1-D, such as X.ravel() or X.squeeze()."
        )
    return batch


def as_series(x: Any) -> np.ndarray:
    """Return the float64 values of input that must be one series."""
    batch = as_batch(x)
    if len(batch) != 1:
        raise ValueError(f"x holds {len(batch)} series, but this takes one. Pass x as 1-D.")
    return next(batch.series())


def trimmed(series: np.ndarray) -> np.ndarray:
    """Return one series without its padding; one of only NaN stays as it is."""
    seen = np.flatnonzero(~np.isnan(series))
    return series[seen[0] : seen[-1] + 1] if seen.size else series
