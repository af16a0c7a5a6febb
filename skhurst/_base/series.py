"""What every skhurst class shares: parameters, chunked work, warnings and output."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags

from .execution import gather
from .input import Batch, as_batch, is_frame, is_pandas
from .messages import warn_about_rows
from .parameters import BOOLEAN, N_JOBS, check_parameters, either, integer, parameter
from .results import Results
from .rows import Rows, screen

Self = TypeVar("Self", bound="SeriesEstimator")

GAPS = (
    "missing values inside the series, which this method cannot take; use "
    "MaximumLikelihood or AutoHurst, which take gaps exactly"
)


def too_short(min_length: int) -> str:
    return f"too short; this method needs at least {min_length} points"


def too_many_frequencies(count: int, n: int) -> str:
    return (
        f"n_frequencies={count}, but a noise of length {n} has only {(n - 1) // 2}; pass "
        'fewer, or "auto"'
    )


@dataclass(repr=False, eq=False)
class SeriesEstimator(BaseEstimator):
    """Computes named values for each series, whatever form the series arrive in."""

    n_jobs: int | None = parameter(None, N_JOBS)
    verbose: bool = parameter(False, either(BOOLEAN, integer(0)))

    def _blanks(self) -> dict[str, Any]:
        """Name each per-series result, with its value for a row that has none."""
        raise NotImplementedError

    def _estimate_rows(self, rows: Rows) -> Results:
        """Return the results of sound rows of one length."""
        raise NotImplementedError

    def _prepare(self: Self) -> Self:
        """Check the parameters, and return the estimator that does this call's work."""
        check_parameters(self)
        return self

    def _note_doubts(self, rows: Rows, results: Results) -> None:
        """Add the warnings that apply when the user, not another class, chose us."""

    def _results(self, rows: Rows) -> Results:
        return Results(len(rows), self._blanks())

    def _estimate_block(self, block: np.ndarray) -> Results:
        results = Results(len(block), self._blanks())
        for index, rows in screen(block, results):
            part = self._estimate_rows(rows)
            self._note_doubts(rows, part)
            results.insert(index, part)
        return results

    def _chunk_options(self) -> dict[str, Any]:
        return {
            "n_jobs": self.n_jobs,
            "verbose": self.verbose,
            "label": type(self).__name__,
        }

    def _run(self, batch: Batch, names: Iterable[str] | None = None) -> Results:
        """Return the named results (all, with the curves, by default), and warn once."""
        worker = self._prepare()
        blanks = worker._blanks()
        results = gather(
            worker._estimate_block,
            batch,
            blanks if names is None else {name: blanks[name] for name in names},
            keep_curves=names is None,
            **self._chunk_options(),
        )
        warn_about_rows(results.notes, batch.shape, type(self).__name__)
        return results

    def _run_one(self, X: Any, name: str) -> np.ndarray:
        batch = as_batch(X)
        return self._run(batch, [name]).shaped(name, batch.shape or (1,))

    def _remember_input(self, X: Any, batch: Batch) -> None:
        self.n_features_in_ = batch.n_timepoints
        self.__dict__.pop("feature_names_in_", None)
        if is_frame(X) and all(isinstance(name, str) for name in X.columns):
            self.feature_names_in_ = np.array(X.columns, dtype=object)

    def _store(self, results: Results, shape: tuple[int, ...]) -> None:
        for name in results.values:
            setattr(self, f"{name}_", results.shaped(name, shape))

    def _fit(self, X: Any, batch: Batch) -> Results:
        results = self._run(batch)
        self._remember_input(X, batch)
        self._store(results, batch.shape)
        return results

    def fit(self: Self, X: Any, y: Any = None) -> Self:
        """Analyse each series and store the results.

        Parameters
        ----------
        X : array-like
            One series (1-D), one per row (2-D), one per channel (3-D), or a list of
            series of unequal length. Time is the last axis.
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        self._fit(X, as_batch(X))
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags


def output_library(transformer: BaseEstimator) -> str:
    """Return "default", "pandas" or "polars", as ``set_output`` or the config says."""
    chosen: Mapping[str, str] = getattr(transformer, "_sklearn_output_config", {})
    library = chosen.get("transform", get_config()["transform_output"])
    if library not in ("default", "pandas", "polars"):
        raise ValueError(f'set_output takes "default", "pandas" or "polars", not {library!r}.')
    return library


def as_table(values: np.ndarray, names: Any, library: str, X: Any) -> Any:
    """Wrap 2-D output as asked, on the index of X if that has one row per result.

    scikit-learn's own wrapper would put a Series' time index on the one-row result,
    and would use the column names of the last fit for input of another shape.
    """
    if library == "default":
        return values
    if library == "polars":
        import polars

        return polars.DataFrame(values, schema=list(map(str, names)), orient="row")
    import pandas

    index = X.index if is_pandas(X) and len(X) == len(values) else None
    return pandas.DataFrame(values, index=index, columns=names)


def channel_names(names: Iterable[str], n_channels: int | None) -> np.ndarray:
    if n_channels is not None:
        names = [f"ch{channel}_{name}" for channel in range(n_channels) for name in names]
    return np.array(names, dtype=object)


@dataclass(repr=False, eq=False)
class SeriesTransformer(TransformerMixin, SeriesEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Turns each series into one row of named numbers."""

    def _columns(self) -> dict[str, list[str]]:
        """Map each result that ``transform`` gives to its column names."""
        raise NotImplementedError

    def _names(self, n_channels: int | None) -> np.ndarray:
        names = [name for group in self._columns().values() for name in group]
        return channel_names(names, n_channels)

    def _table(self, results: Results, X: Any, batch: Batch) -> Any:
        values = np.column_stack([results[name] for name in self._columns()])
        n_cases, n_channels = (*(batch.shape or (1,)), None)[:2]
        values = values.reshape(n_cases, -1)  # type: ignore[arg-type]
        return as_table(values, self._names(n_channels), output_library(self), X)

    def _remember_input(self, X: Any, batch: Batch) -> None:
        super()._remember_input(X, batch)
        self.n_channels_in_ = batch.shape[1] if len(batch.shape) > 1 else None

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
        batch = as_batch(X)
        return self._table(self._run(batch, self._prepare()._columns()), X, batch)

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Do :meth:`fit` and :meth:`transform` with one pass over the data.

        Parameters
        ----------
        X : array-like
            Series in any form that :meth:`fit` takes.
        y : None
            Ignored.

        Returns
        -------
        table : ndarray of shape (n_cases, n_columns)
            What :meth:`transform` gives.
        """
        batch = as_batch(X)
        return self._table(self._fit(X, batch), X, batch)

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
        return self._prepare()._names(getattr(self, "n_channels_in_", None))
