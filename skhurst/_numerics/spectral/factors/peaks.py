"""Broad peaks in a spectrum.

A peak has three parameters: its size, the log of its centre frequency, and the log of its
relative SD, which is its SD divided by its centre frequency.
"""

from dataclasses import dataclass

import numpy as np

from .base import Factor

# A Gaussian curve falls to half its height at this many SDs from its centre.
HALF_WIDTH = np.sqrt(2 * np.log(2))
# The tails of a Lorentzian are tapered by a Gaussian with this SD in log frequency. Otherwise
# they could replace the whole background.
_TAPER_SD = 0.5
# Beyond this squared distance a Gaussian is negligible, and arithmetic on such small numbers is
# slow.
_MAX_SQUARED_DISTANCE = 80


def _distance(parameters: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each frequency's distance from the centre in SDs, and 1 / (relative SD)."""
    centre, sharpness = np.exp(parameters[:, 1:2]), np.exp(-parameters[:, 2:])
    return frequencies * (sharpness / centre) - sharpness, sharpness


@dataclass(frozen=True)
class Peak(Factor):
    """A Gaussian curve added to the log spectrum. Its size is the height of that curve."""

    @property
    def name(self) -> str:
        return "peak"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        return self.shape_with_slopes(parameters, frequencies)[0]

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        distance, sharpness = _distance(parameters, frequencies)
        curve = np.exp(-np.minimum(distance * distance, _MAX_SQUARED_DISTANCE) / 2)
        logs = parameters[:, :1] * curve
        pull = logs * distance
        return np.exp(logs), np.array([curve, pull * (distance + sharpness), pull * distance])

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        low, high = super().bounds(n)
        return [*low, -np.inf, -np.inf], [*high, np.inf, np.inf]


@dataclass(frozen=True)
class Resonance(Peak):
    """A Lorentzian: the sharp peak with wide tails of a damped or bursting oscillator."""

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        distance, sharpness = _distance(parameters, frequencies)
        lorentzian = HALF_WIDTH**2 / (HALF_WIDTH**2 + distance * distance)
        away = (np.log(frequencies) - parameters[:, 1:2]) / _TAPER_SD
        curve, size = lorentzian * np.exp(-away * away / 2), np.expm1(parameters[:, :1])
        shape = 1 + size * curve
        curve /= shape
        pull = 2 / HALF_WIDTH**2 * lorentzian * distance
        by_centre = size * curve * (pull * (distance + sharpness) + away / _TAPER_SD)
        return shape, np.array([(size + 1) * curve, by_centre, size * curve * pull * distance])
