"""Weigh the rival spectra of both kinds, and give α with an interval that allows for all."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..bins import Bins, polynomials
from ..bounds import HIGHEST, LOWEST
from .bends import fit_long_scales, fit_pvalue
from .odds import AR_NOISE, PATH_PENALTY, SLOW, choose, prices
from .rivals import EXTRA, ORDERS, WHITE, fit_rivals, less_line, line_gain, spectra
from .short_memory import short_memory_lead
from .volatility import band_inflation, clustering, inflation

_TAIL = 0.025
Z = float(ndtri(1 - _TAIL))
# The last two entries of the mixture: a fit with more shifts, and the long scales.
_MORE_SHIFTS, LONG_SCALES = -2, -1

# The long scales have odds of the first figure over the best model's p-value, and win if
# those are better than even. Above the second they are not worth fitting.
_POOR_FIT, _WORTH_A_LOOK = 0.001, 0.01
# A rival whose parameters cancel says nothing of H, which has this SD beforehand.
_WIDEST = 0.3
# White noise and H trade off along a ridge that flattens upwards, so Fisher's error for
# that rival is too small by about this factor.
_RIDGE = 1.7
_HALVINGS = 6


class Reading(NamedTuple):
    """What its spectrum says of each row."""

    order: np.ndarray  # 0 for a noise, 1 for a path
    hurst: np.ndarray
    path_probability: np.ndarray
    rival: np.ndarray  # the winner, or LONG_SCALES
    extra: np.ndarray  # the winner's short-memory parameter
    white: np.ndarray  # the variance of its white noise
    spectrum: np.ndarray  # in each bin
    pvalue: np.ndarray  # of the best rival's fit
    short_memory_lead: np.ndarray  # how much better an AR(1) under white noise fits
    n_frequencies: np.ndarray  # how many of the lowest H rests on
    poor: np.ndarray  # whether even those stray from a power law
    # The mixture: one entry for each rival, then the two above.
    alphas: np.ndarray
    stderrs: np.ndarray
    weights: np.ndarray

    @property
    def alpha(self) -> np.ndarray:
        return self.order + self.hurst

    @property
    def may_bend(self) -> np.ndarray:
        return self.pvalue < _WORTH_A_LOOK

    @property
    def path_shares(self) -> np.ndarray:
        """How much of each entry of the mixture is a path."""
        beyond = ndtr(_past_one(self.alphas[:, _MORE_SHIFTS:], self.stderrs[:, _MORE_SHIFTS:]))
        return np.hstack([np.broadcast_to(ORDERS, (len(beyond), ORDERS.size)), beyond])

    def interval(self) -> np.ndarray:
        """Return the winner's own 95% interval, widened until it holds 95% of the mixture."""
        sides, own = np.array([-1, 1]), self.stderrs[np.arange(self.rival.size), self.rival]
        near = np.repeat(Z * own[:, None], 2, axis=1)
        # Distances from the estimate, as (rows, sides, entries).
        centres = sides[:, None] * (self.alphas - self.alpha[:, None])[:, None]
        stderrs, weights = self.stderrs[:, None], self.weights[:, None]
        reach = np.where(weights > _TAIL / 20, centres + 3 * stderrs, 0).max(axis=2)
        step = np.maximum(reach - near, 0)

        def beyond(distance: np.ndarray) -> np.ndarray:
            return np.add.reduce(ndtr((centres - distance[..., None]) / stderrs) * weights, 2)

        # Each tail may hold what the other leaves unused.
        inner = beyond(near)
        allowed, outer = 2 * _TAIL - np.minimum(inner, _TAIL)[:, ::-1], beyond(near + step)
        for _ in range(_HALVINGS):
            step /= 2
            further = (middle := beyond(near + step)) > allowed
            near += step * further
            inner, outer = np.where(further, middle, inner), np.where(further, outer, middle)
        # Over what is left of the step, the tail falls about exponentially.
        share = np.log(inner / allowed) / np.log(inner / outer)
        near += step * np.fmin(share, 1).clip(0) * (inner > allowed)
        return self.alpha[:, None] + sides * near


