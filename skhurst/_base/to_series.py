"""The base of the transformers that turn each series into another series."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any, ClassVar

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.exceptions import NotFittedError

from .batch import Batch
from .declaration import declare, settled
from .execution import run_chunks
from .frames import has_string_columns, is_frame, is_pandas
from .input import as_batch
from .labels import in_column_transformer, in_layout, like_source, series_labels
from .results import Results
from .rows import trim
from .series import SeriesEstimator, read_new, time_axis_of
from .to_table import as_table, output_library

RowMap = Callable[[np.ndarray, Results], np.ndarray]


@declare
class SeriesToSeries(TransformerMixin, SeriesEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A stateless map from series to series that keeps padding where it was."""

    _takes_infinity: ClassVar[bool] = False  # or else one costs a series its whole result
    # Whether a noise stays a noise of the same length, and a path a path.
    _keeps_kind: ClassVar[bool] = False
    _own_chunks: ClassVar[bool] = False  # whether ``_map`` itself puts the workers to use

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        """Map rows of one length, without padding; reject some through ``results``."""
        raise NotImplementedError

    def _map_nested(self, values: np.ndarray, results: Results) -> np.ndarray:
        """Map rows as a step inside another estimator, which never calls ``fit``."""
        return self._map(values, results)

    def _kept(self, n: int) -> slice:
        """Return the input's time points whose labels the output carries."""
        return slice(None)

    def _library(self, X: Any) -> str:
        return output_library(self)

    def _fit(self, worker: Any, batch: Batch, y: Any) -> Results:
        """Return no results, or under "series" the output, if fitting has made it anyway."""
        self._store(nothing := Results(0, {}), batch)
        return nothing

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.time_down_rows_ = batch.axis == 0 or (not batch.shape and in_column_transformer())
        if self.time_down_rows_ and not batch.shape:
            self.n_features_in_ = 1

    def _parts(self, batch: Batch) -> Iterator[tuple[np.ndarray | None, "SeriesToSeries"]]:
        """Yield rows of this batch (None for all) with the worker that suits them."""
        yield None, self

    def _alignment(self, n: int) -> int:
        """Return the multiple of the time axis at which ``_map`` wants each row to start."""
        return self._kept(n).step or 1

    def _labels(self, n: int, names: Any) -> Any:
        if names is None:
            names = np.array([f"x{t}" for t in range(n)], dtype=object)
        return names[self._kept(n)]

    def _input_names(self, X: Any, n: int) -> Any:
        """Return a frame's own labels, unless scikit-learn's rule gives those of the fit."""
        as_fitted = getattr(self, "n_features_in_", None) == n
        fitted = getattr(self, "feature_names_in_", None) if as_fitted else None
        if not is_frame(X) or (as_fitted and fitted is None and has_string_columns(X)):
            return fitted
        return X.columns

    def _wrap(self, output: np.ndarray, batch: Batch) -> Any:
        kept = self._kept(batch.n_timepoints)
        if (batch.axis == 0 or not batch.shape) and in_column_transformer():
            whole = np.full((*batch.shape, batch.n_timepoints), np.nan)
            whole[..., kept] = output
            table = self._as_given(whole, replace(batch, axis=0), slice(None))
            if batch.shape:
                return table
            return table.to_frame() if hasattr(table, "to_frame") else table[:, None]
        return (
            self._by_request(output, batch)
            if batch.axis is None
            else self._as_given(output, batch, kept)
        )

    def _as_given(self, output: np.ndarray, batch: Batch, kept: slice) -> Any:
        """Return the output like the input; a table in the library of ``set_output``."""
        given, library = like_source(output, batch, kept), output_library(self)
        if (
            library == "default"
            or np.ndim(given) != 2
            or type(given).__module__.startswith(library)
        ):
            return given
        if not batch.is_transposed:
            return self._by_request(output, batch)
        if is_frame(given):
            return import_module(library).DataFrame(
                {str(c): np.asarray(given[c]) for c in given.columns}
            )
        return as_table(output.T, [f"x{k}" for k in range(len(batch))], library, None)

    def _by_request(self, output: np.ndarray, batch: Batch) -> Any:
        """Return an array, unless ``set_output`` asks for labels."""
        library = self._library(X := batch.source)
        if library == "default" or len(batch.shape) > 1:
            return output
        if output.ndim == 2:
            names = self._input_names(X, batch.n_timepoints)
            return as_table(
                output, self._labels(batch.n_timepoints, names), library, series_labels(batch)
            )
        if library == "polars" or not is_pandas(X):
            return output
        import pandas

        index = X.index if batch.shape else X.index[self._kept(len(X))]
        return pandas.Series(output, index=index, name=None if is_frame(X) else X.name)

    def transform(self, X: Any) -> Any:
        """Transform each series. No earlier fit is needed.

        Parameters
        ----------
        X : array-like
            Series of any length, in any form that :meth:`fit` takes.

        Returns
        -------
        series : ndarray
            Laid out like X; an object array of series if their lengths differ.
        """
        worker, batch = read_new(self, X)
        return self._wrap(map_batch(worker, batch), batch)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit to X and return :meth:`transform` of it.

        Parameters
        ----------
        X : array-like
            Series in any form that :meth:`fit` takes.
        y : None
            Ignored.

        Returns
        -------
        series : ndarray
            What :meth:`transform` gives.
        """
        worker = settled(self)
        batch = as_batch(X, time_axis_of(worker))
        if "series" in (results := self._fit(worker, batch, y)):
            return self._wrap(results.shaped("series", batch.shape), batch)
        return self._wrap(map_batch(worker, batch), batch)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the time points that the output keeps, or of its series.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the input's time points; by default those seen in the last fit.

        Returns
        -------
        names : ndarray of str
            One name per output column.
        """
        if input_features is None:
            input_features = getattr(self, "feature_names_in_", None)
        if getattr(self, "time_down_rows_", False):  # the columns are series, and all stay
            names = [f"x{k}" for k in range(self.n_features_in_)]
            return np.array(names if input_features is None else input_features, dtype=object)
        if input_features is not None:
            return self._labels(len(input_features), np.array(input_features, dtype=object))
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError("The length is unknown: call fit, or pass input_features.")
        return self._labels(self.n_features_in_, None)


