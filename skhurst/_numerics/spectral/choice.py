"""Weigh the fitted models, and choose the one that gives the estimate."""

from typing import NamedTuple

import numpy as np

from .condensed import Bands
from .densities import fourier_frequencies
from .fitter import PRECISE_TOLERANCE, WIDEST_STDERR, Fits, Frequencies, fit_candidates
from .models import Candidates
from .whittle import fit_plain

# Choosing a wrong model moves H a long way. So another model replaces the first one only if its
# log odds are higher by this much.
_MIN_LOG_ODDS_OVER_FIRST = 2.0


def odds_of(fits: Fits, inflation: np.ndarray | float = 1.0) -> np.ndarray:
    """Return each model's odds. ``inflation`` is a factor on the variance of the costs."""
    logs = fits.log_prior - (fits.cost - fits.cost.min(axis=1, keepdims=True)) / inflation
    return np.fmax(np.exp(logs - logs.max(axis=1, keepdims=True)), 0)  # NaN counts as 0


class Estimate(NamedTuple):
    winner: np.ndarray
    parameters: np.ndarray
    stderr: np.ndarray  # the standard error of H, including the variance between models


def estimate_on_bands(
    candidates: Candidates, periodogram: np.ndarray, bands: Bands, has_peaks: bool = False
) -> Estimate:
    """Fit the candidates to the periodograms of noises, to full precision, and choose one.

    With ``has_peaks``, Fisher scoring uses every Fourier frequency instead of the bands.
    """
    weights, first = bands.condense(periodogram), np.zeros(len(periodogram), dtype=int)
    if candidates.is_tabulated:
        hurst, stderr, _ = fit_plain(weights, bands, candidates.models[0].name)
        return Estimate(first, hurst[:, None], stderr)
    at, finer = Frequencies.of_bands(bands), None
    if has_peaks:
        used = slice(bands.start, bands.stop)
        every = at._replace(
            values=fourier_frequencies(bands.n)[used], counts=np.ones(bands.size)
        )
        finer = every, periodogram[:, used]
    fits = fit_candidates(candidates, at, weights, tolerance=PRECISE_TOLERANCE, finer=finer)
    if len(candidates) == 1:
        return Estimate(first, fits.parameters[:, 0], fits.stderr[:, 0])
    odds = odds_of(fits)
    winner = np.argmax(
        odds * np.exp(-_MIN_LOG_ODDS_OVER_FIRST * (np.arange(len(candidates)) > 0)), axis=1
    )
    chosen = np.arange(winner.size), winner
    parameters, stderr = fits.parameters[chosen], np.fmin(fits.stderr[chosen], WIDEST_STDERR)
    between = np.sum(odds * (fits.mean - parameters[:, :1]) ** 2, axis=1) / odds.sum(axis=1)
    return Estimate(winner, parameters, np.sqrt(stderr**2 + between))
