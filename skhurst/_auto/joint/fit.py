"""The joint fit, from top to bottom.

1. Codes and spikes are set aside, and the candidate spectra are fitted to each row as it is.
2. If a plain power law fits and no term stands out, the row is done.
3. Otherwise cycles, outliers, the regressors' columns and the holes are fitted in turn, each
   with the others removed, until they settle.
4. What is left is read again: by all the candidates, and by the long scales if none fits.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..._numerics.bands import octave_bands
from ..._numerics.bins import Bins, bins_for, polynomials
from ..._numerics.bridges import bridged, closed_up
from ..._numerics.passes import passes
from ..._numerics.records import joined, where, with_rows
from ..._numerics.spectra import periodogram
from ..._numerics.spectral.models import Model
from ..._numerics.spectral.periodogram import binned
from ..._numerics.spectral.priors import MODELS, RARER_MODELS, candidates_for
from ..._numerics.whittle import fit_plain
from ..._numerics.windows import sum_of_squares
from ..spectrum.fit import Reading, allowing_for_columns, between_the_kinds, read_spectrum
from ..spectrum.long_scales import WORTH_A_LOOK, with_long_scales
from .filling import Filled, Filling, fill, fill_and_refit
from .regression import SLOTS, Gaps, Regression, Regressions, select_columns, slots_of
from .terms import PARTS, TERMS
from .terms.base import TERM_PENALTY, Screened
from .terms.cycles import update_cycles
from .terms.outliers import codes, spikes
from .terms.sinusoids import Lines

# Below this length, no term can be told from chance.
_SHORTEST_SEARCH = 32
# In a series shorter than this, shifts can hide whole in a spectrum this near to 1/f.
SHIFTS_SHOW, _NEAR_ONE = 512, 0.3
_MOST_PASSES = 4
# Columns that were not chosen never get more of the mixture than this, and below the second
# share they are not worth a reading.
_MOST_UNCHOSEN, _LEAST_UNCHOSEN = 0.5, 0.005
# A line with this share of the variance goes first, or it would cancel too many digits.
_OVERWHELMING = 0.999
# What is left is rounding error below these shares of the input, and of what was removed.
_ROUNDING, _FITTING = 64 * np.finfo(float).eps, 1e-6
# Noise shows within so many points, which spares nearly every row a look at the rest.
_GLANCE = 16
# The screen works within the processor's cache; the search, on all rows that it marks at once.
_POINTS_PER_PASS = 2**19
_BUT_THE_LINE = np.arange(len(SLOTS)) > 0


class JointFit(NamedTuple):
    """What was found in each row. Sizes and spectra are in multiples of ``unit``."""

    reading: Reading
    regression: Regression
    lines: Lines
    outliers: np.ndarray
    cleaned: np.ndarray  # in the units of the input, with its holes filled
    unit: np.ndarray
    tilt: np.ndarray  # the line that is still in ``cleaned``, as the model has it
    unseen: np.ndarray  # the binned power that its filled holes lack
    inflation: np.ndarray  # of the variance of α, by those holes
    skew_bias: np.ndarray  # by how much α differs from that of the normal scores
    exact: np.ndarray  # whether nothing random is left

    def removed(self) -> np.ndarray:
        """Return the regressors and the cycles together, in the units of the input."""
        n_rows, n = self.cleaned.shape
        return self.unit[:, None] * (self.regression.curve(n) + self.lines.series(n_rows, n))


class _Parts(NamedTuple):
    """Rows under search. Away from their holes, ``values = rest + cycles``."""

    values: np.ndarray
    absent: np.ndarray
    spikes: np.ndarray
    rest: np.ndarray  # with its holes filled; it still holds the regressors' ``curve``
    lines: Lines
    cycles: np.ndarray
    cycles_moved: np.ndarray
    regressions: Regressions
    curve: np.ndarray
    filling: Filling

    @property
    def holes(self) -> np.ndarray:
        return self.absent | self.spikes

    def filled(self, found: Filled) -> "_Parts":
        return self._replace(rest=self.curve + found.values, filling=found.filling)


class _Search(NamedTuple):
    """The settings of a search. Each step returns new parts, and changes none."""

    bins: Bins
    signal: str
    remove: Collection[str]
    rarer: tuple[Model, ...]  # the models that only the searched rows try

    def run(self, values: np.ndarray, absent: np.ndarray, spiked: np.ndarray) -> _Parts:
        bins, n_rows, zeros = self.bins, len(values), np.zeros_like(values)
        unsettled, gappy = np.ones(n_rows, dtype=bool), absent.any(axis=1)
        parts = _Parts(
            values=values,
            absent=absent,
            spikes=spiked,
            rest=bridged(values, absent | spiked),
            lines=Lines.none(),
            cycles=zeros,
            cycles_moved=~unsettled,
            regressions=Regressions(*[Regression.none(bins, n_rows)] * 3),
            curve=zeros,
            filling=Filling.none(bins, n_rows),
        )
        parts = self.fit_cycles(parts)
        parts = where(gappy, self.fill_roughly, parts)
        for _ in range(_MOST_PASSES):
            before = parts.regressions.best
            parts = where(unsettled, self.fit_regressors, parts)
            changed = parts.regressions.best.differs_from(before)
            # New columns change what fills the gaps, which may in turn move the columns.
            stale = np.where(gappy, changed, unsettled & parts.spikes.any(axis=1))
            parts = where(stale, self.fill_holes, parts)
            again = changed | (unsettled & parts.lines.any(n_rows))
            parts = where(again, self.fit_cycles, parts)
            if not (unsettled := (again & parts.cycles_moved) | (gappy & changed)).any():
                break
        return where(gappy, self.fill_finally, parts)

    def fit_cycles(self, parts: _Parts) -> _Parts:
        if "cycles" not in self.remove:
            return parts
        seasonal = parts.rest - parts.curve + parts.cycles
        lines, cycles, gain = update_cycles(seasonal, parts.lines, parts.absent)
        rest = np.where(parts.holes, parts.rest, parts.values - cycles)
        parts = parts._replace(
            rest=rest, lines=lines, cycles=cycles, cycles_moved=gain > TERM_PENALTY
        )
        return where(parts.cycles_moved & ("outliers" in self.remove), self.fit_spikes, parts)

    def fit_spikes(self, parts: _Parts) -> _Parts:
        """Judge the spikes afresh, as a cycle may have hidden some and made others."""
        rest = np.where(parts.absent, parts.rest, parts.values - parts.cycles)
        spiked = spikes(rest, parts.absent)
        return parts._replace(spikes=spiked, rest=bridged(rest, spiked))

    def fit_regressors(self, parts: _Parts) -> _Parts:
        bins, filling = self.bins, parts.filling
        lost = filling.unseen / filling.spectrum
        gaps = Gaps(parts.absent, filling.spectrum, lost)
        found = select_columns(
            bins, gaps.refill(bins, parts.rest), gaps, self.signal, self.remove
        )
        return parts._replace(regressions=found, curve=found.best.curve(bins.n))

    def fill_roughly(self, parts: _Parts) -> _Parts:
        """Replace the straight lines across long holes, which would pass for shifts."""
        closed, nothing = closed_up(parts.rest, parts.absent), parts.filling
        whole = Gaps(np.zeros_like(parts.absent), nothing.spectrum, nothing.unseen)
        spectrum = select_columns(
            self.bins, closed, whole, self.signal, ["trend"]
        ).best.spectrum
        return parts.filled(fill(self.bins, parts.rest, parts.holes, spectrum))

    def fill_holes(self, parts: _Parts) -> _Parts:
        spectrum = parts.regressions.best.spectrum
        return parts.filled(fill(self.bins, parts.rest - parts.curve, parts.holes, spectrum))

    def fill_finally(self, parts: _Parts) -> _Parts:
        rest, spectrum = parts.rest - parts.curve, parts.regressions.best.spectrum
        return parts.filled(fill_and_refit(self.bins, rest, parts.holes, spectrum, self.signal))

    def read(self, parts: _Parts) -> Reading:
        """Read the rows less their best columns, and allow for the columns that came near."""
        best, fewer, more = parts.regressions
        reading = self.read_without(best, parts.rest, parts.filling)
        for other, lead in (
            (fewer, best.cost - fewer.cost),
            (more, best.lenient_cost - more.lenient_cost),
        ):
            share = _MOST_UNCHOSEN * expit(lead)
            details = share, other, parts.rest, parts.filling
            reading = where(share > _LEAST_UNCHOSEN, self.allow_for, reading, *details)
        return reading

    def allow_for(
        self,
        reading: Reading,
        share: np.ndarray,
        other: Regression,
        rest: np.ndarray,
        filling: Filling,
    ) -> Reading:
        mixture = self.read_without(other, rest, filling).mixture
        return reading._replace(mixture=reading.mixture.mixed(mixture, share))

    def read_without(self, columns: Regression, rest: np.ndarray, filling: Filling) -> Reading:
        """Read the rows less these columns, but for the line, which each model refits."""
        bins, candidates = self.bins, candidates_for(self.signal, MODELS + self.rarer)
        dft = bins.transform(rest - columns.curve(bins.n, _BUT_THE_LINE))
        # The columns took some of the noise with them, and its expected power is put back.
        taken = columns.leverage * columns.spectrum
        unseen = filling.unseen + taken * (columns.penalty[:, None] > 0)
        trend = "trend" in self.remove
        reading, _ = read_spectrum(
            bins, dft, candidates, trend, filling._replace(unseen=unseen)
        )

        def long_scales(
            reading: Reading, dft: np.ndarray, columns: Regression, filling: Filling
        ) -> Reading:
            dft = dft - columns.coefficients[:, :1] * polynomials(bins.n)[1][0]
            return with_long_scales(bins, reading, dft, columns, filling, self.signal)

        filling = filling._replace(unseen=filling.unseen + taken)
        reading = where(
            reading.pvalue < WORTH_A_LOOK, long_scales, reading, dft, columns, filling
        )
        return allowing_for_columns(bins, reading, columns.leverage)


def _screen(search: _Search, values: np.ndarray, dft: np.ndarray) -> tuple[Reading, np.ndarray]:
    """Read the rows as they are, and mark those that need the search."""
    bins, candidates, readings, marks = search.bins, candidates_for(search.signal), [], []
    for rows in passes(len(values), bins.n, _POINTS_PER_PASS):
        reading, whitened = read_spectrum(bins, dft[rows], candidates, "trend" in search.remove)
        screened = Screened(bins, values[rows], *whitened, reading.spectrum)
        marked = ~reading.is_plain | (reading.pvalue < WORTH_A_LOOK)
        marked |= (bins.n < SHIFTS_SHOW) & (np.abs(reading.alpha - 1) < _NEAR_ONE)
        for term in TERMS:
            marked |= term.name in search.remove and term.stands_out(screened)
        readings.append(reading)
        marks.append(marked & (bins.n >= _SHORTEST_SEARCH))
    return joined(readings), joined(marks)


def _is_trend(
    bins: Bins, reading: Reading, slope: np.ndarray, n_absent: np.ndarray
) -> np.ndarray:
    """Mark the noises whose memory cannot give this least-squares slope."""
    # Missing points leave their neighbours uncancelled, which acts on a slope as white noise.
    lost = n_absent / (bins.n - n_absent) * (reading.spectrum @ bins.counts) / bins.size
    variance = 2 * (reading.spectrum + lost[:, None]) @ binned(bins.n).line
    return (reading.order == 0) & (slope**2 > 2 * TERM_PENALTY * variance)


def _polished(
    reading: Reading, values: np.ndarray, dft: np.ndarray, untouched: np.ndarray
) -> Reading:
    """Give the untouched rows Whittle's own estimate, if fGn, fBm or FARIMA won."""
    alpha = reading.alpha.copy()
    for model in ("fgn", "farima"):
        won = untouched & (reading.model == model)
        for order in (0, 1):
            if not np.count_nonzero(won):
                break
            of_kind = (reading.alpha > order) & (reading.alpha < order + 1)
            if (rows := np.flatnonzero(won & of_kind)).size:
                power = periodogram(np.diff(values[rows])) if order else np.abs(dft[rows]) ** 2
                bands = octave_bands(values.shape[1] - order)
                alpha[rows] = order + fit_plain(bands.condense(power), bands, model).hurst
    return reading._replace(alpha=alpha)


