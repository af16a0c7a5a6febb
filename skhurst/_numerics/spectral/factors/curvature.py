"""A slight bend towards the highest frequencies, as from aliasing or a sensor's blur."""

from dataclasses import dataclass

import numpy as np

from .base import Factor


@dataclass(frozen=True)
class Curvature(Factor):
    """exp(bλ²)."""

    @property
    def name(self) -> str:
        return "curvature"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        return np.exp(parameters * frequencies**2)
