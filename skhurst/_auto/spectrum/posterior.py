"""The posterior over the cells of the prior, and what follows from it for each series."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp

from ..._numerics.passes import passes
from ..._numerics.records import joined
from ..._numerics.spectral.mixture import Mixture
from .cells import CellTable
from .prior import ALPHA_RANGES

# The posterior of α is a mixture of this many normal components. Those with the least weight
# are merged into the last.
N_CURVES = 16
# This many pairs of a series and a cell fit in the processor's cache.
_PAIRS_PER_PASS = 2**15
# Log odds against the best cell are raised to this, as exp is slow for smaller values.
_LEAST_LOG_ODDS = -60.0


class Posterior(NamedTuple):
    mixture: Mixture  # the posterior of α
    name: np.ndarray  # the name of the most probable model of the more probable kind
    model_probability: np.ndarray
    model_alpha: np.ndarray  # the posterior mean of α, given that model
    model_stderr: np.ndarray
    cell: np.ndarray  # the most probable cell of that model's most probable group
    # The posterior probability that the range of α excluded by ``signal`` would have had.
    ruled_out: np.ndarray


def _log_odds(
    table: CellTable, logs: np.ndarray, inflation: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the log posterior odds of each cell, and its mean of α."""
    cells = table.cells
    # A column of ones adds the offsets within the matrix product.
    odds, first, second = np.column_stack([logs, np.ones(len(logs))]) @ cells.directions
    alphas = first * cells.roots[:, 0, 0]
    alphas += cells.centres[:, 0]
    np.square(first, out=first)
    first += np.square(second, out=second)
    first -= np.einsum("prb,rb->rp", logs @ table.precisions, logs).take(cells.covariance, 1)
    first /= 2
    odds += first
    odds /= inflation[:, None]
    odds += cells.log_weights
    return odds, alphas


def _posterior(
    table: CellTable, logs: np.ndarray, inflation: np.ndarray, signal: str
) -> Posterior:
    cells = table.cells
    odds, alphas = _log_odds(table, logs, inflation)
    ruled_out = np.zeros(len(logs))
    if signal != "auto":
        low, high = ALPHA_RANGES[signal]
        outside = (cells.centres[:, 0] < low) | (cells.centres[:, 0] > high)
        ruled_out = expit(logsumexp(odds[:, outside], 1) - logsumexp(odds[:, ~outside], 1))
        odds[:, outside] = -np.inf
    odds -= odds.max(axis=1, keepdims=True)
    odds = np.exp(np.maximum(odds, _LEAST_LOG_ODDS, out=odds), out=odds)

    # Each group becomes one normal component, with the mean and the variance of its cells.
    def by_group(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, table.group_starts, axis=1)

    weights, weighted = by_group(odds), odds * alphas
    means = by_group(weighted) / weights
    within = inflation[:, None] * by_group(odds * cells.roots[:, 0, 0] ** 2)
    sds = np.sqrt((within + by_group(weighted * alphas)) / weights - means**2)
    groups = Mixture(means, sds, weights / weights.sum(axis=1, keepdims=True))

    is_path = cells.centres[table.group_starts, 0] > 1
    of_kind = groups.weights * (is_path == (groups.weights @ is_path > 0.5)[:, None])
    by_name = of_kind @ np.eye(table.names.size)[table.name_of_group]
    name = by_name.argmax(axis=1)
    of_model = of_kind * (table.name_of_group == name[:, None])
    group = of_model.argmax(axis=1)
    last = table.group_starts[group] + cells.group_sizes[group] - 1
    members = np.minimum(
        table.group_starts[group, None] + np.arange(cells.group_sizes.max()), last[:, None]
    )
    cell = members[:, 0] + np.take_along_axis(odds, members, axis=1).argmax(axis=1)
    return Posterior(
        groups.reduced(N_CURVES),
        table.names[name],
        by_name.max(axis=1),
        *groups._replace(weights=of_model).moments(),
        cell,
        ruled_out,
    )


def posterior(
    table: CellTable, logs: np.ndarray, inflation: np.ndarray, signal: str
) -> Posterior:
    """Return the posterior, given centred log periodograms in the table's bands.

    ``inflation`` is the ratio of their variance to that for a Gaussian series without gaps. The
    log likelihood is divided by it.
    """
    chunks = passes(len(logs), table.cells.model.size, _PAIRS_PER_PASS)
    return joined([_posterior(table, logs[rows], inflation[rows], signal) for rows in chunks])


def best_fit(
    table: CellTable, logs: np.ndarray, cell: np.ndarray, variances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior means of the parameters and of log λf, given each series' cell."""
    cells, residuals = table.cells, logs - table.cells.means[cell]
    directions = cells.directions[1:, :-1, cell]
    scores = np.einsum("kbr,rb->rk", directions, residuals)
    parameters = cells.centres[cell] + np.einsum("rjk,rk->rj", cells.roots[cell], scores)
    # The residual of the fit in each band is the band's variance times the whitened residual.
    whitened = np.einsum("rab,rb->ra", table.precisions[cells.covariance[cell]], residuals)
    whitened -= np.einsum("kbr,rk->rb", directions, scores)
    return parameters, logs - variances * whitened
