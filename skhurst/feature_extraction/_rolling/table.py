"""Lay out several columns of features for each series and time."""

from typing import Any

import numpy as np

from ..._base.to_table import as_table
from ..._base.transformers.to_series import numbered
from ..._input import containers
from ..._input.batch import Batch
from ..._input.containers import is_labelled_array, is_pandas, library_of
from ..._input.labels import is_bare_arrow
from ..._input.tables import Table, column_to_library, renamed


def column_names(names: Any, series: list[int] | None, features: np.ndarray) -> np.ndarray:
    """Return the names of the time columns, then of the features of each of the ``series``."""
    places = range(len(names)) if series is None else series
    times = [name for place, name in enumerate(names) if place not in places]
    joined = [f"{names[place]}_{feature}" for place in places for feature in features]
    return np.array(times + joined, dtype=object)


def rolled_table(output: np.ndarray, batch: Batch, features: np.ndarray, library: str) -> Any:
    """Lay out an array of shape (series…, time, features) for the user.

    The result is a table if time runs down the rows, and an array otherwise.
    """
    X, n = batch.source, batch.n_timepoints
    if isinstance(batch.data, list):
        return output
    output = np.moveaxis(output, -2, -2 if batch.axis is None else batch.axis)
    if is_labelled_array(X) and batch.axis is not None and library == "default":
        return type(X)(output, {**X.coords, "feature": features}, (*X.dims, "feature"))
    if batch.shape and (batch.axis != 0 or len(batch.shape) > 1):
        return output
    own, has_columns = library_of(X), batch.axis == 0 and not is_bare_arrow(batch)
    if library == "default" and (
        own == "pandas" or (own in ("polars", "pyarrow") and has_columns)
    ):
        library = own if own != "pyarrow" or batch.shape else library
    given = containers.column_names(X) if batch.columns is not None else numbered(len(batch))
    names = column_names(given, batch.columns, features) if batch.shape else features
    values, index = output.reshape(n, -1), X.index if is_pandas(X) else None
    times = names[: names.size - values.shape[1]]
    table = as_table(values, names[times.size :], library, index)
    if not times.size or library == "default":
        return table
    source = Table(X)
    dates = [source.column(source.names.index(name)) for name in times]
    if own != library:
        dates = [
            column_to_library(c, str(name), library)
            for c, name in zip(dates, times, strict=True)
        ]
    if library == "pandas":
        for place, (name, column) in enumerate(zip(times, dates, strict=True)):
            table.insert(place, name, column.to_native().array)
        return table
    dates = [column.alias(f"time {place}") for place, column in enumerate(dates)]
    frame = Table(table).frame
    return renamed(
        frame.with_columns(*dates).select(*(c.name for c in dates), *frame.columns), names
    )
