"""Tables of named results: ``transform``, feature names and ``set_output``."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin

from .._input.batch import Batch
from .._input.labels import series_labels
from .._input.tables import frame_from_columns, renamed
from .declaration import as_worker, declare
from .results import Results
from .series import SeriesEstimator, read, read_new, run


def output_library(transformer: BaseEstimator) -> str:
    """Return "default", "pandas" or "polars", as ``set_output`` or the config says."""
    chosen: Mapping[str, str] = getattr(transformer, "_sklearn_output_config", {})
    library = chosen.get("transform", get_config()["transform_output"])
    if library not in ("default", "pandas", "polars"):
        raise ValueError(f'set_output takes "default", "pandas" or "polars", not {library!r}.')
    return library


def as_table(values: np.ndarray, names: Any, library: str, index: Any) -> Any:
    """Return 2-D output as a table of this library. Only pandas uses ``index``.

    scikit-learn's own wrapper would put a Series' time index on the one-row result,
    and would use the column names of the last fit for input of another shape.
    """
    if library == "default":
        return values
    if library != "pandas":
        return renamed(frame_from_columns(values.T, library), names)
    import pandas

    return pandas.DataFrame(values, index=index, columns=names)


@declare
class SeriesToTable(TransformerMixin, SeriesEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Turns each series into one row of named numbers."""

    def _columns(self) -> dict[str, list[str]]:
        """Map each result that ``transform`` gives to its column names."""
        raise NotImplementedError

    def _names(self, n_channels: int | None) -> np.ndarray:
        names = [name for group in self._columns().values() for name in group]
        if n_channels is not None:
            names = [f"ch{channel}_{name}" for channel in range(n_channels) for name in names]
        return np.array(names, dtype=object)

    def _table(self, results: Results, batch: Batch) -> Any:
        values = np.column_stack([results[name] for name in self._columns()])
        values = values.reshape(*batch.shape[:1] or (1,), -1)
        names = self._names(_n_channels(results, batch))
        return as_table(values, names, output_library(self), series_labels(batch))

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.n_channels_in_ = _n_channels(results, batch)

    def transform(self, X: Any) -> Any:
        """Return one row of estimates per series. No earlier fit is needed.

        Parameters
        ----------
        X : array-like
            Series of any length, in any form that :meth:`fit` takes.

        Returns
        -------
        table : ndarray of shape (n_cases, n_columns)
            The columns of :meth:`get_feature_names_out`, channel by channel for 3-D X.
        """
        worker, batch = read_new(self, X)
        results = run(worker, batch, worker._columns())
        return worker._table(results.warn(batch, type(self).__name__), batch)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Do :meth:`fit` and :meth:`transform` with one pass over the data.

        Parameters
        ----------
        X : array-like
            Series in any form that :meth:`fit` takes.
        y : array-like, default=None
            As in :meth:`fit`.

        Returns
        -------
        table : ndarray of shape (n_cases, n_columns)
            What :meth:`transform` gives.
        """
        worker = as_worker(self)
        batch = read(worker, X)
        return worker._table(self._fit(worker, batch, y), batch)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the column names of :meth:`transform`.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Ignored: the names do not depend on those of the time points.

        Returns
        -------
        names : ndarray of str
            With a prefix ``ch0_``, ``ch1_``, … if the last fit had channels.
        """
        return as_worker(self)._names(getattr(self, "n_channels_in_", None))


def _n_channels(results: Results, batch: Batch) -> int | None:
    shape = batch.shape if results.shape is None else results.shape
    return prod(shape[1:]) if len(shape) > 1 else None
