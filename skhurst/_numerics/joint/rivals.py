"""The spectra that compete for a series: as a noise and as a path."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..bins import Bins, bins_for, polynomials
from ..bounds import HIGHEST, LOWEST
from ..cache import cached
from ..grid import NODES
from ..scoring import descend
from ..spectra import SPECTRA

# A noise's AR(1) enters twice, as φ near 1 with a low H is a second optimum.
_MODELS = ("fgn", "farima", "fgn+ma1", "fgn+noise", "fgn+ar1")
NAMES = np.array([*_MODELS, "fgn+ar1", *_MODELS])
ORDERS = np.repeat([0, 1], [6, 5])  # how many times the noise has been summed
_OF_ORDER = slice(6), slice(6, None)
FARIMA, MA, WHITE, AR = (np.isin(NAMES, name) for name in _MODELS[1:])
EXTRA = AR | MA | WHITE
_SLOW_AR = np.arange(NAMES.size) == len(_MODELS)
_BASE = 2 * ORDERS + FARIMA

# Below this, fBm is white noise with a slow drift and would claim stationary series.
ROUGHEST_PATH = 0.05
# An AR(1) noise must forget its past this often within the series, or it is a path.
_FEWEST_RELAXATIONS = 6
_MODERATE_AR, _LARGEST_AR = 0.87, 0.9
_LARGEST_MA = 0.95
_LARGEST_LOG_NOISE = 16.0
# A rival this far behind has no say in the estimate or its interval.
_OUT_OF_THE_RACE = 8.0
# An extra term pays more than this, so its rival needs care only once it leads by as much.
_LEAST_EXTRA_PENALTY = 3.0
_TOLERANCE = 0.3
# The costs of so many rows on the whole grid stay in the processor's cache.
_ROWS_PER_PASS = 64


class Rivals(NamedTuple):
    """Each rival's fit to each row, as (rows, rivals)."""

    hurst: np.ndarray
    extra: np.ndarray  # φ, θ, or log(1 + r) for white noise of relative power r
    stderr: np.ndarray
    cost: np.ndarray
    tilt: np.ndarray  # the coefficient of the line


