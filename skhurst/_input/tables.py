"""Read and rebuild the frames of any library, through narwhals."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np

from .cells import as_numbers, holds_series
from .containers import column_names, is_a, is_pandas


class Table:
    """A frame whose columns go by position, as pandas lets names repeat or be numbers."""

    def __init__(self, native: Any) -> None:
        self.native, self.names = native, list(column_names(native))
        self.index: Any = native.index if is_pandas(native) else None

    def __len__(self) -> int:
        return len(self.native)

    @cached_property
    def frame(self) -> nw.DataFrame:
        native = self.native
        if is_a(native, "pyarrow.RecordBatch"):
            native = nw.dependencies.get_pyarrow().Table.from_batches([native])
        elif self.index is not None:
            native = native.copy(deep=False)
            native.columns = list(map(str, range(len(self.names))))
        return nw.from_native(native, eager_only=True)

    @cached_property
    def _keys(self) -> list[str]:
        return self.frame.columns

    @cached_property
    def plain(self) -> list[bool]:
        """Which columns hold plain numbers."""
        if self.index is not None:  # a wide frame has too many columns to wrap each
            return [isinstance(t, np.dtype) and t.kind in "iuf" for t in self.native.dtypes]
        return [t.is_float() or t.is_integer() for t in self.frame.schema.dtypes()]

    def column(self, position: int) -> nw.Series:
        return self.frame.get_column(self._keys[position])

    def values(self, dates: str, columns: Sequence[int] | None = None) -> np.ndarray:
        """Return some columns, or all, as one array; ``dates`` is the cure for one of dates."""
        columns = range(len(self.names)) if columns is None else columns
        if not len(self):
            raise ValueError(
                f"X is empty: it has a header but no rows ({str(self.names)[:100]}). Check the "
                "file, and any filter."
            )
        if all(self.plain[position] for position in columns):
            whole = len(columns) == len(self.names)
            if self.index is not None:
                return (self.native if whole else self.native.iloc[:, columns]).to_numpy()
            return self.frame.select(self._keys[k] for k in columns).to_numpy()
        arrays = [self._cells(position, dates) for position in columns]
        values = np.column_stack(arrays)
        return values[:, 0] if len(arrays) == 1 and holds_series(values) else values

    def _cells(self, position: int, dates: str) -> np.ndarray:
        def place(row: int) -> str:
            return f"in row {quoted(row if self.index is None else self.index[row])}"

        values = np.asarray(self.column(position).to_native())
        if values.ndim > 1:  # polars' column of fixed-size arrays
            values = np.fromiter(values, dtype=object, count=len(values))
        if holds_series(values):
            return values
        return as_numbers(values, f"Column {quoted(self.names[position])}", place, dates)

    def with_series(self, series: Mapping[str, np.ndarray], rows: slice = slice(None)) -> Any:
        """Return some rows of a frame that has no index, with these columns replaced."""
        new = built(series, self.frame.implementation)
        return self.frame[rows].with_columns(*new.iter_columns()).to_native()


def quoted(label: Any) -> str:
    return repr(str(label)) if isinstance(label, str) else str(label)


def built(columns: Mapping[str, np.ndarray], library: Any) -> nw.DataFrame:
    """Return a frame of numbers, with null for NaN in a library that tells the two apart."""
    frame = nw.from_dict(dict(columns), backend=library)
    gappy = [name for name, values in columns.items() if np.isnan(values).any()]
    if not gappy or frame.implementation.is_pandas_like():
        return frame
    return frame.with_columns(frame[name].fill_nan(None) for name in gappy)


def moved(column: nw.Series, name: str, library: Any) -> nw.Series:
    """Return a column in another library, with its time zone. It needs no pyarrow."""
    zone = getattr(column.dtype, "time_zone", None)
    if zone is not None:
        column = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    if (values := column.to_numpy()).dtype.kind == "f":
        return built({name: values}, library)[name]
    if values.dtype == object:
        values = np.where(column.is_null().to_numpy(), None, values).tolist()  # type: ignore[call-overload]
    new = nw.new_series(name, values, backend=library)
    return new if zone is None else new.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)


def converted(frame: Any, library: str) -> Any:
    table = Table(frame)
    names = enumerate(map(str, table.names))
    return nw.from_dict(
        {name: moved(table.column(k), name, library) for k, name in names}
    ).to_native()
