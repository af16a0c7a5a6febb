"""Does a band of frequencies run into the stop band of a filter, or into a noise floor?"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import digamma, polygamma

# The spectrum is judged by its mean in each third of an octave.
_STEP = np.log(2) / 3
# No background falls with a larger exponent than the first, nor the second beside a peak.
_STEEPEST_BETA, _STEEPEST = 5.5, 8.0
# Where a filter begins, the exponent at the band's top is this much above that of the
# octave below.
_SAGS, _USUAL_WITHIN = 1.5, np.log(2)
# A high-pass filter leaves the lowest frequencies this much lower in log power, at least.
_DEEP = 1.0
# A floor leaves the top octave an exponent below the first figure, after one above the second.
_FLAT, _FALLING = 0.6, 1.2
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


def _edges(band: tuple[float, float], step: float) -> np.ndarray:
    """Cut the band into about such steps, with one more beyond either end."""
    count = max(round(np.log(band[1] / band[0]) / step), 4)
    return band[0] * (band[1] / band[0]) ** (np.arange(-1, count + 2) / count)


def _cut_below(levels: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """A background never rises, so a spectrum that does from before the band on was cut off."""
    error = _CHANCE * np.sqrt(variances[:, 1] + variances[:, 2])
    rises = np.minimum(levels[:, 2], levels[:, 3]) - levels[:, 1] > error
    # The lowest steps may each hold too few frequencies, so they are also taken together.
    weights = np.nan_to_num(1 / variances[:, 1:])
    total = weights.cumsum(axis=1)
    below = np.nan_to_num(levels[:, 1:] * weights).cumsum(axis=1) / total
    above = sliding_window_view(levels[:, 2:], 3, axis=1).min(axis=2)
    half = max(above.shape[1] // 2, 1)
    deep = (above - below[:, :-3] - _CHANCE / np.sqrt(total[:, :-3]))[:, :half] > _DEEP
    return (rises | deep.any(axis=1)) & ~(levels[:, 0] > levels[:, 1])


def _cut_above(levels: np.ndarray, variances: np.ndarray, step: float) -> np.ndarray:
    # The running minimum passes under the peaks. Each level is raised by its error first.
    floor = np.fmin.accumulate((levels + np.sqrt(variances))[:, 1:], axis=1)
    falls, errors = -np.diff(floor), _CHANCE * np.sqrt(variances[:, 2:] + variances[:, 1:-1])
    plunges = (falls - errors > _STEEPEST * max(step, _STEP))[:, :-1].any(axis=1)
    falls_on = falls[:, -1] - errors[:, -1] / 2 > _STEEPEST_BETA * step
    usual = falls[:, -round(_USUAL_WITHIN / step) - 2 : -2].mean(axis=1)
    return plunges | falls_on & (falls[:, -2] - usual > np.maximum(_SAGS * step, errors[:, -2]))


def _levels_off(levels: np.ndarray, variances: np.ndarray, step: float) -> np.ndarray:
    """Mark the rows that fall steeply, and are then flat over the band's top octave."""
    floor, last = np.fmin.accumulate(levels[:, 1:-1], axis=1), round(np.log(2) / step)
    if floor.shape[1] < 2 * last + 1:
        return np.zeros(len(levels), dtype=bool)
    # A peak can hold the running minimum flat, so the top is judged on the levels themselves.
    top, octave = levels[:, -2 - last : -1], last * step
    error = _CHANCE / 2 * np.sqrt(variances[:, -2] + variances[:, -2 - last])
    first = np.isfinite(floor).argmax(axis=1)
    fall = floor[np.arange(len(floor)), first] - floor[:, -1 - last]
    falling = fall > _FALLING * step * np.maximum(floor.shape[1] - 1 - last - first, last)
    return falling & (np.ptp(top, axis=1) + error < _FLAT * octave)


def filtered_ends(
    periodogram: np.ndarray, worth: np.ndarray, used: np.ndarray, band: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mark the rows whose ``band`` is cut off at its bottom, at its top, or ends on a floor.

    The band is in Fourier indices. ``used`` masks the frequencies that are not in a notch.
    """
    tops = []
    for step in (_STEP / 2, _STEP):  # a sharp filter shows only in the finer steps
        found = _levels(periodogram, worth, used, edges := _edges(band, step))
        tops.append(_cut_above(*found, np.log(edges[1] / edges[0])))
    return (
        _cut_below(*found),
        np.any(tops, axis=0),
        _levels_off(*found, np.log(edges[1] / edges[0])),
    )
