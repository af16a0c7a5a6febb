"""The pieces of the joint fit against naive versions of their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage, optimize, stats
from scipy.linalg import circulant

from skhurst._numerics import conditioning, imputation
from skhurst._numerics.bins import bins_for, polynomials
from skhurst._numerics.joint import levels, outliers, rivals, sinusoids
from skhurst._numerics.joint.bends import fit_long_scales
from skhurst._numerics.joint.fit import fit_jointly
from skhurst._numerics.joint.volatility import clustering
from skhurst._numerics.spectra import difference_gain, fourier_frequencies
from skhurst._numerics.spectral_models import Model
from skhurst.datasets import make_fgn
from tests.helpers import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # callers silence NumPy
n = 201
BINS, t = bins_for(n), np.arange(n)
X = make_fgn(3, n, hurst=0.8, random_state=0)
SPECTRUM = np.tile(BINS.gain**-0.3, (3, 1))


def precision(weights):
    return circulant(np.fft.irfft(np.r_[0, weights], n))


def without_line(matrix):
    line = matrix @ polynomials(n)[0][0]
    return matrix - np.outer(line, line) / (line @ polynomials(n)[0][0])


def naive_spectrum(rival, hurst, extra, frequencies):
    name, order = rivals.NAMES[rival], int(rivals.ORDERS[rival])
    family, _, term = name.partition("+")
    model = Model(family, int(term == "ar1"), int(term == "ma1"), term == "noise", order)
    parameters = np.array([[hurst, -extra if term == "ma1" else extra]])
    spectrum = model.spectrum(parameters[:, : 1 + model.n_extra], frequencies)[0]
    return spectrum / difference_gain(frequencies) ** order


@pytest.mark.parametrize("rival", range(rivals.NAMES.size))
def test_spectra_and_their_slopes(rival):
    found, slopes = rivals.spectra(n, np.array([rival]), np.array([[0.62, 0.4]]))
    here, higher, more = (
        naive_spectrum(rival, *point, BINS.frequencies)
        for point in [(0.62, 0.4), (0.62 + 1e-6, 0.4), (0.62, 0.4 + 1e-6)]
    )
    assert_allclose(found[0], here, rtol=1e-3)
    assert_allclose(slopes[:, 0], np.log([higher / here, more / here]) / 1e-6, atol=0.05)


def test_the_binned_fit_is_whittles_on_every_frequency():
    x = np.convolve(make_fgn(1, 8192, hurst=0.6, random_state=0)[0], [1, 0.5], "same")
    power, frequencies = np.abs(bins_for(8192).transform(x)) ** 2, fourier_frequencies(8192)

    def cost(point):
        spectrum = naive_spectrum(2, *point, frequencies)
        return np.log(np.mean(power / spectrum)) + np.mean(np.log(spectrum))

    reading = fit_jointly(x[None]).reading
    best = optimize.minimize(cost, [0.6, 0.5], method="Nelder-Mead", tol=1e-8).x
    assert rivals.NAMES[reading.rival[0]] == "fgn+ma1"
    # θ has a standard error of at least sqrt((1 - θ²) / n), and H one of its own.
    assert abs(reading.hurst[0] - best[0]) < reading.stderrs[0, 2] / 3
    assert abs(reading.extra[0] - best[1]) < np.sqrt(0.75 / 8192)


def test_the_interval_holds_the_winners_own_and_95_percent_of_the_mixture():
    reading = fit_jointly(make_fgn(30, 600, hurst=0.9, random_state=0)).reading
    widened = 0
    for row, (low, high) in enumerate(reading.interval()):
        mixture = stats.norm(reading.alphas[row], reading.stderrs[row])
        held = (mixture.cdf(high) - mixture.cdf(low)) @ reading.weights[row]
        arms = (
            np.abs([low, high] - reading.alpha[row]) / reading.stderrs[row, reading.rival[row]]
        )
        assert arms.min() > 1.9599 and held > 0.948
        if arms.max() > 1.97:
            widened += 1
            assert held < 0.952
    assert widened


def test_shift_gains_are_those_of_generalised_least_squares():
    weights = BINS.spread(1 / SPECTRUM)
    matrix, steps = without_line(precision(weights[0])), 1.0 * (t >= t[2:-1, None])
    naive = (X @ matrix @ steps.T) ** 2 / (2 * np.sum(steps @ matrix * steps, axis=1))
    found = levels._shift_gains(BINS, BINS.transform(X), weights)
    assert_allclose(found[:, 2:-1], naive, rtol=1e-6)


HOLES = (t % 11 == 3) | (np.abs(t - 100) < 15)


def test_conditioning_gives_the_conditional_mean_and_draws_about_it(monkeypatch):
    monkeypatch.setattr(conditioning, "_ERROR_IN_ALL", 1e-20)
    matrix = without_line(precision(BINS.spread(SPECTRUM**-0.5)[0] ** 2))
    covariance = np.linalg.inv(matrix[HOLES][:, HOLES])
    mean = conditioning.condition(BINS, X, np.tile(HOLES, (3, 1)), SPECTRUM)
    assert_allclose(mean[:, ~HOLES], X[:, ~HOLES])
    naive = -X[:, ~HOLES] @ matrix[~HOLES][:, HOLES] @ covariance
    assert_allclose(mean[:, HOLES], naive, atol=1e-8)
    # Each unit vector stands for one coordinate of the white noise.
    holes, spectrum = np.tile(HOLES, (n, 1)), np.tile(SPECTRUM[0], (n, 1))
    white = BINS.transform(np.eye(n))
    draws = conditioning.condition(BINS, np.zeros((n, n)), holes, spectrum, white)[:, HOLES]
    assert_allclose(draws.T @ draws, covariance, atol=1e-8)


def test_soft_bridges_join_local_means_and_keep_a_line():
    holes = np.tile(HOLES, (3, 1))
    line = np.tile(3.0 * t, (3, 1))
    assert_allclose(imputation.softly_bridged(line * ~holes, holes), line)
    bridged = imputation.softly_bridged(X, np.tile(np.abs(t - 100) < 15, (3, 1)))
    assert_allclose(
        bridged[:, 100], (X[:, 57:86].mean(axis=1) + X[:, 115:144].mean(axis=1)) / 2
    )


def test_the_running_median():
    assert_allclose(
        outliers._running_median(X), ndimage.median_filter(X, (1, 5), mode="mirror")
    )


def test_lines_and_their_kernels():
    frequency, amplitude = np.array([3.3, 40.0, 100.4]), np.array([1 + 2j, -1j, 0.5])
    waves = np.exp(2j * np.pi * frequency[:, None] * t / n)
    lines = sinusoids.Lines.at(np.array([1, 0, 1]), frequency)
    lines = lines._replace(amplitude=amplitude, growth=amplitude[::-1])
    naive = ((amplitude[:, None] + amplitude[::-1, None] * t / n) * waves).real
    assert_allclose(lines.series(2, n), [naive[1], naive[0] + naive[2]], atol=1e-10)
    cos, sin = sinusoids._kernels(frequency, np.tile(np.arange(101), (3, 1)), n)
    assert_allclose([cos, sin], np.fft.rfft([waves.real, -waves.imag], norm="ortho"), atol=1e-9)


def test_clustering():
    energy = (X - X.mean(axis=1, keepdims=True)) ** 2
    naive = np.mean(energy[:, 1:] * energy[:, :-1], axis=1) / energy.mean(axis=1) ** 2
    assert_allclose(clustering(BINS, BINS.transform(X))[:, 0], naive)


def test_the_long_scales_recover_a_power_law_below_a_cliff():
    bins = bins_for(8192)
    spectrum = bins.gain**-0.25 * np.where(bins.frequencies > 0.8, 0.01, 1)
    power = np.random.default_rng(0).gamma(bins.counts, spectrum, (400, bins.counts.size))
    bend = fit_long_scales(bins, power, np.ones((400, bins.half_octaves.shape[1])))
    assert_mean(bend.alpha, 0.75, allowed=0.01)
    assert bend.n_frequencies.max() < 0.8 * 8192 / (2 * np.pi)
    assert bend.alpha.std() < np.median(bend.stderr) < 1.5 * bend.alpha.std()
