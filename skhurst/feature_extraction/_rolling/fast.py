"""Compute many overlapping windows at once, for an estimator that has a fast way to do so."""

from typing import Any

import numpy as np

# The arrays for this many windows stay in the processor's cache.
_WINDOWS_PER_PASS = 2**13
# The fast computation saves time only if there are at least this many windows.
FEWEST_WINDOWS = 128
# Each point must also be in at least this many of the windows, on average.
_MIN_OVERLAP = 8


def roll_fast(
    worker: Any, series: np.ndarray, starts: np.ndarray, size: int, name: str, out: np.ndarray
) -> np.ndarray:
    """Write each window's result into ``out``, at the window's last point.

    Return the starts of the windows that must still be estimated one by one. Those are the
    windows that the fast computation could not handle, and a few more that cover the series, so
    that its warnings are still issued.
    """
    if not starts.size:
        return starts
    remaining, per_pass = [], max(_WINDOWS_PER_PASS, 4 * size)
    edges = starts.searchsorted(np.arange(starts[0] + per_pass, starts[-1] + 1, per_pass))
    for pass_starts in np.split(starts, edges):
        if pass_starts.size >= FEWEST_WINDOWS:
            stretch = series[pass_starts[0] : pass_starts[-1] + size]
            overlap_enough = pass_starts.size * size >= _MIN_OVERLAP * stretch.size
            if overlap_enough and (found := worker._rolled(stretch, size, name)) is not None:
                out[pass_starts + size - 1] = found = found[pass_starts - pass_starts[0]]
                needed = ~np.isfinite(found.reshape(pass_starts.size, -1)).all(axis=1)
                needed[:: max(pass_starts.size * size // stretch.size, 1)] = needed[-1] = True
                pass_starts = pass_starts[needed]
        remaining.append(pass_starts)
    return np.concatenate(remaining)
