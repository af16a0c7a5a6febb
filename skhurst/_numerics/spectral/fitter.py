"""Fit candidate models by Whittle's likelihood: a grid search, then Fisher scoring.

The *cost* of a fit is its negative log-likelihood, up to a constant.
"""

from collections.abc import Hashable
from functools import lru_cache
from itertools import pairwise, product
from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..cache import TABLES
from .condensed import Bands
from .models import Candidates, SpectralModel
from .scoring import Fit, descend

# A model whose log posterior is this far below the best has a negligible effect on the estimate
# and its interval, so it is not fitted.
_MAX_COST_ABOVE_BEST = 7.0
# Fisher scoring is assumed to lower the cost of the best grid point by at most this much for
# each Fourier frequency.
_MAX_GAIN_PER_FREQUENCY = 0.005
# These are tolerances: Fisher scoring stops when it expects to lower the cost by less than half
# the tolerance. This one is the default of ``fit_candidates``.
ROUGH_TOLERANCE = 0.3
# The tolerance of ``fit_from``.
_MODERATE_TOLERANCE = 0.1
# The tolerance for a fit to full precision.
PRECISE_TOLERANCE = 1e-8
# The costs of this many rows on the whole grid stay in the processor's cache.
_ROWS_PER_PASS = 32
# The prior SD of α. It caps the standard error, because a model whose factors cancel gives no
# information on α.
WIDEST_STDERR = 0.3
# The SD of α is also at most that of a uniform prior between its bounds, which is their range
# divided by this number.
_SDS_IN_A_RANGE = np.sqrt(12)


class Frequencies(NamedTuple):
    """The frequencies at which the periodograms of series of n points are summed."""

    key: Hashable  # the cache key, which determines the other fields
    n: int
    values: np.ndarray
    counts: np.ndarray  # how many Fourier frequencies each stands for
    line: np.ndarray | None = None  # the power of a straight line, if one is to be fitted

    @classmethod
    def of_bands(cls, bands: Bands) -> "Frequencies":
        key = Bands, bands.n, bands.start, bands.stop
        return cls(key, bands.n, bands.frequencies, bands.counts)


class Grid(NamedTuple):
    """A coarse sample of each model's spectra, each scaled to a geometric mean of 1."""

    edges: tuple[int, ...]  # where each model's spectra start and end
    parameters: np.ndarray
    log_prior: np.ndarray
    inverse: np.ndarray  # (frequencies, spectra)
    bounds: np.ndarray
    # The variance of the line's coefficient under each spectrum; empty if no line is fitted.
    line_variance: np.ndarray


def _build_grid(candidates: Candidates, at: Frequencies) -> Grid:
    blocks = []
    for model in candidates.models:
        axes = [axis for factor in model.factors for axis in factor.starts(at.n)]
        blocks.append(np.array(list(product(*axes, *[[0]] * (candidates.width - len(axes))))))
    sizes, parameters = list(map(len, blocks)), np.vstack(blocks)
    which = np.repeat(np.arange(len(candidates)), sizes)
    logs = np.log(candidates.spectra(which, parameters, at.values)).T
    inverse = np.ascontiguousarray(np.exp(at.counts @ logs / at.counts.sum() - logs))
    return Grid(
        (0, *np.cumsum(sizes).tolist()),
        parameters,
        candidates.log_prior(which, parameters, at.n),
        inverse,
        candidates.bounds(at.n),
        np.zeros(0) if at.line is None else 1 / (at.line @ inverse),
    )


def grid_for(candidates: Candidates, at: Frequencies) -> Grid:
    return TABLES.get((Grid, candidates, at.key), lambda: _build_grid(candidates, at))


class Line(NamedTuple):
    """A straight line that each model fits together with its spectrum.

    The line is a trend or a drift. It also removes the jump from the last point to the first,
    whose leakage would distort a steep spectrum.
    """

    cross: np.ndarray  # the cross-periodogram of the line with each row
    in_noise: bool  # whether models of a noise fit the line too; models of a path always do


def less_line(
    at: Frequencies, power: np.ndarray, cross: np.ndarray, tilt: np.ndarray
) -> np.ndarray:
    """Return the power once ``tilt`` times the line is subtracted."""
    return power + tilt[:, None] * (tilt[:, None] * at.line - 2 * cross)


class Fits(NamedTuple):
    """Each model's fit to each row, as (rows, models).

    A model that was too far behind the best to be fitted has an infinite cost.
    """

    parameters: np.ndarray
    cost: np.ndarray
    log_prior: np.ndarray
    stderr: np.ndarray  # the standard error of α, from the Fisher information
    # The mean and the SD of α, given that the other parameters have bounds.
    mean: np.ndarray
    sd: np.ndarray
    tilt: np.ndarray  # the coefficient of the line


