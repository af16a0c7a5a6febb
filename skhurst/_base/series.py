"""The base of every skhurst estimator and transformer, with the steps of ``fit`` in order."""

from collections.abc import Collection
from functools import partial
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from .._input.batch import Batch
from .._input.containers import column_names, has_string_columns
from .._input.parameters import N_JOBS, VERBOSE
from .._input.read import TIME_AXIS, TimeAxis, as_batch
from .._input.warn import warn
from ..exceptions import TimeAxisWarning
from .declaration import as_worker, blanks_of, declarations, declare, parameter
from .execution import gather
from .results import Results
from .rows import Rows, screen

Self = TypeVar("Self", bound="SeriesEstimator")


@declare
class SeriesEstimator(BaseEstimator):
    """Computes named values for each series, whatever form the series arrive in."""

    time_axis: TimeAxis = parameter(None, TIME_AXIS)
    n_jobs: int | None = parameter(None, N_JOBS)
    verbose: bool = parameter(False, VERBOSE)

    # The least and greatest size of a chunk, in multiples of ``CHUNK_POINTS``. Smaller chunks
    # suit a method that makes many passes over the data.
    _chunk_growth: ClassVar[tuple[int, int]] = (1, 8)
    # An optional method that runs before ``_estimate``, and does the work that ``Rows`` of
    # several lengths have in common. If a class has one, such series are put in one chunk.
    _precompute_shared: ClassVar[Any] = None
    # Whether ``_estimate`` also gets constant rows, and those at the limits of float64.
    # They cannot be standardised, so it must read ``rows.with_gaps``.
    _takes_constant: ClassVar[bool] = False
    # Whether to keep a table's regularly spaced blank rows, as gaps that this class will fill.
    _fills_gaps: ClassVar[bool] = False

    def fit(self: Self, X: Any, y: Any = None) -> Self:
        """Analyse each series and store the results.

        Parameters
        ----------
        X : array-like
            One series (1-D), one per row (2-D), one per channel (3-D), or a list of
            series of unequal length. Time is the last axis, unless ``time_axis`` is set.
        y : array-like, default=None
            Ignored, unless the class says otherwise.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        worker = as_worker(self)
        self._fit(worker, read(worker, X), y)
        return self

    def _fit(self, worker: Any, batch: Batch, y: Any) -> Results:
        results = run(worker, batch).warn(batch, type(self).__name__)
        self._store(results, batch)
        return results

    def _run(self, batch: Batch, names: Collection[str] | None) -> Results:
        """Analyse each series separately. A class that pools series overrides this."""
        return gather(partial(screen_and_estimate, self), batch, names, self)

    def _check(self) -> None:
        """Raise or warn if parameters are valid separately, but conflict with each other."""

    def _blank(self, n_rows: int) -> Results:
        """Return the declared results for ``n_rows`` rows, none of them filled in."""
        return Results(n_rows, blanks_of(self))

    def _estimate(self, rows: Rows) -> Results:
        """Return the results of usable rows of one length."""
        raise NotImplementedError

    def _rolled(self, series: np.ndarray, size: int, name: str) -> np.ndarray | None:
        """Return the named result of every rolling window, or None if there is no fast way.

        NaN marks a window that must be passed to ``_estimate`` instead.
        """
        return None

    def _doubt(self, rows: Rows, results: Results) -> None:
        """Add notes on the series itself, such as that it is the wrong kind of signal.

        This is separate from ``_estimate``, as a caller may have dealt with these already.
        """

    def _store(self, results: Results, batch: Batch) -> None:
        """Set the fitted attributes."""
        down_the_rows = batch.axis == 0 and len(batch.shape) == 1
        self.n_features_in_ = np.shape(batch.source)[1] if down_the_rows else batch.n_timepoints
        self.__dict__.pop("feature_names_in_", None)
        if has_string_columns(batch.source):
            self.feature_names_in_ = np.array(column_names(batch.source), dtype=object)
        for name in results.values:
            setattr(self, f"{name}_", results.shaped(name, batch.shape))

    def set_params(self: Self, **params: Any) -> Self:
        """Set parameters, also those of a nested estimator that was left as None.

        Parameters
        ----------
        **params
            Such as ``window=100`` or ``estimator__signal="fbm"``.

        Returns
        -------
        self : object
            The estimator.
        """
        kind: Any = type(self)
        for name, usual in declarations(kind).usual.items():
            addressed = any(key.startswith(f"{name}__") for key in params)
            if addressed and params.get(name, getattr(self, name)) is None:
                params[name] = usual()
        return super().set_params(**params)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags


def run(worker: SeriesEstimator, batch: Batch, names: Collection[str] | None = None) -> Results:
    """Return the results in ``names``, without issuing warnings.

    If ``names`` is None, all results are returned, together with their scaling curves.
    """
    return worker._run(batch, names)


def screen_and_estimate(worker: SeriesEstimator, chunk: np.ndarray) -> Results:
    """Return the results of a 2-D array, whose rows may be padded or unusable."""
    rejected, parts = Results(len(chunk), {}), []
    groups = list(screen(chunk, rejected, worker._takes_constant))
    if worker._precompute_shared and len(groups) > 1:
        worker._precompute_shared([rows for _, rows in groups])
    for index, rows in groups:
        part = worker._estimate(rows)
        worker._doubt(rows, part)
        if rows.n < chunk.shape[1] and part.notes:
            part.move(np.isnan(chunk[index]).argmin(axis=1))
        if index.size == len(chunk):
            return with_lengths(part, rows)
        parts.append((index, with_lengths(part, rows)))
    results = worker._blank(len(chunk))
    for index, part in [(np.arange(len(chunk)), rejected), *parts]:
        results.insert(index, part)
    if "n_points" in results and (unusable := results["n_points"][:, 0] == 0).any():
        results["n_points"][unusable] = np.count_nonzero(~np.isnan(chunk[unusable]), 1)[:, None]
    return results


def with_lengths(results: Results, rows: Rows) -> Results:
    """Fill in each series' number of observed points and its length, unless they are set."""
    if "n_points" in results:
        lengths = results["n_points"]
        unknown = lengths[:, 0] == 0
        lengths[unknown, 0], lengths[unknown, 1] = rows.n_observed[unknown], rows.n
    return results


