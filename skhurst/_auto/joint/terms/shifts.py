"""Shifts in the level of a noise, and jumps in a path."""

import numpy as np

from ...._numerics.cache import cached
from ...._numerics.gaps.bridges import runs
from ...._numerics.spectral.densities import difference_gain, fourier_frequencies
from ...._numerics.spectral.narrow_bins import Bins, bins_for
from ...spectrum.volatility import relative_variance
from ..tails import lasting_steps, least_fault, tail_of
from .base import TERM_PENALTY, Proposal, Regressor, Residual, Screened

# The penalty of a shift is log n for its position, plus this for its size.
_SIZE_PENALTY = 3.0
# An antipersistent spectrum falls towards 0 at low frequencies, but its periodogram still has
# the leakage from the ends of the series. So the spectrum is not trusted to show a shift where
# it is below this share of its value at the highest frequency.
_LEAKAGE_SHARE = 0.1
# Filling a gap of this length smooths a shift so much that it is not found.
_LONG_GAP = 16
# A shift is therefore tried at the end of this many of the longest such gaps.
_GAPS_TRIED = 3
# A rise is a burst, not a shift, if it fits better as an exponential decay with one of these
# time constants, in points.
_BURST_LENGTHS = np.array([2, 5, 12])


def _penalty(
    bins: Bins,
    spectrum: np.ndarray,
    weights: np.ndarray,
    fault_threshold: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Return the penalty of a shift, which is at least the gain from the largest likely shock.

    In a random walk a shift is a single shock, whereas in white noise it is spread over many.
    """
    # The geometric mean of the spectrum is the variance of the shocks (innovations).
    variance = np.exp(np.log(spectrum) @ bins.counts / bins.size)
    information = 2 / bins.n * weights @ (bins.counts / bins.gain)
    shock = np.maximum(fault_threshold**2 / variance, least_fault(bins.n) ** 2)
    share = np.minimum(1 / (variance * information), 1)
    trusted = np.minimum(weights, 1 / (_LEAKAGE_SHARE * spectrum[:, -1:]))
    overstated = information / (2 / bins.n * trusted @ (bins.counts / bins.gain))
    return np.maximum(np.log(bins.n) + _SIZE_PENALTY, shock * share / 2) * overstated


def _overlaps(bins: Bins, weighted_dft: np.ndarray) -> np.ndarray:
    """Return the inner products of a series, given by its DFT, with a step at each point."""
    return bins.invert(weighted_dft, 1 / bins.differencing.conj())


def _gains(bins: Bins, overlaps: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the gain from a shift before each point, with a linear trend also fitted.

    ``weights`` is 1/f.
    """
    step_products = bins.invert(weights, np.abs(bins.differencing) ** -2 / np.sqrt(bins.n))
    # The DFT treats the series as periodic, so a line is equivalent to a shift before the first
    # point.
    share = step_products / step_products[:, :1]
    gains = (overlaps - share * overlaps[:, :1]) ** 2 / (
        2 * step_products[:, :1] * (1 - share**2)
    )
    gains[:, :2] = gains[:, -1] = 0  # one point is an outlier, not a level
    return gains


def _burst_gain(residual: Residual, overlaps: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return the largest gain from a burst at these positions: a rise that decays again."""
    bins, decays = residual.bins, 1 - 1 / _BURST_LENGTHS
    lags = np.arange(min(6 * _BURST_LENGTHS[-1], bins.n))
    after = np.take_along_axis(overlaps, (positions[:, None] + lags) % bins.n, axis=1)
    products = -np.diff(after) @ decays ** lags[:-1, None]
    gain = 1 + decays**2 - 2 * decays * np.cos(bins.frequencies)[:, None]
    information = 2 / bins.n * (residual.weights * bins.counts) @ (1 / gain)
    return np.max(products**2 / (2 * information), axis=1)


def _after_long_gap(absent: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows with more than ``rank`` long gaps, and the point after that gap.

    The gaps of a row are ranked from the longest, which has rank 0.
    """
    rows, lengths, firsts = runs(absent)
    starts = np.nonzero(absent)[1][firsts]
    inside = (starts > 1) & (starts + lengths < absent.shape[1] - 1)
    order = np.lexsort((-lengths, rows))
    order = order[(inside & (lengths >= _LONG_GAP))[order]]
    chosen = order[np.arange(order.size) - np.searchsorted(rows[order], rows[order]) == rank]
    return rows[chosen], (starts + lengths)[chosen]


@cached
def _near_the_ends(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return 0 and a few small lags, and the binned product of two steps at each lag."""
    bins, lags = bins_for(n), np.array([0, 2, 3, 5, 8, 13, 21, 34, 55])
    lags, frequencies = lags[lags < n / 2], fourier_frequencies(n)
    weights = 1 / difference_gain(frequencies)
    products = (
        np.add.reduceat(np.cos(lag * frequencies) * weights, bins.starts) for lag in lags
    )
    return lags, np.column_stack(list(products))


class Shifts(Regressor):
    """Steps. Each label is the position of the first point at the new level."""

    name = "shifts"
    most_columns = 8
    patience = 2  # shifts inflate α, and so hide each other
    resembles_a_path = True
    leniency = 0.55

    def propose(self, residual: Residual, count: int) -> Proposal:
        bins, weights = residual.bins, residual.bins.spread(residual.weights)
        overlaps = _overlaps(bins, residual.dft * weights)
        gains, rows = _gains(bins, overlaps, weights), np.arange(len(overlaps))
        positions, is_guess = (
            (gains / residual.relative_variance).argmax(axis=1),
            np.zeros(rows.size, bool),
        )
        if count < _GAPS_TRIED and (absent := np.isinf(residual.relative_variance)).any():
            gappy, ends = _after_long_gap(absent, count)
            positions[gappy], is_guess[gappy] = ends, True
        penalty = _penalty(bins, residual.spectrum, residual.weights, residual.fault_threshold)
        penalty *= residual.relative_variance[rows, positions]
        # If a burst fits better, its gain is added to the penalty of the shift, and scaled so
        # that the lenient penalty also includes it in full.
        burst = _burst_gain(residual, overlaps, positions)
        fades = (burst > gains[rows, positions] + TERM_PENALTY) & ~is_guess
        # A very large burst inflates the spectrum against which it is tested, so its gain is
        # understated.
        rest = np.maximum(1 - 2 * burst / bins.size, 1 / bins.size)
        penalty += fades * burst / (1 - self.leniency) / rest
        return Proposal(positions, penalty, is_guess)

    def columns(self, n: int, labels: np.ndarray) -> np.ndarray:
        return (np.arange(n) >= labels[:, None]) - (1 - labels[:, None] / n)

    def needs_search(self, screened: Screened) -> np.ndarray:
        bins, weights = screened.bins, 1 / screened.spectrum
        overlaps = _overlaps(bins, screened.whitened * screened.root)
        largest = np.maximum(overlaps.max(axis=1), -overlaps.min(axis=1)).astype(float) ** 2
        # Near either end a shift is strongly correlated with the line, so the same inner
        # product means a larger gain.
        near, step_products = _near_the_ends(bins.n)
        step_products = weights @ step_products
        ends = np.square([overlaps[:, near[1:]], overlaps[:, -near[1:]]], dtype=float).max(0)
        ends /= 1 - (step_products[:, 1:] / step_products[:, :1]) ** 2
        information = 4 * step_products[:, 0] / bins.n
        gain = np.maximum(largest, ends.max(axis=1)) / information
        marked = gain > screened.share * _penalty(bins, screened.spectrum, weights)
        # Most of the marked rows only have periods of high variance or heavy tails. Allowing
        # for those is slower, so it is done for these rows alone.
        if (rows := np.flatnonzero(marked)).size:
            values = screened.values[rows]
            largest = np.max(np.square(overlaps[rows]) / relative_variance(values), axis=1)
            gain = np.maximum(largest, ends[rows].max(axis=1)) / information[rows]
            fault_threshold = np.nan_to_num(tail_of(lasting_steps(values)).fault_threshold())
            penalty = _penalty(bins, screened.spectrum[rows], weights[rows], fault_threshold)
            marked[rows] = gain > screened.share[rows] * penalty
        return marked
