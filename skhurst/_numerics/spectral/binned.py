"""The binned periodogram as the fitter takes it, and how well a spectrum fits it."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from ..cache import cached
from .fitter import Frequencies
from .narrow_bins import Bins, bins_for, polynomials

# A spectrum with a p-value below this does not fit.
POOR_FIT = 0.001
# A power law that is fitted to the long scales alone needs at least this many frequencies.
FEWEST_FREQUENCIES = 16
# The stop band of a low-pass filter starts where the power falls below this share of what the
# steepest power law, α = 2, predicts from the lower frequencies.
STOP_BAND_POWER_SHARE = 0.1
# The mean power of this many frequencies is within a factor of three of the spectrum.
_MIN_RELIABLE_COUNT = 8


@cached
def binned(n: int) -> Frequencies:
    bins, line = bins_for(n), polynomials(n)[1][0]
    return Frequencies((Bins, n), n, bins.frequencies, bins.counts, bins.cross(line, line))


def fit_pvalue(
    observed: np.ndarray, expected: np.ndarray, n_fitted: Any, inflation: Any = 1.0
) -> np.ndarray:
    """Return the p-value of the deviance over half-octaves.

    ``observed`` is the sum of I/f in each half-octave, and ``expected`` is its number of
    frequencies.
    """
    terms = 2 * (observed - expected - expected * np.log(observed / expected))
    terms /= inflation * (1 + 1 / (6 * expected))  # Bartlett's correction
    return chdtrc(np.maximum(expected.size - n_fitted, 1), np.maximum(terms.sum(axis=1), 0))


def pass_band(bins: Bins, power: np.ndarray) -> np.ndarray:
    """Mark the bins below the point where the spectrum falls faster than that of any fBm.

    Above that point the power is leakage from the ends of the series, which any term of a model
    would seem to explain.
    """
    height, reliable = power / bins.counts * bins.gain**1.5, bins.counts >= _MIN_RELIABLE_COUNT
    fallen = reliable & (
        height < STOP_BAND_POWER_SHARE * np.maximum.accumulate(height * reliable, axis=1)
    )
    return ~np.logical_or.accumulate(fallen, axis=1)


def without_stop_band(bins: Bins, spectrum: np.ndarray) -> np.ndarray:
    """Raise a spectrum in its stop band, or the values filled into gaps would oscillate."""
    steepest = bins.gain**1.5
    return np.maximum(
        spectrum,
        STOP_BAND_POWER_SHARE * np.maximum.accumulate(spectrum * steepest, axis=1) / steepest,
    )
