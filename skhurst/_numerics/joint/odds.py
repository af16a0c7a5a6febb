"""What each rival pays beyond its cost: minus the log of its odds beforehand.

There are two prices. The first weighs a rival in the interval. To give the estimate it
pays a margin too, since a rival taken by mistake moves α a long way. A pair of numbers
below is the range over which a penalty fades.
"""

import numpy as np

from .rivals import AR, EXTRA, FARIMA, MA, ORDERS, WHITE, Rivals

# Even evidence goes to the stationary reading.
PATH_PENALTY = 0.7
_FARIMA_PENALTY = 1.0
# Averaging a path over each time step gives θ near 0.27, so its MA term is half
# expected. It gets this rebate, and the same again to count in the interval.
_BLUR_REBATE = 1.5
# White noise on a persistent noise is common, lowers H and can hardly be seen, so it
# pays less to count in the interval.
_UNSEEN_REBATE, _PERSISTENT = 3.5, (0.65, 0.75)
# A term that sits at zero only repeats the plain model.
_REPEAT_PENALTY = 6.0
# Low H makes mimics. A rough path is like a persistent noise plus white noise or a shift,
# and a rough noise through a slow AR(1) is like any noise; they pay as such terms do.
_MIMIC_PENALTY = 3.0
_ROUGH_PATH, _ROUGH_NOISE = (0.08, 0.15), (0.12, 0.25)
# In the choice of kind, plain fBm is spared that unless it is as rough as this.
_ROUGH_PLAIN_PATH = (0.05, 0.075)
# A path that shows above its white noise only below these frequencies is like a shift.
_BURIED_PENALTY, _BURIED = 5.0, (0.05, 0.15)
# An AR(1) factor is slow from these values of φ on, and then nearly a summation.
SLOW = (0.55, 0.8)
# Less a trend of its own choosing, many a path passes for a slow noise, so that pays what
# the trend gains, up to the first figure. It gets the second back, as a path's drift is free.
_SLOW_TREND_PENALTY, _SLOW_REBATE = 5.0, 2.7
# Beyond this many points, the odds of a relaxation time fall with its square.
_USUAL_RELAXATION = 20
_MARGIN, _SLOW_MARGIN = 2.0, 4.0

AR_NOISE = AR & (ORDERS == 0)


def _fading(values: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return np.interp(values, ends, [1, 0])


def prices(n: int, fits: Rivals, line_gains: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return what each rival pays in the interval, for the estimate, and for its kind.

    ``line_gains`` is what a trend gains under each of ``AR_NOISE``.
    """
    phi = AR * fits.extra
    slowness = 1 - _fading(phi, SLOW)
    # As in the BIC, a parameter pays for the precision that it needs: much for φ near 1.
    model = EXTRA * (np.log(n / (1 - phi**2)) / 2 + 0.5 + _REPEAT_PENALTY * (fits.extra == 0))
    model += FARIMA * _FARIMA_PENALTY - ORDERS * MA * _BLUR_REBATE
    slow = np.fmin(line_gains, _SLOW_TREND_PENALTY) - _SLOW_REBATE
    slow += _MIMIC_PENALTY * _fading(fits.hurst[:, AR_NOISE], _ROUGH_NOISE)
    slow += 2 * np.log(np.maximum(1 / (1 - phi[:, AR_NOISE]) / _USUAL_RELAXATION, 1))
    model[:, AR_NOISE] += slowness[:, AR_NOISE] * slow

    emerges = np.expm1(WHITE * fits.extra) ** (-1 / (2 * fits.hurst + 1))
    path = PATH_PENALTY + _BURIED_PENALTY * _fading(emerges, _BURIED)
    rough = _fading(fits.hurst, _ROUGH_PATH)
    roughest = np.where(EXTRA, rough, _fading(fits.hurst, _ROUGH_PLAIN_PATH))
    contested = ORDERS * np.isfinite(fits.cost[:, :1])  # no path pays if a noise is ruled out
    margin, careful = (FARIMA | EXTRA) * _MARGIN, model + slowness * _SLOW_MARGIN
    unseen = _UNSEEN_REBATE + _REPEAT_PENALTY * (fits.extra == 0)
    unseen *= WHITE * (1 - ORDERS) * (1 - _fading(fits.hurst[:, :1], _PERSISTENT))
    unseen += _BLUR_REBATE * MA * ORDERS
    return (
        model - unseen + contested * (path + _MIMIC_PENALTY * rough),
        careful + margin,
        careful + margin + contested * (path + _MIMIC_PENALTY * roughest),
    )


def _shares(costs: np.ndarray) -> np.ndarray:
    odds = np.exp(-costs)  # the least cost is near 0, so nothing overflows
    return odds / np.add.reduce(odds, 1, keepdims=True)


def choose(
    costs: np.ndarray, paid: tuple[np.ndarray, ...], inflation: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the winner, the probability of a path and each rival's weight."""
    costs = np.where(np.isnan(costs), np.inf, costs)
    # Changing variance inflates differences in cost as it does the variance of H.
    costs = (costs - costs.min(axis=1, keepdims=True)) / inflation
    in_interval, to_win, for_kind = (costs + price for price in paid)
    path = _shares(for_kind) @ ORDERS
    winner = np.where((path[:, None] > 0.5) == ORDERS, to_win, np.inf).argmin(axis=1)
    return winner, path, _shares(in_interval)
