"""Measurement noise."""

from dataclasses import dataclass

import numpy as np

from ..densities import difference_gain
from .base import Factor, log_prior_at

_LARGEST_LOG_POWER = 16.0
_LOG_POWERS = np.arange(-2.5, 10)


@dataclass(frozen=True)
class WhiteNoise(Factor):
    """A constant r added to the spectrum. The parameter is log(1 + r).

    The prior is on the frequency at which the power law and the noise have equal power.
    """

    differences: int = 0  # how often the series was differenced after the noise was added

    adds = True

    @property
    def name(self) -> str:
        return "noise"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        return self.shape_with_slopes(parameters, frequencies)[0]

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        gain = difference_gain(frequencies) ** self.differences
        shape = np.expm1(parameters) * gain
        return shape, (shape + gain)[None]

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        return [0], [_LARGEST_LOG_POWER]

    def starts(self, n: int) -> list[np.ndarray]:
        return [np.geomspace(0.1, 12, 14)]

    def cell_edges(self, n: int) -> np.ndarray:
        return np.log1p(np.exp(_LOG_POWERS))

    def log_prior(self, parameters: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        crossover = np.expm1(parameters[:, 0]) ** (-1 / np.abs(2 * alpha - 1))
        return log_prior_at(self.prior, crossover)

    def report(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        return {"white": np.expm1(parameters)}
