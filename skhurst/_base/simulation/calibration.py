"""Correct an estimate of H, and give it limits, from the estimator's simulated response."""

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
# The other kind of signal is simulated at these distances from α = 1.
_PAST_ONE = np.array([LOW_EDGE, 0.1, 0.2, 0.3, 0.5, 0.75, HIGH_EDGE])
# A rough path looks like a noise, so noises are also tried for a path whose H may be this low.
_ROUGH_PATH = 0.25
# An estimator whose mean rises more slowly with H than this cannot be calibrated.
_LEAST_RESPONSE = 0.05
# Below this, every length has its own simulation; above, each octave has so many.
_SHORTEST_SHARED, _LENGTHS_PER_OCTAVE = 64, 8
# A series with its own model or gaps gets this share of the simulations, at two values of
# H so far from its estimate.
_OWN_SHARE, _FEWEST_OWN, _OWN_REACH = 20, 20, np.array([-0.1, 0.1])


def _shared_length(n: int) -> int:
    """Return the length whose simulation stands for n: within 7%, and in the same octave.

    A power of two stands for itself, as many methods change their scales just there.
    """
    if n < _SHORTEST_SHARED or n.bit_count() == 1:
        return n
    step = 2 ** (n.bit_length() - 1) // _LENGTHS_PER_OCTAVE
    return n // step * step + step // 2


class Response(NamedTuple):
    """The mean of the estimates, and their two quantiles, at each true value of H."""

    grid: np.ndarray
    curves: np.ndarray  # (3, grid): the mean, and the quantiles' distances from it

    @property
    def slope(self) -> float:
        return (self.curves[0, -1] - self.curves[0, 0]) / (self.grid[-1] - self.grid[0])

    def invert(self, estimates: np.ndarray) -> np.ndarray:
        """Return the corrected H, and the least and greatest H that could give each value."""
        if not self.slope > _LEAST_RESPONSE:
            return np.full((3, *np.shape(estimates)), np.nan)
        mean, (lower, upper) = self.curves[0], self.curves[0] + self.curves[1:]
        lower = np.minimum.accumulate(lower[::-1])[::-1]
        # Many values of H give an estimate at a bound, where a quantile's curve is flat. Taking
        # it a little way inside finds the far end of that stretch.
        for_low = estimates - LOW_EDGE * (np.abs(estimates - HIGHEST) < LOWEST)
        for_high = estimates + LOW_EDGE * (np.abs(estimates - LOWEST) < LOWEST)
        pairs = (estimates, mean), (for_low, upper), (for_high, lower)
        return np.array([invert_curve(y, self.grid, curve, self.slope) for y, curve in pairs])

    def joined(self, other: "Response") -> "Response":
        grid, curves = np.r_[self.grid, other.grid], np.hstack([self.curves, other.curves])
        order = [k for k in grid.argsort(kind="stable") if np.isfinite(curves[0, k])]
        return Response(grid[order], curves[:, order])


class Calibration(NamedTuple):
    """Inverts an estimator's response to H. The same draws for every H keep that smooth."""

    worker: Any
    confidence_level: float
    n_simulations: int
    seed: int
    verbose: bool
    # Whether to take the estimates as normal, for draws that are too few to show their tails.
    normal: bool = False
    stops_at_one: bool = False  # whether the limits stay within the kind of signal

    def _moments(self, process: Process, told: str, hurst: float, n: int) -> np.ndarray:
        """Return the mean estimate at one H, and both quantiles' distances from it."""
        count, tail = self.n_simulations, (1 - self.confidence_level) / 2
        found = resampled(self.worker._for_signal(told), process, hurst, count, n, self.seed)
        if found.size < 2:
            return np.full(3, np.nan)
        if self.normal:
            margin = -stdtrit(count - 1, tail) * np.sqrt(1 + 1 / count) * found.std(ddof=1)
            return np.array([found.mean(), -margin, margin])
        ends = np.quantile(found, [tail, 1 - tail], method="weibull")
        return np.r_[found.mean(), ends - found.mean()]

    def _curves(self, process: Process, told: str, grid: np.ndarray, n: int) -> np.ndarray:
        """Return the moments over a grid, from a simulation that similar lengths share."""

        def at(length: int) -> np.ndarray:
            def build() -> np.ndarray:
                shown = progress(grid, grid.size, f"simulating n={length}", self.verbose)
                return np.column_stack([self._moments(process, told, h, length) for h in shown])

            settings = joblib.hash(self._replace(verbose=False))
            return TABLES.get((Calibration, settings, process[:2], told, length), build)

        curves = at(shared := _shared_length(n)).copy()
        if np.isnan(curves).all():  # as when a window fits n, but not the shared length
            return at(n)
        curves[1:] *= np.sqrt(shared / n)
        return curves

    def _other_kind(self, process: Process, n: int) -> Response:
        """Return the response to the series past α = 1, on the axis of this kind's H."""
        if process.signal == "fbm":
            noise = process._replace(signal="fgn")
            return Response(-_PAST_ONE, self._curves(noise, "fbm", 1 - _PAST_ONE, n))

        def of_paths(family: str, grid: np.ndarray) -> Response:
            return Response(1 + grid, self._curves(Process("fbm", family), "fgn", grid, n))

        if process.family != "fgn":
            return of_paths(process.family, _PAST_ONE)
        # A path may be sampled, or averaged over each step. As H falls to 0 the first tends to
        # white noise, and only the second to fGn with H = 1, so only that is tried next to 1.
        return of_paths("averaged", _PAST_ONE).joined(of_paths("fgn", _PAST_ONE[1:]))

    def _of_plain(self, process: Process, estimates: np.ndarray, n: int) -> np.ndarray:
        response = Response(GRID, self._curves(process, process.signal, GRID, n))
        _, low, high = found = response.invert(estimates)
        near = low < _ROUGH_PATH if process.signal == "fbm" else high > HIGH_EDGE
        if near.any() and not self.stops_at_one:
            both_kinds = response.joined(self._other_kind(process, n))
            found[1:, near] = both_kinds.invert(estimates[near])[1:]
        return found

    def _of_its_own(self, process: Process, estimate: np.ndarray, n: int) -> np.ndarray:
        count = max(self.n_simulations // _OWN_SHARE, _FEWEST_OWN)
        fewer = self._replace(n_simulations=count, normal=True)
        grid = within_edges(within_edges(estimate) + _OWN_REACH)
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
                found[:, row] = self._of_its_own(process, estimates[row], n)
        for kind, chosen in alike.items():
            found[:, chosen] = self._of_plain(Process(*kind), estimates[chosen], n)
        least, most = (0, 1) if self.stops_at_one else (0 - order, 2 - order)
        hurst, (low, high) = found[0], np.clip(found[1:], least, most)
        return np.array([hurst, np.minimum(low, hurst), np.maximum(high, hurst)])
