"""Screen a chunk of series and standardise the usable ones."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from .._input.batch import group_by
from .._numerics.gaps.bridges import bridged
from .._numerics.spectral.densities import periodogram
from .._numerics.windows import sum_of_squares
from .results import Results

T = TypeVar("T")

# Variation below this share of the values is rounding error.
ROUNDING = 4 * np.finfo(float).eps
# A fluctuation of the standardised values that is below this counts as zero.
NEGLIGIBLE = 1e-11
# Below this scale, and above its inverse, squares come near the limits of float64.
_LEAST_UNIT = 1e-140
# A row has too few consecutive observations if less than this share of its observations is
# directly followed by another. With random gaps, that happens only when more than 3 points in 4
# are missing.
_MIN_CONSECUTIVE_SHARE = 0.25


class _lazy(Generic[T]):
    """A ``functools.cached_property`` without the lock that stalls threads before 3.12."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute

    def __get__(self, instance: Any, owner: type) -> T:
        value = instance.__dict__[self.compute.__name__] = self.compute(instance)
        return value


@dataclass
class Rows:
    """Finite series of one length: the input is ``level + unit * values``.

    Every method sees centred values on a scale of 1, so none depends on offset or
    units. Derived forms are computed once, and shared by the methods that ask for them.
    """

    values: np.ndarray
    level: np.ndarray
    unit: np.ndarray
    rounding: np.ndarray  # the size of the rounding error, in the units of the input
    missing: np.ndarray | None = None  # the input's gaps; ``values`` has them filled in
    source: np.ndarray | None = None  # the input itself, unless these rows are derived
    ordinary: bool = False  # whether every row is known to vary, and to have no extreme scale
    shared: Any = None  # what an estimator's ``_precompute_shared`` found for these rows

    @classmethod
    def standardise(cls, values: np.ndarray, missing: np.ndarray | None = None) -> "Rows":
        n = values.shape[1]
        level = np.add.reduce(values, 1) / n
        centred = values - level[:, None]
        unit = np.sqrt(sum_of_squares(centred) / n)
        rounding = ROUNDING * (np.abs(level) + unit)
        ordinary = (unit > np.maximum(rounding, _LEAST_UNIT)) & (unit < 1 / _LEAST_UNIT)
        if not (all_ordinary := np.count_nonzero(ordinary) == len(values)):
            extreme = ~((unit > _LEAST_UNIT) & (unit < 1 / _LEAST_UNIT))
            unit[extreme] = np.abs(centred[extreme]).max(axis=1)
            rounding = ROUNDING * np.abs(level) + ROUNDING * unit
        centred *= np.reciprocal(unit)[:, None]
        rows = cls(centred, level, unit, rounding, missing, values, all_ordinary)
        if all_ordinary:
            rows.sum_of_squares = np.array([float(n)]).repeat(len(values))
        return rows

    def __len__(self) -> int:
        return len(self.values)

    @property
    def n(self) -> int:
        return self.values.shape[1]

    @property
    def n_observed(self) -> np.ndarray:
        gaps = np.zeros(len(self), int) if self.missing is None else self.missing.sum(axis=1)
        return self.n - gaps

    @property
    def sparse(self) -> np.ndarray:
        """Mark the rows in which most points are missing."""
        return 2 * self.n_observed < self.n

    @property
    def has_few_consecutive_points(self) -> np.ndarray:
        """Mark the rows with few pairs of consecutive observations.

        Such pairs hold the most information about the H of a noise.
        """
        if self.missing is None:
            return np.zeros(len(self), dtype=bool)
        pairs = np.count_nonzero(~(self.missing[:, 1:] | self.missing[:, :-1]), axis=1)
        return pairs < _MIN_CONSECUTIVE_SHARE * self.n_observed

    @property
    def constant(self) -> np.ndarray:
        return self.unit <= self.rounding

    def take(self, rows: np.ndarray) -> "Rows":
        """Return the rows at these positions, which must be ascending."""
        if rows.size == len(self):
            return self
        missing, source = (None if a is None else a[rows] for a in (self.missing, self.source))
        scales = self.level[rows], self.unit[rows], self.rounding[rows]
        return Rows(self.values[rows], *scales, missing, source, self.ordinary)

    @property
    def original(self) -> np.ndarray:
        """The rows in the input's units.

        The input itself is preferred, as standardising loses digits if one value is huge.
        """
        if self.source is None:
            return self.level[:, None] + self.unit[:, None] * self.values
        return self.source

    @property
    def with_gaps(self) -> np.ndarray:
        """The rows in the input's units, with NaN where a point is missing."""
        if self.missing is None:
            return self.original
        return np.where(self.missing, np.nan, self.original)

    @property
    def steps(self) -> "Rows":
        """The increments as series in their own right, missing on both sides of a gap."""
        gaps = None if self.missing is None else self.missing[:, 1:] | self.missing[:, :-1]
        return Rows.standardise(np.diff(self.original), gaps)

    def as_noise(self, signal: str) -> "Rows":
        return self if signal == "fgn" else self.increments

    def as_path(self, signal: str) -> "Rows":
        return self.summed if signal == "fgn" else self

    @_lazy
    def increments(self) -> "Rows":
        steps = Rows.standardise(self.values[:, 1:] - self.values[:, :-1])
        level, unit = steps.level * self.unit, steps.unit * self.unit
        return Rows(steps.values, level, unit, 2 * self.rounding, self.missing)

    @_lazy
    def summed(self) -> "Rows":
        sums = np.add.accumulate(self.values, 1)
        return Rows(sums, np.zeros(len(self)), self.unit, self.rounding, self.missing)

    @_lazy
    def sum_of_squares(self) -> np.ndarray:
        return sum_of_squares(self.values)

    @_lazy
    def periodogram(self) -> np.ndarray:
        return periodogram(self.values)

    def lacks_spectrum(self) -> np.ndarray:
        """Mark the rows with no power at their lowest frequencies, such as +1, -1, …."""
        return np.maximum.reduce(self.periodogram[:, :3], 1) < NEGLIGIBLE**2


