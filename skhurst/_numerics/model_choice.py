"""Choose, row by row, among spectra with and without a short-memory term."""

from typing import NamedTuple

import numpy as np

from .bands import Bands, octave_bands
from .grid import LOWEST
from .scoring import Fit, fit_model
from .spectra import difference_gain, fourier_frequencies, periodogram
from .spectral_models import Model

# In units of log-likelihood. FARIMA must beat fGn, its near twin, by 20 to 1.
_FARIMA_PENALTY = 3.0
# A model this far behind has no say in the choice or in its error.
_OUT_OF_THE_RACE = 3.0
# A signal this far behind has a probability under 1e-6.
_RULED_OUT = 14.0
# Even evidence goes to the signal with fewer summations.
_SUMMATION_PENALTY = 0.5
# Below this, fBm is white noise with a slow drift and would claim stationary series.
_ROUGHEST_PATH = 0.05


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
    cost: np.ndarray  # with its penalty


def choose_model(
    weights: np.ndarray,
    bands: Bands,
    differences: int,
    lowest: float = LOWEST,
    to_beat: np.ndarray | None = None,
) -> Choice:
    """Pick the candidate with the best penalised Whittle likelihood.

    An extra parameter costs log n, twice the BIC: it trades off against H, so taking
    one by mistake moves H by many standard errors. With ``to_beat``, only a cost
    below it is of interest, so the runners-up are not fitted with care.
    """
    margin = _OUT_OF_THE_RACE if to_beat is None else 0
    to_beat = np.full(len(weights), np.inf) if to_beat is None else to_beat
    fits, costs = [], []
    for model in candidates(differences):
        penalty = model.n_extra * np.log(2 * bands.size)
        penalty += _FARIMA_PENALTY * (model.family == "farima")
        fits.append(fit_model(model, weights, bands, lowest, to_beat + margin - penalty))
        costs.append(np.nan_to_num(fits[-1].cost + penalty, nan=np.inf))
        to_beat = np.minimum(to_beat, costs[-1])
    index, best = np.argmin(costs, axis=0), np.min(costs, axis=0)
    estimates = np.array([fit.parameters[:, 0] for fit in fits])
    hurst = np.choose(index, estimates)
    # When the choice is close, the rivals' disagreement is part of the uncertainty.
    odds = np.exp(best - np.array(costs))
    between = np.sum(odds * (estimates - hurst) ** 2, axis=0) / odds.sum(axis=0)
    within = np.choose(index, [fit.stderr for fit in fits]) ** 2
    return Choice(fits, index, hurst, np.sqrt(within + between), best)


def weigh_summations(values: np.ndarray, max_order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the cost and the exponent α of rows as noise summed 0 to max_order times.

    All orders are scored on the frequencies of the rows themselves. Centring the
    differences spares a path its net drift, so the order below may shed that drift too.
    """
    n = values.shape[1]
    bands, gain = octave_bands(n), difference_gain(fourier_frequencies(n))
    costs = np.full((len(values), max_order + 1), np.inf)
    exponents = np.full_like(costs, np.nan)

    def offer(order: int, power: np.ndarray) -> None:
        shift = order * (_SUMMATION_PENALTY - np.log(gain).sum())
        to_beat = np.minimum(costs[:, order], costs.min(axis=1) + _RULED_OUT) - shift
        lowest = _ROUGHEST_PATH if order else LOWEST
        choice = choose_model(bands.condense(power), bands, order, lowest, to_beat)
        better = choice.cost + shift < costs[:, order]
        costs[better, order] = choice.cost[better] + shift
        exponents[better, order] = choice.hurst[better] + order

    offer(0, periodogram(values))
    for order in range(1, max_order + 1):
        values = np.diff(values)
        values -= values.mean(axis=1, keepdims=True)
        power = periodogram(np.hstack([values, np.zeros((len(values), order))]))
        offer(order, power)
        offer(order - 1, power / gain)
    return costs, exponents
