"""H over trailing windows."""

from typing import Any

import numpy as np

from .._base.causes import FILL_GAPS
from .._base.declaration import Nested, declare, nested, parameter
from .._base.execution import gather
from .._base.input import Batch, is_pandas
from .._base.nesting import ESTIMATOR, cure_through
from .._base.parameters import integer
from .._base.results import Results
from .._base.series import screen_and_estimate
from .._base.to_series import SeriesToSeries
from .._estimators import Whittle
from .._numerics.windows import cut

_MOST_POINTS = 10**11
# Filling the whole series first would look ahead.
_FILL_WINDOWS = (
    "pass make_pipeline(preprocessing.FillGaps(), …) as the estimator, which fills each window "
    "from itself, or call dropna() if they are days on which a market was shut"
)


@declare
class RollingHurst(SeriesToSeries):
    """Estimate H in a trailing window, with no look-ahead.

    ``output[t]`` is the estimate for ``x[t - window + 1 : t + 1]``. It is NaN before the
    first full window, between steps, where ``x[t]`` is missing, and where the window holds
    an infinity or too few points. pandas input comes back with its own labels;
    for a frame with a column per ticker, use ``rolling.transform(frame.T).T``.

    Parameters
    ----------
    estimator : estimator or Pipeline, default=None
        None means ``Whittle()``. Its scales are chosen from the window's length. A Pipeline's
        steps see one window at a time, so they cannot look ahead.
    window : int, default=256
        The points in each window.
    min_periods : int, default=None
        The fewest observed points that a window needs. None means more than half of it,
        from the first full window on; with a number, the windows before that count too.
    step : int, default=1
        Estimate every ``step`` points, from the first full window on.
    output : {"hurst", "sigma", "alpha", "stderr"}, default="hurst"
        Which of the estimator's results to return.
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

    estimator: Nested = nested(ESTIMATOR, Whittle, default=None, kw_only=False)
    window: int = parameter(256, integer(2))
    min_periods: int | None = parameter(None, integer(2))
    step: int = parameter(1, integer(1))
    output: str = parameter("hurst", "sigma", "alpha", "stderr")

    _takes_infinity = True
    _own_chunks = True

    def _check(self) -> None:
        if self.output not in self.estimator._blank(0):
            raise ValueError(
                f'output="{self.output}" is not a result of this estimator. Pass '
                'output="hurst", or an estimator that has it, such as Whittle().'
            )
        if (self.min_periods or 0) > self.window:
            raise ValueError(
                f"min_periods must be at most window={self.window}; got {self.min_periods}."
            )

    def _library(self, X: Any) -> str:
        library = super()._library(X)
        return "pandas" if library == "default" and is_pandas(X) else library

    def _estimate_windows(self, chunk: np.ndarray) -> Results:
        results, seen = Results(len(chunk), {self.output: np.nan}), ~np.isnan(chunk)
        enough = seen.sum(axis=1) >= (self.min_periods or self.window // 2 + 1)
        # A missing point is padding until later ones arrive, so it never gets a value.
        if (rows := np.flatnonzero(enough & seen[:, -1])).size:
            chosen = chunk if rows.size == len(chunk) else chunk[rows]
            results.insert(rows, screen_and_estimate(self.estimator, chosen))
        return results

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        rolled, n = np.full_like(values, np.nan), values.shape[1]
        # How many points before the first full window the estimates begin.
        early = (self.window - (self.min_periods or self.window)) // self.step * self.step
        if (first := self.window - 1 - early) >= n:
            results.reject(
                f"window={self.window} exceeds the length {n}; pass a smaller window"
            )
            return rolled
        width = min(self.window, n)
        if (points := (n - first) // self.step * width) > _MOST_POINTS:
            raise ValueError(
                f"The windows of one series hold {points:.0e} points; the limit is "
                f"{_MOST_POINTS:.0e}. Pass step={self.step * (points // _MOST_POINTS + 1)}."
            )
        padded = np.pad(values, [(0, 0), (width - 1 - first, 0)], constant_values=np.nan)
        windows = cut(padded, width, self.step)
        shape = windows.shape[:2]
        found = gather(self._estimate_windows, Batch(windows, shape), [self.output], self)
        rolled[:, first :: self.step] = found.shaped(self.output, shape)
        found.move(np.tile(np.arange(first, n, self.step) + 1 - width, len(values)))
        found = cure_through(self.estimator, found).reword(self._in_windows)
        results.insert(np.repeat(np.arange(len(values)), shape[1]), found.only([]))
        return rolled

    def _in_windows(self, text: str) -> str:
        return f"in some windows of {self.window} points, {text}".replace(
            FILL_GAPS, _FILL_WINDOWS
        )
