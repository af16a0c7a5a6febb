"""The posterior of a slope under the noise models of ``prior.py``, given other regressors.

The restricted likelihood is evaluated on a grid of those models, whose points are called cells.
In each cell the slope follows Student's t, so over the grid it follows a mixture of t
distributions. Series with the same design share the work.
"""

from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import softmax, stdtr

from ..._numerics.passes import passes
from ..._numerics.quantiles import central_interval
from ..._numerics.records import joined
from ..._numerics.windows import row_dot
from .cosine_noise import Laws, laws_for
from .gaps import filled
from .prior import WHITE_NOISE_VARIANCES, families, is_noisy_walk, roughness_odds

# The components of the mixture are merged into this many, grouped by the log of their scale.
_N_COMPONENTS = 16
# The groups evenly cover this many SDs of that log on each side of its mean.
_MERGE_RANGE_IN_SDS = 3.5
# To bound the memory, one pass holds about this many entries of the design's cross-products.
_ENTRIES_PER_PASS = 2**22
# For the same reason, one pass holds about this many pairs of a series and a cell. A cell is
# one noise model of the grid: a power law, a white-noise variance and a filter.
_PAIRS_PER_PASS = 2**20


class Slope(NamedTuple):
    """The posterior of each series' slope, which is a mixture of Student's t distributions.

    The components of the mixture lie along the last axis.
    """

    centres: np.ndarray
    scales: np.ndarray
    weights: np.ndarray
    alpha: np.ndarray
    dof: np.ndarray
    # The Bayes factor of a random walk under white noise, and the standard error of the slope
    # under that model.
    walk_bayes_factor: np.ndarray
    walk_stderr: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        return row_dot(self.weights, self.centres)

    @property
    def stderr(self) -> np.ndarray:
        spread = self.scales**2 + (self.centres - self.mean[:, None]) ** 2
        return np.sqrt(row_dot(self.weights, spread))

    def below(self, ends: np.ndarray) -> np.ndarray:
        """Return the distribution function at ``ends``, which has a row for each series."""
        scores = (ends[..., None] - self.centres[:, None]) / self.scales[:, None]
        return np.einsum("rkc,rc->rk", stdtr(self.dof[:, None, None], scores), self.weights)

    def tails(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the probabilities that the slope is positive, and that it is negative."""
        zero = np.zeros((len(self.dof), 1))
        return self._replace(centres=-self.centres).below(zero)[:, 0], self.below(zero)[:, 0]

    def interval(self, level: float) -> np.ndarray:
        return central_interval(self.below, self.mean, self.stderr, level)


def _binned_products(laws: Laws, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return the products of two sets of rows in each bin, as (bins, left × right)."""
    bins = starmap(slice, pairwise([*laws.starts.tolist(), None]))
    products = [left[:, part] @ right[:, part].T for part in bins]
    return np.reshape(products, (-1, len(left) * len(right)))


def _regress(
    laws: Laws,
    chosen: np.ndarray,
    noises: np.ndarray,
    design: np.ndarray,
    series: np.ndarray,
    unseen: np.ndarray,
) -> Iterator[tuple[np.ndarray, ...]]:
    """Run generalised least squares on the cosine coefficients, a few power laws at a time.

    Each cell is one of the ``chosen`` power laws with one of the white ``noises``. Yields the
    last coefficient and the residual sum of squares, of shape (cells, series), and then the
    square root of that coefficient's information and the log determinants, of shape (cells, 1).
    """
    exact, size = laws.rotations.shape[1], len(design)
    own, cross = (_binned_products(laws, design, other) for other in (design, series))
    power = np.add.reduceat(series**2, laws.starts, axis=1).T
    missing_power = np.r_[unseen[:exact], np.add.reduceat(unseen, laws.starts)]
    entries = max(noises.size, exact) * size * max(size, len(series))
    for part in passes(chosen.size, entries, _ENTRIES_PER_PASS):
        variances = laws.variances[chosen[part], None] + noises[:, None]
        low, high = np.split(1 / variances, [exact], axis=2)
        x, y = (v[:, :exact] @ laws.rotations[chosen[part]] for v in (design, series))
        weighted = (low[:, :, None] * x[:, None]).reshape(len(x), -1, exact)
        high = high.reshape(len(x) * noises.size, -1)
        grams = (weighted @ x.swapaxes(1, 2)).reshape(len(high), size, size)
        grams += (high @ own).reshape(grams.shape)
        roots = np.linalg.cholesky(grams * (1 + 1e-12 * np.eye(size)))
        scores = (weighted @ y.swapaxes(1, 2)).reshape(len(high), size, -1)
        squares = (low @ y.swapaxes(1, 2) ** 2).reshape(len(high), -1)
        if laws.starts.size:
            scores += (high @ cross).reshape(scores.shape)
            squares += high @ power
        least = 1e-12 * squares
        for k in range(size):  # forward substitution, for all cells and series at once
            if k:
                scores[:, k] -= np.einsum("cj,cjr->cr", roots[:, k, :k], scores[:, :k])
            scores[:, k] /= roots[:, k, k, None]
            squares -= scores[:, k] ** 2
        squares = np.maximum(squares, least) + (1 / variances @ missing_power).reshape(-1, 1)
        pivots = np.einsum("cjj->cj", roots)
        log_det = (np.log(variances) @ laws.counts).ravel() + 2 * np.log(pivots).sum(axis=1)
        last = pivots[:, -1:].copy()  # a view would keep all of ``roots`` in memory
        yield scores[:, -1] / last, squares, last, log_det[:, None]


def _merged(centres: np.ndarray, variances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Merge mixture components of similar scale; return the centres, scales and weights."""
    logs = np.log(variances)
    logs -= row_dot(weights, logs)[:, None]
    logs *= (
        _N_COMPONENTS
        / (2 * _MERGE_RANGE_IN_SDS)
        / np.sqrt(row_dot(weights, logs**2) + 1e-6)[:, None]
    )
    keys = (logs + _N_COMPONENTS / 2).clip(0, _N_COMPONENTS - 1).astype(int)
    keys += _N_COMPONENTS * np.arange(len(keys))[:, None]

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(keys.ravel(), values.ravel(), len(keys) * _N_COMPONENTS).reshape(
            len(keys), -1
        )

    total = sums(weights)
    mean, square = (sums(weights * v) / total for v in (centres, variances + centres**2))
    used = total > 1e-200
    return np.array(
        [np.where(used, mean, 0), np.where(used, np.sqrt(square - mean**2), 1), total]
    )


def _posterior(
    design: np.ndarray, series: np.ndarray, unseen: np.ndarray, inflation: float, signal: str
) -> Slope:
    """Return the posterior, given the cosine coefficients other than the mean."""
    laws = laws_for(n := series.shape[1] + 1)
    parts: list[tuple[np.ndarray, ...]] = []
    cells = []
    for prior, noises, factor in families(laws, n, signal):
        chosen, gain = np.flatnonzero(np.isfinite(prior).any(axis=1)), factor**-0.5
        parts += _regress(laws, chosen, noises, design * gain, series * gain, unseen / factor)
        scale = np.log(factor).sum() / (2 * inflation)
        grid = np.broadcast_arrays(prior[chosen], laws.alphas[chosen, None], noises, scale)
        cells.append(np.reshape(grid, (4, -1)))
    priors, alphas, whites, scales = np.hstack(cells)
    centres, squares, pivots, log_det = (
        np.concatenate(part).T.copy() for part in zip(*parts, strict=True)
    )
    dof = n - 1 - len(design)
    costs = (log_det + dof * np.log(squares)) / (2 * inflation)
    weights, variances = softmax(priors - scales - costs, axis=1), squares / (dof * pivots**2)
    alpha = weights @ alphas
    walks = np.flatnonzero(is_noisy_walk(alphas, whites))
    share = (walk_weights := weights[:, walks]).sum(axis=1)
    weights *= roughness_odds(alphas, signal)
    weights /= weights.sum(axis=1, keepdims=True)
    merged = _merged(centres, variances, weights)
    return Slope(
        centres=merged[0],
        scales=merged[1],
        weights=merged[2],
        alpha=alpha,
        dof=np.full(len(series), dof),
        walk_bayes_factor=share / softmax(priors)[walks].sum(),
        walk_stderr=np.sqrt(row_dot(walk_weights, variances[:, walks]) / share),
    )


def slope_of(noises: np.ndarray, design: np.ndarray, missing: np.ndarray, signal: str) -> Slope:
    """Return the posterior of the coefficient of the last regressor.

    The ``noises`` are residuals, so that coefficient is near zero. The rows of ``design`` are
    linearly independent regressors, in addition to a constant. If any points are ``missing``,
    there must be only one series.
    """
    n, size = noises.shape[1], len(design)
    columns, unseen, inflation = np.vstack([design, noises]), np.zeros(n - 1), 1.0
    if missing.any():
        columns, unseen, inflation = filled(columns, missing)
    cosines, exact = fft.dct(columns, norm="ortho")[:, 1:], laws_for(n).rotations.shape[1]
    design, series = cosines[:size], cosines[size:]
    if n - 1 > 2 * exact:
        # A smooth path has a local slope at each end, which gives its high-frequency cosines
        # the pattern of a straight line. Those cosines are not independent, so the pattern gets
        # a regressor of its own and does not count as evidence of a trend.
        ends = fft.dct(np.arange(n), norm="ortho")[1:]
        ends[:exact] = 0
        design = np.vstack([ends / np.linalg.norm(ends), design])
    n_cells = laws_for(n).alphas.size * WHITE_NOISE_VARIANCES.size
    found = joined(
        [
            _posterior(design, series[rows], unseen, inflation, signal)
            for rows in passes(len(series), n_cells, _PAIRS_PER_PASS)
        ]
    )
    return found._replace(dof=found.dof - int(missing.sum()))
