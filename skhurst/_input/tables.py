"""Read and rebuild the frames of any library, through narwhals."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np

from .cells import as_numbers, holds_series
from .containers import column_names, is_a, is_pandas


class Table:
    """A frame whose columns are accessed by position.

    Names are not used for that, as they may repeat, be numbers, or be read as patterns.
    """

    def __init__(self, native: Any) -> None:
        self.native, self.names = native, list(column_names(native))
        self.index: Any = native.index if is_pandas(native) else None

    def __len__(self) -> int:
        return len(self.native)

    @cached_property
    def frame(self) -> nw.DataFrame:
        """Return the columns under the names "0", "1" and so on."""
        native, keys = self.native, list(map(str, range(len(self.names))))
        if self.index is not None:
            native = native.copy(deep=False)
            native.columns = keys
        elif is_a(native, "polars.DataFrame"):
            native = native.clone()
            native.columns = keys
        else:
            arrow = nw.dependencies.get_pyarrow()
            native = arrow.table(list(map(_plain_arrow, native.columns)), names=keys)
        return nw.from_native(native, eager_only=True)

    @cached_property
    def plain(self) -> list[bool]:
        """Return whether each column holds plain integers or floats."""
        if self.index is not None:  # Wrapping each column of a wide frame would be slow.
            return [isinstance(t, np.dtype) and t.kind in "iuf" for t in self.native.dtypes]
        return [t.is_float() or t.is_integer() for t in self.frame.schema.dtypes()]

    def column(self, position: int) -> nw.Series:
        return self.frame.get_column(str(position))

    def values(self, cure_for_dates: str, columns: Sequence[int] | None = None) -> np.ndarray:
        """Return some columns, or all, as one array.

        ``cure_for_dates`` is the advice in the error that a column of dates raises.
        """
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
            return self.frame.select(list(map(str, columns))).to_numpy()
        arrays = [self._cells(position, cure_for_dates) for position in columns]
        values = np.column_stack(arrays)
        return values[:, 0] if len(arrays) == 1 and holds_series(values) else values

    def _cells(self, position: int, cure_for_dates: str) -> np.ndarray:
        def place(row: int) -> str:
            return f"in row {quoted(row if self.index is None else self.index[row])}"

        values = np.asarray(self.column(position).to_native())
        if values.ndim > 1:  # polars' column of fixed-size arrays
            values = np.fromiter(values, dtype=object, count=len(values))
        if holds_series(values):
            return values
        return as_numbers(
            values, f"Column {quoted(self.names[position])}", place, cure_for_dates
        )

    def with_series(self, columns: Sequence[int], series: np.ndarray, rows: slice) -> Any:
        """Return some rows of a frame that has no index, with these columns replaced."""
        new = frame_from_columns(series, self.frame.implementation).iter_columns()
        aliased = (column.alias(str(k)) for k, column in zip(columns, new, strict=True))
        return renamed(self.frame[rows].with_columns(*aliased), self.names)


def _plain_arrow(column: Any) -> Any:
    """Convert an Arrow column of an awkward type to a plain one.

    NumPy would lose the nulls of a dictionary column, and Arrow cannot sort string views.
    """
    arrow = nw.dependencies.get_pyarrow()
    if arrow.types.is_dictionary(column.type):
        kind = column.type.value_type
        kind = arrow.large_string() if str(kind) == "string_view" else kind
        return column.cast(arrow.dictionary(column.type.index_type, kind)).cast(kind)
    return column.cast(arrow.large_string()) if str(column.type) == "string_view" else column


def quoted(label: Any) -> str:
    return repr(str(label)) if isinstance(label, str) else str(label)


def frame_from_columns(
    columns: Iterable[np.ndarray], library: Any, first: int = 0
) -> nw.DataFrame:
    """Return a frame of numeric columns, named by their positions from ``first`` on.

    NaN becomes null in a library that distinguishes the two.
    """
    named = {str(position): values for position, values in enumerate(columns, first)}
    frame = nw.from_dict(named, backend=library)
    with_nan = [name for name, values in named.items() if np.isnan(values).any()]
    if not with_nan or frame.implementation.is_pandas_like():
        return frame
    return frame.with_columns(frame[name].fill_nan(None) for name in with_nan)


def renamed(frame: nw.DataFrame, names: Iterable[Any]) -> Any:
    """Return the library's own frame, with these names for its columns."""
    native = frame.to_native()
    if frame.implementation.is_pyarrow():
        return native.rename_columns(list(map(str, names)))
    native.columns = list(map(str, names))
    return native


def column_to_library(column: nw.Series, name: str, library: Any) -> nw.Series:
    """Convert a column to another library, keeping its time zone, without using pyarrow."""
    zone = getattr(column.dtype, "time_zone", None)
    if zone is not None:
        column = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    if (values := column.to_numpy()).dtype.kind == "f":
        return frame_from_columns([values], library)["0"].alias(name)
    if values.dtype in ("M8[s]", "m8[s]"):  # polars has no such unit
        values = values.astype(f"{values.dtype.kind}8[ms]")
    if values.dtype == object:
        values = np.where(column.is_null().to_numpy(), None, values).tolist()  # type: ignore[call-overload]
    new = nw.new_series(name, values, backend=library)
    return new if zone is None else new.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)


def frame_to_library(frame: Any, library: str) -> Any:
    table = Table(frame)
    columns = {
        c.name: column_to_library(c, c.name, library) for c in table.frame.iter_columns()
    }
    return renamed(nw.from_dict(columns), table.names)
