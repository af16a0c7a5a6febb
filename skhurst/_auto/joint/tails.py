"""How far a series' own steps reach, so that a heavy tail is not taken for faults."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

# A fault lies at least this many SDs out, where Gaussian data come once in 500 million points.
LEAST_FAULT = 6.0
# That holds up to this length. A distance from a running median varies this much more than a
# point.
_USUAL_LENGTH, _LONGER_BY = 20_000, 1.3
# Of the points that are called faults, the series' own tail may be expected to give this share.
FALSE_DISCOVERY_RATE = 0.02
# Steps are counted between these sizes, in SDs. Faults lie further out, and leave them alone.
_RATIO = np.sqrt(2)
_SHELLS = 3 * _RATIO ** np.array([-1, 0, 1])
# A Gaussian series fills the outer shell with this share of its steps, and seldom with twice.
_GAUSSIAN_SHARE = 2 * (ndtr(_SHELLS[2]) - ndtr(_SHELLS[1]))
# No tail is taken to fall more slowly than this from shell to shell; Cauchy's ratio is 0.71.
_SLOWEST_FALL = 0.8
# A step this small beside the usual ones is a tie.
TIE = 1e-6
# With no more steps than this beside its ties, a series has no noise, only faults.
_FEWEST_MOVES = 8
# Rare events, such as showers, are too few to show their tail, and are given an exponential one
# at least. It puts this share beyond the shells, and this share of that beyond one more.
_EXPONENTIAL_SHARE, _EXPONENTIAL_FALL = 0.006, 0.12
QUARTILE = float(ndtri(7 / 8))  # three in four |z| are smaller


def least_fault(n: int) -> float:
    """Return ``LEAST_FAULT``, raised so that chance reaches it no oftener in a long series."""
    return np.sqrt(LEAST_FAULT**2 + 2 * _LONGER_BY * np.log(max(n / _USUAL_LENGTH, 1)))


class Tail(NamedTuple):
    """A Pareto tail for the sizes of each row's steps."""

    sd: np.ndarray  # robust, and never below the resolution of the data
    beyond: np.ndarray  # how many steps it puts beyond the shells
    fall: np.ndarray  # by which that count is multiplied with each further shell

    def expected_beyond(self, rows: np.ndarray, size: np.ndarray) -> np.ndarray:
        shells = np.log(size / (_SHELLS[-1] * self.sd[rows])) / np.log(_RATIO)
        return self.beyond[rows] * self.fall[rows] ** np.maximum(shells, 0)

    def reach(self) -> np.ndarray:
        """Return the size that a lone step must have to be a fault."""
        shells = np.log(np.maximum(self.beyond / FALSE_DISCOVERY_RATE, 1)) / -np.log(self.fall)
        return self.sd * np.maximum(_SHELLS[-1] * _RATIO**shells, LEAST_FAULT)


def _mean_size(steps: np.ndarray) -> np.ndarray:
    known = ~np.isnan(steps)
    return (steps.sum(axis=1, where=known) / known.sum(axis=1))[:, None]


def tail_of(steps: np.ndarray) -> Tail:
    """Fit the tail to the sizes of steps, NaN where one is unknown."""
    ranked, rows = np.sort(steps, axis=1), np.arange(len(steps))
    known = np.count_nonzero(~np.isnan(ranked), axis=1)
    # Counts that are mostly 0 are judged by their other steps.
    ties = np.count_nonzero(ranked <= TIE * _mean_size(ranked), axis=1)
    ties *= known - ties > _FEWEST_MOVES
    sd = np.maximum(
        ranked[rows, (3 * known + ties) // 4] / QUARTILE, _RATIO * ranked[rows, ties]
    )
    beyond = [np.count_nonzero(ranked > size * sd[:, None], axis=1) for size in _SHELLS]
    excess = np.maximum(beyond[1] - beyond[2] - 2 * _GAUSSIAN_SHARE * (known - ties), 0)
    fall = np.minimum(excess / np.maximum(beyond[0] - beyond[1], 1), _SLOWEST_FALL)
    rare, expected = 2 * ties > known, excess * fall / (1 - fall)
    expected = np.maximum(expected, rare * _EXPONENTIAL_SHARE * (known - ties))
    return Tail(sd, expected, np.maximum(fall, rare * _EXPONENTIAL_FALL))


def lasting_steps(values: np.ndarray) -> np.ndarray:
    """Return the sizes of the steps, less what the steps on either side take back.

    However heavy the tail of a white noise is, it makes no shift.
    """
    steps = np.abs(np.diff(values))
    across = np.abs(values[:, 3:] - values[:, :-3]) + _mean_size(steps)
    steps[:, 1:-1] = np.minimum(steps[:, 1:-1], across)
    return steps
