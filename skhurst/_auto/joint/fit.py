"""The whole procedure of the joint fit.

1. Missing-value codes and spikes are set aside, and the spectrum of each row is fitted as it
   is. These points and the missing ones are the *holes* of the row.
2. A quick test of each term against that spectrum, the *screen*, follows. If it finds nothing
   and the row has no holes, the row is done.
3. Otherwise the *search* fits cycles, outliers, the regressors' columns and the holes in turn,
   each with the others removed, until they converge.
4. The spectrum of what is left is fitted again, and the posterior of α is averaged over the
   best set of columns, the best smaller set and the best larger set.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from ..._numerics.gaps.bridges import bridged, closed_up
from ..._numerics.passes import passes
from ..._numerics.records import joined, where, with_rows
from ..._numerics.spectral.binned import binned
from ..._numerics.spectral.condensed import octave_bands
from ..._numerics.spectral.densities import periodogram
from ..._numerics.spectral.narrow_bins import Bins, bins_for, polynomials
from ..._numerics.spectral.whittle import fit_plain
from ..._numerics.windows import sum_of_squares
from ..spectrum.fit import Estimate, Hidden, SpectrumFit, estimate_of, fit_spectrum, whiten
from .filling import Filled, Filling, fill, fill_and_refit
from .regression import SLOTS, Gaps, Regression, Regressions, select_columns, slots_of
from .terms import PARTS, TERMS
from .terms.base import TERM_PENALTY, Screened
from .terms.cycles import update_cycles
from .terms.outliers import codes, spikes
from .terms.sinusoids import Lines

# Below this length, no term can be distinguished from chance.
_SHORTEST_SEARCH = 32
# A spectrum near 1/f can absorb a shift or a curved trend completely, so rows with such an α
# are searched even if the screen finds nothing. The risk is greatest below this length.
LENGTH_TO_DETECT_SHIFTS = 512
# The range of α that is always searched below ``LENGTH_TO_DETECT_SHIFTS`` points.
_ALPHAS_SEARCHED_IF_SHORT = (0.7, 1.35)
# The narrower range of α that is always searched in longer series.
_ALPHAS_SEARCHED = (0.96, 1.2)
# Above this length, α alone is no reason for a search.
_LONGEST_SEARCHED_FOR_ALPHA = 2048
_MOST_PASSES = 4
# A term inflates the spectrum against which it is tested. So a row is searched as soon as the
# gain of a term reaches this share of its penalty.
_SCREEN_SHARE = 0.75
# This smaller share of the penalty applies if the fitted spectrum is not a plain power law,
# because such a spectrum may have absorbed the term.
_SCREEN_SHARE_IF_NOT_PLAIN = 0.45
# The costs of competing sets of columns are divided by this before they are turned into
# weights, because the search for those sets is approximate.
_COST_SCALE = 2.0
# Columns that improve the fit only under the reduced (lenient) penalties get at most this share
# of the posterior. That widens the interval and hardly moves α.
_MOST_LENIENT_SHARE = 0.2
# A set of columns with a smaller share of the posterior than this is left out.
_LEAST_SHARE = 0.02
# A straight line that explains this share of the variance is removed first, to avoid a loss of
# precision by cancellation.
_DOMINANT_LINE_SHARE = 0.999
# A residual below this share of the size of the input is rounding error.
_ROUNDING_ERROR = 64 * np.finfo(float).eps
# A residual below this share of the terms that were removed is numerical error from their fit.
_FITTING_ERROR = 1e-6
# The number of points that are checked for noise before the whole row is.
_FIRST_POINTS = 16
# The screen takes this many points at a time, to stay within the processor's cache. The search
# takes all the marked rows at once.
_POINTS_PER_PASS = 2**19
# A mask of all the slots except the first, which holds the linear trend.
_NONLINEAR_SLOTS = np.arange(len(SLOTS)) > 0


class JointFit(NamedTuple):
    """What was found in each row. Sizes and spectra are in multiples of ``unit``."""

    spectrum_fit: SpectrumFit
    estimate: Estimate
    regression: Regression
    lines: Lines
    outliers: np.ndarray
    cleaned: np.ndarray  # in the units of the input, with its holes filled
    unit: np.ndarray
    tilt: np.ndarray  # the model's estimate of the slope that remains in ``cleaned``
    unseen: np.ndarray  # the power in each bin that is lost by filling the holes
    inflation: np.ndarray  # the factor by which the holes inflate the variance of α
    skew_bias: np.ndarray  # how far α is from the α of the series' normal scores
    exact: np.ndarray  # whether the row is deterministic, with no noise left to analyse

    def removed(self) -> np.ndarray:
        """Return the regressors and the cycles together, in the units of the input."""
        n_rows, n = self.cleaned.shape
        return self.unit[:, None] * (self.regression.curve(n) + self.lines.series(n_rows, n))


class _Parts(NamedTuple):
    """The rows that are being searched. Away from their holes, ``values = rest + cycles``."""

    values: np.ndarray
    absent: np.ndarray
    spikes: np.ndarray
    # The values minus the cycles, with the holes filled. The regressors' ``curve`` has not been
    # subtracted.
    rest: np.ndarray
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
    """The settings of a search. Each step returns new parts and leaves its input alone."""

    bins: Bins
    signal: str
    remove: Collection[str]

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
            # New regression columns change the values that fill the gaps, and the new values
            # may in turn change which columns are chosen.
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
        """Find the spikes again, as a cycle may have hidden some and caused false ones."""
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
        """Replace the straight lines across long holes, which would be mistaken for shifts."""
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

    def fit_cleaned(self, parts: _Parts) -> SpectrumFit:
        """Average the posterior over the best columns and the best smaller and larger sets.

        So α differs little between a series in which the gain of a term is just above its
        penalty and one in which it is just below.
        """
        best, fewer, more = parts.regressions
        weights = softmax(-np.array([best.cost, fewer.cost, more.cost]) / _COST_SCALE, axis=0)
        lenient = _MOST_LENIENT_SHARE * expit(best.lenient_cost - more.lenient_cost)
        fit = self.fit_without(best, parts.rest, parts.filling)
        for other, share in (
            (fewer, weights[1] / (weights[0] + weights[1])),
            (more, np.maximum(weights[2], lenient)),
        ):
            details = share, other, parts.rest, parts.filling
            fit = where(share > _LEAST_SHARE, self.mix_in, fit, *details)
        return fit

    def mix_in(
        self,
        fit: SpectrumFit,
        share: np.ndarray,
        other: Regression,
        rest: np.ndarray,
        filling: Filling,
    ) -> SpectrumFit:
        return fit.mixed(self.fit_without(other, rest, filling).mixture, share)

    def fit_without(
        self, columns: Regression, rest: np.ndarray, filling: Filling
    ) -> SpectrumFit:
        """Subtract these columns and fit the spectrum. The linear trend is left to that fit."""
        bins, values = self.bins, rest - columns.curve(self.bins.n, _NONLINEAR_SLOTS)
        # Fitting the columns also removed some noise, so its expected power is added back.
        leverage = columns.leverage * (columns.penalty[:, None] > 0)
        hidden = Hidden(
            filling.unseen + leverage * columns.spectrum, filling.error, filling.inflation
        )
        fit = self.fit_spectrum(values, bins.transform(values), hidden)
        return _allowing_for_columns(bins, fit, leverage)

    def fit_spectrum(self, values: np.ndarray, dft: np.ndarray, hidden: Hidden) -> SpectrumFit:
        return fit_spectrum(self.bins, values, dft, hidden, self.signal, "trend" in self.remove)


def _allowing_for_columns(bins: Bins, fit: SpectrumFit, leverage: np.ndarray) -> SpectrumFit:
    """Widen the posterior for the degrees of freedom used by a curved trend and shifts."""
    # The derivative of log f with respect to α is -2 log λ, measured from the mean log
    # frequency in use.
    middle = np.log(2 * np.pi / fit.shortest) - 1
    lost = np.sum(leverage * (2 * (np.log(bins.frequencies) - middle[:, None])) ** 2, axis=1)
    sds = fit.mixture.sds * np.sqrt(1 + np.minimum(lost[:, None] * fit.mixture.sds**2, 1))
    return fit._replace(mixture=fit.mixture._replace(sds=sds))


def _screen(
    search: _Search, values: np.ndarray, dft: np.ndarray
) -> tuple[SpectrumFit, np.ndarray]:
    """Fit the rows as they are, and mark those that need a search for some term."""
    bins, fits, marks = search.bins, [], []
    for rows in passes(len(values), bins.n, _POINTS_PER_PASS):
        nothing = Hidden.none(bins, len(values[rows]))
        fit = search.fit_spectrum(values[rows], dft[rows], nothing)
        whitened = whiten(bins, dft[rows], fit.spectrum, fit.tilt)
        share = np.where(fit.is_plain, _SCREEN_SHARE, _SCREEN_SHARE_IF_NOT_PLAIN)
        screened = Screened(bins, values[rows], *whitened, fit.spectrum, share)
        low, high = (
            _ALPHAS_SEARCHED_IF_SHORT if bins.n < LENGTH_TO_DETECT_SHIFTS else _ALPHAS_SEARCHED
        )
        marked = (
            (low < fit.model_alpha)
            & (fit.model_alpha < high)
            & (bins.n <= _LONGEST_SEARCHED_FOR_ALPHA)
        )
        marked |= ~fit.is_plain & (bins.n < LENGTH_TO_DETECT_SHIFTS)
        for term in TERMS:
            marked |= term.name in search.remove and term.needs_search(screened)
        fits.append(fit)
        marks.append(marked & (bins.n >= _SHORTEST_SEARCH))
    return joined(fits), joined(marks)


def _is_trend(
    bins: Bins, spectrum: np.ndarray, slope: np.ndarray, n_absent: np.ndarray
) -> np.ndarray:
    """Mark the rows whose least-squares slope is too large for their spectrum to explain."""
    # A missing point no longer cancels its neighbours, which adds to the variance of the slope
    # as white noise would.
    lost = n_absent / (bins.n - n_absent) * (spectrum @ bins.counts) / bins.size
    variance = 2 * (spectrum + lost[:, None]) @ binned(bins.n).line
    return slope**2 > 2 * TERM_PENALTY * variance


def _with_whittles_estimate(
    fit: SpectrumFit, values: np.ndarray, dft: np.ndarray, untouched: np.ndarray
) -> SpectrumFit:
    """Use Whittle's own estimate under fGn, fBm or FARIMA, for the untouched rows."""
    alpha = fit.model_alpha.copy()
    for model in ("fgn", "farima"):
        chosen = untouched & (fit.model == model)
        for order in (0, 1):
            if not np.count_nonzero(chosen):
                break
            of_kind = (fit.model_alpha > order) & (fit.model_alpha < order + 1)
            found, bands = (
                np.flatnonzero(chosen & of_kind),
                octave_bands(values.shape[1] - order),
            )
            for part in passes(found.size, bands.n, _POINTS_PER_PASS // 4):
                rows = found[part]
                power = periodogram(np.diff(values[rows])) if order else np.abs(dft[rows]) ** 2
                alpha[rows] = order + fit_plain(bands.condense(power), bands, model).hurst
    return fit._replace(model_alpha=alpha)


def _is_exact(values: np.ndarray, negligible: np.ndarray) -> np.ndarray:
    """Mark the rows that are a polynomial of degree 2 or less, without noise."""
    exact = ~(np.ptp(np.diff(values[:, : _FIRST_POINTS + 1], 2), axis=1) > negligible)
    if np.count_nonzero(exact):
        exact[exact] = ~(np.ptp(np.diff(values[exact], 2), axis=1) > negligible[exact])
    return exact


def _is_staircase(series: np.ndarray) -> np.ndarray:
    """Mark the rows that are constant but for so few steps that each could be a shift."""
    most = min(np.count_nonzero(slots_of("shifts")), series.shape[1] // _SHORTEST_SEARCH)
    marked = np.count_nonzero(np.diff(series[:, : _FIRST_POINTS + 1]), axis=1) <= most
    if np.count_nonzero(marked):
        marked[marked] = np.count_nonzero(np.diff(series[marked]), axis=1) <= most
    return marked


def fit_jointly(
    series: np.ndarray,
    missing: np.ndarray | None = None,
    signal: str = "auto",
    remove: Collection[str] = PARTS,
) -> JointFit:
    """Fit finite rows of one length as noises ("fgn"), as paths ("fbm"), or as either."""
    n_rows, n = series.shape
    # The line is copied so that it does not keep the other polynomials in memory.
    bins, line = bins_for(n), polynomials(n)[0][0].copy()
    sought = remove if n >= _SHORTEST_SEARCH else {"trend"} & {*remove}
    search = _Search(bins, signal, sought)
    none = np.zeros(series.shape, dtype=bool)
    absent = none if missing is None else missing
    coded = codes(series, absent) if "outliers" in remove else none
    absent = absent | coded

    # The rows are centred only after missing-value codes are removed, as a code of 1e36 would
    # destroy the precision of the data.
    cleaned = bridged(series, absent) if coded.any() else series.copy()
    level, unit = cleaned.mean(axis=1, keepdims=True), np.ptp(cleaned, axis=1, keepdims=True)
    values = cleaned - level
    values /= unit
    steep = values @ line
    steep *= (steep**2 > _DOMINANT_LINE_SHARE * sum_of_squares(values)) & (
        "trend" in remove or signal == "fbm"
    )
    values[steep != 0] -= steep[steep != 0, None] * line
    spiked = spikes(values, absent) if "outliers" in search.remove else none.copy()

    dft = bins.transform(values)
    fit, marked = _screen(search, values, dft)
    n_absent = np.count_nonzero(absent, axis=1) if absent.any() else np.zeros(n_rows)
    holed = (n_absent > 0) | spiked.any(axis=1)
    regression, lines = Regression.none(bins, n_rows), Lines.none()
    unseen, inflation = np.zeros((n_rows, bins.counts.size)), np.ones(n_rows)
    if (rows := np.flatnonzero(holed | marked)).size:
        parts = search.run(values[rows], absent[rows], spiked[rows])
        fit = with_rows(fit, rows, search.fit_cleaned(parts))
        regression = with_rows(regression, rows, parts.regressions.best)
        lines, spiked[rows] = lines.with_rows(rows, parts.lines), parts.spikes
        values[rows] = parts.rest - parts.regressions.best.curve(bins.n, _NONLINEAR_SLOTS)
        unseen[rows], inflation[rows] = parts.filling.unseen, parts.filling.inflation

    # The line is removed by least squares, as part of a curve or as the trend of a noise.
    slope = values @ line + steep
    curved = (regression.used & slots_of("trend"))[:, 1:].any(axis=1)
    is_noise = fit.mixture.above(1) < 0.5 if signal == "auto" else signal == "fgn"
    is_trend = _is_trend(bins, fit.spectrum, slope, n_absent) & is_noise & ("trend" in remove)
    slope *= curved | is_trend
    coefficients = np.column_stack([slope, regression.coefficients[:, 1:]])
    regression = regression._replace(coefficients=coefficients, used=coefficients != 0)
    fitted = regression.used[:, 1:].any(axis=1) | lines.any(n_rows)
    changed = fitted | (slope != 0) | holed | spiked.any(axis=1)
    if (rows := np.flatnonzero(changed | (steep != 0))).size:
        values[rows] += (steep - slope)[rows, None] * line
        cleaned[changed] = level[changed] + unit[changed] * values[changed]
    fit = _with_whittles_estimate(fit, values, dft, ~changed)
    estimate = estimate_of(fit, signal)

    # A very smooth path also has tiny second differences, but its residual variance is large.
    left = np.full(n_rows, np.inf)
    if fitted.any():
        left[fitted] = values[fitted].var(axis=1) - (values[fitted] @ line) ** 2 / n
    negligible = _ROUNDING_ERROR * (1 + np.abs(level / unit)[:, 0])
    negligible += _FITTING_ERROR * (left < (10 * _FITTING_ERROR) ** 2)
    exact = _is_exact(values, negligible) | np.isnan(estimate.alpha)
    # A row such as +1, -1, +1, … is deterministic too, and has no power at low frequencies.
    exact |= ~fitted & (np.abs(dft[:, :3]).max(axis=1) < negligible)
    exact |= "shifts" in remove and _is_staircase(series)
    return JointFit(
        spectrum_fit=fit,
        estimate=estimate,
        regression=regression,
        lines=lines,
        outliers=coded | spiked,
        cleaned=cleaned,
        unit=unit[:, 0],
        tilt=fit.tilt + steep - slope,
        unseen=unseen,
        inflation=inflation,
        skew_bias=np.zeros(n_rows),
        exact=exact,
    )
