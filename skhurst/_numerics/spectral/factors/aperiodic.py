"""The aperiodic background of EEG and LFP spectra, as Donoghue et al. (2020) write it."""

from dataclasses import dataclass

import numpy as np

from .base import Factor


@dataclass(frozen=True)
class Aperiodic(Factor):
    """1 / (k^β + λ^β). The parameters are β and, if it has a knee, log k."""

    has_knee: bool = False

    @property
    def name(self) -> str:
        return "aperiodic"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        beta = parameters[:, :1]
        plateau = np.exp(beta * parameters[:, 1:]) if self.has_knee else 0
        return 1 / (plateau + np.exp(beta * np.log(frequencies)))

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        shape, logs = self.shape(parameters, frequencies), np.log(frequencies)
        if not self.has_knee:
            return shape, np.broadcast_to(-logs, (1, *shape.shape))
        beta, knee = parameters[:, :1], parameters[:, 1:]
        flatness = np.exp(beta * knee) * shape  # k^β as a share of k^β + λ^β
        return shape, np.array([flatness * (logs - knee) - logs, -beta * flatness])

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        low, high = super().bounds(n)
        return low + [-np.inf] * self.has_knee, high + [np.inf] * self.has_knee
