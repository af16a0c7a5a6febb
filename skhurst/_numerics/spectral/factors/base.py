"""What every factor of a spectrum provides."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import ClassVar

import numpy as np

# A prior is given as pairs of a parameter's value and its log prior, and is interpolated
# linearly.
Prior = tuple[tuple[float, float], ...]
_DERIVATIVE_STEP = 1e-5


def flat(low: float, high: float) -> Prior:
    return (low, 0), (high, 0)


@cache
def _knots_and_heights(prior: Prior) -> tuple[np.ndarray, ...]:
    return tuple(np.array(part, dtype=float) for part in zip(*prior, strict=True))


@cache
def _finite_steps(size: int) -> np.ndarray:
    return _DERIVATIVE_STEP * np.eye(size + 1, size, -1)[:, None]


def log_prior_at(prior: Prior, values: np.ndarray) -> np.ndarray:
    knots, heights = _knots_and_heights(prior)
    return np.interp(values, knots, heights)


@dataclass(frozen=True)
class Factor:
    """A function of frequency with a few parameters, which have one row for each spectrum.

    A factor with one parameter needs only ``name`` and ``shape``: the ends of its ``prior``
    are its bounds.
    """

    prior: Prior
    n_starts: int = field(default=8, kw_only=True)  # starting values for each parameter

    # Whether the shape is added to the product of the others, as measurement noise is.
    adds: ClassVar[bool] = False

    @property
    def name(self) -> str:
        raise NotImplementedError

    def without_prior(self) -> "Factor":
        """Return a copy without the prior, so that equal shapes are computed together."""
        return replace(self, prior=(), n_starts=1)

    def shape(self, parameters: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
        """Return positive values of shape (spectra, frequencies), for λ from 0 to π."""
        raise NotImplementedError

    def shape_with_slopes(
        self, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the shape, and its derivatives as (parameters, spectra, frequencies).

        The derivatives are those of the log of the shape, or of the shape itself if the factor
        ``adds``. Override this only for speed.
        """
        n_rows, size = parameters.shape
        shifted = parameters + _finite_steps(size)
        shapes = self.shape(shifted.reshape(-1, size), frequencies).reshape(
            size + 1, n_rows, -1
        )
        slopes = (shapes[1:] - shapes[0]) / _DERIVATIVE_STEP
        return shapes[0], slopes if self.adds else slopes / shapes[0]

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        """Return the least and greatest value of each parameter, in a series of n points."""
        return [self.prior[0][0]], [self.prior[-1][0]]

    def starts(self, n: int) -> list[np.ndarray]:
        """Return the values of each parameter that a fit may start from."""
        ends = zip(*self.bounds(n), strict=True)
        return [np.linspace(low, high, 2 * self.n_starts + 1)[1::2] for low, high in ends]

    def cell_edges(self, n: int) -> np.ndarray:
        """Cut the range of the one parameter into cells, in which log f is nearly linear."""
        (low,), (high,) = self.bounds(n)
        return np.linspace(low, high, self.n_starts + 1)

    def log_prior(self, parameters: np.ndarray, alpha: np.ndarray) -> np.ndarray:
        return log_prior_at(self.prior, parameters[:, 0])

    def report(self, parameters: np.ndarray) -> dict[str, np.ndarray]:
        """Return the parameters as users see them, by name, with a row per spectrum."""
        return {}
