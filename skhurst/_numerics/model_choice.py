"""Choose, row by row, among spectra with and without a short-memory term."""

from typing import NamedTuple

import numpy as np

from .bands import Bands
from .scoring import Fit, fit_model
from .spectral_models import Model

# In units of log-likelihood. FARIMA must beat fGn, its near twin, by 20 to 1.
_FARIMA_PENALTY = 3.0
# A model this far behind has no say in the choice or in its error.
_OUT_OF_THE_RACE = 3.0


def candidates(differences: int) -> list[Model]:
    """Return the models for the noise found after ``differences`` differences."""
    return [
        Model("fgn"),
        Model("farima"),
        # Nearer to 1, an AR(1) factor would pass for a summation.
        Model("fgn", ar_order=1, largest_partial=0.9),
        Model("fgn", white_noise=True, differences=differences),
    ]


class Choice(NamedTuple):
    fits: list[Fit]  # one per candidate
    winner: np.ndarray
    hurst: np.ndarray
    stderr: np.ndarray


def choose_model(weights: np.ndarray, bands: Bands, differences: int) -> Choice:
    """Pick the candidate with the best penalised Whittle likelihood.

    An extra parameter costs log n, twice the BIC: it trades off against H, so taking
    one by mistake moves H by many standard errors.
    """
    to_beat = np.full(len(weights), np.inf)
    fits, costs = [], []
    for model in candidates(differences):
        penalty = model.n_extra * np.log(2 * bands.size)
        penalty += _FARIMA_PENALTY * (model.family == "farima")
        fits.append(fit_model(model, weights, bands, to_beat + _OUT_OF_THE_RACE - penalty))
        costs.append(np.nan_to_num(fits[-1].cost + penalty, nan=np.inf))
        to_beat = np.minimum(to_beat, costs[-1])
    index, best = np.argmin(costs, axis=0), np.min(costs, axis=0)
    estimates = np.array([fit.parameters[:, 0] for fit in fits])
    hurst = np.choose(index, estimates)
    # When the choice is close, the rivals' disagreement is part of the uncertainty.
    odds = np.exp(best - np.array(costs))
    between = np.sum(odds * (estimates - hurst) ** 2, axis=0) / odds.sum(axis=0)
    within = np.choose(index, [fit.stderr for fit in fits]) ** 2
    return Choice(fits, index, hurst, np.sqrt(within + between))
