"""Broad peaks. Each takes its size, the log of its centre, and the log of its SD over that."""

from dataclasses import dataclass

import numpy as np

from .base import Factor

# A Gaussian curve falls to half its height at so many SDs.
HALF_WIDTH = np.sqrt(2 * np.log(2))
# Skirts fade with this SD in log frequency, or they could stand in for the whole background.
_REACH = 0.5


def _squared_distance(parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    centre, width = np.exp(parameters[:, 1:].T[..., None])
    return ((frequencies / centre - 1) / width) ** 2


@dataclass(frozen=True)
class Peak(Factor):
    """A Gaussian curve in log f. Its size is its height there."""

    @property
    def name(self) -> str:
        return "peak"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        return np.exp(
            parameters[:, :1] * np.exp(-_squared_distance(parameters, frequencies) / 2)
        )

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        low, high = super().bounds(n)
        return [*low, -np.inf, -np.inf], [*high, np.inf, np.inf]


@dataclass(frozen=True)
class Resonance(Peak):
    """A Lorentzian, as of a damped or bursting oscillator: a sharp top on wide skirts."""

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        lorentzian = 1 / (1 + _squared_distance(parameters, frequencies) / HALF_WIDTH**2)
        near = np.exp(-(((np.log(frequencies) - parameters[:, 1:2]) / _REACH) ** 2) / 2)
        return 1 + np.expm1(parameters[:, :1]) * lorentzian * near
