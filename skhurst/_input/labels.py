"""Give results the layout and the labels of input whose time axis was named."""

import sys
from typing import Any

import numpy as np

from .batch import Batch
from .containers import column_names, is_a, is_frame, is_labelled_array, is_pandas, library_of
from .tables import Table, frame_from_columns, renamed

# Attributes of a DataArray that describe the stored numbers, and do not hold for results.
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "actual_range")
_RANGES = ("valid_range", "valid_min", "valid_max")
# Attributes that describe the measured quantity, and hold only if the units are kept.
_QUANTITY = ("units", "standard_name", "long_name")


def series_labels(batch: Batch) -> Any:
    """Return a frame's column labels or pandas row labels for the series, if it has any."""
    X = batch.source
    if batch.columns is not None:
        return X.columns[batch.columns] if is_pandas(X) else batch.names
    return X.index if is_pandas(X) and batch.shape[:1] == (len(X),) else None


def plain_labels(labels: Any) -> np.ndarray | None:
    """Return labels as an array that can be stored.

    Labels of object dtype are converted to text, unless all of them are integers.
    """
    if labels is None:
        return None
    if isinstance(labels, list):
        labels = np.fromiter(labels, dtype=object, count=len(labels))
    if (labels := np.array(labels)).dtype != object or set(map(type, labels)) in ({str}, {int}):
        return labels
    texts = (", ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in labels)
    return np.fromiter(texts, dtype=object, count=len(labels))


def _name_of(series: Any) -> Any:
    is_named = is_a(series, "pandas.Series", "polars.Series") or is_labelled_array(series)
    return series.name if is_named and series.name != "" else None


def axis_labels(batch: Batch) -> list[np.ndarray | None]:
    """Return the input's labels along each axis of the series; None where it has none."""
    X, labels = batch.source, [None] * max(len(batch.shape), 1)
    if type(X) is np.ndarray:
        return [*labels]
    if (ids := batch.ids) is not None:
        return [
            plain_labels(ids if ids.ndim == 1 else list(map(tuple, ids))),
            plain_labels(batch.names),
        ]
    found: list[Any] = [series_labels(batch), *labels[1:]]
    if not batch.shape:
        found = [None if _name_of(X) is None else [X.name]]
    elif is_labelled_array(X):
        time = X.dims[-1 if batch.axis is None else batch.axis]
        found = [X[dim].values if dim in X.coords else None for dim in X.dims if dim != time]
    elif isinstance(X, list | tuple) and len(X) == len(batch) and _name_of(X[0]) is not None:
        found[0] = [k if _name_of(x) is None else x.name for k, x in enumerate(X)]
    return [plain_labels(along) for along in found]


def is_bare_arrow(batch: Batch) -> bool:
    """Is this an Arrow table without a time column?

    Such a table gives arrays as output, as it does in the released versions.
    """
    X = batch.source
    return is_a(X, "pyarrow.Table", "pyarrow.RecordBatch") and (
        batch.columns is None or len(batch.columns) == X.num_columns
    )


def per_series(values: Any, batch: Batch, name: str) -> Any:
    """Label one value for each series: as a Series, a polars row, a DataArray, or by id."""
    X = batch.source
    if batch.ids is not None:
        # If there is only one value for each id, the result was pooled over the columns.
        names = batch.names if values.ndim > 1 else [name]
        return X.labelled(values.reshape(len(values), -1), names)
    if batch.axis is None or not batch.shape:
        return values
    if is_labelled_array(X):
        time = X.dims[batch.axis]
        # A pooled result has fewer dimensions, so the last ones are dropped.
        dims = [dim for dim in X.dims if dim != time][: np.ndim(values)]
        coords = {key: coord for key, coord in X.coords.items() if set(coord.dims) <= set(dims)}
        return type(X)(values, coords, dims, name=name)
    if (labels := series_labels(batch)) is None or np.ndim(values) != 1 or is_bare_arrow(batch):
        return values
    if is_pandas(X):
        return sys.modules["pandas"].Series(values, labels, name=name)
    return renamed(frame_from_columns(values[:, None], library_of(X)), labels)


def in_layout(series: np.ndarray, batch: Batch) -> np.ndarray:
    """Move the time axis of an array of series back to where the input had it."""
    if batch.is_transposed and not isinstance(batch.data, list):
        return np.moveaxis(series, -1, batch.axis or 0)
    return series


def _like_array(X: Any, values: np.ndarray, keeps_units: bool) -> Any:
    """Return a DataArray with the labels of X, without attributes that no longer apply."""
    stale = _PACKING + _RANGES + (() if keeps_units else _QUANTITY)
    attrs = {key: value for key, value in X.attrs.items() if key not in stale}
    return type(X)(values, X.coords, X.dims, X.name, attrs)


def like_source(series: np.ndarray, batch: Batch, kept: slice, keeps_units: bool = True) -> Any:
    """Return series in the input's own container, with the labels of the ``kept`` points."""
    X, values = batch.source, in_layout(series, batch)
    if isinstance(batch.data, list) or is_bare_arrow(batch):
        return values
    if is_labelled_array(X):
        return _like_array(X.isel({X.dims[batch.axis]: kept}), values, keeps_units)
    if is_a(X, "polars.Series") and values.ndim == 1:
        return frame_from_columns([values], "polars")["0"].alias(X.name).to_native()
    if not is_frame(X):
        return type(X)(values, X.index[kept], name=X.name) if is_pandas(X) else values
    if not is_pandas(X):
        if batch.columns is not None:
            return Table(X).with_series(batch.columns, series, kept)
        return renamed(frame_from_columns(values.T, "polars"), column_names(X)[kept])
    if batch.columns is None:
        return type(X)(values, X.index, X.columns[kept])
    times = [k for k in range(X.shape[1]) if k not in batch.columns]
    frame = type(X)(values, X.index[kept], series_labels(batch))
    for position in times:
        frame.insert(position, X.columns[position], X.iloc[kept, position].array)
    return frame
