"""The binned periodogram as the fitter takes it, and how well a spectrum fits it."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from ..cache import cached
from .fitter import Frequencies
from .narrow_bins import Bins, bins_for, polynomials

# A spectrum with a p-value below this does not fit.
POOR_FIT = 0.001
# A power law on the long scales alone needs so many frequencies.
FEWEST_FREQUENCIES = 16
# The stop band starts where the power is this share of the least that α = 2 would leave.
STOPPED = 0.1
# The mean power of so many frequencies is within a factor of three of the spectrum.
_STEADY_COUNT = 8


@cached
def binned(n: int) -> Frequencies:
    bins, line = bins_for(n), polynomials(n)[1][0]
    return Frequencies((Bins, n), n, bins.frequencies, bins.counts, bins.cross(line, line))


def fit_pvalue(
    observed: np.ndarray, expected: np.ndarray, n_fitted: Any, inflation: Any = 1.0
) -> np.ndarray:
    """Return the p-value of the deviance, from I/f and the frequencies in each half-octave."""
    terms = 2 * (observed - expected - expected * np.log(observed / expected))
    terms /= inflation * (1 + 1 / (6 * expected))  # Bartlett's correction
    return chdtrc(np.maximum(expected.size - n_fitted, 1), np.maximum(terms.sum(axis=1), 0))


def pass_band(bins: Bins, power: np.ndarray) -> np.ndarray:
    """Mark the bins before the spectrum falls away faster than any path's can.

    Past that edge the power is leakage from the ends, which any term would seem to explain.
    """
    height, steady = power / bins.counts * bins.gain**1.5, bins.counts >= _STEADY_COUNT
    fallen = steady & (height < STOPPED * np.maximum.accumulate(height * steady, axis=1))
    return ~np.logical_or.accumulate(fallen, axis=1)


def without_stop_band(bins: Bins, spectrum: np.ndarray) -> np.ndarray:
    """Raise a spectrum where it falls that fast; a gap filled under it would ring wildly."""
    steepest = bins.gain**1.5
    return np.maximum(
        spectrum, STOPPED * np.maximum.accumulate(spectrum * steepest, axis=1) / steepest
    )