def _past_one(alpha: np.ndarray, stderr: np.ndarray) -> np.ndarray:
    """Return z for α being that of a path, less what a path must pay."""
    return (alpha - 1) / stderr - 0.6 * PATH_PENALTY  # Φ(0.6 x) is near 1 / (1 + exp(-x))


class Residual(NamedTuple):
    """The rows as their best rivals see them. Single precision is enough for the checks."""

    whitened: np.ndarray  # the DFT, less the fitted line, times ``root``
    root: np.ndarray  # 1/√f at each frequency


class Holes(NamedTuple):
    """What the filling of missing points and outliers leaves out."""

    error: np.ndarray  # the DFT of one draw, without which they would seem a quiet spell
    inflation: np.ndarray  # of the variance of H


def read_spectrum(
    bins: Bins,
    dfts: np.ndarray,
    unseen: np.ndarray | float,
    offset: np.ndarray,
    trend: bool,
    holes: Holes | None = None,
) -> tuple[Reading, Residual]:
    """Fit and weigh the rivals on all frequencies.

    ``dfts`` is (rows, 1 or 2 kinds, frequencies), as each kind may have removed its own
    terms. ``unseen`` adds to the binned power, and ``offset`` to the cost of each kind.
    Without ``trend``, a noise may not shed a line.
    """
    rows, line = np.arange(len(dfts)), polynomials(bins.n)[1][0]
    power = np.broadcast_to(bins.cross(dfts, dfts) + unseen, (rows.size, 2, bins.counts.size))
    cross = bins.cross(dfts, line) * np.array([[trend], [True]])
    fits = fit_rivals(bins, power, cross, offset)

    def fitted(rival: np.ndarray, rows: np.ndarray = rows) -> tuple[np.ndarray, ...]:
        """Return each row's spectrum under its rival, I/f and the fitted scale."""
        order, tilt = ORDERS[rival], fits.tilt[rows, rival]
        parameters = np.array([fits.hurst[rows, rival], fits.extra[rows, rival]]).T
        shape = spectra(bins.n, rival, parameters)[0]
        ratio = less_line(bins.n, power[rows, order], cross[rows, order], tilt) / shape
        scale = ratio.sum(axis=1, keepdims=True) / bins.size
        return shape * scale, ratio / scale, scale[:, 0]

    slope = 2 * cross[:, 0].sum(axis=1)
    # Only a slow AR(1) pays for what a trend gains under it.
    gains, slow = np.zeros_like(fits.cost), (AR_NOISE & (fits.extra > SLOW[0])).nonzero()
    if slow[0].size:
        gains[slow] = line_gain(bins.n, slope[slow[0]], fitted(slow[1], slow[0])[0])
    paid = prices(bins.n, fits, gains[:, AR_NOISE])
    first = choose(fits.cost, paid)[0]
    dft = dfts[rows, ORDERS[first] % dfts.shape[1]]
    dft.view(float)[:] -= fits.tilt[rows, first, None] * line.view(float)
    spectrum, ratio, scale = fitted(first)
    root = bins.spread(spectrum**-0.5).astype(np.float32)
    residual = Residual(dft.astype(np.complex64) * root, root)
    shocks = residual.whitened + (0 if holes is None else holes.error * root)
    # A path is given the phase of its steps, to keep each shock in its place.
    if np.count_nonzero(path := ORDERS[first] > 0):
        shocks[path] *= bins.differencing / np.abs(bins.differencing)
    ratios = clustering(bins, shocks)
    factor = (inflation(ratios) * (1 if holes is None else holes.inflation))[:, None]
    winner, path_probability, weights = choose(fits.cost, paid, factor)
    if np.count_nonzero(winner != first):
        spectrum, ratio, scale = fitted(winner)
    ones = np.ones((rows.size, 2))
    reading = Reading(
        order=ORDERS[winner],
        hurst=fits.hurst[rows, winner],
        path_probability=path_probability,
        rival=winner,
        extra=fits.extra[rows, winner],
        white=WHITE[winner] * np.expm1(fits.extra[rows, winner]) * scale,
        spectrum=spectrum,
        pvalue=fit_pvalue(bins, ratio, band_inflation(bins, ratios), 2 + EXTRA[winner]),
        short_memory_lead=short_memory_lead(
            bins, power[rows, ORDERS[winner]], cross[rows, ORDERS[winner]], spectrum
        )
        / factor[:, 0],
        n_frequencies=np.full(rows.size, bins.size),
        poor=np.zeros(rows.size, dtype=bool),
        alphas=np.hstack([fits.hurst + ORDERS, ones]),
        stderrs=np.hstack([np.fmin(fits.stderr * np.sqrt(factor), _WIDEST), ones]),
        weights=np.hstack([weights, 0 * ones]),
    )
    _confine_white_noise(reading)
    return reading, residual


