"""The whole fit: a cheap screen for every row, and a search for those that fail it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..bands import octave_bands
from ..bins import Bins, bins_for, polynomials
from ..gaps import bridge
from ..records import put
from ..spectra import periodogram
from ..whittle import fit_plain
from ..windows import sum_of_squares
from .levels import TERM_PENALTY, Levels
from .outliers import absurd_values, spikes
from .reading import LONG_SCALES, Reading, read_spectrum
from .rivals import EXTRA, NAMES, ORDERS, line_gain, offsets
from .screen import needs_search
from .search import Search
from .sinusoids import Lines

PARTS = ("trend", "shifts", "cycles", "outliers")
# Below this length, no term can be told from chance.
_SHORTEST_SEARCH = 32
# A line with this share of the variance goes first, or it would cancel too many digits.
_OVERWHELMING = 0.999
# What is left is rounding error below these shares of the input, and of what was removed.
_ROUNDING, _FITTING = 64 * np.finfo(float).eps, 1e-6
# Noise shows within so many points, which spares nearly every row a look at the rest.
_GLANCE = 16
# The screen works within the processor's cache; the search, on all rows that it marks at once.
_POINTS_PER_PASS = 2**19


class JointFit(NamedTuple):
    """What was found in each row. Sizes and spectra are in multiples of ``unit``."""

    reading: Reading
    levels: Levels
    lines: Lines
    outliers: np.ndarray
    cleaned: np.ndarray  # in the units of the input, with its holes filled
    unit: np.ndarray
    squares: np.ndarray  # of the cleaned noise, or of the path's steps, about their mean
    exact: np.ndarray  # whether nothing random is left

    def removed(self) -> np.ndarray:
        """Return the trend, the shifts and the cycles together, in the units of the input."""
        n_rows, n = self.cleaned.shape
        parts = self.levels.trend(n) + self.levels.steps(n) + self.lines.series(n_rows, n)
        return self.unit[:, None] * parts


def _trend_slope(
    bins: Bins, reading: Reading, levels: Levels, slope: np.ndarray, absent: np.ndarray
) -> np.ndarray:
    """Keep the least-squares slope of a curved trend, or if a noise's memory cannot give it."""
    # Missing points leave their neighbours uncancelled, which acts on a slope as white noise.
    lost = absent / (bins.n - absent) * (reading.spectrum @ bins.counts) / bins.size
    gain = line_gain(bins.n, slope, reading.spectrum + lost[:, None])
    curved = levels.coefficients[:, 1] != 0
    return slope * (curved | ((reading.order == 0) & (gain > TERM_PENALTY)))


def _polish(values: np.ndarray, dft: np.ndarray, reading: Reading, rows: np.ndarray) -> None:
    """Give the marked rows Whittle's own estimate, if a plain model won."""
    plain = rows & ~EXTRA[reading.rival] & (reading.rival != LONG_SCALES)
    for rival in set(reading.rival[plain].tolist()):
        won, order = np.flatnonzero(plain & (reading.rival == rival)), int(ORDERS[rival])
        power = periodogram(np.diff(values[won])) if order else np.abs(dft[won]) ** 2
        bands = octave_bands(values.shape[1] - order)
        hurst = fit_plain(bands.condense(power), bands, str(NAMES[rival])).hurst
        reading.hurst[won], reading.alphas[won, rival] = hurst, hurst + order


