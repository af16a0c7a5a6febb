"""The table of priors: which spectra compete for a series, and their log odds beforehand.

A factor's prior is pairs of a value and its log odds, joined by straight lines; its ends are
the bounds. Every parameter past α also pays the BIC, ½ log n. The figures were set on simulated
and real series, and ``examples/papers/real_looking.py`` checks them on fresh simulations.
"""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from ..bounds import HIGHEST, HIGHEST_ALPHA, LOWEST, LOWEST_ALPHA
from .factors.arma import AR, MA
from .factors.base import Factor, flat, log_prior_at
from .factors.knee import Knee
from .factors.power_laws import Farima, Fgn, PowerLaw
from .factors.white_noise import WhiteNoise
from .models import Candidates, Model

# Power laws alone. Past α = 1 a path is oftener sampled than averaged, and few series lie
# outside 0 to 2. A rough path has the odds of a noise, as several models of noises mimic it;
# at the very edge it is 1/f plus white noise, which another model describes.
FGN = Fgn(((LOWEST, 0), (0.95, 0), (1.1, -3.5), (HIGHEST_ALPHA, -4)))
FBM = Fgn(
    ((1.04, -2), (1.07, 0), (1.15, 0), (1.3, -0.5), (2, -0.5), (2.1, -4), (HIGHEST_ALPHA, -4)),
    sums=1,
)
DIFFERENCED = Fgn(flat(LOWEST_ALPHA, 0), sums=-1)
SUMMED_TWICE = Fgn(flat(2.04, HIGHEST_ALPHA), sums=2)
_NOISES = (LOWEST_ALPHA, -3), (-0.1, -3), (0, 0), (0.95, 0)
_PATHS = (1.1, -0.5), (2, -0.5), (2.1, -3), (HIGHEST_ALPHA, -3)
FARIMA, POWER = Farima(_NOISES + _PATHS), PowerLaw(_NOISES + _PATHS)

# Power laws beside other factors. Towards α = 0 they are a difference, which an AR factor
# cancels, so there one spectrum would have two readings.
FILTERED_FGN = Fgn(((LOWEST, -5), (0.25, -1), (0.45, 0), (0.95, 0), (1.1, -2), (2, -2)))
FILTERED_FBM = Fgn(((1.04, -5), (1.1, -3), (1.2, -0.5), (2, -0.5)), sums=1)
FILTERED_FARIMA = Farima(((0, -5), (0.25, 0), (0.95, 0), (1.1, -1), (2, -1)))
FILTERED_NOISE = Fgn(((LOWEST, -5), (0.25, -1), (0.45, 0), (1, 0)))
RELAXING_NOISE = Fgn(((0.05, -4), (0.15, -4), (0.3, 0), (1, 0)))
# White noise pulls α towards 0.5 from either side, and there it cannot be seen at all.
PERSISTENT = Fgn(((0.6, -3), (0.75, 0), (1, 0)))
ANTIPERSISTENT = Fgn(((0.1, 0), (0.35, 0), (0.45, -3)))
AVERAGED = Fgn(((1, 0), (1.6, 0), (2, -1.5)))

# A large φ belongs to a noise that relaxes slowly. Beside a path it would give the same
# spectrum with a far higher α, and near 1 it is a sum.
MILD_AR1 = AR(flat(-0.9, 0.68), shows_from=1024)
SLOW_AR1 = AR(((0.68, 0.5), (0.8, 1), (0.95, 1.5), (0.98, -0.8), (0.99, -2.2), (0.999, -6.8)))
PATH_AR1 = AR(((-0.9, 0), (0.55, 0), (0.87, -3)))
FARIMA_AR1 = AR(((-0.9, 0), (0.55, 0), (0.7, -3)))
# Near -1 an MA factor is a difference. On a path, a negative one is white noise.
MA1 = MA(((-0.92, -2), (-0.5, 0), (0.95, 0)), shows_from=1024)
BLUR = MA(((-0.5, -3), (0, 0), (0.95, 0)))
# A power law that shows only at the lowest frequencies is more likely a few shifts.
NOISE = WhiteNoise(((0.05, -8), (0.15, 0)))
KNEE = Knee(flat(0.2, 1.5), n_starts=6)
# With an AR and an MA factor free, α could go anywhere; it must stay near that of short memory.
ARMA = Fgn(((0.3, -1), (0.4, 0), (0.7, 0), (0.9, -3))), AR(flat(0, 0.9)), MA1