def _is_exact(values: np.ndarray, negligible: np.ndarray) -> np.ndarray:
    """Mark the rows that are no more than a parabola."""
    exact = ~(np.ptp(np.diff(values[:, : _GLANCE + 1], 2), axis=1) > negligible)
    if np.count_nonzero(exact):
        exact[exact] = ~(np.ptp(np.diff(values[exact], 2), axis=1) > negligible[exact])
    return exact


def fit_jointly(
    series: np.ndarray,
    missing: np.ndarray | None = None,
    signal: str = "auto",
    remove: Collection[str] = PARTS,
    rarer: tuple[Model, ...] = RARER_MODELS,
) -> JointFit:
    """Fit finite rows of one length as noises ("fgn"), as paths ("fbm"), or as either."""
    n_rows, n = series.shape
    bins, line = bins_for(n), polynomials(n)[0][0].copy()  # the others need not stay
    sought = remove if n >= _SHORTEST_SEARCH else {"trend"} & {*remove}
    search = _Search(bins, signal, sought, rarer)
    none = np.zeros(series.shape, dtype=bool)
    absent = none if missing is None else missing
    coded = codes(series, absent) if "outliers" in remove else none
    absent = absent | coded

    # Only now can the rows be centred: a code of 1e36 would round the data away.
    cleaned = bridged(series, absent) if coded.any() else series.copy()
    level, unit = cleaned.mean(axis=1, keepdims=True), np.ptp(cleaned, axis=1, keepdims=True)
    values = cleaned - level
    values /= unit
    steep = values @ line
    steep *= (steep**2 > _OVERWHELMING * sum_of_squares(values)) & (
        "trend" in remove or signal == "fbm"
    )
    values[steep != 0] -= steep[steep != 0, None] * line
    spiked = spikes(values, absent) if "outliers" in search.remove else none.copy()

    dft = bins.transform(values)
    reading, marked = _screen(search, values, dft)
    n_absent = np.count_nonzero(absent, axis=1) if absent.any() else np.zeros(n_rows)
    holed = (n_absent > 0) | spiked.any(axis=1)
    regression, lines = Regression.none(bins, n_rows), Lines.none()
    unseen, inflation = np.zeros((n_rows, bins.counts.size)), np.ones(n_rows)
    if (rows := np.flatnonzero(holed | marked)).size:
        parts = search.run(values[rows], absent[rows], spiked[rows])
        reading = with_rows(reading, rows, search.read(parts))
        regression = with_rows(regression, rows, parts.regressions.best)
        lines, spiked[rows] = lines.with_rows(rows, parts.lines), parts.spikes
        values[rows] = parts.rest - parts.regressions.best.curve(bins.n, _BUT_THE_LINE)
        unseen[rows], inflation[rows] = parts.filling.unseen, parts.filling.inflation

    # The line is removed by least squares, as part of a curve or as the trend of a noise.
    slope = values @ line + steep
    curved = (regression.used & slots_of("trend"))[:, 1:].any(axis=1)
    slope *= curved | (_is_trend(bins, reading, slope, n_absent) & ("trend" in remove))
    coefficients = np.column_stack([slope, regression.coefficients[:, 1:]])
    regression = regression._replace(coefficients=coefficients, used=coefficients != 0)
    fitted = regression.used[:, 1:].any(axis=1) | lines.any(n_rows)
    changed = fitted | (slope != 0) | holed | spiked.any(axis=1)
    if (rows := np.flatnonzero(changed | (steep != 0))).size:
        values[rows] += (steep - slope)[rows, None] * line
        cleaned[changed] = level[changed] + unit[changed] * values[changed]
    tilt = reading.tilt + steep - slope
    reading = _polished(reading, values, dft, ~changed)
    if signal == "auto":
        reading = between_the_kinds(reading)

    # A very smooth path has tiny second differences too, but much is left of it.
    left = values.var(axis=1) - (values @ line) ** 2 / n if fitted.any() else 0
    negligible = _ROUNDING * (1 + np.abs(level / unit)[:, 0])
    negligible += _FITTING * (fitted & (left < (10 * _FITTING) ** 2))
    exact = _is_exact(values, negligible) | np.isnan(reading.alpha)
    exact |= ~fitted & (np.abs(dft[:, :3]).max(axis=1) < negligible)  # such as +1, -1, …
    return JointFit(
        reading=reading,
        regression=regression,
        lines=lines,
        outliers=coded | spiked,
        cleaned=cleaned,
        unit=unit[:, 0],
        tilt=tilt,
        unseen=unseen,
        inflation=inflation,
        skew_bias=np.zeros(n_rows),
        exact=exact,
    )