def _confine_white_noise(reading: Reading) -> None:
    """Cut the white-noise rival's normal curve to where it can be, keeping two moments.

    Noise only hides memory, so α lies between that of plain fGn and 1.
    """
    rival, plain = np.argmax(WHITE), reading.alphas[:, 0]
    rows = np.flatnonzero((plain > 0.5) & (plain < 0.98) & (reading.rival != rival))
    alpha, stderr = reading.alphas[rows, rival], _RIDGE * reading.stderrs[rows, rival]
    ends = (np.array([np.minimum(plain[rows], alpha), np.ones(rows.size)]) - alpha) / stderr
    heights = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi) / (ndtr(ends[1]) - ndtr(ends[0]))
    push, moments = heights[0] - heights[1], ends * heights
    reading.alphas[rows, rival] += stderr * push
    reading.stderrs[rows, rival] = stderr * np.sqrt(1 + moments[0] - moments[1] - push**2)


def _add_entry(
    reading: Reading, entry: int, alpha: np.ndarray, stderr: np.ndarray, share: np.ndarray
) -> None:
    reading.weights[:] *= (1 - share)[:, None]
    reading.weights[:, entry] = share
    reading.alphas[:, entry], reading.stderrs[:, entry] = alpha, stderr


def allow_for_shifts(reading: Reading, other: Reading, share: np.ndarray) -> Reading:
    """Add the ``other`` reading, with shifts that fell short of their penalty, as a rival."""
    low, high = other.interval().T
    # The other reading's far rivals are in this one too, so it brings only the near ones.
    low, high = np.maximum(low, other.alpha - _WIDEST), np.minimum(high, other.alpha + _WIDEST)
    _add_entry(reading, _MORE_SHIFTS, (low + high) / 2, (high - low) / (2 * Z), share)
    return reading


def allow_for_bend(
    bins: Bins, reading: Reading, power: np.ndarray, ratios: np.ndarray, orders: tuple[int, ...]
) -> Reading:
    """Add the long scales as a rival, and let them win where the best model does not fit."""
    bend = fit_long_scales(bins, power, band_inflation(bins, ratios))
    share = _POOR_FIT / (_POOR_FIT + reading.pvalue)
    _add_entry(reading, LONG_SCALES, bend.alpha, bend.stderr, share)
    path = np.clip(reading.path_shares[:, -1], orders[0], orders[-1])
    wins, order = share > 0.5, path > 0.5
    reading.order[wins], reading.path_probability[wins] = order[wins], path[wins]
    reading.hurst[wins] = np.clip(bend.alpha - order, LOWEST, HIGHEST)[wins]
    reading.rival[wins], reading.extra[wins], reading.white[wins] = LONG_SCALES, 0, 0
    reading.n_frequencies[wins], reading.poor[wins] = bend.n_frequencies[wins], bend.poor[wins]
    return reading


def allow_for_terms(bins: Bins, reading: Reading, leverage: np.ndarray) -> None:
    """Widen the errors for the frequencies that a trend and shifts have used up."""
    logs = np.log(bins.frequencies)
    # Against the middle of the frequencies in use, log f changes with α at this rate.
    middle = np.log(2 * np.pi * reading.n_frequencies / bins.n) - 1
    lost = np.sum(leverage * (2 * (logs - middle[:, None])) ** 2, axis=1, keepdims=True)
    reading.stderrs[:] *= np.sqrt(1 + np.minimum(lost * reading.stderrs**2, 1))
