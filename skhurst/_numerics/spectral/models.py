"""Candidate models, and their spectra for many rows at once."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from math import log
from typing import Any, NamedTuple

import numpy as np

from .factors.base import Factor

# Any length will do for counting a factor's parameters.
_SOME_LENGTH = 1000


def _n_parameters(factor: Factor) -> int:
    return len(factor.bounds(_SOME_LENGTH)[0])


class SpectralModel(NamedTuple):
    """A power law times other factors.

    The parameters are those of each factor in turn, so α comes first.
    """

    factors: tuple[Factor, ...]
    log_odds: float = 0.0  # the prior log odds of the model

    @property
    def name(self) -> str:
        return "+".join(factor.name for factor in self.factors)

    @property
    def n_parameters(self) -> int:
        return sum(map(_n_parameters, self.factors))

    def columns(self) -> Iterator[tuple[Factor, range]]:
        """Yield each factor with the positions of its parameters."""
        first = 0
        for factor in self.factors:
            yield factor, range(first, first := first + _n_parameters(factor))


class _Uses:
    """The distinct factors of some models, with their columns. Additive factors come last."""

    def __init__(
        self, models: Sequence[SpectralModel], key: Callable[[Factor], Factor]
    ) -> None:
        owned = [[(key(factor), at) for factor, at in model.columns()] for model in models]
        uses = sorted(dict.fromkeys(chain(*owned)), key=lambda use: use[0].adds)
        self._uses = [(factor, slice(at.start, at.stop)) for factor, at in uses]
        self._members = np.array([[use in own for own in owned] for use in uses])

    def among(self, which: np.ndarray) -> Iterator[tuple[Factor, slice, Any]]:
        """Yield the factors of these models, each with its columns and its rows."""
        members = self._members.take(which, 1)
        for (factor, columns), has, count in zip(
            self._uses, members, members.sum(axis=1).tolist(), strict=True
        ):
            if count:
                rows = has.nonzero()[0]
                first, last = rows.item(0), rows.item(-1)
                # Consecutive rows are given as a slice, which avoids a copy.
                yield factor, columns, slice(first, last + 1) if last - first < count else rows


class Candidates:
    """The candidate models for a series.

    The methods compute many spectra at once. For each spectrum, ``which`` gives the index of
    its model, and ``parameters`` gives its parameters, padded with zeros. A factor is then
    computed once for all the rows and models that have it.
    """

    def __init__(self, models: Sequence[SpectralModel]) -> None:
        self.models = tuple(models)
        self.names = np.array([model.name for model in models])
        self.sizes = np.array([model.n_parameters for model in models])
        self.log_odds = np.array([model.log_odds for model in models], dtype=float)
        self.width = int(self.sizes.max())
        # A single power law without blur is fitted from tables, which is faster than Fisher
        # scoring.
        self.is_tabulated = len(models) == self.width == 1 and not getattr(
            models[0].factors[0], "exposure", 0
        )
        self._factors = _Uses(models, lambda factor: factor)
        self._shapes = _Uses(models, Factor.without_prior)

    def __len__(self) -> int:
        return len(self.models)

    def bounds(self, n: int) -> np.ndarray:
        """Return the least and greatest parameters, of shape (2, models, width)."""
        bounds = np.zeros((2, len(self), self.width))
        for factor, columns, rows in self._factors.among(np.arange(len(self))):
            bounds[:, rows, columns] = np.array(factor.bounds(n))[:, None]
        return bounds

    def spectra(
        self, which: np.ndarray, parameters: np.ndarray, frequencies: np.ndarray
    ) -> np.ndarray:
        spectra = np.ones((which.size, frequencies.size))
        for factor, columns, rows in self._shapes.among(which):
            shape = factor.shape(parameters[rows, columns], frequencies)
            spectra[rows] = spectra[rows] + shape if factor.adds else spectra[rows] * shape
        return spectra

    def spectra_with_slopes(
        self, which: np.ndarray, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return f, and the slopes of log f of shape (width, spectra, frequencies)."""
        spectra = np.ones((which.size, frequencies.size))
        slopes = np.zeros((self.width, *spectra.shape))
        for factor, columns, rows in self._shapes.among(which):
            shape, own = factor.shape_with_slopes(parameters[rows, columns], frequencies)
            if factor.adds:
                whole = spectra[rows] + shape
                slopes[: columns.start, rows] *= spectra[rows] / whole
                spectra[rows], slopes[columns, rows] = whole, own / whole
            else:
                spectra[rows] *= shape
                slopes[columns, rows] = own
        return spectra, slopes

    def log_prior(self, which: np.ndarray, parameters: np.ndarray, n: int) -> np.ndarray:
        """Return the log prior of the model and its factors, minus a BIC penalty.

        The penalty counts every parameter except α.
        """
        total = self.log_odds[which]
        for factor, columns, rows in self._factors.among(which):
            own, n_penalised = parameters[rows], columns.stop - max(columns.start, 1)
            bic = n_penalised * log(n) / 2
            total[rows] += factor.log_prior(own[:, columns], own[:, 0]) - bic
        return total

    def report(
        self, name: str, which: np.ndarray, parameters: np.ndarray, size: int = 1
    ) -> np.ndarray:
        """Return the ``size`` values that a factor reports as ``name``, or 0 if none does."""
        values = np.zeros((which.size, size))
        for factor, columns, rows in self._shapes.among(which):
            if name in (found := factor.report(parameters[rows, columns])):
                values[rows] = found[name]
        return values
