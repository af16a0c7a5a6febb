import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skhurst import AutoHurst, Whittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.preprocessing import (
    Aggregate,
    AutoDifference,
    CumulativeSum,
    Deseasonalize,
    Detrend,
    Difference,
    LogReturns,
)
from tests.helpers import allow_doubts, each
from tests.oracles import detrended

ALL = [Aggregate, AutoDifference, CumulativeSum, Deseasonalize, Detrend, Difference, LogReturns]
X = make_fgn(4, 205, hurst=0.6, mean=20, random_state=0)
x, t, nan = X[0], np.arange(205), np.nan


@pytest.mark.parametrize(
    ("transformer", "expected"),
    [
        (CumulativeSum(), np.cumsum(x - x.mean())),
        (CumulativeSum(center=False), np.cumsum(x)),
        (Difference(order=2), np.diff(x, 2)),
        (LogReturns(), np.diff(np.log(x))),
        (Aggregate(factor=10), x[:200].reshape(20, 10).mean(axis=1)),
        (Aggregate(factor=5, statistic="sum"), x.reshape(41, 5).sum(axis=1)),
        (Aggregate(factor=10, statistic="last"), x[9::10]),
        (Detrend(method="constant"), x - x.mean()),
        (Detrend(), detrended(x, 1)),
        (Detrend(method="polynomial", degree=3), detrended(x, 3)),
        (Detrend(method="bridge"), x - np.linspace(x[0], x[-1], 205)),
        (Detrend(window=100), np.r_[detrended(x[:100], 1), detrended(x[100:], 1)]),
        (Deseasonalize(period=7), x - np.array([x[p::7].mean() for p in t % 7]) + x.mean()),
    ],
)
def test_formulas(transformer, expected):
    assert_allclose(transformer.transform(x), expected, atol=1e-10)
    assert_allclose(transformer.transform(X.reshape(2, 2, -1))[0, 0], expected, atol=1e-10)
    assert_allclose(transformer.transform([x, X[1, :150]])[0], expected, atol=1e-10)


def test_inverses():
    for transformer, expected in (
        (CumulativeSum(center=False), X),
        (Difference(), X - X[:, :1]),
        (LogReturns(), X / X[:, :1]),
    ):
        assert_allclose(
            transformer.inverse_transform(transformer.transform(X)), expected, atol=1e-10
        )
    assert_allclose(
        Difference(order=2).inverse_transform([nan, 2, 2, nan]), [nan, 0, 0, 2, 6, nan]
    )


def test_padding_and_gaps_stay_where_they_are():
    assert_allclose(
        Difference().transform([nan, 1, 3, nan, 4, 9, nan]), [nan, 2, nan, nan, 5, nan]
    )
    assert_allclose(Aggregate().transform([nan, 1, 3, 5, 7, nan]), [nan, 4, nan])
    late = [nan, nan, *range(2, 9)]
    assert_allclose(Aggregate(factor=3, statistic="last").transform(late), [2, 5, 8])
    gappy = np.where(t % 9 == 4, nan, x)
    seen = ~np.isnan(gappy)
    assert_allclose(
        Detrend().transform(gappy),
        gappy - np.polyval(np.polyfit(t[seen], x[seen], 1), t),
        atol=1e-10,
    )
    assert np.array_equal(np.isnan(Deseasonalize(period=7).transform(gappy)), ~seen)
    with pytest.warns(UndefinedEstimateWarning, match="missing values"):
        assert np.isnan(CumulativeSum().transform(gappy)).all()


def test_a_fractional_period():
    cycle = np.sin(2 * np.pi * t / 12.3) + np.cos(4 * np.pi * t / 12.3)
    remove = Deseasonalize(period=12.3, n_harmonics=2).transform
    assert_allclose(remove(x + cycle), remove(x) + cycle.mean())


def test_auto_difference_touches_only_the_paths():
    noise = make_fgn(1, hurst=0.6, random_state=0)[0]
    assert_allclose(
        AutoDifference().transform([noise, noise.cumsum()]), [noise, np.r_[nan, noise[1:]]]
    )


@pytest.mark.parametrize(
    ("transformer", "series"),
    [
        (Detrend(), 0.1 * t + 1e3),
        (Detrend(method="polynomial"), 0.3 * t**2),
        (Difference(), 0.1 * t),
        (LogReturns(), 1.01**t),
        (CumulativeSum(), np.full(205, 0.1)),
        (Deseasonalize(period=5), 0.1 * (t % 5) + 7),
    ],
)
def test_rounding_error_is_not_passed_on_as_noise(transformer, series):
    with pytest.warns(UndefinedEstimateWarning, match="constant"):
        assert np.isnan(make_pipeline(transformer, Whittle()).fit(series)[-1].hurst_)


@each(ALL)
@allow_doubts
def test_pandas_output_survives_a_change_of_length(kind):
    transformer = kind().set_output(transform="pandas").fit(X)
    assert (
        transformer.transform(X).columns.tolist()
        == transformer.get_feature_names_out().tolist()
    )
    frame = pd.DataFrame(X[:, :100], index=list("abcd")).add_prefix("t")
    result = transformer.transform(frame)
    assert (result.index.tolist(), result.columns[-1]) == (list("abcd"), "t99")
    dated = pd.Series(x, index=pd.date_range("2020", periods=205))
    assert make_pipeline(kind(), AutoHurst()).set_output(transform="pandas").fit_transform(
        dated
    ).shape == (1, 3)
