"""Inputs that break other Hurst libraries, for every estimator."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skhurst import DFA, AutoHurst, LocalWhittle, MaximumLikelihood, RescaledRange, Whittle
from skhurst._base.nesting import prepare
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    FlatRunWarning,
    SignalTypeWarning,
    TimeAxisWarning,
    UndefinedEstimateWarning,
)
from skhurst.feature_extraction import RollingHurst
from skhurst.inference import diagnose
from skhurst.preprocessing import Deseasonalize, LogReturns
from tests.helpers import (
    CLASSES,
    ESTIMATORS,
    METHODS,
    SCALING,
    Z,
    allow_doubts,
    as_input,
    assert_mean,
    each,
    ignoring,
    quick,
    rmse,
    sample,
    takes_path,
)

WHITE = np.random.default_rng(0).standard_normal((100, 1024))


def shortest(method):
    return method._min_length() + (method.signal == "fbm" and not method._needs_path)


@each([kind for kind in METHODS if kind.__name__ != "ExactLocalWhittle"])  # it takes any d
def test_the_wrong_kind_of_signal_is_named(kind):
    for signal, data in (("fgn", WHITE[0].cumsum()), ("fbm", WHITE[0])):
        with pytest.warns(SignalTypeWarning, match="signal=.*AutoHurst") as caught:
            kind(signal=signal).fit(data)
        assert len(caught) == 1


@allow_doubts
def test_auto_hurst_takes_either_kind():
    for signal, data in (("fgn", WHITE), ("fbm", WHITE.cumsum(axis=1))):
        fit = AutoHurst().fit(data)
        assert set(fit.signal_) == {signal}
        assert_mean(fit.hurst_, 0.5)


@each(METHODS)
def test_prices_that_grow_a_hundredfold(kind):
    prices = np.exp(np.cumsum(0.01 * WHITE + np.log(100) / 1024, axis=1))
    assert_mean(kind(signal="fgn").predict(LogReturns().transform(prices)), 0.5, allowed=0.03)


def test_a_non_positive_price_names_itself():
    with pytest.warns(UndefinedEstimateWarning, match="Row 1: a non-positive price"):
        returns = LogReturns().transform([[1, 2, 4], [1, 0, 4]])
    assert_allclose(returns, [[np.log(2)] * 2, [np.nan] * 2])


@each(ESTIMATORS)
@pytest.mark.parametrize(
    ("unit", "offset"), [(1, 100), (1, 1e9), (1e-6, 0), (1e150, 0), (1e-150, 0)]
)
def test_offset_and_units(kind, unit, offset):
    X = as_input(kind(), WHITE[:3])
    plain, moved = quick(kind).fit(X), quick(kind).fit(unit * X + offset)
    tolerance = 1e-5 if offset == 1e9 else 1e-8  # 1e9 rounds the data themselves to 1e-7
    assert_allclose(moved.hurst_, plain.hurst_, atol=tolerance)
    assert_allclose(moved.sigma_, unit * plain.sigma_, rtol=tolerance)


@each(ESTIMATORS)
def test_dtype_and_memory_layout(kind):
    walk = np.cumsum(np.sign(WHITE[:4]), axis=1)
    assert abs(walk).max() < 128
    frozen = walk.copy()
    frozen.flags.writeable = False
    forms = (
        walk.astype(np.int8),
        (walk + 200).astype(np.uint16),
        frozen,
        np.repeat(walk, 2, 1)[:, ::2],
        np.asfortranarray(walk),
    )
    estimator = prepare(quick(kind), "fbm") if kind is not AutoHurst else kind()
    for form in forms:
        with ignoring(FlatRunWarning):  # steps of ±1 repeat often
            assert_allclose(estimator.transform(form), estimator.transform(walk), rtol=1e-8)


@each(ESTIMATORS)
@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (np.full(500, 0.1), "constant"),
        (0.1 * np.arange(500) + 7, "straight line"),
        ([1.0, 2.0], "too short"),
        (np.full(500, np.nan), "all NaN"),
    ],
)
def test_series_with_no_estimate(kind, series, cause):
    estimator = prepare(quick(kind), "fbm") if kind is not AutoHurst else kind()
    with pytest.warns(UndefinedEstimateWarning, match=cause):
        estimator.fit(series)
    assert np.isnan([estimator.hurst_, estimator.sigma_]).all()


@each(ESTIMATORS)
def test_two_bad_rows_cost_the_others_nothing(kind):
    estimator = quick(kind)
    X = as_input(estimator, WHITE).copy()
    expected = estimator.predict(X)
    X[7], X[50, 3], expected[[7, 50]] = 1, np.inf, np.nan
    with pytest.warns(UndefinedEstimateWarning, match="2 of 100") as caught:
        assert_allclose(estimator.predict(X), expected, atol=1e-9)
    assert len(caught) == 1


@each(METHODS)
@pytest.mark.parametrize("n", [32, 33, 47, 60])
@pytest.mark.parametrize("signal", ["fgn", "fbm"])
def test_short_series(kind, n, signal):
    estimator = kind(signal=signal)
    X = sample(estimator, 20, n)
    if n < shortest(estimator):
        with pytest.warns(UndefinedEstimateWarning, match=f"at least {shortest(estimator)}"):
            assert np.isnan(estimator.predict(X)).all()
        return
    with ignoring(DoubtfulEstimateWarning):
        estimator.fit(X)
    assert np.all(np.abs(estimator.hurst_) > 0)
    assert kind not in SCALING or estimator.used_scales_.sum() >= 3


@each(ESTIMATORS)
@pytest.mark.parametrize("flaw", ["ties", "flat run", "zeros"])
def test_ties_flat_runs_and_zeros(kind, flaw):
    estimator, clean = quick(kind), make_fgn(3, 16_384, hurst=0.6, random_state=0)
    flawed = {"ties": np.round(2 * clean), "zeros": np.maximum(np.round(4 * clean) + 4, 0)}.get(
        flaw, clean.copy()
    )
    if flaw == "flat run":
        flawed[:, 4096:4128] = 0.3
    with ignoring(FlatRunWarning):
        found = estimator.predict(
            as_input(estimator, flawed - flawed.mean(axis=1, keepdims=True))
        )
    assert_allclose(
        found,
        estimator.predict(as_input(estimator, clean - clean.mean(axis=1, keepdims=True))),
        atol=0.03,
    )


@each(METHODS)
def test_awkward_lengths_are_as_accurate_as_1024(kind):
    X = sample(kind(), 200, 1031, hurst=0.7)
    with ignoring(SignalTypeWarning):
        best, error = rmse(kind().predict(X[:, :1024]) - 0.7)
        for n in (663, 1023, 1025, 1031):
            found, own_error = rmse(kind().predict(X[:, :n]) - 0.7)
            # Fewer points carry less information, whatever the method.
            assert found * np.sqrt(min(n / 1024, 1)) < best + Z * np.hypot(error, own_error)


@each(ESTIMATORS)
def test_a_dated_series_with_a_leading_nan(kind):
    prices = pd.Series(
        np.exp(0.01 * WHITE[0].cumsum()), index=pd.date_range("2020", periods=1024)
    )
    returns = prices.pct_change()
    series = returns.cumsum() if takes_path(kind()) else returns
    assert quick(kind).fit(series).hurst_ == quick(kind).fit(series.to_numpy()[1:]).hurst_


@each(ESTIMATORS)
@pytest.mark.parametrize("masked", [False, True])
def test_a_gap_is_never_closed_silently(kind, masked):
    estimator = quick(kind)
    x, hole = as_input(estimator, WHITE[0]), np.arange(1024) == 500
    gappy = (
        np.ma.array(np.where(hole, 1e6, x), mask=hole) if masked else np.where(hole, np.nan, x)
    )
    if prepare(estimator)._takes_gaps:
        found = estimator.fit(gappy).hurst_
        assert found == pytest.approx(estimator.fit(x).hurst_, abs=0.005)
        assert found != estimator.fit(x[~hole]).hurst_
    else:
        with pytest.warns(
            UndefinedEstimateWarning, match=r"FillGaps\(\).*dropna\(\).*MaximumLikelihood"
        ):
            assert np.isnan(estimator.fit(gappy).hurst_)


@each(CLASSES)
@pytest.mark.parametrize("make_index", [pd.date_range, pd.period_range, pd.timedelta_range])
def test_time_down_the_rows(kind, make_index):
    index = make_index(
        "1D" if make_index is pd.timedelta_range else "2020", periods=50, freq="D"
    )
    with ignoring(), pytest.warns(TimeAxisWarning, match=r"\(50, 3\).*time_axis=0"):
        quick(kind).fit(pd.DataFrame(WHITE[:50, :3], index=index, columns=list("ABC")))


@each(CLASSES)
@pytest.mark.parametrize(
    ("options", "column"),
    [({}, "day"), ({"parse_dates": ["day"]}, "day"), ({"usecols": [1, 2]}, "flow")],
)
def test_text_and_date_columns_are_named(kind, options, column):
    text = 'day,level,flow\n2020-01-01,1.0,"1,5"\n2020-01-02,2.0,"2,5"\n'
    with pytest.raises(TypeError, match=f"'{column}'"):
        kind().fit(pd.read_csv(io.StringIO(text), **options))


@each(SCALING)
@pytest.mark.parametrize(
    ("name", "value"),
    [("windows", [8, 16, 2048]), ("exclude_small", 200), ("exclude_large", 200)],
)
def test_impossible_windows_name_the_parameter_and_the_length(kind, name, value):
    with pytest.warns(UndefinedEstimateWarning, match=f"{name}.*length 1024"):
        assert np.isnan(kind(**{name: value}).fit(as_input(kind(), WHITE[0])).hurst_)


@each(ESTIMATORS)
def test_the_same_call_twenty_times(kind):
    X, state = sample(kind()), np.random.get_state()[1].copy()  # noqa: NPY002
    first = quick(kind).transform(X)
    for _ in range(19):
        assert_array_equal(quick(kind).transform(X), first)
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


@each([DFA, RescaledRange])
@pytest.mark.parametrize("n", [100, 200, 500, 1000])
def test_white_noise_gives_one_half(kind, n):
    assert abs(kind().predict(make_fgn(2000, n, hurst=0.5, random_state=0)).mean() - 0.5) < 0.03


@each([MaximumLikelihood, Whittle, LocalWhittle])
def test_a_series_like_video_frames_sits_at_the_bound(kind):
    smooth = lfilter([1, 0.8], [1, -0.92], WHITE[0])
    with pytest.warns(SignalTypeWarning, match="at its bound"):
        kind().fit(smooth)


def test_a_season_is_reported_and_can_be_removed():
    noise = make_fgn(1, 3650, hurst=0.7, random_state=0)[0]
    seasonal = noise + 2 * np.sin(2 * np.pi * np.arange(3650) / 365)
    assert diagnose(seasonal).handled == ("cycle",)
    clean = Whittle().fit(noise)
    assert Whittle().fit(seasonal).hurst_ > clean.hurst_ + Z * clean.stderr_
    assert Whittle().fit(Deseasonalize(period=365).transform(seasonal)).hurst_ == pytest.approx(
        clean.hurst_, abs=clean.stderr_
    )


@each([kind for kind in METHODS if shortest(kind()) <= 50])
def test_a_rolling_window_of_50_over_tickers(kind):
    frame = pd.DataFrame(
        WHITE[:3, :80].T, index=pd.date_range("2020", periods=80), columns=list("ABC")
    )
    rolling = RollingHurst(kind(signal="fgn"), window=50)
    with ignoring(DoubtfulEstimateWarning):
        found = rolling.transform(frame.T).T
        pd.testing.assert_frame_equal(found, frame.apply(rolling.transform), check_freq=False)
    assert found.index.equals(frame.index) and found.columns.equals(frame.columns)
    assert found[:49].isna().all(axis=None) and found[49:].notna().all(axis=None)
