"""Lay out several columns of features for each series and time."""

from importlib import import_module
from typing import Any

import numpy as np

from .._base.to_series import numbered
from .._base.to_table import as_table
from .._input.batch import Batch
from .._input.frames import is_pandas


def column_names(names: Any, series: list[int] | None, features: np.ndarray) -> np.ndarray:
    """Return the columns that tell the time, then the features of those that are ``series``."""
    places = range(len(names)) if series is None else series
    times = [name for place, name in enumerate(names) if place not in places]
    joined = [f"{names[place]}_{feature}" for place in places for feature in features]
    return np.array(times + joined, dtype=object)


def rolled_table(output: np.ndarray, batch: Batch, features: np.ndarray, library: str) -> Any:
    """Return (series…, time, features) as a table if time is the rows, and else as an array."""
    X, n = batch.source, batch.n_timepoints
    if isinstance(batch.data, list):
        return output
    output = np.moveaxis(output, -2, -2 if batch.axis is None else batch.axis)
    if hasattr(X, "coords") and batch.axis is not None and library == "default":
        return type(X)(output, {**X.coords, "feature": features}, (*X.dims, "feature"))
    if batch.shape and (batch.axis != 0 or len(batch.shape) > 1):
        return output
    own = type(X).__module__.partition(".")[0]
    if library == "default" and (own == "pandas" or (own == "polars" and batch.axis == 0)):
        library = own
    given = X.columns if batch.columns is not None else numbered(len(batch))
    names = column_names(given, batch.columns, features) if batch.shape else features
    values, index = output.reshape(n, -1), X.index if is_pandas(X) else None
    times = names[: names.size - values.shape[1]]
    table = as_table(values, names[times.size :], library, index)
    if not times.size or library == "default":
        return table
    if library == "pandas":
        for place, name in enumerate(times):
            table.insert(place, name, X[name].array if own == library else X[name].to_numpy())
        return table
    polars = import_module("polars")
    dates = X.select(*times) if own == library else polars.from_pandas(X[list(times)])
    return dates.hstack(table)
