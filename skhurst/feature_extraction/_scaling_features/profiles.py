"""Statistics of a series at each scale s = 1, 2, 4, ….

At every position, m is the mean of the next s points, d[t] = m[t+s] - m[t] is its step,
and e[t] = d[t+s] - d[t] is its curvature. Each statistic is a ratio of means over positions.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._numerics.rolling import window_sums
from ..._numerics.windows import row_dot

# The dozen arrays that a block of this many points needs stay in the processor's cache.
_BLOCK_POINTS = 2**15
# A step or a curvature below this share of the SD is a tie, which rounding must not break.
_DEAD_ZONE = 1e-9
# Under a large offset, rounding can put this share of the largest value into a curvature.
_ROUNDING = 16 * np.finfo(float).eps
# Smooth series have α = 3 and cycles fall towards -∞; a model needs bounded columns.
ALPHA_LIMITS = (-2.0, 4.0)
# These keep the logarithms finite, at a small share of the values for a noise or a path.
_LEAST_CROSSINGS, _LEAST_MODULATION = 2.0**-4, 2.0**-8
# The envelope is a mean over this many scales: a cycle of d, and short enough for 384 points.
_ENVELOPE = 4
# Terms without a gap are unbiased, and are used alone while they are this share of all.
_ENOUGH_COMPLETE = 0.2
# Otherwise a window counts if this share of its points is there.
_ENOUGH_OBSERVED = 0.5
# At most this share of a mean square is put down to gaps; the rest would be mostly error.
_MOST_FROM_GAPS = 0.75
# A window whose level is this many SDs from the series' own would lose six digits of its SD.
_FARTHEST_LEVEL = 1e3


def _moving_sum(values: np.ndarray, size: int, held: int = 1) -> np.ndarray:
    """Extend sums of ``held`` points to ``size`` by doubling, which keeps flat runs flat."""
    while held < size:
        values, held = values[:, held:] + values[:, :-held], 2 * held
    return values


def _ratio(top: np.ndarray, bottom: np.ndarray, defined: np.ndarray) -> np.ndarray:
    """Return top / bottom where it is defined, and 0 elsewhere; NaN stays."""
    return np.divide(top, bottom, out=0 * top * bottom, where=defined)


class _Scale:
    """The terms at one scale of centred rows without gaps."""

    def __init__(
        self, size: int, sums: np.ndarray, spread: np.ndarray, tie: np.ndarray
    ) -> None:
        # Sums stand in for means, as the factor of s cancels in most ratios.
        self.size, self.sums, self.spread, self.tie = size, sums, spread, tie
        self.step = sums[:, size:] - sums[:, :-size]
        self.curvature = self.step[:, size:] - self.step[:, :-size]
        self.abs_step = np.abs(self.step)
        self.step_power = self.mean_product(self.step, self.step)
        self.mean_curvature = self.mean(np.abs(self.curvature))
        self.moves = self.step_power > (size * tie) ** 2
        self.bends = self.mean_curvature > size * tie

    def doubled(self) -> "_Scale":
        sums = _moving_sum(self.sums, 2 * self.size, self.size)
        return _Scale(2 * self.size, sums, self.spread, self.tie)

    def mean(self, terms: np.ndarray) -> np.ndarray:
        return np.einsum("ij->i", terms) / terms.shape[1]

    def mean_product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return row_dot(left, right) / left.shape[1]

    def mean_per_step(self, counts: np.ndarray) -> np.ndarray:
        """Return the mean of small integers, one for each two neighbouring steps."""
        return counts.sum(axis=1, dtype=np.uint32) / counts.shape[1]

    def moving_sum(self, terms: np.ndarray, size: int) -> np.ndarray:
        return _moving_sum(terms, size)

    def step_ties(self) -> np.ndarray:
        """Return the size below which a step has no sign."""
        return self.size * self.tie[:, None]

    def mean_times_level(self, terms: np.ndarray) -> np.ndarray:
        # Both halves of a step must be there, so the level is theirs and not that of the next
        # scale.
        return self.mean_product(terms, _moving_sum(self.sums, 2 * self.size, self.size))

    def fluctuation(self) -> np.ndarray:
        """Return mean |e|, times s."""
        return self.mean_curvature


class _GappyScale(_Scale):
    """The same with gaps. A window with less than a share of its points is left out."""

    def __init__(
        self, size: int, values: np.ndarray, spread: np.ndarray, tie: np.ndarray, share: float
    ) -> None:
        self.values, self.share = values, share
        super().__init__(size, self.moving_sum(values, size), spread, tie)

    def doubled(self) -> "_Scale":
        return _GappyScale(2 * self.size, self.values, self.spread, self.tie, self.share)

    def mean(self, terms: np.ndarray) -> np.ndarray:
        there = ~np.isnan(terms)
        return np.where(there, terms, 0).sum(axis=1) / there.sum(axis=1)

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
        """Take out what gaps add, which would pull the α of a rough noise towards 0.5.

        The mean of k points drawn from a window of s, whose variance is S², differs from
        the mean of all s with a variance of (1/k - 1/s) S². A curvature holds six of those.
        """
        s, k = self.size, self._counts(self.values, self.size)
        squares = self.moving_sum(self.values**2, s) / s - (self.sums / s) ** 2
        within = self.mean(np.where(k > 1, squares * k / (k - 1), np.nan))
        added = 6 * s**2 * self.mean(1 / k - 1 / s) * np.nan_to_num(within)
        power = self.mean_product(self.curvature, self.curvature)
        from_gaps = _ratio(added, power, self.bends).clip(0, _MOST_FROM_GAPS)
        return self.mean_curvature * np.sqrt(1 - from_gaps)


class _RollingScale(_Scale):
    """The same for every window of one row, whose means are ``level``."""

    def __init__(
        self,
        size: int,
        sums: np.ndarray,
        spread: np.ndarray,
        tie: np.ndarray,
        level: np.ndarray,
    ) -> None:
        self.level = level
        super().__init__(size, sums, spread, tie)

    def doubled(self) -> "_Scale":
        sums = _moving_sum(self.sums, 2 * self.size, self.size)
        return _RollingScale(2 * self.size, sums, self.spread, self.tie, self.level)

    def mean(self, terms: np.ndarray) -> np.ndarray:
        count = max(terms.size - self.level.size + 1, 0)
        return window_sums(terms[0], self.level.size, count) / count

    def mean_product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return self.mean(left * right)

    def mean_per_step(self, counts: np.ndarray) -> np.ndarray:
        # Each window has its own tie, so one with a step near that gets no result here.
        low, high = self.size * np.array([np.nanmin(self.tie) / 4, np.nanmax(self.tie) * 4])
        unsure = np.where((self.abs_step > low) & (self.abs_step < high), np.nan, 0)
        return self.mean(counts + unsure[:, 1:] + unsure[:, :-1])

    def step_ties(self) -> np.ndarray:
        return self.size * np.nanmax(self.tie)

    def mean_times_level(self, terms: np.ndarray) -> np.ndarray:
        return super().mean_times_level(terms) - 2 * self.size * self.level * self.mean(terms)


def _alpha(at: _Scale, above: _Scale) -> np.ndarray:
    # The sums bring a factor of 2, which is the 1 in 1 + log2 of the ratio of means.
    growth = _ratio(above.fluctuation(), at.fluctuation(), above.bends)
    return np.log2(growth).clip(*ALPHA_LIMITS)


def _intermittency(at: _Scale, above: _Scale) -> np.ndarray:
    power = at.mean_product(at.curvature, at.curvature)
    return np.log2(np.maximum(_ratio(power, at.mean_curvature**2, at.bends), 1))


def _asymmetry(at: _Scale, above: _Scale) -> np.ndarray:
    return _ratio(at.mean_product(at.step, at.abs_step), at.step_power, at.moves)


def _crossings(at: _Scale, above: _Scale) -> np.ndarray:
    tie = at.step_ties()
    signs = (at.step > tie).view(np.int8) - (at.step < -tie).view(np.int8)
    rate = at.mean_per_step(np.abs(signs[:, 1:] - signs[:, :-1])) / 2
    return np.log2(at.size * rate + _LEAST_CROSSINGS)


def _modulation(at: _Scale, above: _Scale) -> np.ndarray:
    width = _ENVELOPE * at.size
    envelope = at.moving_sum(at.abs_step, width)
    change = envelope[:, width:] - envelope[:, :-width]
    share = _ratio(at.mean_product(change, change), at.step_power, at.moves)
    return np.log2(np.sqrt(share) / width + _LEAST_MODULATION)


def _coupling(at: _Scale, above: _Scale) -> np.ndarray:
    bound = 2 * at.size * at.spread * np.sqrt(at.step_power)
    return _ratio(at.mean_times_level(at.abs_step), bound, at.moves)


class Family(NamedTuple):
    """One statistic, taken at every scale."""

    measure: Callable[[_Scale, _Scale], np.ndarray]  # of a scale and of twice that scale
    span: Callable[[int], int]  # the points that one term covers at a scale
    largest: int  # the largest of the default scales


FAMILIES = {
    "alpha": Family(_alpha, lambda s: 6 * s, 64),
    "intermittency": Family(_intermittency, lambda s: 3 * s, 32),
    "asymmetry": Family(_asymmetry, lambda s: 2 * s, 32),
    "crossings": Family(_crossings, lambda s: 2 * s + 1, 32),
    "modulation": Family(_modulation, lambda s: (2 * _ENVELOPE + 2) * s - 1, 32),
    "coupling": Family(_coupling, lambda s: 2 * s, 32),
}


class Column(NamedTuple):
    """A family at one scale."""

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
    """Climb from scale 1, with two scales in memory. A column without a term is NaN."""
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
    return complete.sum(axis=1) >= _ENOUGH_COMPLETE * complete.shape[1]


def _power_of_two(sizes: np.ndarray) -> np.ndarray:
    """Return one just below each size, as dividing by it does not round."""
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
    centred -= mean(centred, axis=1)[:, None]  # what rounding left of a large offset
    spread = np.sqrt(mean(centred**2, axis=1))
    tie = np.maximum(_DEAD_ZONE * spread, _ROUNDING)
    if gappy:
        complete, partial = (
            _measure(_GappyScale(1, centred, spread, tie, share), columns, values.shape[1])
            for share in (1, _ENOUGH_OBSERVED)
        )
        enough = np.column_stack([_mostly_complete(missing, c.span) for c in columns])
        table = np.where(enough, complete, partial)
    else:
        table = _measure(_Scale(1, centred, spread, tie), columns, values.shape[1])
    return table, peak * level, peak * spread


def profiles(values: np.ndarray, columns: Sequence[Column]) -> np.ndarray:
    """Return these columns of each row, then its mean and its SD. NaN marks a gap."""
    step = max(_BLOCK_POINTS // values.shape[1], 1)
    blocks = (values[first : first + step] for first in range(0, len(values), step))
    with np.errstate(divide="ignore", invalid="ignore"):  # no terms, or no variation
        return np.vstack([np.column_stack(_block_profiles(b, columns)) for b in blocks])


def rolling_profiles(series: np.ndarray, size: int, columns: Sequence[Column]) -> np.ndarray:
    """Return ``profiles`` of every window; NaN for one that has gaps, or would lose digits."""
    known, n_windows = np.isfinite(series), series.size - size + 1
    if 2 * known.sum() < series.size:
        return np.full((n_windows, len(columns) + 2), np.nan)
    peak, middle = _power_of_two(np.abs(series[known]).max()), np.median(series[known])
    centred = np.where(known, series / peak - middle / peak, np.nan)
    level, squares = (window_sums(v, n_windows, size) / size for v in (centred, centred**2))
    spread = np.sqrt(squares - level**2)
    spread[
        ~(spread > np.maximum(np.abs(level) / _FARTHEST_LEVEL, _FARTHEST_LEVEL * _ROUNDING))
    ] = np.nan
    if np.isnan(spread).all():
        return np.full((n_windows, len(columns) + 2), np.nan)
    tie = np.maximum(_DEAD_ZONE * spread, _ROUNDING)
    table = _measure(_RollingScale(1, centred[None], spread, tie, level), columns, size)
    return np.column_stack([table + 0 * spread[:, None], middle + peak * level, peak * spread])
