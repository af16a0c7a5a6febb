"""Detect whether a band of frequencies runs into a filter's stop band or a noise floor."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import digamma, polygamma

# The spectrum is averaged over steps of this width in log frequency, a third of an octave.
_STEP = np.log(2) / 3
# No aperiodic background falls with a larger exponent than this.
_MAX_BACKGROUND_EXPONENT = 5.5
# Even beside a peak, an unfiltered spectrum does not fall with a larger exponent than this.
_MAX_LOCAL_EXPONENT = 8.0
# Where a low-pass filter begins, the exponent at the top of the band exceeds the reference
# exponent by at least this much.
_MIN_STEEPENING = 1.5
# The reference exponent is the mean over this width in log frequency, the octave below the top.
_REFERENCE_WIDTH = np.log(2)
# A high-pass filter lowers the log power at the lowest frequencies by at least this much.
_MIN_ATTENUATION = 1.0
# On a noise floor, the exponent over the top octave is below this value.
_MAX_FLOOR_EXPONENT = 0.6
# A noise floor also requires an exponent above this value at the frequencies below the top
# octave.
_MIN_EXPONENT_BEFORE_FLOOR = 1.2
# A difference is significant if it exceeds this many standard errors.
_Z_LIMIT = 3.5


def _levels(
    periodogram: np.ndarray, effective_count: np.ndarray, used: np.ndarray, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the log of the mean power between the edges, and its variance; NaN if empty."""
    place = np.ceil(edges - 1).clip(0, used.size).astype(int)
    sums = np.add.reduceat(np.pad(periodogram * used, [(0, 0), (0, 1)]), place, axis=1)[:, :-1]
    sizes = np.diff(np.r_[0, np.cumsum(used)][place])
    counts = np.where(sizes, sizes, np.nan) * effective_count[:, None]
    return np.log(sums * effective_count[:, None]) - digamma(counts), polygamma(1, counts)


def _edges(band: tuple[float, float], step: float) -> np.ndarray:
    """Return the edges of log-spaced steps over the band, and of one more beyond each end."""
    count = max(round(np.log(band[1] / band[0]) / step), 4)
    return band[0] * (band[1] / band[0]) ** (np.arange(-1, count + 2) / count)


def _cut_below(levels: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Mark the rows that a high-pass filter has cut off at the bottom of the band.

    A background never rises with frequency, so a rise that starts below the band shows a
    filter.
    """
    error = _Z_LIMIT * np.sqrt(variances[:, 1] + variances[:, 2])
    rises = np.minimum(levels[:, 2], levels[:, 3]) - levels[:, 1] > error
    # The lowest steps may each hold too few frequencies, so they are also taken together.
    weights = np.nan_to_num(1 / variances[:, 1:])
    total = weights.cumsum(axis=1)
    below = np.nan_to_num(levels[:, 1:] * weights).cumsum(axis=1) / total
    above = sliding_window_view(levels[:, 2:], 3, axis=1).min(axis=2)
    half = max(above.shape[1] // 2, 1)
    attenuated = (above - below[:, :-3] - _Z_LIMIT / np.sqrt(total[:, :-3]))[
        :, :half
    ] > _MIN_ATTENUATION
    return (rises | attenuated.any(axis=1)) & ~(levels[:, 0] > levels[:, 1])


def _cut_above(levels: np.ndarray, variances: np.ndarray, step: float) -> np.ndarray:
    """Mark the rows that a low-pass filter or a notch has cut off within the band."""
    # The running minimum ignores the peaks. Each level is first raised by its standard error.
    floor = np.fmin.accumulate((levels + np.sqrt(variances))[:, 1:], axis=1)
    falls, errors = -np.diff(floor), _Z_LIMIT * np.sqrt(variances[:, 2:] + variances[:, 1:-1])
    too_steep = (falls - errors > _MAX_LOCAL_EXPONENT * max(step, _STEP))[:, :-1].any(axis=1)
    steep_past_band = falls[:, -1] - errors[:, -1] / 2 > _MAX_BACKGROUND_EXPONENT * step
    reference = falls[:, -round(_REFERENCE_WIDTH / step) - 2 : -2].mean(axis=1)
    return too_steep | steep_past_band & (
        falls[:, -2] - reference > np.maximum(_MIN_STEEPENING * step, errors[:, -2])
    )


def _levels_off(levels: np.ndarray, variances: np.ndarray, step: float) -> np.ndarray:
    """Mark the rows that fall steeply, and are then flat over the band's top octave."""
    floor, last = np.fmin.accumulate(levels[:, 1:-1], axis=1), round(np.log(2) / step)
    if floor.shape[1] < 2 * last + 1:
        return np.zeros(len(levels), dtype=bool)
    # A peak can keep the running minimum constant, so the top octave is tested on the levels
    # themselves.
    top, octave = levels[:, -2 - last : -1], last * step
    error = _Z_LIMIT / 2 * np.sqrt(variances[:, -2] + variances[:, -2 - last])
    first = np.isfinite(floor).argmax(axis=1)
    fall = floor[np.arange(len(floor)), first] - floor[:, -1 - last]
    falling = fall > _MIN_EXPONENT_BEFORE_FLOOR * step * np.maximum(
        floor.shape[1] - 1 - last - first, last
    )
    return falling & (np.ptp(top, axis=1) + error < _MAX_FLOOR_EXPONENT * octave)


def filtered_ends(
    periodogram: np.ndarray,
    effective_count: np.ndarray,
    used: np.ndarray,
    band: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mark the rows whose ``band`` is cut off at its bottom, at its top, or ends on a floor.

    The band is in Fourier indices. ``used`` masks the frequencies that are not in a notch.
    """
    tops = []
    for step in (_STEP / 2, _STEP):  # a sharp filter shows only in the finer steps
        found = _levels(periodogram, effective_count, used, edges := _edges(band, step))
        tops.append(_cut_above(*found, np.log(edges[1] / edges[0])))
    return (
        _cut_below(*found),
        np.any(tops, axis=0),
        _levels_off(*found, np.log(edges[1] / edges[0])),
    )
