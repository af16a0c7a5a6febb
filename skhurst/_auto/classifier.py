"""Tell a noise from its running sum."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
from scipy import fft
from scipy.special import ndtr, polygamma
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags

from .._base.causes import NO_NOISE, too_short
from .._base.declaration import (
    PerSeries,
    declare,
    parameter,
    result,
)
from .._base.doubts import note_sparse
from .._base.estimator import SIGNALS
from .._base.nesting import ending_in
from .._base.results import Results
from .._base.rows import Rows, screen
from .._base.series import predict_result, run, screen_and_estimate
from .._base.transformers.to_series import SeriesToSeries
from .._input.batch import Batch
from .._input.parameters import integer
from ..exceptions import DoubtfulEstimateWarning
from .groups import JOINT_CHUNKS, MIN_LENGTH, Group, fit_rows

# Squared cosine coefficients are averaged in bins of this size before their log is taken. A
# short series has smaller bins.
_COSINES_PER_BIN = 8
# Aliasing raises the log spectrum of a sampled rough path by roughly a multiple of λ to this
# power, which hides most of its slope.
_ALIASING_POWER = 0.75
# A series is differenced without a warning if it is a path with this probability.
_SURE_PATH = 0.9


def _spectral_slope(values: np.ndarray) -> tuple[np.ndarray, float]:
    """Return β and its standard error, from a regression that allows for aliasing."""
    n = values.shape[1]
    width = min(_COSINES_PER_BIN, (n - 1) // _COSINES_PER_BIN + 1)
    frequencies = np.pi / n * np.arange(1, (n - 1) // width * width + 1)
    # The cosine transform has no leakage from a jump between the ends of the series.
    # Multiplying by λ makes the power vary less within a bin.
    power = fft.dct(values)[:, 1 : frequencies.size + 1] ** 2 * frequencies
    logs = np.log(power.reshape(len(values), -1, width).mean(axis=2))
    x = np.log(frequencies).reshape(-1, width).mean(axis=1)
    weights = np.linalg.pinv(np.column_stack([x, np.exp(_ALIASING_POWER * x), x**0]))[0]
    return 1 - logs @ weights, np.sqrt(polygamma(1, width / 2) * weights @ weights)


def _order_probabilities(values: np.ndarray, max_order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability of each order of integration, and β."""
    beta, stderr = _spectral_slope(values)
    for differences in (1, 2):  # a steep spectrum is measured on the steps, which are flatter
        if (steep := beta > 2 * differences).any():
            steps = np.diff(values[steep], differences)
            beta[steep] = 2 * differences + _spectral_slope(steps)[0]
    limits = np.r_[-np.inf, 1 + 2 * np.arange(max_order), np.inf]
    return np.diff(ndtr((limits - beta[:, None]) / stderr)), beta


def _as_noises(values: np.ndarray, signals: np.ndarray) -> np.ndarray:
    """Difference each row to a noise, with NaN in front. A row of no known kind is all NaN."""
    noises = np.full_like(values, np.nan)
    for order, signal in enumerate(SIGNALS):
        if (chosen := signals == signal).any():
            noises[chosen, order:] = np.diff(values[chosen], order)
    return noises


def _doubting_paths(kinds: Results) -> Results:
    """Add a doubt to each path that may be a noise.

    Differencing a noise would make its H far too low.
    """
    unsure = (kinds["signal"] == "fbm") & (kinds["proba"].max(axis=1) < _SURE_PATH)
    kinds.note(
        unsure,
        DoubtfulEstimateWarning,
        "it was differenced as a path, but may be a noise with H near 1, whose steps have an H "
        "near 0; use AutoHurst, whose alpha_ is continuous across both kinds",
    )
    return kinds


@declare
class Differencer(SeriesToSeries):
    """Differences each series to a noise, according to the kind that ``_classifier`` finds."""

    def _classifier(self) -> Any:
        raise NotImplementedError

    def _leak(self) -> str:
        return (
            "it looks ahead, as the whole series decides whether it is differenced. Use "
            "Difference on the series that are paths"
        )

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        kinds = screen_and_estimate(self._classifier(), values)
        results.insert(np.arange(len(values)), _doubting_paths(kinds))
        return _as_noises(values, kinds["signal"])