def _best_of_grid(
    grid: Grid, at: Frequencies, power: np.ndarray, line: Line | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each model's best point, its cost, and the coefficient of the line there."""
    best = np.empty((len(power), len(grid.edges) - 1), dtype=int)
    (least, tilt), size = np.zeros((2, *best.shape)), at.counts.sum()
    if line is not None:
        weight = grid.line_variance * (line.in_noise or grid.parameters[:, 0] > 1)
    for first in range(0, len(power), _ROWS_PER_PASS):
        rows = slice(first, first + _ROWS_PER_PASS)
        total = power[rows] @ grid.inverse
        if line is not None:
            overlap = line.cross[rows] @ grid.inverse
            total -= np.square(overlap) * weight
        best[rows].T[:] = [
            total[:, low:high].argmin(1) + low for low, high in pairwise(grid.edges)
        ]
        cells = best[rows] + np.arange(0, total.size, total.shape[1])[:, None]
        least[rows] = total.take(cells)
        if line is not None:
            tilt[rows] = overlap.take(cells) * weight[best[rows]]
    return best, size * np.log(least / size), tilt


def _within_bounds(
    fit: Fit, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and SD of α, truncating the normal at the other parameters' bounds.

    For example, the variance of white noise cannot be negative, so white noise can only hide
    memory. The uncertainty that it adds to α is therefore one-sided.
    """
    mean, variance = fit.parameters[:, 0], fit.covariance[:, 0, 0]
    if fit.parameters.shape[1] > 1:
        sd = np.sqrt(fit.covariance.diagonal(0, 1, 2))[:, 1:]
        ends = ((np.array([low, high]) - fit.parameters)[..., 1:] / sd).clip(-8, 8)
        below = ndtr(ends)
        heights = np.exp(-(ends**2) / 2) / (sqrt(2 * np.pi) * (below[1] - below[0]))
        shift, moments = heights[0] - heights[1], ends * heights
        # The bounds of each other parameter truncate the normal distribution. Only the
        # truncation that changes the variance of α most is applied.
        link = fit.covariance[:, 0, 1:] / sd
        changes = np.array([link * shift, link**2 * (shift**2 - moments[0] + moments[1])])
        changes[np.isnan(changes)] = 0
        moved, explained = changes[:, np.arange(mean.size), changes[1].argmax(axis=1)]
        mean, variance = mean + moved.clip(-WIDEST_STDERR, WIDEST_STDERR), variance - explained
    widest = np.minimum((high - low)[:, 0] / _SDS_IN_A_RANGE, WIDEST_STDERR)
    return mean, np.fmin(np.sqrt(variance), widest)


def fit_candidates(
    candidates: Candidates,
    at: Frequencies,
    power: np.ndarray,
    line: Line | None = None,
    tolerance: float = ROUGH_TOLERANCE,
    finer: tuple[Frequencies, np.ndarray] | None = None,
) -> Fits:
    """Fit to each row of ``power`` every model that is competitive on the grid.

    ``finer`` is the same power at more frequencies, for scoring spectra with sharp peaks.
    """
    grid = grid_for(candidates, at)
    best, cost, tilt = _best_of_grid(grid, at, power, line)
    prior = grid.log_prior[best]
    to_beat = np.fmin.reduce(cost - prior, axis=1, keepdims=True) + prior
    competitive = (
        cost - _MAX_GAIN_PER_FREQUENCY * at.counts.sum() < to_beat + _MAX_COST_ABOVE_BEST
    )
    rows, which = np.nonzero(competitive)
    at, power = finer or (at, power)
    rest = power[rows]
    if line is not None:
        rest = less_line(at, rest, line.cross[rows], tilt[competitive])
    low, high = grid.bounds[:, which]
    fit = descend(
        lambda parameters, pairs: candidates.spectra_with_slopes(
            which[pairs], parameters, at.values
        ),
        grid.parameters[best[competitive]],
        (low, high),
        rest,
        at.counts,
        tolerance,
        to_beat[competitive] + _MAX_COST_ABOVE_BEST / 2,
        leap=tolerance == ROUGH_TOLERANCE,
    )

    def for_all(values: np.ndarray, otherwise: float) -> np.ndarray:
        whole = np.full(competitive.shape + values.shape[1:], otherwise)
        whole[competitive] = values
        return whole

    mean, sd = _within_bounds(fit, low, high)
    return Fits(
        parameters=for_all(fit.parameters, np.nan),
        cost=for_all(np.where(np.isfinite(fit.cost), fit.cost, np.inf), np.inf),
        log_prior=for_all(candidates.log_prior(which, fit.parameters, at.n), 0.0),
        stderr=for_all(fit.stderr, np.nan),
        mean=for_all(mean, 0.0),
        sd=for_all(sd, 1.0),
        tilt=tilt,
    )


_single_candidate = lru_cache(lambda model: Candidates([model]))


def spectra_of(
    model: SpectralModel, parameters: np.ndarray, frequencies: np.ndarray
) -> np.ndarray:
    return _single_candidate(model).spectra(
        np.zeros(len(parameters), int), parameters, frequencies
    )


class Binned(NamedTuple):
    """Periodograms summed in bins, where each row has its own weights."""

    power: np.ndarray
    counts: np.ndarray  # the effective number of independent frequencies in each sum


def fit_from(
    model: SpectralModel,
    start: np.ndarray,
    bounds: tuple,
    frequencies: np.ndarray,
    binned: Binned,
    to_beat: np.ndarray | float = np.inf,
) -> Fit:
    """Fit one model from given starting values, if it has too many parameters for a grid."""

    def spectra(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _single_candidate(model).spectra_with_slopes(0 * rows, parameters, frequencies)

    return descend(spectra, start, bounds, *binned, _MODERATE_TOLERANCE, to_beat)