def _mapped_chunks(
    worker: SeriesToSeries, batch: Batch, growth: int | None
) -> Iterator[tuple[np.ndarray, Results]]:
    owner = None if worker._own_chunks else worker
    for chosen, suited in worker._parts(batch):
        some = batch if chosen is None else Batch(list(batch.series(chosen)), chosen.shape)
        for rows, part in run_chunks(
            partial(map_chunk, suited, growth=growth), some, None, owner
        ):
            yield rows if chosen is None else chosen[rows], part


def map_batch(worker: SeriesToSeries, batch: Batch, growth: int | None = None) -> np.ndarray:
    """Return the mapped series, laid out like the batch, and warn of those that failed."""
    notes, output = Results(len(batch), {}), np.empty(len(batch), dtype=object)
    for rows, part in _mapped_chunks(worker, batch, growth):
        notes.insert(rows, part)
        if isinstance(batch.data, list):
            output[rows] = np.fromiter(part["series"], dtype=object, count=rows.size)
            continue
        if output.ndim == 1:
            output = np.empty((len(batch), part["series"].shape[1]))
        output[rows] = part["series"]
    notes.warn(batch, type(worker).__name__)
    return output.reshape(batch.shape + output.shape[1:])


def map_back(estimator: SeriesToSeries, X: Any, growth: int) -> Any:
    """Return the inverse map of a user's input, which makes each series ``growth`` longer."""
    worker = settled(estimator)
    batch = as_batch(X, time_axis_of(worker))
    output = map_batch(worker, batch, growth)
    if growth or batch.axis is None:  # a longer series has a point without a label
        return in_layout(output, batch)
    return like_source(output, batch, slice(None))


def map_chunk(
    worker: SeriesToSeries, chunk: np.ndarray, growth: int | None = None, nested: bool = False
) -> Results:
    """Return the mapped rows as "series"; with a ``growth`` in points, the inverse map's."""
    n = chunk.shape[1]
    kept = range(n)[worker._kept(n)] if growth is None else range(n + growth)
    forward: RowMap = worker._map_nested if nested else worker._map
    row_map: RowMap = forward if growth is None else worker._unmap
    results = Results(len(chunk), {"series": np.full(len(kept), np.nan)})
    for rows, starts, values in trim(
        chunk, results, worker._takes_infinity, worker._alignment(max(n, 1))
    ):
        part = Results(rows.size, {"sound": False}).update(sound=True)
        mapped = row_map(values, part)
        mapped[~part["sound"]] = np.nan
        results.insert(rows, part.move(starts))
        if mapped.shape[1] == len(kept):
            results["series"][rows] = mapped
        else:
            columns = (starts // kept.step)[:, None] + np.arange(mapped.shape[1])
            results["series"][rows[:, None], columns] = mapped
    return results
