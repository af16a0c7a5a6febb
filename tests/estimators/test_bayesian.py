import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space, toeplitz

from skhurst import BayesianHurst, MaximumLikelihood, estimate_hurst
from skhurst._numerics.covariance import AUTOCORRELATIONS, blurred_autocovariance
from skhurst._numerics.exact import marginal
from skhurst.datasets import make_fbm, make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    IgnoredParameterWarning,
    SignalTypeWarning,
    UndefinedEstimateWarning,
)
from skhurst.feature_extraction import RollingHurst
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate

pytestmark = allow_doubts
EDGES = np.sin(np.linspace(0, np.pi / 2, 601)) ** 2
H = (EDGES[1:] + EDGES[:-1]) / 2


def dense(x, hurst, *, signal="fgn", model="fgn", mean=None, exposure=0, noise=0):
    """Return the observed points' log-likelihood, with log σ integrated out, and log σ."""
    path, seen = signal == "fbm", ~np.isnan(x)
    n = x.size - path
    lags = (
        blurred_autocovariance(hurst, n, exposure)
        if exposure
        else AUTOCORRELATIONS[model](hurst, n)
    )
    build = np.tri(x.size, n, -1) if path else np.eye(n)
    covariance = build @ toeplitz(lags) @ build.T + noise**2 * (lags[0] - lags[1]) * np.eye(
        x.size
    )
    level = build.sum(axis=1)
    unknown = [np.ones(x.size)] * path + [level] * (mean is None)
    contrasts = null_space(np.array(unknown)[:, seen]) if unknown else np.eye(seen.sum())
    z, matrix = (
        contrasts.T @ (x - (mean or 0) * level)[seen],
        contrasts.T @ covariance[np.ix_(seen, seen)] @ contrasts,
    )
    squares = z @ np.linalg.solve(matrix, z)
    return -(np.linalg.slogdet(matrix)[1] + z.size * np.log(squares)) / 2, np.log(
        squares / z.size
    ) / 2


def moments(logs, prior=(1, 1)):
    weights = np.exp(logs - logs.max()) * np.diff(stats.beta(*prior).cdf(EDGES))
    weights /= weights.sum()
    mean = weights @ H
    limits = np.interp([0.025, 0.975], np.r_[0, weights.cumsum()], EDGES)
    return weights, [mean, np.sqrt(weights @ (H - mean) ** 2), *limits]


@pytest.mark.parametrize(
    ("n", "hurst", "gaps", "settings"),
    [
        (4, 0.5, [], {}),
        (4, 0.5, [], {"signal": "fbm"}),
        (100, 0.03, [], {}),
        (100, 0.97, [], {"mean": 0.5}),
        (60, 0.7, [], {"model": "farima", "prior": (0.3, 4)}),
        (50, 0.9, [3, 20, 21], {"prior": (5, 0.5)}),
        (50, 0.3, [1, 20, 21, 48], {"signal": "fbm", "mean": 0}),
        (70, 0.2, [9], {"signal": "fbm", "exposure": 1}),
    ],
)
@pytest.mark.parametrize("by_fft", [False, True])
def test_agreement_with_dense_integration(n, hurst, gaps, settings, by_fft, monkeypatch):
    monkeypatch.setattr(marginal, "LONGEST_SHARED", 0 if by_fft else n)
    x = (
        3
        * (make_fbm if "signal" in settings else make_fgn)(1, n, hurst=hurst, random_state=0)[0]
    )
    x[gaps] = np.nan
    model = {key: value for key, value in settings.items() if key != "prior"}
    logs, log_sigma = np.transpose([dense(x, h, **model) for h in H])
    weights, expected = moments(logs, settings.get("prior", (1, 1)))
    fit = BayesianHurst(**settings).fit(x)
    assert_allclose([fit.hurst_, fit.stderr_, *fit.interval_], expected, atol=1e-4)
    assert fit.sigma_ == pytest.approx(np.exp(weights @ log_sigma), rel=0.02)
    assert fit.posterior_.sum() == pytest.approx(1)
    assert fit.posterior_ @ fit.grid_ == pytest.approx(fit.hurst_, abs=5e-4)


