"""The spectra that ``Whittle`` fits, and their prior log odds when it chooses among them."""

from functools import cache, lru_cache

import numpy as np

from ..._numerics.bounds import HIGHEST, LOWEST
from ..._numerics.spectral.factors.arma import AR, MA
from ..._numerics.spectral.factors.base import Factor, flat
from ..._numerics.spectral.factors.power_laws import Farima, Fgn
from ..._numerics.spectral.factors.white_noise import WhiteNoise
from ..._numerics.spectral.models import Candidates, SpectralModel

_ANY_HURST = flat(LOWEST, HIGHEST)


@cache
def whittle_candidates(differences: int) -> Candidates:
    """Return what ``Whittle(model="auto")`` tries on a noise, or on the steps of a path."""
    fgn = Fgn(_ANY_HURST)
    return Candidates(
        [
            SpectralModel((fgn,)),
            SpectralModel((Farima(_ANY_HURST),), -1.0),
            # With a coefficient nearer to 1, an AR(1) factor would mimic a running sum.
            SpectralModel((fgn, AR(flat(-0.9, 0.9), must_relax=False)), -2.0),
            SpectralModel((fgn, WhiteNoise(flat(0, 1), differences)), -2.0),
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
    # The MA coefficients start only from 0, which keeps the grid of starting values small when
    # there are other factors too.
    factors += [MA(stationary, q, must_relax=False, spacing=np.inf)] * (q > 0)
    factors += [WhiteNoise(flat(0, 1), differences)] * white_noise
    return Candidates([SpectralModel(tuple(factors))])
