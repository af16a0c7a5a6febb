"""Fractional differences, and the exact local Whittle likelihood that rests on them."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from .exact.toeplitz import embedding_size
from .spectral.local_whittle import fit_power_law
from .windows import sum_of_squares

LARGEST_ORDER = 5.0
# The spacing in d of the grid on which the search starts.
_GRID_STEP = 0.1
# The step in d of the finite differences in Newton's method.
_DERIVATIVE_STEP = 5e-4
# Newton's method stops once its step in d is no larger than this.
_STEP_TOLERANCE = 1e-3
_MAX_NEWTON_STEPS = 60
# The grid of the two-step estimator extends this many grid steps to either side of the first
# estimate. With 85 frequencies or more, that is over 3 of its asymptotic standard errors.
_GRID_HALF_WIDTH = 2
# A value that is smaller than a later one by this factor would lose six digits in the FFT.
_MIN_RELATIVE_SIZE = 1e-6

# An objective takes values of d and the indices of their rows, and returns the cost of each.
Objective = Callable[[np.ndarray, np.ndarray], np.ndarray]


def _transfer(d: np.ndarray | float, n: int) -> np.ndarray:
    """Return the FFT of the first n coefficients of (1 - B)^d, for each d."""
    lags = np.arange(1.0, n)
    ratios = np.ones((np.size(d), n))
    np.subtract(1, np.reshape(d + 1, (-1, 1)) / lags, out=ratios[:, 1:])
    return fft.rfft(np.cumprod(ratios, axis=1), embedding_size(n))


def _convolve(values: np.ndarray, d: float) -> np.ndarray:
    n = values.shape[1]
    result = fft.irfft(fft.rfft(values, embedding_size(n)) * _transfer(d, n))[:, :n]
    # The FFT spreads the rounding error of a huge value to earlier points, so those points are
    # filtered separately.
    running_max = np.maximum.accumulate(np.abs(values), axis=1)
    too_small = (running_max > 0) & (running_max < _MIN_RELATIVE_SIZE * running_max[:, -1:])
    for row in np.flatnonzero(too_small.any(axis=1)):
        stop = n - too_small[row, ::-1].argmax()
        result[row, :stop] = _convolve(values[[row], :stop], d)
    return np.where(running_max > 0, result, 0)


def fractional_difference(values: np.ndarray, d: float) -> np.ndarray:
    """Apply (1 - B)^d to each row.

    Values before the first point, and values that are not finite, are taken as zero.
    """
    values, whole = np.where(np.isfinite(values), values, 0), round(d)
    # The integer part of d is applied exactly, by differences or sums. The coefficients of the
    # filter that is left for the FFT then do not span a wide range.
    for _ in range(max(whole, 0)):
        values = np.diff(values, prepend=0)
    if d != whole:
        values = _convolve(values, d - whole)
    for _ in range(max(-whole, 0)):
        values = np.cumsum(values, axis=1)
    return values


def weight_of_mean(d: np.ndarray) -> np.ndarray:
    """Return Shimotsu's weight of the sample mean in the estimate of a series' level.

    The first point of the series gets the remaining weight.
    """
    return (1 + np.cos(4 * np.pi * np.clip(d - 0.5, 0, 0.25))) / 2


def _objective(values: np.ndarray, m: int, weighted: bool) -> Objective:
    n = values.shape[1]
    spectra, ones = (fft.rfft(x, embedding_size(n)) for x in (values, np.ones(n)))
    mean_log = np.log(2 * np.pi / n * np.arange(1, m + 1)).mean()

    def cost(d: np.ndarray, rows: np.ndarray) -> np.ndarray:
        levelled = spectra[rows]
        if weighted and d.max() > 0.5:
            levelled -= ((1 - weight_of_mean(d)) * values[rows, 0])[:, None] * ones
        distinct, which = np.unique(d, return_inverse=True)
        levelled *= _transfer(distinct, n)[which]
        low = fft.rfft(fft.irfft(levelled, overwrite_x=True)[:, :n])[:, 1 : m + 1]
        return np.log(sum_of_squares(low.view(float))) - 2 * d * mean_log

    return cost


def _minimise(cost: Objective, grids: np.ndarray) -> np.ndarray:
    """Start each row from the best point of its grid, and go downhill by Newton's method."""
    rows = np.arange(len(grids))
    costs = np.column_stack([cost(d, rows) for d in grids.T])
    best = np.nan_to_num(costs, nan=np.inf).argmin(axis=1)
    inner = np.clip(best, 1, grids.shape[1] - 2)
    below, middle, above = (costs[rows, inner + k] for k in (-1, 0, 1))
    vertex = np.nan_to_num((below - above) / (below - 2 * middle + above) / 2) * (best == inner)
    d = grids[rows, best] + (grids[:, 1] - grids[:, 0]) * vertex
    for _ in range(_MAX_NEWTON_STEPS):
        below, middle, above = (cost(d[rows] + k * _DERIVATIVE_STEP, rows) for k in (-1, 0, 1))
        step = (
            _DERIVATIVE_STEP
            * (below - above)
            / np.maximum(below - 2 * middle + above, 1e-12)
            / 2
        )
        d[rows] += np.clip(step, -_GRID_STEP / 2, _GRID_STEP / 2)
        if not (
            rows := rows[(np.abs(step) > _STEP_TOLERANCE) & (np.abs(d[rows]) < LARGEST_ORDER)]
        ).size:
            break
    return d


def _tapered_estimate(values: np.ndarray, m: int) -> np.ndarray:
    """Return Hurvich and Chen's d: local Whittle on the differences, with a complex taper."""
    n = values.shape[1] - 1
    dft = fft.fft(np.diff(values))[:, 1 : m + 2]
    tapered = dft[:, :-1] - np.exp(-1j * np.pi / n) * dft[:, 1:]
    return 1 + fit_power_law(np.abs(tapered) ** 2, np.log(np.arange(1, m + 1) + 0.5))


def exact_local_whittle(centred: np.ndarray, m: int, two_step: bool) -> np.ndarray:
    """Return d for each row of mean 0, from its lowest m frequencies."""
    if two_step:
        first = np.rint(np.nan_to_num(_tapered_estimate(centred, m)) / _GRID_STEP)
        grids = _GRID_STEP * (
            first[:, None] + np.arange(-_GRID_HALF_WIDTH, _GRID_HALF_WIDTH + 1)
        )
    else:
        grids = np.tile(np.arange(-1, 2.5, 2 * _GRID_STEP), (len(centred), 1))
    return _minimise(_objective(centred, m, two_step), grids)
