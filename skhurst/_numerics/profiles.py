"""Statistics of a series at each scale s = 1, 2, 4, ….

At every position, m is the mean of the next s points, d[t] = m[t+s] - m[t] is its step,
and e[t] = d[t+s] - d[t] is its curvature. Each statistic is a ratio of means over positions.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .windows import row_dot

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
    tie = at.size * at.tie[:, None]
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
    # Both halves of a step must be there, so the level is theirs and not that of ``above``.
    level = _moving_sum(at.sums, 2 * at.size, at.size)
    bound = 2 * at.size * at.spread * np.sqrt(at.step_power)
    return _ratio(at.mean_product(at.abs_step, level), bound, at.moves)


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


def _measure(at: _Scale, columns: Sequence[Column]) -> np.ndarray:
    """Climb from scale 1, with two scales in memory. A column without a term is NaN."""
    n_rows, n = at.sums.shape
    table = np.full((n_rows, len(columns)), np.nan)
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


def _block_profiles(
    values: np.ndarray, columns: Sequence[Column]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    missing = np.isnan(values)
    gappy = missing.any()
    mean = np.nanmean if gappy else np.mean
    # In units of the largest value no square overflows, and rounding has a known size.
    peak = np.fmax.reduce(np.abs(values), axis=1)
    centred = values / np.where(peak > 0, peak, 1)[:, None]
    level = mean(centred, axis=1)
    centred -= level[:, None]
    spread = np.sqrt(mean(centred**2, axis=1))
    tie = np.maximum(_DEAD_ZONE * spread, _ROUNDING)
    if gappy:
        complete, partial = (
            _measure(_GappyScale(1, centred, spread, tie, share), columns)
            for share in (1, _ENOUGH_OBSERVED)
        )
        enough = np.column_stack([_mostly_complete(missing, c.span) for c in columns])
        table = np.where(enough, complete, partial)
    else:
        table = _measure(_Scale(1, centred, spread, tie), columns)
    return table, peak * level, peak * spread


def profiles(values: np.ndarray, columns: Sequence[Column]) -> np.ndarray:
    """Return these columns of each row, then its mean and its SD. NaN marks a gap."""
    step = max(_BLOCK_POINTS // values.shape[1], 1)
    blocks = (values[first : first + step] for first in range(0, len(values), step))
    with np.errstate(divide="ignore", invalid="ignore"):  # no terms, or no variation
        return np.vstack([np.column_stack(_block_profiles(b, columns)) for b in blocks])
