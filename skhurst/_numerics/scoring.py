"""Whittle's likelihood for spectra with several parameters, by Fisher scoring."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from .bands import BAND_NODES, Bands
from .cache import cached
from .spectral_models import Model
from .whittle import fit_plain, profile_cost

_DERIVATIVE_STEP = 1e-5
_MAX_ITERATIONS = 100
_LEAP_DAMPING = 10.0


class Ordinates(NamedTuple):
    """Periodograms as weights on frequencies, each of which stands for ``counts``."""

    weights: np.ndarray
    frequencies: np.ndarray
    counts: np.ndarray


class Fit(NamedTuple):
    parameters: np.ndarray
    stderr: np.ndarray  # of H
    cost: np.ndarray  # the negative log-likelihood, up to a constant


# Given parameters and the rows that they belong to: the spectra, of shape (rows,
# frequencies), and the slopes of their logarithms, of shape (parameters, rows, frequencies).
Spectra = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def _score(
    spectra: np.ndarray, slopes: np.ndarray, weights: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the cost, its gradient and Fisher's information, the scale profiled out."""
    size = counts.sum(axis=-1)
    ratio = weights / spectra
    total = ratio.sum(axis=1)
    cost = size * np.log(total / size) + np.einsum("...f,...f", np.log(spectra), counts)
    slopes -= (np.einsum("...f,...f", slopes, counts) / size)[..., None]
    gradient = np.einsum("prf,rf->rp", slopes, ratio) * (-size / total)[:, None]
    return cost, gradient, np.einsum("prf,qrf->rpq", slopes * counts, slopes)


def _solve(information: np.ndarray, right: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """Solve with ``ridge`` added to the diagonal, and a little more: terms can cancel."""
    diagonal = np.einsum("rpp->rp", information)
    ridge = ridge + 1e-9 * np.abs(diagonal) + 1e-9
    if right.shape[1] == 2:  # the commonest size, where LAPACK's overhead dominates
        padded, cross = diagonal + ridge, information[:, 0, 1:]
        determinant = padded[:, :1] * padded[:, 1:] - cross**2
        return (padded[:, ::-1] * right - cross * right[:, ::-1]) / determinant
    matrix = information + ridge[..., None] * np.eye(right.shape[1])
    return np.linalg.solve(np.nan_to_num(matrix), right[..., None])[..., 0]


def descend(
    spectra: Spectra,
    start: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    weights: np.ndarray,
    counts: np.ndarray,
    tolerance: float,
    to_beat: np.ndarray | float = np.inf,
    leap: bool = False,
) -> Fit:
    """Improve each row until it has converged, or plainly cannot reach ``to_beat``.

    The bounds and the counts are either shared by all rows or given for each. With
    ``leap``, one more step is taken on trust, which makes up for a loose ``tolerance``.
    """
    low, high = (np.broadcast_to(bound, start.shape) for bound in bounds)

    def score(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        own_counts = counts if counts.ndim == 1 else counts[rows]
        return _score(*spectra(parameters, rows), weights[rows], own_counts)

    parameters, rows = np.minimum(np.maximum(start, low), high), np.arange(len(start))
    cost, gradient, information = score(parameters, rows)
    damping = np.full(rows.size, 0.1)
    for _ in range(_MAX_ITERATIONS):
        here, slope, floor, ceiling = parameters[rows], gradient[rows], low[rows], high[rows]
        pinned = np.where(slope > 0, here <= floor, here >= ceiling)
        step = _solve(information[rows], -slope, damping[rows, None] + 1e30 * pinned)
        promise = -np.add.reduce(step * slope, 1)  # twice the gain, were the cost quadratic
        promising = promise > np.maximum((cost - to_beat)[rows] / 2, tolerance)
        rows, trial = (
            rows[promising],
            np.minimum(np.maximum(here + step, floor), ceiling)[promising],
        )
        if not rows.size:
            break
        scores = score(trial, rows)
        better = scores[0] < cost[rows]
        for state, new in zip(
            (parameters, cost, gradient, information), (trial, *scores), strict=True
        ):
            state[rows[better]] = new[better]
        damping[rows] = np.where(better, damping[rows] / 3, damping[rows] * 10 + 1)
    if leap:
        pinned = np.where(gradient > 0, parameters <= low, parameters >= high)
        step = _solve(information, -gradient, damping[:, None] + _LEAP_DAMPING + 1e30 * pinned)
        # The step is cut short as a whole at a bound, so that it stays downhill.
        room = np.where(step > 0, high, low) - parameters
        share = np.fmin.reduce(np.where(pinned, 1, np.abs(room / step)), axis=1, initial=1)
        parameters = np.clip(parameters + share[:, None] * step, low, high)
        cost += np.sum(step * gradient, axis=1) * share * (1 - share / 2)
    first = np.zeros_like(parameters)
    first[:, 0] = 1
    variance = _solve(information, first, np.zeros(1))[:, 0]
    return Fit(parameters, np.sqrt(variance), cost)


def _by_differences(model: Model, frequencies: np.ndarray) -> Spectra:
    def spectra(parameters: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        n_rows, n_parameters = parameters.shape
        shifts = _DERIVATIVE_STEP * np.eye(n_parameters + 1, n_parameters, k=-1)
        shifted = (shifts[:, None] + parameters).reshape(-1, n_parameters)
        found = model.spectrum(shifted, frequencies).reshape(len(shifts), n_rows, -1)
        return found[0], np.log(found[1:] / found[0]) / _DERIVATIVE_STEP

    return spectra


@cached
def _starts(model: Model) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a coarse grid over H, φ₁ and the noise, with 1/f and log f on it."""
    axes = [np.linspace(0.02, 0.98, 17)] + [np.zeros(1)] * model.n_extra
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
    to_beat: np.ndarray | None = None,
    ordinates: Ordinates | None = None,
) -> Fit:
    """Fit a model to condensed periodograms, or from there to the full ``ordinates``.

    Rows that plainly cannot reach the cost ``to_beat`` are left with a rough fit.
    """
    if not model.n_extra:
        hurst, stderr, cost = fit_plain(weights, bands, model.family)
        return Fit(hurst[:, None], stderr, cost)
    grid, inverse, log = _starts(model)
    costs = profile_cost(weights, bands, inverse, log)
    best = costs.argmin(axis=1)
    fit = Fit(grid[best], np.full(best.size, np.nan), costs[np.arange(best.size), best])
    data = ordinates or Ordinates(weights, bands.frequencies, bands.counts)
    spectra, bounds = _by_differences(model, data.frequencies), model.bounds()
    if to_beat is None:
        return descend(spectra, fit.parameters, bounds, data.weights, data.counts, 1e-8)
    # What descending can gain on the grid's best point grows with the length.
    rows = np.flatnonzero(fit.cost - 1 - bands.size / 100 < to_beat)
    if rows.size:
        start, hopeful = fit.parameters[rows], data.weights[rows]
        found = descend(spectra, start, bounds, hopeful, data.counts, 1e-4, to_beat[rows])
        for field, values in zip(fit, found, strict=True):
            field[rows] = values
    return fit
