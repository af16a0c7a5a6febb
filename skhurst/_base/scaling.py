"""The base of the methods that estimate H from the slope of a log-log plot."""

from collections.abc import Sequence
from copy import copy
from typing import ClassVar

import numpy as np

from .._input.batch import Batch
from .._input.parameters import Rule, integer, number, sequence
from .._numerics.line_fit import Line, fit_line
from .._numerics.rolling import window_sums
from .._numerics.windows import powers_of_two
from .declaration import PerSeries, declare, parameter, result
from .doubts import far_outside, note_narrow_scales
from .estimator import HurstMethod
from .results import Curves, Results
from .rows import NEGLIGIBLE, Rows
from .scale_range import (
    SAMPLING_RATE,
    SCALE_RANGE,
    ScaleRange,
    check_sampling_rate,
    sizes_within,
    too_few_scales,
    within_range,
)

_FEWEST_AUTO_SCALES = 3
# The limit on the number of window sizes times the length of the series.
_MOST_WINDOW_POINTS = 10**10
# The fast rolling computation leaves a window to ``_estimate`` in each of three cases. First, a
# fluctuation is below this share of the window's first value, so it may be rounding error.
_ROLLING_MIN_RELATIVE_SIZE = 1e-14
# The second case is that log(smallest fluctuation / largest fluctuation) is below this.
_ROLLING_MIN_LOG_RATIO = np.log(1e-8)
# The third case is a step of at least this many times the typical step. ``_estimate`` loses
# digits in such a window, and the two computations must agree.
_ROLLING_MAX_STEP_RATIO = 1e4

# Floats with whole values are accepted too, as sizes often come from rounding a logspace.
_SIZE = Rule("a size", lambda v: number(0, 2**53).accepts(v) and v == int(v))
# More distinct sizes than this need so long a series that they exceed ``_MOST_WINDOW_POINTS``.
MOST_SIZES = 10**5
_SIZES = sequence(_SIZE, 2, MOST_SIZES)
WINDOWS = Rule(
    f"a sequence of 2 to {MOST_SIZES:,} different positive integers",
    lambda value: _SIZES.accepts(value) and len(set(value)) > 1,
)


def check_smallest_window(windows: Sequence[int] | None, smallest: int) -> None:
    if windows is not None and min(windows) < smallest:
        raise ValueError(
            f"windows must hold sizes of at least {smallest} for this method and its "
            f"settings; got {min(windows)}."
        )


def window_sizes(windows: Sequence[int], n: int) -> np.ndarray:
    """Return the user's sizes in ascending order. Raise if they would take quadratic time."""
    n_sizes = len(windows)
    if n_sizes * n > _MOST_WINDOW_POINTS:
        raise ValueError(
            f"windows has {n_sizes:,} sizes for a series of {n:,} points; the limit on "
            f"their product is {_MOST_WINDOW_POINTS:.0e}. Pass a few dozen log-spaced "
            "sizes, or windows=None."
        )
    return np.unique(windows).astype(int)


def window_too_long(size: int, n: int) -> str:
    return (
        f"windows holds {size}, too long for a series of length {n}; pass smaller "
        "sizes, or windows=None"
    )


