"""A smooth change from one exponent to another."""

from dataclasses import dataclass

import numpy as np

from .base import Factor

# With fewer Fourier frequencies than this below a knee, α would depend on the sampling noise of
# the lowest octave.
FEWEST_BELOW = 12
# Above this frequency a knee only bends the end of the spectrum, which the AR and MA factors
# already do.
_HIGHEST = 1.0


@dataclass(frozen=True)
class Knee(Factor):
    """(1 + (λ/k)^s)^(-2Δ/s), which raises α by Δ above the frequency k.

    The parameters are Δ and log k.
    """

    sharpness: float = 2.0  # s; 2 gives the bend of a Lorentzian (a single relaxation)

    @property
    def name(self) -> str:
        return "knee"

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        change, log_knee = parameters.T[..., None]
        powers = frequencies**self.sharpness * np.exp(-self.sharpness * log_knee)
        return np.exp(-2 / self.sharpness * change * np.log1p(powers))

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        low, high = super().bounds(n)
        lowest = min(2 * np.pi * FEWEST_BELOW / n, _HIGHEST / 2)
        return [*low, np.log(lowest)], [*high, np.log(_HIGHEST)]
