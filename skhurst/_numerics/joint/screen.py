"""The cheap check that spares a clean series the search."""

import numpy as np

from ..bins import Bins, bins_for, polynomials
from ..cache import cached
from .cycles import cycle_penalty
from .levels import TERM_PENALTY, shift_penalty, step_overlaps
from .reading import Reading, Residual
from .rivals import EXTRA

# A term inflates the spectrum that judges it, so this share of its penalty is enough.
_SHARE = 0.75
# In a series shorter than this, shifts can hide whole in a spectrum near 1/f.
SHIFTS_SHOW = 512


def _highest_power(dft: np.ndarray) -> np.ndarray:
    return np.abs(dft).max(axis=1) ** 2


@cached
def _near_the_ends(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return 0 and a few small lags, with the binned product of two steps so far apart."""
    bins, lags = bins_for(n), np.array([0, 2, 3, 5, 8, 13, 21, 34, 55])
    lags, step = lags[lags < n / 2], 1 / bins.differencing
    later = (step * (1 - bins.differencing) ** lag for lag in lags)
    return lags, np.column_stack([bins.cross(step, shifted) for shifted in later])


def needs_search(
    bins: Bins, values: np.ndarray, reading: Reading, residual: Residual
) -> np.ndarray:
    """Mark the rows that no plain model explains, or in which some term stands out."""
    whitened, root = residual
    # A cycle may lie on a Fourier frequency or between two.
    peak = np.maximum(_highest_power(whitened), _highest_power(np.diff(whitened)) / 2)
    alternating = values[:, ::2].sum(axis=1) - values[:, 1::2].sum(axis=1)  # a period of 2
    peak = np.maximum(peak, (alternating * root[:, -1]) ** 2 / (2 * bins.n))
    pull, parabola, weights = whitened * root, polynomials(bins.n)[1][1], 1 / reading.spectrum
    curve = (pull @ parabola.conj().astype(pull.dtype)).real.astype(float) ** 2
    curve /= weights @ bins.cross(parabola, parabola)
    overlaps = step_overlaps(bins, pull)
    shift = np.maximum(overlaps.max(axis=1), -overlaps.min(axis=1)).astype(float) ** 2
    # Near either end a shift is much like the line, so less of it counts for more.
    near, likeness = _near_the_ends(bins.n)
    likeness = weights @ likeness
    edges = np.square([overlaps[:, near[1:]], overlaps[:, -near[1:]]], dtype=float).max(0)
    shift = np.maximum(
        shift, np.max(edges / (1 - (likeness[:, 1:] / likeness[:, :1]) ** 2), axis=1)
    )
    shift *= bins.n / (4 * likeness[:, 0])
    return (
        EXTRA[reading.rival]
        | reading.may_bend
        | (bins.n < SHIFTS_SHOW) & (np.abs(reading.alpha - 1.05) < 0.3)
        | (peak > cycle_penalty(bins.n))
        | (curve > _SHARE * TERM_PENALTY)
        | (shift > _SHARE * shift_penalty(bins, weights))
    )
