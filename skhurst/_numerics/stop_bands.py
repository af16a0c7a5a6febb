"""Does a band of frequencies run into the stop band of a filter?"""

import numpy as np
from scipy.special import digamma, polygamma

# The spectrum is judged by its mean in each third of an octave.
_STEP = np.log(2) / 3
# No background falls with a larger exponent than this, even beside a peak.
_STEEPEST = 8.0
# Where a filter begins, the exponent at the band's top is this much above that just below.
_SAGS = 1.5
# A difference counts at so many standard errors.
_CHANCE = 3.5


def _levels(
    periodogram: np.ndarray, worth: np.ndarray, used: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log of the mean power between the edges, and its variance; NaN if empty."""
    place = np.ceil(edges - 1).clip(0, used.size).astype(int)
    sums = np.add.reduceat(np.pad(periodogram * used, [(0, 0), (0, 1)]), place, axis=1)[:, :-1]
    sizes = np.diff(np.r_[0, np.cumsum(used)][place])
    counts = np.where(sizes, sizes, np.nan) * worth[:, None]
    return np.log(sums * worth[:, None]) - digamma(counts), polygamma(1, counts)


def filtered_ends(
    periodogram: np.ndarray, worth: np.ndarray, used: np.ndarray, band: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the rows whose ``band`` of Fourier indices is cut off at its bottom, and at its top.

    ``used`` masks the frequencies that are not in a notch.
    """
    count = max(round(np.log(band[1] / band[0]) / _STEP), 4)
    step = np.log(band[1] / band[0]) / count
    edges = band[0] * np.exp(step * np.arange(-1, count + 2))
    levels, variances = _levels(periodogram, worth, used, edges)
    errors = _CHANCE * np.sqrt(variances[:, 1:] + variances[:, :-1])

    # A background never rises, so a spectrum that does from before the band on was cut off.
    rises = np.minimum(levels[:, 2], levels[:, 3]) - levels[:, 1] > errors[:, 1]
    bottom = rises & ~(levels[:, 0] > levels[:, 1])

    # The running minimum passes under the peaks. Each level is raised by its error first.
    floor = np.fmin.accumulate((levels + np.sqrt(variances))[:, 1:], axis=1)
    falls, errors = -np.diff(floor), errors[:, 1:]
    plunges = falls - errors > _STEEPEST * step
    usual = falls[:, -5:-2].mean(axis=1)
    sags = falls[:, -2] - usual > np.maximum(_SAGS * step, errors[:, -2])
    return bottom, plunges[:, :-1].any(axis=1) | (plunges[:, -1] & sags)
