import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.model_selection import GridSearchCV

from skhurst import DFA, Whittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from tests.helpers import (
    ESTIMATORS,
    METHODS,
    allow_doubts,
    assert_mean,
    each,
    ignoring,
    quick,
    sample,
)

X = make_fgn(6, 256, hurst=0.7, random_state=0)


@allow_doubts
@each(ESTIMATORS)
def test_new_series_leave_the_fit_alone(kind):
    estimator = quick(kind)
    table = estimator.fit_transform(sample(estimator))
    stored = estimator.hurst_.copy()
    assert_allclose(table, quick(kind).transform(sample(estimator)))
    assert_allclose(estimator.predict(sample(estimator)), stored)
    assert estimator.transform(sample(estimator, 3, 300)).shape == (3, table.shape[1])
    assert_allclose(estimator.hurst_, stored)


@each(METHODS)
@pytest.mark.parametrize("signal", ["fgn", "fbm"])
def test_every_method_recovers_h_and_sigma_of_either_signal(kind, signal):
    estimator = kind(signal=signal)
    fit = estimator.fit(3 * sample(estimator, 60, 2048, hurst=0.7))
    assert_mean(fit.hurst_, 0.7, allowed=0.03)
    assert_mean(fit.sigma_, 3, allowed=0.03)


def test_sigma_is_corrected_for_long_memory():
    fit, n = DFA().fit(X), X.shape[1]
    variance = (
        X.var(axis=1, ddof=1) * (n - 1) / (n - n ** (2 * np.clip(fit.hurst_, 0.01, 0.99) - 1))
    )
    assert_allclose(fit.sigma_, np.sqrt(variance))


def test_fit_transform_estimates_once(monkeypatch):
    calls, estimate = [], Whittle._formula
    monkeypatch.setattr(Whittle, "_formula", lambda *args: calls.append(estimate(*args)))
    Whittle().fit_transform(X)
    assert len(calls) == 1


def test_pandas_output_takes_the_right_index_and_names():
    whittle = Whittle().set_output(transform="pandas")
    assert whittle.transform(pd.DataFrame(X, index=list("abcdef"))).index.tolist() == list(
        "abcdef"
    )
    assert whittle.transform(pd.Series(list(X), index=list("abcdef"))).index.tolist() == list(
        "abcdef"
    )
    dated = pd.Series(X[0], index=pd.date_range("2020", periods=256))
    assert whittle.fit_transform(dated).shape == (1, 2)
    assert whittle.transform(X.reshape(2, 3, -1)).columns[-1] == "ch2_sigma"
    with config_context(transform_output="polars"):
        assert Whittle().transform(X).columns == ["hurst", "sigma"]


def test_score_is_minus_the_mean_squared_error():
    assert Whittle().score(X, 0.7) == pytest.approx(-np.mean((Whittle().predict(X) - 0.7) ** 2))
    assert Whittle().score(X.reshape(3, 2, -1), [0.7] * 3) == pytest.approx(
        Whittle().score(X, 0.7)
    )
    for bad in (None, [0.7, 0.7], ["a"] * 6):
        with pytest.raises(ValueError, match="known H"):
            Whittle().score(X, bad)


def test_undefined_rows_do_not_make_the_first_candidate_win():
    flawed = np.vstack([X, np.ones(256)])
    with ignoring(UndefinedEstimateWarning):
        search = GridSearchCV(DFA(), {"exclude_small": [50, 1]}, cv=2).fit(
            flawed, np.full(7, 0.7)
        )
    assert search.best_params_ == {"exclude_small": 1}
