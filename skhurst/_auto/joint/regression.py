"""Choose the columns of the regressors together with an approximate spectrum."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._numerics.cache import cached
from ..._numerics.gaps.conditioning import condition
from ..._numerics.records import take, where, with_rows
from ..._numerics.spectral.binned import pass_band, without_stop_band
from ..._numerics.spectral.narrow_bins import Bins
from ..spectrum.volatility import relative_variance
from .sketch import sketch
from .tails import lasting_steps, tail_of
from .terms import REGRESSORS
from .terms.base import Regressor, Residual

# Each regressor has one slot for each column that it may use. The first slot holds the linear
# trend.
SLOTS = tuple(term for term in REGRESSORS for _ in range(term.most_columns))
_LENIENCY = np.array([term.leniency for term in SLOTS])
# A regressor may have at most one column for this many points.
_POINTS_PER_COLUMN = 32
# The power in a bin is divided by the share of its degrees of freedom that the columns and the
# gaps leave. That share is taken to be at least this.
_LEAST_SHARE_KEPT = 0.2
# Backward elimination stops once the gain of every column is this many times its penalty.
_SECURE_GAIN_RATIO = 4.0
# All columns whose gain is below this share of their penalty are dropped in one step.
_NEGLIGIBLE_GAIN_RATIO = 0.3
# A finite penalty that no gain can reach.
_PROHIBITIVE_PENALTY = 1e12


@cached
def slots_of(name: str) -> np.ndarray:
    return np.array([term.name == name for term in SLOTS])


class Regression(NamedTuple):
    """A set of columns for each row, and the spectrum of the residuals."""

    used: np.ndarray  # (rows, slots)
    labels: np.ndarray
    coefficients: np.ndarray
    gain_ratio: np.ndarray  # the gain of each column divided by its penalty
    cost: np.ndarray  # the cost of the fit, including the penalties
    penalty: np.ndarray  # the total penalty of all columns except the linear trend
    # The cost with the reduced (lenient) penalties. It affects only the interval.
    lenient_cost: np.ndarray
    spectrum: np.ndarray
    leverage: np.ndarray  # the degrees of freedom that the columns use in each bin

    @classmethod
    def none(cls, bins: Bins, n_rows: int) -> "Regression":
        slots, binned = np.zeros((n_rows, len(SLOTS))), np.zeros((n_rows, bins.counts.size))
        never, free = np.full(n_rows, np.inf), np.zeros(n_rows)
        return cls(
            slots > 0, slots.astype(int), slots, slots, never, free, never, binned + 1, binned
        )

    def differs_from(self, other: "Regression") -> np.ndarray:
        """Mark the rows whose columns differ, ignoring the linear trend."""
        mine, theirs = (np.where(r.used, r.labels, -1)[:, 1:] for r in (self, other))
        return np.any(np.sort(mine) != np.sort(theirs), axis=1)

    def curve(self, n: int, chosen: np.ndarray | bool = True) -> np.ndarray:
        """Return the sum of the columns in the ``chosen`` slots."""
        total = np.zeros((len(self.cost), n))
        for slot in np.flatnonzero(self.coefficients.any(axis=0) & chosen):
            rows = np.flatnonzero(self.coefficients[:, slot])
            columns = SLOTS[slot].columns(n, self.labels[rows, slot])
            total[rows] += self.coefficients[rows, slot, None] * columns
        return total


class Regressions(NamedTuple):
    """The best set of columns, and the best sets with a lower and a higher total penalty."""

    best: Regression
    fewer: Regression
    more: Regression


class Gaps(NamedTuple):
    """The missing points of some rows, and how they were filled."""

    absent: np.ndarray
    spectrum: np.ndarray
    lost: np.ndarray  # the degrees of freedom that the gaps remove from each bin

    def refill(self, bins: Bins, values: np.ndarray) -> np.ndarray:
        """Fill the gaps of ``values`` in the same way as the gaps of the series.

        A regression column must be filled like the series for its fit to be exact.
        """

        def fill(values: np.ndarray, gaps: Gaps) -> np.ndarray:
            return condition(bins, values, gaps.absent, gaps.spectrum)

        return where(self.absent.any(axis=1), fill, values, self)


class _Design:
    """Generalised least squares on binned products, so that a refit costs no FFT."""

    def __init__(self, bins: Bins, values: np.ndarray, gaps: Gaps, line_in_noise: bool) -> None:
        self.bins, self.gaps, self.line_in_noise = bins, gaps, line_in_noise
        dft, ramp = bins.transform(values), bins.transform(np.linspace(0, 1, bins.n))
        # Subtracting a ramp removes the jump from the last point to the first.
        matched = dft - (values[:, -1:] - values[:, :1]) * ramp
        self.usable = pass_band(bins, bins.cross(matched, matched))
        self.relative_variance = np.where(gaps.absent, np.inf, relative_variance(values))
        steps = lasting_steps(np.where(gaps.absent, np.nan, values))
        self.fault_threshold = np.nan_to_num(tail_of(steps).fault_threshold())
        self.labels = np.zeros((len(dft), len(SLOTS)), dtype=int)
        self.penalties = np.zeros(self.labels.shape)
        # ``dfts`` holds the DFT of the series, and then the DFT of the column in each of
        # ``slots``.
        self.dfts, self.slots = [dft], np.zeros(0, dtype=int)
        self.products = np.zeros((len(dft), 1 + len(SLOTS), 1 + len(SLOTS), bins.counts.size))
        self.products[:, 0, 0] = bins.cross(dft, dft)

    def residual(self, rows: np.ndarray, current: Regression) -> Residual:
        bins, dft, gaps = self.bins, self.dfts[0][rows], take(self.gaps, rows)
        for column, size in zip(self.dfts[1:], current.coefficients.T[self.slots], strict=True):
            dft -= size[:, None] * column[rows]

        def refilled(dft: np.ndarray, gaps: Gaps) -> np.ndarray:
            return bins.transform(gaps.refill(bins, bins.invert(dft)))

        # The gaps are filled again under the current spectrum, so that values filled in under
        # an earlier one do not attract columns next to them.
        gaps = gaps._replace(spectrum=without_stop_band(bins, current.spectrum))
        dft = where(gaps.absent.any(axis=1), refilled, dft, gaps)
        weights = self.usable[rows] / current.spectrum
        return Residual(
            bins,
            dft,
            current.spectrum,
            weights,
            self.relative_variance[rows],
            self.fault_threshold[rows],
        )

    def add(
        self, slot: int, rows: np.ndarray, labels: np.ndarray, penalty: np.ndarray | float
    ) -> None:
        """Put a column into a slot of these rows."""
        bins, gaps = self.bins, take(self.gaps, rows)
        distinct, which = np.unique(labels, return_inverse=True)
        columns = SLOTS[slot].columns(bins.n, distinct)
        dft = bins.transform(columns)[which]
        if (gappy := gaps.absent.any(axis=1)).any():
            dft[gappy] = bins.transform(take(gaps, gappy).refill(bins, columns[which[gappy]]))
        self.labels[rows, slot], self.penalties[rows, slot] = (
            labels,
            np.fmin(penalty, _PROHIBITIVE_PENALTY),
        )
        self.dfts.append(with_rows(np.zeros_like(self.dfts[0]), rows, dft))
        self.slots = np.append(self.slots, slot)
        for place, other in enumerate(self.dfts):
            product = bins.cross(dft, other[rows])
            self.products[rows, self.slots.size, place] = product
            self.products[rows, place, self.slots.size] = product

    def fit(
        self,
        signal: str,
        rows: np.ndarray,
        used: np.ndarray,
        spectrum: np.ndarray,
        rounds: int = 1,
    ) -> Regression:
        """Fit the columns in use and a spectrum in turn."""
        size, bins, usable = self.slots.size, self.bins, self.usable[rows]
        products = self.products[rows, : 1 + size, : 1 + size].reshape(
            rows.size, -1, spectrum.shape[1]
        )
        present, charged = used[:, self.slots], self.penalties[rows] * used
        both, identity = present[:, :, None] & present[:, None], np.eye(size)
        # A path may drift, so the line is penalised only in a noise.
        for_line = charged[:, 0] if self.line_in_noise else _PROHIBITIVE_PENALTY * used[:, 0]
        for _ in range(rounds):
            weights = usable / spectrum
            gram = (products @ weights[..., None]).reshape(-1, 1 + size, 1 + size)
            # The ridge keeps two equal columns from making the matrix singular.
            normal = np.where(both & np.isfinite(gram[:, 1:, 1:]), gram[:, 1:, 1:], 0)
            normal = normal * (1 + 1e-10 * identity) + (~present[:, None] + 1e-100) * identity
            inverse = np.linalg.inv(normal) * both
            found = (inverse @ gram[:, 1:, :1])[..., 0]
            signed = np.hstack([np.ones((rows.size, 1)), -found])
            forms = np.zeros((rows.size, 2, 1 + size, 1 + size))
            forms[:, 0], forms[:, 1, 1:, 1:] = signed[:, :, None] * signed[:, None], inverse / 2
            # Fitting the columns also removes some noise. The power is corrected for that, or
            # the loss would favour adding more columns.
            power, taken = np.moveaxis(forms.reshape(rows.size, 2, -1) @ products, 1, 0)
            leverage = taken * weights
            kept = np.maximum(
                1 - (leverage + self.gaps.lost[rows]) / bins.counts, _LEAST_SHARE_KEPT
            )
            power = np.maximum(power, 1e-14 * products[:, 0]) / kept
            cost, spectrum, is_path = sketch(bins, signal, power, usable, for_line)
        coefficients, gains = np.zeros((2, *used.shape))
        coefficients[:, self.slots] = found
        gains[:, self.slots] = found**2 / np.einsum("rkk->rk", inverse)
        gain_ratio = np.fmax(gains / self.penalties[rows], 0)  # NaN counts as 0
        gain_ratio[is_path, 0] = np.inf
        penalty = charged[:, 1:].sum(axis=1)
        cost += penalty - leverage.sum(axis=1)
        return Regression(
            used,
            self.labels[rows],
            coefficients,
            gain_ratio,
            cost,
            penalty,
            cost - charged @ _LENIENCY,
            spectrum,
            leverage,
        )


# The rows in which a set of columns was tried, and the resulting fit.
Trial = tuple[np.ndarray, Regression]


def _add_columns(
    design: _Design, term: Regressor, most: int, signal: str, start: Regression
) -> Iterator[Trial]:
    """Add the best column of a term repeatedly (forward selection), and yield each fit."""
    rows, first = np.arange(len(start.cost)), SLOTS.index(term)
    current = design.fit(signal, rows, start.used, start.spectrum)
    lowest, misses = current.cost, np.zeros(rows.size, dtype=int)
    yield rows, current
    for count in range(most):
        labels, penalty, is_guess = term.propose(design.residual(rows, current), count)
        design.add(first + count, rows, labels, penalty)
        used = current.used | (np.arange(len(SLOTS)) == first + count)
        yield rows, (current := design.fit(signal, rows, used, current.spectrum, rounds=2))
        misses = np.where(current.cost < lowest, 0, misses + np.logical_not(is_guess))
        if not (going := misses < term.patience).any():
            return
        lowest, misses = np.minimum(lowest, current.cost)[going], misses[going]
        rows, current = rows[going], take(current, going)


def _drop_columns(design: _Design, signal: str, start: Regression) -> Iterator[Trial]:
    """Drop the weakest column repeatedly (backward elimination), and yield each fit."""
    rows = np.arange(len(start.cost))
    current = design.fit(signal, rows, start.used, start.spectrum, rounds=2)
    # A column of a nested term cannot be dropped while the next column of that term is in use.
    holds = np.array([a is b and a.nested for a, b in pairwise(SLOTS)])
    while True:
        yield rows, current
        held = np.pad(current.used[:, 1:] & holds, [(0, 0), (0, 1)])
        gain_ratio = np.where(current.used & ~held, current.gain_ratio, np.inf)
        if not (going := gain_ratio.min(axis=1) < _SECURE_GAIN_RATIO).any():
            return
        weakest = np.arange(len(SLOTS)) == gain_ratio.argmin(axis=1, keepdims=True)
        used = current.used & ~weakest & (gain_ratio > _NEGLIGIBLE_GAIN_RATIO)
        rows = rows[going]
        current = design.fit(signal, rows, used[going], current.spectrum[going])


def _least(blank: Regression, trials: list[Trial], costs: list[np.ndarray]) -> Regression:
    """Return each row's trial of lowest cost, or ``blank`` if no trial has a finite cost."""
    table = np.full((1 + len(trials), len(blank.cost)), np.inf)
    for line, (rows, _), cost in zip(table[1:], trials, costs, strict=True):
        line[rows] = np.fmin(cost, np.inf)  # NaN counts as infinite
    winner = table.argmin(axis=0) - 1
    for place, (rows, trial) in enumerate(trials):
        if (won := winner[rows] == place).any():
            blank = with_rows(blank, rows[won], take(trial, won))
    return blank


