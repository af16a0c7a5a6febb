"""H over trailing windows."""

from collections.abc import Iterator
from copy import copy
from datetime import timedelta
from functools import partial
from numbers import Integral
from typing import Any, cast

import numpy as np

from ..._base.declaration import Nested, as_worker, declare, nested, parameter
from ..._base.execution import gather
from ..._base.nesting import ending_in, reword_for_wrapper, unchain
from ..._base.results import Results
from ..._base.series import screen_and_estimate
from ..._base.to_table import SeriesToTable, output_library
from ..._base.transformers.causal import CausalTransformer
from ..._estimators import Whittle
from ..._input.batch import Batch, group_by
from ..._input.containers import is_pandas
from ..._input.parameters import Rule, integer
from ..._input.time.spans import span_in_seconds
from ..._input.time.stamps import in_seconds
from ..._numerics.windows import cut
from .fast import FEWEST_WINDOWS, roll_fast
from .table import column_names, rolled_table

# The limit on the total number of points in the windows of one series.
_MAX_POINTS = 10**11
_LARGEST = 2**62  # Half the range of int64, which leaves room for sums.
_ESTIMATOR_RULE = ending_in(
    SeriesToTable, "a skhurst estimator, such as Whittle() or ScalingFeatures()"
)
_SPAN = Rule('a span of time, such as "90D", "6h" or "1 year"', span_in_seconds)
_NEEDS_STAMPS = (
    "window={!r} is a span of time, but X has no dates. Pass a Series or a frame that has "
    "them, or a number of points."
)
# This is the advice for gaps. Filling the whole series first would use later points.
_FILL_WINDOWS = (
    "pass make_pipeline(preprocessing.FillGaps(), …) as the estimator, which fills each window "
    "from itself, or call dropna() if they are days on which a market was shut"
)


