"""Remove any estimator's bias, and give it intervals, by simulation."""

from copy import copy
from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np

from .._base.estimator import ESTIMATOR, HurstEstimator
from .._base.execution import progress
from .._base.input import group_by
from .._base.parameters import RANDOM_STATE, integer, number, parameter
from .._base.results import Results
from .._base.rows import Rows
from .._estimators import Whittle
from .._numerics.cache import TABLES
from .._numerics.covariance import long_memory_sigma
from .._numerics.lines import invert_curve
from ._monte_carlo import check_simulation_size, estimates_on, fixed_seed, simulate

_GRID = np.array([0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.99])
_LEAST_RESPONSE = 0.05


@dataclass(repr=False, eq=False)
class CalibratedHurst(HurstEstimator):
    """Remove an estimator's bias at each series' own length, and add an interval.

    An estimator ignores location and scale, so its distribution depends on H and n
    alone. One simulation over a grid of H serves all series of a length: the estimate
    is the H whose mean response is the observed value, and the interval holds every H
    whose central quantiles cover it. Both assume a pure fGn or fBm; a series with gaps
    is calibrated as a complete one of as many points.

    Parameters
    ----------
    estimator : estimator, default=None
        None means ``Whittle()``. An :class:`AutoHurst` is calibrated given the kind.
    confidence_level : float, default=0.95
        The share of intervals that hold the true H.
    n_simulations : int, default=2000
        Series for each of 14 values of H. At most 2³² points are simulated per length.
    random_state : int, Generator, RandomState or None, default=0
        The seed, fixed by default so that results repeat.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    interval_ : ndarray of shape (..., 2)
        The lower and upper limits for each series.
    raw_hurst_ : float or ndarray
        The estimate before calibration.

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

    estimator: HurstEstimator | None = parameter(None, ESTIMATOR, positional=True)
    confidence_level: float = parameter(0.95, number(0, 1))
    n_simulations: int = parameter(2000, integer(10))
    random_state: Any = parameter(0, RANDOM_STATE)

    @property
    def _inner(self) -> HurstEstimator:
        return self.estimator or Whittle()

    def _blanks(self) -> dict[str, Any]:
        extra = {"interval": np.full(2, np.nan), "raw_hurst": np.nan, "signal": "undefined"}
        return super()._blanks() | extra

    def _takes_gaps(self) -> bool:
        return self._inner._takes_gaps()

    def _prepare(self) -> "CalibratedHurst":
        worker = copy(super()._prepare())
        worker.estimator = self._inner._prepare()
        worker.random_state = fixed_seed(self.random_state)
        return worker

    def _for_signal(self, signal: str) -> "CalibratedHurst":
        worker = self._prepare()
        worker.estimator = worker._inner._for_signal(signal)
        return worker

    def _response(self, signal: str, n: int) -> np.ndarray:
        """Return the mean and the two quantiles of the estimates, for each H of the grid."""
        estimator = self._inner._for_signal(signal).set_params(verbose=False, n_jobs=1)
        check_simulation_size("n_simulations", _GRID.size * self.n_simulations, n)
        tail = (1 - self.confidence_level) / 2

        def build() -> np.ndarray:
            curves = np.full((3, _GRID.size), np.nan)
            for column, hurst in enumerate(
                progress(_GRID, _GRID.size, f"simulating n={n}", self.verbose)
            ):
                # The same draws for every H keep the curves smooth.
                rng = np.random.default_rng(self.random_state)
                found = estimates_on(
                    estimator, simulate(rng, hurst, self.n_simulations, n, signal)
                )
                if (found := found[np.isfinite(found)]).size:
                    curves[:, column] = (
                        found.mean(),
                        *np.quantile(found, [tail, 1 - tail], method="weibull"),
                    )
            return curves

        settings = joblib.hash(estimator), n, self.n_simulations, self.random_state, tail
        return TABLES.get((CalibratedHurst, *settings), build)

    def _calibrate(self, raw: Results, index: np.ndarray, signal: str, n: int) -> Results:
        results, found = Results(index.size, self._blanks()), raw["hurst"][index]
        curves = self._response(signal, n)
        slope = (curves[0, -1] - curves[0, 0]) / (_GRID[-1] - _GRID[0])
        if not slope > _LEAST_RESPONSE:
            return results.reject(
                "the estimator barely responds to H at this length, so it cannot be "
                "calibrated; use another, such as Whittle"
            )
        hurst, high, low = (invert_curve(found, _GRID, curve, slope) for curve in curves)
        low, high = (
            np.minimum(np.clip(low, 0, 1), hurst),
            np.maximum(np.clip(high, 0, 1), hurst),
        )
        rescale = long_memory_sigma(1, n, hurst) / long_memory_sigma(1, n, found)
        return results.update(
            hurst=hurst,
            sigma=raw["sigma"][index] * rescale,
            interval=np.column_stack([low, high]),
            raw_hurst=found,
        )

    def _estimate_rows(self, rows: Rows) -> Results:
        raw, results = self._inner._estimate_rows(rows), self._results(rows)
        results.notes = raw.notes
        signals = self._inner._estimated_signals(raw)
        for signal in sorted(set(signals.tolist()) - {"undefined"}):
            chosen = np.flatnonzero(signals == signal)
            for n, group in group_by(rows.n_observed[chosen]):
                kind = "fgn" if signal == "fgn" else "fbm"
                results.insert(chosen[group], self._calibrate(raw, chosen[group], kind, n))
        results.update(signal=np.where(np.isnan(results["hurst"]), "undefined", signals))
        return results

    def _note_doubts(self, rows: Rows, results: Results) -> None:
        self._inner._note_doubts(rows, results)
