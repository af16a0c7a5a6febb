"""The *sketch*: an approximate spectrum, cheap enough to refit after every change of terms.

It is the best spectrum on the fitter's grid, or a power law that ends at a cut-off frequency.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics.cache import cached
from ..._numerics.spectral.binned import FEWEST_FREQUENCIES, binned
from ..._numerics.spectral.fitter import grid_for
from ..._numerics.spectral.narrow_bins import Bins, bins_for
from ..spectrum.prior import ALPHA_RANGES, candidates_for

# The penalty for a cut-off, above which the spectrum follows the data.
_CUT_PENALTY = 3.0
# The further penalty for each bin above the cut-off. The expected gain by chance is 0.5 a bin.
_BIN_PENALTY = 1.0
# Above this α, a linear trend is the drift of a path and has no penalty. With a limit nearer to
# 1, many noises with a trend would be fitted as paths.
_LEAST_ALPHA_WITH_DRIFT = 1.2
_CUT_ALPHAS = np.linspace(0.035, 1.965, 28)


class Sketch(NamedTuple):
    cost: np.ndarray  # the negative log-likelihood plus the penalties
    spectrum: np.ndarray  # above a cut-off frequency, this follows the periodogram
    is_path: np.ndarray


class _Table(NamedTuple):
    """Candidate spectra, grouped by their kind of signal and by the bins that they cover."""

    edges: np.ndarray
    # 1/f, of shape (bins, spectra). Its non-zero entries are scaled to a geometric mean of 1,
    # and then multiplied by a factor that adds the spectrum's penalty to the cost.
    inverse: np.ndarray
    # (groups, bins): 1 for each bin that a group covers
    kept: np.ndarray
    is_path: np.ndarray


@cached
def _table(n: int, signal: str) -> _Table:
    """Tabulate the spectra of the fitter's grid, and power laws that end at each octave."""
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
        if (
            chosen := (alphas > (1 if signal == "fbm" else _LEAST_ALPHA_WITH_DRIFT)) == is_path
        ).any()
    ]
    kept, is_path, inverses, penalty_factors = zip(*groups, strict=True)
    return _Table(
        np.cumsum([0, *map(len, penalty_factors[:-1])]),
        np.hstack(inverses) * np.concatenate(penalty_factors),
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
    """Return the best spectrum on the ``usable`` bins.

    ``noise_penalty`` is added to the cost of the spectra of noises.
    """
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
