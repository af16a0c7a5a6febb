"""Estimate the tail of a series' steps, so that a heavy tail is not mistaken for faults.

A *fault* is an outlier or a level shift.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

# A fault is at least this many SDs in size. Gaussian data reach that once in 500 million
# points.
LEAST_FAULT = 6.0
# ``LEAST_FAULT`` applies up to this length, and is raised for longer series.
_USUAL_LENGTH = 20_000
# The distance of a point from a running median has this many times the variance of the point.
_VARIANCE_RATIO = 1.3
# Of the points that are called faults, this share may be expected to come from the series' own
# tail.
FALSE_DISCOVERY_RATE = 0.02
# Steps are counted by their absolute size in intervals called *shells*. The upper edge of a
# shell is this many times its lower edge.
_SHELL_RATIO = np.sqrt(2)
# The edges of the two shells, in SDs. Faults are larger, so they do not affect the counts.
_SHELL_EDGES = 3 * _SHELL_RATIO ** np.array([-1, 0, 1])
# A Gaussian series has this share of its steps in the outer shell, and seldom twice as many.
_GAUSSIAN_SHARE = 2 * (ndtr(_SHELL_EDGES[2]) - ndtr(_SHELL_EDGES[1]))
# The ratio of the counts in successive shells is capped at this. For a Cauchy tail it is 0.71.
_SLOWEST_FALL = 0.8
# A step below this share of the mean size of a step counts as a tie.
TIE = 1e-6
# A series with no more steps than this, other than ties, has only faults and no noise.
_FEWEST_MOVES = 8
# A series of rare events, such as showers, has too few of them to estimate their tail, so the
# tail is taken to be at least exponential. An exponential tail has this share of the steps
# beyond the shells.
_EXPONENTIAL_SHARE = 0.006
# An exponential tail's count of steps falls by this factor over one more shell.
_EXPONENTIAL_FALL = 0.12
QUARTILE = float(ndtri(7 / 8))  # the upper quartile of |z|, for a standard normal z


def least_fault(n: int) -> float:
    """Return ``LEAST_FAULT``, raised so that a long series has no more false alarms."""
    return np.sqrt(LEAST_FAULT**2 + 2 * _VARIANCE_RATIO * np.log(max(n / _USUAL_LENGTH, 1)))


class Tail(NamedTuple):
    """A Pareto tail for the sizes of each row's steps."""

    sd: np.ndarray  # a robust SD of the steps, never below the resolution of the data
    beyond: np.ndarray  # the expected number of steps beyond the shells
    fall: np.ndarray  # the factor by which ``beyond`` falls with each further shell

    def expected_beyond(self, rows: np.ndarray, size: np.ndarray) -> np.ndarray:
        shells = np.log(size / (_SHELL_EDGES[-1] * self.sd[rows])) / np.log(_SHELL_RATIO)
        return self.beyond[rows] * self.fall[rows] ** np.maximum(shells, 0)

    def fault_threshold(self) -> np.ndarray:
        """Return the size that a single step must have to count as a fault."""
        shells = np.log(np.maximum(self.beyond / FALSE_DISCOVERY_RATE, 1)) / -np.log(self.fall)
        return self.sd * np.maximum(_SHELL_EDGES[-1] * _SHELL_RATIO**shells, LEAST_FAULT)


def _mean_size(steps: np.ndarray) -> np.ndarray:
    known = ~np.isnan(steps)
    return (steps.sum(axis=1, where=known) / known.sum(axis=1))[:, None]


def tail_of(steps: np.ndarray) -> Tail:
    """Fit the tail to the absolute sizes of the steps. An unknown step is given as NaN."""
    ranked, rows = np.sort(steps, axis=1), np.arange(len(steps))
    known = np.count_nonzero(~np.isnan(ranked), axis=1)
    # For counts that are mostly 0, the scale comes from the steps that are not ties.
    ties = np.count_nonzero(ranked <= TIE * _mean_size(ranked), axis=1)
    ties *= known - ties > _FEWEST_MOVES
    sd = np.maximum(
        ranked[rows, (3 * known + ties) // 4] / QUARTILE, _SHELL_RATIO * ranked[rows, ties]
    )
    beyond = [np.count_nonzero(ranked > size * sd[:, None], axis=1) for size in _SHELL_EDGES]
    excess = np.maximum(beyond[1] - beyond[2] - 2 * _GAUSSIAN_SHARE * (known - ties), 0)
    fall = np.minimum(excess / np.maximum(beyond[0] - beyond[1], 1), _SLOWEST_FALL)
    rare, expected = 2 * ties > known, excess * fall / (1 - fall)
    expected = np.maximum(expected, rare * _EXPONENTIAL_SHARE * (known - ties))
    return Tail(sd, expected, np.maximum(fall, rare * _EXPONENTIAL_FALL))


def lasting_steps(values: np.ndarray) -> np.ndarray:
    """Return the size of each step, reduced if the steps on either side reverse it.

    So a white noise does not seem to have shifts, however heavy its tail is.
    """
    steps = np.abs(np.diff(values))
    across = np.abs(values[:, 3:] - values[:, :-3]) + _mean_size(steps)
    steps[:, 1:-1] = np.minimum(steps[:, 1:-1], across)
    return steps
