"""The prior of the spectrum: one table, which docs/methods.md prints.

The values were tuned on simulations, and on half of the real records in the check of windows in
docs/accuracy.md. The other half was consulted too, so it is no independent check.
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._numerics.bounds import HIGHEST, HIGHEST_ALPHA, LOWEST, LOWEST_ALPHA
from ..._numerics.spectral.factors.arma import AR, MA
from ..._numerics.spectral.factors.base import Factor, Prior, flat, log_prior_at
from ..._numerics.spectral.factors.power_laws import Farima, Fgn, PowerLaw
from ..._numerics.spectral.factors.white_noise import WhiteNoise
from ..._numerics.spectral.models import Candidates, SpectralModel

LONG_SCALES = "long_scales"
# The values of α that each kind of signal has.
ALPHA_RANGES = {
    "auto": (LOWEST_ALPHA, HIGHEST_ALPHA),
    "fgn": (LOWEST, HIGHEST),
    "fbm": (1 + LOWEST, 1 + HIGHEST),
}

# The log prior density of α, as points joined by straight lines. Few series lie outside 0 to 2.
_ALPHA: Prior = ((-0.1, -3.7), (0.1, -0.7), (0.45, 0), (1.6, 0), (2, -0.7), (2.1, -3.7))
# A filter can mimic a sum or a difference, so in a model with one, extreme values of α are
# rarer still.
_ALPHA_WITH_A_FILTER: Prior = ((-0.1, -7.7), (0.1, -3.8), (0.45, 0), (1.6, 0), (2.2, -6.7))
# A series with a slow AR(1) factor most often has no long memory besides.
_ALPHA_WITH_SLOW_AR: Prior = ((0, -9), (0.3, -2), (0.45, 0), (0.55, 0), (0.9, -1), (1.1, -4))


def _between(law: Factor, low: float, high: float, prior: Prior) -> Factor:
    """Return a power law with the part of a prior that lies between two values of α."""
    knots = [low, *(alpha for alpha, _ in prior if low < alpha < high), high]
    heights = log_prior_at(prior, np.array(knots)).tolist()
    return replace(law, prior=tuple(zip(knots, heights, strict=True)))


def _sampled(prior: Prior, spacing: float = 0.22) -> tuple[Factor, Factor]:
    """Return fGn and fBm. H is kept away from 0 for fBm, where it would be white noise."""
    noise, path = Fgn((), spacing=spacing), Fgn((), sums=1, spacing=spacing)
    return _between(noise, 0.01, 1, prior), _between(path, 1.045, 2, prior)


# The AR coefficient φ is bounded so that 1 - φ is at least this divided by the fourth root of
# n: 0.05 at 256 points, and 0.025 at 4,096.
_SLOWEST_RATE = 0.19


@dataclass(frozen=True)
class SlowAR(AR):
    """An AR(1) factor with a time constant short enough to differ from a cumulative sum."""

    def bounds(self, n: int) -> tuple[list[float], list[float]]:
        low, high = self.prior[0][0], self.prior[-1][0]
        return [low], [min(high, 1 - _SLOWEST_RATE / n**0.25)]


_PLAIN = (
    *_sampled(_ALPHA, spacing=0.1),
    _between(Fgn((), sums=-1), LOWEST_ALPHA, 0, _ALPHA),
    _between(Fgn((), sums=2), 2.07, HIGHEST_ALPHA, _ALPHA),
)
_ANY_ALPHA = LOWEST_ALPHA, HIGHEST_ALPHA
_FILTERED = _sampled(_ALPHA_WITH_A_FILTER)


class Family(NamedTuple):
    """Spectra that share one entry of the prior: any of some power laws, times a factor."""

    probability: float
    laws: tuple[Factor, ...]
    factor: Factor | None = None
    departs: bool = False  # whether it has the departures of ``departures.py``

    @property
    def models(self) -> list[SpectralModel]:
        return [
            SpectralModel((law, self.factor) if self.factor else (law,)) for law in self.laws
        ]


PRIOR = {
    "fGn or fBm": Family(0.375, _PLAIN),
    "averaged path": Family(0.035, (_between(Fgn(()), 1, 2, _ALPHA),)),
    "FARIMA": Family(0.03, (_between(Farima(()), *_ANY_ALPHA, _ALPHA),)),
    "pure power law": Family(0.035, (_between(PowerLaw(()), *_ANY_ALPHA, _ALPHA),)),
    "AR(1)": Family(0.03, _FILTERED, AR(flat(-0.85, 0.7))),
    "MA(1) on a noise": Family(0.03, _FILTERED[:1], MA(flat(-0.92, 0.95))),
    # On a path, a negative MA(1) factor would be equivalent to added white noise.
    "MA(1) on a path": Family(0.01, _FILTERED[1:], MA(flat(0, 0.95))),
    "slow AR(1)": Family(
        0.005,
        (_between(Fgn(()), 0.1, 1, _ALPHA_WITH_SLOW_AR),),
        SlowAR(((0.7, 0), (0.95, 0.8), (0.98, -0.5), (0.99, -1.5), (0.996, -3))),
    ),
    # An averaged path with white noise closely resembles a sampled path, so it has lower odds.
    # A power law that rises above the noise only at the lowest frequencies is more likely to be
    # a few level shifts.
    "white noise": Family(
        0.05,
        (*_FILTERED, Fgn(((1, -1.5), (1.6, -1.5), (2, -3)), spacing=0.25)),
        WhiteNoise(((0.02, -6), (0.15, 0))),
    ),
    "departure": Family(
        0.4,
        (_between(Farima((), spacing=0.25), -0.5, 2.75, _ALPHA_WITH_A_FILTER),),
        departs=True,
    ),
}


def model_name(model: SpectralModel) -> str:
    """Return the name in ``model_``. Past α = 1, fGn's spectrum is that of an averaged path."""
    law = model.factors[0]
    is_averaged = isinstance(law, Fgn) and law.sums == 0 and law.prior[0][0] >= 1
    return model.name.replace("fgn", "averaged") if is_averaged else model.name


@cache
def candidates_for(signal: str, plain: bool = False) -> Candidates:
    """Return the prior's models that have a formula, for the fits that need a best spectrum.

    Those fits are used to fill gaps, to test trends and shifts, and to estimate α in a band of
    scales.
    """
    (low, high), models = ALPHA_RANGES[signal], []
    for family in PRIOR.values():
        if family.departs or (plain and family.factor):
            continue
        for law, *others in (model.factors for model in family.models):
            ends = max(low, law.prior[0][0]), min(high, law.prior[-1][0])
            if ends[0] < ends[1]:
                factors = _between(law, *ends, law.prior), *others
                models.append(SpectralModel(factors, log_odds=np.log(family.probability)))
    return Candidates(models)
