"""A rough spectrum from the fitter's grid, cheap enough to redo after every change of terms."""

from typing import NamedTuple

import numpy as np

from ..._numerics.cache import cached
from ..._numerics.spectral.binned import FEWEST_FREQUENCIES, binned
from ..._numerics.spectral.fitter import grid_for
from ..._numerics.spectral.narrow_bins import Bins, bins_for
from ..spectrum.prior import ALPHA_RANGES, candidates_for

# What a spectrum pays to leave out the high frequencies, and for each bin of them, where
# chance alone gains 0.5.
_CUT_PENALTY, _BIN_PENALTY = 3.0, 1.0
# Above this α a line is a drift, and free. Nearer to 1, many a noise on a trend would take it.
_DRIFTS = 1.2
_CUT_ALPHAS = np.linspace(0.035, 1.965, 28)


class Sketch(NamedTuple):
    cost: np.ndarray  # less the log prior
    spectrum: np.ndarray  # it follows the data above any cut
    is_path: np.ndarray


class _Table(NamedTuple):
    """Spectra in groups of one kind that cover the same bins."""

    edges: np.ndarray
    # (bins, spectra), with a geometric mean of 1 where it is not 0, times the factor that
    # costs as much as the prior
    inverse: np.ndarray
    kept: np.ndarray  # (groups, bins)
    is_path: np.ndarray


@cached
def _table(n: int, signal: str) -> _Table:
    """Return the candidates' grid, then power laws that end at each octave."""
    bins, grid = bins_for(n), grid_for(candidates_for(signal), binned(n))
    penalty = grid.log_prior.max() - grid.log_prior
    spectra = [(np.ones(bins.counts.size), grid.parameters[:, 0], grid.inverse, penalty)]
    low, high = ALPHA_RANGES[signal]
    alphas = _CUT_ALPHAS[(low < _CUT_ALPHAS) & (high > _CUT_ALPHAS)]
    logs = np.log(bins.gain)[:, None] * (0.5 - alphas)
    for kept in np.cumsum(bins.half_octaves, axis=1).T[-3::-2]:
        if (size := kept @ bins.counts) >= FEWEST_FREQUENCIES:
            inverse = kept[:, None] * np.exp((kept * bins.counts) @ logs / size - logs)
            penalty = _CUT_PENALTY + _BIN_PENALTY * np.sum(1 - kept)
            spectra.append((kept, alphas, inverse, np.full(alphas.size, penalty)))
    groups = [
        (kept, is_path, inverse[:, chosen], np.exp(penalty[chosen] / (kept @ bins.counts)))
        for kept, alphas, inverse, penalty in spectra
        for is_path in (False, True)
        if (chosen := (alphas > (1 if signal == "fbm" else _DRIFTS)) == is_path).any()
    ]
    kept, is_path, inverses, prices = zip(*groups, strict=True)
    return _Table(
        np.cumsum([0, *map(len, prices[:-1])]),
        np.hstack(inverses) * np.concatenate(prices),
        np.array(kept),
        np.array(is_path),
    )


def sketch(
    bins: Bins,
    signal: str,
    power: np.ndarray,
    usable: np.ndarray,
    noise_penalty: np.ndarray | float = 0.0,
) -> Sketch:
    """Return the likeliest spectrum on the ``usable`` bins; a noise pays the penalty too."""
    table, rows = _table(bins.n, signal), np.arange(len(power))
    totals, sizes = power @ table.inverse, table.kept @ bins.counts
    least = np.minimum.reduceat(totals, table.edges, axis=1)
    own = power / bins.counts
    costs = sizes * np.log(least / sizes) + np.reshape(noise_penalty, (-1, 1)) * ~table.is_path
    costs += (usable * bins.counts * np.log(own)) @ (1 - table.kept.T)
    too_wide = (~usable @ table.kept.T > 0) & (sizes > sizes.min())
    group = np.where(too_wide, np.inf, costs).argmin(axis=1)
    column = (totals == least[rows, group, None]).argmax(axis=1)
    fitted = (least[rows, group] / sizes[group])[:, None] / table.inverse.T[column]
    return Sketch(
        costs[rows, group], np.where(table.kept[group], fitted, own), table.is_path[group]
    )
