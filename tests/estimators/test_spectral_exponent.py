"""SpectralExponent on simulated EEG: peaks, a knee, epochs, notches and filters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from scipy.integrate import trapezoid

from skhurst import CalibratedHurst, RollingHurst, SpectralExponent
from skhurst._estimators._spectral_exponent.prewhitening import prewhitened_periodogram
from skhurst.datasets import make_fbm
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.plotting import SpectralExponentDisplay
from tests.helpers import Z, assert_mean, assert_rate, rmse, with_spectrum

RATE, SIZE = 250, 40


def eeg(beta=1.5, knee=0.0, seconds=60, size=SIZE, peaks=((10, 1, 2), (20, 0.4, 4))):
    """Return series whose one-sided density is 100 / (knee^β + f^β) times the peaks."""

    def spectrum(f):
        logs = sum(h * np.exp(-2 * ((RATE * f - c) / w) ** 2) for c, h, w in peaks)
        return RATE / 2 * 100 / (knee**beta + (RATE * f) ** beta) * 10**logs

    return with_spectrum(spectrum, size, RATE * seconds)


def estimator(top=40, **settings):
    return SpectralExponent(frequency_range=(1, top), sampling_rate=RATE, **settings)


def holds(fit, beta):
    return (fit.beta_interval_[..., 0] <= beta) & (beta <= fit.beta_interval_[..., 1])


def test_beta_the_offset_and_the_peaks():
    fit = estimator().fit(eeg())
    found, error = rmse(fit.beta_ - 1.5)
    assert found <= 0.035 + Z * error
    assert_rate(holds(fit, 1.5), 0.9, 1)
    assert_rate(np.isnan(fit.knee_), 0.95, 1)
    assert_mean(fit.offset_, 2, allowed=0.01)
    assert_rate(two := np.isfinite(fit.peaks_[..., 0]).sum(axis=1) == 2, 0.9, 1)
    assert_mean(fit.peaks_[two, :2] / [(10, 1, 2), (20, 0.4, 4)], 1, allowed=0.05)
    assert_allclose(fit.hurst_, (fit.beta_ - 1) / 2)


@pytest.mark.parametrize("beta", [2, 4])
def test_a_knee_is_found_untold(beta):
    X = eeg(beta, knee=5)
    fit = estimator(70).fit(X)
    assert_rate(holds(fit, beta), 0.9, 1)
    assert_mean(fit.knee_, 5, allowed=0.2)
    assert np.isnan(estimator(knee=False).fit(eeg(size=1)).knee_)
    assert np.isfinite(estimator(knee=True).fit(eeg(size=1)).knee_)


@pytest.mark.parametrize(("beta", "seconds"), [(0, 10), (3, 10), (5, 10), (5, 60)])
def test_no_leak_at_any_beta(beta, seconds):
    assert_mean(estimator().fit(eeg(beta, 0, seconds, peaks=())).beta_, beta, allowed=0.02)


def test_the_periodogram_against_scipy():
    x = np.random.default_rng(0).standard_normal((1, 4000))
    x = x[:, 1:] - 0.5 * x[:, :-1]  # antipersistent, so the filters only drop two points
    power, worth = prewhitened_periodogram(x, x.shape[1])
    peer = signal.periodogram(x[0, 2:], window=("tukey", 0.04), nfft=x.shape[1])[1] / 2
    assert_allclose(power[0, 50:], peer[51:], rtol=0.02, atol=0.01)
    assert 0.9 < worth[0] < 1


def test_epochs_are_pooled_by_channel():
    epochs = np.stack([eeg(beta, 0, 1, 60 * 12, ()) for beta in (1.5, 0.6)], axis=1)
    pooled = estimator(pool_epochs=True)
    fit = pooled.fit(epochs.reshape(60, 24, -1))
    assert_mean(fit.beta_.reshape(12, 2), [1.5, 0.6], allowed=0.02)
    assert_rate(holds(fit, np.tile([1.5, 0.6], 12)), 0.9, 1)
    assert pooled.transform(epochs[:60]).shape == (2, 3)
    one = pooled.fit(epochs[:60, 0]).beta_
    assert isinstance(one, float) and pooled.transform(epochs[:60, 0])[0, 2] == one
    spoilt = [*epochs[:60, 0], np.where(np.arange(RATE) == 9, np.nan, epochs[61, 0])]
    with pytest.warns(UndefinedEstimateWarning, match="Row 60: missing values, so it was left"):
        assert pooled.fit(spoilt).beta_ == pytest.approx(one)
    ragged = pooled.fit([x[: 200 + k] for k, x in enumerate(epochs[:50, 0])])
    assert abs(ragged.beta_ - 1.5) < 2 * Z * ragged.stderr_


def test_a_notch_is_left_out():
    X = signal.filtfilt(*signal.iirnotch(50, 10, RATE), eeg(size=10))
    with pytest.warns(DoubtfulEstimateWarning, match="notch"):
        estimator(90).fit(X)
    assert_mean(estimator(90, exclude=[(38, 62)]).fit(X).beta_, 1.5, allowed=0.03)


@pytest.mark.parametrize(
    ("kind", "cut_off", "count"),
    # A range that only touches the cut-off is caught in most series.
    [("low", 30, "8"), ("low", 40, "[5-8]"), ("high", 2, "8")],
)
def test_a_stop_band_is_named(kind, cut_off, count):
    X = signal.sosfiltfilt(signal.butter(4, cut_off, kind, fs=RATE, output="sos"), eeg(size=8))
    with pytest.warns(DoubtfulEstimateWarning, match=f"{count} of 8.*{kind}-pass"):
        estimator().fit(X)


def test_a_filter_beyond_the_range_is_not():
    sections = signal.butter(4, [0.3, 70], "band", fs=RATE, output="sos")
    assert_mean(estimator().fit(signal.sosfiltfilt(sections, eeg())).beta_, 1.5, allowed=0.02)


def test_bad_ranges():
    x = eeg(size=1, seconds=4)[0]
    with pytest.raises(ValueError, match="pass sampling_rate if it is in Hz"):
        SpectralExponent(frequency_range=(1, 40)).fit(x)
    with pytest.raises(ValueError, match="exclude must be a sequence"):
        estimator(exclude=(48, 52)).fit(x)
    with pytest.warns(UndefinedEstimateWarning, match="too few frequencies"):
        assert np.isnan(estimator(exclude=[(0, 50)]).fit(x).beta_)


def test_the_display():
    x = eeg(size=1)[0]
    for settings, data in (estimator(), x), (estimator(pool_epochs=True), x.reshape(30, -1)):
        display = SpectralExponentDisplay.from_estimator(settings, data)
        assert f"{settings.fit(data).beta_:.2f}" in display.label
        assert_allclose(display.aperiodic, 100 * display.frequencies**-1.5, rtol=0.25)
        assert np.max(display.spectrum / display.aperiodic) == pytest.approx(10, rel=0.3)


def test_sharp_and_gentle_filters_and_the_default_range():
    X = eeg(size=8)
    sharp = signal.filtfilt(signal.firwin(95, 39, fs=RATE), 1, X)
    gentle = signal.filtfilt(*signal.butter(2, 30, fs=RATE), X)
    for filtered in (sharp, gentle):
        with pytest.warns(DoubtfulEstimateWarning, match="[78] of 8.*low-pass"):
            estimator().fit(filtered)
    with pytest.warns(DoubtfulEstimateWarning, match="8 of 8.*high-pass"):
        SpectralExponent(sampling_rate=RATE).fit(
            signal.filtfilt(*signal.butter(2, 1, "high", fs=RATE), X)
        )


def test_a_high_knee_and_artefacts_are_doubted():
    with pytest.warns(DoubtfulEstimateWarning, match="8 of 8.*knee lies near the top"):
        estimator(knee=True).fit(eeg(3, knee=28, size=8, peaks=()))
    x = eeg(size=1)[0]
    with pytest.warns(DoubtfulEstimateWarning, match="position 5000"):
        estimator().fit(x + 30 * x.std() * (np.arange(x.size) == 5000))
    epochs = x.reshape(30, -1) * np.r_[20, np.ones(29)][:, None]
    with pytest.warns(DoubtfulEstimateWarning, match="loud epochs"):
        estimator(pool_epochs=True).fit(epochs)


def test_calibration_keeps_to_the_kind():
    path = make_fbm(1, 512, hurst=0.3, random_state=0)[0]
    fit = CalibratedHurst(SpectralExponent(max_peaks=0), n_simulations=30).fit(path)
    assert fit.interval_[0] < 0.3 < fit.interval_[1]


@pytest.mark.parametrize(("seconds", "beta"), [(1, 1.5), (1, 3), (2, 1.5), (4, 1)])
def test_many_short_epochs_cover(seconds, beta):
    records = eeg(beta, 0, 240, peaks=())
    epochs = records.reshape(SIZE, -1, RATE * seconds).swapaxes(0, 1)
    assert_rate(holds(estimator(pool_epochs=True, knee=False).fit(epochs), beta), 0.88, 1)


@pytest.mark.parametrize("amplitude", [10, 30])
def test_a_strong_line_is_removed(amplitude):
    X = np.random.default_rng(0).standard_normal((SIZE, 1000))
    fit = SpectralExponent().fit(X + amplitude * np.sin(np.arange(1000) * np.pi / 12))
    assert_mean(fit.beta_, 0)
    assert_rate(holds(fit, 0), 0.9, 1)


def test_a_noise_floor_and_a_range_within_a_stop_band_are_named():
    X = with_spectrum(lambda f: (1000 * f) ** -2.0 + 1e-4, 8, 30_000)
    with pytest.warns(DoubtfulEstimateWarning, match="8 of 8.*floor of white noise"):
        SpectralExponent(frequency_range=(3, 400), sampling_rate=1000).fit(X)
    X = signal.sosfilt(signal.butter(4, 35, fs=RATE, output="sos"), eeg(2.5, size=8))
    with pytest.warns(DoubtfulEstimateWarning, match="low-pass"):
        SpectralExponent(frequency_range=(30, 45), sampling_rate=RATE).fit(X)


def test_a_loud_stretch_makes_no_peaks():
    X = eeg(1, peaks=()) * np.repeat([1, 3], [54 * RATE, 6 * RATE])
    assert_rate(np.isfinite(estimator().fit(X).peaks_[:, 0, 0]), 0, 0.05)


def test_nan_marks_bad_stretches():
    bad = np.random.default_rng(0).random((SIZE, 60)) < 0.2
    fit = estimator().fit(np.where(bad.repeat(RATE, axis=1), np.nan, eeg(2.5)))
    assert_mean(fit.beta_, 2.5, allowed=0.02)
    assert_rate(holds(fit, 2.5), 0.88, 1)


def test_unsure_and_mixed_knees_are_named():
    with pytest.warns(DoubtfulEstimateWarning, match="knee is unsure"):
        estimator(70).fit(eeg(3, knee=5, seconds=10))
    X = np.vstack([eeg(3, knee=5, size=1), eeg(size=2)])
    with pytest.warns(DoubtfulEstimateWarning, match="Row 0: fitted with a knee, unlike"):
        estimator(70).predict(X)
    estimator(70, knee=True).predict(X)


def test_band_power_without_the_background():
    fit = estimator().fit(eeg())
    f, fine = fit.frequencies_, np.linspace(6, 14, 1000)
    band = (f > 6) & (f < 14)
    found = trapezoid((fit.spectrum_ - fit.aperiodic_)[:, band], f[band])
    peak = 10 ** np.exp(-2 * ((fine - 10) / 2) ** 2) - 1
    assert_mean(found / trapezoid(100 * fine**-1.5 * peak, fine), 1, allowed=0.02)
    ragged = estimator().fit([eeg(size=1)[0], eeg(size=1, seconds=4)[0]])
    assert [x.size for x in ragged.aperiodic_] == [x.size for x in ragged.frequencies_]


def test_rolling_beta():
    x = eeg(size=1, seconds=20)[0]
    rolled = RollingHurst(estimator(), window=2500, step=2500, output="beta").fit_transform(x)
    assert np.ravel(rolled)[-1] == pytest.approx(estimator().fit(x[2500:]).beta_)