def trim(
    block: np.ndarray, results: Results, keep_infinite: bool = False, align: int = 1
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Trim the padding, and yield (row numbers, starts, values) for each length.

    Rows with gaps are grouped separately. Rows that are empty are rejected, and so are those
    with an infinite value, unless ``keep_infinite`` is set.
    Enough padding stays for each row to start at a multiple of ``align``.
    """
    width = block.shape[1]
    infinite, observed = np.isinf(block).any(axis=1) & (not keep_infinite), ~np.isnan(block)
    counts = observed.sum(axis=1)
    results.reject("an infinite value; remove it or set it to NaN", infinite)
    results.reject("no values (empty or all NaN); drop the series", counts == 0)
    usable = np.flatnonzero(~infinite & (counts > 0))
    if not usable.size:
        return
    starts = observed.argmax(axis=1) // align * align
    lengths = width - observed[:, ::-1].argmax(axis=1) - starts
    for key, group in group_by((2 * lengths + (counts < lengths))[usable]):
        rows, length = usable[group], key // 2
        if length == width:
            yield rows, starts[rows], block[rows]
        else:
            columns = starts[rows, None] + np.arange(length)
            yield rows, starts[rows], block[rows[:, None], columns]


def _standard_groups(block: np.ndarray, results: Results) -> Iterator[tuple[np.ndarray, Rows]]:
    for index, _, values in trim(block, results):
        missing = np.isnan(values)
        if missing.any():
            yield index, Rows.standardise(bridged(values, missing), missing)
        else:
            yield index, Rows.standardise(values)


def screen(
    block: np.ndarray, results: Results, keep_constant: bool = False
) -> Iterator[tuple[np.ndarray, Rows]]:
    """Yield groups of usable rows with their positions, and reject the others."""
    # Most chunks have no NaN, infinity or constant row. Standardising detects all three at no
    # extra cost, so it is tried first.
    if block.size and (whole := Rows.standardise(block)).ordinary:
        yield np.arange(len(block)), whole
        return
    for index, rows in _standard_groups(block, results):
        if keep_constant:
            yield index, rows
            continue
        constant = rows.constant
        extreme = ~constant & ~np.isfinite(rows.level + rows.unit + 1 / rows.unit)
        usable = np.flatnonzero(~(constant | extreme))
        if usable.size < index.size:
            cause = "a constant series" if rows.n > 1 else "too short (one point)"
            results.reject(f"{cause}, with no variation to measure; drop it", index[constant])
            results.reject("values at the limits of float64; rescale them", index[extreme])
        if usable.size:
            yield index[usable], rows.take(usable)
