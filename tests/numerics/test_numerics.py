from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal, getcontext

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose

from skhurst._estimators._wavelet.transform import daubechies, details
from skhurst._numerics import grid
from skhurst._numerics.cache import TableCache
from skhurst._numerics.covariance import AUTOCORRELATIONS, fgn_autocorrelation
from skhurst._numerics.exact.likelihood import Noise, inverse_of
from skhurst._numerics.exact.toeplitz import durbin_levinson
from skhurst._numerics.spectral.condensed import octave_bands
from skhurst._numerics.spectral.densities import fgn_spectrum, fourier_frequencies
from tests import oracles


@pytest.mark.parametrize("model", ["fgn", "farima"])
@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.5, 0.8, 0.99])
def test_autocorrelation_matches_the_textbook(model, hurst):
    assert_allclose(
        AUTOCORRELATIONS[model](hurst, 100), oracles.correlation(hurst, 100, model), atol=1e-11
    )


def test_autocorrelation_keeps_its_digits_at_long_lags():
    getcontext().prec = 50
    k, power = Decimal(10**6), Decimal("1.4")
    exact = ((k + 1) ** power + (k - 1) ** power) / 2 - k**power
    assert fgn_autocorrelation(0.7, 10**6 + 1)[-1] == pytest.approx(float(exact), rel=1e-12)


@pytest.mark.parametrize("hurst", [0.001, 0.2, 0.5, 0.999])
def test_fgn_spectrum_is_proportional_to_the_zeta_form(hurst):
    frequencies = np.geomspace(1e-6, np.pi, 200)
    ratio = fgn_spectrum(np.array([hurst]), frequencies)[0] / oracles.spectrum(
        hurst, frequencies
    )
    assert_allclose(ratio[100:], ratio[-1], rtol=1e-8)  # below, the oracle's 1 - cos cancels


@pytest.mark.parametrize(
    ("n", "start", "stop"), [(16, 0, None), (1023, 0, None), (4096, 37, 900)]
)
def test_bands_reproduce_weighted_sums(n, start, stop):
    power = np.random.default_rng(0).exponential(size=(1, (n - 1) // 2))
    bands, terms = octave_bands(n, start, stop), power[0] * fourier_frequencies(n) ** -0.8
    assert bands.condense(power) @ bands.frequencies**-0.8 == pytest.approx(
        terms[start:stop].sum(), rel=1e-9
    )


def test_grid_finds_minima_and_respects_bounds():
    targets = np.array([-1, 0.002, 0.31, 0.9, 0.998, 2])
    objective = (grid.NODES - targets[:, None]) ** 2
    assert_allclose(grid.minimise(objective).hurst, np.clip(targets, 0.001, 0.999), atol=1e-6)


@pytest.mark.parametrize("node", [0, 20, 55, 92])
def test_log_determinant_is_extended_beyond_the_exact_terms(node):
    steps = durbin_levinson(fgn_autocorrelation(grid.NODES[node], 6000))
    exact = sum(np.log(variance) for _, variance in steps)
    assert inverse_of(Noise("fgn", grid.NODES[node]), 6000).log_det == pytest.approx(
        exact, abs=2e-3 if node == 0 else 1e-4
    )


@pytest.mark.parametrize("moments", [1, 2, 4, 7, 12, 20])
def test_daubechies_filters_match_pywavelets(moments):
    assert_allclose(daubechies(moments), pywt.Wavelet(f"db{moments}").rec_lo, atol=1e-9)


def test_details_are_those_of_pywavelets_clear_of_the_ends():
    x = np.random.default_rng(0).standard_normal(200)
    ours, theirs = next(details(x[None], 7))[0], pywt.dwt(x, "db7", mode="zero")[1]
    assert_allclose(ours, theirs[6:-6], atol=1e-10)


def test_cache_stays_within_its_bytes_under_threads():
    cache = TableCache(max_bytes=100_000)

    def use(key):
        table = cache.get(key % 40, lambda: np.full(1000, key % 40))
        return table[0] == key % 40 and not table.flags.writeable

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(use, range(2000)))
    cache.get("larger than the cache", lambda: np.zeros(20_000))
    assert 90_000 < cache.n_bytes <= 100_000
