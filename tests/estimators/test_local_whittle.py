"""The exact local Whittle estimator, level shifts, and the tests of what passes for memory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, minimize_scalar

from skhurst import ExactLocalWhittle, LocalWhittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    SignalTypeWarning,
    UndefinedEstimateWarning,
)
from skhurst.inference import diagnose, qu_test, trend_test
from tests import oracles
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, rmse

rng = np.random.default_rng(0)
WHITE = rng.standard_normal((600, 1024))
SHIFTED = WHITE + np.cumsum(
    rng.standard_normal(WHITE.shape) * (rng.random(WHITE.shape) < 0.01), 1
)


def differenced(x, d):
    k = np.arange(x.size)
    return np.convolve(x, np.cumprod(np.r_[1, (k[1:] - 1 - d) / k[1:]]))[: x.size]


@pytest.mark.parametrize(
    ("d", "settings"),
    [(-0.7, {}), (0.3, {"two_step": False}), (0.62, {}), (1.2, {"trend_order": 2}), (2.3, {})],
)
def test_exact_local_whittle_minimises_its_cost(d, settings):
    x, t = differenced(WHITE[0, :500], -d) + 7, np.arange(500)
    rest = x - np.polyval(np.polyfit(t, x, settings.get("trend_order", 0)), t)

    def cost(d):
        weight = (
            1
            if d < 0.5 or "two_step" in settings
            else (1 + np.cos(4 * np.pi * min(d, 0.75))) / 2
        )
        frequencies, power = oracles.periodogram(differenced(rest - (1 - weight) * rest[0], d))
        return np.log(power[:56].mean()) - 2 * d * np.log(frequencies[:56]).mean()

    best = minimize_scalar(cost, bounds=(d - 0.3, d + 0.3), options={"xatol": 1e-9}).x
    fit = ExactLocalWhittle(**settings).fit(x)
    assert_allclose([fit.d_, fit.hurst_], [best, best + 0.5], atol=1e-5)
    assert ExactLocalWhittle(signal="fbm", **settings).fit(x).hurst_ == pytest.approx(
        fit.d_ - 0.5
    )


@allow_doubts
@pytest.mark.parametrize("d", [-0.7, 0.3, 1.3, 2.3])
def test_shimotsu_and_phillips_error_at_any_d(d):
    fit = ExactLocalWhittle().fit([differenced(x[:500], -d) for x in WHITE[:300]])
    assert_mean((fit.d_ - d) ** 2, 0.006, allowed=0.0012)
    assert_mean((fit.d_ - d) ** 2, fit.stderr_[0] ** 2)


def test_the_mean_is_no_level_for_a_walk():
    with pytest.warns(DoubtfulEstimateWarning, match="two_step=True"):
        ExactLocalWhittle(two_step=False).fit(WHITE[0].cumsum().cumsum())


@allow_doubts
def test_level_shifts_minimise_hou_and_perrons_cost_with_their_error():
    frequencies, power = (part[:256] for part in oracles.periodogram(SHIFTED[0]))

    def cost(p):
        spectrum = frequencies ** (-2 * p[0]) + np.exp(p[1]) / 1024 / frequencies**2
        return np.log(np.mean(power / spectrum)) + np.log(spectrum).mean()

    best = minimize(
        cost, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-13}
    ).x
    found = LocalWhittle(level_shifts=True).predict(SHIFTED)
    assert found[0] == pytest.approx(best[0] + 0.5, abs=1e-4)
    error, own = rmse(found - 0.5)
    assert abs(error - 0.071) < 0.15 * 0.071 + Z * own


def test_qu_statistic_size_and_power():
    frequencies, power = (part[:128] for part in oracles.periodogram(SHIFTED[1]))
    logs = np.log(frequencies) - np.log(frequencies).mean()
    d = minimize_scalar(lambda d: np.mean(power * np.exp(2 * d * logs)), tol=1e-12).x
    ratios = power * frequencies ** (2 * d)
    sums = [logs[:r] @ (ratios[:r] / ratios.mean() - 1) for r in range(6, 129)]
    expected = np.abs(sums).max() / np.linalg.norm(logs)
    assert qu_test(SHIFTED[1]).statistic == pytest.approx(expected, abs=1e-6)
    assert qu_test(np.r_[0, SHIFTED[1].cumsum()], signal="fbm").statistic == pytest.approx(
        expected, abs=1e-6
    )
    assert_rate(
        qu_test(make_fgn(2000, 1024, hurst=0.8, random_state=0)).pvalue < 0.05, 0.04, 0.05
    )
    assert_rate(qu_test(SHIFTED).pvalue < 0.05, 0.85, 1)
    with pytest.warns(UndefinedEstimateWarning, match="n_frequencies=600"):
        qu_test(WHITE[0], n_frequencies=600)


def test_diagnose_names_small_shifts_and_skew():
    reports = [
        diagnose(x) for x in WHITE[:3] + (SHIFTED - WHITE)[3:12].reshape(3, 3, -1).sum(1) / 3
    ]
    assert all("qu_test" in report.tests for report in reports)
    assert any("level_shifts=True" in report.doubts.get("spurious", "") for report in reports)
    skewed = np.exp(1.5 * make_fgn(1, 1024, hurst=0.7, random_state=0)[0])
    assert "NormalScores" in diagnose(skewed).doubts["skew"]
    assert "Difference" in diagnose(skewed.cumsum(), signal="fbm").doubts["skew"]
    assert "Aggregate" in diagnose(np.maximum(WHITE[0], 0.5)).doubts["skew"]


def test_an_over_differenced_series_is_named():
    for x in np.diff(WHITE[:10], 3):
        with pytest.warns(DoubtfulEstimateWarning, match="over-differenced"):
            ExactLocalWhittle().fit(x)


def test_the_shift_model_has_no_bound_at_zero():
    X = make_fgn(100, 256, hurst=0.2, random_state=0)
    assert LocalWhittle(level_shifts=True).predict(X).min() < 0


@pytest.mark.parametrize(
    ("test", "x", "signal"),
    [
        (trend_test, WHITE[0].cumsum(), "fgn"),
        (trend_test, make_fgn(1, 1000, hurst=0.25, random_state=0)[0].cumsum(), "fgn"),
        (trend_test, WHITE[0] + np.arange(1024), "fbm"),
        (qu_test, WHITE[0], "fbm"),
    ],
)
def test_the_wrong_kind_is_named(test, x, signal):
    with pytest.warns(SignalTypeWarning):
        test(x, signal=signal)
