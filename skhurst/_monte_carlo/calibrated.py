"""Remove any estimator's bias, and give it intervals, by simulation."""

from typing import Any

import numpy as np

from .._base.declaration import Nested, PerSeries, declare, nested, parameter, result
from .._base.estimator import HurstEstimator, sample_sigma
from .._base.nesting import (
    ESTIMATOR,
    note_unsimulated_steps,
    reword_for_wrapper,
    split,
    through,
)
from .._base.results import Results
from .._base.rows import Rows
from .._base.simulation.calibration import GRID, Calibration
from .._base.simulation.limits import processes_of
from .._base.simulation.processes import check_simulation_size
from .._estimators import Whittle
from .._input.parameters import RANDOM_STATE, integer, number
from .._numerics.intervals import at_level
from .intervals import widened_to_own_interval


def _change_in_sigma(rows: Rows, raw: Results, hurst: np.ndarray) -> np.ndarray:
    """Return the factor by which the calibrated H changes the correction of σ."""
    factor = np.ones(len(rows))
    for signal in ("fgn", "fbm"):
        if (index := np.flatnonzero(raw["signal"] == signal)).size:
            noise = rows.take(index).as_noise(signal)
            after, before = (sample_sigma(noise, h[index]) for h in (hurst, raw["hurst"]))
            factor[index] = after / before
    return factor


@declare
class CalibratedHurst(HurstEstimator):
    """Remove an estimator's bias at each series' own length, and add an interval.

    One simulation over a grid of H gives the distribution of the estimates under the fitted
    family, fGn or FARIMA. The calibrated estimate is the H at which their mean equals the
    observed estimate, and the interval holds every H whose central quantiles cover it. Lengths
    within 7% of each other share a simulation. A series with gaps, ARMA terms or white noise
    gets a smaller simulation of its own, which has those features, at one H on each side of its
    estimate.

    The interval may cross α = 1, where a noise ends and a path begins, so a limit of H may be
    above 1 for a noise, or below 0 for a path. For ``AutoHurst``, which is given the kind in
    the simulation, the interval stops at α = 1.

    Parameters
    ----------
    estimator : estimator or Pipeline, default=None
        None means ``Whittle()``. An :class:`AutoHurst` is calibrated given the kind, and
        the interval is never narrower than its own.
    confidence_level : float, default=0.95
        The share of intervals that hold the true H.
    n_simulations : int, default=2000
        The number of series for each of 14 values of H. A series with a simulation of its own
        gets a twentieth as many, and at least 20, for each of its two values. At most 2³²
        points are simulated for a length, and 9 lengths for an octave.
    random_state : int, Generator, RandomState or None, default=0
        The seed, fixed by default so that results repeat.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α: H for a noise, H + 1 for a path.
    interval_ : ndarray of shape (..., 2)
        The lower and upper limits for each series.
    raw_hurst_ : float or ndarray
        The estimate before calibration.
    model_ : str or ndarray
        The model that was simulated.

    See Also
    --------
    skhurst.inference.bootstrap_interval : The papers' percentile interval.

    References
    ----------
    Mielniczuk and Wojdyłło (2007), Computational Statistics & Data Analysis 51,
    4510-4525.

    Examples
    --------
    >>> from skhurst import CalibratedHurst, RescaledRange
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(200, 128, hurst=0.3, random_state=0)
    >>> fit = CalibratedHurst(RescaledRange(correction=None), n_simulations=200).fit(X)
    >>> print(fit.raw_hurst_.mean().round(1), fit.hurst_.mean().round(1))
    0.7 0.3
    """

    estimator: Nested = nested(ESTIMATOR, Whittle, default=None, kw_only=False)
    confidence_level: float = parameter(0.95, number(0, 1))
    n_simulations: int = parameter(2000, integer(10))
    random_state: Any = parameter(0, RANDOM_STATE)

    interval_: PerSeries = result([np.nan, np.nan])
    raw_hurst_: PerSeries = result()
    model_: PerSeries = result("undefined")

    def _estimate(self, rows: Rows) -> Results:
        results, (steps, estimator) = self._blank(len(rows)), split(self.estimator)
        for index, seen in through(steps, rows, results):
            results.insert(index, self._calibrate(estimator, seen))
        note_unsimulated_steps(steps, results, np.isfinite(results["hurst"]))
        return reword_for_wrapper(self.estimator, results)

    def _summary_parts(self, level: float) -> dict[str, Any]:
        limits = at_level(self.hurst_, self.interval_, level, self.confidence_level)
        order = np.asarray(self.d_ + 0.5 - self.hurst_).round()
        return {"alpha_limits": limits + order[..., None], "hurst_calibrated": self.hurst_}

    def _calibrate(self, estimator: HurstEstimator, rows: Rows) -> Results:
        check_simulation_size(
            GRID.size * self.n_simulations,
            rows.n,
            "Lower n_simulations, or use Whittle and its stderr_, which need no simulation",
        )
        raw, results = estimator._estimate(rows), self._blank(len(rows))
        estimator._doubt(rows, raw)
        calibration = Calibration(
            estimator,
            self.confidence_level,
            self.n_simulations,
            self.random_state,
            self.verbose,
            stops_at_one="alpha_interval" in raw,
        )
        found = raw["hurst"]
        hurst, *ends = calibration(found, processes_of(rows, raw), rows.n)
        limits = widened_to_own_interval(np.array(ends), raw.values, self.confidence_level)
        results.update(model="fgn").insert(np.arange(len(rows)), raw)
        results.update(
            hurst=hurst,
            alpha=raw["alpha"] + hurst - found,
            sigma=raw["sigma"] * _change_in_sigma(rows, raw, hurst),
            interval=limits.T,
            raw_hurst=found,
        )
        results["model"][np.isnan(found)] = "undefined"
        results.reject_unexplained(
            "the estimator barely responds to H at this length, so it cannot be calibrated; "
            "use another, such as Whittle",
            np.isnan(hurst),
        )
        return results
