"""A rough spectrum from a table, cheap enough to refit after every change of terms."""

from typing import NamedTuple

import numpy as np

from ..bins import Bins, bins_for
from ..cache import cached
from ..spectra import fgn_spectrum
from .bends import FEWEST_FREQUENCIES
from .rivals import EXTRA, ORDERS, ROUGHEST_PATH, grid_for

# What a spectrum pays to leave out the high frequencies, and for each bin of them, where
# chance alone gains 0.5.
_CUT_PENALTY, _BIN_PENALTY = 3.0, 0.8
# The stop band starts where the power is this share of the least that a path could have.
STOPPED = 0.1
_STEADY_COUNT = 8


class _Table(NamedTuple):
    """Spectra in groups that cover the same bins and pay the same penalty."""

    edges: tuple[int, ...]
    inverse: np.ndarray  # (bins, spectra), with a geometric mean of 1 where it is not 0
    kept: np.ndarray  # (groups, bins)
    penalty: np.ndarray


@cached
def _table(n: int, order: int) -> _Table:
    """Return the rivals' grid, then power laws that end at each octave."""
    bins, grid = bins_for(n), grid_for(n, order)
    ranges = np.cumsum(bins.half_octaves, axis=1).T[-3::-2]
    ranges = ranges[ranges @ bins.counts >= FEWEST_FREQUENCIES]
    hursts = np.linspace(ROUGHEST_PATH if order else 0.02, 0.98, 14)
    logs = np.log(fgn_spectrum(hursts, bins.frequencies) / bins.gain**order).T
    tables = [
        kept[:, None] * np.exp((kept * bins.counts) @ logs / (kept @ bins.counts) - logs)
        for kept in ranges
    ]
    edges = grid.edges[-1] + hursts.size * np.arange(1, len(ranges) + 1)
    whole = EXTRA[order == ORDERS] * np.log(n) / 2
    return _Table(
        (*grid.edges, *edges.tolist()),
        np.hstack([grid.inverse, *tables]),
        np.vstack([np.ones((whole.size, bins.counts.size)), ranges]),
        np.r_[whole, _CUT_PENALTY + _BIN_PENALTY * (1 - ranges).sum(axis=1)],
    )


def pass_band(bins: Bins, power: np.ndarray) -> np.ndarray:
    """Mark the bins before the spectrum falls away faster than any path's can.

    Past that edge the power is leakage from the ends, which any term would seem to explain.
    """
    height, steady = power / bins.counts * bins.gain**1.5, bins.counts >= _STEADY_COUNT
    fallen = steady & (height < STOPPED * np.maximum.accumulate(height * steady, axis=1))
    return ~np.logical_or.accumulate(fallen, axis=1)


def without_stop_band(bins: Bins, spectrum: np.ndarray) -> np.ndarray:
    """Raise a spectrum where it falls that fast; a gap filled under it would ring wildly."""
    steepest = bins.gain**1.5
    return np.maximum(
        spectrum, STOPPED * np.maximum.accumulate(spectrum * steepest, axis=1) / steepest
    )


def sketch(
    bins: Bins, order: int, power: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the least cost and its spectrum, which follows the data above any cut."""
    table, rows = _table(bins.n, order), np.arange(len(power))
    totals, sizes = power @ table.inverse, table.kept @ bins.counts
    least = np.minimum.reduceat(totals, table.edges[:-1], axis=1)
    own = power / bins.counts
    costs = sizes * np.log(least / sizes) + table.penalty
    costs += (usable * bins.counts * np.log(own)) @ (1 - table.kept.T)
    too_wide = (~usable @ table.kept.T > 0) & (sizes > sizes.min())
    group = np.where(too_wide, np.inf, costs).argmin(axis=1)
    column = (totals == least[rows, group, None]).argmax(axis=1)
    fitted = (least[rows, group] / sizes[group])[:, None] / table.inverse.T[column]
    return costs[rows, group], np.where(table.kept[group], fitted, own)
