"""Intervals for H: by Monte Carlo, and across aggregation levels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._auto.gaps import fill_gaps
from .._base.nesting import (
    ESTIMATOR,
    note_unsimulated_steps,
    prepare,
    reword_for_wrapper,
    split,
    through,
    unchain,
    with_settings,
)
from .._base.results import Results
from .._base.rows import Rows, screen
from .._base.series import run, time_axis_of
from .._base.simulation.calibration import GRID
from .._base.simulation.limits import processes_of
from .._base.simulation.processes import check_resampling, check_simulation_size, resampled
from .._estimators import Whittle
from .._input.batch import Batch
from .._input.parameters import check, fixed_seed, integer, number, sequence
from .._input.read import TimeAxis, as_batch, as_series, trimmed
from .._monte_carlo.calibrated import CalibratedHurst
from .._monte_carlo.intervals import Interval, normal_interval, widened_to_own_interval
from .._numerics.windows import powers_of_two, window_means
from ._per_series import analyse

# The default aggregation levels leave at least this many blocks.
_FEWEST_BLOCKS = 32
_MOST_LEVELS = 1000
_N_SIMULATIONS = 400


class AggregationProfile(NamedTuple):
    """H with its interval at each aggregation level.

    Attributes
    ----------
    levels, hurst, low, high : ndarray of shape (n_levels,)
        The block sizes, and the estimate and its limits at each.
    """

    levels: np.ndarray
    hurst: np.ndarray
    low: np.ndarray
    high: np.ndarray


def bootstrap_interval(
    x: Any,
    estimator: Any = None,
    *,
    confidence_level: float = 0.95,
    n_resamples: int = 500,
    process: str = "auto",
    random_state: Any = None,
    time_axis: TimeAxis = None,
) -> Interval:
    """Return the Monte Carlo percentile interval for H (a parametric bootstrap).

    Series of the same length and with the same gaps are simulated from the fitted model,
    and the interval is the central quantiles of their estimates. It inherits the estimator's
    bias twice; :class:`~skhurst.CalibratedHurst` does not, and is faster on a batch.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    estimator : estimator, default=None
        None means ``Whittle()``.
    confidence_level : float, default=0.95
        The share of the simulated estimates within the interval.
    n_resamples : int, default=500
        Simulations for each series.
    process : {"auto", "fgn", "farima"}, default="auto"
        The noise to simulate, which is summed for a path. "auto" is that of the estimator's
        model, or fGn for an estimator without one.
    random_state : int, Generator or RandomState, default=None
        The seed.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    interval : Interval
        ``low`` and ``high``.

    References
    ----------
    Mielniczuk and Wojdyłło (2007), Computational Statistics & Data Analysis 51,
    4510-4525.

    Examples
    --------
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.inference import bootstrap_interval
    >>> low, high = bootstrap_interval(load_nile().data, random_state=0)
    >>> print(f"{low:.1f} to {high:.1f}")
    0.7 to 1.0
    """
    check("estimator", estimator, None, ESTIMATOR)
    check("confidence_level", confidence_level, number(0, 1))
    check("n_resamples", n_resamples, integer(2))
    check("process", process, "auto", "fgn", "farima")
    whole = prepare(Whittle() if estimator is None else estimator)
    (steps, worker), batch = split(whole), as_batch(x, time_axis_of(whole, time_axis))
    seed, tail = fixed_seed(random_state), (1 - confidence_level) / 2

    check_resampling(batch, n_resamples)

    def limits(rows: Rows, signal: str, found: Results) -> tuple[np.ndarray, np.ndarray]:
        quantiles = np.full((2, len(rows)), np.nan)
        with_signal = prepare(worker, signal)
        for row, fitted in processes_of(rows, found).items():
            model = fitted if process == "auto" else fitted._replace(family=process)
            estimates = resampled(
                with_signal, model, found["hurst"][row], n_resamples, rows.n, seed
            )
            if estimates.size:
                quantiles[:, row] = np.quantile(estimates, [tail, 1 - tail])
        note_unsimulated_steps(steps, found, np.isfinite(quantiles[0]))
        low, high = widened_to_own_interval(quantiles, found.values, confidence_level)
        return low, high

    return Interval(
        *analyse(batch, steps, worker, limits, "bootstrap_interval", takes_gaps=True)
    )


def with_intervals(
    estimator: Any, series: list[np.ndarray], confidence_level: float, speaker: str
) -> tuple[np.ndarray, Interval]:
    """Return H and its interval: from the standard error if there is one, else calibrated."""
    check("confidence_level", confidence_level, number(0, 1))
    worker, batch = prepare(estimator), Batch(series, (len(series),))
    if hasattr(unchain(worker)[1], "confidence_level"):
        worker = with_settings(worker, confidence_level=confidence_level)
    elif "stderr" not in worker._blank(0):
        check_simulation_size(
            GRID.size * _N_SIMULATIONS,
            batch.n_timepoints,
            "Pass Whittle() as the estimator, whose intervals need no simulation",
        )
        worker = prepare(
            CalibratedHurst(
                worker, confidence_level=confidence_level, n_simulations=_N_SIMULATIONS
            )
        )
    results = reword_for_wrapper(worker, run(worker, batch)).warn(batch, speaker)
    if "interval" in results:
        return results["hurst"], Interval(*results["interval"].T)
    return results["hurst"], normal_interval(
        results["hurst"], results["stderr"], confidence_level
    )


def after_steps(steps: Sequence[Any], series: np.ndarray, speaker: str) -> np.ndarray:
    """Return one series after a Pipeline's steps; NaN and a warning if they fail."""
    if not steps:
        return series
    results, mapped = Results(1, {}), np.full_like(series, np.nan)
    with np.errstate(all="ignore"):
        for _, rows in screen(series[None], results):
            for _, seen in through(steps, rows, results):
                mapped = seen.with_gaps[0]
    results.warn(None, speaker)
    return mapped