def _noise_squares(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    squares, steps = (
        sum_of_squares(x) - x.sum(axis=1) ** 2 / x.shape[1]
        for x in (values, np.diff(values[order > 0]))
    )
    squares[order > 0] = steps
    return squares


def _screen(
    bins: Bins, values: np.ndarray, dfts: np.ndarray, orders: tuple[int, ...], trend: bool
) -> tuple[Reading, np.ndarray]:
    """Read the rows as they are, and mark those that need the search."""
    size, parts = max(_POINTS_PER_PASS // bins.n, 1), []
    for first in range(0, len(values), size):
        some = values[first : first + size]
        offset = offsets(orders, len(some))
        reading, residual = read_spectrum(bins, dfts[first : first + size], 0, offset, trend)
        parts.append((*reading, needs_search(bins, some, reading, residual)))
    *fields, suspect = map(np.concatenate, zip(*parts, strict=True))
    return Reading(*fields), suspect


def fit_jointly(
    series: np.ndarray,
    missing: np.ndarray | None = None,
    orders: tuple[int, ...] = (0, 1),
    remove: Collection[str] = PARTS,
) -> JointFit:
    """Fit finite rows of one length as noises (order 0), as paths (1), or as either."""
    bins, n_rows = bins_for(series.shape[1]), len(series)
    trend, searchable = "trend" in remove, bins.n >= _SHORTEST_SEARCH
    absurd, spiked, absent = np.zeros((3, *series.shape), dtype=bool)
    if missing is not None:
        absent |= missing
    if "outliers" in remove:
        absurd = absurd_values(series, absent)
        absent |= absurd
    # Only now can the rows be centred: a code of 1e36 would round the data away.
    cleaned = bridge(series, absent) if absurd.any() else series.copy()
    level, unit = cleaned.mean(axis=1, keepdims=True), np.ptp(cleaned, axis=1, keepdims=True)
    values = cleaned - level
    values /= unit
    line = polynomials(bins.n)[0][0]
    steep = values @ line
    steep *= (steep**2 > _OVERWHELMING * sum_of_squares(values)) & (trend or 0 not in orders)
    values[steep != 0] -= steep[steep != 0, None] * line
    if "outliers" in remove and searchable:
        spiked = spikes(values, absent)

    dfts = bins.transform(values)[:, None]
    reading, suspect = _screen(bins, values, dfts, orders, trend)
    n_absent = np.count_nonzero(absent, axis=1) if absent.any() else np.zeros(n_rows)
    holed = (n_absent > 0) | spiked.any(axis=1)
    levels, lines, unseen = Levels.none(bins, n_rows), Lines.none(), np.zeros(n_rows)
    if (rows := np.flatnonzero(holed | searchable & suspect)).size:
        search = Search(
            bins, values[rows], absent[rows], spiked[rows], orders, remove if searchable else ()
        )
        put(reading, rows, search.run())
        put(levels, rows, search.levels)
        lines, spiked[rows] = lines.with_rows(rows, search.lines), search.spiked
        values[rows] = search.less_terms(search.levels)
        unseen[rows] = 2 * np.sum(
            search.unseen * bins.gain ** reading.order[rows, None], axis=1
        )

    slope = trend * _trend_slope(bins, reading, levels, values @ line + steep, n_absent)
    levels.coefficients[:, 0] = slope
    removed = levels.coefficients[:, 1:].any(axis=1) | (
        np.bincount(lines.row, minlength=n_rows) > 0
    )
    changed = removed | (slope != 0) | holed | spiked.any(axis=1)
    if (rows := np.flatnonzero(changed | (steep != 0))).size:
        values[rows] += (steep - slope)[rows, None] * line
        cleaned[changed] = level[changed] + unit[changed] * values[changed]
    _polish(values, dfts[:, 0], reading, ~changed)

    unit = unit[:, 0]
    negligible = _ROUNDING * (1 + np.abs(level[:, 0]) / unit) + _FITTING * removed
    exact = ~(np.ptp(np.diff(values[:, : _GLANCE + 1], 2), axis=1) > negligible)
    if np.count_nonzero(exact):
        exact[exact] = ~(np.ptp(np.diff(values[exact], 2), axis=1) > negligible[exact])
    exact |= np.isnan(reading.hurst)
    exact |= ~removed & (np.abs(dfts[:, 0, :3]).max(axis=1) < negligible)  # such as +1, -1, …
    squares = _noise_squares(values, reading.order) + unseen
    return JointFit(reading, levels, lines, absurd | spiked, cleaned, unit, squares, exact)
