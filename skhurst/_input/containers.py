"""Recognise other libraries' containers by their types, without importing any of them."""

import sys
from numbers import Real
from typing import Any

import numpy as np
from narwhals import dependencies
from scipy.sparse import issparse

_ARROW_FRAMES = "pyarrow.Table", "pyarrow.RecordBatch"
_FRAMES = "polars.DataFrame", *_ARROW_FRAMES
_STORED = (
    "h5py.Dataset",
    "zarr.Array",
    "dask.array.Array",
    "netCDF4.Variable",
    "xarray.DataArray",
    "xarray.Variable",
)
_COLLECTIONS = (
    "xarray.Dataset",
    "xarray.DataTree",
    "h5py.Group",
    "zarr.Group",
    "netCDF4.Dataset",
)
_GROUPS = (
    "pandas.api.typing.DataFrameGroupBy",
    "pandas.api.typing.SeriesGroupBy",
    "pandas.api.typing.Resampler",
    "polars.dataframe.group_by.GroupBy",
    "polars.dataframe.group_by.DynamicGroupBy",
    "polars.lazyframe.group_by.LazyGroupBy",
    "pyarrow.TableGroupBy",
)
_RECORDINGS = "mne.io.BaseRaw", "mne.epochs.BaseEpochs", "mne.evoked.Evoked"
# The attributes with which a file declares fill values or scaling, each with the value at which
# it has no effect.
_PACKING = {"_FillValue": np.nan, "missing_value": np.nan, "scale_factor": 1}
# An HDF5 or Zarr array also has a fill value of its own. The default is either 0 or above this
# in absolute value, so any other fill value was chosen on purpose.
_MIN_DEFAULT_FILL = 1e36


def is_a(X: Any, *names: str) -> bool:
    """Is X of one of these types? A library that is not yet imported cannot have made X."""
    for name in names:
        module, _, kind = name.rpartition(".")
        if isinstance(X, getattr(sys.modules.get(module), kind, ())):
            return True
    return False


def library_of(X: Any) -> str:
    return type(X).__module__.partition(".")[0]


def is_pandas(X: Any) -> bool:
    """Is X a frame or a Series with an index?"""
    return type(X) is not np.ndarray and (
        dependencies.is_pandas_like_dataframe(X) or dependencies.is_pandas_like_series(X)
    )


def is_frame(X: Any) -> bool:
    return type(X) is not np.ndarray and (
        dependencies.is_pandas_like_dataframe(X) or is_a(X, *_FRAMES)
    )


def is_labelled_array(X: Any) -> bool:
    return is_a(X, "xarray.DataArray")


def is_stored(X: Any) -> bool:
    """Is X an array that may be on disk, or is yet to be computed?"""
    return is_a(X, *_STORED)


def column_names(frame: Any) -> Any:
    return frame.column_names if is_a(frame, *_ARROW_FRAMES) else frame.columns


def has_string_columns(X: Any) -> bool:
    return is_frame(X) and all(isinstance(name, str) for name in column_names(X))


def dimension_names(X: Any) -> tuple[Any, ...]:
    if is_a(X, "netCDF4.Variable"):
        return X.dimensions
    return X.dims if is_a(X, "xarray.DataArray", "xarray.Variable") else ()


def loaded(array: Any, key: Any = Ellipsis) -> np.ndarray:
    """Read a part of a stored array, with any mask that it has."""
    part = array[key]
    return np.asanyarray(part.compute() if is_a(part, "dask.array.Array") else part)


def packing_of(array: Any) -> dict[str, float]:
    """Return the fill values and scale factors that an array declares but has not applied."""
    if is_a(array, "netCDF4.Variable"):
        applied = {
            "scale_factor": array.scale,
            "_FillValue": array.mask,
            "missing_value": array.mask,
        }
        stated = {
            key: array.getncattr(key) for key in array.ncattrs() if not applied.get(key, True)
        }
    else:
        stated = getattr(array, "attrs", {})
    if is_a(array, "h5py.Dataset", "zarr.Array"):
        own = array.fillvalue if is_a(array, "h5py.Dataset") else array.fill_value
        if isinstance(own, Real) and 0 < abs(float(own)) < _MIN_DEFAULT_FILL:
            stated = {"_FillValue": own, **stated}
    found = {key: np.ravel(stated[key])[0] for key in _PACKING if np.size(stated.get(key, ()))}
    return {
        key: float(value)
        for key, value in found.items()
        if isinstance(value, Real) and not np.isnan(float(value)) and value != _PACKING[key]
    }


def what_to_call(X: Any) -> str | None:
    """Return advice on converting an object that holds series in a form we cannot read."""
    if issparse(X):
        return "It is sparse, but series must be dense: pass X.toarray()"
    if is_a(X, *_GROUPS):
        return (
            "Pass the table itself, as in estimate_hurst(table, by=the id column), or estimate "
            "each group with X[column].apply(estimate_hurst) (polars: X.map_groups(…))"
        )
    if is_a(X, "polars.LazyFrame"):
        return "Pass X.collect()"
    if is_a(X, "dask.dataframe.DataFrame", "dask.dataframe.Series") or (
        is_a(X, "dask.array.Array") and np.isnan(X.size)
    ):
        return "Pass X.compute()"
    if is_a(X, *_RECORDINGS):
        return 'Pass X.get_data(), with sampling_rate=X.info["sfreq"] for scales in seconds'
    return 'Pass one of its arrays, as X["name"]' if is_a(X, *_COLLECTIONS) else None