def select_columns(
    bins: Bins, values: np.ndarray, gaps: Gaps, signal: str, remove: Collection[str]
) -> Regressions:
    """Run forward selection and then backward elimination, and keep the best sets visited."""
    design = _Design(bins, values, gaps, line_in_noise="trend" in remove)
    blank, trials = Regression.none(bins, len(values)), []
    current = blank._replace(spectrum=blank.spectrum / bins.gain**0.5)
    for term in REGRESSORS:
        most = min(term.most_columns, bins.n // _POINTS_PER_COLUMN) * (term.name in remove)
        most = max(most, term is SLOTS[0] and (signal != "fgn" or term.name in remove))
        under = "fgn" if term.resembles_a_path and signal == "auto" else signal
        for rows, trial in _add_columns(design, term, most, under, current):
            current = with_rows(current, rows, trial)
            trials += [(rows, trial)] * (under == signal)
    trials += _drop_columns(design, signal, current)
    best = _least(blank, trials, [trial.cost for _, trial in trials])
    fewer = [np.where(t.penalty < best.penalty[rows], t.cost, np.inf) for rows, t in trials]
    more = [np.where(t.penalty > best.penalty[rows], t.cost, np.inf) for rows, t in trials]
    return Regressions(best, _least(blank, trials, fewer), _least(blank, trials, more))
