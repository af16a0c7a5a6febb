"""Whittle's likelihood for spectra with several parameters, by Fisher scoring."""

from itertools import product
from typing import NamedTuple

import numpy as np

from .bands import BAND_NODES, Bands
from .cache import cached
from .grid import LOWEST
from .spectral_models import Model
from .whittle import fit_plain, profile_cost

_DERIVATIVE_STEP = 1e-5
_MAX_ITERATIONS = 100


class Ordinates(NamedTuple):
    """Periodograms as weights on frequencies, each of which stands for ``counts``."""

    weights: np.ndarray
    frequencies: np.ndarray
    counts: np.ndarray


class Fit(NamedTuple):
    parameters: np.ndarray
    stderr: np.ndarray  # of H
    cost: np.ndarray  # the negative log-likelihood, up to a constant


def _score(
    model: Model, parameters: np.ndarray, data: Ordinates, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cost, its gradient and Fisher's information, the scale profiled out."""
    n_rows, n_parameters = parameters.shape
    size = data.counts.sum()
    shifts = _DERIVATIVE_STEP * np.eye(n_parameters + 1, n_parameters, k=-1)
    shifted = (shifts[:, None] + parameters).reshape(-1, n_parameters)
    spectra = model.spectrum(shifted, data.frequencies).reshape(len(shifts), n_rows, -1)
    ratio = data.weights[rows] / spectra[0]
    total = ratio.sum(axis=1)
    logs = np.log(spectra, out=spectra)
    cost = size * np.log(total / size) + logs[0] @ data.counts
    slopes = logs[1:] - logs[0]
    slopes -= (slopes @ data.counts / size)[..., None]
    gradient = np.einsum("prf,rf->rp", slopes, ratio) * (-size / total[:, None])
    information = np.einsum("prf,qrf->rpq", slopes * data.counts, slopes)
    return cost, gradient / _DERIVATIVE_STEP, information / _DERIVATIVE_STEP**2


def _solve(information: np.ndarray, right: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """Solve with ``ridge`` added to the diagonal, and a little more: terms can cancel."""
    diagonal = np.einsum("rpp->rp", information)
    ridge = ridge + 1e-9 * np.abs(diagonal) + 1e-9
    matrix = information + ridge[..., None] * np.eye(right.shape[1])
    return np.linalg.solve(np.nan_to_num(matrix), right[..., None])[..., 0]


def _descend(
    model: Model,
    start: np.ndarray,
    data: Ordinates,
    lowest: float,
    to_beat: np.ndarray | None,
) -> Fit:
    """Improve each row until it has converged, or plainly cannot reach ``to_beat``."""
    low, high = model.bounds(lowest)
    parameters = np.clip(start, low, high)
    rows = np.arange(len(parameters))
    cost, gradient, information = _score(model, parameters, data, rows)
    damping = np.full(rows.size, 0.1)
    for _ in range(_MAX_ITERATIONS):
        here, slope = parameters[rows], gradient[rows]
        pinned = np.where(slope > 0, here <= low, here >= high)
        step = _solve(information[rows], -slope, damping[rows, None] + 1e30 * pinned)
        promise = -np.sum(step * slope, axis=1)  # twice the gain, were the cost quadratic
        if to_beat is None:
            promising = promise > 1e-8
        else:
            promising = promise > np.maximum((cost - to_beat)[rows] / 2, 1e-4)
        rows, trial = rows[promising], np.clip(here + step, low, high)[promising]
        if not rows.size:
            break
        scores = _score(model, trial, data, rows)
        better = scores[0] < cost[rows]
        for state, new in zip(
            (parameters, cost, gradient, information), (trial, *scores), strict=True
        ):
            state[rows[better]] = new[better]
        damping[rows] = np.where(better, damping[rows] / 3, damping[rows] * 10 + 1)
    first = np.zeros_like(parameters)
    first[:, 0] = 1
    variance = _solve(information, first, np.zeros(1))[:, 0]
    return Fit(parameters, np.sqrt(variance), cost)


@cached
def _starts(model: Model, lowest: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a coarse grid over H, φ₁ and the noise, with 1/f and log f on it."""
    axes = [np.linspace(max(lowest, 0.02), 0.98, 17)] + [np.zeros(1)] * model.n_extra
    if model.ar_order:
        axes[1] = np.linspace(-0.9, 0.9, 19)
    if model.white_noise:
        axes[-1] = np.r_[0, np.geomspace(0.1, 12, 18)]
    grid = np.array(list(product(*axes)))
    spectra = model.spectrum(grid, BAND_NODES).T.copy()
    return grid, 1 / spectra, np.log(spectra)


def fit_model(
    model: Model,
    weights: np.ndarray,
    bands: Bands,
    lowest: float = LOWEST,
    to_beat: np.ndarray | None = None,
    ordinates: Ordinates | None = None,
) -> Fit:
    """Fit a model to condensed periodograms, or from there to the full ``ordinates``.

    Rows that plainly cannot reach the cost ``to_beat`` are left with a rough fit.
    """
    if not model.n_extra:
        hurst, stderr, cost = fit_plain(weights, bands, model.family, lowest)
        return Fit(hurst[:, None], stderr, cost)
    grid, inverse, log = _starts(model, lowest)
    costs = profile_cost(weights, bands, inverse, log)
    best = costs.argmin(axis=1)
    fit = Fit(grid[best], np.full(best.size, np.nan), costs[np.arange(best.size), best])
    data = ordinates or Ordinates(weights, bands.frequencies, bands.counts)
    if to_beat is None:
        return _descend(model, fit.parameters, data, lowest, None)
    # What descending can gain on the grid's best point grows with the length.
    rows = np.flatnonzero(fit.cost - 1 - bands.size / 100 < to_beat)
    if rows.size:
        hopeful = data._replace(weights=data.weights[rows])
        found = _descend(model, fit.parameters[rows], hopeful, lowest, to_beat[rows])
        for field, values in zip(fit, found, strict=True):
            field[rows] = values
    return fit
