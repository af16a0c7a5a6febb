"""A smooth change from one exponent to another."""

from dataclasses import dataclass

import numpy as np

from .base import Factor

# With fewer frequencies below it, a knee would leave α to the chance of the last octave.
_FEWEST_BELOW = 12
# Above this frequency a knee is only a bend at the end, which the AR and MA factors make.
_HIGHEST = 1.0


@dataclass(frozen=True)
class Knee(Factor):
    """(1 + (λ/k)²)^-Δ, which raises α by Δ above the frequency k. It takes Δ and log k."""

    @property
    def name(self) -> str:
        return "knee"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        change, log_knee = parameters.T[..., None]
        return np.exp(-change * np.log1p(frequencies**2 * np.exp(-2 * log_knee)))

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        low, high = super().bounds(n)
        lowest = min(2 * np.pi * _FEWEST_BELOW / n, _HIGHEST / 2)
        return [*low, np.log(lowest)], [*high, np.log(_HIGHEST)]
