"""Tell a noise from its running sum."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, softmax
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags

from .._base.parameters import integer, parameter
from .._base.results import Results
from .._base.rows import Rows
from .._base.series import GAPS, SeriesEstimator, too_short
from .._numerics.lines import fit_line
from .._numerics.model_choice import weigh_summations
from .._numerics.spectra import fourier_frequencies, periodogram

# In the order of how many times the noise has been summed.
SIGNALS = np.array(["fgn", "fbm", "integrated_fbm"])
MIN_LENGTH = 17


def _weigh_slope(values: np.ndarray, max_order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability of each order, and β, from a Hann-tapered spectrum."""
    n = values.shape[1]
    taper = np.sin(np.pi * np.arange(n) / n) ** 2
    # The taper spreads the mean over the first frequency; aliasing bends the top half.
    band = slice(1, max(n // 4, 7))
    x = np.log(fourier_frequencies(n)[band])
    beta = -fit_line(x, np.log(periodogram(values * taper)[:, band])).slope
    # A log-periodogram has variance π²/6, which the taper inflates by about 35/18.
    stderr = np.sqrt(np.pi**2 / 6 * 35 / 18 / (x.size * x.var()))
    limits = np.r_[-np.inf, 1 + 2 * np.arange(max_order), np.inf]
    return np.diff(ndtr((limits - beta[:, None]) / stderr)), beta


@dataclass(repr=False, eq=False)
class SignalClassifier(ClassifierMixin, SeriesEstimator):
    """Tell fractional Gaussian noise from fractional Brownian motion, without labels.

    A spectrum that falls as ``1 / f^β`` is a noise for β < 1, a path for 1 < β < 3 and
    a summed path above that.

    Parameters
    ----------
    method : {"likelihood", "spectral"}, default="likelihood"
        "likelihood" compares the Whittle likelihoods of the kinds, each with its best
        model as in ``Whittle(model="auto")``, so that short-range correlation is not
        taken for fBm. "spectral" is Cannon's rule on the slope of a tapered spectrum.
    max_order : {1, 2}, default=1
        The most summations to consider; 2 adds "integrated_fbm".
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
    >>> from skhurst import SignalClassifier
    >>> from skhurst.datasets import make_fgn
    >>> noise = make_fgn(hurst=0.7, random_state=0)[0]
    >>> SignalClassifier().predict([noise, noise.cumsum()]).tolist()
    ['fgn', 'fbm']
    """

    method: str = parameter("likelihood", "spectral")
    max_order: int = parameter(1, integer(1, 2))

    @property
    def classes_(self) -> np.ndarray:
        """The kinds of signal, sorted as scikit-learn's metrics expect."""
        return np.sort(SIGNALS[: 3 if self.max_order == 2 else 2])

    def _blanks(self) -> dict[str, Any]:
        proba = np.full(self.max_order + 1, np.nan)
        return {"signal": "undefined", "beta": np.nan, "proba": proba}

    def _estimate_rows(self, rows: Rows) -> Results:
        results, shortest = self._results(rows), MIN_LENGTH + self.max_order - 1
        if rows.n < shortest:
            return results.reject(too_short(shortest))
        if rows.missing is not None:
            return results.reject(GAPS)
        if self.method == "spectral":
            proba, beta = _weigh_slope(rows.values, self.max_order)
            order = np.searchsorted(1 + 2 * np.arange(self.max_order), beta)
        else:
            costs, alphas = weigh_summations(rows.values, self.max_order)
            proba, order = softmax(-costs, axis=1), costs.argmin(axis=1)
            beta = 2 * np.choose(order, alphas.T) - 1
        by_name = np.argsort(SIGNALS[: self.max_order + 1])
        results.update(signal=SIGNALS[order], beta=beta, proba=proba[:, by_name])
        exact = rows.increments.constant | rows.increments.increments.constant
        return results.reject(
            "a straight line, a parabola or an exactly periodic series, with no noise to "
            "classify; check the data",
            exact | rows.lacks_spectrum() | ~np.isfinite(beta),
        )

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
        return self._run_one(X, "signal")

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
        return self._run_one(X, "proba")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = False
        return tags
