"""Discovery of the public classes, so that a new one joins every common test."""

import warnings
from contextlib import contextmanager
from inspect import isclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from sklearn.base import BaseEstimator

import skhurst
from skhurst._base.estimator import HurstEstimator, HurstMethod
from skhurst._base.scaling import ScalingMethod
from skhurst._base.transformers.to_series import SeriesToSeries
from skhurst._input.batch import Batch
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    FlatRunWarning,
    SignalTypeWarning,
    UndefinedEstimateWarning,
)
from skhurst.feature_extraction import DCCA
from skhurst.model_selection import WindowExclusionSearch
from skhurst.preprocessing import FractionalDifference

ROOT = Path(__file__).parents[1]
MODULES = [skhurst] + [
    module
    for name in skhurst.__all__
    if type(module := getattr(skhurst, name)) is type(skhurst)
]
PUBLIC = {
    f"{module.__name__}.{name}": member
    for module in MODULES
    for name in module.__all__
    if callable(member := getattr(module, name))
}
CLASSES = [
    c for c in dict.fromkeys(PUBLIC.values()) if isclass(c) and issubclass(c, BaseEstimator)
]
METHODS = [c for c in CLASSES if issubclass(c, HurstMethod) and c.__name__ in skhurst.__all__]
SCALING = [c for c in METHODS if issubclass(c, ScalingMethod)]
ESTIMATORS = [c for c in CLASSES if issubclass(c, HurstEstimator)]

# Monte Carlo checks allow this many standard errors: 1 false alarm in 16,000.
Z = 4


# Among many simulated series, a few always leave a doubt.
allow_doubts = pytest.mark.filterwarnings("ignore::skhurst.exceptions.DoubtfulEstimateWarning")


def each(classes):
    return pytest.mark.parametrize("kind", classes, ids=lambda kind: kind.__name__)


class SelfPaired(DCCA):
    """Takes each series for a case whose two channels are alike, to meet the common tests."""

    def _run(self, batch, names):
        series = [row for row in batch.series() for _ in range(2)]
        return super()._run(Batch(series, (len(batch), 2)), names)


def quick(kind):
    """Return the default estimator, with less simulation if it does any."""
    cheaper = {"n_simulations": 20, "window": 32, "step": 16}
    if kind.__name__ == "Detrend":
        return kind()
    if kind is DCCA:
        return SelfPaired()
    if kind is FractionalDifference:
        return kind(d=0.4)
    return kind(**{name: cheaper[name] for name in cheaper.keys() & kind().get_params().keys()})


def takes_path(estimator):
    return (
        isinstance(estimator, WindowExclusionSearch)
        or getattr(estimator, "signal", "") == "fbm"
    )


def as_input(estimator, noise):
    """Return the noise, or its running sum for an estimator that expects a path."""
    return np.cumsum(noise, axis=-1) if takes_path(estimator) else noise


def sample(estimator, n_series=4, n=512, hurst=0.6, seed=0):
    return as_input(estimator, make_fgn(n_series, n, hurst=hurst, random_state=seed))


def with_spectrum(spectrum, n_series, n):
    """Return the starts of longer series with this spectrum, so that their ends do not join."""
    white = np.random.default_rng(0).standard_normal((n_series, 4 * n))
    gains = np.sqrt(spectrum(np.fft.rfftfreq(4 * n)[1:]))
    return np.fft.irfft(np.fft.rfft(white) * np.r_[0, gains])[:, :n]


def stderr(values):
    return np.std(values, axis=0, ddof=1) / np.sqrt(len(values))


def assert_mean(values, expected, allowed=0.0):
    """Check a mean to the ``allowed`` difference plus its own Monte Carlo error."""
    error = np.abs(np.mean(values, axis=0) - expected)
    assert np.all(error <= allowed + Z * stderr(values)), f"off by {error}"


def rmse(errors):
    """Return the RMSE and its standard error."""
    squares = np.ravel(errors) ** 2
    root = np.sqrt(squares.mean())
    return root, stderr(squares) / (2 * root)


def assert_rate(hits, low, high):
    """Check that a rate lies in a range, up to its binomial error."""
    rate, size = np.mean(hits), np.size(hits)
    below, above = (Z * np.sqrt(p * (1 - p) / size) for p in (low, high))
    assert low - below <= rate <= high + above, rate


@contextmanager
def ignoring(*categories):
    """Silence the given named warnings, or by default all that concern single rows."""
    with warnings.catch_warnings():
        for category in categories or (
            UndefinedEstimateWarning,
            SignalTypeWarning,
            FlatRunWarning,
            DoubtfulEstimateWarning,
        ):
            warnings.simplefilter("ignore", category)
        yield


def gives_series(kind):
    """Is ``output`` of this class a series for each series?"""
    return issubclass(kind, SeriesToSeries) and not hasattr(kind, "predict_proba")


def output(estimator, X):
    """Return the numbers that any public class gives for X."""
    with ignoring():
        return getattr(estimator, "predict_proba", estimator.transform)(X)


def arrow_from_polars(frame):
    """Newer polars hands Arrow its text as views, which few of Arrow's functions take."""
    return pa.table(frame) if hasattr(frame, "__arrow_c_stream__") else frame.to_arrow()
