"""What every skhurst class shares: parameters, chunked work and warnings."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags

from ..exceptions import DoubtfulEstimateWarning
from .execution import gather
from .input import Batch, as_batch, has_string_columns
from .messages import warn_about_rows
from .parameters import N_JOBS, VERBOSE, check_parameters, parameter
from .results import Results
from .rows import Rows, screen

Self = TypeVar("Self", bound="SeriesEstimator")

FILL_GAPS = (
    "put preprocessing.FillGaps() in front, or call dropna() if they are days on which a "
    "market was shut"
)
GAPS = (
    "missing values inside the series, which this method cannot take; "
    f"{FILL_GAPS}, or use AutoHurst, Whittle or MaximumLikelihood, which take gaps"
)
SPARSE = (
    "more than half of the points are missing, so the result leans on the model; use the "
    "stretches that are mostly there, or a coarser time step"
)


def is_sparse(rows: Rows) -> np.ndarray:
    if rows.missing is None:
        return np.zeros(len(rows), dtype=bool)
    return rows.missing.mean(axis=1) > 0.5


def note_sparse(rows: Rows, results: Results) -> None:
    if rows.missing is not None:
        results.note(is_sparse(rows) & ~results.rejected(), DoubtfulEstimateWarning, SPARSE)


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
    verbose: bool = parameter(False, VERBOSE)

    # The least and most that chunks grow; less suits many passes over the data.
    _chunk_growth: ClassVar[tuple[int, int]] = (1, 8)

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
            "growth": self._chunk_growth,
        }

    def _gather(self, batch: Batch, names: Iterable[str] | None = None) -> Results:
        """Return the named results, or by default all of them with the curves."""
        worker = self._prepare()
        blanks = worker._blanks()
        return gather(
            worker._estimate_block,
            batch,
            blanks if names is None else {name: blanks[name] for name in names},
            keep_curves=names is None,
            **self._chunk_options(),
        )

    def _run(self, batch: Batch, names: Iterable[str] | None = None) -> Results:
        results = self._gather(batch, names)
        warn_about_rows(results.notes, batch.shape, type(self).__name__)
        return results

    def _run_one(self, X: Any, name: str) -> np.ndarray:
        batch = as_batch(X)
        return self._run(batch, [name]).shaped(name, batch.shape or (1,))

    def _remember_input(self, X: Any, batch: Batch) -> None:
        self.n_features_in_ = batch.n_timepoints
        self.__dict__.pop("feature_names_in_", None)
        if has_string_columns(X):
            self.feature_names_in_ = np.array(X.columns, dtype=object)

    def _store(self, results: Results, shape: tuple[int, ...]) -> None:
        for name in results.values:
            setattr(self, f"{name}_", results.shaped(name, shape))

    def _fit(self, X: Any, batch: Batch, y: Any = None) -> Results:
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
        y : array-like, default=None
            Ignored, unless the class says otherwise.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        self._fit(X, as_batch(X), y)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        tags.input_tags.allow_nan = True
        tags.input_tags.three_d_array = True
        return tags
