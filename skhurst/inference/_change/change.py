"""A test for one change of H at an unknown time."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import kolmogorov

from ..._auto.joint.fit import fit_jointly
from ..._base.causes import too_short
from ..._base.results import Results
from ..._base.rows import Rows
from ..._estimators import Whittle
from ..._input.parameters import check, checked_signal
from ..._input.read import TimeAxis, as_batch
from ..._numerics.ties import has_flat_run, has_rare_events
from ...exceptions import DoubtfulEstimateWarning
from .._per_series import analyse
from .._tests import ALTERNATIVES, ShortMemory
from .score import corrected_maximum, likeliest_position, mean_bridge, score_bridge, stabilised

# Each side of a change needs this many points for its own estimate of H.
_MARGIN = 32
# The filter that whitens a series assumes at least this H. With a lower H the filter would
# accumulate the innovations, and the test would reject too often on series with a negative MA
# coefficient.
_LOWEST_WHITENED = 0.4


class ChangeResult(NamedTuple):
    """The result of :func:`change_test`: floats for one series, arrays for a batch.

    Attributes
    ----------
    statistic, pvalue : float or ndarray
        As in SciPy's tests.
    position : int or ndarray
        The first point after the likeliest change; in a batch a float, as it may be NaN.
    hurst_before, hurst_after : float or ndarray
        ``Whittle``'s H on each side. They differ by chance too, so read the p-value first.
    """

    statistic: Any
    pvalue: Any
    position: Any
    hurst_before: Any
    hurst_after: Any


def _hurst(noise: np.ndarray, ar_order: int = 0) -> np.ndarray:
    return Whittle(ar_order=ar_order)._estimate(Rows.standardise(noise))["hurst"]


def _bridge(noise: np.ndarray, stable: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """Return the mean of the bridges forwards and backwards, so that reversal changes nothing.

    Both are whitened with an H that allows for short memory, which would otherwise bias it.
    """
    reverse = stabilised(noise[:, ::-1], rare)
    hurst = np.nan_to_num(_hurst(stable + reverse[:, ::-1], ar_order=1), nan=0.5)
    hurst = hurst.clip(_LOWEST_WHITENED)
    forwards, backwards = (score_bridge(series, hurst, rare) for series in (stable, reverse))
    return mean_bridge(forwards, -np.roll(backwards[:, ::-1], -1, axis=1))


def _without_cycles(rows: Rows, signal: str) -> Rows:
    fit = fit_jointly(rows.values, None, signal, ["cycles"])
    cyclic = fit.lines.any(len(rows)) & ~fit.exact
    cycles = fit.unit[:, None] * fit.lines.series(len(rows), rows.n)
    return Rows.standardise(rows.values - cycles * cyclic[:, None])


def _on_each_side(noise: np.ndarray, positions: np.ndarray) -> np.ndarray:
    pairs = zip(noise, positions, strict=True)
    return np.array(
        [[_hurst(side[None])[0] for side in np.split(x, [at])] for x, at in pairs]
    ).T


def find_change(rows: Rows, signal: str, alternative: str = "two-sided") -> ChangeResult:
    noise = rows.as_noise(signal).values
    if noise.shape[1] < 2 * _MARGIN:
        return ChangeResult(*np.full((5, len(rows)), np.nan))
    stable = stabilised(noise, rare := has_rare_events(noise))
    bridge = _bridge(noise, stable, rare)
    signed = {"two-sided": np.abs(bridge), "greater": bridge, "less": -bridge}[alternative]
    statistic = corrected_maximum(signed.max(axis=1), noise.shape[1])
    pvalue = kolmogorov(statistic) if alternative == "two-sided" else np.exp(-2 * statistic**2)
    first = _MARGIN + signed[:, _MARGIN - 1 : -_MARGIN].argmax(axis=1)
    sides = np.nan_to_num(_on_each_side(stable, first), nan=0.5)
    positions = likeliest_position(stable, sides[0], sides[1], first, _MARGIN, rare)
    before, after = _on_each_side(noise, positions)
    return ChangeResult(statistic, pvalue, positions + (signal == "fbm"), before, after)


def change_test(
    x: Any, *, signal: str = "fgn", alternative: str = "two-sided", time_axis: TimeAxis = None
) -> ChangeResult:
    """Test for one change of H at an unknown time. A change of σ alone is not one.

    The series is whitened under one H, and each shock e divided by its local SD. The score of H
    is ``e[t] Σ e[t-j] / j``. The statistic is the largest absolute value of its running sum,
    which under the null is a Brownian bridge. That is averaged over both directions of time.
    Cycles are removed first, but a trend or a shift is not.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        Whether the input is a noise or its running sum.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" is a rise of H.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : ChangeResult
        The test, with the position of the change and H on both sides.

    References
    ----------
    Beran and Terrin (1996), Biometrika 83, 627-638.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.inference import change_test
    >>> change = change_test(make_fgn(2, 1000, hurst=[0.3, 0.8], random_state=0).ravel())
    >>> print(change.pvalue < 0.001, round(change.position, -2), round(change.hurst_after, 1))
    True 1000 0.8
    """
    signal = checked_signal(signal)
    check("alternative", alternative, *ALTERNATIVES)

    def test(rows: Rows, signal: str, found: Results) -> ChangeResult:
        noise = rows.as_noise(signal).values
        flat = has_flat_run(noise, np.zeros(noise.shape, dtype=bool))
        found.note(
            flat,
            DoubtfulEstimateWarning,
            "a long flat run, which counts as a change; cut it off",
        )
        long_enough = noise.shape[1] >= 2 * _MARGIN
        return find_change(
            _without_cycles(rows, signal) if long_enough else rows, signal, alternative
        )

    found = ChangeResult(
        *analyse(
            as_batch(x, time_axis),
            (),
            ShortMemory(signal=signal),
            test,
            "change_test",
            cause=too_short(2 * _MARGIN + (signal == "fbm")),
            takes_estimator=False,
            names=ChangeResult._fields,
        )
    )
    is_one = isinstance(found.position, float) and np.isfinite(found.position)
    return found._replace(position=int(found.position)) if is_one else found
