import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

from skhurst import (
    DFA,
    AggregatedVariance,
    AutoHurst,
    CalibratedHurst,
    MaximumLikelihood,
    RescaledRange,
    ScaledWindowedVariance,
    Whittle,
)
from skhurst._base.simulation import processes
from skhurst.datasets import make_farima, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning
from skhurst.inference import bootstrap_interval
from skhurst.preprocessing import Detrend
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, each, sample

pytestmark = allow_doubts
WHITE = np.random.default_rng(1).standard_normal((200, 1024))


@pytest.mark.slow
@each([RescaledRange, DFA, ScaledWindowedVariance, Whittle])
@pytest.mark.parametrize("hurst", [0.2, 0.55, 0.8])
def test_coverage_and_bias(kind, hurst):
    low, high = (
        CalibratedHurst(kind()).fit(sample(kind(), 3000, 128, hurst, seed=1)).interval_.T
    )
    assert_rate((low <= hurst) & (hurst <= high), 0.93, 0.97)
    assert_mean(
        CalibratedHurst(kind()).predict(sample(kind(), 3000, 256, hurst, seed=1)),
        hurst,
        allowed=0.01,
    )


def test_rows_and_nearby_lengths_share_a_simulation(monkeypatch):
    lengths, simulate = [], processes.simulate
    monkeypatch.setattr(
        processes, "simulate", lambda *args: lengths.append(args[4]) or simulate(*args)
    )
    X = make_fgn(9000, 144, hurst=0.6, random_state=0)
    ragged = [*X[:, :64], X[0, :50], *(X[0, :n] for n in range(129, 144))]
    CalibratedHurst(DFA(), n_simulations=20, random_state=None).fit(ragged)
    assert set(lengths) == {50, 64, 136}
    # There are 14 values of H, and 13 kinds of path if an interval reaches α = 1.
    assert {lengths.count(n) for n in lengths} <= {14, 27}


def covers(limits, hurst):
    low, high = limits
    return (low <= hurst) & (hurst <= high)


def test_a_shared_length_keeps_the_coverage():
    fit = CalibratedHurst(DFA()).fit(make_fgn(4000, 129, hurst=0.6, random_state=0))
    assert_rate(covers(fit.interval_.T, 0.6), 0.94, 0.96)


def test_a_window_as_long_as_the_series():
    x = make_fgn(1, 143, hurst=0.6, random_state=0)[0]
    assert np.isfinite(
        CalibratedHurst(DFA(windows=[8, 30, 143]), n_simulations=50).fit(x).hurst_
    )


@pytest.mark.parametrize("kind", [Whittle, MaximumLikelihood])
def test_farima_is_simulated_if_it_was_fitted(kind):
    X = make_farima(300, 512, hurst=0.25, random_state=0)
    fit = CalibratedHurst(kind(model="farima"), n_simulations=300).fit(X)
    assert set(fit.model_) == {"farima"}
    assert_rate(covers(fit.interval_.T, 0.25), 0.95, 0.95)
    limits = bootstrap_interval(X[:40], kind(model="farima"), n_resamples=100, random_state=0)
    assert_rate(covers(limits, 0.25), 0.95, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "distort"),
    [
        (Whittle(ar_order=1), lambda X: lfilter([1], [1, -0.5], X)),
        (Whittle(ma_order=1), lambda X: lfilter([1, 0.6], [1], X)),
        (Whittle(signal="fbm", white_noise=True), lambda X: X.cumsum(axis=1) + 2 * WHITE),
        (MaximumLikelihood(), lambda X: np.where(WHITE[0] > 1, np.nan, X)),
        (make_pipeline(Detrend(method="polynomial", degree=20), DFA()), lambda X: X),
    ],
    ids=["ar", "ma", "white noise", "gaps", "pipeline"],
)
def test_intervals_have_the_width_of_the_fitted_model(estimator, distort):
    X = distort(make_fgn(200, 1024, hurst=0.35, random_state=0))
    found = estimator.fit(X).predict(X)
    width, error = np.ptp(np.quantile(found, [0.16, 0.84])), 1 / np.sqrt(200)
    settings = {"confidence_level": 0.68, "random_state": 0}
    calibrated = CalibratedHurst(estimator, n_simulations=100, **settings).fit(X[:40])
    low, high = bootstrap_interval(X[:8], estimator, n_resamples=100, **settings)
    assert_mean(np.log((high - low) / width), 0, allowed=Z * error)
    assert_mean(calibrated.hurst_, 0.35)
    widths = np.ptp(calibrated.interval_, axis=1) / (2 * calibrated.hurst_.std())
    assert_mean(np.log(widths), 0, allowed=Z / np.sqrt(2 * 40))


