"""Missing points change neither the model nor the answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter
from sklearn.pipeline import make_pipeline

from skhurst import DFA, AutoHurst, MaximumLikelihood, SignalClassifier, Whittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.feature_extraction import HurstFeatures, RollingHurst
from skhurst.inference import aggregation_profile, diagnose, goodness_of_fit, lo_test
from skhurst.plotting import SpectrumDisplay
from skhurst.preprocessing import FillGaps
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, ignoring, rmse

N, SIZE = 2048, 80
t, HURST = np.arange(N), np.resize([0.3, 0.5, 0.7, 0.85], SIZE)
NOISE = make_fgn(SIZE, N, hurst=HURST, random_state=0)
WHITE = make_fgn(SIZE, N, hurst=0.5, random_state=1)
SERIES = {
    "fGn": (NOISE, Whittle()),
    "fBm": (NOISE.cumsum(axis=1), Whittle(signal="fbm")),
    "AR(1)": (lfilter([1], [1, -0.5], NOISE), Whittle(ar_order=1)),
    "noisy fBm": (NOISE.cumsum(axis=1) + WHITE, Whittle(signal="fbm", white_noise=True)),
}
UNIFORM = np.random.default_rng(2).random((SIZE, N))
GAPS = {
    "scattered": (UNIFORM < 0.1) & (t > 0) & (t < N - 1),
    "block": np.abs(t - 300 - 1400 * UNIFORM[:, :1]) < N / 20,
    "periodic": np.tile(t % 10 == 4, (SIZE, 1)),
}


def holed(X, gaps):
    return np.where(GAPS[gaps] if isinstance(gaps, str) else gaps, np.nan, X)


@allow_doubts
@pytest.mark.parametrize("name", SERIES)
def test_one_nan_changes_nothing(name):
    X, whittle = SERIES[name]
    gappy = holed(X, t == 777)
    for estimator in (whittle, Whittle(model="auto", signal=whittle.signal), AutoHurst()):
        with ignoring():
            models, hurst = estimator.fit(X).model_, estimator.hurst_
            assert_rate(estimator.fit(gappy).model_ == models, 0.97, 1)
        assert np.median(np.abs(estimator.hurst_ - hurst)) <= 0.005


@pytest.mark.slow
@allow_doubts
@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("name", SERIES)
def test_a_tenth_missing(name, gaps):
    X, whittle = SERIES[name]
    with ignoring():
        whole = whittle.fit(X).hurst_, whittle.sigma_, whittle.stderr_
        fit = whittle.fit(holed(X, gaps))
    assert_mean(fit.hurst_ - whole[0], 0, allowed=0.002)
    assert_mean(fit.sigma_ / whole[1], 1, allowed=0.005)
    found, error = rmse(fit.hurst_ - HURST)
    assert found <= 1.4 * rmse(whole[0] - HURST)[0] + Z * error
    assert 1.02 < np.median(fit.stderr_ / whole[2]) < 1.3
    auto, alpha = AutoHurst().fit(holed(X, gaps)), HURST + (whittle.signal == "fbm")
    low, high = auto.alpha_interval_.T
    assert_rate((low <= alpha) & (alpha <= high), 0.92, 1)
    assert_rate([flags == ("gaps",) for flags in auto.flags_], 0.9, 1)


@pytest.mark.parametrize("gaps", GAPS)
def test_whittle_agrees_with_the_exact_likelihood(gaps):
    X = holed(NOISE, gaps)[:16]
    whittle, exact = Whittle().fit(X), MaximumLikelihood().fit(X)
    assert np.median(np.abs(whittle.hurst_ - exact.hurst_) / exact.stderr_) < 0.5
    assert_allclose(np.median(whittle.stderr_ / exact.stderr_), 1, atol=0.1)


def test_whittle_with_a_sharp_peak():
    X, whittle = lfilter([1], [1, -1.2, 0.8], NOISE[:20]), Whittle(ar_order=2)
    assert_mean(whittle.fit(holed(X, GAPS["scattered"][:20])).ar_, [1.2, -0.8], allowed=0.01)


@pytest.mark.slow
@allow_doubts
@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize(
    ("flag", "X"),
    [
        ("cycles", NOISE + 5 * np.sin(t / 30)),
        ("shifts", NOISE + 4 * (t > 1000)),
        ("outliers", np.where(t % 500 == 7, -999, NOISE)),
        ("bend", lfilter(*butter(4, 0.4), NOISE)),
    ],
)
def test_faults_are_found_among_gaps(flag, X, gaps):
    whole, fit = AutoHurst().fit(X[:32]), AutoHurst().fit(holed(X, gaps)[:32])
    assert_rate([flag in flags for flags in fit.flags_], 0.95, 1)
    assert np.median(np.abs(fit.alpha_ - whole.alpha_) / fit.stderr_) < 0.5


def test_a_week_with_an_hour_off():
    x = make_fgn(1, 120_960, hurst=0.8, random_state=0)[0]
    x[50_000:50_720] = np.nan
    for fit in (Whittle().fit(x), AutoHurst().fit(x)):
        assert abs(fit.hurst_ - 0.8) < Z * fit.stderr_ < 0.02
    assert SignalClassifier().predict([x, np.nancumsum(x) + 0 * x]).tolist() == ["fgn", "fbm"]


@pytest.mark.parametrize("kind", [Whittle, AutoHurst, SignalClassifier, FillGaps])
def test_past_half_there_is_a_warning(kind):
    estimator = kind()
    run = getattr(estimator, "predict", None) or estimator.transform
    with pytest.warns(DoubtfulEstimateWarning, match="1 of 2 series. Row 1: .*more than half"):
        run(holed(NOISE[[1, 1]], np.abs(t - 1000) < [[450], [600]]))


@allow_doubts
@pytest.mark.parametrize("estimator", [Whittle(model="auto"), AutoHurst(), FillGaps()])
def test_results_repeat_and_depend_on_no_other_row_or_unit(estimator):
    X = np.vstack([holed(SERIES["AR(1)"][0], gaps)[:2] for gaps in GAPS])
    together = estimator.transform(X)
    assert_array_equal(together, estimator.transform(X))
    alone = np.vstack([estimator.transform(1e6 * x + 1e7) for x in X])
    if isinstance(estimator, FillGaps):
        assert_allclose((alone - 1e7) / 1e6, together, atol=1e-5)
    else:
        assert_allclose(alone[:, 0], together[:, 0], atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", SERIES)
def test_any_method_works_after_fill_gaps(name):
    X, whittle = SERIES[name]
    gappy, dfa = holed(X, (UNIFORM < 0.15) & (t > 0) & (t < N - 1)), DFA(signal=whittle.signal)
    filled, seen = FillGaps().transform(gappy), ~np.isnan(gappy)
    assert_array_equal(filled[seen], X[seen])
    with ignoring():
        assert_mean(dfa.predict(filled) - dfa.predict(X), 0, allowed=0.005)
    assert_mean(np.diff(filled).std(axis=1) / np.diff(X).std(axis=1), 1, allowed=0.005)


def test_fill_gaps_carries_the_season_and_the_trend_through_a_gap():
    shape = 5 * np.sin(t / 10) + t / 100
    filled = FillGaps().transform(holed(NOISE[1::4] + shape, np.abs(t - 900) < 100))
    assert_mean((filled - shape)[:, 801:1000].std(axis=1), 1, allowed=0.03)


def test_fill_gaps_seeds_padding_and_bad_rows():
    X = holed(WHITE[:2], np.abs(t - 900) < 300)
    filled = FillGaps().transform(X)
    assert abs(np.corrcoef(filled[:, 601:1200])[0, 1]) < Z / np.sqrt(599)
    assert not np.allclose(filled, FillGaps(random_state=1).transform(X))
    with pytest.warns(UndefinedEstimateWarning, match="Row 1: too short"):
        rows = FillGaps().transform([np.r_[np.nan, X[0]], [1, np.nan, 2, 5], [1, 2]])
    assert_allclose(rows[0], np.r_[np.nan, filled[0]])
    assert np.isnan(rows[1]).all() and rows[2].tolist() == [1, 2]


def test_the_cure_in_the_message_works():
    beats = np.ma.array(800 + 40 * NOISE[2], mask=t == 99)
    with pytest.warns(UndefinedEstimateWarning, match=r"dfa_alpha1.*FillGaps\(\)"):
        HurstFeatures().transform(beats)
    found = make_pipeline(FillGaps(), HurstFeatures()).fit_transform(beats)
    assert_allclose(found, HurstFeatures().transform(beats.data), rtol=0.02)
    for test in (lo_test, goodness_of_fit):
        with pytest.warns(UndefinedEstimateWarning, match=r"FillGaps\(\)"):
            assert np.isnan(test(beats).pvalue)


def test_a_given_estimator_gets_the_gaps_or_draws_in_them():
    x = holed(NOISE, "scattered")[2]
    assert_allclose(AutoHurst(fgn=DFA()).predict(x), DFA().predict(FillGaps().transform(x)))
    assert_allclose(AutoHurst(fgn=Whittle()).predict(x), Whittle().predict(x), atol=1e-3)


def test_diagnose_and_the_profile_blame_nothing_on_gaps():
    X = holed(WHITE[:20, :1024], UNIFORM[:20, :1024] < 0.2)
    reports = [diagnose(x) for x in X]
    assert_rate([list(report.flags) == ["gaps"] for report in reports], 0.95, 1)
    assert_mean([report.estimates["DFA"][0] for report in reports], 0.5, allowed=0.01)
    profiles = [
        aggregation_profile(x, levels=[1, 4]).hurst for x in holed(NOISE, "scattered")[::4]
    ]
    assert_mean(profiles, 0.3, allowed=0.01)
    with ignoring(DoubtfulEstimateWarning):
        assert np.isfinite(
            aggregation_profile(holed(NOISE[2], t == 99), AutoHurst()).hurst
        ).all()


def test_the_spectrum_display_takes_gaps():
    x = holed(NOISE, "scattered")[0]
    display = SpectrumDisplay.from_estimator(Whittle(), x)
    assert display.label == f"fgn, H = {Whittle().fit(x).hurst_:.2f}"
    assert np.mean(display.periodogram) == pytest.approx(np.nanvar(x), rel=0.03)


def test_rolling_over_holidays_and_past_a_long_gap():
    x = holed(NOISE[2, :1500], (t[:1500] % 28 == 5) | (np.abs(t[:1500] - 719.5) < 120))
    found = RollingHurst(window=250).transform(x)
    assert found[500] == pytest.approx(Whittle().fit(x[251:501]).hurst_)
    assert_array_equal(np.isnan(found[249:600]), np.isnan(x[249:600]))
    assert np.isnan(found[600:960]).all() and np.isfinite(found[1000])


def test_min_periods():
    x = NOISE[2, :300]
    early = RollingHurst(window=100, min_periods=60, step=15).transform(x)
    assert np.flatnonzero(np.isfinite(early))[:4].tolist() == [69, 84, 99, 114]
    assert early[69] == pytest.approx(Whittle().fit(x[:70]).hurst_)
    strict = RollingHurst(window=100, min_periods=100).transform(holed(x, t[:300] == 150))
    assert np.flatnonzero(np.isnan(strict[99:])).tolist() == list(range(51, 151))
    with pytest.raises(ValueError, match="min_periods must be at most window=100"):
        RollingHurst(window=100, min_periods=101).transform(x)


FAULTS = st.tuples(
    st.integers(0, 119), st.integers(1, 25), st.sampled_from([np.nan, np.inf, -np.inf])
)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    faults=st.lists(FAULTS, max_size=4),
    end=st.integers(1, 119),
    step=st.sampled_from([1, 3]),
    min_periods=st.sampled_from([None, 20, 40]),
    estimator=st.sampled_from([Whittle(), DFA()]),
)
def test_rolling_depends_on_nothing_later(faults, end, step, min_periods, estimator):
    x = NOISE[1, :120].copy()
    for start, length, value in faults:
        x[start : start + (length if np.isnan(value) else 1)] = value
    rolling = RollingHurst(estimator, window=40, step=step, min_periods=min_periods)
    with ignoring():
        assert_allclose(rolling.transform(x)[:end], rolling.transform(x[:end]), atol=1e-7)


def test_a_last_infinity_costs_only_the_last_estimate():
    with pytest.warns(UndefinedEstimateWarning, match="in some windows.*infinite"):
        found = RollingHurst().transform(np.r_[NOISE[1, :400], np.inf])
    assert np.isfinite(found[255:-1]).all() and np.isnan(found[-1])


@allow_doubts
@pytest.mark.parametrize("estimator", [Whittle(), AutoHurst()], ids=repr)
def test_scattered_gaps_do_not_raise_a_low_h(estimator):
    X = make_fgn(12, 2048, hurst=0.1, random_state=0)
    X[np.random.default_rng(0).random(X.shape) < 0.15] = np.nan
    assert_mean(estimator.predict(X), 0.1, allowed=0.005)


@allow_doubts
def test_a_cycle_is_found_around_a_long_gap():
    x = make_fgn(1, 4096, hurst=0.7, random_state=0)[0] + 3 * np.sin(np.arange(4096) / 3.8)
    x[300:2200] = np.nan
    assert AutoHurst().fit(x).flags_ == ("cycles", "gaps")
