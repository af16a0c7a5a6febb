"""Broad peaks. Each takes its size, the log of its centre, and the log of its SD over that."""

from dataclasses import dataclass

import numpy as np

from .base import Factor

# A Gaussian curve falls to half its height at so many SDs.
HALF_WIDTH = np.sqrt(2 * np.log(2))
# Skirts fade with this SD in log frequency, or they could stand in for the whole background.
_REACH = 0.5
# Past this squared distance a Gaussian is nil, and numbers that small are slow to compute with.
_FAR = 80


def _distance(parameters: np.ndarray, frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how many SDs each frequency lies from the centre, and one over the relative SD."""
    centre, sharpness = np.exp(parameters[:, 1:2]), np.exp(-parameters[:, 2:])
    return frequencies * (sharpness / centre) - sharpness, sharpness


@dataclass(frozen=True)
class Peak(Factor):
    """A Gaussian curve in log f. Its size is its height there."""

    @property
    def name(self) -> str:
        return "peak"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        return self.shape_with_slopes(parameters, frequencies)[0]

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        distance, sharpness = _distance(parameters, frequencies)
        curve = np.exp(-np.minimum(distance * distance, _FAR) / 2)
        logs = parameters[:, :1] * curve
        pull = logs * distance
        return np.exp(logs), np.array([curve, pull * (distance + sharpness), pull * distance])

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        low, high = super().bounds(n)
        return [*low, -np.inf, -np.inf], [*high, np.inf, np.inf]


@dataclass(frozen=True)
class Resonance(Peak):
    """A Lorentzian, as of a damped or bursting oscillator: a sharp top on wide skirts."""

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        distance, sharpness = _distance(parameters, frequencies)
        lorentzian = HALF_WIDTH**2 / (HALF_WIDTH**2 + distance * distance)
        away = (np.log(frequencies) - parameters[:, 1:2]) / _REACH
        curve, size = lorentzian * np.exp(-away * away / 2), np.expm1(parameters[:, :1])
        shape = 1 + size * curve
        curve /= shape
        pull = 2 / HALF_WIDTH**2 * lorentzian * distance
        by_centre = size * curve * (pull * (distance + sharpness) + away / _REACH)
        return shape, np.array([(size + 1) * curve, by_centre, size * curve * pull * distance])
