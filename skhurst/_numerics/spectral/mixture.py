"""What is believed of α: a mixture of normal curves, one for each reading of a series."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

_TAIL = 0.025
Z = float(ndtri(1 - _TAIL))
# Only so many curves are kept; the rest hold next to nothing.
_SIZE = 8
_HALVINGS = 7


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

    @classmethod
    def normal(cls, mean: np.ndarray, sd: np.ndarray) -> "Mixture":
        return cls.of(mean[:, None], sd[:, None], np.ones((mean.size, 1)))

    def mixed(self, other: "Mixture", share: np.ndarray) -> "Mixture":
        """Give the ``other`` mixture this share of each row."""
        weights = self.weights * (1 - share[:, None]), other.weights * share[:, None]
        return self.of(
            np.hstack([self.means, other.means]),
            np.hstack([self.sds, other.sds]),
            np.hstack(weights),
        )

    def above(self, alpha: np.ndarray | float) -> np.ndarray:
        """Return the probability that α exceeds a value, or one for each row."""
        return np.sum(
            self.weights * ndtr((self.means - np.reshape(alpha, (-1, 1))) / self.sds), 1
        )

    def mean_near(self, alpha: np.ndarray, reach: float) -> np.ndarray:
        """Return the mean of the curves around each value, which fade out at ``reach``."""
        offsets = self.means - alpha[:, None]
        weights = self.weights * np.maximum(1 - (offsets / reach) ** 4, 0)
        return alpha + np.sum(weights * offsets, axis=1) / (weights.sum(axis=1) + _TAIL)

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