def _block_means(series: np.ndarray, sizes: np.ndarray, takes_gaps: bool) -> list[np.ndarray]:
    """Return the block means of a noise for each size.

    A block is NaN if its share of missing points is more than halfway from that of the whole
    series to 1.
    """
    whole, missing = series[None], np.isnan(series[None])
    if missing.any() and takes_gaps:
        # The gaps are filled because a block mean of the observed points alone would have a
        # sampling error, which acts as white noise and lowers H.
        whole = fill_gaps(whole, Results(1, {}), "fgn", seed=0)
    most = (1 + missing.mean()) / 2
    return [
        np.where(window_means(1.0 * missing, m) > most, np.nan, window_means(whole, m))[0]
        for m in sizes
    ]


def aggregation_profile(
    x: Any,
    estimator: Any = None,
    *,
    levels: Sequence[int] | None = None,
    confidence_level: float = 0.95,
    time_axis: TimeAxis = None,
) -> AggregationProfile:
    """Estimate H, with intervals, on ever coarser block means of a series.

    fGn keeps its H when it is averaged over blocks of m points, while short-range
    correlation fades. The value at which the profile levels off is the long-memory H. With an
    estimator that takes gaps, a block that is mostly missing is a gap, and the missing points
    of the others are drawn as by :class:`~skhurst.preprocessing.FillGaps`.

    Parameters
    ----------
    x : array-like
        One series.
    estimator : estimator, default=None
        None means ``Whittle()``. One without a standard error is calibrated, as by
        :class:`~skhurst.CalibratedHurst`. A path is sampled at every m-th point. The steps
        of a Pipeline are applied once, before any averaging.
    levels : sequence of int, default=None
        The block sizes m. None means powers of two that leave 32 blocks or more.
    confidence_level : float, default=0.95
        The level of the intervals.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    profile : AggregationProfile
        ``levels``, ``hurst``, ``low`` and ``high``.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.inference import aggregation_profile
    >>> aggregation_profile(make_fgn(hurst=0.7, random_state=0)[0]).levels.tolist()
    [1, 2, 4, 8, 16, 32]
    """
    check("estimator", estimator, None, ESTIMATOR)
    check("levels", levels, None, sequence(integer(1), max_size=_MOST_LEVELS))
    worker = prepare(Whittle() if estimator is None else estimator)
    (steps, method), given = unchain(worker), as_series(x, time_axis_of(worker, time_axis))
    series = after_steps(steps, trimmed(given), "aggregation_profile")
    if (signal := getattr(method, "signal", "auto")) == "auto":
        signal = str(run(method, Batch(series, ()), ["signal"])["signal"][0])
        method = prepare(method, signal) if signal in ("fgn", "fbm") else method
    if levels is None:
        sizes = powers_of_two(1, max(series.size // _FEWEST_BLOCKS, 1))
    else:
        sizes = np.array(levels)
    with np.errstate(all="ignore"):
        coarse = (
            _block_means(series, sizes, method._takes_gaps)
            if signal == "fgn"
            else [series[::m] for m in sizes]
        )
    hurst, interval = with_intervals(
        method, coarse, confidence_level, "aggregation_profile (a row is a level)"
    )
    return AggregationProfile(sizes, hurst, *interval)