def test_a_model_that_cannot_be_simulated_is_doubted():
    smooth = np.convolve(make_fgn(1, 2048, hurst=0.6, random_state=0)[0], np.ones(5))
    with pytest.warns(DoubtfulEstimateWarning, match="cannot be simulated.*alpha_interval_"):
        bootstrap_interval(smooth, AutoHurst(), n_resamples=5)


def test_sigma_follows_the_calibrated_h():
    X = make_fgn(2000, 128, hurst=0.85, sigma=3, random_state=0)
    fit = CalibratedHurst(AggregatedVariance(), n_simulations=200).fit(X)
    moderate = fit.hurst_ < 0.83  # a higher H is lowered for this step
    absorbed = 128 ** (2 * fit.hurst_[moderate] - 2)
    assert fit.hurst_.mean() > fit.raw_hurst_.mean() + 0.05
    assert_allclose(fit.sigma_[moderate], X[moderate].std(axis=1) / np.sqrt(1 - absorbed))
    assert_allclose(fit.alpha_, fit.hurst_)


def test_shapes_and_levels():
    X = make_fgn(6, 128, hurst=0.6, random_state=0)
    wide, narrow = (
        CalibratedHurst(confidence_level=level, n_simulations=200).fit(X.reshape(3, 2, -1))
        for level in (0.99, 0.5)
    )
    assert wide.interval_.shape == (3, 2, 2)
    assert np.all(np.diff(wide.interval_) > np.diff(narrow.interval_))
    assert wide.fit(X[0]).interval_.shape == (2,)


def test_with_auto_hurst_inside_or_outside():
    x = make_fgn(1, 256, hurst=0.6, random_state=0)[0]
    calibrated = CalibratedHurst(DFA(), n_simulations=50)
    outside = CalibratedHurst(AutoHurst(fgn=DFA(), fbm=DFA()), n_simulations=50).fit(
        [x, x.cumsum()]
    )
    assert outside.signal_.tolist() == ["fgn", "fbm"]
    assert_allclose(
        outside.hurst_, AutoHurst(fgn=calibrated, fbm=calibrated).predict([x, x.cumsum()])
    )


def test_an_endless_simulation_is_refused():
    with pytest.raises(ValueError, match=r"limit.*n_simulations"):
        CalibratedHurst().fit(make_fgn(1, 2**18, hurst=0.6, random_state=0))


def test_the_bootstrap_draws_the_fitted_model_with_the_same_gaps():
    x = 5 * (make_fgn(1, 1024, hurst=0.6, random_state=0)[0].cumsum() + 2 * WHITE[0])
    x[100:600] = np.nan
    method, rng = Whittle(signal="fbm", white_noise=True).fit(x), np.random.default_rng(3)
    paths = make_fgn(
        20, 1024, hurst=method.hurst_, sigma=method.sigma_, random_state=rng
    ).cumsum(axis=1)
    paths += method.noise_sigma_ * rng.standard_normal(paths.shape) + 0 * x
    found = bootstrap_interval(x, method, n_resamples=20, random_state=3)
    assert_allclose(found, np.quantile(method.predict(paths), [0.025, 0.975]), rtol=1e-5)
