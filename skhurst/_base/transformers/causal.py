"""Transformers that never look ahead, and so can continue the series that ``fit`` saw."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.exceptions import NotFittedError

from ..._input.batch import Batch
from ..._input.labels import in_layout, like_source
from ..._input.parameters import BOOLEAN
from ..._input.warn import warn
from ...exceptions import TimeStampWarning
from ..declaration import as_worker, declare, parameter
from ..results import Results
from ..series import read
from ..to_table import output_library
from .column_transformer import in_column_transformer
from .history import (
    History,
    ends_with,
    first_points,
    is_repeat,
    mismatch,
    overlaps,
    remember,
    rows_between,
    starts_differently,
    with_past,
)
from .to_series import EVERY_POINT, SeriesToSeries, has_target_for_each_point, map_batch


@declare
class CausalTransformer(SeriesToSeries):
    """A transformer whose output at time t depends on no input after t.

    If new data continue those of ``fit``, they are appended to the stored end of the old data.
    The joined series is transformed, and only the output for the new data is returned.
    """

    history: str | bool = parameter("auto", BOOLEAN)

    def _lookback(self) -> int | None:
        """Return how many earlier points a value depends on; None for all."""
        return None

    def _stride(self) -> int:
        """Return the spacing of the outputs in points, counted from each series' start."""
        return 1

    def _initial_output(self, past: Batch) -> np.ndarray:
        """Return the values to put in front of X so that its inverse continues ``past``.

        Inverting these values without any history gives series that end in the same way as
        ``past``.
        """
        return map_batch(self, past)

    def _leak(self) -> str | None:
        return None

    def _must_continue(self) -> bool:
        return self.history != "auto" and bool(self.history)

    def _remembers(self, batch: Batch) -> bool:
        if not self._has("history"):
            return False
        return batch.time is not None if self.history == "auto" else bool(self.history)

    def _has(self, parameter: str) -> bool:
        """Return whether this instance has the parameter.

        One that was pickled before the parameter existed lacks it, and keeps its old behaviour.
        """
        return parameter in vars(self)

    def __sklearn_clone__(self) -> Any:
        new = super().__sklearn_clone__()
        for name in ("history", "keep_rows"):
            if not self._has(name):
                vars(new).pop(name, None)
        return new

    def _for_caller(self, batch: Batch, has_targets: bool | None = None) -> Batch:
        time = batch.time
        if time and time.numbers_rows and np.any(time.stamps[1:] < time.stamps[:-1]):
            warn(
                f"{type(self).__name__} takes the rows of X in the order of time, but their "
                "index is out of order. If a search or a split shuffled them, use one that "
                "does not, such as GridSearchCV with TimeSeriesSplit; if their order is right, "
                "call reset_index(drop=True).",
                TimeStampWarning,
            )
        return super()._for_caller(batch, has_targets)

    def _fit(self, worker: Any, batch: Batch, y: Any) -> Results:
        n, history = batch.n_timepoints, None
        if self._remembers(batch):
            if isinstance(batch.data, list):
                raise ValueError(
                    "history=True needs series that end at the same time, but those of X are "
                    "of unequal length. Pad them in front with NaN."
                )
            history = remember(batch, self._lookback() or n, self._stride(), self._alignment(n))
        self.history_ = history
        self.n_rows_ = n * (batch.axis == 0)
        self.n_row_targets_ = n * has_target_for_each_point(batch, y)
        self.opening_ = first_points(batch) if self.n_row_targets_ else None
        return super()._fit(worker, batch, y)

    def _past(self, batch: Batch, inverse: bool = False) -> History | None:
        """Return what ``fit`` remembered, if the batch continues it."""
        history: History | None = getattr(self, "history_", None)
        if self._must_continue():
            if history is None:
                raise NotFittedError("history=True continues the data of fit: call fit first.")
            if difference := mismatch(history, batch):
                raise ValueError(f"history=True continues the series of fit, but {difference}.")
            repeats = self._is_output_of_fit(history, batch) if inverse else False
            repeats = repeats or is_repeat(history, batch) or overlaps(history, batch)
            return None if repeats else history
        if not (self.history and self._has("history")):
            return None
        if history is not None and mismatch(history, batch):
            return None
        labelled = history is not None and batch.time is not None
        skipped = rows_between(history, batch) if history and labelled else None
        if skipped is False:
            return history
        if cause_and_cure := self._fresh_start_advice(batch, labelled, bool(skipped), inverse):
            warn(
                f"{type(self).__name__} starts afresh, as {cause_and_cure}, or history=False "
                "if a fresh start is meant.",
                TimeStampWarning,
            )
        return None

    def _lengths_after(self, n: int) -> tuple[int, int]:
        """Return the length of the output for n points, with and without ``keep_rows``."""
        return n, len(range(n)[self._kept(n)])

    def _is_output_of_fit(self, history: History, batch: Batch) -> bool:
        if batch.n_timepoints not in self._lengths_after(history["n_timepoints"]):
            return False
        past = replace(batch, data=history["values"], time=None)
        return ends_with(batch, map_batch(self, past))

    def _fresh_start_advice(
        self, batch: Batch, labelled: bool, skipped: bool, inverse: bool
    ) -> str | None:
        """Return a warning's cause and cure, if X was probably meant to continue the fit.

        A "fresh start" means that X is transformed without the earlier points that ``fit`` saw.
        """
        n, history = batch.n_timepoints, getattr(self, "history_", None)
        if inverse:
            # The user can notice a fresh start if the inverse adds a first point, such as a
            # price of 1. Otherwise the fresh start is hidden.
            hidden = self._kept(n) == EVERY_POINT or self._keeps_rows(batch)
            n_fitted = history["n_timepoints"] if history else self._n_row_targets()
            # If time runs down the rows, a different number of rows is most likely a forecast.
            n_rows = getattr(self, "n_rows_", 0)
            is_forecast = n_rows > 0 and n not in self._lengths_after(n_rows)
            is_new = not labelled and (is_forecast or (hidden and n < n_fitted))
        else:
            # At a fresh start, a sum over the whole past gives wrong numbers rather than NaN.
            hidden = self._lookback() is None
            is_new = hidden and starts_differently(getattr(self, "opening_", None), batch)
        if skipped and (hidden or self._n_row_targets()):
            return (
                "rows are absent between the data of fit and X. Pass those rows too; or "
                "history=True to close the gap"
            )
        if is_new and labelled:
            return (
                "the time labels of X do not follow those of fit. Pass only the later rows, "
                "with labels that continue those of fit"
            )
        unlabelled = (
            "no time labels say that X follows the data of fit. Pass X with its labels, which "
            "some steps drop; or pass history=True if it does"
        )
        return unlabelled if is_new else None

    def _n_row_targets(self) -> int:
        return getattr(self, "n_row_targets_", 0)

    def _gives_every_new_point(self, batch: Batch) -> bool:
        """Return whether the first outputs may be computed from the data of ``fit``."""
        return True

    def _transform(self, worker: Any, batch: Batch) -> Any:
        if (history := self._past(batch)) is None or not self._gives_every_new_point(batch):
            return super()._transform(worker, batch)
        joined, n_past = (
            with_past(history["values"], batch, history["times"]),
            history["values"].shape[-1],
        )
        points = range(joined.n_timepoints)[self._kept(joined.n_timepoints)]
        n_old = len(range(points.start, n_past, points.step))
        output = map_batch(worker, joined, n_past=n_past)
        new = output[(EVERY_POINT,) * len(batch.shape) + (slice(n_old, None),)]
        first = points.start + n_old * points.step - n_past
        return self._wrap(new, batch, slice(first, None, points.step))

    def _invert(self, X: Any, growth: int) -> Any:
        """Return the inverse map, which puts ``growth`` points in front of each series."""
        worker = as_worker(self)
        batch = read(worker, X)
        if (history := self._past(batch, inverse=True)) is None:
            output, whole = map_batch(worker, batch, growth), self._keeps_rows(batch)
        else:
            output = self._invert_after(history["values"], batch, growth)
            whole = self._keeps_rows(batch) or self._must_continue()
        if growth and whole and not isinstance(batch.data, list):
            output, growth = output[..., growth:], 0
        if growth or batch.axis is None:  # a longer series has a point without a label
            return in_layout(output, batch)
        return like_source(output, batch, EVERY_POINT, self._keeps_units)

    def _invert_after(self, past: np.ndarray, batch: Batch, growth: int) -> np.ndarray:
        lead = self._initial_output(replace(batch, data=past, time=None))
        output = map_batch(self, with_past(lead, batch), growth, lead.shape[-1])
        unknown = np.isnan(lead[..., -1])
        output[unknown] = np.nan
        Results(len(batch), {}).reject(
            "the data of fit end in a missing value, so there is no level to continue from; "
            "fit on data that end with a value",
            unknown.ravel(),
        ).warn(batch, type(self).__name__)
        return output[..., lead.shape[-1] :]


