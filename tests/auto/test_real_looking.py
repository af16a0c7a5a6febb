"""AutoHurst on series with trends, shifts, cycles, outliers and bends."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter

from skhurst import DFA, AutoHurst, CalibratedHurst, SignalClassifier, Whittle
from skhurst.datasets import make_farima, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.feature_extraction import HurstFeatures
from skhurst.preprocessing import AutoDifference, Clean
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, ignoring, rmse

N, SIZE = 4096, 80
t, HURST = np.arange(N), np.resize([0.3, 0.5, 0.7, 0.85], SIZE)


def g(n=N, hurst=HURST, seed=0):
    return make_fgn(SIZE, n, hurst=hurst, random_state=seed)


def w(n=N):
    return g(n, 0.5, seed=1)


def through(b, a, n=N, hurst=HURST):
    return lfilter(b, a, g(n + 400, hurst))[:, 400:]


def spikes():
    return np.random.default_rng(2).choice([-10, 0, 10], (SIZE, N), p=[0.005, 0.99, 0.005])


def sine(period, n=N):
    return np.sin(2 * np.pi * np.arange(n) / period + np.arange(SIZE)[:, None])


def covers(fit, alpha):
    return (fit.alpha_interval_[:, 0] <= alpha) & (alpha <= fit.alpha_interval_[:, 1])


STAIRS = 2.0 * (t > 900) - 2 * (t > 2000) + 2 * (t > 3100)
CASES = {
    "trend": (lambda: g() + 2 * t / N, 0, 0.03, "trend"),
    "steep trend": (lambda: g() + 1e7 * t, 0, 0.03, "trend"),
    "parabola": (lambda: g() + 3 * (t / N) ** 2, 0, 0.03, "trend"),
    "shift": (lambda: g() + 3 * (t > 1500), 0, 0.03, "shifts"),
    "three shifts": (lambda: g() + STAIRS, 0, 0.03, "shifts"),
    "season": (lambda: g() + 2 * sine(365), 0, 0.03, "cycles"),
    "strong sine": (lambda: g() + 500 * sine(12.42), 0, 0.03, "cycles"),
    "growing season": (lambda: g() + 20 * (1 + t / N) * sine(52.18), 0, 0.03, "cycles"),
    "weekends": (lambda: g() + 2 * (t % 7 < 2), 0, 0.03, "cycles"),
    "spikes": (lambda: g() + spikes(), 0, 0.03, "outliers"),
    "codes at the end": (lambda: np.where(t < N - 30, g(), -999), 0, 0.03, "outliers"),
    "a huge code": (lambda: np.where(t == 77, 9.97e36, g()), 0, 0.03, "outliers"),
    "a total": (lambda: np.where(t < N - 1, 15 + g(), 15 * N), 0, 0.03, "outliers"),
    "jump": (lambda: g().cumsum(axis=1) + 50 * (t > 999), 1, 0.03, "shifts"),
    "path and sine": (lambda: g().cumsum(axis=1) + 10 * sine(24), 1, 0.03, "cycles"),
    "everything": (
        lambda: through([1], [1, -0.5]) + 3 * t / N + 3 * (t > 1500) + 2 * sine(24) + spikes(),
        0,
        0.06,
        "cycles",
    ),
    "AR(2)": (lambda: through([1], [1, -1, 0.6]), 0, 0.08, "bend"),
    "moving mean": (lambda: through(np.ones(5), [1]), 0, 0.08, "bend"),
    "low-pass": (lambda: through(*butter(4, 0.4)), 0, 0.08, "bend"),
    "Hann": (lambda: through(np.hanning(13), [1]), 0, 0.08, "bend"),
    "slow AR(1)": (lambda: through([1], [1, -0.95]), 0, 0.1, None),
}


@allow_doubts
@pytest.mark.parametrize("case", CASES)
def test_the_fault_is_found_and_the_answer_is_right(case):
    make, order, limit, flag = CASES[case]
    fit = AutoHurst().fit(make())
    found, error = rmse(fit.alpha_ - HURST - order)
    assert found <= limit + Z * error
    assert_rate(covers(fit, HURST + order), 0.93, 1)
    assert_rate(fit.doubtful_, 0, 0.03)
    assert_rate([flag in flags if flag else not flags for flags in fit.flags_], 0.93, 1)
    assert np.all((fit.scale_range_[:, 0] > 2) == (fit.model_ == "long_scales"))


@allow_doubts
@pytest.mark.parametrize("signal", ["fgn", "fbm"])
def test_a_clean_series_gets_whittles_own_estimate_and_a_narrow_interval(signal):
    X = g().cumsum(axis=1) if signal == "fbm" else g()
    fit, whittle = AutoHurst().fit(X), Whittle(signal=signal).fit(X)
    plain = (fit.model_ == "fgn") & np.array([not flags for flags in fit.flags_])
    assert_rate(plain, 0.95, 1)
    assert_allclose(fit.hurst_[plain], whittle.hurst_[plain], atol=1e-9)
    assert_allclose(fit.sigma_[plain], whittle.sigma_[plain], rtol=1e-9)
    assert np.median(np.ptp(fit.alpha_interval_, axis=1)) / 2 <= 0.04
    arms = np.abs(fit.alpha_interval_ - fit.alpha_[:, None])
    assert_allclose(fit.stderr_, arms.max(axis=1) / 1.959964, rtol=1e-6)
    assert_array_equal(fit.scale_range_[plain], [[2, N]] * plain.sum())


@allow_doubts
def test_the_interval_allows_for_changing_variance():
    shocks = np.random.default_rng(0).standard_t(6, (2248, 1000)) / np.sqrt(1.5)
    variance = np.ones(1000)
    for returns in shocks:
        returns *= np.sqrt(variance)
        variance = 0.02 + 0.1 * returns**2 + 0.88 * variance
    fit = AutoHurst().fit(returns := shocks[200:].T)
    assert_rate(covers(fit, 0.5), 0.92, 1)
    shuffled = AutoHurst().fit(np.random.default_rng(1).permuted(returns, axis=1))
    assert np.median(fit.stderr_ / shuffled.stderr_) > 1.2


@allow_doubts
def test_the_interval_allows_for_rival_models():
    hurst = np.tile(HURST, 5)
    farima = make_farima(hurst.size, N, hurst=hurst, random_state=0)
    assert_rate(covers(AutoHurst().fit(farima), hurst), 0.92, 1)
    assert_rate(covers(AutoHurst().fit(g(634, 0.95) + 0.5 * w(634)), 0.95), 0.9, 1)
    blurred = w(10_000).cumsum(axis=1).reshape(SIZE, -1, 10).mean(axis=2) / np.sqrt(10)
    assert_rate(covers(AutoHurst().fit(blurred + 0.25 * g(1000, 0.5, 3)), 1.5), 0.92, 1)


@allow_doubts
def test_short_memory_terms_and_sigma():
    ar = AutoHurst().fit(through([1], [1, -0.97], 15_000, 0.75))
    assert_mean(ar.ar_[ar.model_ == "fgn+ar1", 0], 0.97, allowed=0.002)
    assert abs(np.median(ar.alpha_) - 0.75) < 0.01
    ma = AutoHurst().fit(through([1, 0.5], [1]).cumsum(axis=1))
    assert_mean(ma.ma_[ma.model_ == "fgn+ma1", 0], 0.5, allowed=0.01)
    noisy = AutoHurst().fit(3 * g(hurst=0.5).cumsum(axis=1) + 6 * w() + 30 * sine(24))
    chosen = noisy.model_ == "fgn+noise"
    assert_rate(chosen, 0.95, 1)
    assert_mean(noisy.noise_sigma_[chosen], 6, allowed=0.05)
    assert_mean(noisy.sigma_[chosen], 3, allowed=0.1)


@allow_doubts
def test_early_heartbeats():
    X, early = g(2272, 0.9), np.arange(30, 2272, 66)
    X[:, early] -= 6
    X[:, early + 1] += 6
    fit = AutoHurst().fit(X)
    assert_rate(fit.signal_ == "fgn", 0.97, 1)
    assert abs(np.median(fit.alpha_) - 0.9) < 0.02


def many_small_shifts():
    rng = np.random.default_rng(0)
    return w() + np.cumsum(rng.standard_normal((SIZE, N)) * (rng.random((SIZE, N)) < 0.004), 1)


@pytest.mark.parametrize(
    ("make", "options", "flag", "words"),
    [
        (lambda: w(20).cumsum(axis=1), {}, "short", "too short to tell"),
        (lambda: np.where(t < 400, 0, np.round(2 * w() + 9)), {}, "flat", "flat run"),
        (many_small_shifts, {}, "slow_changes", "many level shifts"),
        (lambda: w().cumsum(axis=1), {"signal": "fgn"}, "bound", "at its bound"),
        (lambda: w().cumsum(axis=1).cumsum(axis=1), {}, "bound", "at its bound"),
        (lambda: g(256) + 3 * sine(12, 256) + 9 * (t[:256] > 99), {}, "crowded", "too few"),
    ],
)
def test_what_is_left_unresolved_gets_one_warning(make, options, flag, words):
    with pytest.warns(DoubtfulEstimateWarning, match=words) as caught:
        fit = AutoHurst(**options).fit(make())
    assert len(caught) == 1 and f"check {fit.doubtful_.sum()} of {SIZE}" in str(
        caught[0].message
    )
    assert_rate([flag in flags for flags in fit.flags_], 0.9, 1)


@allow_doubts
@pytest.mark.parametrize(
    ("make", "alpha"),
    [
        (lambda: g() + 3 * sine(N / 2.3), HURST),
        (lambda: np.log(20 + np.cumsum(w() + 2, axis=1)), 1.5),
        (lambda: through([1], [1, -0.95], 1024), HURST),
    ],
    ids=["under three cycles", "the log of a drifting walk", "a short, slow AR(1)"],
)
def test_a_hard_case_is_seldom_silently_wrong(make, alpha):
    fit = AutoHurst().fit(make())
    assert_rate(
        (np.abs(fit.alpha_ - alpha) > 0.15) & ~covers(fit, alpha) & ~fit.doubtful_, 0, 0.03
    )


@allow_doubts
def test_a_known_kind_mends_short_tracks():
    tracks = make_fgn(1000, 50, hurst=0.25, random_state=0).cumsum(axis=1)
    fit = AutoHurst(signal="fbm").fit(tracks)
    assert set(fit.signal_) == {"fbm"} and fit.alpha_interval_.min() >= 1
    assert_mean(fit.hurst_, 0.25, allowed=0.02)


MESSY = (g(hurst=0.6) + 6 * t / N + 9 * (t > 1500) + 3 * sine(24) + 5 * spikes())[:4]


@allow_doubts
@pytest.mark.parametrize("kept", ["trend", "shifts", "cycles", "outliers"])
def test_remove_leaves_the_rest_in(kept):
    remove = [part for part in AutoHurst().remove if part != kept]
    assert all(kept in flags for flags in AutoHurst().fit(MESSY).flags_)
    assert not any(kept in flags for flags in AutoHurst(remove=remove).fit(MESSY).flags_)


def test_a_given_estimator_gets_the_cleaned_series():
    cleaned = Clean().transform(MESSY)
    assert_allclose(AutoHurst(fgn=DFA()).predict(MESSY), DFA().predict(cleaned))
    calibrated = CalibratedHurst(DFA(), n_simulations=20)
    fit = AutoHurst(fgn=calibrated).fit(MESSY)
    assert_allclose(fit.alpha_interval_, calibrated.fit(cleaned).interval_)
    with pytest.warns(DoubtfulEstimateWarning, match="bend"):
        AutoHurst(fgn=Whittle(ar_order=2)).fit(through([1], [1, -1, 0.6])[2])


def test_every_class_agrees_on_the_kind():
    noise = g(300, 0.9)[:30] + np.linspace(0, 3, 300)
    X = np.vstack([noise, g(300, 0.1)[:30].cumsum(axis=1) + sine(12, 300)[:30]])
    with ignoring():
        path = AutoHurst().fit(X).signal_ == "fbm"
        features = HurstFeatures(methods=["dfa"], features=["alpha", "hurst"]).transform(X)
        differenced = np.isnan(AutoDifference().transform(X)[:, 0])
    assert 0 < path.sum() < 60
    assert_array_equal(SignalClassifier().predict(X) == "fbm", path)
    assert_array_equal(differenced, path)
    assert_allclose(features[:, 0] - features[:, 1], path, atol=1e-12)


@allow_doubts
def test_a_messy_row_does_not_depend_on_its_neighbours_or_its_units():
    together = AutoHurst().fit(np.vstack([MESSY, g()[:3].cumsum(axis=1)]))
    for row, x in enumerate(MESSY):
        alone = AutoHurst().fit(1e-40 * (x + 100))
        assert alone.flags_ == together.flags_[row]
        assert_allclose(alone.alpha_interval_, together.alpha_interval_[row], atol=1e-6)


@pytest.mark.parametrize("x", [sine(17.3)[0], 1.0 * (t % 7 < 2), 1.0 * (t > 999)])
def test_nothing_random_gives_no_number(x):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DoubtfulEstimateWarning)
        with pytest.warns(UndefinedEstimateWarning, match="no noise"):
            assert np.isnan(AutoHurst().fit(x).alpha_)


def test_the_scale_range_is_the_periods_in_use():
    x = make_fgn(1, 8192, hurst=0.7, random_state=0)[0]
    assert AutoHurst().fit(x).scale_range_.tolist() == [2, 8192]
    shortest, longest = AutoHurst().fit(np.convolve(x, np.ones(5), "same")).scale_range_
    assert 5 < shortest < 40 and longest == 8192


@allow_doubts
def test_an_estimate_at_its_bound_still_has_an_interval():
    X = lfilter(np.ones(5), [1], make_fgn(1500, 260, hurst=0.2, random_state=0))[:, 4:]
    assert np.isfinite(AutoHurst().fit(X).alpha_interval_).all()
