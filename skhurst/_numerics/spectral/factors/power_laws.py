"""Spectra proportional to λ^(1-2α) at low frequencies.

The first factor of every model is one of these.
"""

from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np

from ..densities import difference_gain, fgn_spectrum, power_law_spectrum
from .base import Factor

_START_SPACING = 0.09
# Near H = 0 the spectrum of fGn is far from linear in H. So the width of a cell there is only
# this multiple of H times ``spacing``.
_CELL_GROWTH = 4.0


@dataclass(frozen=True)
class _InAlpha(Factor):
    """A factor whose one parameter is α."""

    spacing: float = field(default=0.15, kw_only=True)  # the largest width of a cell

    def without_prior(self) -> Factor:
        return replace(self, prior=(), spacing=0)

    def cell_edges(self, n: int) -> np.ndarray:
        (low,), (high,) = self.bounds(n)
        return np.linspace(low, high, 1 + ceil((high - low) / self.spacing))

    def starts(self, n: int) -> list[np.ndarray]:
        (low,), (high,) = self.bounds(n)
        count = ceil((high - low) / _START_SPACING)
        return [np.linspace(low, high, 2 * count + 1)[1::2]]


@dataclass(frozen=True)
class PowerLaw(_InAlpha):
    """λ^(1-2α) exactly: the spectrum of a signal that was filtered before it was sampled."""

    @property
    def name(self) -> str:
        return "power"

    def _base(self, frequencies: np.ndarray) -> np.ndarray:
        return frequencies

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        return power_law_spectrum(parameters[:, 0], self._base(frequencies))

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        slope = -2 * np.log(self._base(frequencies))
        return np.exp((parameters - 0.5) * slope), slope[None, None]


@dataclass(frozen=True)
class Farima(PowerLaw):
    """White noise through (1 - B)^-d, with d = α - 1/2."""

    @property
    def name(self) -> str:
        return "farima"

    def _base(self, frequencies: np.ndarray) -> np.ndarray:
        return 2 * np.sin(frequencies / 2)


@dataclass(frozen=True)
class Fgn(_InAlpha):
    """fGn with H = α - ``sums``, cumulatively summed ``sums`` times. One sum gives fBm.

    The same formula holds past H = 1, where it describes fBm averaged over each step. So with
    no sums, α runs through 1 without a break.
    """

    sums: int = 0
    exposure: float = 0.0  # the share of each step that a path is averaged over

    @property
    def name(self) -> str:
        return "fgn"

    def cell_edges(self, n: int) -> np.ndarray:
        (low,), (high,) = self.bounds(n)
        edges = [low]
        while edges[-1] < high:
            edges.append(
                edges[-1] + self.spacing * min(_CELL_GROWTH * (edges[-1] - self.sums), 1)
            )
        return low + (np.array(edges) - low) * (high - low) / (edges[-1] - low)

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        spectrum = fgn_spectrum(parameters[:, 0] - self.sums, frequencies, self.exposure)
        return spectrum / difference_gain(frequencies) ** self.sums if self.sums else spectrum
