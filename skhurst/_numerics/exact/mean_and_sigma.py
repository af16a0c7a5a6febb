"""The joint posterior of H, the mean and σ of fGn, under flat priors on H, μ and log σ.

Given H, the mean has a Student's t distribution and σ² a scaled inverse χ² distribution, about
their generalised least-squares estimates. Both are mixed over the posterior of H, which is that
of ``BayesianHurst``.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, stdtr

from ..quantiles import central_interval
from ..windows import row_dot
from .marginal import ExactModel, marginal, roughness, terms_at_nodes, tier_of
from .posterior import on_cells


class Level(NamedTuple):
    """The posterior of the mean and σ in each cell of H.

    The arrays have shape (rows, cells of H), except ``dof``, which has one column.
    """

    weights: np.ndarray
    hursts: np.ndarray
    means: np.ndarray
    squares: np.ndarray  # the generalised sum of squares about ``means``
    sizes: np.ndarray  # the effective sample sizes for the mean
    dof: np.ndarray

    @property
    def hurst(self) -> np.ndarray:
        return row_dot(self.weights, self.hursts)

    @property
    def mean(self) -> np.ndarray:
        return row_dot(self.weights, self.means)

    # The posteriors of σ and of the effective size have long tails, so each is summarised by
    # its geometric mean.
    @property
    def sigma(self) -> np.ndarray:
        return np.exp(row_dot(self.weights, np.log(self.squares / self.dof)) / 2)

    @property
    def effective_size(self) -> np.ndarray:
        return np.exp(row_dot(self.weights, np.log(self.sizes)))

    def _mixed(self, given_hurst: np.ndarray) -> np.ndarray:
        return np.einsum("rkc,rc->rk", given_hurst, self.weights)

    def mean_interval(self, level: float) -> np.ndarray:
        errors = np.sqrt(self.squares / self.dof / self.sizes)[:, None]

        def cumulative(ends: np.ndarray) -> np.ndarray:
            scores = (ends[..., None] - self.means[:, None]) / errors
            return self._mixed(stdtr(self.dof[:, None], scores))

        error = self.sigma / np.sqrt(self.effective_size)
        return central_interval(cumulative, self.mean, error, level)

    def sigma_interval(self, level: float) -> np.ndarray:
        def cumulative(logs: np.ndarray) -> np.ndarray:
            ratios = self.squares[:, None] * np.exp(-2 * logs[..., None])
            return self._mixed(chdtrc(self.dof[:, None], ratios))

        error = self.dof[:, 0] ** -0.5
        return np.exp(central_interval(cumulative, np.log(self.sigma), error, level))

    def draw(self, rng: np.random.Generator, row: int, count: int) -> tuple[np.ndarray, ...]:
        """Return draws of one row's H and σ."""
        cells = rng.choice(self.weights.shape[1], count, p=self.weights[row])
        variances = self.squares[row, cells] / rng.chisquare(self.dof[row], count)
        return self.hursts[row, cells], np.sqrt(variances)


def level_of(noise: np.ndarray, missing: np.ndarray | None) -> Level:
    """Return the posterior for finite rows of one length; ``missing`` points are ignored."""
    n_rows, n = noise.shape
    model = ExactModel("fgn", differences=0, exposure=0.0, white_noise=False, tier=tier_of(n))
    (terms,) = terms_at_nodes(model, [(noise, missing)])
    count = np.full(n_rows, n) if missing is None else n - missing.sum(axis=1)
    squares, means, precision, _ = terms
    # The terms are scaled by ``roughness``. They are interpolated in these three forms, which
    # stay smooth as H nears 1.
    smooth = np.log(squares), means, np.log(precision / roughness(model, model.nodes))
    weights, hursts, (log_squares, means, log_sizes) = on_cells(
        marginal(model, terms, count, None).log_likelihood,
        np.array([model.on_grid(values) for values in smooth]),
    )
    squares = np.exp(log_squares) / roughness(model, hursts.ravel()).reshape(hursts.shape)
    return Level(weights, hursts, means, squares, np.exp(log_sizes), count[:, None] - 1.0)
