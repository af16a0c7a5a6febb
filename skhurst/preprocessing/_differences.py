"""Convert between a noise, its running sum and prices."""

from typing import Any

import numpy as np

from .._auto.classifier import CLASSIFIER, Differencer, SignalClassifier
from .._base.causes import too_short
from .._base.declaration import Nested, declare, nested, parameter
from .._base.results import Results
from .._base.transformers.causal import CausalTransformer, ShorteningTransformer
from .._input.batch import Batch
from .._input.parameters import BOOLEAN, integer
from ._rounding import drop_rounding


def _running_sum(values: np.ndarray, results: Results, zeros: int = 0) -> np.ndarray:
    """Prepend ``zeros`` zeros, and take the cumulative sum ``max(zeros, 1)`` times."""
    results.reject(
        "missing values inside the series, after which the sum is unknown; $fill_gaps",
        np.isnan(values).any(axis=1),
    )
    values = np.pad(values, [(0, 0), (zeros, 0)])
    for _ in range(max(zeros, 1)):
        values = np.cumsum(values, axis=1)
    return values


def _difference(values: np.ndarray, results: Results, order: int) -> np.ndarray:
    if values.shape[1] <= order:
        results.reject(too_short(order + 1))
    return drop_rounding(np.diff(values, order), values, slack=2**order)


@declare
class CumulativeSum(CausalTransformer):
    """Turn a noise into a path: ``y[t] = x[0] + … + x[t]``.

    Parameters
    ----------
    center : bool, default=True
        Subtract each series' mean first, so that an offset does not become a trend. The
        mean depends on later points, so a centred sum never continues the data of ``fit``.
    history : "auto" or bool, default="auto"
        Whether new data continue those given to ``fit``, and so get the values that the whole
        series would give them. "auto" means that their time labels follow on.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Examples
    --------
    >>> from skhurst.preprocessing import CumulativeSum
    >>> CumulativeSum().fit_transform([1, 2, 3])
    array([-1., -1.,  0.])
    """

    center: bool = parameter(True, BOOLEAN)

    _keeps_units = False

    def _check(self) -> None:
        if self.center and self.history != "auto" and self.history:
            raise ValueError(
                "history=True cannot continue a sum about each series' own mean. Pass "
                "center=False too."
            )

    def _leak(self) -> str | None:
        cause = (
            "it looks ahead, as it subtracts the mean of the whole series. Pass center=False"
        )
        return cause if self.center else None

    def _remembers(self, batch: Batch) -> bool:
        return not self.center and super()._remembers(batch)

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        if self.center:
            # Subtracting the first point before the mean makes a constant series exactly zero.
            values = values - values[:, :1]
            values -= values.mean(axis=1, keepdims=True)
        return _running_sum(values, results)

    def _unmap(self, values: np.ndarray, results: Results) -> np.ndarray:
        return np.diff(values, prepend=0)

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Return the terms of the sums, less their mean if ``center`` is set.

        Parameters
        ----------
        X : array-like
            Running sums.

        Returns
        -------
        series : ndarray
            Laid out like X.
        """
        return self._invert(X, growth=0)


@declare
class Difference(ShorteningTransformer):
    """Turn a path into its increments: ``y[t] = x[t] - x[t-1]``.

    Parameters
    ----------
    order : int, default=1
        How many times to difference; each difference removes one point.
    keep_rows : bool, default=None
        Put NaN where a point would be dropped. None does so if time runs down the rows and
        ``fit`` had a ``y`` for each row, or ``set_output`` is in force.
    history : "auto" or bool, default="auto"
        Whether new data continue those given to ``fit``, and so get the values that the whole
        series would give them. "auto" means that their time labels follow on.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Examples
    --------
    >>> from skhurst.preprocessing import Difference
    >>> Difference().fit_transform([1, 4, 9])
    array([3., 5.])
    """

    order: int = parameter(1, integer(1, 10))

    def _kept(self, n: int) -> slice:
        return slice(self.order, None)

    def _lookback(self) -> int:
        return self.order

    def _initial_output(self, past: Batch) -> np.ndarray:
        last = np.asarray(past.data)[..., -self.order :]
        return np.diff(last, self.order, prepend=np.zeros((*past.shape, self.order)))

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        return _difference(values, results, self.order)

    def _unmap(self, values: np.ndarray, results: Results) -> np.ndarray:
        return _running_sum(values, results, zeros=self.order)

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Return the paths that have these differences.

        If X continues the data of ``fit``, so do the paths. Otherwise they start from zero.

        Parameters
        ----------
        X : array-like
            Differences.

        Returns
        -------
        series : ndarray
            Laid out like X, with ``order`` more points in front unless rows are kept.
        """
        return self._invert(X, growth=self.order)


@declare
class LogReturns(ShorteningTransformer):
    """Turn prices into returns: ``y[t] = log(x[t] / x[t-1])``.

    A series with a price of zero or less becomes NaN, with a warning.

    Parameters
    ----------
    keep_rows : bool, default=None
        Put NaN where a point would be dropped. None does so if time runs down the rows and
        ``fit`` had a ``y`` for each row, or ``set_output`` is in force.
    history : "auto" or bool, default="auto"
        Whether new data continue those given to ``fit``, and so get the values that the whole
        series would give them. "auto" means that their time labels follow on.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Examples
    --------
    >>> from skhurst.preprocessing import LogReturns
    >>> LogReturns().fit_transform([100, 110, 99]).round(3)
    array([ 0.095, -0.105])
    """

    _keeps_units = False

    def _kept(self, n: int) -> slice:
        return slice(1, None)

    def _lookback(self) -> int:
        return 1

    def _initial_output(self, past: Batch) -> np.ndarray:
        last = np.asarray(past.data)[..., -1:]
        return np.log(np.where(last > 0, last, np.nan))

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        results.reject(
            "a non-positive price, which has no logarithm; set it to NaN, or use Difference",
            (values <= 0).any(axis=1),
        )
        if values.shape[1] < 2:
            results.reject(too_short(2))
        returns = np.log(values[:, 1:] / values[:, :-1])
        return drop_rounding(returns, 1 + np.abs(np.log(values / values[:, :1])))

    def _unmap(self, values: np.ndarray, results: Results) -> np.ndarray:
        return np.exp(_running_sum(values, results, zeros=1))

    def inverse_transform(self, X: Any) -> np.ndarray:
        """Return the prices that have these returns.

        They start from the last price of ``fit`` if X continues its data, and otherwise from 1.

        Parameters
        ----------
        X : array-like
            Log returns.

        Returns
        -------
        series : ndarray
            Laid out like X, with one more point in front unless rows are kept.
        """
        return self._invert(X, growth=1)


@declare
class AutoDifference(Differencer):
    """Difference the series that are fBm, so that all of them are noise.

    The length stays the same: a differenced series starts with NaN, which is padding.

    Parameters
    ----------
    classifier : SignalClassifier, default=None
        None means ``SignalClassifier()``. An integrated fBm is differenced twice.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst.datasets import make_fbm
    >>> from skhurst.preprocessing import AutoDifference
    >>> path = make_fbm(hurst=0.5, random_state=0)[0]
    >>> print(AutoDifference().fit_transform(path)[0])
    nan
    """

    classifier: Nested = nested(CLASSIFIER, SignalClassifier, default=None, kw_only=True)

    def _classifier(self) -> Any:
        return self.classifier
