"""Whittle's likelihood for spectra whose only parameter is H."""

from typing import NamedTuple

import numpy as np

from .bands import BAND_NODES, Bands
from .cache import cached
from .grid import NODES, minimise
from .spectra import SPECTRA


class PlainFit(NamedTuple):
    hurst: np.ndarray
    stderr: np.ndarray
    cost: np.ndarray  # the negative log-likelihood, up to a constant


def profile_cost(
    weights: np.ndarray, bands: Bands, inverse: np.ndarray, log: np.ndarray
) -> np.ndarray:
    """Return m (log mean(I/f) + mean log f) for each row and each tabulated spectrum."""
    used = bands.counts.size
    cost = np.log(weights @ inverse[:used])
    cost *= bands.size
    cost += bands.counts @ log[:used] - bands.size * np.log(bands.size)
    return cost


@cached
def _tables(family: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return 1/f, log f and d log f / dH, each of shape (band nodes, H nodes)."""
    step = 1e-4 * np.minimum(NODES, 0.1)
    below, log, above = (
        np.log(SPECTRA[family](NODES + shift, BAND_NODES)).T.copy()
        for shift in (-step, 0, step)
    )
    return np.exp(-log), log, (above - below) / (2 * step)


def fit_plain(weights: np.ndarray, bands: Bands, family: str) -> PlainFit:
    """Fit H to condensed periodograms, with the error from Fisher's information."""
    inverse, log, slope = _tables(family)
    cost = profile_cost(weights, bands, inverse, log)
    best = minimise(cost)
    slope = slope[: bands.counts.size]
    information = bands.counts @ slope**2 - (bands.counts @ slope) ** 2 / bands.size
    return PlainFit(best.hurst, best.interpolate(information**-0.5), best.interpolate(cost))
