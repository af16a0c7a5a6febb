"""Long-memory spectra with short-memory terms: an ARMA factor and added white noise."""

from typing import NamedTuple

import numpy as np

from .bounds import HIGHEST, LOWEST
from .spectra import SPECTRA, difference_gain, filter_gain

_LARGEST_LOG_NOISE = 16.0


def _from_partial_correlations(partials: np.ndarray) -> np.ndarray:
    """Return autoregressive coefficients, stationary for any partials within (-1, 1)."""
    coefficients = partials[:, :1]
    for partial in partials.T[1:, :, None]:
        coefficients = np.hstack([coefficients - partial * coefficients[:, ::-1], partial])
    return coefficients


class Model(NamedTuple):
    """The spectrum f_H(λ) |θ(λ)|² / |φ(λ)|² + r g(λ), up to a constant factor.

    A row of parameters holds H, the partial correlations of φ and of θ, and log(1 + r).
    g is the spectrum of white noise after ``differences`` differences.
    """

    family: str
    ar_order: int = 0
    ma_order: int = 0
    white_noise: bool = False
    differences: int = 0
    largest_partial: float = 0.99

    @property
    def n_extra(self) -> int:
        return self.ar_order + self.ma_order + self.white_noise

    @property
    def name(self) -> str:
        ar, ma = f"+ar{self.ar_order}", f"+ma{self.ma_order}"
        return (
            self.family
            + ar * (self.ar_order > 0)
            + ma * (self.ma_order > 0)
            + "+noise" * self.white_noise
        )

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        partials = [self.largest_partial] * (self.ar_order + self.ma_order)
        return (
            np.r_[LOWEST, np.negative(partials), [0.0] * self.white_noise],
            np.r_[HIGHEST, partials, [_LARGEST_LOG_NOISE] * self.white_noise],
        )

    def ar(self, parameters: np.ndarray) -> np.ndarray:
        return _from_partial_correlations(parameters[:, 1:][:, : self.ar_order])

    def ma(self, parameters: np.ndarray) -> np.ndarray:
        partials = parameters[:, 1 + self.ar_order :][:, : self.ma_order]
        return -_from_partial_correlations(partials)

    def noise_ratio(self, parameters: np.ndarray) -> np.ndarray:
        return np.expm1(parameters[:, -1]) * self.white_noise

    def noise_spectrum(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        shape = difference_gain(frequencies) ** self.differences
        return self.noise_ratio(parameters)[:, None] * shape

    def spectrum(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        spectrum = SPECTRA[self.family](parameters[:, 0], frequencies)
        if self.ar_order:
            spectrum /= filter_gain(-self.ar(parameters), frequencies)
        if self.ma_order:
            spectrum *= filter_gain(self.ma(parameters), frequencies)
        if self.white_noise:
            spectrum += self.noise_spectrum(parameters, frequencies)
        return spectrum
