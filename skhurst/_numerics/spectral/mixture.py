"""The posterior of an exponent, as a mixture of normal curves."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..intervals import Z
from ..windows import row_dot

_TAIL = 0.025
# ``Mixture.of`` keeps only so many curves; the rest hold next to nothing.
_SIZE = 8
_HALVINGS = 7
# Quantiles are sought within sinh(8), some 1,500, SDs of the heaviest curve.
_REACH, _QUANTILE_HALVINGS = 8.0, 7
_TINY = 1e-30


class Mixture(NamedTuple):
    """Arrays of shape (rows, curves)."""

    means: np.ndarray
    sds: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, means: np.ndarray, sds: np.ndarray, weights: np.ndarray) -> "Mixture":
        """Return the heaviest of any number of curves, with weights that sum to 1."""
        rows, count = np.arange(len(means))[:, None], means.shape[1]
        order = np.argsort(-weights, axis=1, kind="stable")[:, np.arange(_SIZE) % count]
        kept = weights[rows, order] * (np.arange(_SIZE) < count)
        return cls(means[rows, order], sds[rows, order], kept / kept.sum(axis=1, keepdims=True))

    def mixed(self, other: "Mixture", share: np.ndarray) -> "Mixture":
        """Give the ``other`` mixture this share of each row."""
        weights = self.weights * (1 - share[:, None]), other.weights * share[:, None]
        return Mixture(
            np.hstack([self.means, other.means]),
            np.hstack([self.sds, other.sds]),
            np.hstack(weights),
        )

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the SD of each row, whatever the sum of its weights."""
        total = self.weights.sum(axis=1)
        mean = row_dot(self.weights, self.means) / total
        squares = self.sds**2 + (self.means - mean[:, None]) ** 2
        return mean, np.sqrt(row_dot(self.weights, squares) / total)

    def reduced(self, size: int) -> "Mixture":
        """Return ``size`` curves: the heaviest, and one with the moments of all the others."""
        heaviest = np.argpartition(-self.weights, size - 1, axis=1)[:, :size]
        kept, rest = (np.arange(len(heaviest))[:, None], heaviest), self.weights + _TINY
        means, sds, weights = (field[kept] for field in self)
        rest[kept[0], heaviest[:, :-1]] = 0
        means[:, -1], sds[:, -1] = self._replace(weights=rest).moments()
        weights[:, -1] = rest.sum(axis=1)
        return Mixture(means, sds, weights)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Return quantiles as (rows, levels), by bisection on the scale of arsinh.

        Its unit is the SD of the heaviest curve, as it may be far narrower than the others.
        """
        heaviest = np.arange(len(self.means)), self.weights.argmax(axis=1)
        centre, unit = self.means[heaviest][:, None], self.sds[heaviest][:, None]
        offsets, slopes = (
            ((centre - self.means) / self.sds)[:, None],
            (unit / self.sds)[:, None],
        )
        low, step = np.full((len(centre), levels.size), -_REACH), 2 * _REACH
        below_low, below_high = np.zeros(low.shape), np.ones(low.shape)
        for _ in range(_QUANTILE_HALVINGS):
            step /= 2
            scores = offsets + np.sinh(low + step)[..., None] * slopes
            below = (ndtr(scores, out=scores) @ self.weights[..., None])[..., 0]
            higher = below < levels
            low += step * higher
            below_low = np.where(higher, below, below_low)
            below_high = np.where(higher, below_high, below)
        share = (levels - below_low) / (below_high - below_low)
        return centre + unit * np.sinh(low + step * share)

    def above(self, alpha: np.ndarray | float) -> np.ndarray:
        """Return the probability that α exceeds a value, or one for each row."""
        return np.sum(
            self.weights * ndtr((self.means - np.reshape(alpha, (-1, 1))) / self.sds), 1
        )

    def interval(self, alpha: np.ndarray, stderr: np.ndarray) -> np.ndarray:
        """Return an estimate's own 95% interval, widened until it holds 95% of the mixture."""
        sides, near = np.array([-1, 1]), np.repeat(Z * stderr[:, None], 2, axis=1)
        # Distances from the estimate, as (rows, sides, curves).
        centres = sides[:, None] * (self.means - alpha[:, None])[:, None]
        sds, weights = self.sds[:, None], self.weights[:, None]
        reach = np.where(weights > _TAIL / 20, centres + 3 * sds, 0).max(axis=2)
        step = np.maximum(reach - near, 0)

        def beyond(distance: np.ndarray) -> np.ndarray:
            return np.add.reduce(ndtr((centres - distance[..., None]) / sds) * weights, 2)

        # Each tail may hold what the other leaves unused.
        inner = beyond(near)
        allowed, outer = 2 * _TAIL - np.minimum(inner, _TAIL)[:, ::-1], beyond(near + step)
        for _ in range(_HALVINGS):
            step /= 2
            further = (middle := beyond(near + step)) > allowed
            near += step * further
            inner, outer = np.where(further, middle, inner), np.where(further, outer, middle)
        # Over what is left of the step, the tail falls about exponentially.
        share = np.log(inner / allowed) / np.log(inner / outer)
        near += step * np.fmin(share, 1).clip(0) * (inner > allowed)
        return alpha[:, None] + sides * near
