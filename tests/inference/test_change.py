"""change_test, and what diagnose and the rolling display make of it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skhurst import Whittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.feature_extraction import RollingHurst
from skhurst.inference import change_test, diagnose
from skhurst.plotting import RollingHurstDisplay
from skhurst.preprocessing import Detrend
from tests.helpers import allow_doubts, assert_mean, assert_rate

pytestmark = allow_doubts
SIZE = 300


def g(n, hurst, seed=0, size=SIZE):
    return make_fgn(size, n, hurst=hurst, random_state=seed)


def garch():
    shocks, variance = g(1200, 0.5).T, np.ones(SIZE)
    for returns in shocks:
        returns *= np.sqrt(variance)
        variance = 0.02 + 0.1 * returns**2 + 0.88 * variance
    return shocks[200:].T


@pytest.mark.parametrize("hurst", [0.15, 0.5, 0.9])
def test_the_size(hurst):
    found = change_test(g(500, hurst).cumsum(axis=1), signal="fbm")
    assert_rate(found.pvalue < 0.05, 0.03, 0.07)


@pytest.mark.parametrize(
    "make",
    [
        lambda: g(1000, 0.7) * np.repeat([1, 2], 500),
        lambda: g(1000, 0.8) * np.repeat([1, 30], 500),
        lambda: np.exp(2 * g(1000, 0.8)),
        garch,
        lambda: lfilter([1], [1, -0.6], g(1000, 0.6)),
        lambda: np.round(0.25 * g(1000, 0.5)),
        lambda: 1.0 * (g(1000, 0.8) > 1),
    ],
    ids=["sigma doubles", "sigma leaps", "skew", "GARCH", "AR(1)", "ticks", "rare events"],
)
def test_other_things_are_no_change(make):
    assert_rate(change_test(make()).pvalue < 0.05, 0, 0.1)


def test_power_position_and_both_values():
    X = np.hstack([g(1000, 0.5), 3 * g(1000, 0.7, seed=1)])
    found = change_test(X)
    assert_rate(found.pvalue < 0.05, 0.9, 1)
    assert np.median(np.abs(found.position - 1000)) < 50
    assert_mean(np.c_[found.hurst_before, found.hurst_after], [0.5, 0.7], allowed=0.015)
    rise, fall = (change_test(X[:20], alternative=side).pvalue for side in ("greater", "less"))
    assert np.median(rise) < 0.001 and np.median(fall) > 0.5


def test_a_path_in_words_and_in_a_picture():
    x = np.r_[np.full(50, np.nan), g(1000, [0.3, 0.8], size=2).ravel().cumsum()]
    found = change_test(x, signal="fbm")
    assert found.position == 50 + change_test(x[50:], signal="fbm").position
    assert found.hurst_before == pytest.approx(
        Whittle(signal="fbm").fit(x[: found.position]).hurst_
    )
    assert "H changes from 0.3" in diagnose(x).doubts["change"]
    rolling = RollingHurst(Whittle(signal="fbm"), step=20)
    marked = RollingHurstDisplay.from_estimator(rolling, x, mark_change=True)
    assert marked.ax_[1].lines[-1].get_xdata()[0] == found.position
    assert (
        RollingHurstDisplay.from_estimator(rolling, x[:1000], mark_change=True).change is None
    )
    with pytest.warns(UndefinedEstimateWarning, match="at least 64"):
        assert np.isnan(change_test(g(50, 0.5)[0]).position)


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: Detrend().fit_transform(rng.poisson(0.3, (SIZE, 2000))),
        lambda rng: Detrend().fit_transform(
            rng.gamma(0.7, 8, (SIZE, 2000)) * (g(2000, 0.5) > 0.5)
        ),
        lambda rng: g(480, 0.7) + np.tile(3 * rng.standard_normal(12), 40),
        lambda rng: lfilter([1], [1, 0.5], g(1000, 0.5)),
        lambda rng: lfilter([1, -0.6], [1], g(1000, 0.5)),
    ],
    ids=["detrended counts", "detrended rain", "a season", "AR(1) of -0.5", "MA(1) of -0.6"],
)
def test_ties_seasons_and_short_memory_are_no_change(make):
    assert_rate(change_test(make(np.random.default_rng(1))).pvalue < 0.05, 0, 0.08)


def test_reversal_keeps_the_pvalue():
    X = g(300, 0.7, size=20)
    assert change_test(X[:, ::-1]).pvalue == pytest.approx(change_test(X).pvalue, abs=1e-3)