@cached
def bounds(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least and greatest (H, extra) of each rival."""
    slowest = min(1 - _FEWEST_RELAXATIONS / n, 0.999)
    moderate = min(_MODERATE_AR, slowest - 0.1)
    lowest = np.where(_SLOW_AR, moderate, -_LARGEST_AR * AR)
    largest_ar = np.where(ORDERS, _LARGEST_AR, np.where(_SLOW_AR, slowest, moderate))
    highest = AR * largest_ar + MA * _LARGEST_MA + WHITE * _LARGEST_LOG_NOISE
    return (
        np.column_stack([np.where(ORDERS | _SLOW_AR, ROUGHEST_PATH, LOWEST), lowest]),
        np.column_stack([np.full(NAMES.size, HIGHEST), highest]),
    )


@cached
def _long_memory(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return log f and its slope in H, by base spectrum, node and bin; and cos λ."""
    bins = bins_for(n)
    noises = np.log([SPECTRA[family](NODES, bins.frequencies) for family in _MODELS[:2]])
    logs = np.concatenate([noises, noises - np.log(bins.gain)])
    return logs, np.diff(logs, axis=1) / np.diff(NODES)[:, None], np.cos(bins.frequencies)


def spectra(n: int, rival: np.ndarray, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return f, and the slopes of log f in H and in the extra parameter."""
    logs, log_slopes, cosine = _long_memory(n)
    (hurst, extra), base = parameters.T, _BASE[rival]
    node = NODES[1:-1].searchsorted(hurst)
    slopes = np.zeros((2, rival.size, cosine.size))
    slopes[0] = log_slopes[base, node]
    spectrum = np.exp(logs[base, node] + slopes[0] * (hurst - NODES[node])[:, None])
    if (rows := AR[rival].nonzero()[0]).size:
        phi = extra[rows, None]
        factor = 1 / (1 + phi**2 - 2 * phi * cosine)
        spectrum[rows] *= factor
        slopes[1, rows] = 2 * (cosine - phi) * factor
    if (rows := MA[rival].nonzero()[0]).size:
        theta = extra[rows, None]
        factor = 1 + theta**2 + 2 * theta * cosine
        spectrum[rows] *= factor
        slopes[1, rows] = 2 * (cosine + theta) / factor
    if (rows := WHITE[rival].nonzero()[0]).size:
        ratio, fractal = np.expm1(extra[rows, None]), spectrum[rows]
        spectrum[rows] = total = fractal + ratio
        slopes[0, rows] *= fractal / total
        slopes[1, rows] = (1 + ratio) / total
    return spectrum, slopes


class Grid(NamedTuple):
    """A coarse sample of one kind's spectra, each scaled to a geometric mean of 1."""

    edges: tuple[int, ...]  # where each rival's spectra start and end
    parameters: np.ndarray
    inverse: np.ndarray  # (bins, spectra)
    line: np.ndarray  # the line's power, weighted by each inverse
    per_line: np.ndarray  # the inverse over the root of that


@cached
def grid_for(n: int, order: int) -> Grid:
    bins, (low, high) = bins_for(n), bounds(n)
    rivals, blocks = np.flatnonzero(order == ORDERS), []
    for rival in rivals:
        extras = np.zeros(1)
        if AR[rival]:  # evenly in artanh φ, which resolves φ near 1
            ends = np.arctanh([max(low[rival, 1], -0.8), high[rival, 1]])
            extras = np.tanh(np.linspace(ends[0], ends[1], 2 + int(5 * np.ptp(ends))))
        elif MA[rival]:
            extras = np.linspace(0.08, 0.9, 7)
        elif WHITE[rival]:
            extras = np.geomspace(0.2, 12 if order else 5, 14 if order else 7)
        hursts = np.linspace(max(low[rival, 0], 0.02), 0.98, 14 if EXTRA[rival] else 28)
        blocks.append(np.stack(np.meshgrid(hursts, extras), axis=-1).reshape(-1, 2))
    sizes, parameters = list(map(len, blocks)), np.vstack(blocks)
    logs = np.log(spectra(n, np.repeat(rivals, sizes), parameters)[0]).T
    inverse = np.ascontiguousarray(np.exp(bins.counts @ logs / bins.size - logs))
    edges, line = (0, *np.cumsum(sizes).tolist()), line_power(n) @ inverse
    return Grid(edges, parameters, inverse, line, inverse / np.sqrt(line))


@cached
def line_power(n: int) -> np.ndarray:
    line = polynomials(n)[1][0]
    return bins_for(n).cross(line, line)


def less_line(n: int, power: np.ndarray, cross: np.ndarray, tilt: np.ndarray) -> np.ndarray:
    """Return the binned power once ``tilt`` times the line is subtracted."""
    tilt = tilt[:, None]
    return np.maximum(power + tilt * (tilt * line_power(n) - 2 * cross), 1e-14 * power)


def _start(bins: Bins, power: np.ndarray, cross: np.ndarray) -> Rivals:
    """Return each rival's best point on the grid, with its own least-squares line."""
    hurst, extra, cost, tilt = np.empty((4, len(power), NAMES.size))
    for order, first in product((0, 1), range(0, len(power), _ROWS_PER_PASS)):
        grid, rows = grid_for(bins.n, order), slice(first, first + _ROWS_PER_PASS)
        total, overlap = power[rows, order] @ grid.inverse, cross[rows, order] @ grid.per_line
        total -= np.square(overlap)
        best = np.array([total[:, low:high].argmin(1) for low, high in pairwise(grid.edges)]).T
        best += grid.edges[:-1]
        cells, at = (
            (rows, _OF_ORDER[order]),
            best + np.arange(0, total.size, len(grid.line))[:, None],
        )
        hurst[cells], extra[cells] = grid.parameters.T[:, best]
        cost[cells], tilt[cells] = total.take(at), overlap.take(at) / np.sqrt(grid.line[best])
    cost = bins.size * np.log(cost / bins.size)
    return Rivals(hurst, extra, np.ones_like(cost), cost, tilt)


def fit_rivals(bins: Bins, power: np.ndarray, cross: np.ndarray, offset: np.ndarray) -> Rivals:
    """Fit every rival that stands a chance, each with a free line.

    The line is a trend or a drift, and it also closes the jump from the last point to
    the first, which would leak into a steep spectrum. ``power``, and ``cross`` with the
    line, have shape (rows, kinds, bins); ``offset`` adds to the cost of each kind.
    """
    fits, offset = _start(bins, power, cross), offset[:, ORDERS]
    handicap = offset + EXTRA * _LEAST_EXTRA_PENALTY
    to_beat = (fits.cost + handicap).min(axis=1, keepdims=True) - handicap
    # What descending can gain on the grid's best point grows with the length.
    hopeful = fits.cost - bins.size / 200 < to_beat + _OUT_OF_THE_RACE
    rows, rival = np.nonzero(hopeful)
    low, high = bounds(bins.n)
    found = descend(
        lambda parameters, pairs: spectra(bins.n, rival[pairs], parameters),
        np.column_stack([fits.hurst[hopeful], fits.extra[hopeful]]),
        (low[rival], high[rival]),
        less_line(
            bins.n, power[rows, ORDERS[rival]], cross[rows, ORDERS[rival]], fits.tilt[hopeful]
        ),
        bins.counts,
        _TOLERANCE,
        to_beat[hopeful],
        leap=True,
    )
    fits.hurst[hopeful], fits.extra[hopeful] = found.parameters.T
    fits.stderr[hopeful], fits.cost[hopeful] = found.stderr, found.cost
    return fits._replace(cost=fits.cost + offset)


def likeliest_spectrum(
    bins: Bins, dft: np.ndarray, unseen: np.ndarray, orders: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the spectrum of the rival that fits best, whatever its odds, and the power."""
    shape, rows = (len(dft), 2, bins.counts.size), np.arange(len(dft))
    power, cross = bins.cross(dft, dft) + unseen, bins.cross(dft, polynomials(bins.n)[1][0])
    both = (np.broadcast_to(part[:, None], shape) for part in (power, cross))
    fits = fit_rivals(bins, next(both), next(both), offsets(orders, len(dft)))
    # An extra term that gains no more than by chance would only add noise.
    best = np.argmin(np.nan_to_num(fits.cost, nan=np.inf) + EXTRA, axis=1)
    spectrum = spectra(
        bins.n, best, np.column_stack(fits[:2]).reshape(len(dft), 2, -1)[rows, :, best]
    )[0]
    power = less_line(bins.n, power, cross, fits.tilt[rows, best])
    return spectrum * (power / spectrum).sum(axis=1, keepdims=True) / bins.size, power


def offsets(orders: tuple[int, ...], n_rows: int) -> np.ndarray:
    """Return costs for each row and kind that rule out the kinds not in ``orders``."""
    return np.array([[0.0 if order in orders else np.inf for order in (0, 1)]]).repeat(
        n_rows, 0
    )


def line_gain(n: int, slope: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Return z²/2 for a least-squares slope, against what the spectrum alone would give."""
    return slope**2 / (4 * spectrum @ line_power(n))
