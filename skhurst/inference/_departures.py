"""Look for the ways in which one series departs from fGn and fBm.

Each threshold lets well under 1% of clean series through, as several are applied.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar
from scipy.special import gamma

from .._base.rows import Rows
from .._estimators import Whittle
from .._numerics.bands import octave_bands
from .._numerics.covariance import fgn_autocorrelation
from .._numerics.regression import harmonics, residuals
from .._numerics.spectra import fgn_spectrum, fourier_frequencies
from .._numerics.whittle import fit_plain
from .._numerics.windows import remove_polynomial, sum_of_squares
from .._selection._auto import classify

FALSE_ALARM = 0.005
Z_LIMIT = 3.3
_MOST_CYCLES = 6
_FEWEST_REPEATS = 3


class Fitted(NamedTuple):
    signal: str
    noise: Rows
    hurst: float
    model: str
    spectrum: np.ndarray  # in the units of ``noise``


def fit_best(values: np.ndarray) -> Fitted | None:
    """Classify and fit one series; None if nothing random is left of it."""
    rows = Rows.standardise(values[None])
    if not rows.unit[0] > 1e-9 or (signal := classify(None, rows)["signal"][0]) == "undefined":
        return None
    whittle = Whittle(model="auto", signal=str(signal))
    found, noise = whittle._estimate_rows(rows), rows.as_noise(signal)
    if np.isnan(found["hurst"][0]):
        return None
    return Fitted(
        signal, noise, found["hurst"][0], found["model"][0], whittle._fitted_spectrum(noise)[0]
    )


def _remove_peak(noise: Rows, peak: int) -> tuple[np.ndarray, float]:
    """Regress out the sinusoid nearest to a Fourier frequency; return its period too."""

    def rest(cycles: float) -> np.ndarray:
        return residuals(noise.values, harmonics(noise.n, np.array([cycles / noise.n])))[0]

    shift = minimize_scalar(lambda s: sum_of_squares(rest(peak + s)), bounds=(-0.7, 0.7)).x
    return noise.level + noise.unit * rest(peak + shift), noise.n / (peak + shift)


def remove_cycles(values: np.ndarray) -> tuple[np.ndarray, float | None]:
    """Return the series without its spectral peaks, and the period of the strongest."""
    strengths: dict[float, float] = {}
    while len(strengths) < _MOST_CYCLES and (fit := fit_best(values)):
        ratios = fit.noise.periodogram[0] / fit.spectrum
        peak = _FEWEST_REPEATS + int(ratios[_FEWEST_REPEATS - 1 :].argmax())
        if ratios[peak - 1] < np.log(ratios.size / FALSE_ALARM):
            break
        noise, period = _remove_peak(fit.noise, peak)
        cleaned = noise if fit.signal == "fgn" else np.cumsum(np.r_[0, noise])
        strengths[period + 1e-9 * len(strengths)], values = np.var(values - cleaned), cleaned
    return values, max(strengths, key=strengths.__getitem__, default=None)


def has_trend(values: np.ndarray) -> bool:
    """Is the slope more than the long memory of the detrended series would produce?"""
    if (fit := fit_best(remove_polynomial(values, 1))) is None:
        return bool(np.ptp(values) > 1e-6)
    n, hurst = fit.noise.n, np.array([fit.hurst])
    if fit.signal == "fgn":
        weights, data = np.arange(n) - (n - 1) / 2, values
    else:
        weights, data = np.ones(n), np.diff(values)
    # The variance of the fGn that has the fitted spectrum at the lowest frequency.
    unit_spectrum = (
        fgn_spectrum(hurst, fourier_frequencies(n)[:1])
        * np.sin(np.pi * hurst)
        * gamma(2 * hurst)
    )
    variance = fit.noise.unit**2 * fit.spectrum[0] / unit_spectrum
    overlaps = fft.irfft(np.abs(fft.rfft(weights, 2 * n)) ** 2)[:n]
    spread = variance * (2 * overlaps @ fgn_autocorrelation(fit.hurst, n) - overlaps[0])
    return bool((weights @ data) ** 2 > Z_LIMIT**2 * spread)


def find_bend(values: np.ndarray) -> str | None:
    """Describe how the scaling differs between short and long scales, if it does."""
    if (fit := fit_best(values)) is None:
        return None
    if "+" in fit.model:
        return "there is " + (
            "white measurement noise" if "noise" in fit.model else "short-range correlation"
        )
    n, power = fit.noise.n, fit.noise.periodogram
    for split in (power.size // 4, power.size // 32):
        if split < 8:
            break
        slow, fast = (
            fit_plain(bands.condense(power), bands, fit.model)
            for bands in (octave_bands(n, 0, split), octave_bands(n, split))
        )
        if abs(slow.hurst - fast.hurst) > max(
            Z_LIMIT * np.hypot(slow.stderr, fast.stderr), 0.1
        ):
            return (
                f"H is {fast.hurst[0]:.2f} at periods under {n // split} points and "
                f"{slow.hurst[0]:.2f} at longer ones"
            )
    return None
