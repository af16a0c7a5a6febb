"""Whittle's likelihood for spectra with several parameters, by Fisher scoring."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..windows import row_dot

_MAX_ITERATIONS = 100
# Up to this many parameters, dot products are faster than a matrix product for each row.
_FEW_PARAMETERS = 3
# The extra damping of the last, unchecked step that ``descend`` takes with ``leap``.
_LEAP_DAMPING = 10.0
_COFACTOR_SIGNS = np.array([[1.0, -1], [-1, 1]])


class Fit(NamedTuple):
    parameters: np.ndarray
    covariance: np.ndarray  # the inverse of Fisher's information
    cost: np.ndarray  # the negative log-likelihood, up to a constant
    spectra: np.ndarray  # on the scale of the data

    @property
    def stderr(self) -> np.ndarray:
        """The standard error of the first parameter."""
        return np.sqrt(self.covariance[:, 0, 0])


# Such a function takes parameters and the indices of their rows. It returns the spectra, of
# shape (rows, frequencies), and the derivatives of their logarithms, of shape (parameters,
# rows, frequencies).
Spectra = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def _score(
    spectra: np.ndarray, slopes: np.ndarray, weights: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Return the cost, its gradient, the Fisher information and the spectra, scaled to fit."""
    size = counts.sum(axis=-1)
    ratio = weights / spectra
    scale = ratio.sum(axis=1) / size
    cost = size * np.log(scale) + row_dot(np.log(spectra), counts)
    slopes -= (row_dot(slopes, counts) / size)[..., None]
    gradient = (row_dot(slopes, ratio) / -scale).T
    if len(slopes) > _FEW_PARAMETERS:
        information = (slopes * counts).transpose(1, 0, 2) @ slopes.transpose(1, 2, 0)
    else:
        information = row_dot((slopes * counts)[:, None], slopes).T
    return cost, gradient, information, spectra * scale[:, None]


_identity = cache(np.eye)


def _ridged(information: np.ndarray, ridge: np.ndarray | float) -> np.ndarray:
    """Add ``ridge`` to the diagonal.

    A little more is added, because the matrix is singular where factors cancel.
    """
    identity = _identity(information.shape[1])
    matrix = np.where(np.isfinite(information), information, identity)
    return matrix + identity * (ridge + 1e-9 * (np.abs(matrix.diagonal(0, 1, 2)) + 1))[:, None]


def _inverse(information: np.ndarray, ridge: np.ndarray | float) -> np.ndarray:
    if (matrix := _ridged(information, ridge)).shape[1] != 2:
        return np.linalg.inv(matrix)
    # Most matrices are 2 × 2, and for those LAPACK's overhead would dominate the time.
    determinant = matrix[:, 0, 0] * matrix[:, 1, 1] - matrix[:, 0, 1] ** 2
    return matrix[:, ::-1, ::-1] * (_COFACTOR_SIGNS / determinant[:, None, None])


def _solve(information: np.ndarray, right: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    if information.shape[1] == 2:
        return row_dot(_inverse(information, ridge), right[:, None])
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
    """Lower each row's cost until it converges, or clearly cannot fall to ``to_beat``.

    The bounds and the counts are either shared by all rows or given for each. With ``leap``,
    one more step is taken without evaluating its cost, which makes up for a loose
    ``tolerance``.
    """
    low, high = (np.zeros(start.shape) + bound for bound in bounds)

    def score(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        own_counts = counts if counts.ndim == 1 else counts[rows]
        return _score(*spectra(parameters, rows), weights[rows], own_counts)

    parameters, rows = np.minimum(np.maximum(start, low), high), np.arange(len(start))
    cost, gradient, information, fitted = score(parameters, rows)
    damping = np.full(rows.size, 0.1)
    for _ in range(_MAX_ITERATIONS):
        here, slope, floor, ceiling = (
            a.take(rows, 0) for a in (parameters, gradient, low, high)
        )
        at_bound = np.where(slope > 0, here <= floor, here >= ceiling)
        step = _solve(information[rows], -slope, damping[rows, None] + 1e30 * at_bound)
        # This is twice the fall in cost that a quadratic approximation predicts.
        expected_drop = -row_dot(step, slope)
        promising = expected_drop > np.maximum((cost - to_beat)[rows] / 2, tolerance)
        if not (rows := rows[promising]).size:
            break
        trial = np.minimum(np.maximum(here + step, floor), ceiling)[promising]
        scores = score(trial, rows)
        better = (scores[0] < cost[rows]).nonzero()[0]
        moved, old_damping = rows[better], damping[rows]
        for state, new in zip(
            (parameters, cost, gradient, information, fitted), (trial, *scores), strict=True
        ):
            state[moved] = new.take(better, 0)
        damping[rows] = old_damping * 10 + 1
        damping[moved] = old_damping[better] / 3
    if leap:
        at_bound = np.where(gradient > 0, parameters <= low, parameters >= high)
        step = _solve(
            information, -gradient, damping[:, None] + _LEAP_DAMPING + 1e30 * at_bound
        )
        # At a bound the whole step is shortened, not just one parameter's, so that it still
        # points downhill.
        room = np.where(step > 0, high, low) - parameters
        share = np.fmin.reduce(np.where(at_bound, 1, np.abs(room / step)), axis=1, initial=1)
        parameters = np.minimum(np.maximum(parameters + share[:, None] * step, low), high)
        cost += row_dot(step, gradient) * share * (1 - share / 2)
    return Fit(parameters, _inverse(information, 0.0), cost, fitted)
