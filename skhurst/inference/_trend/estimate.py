"""Estimate the slope of a trend, and test whether long memory alone could explain it."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._auto.joint.fit import fit_jointly
from ..._auto.stationarity import is_path
from ..._base.causes import too_short
from ..._base.doubts import note_at_bound, note_dominant_points, note_wrong_signal
from ..._base.execution import gather
from ..._base.per_series import analyse_chunk
from ..._base.results import Results
from ..._base.rows import NEGLIGIBLE, Rows
from ..._input.batch import Batch, group_by
from ..._input.containers import is_labelled_array, is_pandas
from ..._input.labels import per_series
from ..._input.parameters import check, checked_signal, either, integer, number, sequence
from ..._input.read import TimeAxis, as_batch
from ..._numerics.gaps.bridges import bridged
from ..._numerics.records import joined
from ..._numerics.skew import is_skewed
from ..._numerics.ties import has_rare_events
from ...exceptions import DoubtfulEstimateWarning, SignalTypeWarning
from .._tests import ALTERNATIVES, SignificanceResult, sided_pvalue
from .design import MOMENT, SPAN, Design, design_for, needs_times
from .posterior import Slope, slope_of
from .ranks import ranked_slope
from .seasons import seasons, waves

# The series needs this many points in addition to one for each regressor.
_FEWEST_POINTS = 6
# A series shorter than this gets no doubt about its kind or about an outlier, because chance
# alone would often raise one.
_MIN_LENGTH_FOR_DOUBTS = 17
# If a path is fitted as a noise, the posterior of α concentrates at its upper limit. The
# posterior mean then exceeds this value, which it seldom does for flicker noise.
_PATH_LIKE_ALPHA = 1.08
# For a random walk, the standard error of the total change over the record is about the range
# of the residuals. An error of this many times that range shows that the model does not fit.
_MAX_ERROR_TO_RANGE = 4.0
# A random walk under white noise is not ruled out if its Bayes factor is above this value.
_MIN_WALK_BAYES_FACTOR = 0.4
# Such a walk could have produced any slope within this many of its standard errors of zero.
_WALK_Z_LIMIT = 3.0
_BLANKS: dict[str, Any] = {"interval": [np.nan, np.nan], "periods": None}
_BLANKS |= dict.fromkeys(("slope", "stderr", "statistic", "rises", "falls", "alpha"), np.nan)
_POOR_FIT = (
    "the series is far smoother than the model allows, as with a quasi-periodic cycle, so the "
    "interval is too wide; take means over a longer step first, with preprocessing.Aggregate"
)
_NOISY_WALK = (
    "a random walk under white noise fits about as well, and could have made this trend; if "
    'the series cannot wander like a walk, pass signal="noise", and if it can, do not rely on '
    "the p-value"
)
_TIED = (
    "so many values are tied that Sen's slope and its interval collapse to one value, though "
    'the p-value holds; for the slope, pass method="likelihood"'
)
_SKEWED = 'the noise is strongly skewed, so the slope is imprecise; pass method="ranks"'


class _Trend(NamedTuple):
    slope: Any
    stderr: Any
    interval: Any
    pvalue: Any
    alpha: Any


class TrendResult(_Trend):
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
    periods : tuple or ndarray of tuples
        The period of each sinusoid that was fitted, in points. It may have been named or
        detected, or be a harmonic. At uneven times, a point is the usual step.
    low, high : float or ndarray
        The ends of the interval, with the labels that ``slope`` has. Like ``periods``, they are
        not items of the tuple.
    """

    periods: Any = ()
    low: Any = np.nan
    high: Any = np.nan

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, periods={self.periods!r})"


class _Settings(NamedTuple):
    signal: str
    level: float | None  # None for no interval
    by_ranks: bool = False
    n_shifts: int = 0


