"""How steep a trend is, and whether long memory alone would give it."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from .._base.causes import too_short
from .._base.doubts import note_at_bound, note_dominant_points, note_wrong_signal
from .._base.execution import gather
from .._base.results import Results
from .._base.rows import NEGLIGIBLE, Rows, screen
from .._input.batch import Batch
from .._input.calendars import in_seconds, strides_of
from .._input.labels import per_series
from .._input.moments import local_date, moment_in_seconds, span_in_seconds
from .._input.parameters import (
    Rule,
    check,
    checked_signal,
    either,
    instance,
    integer,
    number,
    sequence,
)
from .._input.read import TimeAxis, as_batch
from .._input.stamp_checks import is_uneven
from .._numerics.bridges import bridged
from .._numerics.trend import Slope, slope_of
from ..exceptions import SignalTypeWarning
from ._tests import ALTERNATIVES, SignificanceResult, sided_pvalue

# The noise needs so many points beyond one for each regressor.
_FEWEST_POINTS = 14
# A path taken for a noise piles the posterior against its limit. Its mean then passes this, as
# that of flicker noise seldom does.
_PATH_LIKE = 1.08
_BLANKS = dict.fromkeys(("slope", "stderr", "statistic", "rises", "falls", "alpha"), np.nan)


_SPAN = Rule('a span of time such as "24h", "6 months" or "year"', span_in_seconds)
_MOMENT = either(instance(str, "a date as text"), instance(date, "a date"))
_MOMENT = either(_MOMENT, instance(np.datetime64, "a datetime64"))


class TrendResult(NamedTuple):
    """The result of :func:`estimate_trend`: floats for one series, arrays for a batch.

    Attributes
    ----------
    slope, stderr : float or ndarray
        The mean and the standard deviation of the slope's posterior.
    interval : ndarray of shape (..., 2)
        Its central interval.
    pvalue : float or ndarray
        Two-sided, for a slope of 0.
    alpha : float or ndarray
        The exponent of the noise: H for fGn, 1 for flicker noise, 1.5 for a random walk.
    """

    slope: Any
    stderr: Any
    interval: Any
    pvalue: Any
    alpha: Any


def _times(batch: Batch, name: str, value: Any) -> np.ndarray:
    if batch.stamps is None or batch.stamps.dtype.kind == "f":
        raise ValueError(
            f"{name} has {value!r}, a time, but x has no dates; a list of series keeps "
            "none. Give it in points, or pass a frame with time_axis=0."
        )
    return in_seconds(batch.stamps)


def _phase(batch: Batch, name: str, span: Any) -> np.ndarray:
    """Return how many such spans lie before each point."""
    if (seconds := span_in_seconds(span, local_date(batch))) is None:
        return np.arange(batch.n_timepoints) / span
    return ((times := _times(batch, name, span)) - np.nanmin(times)) / seconds


def _line(batch: Batch, unit: Any) -> np.ndarray:
    """Return the time in this unit. As for the noise, none passes while a market is shut."""
    time = _phase(batch, "unit", unit)
    if batch.stamps is None or not np.all(np.diff(time) > 0) or time.size < 3:
        return time
    on_a_calendar = strides_of(batch.stamps).max() == 1 and not is_uneven(
        np.diff(batch.stamps).astype(float)
    )
    return np.linspace(time[0], time[-1], time.size) if on_a_calendar else time


def _step(batch: Batch, shift: Any) -> np.ndarray:
    if not _MOMENT.accepts(shift):
        after = np.arange(batch.n_timepoints) >= shift
    elif (moment := moment_in_seconds(shift, local_date(batch))) is None:
        raise ValueError(f'shifts has {shift!r}, which is no date. Write it as "2011-03-11".')
    else:
        after = _times(batch, "shifts", shift) >= moment
    if after.all() or not after.any():
        raise ValueError(
            f"shifts has {shift!r}, which does not lie within x. A number is a position, from "
            "0, whatever the index."
        )
    return after


def _fit_row(x: np.ndarray, design: np.ndarray, signal: str) -> tuple[Slope, Rows] | str:
    """Return the posterior of the last column's coefficient and what is left; or why not."""
    seen = ~np.isnan(x) & ~np.isnan(design).any(axis=0)
    if seen.sum() < (least := _FEWEST_POINTS + len(design) + 1):
        return too_short(least) + " that are not missing" * (not seen.all())
    centred = np.where(seen, design - design[:, seen].mean(axis=1, keepdims=True), 0)
    # A season or a shift that this row cannot show is dropped.
    _, sizes, others = np.linalg.svd(centred[:-1], full_matrices=False)
    others = others[sizes > 1e-8 * np.sqrt(x.size)]
    line = centred[-1] - others.T @ (others @ centred[-1])
    if not (size := np.linalg.norm(line)) > 1e-6 * np.linalg.norm(centred[-1]):
        return (
            "the periods and shifts leave no room for a slope; name fewer, or shorter periods"
        )
    # Least squares goes first, or a steep line would cancel the digits of the rest.
    basis, x = np.vstack([others, line / size]), np.where(seen, x - x[seen].mean(), 0)
    rest = x - basis.T @ (removed := basis @ x)
    if not (unit := np.sqrt(np.mean(rest**2))) > NEGLIGIBLE * np.abs(x).max():
        return "a straight line, with no noise to judge it by; check the data"
    found = slope_of(rest / unit, basis, ~seen, signal)
    centres, scales = (removed[-1] + unit * found.centres) / size, unit * found.scales / size
    left = Rows.standardise(bridged(rest[None], ~seen[None]))
    return found._replace(centres=centres, scales=scales), left


