import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter

from skhurst import LocalWhittle, MaximumLikelihood, Whittle
from skhurst.datasets import make_farima, make_fgn
from skhurst.exceptions import SignalTypeWarning, UndefinedEstimateWarning
from tests import oracles
from tests.helpers import Z, assert_mean, assert_rate, each, ignoring, rmse, sample

HURSTS = [0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98]


@pytest.mark.parametrize(
    ("n", "model", "restricted", "hursts"),
    [
        (40, "fgn", False, HURSTS),
        (301, "fgn", True, HURSTS),
        (200, "farima", False, HURSTS),
        (600, "farima", True, [0.8]),
        (2300, "fgn", False, [0.02, 0.98]),
    ],
)
def test_exact_likelihood_matches_durbin_levinson(n, model, restricted, hursts):
    X = make_fgn(len(hursts), n, hurst=hursts, mean=5, random_state=0)
    with ignoring(SignalTypeWarning):
        fit = MaximumLikelihood(model=model, restricted=restricted).fit(X)
    for row, x in enumerate(X):
        hurst = oracles.argmin_hurst(
            lambda h, x=x: oracles.durbin_levinson_likelihood(x - 5, h, model, restricted)[0]
        )
        _, sigma, mean = oracles.durbin_levinson_likelihood(
            x, fit.hurst_[row], model, restricted
        )
        assert fit.hurst_[row] == pytest.approx(hurst, abs=1e-5)
        assert_allclose([fit.sigma_[row], fit.mean_[row]], [sigma, mean], rtol=1e-4)


def test_restricted_likelihood_removes_the_bias_of_short_series():
    X = make_fgn(2000, 64, hurst=0.8, random_state=0)
    with ignoring(SignalTypeWarning):
        assert_mean(MaximumLikelihood(restricted=True).predict(X), 0.8, allowed=0.01)
        assert MaximumLikelihood().predict(X).mean() < 0.77


@pytest.mark.parametrize("signal", ["fgn", "fbm"])
def test_gaps_are_exact(signal):
    n, estimator = 150, MaximumLikelihood(signal=signal)
    x = sample(estimator, 1, n, hurst=0.75)[0]
    x[[1, 40, 41, 42, 43, 90, 148]] = np.nan
    seen = np.flatnonzero(~np.isnan(x))

    def likelihood(h):
        if signal == "fgn":
            return oracles.dense_likelihood(
                x[seen],
                toeplitz(oracles.correlation(h, n))[np.ix_(seen, seen)],
                np.ones(seen.size),
            )
        t = seen[1:, None] * 1.0
        covariance = (t ** (2 * h) + t.T ** (2 * h) - abs(t - t.T) ** (2 * h)) / 2
        return oracles.dense_likelihood(x[seen[1:]] - x[0], covariance, t[:, 0])

    hurst, fit = oracles.argmin_hurst(lambda h: likelihood(h)[0]), estimator.fit(x)
    assert_allclose(
        [fit.hurst_, fit.sigma_, fit.mean_], [hurst, *likelihood(hurst)[1:]], atol=1e-5
    )


@pytest.mark.parametrize("scattered", [True, False])
def test_a_tenth_missing_costs_little(scattered):
    X, rng = make_fgn(80, 1024, hurst=0.7, random_state=0), np.random.default_rng(1)
    complete = rmse(MaximumLikelihood().predict(X) - 0.7)
    for x in X:
        x[1 + rng.permutation(1022)[:102] if scattered else slice(400, 502)] = np.nan
    found = MaximumLikelihood().predict(X)
    assert_mean(found, 0.7, allowed=0.01)
    assert rmse(found - 0.7)[0] < 1.25 * complete[0]


def test_too_many_gaps_are_refused_row_by_row():
    X = make_fgn(3, 5000, hurst=0.7, random_state=0)
    X[0, 1:2100], X[1, 5:-5], X[2, 9] = np.nan, np.nan, np.nan
    with pytest.warns(UndefinedEstimateWarning, match="limit of 2,000.*shorter.*not missing"):
        assert np.isnan(MaximumLikelihood().predict(X)).tolist() == [True, True, False]


