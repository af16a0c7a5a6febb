"""The reading with no long memory at all: an AR(1) under white noise."""

import numpy as np

from ..bins import Bins, bins_for
from ..cache import cached
from ..windows import row_dot
from .rivals import line_power

# An AR(1) that forgets its past fewer times than this within the series is like a path.
FEW_RELAXATIONS = 30
_NODES = 20


@cached
def _inverses(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return 1/f on a grid of φ and noise, with a geometric mean of 1; and the line's power."""
    bins = bins_for(n)
    phi = 1 - np.geomspace(0.5, min(FEW_RELAXATIONS / n, 0.5), _NODES)[:, None, None]
    # The noise runs from nothing to the height of the AR term at the lowest frequencies.
    noise = (1 - phi) ** np.linspace(0, -2, _NODES)[:, None] - 1
    logs = np.log(1 / (1 + phi**2 - 2 * phi * np.cos(bins.frequencies)) + noise)
    logs = logs.reshape(-1, bins.counts.size).T
    inverse = np.exp(bins.counts @ logs / bins.size - logs)
    return inverse, line_power(n) @ inverse


def short_memory_lead(
    bins: Bins, power: np.ndarray, cross: np.ndarray, spectrum: np.ndarray
) -> np.ndarray:
    """Return by how much that reading's cost is below that of a fitted ``spectrum``."""
    inverse, line = _inverses(bins.n)
    least = np.min(power @ inverse - (cross @ inverse) ** 2 / line, axis=1)
    return row_dot(np.log(spectrum), bins.counts) - bins.size * np.log(least / bins.size)
