"""Whittle's likelihood for spectra whose only parameter is H."""

from typing import NamedTuple

import numpy as np

from ..cache import TABLES, cached
from ..grid import NODES, minimise
from .condensed import BAND_NODES, Bands
from .densities import SPECTRA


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


def _for_bands(family: str, bands: Bands) -> tuple[np.ndarray, ...]:
    """Return, at each H, 1/f on these bands, the cost's constant and the standard error."""
    inverse, log, slope = (table[: bands.counts.size] for table in _tables(family))
    information = bands.counts @ slope**2 - (bands.counts @ slope) ** 2 / bands.size
    return inverse, bands.counts @ log / bands.size - np.log(bands.size), information**-0.5


def fit_plain(weights: np.ndarray, bands: Bands, family: str) -> PlainFit:
    """Fit H to condensed periodograms, with a standard error from the Fisher information."""
    key = _for_bands, family, bands.n, bands.start, bands.stop
    inverse, constant, stderr = TABLES.get(key, lambda: _for_bands(family, bands))
    cost = np.log(weights.dot(inverse))
    cost += constant
    best = minimise(cost)
    return PlainFit(best.hurst, best.interpolate(stderr), bands.size * best.interpolate(cost))
