"""Statistics of a series at each scale s = 1, 2, 4, ….

At every position, m is the mean of the next s points, d[t] = m[t+s] - m[t] is its step,
and e[t] = d[t+s] - d[t] is its curvature. Each statistic is a ratio of means over positions.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.rolling import window_sums
from ..._numerics.windows import row_dot

# Rows are processed in blocks of about this many points, so that the dozen arrays that a block
# needs stay in the processor's cache.
_BLOCK_POINTS = 2**15
# A step or a curvature below this share of the SD counts as 0 (a tie), so that rounding errors
# cannot give it a sign.
_TIE_TOLERANCE = 1e-9
# If a series has a large offset, the rounding error of a curvature can reach this share of the
# largest value.
_ROUNDING = 16 * np.finfo(float).eps
# α is clipped to these limits, as a machine-learning model needs bounded features. Smooth
# series have α = 3, and cycles make it fall towards -∞.
ALPHA_LIMITS = (-2.0, 4.0)
# This is added to the crossing rate to keep its logarithm finite. It is small compared with the
# values for a noise or a path.
_CROSSINGS_OFFSET = 2.0**-4
# This is added to the modulation to keep its logarithm finite.
_MODULATION_OFFSET = 2.0**-8
# The envelope is the moving mean of |d| over this many times s points. That covers a cycle of
# d, and is short enough for the default scales to fit in 384 points.
_ENVELOPE_WIDTH = 4
# Terms without a gap are unbiased. If they make up at least this share of all terms, the other
# terms are left out.
_MIN_COMPLETE_SHARE = 0.2
# Otherwise a window is used if at least this share of its points is observed.
_MIN_OBSERVED_SHARE = 0.5
# At most this share of a mean square is attributed to gaps. With a larger correction, the
# remainder would be mostly estimation error.
_MAX_GAP_CORRECTION = 0.75
# The rolling SD of a window loses six digits if the window's mean is this many of its SDs from
# the median of the series.
_MAX_LEVEL_IN_SDS = 1e3


def _moving_sum(values: np.ndarray, size: int, held: int = 1) -> np.ndarray:
    """Extend moving sums of ``held`` points to sums of ``size`` points, by doubling.

    Rounding is then the same at every position, so a flat run stays exactly flat.
    """
    while held < size:
        values, held = values[:, held:] + values[:, :-held], 2 * held
    return values


def _ratio(numerator: np.ndarray, denominator: np.ndarray, defined: np.ndarray) -> np.ndarray:
    """Return the ratio where it is ``defined``, and 0 elsewhere. NaN stays NaN."""
    return np.divide(numerator, denominator, out=0 * numerator * denominator, where=defined)


class _Scale:
    """The sums, steps and curvatures at one scale, for centred rows without gaps."""

    def __init__(
        self, size: int, sums: np.ndarray, spread: np.ndarray, tolerance: np.ndarray
    ) -> None:
        # Sums are used in place of means, as the factor of s cancels in most ratios.
        self.size, self.sums, self.spread, self.tolerance = size, sums, spread, tolerance
        self.step = sums[:, size:] - sums[:, :-size]
        self.curvature = self.step[:, size:] - self.step[:, :-size]
        self.abs_step = np.abs(self.step)
        self.step_power = self.mean_product(self.step, self.step)
        self.mean_curvature = self.mean(np.abs(self.curvature))
        self.has_steps = self.step_power > (size * tolerance) ** 2
        self.has_curvature = self.mean_curvature > size * tolerance

    def doubled(self) -> "_Scale":
        sums = _moving_sum(self.sums, 2 * self.size, self.size)
        return _Scale(2 * self.size, sums, self.spread, self.tolerance)

    def mean(self, terms: np.ndarray) -> np.ndarray:
        return np.einsum("ij->i", terms) / terms.shape[1]

    def mean_product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return row_dot(left, right) / left.shape[1]

    def mean_per_step(self, counts: np.ndarray) -> np.ndarray:
        """Return the mean of small integers, one for each pair of consecutive steps."""
        return counts.sum(axis=1, dtype=np.uint32) / counts.shape[1]

    def moving_sum(self, terms: np.ndarray, size: int) -> np.ndarray:
        return _moving_sum(terms, size)

    def step_tolerance(self) -> np.ndarray:
        """Return the size below which a step has no sign."""
        return self.size * self.tolerance[:, None]

    def mean_times_level(self, terms: np.ndarray) -> np.ndarray:
        # A step is the difference of two adjacent block sums, and its level is their total. The
        # total is built from this scale's sums, and not taken from the next scale, because both
        # blocks must be observed.
        return self.mean_product(terms, _moving_sum(self.sums, 2 * self.size, self.size))

    def fluctuation(self) -> np.ndarray:
        """Return the mean absolute curvature of the sums, which is s times mean |e|."""
        return self.mean_curvature


class _GappyScale(_Scale):
    """A scale of rows with gaps.

    A window is left out if less than ``share`` of its points are observed.
    """

    def __init__(
        self,
        size: int,
        values: np.ndarray,
        spread: np.ndarray,
        tolerance: np.ndarray,
        share: float,
    ) -> None:
        self.values, self.share = values, share
        super().__init__(size, self.moving_sum(values, size), spread, tolerance)

    def doubled(self) -> "_Scale":
        return _GappyScale(2 * self.size, self.values, self.spread, self.tolerance, self.share)

    def mean(self, terms: np.ndarray) -> np.ndarray:
        observed = ~np.isnan(terms)
        return np.where(observed, terms, 0).sum(axis=1) / observed.sum(axis=1)

    def mean_product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self.mean(left * right)

    def mean_per_step(self, counts: np.ndarray) -> np.ndarray:
        return self.mean(np.where(np.isnan(np.diff(self.step)), np.nan, counts))

    def _counts(self, terms: np.ndarray, size: int) -> np.ndarray:
        counts = _moving_sum(1.0 - np.isnan(terms), size)
        return np.where(counts >= self.share * size, counts, np.nan)

    def moving_sum(self, terms: np.ndarray, size: int) -> np.ndarray:
        sums = _moving_sum(np.where(np.isnan(terms), 0, terms), size)
        return sums * (size / self._counts(terms, size))

    def fluctuation(self) -> np.ndarray:
        """Return mean |e|, times s, corrected for the variance that gaps add.

        That variance would bias the α of a rough noise towards 0.5. The mean of k points drawn
        from a window of s, whose variance is S², differs from the mean of all s with a variance
        of (1/k - 1/s) S². A curvature weights three such means by 1, -2 and 1, so it has six
        times that variance.
        """
        s, k = self.size, self._counts(self.values, self.size)
        squares = self.moving_sum(self.values**2, s) / s - (self.sums / s) ** 2
        within = self.mean(np.where(k > 1, squares * k / (k - 1), np.nan))
        added = 6 * s**2 * self.mean(1 / k - 1 / s) * np.nan_to_num(within)
        power = self.mean_product(self.curvature, self.curvature)
        from_gaps = _ratio(added, power, self.has_curvature).clip(0, _MAX_GAP_CORRECTION)
        return self.mean_curvature * np.sqrt(1 - from_gaps)


class _RollingScale(_Scale):
    """A ``_Scale`` for all rolling windows of one row. ``level`` holds the windows' means."""

    def __init__(
        self,
        size: int,
        sums: np.ndarray,
        spread: np.ndarray,
        tolerance: np.ndarray,
        level: np.ndarray,
    ) -> None:
        self.level = level
        super().__init__(size, sums, spread, tolerance)

    def doubled(self) -> "_Scale":
        sums = _moving_sum(self.sums, 2 * self.size, self.size)
        return _RollingScale(2 * self.size, sums, self.spread, self.tolerance, self.level)

    def mean(self, terms: np.ndarray) -> np.ndarray:
        count = max(terms.size - self.level.size + 1, 0)
        return window_sums(terms[0], self.level.size, count) / count

    def mean_product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self.mean(left * right)

    def mean_per_step(self, counts: np.ndarray) -> np.ndarray:
        # Each window has its own tolerance, so a window with a step near the tolerance gets NaN
        # here, and is computed separately.
        low, high = self.size * np.array(
            [np.nanmin(self.tolerance) / 4, np.nanmax(self.tolerance) * 4]
        )
        unsure = np.where((self.abs_step > low) & (self.abs_step < high), np.nan, 0)
        return self.mean(counts + unsure[:, 1:] + unsure[:, :-1])

    def step_tolerance(self) -> np.ndarray:
        return self.size * np.nanmax(self.tolerance)

    def mean_times_level(self, terms: np.ndarray) -> np.ndarray:
        return super().mean_times_level(terms) - 2 * self.size * self.level * self.mean(terms)


