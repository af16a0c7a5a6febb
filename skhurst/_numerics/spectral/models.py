"""Candidate models, and their spectra for many rows at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import log
from typing import NamedTuple

import numpy as np

from .factors.base import Factor

# Any length will do for counting a factor's parameters.
_SOME_LENGTH = 1000


def _n_parameters(factor: Factor) -> int:
    return len(factor.bounds(_SOME_LENGTH)[0])


class Model(NamedTuple):
    """A power law times other factors. Its parameters are theirs in turn, so α comes first."""

    factors: tuple[Factor, ...]
    log_odds: float = 0.0  # beforehand, against plain fGn
    # A model taken by mistake moves α a long way, so to give the estimate it must lead by this
    # much. In the interval it counts as it is.
    margin: float = 2.0
    # Less a line of its own choosing, many a path passes for a noise that relaxes slowly.
    pays_for_trend: bool = False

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


class Candidates:
    """Models that compete for a series.

    The methods take one model's position and its parameters, padded with zeros, for each
    spectrum. So a factor is computed once for all the rows and models that have it.
    """

    def __init__(self, models: Sequence[Model]) -> None:
        self.models = tuple(models)
        self.names = np.array([model.name for model in models])
        self.sizes = np.array([model.n_parameters for model in models])
        self.log_odds = np.array([model.log_odds for model in models], dtype=float)
        self.margins = np.array([model.margin for model in models])
        self.unsummed = np.array([getattr(m.factors[0], "sums", None) == 0 for m in models])
        self.width = int(self.sizes.max())
        # One plain power law in H has tables, which are faster than scoring.
        self.is_tabulated = len(models) == self.width == 1 and not getattr(
            models[0].factors[0], "exposure", 0
        )
        self._factors = self._members(with_priors=True)
        self._shapes = sorted(self._members(with_priors=False), key=lambda use: use[0].adds)

    def __len__(self) -> int:
        return len(self.models)

    def _members(self, with_priors: bool) -> list[tuple[Factor, slice, np.ndarray]]:
        """Return each factor with its columns, and a mask of the models that have it there."""
        uses: dict[tuple[Factor, range], np.ndarray] = {}
        for position, model in enumerate(self.models):
            for factor, columns in model.columns():
                key = factor if with_priors else replace(factor, prior=()), columns
                uses.setdefault(key, np.zeros(len(self), dtype=bool))[position] = True
        return [(factor, slice(c.start, c.stop), has) for (factor, c), has in uses.items()]

    def bounds(self, n: int) -> np.ndarray:
        """Return the least and greatest parameters, of shape (2, models, width)."""
        bounds = np.zeros((2, len(self), self.width))
        for factor, columns, members in self._factors:
            bounds[:, members, columns] = np.array(factor.bounds(n))[:, None]
        return bounds

    def spectra(
        self, which: np.ndarray, parameters: np.ndarray, frequencies: np.ndarray
    ) -> np.ndarray:
        spectra = np.ones((which.size, frequencies.size))
        for factor, columns, members in self._shapes:
            if (rows := members[which].nonzero()[0]).size:
                shape = factor.shape(parameters[rows, columns], frequencies)
                spectra[rows] = spectra[rows] + shape if factor.adds else spectra[rows] * shape
        return spectra

    def spectra_with_slopes(
        self, which: np.ndarray, parameters: np.ndarray, frequencies: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return f, and the slopes of log f of shape (width, spectra, frequencies)."""
        spectra = np.ones((which.size, frequencies.size))
        slopes = np.zeros((self.width, *spectra.shape))
        for factor, columns, members in self._shapes:
            if not (found := members[which].nonzero()[0]).size:
                continue
            rows = slice(None) if found.size == which.size else found  # a slice copies nothing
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
        """Return the model's odds times its factors', with the BIC of all but α."""
        total = self.log_odds[which]
        for factor, columns, members in self._factors:
            if (rows := members[which].nonzero()[0]).size:
                own, paying = parameters[rows], columns.stop - max(columns.start, 1)
                bic = paying * log(max(n, factor.shows_from)) / 2
                total[rows] += factor.log_prior(own[:, columns], own[:, 0]) - bic
        return total

    def report(
        self, name: str, which: np.ndarray, parameters: np.ndarray, size: int = 1
    ) -> np.ndarray:
        """Return ``size`` values of one of the factors' reports, and 0 where there is none."""
        values = np.zeros((which.size, size))
        for factor, columns, members in self._shapes:
            rows = members[which].nonzero()[0]
            if rows.size and name in (found := factor.report(parameters[rows, columns])):
                values[rows] = found[name]
        return values
