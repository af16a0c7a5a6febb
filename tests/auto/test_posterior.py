"""The posterior of α against naive versions of its formulas, and what it is meant to give."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, optimize, signal, stats
from scipy.special import softmax

from skhurst import AutoHurst, ScalingRanges
from skhurst._auto.spectrum.cells import build_table
from skhurst._auto.spectrum.cosines import cosine_bands, cosine_power
from skhurst._auto.spectrum.departures import SHAPES, departures
from skhurst._auto.spectrum.posterior import best_fit, posterior
from skhurst._auto.spectrum.prior import PRIOR, Family
from skhurst._numerics.spectral.factors.arma import AR
from skhurst._numerics.spectral.factors.base import flat
from skhurst._numerics.spectral.factors.power_laws import Farima
from skhurst._numerics.spectral.mixture import Mixture
from skhurst._numerics.spectral.narrow_bins import bins_for
from skhurst.datasets import load_co2, load_nile, load_sunspots, make_farima, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning
from tests.helpers import ROOT, allow_doubts, assert_mean, assert_rate, ignoring, with_spectrum

pytestmark = allow_doubts
N = 600
BANDS = cosine_bands(N)
X = signal.lfilter([1], [1, -0.3], make_farima(3, N, hurst=0.7, random_state=0))
LOGS = BANDS.log_power(cosine_power(X))
LOGS -= LOGS.mean(axis=1, keepdims=True)
ALPHAS, LAW = np.linspace(-0.5, 2, 251), Farima(flat(-0.5, 2))


def naive_log_likelihood(alphas, phi=0.0, departure=0.0):
    """The normal density of the bands' differences, which have no level, as (rows, alphas)."""
    lam = BANDS.frequencies
    spectra = (2 * np.sin(lam / 2)) ** (1 - 2 * alphas[:, None])
    means = np.log(spectra / np.abs(1 - phi * np.exp(1j * lam)) ** 2 @ BANDS.averaging)
    contrasts = np.diff(np.eye(BANDS.variances.size)).T
    normal = stats.multivariate_normal(
        cov=contrasts @ (np.diag(BANDS.variances) + departure) @ contrasts.T
    )
    return normal.logpdf((LOGS[:, None] - means) @ contrasts.T)


def assert_posterior(prior, logs, tolerance):
    cdf = softmax(logs, axis=(0, 2)).sum(axis=0).cumsum(axis=1)
    found = posterior(build_table(N, prior), LOGS, np.ones(3), "auto").mixture
    for k in range(60, 200, 5):
        assert_allclose(1 - found.above(ALPHAS[k] + 0.005), cdf[:, k], atol=tolerance)


def test_the_cells_give_the_posterior_of_a_fine_grid():
    prior = {"plain": Family(0.3, (LAW,)), "departure": Family(0.7, (LAW,), departs=True)}
    bends = departures(BANDS.log_centres, N)
    logs = [np.log(0.3) + naive_log_likelihood(ALPHAS)] + [
        np.log(0.7 * share) + naive_log_likelihood(ALPHAS, 0, covariance)
        for covariance, share in zip(bends.covariances, bends.probabilities, strict=True)
    ]
    assert_posterior(prior, logs, 0.01)


def test_the_cells_of_a_filter_give_it_nearly():
    """Within a cell log f is linear in α, but only roughly so in φ."""
    phis = np.tanh(np.linspace(*np.arctanh([-0.8, 0.8]), 60))
    logs = [np.log1p(-(phi**2)) / 2 + naive_log_likelihood(ALPHAS, phi) for phi in phis]
    assert_posterior({"filtered": Family(1, (LAW,), AR(flat(-0.8, 0.8)))}, logs, 0.05)


def test_the_best_fit_is_that_of_generalised_least_squares():
    table = build_table(N, {"plain": Family(1, (LAW,))})
    found = posterior(table, LOGS, np.ones(3), "auto")
    naive = softmax(naive_log_likelihood(fine := np.linspace(0.5, 1.5, 1001)), axis=1) @ fine
    assert_allclose(found.mixture.moments()[0], naive, atol=1e-3)
    parameters, fitted = best_fit(table, LOGS, found.cell, BANDS.variances)
    line = np.log(
        (2 * np.sin(BANDS.frequencies / 2)) ** (1 - 2 * parameters[:, :1]) @ BANDS.averaging
    )
    assert np.ptp(fitted - line, axis=1).max() < 0.002
    assert_allclose((LOGS - fitted) @ (1 / BANDS.variances), 0, atol=1e-8)


@pytest.mark.parametrize("n", [17, 600, 601])
def test_the_cosine_periodogram(n):
    x = make_fgn(1, n, hurst=0.8, random_state=0)
    squares = fft.dct(signal.detrend(x[0]), norm="ortho")[2:] ** 2
    naive = [part.sum() for part in np.split(squares, 2 * bins_for(n).starts[1:])]
    assert_allclose(cosine_power(x)[0], naive)
    assert cosine_bands(n).counts.sum() == squares.size


def test_a_differenced_series_does_not_leak():
    power = cosine_power(np.diff(make_fgn(400, 2049, hurst=0.5, random_state=0)))
    bands = cosine_bands(2048)
    expected = bands.counts * 4 * np.sin(bands.frequencies / 2) ** 2
    assert_mean((power / expected)[:, 1:], 1, allowed=0.05)


