import warnings

import numpy as np
import pandas as pd
import pytest
from MFDFA import MFDFA
from numpy.testing import assert_allclose
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import FeatureUnion

from skhurst import DFA, AutoHurst, Whittle
from skhurst._base import rows
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    FlatRunWarning,
    SignalTypeWarning,
    UndefinedEstimateWarning,
)
from skhurst.feature_extraction import (
    HurstFeatures,
    MultifractalDFA,
    RollingHurst,
    ScalingFeatures,
)
from tests.base.test_execution import peak_bytes
from tests.helpers import ESTIMATORS, allow_doubts, each, ignoring, quick, sample

X = make_fgn(4, 1000, hurst=0.6, random_state=0)


def test_features_equal_the_estimators():
    table = HurstFeatures().set_output(transform="pandas").transform([X[0], X[1].cumsum()])
    whittle, dfa = Whittle(signal="fbm").fit(X[1].cumsum()), DFA().fit(X[0])
    assert_allclose(
        table.loc[1, "whittle_hurst":"whittle_stderr"],
        [whittle.hurst_, whittle.sigma_, whittle.hurst_ + 1, whittle.stderr_],
    )
    slopes = [DFA(windows=sizes).fit(X[0]).hurst_ for sizes in (range(4, 17), range(16, 65))]
    assert_allclose(
        table.loc[0, "dfa_hurst":], [dfa.hurst_, dfa.sigma_, dfa.hurst_, dfa.r2_, *slopes]
    )


def test_methods_share_the_periodogram(monkeypatch):
    calls, periodogram = [], rows.periodogram
    monkeypatch.setattr(
        rows, "periodogram", lambda values: calls.append(1) or periodogram(values)
    )
    HurstFeatures(methods=["whittle", "local_whittle", "periodogram"]).transform(X)
    assert len(calls) == 1


@allow_doubts
def test_one_failing_method_leaves_the_other_columns():
    features = HurstFeatures(
        methods={"w": "wavelet", "d2": DFA(order=2)}, features=["hurst"], long_range=None
    )
    with pytest.warns(UndefinedEstimateWarning, match="for w, too short"):
        assert np.isnan(features.transform(X[0, :80])).tolist() == [[True, False, False]]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_features_in_unions_and_column_transformers(library):
    union = FeatureUnion([("a", HurstFeatures()), ("b", AutoHurst())]).set_output(
        transform=library
    )
    table = union.fit_transform(X.reshape(2, 2, -1))
    assert (table.shape, table.columns[0], table.columns[-1]) == (
        (2, 26),
        "a__ch0_whittle_hurst",
        "b__ch1_alpha",
    )
    frame = pd.DataFrame({"age": [30, 40], "rr": [X[0], X[1, :700]]})
    for selector in ("rr", ["rr"]):
        columns = ColumnTransformer([("h", HurstFeatures(), selector)], remainder="passthrough")
        table = columns.set_output(transform=library).fit_transform(frame)
        assert_allclose(table["h__whittle_hurst"], Whittle().predict(frame.rr))


@pytest.mark.parametrize("order", [1, 2])
def test_multifractal_fluctuations_match_the_mfdfa_package(order):
    q = np.array([-4, -1, 0.5, 2, 5])
    sizes, theirs = MFDFA(X[0], lag=np.array([10, 16, 37, 250]), q=q, order=order)
    assert_allclose(
        MultifractalDFA(q=q, order=order, windows=sizes).fit(X[0]).fluctuations_,
        theirs.T,
        rtol=1e-8,
    )


def test_the_binomial_cascade():
    a, ones = 0.75, np.array([bin(k).count("1") for k in range(2**16)])
    q = np.array([-5, -2, -0.5, 0.5, 2, 5])
    fit = MultifractalDFA(q=q, windows=2 ** np.arange(8, 14)).fit(
        a**ones * (1 - a) ** (16 - ones)
    )
    total = a**q + (1 - a) ** q
    strength = -(a**q * np.log2(a) + (1 - a) ** q * np.log2(1 - a)) / total
    assert_allclose(fit.hurst_q_, (1 - np.log2(total)) / q, atol=0.02)
    assert_allclose(fit.singularity_strength_, strength, atol=0.02)
    assert_allclose(fit.singularity_spectrum_, q * strength + np.log2(total), atol=1e-6)
    assert fit.width_ == pytest.approx(np.ptp(strength))


def test_a_flat_run_does_not_blow_up_negative_q():
    clean = make_fgn(1, 16_384, hurst=0.6, random_state=0)[0]
    flat = np.where(abs(np.arange(16_384) - 5001) < 60, 0.3, clean)
    with pytest.warns(FlatRunWarning):
        assert_allclose(
            MultifractalDFA().transform(flat), MultifractalDFA().transform(clean), atol=0.03
        )