def _orthonormal(centred: np.ndarray) -> tuple[np.ndarray, float]:
    """Return an orthonormal basis of the regressors, and the norm of the line's residual.

    That residual comes from regressing the line on the other regressors. Once normalised, it is
    the last row of the basis.
    """
    # A season or a shift that the observed points cannot identify is dropped.
    _, sizes, others = np.linalg.svd(centred[:-1], full_matrices=False)
    others = others[sizes > 1e-8 * np.sqrt(centred.shape[1])]
    line = centred[-1] - others.T @ (others @ centred[-1])
    return np.vstack([others, line / (size := float(np.linalg.norm(line)))]), size


def _add_test(results: Results, slope: Slope, settings: _Settings) -> None:
    rises, falls = slope.tails()
    statistic = np.sum(slope.weights * slope.centres / slope.scales, axis=1)
    results.update(statistic=statistic, rises=rises, falls=falls, alpha=slope.alpha)
    if settings.signal == "auto":
        significant = 2 * np.minimum(rises, falls) < 1 - (settings.level or 0.95)
        by_chance = np.abs(slope.mean) < _WALK_Z_LIMIT * slope.walk_stderr
        doubted = significant & by_chance & (slope.walk_bayes_factor > _MIN_WALK_BAYES_FACTOR)
        results.note(doubted, DoubtfulEstimateWarning, _NOISY_WALK)


def _doubt(results: Results, residuals: Rows, span: float, settings: _Settings) -> None:
    """Add the doubts on the fit, given the ``residuals`` and the ``span`` of the time axis."""
    all_rows, signal = np.ones(len(residuals), dtype=bool), settings.signal
    too_wide = results["stderr"] * span > _MAX_ERROR_TO_RANGE * residuals.unit * np.ptp(
        residuals.values, axis=1
    )
    results.note(too_wide, DoubtfulEstimateWarning, _POOR_FIT)
    if settings.level and not settings.by_ranks:
        # Ranks would not help with sparse counts, whose values are mostly tied.
        skewed = is_skewed(residuals.values) & ~has_rare_events(residuals.values)
        results.note(skewed & (results["alpha"] < 1), DoubtfulEstimateWarning, _SKEWED)
    if signal != "auto":
        note_wrong_signal(residuals, signal, results, all_rows)
    if signal == "fgn":
        # With short memory the fitted noise can mimic a path, so AutoHurst's classification is
        # used as well.
        auto = fit_jointly(residuals.values, None, "auto", ())
        path_like = is_path(auto) & (auto.estimate.alpha > _PATH_LIKE_ALPHA)
        path_like |= results["alpha"] > _PATH_LIKE_ALPHA
        note_at_bound(signal, results, path_like & ~results.noted(SignalTypeWarning))


def _fit_same_design(X: np.ndarray, design: np.ndarray, settings: _Settings) -> Results:
    """Fit rows of one design: complete ones, or a single one with gaps."""
    results, seen = Results(len(X), _BLANKS), ~np.isnan(X[0]) & ~np.isnan(design).any(axis=0)
    if seen.sum() < (least := _FEWEST_POINTS + len(design) + 1):
        return results.reject(too_short(least) + " that are not missing" * (not seen.all()))
    centred = np.where(seen, design - design[:, seen].mean(axis=1, keepdims=True), 0)
    basis, size = _orthonormal(centred)
    if not size > 1e-6 * np.linalg.norm(centred[-1]):
        return results.reject(
            "the slope cannot be separated from the periods and shifts; name fewer, or shorter "
            "periods"
        )
    # The least-squares fit is subtracted first, because with a steep line the residuals would
    # otherwise be lost to rounding.
    values = np.where(seen, X - X[:, seen].mean(axis=1, keepdims=True), 0)
    rest = values - (removed := values @ basis.T) @ basis
    unit = np.sqrt(np.mean(rest**2, axis=1, keepdims=True))
    if not (noisy := unit[:, 0] > NEGLIGIBLE * np.abs(values).max(axis=1)).all():
        if noisy.any():
            results.insert(np.flatnonzero(noisy), _fit_same_design(X[noisy], design, settings))
        return results.reject(
            "a straight line, with no noise from which to estimate an error; check the data",
            ~noisy,
        )
    if settings.by_ranks and settings.level:
        stretch = np.sum(design[len(design) - 1 - settings.n_shifts : -1] > 0.5, axis=0)
        shared = centred[-1], basis, seen, stretch, settings.signal, settings.level
        slopes, errors, limits, tests = zip(
            *(ranked_slope(x, *shared) for x in values), strict=True
        )
        results.update(slope=slopes, stderr=errors, interval=limits)
        _add_test(results, joined(list(tests)), settings)
        results.note(results["stderr"] == 0, DoubtfulEstimateWarning, _TIED)
    else:
        found, factor = slope_of(rest / unit, basis, ~seen, settings.signal), unit / size
        found = found._replace(
            centres=removed[:, -1:] / size + factor * found.centres,
            scales=factor * found.scales,
            walk_stderr=factor[:, 0] * found.walk_stderr,
        )
        limits = found.interval(settings.level) if settings.level else np.nan
        results.update(slope=found.mean, stderr=found.stderr, interval=limits)
        _add_test(results, found, settings)
    if seen.sum() >= _MIN_LENGTH_FOR_DOUBTS:
        residuals = rest if seen.all() else bridged(rest, ~seen[None])
        _doubt(results, Rows.standardise(residuals), np.ptp(centred[-1]), settings)
    return results