def _fit_chunk(
    chunk: np.ndarray, design: np.ndarray, signal: str, level: float | None
) -> Results:
    results = Results(len(chunk), _BLANKS | {"interval": [np.nan, np.nan]})
    for index, rows in screen(chunk, results):
        part, starts = Results(len(rows), results.blanks), np.isnan(chunk[index]).argmin(axis=1)
        for row, (x, start) in enumerate(zip(rows.values, starts, strict=True)):
            x = x if rows.missing is None else np.where(rows.missing[row], np.nan, x)
            own, fit = (
                Results(1, results.blanks),
                _fit_row(x, design[:, start:][:, : rows.n], signal),
            )
            if isinstance(fit, str):
                own.reject(fit)
            else:
                _describe(own, *fit, rows.unit[row], signal, level)
            part.insert(np.array([row]), own)
        note_dominant_points(rows, "fbm" if signal == "fbm" else "fgn", part, ~part.noted())
        results.insert(index, part.move(starts))
    return results


def _describe(
    own: Results, slope: Slope, left: Rows, unit: float, signal: str, level: float | None
) -> None:
    rises, falls = slope.tails()
    own.update(
        slope=unit * slope.mean,
        stderr=unit * slope.stderr,
        statistic=slope.weights @ (slope.centres / slope.scales),
        rises=rises,
        falls=falls,
        alpha=slope.weights @ slope.alphas,
        interval=unit * slope.interval(level) if level else np.nan,
    )
    if signal != "auto":
        note_wrong_signal(left, signal, own, np.ones(1, dtype=bool))
    if signal == "fgn":
        note_at_bound(signal, own, (own["alpha"] > _PATH_LIKE) & ~own.noted(SignalTypeWarning))


def _labelled(
    results: Results, batch: Batch, speaker: str, alternative: str, names: Sequence[str]
) -> list[Any]:
    pvalue = sided_pvalue(results["rises"], results["falls"], alternative)
    results.warn(batch, speaker).values["pvalue"] = pvalue
    # As released, both of the test's results bear its name.
    labels = [speaker if speaker == "trend_test" else name for name in names]
    pairs = zip(names, labels, strict=True)
    return [
        per_series(results.shaped(name, batch.shape), batch, label) for name, label in pairs
    ]