@declare
class SignalClassifier(ClassifierMixin, Differencer):
    """Tell fractional Gaussian noise from fractional Brownian motion, without labels.

    A spectrum that falls as ``1 / f^β`` is a noise for β < 1, a path for 1 < β < 3 and
    a summed path above that.

    In a Pipeline it is a step in front of any method for noises: ``transform`` differences the
    paths, as :class:`~skhurst.preprocessing.AutoDifference` does.

    Parameters
    ----------
    method : {"likelihood", "spectral"}, default="likelihood"
        "likelihood" is the fit of :class:`AutoHurst`, which does not mistake a trend, a shift,
        a cycle or short-range correlation for fBm. "spectral" is Cannon's rule on the slope of
        the log spectrum, allowing for aliasing; it takes the series as it is, with any missing
        points dropped.
    max_order : {1, 2}, default=1
        The most summations to consider; 2 adds "integrated_fbm".
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    signal_ : str or ndarray
        The kind of each series, or "undefined".
    beta_ : float or ndarray
        The spectral exponent.
    proba_ : ndarray
        The probability of each of ``classes_``, on the last axis.

    See Also
    --------
    AutoHurst : Classify, then estimate H.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skhurst import DFA, SignalClassifier
    >>> from skhurst.datasets import make_fgn
    >>> noise = make_fgn(1, 8192, hurst=0.7, random_state=0)[0]
    >>> SignalClassifier().predict([noise, noise.cumsum()]).tolist()
    ['fgn', 'fbm']
    >>> pipeline = make_pipeline(SignalClassifier(), DFA()).fit([noise, noise.cumsum()])
    >>> print(pipeline[0].signal_, pipeline[-1].hurst_.round(1))
    ['fgn' 'fbm'] [0.7 0.7]
    """

    method: str = parameter("likelihood", "spectral")
    max_order: int = parameter(1, integer(1, 2))

    signal_: PerSeries = result("undefined")
    beta_: PerSeries = result()
    proba_: PerSeries = result(lambda self: [np.nan] * (self.max_order + 1))

    _chunk_growth = JOINT_CHUNKS

    @property
    def classes_(self) -> np.ndarray:
        """The kinds of signal, sorted as scikit-learn's metrics expect."""
        return np.sort(SIGNALS[: 3 if self.max_order == 2 else 2])

    def _classifier(self) -> "SignalClassifier":
        return self

    def _analyse(self, worker: Any, batch: Batch) -> Results:
        results = run(worker, batch).warn(batch, type(self).__name__)
        self._store(results, batch)
        return results

    def _map_fitted(self, worker: Any, batch: Batch, fitted: Results) -> np.ndarray:
        _doubting_paths(fitted.take(np.arange(len(batch)))).warn(batch, type(self).__name__)
        pairs = zip(batch.series(), fitted["signal"][:, None], strict=True)
        noises = [_as_noises(series[None], signal)[0] for series, signal in pairs]
        if isinstance(batch.data, list):
            return np.fromiter(noises, dtype=object).reshape(batch.shape)
        return np.reshape(noises, (*batch.shape, -1))

    def _estimate(self, rows: Rows) -> Results:
        results, shortest = self._blank(len(rows)), MIN_LENGTH + self.max_order - 1
        if rows.n < shortest:
            return results.reject(too_short(shortest))
        if self.method == "spectral":
            self._classify_by_slope(rows, results)
        else:
            self._classify_by_likelihood(rows, results)
        return results.update(
            proba=results["proba"][:, np.argsort(SIGNALS[: self.max_order + 1])]
        )

    def _doubt(self, rows: Rows, results: Results) -> None:
        note_sparse(rows, results)

    def _classify_by_slope(self, rows: Rows, results: Results) -> None:
        if rows.missing is not None:
            # Dropping the missing points would bias H, but it does not change the kind.
            packed = np.argsort(rows.missing, axis=1, kind="stable")
            observed = np.take_along_axis(
                np.where(rows.missing, np.nan, rows.values), packed, 1
            )
            for index, closed in screen(observed, results):
                part = self._blank(len(closed))
                self._classify_by_slope(closed, part)
                results.insert(index, part)
        elif rows.n < MIN_LENGTH:
            results.reject(f"{too_short(MIN_LENGTH)} that are not missing")
        else:
            proba, beta = _order_probabilities(rows.values, self.max_order)
            order = np.searchsorted(1 + 2 * np.arange(self.max_order), beta)
            results.update(signal=SIGNALS[order], beta=beta, proba=proba)
            exact = rows.increments.constant | rows.increments.increments.constant
            results.reject(NO_NOISE, exact | rows.lacks_spectrum() | ~np.isfinite(beta))

    def _classify_by_likelihood(self, rows: Rows, results: Results) -> None:
        for group in fit_rows(rows, results):
            path = group.fit.estimate.path_probability
            results["proba"][group.positions, :2] = np.column_stack([1 - path, path])
            results["beta"][group.positions] = 2 * group.fit.estimate.alpha - 1
            results["signal"][group.positions] = SIGNALS[group.order]
        if self.max_order == 2:  # a summed path is a series whose steps are a path
            steps = SignalClassifier()._estimate(rows.steps)
            summed = steps["signal"] == "fbm"
            twice = np.nan_to_num(steps["proba"][:, :1])
            results.update(proba=np.hstack([(1 - twice) * results["proba"][:, :2], twice]))
            results["signal"][summed] = SIGNALS[2]
            results["beta"][summed] = steps["beta"][summed] + 2
            results.reject(NO_NOISE, summed & np.isnan(results["proba"][:, 0]))
            results["proba"][results["signal"] == "undefined"] = np.nan

    def predict(self, X: Any) -> np.ndarray:
        """Name the kind of each series. No earlier fit is needed.

        Parameters
        ----------
        X : array-like
            Series of any length, in any form that :meth:`fit` takes.

        Returns
        -------
        signal : ndarray of str, of shape (n_series,) or (n_cases, n_channels)
            One of ``classes_``, or "undefined" for a series that cannot be judged.
        """
        return predict_result(self, X, "signal")

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the probability of each kind.

        Parameters
        ----------
        X : array-like
            Series of any length, in any form that :meth:`fit` takes.

        Returns
        -------
        proba : ndarray
            The shape of :meth:`predict`, with a last axis in the order of ``classes_``.
        """
        return predict_result(self, X, "proba")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags


CLASSIFIER = ending_in(SignalClassifier, "a SignalClassifier")


def fit_kinds(
    classifier: Any, rows: Rows, results: Results, remove: Collection[str]
) -> Iterator[Group]:
    """Yield the joint fits of the rows, each fitted as the kind that the classifier finds."""
    settings = getattr(classifier, "method", None), getattr(classifier, "max_order", None)
    if classifier is None or settings == ("likelihood", 1):
        yield from fit_rows(rows, results, "auto", remove)  # this fit finds the kind itself
        return
    kinds = classifier._estimate(rows)
    results.insert(np.arange(len(rows)), kinds.only(["signal"]))
    for signal in SIGNALS:
        index = np.flatnonzero(kinds["signal"] == signal)
        yield from fit_rows(rows, results, str(signal), remove, index)
