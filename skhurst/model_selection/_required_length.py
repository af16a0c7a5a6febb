"""How many points a method needs to tell two values of H apart."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from .._base.nesting import ESTIMATOR, prepare, unchain
from .._base.simulation.processes import Process
from .._estimators import Whittle
from .._input.parameters import HURST, check, fixed_seed, number
from .._input.warn import warn
from .._monte_carlo.errors import own_errors, simulated_results
from .._numerics.intervals import Z
from ..exceptions import DoubtfulEstimateWarning

_SHORTEST, _LONGEST = 16, 2**16
# The octave that contains the answer is bisected this many times, which gives the length to
# within 6%.
_HALVINGS = 4


def _power_z_score(worker: Any, hursts: tuple[float, float], n: int, seed: int) -> float:
    """Return z such that Φ(z) is the power of a test at the 5% level, at length n."""
    estimator = unchain(worker)[1]
    signal = getattr(getattr(estimator, "estimator", estimator), "signal", "fgn")
    process, rng = Process("fbm" if signal == "fbm" else "fgn"), np.random.default_rng(seed)
    low, high = (simulated_results(worker, process, hurst, n, rng) for hurst in hursts)
    differences = high["alpha"][:, None] - low["alpha"]
    if np.isnan(differences).mean() > 0.5:  # too short for this method
        return -np.inf
    spread, below, above = np.nanstd(differences), *(own_errors(worker, r) for r in (high, low))
    if below is None or above is None:
        return np.nanmean(differences) / spread - Z
    excess = differences - Z * np.hypot(below[:, :1], above[:, 1])
    return np.nanmean(excess) / np.nanstd(excess)


def required_length(
    estimator: Any = None,
    *,
    difference: float = 0.1,
    hurst: float = 0.7,
    power: float = 0.95,
    random_state: Any = None,
) -> int:
    """Return the length that each of two series needs for a difference in H to be detected.

    The test is :func:`~skhurst.inference.difference_test` at 5%, two-sided. The estimator is
    run on simulated fGn, or on fBm if it takes paths, at growing lengths until
    ``(mean₂ - mean₁) / √(sd₁² + sd₂²)`` reaches ``1.96 + Φ⁻¹(power)``. Real records follow the
    model less closely, so take the answer as a lower bound.

    Parameters
    ----------
    estimator : estimator or Pipeline, default=None
        None means ``Whittle()``.
    difference : float, default=0.1
        By how much the H of the second series exceeds that of the first.
    hurst : float, default=0.7
        The H of the first series.
    power : float, default=0.95
        The probability of detecting the difference.
    random_state : int, Generator or RandomState, default=None
        The seed. The answer varies by about a tenth from one seed to another.

    Returns
    -------
    n_timepoints : int
        Past 65,536 points it is extrapolated, with a warning.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241, 606-626.

    Examples
    --------
    >>> from skhurst.model_selection import required_length
    >>> round(required_length(difference=0.2, random_state=0), -2)
    300
    """
    check("estimator", estimator, None, ESTIMATOR)
    check("difference", difference, number(0, 1))
    check("hurst", hurst, HURST)
    check("power", power, number(0.05, 1))
    if hurst + difference >= 1:
        raise ValueError(
            f"hurst + difference is {hurst + difference:g}, but H must stay below 1. Pass the "
            "lower of the two values as hurst."
        )
    worker, seed = (
        prepare(Whittle() if estimator is None else estimator),
        fixed_seed(random_state),
    )
    hursts, wanted = (hurst, hurst + difference), ndtri(power)
    enough = _SHORTEST
    while not (found := _power_z_score(worker, hursts, enough, seed)) >= wanted:
        if enough == _LONGEST:
            return _extrapolated(found, wanted)
        enough *= 2
    too_few = max(enough // 2, _SHORTEST)
    for _ in range(_HALVINGS if too_few < enough else 0):
        middle = (too_few + enough) // 2
        if _power_z_score(worker, hursts, middle, seed) >= wanted:
            enough = middle
        else:
            too_few = middle
    return enough


def _extrapolated(found: float, wanted: float) -> int:
    margin = Z
    if not found + margin > 0:
        raise ValueError(
            f"Even at {_LONGEST:,} points this estimator does not tell the two values apart. "
            "Pass a larger difference, or another estimator."
        )
    warn(
        f"required_length: over {_LONGEST:,} points are needed, so the answer assumes that the "
        "error falls as 1/√n from there on. For most log-log methods it falls more slowly.",
        DoubtfulEstimateWarning,
    )
    return int(_LONGEST * ((wanted + margin) / (found + margin)) ** 2)