@each(ESTIMATORS)
def test_rolling_equals_the_estimator_on_each_slice(kind):
    estimator = quick(kind)
    x = sample(estimator, 1, 200)[0]
    expected = np.full(203, np.nan)
    with ignoring():
        expected[129:202:7] = [
            estimator.predict(x[end - 128 : end])[0] for end in range(128, 201, 7)
        ]
        found = RollingHurst(estimator, window=128, step=7).transform(
            np.r_[np.nan, np.nan, x, np.nan]
        )
    assert_allclose(found, expected, atol=1e-8)


def test_rolling_keeps_labels_and_warns_once():
    series = pd.Series(X[0].copy(), index=pd.date_range("2020", periods=1000), name="ABC")
    series.iloc[500] = np.inf
    with pytest.warns(UndefinedEstimateWarning, match="in some windows of 256") as caught:
        found = RollingHurst(output="sigma").transform(series)
    assert len(caught) == 1 and found.index.equals(series.index) and found.name == "ABC"
    assert found.iloc[499] == pytest.approx(Whittle().fit(X[0, 244:500]).sigma_)
    assert found.iloc[501:755].isna().all()
    with pytest.warns(UndefinedEstimateWarning, match="window=2000 exceeds the length 1000"):
        RollingHurst(window=2000).transform(X)


def test_rolling_memory_does_not_grow_with_the_windows():
    x = make_fgn(1, 80_000, hurst=0.6, random_state=0)[0]
    half, whole = (
        peak_bytes(RollingHurst(window=512).transform, part) for part in (x[:40_000], x)
    )
    # Holding the added windows would take 512 values a point; their results take a few.
    assert whole - half < 40_000 * 8 * 16


def test_the_multifractal_spectrum_follows_from_h():
    x = make_fgn(1, 2048, hurst=0.7, random_state=0)[0]
    fit = MultifractalDFA(q=np.arange(-1, 1.05, 0.1)).fit(x)
    q, h = fit.q_, fit.hurst_q_
    assert q[10] == 0 and fit.get_feature_names_out()[10] == "h(0)"
    assert h[10] == pytest.approx((h[9] + h[11]) / 2, abs=1e-4)
    assert_allclose(fit.tau_, q * h - 1)
    assert_allclose(fit.singularity_strength_[1:-1], np.gradient(fit.tau_, q)[1:-1], atol=1e-3)
    assert_allclose(fit.singularity_spectrum_, q * fit.singularity_strength_ - fit.tau_)
    assert fit.width_ == np.ptp(fit.singularity_strength_)


def test_a_series_made_of_runs_has_every_exponent():
    x = np.random.default_rng(0).standard_normal(103).repeat(10)[:1024]
    with ignoring(SignalTypeWarning, FlatRunWarning):
        fit = MultifractalDFA().fit(x)
    sizes, theirs = MFDFA(x, lag=fit.scales_, q=np.array([-5, -1, 2]))
    assert_allclose(fit.fluctuations_[[0, 4, 7]], theirs.T, rtol=1e-8)
    assert sizes.size == 5 and np.isfinite(fit.width_)


def test_windows_without_variation_stay_out_of_a_series_made_of_runs():
    x = np.random.default_rng(0).standard_normal(26).repeat(40)[:1024]
    with ignoring(SignalTypeWarning, DoubtfulEstimateWarning), pytest.warns(FlatRunWarning):
        fit = MultifractalDFA(q=[-2]).fit(x)
    windows, time = (x - x.mean()).cumsum().reshape(-1, 16).T, np.arange(16)
    squares = np.polyfit(time, windows, 1, full=True)[1] / 16
    assert_allclose(fit.fluctuations_[0, 0], np.mean(1 / squares[squares > 1e-20]) ** -0.5)


def advice(estimator, batch):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        estimator.fit(batch)
    return {w.category: str(w.message) for w in caught}


def test_features_give_only_advice_that_a_whole_batch_can_follow():
    smooth = [np.convolve(x, np.hanning(size), "same") for x in X for size in (8, 60)]
    batch = [*smooth, np.diff(X[0], 2), X[1].cumsum().cumsum(), np.arange(1000) % 2]
    given = advice(HurstFeatures(), batch)
    assert set(given) == {DoubtfulEstimateWarning, UndefinedEstimateWarning}
    for text in given.values():
        assert "ScalingFeatures" in text
        assert "signal=" not in text and "MaximumLikelihood" not in text
    assert not advice(ScalingFeatures(), batch)


@pytest.mark.parametrize("signal", ["fgn", "fbm"])
def test_features_of_mixed_kinds_point_to_auto(signal):
    batch = [X[0], X[1].cumsum()]
    assert '"auto" for a mix' in advice(HurstFeatures(signal=signal), batch)[SignalTypeWarning]
    assert not advice(HurstFeatures(signal="auto"), batch)
