"""ScalingRanges, and what AutoHurst and diagnose take from it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, filtfilt, lfilter

from skhurst import DFA, AutoHurst, ScalingRanges, Whittle
from skhurst._auto.joint.fit import fit_jointly
from skhurst._auto.scaling_ranges import summary as ranges
from skhurst.datasets import load_co2, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning
from skhurst.inference import diagnose
from skhurst.plotting import ScalingRangesDisplay
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, rmse, with_spectrum

pytestmark = allow_doubts
N = 16_384
TURBULENCE = with_spectrum(lambda f: (f**2 + 150.0**-2) ** (-5 / 6), 60, N)


def holds(intervals, truth):
    return (intervals[..., 0] <= truth) & (truth <= intervals[..., 1])


def test_a_round_knee():
    fit = ScalingRanges().fit(TURBULENCE)
    assert_rate(two := fit.n_ranges_ == 2, 0.95, 1)
    for place, (alpha, limit) in enumerate([(4 / 3, 0.05), (0.5, 0.12)]):
        found, error = rmse(fit.alphas_[two, place] - alpha)
        assert found <= limit + Z * error
        assert_rate(holds(fit.alpha_intervals_[two, place], alpha), 0.88, 1)
    assert_rate(holds(fit.crossover_intervals_[two, 0], 150), 0.88, 1)
    assert np.isnan(fit.alphas_[two, 2:]).all() and np.isnan(fit.crossovers_[two, 1:]).all()
    assert_array_equal(fit.alpha_[two], fit.alphas_[two, 1])
    assert_mean(fit.sigma_ / TURBULENCE.std(axis=1), 1, allowed=0.01)


def test_two_sharp_crossovers():
    def spectrum(f):
        return f**-2.0 * np.minimum(20 * f, 1) ** 2 * np.minimum(400 * f, 1) ** -1.2

    X = with_spectrum(spectrum, 20, N)
    fit = ScalingRanges().fit(X)
    assert_rate(three := fit.n_ranges_ == 3, 0.9, 1)
    assert_mean(fit.alphas_[three, :3], [1.5, 0.5, 1.1], allowed=0.05)
    assert_mean(np.log2(fit.crossovers_[three, :2] / [20, 400]), 0, allowed=0.2)
    assert ScalingRanges(max_ranges=2).fit(X[0]).n_ranges_ == 2
    assert ScalingRanges(max_ranges=1).fit(X[0]).alpha_ == AutoHurst().fit(X[0]).alpha_


@pytest.mark.parametrize("n", [64, 600, 8192])
def test_one_power_law_has_one_range_with_autohursts_alpha(n):
    noise = make_fgn(100, n, hurst=np.linspace(0.05, 0.95, 100), random_state=0)
    X = np.vstack([noise, noise.cumsum(axis=1)])
    fit, auto = ScalingRanges().fit(X), AutoHurst().fit(X)
    assert_rate(one := fit.n_ranges_ == 1, 0.95, 1)
    assert_allclose(fit.alpha_intervals_[one, 0], auto.alpha_interval_[one])
    assert_array_equal(np.isnan(auto.crossover_), one)


def test_raw_series_with_gaps_beside_a_bad_row():
    t, X = np.arange(N), TURBULENCE[:6] / TURBULENCE.std()
    raw = X + 3 * np.sin(t / 4) + 5 * t / N
    raw[:, 900], raw[:, 5000:5600], raw[:, 7::23] = -999, np.nan, np.nan
    with pytest.warns(UserWarning, match="constant"):
        fit = ScalingRanges().fit([*raw, np.ones(50)])
    assert fit.n_ranges_[-1] == 0
    assert_mean(fit.alphas_[:-1, 0] - ScalingRanges().fit(X).alphas_[:, 0], 0, allowed=0.02)


def test_seconds_columns_and_autohurst():
    x = TURBULENCE[0]
    points, seconds = ScalingRanges().fit(x), ScalingRanges(sampling_rate=20)
    table = seconds.set_output(transform="pandas").fit_transform(x)
    assert list(table.columns[2:5]) == ["n_ranges", "alpha_1", "alpha_2"]
    assert table.crossover_1[0] == pytest.approx(points.crossovers_[0] / 20)
    auto = AutoHurst(sampling_rate=20).fit(x)
    assert (auto.crossover_, auto.short_alpha_) == (seconds.crossovers_[0], points.alphas_[0])


def test_a_range_is_a_scale_range():
    x = TURBULENCE[0]
    short, long = ScalingRanges().fit(x).scale_ranges_[:2]
    assert DFA(signal="fbm", scale_range=short).fit(x).alpha_ == pytest.approx(4 / 3, abs=0.1)
    whittle = Whittle(scale_range=long).fit(x)
    assert abs(whittle.alpha_ - 0.5) < Z * whittle.stderr_


def test_the_cosine_periodogram_does_not_leak():
    X = lfilter([1], [1, -1.9, 0.9025], make_fgn(100, 3000, hurst=0.5, random_state=0))
    with np.errstate(all="ignore"):
        fit = fit_jointly(X[:, -2048:], remove=())
        frequencies, binned = ranges.cosine_power(fit)
    exact = np.abs(1 - 0.95 * np.exp(1j * frequencies)) ** -4
    ratios = binned.power / binned.counts * fit.unit[:, None] ** 2 / exact
    assert_mean(ratios[:, frequencies > 0.1], 1, allowed=0.08)


def test_words_and_a_picture():
    co2 = load_co2().data
    fit = ScalingRanges().fit(co2)
    report = diagnose(co2)
    assert f"2 ranges of scales: alpha is {fit.alphas_[0]:.2f}" in " ".join(str(report).split())
    assert not diagnose(make_fgn(1, 2000, hurst=0.7, random_state=0)[0]).ranges
    display = ScalingRangesDisplay.from_estimator(ScalingRanges(), TURBULENCE[0], name="$x$")
    assert display.ax_.get_title() == r"\$x\$"
    assert holds(display.local_interval.T, display.local_alpha).all()
    slope = np.gradient(np.log(display.spectrum), np.log(display.periods))
    assert_allclose(display.local_alpha[1:-1], (1 + slope[1:-1]) / 2, atol=0.05)
    plain = ScalingRangesDisplay.from_estimator(
        ScalingRanges(), make_fgn(1, hurst=0.7, random_state=0)[0]
    )
    assert plain.crossovers.size == 0 and np.ptp(plain.local_alpha) == 0


def test_the_advice_names_what_this_class_has():
    with pytest.warns(DoubtfulEstimateWarning, match="use AutoHurst with signal="):
        ScalingRanges().fit(TURBULENCE[0, :40])
    smooth = filtfilt(*butter(4, 0.1), make_fgn(1, 4096, hurst=0.8, random_state=0)[0])
    with pytest.warns(DoubtfulEstimateWarning, match="flank of a filter"):
        ScalingRanges().fit(smooth)
