"""Tests between long memory and what it is taken for: shifts in the mean, and a trend."""

from typing import Any

import numpy as np

from .._base.causes import too_many_frequencies
from .._base.declaration import declare
from .._base.doubts import note_at_bound, note_dominant_points, note_wrong_signal
from .._base.results import Results
from .._base.rows import NEGLIGIBLE, Rows
from .._input.parameters import check, integer
from .._input.read import TimeAxis, as_batch
from .._numerics.gaps import most_missing
from .._numerics.local_whittle import qu_pvalue, qu_statistic
from .._numerics.trend import trend_tails
from .._numerics.windows import remove_polynomial, row_dot
from ..exceptions import SignalTypeWarning
from ._per_series import analyse
from ._tests import ALTERNATIVES, ShortMemory, SignificanceResult, sided_pvalue

# A path taken for a noise piles the posterior against 1. Its mean then passes this, as that of
# a noise with H = 0.85 seldom does.
_PATH_LIKE = 0.97


@declare
class _UnderShifts(ShortMemory):
    """Shifts make a noise look like a path, which is here no cause for a warning."""

    _takes_gaps = True

    def _doubt(self, rows: Rows, results: Results) -> None:
        if self.signal == "fbm":
            super()._doubt(rows, results)
        else:
            note_dominant_points(rows, self.signal, results, np.isfinite(results["hurst"]))


@declare
class _UnderTrend(ShortMemory):
    """A trend makes a noise look like a path, so the kind is judged without it."""

    _takes_gaps = True

    def _doubt(self, rows: Rows, results: Results) -> None:
        rest = Rows.standardise(remove_polynomial(rows.values, 1))
        estimated = np.isfinite(results["hurst"])
        note_wrong_signal(rest, self.signal, results, estimated & (rest.unit > NEGLIGIBLE))
        note_dominant_points(rows, self.signal, results, estimated)


def spurious_memory(
    noise: Rows, n_frequencies: int | str = "auto"
) -> tuple[np.ndarray, np.ndarray]:
    available = (noise.n - 1) // 2
    m = min(round(noise.n**0.7), available) if n_frequencies == "auto" else int(n_frequencies)
    if m > available:
        return np.full(len(noise), np.nan), np.full(len(noise), np.nan)
    statistic = np.where(noise.lacks_spectrum(), np.nan, qu_statistic(noise.periodogram[:, :m]))
    return statistic, qu_pvalue(statistic, m)


def qu_test(
    x: Any,
    *,
    n_frequencies: int | str = "auto",
    signal: str = "fgn",
    time_axis: TimeAxis = None,
) -> SignificanceResult:
    """Qu's test of true long memory against shifts in the mean or a smooth trend.

    Those bend the spectrum, and so the partial sums of the local Whittle score stray:
    ``W = max |Σ ν (I / f - 1)| / sqrt(Σ ν²)``, where ν is the centred log frequency and the
    sums run over the lowest 5% to 100% of m frequencies. There is no prewhitening, so strong
    short-range correlation is rejected too, unless m is lowered.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    n_frequencies : int or "auto", default="auto"
        m; "auto" is ``n^0.7``.
    signal : {"fgn", "fbm"}, default="fgn"
        Whether the input is a noise or its running sum.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : SignificanceResult
        ``statistic`` is W, whose 5% point tends to 1.155. The p-value is simulated for this m,
        and is never below 0.0002. If it is small, use ``LocalWhittle(level_shifts=True)``.

    References
    ----------
    Qu (2011), Journal of Business & Economic Statistics 29, 423-438.

    Examples
    --------
    >>> import numpy as np
    >>> from skhurst.inference import qu_test
    >>> rng = np.random.default_rng(0)
    >>> qu_test(rng.standard_normal(2000) + rng.standard_normal(10).repeat(200)).pvalue < 0.01
    True
    """
    check("n_frequencies", n_frequencies, "auto", integer(4))
    check("signal", signal, "fgn", "fbm")

    def test(rows: Rows, signal: str, found: Results) -> tuple[np.ndarray, np.ndarray]:
        noise = rows.as_noise(signal)
        if n_frequencies != "auto" and int(n_frequencies) > (noise.n - 1) // 2:
            found.reject(too_many_frequencies(int(n_frequencies), noise.n))
        return spurious_memory(noise, n_frequencies)

    batch, null = as_batch(x, time_axis), _UnderShifts(signal=signal)
    return SignificanceResult(*analyse(batch, (), null, test, "qu_test", takes_estimator=False))


def trend_test(
    x: Any, *, signal: str = "fgn", alternative: str = "two-sided", time_axis: TimeAxis = None
) -> SignificanceResult:
    """Test whether a linear trend is steeper than long memory alone would give.

    The model is ``a + b t + fGn``, or for a path, fBm with a drift b. Given H, b over its
    generalised least-squares error follows Student's t. Its tail is averaged over the
    posterior of H, which allows for H being unknown. Remove any season first. Gaps are taken
    as by :class:`~skhurst.MaximumLikelihood`.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    signal : {"fgn", "fbm"}, default="fgn"
        Whether the input is a noise or a path.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" is a rising trend.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : SignificanceResult
        ``statistic`` is the posterior mean of t, and has the sign of the trend.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> import numpy as np
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.inference import trend_test
    >>> x = make_fgn(1, 300, hurst=0.8, random_state=0)[0]
    >>> (trend_test([x, x + np.linspace(0, 4, 300)]).pvalue < 0.05).tolist()
    [False, True]
    """
    check("signal", signal, "fgn", "fbm")
    check("alternative", alternative, *ALTERNATIVES)

    def test(rows: Rows, signal: str, found: Results) -> tuple[np.ndarray, np.ndarray]:
        noise, (statistic, pvalue) = rows.as_noise(signal), np.full((2, len(rows)), np.nan)
        line = np.linspace(-1, 1, noise.n) * (signal == "fgn")
        # A steep line goes first, or it would cancel the digits of the rest.
        slope = row_dot(noise.values, line) / max(line @ line, 1)
        rest = noise.values - slope[:, None] * line
        removed = slope if signal == "fgn" else noise.level / noise.unit
        many = rows.n - rows.n_observed > most_missing(rows.n)
        found.reject(
            f"more missing values than the limit of {most_missing(rows.n):,}; test block means",
            many,
        )
        if (usable := np.flatnonzero(~many & (np.abs(rest).max(axis=1) > NEGLIGIBLE))).size:
            gaps = None if noise.missing is None else noise.missing[usable]
            statistic[usable], rises, falls, hurst = trend_tails(
                rest[usable], gaps, int(signal == "fbm"), removed[usable]
            )
            pvalue[usable] = sided_pvalue(rises, falls, alternative)
            if signal == "fgn":
                stuck = (hurst > _PATH_LIKE) & ~found.noted(SignalTypeWarning)[usable]
                note_at_bound(signal, found, usable[stuck])
        return statistic, pvalue

    batch, null = as_batch(x, time_axis), _UnderTrend(signal=signal)
    cause = "a straight line, with no noise to judge it by; check the data"
    return SignificanceResult(
        *analyse(
            batch,
            (),
            null,
            test,
            "trend_test",
            cause=cause,
            takes_gaps=True,
            takes_estimator=False,
        )
    )