@pytest.mark.parametrize(
    ("gaps", "settings"), [([], {}), ([5, 6], {"signal": "fbm", "mean": 0, "exposure": 0.5})]
)
def test_white_noise_is_integrated_out(gaps, settings):
    x = make_fgn(1, 24, hurst=0.8, random_state=0)[0]
    x = (x.cumsum() if settings else x) + 0.5 * np.random.default_rng(0).standard_normal(24)
    x[gaps] = np.nan
    places, weights = np.polynomial.legendre.leggauss(24)
    noises = np.tan((places + 1) * np.pi / 4)
    prior = list(zip(noises, weights * (1 + noises**2) * np.exp(-noises), strict=True))
    coarse = H[np.r_[:600:12, 599]]
    logs = np.log(
        [sum(w * np.exp(dense(x, h, noise=r, **settings)[0]) for r, w in prior) for h in coarse]
    )
    smooth = CubicSpline(np.arcsin(coarse**0.5), logs)(np.arcsin(H**0.5))
    fit = BayesianHurst(white_noise=True, **settings).fit(x)
    assert_allclose([fit.hurst_, fit.stderr_, *fit.interval_], moments(smooth)[1], atol=1e-4)


@pytest.mark.parametrize("hurst", [0.2, 0.8])
def test_blur_is_the_mean_over_the_open_shutter(hurst):
    times = (np.arange(6)[:, None] + 0.6 * (np.arange(300) + 0.5) / 300).ravel()
    distances = np.abs(times[:, None] - times) ** (2 * hurst)
    positions = -distances.reshape(6, 300, 6, 300).mean(axis=(1, 3)) / 2
    steps = np.diff(np.diff(positions, axis=0), axis=1)
    assert_allclose(blurred_autocovariance(hurst, 5, 0.6), steps[0], atol=3e-4)


def test_noise_and_blur_are_recovered_from_tracks():
    fine = make_fbm(300, 2000, hurst=0.7, sigma=20**-0.7, random_state=0).reshape(300, 100, 20)
    tracks = 2 * fine.mean(axis=2) + np.random.default_rng(0).standard_normal((300, 100))
    fit = BayesianHurst(signal="fbm", mean=0, white_noise=True, exposure=1).fit(tracks)
    assert_mean(fit.hurst_, 0.7, allowed=0.03)
    assert_mean(np.log(fit.sigma_ / 2), 0, allowed=0.05)
    assert_mean(np.log(fit.noise_sigma_), 0, allowed=0.2)


@pytest.mark.parametrize("n", [16, 100])
def test_intervals_cover_over_the_prior(n):
    hurst = np.random.default_rng(0).uniform(size=4000)
    fit = BayesianHurst(signal="fbm").fit(make_fbm(4000, n, hurst=hurst, random_state=0))
    assert_rate((fit.interval_[:, 0] < hurst) & (hurst < fit.interval_[:, 1]), 0.95, 0.95)
    assert_mean((fit.hurst_ - hurst) ** 2 - fit.stderr_**2, 0)


def test_a_long_series_agrees_with_the_restricted_likelihood():
    x = make_fgn(1, 50_000, hurst=0.8, random_state=0)[0]
    fit, peak = BayesianHurst().fit(x), MaximumLikelihood(restricted=True).fit(x)
    assert_allclose([fit.hurst_, fit.stderr_], [peak.hurst_, peak.stderr_], atol=1e-4)
    assert np.ptp(fit.interval_) == pytest.approx(2 * 1.96 * peak.stderr_, rel=0.01)


@pytest.mark.parametrize("white_noise", [False, True])
def test_lengths_share_one_pass_and_nothing_else(white_noise, monkeypatch):
    X, method = (
        make_fbm(40, 90, hurst=0.4, random_state=0),
        BayesianHurst(signal="fbm", white_noise=white_noise),
    )
    X[::7, 2] = np.nan
    tracks = [x[: 5 + 2 * k] for k, x in enumerate(X)]
    alone, calls, terms = [method.fit(x).hurst_ for x in tracks], [], marginal.terms_of_complete
    monkeypatch.setattr(marginal, "terms_of_complete", lambda *a: calls.append(a) or terms(*a))
    assert_allclose(method.predict(tracks), alone, atol=1e-8)
    assert len(calls) == 1


