"""Read α from the periods that the user chose, whatever the spectrum does elsewhere."""

import numpy as np
from scipy.special import chdtrc

from ..bands import octave_bands
from ..bins import bins_for
from ..bounds import HIGH_EDGE
from ..spectra import fgn_spectrum, periodogram
from ..whittle import fit_plain
from .reading import LONG_SCALES, Reading

_POOR_FIT = 0.001


def _misfit(n: int, power: np.ndarray, hurst: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return the p-value of the deviance from fGn's spectrum, over the band's half-octaves."""
    bins, place = bins_for(n), np.arange(power.shape[1])
    used = (place >= start) & (place < stop)
    ratio = np.add.reduceat(power * used, bins.starts, axis=1) / fgn_spectrum(
        hurst, bins.frequencies
    )
    expected = np.add.reduceat(used * 1.0, bins.starts) @ bins.half_octaves
    observed = (ratio @ bins.half_octaves * (stop - start) / ratio.sum(axis=1, keepdims=True))[
        :, expected > 0
    ]
    expected = expected[expected > 0]
    terms = 2 * (observed - expected - expected * np.log(observed / expected))
    return chdtrc(
        max(expected.size - 2, 1), np.sum(terms / (1 + 1 / (6 * expected)), axis=1).clip(0)
    )


def read_band(
    reading: Reading,
    cleaned: np.ndarray,
    band: tuple[int, int],
    orders: tuple[int, ...],
    seen: np.ndarray,
) -> None:
    """Replace the estimate with Whittle's on ``periodogram[start:stop]`` of the cleaned rows.

    A row is a path if it is too steep for a noise there. ``seen`` is its share of real points.
    """
    n, found = cleaned.shape[1], []
    for order in (0, 1):
        # With the step from the last point back to the first, the frequencies stay the same.
        steps = np.diff(cleaned)
        noise = np.hstack([steps, steps.mean(axis=1, keepdims=True)]) if order else cleaned
        power, bands = periodogram(noise), octave_bands(n, *band)
        fit = fit_plain(bands.condense(power), bands, "fgn")
        found.append((fit.hurst, fit.stderr, _misfit(n, power, fit.hurst, *band)))
    path = np.clip(found[0][0] > HIGH_EDGE, orders[0], orders[-1])
    hurst, stderr, pvalue = np.where(path, found[1], found[0])
    reading.order[:], reading.hurst[:], reading.poor[:] = path, hurst, pvalue < _POOR_FIT
    reading.rival[:], reading.extra[:], reading.white[:] = LONG_SCALES, 0, 0
    reading.n_frequencies[:], reading.short_memory_lead[:] = band[1], 0
    reading.weights[:], reading.weights[:, LONG_SCALES] = 0, 1
    reading.alphas[:, LONG_SCALES] = path + hurst
    reading.stderrs[:, LONG_SCALES] = stderr / np.sqrt(seen)