def _alpha(at: _Scale, above: _Scale) -> np.ndarray:
    # α is 1 + log2 of the ratio for block means. The ratio for block sums is twice as large, so
    # no 1 is added here.
    growth = _ratio(above.fluctuation(), at.fluctuation(), above.has_curvature)
    return np.log2(growth).clip(*ALPHA_LIMITS)


def _intermittency(at: _Scale, above: _Scale) -> np.ndarray:
    power = at.mean_product(at.curvature, at.curvature)
    return np.log2(np.maximum(_ratio(power, at.mean_curvature**2, at.has_curvature), 1))


def _asymmetry(at: _Scale, above: _Scale) -> np.ndarray:
    return _ratio(at.mean_product(at.step, at.abs_step), at.step_power, at.has_steps)


def _crossings(at: _Scale, above: _Scale) -> np.ndarray:
    tolerance = at.step_tolerance()
    signs = (at.step > tolerance).view(np.int8) - (at.step < -tolerance).view(np.int8)
    rate = at.mean_per_step(np.abs(signs[:, 1:] - signs[:, :-1])) / 2
    return np.log2(at.size * rate + _CROSSINGS_OFFSET)


def _modulation(at: _Scale, above: _Scale) -> np.ndarray:
    width = _ENVELOPE_WIDTH * at.size
    envelope = at.moving_sum(at.abs_step, width)
    change = envelope[:, width:] - envelope[:, :-width]
    share = _ratio(at.mean_product(change, change), at.step_power, at.has_steps)
    return np.log2(np.sqrt(share) / width + _MODULATION_OFFSET)