POWER_LAWS = (
    Model((FGN,), log_odds=0, margin=0),
    Model((FBM,), log_odds=0, margin=0),
    Model((FARIMA,), log_odds=-1),
    Model((POWER,), log_odds=-2),
    Model((DIFFERENCED,), log_odds=-4),
    Model((SUMMED_TWICE,), log_odds=1, margin=5.8),
)
# Blur and white noise are common and hard to see, so they have good odds and a wide margin:
# they widen the interval long before they move the estimate.
MODELS = (
    *POWER_LAWS,
    Model((FILTERED_FGN, MILD_AR1), log_odds=-0.5),
    Model((FILTERED_FBM, PATH_AR1), log_odds=0.5, margin=3),
    Model((RELAXING_NOISE, SLOW_AR1), log_odds=1, margin=4, pays_for_trend=True),
    Model((FILTERED_NOISE, MA1), log_odds=-0.5),
    Model((Fgn(flat(1, 2)), BLUR), log_odds=-2),
    Model((FILTERED_FBM, BLUR), log_odds=1.5, margin=2.5),
    Model((PERSISTENT, NOISE), log_odds=3.2, margin=5.5),
    Model((ANTIPERSISTENT, WhiteNoise(flat(0, 1))), log_odds=0.5, margin=8),
    Model((AVERAGED, NOISE), log_odds=-0.5, margin=3),
    Model((FILTERED_FBM, NOISE), log_odds=2.6, margin=4.6),
)
# These cost more, and are tried only on series that no plain power law fits.
RARER_MODELS = (
    Model((FILTERED_FARIMA, FARIMA_AR1), log_odds=-1.5, margin=6),
    Model((Farima(FILTERED_NOISE.prior), MA1), log_odds=-2, margin=3),
    Model(ARMA, log_odds=2, margin=5, pays_for_trend=True),
    Model((FILTERED_FGN, KNEE), log_odds=2.2, margin=4.7, pays_for_trend=True),
)

_ANY_HURST = flat(LOWEST, HIGHEST)
# The values of α that each kind of signal has.
ALPHA_RANGES = {
    "auto": (LOWEST_ALPHA, HIGHEST_ALPHA),
    "fgn": (LOWEST, HIGHEST),
    "fbm": (1 + LOWEST, 1 + HIGHEST),
}


def _between(power_law: Factor, low: float, high: float) -> Factor | None:
    """Return the power law with its prior cut to a range of α, if any of it is left."""
    low, high = max(low, power_law.prior[0][0]), min(high, power_law.prior[-1][0])
    knots = [low, *(alpha for alpha, _ in power_law.prior if low < alpha < high), high]
    prior = tuple(
        zip(knots, log_prior_at(power_law.prior, np.array(knots)).tolist(), strict=True)
    )
    return replace(power_law, prior=prior) if low < high else None


@cache
def candidates_for(signal: str, models: tuple[Model, ...] = MODELS) -> Candidates:
    """Return those of the models that suit a kind of signal, or "auto" for either."""
    cut = ((_between(m.factors[0], *ALPHA_RANGES[signal]), m) for m in models)
    return Candidates([m._replace(factors=(law, *m.factors[1:])) for law, m in cut if law])


@cache
def whittle_candidates(differences: int) -> Candidates:
    """Return what ``Whittle(model="auto")`` tries on a noise, or on the steps of a path."""
    fgn = Fgn(_ANY_HURST)
    return Candidates(
        [
            Model((fgn,), margin=0),
            Model((Farima(_ANY_HURST),), -1.0),
            # Nearer to 1, an AR(1) factor would pass for a summation.
            Model((fgn, AR(flat(-0.9, 0.9), must_relax=False)), -2.0),
            Model((fgn, WhiteNoise(flat(0, 1), differences)), -2.0),
        ]
    )


@lru_cache
def named_model(
    family: str, p: int, q: int, white_noise: bool, differences: int, exposure: float
) -> Candidates:
    """Return the one model that a user of ``Whittle`` has named."""
    stationary = flat(-0.99, 0.99)
    factors: list[Factor] = [
        Farima(_ANY_HURST) if family == "farima" else Fgn(_ANY_HURST, 0, exposure)
    ]
    factors += [AR(stationary, p, must_relax=False)] * (p > 0)
    # It starts from 0 alone, which keeps the grid small beside the other factors.
    factors += [MA(stationary, q, must_relax=False, spacing=np.inf)] * (q > 0)
    factors += [WhiteNoise(flat(0, 1), differences)] * white_noise
    return Candidates([Model(tuple(factors))])