def stack_curves(results: Results, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Return scales, used scales and fluctuations; per series if their scales differ."""
    curves = results.curves or [
        Curves(np.arange(0), np.empty(0), np.empty(0, bool), np.empty((0, 0)))
    ]
    _, scales, used, first = curves[0]
    if all(
        np.array_equal(c.scales, scales) and np.array_equal(c.used, used) for c in curves[1:]
    ):
        table = np.full((results.n_rows, *first.shape[1:]), np.nan)
        for curve in curves:
            table[curve.rows] = curve.fluctuations
        return scales, used, table.reshape(shape + first.shape[1:])
    cells = np.empty((3, results.n_rows), dtype=object)
    cells.fill(np.empty(0))
    for curve in curves:
        for row, fluctuations in zip(curve.rows, curve.fluctuations, strict=True):
            cells[0, row], cells[1, row], cells[2, row] = (
                curve.scales,
                curve.used,
                fluctuations,
            )
    return tuple(cells.reshape(3, *shape))


@declare
class ScalingMethod(HurstMethod):
    """A method whose fluctuation grows as a power of the scale. Subclasses add ``_measure``."""

    exclude_small: int | str = parameter("auto", integer(0))
    exclude_large: int | str = parameter("auto", integer(0))
    windows: Sequence[int] | None = parameter(None, WINDOWS)
    scale_range: ScaleRange = parameter(None, SCALE_RANGE)
    sampling_rate: float | None = parameter(None, SAMPLING_RATE)

    slope_: PerSeries = result()
    intercept_: PerSeries = result()
    r2_: PerSeries = result()

    _quantity: ClassVar[str] = "fluctuation"  # the label of a plot's y axis
    _chunk_growth = (1, 4)

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        """Return the fluctuations, of shape (rows, scales), in the units of ``rows``."""
        raise NotImplementedError

    def _measure_rolling(
        self, series: np.ndarray, size: int, scales: np.ndarray
    ) -> list[np.ndarray] | None:
        """Return the fluctuation of every window at each scale, if there is a fast way."""
        return None

    def _unit_power(self) -> float:
        """Return the power of the input's unit that the fluctuations carry."""
        return 1

    def _hurst(self, slope: np.ndarray) -> np.ndarray:
        return slope

    def _smallest_scale(self) -> int:
        return 1

    def _largest_scale(self, n: int) -> int:
        return n // 2

    def _default_scales(self, n: int) -> np.ndarray:
        return powers_of_two(self._smallest_scale(), self._largest_scale(n))

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        """Return how many of the smallest and largest default scales to leave out."""
        return 0, 0

    def _n_unusable_scales(self, n: int, scales: np.ndarray) -> int:
        """Return how many of the smallest scales can never be used."""
        return 0

    def _weights(self, n: int, scales: np.ndarray) -> np.ndarray:
        return np.ones(scales.size)

    def _check(self) -> None:
        check_smallest_window(self.windows, self._smallest_scale())
        check_sampling_rate(self)

    def _scales(self, n: int) -> np.ndarray:
        if self.windows is not None:
            return within_range(self, window_sizes(self.windows, n), n)
        if self.scale_range is not None:
            return sizes_within(self, self._smallest_scale(), self._largest_scale(n), n)
        return within_range(self, self._default_scales(n), n)

    def _used(self, n: int, scales: np.ndarray) -> np.ndarray:
        """Mark the scales to use. "auto" exclusions are reduced so that three scales remain."""
        auto = (
            self._auto_exclusions(n, scales)
            if self.windows is self.scale_range is None
            else (0, 0)
        )
        n_unusable = self._n_unusable_scales(n, scales)
        auto_small, auto_large = (
            self.exclude_small == "auto",
            self.exclude_large == "auto",
        )
        small = max(int(auto[0] if auto_small else self.exclude_small), n_unusable)
        large = int(auto[1] if auto_large else self.exclude_large)
        spare = scales.size - _FEWEST_AUTO_SCALES
        if auto_large:
            large = max(min(large, spare - small), 0)
        if auto_small:
            small = max(min(small, spare - large), n_unusable)
        used = np.zeros(scales.size, dtype=bool)
        used[small : max(scales.size - large, 0)] = True
        return used

    def _line(
        self, fluctuations: np.ndarray, n: int, scales: np.ndarray, used: np.ndarray
    ) -> Line:
        kept = fluctuations.compress(used, 1)
        logs = np.log(np.where(kept > NEGLIGIBLE ** max(self._unit_power(), 1), kept, np.nan))
        return fit_line(np.log(scales[used]), logs, self._weights(n, scales)[used])

    def _regress(
        self, measured: np.ndarray, n: int, scales: np.ndarray, used: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Line]:
        """Return H, the fluctuations and the log-log line, given the output of ``_measure``."""
        line = self._line(measured, n, scales, used)
        return self._hurst(line.slope), measured, line

    def _obstacle(self, n: int, scales: np.ndarray, used: np.ndarray) -> str | None:
        """Return the reason why these scales give no estimate for n points, or else None."""
        length = n + (self.signal == "fbm" and not self._needs_path)
        if self.scale_range is not None and scales.size < 2:
            return too_few_scales(self, length)
        if self.windows is not None and int(max(self.windows)) > self._largest_scale(n):
            return window_too_long(int(max(self.windows)), length)
        if np.count_nonzero(used) < 2:
            return (
                f"exclude_small={self.exclude_small} and exclude_large={self.exclude_large} "
                f"leave fewer than 2 of the {scales.size} sizes at length {length}; "
                "exclude fewer"
            )
        return None

    def _formula(self, rows: Rows, results: Results) -> None:
        scales = self._scales(rows.n)
        used = self._used(rows.n, scales)
        if obstacle := self._obstacle(rows.n, scales, used):
            results.reject(obstacle)
            return
        hurst, curve, line = self._regress(self._measure(rows, scales), rows.n, scales, used)
        log_unit = self._unit_power() * np.log(rows.unit)
        results.update(
            hurst=hurst,
            slope=line.slope,
            intercept=line.intercept + log_unit,
            r2=line.r2,
        )
        note_narrow_scales(results, rows.n, scales[used])
        curve = curve * np.exp(log_unit)[:, None]
        results.curves.append(Curves(np.arange(len(rows)), scales, used, curve))

    def _rolled(self, series: np.ndarray, size: int, name: str) -> np.ndarray | None:
        scales = self._scales(size)
        used = self._used(size, scales)
        if name not in ("hurst", "alpha") or size < self._min_length():
            return None
        if self._obstacle(size, scales, used):
            return None
        if (measured := self._measure_rolling(series, size, scales[used])) is None:
            return None
        logs = np.log(measured)
        weights = fit_line(
            np.log(scales[used]), np.eye(len(logs)), self._weights(size, scales)[used]
        )
        hurst = self._hurst(weights.slope @ logs)
        # A window that is set to NaN is recomputed by ``_estimate``. This is needed if a
        # fluctuation may be rounding error, or is nearly zero.
        least, power = logs.min(axis=0), self._unit_power()
        rounding = power * np.log(_ROLLING_MIN_RELATIVE_SIZE * np.abs(series[: hurst.size]))
        hurst[
            (least < rounding)
            | (least < logs.max(axis=0) + max(power, 1) * _ROLLING_MIN_LOG_RATIO)
        ] = np.nan
        # A window whose H is far outside (0, 1) is also recomputed, so that the user is warned.
        hurst[np.abs(hurst - 0.5) > 0.5 + far_outside(size)] = np.nan
        steps = np.abs(np.diff(series))
        moves = steps[steps > 0]
        typical = np.median(moves[:: moves.size // 16 + 1]) if moves.size else 0
        # The jumps include gaps, and codes for missing values such as -999.
        if (jumps := ~(steps < _ROLLING_MAX_STEP_RATIO * typical)).any():
            hurst[window_sums(jumps * 1.0, hurst.size, size - 1) > 0] = np.nan
        return hurst + (name == "alpha" and self.signal == "fbm")

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.scales_, self.used_scales_, self.fluctuations_ = stack_curves(results, batch.shape)

    def _by_exclusion(self, rows: Rows, pairs: Sequence[tuple[int, int]]) -> np.ndarray:
        """Return H for each row and each (small, large) exclusion, measuring only once."""
        found = np.full((len(rows), len(pairs)), np.nan)
        if rows.missing is not None or not self._n_scales(rows.n):
            return found
        view, measured, candidate = self._view(rows), None, copy(self)
        scales = self._scales(view.n)
        for column, (candidate.exclude_small, candidate.exclude_large) in enumerate(pairs):
            used = candidate._used(view.n, scales)
            if not candidate._obstacle(view.n, scales, used):
                measured = self._measure(view, scales) if measured is None else measured
                found[:, column] = self._regress(measured, view.n, scales, used)[0]
        found[rows.as_noise(self.signal).constant] = np.nan
        return found

    def _scale_span(self, n: int) -> tuple[float, float]:
        n -= self.signal == "fbm" and not self._needs_path
        scales = self._scales(n)
        used = scales[self._used(n, scales)]
        return used.min(), used.max()

    def _n_scales(self, n: int) -> int:
        """Return how many sizes an input of n points has; none if it is too short."""
        n -= self.signal == "fbm" and not self._needs_path
        return self._scales(n).size if n >= self._min_length() else 0
