"""H over trailing windows."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.estimator import ESTIMATOR, HurstEstimator
from .._base.execution import gather
from .._base.input import Batch, is_pandas
from .._base.parameters import integer, parameter
from .._base.results import Results
from .._base.row_transformer import RowTransformer
from .._estimators import Whittle
from .._numerics.windows import cut


@dataclass(repr=False, eq=False)
class RollingHurst(RowTransformer):
    """Estimate H in a trailing window, with no look-ahead.

    ``output[t]`` is the estimate for ``x[t - window + 1 : t + 1]``. It is NaN before the
    first full window, between steps, where ``x[t]`` is missing, and where the window holds
    an infinity or too few points. pandas input comes back with its own labels;
    for a frame with a column per ticker, use ``rolling.transform(frame.T).T``.

    Parameters
    ----------
    estimator : estimator, default=None
        None means ``Whittle()``. Its scales are chosen from the window's length.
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

    estimator: HurstEstimator | None = parameter(None, ESTIMATOR, positional=True)
    window: int = parameter(256, integer(2))
    min_periods: int | None = parameter(None, integer(2))
    step: int = parameter(1, integer(1))
    output: str = parameter("hurst", "sigma", "alpha", "stderr")

    _takes_infinity = True

    def _prepare(self) -> "RollingHurst":
        worker = copy(super()._prepare())
        worker.estimator = (self.estimator or Whittle())._prepare()
        if self.output not in worker.estimator._blanks():
            raise ValueError(
                f'output="{self.output}" is not a result of {worker.estimator!r}. Pass '
                '"hurst" or "sigma", or use AutoHurst.'
            )
        if (self.min_periods or 0) > self.window:
            raise ValueError(
                f"min_periods must be at most window={self.window}; got {self.min_periods}."
            )
        return worker

    def _library(self, X: Any) -> str:
        library = super()._library(X)
        return "pandas" if library == "default" and is_pandas(X) else library

    def _chunk_options(self) -> dict[str, Any]:
        return {"n_jobs": 1}  # the workers and the progress bar go to the windows instead

    def _estimate_windows(self, block: np.ndarray) -> Results:
        assert self.estimator is not None  # _prepare has filled in the default
        results, seen = Results(len(block), {self.output: np.nan}), ~np.isnan(block)
        enough = seen.sum(axis=1) >= (self.min_periods or self.window // 2 + 1)
        # A missing point is padding until later ones arrive, so it never gets a value.
        if (rows := np.flatnonzero(enough & seen[:, -1])).size:
            chosen = block if rows.size == len(block) else block[rows]
            results.insert(rows, self.estimator._estimate_block(chosen))
        return results

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        rolled, n = np.full_like(values, np.nan), values.shape[1]
        # How many points before the first full window the estimates begin.
        early = (self.window - (self.min_periods or self.window)) // self.step * self.step
        if n < self.window - early:
            results.reject(
                f"window={self.window} exceeds the length {n}; pass a smaller window"
            )
            return rolled
        padded = np.pad(values, [(0, 0), (early, 0)], constant_values=np.nan)
        windows = cut(padded, self.window, self.step)
        found = gather(
            self._estimate_windows,
            Batch(windows, windows.shape[:2]),
            {self.output: np.nan},
            **super()._chunk_options(),
        )
        rolled[:, self.window - 1 - early :: self.step] = found.shaped(
            self.output, windows.shape[:2]
        )
        for note, groups in found.notes.items():
            series = np.unique(np.concatenate(groups) // windows.shape[1])
            results.note(
                series, note.category, f"in some windows of {self.window} points, {note.text}"
            )
        return rolled
