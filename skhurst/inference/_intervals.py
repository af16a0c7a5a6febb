"""Intervals for H: by Monte Carlo, and across aggregation levels."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._base.estimator import ESTIMATOR, HurstEstimator
from .._base.input import Batch, as_series, trimmed
from .._base.messages import warn_about_rows
from .._base.parameters import check, integer, number, sequence
from .._base.results import Results
from .._base.rows import Rows
from .._estimators import Whittle
from .._numerics.grid import HIGHEST, LOWEST
from .._numerics.windows import powers_of_two, window_means
from .._selection._calibrated import CalibratedHurst
from .._selection._gaps import fill_gaps
from .._selection._monte_carlo import check_simulation_size, estimates_on, fixed_seed, simulate
from ._per_series import analyse

_FEWEST_BLOCKS = 32


class Interval(NamedTuple):
    """Limits for H: floats for one series, arrays for a batch.

    Attributes
    ----------
    low, high : float or ndarray
        The two limits.
    """

    low: Any
    high: Any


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
    estimator: HurstEstimator | None = None,
    *,
    confidence_level: float = 0.95,
    n_resamples: int = 500,
    process: str = "fgn",
    random_state: Any = None,
) -> Interval:
    """Return the papers' Monte Carlo percentile interval for H.

    Series of the same length are simulated with the estimated H, and the interval is
    the central quantiles of their estimates. It inherits the estimator's bias twice;
    :class:`~skhurst.CalibratedHurst` does not, and is far faster on a batch.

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
    process : {"fgn", "farima"}, default="fgn"
        The noise to simulate; it is summed for a path.
    random_state : int, Generator or RandomState, default=None
        The seed.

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
    check("process", process, "fgn", "farima")
    method, seed = estimator or Whittle(), fixed_seed(random_state)
    tail = (1 - confidence_level) / 2

    def limits(rows: Rows, signal: str, hurst: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        check_simulation_size("n_resamples", n_resamples, rows.n)
        quantiles = np.full((2, len(rows)), np.nan)
        for row, (value, n) in enumerate(
            zip(np.clip(hurst, LOWEST, HIGHEST), rows.n_observed, strict=True)
        ):
            pieces = simulate(
                np.random.default_rng(seed), value, n_resamples, int(n), signal, process
            )
            found = estimates_on(method._for_signal(signal), pieces)
            if np.isfinite(found).any():
                quantiles[:, row] = np.nanquantile(found, [tail, 1 - tail])
        return quantiles[0], quantiles[1]

    return Interval(*analyse(x, method, limits, "bootstrap_interval", takes_gaps=True))


def normal_interval(hurst: Any, stderr: Any, confidence_level: float) -> Interval:
    margin = ndtri((1 + confidence_level) / 2) * stderr
    return Interval(np.maximum(hurst - margin, 0), np.minimum(hurst + margin, 1))


def with_intervals(
    estimator: HurstEstimator, series: list[np.ndarray], confidence_level: float, speaker: str
) -> tuple[np.ndarray, Interval]:
    """Return H and its interval: from the standard error if there is one, else calibrated."""
    check("confidence_level", confidence_level, number(0, 1))
    estimator = estimator._prepare()
    if isinstance(estimator, CalibratedHurst):
        estimator.confidence_level = confidence_level  # _prepare made a copy
    elif "stderr" not in estimator._blanks():
        estimator = CalibratedHurst(
            estimator, confidence_level=confidence_level, n_simulations=400
        )
    results = estimator._gather(Batch(series, (len(series),)))
    warn_about_rows(results.notes, (len(series),), speaker)
    if "interval" in results.values:
        return results["hurst"], Interval(*results["interval"].T)
    return results["hurst"], normal_interval(
        results["hurst"], results["stderr"], confidence_level
    )


def _block_means(
    series: np.ndarray, sizes: np.ndarray, method: HurstEstimator
) -> list[np.ndarray]:
    """Average a noise over blocks. One that is mostly missing is a gap at its level."""
    whole, missing = series[None], np.isnan(series[None])
    if missing.any() and method._takes_gaps():
        # The mean of only the observed points would carry white noise, and lower H.
        whole = fill_gaps(whole, Results(1, {}), "fgn", seed=0)
    return [
        np.where(window_means(1.0 * missing, m) > 0.5, np.nan, window_means(whole, m))[0]
        for m in sizes
    ]


def aggregation_profile(
    x: Any,
    estimator: HurstEstimator | None = None,
    *,
    levels: Sequence[int] | None = None,
    confidence_level: float = 0.95,
) -> AggregationProfile:
    """Estimate H, with intervals, on ever coarser block means of a series.

    fGn keeps its H when it is averaged over blocks of m points, while short-range
    correlation fades. Where the profile levels off is the long-memory H. With an estimator
    that takes gaps, a block that is mostly missing is a gap, and the missing points of the
    others are drawn as by :class:`~skhurst.preprocessing.FillGaps`.

    Parameters
    ----------
    x : array-like
        One series.
    estimator : estimator, default=None
        None means ``Whittle()``. One without a standard error is calibrated, as by
        :class:`~skhurst.CalibratedHurst`. A path is sampled at every m-th point.
    levels : sequence of int, default=None
        The block sizes m. None means powers of two that leave 32 blocks or more.
    confidence_level : float, default=0.95
        The level of the intervals.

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
    check("levels", levels, None, sequence(integer(1)))
    series, method = trimmed(as_series(x)), (estimator or Whittle())._prepare()
    signal = method._signals(method._gather(Batch(series, ())))[0]
    if signal in ("fgn", "fbm"):
        method = method._for_signal(str(signal))
    if levels is None:
        sizes = powers_of_two(1, max(series.size // _FEWEST_BLOCKS, 1))
    else:
        sizes = np.array(levels)
    with np.errstate(all="ignore"):
        coarse = (
            _block_means(series, sizes, method)
            if signal == "fgn"
            else [series[::m] for m in sizes]
        )
    hurst, interval = with_intervals(
        method, coarse, confidence_level, "aggregation_profile (a row is a level)"
    )
    return AggregationProfile(sizes, hurst, *interval)
