"""The prior as a table of cells, in each of which the posterior has a closed form.

The parameters of each model are cut into cells. Within one, log f is taken as linear in the
parameters, which have a normal prior as wide as the cell. The log periodogram is then normal,
so the cell's marginal likelihood and its posterior of α are matrix products. Neighbouring cells
overlap to give a smooth prior, and their size sets no limit on the precision.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics.cache import TABLES, cached
from ..._numerics.spectral.models import Candidates, SpectralModel
from .cosines import cosine_bands
from .departures import departures
from .prior import LONG_SCALES, PRIOR, Family, model_name

# Normal densities with this SD, in cell widths, add up to a density that is flat within 1%.
_SD_IN_WIDTHS = 0.55


class Cells(NamedTuple):
    """The cells of the prior, stored group by group.

    A *group* is a set of cells that differ only in their filter or their departure.
    """

    centres: np.ndarray  # (cells, 2): α, and the factor's parameter if there is one
    means: np.ndarray  # (cells, bands): log λf at the centre
    # Given the log periodogram y, the scores are z = (y, 1) @ directions[1:], and the
    # parameters have the posterior mean centres + roots @ z and the covariance roots @ roots'.
    # The log likelihood is (y, 1) @ directions[0] + (z @ z - y @ precision @ y) / 2.
    directions: np.ndarray  # (3, bands + 1, cells)
    roots: np.ndarray  # (cells, 2, 2), lower triangular
    log_weights: np.ndarray  # the log prior, and the normal's log determinant
    covariance: np.ndarray  # which of ``precisions`` each cell has
    model: np.ndarray  # the index of each cell's model in ``CellTable.models``
    group_sizes: np.ndarray


class CellTable(NamedTuple):
    cells: Cells
    # The precision matrices of the log periodogram, with the level of log f integrated out. The
    # first is for a spectrum with no departure from its power law.
    precisions: np.ndarray
    onsets: np.ndarray  # for each precision matrix, the period above which the power law holds
    models: Candidates
    bounds: np.ndarray  # the bounds of the models' parameters
    names: np.ndarray  # the possible values of ``model_``
    name_of_group: np.ndarray
    group_starts: np.ndarray


def _cut(model: SpectralModel, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cells' centres and widths, as (α, parameter, 2), and their log prior."""
    edges = [factor.cell_edges(n) for factor in model.factors] + [np.zeros(2)]
    centres, widths = (
        np.stack(np.meshgrid(*map(part, edges[:2]), indexing="ij"), axis=2)
        for part in (lambda e: (e[1:] + e[:-1]) / 2, np.diff)
    )
    points, log_prior = centres.reshape(-1, 2), np.log(widths[..., 0])
    for column, factor in enumerate(model.factors):
        log_prior += factor.log_prior(points[:, [column]], points[:, 0]).reshape(
            log_prior.shape
        )
    return centres, widths, log_prior


def _grid(model: SpectralModel, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the result of ``_cut``, cached for all lengths that have the same bounds."""
    bounds = tuple(end for factor in model.factors for (end,) in factor.bounds(n))
    return TABLES.get((_cut, model, bounds), lambda: _cut(model, n))


def _linearised(
    models: Candidates, which: int, centres: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return log λf in each band, and its slopes in the two parameters as (cells, 2, bands)."""
    bands, chosen = cosine_bands(n), np.full(len(centres), which)
    spectra, slopes = models.spectra_with_slopes(chosen, centres, bands.frequencies)
    means = spectra @ bands.averaging
    return np.log(means), ((slopes * spectra) @ bands.averaging / means).swapaxes(0, 1)


def _precisions(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the precisions and half their log determinants, with a flat prior on the level."""
    inverses = np.linalg.inv(covariances)
    sums = inverses.sum(axis=2)
    totals = sums.sum(axis=1)
    precisions = inverses - sums[:, :, None] * sums[:, None] / totals[:, None, None]
    return precisions, -(np.linalg.slogdet(covariances)[1] + np.log(totals)) / 2


def _cells(
    models: Candidates, which: int, n: int, precisions: np.ndarray, log_weights: np.ndarray
) -> Cells:
    """Return the cells of one model, under each of some precisions that have these weights."""
    centres, widths, log_prior = _grid(models.models[which], n)
    n_groups, count = len(centres), len(precisions)
    centres, sds = centres.reshape(-1, 2), _SD_IN_WIDTHS * widths.reshape(-1, 2)
    means, slopes = _linearised(models, which, centres, n)
    means -= means.mean(axis=1, keepdims=True)
    # From here on, the axes are (cells, precisions, ...).
    columns = np.concatenate([means[:, None], slopes * sds[..., None]], axis=1)[:, None]
    weighted = columns @ precisions
    information = np.eye(2) + weighted[..., 1:, :] @ columns[..., 1:, :].swapaxes(2, 3)
    roots = np.linalg.cholesky(np.linalg.inv(information))
    weighted[..., 1:, :] = roots.swapaxes(2, 3) @ weighted[..., 1:, :]
    offsets = -np.einsum("cpkb,cb->cpk", weighted, means) * [0.5, 1, 1]
    weights = (
        log_prior.reshape(-1, 1) + log_weights + np.log(roots[..., 0, 0] * roots[..., 1, 1])
    )
    return Cells(
        centres=centres.repeat(count, 0),
        means=means.repeat(count, 0),
        directions=np.concatenate([weighted, offsets[..., None]], axis=3).reshape(
            weights.size, 3, -1
        ),
        roots=(sds[:, None, :, None] * roots).reshape(-1, 2, 2),
        log_weights=weights.ravel(),
        covariance=np.tile(np.arange(count), len(centres)),
        model=np.full(weights.size, which),
        group_sizes=np.full(n_groups, weights.size // n_groups),
    )


def build_table(n: int, prior: dict[str, Family]) -> CellTable:
    bands = cosine_bands(n)
    bends = departures(bands.log_centres, n)
    covariances = np.concatenate([0 * bends.covariances[:1], bends.covariances])
    precisions, log_weights = _precisions(covariances + np.diag(bands.variances))
    log_weights[1:] += np.log(bends.probabilities)
    models = Candidates([model for family in prior.values() for model in family.models])
    parts: list[Cells] = []
    names = []
    for family in prior.values():
        total = np.log(sum(np.exp(_grid(model, n)[2]).sum() for model in family.models))
        own = slice(1, None) if family.departs else slice(1)
        weights = log_weights[own] + np.log(family.probability) - total
        for model in family.models:
            part = _cells(models, len(parts), n, precisions[own], weights)
            parts.append(part._replace(covariance=part.covariance + family.departs))
            names += [
                LONG_SCALES if family.departs else model_name(model)
            ] * part.group_sizes.size
    cells = Cells(*map(np.concatenate, zip(*parts, strict=True)))
    cells = cells._replace(
        directions=np.ascontiguousarray(cells.directions.transpose(1, 2, 0)),
    )
    distinct, name_of_group = np.unique(names, return_inverse=True)
    return CellTable(
        cells=cells,
        precisions=precisions,
        onsets=np.r_[2, bends.onsets],
        models=models,
        bounds=models.bounds(n),
        names=distinct.astype("U24"),
        name_of_group=name_of_group,
        group_starts=cells.group_sizes.cumsum() - cells.group_sizes,
    )


@cached
def table_for(n: int) -> CellTable:
    return build_table(n, PRIOR)
