"""Convert any accepted input to a batch of series, with time as the last axis."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from sklearn.utils import check_array

from ..exceptions import DoubtfulEstimateWarning
from .batch import Batch, Stored, as_float
from .blank_rows import without_blank_rows
from .cells import as_numbers, holds_series, is_missing, is_sequence
from .containers import (
    column_names,
    dimension_names,
    is_frame,
    is_labelled_array,
    is_pandas,
    is_stored,
    library_of,
    loaded,
    packing_of,
    what_to_call,
)
from .long_tables import read_long
from .orientation import check_orientation
from .parameters import check, either, instance, integer
from .tables import Table
from .time.checks import check_stamps
from .time.resolver import time_of_coordinate, time_of_index
from .time.stamps import Time
from .warn import warn
from .wide_tables import check_index, read_down

TimeAxis = int | str | None
TIME_AXIS = either(None, integer(-64, 63), instance(str, "a dimension's name"))

# The most Series in a list whose time stamps are checked, as a check takes longer than most
# fits.
_MAX_SERIES_CHECKED = 50
_CURE_FOR_DATE_COLUMN = "If time runs down the rows, pass time_axis=0; if not, drop that column"


def _warn_if_packed(array: Any, where: str) -> None:
    if packing := packing_of(array):
        stated = ", ".join(f"{key}={value:g}" for key, value in packing.items())
        warn(
            f"{where} has {stated}, which its library has not applied, so fill values count as "
            "data and sigma_ is in packed units. Open the file with xarray or netCDF4 and "
            "their defaults, or load the array and set those values to NaN.",
            DoubtfulEstimateWarning,
        )


def _as_array(X: Any) -> np.ndarray:
    """Return X as an array. A list of sequences becomes a 1-D array of objects."""
    if not isinstance(X, list | tuple):
        return X if isinstance(X, np.ma.MaskedArray) else np.asarray(X)
    if not (X and any(map(is_sequence, (X[0], X[-1])))):
        values = np.asarray(X, dtype=object)
        return values.astype(float) if set(map(type, X)) == {float} else values
    return np.fromiter(X, dtype=object, count=len(X))


def _axis(time_axis: int | str, ndim: int, names: Sequence[Any] = ()) -> int:
    """Return the position of the time axis. For 1-D input it is 0, whatever was passed."""
    if time_axis in names:
        return list(names).index(time_axis)
    if ndim > 1:
        check(
            "time_axis",
            time_axis,
            integer(-ndim, ndim - 1),
            *(n for n in names if isinstance(n, str)),
        )
    return int(time_axis) % ndim if ndim > 1 else 0


def _from_cells(cells: np.ndarray, stack: bool, time_axis: TimeAxis) -> Batch:
    """Read an array whose cells are series, or cases with several channels."""
    for position, cell in enumerate(cells.flat):
        if not (is_sequence(cell) or is_missing(cell) or cell != cell):
            raise ValueError(
                f"X mixes series with single values (item {position} is {cell!r}). "
                "Pass numbers only, for one series, or sequences only."
            )
    parts = [
        _read(cell if is_sequence(cell) else [], f"Series {position} of X")
        for position, cell in enumerate(cells.flat)
    ]
    ndim = cells.ndim + len(parts[0].shape) + 1
    axis = ndim - 1 if time_axis is None else _axis(time_axis, ndim)
    series: list[Any] = [_in_memory(part) for part in parts]
    if cells.ndim <= axis < ndim - 1 and all(
        np.ndim(case) == ndim - cells.ndim for case in series
    ):
        series = [np.moveaxis(case, axis - cells.ndim, -1) for case in series]
        parts = [Batch(case, case.shape[:-1]) for case in series]
    if len({part.shape for part in parts}) > 1:
        raise ValueError(
            "The items of X must all be series, or all be (n_channels, n_timepoints) with the "
            "same channels. If they are (n_timepoints, n_channels), pass time_axis=1."
        )
    shape = cells.shape + parts[0].shape
    series = [row for part in parts for row in (part.series() if part.shape else [part.data])]
    if len(set(map(len, series))) == 1 and (stack or axis < cells.ndim):
        values = np.stack([as_float(row) for row in series]).reshape(*shape, -1)
        values = np.moveaxis(values, axis, -1) if axis < cells.ndim else values
        return Batch(values, values.shape[:-1], axis=axis)
    if axis < cells.ndim:
        raise ValueError(
            f"X holds series of unequal length, so time_axis cannot be {time_axis}."
        )
    return Batch(series, shape, axis=axis)


def _in_memory(part: Batch) -> Any:
    return (
        part.data.box([slice(None)] * len(part.data.shape))
        if isinstance(part.data, Stored)
        else part.data
    )


def _read(X: Any, where: str, time_axis: TimeAxis = None) -> Batch:
    if type(X) is not np.ndarray:
        if cure := what_to_call(X):
            raise TypeError(f"{where} is a {type(X).__name__} of {library_of(X)}. {cure}.")
        if is_stored(X):
            _warn_if_packed(X, where)
            if X.ndim > 1 and np.dtype(X.dtype).kind in "biuf":
                axis = _axis(-1 if time_axis is None else time_axis, X.ndim, dimension_names(X))
                stored = Stored(X, axis)
                return Batch(stored, stored.shape[:-1], axis=axis)
            X = loaded(X)
    values = Table(X).values(_CURE_FOR_DATE_COLUMN) if is_frame(X) else _as_array(X)
    if values.ndim == 0:
        raise TypeError(
            f"{where} must be a series or a batch of series, not {type(X).__name__}. "
            "Pass an array, a list or a data frame."
        )
    if holds_series(values):
        return _from_cells(values, isinstance(X, Sequence), time_axis)
    values, axis = as_numbers(values, where), values.ndim - 1
    if time_axis is not None:
        values = np.moveaxis(values, axis := _axis(time_axis, values.ndim), -1)
    return Batch(values, values.shape[:-1], axis=axis)


def _read_frame(frame: Any, time_axis: int | str, even: bool, day_order: str | None) -> Batch:
    """Read a frame whose time axis is given by number, or by its index's or column's name."""
    down = ["index", *(frame.index.names if is_pandas(frame) else ())]
    if isinstance(time_axis, str) and time_axis in [*down, *column_names(frame)]:
        batch = read_down(frame, time_axis, even, day_order)
    elif _axis(time_axis, 2, ["index", "columns"]) == 0:
        batch = read_down(frame, None, even, day_order)
    else:
        return _read(frame, "X", -1)
    batch.axis = 0
    return batch


def _checked_time(X: Any, batch: Batch, even: bool, day_order: str | None) -> Time | None:
    """Return the time along the last axis of a pandas or xarray object."""
    time = None
    if is_labelled_array(X):
        if time := time_of_coordinate(X, X.dims[batch.axis]):
            check_stamps(time, "xarray", even)
    elif is_pandas(X) and not batch.shape:
        time = time_of_index(X.index)
        check_index(time := time and time.in_order(day_order), X.index, even)
    elif is_pandas(X) and len(batch.shape) == X.ndim - 1:
        # pandas numbers the columns 0, 1, … by default, so these numbers are not used as times:
        # they cannot show whether one frame continues another.
        if (time := time_of_index(X.columns)) is None or time.numbers_rows:
            return None
        check_stamps(time, "pandas", even)
    return time


def _check_each_series(X: Sequence[Any]) -> None:
    """Check the stamps of some pandas Series in a list, up to the first fault."""
    for item in X[:: len(X) // _MAX_SERIES_CHECKED + 1]:
        is_series = is_pandas(item) and not is_frame(item)
        if is_series and not check_index(time_of_index(item.index), item.index, True):
            return


def as_batch(
    X: Any,
    time_axis: TimeAxis = None,
    even: bool = True,
    by: Any = None,
    skips_blanks: bool = False,
    day_order: str | None = None,
) -> Batch:
    """Validate X and return it as a batch, without copying a numeric array.

    ``even`` means that the method assumes evenly spaced times, and ``by`` names the ids of a
    long table. For ``skips_blanks``, see ``without_blank_rows``.
    ``day_order`` says how to read text dates whose day and month could be swapped.
    """
    if time_axis is not None:
        check("time_axis", time_axis, TIME_AXIS)
    if by is not None:
        return read_long(X, by, time_axis if isinstance(time_axis, str) else None).batch()
    if time_axis is not None and is_frame(X):
        batch = _read_frame(X, time_axis, even, day_order)
    else:
        batch = _read(X, "X", time_axis)
    batch.source = X
    if even and isinstance(X, list | tuple) and batch.shape:
        _check_each_series(X)
    if not isinstance(batch.data, list):
        _refuse_empty(batch.data.shape, time_axis)
        if batch.columns is None and type(X) is not np.ndarray:
            batch.time = _checked_time(X, batch, even, day_order)
        batch = without_blank_rows(batch, time_axis is not None, skips_blanks)
    if time_axis is None:
        batch.axis = None
        check_orientation(X, batch)
    return batch


def _refuse_empty(shape: tuple[int, ...], time_axis: TimeAxis) -> None:
    if not prod(shape):
        try:  # Include scikit-learn's own message, which its users and its checks expect.
            check_array(np.empty((prod(shape[:-1]), shape[-1])))
        except ValueError as error:
            raise ValueError(f"X is empty: pass at least one series. {error}") from None
    if len(shape) > 1 and shape[-1] == 1 and time_axis is None:
        raise ValueError(
            f"X has shape {shape}: one point per series (n_features=1), as time is the last "
            f"axis. Pass time_axis={int(np.argmax(shape))}, or a single series as 1-D. For "
            "series stacked under ids, use estimate_hurst(X, by=…) or preprocessing.as_panel."
        )


def as_single(x: Any, time_axis: TimeAxis = None) -> Batch:
    """Read input that must be one series."""
    batch = as_batch(x, time_axis)
    if len(batch) != 1:
        raise ValueError(f"x holds {len(batch)} series, but this takes one. Pass x as 1-D.")
    return batch


def as_series(x: Any, time_axis: TimeAxis = None) -> np.ndarray:
    """Return the float64 values of input that must be one series."""
    return next(as_single(x, time_axis).series())


def trimmed(series: np.ndarray) -> np.ndarray:
    """Return one series without the NaN at its ends. An all-NaN series is unchanged."""
    seen = np.flatnonzero(~np.isnan(series))
    return series[seen[0] : seen[-1] + 1] if seen.size else series
