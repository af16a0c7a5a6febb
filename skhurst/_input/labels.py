"""Give results the layout and the labels of input whose time axis was named."""

import sys
from typing import Any

import numpy as np

from .batch import Batch
from .frames import is_frame, is_pandas
from .messages import LIBRARIES


def series_labels(batch: Batch) -> Any:
    """Return the pandas labels of the series, if the input has them."""
    X = batch.source
    if batch.columns is not None:
        return (
            X.columns[batch.columns] if is_pandas(X) else [X.columns[k] for k in batch.columns]
        )
    return X.index if is_pandas(X) and batch.shape[:1] == (len(X),) else None


def per_series(values: Any, batch: Batch, name: str) -> Any:
    """Label one value for each series: as a Series, a polars row, or a DataArray."""
    X = batch.source
    if batch.axis is None or not batch.shape:
        return values
    if hasattr(X, "coords"):
        time = X.dims[batch.axis]
        dims = [dim for dim in X.dims if dim != time][: np.ndim(values)]  # less any pooled one
        coords = {key: coord for key, coord in X.coords.items() if set(coord.dims) <= set(dims)}
        return type(X)(values, coords, dims, name=name)
    if (labels := series_labels(batch)) is None or len(batch.shape) > 1:
        return values
    if is_pandas(X):
        return sys.modules["pandas"].Series(values, labels, name=name)
    return type(X)({label: [value] for label, value in zip(labels, values, strict=True)})


def in_layout(series: np.ndarray, batch: Batch) -> np.ndarray:
    """Move the time axis of an array of series back to where the input had it."""
    if batch.is_transposed and not isinstance(batch.data, list):
        return np.moveaxis(series, -1, batch.axis or 0)
    return series


def like_source(series: np.ndarray, batch: Batch, kept: slice) -> Any:
    """Return series in the input's own container, with the labels of the ``kept`` points."""
    X, values = batch.source, in_layout(series, batch)
    if isinstance(batch.data, list):
        return values
    if hasattr(X, "coords"):
        return X.isel({X.dims[batch.axis]: kept}).copy(data=values)
    if not is_frame(X):
        if is_pandas(X):
            return type(X)(values, X.index[kept], name=X.name)
        return (
            type(X)(X.name, values) if hasattr(X, "to_frame") and values.ndim == 1 else values
        )
    if batch.columns is None:
        if is_pandas(X):
            return type(X)(values, X.index, X.columns[kept])
        return type(X)(values, schema=X.columns[kept], orient="row")
    times = [k for k in range(X.shape[1]) if k not in batch.columns]
    if not is_pandas(X):
        return X[kept].with_columns(**dict(zip(series_labels(batch), series, strict=True)))
    frame = type(X)(values, X.index[kept], series_labels(batch))
    for position in times:
        frame.insert(position, X.columns[position], X.iloc[kept, position].array)
    return frame


def in_column_transformer(batch: Batch) -> bool:
    """Is a ColumnTransformer waiting for these series, as columns?

    Two released calls give no other sign: one with neither a ``y`` nor ``set_output``, and one
    on a column named without brackets, which comes as 1-D yet must go back as a table. In
    another process the caller cannot be seen, and the ColumnTransformer raises an error.
    """
    if batch.axis != 0 and batch.shape:
        return False
    frame: Any = sys._getframe()
    while frame:
        module = frame.f_globals.get("__name__", "")
        if module == "sklearn.compose._column_transformer":
            return True
        if batch.axis is None and not module.startswith(LIBRARIES):
            return False  # the user's own function, which may call us on anything
        frame = frame.f_back
    return False
