"""The factors and their one fitter, against naive versions of the formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal

from skhurst._auto.joint.fit import fit_jointly
from skhurst._auto.spectrum.prior import candidates_for
from skhurst._numerics.spectral.densities import fourier_frequencies
from skhurst._numerics.spectral.factors.aperiodic import Aperiodic
from skhurst._numerics.spectral.factors.arma import AR, MA
from skhurst._numerics.spectral.factors.knee import Knee
from skhurst._numerics.spectral.factors.peaks import Peak, Resonance
from skhurst._numerics.spectral.factors.power_laws import Farima, Fgn, PowerLaw
from skhurst._numerics.spectral.factors.white_noise import WhiteNoise
from skhurst._numerics.spectral.narrow_bins import bins_for
from skhurst.datasets import make_fgn

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # callers silence NumPy
FREQUENCIES = np.geomspace(0.01, 3.1, 25)
GAIN = 4 * np.sin(FREQUENCIES / 2) ** 2


def aliased(alpha, frequencies=FREQUENCIES, most=2000):
    """(1 - cos λ) Σ |λ + 2πk|^(-2α-1), with the far terms as an integral."""
    near = np.abs(frequencies + 2 * np.pi * np.arange(-most, most + 1)[:, None])
    far = (2 * np.pi * (most + 0.5)) ** (-2 * alpha) / (2 * np.pi * alpha)
    return (1 - np.cos(frequencies)) * (np.sum(near ** (-2 * alpha - 1), axis=0) + far)


def response(b, a, frequencies=FREQUENCIES):
    return np.abs(signal.freqz(b, a, frequencies)[1]) ** 2


@pytest.mark.parametrize(
    ("factor", "parameters", "naive"),
    [
        *((Fgn(()), [alpha], aliased(alpha)) for alpha in (0.2, 0.9, 1.0, 1.4, 2.6)),
        (Fgn((), sums=1), [1.3], aliased(0.3) / GAIN),
        (Fgn((), sums=-1), [-0.3], aliased(0.7) * GAIN),
        (Farima(()), [1.2], GAIN**-0.7),
        (PowerLaw(()), [1.25], FREQUENCIES**-1.5),
        (AR(()), [0.6], response([1], [1, -0.6])),
        (AR((), 2), [0.5, -0.4], response([1], [1, -0.7, 0.4])),
        (MA(()), [-0.8], response([1, -0.8], [1])),
        (Knee(()), [0.8, np.log(0.2)], (FREQUENCIES**2 + 0.04) ** -0.8),
        (WhiteNoise((), 1), [1.0], GAIN),
        (Aperiodic((), True), [2.5, np.log(0.2)], 1 / (FREQUENCIES**2.5 + 0.2**2.5)),
    ],
)
def test_each_shape_up_to_its_scale(factor, parameters, naive):
    ratio = factor.shape(np.array([parameters]), FREQUENCIES)[0] / naive
    assert_allclose(ratio, ratio[0], rtol=1e-5)


@pytest.mark.parametrize("factor", [Peak(()), Resonance(())])
def test_the_height_of_a_peak(factor):
    assert_allclose(factor.shape(np.array([[2.0, -1.0, -1.5]]), np.exp([-1.0])), np.exp(2))


@pytest.mark.parametrize(
    ("factor", "size"),
    [(Peak(()), 3), (Resonance(()), 3), (Aperiodic(()), 1), (Aperiodic((), True), 2)],
)
def test_the_slopes_that_have_a_formula(factor, size):
    parameters = np.array([[2.0, -1.0, -1.5]])[:, :size]
    shape, slopes = factor.shape_with_slopes(parameters, FREQUENCIES)
    for step, slope in zip(1e-7 * np.eye(size), slopes, strict=True):
        moved = factor.shape(parameters + step, FREQUENCIES)
        assert_allclose(slope, np.log(moved / shape) / 1e-7, atol=1e-4)


def test_a_model_is_its_factors_and_the_slopes_are_its_derivatives():
    candidates = candidates_for("auto")
    which, (low, high) = np.arange(len(candidates)), candidates.bounds(4096)
    points = 0.7 * low + 0.3 * high
    spectra, slopes = candidates.spectra_with_slopes(which, points, FREQUENCIES)
    for model, point, spectrum in zip(candidates.models, points, spectra, strict=True):
        naive = 1
        for factor, columns in model.columns():
            shape = factor.shape(point[None, columns], FREQUENCIES)[0]
            naive = naive + shape if factor.adds else naive * shape
        assert_allclose(spectrum, naive)
    for step, slope in zip(1e-6 * np.eye(candidates.width), slopes, strict=True):
        moved = candidates.spectra(which, points + step, FREQUENCIES)
        assert_allclose(slope, np.log(moved / spectra) / 1e-6, atol=0.01)


def test_the_binned_fit_is_whittles_on_every_frequency():
    x = np.convolve(make_fgn(1, 8192, hurst=0.6, random_state=0)[0], [1, 0.5], "same")
    power, frequencies = np.abs(bins_for(8192).transform(x)) ** 2, fourier_frequencies(8192)

    def cost(point):
        spectrum = aliased(point[0], frequencies, 20) * response(
            [1, point[1]], [1], frequencies
        )
        return np.log(np.mean(power / spectrum)) + np.mean(np.log(spectrum))

    fit = fit_jointly(x[None]).spectrum_fit
    best = optimize.minimize(cost, [0.6, 0.5], method="Nelder-Mead", tol=1e-6).x
    assert fit.model[0] == "fgn+ma1"
    # θ has a standard error of at least sqrt((1 - θ²) / n), and H one of its own.
    assert abs(fit.model_alpha[0] - best[0]) < fit.model_stderr[0] / 3
    assert abs(fit.ma[0, 0] - best[1]) < np.sqrt(0.75 / 8192)
