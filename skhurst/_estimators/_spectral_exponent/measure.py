"""Measure the spectra that ``SpectralExponent`` fits, and pool them over epochs."""

from typing import NamedTuple

import numpy as np

from ..._base.rows import Rows
from .strong_lines import periodogram_without_lines

# Single missing points are interpolated if they are at most this share of the series.
_MOST_INTERPOLATED = 0.01


def remaining_gaps(missing: np.ndarray) -> np.ndarray:
    """Return the gaps, but for a few single points, which keep their interpolated values."""
    single = missing & ~np.roll(missing, 1, axis=1) & ~np.roll(missing, -1, axis=1)
    return missing & ~(single & (single.mean(axis=1, keepdims=True) <= _MOST_INTERPOLATED))


class Spectra(NamedTuple):
    """What the fit needs of each series or pool of epochs, in multiples of ``unit``."""

    periodogram: np.ndarray
    worth: np.ndarray  # how many independent values each of its own stands for
    unit: np.ndarray
    variances: np.ndarray  # of the values, and of their steps

    @classmethod
    def of(cls, rows: Rows, length: int) -> "Spectra":
        periodogram, worth = periodogram_without_lines(rows.values, length, rows.missing)
        steps = rows.increments.unit / rows.unit
        variances = np.column_stack([rows.sum_of_squares / rows.n, steps**2])
        return cls(periodogram, worth, rows.unit, variances)

    def pooled(self, n_epochs: int) -> "Spectra":
        """Average over the epochs, which are the slowest axis; those with NaN are left out."""
        power, worth, unit, variances = (
            np.nan_to_num(part).reshape(n_epochs, -1, *part.shape[1:]) for part in self
        )
        weights = (worth * (unit / unit.max(axis=0)) ** 2 / worth.sum(axis=0))[..., None]
        # A loud epoch drowns the others, so the mean is worth fewer of them.
        loudness = (weights * variances)[..., 1]
        worth = loudness.sum(axis=0) ** 2 / np.nansum(loudness**2 / worth, axis=0)
        means = (np.sum(weights * part, axis=0) for part in (power, variances))
        return Spectra(next(means), worth, unit.max(axis=0), next(means))
