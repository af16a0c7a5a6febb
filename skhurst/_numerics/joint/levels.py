"""Choose a polynomial trend and level shifts together with the spectrum."""

from typing import NamedTuple

import numpy as np

from ..bins import Bins, polynomials
from ..conditioning import condition, runs
from ..records import put, take
from .outliers import OUTLIER_LIMIT
from .sketches import pass_band, sketch, without_stop_band
from .volatility import loudness

MAX_DEGREE, MAX_SHIFTS = 3, 8
# Chance alone gains this much from one more coefficient in 1 series of 600.
TERM_PENALTY = 5.0
_POINTS_PER_TERM = 32
# Shifts inflate H and so hide each other, so this many may fail before the search ends.
_PATIENCE = 2
# A bin's power is made up for what the terms took, but by no more than one over this.
_LEAST_KEPT = 0.2
# Between these correlations, a shift turns from an outlying step into a change of level.
_ALIKE = (0.4, 0.8)
# Where shifts never stop paying, only those this far ahead of the crowd are believed.
_AHEAD = 3.0
# A shift must be nearly certain to be removed; to be plausible it pays this share less.
_LENIENCY = 0.55
# A gap this long smooths a shift out of sight, so one is tried after the longest few.
_HIDING_GAP, _GAPS_TRIED = 16, 3
_NEVER = 1e12


class Levels(NamedTuple):
    """The terms of each row: the polynomials, then the shifts."""

    coefficients: np.ndarray  # 0 for a term that is not in use
    positions: np.ndarray  # of the first point after each shift
    cost: np.ndarray  # with the penalties
    penalty: np.ndarray  # of all terms but the line
    lenient_cost: np.ndarray  # with shifts at the price that counts them in an interval
    spectrum: np.ndarray
    leverage: np.ndarray  # how many frequencies of each bin the terms use up

    @classmethod
    def none(cls, bins: Bins, n_rows: int) -> "Levels":
        return cls(
            np.zeros((n_rows, MAX_DEGREE + MAX_SHIFTS)),
            np.zeros((n_rows, MAX_SHIFTS), dtype=int),
            np.full(n_rows, np.inf),
            np.zeros(n_rows),
            np.full(n_rows, np.inf),
            np.ones((n_rows, bins.counts.size)),
            np.zeros((n_rows, bins.counts.size)),
        )

    def trend(self, n: int) -> np.ndarray:
        return self.coefficients[:, :MAX_DEGREE] @ polynomials(n)[0]

    def steps(self, n: int) -> np.ndarray:
        sizes, jumps = self.coefficients[:, MAX_DEGREE:], np.zeros((len(self.cost), n))
        if not sizes.any():
            return jumps
        np.add.at(jumps, (np.arange(len(jumps))[:, None], self.positions), sizes)
        steps = np.cumsum(jumps, axis=1, out=jumps)
        return np.subtract(steps, steps.mean(axis=1, keepdims=True), out=steps)


def shift_penalty(bins: Bins, weights: np.ndarray) -> np.ndarray:
    """Return what a shift pays for its size and position, given 1/f in each bin.

    That is log n + 3 in a noise. The more a series is like a walk, the more a shift is
    one outlying step, and must lie as far out.
    """
    # The correlation between the evidence for shifts one point apart.
    alike = 1 - (weights @ bins.counts) / (2 * weights @ (bins.counts / bins.gain))
    least = np.log(bins.n) + 3
    return np.interp(alike, _ALIKE, [max(OUTLIER_LIMIT**2 / 2, least), least])


def step_overlaps(bins: Bins, pull: np.ndarray) -> np.ndarray:
    """Return the product of a step before each point with the series whose DFT is ``pull``."""
    return bins.invert(pull, 1 / bins.differencing.conj())


