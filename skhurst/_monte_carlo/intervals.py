"""Intervals for H: from a standard error, from percentiles, and by calibration."""

from collections import defaultdict
from typing import Any, NamedTuple

import joblib
import numpy as np
from scipy.special import ndtri, stdtrit

from .._base.execution import progress
from .._base.nesting import prepare
from .._base.results import Results
from .._base.rows import Rows
from .._numerics.bounds import HIGH_EDGE, HIGHEST, LOW_EDGE, LOWEST, within_edges
from .._numerics.cache import TABLES
from .._numerics.lines import invert_curve
from .._numerics.spectral.mixture import Z
from ..exceptions import DoubtfulEstimateWarning
from .processes import Process, estimates_on, fitted_process, simulate

GRID = np.array(
    [LOW_EDGE, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, HIGH_EDGE]
)
_LEAST_RESPONSE = 0.05
# Below this, every length has its own simulation; above, each octave has so many.
_SHORTEST_SHARED, _LENGTHS_PER_OCTAVE = 64, 8
# A series with its own model or gaps gets this share of the simulations, at two values of
# H so far from its estimate.
_OWN_SHARE, _FEWEST_OWN, _OWN_REACH = 20, 20, np.array([-0.1, 0.1])


class Interval(NamedTuple):
    """Limits for H: floats for one series, arrays for a batch.

    Attributes
    ----------
    low, high : float or ndarray
        The two limits.
    """

    low: Any
    high: Any


def normal_interval(hurst: Any, stderr: Any, confidence_level: float) -> Interval:
    margin = ndtri((1 + confidence_level) / 2) * stderr
    return Interval(np.maximum(hurst - margin, 0), np.minimum(hurst + margin, 1))


def with_rivals(limits: np.ndarray, fitted: Results, confidence_level: float) -> np.ndarray:
    """Widen simulated limits (2, rows) to the estimator's own, if that weighs rival models.

    A simulation draws from the model that won, so it cannot show that another might have.
    """
    if "alpha_interval" not in fitted:
        return limits
    arms = (
        (fitted["alpha_interval"].T - fitted["alpha"]) * ndtri((1 + confidence_level) / 2) / Z
    )
    low, high = np.clip(fitted["hurst"] + arms, 0, 1) + 0 * limits
    return np.array([np.fmin(limits[0], low), np.fmax(limits[1], high)])


def processes_of(rows: Rows, results: Results) -> dict[int, Process]:
    """Return the fitted model of each row with an estimate; doubt those that we cannot draw."""
    estimated = np.flatnonzero(np.isfinite(results["hurst"])).tolist()
    processes = {row: fitted_process(rows, results, row) for row in estimated}
    results.note(
        [row for row, process in processes.items() if not process.whole],
        DoubtfulEstimateWarning,
        "the fitted model cannot be simulated, so the interval may be too narrow; "
        "quote AutoHurst's alpha_interval_, or Whittle's stderr_",
    )
    return processes


def resampled(
    worker: Any, process: Process, hurst: float, n_series: int, n: int, seed: int
) -> np.ndarray:
    """Return the estimates that simulations give, without the undefined ones."""
    hurst = min(max(hurst, LOWEST), HIGHEST)
    pieces = simulate(np.random.default_rng(seed), process, hurst, n_series, n)
    found = estimates_on(prepare(worker, process.signal), pieces)
    return found[np.isfinite(found)]


def _shared_length(n: int) -> int:
    """Return the length whose simulation stands for n: within 7%, and in the same octave.

    A power of two stands for itself, as many methods change their scales just there.
    """
    if n < _SHORTEST_SHARED or n.bit_count() == 1:
        return n
    step = 2 ** (n.bit_length() - 1) // _LENGTHS_PER_OCTAVE
    return n // step * step + step // 2


class Calibration(NamedTuple):
    """Inverts an estimator's response to H. The same draws for every H keep that smooth."""

    worker: Any
    confidence_level: float
    n_simulations: int
    seed: int
    verbose: bool

    def _simulated_curves(self, process: Process, n: int) -> np.ndarray:
        """Return the mean, and both quantiles' distances from it, for each H."""
        tail = (1 - self.confidence_level) / 2

        def build() -> np.ndarray:
            curves = np.full((3, GRID.size), np.nan)
            shown = progress(GRID, GRID.size, f"simulating n={n}", self.verbose)
            for column, hurst in enumerate(shown):
                found = resampled(self.worker, process, hurst, self.n_simulations, n, self.seed)
                if found.size:
                    ends = np.quantile(found, [tail, 1 - tail], method="weibull")
                    curves[:, column] = found.mean(), *(ends - found.mean())
            return curves

        settings = process.signal, process.family, n, self.n_simulations, self.seed, tail
        return TABLES.get((Calibration, joblib.hash(self.worker), *settings), build)

    def _curves(self, process: Process, n: int) -> np.ndarray:
        shared = _shared_length(n)
        curves = self._simulated_curves(process, shared).copy()
        if np.isnan(curves).all():  # as when a window fits n, but not the shared length
            return self._simulated_curves(process, n)
        curves[1:] *= np.sqrt(shared / n)
        return curves

    def _own_curves(
        self, process: Process, hurst: float, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return two values of H around an estimate, and the curves of its own process."""
        count = max(self.n_simulations // _OWN_SHARE, _FEWEST_OWN)
        grid, curves = (
            within_edges(within_edges(np.array(hurst)) + _OWN_REACH),
            np.full((3, 2), np.nan),
        )
        # So few draws give an SD, but not a tail.
        margin = stdtrit(count - 1, (1 + self.confidence_level) / 2) * np.sqrt(1 + 1 / count)
        for column, value in enumerate(grid):
            if (found := resampled(self.worker, process, value, count, n, self.seed)).size > 1:
                curves[:, column] = (
                    found.mean(),
                    *(margin * found.std(ddof=1) * np.array([-1, 1])),
                )
        return grid, curves

    def __call__(self, rows: Rows, raw: Results) -> np.ndarray:
        """Return H and its two limits, as (3, rows); NaN where the estimator is deaf to H."""
        found, alike = np.full((3, len(rows)), np.nan), defaultdict(list)
        for row, process in processes_of(rows, raw).items():
            if process.is_pure:
                alike[process[:2]].append(row)
            else:
                hurst = raw["hurst"][row]
                found[:, row] = _invert(*self._own_curves(process, hurst, rows.n), hurst)
        for kind, chosen in alike.items():
            curves = self._curves(Process(*kind), rows.n)
            found[:, chosen] = _invert(GRID, curves, raw["hurst"][chosen])
        found[1:] = with_rivals(found[1:], raw, self.confidence_level)
        return found


def _invert(grid: np.ndarray, curves: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    slope = (curves[0, -1] - curves[0, 0]) / (grid[-1] - grid[0])
    if not slope > _LEAST_RESPONSE:
        return np.full((3, *np.shape(estimates)), np.nan)
    hurst, high, low = (
        invert_curve(estimates, grid, curves[0] + offset, slope) for offset in (0, *curves[1:])
    )
    return np.array(
        [hurst, np.minimum(np.clip(low, 0, 1), hurst), np.maximum(np.clip(high, 0, 1), hurst)]
    )