def test_pooling_adds_the_likelihoods():
    X = (
        make_fgn(6, 12, hurst=0.3, random_state=0) * np.arange(1, 7)[:, None]
        + np.arange(6)[:, None]
    )
    logs = np.array([[dense(x, h)[0] for h in H] for x in X])
    fit = BayesianHurst(pool_channels=True, prior=(2, 2)).fit(X.reshape(3, 2, 12))
    everything = [fit.pooled_hurst_, fit.pooled_stderr_, *fit.pooled_interval_]
    assert_allclose(everything, moments(logs.sum(axis=0), (2, 2))[1], atol=1e-4)
    assert_allclose(fit.hurst_[1], moments(logs[2] + logs[3], (2, 2))[1][0], atol=1e-4)
    assert fit.transform(X.reshape(3, 2, 12)).shape == (3, 2)
    assert fit.get_feature_names_out().tolist() == ["hurst", "sigma"]
    tracks = [case.T for case in X.reshape(3, 2, 12)]
    assert_allclose(
        estimate_hurst(tracks, "bayesian", pool_channels=True, prior=(2, 2), time_axis=1),
        fit.hurst_,
    )


def test_pooling_leaves_out_bad_series_and_says_when_there_are_no_channels():
    X, method = (
        make_fgn(6, 30, hurst=0.3, random_state=0).reshape(3, 2, 30),
        BayesianHurst(pool_channels=True),
    )
    X[0, 1] = X[2] = 1
    with pytest.warns(UndefinedEstimateWarning, match=r"\(0, 1\), \(2, 0\), \(2, 1\)"):
        method.fit(X)
    assert method.hurst_[0] == pytest.approx(BayesianHurst().fit(X[0, 0]).hurst_)
    assert np.isnan(method.hurst_[2]) and np.isfinite(method.pooled_hurst_)
    for use in (method.fit, RollingHurst(method, window=20).transform):
        with pytest.warns(IgnoredParameterWarning, match="pool_channels"):
            use(X[1])


@pytest.mark.parametrize(("hurst", "noises"), [(0.5, [0]), (0.7, [2]), (0.5, [0.1, 0.5, 1])])
def test_the_prior_of_the_noise_does_not_bias_the_pooled_h(hurst, noises):
    noise = np.resize(noises, (300, 1)) * np.random.default_rng(1).standard_normal((300, 20))
    tracks = make_fbm(300, 20, hurst=hurst, random_state=0) + noise
    fit = BayesianHurst(signal="fbm", mean=0, white_noise=True).fit(tracks)
    assert abs(fit.pooled_hurst_ - hurst) < Z * fit.pooled_stderr_ < 0.15


def test_a_wrong_mean_or_kind_is_named():
    x = make_fgn(1, 100, hurst=0.7, random_state=0)[0]
    with pytest.warns(DoubtfulEstimateWarning, match="contradict mean=0"):
        BayesianHurst(signal="fbm", mean=0).fit((x + 5).cumsum())
    with pytest.warns(SignalTypeWarning, match='signal="fbm"'):
        BayesianHurst(white_noise=True).fit(x.cumsum())
    with pytest.warns(SignalTypeWarning, match="pooled H sits at its bound"):
        BayesianHurst().fit(make_fbm(300, 8, hurst=0.3, random_state=0))


def test_very_many_series_pool_to_a_narrow_interval():
    fit = BayesianHurst().fit(make_fgn(10_000, 64, hurst=0.3, random_state=0))
    assert abs(fit.pooled_hurst_ - 0.3) < 4 * fit.pooled_stderr_ < 0.004
    assert np.ptp(fit.pooled_interval_) == pytest.approx(
        2 * 1.96 * fit.pooled_stderr_, rel=0.01
    )


def test_limits():
    x = make_fgn(1, 2500, hurst=0.5, random_state=0)[0]
    with pytest.warns(
        UndefinedEstimateWarning, match=r"2,000 points.*Whittle\(white_noise=True\)"
    ):
        found = BayesianHurst(white_noise=True).predict([x, x[:50]])
    assert np.isnan(found).tolist() == [True, False]
    with pytest.warns(UndefinedEstimateWarning, match="at least 4"):
        BayesianHurst(signal="fbm").fit(x[:3])
    with pytest.raises(ValueError, match='signal="fbm"'):
        BayesianHurst(exposure=0.5).fit(x)
