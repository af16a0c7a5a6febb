"""Short memory: autoregressive and moving-average factors."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..densities import filter_gain
from .base import Factor, log_prior_at

# The series must span at least this many relaxation times 1 / (1 - |coefficient|). Otherwise
# the filter acts like a cumulative sum or a difference.
_FEWEST_RELAXATIONS = 6


def _from_partial_correlations(partials: np.ndarray) -> np.ndarray:
    """Return autoregressive coefficients, stationary for any partials within (-1, 1)."""
    coefficients = partials[:, :1]
    for partial in partials.T[1:, :, None]:
        coefficients = np.hstack([coefficients - partial * coefficients[:, ::-1], partial])
    return coefficients


@dataclass(frozen=True)
class _Filter(Factor):
    """An AR or MA filter, whose parameters are partial autocorrelations.

    At order 1, the one parameter is the coefficient itself.
    """

    order: int = 1
    # Whether to keep the filter from acting like a cumulative sum or a difference.
    must_relax: bool = True
    # Starting values are this far apart in artanh, which resolves coefficients near ±1.
    spacing: float = 0.22

    # The shape is |1 + power Σ c_k exp(-ikλ)|² to this power: -1 for AR, and 1 for MA.
    power: ClassVar[int]

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        coefficients = -_from_partial_correlations(-self.power * parameters)
        return filter_gain(coefficients, frequencies) ** self.power

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        if self.order > 1:
            return super().shape_with_slopes(parameters, frequencies)
        coefficient = self.power * parameters
        slope = 2 * (np.cos(frequencies) + coefficient)
        gain = coefficient * slope + (1 - coefficient**2)
        return gain**self.power, (slope / gain)[None]

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        (low,), (high,) = super().bounds(n)
        if self.must_relax:
            largest = 1 - _FEWEST_RELAXATIONS / n
            high = min(high, largest)
            low = min(max(low, -largest), high - 0.01)
        return [low] * self.order, [high] * self.order

    def starts(self, n: int) -> list[np.ndarray]:
        low, high = (np.arctanh(ends[0]) for ends in self.bounds(n))
        count = 1 + int((high - low) / self.spacing)
        first = np.tanh(np.linspace(low, high, 2 * count + 1)[1::2])
        return [first] + [np.zeros(1)] * (self.order - 1)

    def cell_edges(self, n: int) -> np.ndarray:
        low, high = (np.arctanh(ends[0]) for ends in self.bounds(n))
        return np.tanh(np.linspace(low, high, 2 + int((high - low) / self.spacing)))

    def log_prior(self, parameters: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        # The second term is the log of the coefficient's asymptotic SD, up to a constant. It
        # penalises a coefficient near ±1, which has to be specified more precisely.
        first = parameters[:, 0]
        return log_prior_at(self.prior, first) + np.log1p(-(first**2)) / 2


@dataclass(frozen=True)
class AR(_Filter):
    """``x[t] = ar[0] x[t-1] + … + e[t]``."""

    power = -1

    @property
    def name(self) -> str:
        return f"ar{self.order}"

    def report(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        return {"ar": _from_partial_correlations(parameters)}


@dataclass(frozen=True)
class MA(_Filter):
    """``x[t] = e[t] + ma[0] e[t-1] + …``."""

    power = 1

    @property
    def name(self) -> str:
        return f"ma{self.order}"

    def report(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        return {"ma": -_from_partial_correlations(-parameters)}