def time_axis_of(worker: Any, given: TimeAxis = None) -> TimeAxis:
    """Return the time axis that was given, or else that of the worker or of one inside it."""
    if given is not None or worker is None:
        return given
    return time_axis_of(getattr(worker, "estimator", None), worker.time_axis)


def read(worker: Any, X: Any, time_axis: TimeAxis = None, by: Any = None) -> Batch:
    """Read X as a batch, with the settings that this worker needs."""
    even, first = (
        not getattr(worker, "uneven", False),
        (*getattr(worker, "steps", ()), worker)[0],
    )
    skips_blanks = not getattr(first, "_fills_gaps", False)
    day_order = (getattr(worker, "history_", None) or {}).get("day_order")
    return as_batch(X, time_axis_of(worker, time_axis), even, by, skips_blanks, day_order)


def read_new(estimator: SeriesEstimator, X: Any) -> tuple[Any, Batch]:
    """Return the worker and the batch for X, in a call other than ``fit``."""
    worker, fitted = as_worker(estimator), getattr(estimator, "feature_names_in_", None)
    batch = read(worker, X)
    if fitted is not None and has_string_columns(X):
        names = list(column_names(X))
        if names != list(fitted) and sorted(names) == sorted(fitted):
            warn(
                "X has the columns that fit saw, but in another order, and they are not "
                "reordered. Pass X[list(estimator.feature_names_in_)].",
                TimeAxisWarning,
            )
    return worker, batch


def predict_result(estimator: SeriesEstimator, X: Any, name: str) -> np.ndarray:
    """Return one result for a user's input, with warnings, and store nothing."""
    worker, batch = read_new(estimator, X)
    results = run(worker, batch, [name])
    return results.warn(batch, type(estimator).__name__).shaped(name, batch.shape or (1,))