def _shift_gains(bins: Bins, dft: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return what a shift before each point would gain beside a line; ``weights`` is 1/f."""
    overlaps = step_overlaps(bins, dft * weights)
    likeness = bins.invert(weights, np.abs(bins.differencing) ** -2 / np.sqrt(bins.n))
    # In a circle, the line is a shift before the first point.
    share = likeness / likeness[:, :1]
    overlaps -= share * overlaps[:, :1]
    gains = overlaps**2 / (2 * likeness[:, :1] * (1 - share**2))
    gains[:, :2] = gains[:, -1] = 0  # one point is an outlier, not a level
    return gains


class Gaps(NamedTuple):
    """The missing points of some rows, and how they were filled."""

    absent: np.ndarray
    spectrum: np.ndarray
    lost: np.ndarray  # how many frequencies of each bin the filling used up

    def refill(self, bins: Bins, values: np.ndarray) -> np.ndarray:
        """Fill these values' gaps in the same way. Done to a term, that makes its fit exact."""
        if (rows := np.flatnonzero(self.absent.any(axis=1))).size:
            values[rows] = condition(bins, values[rows], self.absent[rows], self.spectrum[rows])
        return values

    def longest_ends(self) -> np.ndarray:
        """Return the first point after each row's longest gaps, or 0 where it has no more."""
        (rows, lengths, firsts), times = runs(self.absent), np.nonzero(self.absent)[1]
        ends, after = (
            np.zeros((len(self.absent), MAX_SHIFTS), dtype=int),
            times[firsts] + lengths,
        )
        inside = (times[firsts] > 1) & (after < self.absent.shape[1] - 1)
        order = np.lexsort((-lengths, rows))
        order = order[(inside & (lengths >= _HIDING_GAP))[order]]
        rank = np.arange(order.size) - np.searchsorted(rows[order], rows[order])
        tried = order[rank < _GAPS_TRIED]
        ends[rows[tried], rank[rank < _GAPS_TRIED]] = after[tried]
        return ends


class _Search:
    """Generalised least squares on binned products, so that a refit costs no FFT."""

    def __init__(self, bins: Bins, values: np.ndarray, gaps: Gaps | None) -> None:
        self.gaps, self.lost = gaps, np.zeros((len(values), 1)) if gaps is None else gaps.lost
        dft, ramp = bins.transform(values), bins.transform(np.linspace(0, 1, bins.n))
        matched = dft - (values[:, -1:] - values[:, :1]) * ramp  # with no jump to leak
        self.bins, self.usable = bins, pass_band(bins, bins.cross(matched, matched))
        n_rows, n_terms = len(dft), MAX_DEGREE + MAX_SHIFTS
        self.dft, self.shapes = dft, polynomials(bins.n)[1]
        self.steps: list[np.ndarray] = []
        self.positions = np.zeros((n_rows, MAX_SHIFTS), dtype=int)
        self.penalties = np.full((n_rows, n_terms), TERM_PENALTY)
        # The series comes first, then the terms.
        self.products = np.zeros((n_rows, 1 + n_terms, 1 + n_terms, bins.counts.size))
        self.products[:, 0, 0] = bins.cross(dft, dft)
        self.products[:, 1:4, 1:4] = bins.cross(self.shapes[:, None], self.shapes)
        for term, shape in enumerate(self.shapes, 1):
            self.products[:, 0, term] = self.products[:, term, 0] = bins.cross(dft, shape)

    def place(
        self, rows: np.ndarray, slot: int, positions: np.ndarray, penalty: np.ndarray
    ) -> None:
        """Make one of the terms of these rows a shift at the given positions."""
        if slot == len(self.steps):
            self.steps.append(np.zeros_like(self.dft))
        step = (np.arange(self.bins.n) >= positions[:, None]).astype(float)
        if self.gaps is not None:
            step = take(self.gaps, rows).refill(self.bins, step)
        step = self.bins.transform(step)
        self.steps[slot][rows], self.positions[rows, slot] = step, positions
        term = MAX_DEGREE + slot
        self.penalties[rows, term] = penalty
        for other, dft in enumerate(
            [self.dft[rows], *self.shapes, *(s[rows] for s in self.steps)]
        ):
            product = self.bins.cross(step, dft)
            self.products[rows, 1 + term, other] = self.products[rows, other, 1 + term] = (
                product
            )

    def residual(self, rows: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        trend = coefficients[:, :MAX_DEGREE] @ self.shapes.view(float)
        residual = self.dft[rows] - trend.view(complex)
        for step, size in zip(self.steps, coefficients.T[MAX_DEGREE:], strict=False):
            residual -= size[:, None] * step[rows]
        return residual

    def fit(
        self,
        order: int,
        rows: np.ndarray,
        terms: np.ndarray,
        spectrum: np.ndarray,
        rounds: int = 1,
    ) -> tuple[Levels, np.ndarray]:
        """Fit the marked terms and a spectrum in turn; also return each term's gain."""
        size = MAX_DEGREE + len(self.steps)
        products = self.products[rows, : 1 + size, : 1 + size].reshape(
            rows.size, -1, spectrum.shape[1]
        )
        used, usable = terms[:, :size], self.usable[rows]
        both = used[:, :, None] & used[:, None]
        for _ in range(rounds):
            weights = usable / spectrum
            gram = (products @ weights[..., None]).reshape(-1, 1 + size, 1 + size)
            # The ridge keeps two equal terms from making the matrix singular.
            normal = np.where(both, gram[:, 1:, 1:], 0) * (1 + 1e-10 * np.eye(size))
            normal = np.nan_to_num(normal) + (~used[:, None] + 1e-100) * np.eye(size)
            inverse = np.linalg.inv(normal) * both
            found = (inverse @ gram[:, 1:, :1])[..., 0]
            signed = np.hstack([np.ones((rows.size, 1)), -found])
            forms = np.zeros((rows.size, 2, 1 + size, 1 + size))
            forms[:, 0], forms[:, 1, 1:, 1:] = signed[:, :, None] * signed[:, None], inverse / 2
            # The terms take some noise with them. Left out, the hole would reward more terms.
            power, taken = np.moveaxis(forms.reshape(rows.size, 2, -1) @ products, 1, 0)
            leverage = taken * weights
            kept = np.maximum(1 - (leverage + self.lost[rows]) / self.bins.counts, _LEAST_KEPT)
            power = np.maximum(power, 1e-14 * products[:, 0]) / kept
            cost, spectrum = sketch(self.bins, order, power, usable)
        coefficients, gains = np.zeros((2, *terms.shape))
        coefficients[:, :size], gains[:, :size] = (
            found,
            found**2 / np.einsum("rkk->rk", inverse),
        )
        paid = self.penalties[rows] * terms
        cost += paid[:, order:].sum(axis=1) - leverage.sum(axis=1)  # a path may drift
        levels = Levels(
            coefficients,
            self.positions[rows],
            cost,
            paid[:, 1:].sum(axis=1),
            cost - _LENIENCY * paid[:, MAX_DEGREE:].sum(axis=1),
            spectrum,
            leverage,
        )
        return levels, gains


def _keep_better(best: Levels, rows: np.ndarray, trial: Levels) -> None:
    better = trial.cost < best.cost[rows]
    put(best, rows[better], take(trial, better))


def _best_polynomial(search: _Search, order: int, degree: int) -> tuple[Levels, Levels]:
    """Return the best fit without shifts, and the fit of the highest degree."""
    rows = np.arange(len(search.dft))
    terms = np.zeros(search.penalties.shape, dtype=bool)
    terms[:, :order] = True
    best, _ = search.fit(order, rows, terms, np.tile(search.bins.gain**-order, (rows.size, 1)))
    current = take(best, rows)
    for term in range(order, degree):
        terms[:, term] = True
        current, _ = search.fit(order, rows, terms, current.spectrum)
        _keep_better(best, rows, current)
    return best, current


def _add_shifts(
    search: _Search, order: int, current: Levels, loud: np.ndarray, most: int
) -> np.ndarray:
    """Add the likeliest shift again and again, refitting ``current``; mark those added."""
    bins, rows = search.bins, np.arange(len(loud))
    terms, misses, lowest = current.coefficients != 0, np.zeros_like(rows), current.cost.copy()
    forced = search.positions.copy() if search.gaps is None else search.gaps.longest_ends()
    for slot in range(most):
        residual = search.residual(rows, current.coefficients[rows])
        if search.gaps is not None and (gaps := take(search.gaps, rows)).absent.any():
            # What an earlier spectrum put into the gaps must not call for shifts beside them.
            gaps = gaps._replace(spectrum=without_stop_band(bins, current.spectrum[rows]))
            residual = bins.transform(gaps.refill(bins, bins.invert(residual)))
        weights = search.usable[rows] / current.spectrum[rows]
        gains = _shift_gains(bins, residual, bins.spread(weights))
        positions = (gains / loud[rows]).argmax(axis=1)
        tried = forced[rows, slot]
        positions = np.where(tried, tried, positions)
        penalty = shift_penalty(bins, weights) * loud[rows, positions]
        search.place(rows, slot, positions, np.minimum(penalty, _NEVER))
        terms[rows, MAX_DEGREE + slot] = True
        trial, gains = search.fit(order, rows, terms[rows], current.spectrum[rows], rounds=2)
        put(current, rows, trial)
        last = rows
        misses[rows] = np.where(trial.cost < lowest[rows], 0, misses[rows] + (tried == 0))
        lowest[rows] = np.minimum(lowest[rows], trial.cost)
        if not (rows := rows[misses[rows] < _PATIENCE]).size:
            break
    else:
        # Where there is no end to the shifts, they are the series' own heavy tail.
        if most == MAX_SHIFTS:
            crowd = np.sort(gains[:, MAX_DEGREE:] / search.penalties[last, MAX_DEGREE:])[:, 1]
            search.penalties[last, MAX_DEGREE:] *= np.where(crowd > 1, _AHEAD * crowd, 1)[
                :, None
            ]
    return terms[:, MAX_DEGREE:]


def _prune(
    search: _Search, order: int, current: Levels, shifts: np.ndarray, best: Levels
) -> Levels:
    """Drop the weakest term again and again, updating ``best``; return the lenient best."""
    lenient = take(best, np.arange(len(shifts)))
    terms = np.hstack([current.coefficients[:, :MAX_DEGREE] != 0, shifts])
    rows = np.flatnonzero(shifts.any(axis=1))
    while rows.size:
        trial, gains = search.fit(order, rows, terms[rows], current.spectrum[rows])
        put(current, rows, trial)
        _keep_better(best, rows, trial)
        better = trial.lenient_cost < lenient.lenient_cost[rows]
        put(lenient, rows[better], take(trial, better))
        # Only the highest power of a polynomial may go, and never a path's drift.
        free = terms[rows]
        free[:, : MAX_DEGREE - 1] &= ~terms[rows, 1:MAX_DEGREE]
        free[:, :order] = False
        worth = np.where(free, np.nan_to_num(gains / search.penalties[rows]), np.inf)
        terms[rows, worth.argmin(axis=1)] = False
        rows = rows[worth.min(axis=1) < 2]  # or else all that is left pays twice over
    return lenient


def find_levels(
    bins: Bins,
    values: np.ndarray,
    gaps: Gaps | None,
    orders: tuple[int, ...],
    trend: bool,
    shifts: bool,
) -> list[tuple[Levels, Levels]]:
    """Return the best terms for each kind in ``orders``, from one list of candidates.

    Each comes with the best terms when shifts are judged leniently. No shift starts in a
    gap, and one in a loud spell pays more.
    """
    search, room = _Search(bins, values, gaps), bins.n // _POINTS_PER_TERM
    loud = loudness(values) if gaps is None else np.where(gaps.absent, np.inf, loudness(values))
    degree = min(MAX_DEGREE, max(room, 1)) * trend
    starts = [_best_polynomial(search, order, degree) for order in orders]
    # A path would take the shifts for its own steps, so the noise proposes them.
    added = _add_shifts(search, orders[0], starts[0][1], loud, min(MAX_SHIFTS, room) * shifts)
    return [
        (best, _prune(search, order, current, added, best))
        for order, (best, current) in zip(orders, starts, strict=True)
    ]
