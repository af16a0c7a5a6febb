"""The base of the transformers that turn each series into another series."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.exceptions import NotFittedError

from ..._input.batch import Batch
from ..._input.blank_rows import mark_blank_rows
from ..._input.containers import (
    column_names,
    has_string_columns,
    is_frame,
    is_pandas,
    library_of,
)
from ..._input.labels import like_source, series_labels
from ..._input.tables import frame_to_library
from ..._input.warn import warn
from ...exceptions import LookAheadWarning
from ..declaration import as_worker, declare
from ..execution import run_chunks
from ..results import Results
from ..rows import trim
from ..series import SeriesEstimator, read, read_new
from ..to_table import as_table, output_library
from .column_transformer import in_column_transformer

RowMap = Callable[[np.ndarray, Results], np.ndarray]
EVERY_POINT = slice(None)


def has_target_for_each_point(batch: Batch, y: Any) -> bool:
    """Return whether ``y`` is the target of a model whose samples are the time points."""
    if y is None or (batch.shape and batch.axis != 0) or isinstance(batch.data, list):
        return False
    n_rows = (batch.whole[0] if batch.whole else batch).n_timepoints
    return np.shape(y if hasattr(y, "shape") else np.asarray(y, object))[:1] == (n_rows,)


@declare
class SeriesToSeries(TransformerMixin, SeriesEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A stateless map from series to series that keeps padding where it was."""

    # Whether ``_map`` accepts infinite values. If not, a series with one becomes all NaN.
    _takes_infinity: ClassVar[bool] = False
    # Whether a noise stays a noise of the same length, and a path a path.
    _keeps_kind: ClassVar[bool] = False
    _keeps_units: ClassVar[bool] = True
    _parallelises_itself: ClassVar[bool] = False  # whether ``_map`` starts its own workers

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        """Transform unpadded rows of one length, and record any failures in ``results``."""
        raise NotImplementedError

    def _map_nested(self, values: np.ndarray, results: Results) -> np.ndarray:
        """Map rows as a step inside another estimator, which never calls ``fit``."""
        return self._map(values, results)

    def _kept(self, n: int) -> slice:
        """Return the slice of the input's time points that the output corresponds to."""
        return EVERY_POINT

    def _keeps_rows(self, batch: Batch | None) -> bool:
        """Return whether to put NaN at the points that ``_kept`` drops.

        With a ``batch`` of None, return whether that is done for every input.
        """
        return False

    def _for_caller(self, batch: Batch, has_targets: bool | None = None) -> Batch:
        """Mark the batch if a ColumnTransformer needs its output in a different shape."""
        if not batch.shape:
            batch.for_column_transformer = in_column_transformer(batch, type(self).__name__)
        return batch

    def _point_shape(self) -> tuple[int, ...]:
        """Return the shape of the output at one time point."""
        return ()

    def _leak(self) -> str | None:
        """Return the cause and the cure of look-ahead bias, or None if the step has none."""
        return (
            "it looks ahead, as each value depends on later points too. Put it inside a "
            f"rolling window, as in RollingHurst(make_pipeline({type(self).__name__}(), "
            "Whittle())), or use a causal step, such as Difference or FractionalDifference"
        )

    def _library(self, X: Any) -> str:
        return output_library(self)

    def _fit(self, worker: Any, batch: Batch, y: Any) -> Results:
        if has_target_for_each_point(batch, y) and (leak := self._leak()):
            warn(
                f"{type(self).__name__} was given a y for each time point, but {leak}. Until "
                "then, the scores of a model of y are not to be trusted.",
                LookAheadWarning,
            )
        return self._analyse(worker, batch)

    def _analyse(self, worker: Any, batch: Batch) -> Results:
        """Store what is learned. If that also yields the output, return it as "series"."""
        self._store(nothing := Results(0, {}), batch)
        return nothing

    def _map_fitted(self, worker: Any, batch: Batch, fitted: Results) -> np.ndarray:
        """Return the output for the batch of the fit, reusing it if the fit computed it."""
        made = "series" in fitted
        return fitted.shaped("series", batch.shape) if made else map_batch(worker, batch)

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.time_down_rows_ = batch.axis == 0 or batch.for_column_transformer
        if self.time_down_rows_ and not batch.shape:
            self.n_features_in_ = 1

    def _parts(self, batch: Batch) -> Iterator[tuple[np.ndarray | None, "SeriesToSeries"]]:
        """Yield groups of rows (None for all rows), each with the worker that transforms it."""
        yield None, self

    def _alignment(self, n: int) -> int:
        """Return k such that ``_map`` needs each row to start at a multiple of k points."""
        return self._kept(n).step or 1

    def _input_names(self, X: Any, n: int) -> Any:
        """Return the column names of X, or the names from ``fit`` if scikit-learn would."""
        as_fitted = getattr(self, "n_features_in_", None) == n
        fitted = getattr(self, "feature_names_in_", None) if as_fitted else None
        if not is_frame(X) or (as_fitted and fitted is None and has_string_columns(X)):
            return fitted
        return column_names(X)

    def _transform(self, worker: Any, batch: Batch) -> Any:
        return self._wrap(map_batch(worker, batch), batch, self._kept(batch.n_timepoints))

    def _wrap(self, output: np.ndarray, batch: Batch, kept: slice) -> Any:
        """Return the values at the ``kept`` points in the container that the caller expects."""
        keeps_rows = kept != EVERY_POINT and self._keeps_rows(batch)
        if batch.whole:  # blank rows go back in, unless this step drops rows itself
            keeps_rows |= self._kept(batch.n_timepoints) == EVERY_POINT
            whole, rows = batch.whole
            points = range(whole.n_timepoints)[rows][kept]
            batch, kept = (
                replace(whole, axis=batch.axis),
                slice(points.start, None, points.step),
            )
        if not keeps_rows:
            return self._lay_out(output, batch, kept)
        every_row = self._lay_out(_at_every_point(output, batch, kept), batch, EVERY_POINT)
        return mark_blank_rows(every_row, kept.step or 1)

    def _lay_out(self, output: np.ndarray, batch: Batch, kept: slice) -> Any:
        if not batch.shape and batch.for_column_transformer:
            column = self._like_input(output, replace(batch, axis=0), kept)
            return column.to_frame() if hasattr(column, "to_frame") else column[:, None]
        return (self._array_or_table if batch.axis is None else self._like_input)(
            output, batch, kept
        )

    def _like_input(self, output: np.ndarray, batch: Batch, kept: slice) -> Any:
        """Return the output in the input's form; ``set_output`` chooses a table's library."""
        given, library = (
            like_source(output, batch, kept, self._keeps_units),
            output_library(self),
        )
        if library == "default" or len(np.shape(given)) != 2 or library_of(given) == library:
            return given
        if not batch.is_transposed:
            return self._array_or_table(output, batch, kept)
        if is_frame(given):
            return frame_to_library(given, library)
        return as_table(output.T, numbered(len(batch)), library, None)

    def _array_or_table(self, output: np.ndarray, batch: Batch, kept: slice) -> Any:
        """Return an array, unless ``set_output`` asks for labels."""
        library = self._library(X := batch.source)
        if library == "default" or len(batch.shape) > 1:
            return output
        if output.ndim == 2:
            names = self._input_names(X, batch.n_timepoints)
            names = numbered(batch.n_timepoints) if names is None else names
            return as_table(output, names[kept], library, series_labels(batch))
        if library == "polars" or not is_pandas(X):
            return output
        import pandas

        index = X.index if batch.shape else X.index[kept]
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
        return self._transform(worker, self._for_caller(batch))

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit to X and return :meth:`transform` of it.

        Parameters
        ----------
        X : array-like
            Series in any form that :meth:`fit` takes.
        y : array-like, default=None
            Only its length is used. One target for each time point means that a model follows,
            so the rows must stay aligned with y and must not depend on later points.

        Returns
        -------
        series : ndarray
            What :meth:`transform` gives.
        """
        worker = as_worker(self)
        batch = read(worker, X)
        self._for_caller(batch, has_target_for_each_point(batch, y))
        output = self._map_fitted(worker, batch, self._fit(worker, batch, y))
        return self._wrap(output, batch, self._kept(batch.n_timepoints))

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
        if input_features is None and not hasattr(self, "n_features_in_"):
            raise NotFittedError("The length is unknown: call fit, or pass input_features.")
        names = numbered(self.n_features_in_) if input_features is None else input_features
        names = np.array(names, dtype=object)
        # If time runs down the rows, the columns are series, and all of them are kept.
        if getattr(self, "time_down_rows_", False) or self._keeps_rows(None):
            return names
        return names[self._kept(names.size)]


def numbered(count: int) -> np.ndarray:
    return np.array([f"x{k}" for k in range(count)], dtype=object)


def _at_every_point(output: np.ndarray, batch: Batch, kept: slice) -> np.ndarray:
    def spread(values: np.ndarray, n: int) -> np.ndarray:
        axis = 0 if isinstance(batch.data, list) else len(batch.shape)
        whole = np.full((*values.shape[:axis], n, *values.shape[axis + 1 :]), np.nan)
        whole[(EVERY_POINT,) * axis + (kept,)] = values
        return whole

    if not isinstance(batch.data, list):
        return spread(output, batch.n_timepoints)
    series = map(spread, output.flat, map(len, batch.data))
    return np.fromiter(series, dtype=object, count=output.size).reshape(output.shape)


def _mapped_chunks(
    worker: SeriesToSeries, batch: Batch, growth: int | None, n_past: int
) -> Iterator[tuple[np.ndarray, Results]]:
    owner = None if worker._parallelises_itself else worker
    for chosen, part_worker in worker._parts(batch):
        some = batch if chosen is None else Batch(list(batch.series(chosen)), chosen.shape)
        for rows, part in run_chunks(
            partial(map_chunk, part_worker, growth=growth, n_past=n_past),
            some,
            None,
            owner,
            worker.verbose,
        ):
            yield rows if chosen is None else chosen[rows], part


def map_batch(
    worker: SeriesToSeries, batch: Batch, growth: int | None = None, n_past: int = 0
) -> np.ndarray:
    """Return the mapped series, laid out like the batch, and warn of those that failed.

    The first ``n_past`` points come from ``fit``, and the caller will drop their output.
    """
    notes, output = Results(len(batch), {}), np.empty(len(batch), dtype=object)
    for rows, part in _mapped_chunks(worker, batch, growth, n_past):
        notes.insert(rows, part)
        if isinstance(batch.data, list):
            output[rows] = np.fromiter(part["series"], dtype=object, count=rows.size)
            continue
        if output.ndim == 1:
            output = np.empty((len(batch), *part["series"].shape[1:]))
        output[rows] = part["series"]
    notes.warn(batch, type(worker).__name__)
    return output.reshape(batch.shape + output.shape[1:])


def map_chunk(
    worker: SeriesToSeries,
    chunk: np.ndarray,
    growth: int | None = None,
    nested: bool = False,
    n_past: int = 0,
) -> Results:
    """Return the mapped rows as "series".

    If ``growth`` is given, the inverse map is applied, which adds that many points.
    """
    n = chunk.shape[1]
    kept = range(n)[worker._kept(n)] if growth is None else range(n + growth)
    forward: RowMap = worker._map_nested if nested else worker._map
    row_map: RowMap = forward if growth is None else worker._unmap
    results = Results(
        len(chunk), {"series": np.full((len(kept), *worker._point_shape()), np.nan)}
    )
    for rows, starts, values in trim(
        chunk, results, worker._takes_infinity, worker._alignment(max(n, 1))
    ):
        # "first_new" is the position of the first point that is not from the data of ``fit``. A
        # slow transformer may skip the points before it.
        part = Results(rows.size, {"usable": False, "first_new": 0})
        part.update(usable=True, first_new=n_past - starts)
        mapped = row_map(values, part)
        mapped[~part["usable"]] = np.nan
        results.insert(rows, part.move(starts - n_past))
        if mapped.shape[1] == len(kept):
            results["series"][rows] = mapped
        else:
            columns = (starts // kept.step)[:, None] + np.arange(mapped.shape[1])
            results["series"][rows[:, None], columns] = mapped
    return results