def estimate_trend(
    x: Any,
    *,
    periods: Sequence[Any] = (),
    shifts: Sequence[Any] = (),
    unit: Any = 1,
    signal: str = "auto",
    confidence_level: float = 0.95,
    time_axis: TimeAxis = None,
) -> TrendResult:
    """Estimate the slope of a linear trend, with an interval that allows for long memory.

    The model is ``a + b t + sinusoids + steps + a power law + white noise``, where the power
    law may be a noise or a path. Given its α and the white noise, b comes from generalised
    least squares. That is averaged over their posterior, under the restricted likelihood. Any
    number of points may be missing. Outliers are not removed.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    periods : sequence, default=()
        The period of each sinusoid, harmonics included: in points, or for dated input a span
        such as "24h", "year" or "0.5Y".
    shifts : sequence, default=()
        The first point at each new level: its position, or for dated input a date, in the time
        zone and the calendar of x.
    unit : float, str or timedelta, default=1
        The slope is the change over this many points, or over a span such as "decade".
    signal : {"auto", "fgn", "fbm", "noise", "path"}, default="auto"
        Whether what is left is a noise or a path, if you know.
    confidence_level : float, default=0.95
        The probability within the interval.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : TrendResult
        The slope with its error, interval and p-value, and the α of the noise.

    References
    ----------
    Bos, Fernandes, Williams and Bastos (2013), Journal of Geodesy 87, 351-360.

    Examples
    --------
    >>> import numpy as np
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.inference import estimate_trend
    >>> t = np.arange(3650)
    >>> x = make_fgn(1, 3650, hurst=0.8, random_state=0)[0] + t / 100 + 5 * (t >= 900)
    >>> trend = estimate_trend(x, shifts=[900], unit=100)
    >>> print(round(trend.slope, 1), round(trend.alpha, 1))
    1.0 0.8
    """
    check("periods", periods, sequence(either(_SPAN, number(2, closed=True)), 0, 100))
    check("shifts", shifts, sequence(either(integer(0), _MOMENT), 0, 100))
    check("unit", unit, _SPAN, number(0))
    signal = checked_signal(signal, "auto")
    check("confidence_level", confidence_level, number(0, 1))
    batch = as_batch(x, time_axis)
    turns = [2 * np.pi * _phase(batch, "periods", period) for period in periods]
    columns = [wave(turn) for turn in turns for wave in (np.cos, np.sin)]
    columns += [*(_step(batch, shift) for shift in shifts), _line(batch, unit)]
    design = np.array(columns, dtype=float)
    results = gather(lambda chunk: _fit_chunk(chunk, design, signal, confidence_level), batch)
    names = "slope", "stderr", "pvalue", "alpha"
    slope, stderr, pvalue, alpha = _labelled(
        results, batch, "estimate_trend", "two-sided", names
    )
    return TrendResult(slope, stderr, results.shaped("interval", batch.shape), pvalue, alpha)


def trend_test(
    x: Any, *, signal: str = "fgn", alternative: str = "two-sided", time_axis: TimeAxis = None
) -> SignificanceResult:
    """Test whether a linear trend is steeper than long memory alone would give.

    This is the fit of :func:`estimate_trend`, with no season or shift: ``a + b t`` plus fGn,
    or for a path fBm, and any white noise. Given those, b over its generalised least-squares
    error follows Student's t. Its tail is averaged over their posterior.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    signal : {"fgn", "fbm", "noise", "path", "auto"}, default="fgn"
        Whether the input is a noise or a path; "auto" allows for both.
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
    signal = checked_signal(signal, "auto")
    check("alternative", alternative, *ALTERNATIVES)
    batch = as_batch(x, time_axis)
    line = np.arange(batch.n_timepoints, dtype=float)[None]
    results = gather(lambda chunk: _fit_chunk(chunk, line, signal, None), batch)
    return SignificanceResult(
        *_labelled(results, batch, "trend_test", alternative, ("statistic", "pvalue"))
    )
