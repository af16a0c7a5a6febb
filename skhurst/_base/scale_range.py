"""``scale_range`` and ``sampling_rate``: the scales from which H is estimated."""

from math import ceil, floor, inf, log2
from typing import Any

import numpy as np

from .._input.parameters import Rule, either, number
from .._numerics.windows import log_spaced
from .declaration import warn_if_set

ScaleRange = tuple[float, float | None] | None

_LOW, _HIGH = number(0, closed=True), either(None, number(0), Rule("inf", lambda v: v == inf))
SCALE_RANGE = Rule(
    "a pair (shortest, longest) of rising scales, where the longest may be None",
    lambda v: (
        (isinstance(v, list | tuple) or getattr(v, "ndim", 0) == 1)
        and len(v) == 2
        and _LOW.accepts(v[0])
        and _HIGH.accepts(v[1])
        and (v[1] is None or v[0] < v[1])
    ),
)
SAMPLING_RATE = number(0)
FEWEST_FREQUENCIES = 4
_SIZES_PER_OCTAVE = 4
# The range is widened by this relative tolerance, so that rounding error cannot exclude a scale
# at either end: 0.1 s at 30 Hz must count as 3 points.
_ROUNDING = 1e-9


def check_sampling_rate(estimator: Any) -> None:
    if estimator.scale_range is None and estimator.sampling_rate is not None:
        warn_if_set(estimator, "sampling_rate", "only as the unit of a scale_range")


def in_points(estimator: Any, n: int) -> tuple[float, float]:
    """Return ``scale_range`` in points, limited to the length n."""
    (low, high), rate = estimator.scale_range, estimator.sampling_rate or 1
    high = inf if high is None else high * rate
    return min(low * rate, n + 1) * (1 - _ROUNDING), min(high, n) * (1 + _ROUNDING)


def within_range(estimator: Any, scales: np.ndarray, n: int) -> np.ndarray:
    if estimator.scale_range is None:
        return scales
    low, high = in_points(estimator, n)
    return scales[(scales >= low) & (scales <= high)]


def sizes_within(estimator: Any, smallest: int, largest: int, n: int) -> np.ndarray:
    """Return log-spaced sizes from one end of the range to the other.

    If the range reaches the length of the series, the sizes stop at a quarter of that length,
    because a fluctuation from a single window is too noisy.
    """
    low, high = in_points(estimator, n)
    first, last = (
        max(ceil(low), smallest),
        min(floor(high), n // 4 if high >= n else n, largest),
    )
    if first > last:
        return np.empty(0, dtype=int)
    return log_spaced(first, last, 1 + ceil(_SIZES_PER_OCTAVE * log2(last / first)))


def frequencies_within(estimator: Any, n: int) -> tuple[int, int]:
    """Return the start and stop indices of the range in the periodogram of n points."""
    if estimator.scale_range is None:
        return 0, (n - 1) // 2
    low, high = in_points(estimator, n)
    return min(ceil(n / high), n) - 1, min(floor(n / max(low, 2)), (n - 1) // 2)


def periods_within(estimator: Any, n: int) -> tuple[float, float]:
    """Return the shortest and longest periods of a periodogram that lie in the range."""
    if estimator.scale_range is None:
        return 2, n
    start, stop = frequencies_within(estimator, n)
    return n / stop, n / (start + 1)


def too_few_scales(estimator: Any, n: int) -> str:
    low, high = in_points(estimator, n)
    unit = (
        "it is in points, unless you pass sampling_rate"
        if estimator.sampling_rate is None
        else f"it is {low:.6g} to {high:.6g} points"
    )
    return (
        f"scale_range={tuple(estimator.scale_range)} leaves too few scales at the length {n} "
        f"({unit}); pass a wider one"
    )
