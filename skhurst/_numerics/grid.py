"""Minimise smooth functions of H from their values at fixed nodes.

Whatever depends on H but not on the data is tabulated once at ``NODES``. A row's
objective at the nodes is then a matrix product, and a polynomial through the nodes
nearest to the best one locates the minimum. The nodes are evenly spaced in logit(H), which
keeps the singularities of the likelihoods at H = 0 and H = 1 far away.

The seven nodes that such a polynomial passes through are called its stencil.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from .bounds import HIGHEST, LOWEST
from .windows import row_dot

_LOGITS, _SPACING = np.linspace(logit(LOWEST), logit(HIGHEST), 93, retstep=True)
NODES = expit(_LOGITS)

_STENCIL_HALF_WIDTH = 3
_OFFSETS = np.arange(-_STENCIL_HALF_WIDTH, _STENCIL_HALF_WIDTH + 1)
# The nodes of a stencil are numbered from 1, because powers of negative numbers are slow to
# compute. This is the number of the middle node.
_MIDDLE = _STENCIL_HALF_WIDTH + 1.0
_TO_POLYNOMIAL = np.linalg.inv(np.vander(_OFFSETS + _MIDDLE, increasing=True)).T
_DIFFERENTIATE = np.diag(np.arange(1.0, _OFFSETS.size), k=-1)
_TO_SLOPE = _TO_POLYNOMIAL @ _DIFFERENTIATE
_TO_CURVATURE = _TO_SLOPE @ _DIFFERENTIATE
_POWERS = np.arange(float(_OFFSETS.size))

# These tables give, for each node that may be the best, its stencil and the range within the
# stencil where the minimum can be.
_CENTRES = np.clip(
    np.arange(NODES.size), _STENCIL_HALF_WIDTH, NODES.size - 1 - _STENCIL_HALF_WIDTH
)
STENCILS = _CENTRES[:, None] + _OFFSETS
_RANGES = (
    np.clip(np.arange(NODES.size) + np.c_[[-1, 0, 1]], 0, NODES.size - 1) - _CENTRES
) + _MIDDLE
_ORIGINS = _LOGITS[_CENTRES] - _SPACING * _MIDDLE
_TO_DERIVATIVES = np.hstack([_TO_SLOPE, _TO_CURVATURE])
# The error starts below half the spacing of the nodes. Each Newton step squares it and divides
# it by about ten.
_NEWTON_STEPS = 3


def position_of(hurst: np.ndarray | float) -> np.ndarray:
    """Return the fractional index of H among the nodes."""
    return (logit(hurst) - _LOGITS[0]) / _SPACING


class Minimum(NamedTuple):
    """The H that minimises each row's objective, and what is needed to interpolate there."""

    hurst: np.ndarray
    stencil: np.ndarray
    powers: np.ndarray  # the powers of the minimum's position within the stencil

    def interpolate(
        self, table: np.ndarray, operator: np.ndarray = _TO_POLYNOMIAL
    ) -> np.ndarray:
        """Return a tabulated function (one for all rows, or one per row) at the minimum."""
        near = table[self.stencil] if table.ndim == 1 else _at_stencil(table, self.stencil)
        return row_dot(near, self.powers.dot(operator.T))

    def curvature(self, objective: np.ndarray) -> np.ndarray:
        """Return the objective's second derivative in H, at a minimum within bounds."""
        hurst_per_node = _SPACING * self.hurst * (1 - self.hurst)
        return self.interpolate(objective, _TO_CURVATURE) / hurst_per_node**2


def _at_stencil(table: np.ndarray, stencil: np.ndarray) -> np.ndarray:
    return table.take(stencil + np.arange(0, table.size, NODES.size)[:, None])


def minimise(objective: np.ndarray) -> Minimum:
    """Minimise each row of ``objective`` (rows, nodes) over H.

    Nodes outside the stencil of a row's best node may hold infinity.
    """
    best = objective.argmin(axis=1)
    stencil, (low, offset, high) = STENCILS.take(best, 0), _RANGES.take(best, 1)[..., None]
    near = _at_stencil(objective, stencil)
    derivatives = (near - near[:, :1]).dot(_TO_DERIVATIVES).reshape(-1, 2, _OFFSETS.size)
    for _ in range(_NEWTON_STEPS):
        found = derivatives @ (offset**_POWERS)[..., None]
        # Where the curve is not convex the step goes to the downhill end of the range.
        step = found[:, 0] / np.maximum(found[:, 1], 1e-100)
        offset = np.minimum(np.maximum(offset - step, low), high)
    hurst = expit(_ORIGINS.take(best) + _SPACING * offset[:, 0])
    return Minimum(hurst, stencil, offset**_POWERS)
