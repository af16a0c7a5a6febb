import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skhurst import DFA, AutoHurst, Whittle
from skhurst.datasets import make_fbm, make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.inference import (
    aggregation_profile,
    bootstrap_interval,
    goodness_of_fit,
    lo_test,
    shuffle_test,
)
from skhurst.inference._tests import _bridge_range_tails
from tests import oracles
from tests.helpers import assert_mean, assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::skhurst.exceptions.SignalTypeWarning")
WHITE = make_fgn(2000, 512, hurst=0.5, random_state=0)
LONG = make_fgn(2000, 512, hurst=0.8, random_state=0)
t = np.arange(2048)
CLEAN = make_fgn(1, 2048, hurst=0.7, random_state=0)[0]


def test_shuffle_test_size_and_power():
    skewed = np.exp(WHITE[:600, :128])
    assert_rate(shuffle_test(skewed, n_resamples=39, random_state=0).pvalue <= 0.05, 0.05, 0.05)
    paths = LONG[:20].cumsum(axis=1)
    found = shuffle_test(
        paths, DFA(signal="fbm"), n_resamples=39, alternative="greater", random_state=0
    )
    assert np.all(found.pvalue <= 0.05)
    assert_allclose(found.statistic, DFA(signal="fbm").predict(paths))


def test_lo_test_size_and_power():
    assert_rate(lo_test(WHITE).pvalue < 0.05, 0.03, 0.07)
    assert_rate(lo_test(lfilter([1], [1, -0.5], WHITE)).pvalue < 0.05, 0, 0.07)
    assert np.mean(lo_test(LONG).pvalue < 0.05) > 0.4


def test_lo_statistic_and_critical_values():
    x = CLEAN - CLEAN.mean()
    variance = x @ x + 2 * sum((1 - j / 6) * x[j:] @ x[:-j] for j in range(1, 6))
    assert lo_test(CLEAN, lags=5).statistic == pytest.approx(
        np.ptp(x.cumsum()) / np.sqrt(variance)
    )
    # Lo's 95% acceptance region.
    assert_allclose(_bridge_range_tails(np.array([0.809, 1.862]))[0], [0.025, 0.975], atol=5e-4)
    with pytest.warns(UndefinedEstimateWarning, match="lags=5000"):
        lo_test(CLEAN, lags=5000)


def test_goodness_of_fit_size_power_and_statistic():
    assert_rate(goodness_of_fit(LONG).pvalue < 0.05, 0.03, 0.07)
    assert np.mean(goodness_of_fit(LONG + 0.5 * np.sin(t[:512])).pvalue < 0.05) > 0.95
    f, power = oracles.periodogram(CLEAN)
    ratio, step = power / oracles.spectrum(Whittle().fit(CLEAN).hurst_, f), 4 * np.pi / 2048
    assert goodness_of_fit(CLEAN).statistic == pytest.approx(
        step * np.sum(ratio**2) / (step * ratio.sum()) ** 2, rel=2e-3
    )


def test_bootstrap_interval_covers():
    low, high = bootstrap_interval(LONG[:150], n_resamples=200, random_state=0)
    assert_rate((low < 0.8) & (high > 0.8), 0.95, 0.95)
    assert_mean(high - low, 2 * 1.96 * Whittle().predict(LONG).std(), allowed=0.01)


@pytest.mark.parametrize(
    "function", [shuffle_test, lo_test, goodness_of_fit, bootstrap_interval]
)
def test_a_bad_row_gets_nan(function):
    with pytest.warns(UndefinedEstimateWarning, match="Row 1: a constant"):
        assert np.isnan(function([WHITE[0], np.ones(99)])).tolist() == [[False, True]] * 2


def test_aggregation_washes_out_short_range_correlation():
    x = lfilter([1], [1, -0.5], make_fgn(1, 2**15, hurst=0.5, random_state=0)[0])
    profile = aggregation_profile(x, levels=[1, 128], confidence_level=0.999)
    assert profile.low[0] > 0.8
    assert profile.low[1] < 0.5 < profile.high[1]


@pytest.mark.parametrize("estimator", [DFA(signal="fbm"), AutoHurst()])
def test_aggregation_keeps_the_h_of_a_path(estimator):
    profile = aggregation_profile(
        make_fbm(1, 2048, hurst=0.3, random_state=0),
        estimator,
        levels=[1, 4],
        confidence_level=0.99,
    )
    assert np.all((profile.low < 0.3) & (profile.high > 0.3))