@declare
class RollingHurst(CausalTransformer):
    """Estimate H in a trailing window, with no look-ahead.

    ``output[t]`` is the estimate for ``x[t - window + 1 : t + 1]``. It is NaN before the
    first full window, between steps, where ``x[t]`` is missing, and where the window holds
    an infinity or too few points. pandas input comes back with its own labels;
    for a frame with a column per ticker, pass ``time_axis=0``.

    With :class:`ScalingFeatures` or :class:`HurstFeatures` as the estimator, each time gets
    all their columns. One series, or a table with time down its rows, then gives a table with
    a row for each time; any other input gets a last axis for the columns.

    Parameters
    ----------
    estimator : estimator or Pipeline, default=None
        None means ``Whittle()``. Its scales are chosen from the window's length. A Pipeline's
        steps see one window at a time, so they cannot look ahead.
    window : int, str or timedelta, default=256
        The points in each window; or a span such as "90D", "2W", "6h", "15min", "30s",
        "6 months" or "1 year", for the points whose time stamps lie in ``(t - span, t]``. A
        year is 365.25 days, or that of a model's calendar, and a month is a twelfth of it.
    min_periods : int, default=None
        The fewest observed points that a window needs. None means more than half of it,
        from the first full window on; with a number, the windows before that count too.
    step : int, default=1
        Estimate every ``step`` points, from each series' own first full window on. So columns
        that start at different times get their values in different rows.
    output : {"hurst", "sigma", "alpha", "stderr", "beta"}, default="hurst"
        Which result of an estimator of H to return.
    history : "auto" or bool, default="auto"
        Whether new data continue those given to ``fit``, and so get the values that the whole
        series would give them. "auto" means that they do if their time labels follow on.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Examples
    --------
    >>> import numpy as np
    >>> from skhurst import DFA
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.feature_extraction import RollingHurst
    >>> x = make_fgn(1, 500, hurst=0.7, random_state=0)[0]
    >>> hurst = RollingHurst(DFA(), window=128).transform(x)
    >>> print(hurst.shape, np.isnan(hurst).sum())
    (500,) 127
    """

    estimator: Nested = nested(_ESTIMATOR_RULE, Whittle, default=None, kw_only=False)
    window: int | str | timedelta = parameter(256, integer(2, _LARGEST), _SPAN)
    min_periods: int | None = parameter(None, integer(2, _LARGEST))
    step: int = parameter(1, integer(1, _LARGEST))
    output: str = parameter("hurst", "sigma", "alpha", "stderr", "beta")

    _takes_infinity = True
    _parallelises_itself = True
    _keeps_units = False

    def _check(self) -> None:
        if self._point_shape() and self.output != "hurst":
            raise ValueError(
                f'output="{self.output}" is for an estimator of H. Leave it unset, and pick '
                "from the columns that come back."
            )
        if self._result() not in self.estimator._blank(0):
            raise ValueError(
                f'output="{self.output}" is not a result of this estimator. Pass '
                'output="hurst", or an estimator that has it, such as Whittle().'
            )
        if (
            isinstance(self.window, Integral)
            and not span_in_seconds(self.window)
            and (self.min_periods or 0) > int(self.window)
        ):
            raise ValueError(
                f"min_periods must be at most window={self.window}; got {self.min_periods}."
            )

    def _result(self) -> str:
        return "features" if self._point_shape() else self.output

    def _point_shape(self) -> tuple[int, ...]:
        return np.shape(self.estimator._blank(0).blanks.get("features", 0))

    def _features(self) -> np.ndarray | None:
        """Return the names of the columns at each time, unless there is only one value."""
        worker = as_worker(self)
        return (
            unchain(worker.estimator)[1].get_feature_names_out()
            if worker._point_shape()
            else None
        )

    def _lookback(self) -> int:
        return _LARGEST if span_in_seconds(self.window) else int(cast(int, self.window))

    def _stride(self) -> int:
        return self.step

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.series_columns_ = batch.columns if batch.shape else []

    def _lay_out(self, output: np.ndarray, batch: Batch, kept: slice) -> Any:
        if (features := self._features()) is None:
            return super()._lay_out(output, batch, kept)
        return rolled_table(output, batch, features, output_library(self))

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the names of the output's columns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            Names of the input's columns; by default those seen in the last fit.

        Returns
        -------
        names : ndarray of str
            The input's own; for features, each series' name joined to each of theirs.
        """
        if (features := self._features()) is None:
            return super().get_feature_names_out(input_features)
        columns = getattr(self, "series_columns_", [])
        if columns == [] or not self.time_down_rows_:
            return features
        return column_names(super().get_feature_names_out(input_features), columns, features)

    def _library(self, X: Any) -> str:
        library = super()._library(X)
        return "pandas" if library == "default" and is_pandas(X) else library

    def _parts(self, batch: Batch) -> Iterator[tuple[None, "RollingHurst"]]:
        if span_in_seconds(self.window) is None:
            yield None, self
            return
        time, span = batch.time, cast(float, span_in_seconds(self.window, batch.time))
        if time is None or time.numbers_rows or time.seconds(span) is None:
            raise ValueError(_NEEDS_STAMPS.format(self.window))
        elapsed = in_seconds(time.stamps - time.stamps[0]) * (time.unit or 1)
        times = np.rint(1e6 * elapsed)  # Whole microseconds can be compared exactly.
        if not np.all(np.diff(times) >= 0):
            raise ValueError(
                f"window={self.window!r} needs complete time stamps in rising order; sort them."
            )
        worker = copy(self)
        worker.firsts = times.searchsorted(times - round(1e6 * span), "right")
        yield None, worker

    def _alignment(self, n: int) -> int:
        # A window that is a duration is located from the first time stamp, so no row may have
        # its leading padding trimmed.
        return n if span_in_seconds(self.window) else 1

    def _windows(self, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each window's first and last point, and the fewest observations it needs."""
        ends = np.arange(n)
        if span_in_seconds(self.window) is None:
            size: Any = self.window
            firsts, full, usual = ends + 1 - min(size, n), size - 1, np.full(n, size)
        elif not hasattr(self, "firsts"):  # A step of a nested Pipeline gets no time stamps.
            raise ValueError(_NEEDS_STAMPS.format(self.window))
        else:
            firsts = self.firsts[:n]
            full, usual = int(np.sum(firsts == 0)), np.maximum.accumulate(ends + 1 - firsts)
        wanted = ((ends - full) % self.step == 0) & (ends + 1 >= (self.min_periods or full + 1))
        fewest = usual // 2 + 1 if self.min_periods is None else np.full(n, self.min_periods)
        return firsts[wanted], ends[wanted], fewest[wanted]

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        rolled, n = np.full(values.shape + self._point_shape(), np.nan), values.shape[1]
        firsts, lasts, fewest = self._windows(n)
        if not lasts.size:
            results.reject(
                f"window={self.window!r} exceeds the length {n}; pass a smaller window. To go "
                "on from the data of fit, leave no row out, or pass history=True"
            )
            return rolled
        if (points := int(np.sum(lasts[firsts <= 0]))) > _MAX_POINTS:
            raise ValueError(
                f"The growing windows hold {points:.0e} points; the limit is "
                f"{_MAX_POINTS:.0e}. Pass a larger step or min_periods."
            )
        seen, firsts, name = ~np.isnan(values), np.maximum(firsts, 0), self._result()
        # The output is always NaN at a missing point. If the series ended there, the point
        # would be trimmed as padding, and the output must not depend on later points.
        wanted = seen[:, lasts] & (lasts >= results["first_new"][:, None])
        if not seen.all():
            counts = np.pad(seen.cumsum(axis=1), [(0, 0), (1, 0)])
            wanted &= counts[:, lasts + 1] - counts[:, firsts] >= fewest
        for size, which in group_by(lasts + 1 - firsts):
            chosen = wanted[:, which] & (size >= fewest[which])
            rows, starts = self._roll_fast_where_possible(
                values, chosen, firsts[which], size, rolled
            )
            if not rows.size:
                continue
            windows = Batch(
                cast(np.ndarray, _Windows(cut(values, size, 1), rows, starts)), rows.shape
            )
            found = gather(partial(screen_and_estimate, self.estimator), windows, [name], self)
            rolled[rows, starts + size - 1] = found[name]
            self._in_windows(reword_for_wrapper(self.estimator, found.move(starts)))
            results.insert(rows, found.only([]))
        return rolled

    def _roll_fast_where_possible(
        self,
        values: np.ndarray,
        chosen: np.ndarray,
        firsts: np.ndarray,
        size: int,
        out: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Compute the ``chosen`` windows all at once, where the estimator can.

        Return the rows and the starts of the windows that remain to be estimated.
        """
        if firsts.size < FEWEST_WINDOWS:
            rows, which = np.nonzero(chosen)
            return rows, firsts[which]
        left = [
            roll_fast(self.estimator, series, firsts[own], size, self._result(), place)
            for series, own, place in zip(values, chosen, out, strict=True)
        ]
        if (points := size * max(map(len, left))) > _MAX_POINTS:
            raise ValueError(
                f"The windows of one series hold {points:.0e} points; the limit is "
                f"{_MAX_POINTS:.0e}. Pass step={self.step * (points // _MAX_POINTS + 1)}."
            )
        return np.repeat(np.arange(len(left)), list(map(len, left))), np.concatenate(left)

    def _in_windows(self, results: Results) -> Results:
        window = self.window if span_in_seconds(self.window) else f"{self.window} points"
        return results.in_context(
            f"in some windows of {window}, ",
            pass_longer="pass a longer window",
            fill_gaps=_FILL_WINDOWS,
        )


class _Windows:
    """Some windows of one size, as a 2-D array whose rows are copied only when asked for."""

    ndim = 2

    def __init__(self, every: np.ndarray, rows: np.ndarray, starts: np.ndarray) -> None:
        self.every, self.rows, self.starts = every, rows, starts
        self.shape = rows.size, every.shape[2]

    def __getitem__(self, chunk: slice) -> np.ndarray:
        return self.every[self.rows[chunk], self.starts[chunk]]
