import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.stats import norm

from skhurst._numerics.simulation import davies_harte
from skhurst.datasets import load_co2, load_nile, load_sunspots, make_farima, make_fbm, make_fgn
from tests import oracles
from tests.helpers import Z, assert_mean, stderr

GENERATORS = {"fgn": make_fgn, "farima": make_farima}


def lag_products(X, lags):
    return np.column_stack([np.mean(X[:, k:] * X[:, : X.shape[1] - k], axis=1) for k in lags])


@pytest.mark.parametrize("model", GENERATORS)
@pytest.mark.parametrize("method", ["davies-harte", "hosking"])
@pytest.mark.parametrize("hurst", [0.01, 0.2, 0.5, 0.8, 0.99])
def test_sample_autocovariance_matches_theory(model, method, hurst):
    X = GENERATORS[model](4000, 61, hurst=hurst, sigma=2, method=method, random_state=0)
    lags = [0, 1, 2, 10, 60]
    assert_mean(lag_products(X, lags), 4 * oracles.correlation(hurst, 61, model)[lags])


@pytest.mark.parametrize("model", GENERATORS)
@pytest.mark.parametrize(
    ("hurst", "n"), [(0.99, 8), (0.999, 8), (0.01, 8), (0.9, 1), (0.7, 13)]
)
def test_covariance_is_exact_with_no_fallback(model, hurst, n):
    class UnitDraws:  # each row takes one draw, so the rows' products sum to the covariance
        def standard_normal(self, shape):
            return np.eye(*shape)

    X = davies_harte(UnitDraws(), np.full(64, hurst), n, model)
    lags = abs(np.arange(n) - np.arange(n)[:, None])
    assert_allclose(X.T @ X, oracles.correlation(hurst, n, model)[lags], atol=1e-12)


@pytest.mark.parametrize("method", ["spectral", "sra"])
def test_inexact_generators_have_unit_variance_and_the_wrong_correlation(method):
    products = lag_products(
        make_fgn(2000, 64, hurst=0.2, method=method, random_state=0), [0, 1]
    )
    assert_mean(products[:, 0], 1)
    assert abs(products[:, 1].mean() - oracles.correlation(0.2, 2)[1]) > Z * stderr(
        products[:, 1]
    )


def test_arma_terms_are_exact_from_the_first_point():
    response = lfilter([1, 0.4], [1, -0.7, 0.2], np.eye(1, 200)[0])
    rho, t = oracles.correlation(0.8, 210, "farima"), np.arange(200)
    theory = np.array([response @ rho[abs(t - t[:, None] + k)] @ response for k in (0, 1, 5)])
    X = make_farima(20_000, 6, hurst=0.8, ar=[0.7, -0.2], ma=[0.4], random_state=0)
    assert_mean(X[:, :1] * X[:, [0, 1, 5]], theory / theory[0])


def test_rows_take_their_own_hurst_and_the_margin_is_normal():
    X = make_fgn(4000, 16, hurst=np.tile([0.1, 0.9], 2000), mean=3, random_state=0) - 3
    assert_mean(lag_products(X[::2], [1]), 2**-0.8 - 1)
    assert_mean(lag_products(X[1::2], [1]), 2**0.8 - 1)
    assert_mean(X[:, 0] > 1, norm.sf(1))


def test_seeds_repeat_and_fbm_sums_fgn():
    noise = make_fgn(3, 101, hurst=0.7, random_state=5)
    assert_array_equal(make_fbm(3, 101, hurst=0.7, random_state=5), noise.cumsum(axis=1))
    for state in (np.random.RandomState, np.random.default_rng):
        assert_array_equal(*(make_fgn(hurst=0.7, random_state=state(1)) for _ in range(2)))
    assert not np.array_equal(make_fgn(hurst=0.7), make_fgn(hurst=0.7))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hurst": 1}, r"hurst must be a number in \(0, 1\)"),
        ({"hurst": [0.3, 0.4]}, "n_series=2"),
        ({"hurst": 0.5, "ar": [1.0]}, "not stationary"),
        ({"hurst": 0.5, "method": "hosking", "n_timepoints": 10**6}, "65,536.*davies-harte"),
    ],
)
def test_bad_requests_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_farima(**arguments)


@pytest.mark.parametrize(
    ("load", "size", "missing", "credit"),
    [
        (load_nile, 100, 0, "Cobb"),
        (load_sunspots, 309, 0, "NOAA"),
        (load_co2, 2284, 59, "Keeling"),
    ],
)
def test_real_series(load, size, missing, credit):
    series = load()
    assert series.data.shape == series.time.shape == (size,)
    assert np.isnan(series.data).sum() == missing
    assert credit in series.DESCR
