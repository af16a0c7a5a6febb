"""A polynomial trend."""

import numpy as np

from ...._numerics.spectral.narrow_bins import polynomials
from .base import TERM_PENALTY, Proposal, Regressor, Residual, Screened


class Trend(Regressor):
    """A line, a parabola and a cubic. Each label is the degree minus one."""

    name = "trend"
    most_columns = patience = 3
    nested = True

    def propose(self, residual: Residual, count: int) -> Proposal:
        return Proposal(np.full(len(residual.dft), count), TERM_PENALTY)

    def columns(self, n: int, labels: np.ndarray) -> np.ndarray:
        return polynomials(n)[0][labels]

    def needs_search(self, screened: Screened) -> np.ndarray:
        """Every model allows for a linear trend, so only a curved one needs the search."""
        parabola = polynomials(screened.bins.n)[1][1:2]
        return screened.gains_of_dft(parabola)[:, 0] > screened.share * TERM_PENALTY
