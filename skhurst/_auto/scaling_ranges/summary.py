"""The ranges of scales of cleaned series, each with its own α."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._numerics.cache import cached
from ..._numerics.intervals import Z
from ..._numerics.records import take
from ..._numerics.spectral.densities import difference_gain, fgn_spectrum
from ..._numerics.spectral.factors.knee import FEWEST_BELOW
from ..._numerics.spectral.fitter import Binned
from ..._numerics.spectral.narrow_bins import bins_for, polynomials
from ..joint.fit import JointFit
from ..spectrum.fit import LOW_MISFIT, reported_spectrum
from ..spectrum.volatility import band_inflation
from .fit import Crossovers, find_crossovers

MOST_RANGES = 4
# Periods shorter than this, in points, reflect the sampling more than the signal.
SHORTEST_PERIOD = 4
# The shortest range is an octave wide at least.
_SHORTEST_CROSSOVER = 2 * SHORTEST_PERIOD
# However long a real record is, its log spectrum deviates from any smooth curve by this SD in
# each half-octave.
_RIPPLE = 0.08
# The number of ranges is unsure unless its cost is lower than that of every other number by
# this much, which means odds of 7 to 1.
_LEAST_COST_MARGIN = 2.0
_ALPHA_STEP = 0.02
_ALPHAS = np.arange(_ALPHA_STEP / 2, 2, _ALPHA_STEP)


class Ranges(NamedTuple):
    """Each row's scaling ranges, with the shortest scales first and padded with NaN.

    Crossovers are periods, in points.
    """

    alphas: np.ndarray
    alpha_intervals: np.ndarray
    crossovers: np.ndarray
    crossover_intervals: np.ndarray
    unsure: np.ndarray  # whether another number of ranges fits nearly as well

    @property
    def n_ranges(self) -> np.ndarray:
        return 1 + np.count_nonzero(np.isfinite(self.crossovers), axis=1)


def cosine_power(fit: JointFit) -> tuple[np.ndarray, Binned]:
    """Return the frequencies in use, and the periodogram of each row's cosine transform.

    That transform has no leakage from a jump between the ends, whatever the kind of the series.
    """
    n = fit.cleaned.shape[1]
    bins, line = bins_for(n), polynomials(n)[0][0]
    values = (fit.cleaned - fit.cleaned[:, :1]) / fit.unit[:, None]
    inflation = band_inflation(bins, fit.spectrum_fit.clustering)
    # Each pair of cosines corresponds to one Fourier frequency. The first cosine is almost
    # collinear with the line, and is left out.
    cosines = fft.dct(values - np.outer(values @ line, line), norm="ortho")[:, 2:]
    used = bins.frequencies < 2 * np.pi / SHORTEST_PERIOD
    power = np.add.reduceat(cosines[:, : 2 * bins.size] ** 2, 2 * bins.starts, axis=1) / 2
    power += fit.unseen + fit.regression.leverage * fit.regression.spectrum
    in_band = bins.half_octaves @ (bins.counts @ bins.half_octaves)
    weight = 1 / (inflation @ bins.half_octaves.T + in_band * _RIPPLE**2)
    binned = Binned((power * weight)[:, used], (bins.counts * weight)[:, used])
    return bins.frequencies[used] + np.pi / (2 * n), binned


@cached
def _log_plain_spectra(frequencies: bytes) -> np.ndarray:
    """Return log f of fGn or fBm at each of ``_ALPHAS``."""
    at, is_path = np.frombuffer(frequencies), _ALPHAS > 1
    spectra = fgn_spectrum(_ALPHAS - is_path, at) / difference_gain(at) ** is_path[:, None]
    return np.log(spectra)


def _cost_of_one_law(frequencies: np.ndarray, binned: Binned) -> np.ndarray:
    """Return the cost of fGn or fBm, whose aliasing must not be mistaken for a crossover.

    Both are scored on a grid of α, and the minimum is refined by fitting a parabola.
    """
    logs = _log_plain_spectra(frequencies.tobytes())
    size = binned.counts.sum(axis=1, keepdims=True)
    costs = size * np.log(binned.power @ np.exp(-logs).T / size) + binned.counts @ logs.T
    best = costs[:, 1:-1].argmin(axis=1)[:, None] + np.arange(3)
    before, least, after = np.take_along_axis(costs, best, axis=1).T
    is_dip = (
        (before > least) & (after > least) & (np.abs(_ALPHAS[best[:, 1]] - 1) > _ALPHA_STEP)
    )
    return least - is_dip * (after - before) ** 2 / (8 * (before + after - 2 * least))


def knee_span(n: int) -> np.ndarray:
    """Return the least and the greatest log frequency of a crossover."""
    return np.log(2 * np.pi * np.array([FEWEST_BELOW / n, 1 / _SHORTEST_CROSSOVER]))


def _may_have_crossovers(fit: JointFit) -> np.ndarray:
    spectrum = fit.spectrum_fit
    return (~spectrum.is_plain | (spectrum.low_misfit > LOW_MISFIT)) & ~fit.exact


def crossovers_of(fit: JointFit, most_ranges: int) -> tuple[list[Crossovers], np.ndarray]:
    """Return the rows that have crossovers, and mark those whose number of them is unsure.

    A row that a plain power law fits is not searched.
    """
    span, rows = knee_span(fit.cleaned.shape[1]), np.flatnonzero(_may_have_crossovers(fit))
    unsure = np.zeros(len(fit.unit), dtype=bool)
    if not rows.size or span[0] > span[1] or most_ranges == 1:
        return [], unsure
    frequencies, binned = cosine_power(take(fit, rows))
    cost_without_knees = _cost_of_one_law(frequencies, binned)
    found, margin = find_crossovers(
        frequencies, binned, span, most_ranges - 1, cost_without_knees
    )
    unsure[rows] = margin < _LEAST_COST_MARGIN
    return [group._replace(rows=rows[group.rows]) for group in found], unsure


def find_ranges(fit: JointFit, most_ranges: int = MOST_RANGES) -> Ranges:
    """Return the ranges of the rows that have a crossover; the others are all NaN."""
    (n_rows, n), sides = fit.cleaned.shape, np.array([-Z, Z])
    shapes = (most_ranges,), (most_ranges, 2), (most_ranges - 1,), (most_ranges - 1, 2)
    groups, unsure = crossovers_of(fit, most_ranges)
    ranges = Ranges(*(np.full((n_rows, *shape), np.nan) for shape in shapes), unsure)  # type: ignore[call-arg]
    ends = np.log(2 * np.pi * np.array([1 / SHORTEST_PERIOD, 1 / n]))
    for group in groups:
        knees, sds = (a[:, ::-1] for a in group.averaged([b.log_knees() for b in group.fits]))
        count = knees.shape[1]
        ranges.crossovers[group.rows, :count] = 2 * np.pi * np.exp(-knees)
        periods = 2 * np.pi * np.exp(sds[..., None] * sides - knees[..., None])
        ranges.crossover_intervals[group.rows, :count] = periods.clip(2, n)
        # Each α comes from the slope in the middle of its range. In the first and the last
        # range, the slope is taken two thirds of the way from the knee to the end of the
        # spectrum.
        places = np.empty((len(knees), count + 1))
        places[:, 1:-1] = (knees[:, 1:] + knees[:, :-1]) / 2
        places[:, [0, -1]] = (2 * ends + knees[:, [0, -1]]) / 3
        alphas, sds = group.averaged([broken.local_alpha(places) for broken in group.fits])
        ranges.alphas[group.rows, : count + 1] = alphas
        ranges.alpha_intervals[group.rows, : count + 1] = (
            alphas[..., None] + sds[..., None] * sides
        )
    return ranges


def last_crossover(fit: JointFit) -> tuple[np.ndarray, np.ndarray]:
    """Return the period at which the longest range begins, and the α below it; or NaN."""
    if not _may_have_crossovers(fit).any():
        return np.full(len(fit.unit), np.nan), np.full(len(fit.unit), np.nan)
    ranges = find_ranges(fit)
    last = np.arange(len(fit.unit)), np.maximum(ranges.n_ranges - 2, 0)
    return ranges.crossovers[last], ranges.alphas[last]


def curves(fit: JointFit, most_ranges: int) -> np.ndarray:
    """Return one row's frequencies, periodogram and fit, and the local α with its interval."""
    frequencies, binned = cosine_power(fit)
    if groups := crossovers_of(fit, most_ranges)[0]:
        (group,), logs = groups, np.log(frequencies)[None]
        spectrum = group.weights.T @ np.vstack([broken.fit.spectra for broken in group.fits])
        alpha, sd = group.averaged([broken.local_alpha(logs) for broken in group.fits])
        local = np.vstack([alpha, alpha - Z * sd, alpha + Z * sd])
    else:
        bins, estimate = bins_for(fit.cleaned.shape[1]), fit.estimate
        spectrum = reported_spectrum(bins, fit.spectrum_fit, estimate.alpha)[
            :, : frequencies.size
        ]
        local = np.r_[estimate.alpha, estimate.interval[0]][:, None] + 0 * spectrum
    return np.vstack([frequencies, binned.power / binned.counts, spectrum, local])
