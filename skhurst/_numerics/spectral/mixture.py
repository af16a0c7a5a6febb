"""The posterior of an exponent, as a mixture of normal distributions."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..intervals import Z
from ..windows import row_dot

# The probability in each tail of a 95% interval.
_TAIL = 0.025
# ``Mixture.of`` keeps only this many components; the others have negligible weight.
_MAX_COMPONENTS = 8
_INTERVAL_HALVINGS = 7
# Quantiles are sought within sinh(8), or about 1,500, SDs of the component with most weight.
_SEARCH_LIMIT = 8.0
_QUANTILE_HALVINGS = 7
_TINY = 1e-30


class Mixture(NamedTuple):
    """A normal mixture for each row, as arrays of shape (rows, components)."""

    means: np.ndarray
    sds: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, means: np.ndarray, sds: np.ndarray, weights: np.ndarray) -> "Mixture":
        """Keep the components with the largest weights, and rescale those to sum to 1."""
        rows, count = np.arange(len(means))[:, None], means.shape[1]
        order = np.argsort(-weights, axis=1, kind="stable")[
            :, np.arange(_MAX_COMPONENTS) % count
        ]
        kept = weights[rows, order] * (np.arange(_MAX_COMPONENTS) < count)
        return cls(means[rows, order], sds[rows, order], kept / kept.sum(axis=1, keepdims=True))

    def mixed(self, other: "Mixture", share: np.ndarray) -> "Mixture":
        """Mix with ``other``, which gets the weight ``share`` in each row."""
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
        """Reduce the mixture to ``size`` components.

        Those with the largest weights are kept. The last component replaces all the others, and
        has their mean and variance.
        """
        heaviest = np.argpartition(-self.weights, size - 1, axis=1)[:, :size]
        kept, rest = (np.arange(len(heaviest))[:, None], heaviest), self.weights + _TINY
        means, sds, weights = (field[kept] for field in self)
        rest[kept[0], heaviest[:, :-1]] = 0
        means[:, -1], sds[:, -1] = self._replace(weights=rest).moments()
        weights[:, -1] = rest.sum(axis=1)
        return Mixture(means, sds, weights)

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """Return quantiles as (rows, levels), by bisection on the scale of arsinh.

        The unit of that scale is the SD of the component with the largest weight, because that
        component may be far narrower than the others.
        """
        heaviest = np.arange(len(self.means)), self.weights.argmax(axis=1)
        centre, unit = self.means[heaviest][:, None], self.sds[heaviest][:, None]
        offsets, slopes = (
            ((centre - self.means) / self.sds)[:, None],
            (unit / self.sds)[:, None],
        )
        low, step = np.full((len(centre), levels.size), -_SEARCH_LIMIT), 2 * _SEARCH_LIMIT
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
        """Return the probability that α exceeds ``alpha``, a number or one value per row."""
        return np.sum(
            self.weights * ndtr((self.means - np.reshape(alpha, (-1, 1))) / self.sds), 1
        )

    def interval(self, alpha: np.ndarray, stderr: np.ndarray) -> np.ndarray:
        """Return an estimate's own 95% interval, widened until it holds 95% of the mixture."""
        sides, near = np.array([-1, 1]), np.repeat(Z * stderr[:, None], 2, axis=1)
        # Distances from the estimate, as (rows, sides, components).
        centres = sides[:, None] * (self.means - alpha[:, None])[:, None]
        sds, weights = self.sds[:, None], self.weights[:, None]
        reach = np.where(weights > _TAIL / 20, centres + 3 * sds, 0).max(axis=2)
        step = np.maximum(reach - near, 0)

        def beyond(distance: np.ndarray) -> np.ndarray:
            return np.add.reduce(ndtr((centres - distance[..., None]) / sds) * weights, 2)

        # If one tail holds less than 2.5%, the other may hold the rest of the 5%.
        inner = beyond(near)
        allowed, outer = 2 * _TAIL - np.minimum(inner, _TAIL)[:, ::-1], beyond(near + step)
        for _ in range(_INTERVAL_HALVINGS):
            step /= 2
            further = (middle := beyond(near + step)) > allowed
            near += step * further
            inner, outer = np.where(further, middle, inner), np.where(further, outer, middle)
        # Within the last step of the bisection, the tail probability falls about exponentially.
        share = np.log(inner / allowed) / np.log(inner / outer)
        near += step * np.fmin(share, 1).clip(0) * (inner > allowed)
        return alpha[:, None] + sides * near