@pytest.mark.parametrize("model", ["fgn", "farima"])
@pytest.mark.parametrize("n", [16, 101, 1024, 5003])
def test_whittle_matches_a_scalar_optimiser(model, n):
    X = make_fgn(len(HURSTS), n, hurst=HURSTS, random_state=0)
    expected = [
        oracles.argmin_hurst(
            lambda h, f=f, p=p: oracles.whittle_cost(p, oracles.spectrum(h, f, model))
        )
        for f, p in map(oracles.periodogram, X)
    ]
    with ignoring(SignalTypeWarning):
        assert_allclose(Whittle(model=model).predict(X), expected, atol=1e-5)


def test_local_whittle_matches_a_scalar_optimiser():
    x = make_fgn(1, 999, hurst=0.7, random_state=0)[0]
    f, power = (part[:77] for part in oracles.periodogram(x))
    expected = oracles.argmin_hurst(lambda h: oracles.whittle_cost(power, f ** (1 - 2 * h)))
    assert LocalWhittle(n_frequencies=77).fit(x).hurst_ == pytest.approx(expected, abs=1e-5)
    with pytest.warns(UndefinedEstimateWarning, match="n_frequencies=500.*999"):
        LocalWhittle(n_frequencies=500).fit(x)


@each([MaximumLikelihood, Whittle, LocalWhittle])
def test_standard_errors_cover(kind):
    fit = kind().fit(make_fgn(1000, 1024, hurst=0.6, random_state=0))
    assert_rate(abs(fit.hurst_ - 0.6) < 1.96 * fit.stderr_, 0.95, 0.95)


@pytest.mark.parametrize(
    ("ar", "ma"), [([0.5], []), ([], [0.6]), ([0.9, -0.5], []), ([-0.5], [-0.3])]
)
def test_farima_coefficients(ar, ma):
    X = make_farima(40, 8192, hurst=0.7, ar=ar, ma=ma, random_state=0)
    fit = Whittle(model="farima", ar_order=len(ar), ma_order=len(ma)).fit(X)
    found = np.c_[fit.hurst_, fit.ar_, fit.ma_]
    assert_mean(found, [0.7, *ar, *ma])
    assert_rate(abs(fit.hurst_ - 0.7) < 1.96 * fit.stderr_, 0.95, 0.95)
    f, power = oracles.periodogram(X[0])

    def cost(p):
        gains = (
            abs(np.polyval([*c[::-1], 1], np.exp(1j * f))) ** 2
            for c in (p[1 + len(ar) :], -p[1 : 1 + len(ar)])
        )
        return oracles.whittle_cost(
            power, oracles.spectrum(p[0], f, "farima") * np.divide(*gains)
        )

    best = minimize(
        cost, [0.7, *ar, *ma], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-13}
    )
    assert_allclose(found[0], best.x, atol=1e-4)


@pytest.mark.parametrize(
    ("signal", "hurst", "noise"), [("fgn", 0.85, 0.7), ("fbm", 0.4, 1), ("fbm", 0.7, 4)]
)
def test_white_noise_is_measured(signal, hurst, noise):
    whittle = Whittle(white_noise=True, signal=signal)
    X = sample(whittle, 60, 16_384, hurst)
    X += noise * np.random.default_rng(1).standard_normal(X.shape)
    fit = whittle.fit(3 * X)
    assert_mean(
        np.c_[fit.hurst_, fit.sigma_, fit.noise_sigma_], [hurst, 3, 3 * noise], allowed=0.01
    )
    assert_rate(abs(fit.hurst_ - hurst) < 1.96 * fit.stderr_, 0.95, 0.95)


def test_auto_names_each_model_and_widens_its_error():
    clean = make_fgn(1, 2**16, hurst=0.8, random_state=0)[0]
    white = np.random.default_rng(1).standard_normal(clean.size)
    X = [
        clean,
        make_farima(1, clean.size, hurst=0.8, random_state=0)[0],
        lfilter([1], [1, -0.5], clean),
        clean + white,
    ]
    fit = Whittle(model="auto").fit(X)
    assert fit.model_.tolist() == ["fgn", "farima", "fgn+ar1", "fgn+noise"]
    assert np.all(abs(fit.hurst_ - 0.8) < Z * fit.stderr_)
    assert np.all(fit.stderr_[2:] > 2 * fit.stderr_[0])
    assert_allclose(
        np.c_[fit.ar_, fit.noise_sigma_], [[0, 0], [0, 0], [0.5, 0], [0, 1]], atol=0.05
    )
