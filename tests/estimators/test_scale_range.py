import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

import skhurst as sk
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    IgnoredParameterWarning,
    UndefinedEstimateWarning,
)
from skhurst.feature_extraction import MultifractalDFA
from skhurst.inference import goodness_of_fit
from tests import oracles
from tests.helpers import SCALING, allow_doubts, as_input, assert_mean, assert_rate, each

RANGED = [*SCALING, sk.Whittle, sk.LocalWhittle, sk.AutoHurst, MultifractalDFA]
X = make_fgn(40, 8192, hurst=0.7, random_state=0)
SMOOTH = lfilter(np.hanning(8), [1], X)


@allow_doubts
@each(RANGED)
def test_seconds_are_points_over_the_sampling_rate(kind):
    series = as_input(kind(), X[:3])
    fit = kind(scale_range=(0.1, 2), sampling_rate=250).fit(series)
    assert_allclose(fit.hurst_, kind(scale_range=(25, 500)).predict(series))
    assert not np.allclose(fit.hurst_, kind().predict(series))
    if hasattr(fit, "scales_"):
        assert 25 <= fit.scales_.min() <= 32 and 256 <= fit.scales_.max() <= 500
        assert getattr(fit, "used_scales_", np.ones(1)).all()


@each(RANGED)
def test_a_range_past_the_series_is_named(kind):
    with pytest.warns(UndefinedEstimateWarning, match=r"scale_range=\(9000, None\)"):
        assert np.isnan(kind(scale_range=(9000, None)).fit(as_input(kind(), X[0])).hurst_)


def test_sizes_span_the_range_and_cut_explicit_windows():
    sizes = sk.DFA(scale_range=(20, 80)).fit(X[0]).scales_
    assert_allclose(sizes, np.geomspace(20, 80, 9), atol=0.5)
    fit = sk.DFA(windows=[4, 10, 30, 90, 400], scale_range=(10, 90)).fit(X[0])
    assert fit.hurst_ == sk.DFA(windows=[10, 30, 90]).fit(X[0]).hurst_
    assert sk.DFA(scale_range=(16, None)).fit(X[0]).scales_[-1] == 2048
    with pytest.warns(IgnoredParameterWarning, match="sampling_rate"):
        sk.DFA(sampling_rate=250).fit(X[0])


@pytest.mark.parametrize("kind", [sk.Whittle, sk.LocalWhittle, sk.AutoHurst])
def test_the_likelihood_is_that_of_the_band(kind):
    frequencies, power = oracles.periodogram(X[0])
    band = slice(16, 409)  # periods of 20 to 500 points

    def cost(hurst):
        f = frequencies[band]
        f = f ** (1 - 2 * hurst) if kind is sk.LocalWhittle else oracles.spectrum(hurst, f)
        return np.log(np.mean(power[band] / f)) + np.mean(np.log(f))

    best = minimize_scalar(cost, bounds=(0.1, 0.99), options={"xatol": 1e-8}).x
    assert kind(scale_range=(20, 500)).fit(X[0]).hurst_ == pytest.approx(best, abs=1e-5)


@allow_doubts
@pytest.mark.parametrize("order", [0, 1])
def test_auto_hurst_looks_past_smoothing_and_a_season(order):
    series = (SMOOTH.cumsum(axis=1) if order else SMOOTH) + 30 * np.sin(np.arange(8192) / 17)
    fit = sk.AutoHurst(scale_range=(0.5, 20), sampling_rate=100).fit(series)
    assert_mean(fit.alpha_, 0.7 + order, allowed=0.02)
    low, high = fit.alpha_interval_.T - order
    assert_rate((low < 0.7) & (high > 0.7), 0.9, 1)
    assert_allclose(fit.scale_range_[0], [0.5, 20], rtol=0.2)
    assert not any("bend" in flags for flags in fit.flags_)


def test_auto_hurst_doubts_a_range_across_a_bend_and_hands_the_range_on():
    with pytest.warns(DoubtfulEstimateWarning, match="poor fit"):
        sk.AutoHurst(scale_range=(4, 2000)).fit(SMOOTH[0])
    handed = sk.AutoHurst(scale_range=(30, 600), fgn=sk.DFA()).fit(X[0])
    assert handed.hurst_ == pytest.approx(sk.DFA(scale_range=(30, 600)).fit(X[0]).hurst_)


def test_whittle_on_a_band_takes_gaps_and_a_test_of_fit():
    whittle = sk.Whittle(scale_range=(50, None))
    gappy = np.where(np.random.default_rng(0).random(8192) < 0.05, np.nan, SMOOTH[:5])
    assert_allclose(whittle.predict(gappy), whittle.predict(SMOOTH[:5]), atol=0.02)
    assert_rate(goodness_of_fit(SMOOTH, whittle).pvalue < 0.05, 0.05, 0.05)
