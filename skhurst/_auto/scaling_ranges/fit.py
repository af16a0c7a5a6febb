"""Fit a power law with crossovers, adding knees while the penalised likelihood improves."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expit, polygamma, softmax

from ..._numerics.records import take
from ..._numerics.spectral.factors.base import flat
from ..._numerics.spectral.factors.curvature import Curvature
from ..._numerics.spectral.factors.knee import Knee
from ..._numerics.spectral.factors.power_laws import PowerLaw
from ..._numerics.spectral.fitter import Binned, fit_from
from ..._numerics.spectral.models import SpectralModel
from ..._numerics.spectral.scoring import Fit

# A *knee* is the bend in the spectrum at a crossover. A single relaxation process gives a
# rounded knee, and a change from one process to another gives a sharp one.
SHARPNESSES = (2.0, 6.0)
# The penalty for the two parameters of a knee, its change in α and its frequency. It is 9 in
# χ², the 1% point for two degrees of freedom.
KNEE_PENALTY = 4.5
# Knees are at least two octaves apart. This is that distance in log frequency.
_LEAST_KNEE_DISTANCE = np.log(4)
# The starting values of a knee are tried on a grid with this spacing in log frequency.
_GRID_SPACING = np.log(2) / 3
# The regression on log I seldom understates the gain in log likelihood from a knee by more than
# this.
_REGRESSION_MARGIN = 2.5
# The power law, with the range of its α.
_LAW = PowerLaw(flat(-2, 4))
# The range of the change in α at a knee.
_CHANGE = flat(-4, 4)
# The curvature ranges from that of a signal that was smoothed before it was sampled to that of
# one that was sampled at points.
_CURVATURE = Curvature(flat(-0.03, 0.12))


class Broken(NamedTuple):
    """Fits of a broken power law, all with the same sharpness and number of knees.

    The parameters are α and the curvature b, and then Δ and log k for each knee.
    """

    sharpness: float
    fit: Fit

    @property
    def n_knees(self) -> int:
        return self.fit.parameters.shape[1] // 2 - 1

    def take(self, rows: np.ndarray) -> "Broken":
        return self._replace(fit=take(self.fit, rows))

    def log_knees(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the log frequencies of the knees in ascending order, and their variances."""
        variances = np.einsum("rpp->rp", self.fit.covariance)
        return self.fit.parameters[:, 3::2], variances[:, 3::2]

    def local_alpha(self, log_frequencies: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return α at some frequencies of each row, and its variance by the delta method."""
        found = self.fit.parameters[:, None]
        passed = expit(self.sharpness * (log_frequencies[..., None] - found[..., 3::2]))
        slopes = np.zeros((*log_frequencies.shape, found.shape[2]))
        slopes[..., 0], slopes[..., 2::2] = 1, passed
        slopes[..., 1] = -np.exp(2 * log_frequencies)
        alpha = np.sum(slopes * found, axis=2)
        slopes[..., 3::2] = -self.sharpness * found[..., 2::2] * passed * (1 - passed)
        return alpha, np.sum(slopes @ self.fit.covariance * slopes, axis=2)


def _model(sharpness: float, n_knees: int) -> SpectralModel:
    return SpectralModel((_LAW, _CURVATURE, *[Knee(_CHANGE, sharpness)] * n_knees))


def _best_start(
    sharpness: float, knees: np.ndarray, frequencies: np.ndarray, binned: Binned
) -> tuple[np.ndarray, np.ndarray]:
    """Regress log I on each set of ``knees``, of shape (rows, sets, knees); return the best.

    Return its parameters, and its cost, which is infinite if no set has its knees far enough
    apart.
    """
    logs, weights = (
        np.log(binned.power) - digamma(binned.counts),
        1 / polygamma(1, binned.counts),
    )
    x, knees = np.log(frequencies), np.sort(knees, axis=2)
    design = np.ones((*knees.shape[:2], 2 + knees.shape[2], x.size))
    design[:, :, 1] = -2 * x
    design[:, :, 2:] = -2 / sharpness * np.log1p(np.exp(sharpness * (x - knees[..., None])))
    weighted = design * weights[:, None, None]
    right = weighted @ (logs - x)[:, None, :, None]
    normal = weighted @ design.swapaxes(2, 3) + 1e-6 * np.eye(design.shape[2])
    found = np.linalg.solve(normal, right)
    apart = np.all(np.diff(knees) > _LEAST_KNEE_DISTANCE - 1e-9, axis=2)
    costs = np.where(apart, -np.sum(found * right, axis=(2, 3)) / 2, np.inf)
    best = costs.argmin(axis=1)
    rows, start = np.arange(len(best)), np.zeros((len(best), 2 + 2 * knees.shape[2]))
    start[:, 0], start[:, 2::2] = found[rows, best, 1, 0], found[rows, best, 2:, 0]
    start[:, 3::2] = knees[rows, best]
    return start, costs[rows, best]


def _fit(
    sharpness: float,
    start: np.ndarray,
    span: np.ndarray,
    frequencies: np.ndarray,
    binned: Binned,
) -> Broken:
    """Refine the starting values. Knees stay apart, and within ``span`` in log frequency."""
    model, knees = _model(sharpness, start.shape[1] // 2 - 1), start[:, 3::2]
    low, high = np.zeros((2, *start.shape))
    for side, bound in enumerate((low, high)):
        bound[:, :2] = _LAW.prior[side][0], _CURVATURE.prior[side][0]
        bound[:, 2::2], bound[:, 3::2] = _CHANGE[side][0], span[side]
    room = (np.diff(knees) - _LEAST_KNEE_DISTANCE).clip(0) / 2
    low[:, 5::2], high[:, 3:-2:2] = knees[:, 1:] - room, knees[:, :-1] + room
    fit = fit_from(model, start, (low, high), frequencies, binned)
    # The bounds of the curvature act as a prior, which the Fisher information leaves out.
    link, prior = fit.covariance[:, 1], (high - low)[0, 1] ** 2 / 12
    known = link[:, :, None] * link[:, None] / (link[:, 1, None, None] + prior)
    return Broken(sharpness, fit._replace(covariance=fit.covariance - known))


def _start_with_one_more(
    kept: np.ndarray,
    sharpness: float,
    span: np.ndarray,
    frequencies: np.ndarray,
    binned: Binned,
) -> tuple[np.ndarray, np.ndarray]:
    """Add the best knee, and then choose the frequency of each knee again.

    An earlier knee may have been placed as a compromise between two true ones.
    """
    places = np.linspace(span[0], span[1], 1 + round((span[1] - span[0]) / _GRID_SPACING))

    def beside(kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        knees = np.empty((len(kept), places.size, kept.shape[1] + 1))
        knees[..., :-1], knees[..., -1] = kept[:, None], places
        return _best_start(sharpness, knees, frequencies, binned)

    start, cost = beside(kept)
    for moved in range(kept.shape[1] + 1 if kept.shape[1] else 0):
        other, found = beside(np.delete(start[:, 3::2], moved, axis=1))
        start, cost = np.where((found < cost)[:, None], other, start), np.minimum(cost, found)
    return start, cost


class Crossovers(NamedTuple):
    """Rows that have the same number of knees, with a fit for each sharpness."""

    rows: np.ndarray
    fits: list[Broken]

    @property
    def weights(self) -> np.ndarray:
        return softmax([-broken.fit.cost for broken in self.fits], axis=0)

    def averaged(self, found: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, ...]:
        """Return the mean and the SD of a quantity, given its mean and variance in each fit."""
        means, variances = np.nan_to_num(np.swapaxes(found, 0, 1))
        mean = np.sum(self.weights[..., None] * means, axis=0)
        spread = self.weights[..., None] * (variances + (means - mean) ** 2)
        return mean, np.sqrt(spread.sum(axis=0))


def find_crossovers(
    frequencies: np.ndarray,
    binned: Binned,
    span: np.ndarray,
    most: int,
    cost_without_knees: np.ndarray,
) -> tuple[list[Crossovers], np.ndarray]:
    """Return the rows that have knees within a ``span`` of log frequencies, by their number.

    ``cost_without_knees`` is the cost of each row's best spectrum without a knee. The second
    result is the difference in penalised cost between each row's best number of knees and its
    second best.
    """
    rows, stages, kept = (
        np.arange(len(cost_without_knees)),
        [],
        np.zeros((len(cost_without_knees), 0)),
    )
    start, rough = _best_start(SHARPNESSES[0], kept[:, None], frequencies, binned)
    costs = np.full((most + 1, rows.size), np.inf)
    costs[0] = np.fmin(
        cost_without_knees, _fit(SHARPNESSES[0], start, span, frequencies, binned).fit.cost
    )
    for count in range(1, most + 1):
        part = take(binned, rows)
        starts, roughs = map(
            np.array,
            zip(
                *(_start_with_one_more(kept, s, span, frequencies, part) for s in SHARPNESSES),
                strict=True,
            ),
        )
        # The regression is far cheaper than the likelihood, so it selects the rows in which
        # another knee may improve the fit.
        lowest = roughs.min(axis=0) + count * KNEE_PENALTY
        promising, rough = lowest < rough + _REGRESSION_MARGIN, np.minimum(rough, lowest)
        kept = starts[roughs.argmin(axis=0), np.arange(rows.size), 3::2]
        if promising.any():
            part = take(part, promising)
            fits = [
                _fit(sharpness, start[promising], span, frequencies, part)
                for sharpness, start in zip(SHARPNESSES, starts, strict=True)
            ]
            least = np.fmin(*(broken.fit.cost for broken in fits))
            costs[count, rows[promising]] = np.fmin(least, np.inf) + count * KNEE_PENALTY
            stages.append(Crossovers(rows[promising], fits))
        # Two knees of opposite signs may improve the fit where one alone does not.
        going = (costs[:, rows].argmin(axis=0) == count) | (count == 1)
        if not going.any() or count * _LEAST_KNEE_DISTANCE > span[1] - span[0]:
            break
        rows, kept, rough = rows[going], kept[going], rough[going]
    n_knees, (best, second) = costs.argmin(axis=0), np.sort(costs, axis=0)[:2]
    groups = [
        Crossovers(stage.rows[own], [broken.take(own) for broken in stage.fits])
        for stage in stages
        if (own := n_knees[stage.rows] == stage.fits[0].n_knees).any()
    ]
    return groups, second - best
