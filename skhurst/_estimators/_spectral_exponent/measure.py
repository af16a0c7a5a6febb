"""Measure the spectra that ``SpectralExponent`` fits, and pool them over epochs."""

from typing import NamedTuple

import numpy as np

from ..._base.rows import Rows
from .strong_lines import periodogram_without_lines

# Single missing points are interpolated if they are at most this share of the series.
_MOST_INTERPOLATED = 0.01


def remaining_gaps(missing: np.ndarray) -> np.ndarray:
    """Return the mask of gaps without its isolated points, if there are few of those.

    The isolated points then keep their interpolated values.
    """
    single = missing & ~np.roll(missing, 1, axis=1) & ~np.roll(missing, -1, axis=1)
    return missing & ~(single & (single.mean(axis=1, keepdims=True) <= _MOST_INTERPOLATED))


class Spectra(NamedTuple):
    """What the fit needs of each series or pool of epochs, in multiples of ``unit``."""

    periodogram: np.ndarray
    # The number of independent values that one periodogram value is equivalent to.
    effective_count: np.ndarray
    unit: np.ndarray
    variances: np.ndarray  # the variance of the values, and that of their steps

    @classmethod
    def of(cls, rows: Rows, length: int) -> "Spectra":
        periodogram, effective_count = periodogram_without_lines(
            rows.values, length, rows.missing
        )
        steps = rows.increments.unit / rows.unit
        variances = np.column_stack([rows.sum_of_squares / rows.n, steps**2])
        return cls(periodogram, effective_count, rows.unit, variances)

    def pooled(self, n_epochs: int) -> "Spectra":
        """Average over the epochs, which vary slowest along the rows.

        Epochs with NaN are left out.
        """
        power, effective_count, unit, variances = (
            np.nan_to_num(part).reshape(n_epochs, -1, *part.shape[1:]) for part in self
        )
        weights = (
            effective_count * (unit / unit.max(axis=0)) ** 2 / effective_count.sum(axis=0)
        )[..., None]
        # An epoch with a large variance dominates the mean, which lowers the effective number
        # of epochs.
        step_variance = (weights * variances)[..., 1]
        effective_count = step_variance.sum(axis=0) ** 2 / np.nansum(
            step_variance**2 / effective_count, axis=0
        )
        means = (np.sum(weights * part, axis=0) for part in (power, variances))
        return Spectra(next(means), effective_count, unit.max(axis=0), next(means))