def _coupling(at: _Scale, above: _Scale) -> np.ndarray:
    bound = 2 * at.size * at.spread * np.sqrt(at.step_power)
    return _ratio(at.mean_times_level(at.abs_step), bound, at.has_steps)


class Family(NamedTuple):
    """One statistic, taken at every scale."""

    measure: Callable[[_Scale, _Scale], np.ndarray]  # takes the scales s and 2s
    span: Callable[[int], int]  # the points that one term covers at a scale
    largest: int  # the largest of the default scales


FAMILIES = {
    "alpha": Family(_alpha, lambda s: 6 * s, 64),
    "intermittency": Family(_intermittency, lambda s: 3 * s, 32),
    "asymmetry": Family(_asymmetry, lambda s: 2 * s, 32),
    "crossings": Family(_crossings, lambda s: 2 * s + 1, 32),
    "modulation": Family(_modulation, lambda s: (2 * _ENVELOPE_WIDTH + 2) * s - 1, 32),
    "coupling": Family(_coupling, lambda s: 2 * s, 32),
}


class Column(NamedTuple):
    """One column of the output: a family at one scale."""

    family: str
    scale: int

    @property
    def name(self) -> str:
        return f"{self.family}_{self.scale}"

    @property
    def span(self) -> int:
        return FAMILIES[self.family].span(self.scale)

    def within(self, n: int) -> "Column":
        """Return this column, or its family at the longest scale that fits in n points."""
        column = self
        while column.span > n and column.scale > 1:
            column = Column(self.family, column.scale // 2)
        return column


def _measure(at: _Scale, columns: Sequence[Column], n: int) -> np.ndarray:
    """Compute the columns from scale 1 upwards, with two scales in memory at a time.

    A column is NaN if the series is too short for even one of its terms.
    """
    table = np.full((at.spread.size, len(columns)), np.nan)
    wanted = {i: column for i, column in enumerate(columns) if column.span <= n}
    while wanted:
        above = at.doubled()
        for i in [i for i, column in wanted.items() if column.scale == at.size]:
            table[:, i] = FAMILIES[wanted.pop(i).family].measure(at, above)
        at = above
    return table


def _mostly_complete(missing: np.ndarray, span: int) -> np.ndarray:
    """Mark the rows in which enough stretches of ``span`` points have no gap."""
    gaps = np.pad(missing, [(0, 0), (1, 0)]).cumsum(axis=1)
    complete = gaps[:, span:] == gaps[:, :-span]
    return complete.sum(axis=1) >= _MIN_COMPLETE_SHARE * complete.shape[1]


def _power_of_two(sizes: np.ndarray) -> np.ndarray:
    """Return the largest power of two up to each size, as dividing by it is exact."""
    return np.ldexp(0.5, np.frexp(sizes)[1])


def _block_profiles(
    values: np.ndarray, columns: Sequence[Column]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    missing = np.isnan(values)
    gappy = missing.any()
    mean = np.nanmean if gappy else np.mean
    # In units of the largest value no square overflows, and rounding has a known size.
    peak = _power_of_two(np.fmax.reduce(np.abs(values), axis=1))
    centred = values / peak[:, None]
    level = mean(centred, axis=1)
    centred -= level[:, None]
    # A second pass removes the rounding error that a large offset leaves in the mean.
    centred -= mean(centred, axis=1)[:, None]
    spread = np.sqrt(mean(centred**2, axis=1))
    tolerance = np.maximum(_TIE_TOLERANCE * spread, _ROUNDING)
    if gappy:
        complete, partial = (
            _measure(
                _GappyScale(1, centred, spread, tolerance, share), columns, values.shape[1]
            )
            for share in (1, _MIN_OBSERVED_SHARE)
        )
        enough = np.column_stack([_mostly_complete(missing, c.span) for c in columns])
        table = np.where(enough, complete, partial)
    else:
        table = _measure(_Scale(1, centred, spread, tolerance), columns, values.shape[1])
    return table, peak * level, peak * spread


def profiles(values: np.ndarray, columns: Sequence[Column]) -> np.ndarray:
    """Return these columns of each row, then its mean and its SD. NaN marks a gap."""
    step = max(_BLOCK_POINTS // values.shape[1], 1)
    blocks = (values[first : first + step] for first in range(0, len(values), step))
    # Division by zero is expected for a row that has no terms, or no variation.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.vstack([np.column_stack(_block_profiles(b, columns)) for b in blocks])


def rolling_profiles(series: np.ndarray, size: int, columns: Sequence[Column]) -> np.ndarray:
    """Return ``profiles`` of every window, with NaN if it has gaps or would be imprecise."""
    known, n_windows = np.isfinite(series), series.size - size + 1
    if 2 * known.sum() < series.size:
        return np.full((n_windows, len(columns) + 2), np.nan)
    peak, middle = _power_of_two(np.abs(series[known]).max()), np.median(series[known])
    centred = np.where(known, series / peak - middle / peak, np.nan)
    level, squares = (window_sums(v, n_windows, size) / size for v in (centred, centred**2))
    spread = np.sqrt(squares - level**2)
    spread[
        ~(spread > np.maximum(np.abs(level) / _MAX_LEVEL_IN_SDS, _MAX_LEVEL_IN_SDS * _ROUNDING))
    ] = np.nan
    if np.isnan(spread).all():
        return np.full((n_windows, len(columns) + 2), np.nan)
    tolerance = np.maximum(_TIE_TOLERANCE * spread, _ROUNDING)
    table = _measure(_RollingScale(1, centred[None], spread, tolerance, level), columns, size)
    return np.column_stack([table + 0 * spread[:, None], middle + peak * level, peak * spread])
