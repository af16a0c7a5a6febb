import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skhurst import DFA, AutoHurst, Whittle
from skhurst.datasets import make_farima, make_fbm, make_fgn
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
from tests.helpers import allow_doubts, assert_mean, assert_rate

pytestmark = allow_doubts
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


@pytest.mark.parametrize(
    "test",
    [lo_test, lambda x, **given: shuffle_test(x, n_resamples=99, random_state=0, **given)],
)
def test_each_alternative_takes_its_own_tail(test):
    X = make_fgn(2, 4096, hurst=[0.15, 0.9], random_state=0)
    less, greater, both = (
        test(X, alternative=a).pvalue for a in ("less", "greater", "two-sided")
    )
    assert less[0] < 0.05 and greater[0] > 0.9
    assert less[1] > 0.5 > greater[1]
    assert_allclose(both, 2 * np.minimum(less, greater))


def test_a_path_is_tested_by_its_steps():
    path = np.r_[0, CLEAN.cumsum()]
    assert_allclose(lo_test(path, signal="fbm"), lo_test(CLEAN))
    assert_allclose(goodness_of_fit(path, Whittle(signal="fbm")), goodness_of_fit(CLEAN))
    rough = make_fbm(50, 256, hurst=0.5, random_state=0)
    found = shuffle_test(rough, Whittle(signal="fbm"), n_resamples=39, random_state=0)
    assert_rate(found.pvalue <= 0.5, 0.5, 0.5)


def test_the_least_p_value_counts_the_series_itself():
    assert shuffle_test(CLEAN, n_resamples=19, alternative="greater").pvalue == 1 / 20


def test_lo_test_is_quiet_on_its_own_null_and_picks_its_lags():
    X = lfilter([1], [1, -0.7], WHITE[:200])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = lo_test(X)
    x = X[0] - X[0].mean()
    rho = x[1:] @ x[:-1] / (x @ x)
    lags = int((1.5 * 512) ** (1 / 3) * (2 * rho / (1 - rho**2)) ** (2 / 3))
    assert found.statistic[0] == pytest.approx(lo_test(x, lags=lags).statistic)


def test_lo_p_values_are_uniform_on_short_series():
    assert_mean(lo_test(WHITE[:, :64], lags=0, alternative="less").pvalue, 0.5)


@pytest.mark.parametrize(("process", "make"), [("fgn", make_fgn), ("farima", make_farima)])
@pytest.mark.parametrize("model", ["fgn", "farima"])
def test_bootstrap_simulates_the_process_that_is_named(process, make, model):
    x, method = make_fgn(1, 512, hurst=0.3, random_state=0)[0], Whittle(model=model)
    again = method.predict(make(200, 512, hurst=method.fit(x).hurst_, random_state=1))
    found = bootstrap_interval(
        x, method, confidence_level=0.8, n_resamples=200, process=process, random_state=1
    )
    assert_allclose(found, np.quantile(again, [0.1, 0.9]))


def test_the_profile_is_that_of_the_block_means():
    profile, fit = aggregation_profile(CLEAN, levels=[4]), Whittle()
    fit.fit(CLEAN.reshape(-1, 4).mean(axis=1))
    margin = 1.959964 * fit.stderr_
    assert_allclose(np.ravel(profile[1:]), fit.hurst_ + np.array([0, -margin, margin]))
    path = aggregation_profile(CLEAN.cumsum(), Whittle(signal="fbm"), levels=[4])
    assert_allclose(path.hurst, Whittle(signal="fbm").predict(CLEAN.cumsum()[::4]))


def test_a_numpy_integer_is_the_same_seed():
    ours, theirs = (
        bootstrap_interval(CLEAN, n_resamples=20, random_state=s) for s in (3, np.int64(3))
    )
    assert ours == theirs