def _fit_rows(rows: Rows, design: Design, settings: _Settings) -> Results:
    """Fit rows with the same first and last time, each with the cycles that it needs."""
    results = Results(len(rows), _BLANKS)
    settings = settings._replace(n_shifts=len(design.others) - 1)
    values = (
        rows.values if rows.missing is None else np.where(rows.missing, np.nan, rows.values)
    )
    for index, cycles in seasons(rows, design.cycles, design.others):
        columns = np.vstack([waves(cycles, rows.n), design.others])
        shared = rows.missing is None and not np.isnan(columns).any()
        for chosen in [index] if shared else index[:, None]:
            results.insert(chosen, part := _fit_same_design(values[chosen], columns, settings))
            for row in chosen[~part.noted()]:
                results["periods"][row] = tuple(round(cycle.period, 6) for cycle in cycles)
    for name in ("slope", "stderr", "interval"):
        results[name].T[:] *= rows.unit
    if not settings.by_ranks and rows.n >= _MIN_LENGTH_FOR_DOUBTS:
        kind = "fbm" if settings.signal == "fbm" else "fgn"
        note_dominant_points(rows, kind, results, ~results.noted())
    return results


def _fit_chunk(design: Design, settings: _Settings, chunk: np.ndarray) -> Results:
    def fit(rows: Rows, results: Results, starts: np.ndarray) -> None:
        for start, chosen in group_by(starts):
            results.insert(
                chosen, _fit_rows(rows.take(chosen), design.cut(start, rows.n), settings)
            )

    return analyse_chunk(fit, _BLANKS, design.spread(chunk))


def _run(batch: Batch, design: Design, settings: _Settings) -> Results:
    return gather(partial(_fit_chunk, design, settings), batch)


def _run_as_named(batch: Batch, settings: _Settings, named: tuple[Any, Any, Any]) -> Results:
    """Fit with the user's periods, shifts and unit, which ``named`` holds in that order.

    In a long table, each id gets a design for its own times.
    """
    if batch.ids is None or batch.source.time is None or not needs_times(*named):
        return _run(batch, design_for(batch, *named), settings)
    results = Results(len(batch), _BLANKS)
    for rows, part in batch.source.dated_batches():
        results.insert(rows, _run(part, design_for(part, *named, is_part=True), settings))
    return results


