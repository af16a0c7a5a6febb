"""Correct the bias of an estimate of H, and find its confidence limits, by simulation."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

import joblib
import numpy as np
from scipy.special import stdtrit

from ..._numerics.bounds import HIGH_EDGE, HIGHEST, LOW_EDGE, LOWEST, within_edges
from ..._numerics.cache import TABLES
from ..._numerics.line_fit import invert_curve
from ..extras import progress
from .processes import Process, resampled

GRID = np.array(
    [LOW_EDGE, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, HIGH_EDGE]
)
# A noise may be mistaken for a path, or a path for a noise, so the other kind of signal is
# simulated too, at these distances from α = 1.
_DISTANCES_FROM_ONE = np.array([LOW_EDGE, 0.1, 0.2, 0.3, 0.5, 0.75, HIGH_EDGE])
# A rough path looks like a noise, so noises are also simulated for a path whose lower limit
# of H is below this.
_ROUGH_PATH = 0.25
# An estimator cannot be calibrated if the slope of its mean against the true H is below this.
_LEAST_RESPONSE = 0.05
# Each length below this has its own simulation.
_SHORTEST_SHARED = 64
# Longer series share simulations, at this many lengths per octave.
_LENGTHS_PER_OCTAVE = 8
# A series with ARMA terms, measurement noise or gaps is simulated individually. The number of
# simulations is then divided by this.
_INDIVIDUAL_DIVISOR = 20
# The fewest simulations for such a series.
_FEWEST_INDIVIDUAL = 20
# Such a series is simulated at two values of H, at these offsets from its estimate.
_INDIVIDUAL_OFFSETS = np.array([-0.1, 0.1])


def _shared_length(n: int) -> int:
    """Return the length to simulate in place of n. It is within 7% and in the same octave.

    A power of two is simulated as it is, because many methods change their scales there.
    """
    if n < _SHORTEST_SHARED or n.bit_count() == 1:
        return n
    step = 2 ** (n.bit_length() - 1) // _LENGTHS_PER_OCTAVE
    return n // step * step + step // 2


class Response(NamedTuple):
    """The mean of the estimates, and their two quantiles, at each true value of H."""

    grid: np.ndarray
    # The shape is (3, grid): the mean estimate, and each quantile minus that mean.
    curves: np.ndarray

    @property
    def slope(self) -> float:
        return (self.curves[0, -1] - self.curves[0, 0]) / (self.grid[-1] - self.grid[0])

    def invert(self, estimates: np.ndarray) -> np.ndarray:
        """Return the corrected H, and the least and greatest H that could give each value."""
        if not self.slope > _LEAST_RESPONSE:
            return np.full((3, *np.shape(estimates)), np.nan)
        mean, (lower, upper) = self.curves[0], self.curves[0] + self.curves[1:]
        lower = np.minimum.accumulate(lower[::-1])[::-1]
        # Many values of H give an estimate at a bound, so a quantile's curve is flat there.
        # Moving the estimate slightly inside the bound finds the inner end of the flat part.
        for_low = estimates - LOW_EDGE * (np.abs(estimates - HIGHEST) < LOWEST)
        for_high = estimates + LOW_EDGE * (np.abs(estimates - LOWEST) < LOWEST)
        pairs = (estimates, mean), (for_low, upper), (for_high, lower)
        return np.array([invert_curve(y, self.grid, curve, self.slope) for y, curve in pairs])

    def joined(self, other: "Response") -> "Response":
        grid, curves = np.r_[self.grid, other.grid], np.hstack([self.curves, other.curves])
        order = [k for k in grid.argsort(kind="stable") if np.isfinite(curves[0, k])]
        return Response(grid[order], curves[:, order])


class Calibration(NamedTuple):
    """Simulates an estimator's ``Response`` to H, and inverts it.

    Every H uses the same random numbers, which keeps the response smooth.
    """

    worker: Any
    confidence_level: float
    n_simulations: int
    seed: int
    verbose: bool
    # Whether to assume that the estimates are normal, as there are too few for tail quantiles.
    normal: bool = False
    stops_at_one: bool = False  # whether the limits may not cross α = 1

    def _moments(self, process: Process, assumed: str, hurst: float, n: int) -> np.ndarray:
        """Return the mean estimate at one H, and both quantiles' distances from it.

        ``assumed`` is the kind of signal that the estimator takes the simulated series to be.
        """
        count, tail = self.n_simulations, (1 - self.confidence_level) / 2
        found = resampled(self.worker._for_signal(assumed), process, hurst, count, n, self.seed)
        if found.size < 2:
            return np.full(3, np.nan)
        if self.normal:
            margin = -stdtrit(count - 1, tail) * np.sqrt(1 + 1 / count) * found.std(ddof=1)
            return np.array([found.mean(), -margin, margin])
        ends = np.quantile(found, [tail, 1 - tail], method="weibull")
        return np.r_[found.mean(), ends - found.mean()]

    def _curves(self, process: Process, assumed: str, grid: np.ndarray, n: int) -> np.ndarray:
        """Return ``_moments`` at each H of a grid. Similar lengths share one simulation."""

        def at(length: int) -> np.ndarray:
            def build() -> np.ndarray:
                shown = progress(grid, grid.size, f"simulating n={length}", self.verbose)
                return np.column_stack(
                    [self._moments(process, assumed, h, length) for h in shown]
                )

            settings = joblib.hash(self._replace(verbose=False))
            return TABLES.get((Calibration, settings, process[:2], assumed, length), build)

        curves = at(shared := _shared_length(n)).copy()
        # A window size may fit in n points, but not in the shared length.
        if np.isnan(curves).all():
            return at(n)
        curves[1:] *= np.sqrt(shared / n)
        return curves

    def _other_kind(self, process: Process, n: int) -> Response:
        """Return the response to paths if the process is a noise, and to noises otherwise.

        The grid continues the process's own scale of H, so paths lie above 1, and noises below
        0.
        """
        if process.signal == "fbm":
            noise = process._replace(signal="fgn")
            return Response(
                -_DISTANCES_FROM_ONE, self._curves(noise, "fbm", 1 - _DISTANCES_FROM_ONE, n)
            )

        def of_paths(family: str, grid: np.ndarray) -> Response:
            return Response(1 + grid, self._curves(Process("fbm", family), "fgn", grid, n))

        if process.family != "fgn":
            return of_paths(process.family, _DISTANCES_FROM_ONE)
        # A path may be sampled at each step, or averaged over it. As its H falls to 0, a
        # sampled path tends to white noise, and an averaged one to fGn with H = 1. So only
        # averaged paths are simulated at the point nearest to α = 1.
        return of_paths("averaged", _DISTANCES_FROM_ONE).joined(
            of_paths("fgn", _DISTANCES_FROM_ONE[1:])
        )

    def _calibrate_pure(self, process: Process, estimates: np.ndarray, n: int) -> np.ndarray:
        response = Response(GRID, self._curves(process, process.signal, GRID, n))
        _, low, high = found = response.invert(estimates)
        near = low < _ROUGH_PATH if process.signal == "fbm" else high > HIGH_EDGE
        if near.any() and not self.stops_at_one:
            both_kinds = response.joined(self._other_kind(process, n))
            found[1:, near] = both_kinds.invert(estimates[near])[1:]
        return found

    def _calibrate_individually(
        self, process: Process, estimate: np.ndarray, n: int
    ) -> np.ndarray:
        count = max(self.n_simulations // _INDIVIDUAL_DIVISOR, _FEWEST_INDIVIDUAL)
        fewer = self._replace(n_simulations=count, normal=True)
        grid = within_edges(within_edges(estimate) + _INDIVIDUAL_OFFSETS)
        moments = [fewer._moments(process, process.signal, hurst, n) for hurst in grid]
        return Response(grid, np.column_stack(moments)).invert(estimate)

    def __call__(
        self, estimates: np.ndarray, processes: Mapping[int, Process], n: int
    ) -> np.ndarray:
        """Return the corrected H and its limits, as (3, rows), for the rows in ``processes``.

        They are NaN where the estimator is insensitive to H. The limits stop at α = 0 and 2.
        """
        found, alike = np.full((3, estimates.size), np.nan), defaultdict(list)
        order = np.zeros(estimates.size)
        for row, process in processes.items():
            order[row] = process.signal == "fbm"
            if process.is_pure:
                alike[process[:2]].append(row)
            else:
                found[:, row] = self._calibrate_individually(process, estimates[row], n)
        for kind, chosen in alike.items():
            found[:, chosen] = self._calibrate_pure(Process(*kind), estimates[chosen], n)
        least, most = (0, 1) if self.stops_at_one else (0 - order, 2 - order)
        hurst, (low, high) = found[0], np.clip(found[1:], least, most)
        return np.array([hurst, np.minimum(low, hurst), np.maximum(high, hurst)])
