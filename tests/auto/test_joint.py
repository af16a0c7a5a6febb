"""The pieces of the joint fit against naive versions of their formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from scipy.linalg import circulant

from skhurst._auto.joint.terms import outliers, shifts, sinusoids
from skhurst._auto.joint.terms.base import Residual
from skhurst._auto.spectrum.volatility import clustering
from skhurst._numerics.gaps import bridges, conditioning
from skhurst._numerics.spectral.narrow_bins import bins_for, polynomials
from skhurst.datasets import make_fgn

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


def test_shift_gains_are_those_of_generalised_least_squares():
    weights = BINS.spread(1 / SPECTRUM)
    matrix, steps = without_line(precision(weights[0])), 1.0 * (t >= t[2:-1, None])
    naive = (X @ matrix @ steps.T) ** 2 / (2 * np.sum(steps @ matrix * steps, axis=1))
    found = shifts._gains(BINS, shifts._overlaps(BINS, BINS.transform(X) * weights), weights)
    assert_allclose(found[:, 2:-1], naive, rtol=1e-6)


def test_the_gain_of_any_column():
    weights, columns = 1 / SPECTRUM, np.exp(-t / np.array([[5], [40]]))
    matrix = precision(BINS.spread(weights)[0])
    naive = (X @ matrix @ columns.T) ** 2 / (2 * np.sum(columns @ matrix * columns, axis=1))
    residual = Residual(BINS, BINS.transform(X), SPECTRUM, weights, None, None)
    assert_allclose(residual.gains(columns), naive, rtol=0.02)  # the information is binned


HOLES = (t % 11 == 3) | (np.abs(t - 100) < 15)


def test_conditioning_gives_the_conditional_mean_and_draws_about_it(monkeypatch):
    monkeypatch.setattr(conditioning, "_TOTAL_ERROR_PER_ROOT_N", 1e-20)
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
    assert_allclose(bridges.bridged(line * ~holes, holes), line)
    bridged = bridges.bridged(X, np.tile(np.abs(t - 100) < 15, (3, 1)))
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
    assert_allclose(clustering(X - X.mean(axis=1, keepdims=True), n)[:, 0], naive)
