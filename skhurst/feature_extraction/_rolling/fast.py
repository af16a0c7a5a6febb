"""Let an estimator that can do so take all the windows of a stretch at once."""

from typing import Any

import numpy as np

# The arrays for so many windows stay in the processor's cache.
_WINDOWS_PER_PASS = 2**13
# It pays for so many windows at least, if each point lies in this many of them.
FEWEST_WINDOWS, _LEAST_OVERLAP = 128, 8


def roll_fast(
    worker: Any, series: np.ndarray, starts: np.ndarray, size: int, name: str, out: np.ndarray
) -> np.ndarray:
    """Put results into ``out``, at the windows' last points. Return the starts that are left.

    Those are the windows that the estimator could not take, and a few more that cover the
    series, from which the warnings come.
    """
    if not starts.size:
        return starts
    left, per_pass = [], max(_WINDOWS_PER_PASS, 4 * size)
    edges = starts.searchsorted(np.arange(starts[0] + per_pass, starts[-1] + 1, per_pass))
    for some in np.split(starts, edges):
        if some.size >= FEWEST_WINDOWS:
            stretch = series[some[0] : some[-1] + size]
            pays = some.size * size >= _LEAST_OVERLAP * stretch.size
            if pays and (found := worker._rolled(stretch, size, name)) is not None:
                out[some + size - 1] = found = found[some - some[0]]
                needed = ~np.isfinite(found.reshape(some.size, -1)).all(axis=1)
                needed[:: max(some.size * size // stretch.size, 1)] = needed[-1] = True
                some = some[needed]
        left.append(some)
    return np.concatenate(left)
