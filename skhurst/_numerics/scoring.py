"""Whittle's likelihood for spectra with several parameters, by Fisher scoring."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_MAX_ITERATIONS = 100
# Up to here a plain loop beats a matrix product for each row.
_FEW_PARAMETERS = 3
_LEAP_DAMPING = 10.0
_COFACTOR_SIGNS = np.array([[1, -1], [-1, 1]])


class Fit(NamedTuple):
    parameters: np.ndarray
    covariance: np.ndarray  # the inverse of Fisher's information
    cost: np.ndarray  # the negative log-likelihood, up to a constant
    spectra: np.ndarray  # on the scale of the data

    @property
    def stderr(self) -> np.ndarray:
        """That of the first parameter."""
        return np.sqrt(self.covariance[:, 0, 0])


# Given parameters and the rows that they belong to: the spectra, of shape (rows,
# frequencies), and the slopes of their logarithms, of shape (parameters, rows, frequencies).
Spectra = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def _score(
    spectra: np.ndarray, slopes: np.ndarray, weights: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the cost, its gradient, Fisher's information, and the spectra at their scale."""
    size = counts.sum(axis=-1)
    ratio = weights / spectra
    total = ratio.sum(axis=1)
    cost = size * np.log(total / size) + np.einsum("...f,...f", np.log(spectra), counts)
    slopes -= (np.einsum("...f,...f", slopes, counts) / size)[..., None]
    gradient = np.einsum("prf,rf->rp", slopes, ratio) * (-size / total)[:, None]
    if len(slopes) > _FEW_PARAMETERS:
        information = (slopes * counts).transpose(1, 0, 2) @ slopes.transpose(1, 2, 0)
    else:
        information = np.einsum("prf,qrf->rpq", slopes * counts, slopes)
    return cost, gradient, information, spectra * (total / size)[:, None]


def _ridged(information: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """Add ``ridge`` to the diagonal, and a little more, as factors can cancel."""
    matrix = np.where(np.isfinite(information), information, np.eye(information.shape[1]))
    diagonal = np.einsum("rpp->rp", matrix)
    diagonal += ridge + 1e-9 * np.abs(diagonal) + 1e-9
    return matrix


def _inverse(information: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    if (matrix := _ridged(information, ridge)).shape[1] != 2:
        return np.linalg.inv(matrix)
    # At the commonest size, LAPACK's overhead would dominate.
    determinant = matrix[:, 0, 0] * matrix[:, 1, 1] - matrix[:, 0, 1] ** 2
    return matrix[:, ::-1, ::-1] * (_COFACTOR_SIGNS / determinant[:, None, None])


def _solve(information: np.ndarray, right: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    if information.shape[1] == 2:
        return np.einsum("rpq,rq->rp", _inverse(information, ridge), right)
    return np.linalg.solve(_ridged(information, ridge), right[..., None])[..., 0]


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
    cost, gradient, information, fitted = score(parameters, rows)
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
            (parameters, cost, gradient, information, fitted), (trial, *scores), strict=True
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
    return Fit(parameters, _inverse(information, np.zeros(1)), cost, fitted)
