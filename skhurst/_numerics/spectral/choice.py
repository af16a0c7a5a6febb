"""Weigh the fitted models, and choose the one that gives the estimate."""

from typing import NamedTuple

import numpy as np

from ..bands import Bands
from ..spectra import fourier_frequencies
from ..whittle import fit_plain
from .fitter import PRECISE, WIDEST_STDERR, Fits, Frequencies, fit_candidates
from .mixture import Mixture
from .models import Candidates


class Choice(NamedTuple):
    winner: np.ndarray  # its position among the candidates
    parameters: np.ndarray
    stderr: np.ndarray  # the winner's own
    mixture: Mixture


def _odds(fits: Fits, inflation: np.ndarray | float = 1.0) -> np.ndarray:
    logs = fits.log_prior - (fits.cost - fits.cost.min(axis=1, keepdims=True)) / inflation
    return np.fmax(np.exp(logs - logs.max(axis=1, keepdims=True)), 0)  # NaN counts as 0


def winner_of(candidates: Candidates, fits: Fits, odds: np.ndarray | None = None) -> np.ndarray:
    """Return the position of the likeliest model of the likelier kind."""
    claims = (_odds(fits) if odds is None else odds) * np.exp(-candidates.margins)
    is_path = fits.parameters[..., 0] > 1
    path_wins = 2 * (claims * is_path).sum(axis=1) > claims.sum(axis=1)
    return (claims * (is_path == path_wins[:, None])).argmax(axis=1)


def choose(candidates: Candidates, fits: Fits, inflation: np.ndarray | float = 1.0) -> Choice:
    """Return the winner, and the posterior of α over all the models.

    ``inflation`` is how much more α varies than in a Gaussian series without gaps. Differences
    in cost then vary more by the same factor.
    """
    rows, inflation = np.arange(len(fits.cost)), np.reshape(inflation, (-1, 1))
    winner = winner_of(candidates, fits, odds := _odds(fits, inflation))
    sds = np.fmin(fits.sd * np.sqrt(inflation), WIDEST_STDERR)
    return Choice(
        winner,
        fits.parameters[rows, winner],
        np.fmin(fits.stderr[rows, winner] * np.sqrt(inflation[:, 0]), WIDEST_STDERR),
        Mixture.of(fits.mean, sds, odds),
    )


class Estimate(NamedTuple):
    winner: np.ndarray
    parameters: np.ndarray
    stderr: np.ndarray  # of H, with the disagreement of the rivals


def estimate_on_bands(
    candidates: Candidates, periodogram: np.ndarray, bands: Bands, has_peaks: bool = False
) -> Estimate:
    """Fit noises precisely. A spectrum that ``has_peaks`` is scored on every frequency."""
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
    fits = fit_candidates(candidates, at, weights, tolerance=PRECISE, finer=finer)
    if len(candidates) == 1:
        return Estimate(first, fits.parameters[:, 0], fits.stderr[:, 0])
    winner, parameters, stderr, mixture = choose(candidates, fits)
    between = np.sum(mixture.weights * (mixture.means - parameters[:, :1]) ** 2, axis=1)
    return Estimate(winner, parameters, np.sqrt(stderr**2 + between))