def test_the_quantiles_and_the_reduction_of_a_mixture():
    rng = np.random.default_rng(0)
    means, sds = rng.normal(0.8, 0.2, (20, 30)), 10 ** rng.uniform(-2, -0.5, (20, 30))
    mixture, levels = Mixture(means, sds, rng.dirichlet(np.full(30, 0.2), 20)), [0.025, 0.975]
    for row, found in enumerate(mixture.quantiles(np.array(levels))):
        normals = stats.norm(means[row], sds[row])
        for level, quantile in zip(levels, found, strict=True):
            naive = optimize.brentq(
                lambda x, *given: given[0].cdf(x) @ given[1] - given[2],
                -5,
                5,
                (normals, mixture.weights[row], level),
            )
            assert quantile == pytest.approx(naive, abs=0.02)
    assert_allclose(mixture.reduced(8).moments(), mixture.moments())


def test_the_manual_prints_the_prior():
    page = (ROOT / "docs/methods.md").read_text("utf-8")
    printed = dict(re.findall(r"^\| ([^|]+) \| (0\.\d+) \|", page, re.MULTILINE))
    assert {name: float(printed[name]) for name in PRIOR} == {
        name: family.probability for name, family in PRIOR.items()
    }
    assert sum(family.probability for family in PRIOR.values()) == pytest.approx(1)
    assert sum(shape.share for shape in SHAPES) == pytest.approx(1)


def test_a_persistent_noise_is_seldom_called_a_path():
    fit = AutoHurst().fit(make_fgn(1000, 256, hurst=0.9, random_state=0))
    assert_rate(fit.signal_ == "fbm", 0, 0.1)
    unsure = (fit.signal_ == "fgn") & (fit.alpha_ > 1)
    assert unsure.any() and np.all(fit.hurst_[unsure] > 0.99) and fit.doubtful_[unsure].all()


@pytest.mark.parametrize(("theta", "most"), [(-0.5, 0.08), (-0.8, 0.15)])
def test_a_short_filtered_series_gets_a_wide_interval(theta, most):
    X = signal.lfilter([1, theta], [1], make_fgn(500, 300, hurst=0.7, random_state=0))[:, 44:]
    fit = AutoHurst().fit(X)
    assert_rate((fit.alpha_interval_[:, 1] < 0.7) & ~fit.doubtful_, 0, most)


def test_a_knee_in_a_short_series_is_no_reason_to_jump():
    X = with_spectrum(lambda f: (f**2 + 20.0**-2) ** -0.7, 300, 306)
    before, after = (AutoHurst().fit(X[:, k : k + 300]).alpha_ for k in (0, 6))
    assert_rate(np.abs(after - before) > 0.2, 0, 0.03)


@pytest.mark.parametrize("shape", ["line", "parabola", "shift"])
def test_a_term_that_is_only_just_found_moves_alpha_little(shape):
    t, sizes = np.arange(300) / 300, np.linspace(0, 4, 81)[:, None]
    term = {"line": t, "parabola": 4 * (t - 0.5) ** 2, "shift": t > 0.4}[shape]
    jumps = []
    for x in make_fgn(20, 300, hurst=0.7, random_state=0):
        fit = AutoHurst().fit(x + sizes * term)
        found = np.array([bool({"trend", "shifts"} & {*flags}) for flags in fit.flags_])
        jumps += np.abs(np.diff(fit.alpha_))[found[1:] != found[:-1]].tolist()
    assert len(jumps) >= 10 and np.median(jumps) < 0.1
    assert_rate(np.array(jumps) > 0.2, 0, 0.1)


@pytest.mark.parametrize("load", [load_nile, load_sunspots, load_co2])
def test_reversing_a_record_or_dropping_a_point_changes_little(load):
    x = load().data
    fit = AutoHurst().fit([x, x[::-1], x[:-1], x[1:]])
    assert np.ptp(fit.alpha_) < min(fit.stderr_[0], 0.2)


def test_the_ranges_of_a_reversed_series_are_the_same():
    X = with_spectrum(lambda f: (f**2 + 40.0**-2) ** -0.8, 60, 827)
    forward, backward = (ScalingRanges(remove=("trend",)).fit(Z) for Z in (X, X[:, ::-1]))
    assert 5 < np.sum(forward.n_ranges_ == 2) < 55
    assert_array_equal(forward.n_ranges_, backward.n_ranges_)
    assert_allclose(forward.alphas_, backward.alphas_, atol=0.01)


def test_scaling_ranges_doubts_an_unsure_number_and_what_autohurst_doubts():
    X = with_spectrum(lambda f: (f**2 + 40.0**-2) ** -0.4, 60, 827)
    with pytest.warns(DoubtfulEstimateWarning, match="number of ranges is unsure"):
        ScalingRanges().fit(X)
    X = with_spectrum(lambda f: (f**2 + 80.0**-2) ** -1.2, 40, 1000)
    with ignoring():
        ranges, auto = ScalingRanges().fit(X), AutoHurst().fit(X)
    assert np.any(auto.doubtful_ & (ranges.n_ranges_ > 1))
    assert all("doubtful" in flags for flags in ranges.summary()["flags"][auto.doubtful_])
