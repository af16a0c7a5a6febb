"""Minimise smooth functions of H from their values at fixed nodes.

Whatever depends on H but not on the data is tabulated once at ``NODES``. A row's
objective at the nodes is then a matrix product, and a polynomial through the nodes
nearest to the best one locates the minimum. The nodes are even in logit(H), which
keeps the singularities of the likelihoods at H = 0 and H = 1 far away.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

LOWEST, HIGHEST = 0.001, 0.999
_LOGITS, _SPACING = np.linspace(logit(LOWEST), logit(HIGHEST), 93, retstep=True)
NODES = expit(_LOGITS)

_REACH = 3
_OFFSETS = np.arange(-_REACH, _REACH + 1)
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_OFFSETS, increasing=True)).T
_DIFFERENTIATE = np.diag(np.arange(1.0, _OFFSETS.size), k=-1)
_TO_SLOPE = _TO_POLYNOMIAL @ _DIFFERENTIATE
_TO_CURVATURE = _TO_SLOPE @ _DIFFERENTIATE
_NEWTON_STEPS = 4


def position_of(hurst: np.ndarray | float) -> np.ndarray:
    """Return the fractional index of H among the nodes."""
    return (logit(hurst) - _LOGITS[0]) / _SPACING


def stencil_around(nodes: np.ndarray) -> np.ndarray:
    """Return, for each node, the nodes that interpolate near it."""
    return np.clip(nodes, _REACH, NODES.size - 1 - _REACH)[:, None] + _OFFSETS


def _evaluate(coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Evaluate one polynomial per column by Horner's rule, constant term first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * points + coefficient
    return total


class Minimum(NamedTuple):
    """Where each row's objective is least: ``offset`` nodes from its stencil's centre."""

    stencil: np.ndarray
    offset: np.ndarray

    @property
    def hurst(self) -> np.ndarray:
        return expit(_LOGITS[self.stencil[:, _REACH]] + _SPACING * self.offset)

    def interpolate(
        self, table: np.ndarray, operator: np.ndarray = _TO_POLYNOMIAL
    ) -> np.ndarray:
        """Return a tabulated function (one for all rows, or one per row) at the minimum."""
        if table.ndim == 1:
            near = table[self.stencil]
        else:
            near = np.take_along_axis(table, self.stencil, axis=1)
        return _evaluate(operator.T @ near.T, self.offset)

    def curvature(self, objective: np.ndarray) -> np.ndarray:
        """Return the objective's second derivative in H, at a minimum within bounds."""
        hurst = self.hurst
        hurst_per_node = _SPACING * hurst * (1 - hurst)
        return self.interpolate(objective, _TO_CURVATURE) / hurst_per_node**2


def minimise(objective: np.ndarray, lowest: float = LOWEST) -> Minimum:
    """Minimise each row of ``objective`` (rows, nodes) over H of at least ``lowest``.

    Nodes outside the stencil of a row's best node may hold infinity.
    """
    floor = max(float(position_of(lowest)), 0.0)
    first = round(floor)
    best = first + objective[:, first:].argmin(axis=1)
    stencil = stencil_around(best)
    centre = stencil[:, _REACH]
    near = np.take_along_axis(objective, stencil, axis=1).T
    near = near - near[_REACH]
    derivatives = np.stack([_TO_SLOPE.T @ near, _TO_CURVATURE.T @ near], axis=1)[:-1]
    low = np.maximum(best - 1, floor) - centre
    high = np.minimum(best + 1, NODES.size - 1) - centre
    offset = best - centre
    for _ in range(_NEWTON_STEPS):
        slope, curvature = _evaluate(derivatives, offset)
        # Where the curve is not convex this steps all the way downhill.
        step = slope / np.maximum(curvature, 1e-100)
        offset = np.minimum(np.maximum(offset - step, low), high)
    return Minimum(stencil, offset)
