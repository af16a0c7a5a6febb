"""Departures of a spectrum from its power law at short scales, as Gaussian processes in log λ.

The *onset* of a departure is the period below which it acts.
"""

from typing import NamedTuple

import numpy as np

# The shortest onset, in points. The others are 8, 16 and so on.
_SHORTEST_ONSET = 4
# An onset is at most this share of the length of the series.
_LONGEST_SHARE = 1 / 8
# The prior is stated for this length. A shorter series has fewer onsets, and so fewer
# departures. In a longer series a departure is easy to detect, so its prior probability falls
# as 1/n. That keeps departures from widening the interval of a long series that has none.
_USUAL_LENGTH = 1024
# In a longer series the onsets extend only to this times √n, so that α is not estimated from
# the few lowest octaves alone.
_ONSET_OVER_ROOT_N = 2
# The probability of an onset grows as this power of its period, since a departure at long
# scales is the hardest to detect and changes α most.
_ONSET_POWER = 0.3
# The steps of the random walk in ``Smooth`` are this far apart in log λ.
_STEP = 0.17


class Smooth(NamedTuple):
    """At the onset the slope of log f jumps, and then it wanders as a random walk in log λ."""

    share: float  # the share of the prior probability of a departure that this shape has
    jump: float  # the SD of the jump
    wander: float  # the SD of the walk, over a unit of log λ
    ripple: float  # the SD of log f from band to band, at all scales
    softness: float = 0.3  # each change of slope is spread over this much of log λ

    def covariance(self, log_frequencies: np.ndarray, onset: float) -> np.ndarray:
        knees = np.arange(np.log(2 * np.pi / onset), np.log(np.pi), _STEP)
        ramps = self.softness * np.logaddexp(
            0, (log_frequencies[:, None] - knees) / self.softness
        )
        variances = np.full(knees.size, _STEP * self.wander**2)
        variances[0] += self.jump**2
        return (ramps * variances) @ ramps.T + self.ripple**2 * np.eye(len(ramps))


class Abrupt(NamedTuple):
    """A departure like that of a filter: log f bends as λ² up to the onset's frequency.

    At higher frequencies, log f may take a different value in each band.
    """

    share: float
    bend: float  # the SD of log f at the onset
    # The SD of log f in each band above the onset's frequency, and also the SD of the level
    # that these bands share.
    beyond: float
    # A factor on the onset. It gives onsets between the powers of two, because an abrupt
    # departure fits only if its onset is nearly right.
    stretch: float

    def covariance(self, log_frequencies: np.ndarray, onset: float) -> np.ndarray:
        relative = np.exp(log_frequencies) * onset * self.stretch / (2 * np.pi)
        bend, beyond = self.bend * np.minimum(relative, 1) ** 2, self.beyond * (relative > 1)
        return np.outer(bend, bend) + np.outer(beyond, beyond) + np.diag(beyond**2)


SHAPES = (
    Smooth(0.2, jump=1, wander=0, ripple=0, softness=0.5),
    Smooth(0.2, jump=0.3, wander=0.5, ripple=0.07),
    Smooth(0.2, jump=1.3, wander=2, ripple=0.07),
    Smooth(0.2, jump=0.6, wander=1, ripple=0.2),
    Smooth(0.1, jump=0.6, wander=1, ripple=0.6),
    Abrupt(0.05, bend=0.7, beyond=3, stretch=1),
    Abrupt(0.05, bend=0.7, beyond=3, stretch=2**0.5),
)


class Departures(NamedTuple):
    covariances: np.ndarray  # (departures, bands, bands)
    onsets: np.ndarray  # periods, in points
    probabilities: np.ndarray


def _onsets(n: int) -> np.ndarray:
    longest = max(_LONGEST_SHARE * min(n, _USUAL_LENGTH), _SHORTEST_ONSET)
    if n > _USUAL_LENGTH:
        longest = max(longest, _ONSET_OVER_ROOT_N * n**0.5)
    return _SHORTEST_ONSET * 2 ** np.arange(1 + int(np.log2(longest / _SHORTEST_ONSET)))


def departures(log_frequencies: np.ndarray, n: int) -> Departures:
    """Return every departure that a series of n points may have, at these frequencies."""
    onsets = _onsets(n)
    weights = onsets**_ONSET_POWER / np.sum(_onsets(_USUAL_LENGTH) ** _ONSET_POWER)
    weights *= min(_USUAL_LENGTH / n, 1)
    return Departures(
        np.array([shape.covariance(log_frequencies, at) for shape in SHAPES for at in onsets]),
        np.concatenate([onsets * getattr(shape, "stretch", 1) for shape in SHAPES]),
        np.concatenate([shape.share * weights for shape in SHAPES]),
    )
