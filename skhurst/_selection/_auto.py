"""The front door: classify each series, then estimate it."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.estimator import ESTIMATOR, HurstEstimator
from .._base.parameters import instance, parameter
from .._base.results import Results
from .._base.rows import Rows, screen
from .._estimators import MaximumLikelihood, Whittle
from ._classifier import SIGNALS, SignalClassifier

CLASSIFIER = instance(SignalClassifier, "a SignalClassifier")


def classify(classifier: SignalClassifier | None, rows: Rows) -> Results:
    """Name each row's kind; for a row with gaps, that of its observed points."""
    classifier = (classifier or SignalClassifier())._prepare()
    if rows.missing is None:
        return classifier._estimate_rows(rows)
    # Closing a gap would bias H, but leaves a noise a noise and a path a path.
    packed = np.argsort(rows.missing, axis=1, kind="stable")
    observed = np.take_along_axis(np.where(rows.missing, np.nan, rows.values), packed, axis=1)
    results = classifier._results(rows)
    for index, closed in screen(observed, results):
        results.insert(index, classifier._estimate_rows(closed))
    return results


@dataclass(repr=False, eq=False)
class AutoHurst(HurstEstimator):
    """Tell fGn from fBm for each series, and estimate H and σ accordingly.

    The exponent α is H for fGn and H + 1 for fBm. It is continuous where H jumps from
    1 to 0, which makes it the better feature for a model.

    Parameters
    ----------
    classifier : SignalClassifier, default=None
        None means ``SignalClassifier()``.
    fgn, fbm : estimator, default=None
        The estimator for each kind; its ``signal`` is set on a copy. None means
        ``Whittle(model="auto")``. Series with gaps go to :class:`MaximumLikelihood`.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    signal_ : str or ndarray
        "fgn", "fbm" or "undefined" for each series.
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    alpha_ : float or ndarray
        The continuous exponent, and the third column of ``transform``.
    stderr_ : float or ndarray
        The standard error of H; NaN from an estimator that has none.
    model_ : str or ndarray
        The fitted spectrum, as in :class:`Whittle`.

    See Also
    --------
    skhurst.inference.diagnose : Check whether one series has an H at all.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst import AutoHurst
    >>> from skhurst.datasets import make_fgn
    >>> noise = make_fgn(1, 4096, hurst=0.7, random_state=0)[0]
    >>> auto = AutoHurst().fit([noise, noise.cumsum()])
    >>> print(auto.signal_, auto.hurst_.round(1), auto.alpha_.round(1))
    ['fgn' 'fbm'] [0.7 0.7] [0.7 1.7]
    """

    classifier: SignalClassifier | None = parameter(None, CLASSIFIER)
    fgn: HurstEstimator | None = parameter(None, ESTIMATOR)
    fbm: HurstEstimator | None = parameter(None, ESTIMATOR)

    def _blanks(self) -> dict[str, Any]:
        return super()._blanks() | {
            "signal": "undefined",
            "alpha": np.nan,
            "stderr": np.nan,
            "model": "undefined",
        }

    def _columns(self) -> dict[str, list[str]]:
        return super()._columns() | {"alpha": ["alpha"]}

    def _takes_gaps(self) -> bool:
        return True

    def _for_signal(self, signal: str) -> HurstEstimator:
        chosen = self.fgn if signal == "fgn" else self.fbm
        return (chosen or Whittle(model="auto"))._for_signal(signal)

    def _prepare(self) -> "AutoHurst":
        worker = copy(super()._prepare())
        worker.fgn, worker.fbm = self._for_signal("fgn"), self._for_signal("fbm")
        return worker

    def _estimate_as(self, rows: Rows, order: int) -> Results:
        """Estimate rows that are noise summed ``order`` times."""
        signal = str(SIGNALS[min(order, 1)])
        estimator = self.fbm if order else self.fgn
        assert estimator is not None  # _prepare has filled in the defaults
        if rows.missing is not None and not estimator._takes_gaps():
            estimator = MaximumLikelihood(signal=signal)
        results = self._results(rows)
        if order > 1 and rows.missing is not None:
            return results.reject(
                "missing values in an integrated fBm; use a piece without gaps"
            )
        results.update(model=getattr(estimator, "model", "fgn"))
        results.insert(
            np.arange(len(rows)),
            estimator._estimate_rows(rows.increments if order > 1 else rows),
        )
        results.update(signal=SIGNALS[order], alpha=results["hurst"] + order)
        results["model"][np.isnan(results["hurst"])] = "undefined"
        return results

    def _estimate_rows(self, rows: Rows) -> Results:
        results = self._results(rows)
        results.insert(np.arange(len(rows)), classify(self.classifier, rows))
        for order, signal in enumerate(SIGNALS):
            if (index := np.flatnonzero(results["signal"] == signal)).size:
                results.insert(index, self._estimate_as(rows.take(index), order))
        return results
