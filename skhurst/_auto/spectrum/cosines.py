"""The log periodogram of the cosine transform, in bands: the data of the posterior.

Unlike the DFT, the cosine transform has no leakage from a jump between the ends of a series,
whatever its kind. It also gives a reversed series the same power.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import digamma, polygamma

from ..._numerics.cache import cached
from ..._numerics.spectral.densities import difference_gain
from ..._numerics.spectral.narrow_bins import bins_for, polynomials

# A band has at least this many cosines, so that its log power is nearly normal.
_FEWEST_COSINES = 4
# The ratio of a band's highest frequency to its lowest is at least this.
_LEAST_BAND_RATIO = 1.15
# The SD of the model error in log f. No formula, and no table of one, is more accurate.
_LEAST_ERROR = 0.01
# The log of a sum of few squares has a long lower tail, which a normal likelihood would treat
# as strong evidence. So dips are limited in the bands with fewer cosines than this.
_FEW_COSINES = 16
# The log power of such a band is raised if it is more than this many SDs below the lower of its
# two neighbours.
_DEEPEST_DIP = 1.8
# The ends of a series leak a few times 1/n of its mean power. Whether that matters is judged
# from the power in this many of the lowest bins.
_LOWEST_BINS = 4
# Leakage matters if the power in the lowest bins, as a share of the mean power, is below this
# divided by n.
_LEAKY_TIMES_N = 25
# The share of the lowest bins must also be below this, which is the stricter limit in a short
# series.
_LEAKY_SHARE = 0.04


class CosineBands(NamedTuple):
    """Bands of consecutive bins of ``bins_for``. Each Fourier frequency has two cosines."""

    frequencies: np.ndarray  # the frequency of each bin
    averaging: np.ndarray  # (bins, bands): gives the mean of λf in each band
    counts: np.ndarray  # the number of cosines in each bin
    log_centres: np.ndarray  # the log frequency of each band
    variances: np.ndarray  # the variance of the log power in each band
    bias: np.ndarray  # the bias of the log power in each band
    deepest_dips: np.ndarray
    spreading: np.ndarray  # (bands, bins): interpolates in log frequency

    def log_power(self, power: np.ndarray) -> np.ndarray:
        """Return an estimate of log λf in each band, from the sum of squares in each bin."""
        logs = np.log((power / self.counts) @ self.averaging) - self.bias
        beside = np.hstack([logs[:, 2:3], logs, logs[:, -2:-1]])
        return np.maximum(logs, np.minimum(beside[:, :-2], beside[:, 2:]) - self.deepest_dips)

    def spectrum(self, logs: np.ndarray) -> np.ndarray:
        """Return f in each bin, from log λf in each band."""
        return np.exp(logs @ self.spreading) / self.frequencies


def _band_of_each_bin(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    band, first = np.zeros(starts.size, dtype=int), 0
    for position in range(1, starts.size):
        is_full = counts[first:position].sum() >= _FEWEST_COSINES
        is_wide = starts[position] + 1 >= _LEAST_BAND_RATIO * (starts[first] + 1)
        if is_full and is_wide and counts[position:].sum() >= _FEWEST_COSINES - 1:
            band[position:], first = band[position] + 1, position
    return band


@cached
def cosine_bands(n: int) -> CosineBands:
    bins = bins_for(n)
    frequencies, counts = bins.frequencies + np.pi / (2 * n), 2 * bins.counts
    counts[-1] -= n % 2
    band = _band_of_each_bin(bins.starts, counts)
    sizes = np.bincount(band, counts)
    shares = np.eye(sizes.size)[band] * counts[:, None] / sizes
    centres, variances = np.log(frequencies) @ shares, polygamma(1, sizes / 2)
    below = (centres.searchsorted(np.log(frequencies)) - 1).clip(0, sizes.size - 2)
    along = (np.log(frequencies) - centres[below]) / np.diff(centres)[below]
    unit = np.eye(sizes.size)
    return CosineBands(
        frequencies=frequencies,
        averaging=shares * frequencies[:, None],  # λf varies less in a band than f does
        counts=counts,
        log_centres=centres,
        variances=variances + _LEAST_ERROR**2,
        bias=digamma(sizes / 2) - np.log(sizes / 2),
        deepest_dips=np.where(sizes < _FEW_COSINES, _DEEPEST_DIP * np.sqrt(variances), np.inf),
        spreading=unit[:, below] * (1 - along) + unit[:, below + 1] * along,
    )


@cached
def _cosines_of_a_line(n: int) -> np.ndarray:
    return fft.dct(polynomials(n)[0][0], norm="ortho")


def _binned_squares(values: np.ndarray, keep_line: bool, differences: int = 0) -> np.ndarray:
    n = values.shape[1]
    cosines, line = fft.dct(values, norm="ortho"), _cosines_of_a_line(n)
    # A straight line has only odd cosine coefficients, so only they need to change.
    if not keep_line:
        cosines[:, 1::2] -= (cosines @ line)[:, None] * line[1::2]
    np.square(cosines, out=cosines)
    if differences:
        cosines *= difference_gain(np.pi / n * np.arange(n))
    return np.add.reduceat(cosines, 2 + 2 * bins_for(n).starts, axis=1)


def cosine_power(values: np.ndarray, keep_line: bool = False) -> np.ndarray:
    """Return the sum of the squared cosines in each bin, without the least-squares line.

    The first cosine is almost collinear with the line, and is left out. So α does not depend on
    whether the line is judged to be a trend.
    """
    n, power = values.shape[1], _binned_squares(values, keep_line)
    # If the spectrum falls towards frequency 0, leakage from the first and last points would
    # hide it there. The running sum has a flatter spectrum, so it is used instead.
    lowest = power[:, :_LOWEST_BINS].sum(axis=1) / cosine_bands(n).counts[:_LOWEST_BINS].sum()
    leaky = min(_LEAKY_SHARE, _LEAKY_TIMES_N / n)
    if (rows := np.flatnonzero(lowest < leaky * power.sum(axis=1) / n)).size:
        sums = np.cumsum(values[rows], axis=1)
        # The running sum turns the mean into a line, and a line into a parabola.
        for shape in polynomials(n)[0][: 1 if keep_line else 2]:
            sums -= np.outer(sums @ shape, shape)
        power[rows] = _binned_squares(sums, keep_line=True, differences=1)
    return power