@declare
class ShorteningTransformer(CausalTransformer):
    """A causal transformer that drops points. It can put NaN there, to keep a table's rows."""

    keep_rows: bool | None = parameter(None, BOOLEAN)

    def _leak(self) -> str | None:
        if self.keep_rows is None or self.keep_rows:
            return None
        return (
            "keep_rows=False drops rows, so later ones may be paired with earlier targets. "
            "Leave it unset"
        )

    def _keeps_rows(self, batch: Batch | None) -> bool:
        if self.keep_rows is not None or batch is None:
            return bool(self.keep_rows)
        if batch.axis != 0 and batch.shape:
            return False
        return batch.for_column_transformer or self._needs_every_row(batch, None)

    def _needs_every_row(self, batch: Batch, has_targets: bool | None) -> bool:
        """Return whether the output must keep all rows, for ``y`` or ``set_output``."""
        has_targets = self._n_row_targets() > 0 if has_targets is None else has_targets
        labelled = batch.axis == 0 and output_library(self) != "default"
        return self._has("keep_rows") and (has_targets or labelled)

    def _for_caller(self, batch: Batch, has_targets: bool | None = None) -> Batch:
        by_default = self.keep_rows is None and batch.axis == 0 and batch.shape
        if by_default and not self._needs_every_row(batch, has_targets):
            batch.for_column_transformer = in_column_transformer(batch, type(self).__name__)
        return super()._for_caller(batch, has_targets)

    def _gives_every_new_point(self, batch: Batch) -> bool:
        """Return whether the first outputs may be computed from the data of ``fit``.

        With history="auto", they are not used if that would change the shape of the output,
        unless the output would be empty without them.
        """
        n = batch.n_timepoints
        return self._must_continue() or self._keeps_rows(batch) or not range(n)[self._kept(n)]
