"""Estimate α from the long scales when no model fits them all."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, polygamma, softmax

from ..._numerics.bins import Bins
from ..._numerics.spectral.mixture import Mixture
from ..._numerics.spectral.periodogram import FEWEST_FREQUENCIES, POOR_FIT, pass_band
from ..._numerics.spectral.priors import ALPHA_RANGES
from ..joint.filling import Filling
from ..joint.regression import Regression
from .fit import LONG_SCALES, Reading
from .volatility import band_inflation, clustering

# The long scales have odds of POOR_FIT over the best model's p-value, and win if those are
# better than even. Above this p-value they are not worth fitting.
WORTH_A_LOOK = 0.01
# Real spectra ripple about their power law. These are the SDs of log f that are tried,
# and what each pays, so that ripple is not assumed without need.
_RIPPLES = np.array([0.0, 0.15, 0.3, 0.6])
_RIPPLE_PENALTIES = np.array([0.0, 1.0, 1.5, 2.0])
# The SD of the curvature at the end of the range, and of log f beyond it, beforehand.
_CURVATURE, _BEYOND = 1.5, 2.0
# The fit is poor if bands stray by this SD, a factor of 1.5, or if still longer scales give
# an α this many standard errors away, which chance does in 1 series of 100.
_LARGEST_RIPPLE, _CONTRADICTION = 0.4, 3.0


class Bend(NamedTuple):
    alpha: np.ndarray
    stderr: np.ndarray
    n_frequencies: np.ndarray
    poor: np.ndarray  # whether even the long scales stray from a power law


def fit_long_scales(bins: Bins, power: np.ndarray, inflation: np.ndarray) -> Bend:
    """Fit ``λ^(1-2α) exp(bλ²)`` to the half-octaves up to each limit, and average the fits.

    Each limit and ripple is weighted by its marginal likelihood. A misfit too small to
    see still biases α, so each takes its estimate from half an octave less.
    """
    counts = bins.counts @ bins.half_octaves
    mean = bins.half_octaves * bins.counts[:, None] / counts
    # The spectrum is taken relative to 1/f, to flatten it within each half-octave.
    logs = np.log((power * np.sqrt(bins.gain)) @ bins.half_octaves) - digamma(counts)
    kept = np.tri(counts.size)[np.cumsum(counts) >= min(FEWEST_FREQUENCIES, bins.size)]
    sizes = kept @ counts
    squares = (bins.frequencies * bins.n / (2 * np.pi)) ** 2 @ mean
    slope = -np.log(bins.gain) @ mean
    design = np.stack(np.broadcast_arrays(slope, 1.0, squares / sizes[:, None] ** 2), axis=2)
    design *= kept[..., None]  # (limits, half-octaves, coefficients)
    variance = (polygamma(1, counts) * inflation)[:, None] + _RIPPLES[:, None] ** 2
    weighted = logs[:, None] / variance  # (rows, ripples, half-octaves)
    normal = np.tensordot(1 / variance, design[..., None] * design[..., None, :], (2, 1))
    normal[..., 2, 2] += _CURVATURE**-2
    normal = np.nan_to_num(normal) + 1e-9 * np.eye(3)
    right, covariance = np.tensordot(weighted, design, (2, 1)), np.linalg.inv(normal)
    found = (covariance @ right[..., None])[..., 0]
    costs = (np.log(variance) + weighted * logs[:, None]) @ kept.T - np.sum(
        found * right, axis=3
    )
    costs += np.linalg.slogdet(normal)[1] + (1 + 2 * np.log(_BEYOND)) * (1 - kept).sum(axis=1)
    weights = softmax(-costs / 2 - _RIPPLE_PENALTIES[:, None], axis=(1, 2))
    less = np.maximum(np.arange(sizes.size) - 1, 0)
    alphas, variances = 1 + found[..., less, 0], covariance[..., less, 0, 0]
    alpha = np.sum(weights * alphas, axis=(1, 2))
    spread = np.sum(weights * (variances + (alphas - alpha[:, None, None]) ** 2), axis=(1, 2))
    limit = less[weights.sum(axis=1).argmax(axis=1)]
    by_ripple = weights.sum(axis=2)
    distances = np.abs(alphas - alpha[:, None, None]) / np.sqrt(variances)
    longer = np.einsum("ri,ril->rl", by_ripple, distances) * (less < limit[:, None])
    poor = (by_ripple @ _RIPPLES > _LARGEST_RIPPLE) | (longer.max(axis=1) > _CONTRADICTION)
    return Bend(alpha, np.sqrt(spread), sizes[limit], poor)


def with_long_scales(
    bins: Bins,
    reading: Reading,
    dft: np.ndarray,
    columns: Regression,
    filling: Filling,
    signal: str,
) -> Reading:
    """Add the long scales to the mixture, and let them win where no model fits."""
    power = bins.cross(dft, dft) + filling.unseen
    root = bins.spread(pass_band(bins, power) / np.sqrt(columns.spectrum))
    ratios = clustering(bins, (dft + filling.error) * root) * filling.inflation[:, None]
    bend = fit_long_scales(bins, power, band_inflation(bins, ratios))
    share = POOR_FIT / (POOR_FIT + reading.pvalue)
    wins = share > 0.5
    return reading._replace(
        alpha=np.where(wins, np.clip(bend.alpha, *ALPHA_RANGES[signal]), reading.alpha),
        stderr=np.where(wins, bend.stderr, reading.stderr),
        mixture=reading.mixture.mixed(Mixture.normal(bend.alpha, bend.stderr), share),
        model=np.where(wins, LONG_SCALES, reading.model),
        ar=np.where(wins[:, None], 0, reading.ar),
        ma=np.where(wins[:, None], 0, reading.ma),
        white=np.where(wins, 0, reading.white),
        spectrum=np.where(wins[:, None], columns.spectrum, reading.spectrum),
        tilt=np.where(wins, columns.coefficients[:, 0], reading.tilt),
        n_frequencies=np.where(wins, bend.n_frequencies, reading.n_frequencies),
        poor=wins & bend.poor,
    )