def estimate_trend(
    x: Any,
    *,
    periods: Sequence[Any] = (),
    shifts: Sequence[Any] = (),
    unit: Any = 1,
    signal: str = "auto",
    confidence_level: float = 0.95,
    time_axis: TimeAxis = None,
    method: str = "likelihood",
    by: Any = None,
) -> TrendResult:
    """Estimate the slope of a linear trend, with an interval that allows for long memory.

    The model is ``a + b t + sinusoids + steps + noise``. The noise is a power law, a noise or a
    path, which may lie under white noise or have short memory. Given the noise's spectrum, b
    comes from generalised least squares. That is averaged over the spectra, under the
    restricted likelihood. It takes 8 points or more, with any gaps. Outliers are not removed.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    periods : sequence, default=()
        The period of each season: in points, or for dated input a span such as "24h" or
        "year". Each takes the harmonics that the data need. A clear season is found
        even if it is not named.
    shifts : sequence, default=()
        The first point at each new level: its position, or for dated input a date, in the time
        zone and the calendar of x.
    unit : float, str or timedelta, default=1
        The slope is the change over this many points, or over a span such as "decade". With a
        span, the times may be uneven, in any order, or numeric years.
    signal : {"auto", "fgn", "fbm", "noise", "path"}, default="auto"
        Whether the residuals are a noise or a path, if you know.
    confidence_level : float, default=0.95
        The probability within the interval.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    method : {"likelihood", "ranks"}, default="likelihood"
        "ranks" gives Sen's slope, the median over all pairs of points, and a Mann–Kendall test
        that allows for persistence. Use it for skewed noise or outliers.
    by : str, int or list, default=None
        The column of ids in a long table, as in :func:`~skhurst.estimate_hurst`. Numbers
        as periods, shifts or the unit then count steps of each id's own times.

    Returns
    -------
    result : TrendResult
        The slope with its error, interval and p-value, the α of the noise, and the periods.

    References
    ----------
    Bos, Fernandes, Williams and Bastos (2013), Journal of Geodesy 87, 351-360.

    Hamed (2008), Journal of Hydrology 349, 350-363.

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
    check("periods", periods, sequence(either(SPAN, number(2, closed=True)), 0, 100))
    check("shifts", shifts, sequence(either(integer(0), MOMENT), 0, 100))
    check("unit", unit, SPAN, number(0))
    check("confidence_level", confidence_level, number(0, 1))
    check("method", method, "likelihood", "ranks")
    signal = checked_signal(signal, "auto")
    settings = _Settings(signal, confidence_level, method == "ranks")
    batch = as_batch(x, time_axis, not SPAN.accepts(unit), by)
    results = _run_as_named(batch, settings, (periods, shifts, unit)).warn(
        batch, "estimate_trend"
    )
    results.values["pvalue"] = sided_pvalue(results["rises"], results["falls"], "two-sided")

    plain = {name: results.shaped(name, batch.shape) for name in TrendResult._fields}
    found = TrendResult(
        *(v if k == "interval" else per_series(v, batch, k) for k, v in plain.items())
    )
    low, high = np.moveaxis(found.interval, -1, 0)
    found.low, found.high = per_series(low, batch, "low"), per_series(high, batch, "high")
    found.periods = results.shaped("periods", batch.shape)
    if is_labelled_array(x) or is_pandas(x):
        found.periods = per_series(found.periods, batch, "periods")
    return found


def trend_test(
    x: Any, *, signal: str = "fgn", alternative: str = "two-sided", time_axis: TimeAxis = None
) -> SignificanceResult:
    """Test whether a linear trend is steeper than long memory alone would give.

    This is the fit of :func:`estimate_trend`, with no shift: ``a + b t``, any clear season, and
    fGn or fBm with any white noise or short memory. Given those, b over its generalised
    least-squares error follows Student's t. Its tail is averaged over their posterior.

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
    design = Design([], np.arange(batch.n_timepoints, dtype=float)[None])
    results = _run(batch, design, _Settings(signal, None)).warn(batch, "trend_test")
    results.values["pvalue"] = sided_pvalue(results["rises"], results["falls"], alternative)
    # For backward compatibility, both results are labelled with the name of the test.
    found = (results.shaped(name, batch.shape) for name in ("statistic", "pvalue"))
    return SignificanceResult(*(per_series(values, batch, "trend_test") for values in found))
