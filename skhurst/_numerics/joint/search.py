"""Fit cycles, outliers, levels and the spectrum in turn, each with the others removed."""

from collections.abc import Callable, Collection

import numpy as np
from scipy.special import expit

from ..bins import Bins, polynomials
from ..gaps import bridge
from ..imputation import Imputed, closed_up, complete
from ..records import put, take
from .bends import fit_pvalue
from .cycles import update_cycles
from .levels import MAX_DEGREE, TERM_PENALTY, Gaps, Levels, find_levels
from .outliers import loud_season, spikes
from .reading import (
    LONG_SCALES,
    Holes,
    Reading,
    allow_for_bend,
    allow_for_shifts,
    allow_for_terms,
    read_spectrum,
)
from .rivals import likeliest_spectrum
from .sinusoids import Lines
from .sketches import pass_band, sketch, without_stop_band
from .volatility import clustering

_MOST_PASSES = 4
# Gaps are filled under the best rival, unless its p-value is below this.
_POOR_FIT = 0.001
# Shifts that were not removed never get more of the mixture than this.
_MOST_LENIENT = 0.5


class Search:
    """Rows as ``rest + cycles`` at their good points, where ``rest`` holds the levels.

    Each kind in ``orders`` keeps its own levels; ``levels`` are those of the likelier.
    """

    def __init__(
        self,
        bins: Bins,
        values: np.ndarray,
        absent: np.ndarray,
        spiked: np.ndarray,
        orders: tuple[int, ...],
        remove: Collection[str],
    ) -> None:
        self.bins, self.values, self.orders, self.remove = bins, values, orders, remove
        self.absent, self.spiked = absent, spiked
        self.rest = bridge(values, absent | spiked).copy()
        self.lines, self.cycles = Lines.none(), np.zeros_like(values)
        self.kinds = [Levels.none(bins, len(values)) for _ in range(2)]
        self.levels, self.slow = Levels.none(bins, len(values)), np.zeros_like(values)
        self.lenient = [Levels.none(bins, len(values)) for _ in range(2)]
        self.holes = Holes(
            np.zeros((len(values), bins.size), dtype=complex), np.ones(len(values))
        )
        self.gaps = Gaps(absent, *np.zeros((2, len(values), bins.counts.size)))
        self.unseen = np.zeros((len(values), bins.counts.size))

    def run(self) -> Reading:
        rows = np.arange(len(self.values))
        gappy = rows[self.absent.any(axis=1)]
        self._fit_cycles(rows)
        self._fill_roughly(gappy)
        for _ in range(_MOST_PASSES):
            before = self.levels.penalty[rows]
            self._fit_levels(rows)
            changed = self.levels.penalty[rows] != before
            # New levels change what fills the gaps, which may in turn move the levels.
            unsettled = np.intersect1d(rows[changed], gappy)
            self._fill(
                np.union1d(unsettled, np.setdiff1d(rows[self.spiked[rows].any(axis=1)], gappy))
            )
            # Cycles are worth another look where they or the levels have changed the rest.
            moved = self._fit_cycles(rows[np.isin(rows, self.lines.row) | changed])
            if not (rows := np.union1d(moved, unsettled)).size:
                break
        # A sketch would keep whatever the rough filling put in, so the rivals go first.
        self._fill(gappy, self._best_rival)
        self._fill(self._poorly_filled(gappy), self._rival_or_sketch)
        return self._read()

    def _fit_cycles(self, rows: np.ndarray) -> np.ndarray:
        """Update the cycles, and the outliers that they hid; return the rows that moved."""
        if "cycles" not in self.remove or not rows.size:
            return rows[:0]
        before = self.cycles[rows]
        lines, after, gain = update_cycles(
            self.rest[rows] - self.slow[rows] + before, self.lines.of(rows), self.absent[rows]
        )
        self.lines, self.cycles[rows] = self.lines.with_rows(rows, lines), after
        self.rest[rows] += np.where((self.absent | self.spiked)[rows], 0, before - after)
        moved = rows[gain > TERM_PENALTY]
        if moved.size and "outliers" in self.remove:
            absent = self.absent[moved]
            rest = np.where(absent, self.rest[moved], self.values[moved] - self.cycles[moved])
            spiked = spikes(rest, absent)
            if (some := spiked.any(axis=1)).any():
                strays = np.abs(rest[some] - bridge(rest[some], spiked[some]))
                spiked[some] &= strays > loud_season(rest[some], self.cycles[moved[some]])
            self.spiked[moved], self.rest[moved] = spiked, bridge(rest, spiked)
        return moved

    def _fill_roughly(self, rows: np.ndarray) -> None:
        """Replace the straight lines across long holes, which would pass for shifts."""
        if not rows.size:
            return
        closed = closed_up(self.rest[rows], self.absent[rows])
        (noise, _), (path, _) = find_levels(self.bins, closed, None, (0, 1), True, False)
        is_path = (path.cost < noise.cost)[:, None]
        self.levels.spectrum[rows] = np.where(is_path, path.spectrum, noise.spectrum)
        self._fill(rows)

    def _fill(
        self, rows: np.ndarray, refit: Callable[[Imputed], np.ndarray] | None = None
    ) -> None:
        if rows.size:
            holes, slow = (self.absent | self.spiked)[rows], self.slow[rows]
            spectrum = without_stop_band(self.bins, self.levels.spectrum[rows])
            found = complete(self.bins, self.rest[rows] - slow, holes, spectrum, refit)
            self.gaps.spectrum[rows], self.gaps.lost[rows] = (
                found.spectrum,
                found.unseen / found.spectrum,
            )
            self.rest[rows], self.unseen[rows] = slow + found.imputed.mean, found.unseen
            error = self.bins.transform(found.imputed.errors[found.imputed.firsts])
            put(self.holes, rows, Holes(error, found.inflation))

    def _best_rival(self, imputed: Imputed) -> np.ndarray:
        """Fit the likeliest spectrum whatever its odds, so that the filling favours none."""
        dft, unseen = self.bins.transform(imputed.mean), imputed.unseen(self.bins)
        return without_stop_band(
            self.bins, likeliest_spectrum(self.bins, dft, unseen, self.orders)[0]
        )

    def _misfit(self, mean: np.ndarray, unseen: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the likeliest spectrum, the power, and where the first is a poor fit."""
        bins = self.bins
        spectrum, power = likeliest_spectrum(bins, bins.transform(mean), unseen, self.orders)
        return spectrum, power, fit_pvalue(bins, power / spectrum, np.ones(1), 3) < _POOR_FIT

    def _poorly_filled(self, rows: np.ndarray) -> np.ndarray:
        if not rows.size:
            return rows
        return rows[self._misfit(self.rest[rows] - self.slow[rows], self.unseen[rows])[2]]

    def _rival_or_sketch(self, imputed: Imputed) -> np.ndarray:
        bins = self.bins
        spectrum, power, poor = self._misfit(imputed.mean, imputed.unseen(bins))
        if poor.any():
            usable = pass_band(bins, power[poor])
            costs, rough = zip(
                *(sketch(bins, k, power[poor], usable) for k in (0, 1)), strict=True
            )
            spectrum[poor] = np.choose(np.argmin(costs, axis=0)[:, None], rough)
        return without_stop_band(bins, spectrum)

    def _fit_levels(self, rows: np.ndarray) -> None:
        gaps, trend = take(self.gaps, rows), np.zeros(1)
        if gaps.absent.any():  # the shifts are judged afresh, so they leave the gaps too
            trend = take(self.levels, rows).trend(self.bins.n) * gaps.absent.any(
                axis=1, keepdims=True
            )
        found = find_levels(
            self.bins,
            trend + gaps.refill(self.bins, self.rest[rows] - trend),
            gaps,
            self.orders,
            "trend" in self.remove,
            "shifts" in self.remove,
        )
        for order, (levels, lenient) in zip(self.orders, found, strict=True):
            put(self.kinds[order], rows, levels)
            put(self.lenient[order], rows, lenient)
        self._adopt(rows, self.kinds[1].cost[rows] < self.kinds[0].cost[rows])
        levels = take(self.levels, rows)
        self.slow[rows] = levels.trend(self.bins.n) + levels.steps(self.bins.n)

    def _adopt(self, rows: np.ndarray, orders: np.ndarray) -> None:
        for order, levels in enumerate(self.kinds):
            put(self.levels, rows[orders == order], take(levels, rows[orders == order]))

    def less_terms(self, levels: Levels, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the rest less these levels, but for the line, which every rival refits."""
        levels = take(levels, rows)
        curve = levels.coefficients[:, 1:MAX_DEGREE] @ polynomials(self.bins.n)[0][1:]
        return self.rest[rows] - curve - levels.steps(self.bins.n)

    def _read_with(
        self, kinds: list[Levels], rows: np.ndarray, lenient: bool = False
    ) -> Reading:
        """Weigh the rivals of each kind, without its own levels."""
        dfts = np.zeros((rows.size, 2, self.bins.size), dtype=complex)
        unseen, offsets = (
            np.ones((rows.size, 2, self.bins.counts.size)),
            np.full((rows.size, 2), np.inf),
        )
        for order in self.orders:
            levels = kinds[order]
            # The terms took some of the noise with them; the rivals get it back.
            leverage = levels.leverage[rows] * (levels.penalty[rows, None] > 0)
            dfts[:, order] = self.bins.transform(self.less_terms(levels, rows))
            unseen[:, order] = self.unseen[rows] + leverage * levels.spectrum[rows]
            offsets[:, order] = levels.penalty[rows] - leverage.sum(axis=1)
            if lenient:
                offsets[:, order] += (levels.lenient_cost - levels.cost)[rows]
        return read_spectrum(
            self.bins, dfts, unseen, offsets, "trend" in self.remove, take(self.holes, rows)
        )[0]

    def _read(self) -> Reading:
        everyone = np.arange(len(self.values))
        reading = self._read_with(self.kinds, everyone)
        leads = [
            a.lenient_cost - b.lenient_cost
            for a, b in zip(self.kinds, self.lenient, strict=True)
        ]
        if (rows := np.flatnonzero(np.fmax(*leads) > 0)).size:
            other = self._read_with(self.lenient, rows, lenient=True)
            allow_for_terms(self.bins, other, self.lenient[self.orders[0]].leverage[rows])
            share = _MOST_LENIENT * expit(
                np.choose(other.order, [lead[rows] for lead in leads])
            )
            put(reading, rows, allow_for_shifts(take(reading, rows), other, share))
        if (rows := np.flatnonzero(reading.may_bend)).size:
            put(reading, rows, self._with_long_scales(take(reading, rows), rows))
        bent = reading.rival == LONG_SCALES
        reading.spectrum[bent] = self.levels.spectrum[bent]
        self._adopt(everyone[~bent], reading.order[~bent])
        allow_for_terms(self.bins, reading, self.levels.leverage)
        return reading

    def _with_long_scales(self, reading: Reading, rows: np.ndarray) -> Reading:
        bins, spectrum = self.bins, self.levels.spectrum[rows]
        dft = bins.transform(self.rest[rows] - self.slow[rows])
        power = bins.cross(dft, dft) + self.unseen[rows] + self.levels.leverage[rows] * spectrum
        root = bins.spread(pass_band(bins, power) / np.sqrt(spectrum))
        ratios = clustering(bins, (dft + self.holes.error[rows]) * root)
        ratios *= self.holes.inflation[rows, None]
        return allow_for_bend(bins, reading, power, ratios, self.orders)
