"""No step sees the future, no composition moves a row, and folds continue the training data."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import zscore
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

from skhurst import DFA, Whittle, estimate_hurst
from skhurst._base.transformers.to_series import SeriesToSeries
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    LookAheadWarning,
    TimeStampWarning,
    UndefinedEstimateWarning,
)
from skhurst.feature_extraction import RollingHurst, ScalingFeatures
from skhurst.preprocessing import (
    Aggregate,
    CumulativeSum,
    Detrend,
    Difference,
    FillGaps,
    FractionalDifference,
    LogReturns,
    NormalScores,
)
from tests.helpers import CLASSES, allow_doubts, each, ignoring, quick

pytestmark = allow_doubts


def walks(n, seed=0):
    steps = np.random.default_rng(seed).standard_normal((n, 2))
    return pd.DataFrame(100 * np.exp(0.01 * steps.cumsum(axis=0)), columns=["A", "B"])


P = walks(400)
TOMORROW = np.log(P["A"]).diff().shift(-1).fillna(0)
PATH = Whittle(signal="fbm")
TRANSFORMERS = [kind for kind in CLASSES if issubclass(kind, SeriesToSeries)]
CAUSAL = [
    Difference(order=2),
    LogReturns(),
    Aggregate(factor=7),
    CumulativeSum(center=False),
    FractionalDifference(d=0.4),
    FractionalDifference(),
    RollingHurst(PATH, window=64),
    RollingHurst(PATH, window=64, step=7, min_periods=40),
]
every_causal = pytest.mark.parametrize("step", CAUSAL, ids=repr)
COMPOSERS = {
    "alone": lambda step: step,
    "pipeline": lambda step: make_pipeline(FunctionTransformer(np.sqrt), step),
    "union": lambda step: make_union(step, "passthrough", Difference(time_axis=0)),
    "columns": lambda step: ColumnTransformer([("s", step, ["A"])], remainder="passthrough"),
}


def down(step, **params):
    return clone(step).set_params(time_axis=0, **params)


@each(TRANSFORMERS)
@pytest.mark.parametrize("composer", COMPOSERS)
@settings(derandomize=True, database=None, deadline=None, max_examples=3)
@given(seed=st.integers(0, 2**32), cut=st.integers(40, 150), labelled=st.booleans())
def test_the_future_changes_no_past_output_or_the_step_has_warned(
    kind, composer, seed, cut, labelled
):
    prices, y = walks(360, seed), np.zeros(200)
    if kind is FillGaps:
        prices.iloc[205, 0] = np.nan
    changed = prices.copy()
    changed.iloc[200 + cut :] *= walks(160 - cut, seed + 1).to_numpy() / 50
    model = COMPOSERS[composer](down(quick(kind)))
    model.set_output(transform="pandas" if labelled else "default")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(prices[:200], y)
        one, other = (np.asarray(model.transform(table[200:])) for table in (prices, changed))
    warned = any(w.category is LookAheadWarning for w in caught)
    assert len(one) == 160 and np.isfinite(one[:cut]).any()
    assert warned or np.allclose(one[:cut], other[:cut], atol=1e-9, equal_nan=True)
    assert not warned or kind is CumulativeSum or not hasattr(kind, "history")


@pytest.mark.parametrize("step", [Detrend(), NormalScores(), CumulativeSum()], ids=repr)
def test_a_step_that_looks_ahead_names_the_cure(step):
    for fit in (lambda: down(step).fit(P, TOMORROW), lambda: step.fit(P["A"], list(TOMORROW))):
        with pytest.warns(LookAheadWarning, match="RollingHurst|center=False"):
            fit()
    down(step).fit(P, [0.5, 0.5])  # a target for each series
    step.fit(np.ones((20, 20)).cumsum(axis=1), np.zeros(20))
    down(RollingHurst(make_pipeline(Detrend(), PATH), step=50)).fit_transform(P, TOMORROW)


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("sign", ["y", "set_output", "keep_rows"])
def test_returns_stay_on_their_rows_on_any_worker(sign, n_jobs):
    step = LogReturns(time_axis=0, keep_rows=True if sign == "keep_rows" else None)
    for composer in (
        ColumnTransformer([("r", step, ["A"])], remainder="passthrough", n_jobs=n_jobs),
        make_union(step, "passthrough", n_jobs=n_jobs),
    ):
        composer = clone(composer).set_output(
            transform="pandas" if sign == "set_output" else None
        )
        for table in (
            composer.fit_transform(P, TOMORROW if sign == "y" else None),
            composer.transform(P),
        ):
            assert_allclose(np.asarray(table)[:, 0], np.log(P["A"]).diff())
            assert_allclose(np.asarray(table)[:, -1], P["B"])


def test_a_random_walk_cannot_be_predicted():
    columns = ColumnTransformer(
        [("r", LogReturns(time_axis=0), ["A"])], remainder="passthrough", n_jobs=2
    )
    model = make_pipeline(columns, FunctionTransformer(np.nan_to_num), LinearRegression())
    columns.set_output(transform="pandas")
    assert cross_val_score(model, P, TOMORROW, cv=TimeSeriesSplit(3)).max() < 0.2


def test_other_calls_keep_their_shape():
    step = LogReturns(time_axis=0)
    assert len(step.fit_transform(P)) == 399 and len(step.fit(P[:300]).transform(P[300:])) == 99
    assert LogReturns().set_output(transform="pandas").fit_transform(P.to_numpy().T).shape == (
        2,
        399,
    )
    with pytest.warns(LookAheadWarning, match="keep_rows=False"):
        assert len(down(step, keep_rows=False).fit_transform(P, TOMORROW)) == 399


def test_points_are_kept_on_request_in_any_layout():
    step = Aggregate(keep_rows=True)
    assert_allclose(
        step.fit_transform([[1, 3, 5], [2, 4, 6]]), [[np.nan, 2, np.nan], [np.nan, 3, np.nan]]
    )
    assert step.get_feature_names_out().tolist() == ["x0", "x1", "x2"]
    assert [len(series) for series in step.transform([[1, 3], [2, 4, 6]])] == [2, 3]


@pytest.mark.parametrize("place", ["regressor", "columns"])
def test_a_call_from_the_users_function_is_as_outside(place):
    returns = FunctionTransformer(
        lambda X: np.array([LogReturns().transform(row) for row in X])
    )
    X = P.to_numpy().reshape(40, 20)
    if place == "columns":
        found = ColumnTransformer([("r", returns, slice(0, 20))]).fit_transform(X)
    else:
        model = TransformedTargetRegressor(make_pipeline(returns, LinearRegression()))
        found = model.fit(X, np.arange(40)).regressor_[0].transform(X)
    assert_allclose(found, np.diff(np.log(X)))


def with_labels(frame, labels):
    days = pd.bdate_range("2020-01-01", periods=len(frame) + 20, name="date")
    dated = frame.set_axis(days[: len(frame)])
    return {
        "count": lambda: frame,
        "weekdays": lambda: dated,
        "holidays": lambda: frame.set_axis(days.delete(range(3, 400, 20))),
        "months": lambda: frame.set_axis(pd.period_range("1990", periods=len(frame), freq="M")),
        "polars": lambda: pl.from_pandas(dated.reset_index()),
        "xarray": lambda: xr.DataArray(dated),
        "series": lambda: dated["A"],
    }[labels]()


def numbers(table):
    return np.asarray(table.drop("date") if isinstance(table, pl.DataFrame) else table)


@every_causal
@pytest.mark.parametrize(
    "labels", ["count", "weekdays", "holidays", "months", "polars", "xarray", "series"]
)
def test_a_fold_or_a_live_row_gets_the_values_of_the_whole_series(step, labels):
    X = with_labels(P, labels)
    for cut in (303, 307):  # a Friday, and the end of a step
        fitted = pickle.loads(pickle.dumps(down(step).fit(X[:cut], TOMORROW[:cut])))
        whole = numbers(fitted.transform(X))
        assert np.isfinite(whole[cut:]).any()
        for end in (400, cut + 1):
            assert_allclose(numbers(fitted.transform(X[cut:end])), whole[cut:end], atol=1e-9)


@every_causal
def test_arrays_continue_when_told_to(step):
    X = np.stack([P.to_numpy().T, walks(400, 1).to_numpy().T])
    X[0, 0, :11] = np.nan
    fitted = clone(step).set_params(history=True).fit(X[..., :300])
    found, old = fitted.transform(X[..., 300:]), fitted.transform(X[..., :300])
    whole = fitted.set_params(history=False).transform(X)
    assert_allclose(np.concatenate([old, found], axis=-1), whole, atol=1e-9)


@pytest.mark.parametrize("window", [64, "90D"])
def test_rolling_continues_across_gaps(window):
    X = with_labels(P, "weekdays").copy()
    X.iloc[[230, 235, 236, 237, 299, 310], 0] = X.iloc[:5, 1] = np.nan
    rolling = RollingHurst(PATH, window=window, step=3, time_axis=0).fit(X[:300])
    assert_allclose(rolling.transform(X[300:]), rolling.transform(X)[300:], atol=1e-9)


def test_only_rows_that_follow_on_continue():
    step, fresh = down(LogReturns(), keep_rows=True), down(LogReturns(), keep_rows=True)
    dated = with_labels(P, "weekdays")
    for train, test in [
        (P[:300], P[301:]),
        (P[:300], P[250:]),
        (P[100:], P[:100]),
        (dated[:300], dated[301:]),
        (dated[:300], P[300:]),
        (P[:300], P[300:].rename(columns={"A": "C"})),
        (P.to_numpy()[:300], P.to_numpy()[300:]),
    ]:
        assert_allclose(step.fit(train).transform(test), fresh.transform(test))
    assert down(step, history=False).fit(P[:300]).transform(P[300:]).iloc[0].isna().all()
    assert np.isfinite(down(LogReturns()).fit(P[:300]).transform(P[300:301]).iloc[0]).all()
    with pytest.warns(TimeStampWarning, match="rows are absent"):
        down(FractionalDifference()).fit(P[:300]).transform(P[305:])


def test_a_fresh_start_under_a_model_is_never_silent():
    old, new, y = P[:300], P[300:], TOMORROW[:300]
    with pytest.warns(TimeStampWarning, match="no time labels.*history=True"):
        down(FractionalDifference(d=0.4)).fit(old.to_numpy(), y).transform(new.to_numpy())
    with pytest.warns(TimeStampWarning, match="no time labels"):
        down(LogReturns()).fit(old, y).inverse_transform(np.zeros((20, 2)))
    with pytest.warns(TimeStampWarning, match="rows are absent"):
        down(RollingHurst(PATH, window=64)).fit(old, y).transform(new[1:])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (P[:300], P[300:301].reset_index(drop=True)),
        (P[:300], P[299:302]),
        (P.to_numpy()[:100], P.to_numpy()[100:]),
    ],
)
def test_a_sum_that_starts_elsewhere_than_in_fit_says_so(old, new):
    step = down(FractionalDifference(d=0.4)).fit(old, TOMORROW[: len(old)])
    with pytest.warns(TimeStampWarning, match="starts afresh.*labels"):
        step.transform(new)
    assert_allclose(step.transform(old[:50]), step.transform(old)[:50])


def test_a_forecast_without_labels_is_not_inverted_silently():
    step = down(FractionalDifference(d=0.4)).fit(P[:300])
    with pytest.warns(TimeStampWarning, match="no time labels.*history=True"):
        step.inverse_transform(step.transform(P[300:320]).to_numpy())
    # As released, returns that have lost their first row invert to prices from 1.
    step = down(LogReturns()).fit(P[:300])
    assert_allclose(
        step.inverse_transform(step.transform(P[300:320])), P[300:320] / P.iloc[300]
    )


LONG = walks(2000).mask(lambda table: table.index.to_series() // 5 == 50, axis=0)


@pytest.mark.parametrize("dates", [False, True])
@pytest.mark.parametrize(
    "later",
    [
        [LogReturns()],
        [Aggregate(factor=2), Difference()],
        [RollingHurst(PATH, window=100)],
        [LogReturns(), RollingHurst(ScalingFeatures(scales=[1, 2]), window=100)],
    ],
)
def test_steps_after_aggregate_skip_its_blank_rows(later, dates):
    X = LONG.assign(day=pd.date_range("2020", periods=len(LONG))) if dates else LONG
    steps = make_pipeline(*map(down, [Aggregate(factor=5, statistic="last"), *later]))
    dropped, y = clone(steps).fit_transform(X), np.zeros(len(X))
    kept = clone(steps).fit_transform(X, y)
    assert kept.index.equals(X.index) and dropped.notna().mean().min() > 0.5
    pd.testing.assert_frame_equal(kept.loc[dropped.index], dropped)
    assert kept.drop(dropped.index).select_dtypes("number").isna().all(axis=None)
    fold = steps.fit(X[:1503], y[:1503]).transform(X[1503:])
    pd.testing.assert_frame_equal(fold, kept[1503:])


def test_an_estimate_after_aggregate_does_not_depend_on_set_output():
    steps = make_pipeline(down(Aggregate(factor=5, statistic="last")), down(PATH))
    labelled = clone(steps).set_output(transform="pandas")
    assert_allclose(labelled.fit_transform(LONG), steps.fit_transform(LONG))
    with pytest.warns(DoubtfulEstimateWarning, match="one row of 5.*keep_rows=False"):
        down(LogReturns()).transform(
            down(Aggregate(factor=5), keep_rows=True).transform(P.to_numpy())
        )


def test_dates_that_overlap_never_continue():
    dated = P.set_index(pd.date_range("2020-01-01", periods=len(P)))
    step = down(LogReturns(), history=True).fit(dated[:300], TOMORROW[:300])
    assert_allclose(step.transform(dated), np.log(dated).diff())


def test_what_cannot_continue_says_so():
    step = LogReturns(history=True, time_axis=0)
    with pytest.raises(NotFittedError, match="call fit"):
        step.transform(P)
    with (
        pytest.raises(ValueError, match=r"holds \['B', 'A'\], but fit saw \['A', 'B'\]"),
        ignoring(UserWarning),
    ):
        step.fit(P).transform(P[["B", "A"]])
    with pytest.raises(ValueError, match="unequal length"):
        LogReturns(history=True).fit([[1, 2], [1, 2, 3]])
    with pytest.raises(ValueError, match="center=False"):
        CumulativeSum(history=True).fit(P["A"])


def test_the_memory_of_a_step_does_not_grow_with_the_data():
    for step in (LogReturns(), Aggregate(), RollingHurst(PATH)):
        sizes = [len(pickle.dumps(down(step).fit(walks(n)))) for n in (1000, 50_000)]
        assert sizes[1] < sizes[0] + 100


@pytest.mark.parametrize(
    "step", [s for s in CAUSAL if hasattr(s, "inverse_transform")], ids=repr
)
def test_a_forecast_inverts_to_a_price(step):
    fitted = down(step).fit(P[:380], TOMORROW[:380])
    forecast = fitted.transform(P)[380:]
    pd.testing.assert_frame_equal(fitted.inverse_transform(forecast), P[380:])
    assert_allclose(
        fitted.set_params(history=True).inverse_transform(forecast.to_numpy()), P[380:]
    )


def test_a_forecast_needs_the_last_price():
    train = P[:380].copy()
    train.iloc[-1, 0] = np.nan
    step = LogReturns(time_axis=0).fit(train)
    with pytest.warns(UndefinedEstimateWarning, match="Column 'A': the data of fit end in"):
        prices = step.inverse_transform(np.log(P).diff()[380:])
    assert np.isnan(prices[:, 0]).all()
    assert_allclose(prices[:, 1], P["B"][379:])


@pytest.mark.parametrize("names", [["C", "D"], ["B", "A"]])
def test_a_learned_order_stays_with_its_column(names):
    step = down(FractionalDifference()).fit(P)
    for method in (step.transform, step.inverse_transform):
        with (
            pytest.raises(ValueError, match=rf"{names[0]}.*\['A', 'B'\]"),
            ignoring(UserWarning),
        ):
            method(P.set_axis(names, axis=1))


NOISES = pd.DataFrame(make_fgn(4, 600, hurst=[0.2, 0.4, 0.7, 0.8], random_state=0).T)


@pytest.mark.parametrize("axis", [0, None])
@pytest.mark.parametrize(
    "function", [zscore, lambda X: zscore(X, axis=1), lambda X: X - X.mean(0)]
)
def test_a_foreign_step_gets_each_series_by_itself(function, axis):
    pipeline = make_pipeline(FunctionTransformer(function), DFA(time_axis=axis))
    assert_allclose(
        estimate_hurst(NOISES, pipeline, time_axis=0), DFA(time_axis=0).predict(NOISES)
    )
    rolled = (
        RollingHurst(e, step=50, time_axis=0).transform(NOISES) for e in (pipeline, DFA())
    )
    assert_allclose(*rolled)


def test_a_foreign_step_sees_the_layout_of_its_pipeline():
    summed = FunctionTransformer(np.cumsum, kw_args={"axis": 0})
    pipeline = make_pipeline(summed, Whittle(signal="fbm", time_axis=0))
    assert_allclose(estimate_hurst(NOISES, pipeline), pipeline.fit(NOISES).predict(NOISES))
