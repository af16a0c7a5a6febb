"""Detect more equal consecutive values than counts or binary data have by chance."""

import numpy as np

# A run of equal values counts as flat only if it has at least this many points.
_SHORTEST_FLAT_RUN = 20
# A flat run must also cover at least this share of the series.
_MIN_FLAT_SHARE = 0.05
# Independent draws from the series' own values must give such a run with a probability below
# this.
_FLAT_RUN_PVALUE = 1e-6
# Two neighbours count as tied if their step is under this share of the mean step. A tolerance
# is needed because removing a trend or a season makes tied values differ slightly.
_TIE_TOLERANCE = 0.01


def _repeats(values: np.ndarray, holes: np.ndarray) -> np.ndarray:
    return np.count_nonzero((values[:, 1:] == values[:, :-1]) & ~holes[:, 1:], axis=1)


def excess_repeats(values: np.ndarray, holes: np.ndarray, share: float) -> np.ndarray:
    """Mark the rows in which Cohen's κ between each value and the next exceeds ``share``."""
    repeated = _repeats(values, holes) / (values.shape[1] - np.count_nonzero(holes, axis=1))
    marked = repeated > share
    for row in np.flatnonzero(marked):
        counts = np.unique(values[row, ~holes[row]], return_counts=True)[1]
        chance = np.sum((counts / counts.sum()) ** 2)
        marked[row] = repeated[row] - chance > share * (1 - chance)
    return marked


def longest_flat_run(values: np.ndarray) -> tuple[int, int]:
    """Return where the longest run of equal values in a series starts, and its length."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1], True])
    longest = np.diff(starts).argmax()
    return int(starts[longest]), int(starts[longest + 1] - starts[longest])


def has_flat_run(values: np.ndarray, holes: np.ndarray) -> np.ndarray:
    n = values.shape[1]
    least = max(_SHORTEST_FLAT_RUN, _MIN_FLAT_SHARE * n)
    marked = _repeats(values, holes) + 1 >= least
    for row in np.flatnonzero(marked):
        series = np.where(holes[row], np.nan, values[row])
        start, length = longest_flat_run(series)
        elsewhere = (np.count_nonzero(series == series[start]) - length) / max(n - length, 1)
        marked[row] = length >= least and n * elsewhere**length < _FLAT_RUN_PVALUE
    return marked


def share_of_ties(noise: np.ndarray) -> np.ndarray:
    steps = np.abs(np.diff(noise))
    return np.mean(steps < _TIE_TOLERANCE * steps.mean(axis=1, keepdims=True), axis=1)


def has_rare_events(noise: np.ndarray) -> np.ndarray:
    """Mark the rows in which most values repeat the one before, as sparse counts do."""
    return share_of_ties(noise) > 0.5
