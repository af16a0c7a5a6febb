"""Fit a power law with crossovers: knees are added one by one, while they pay."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expit, polygamma, softmax

from ..records import take
from ..scoring import Fit
from .factors.base import flat
from .factors.curvature import Curvature
from .factors.knee import Knee
from .factors.power_laws import PowerLaw
from .fitter import Binned, fit_from
from .models import Model

# A relaxation gives a round knee, and two processes that take over from each other a sharp one.
SHARPNESSES = (2.0, 6.0)
# A knee pays for its change and its place: 9 in χ², the 1% point for two parameters.
KNEE_PENALTY = 4.5
# A range is two octaves wide at least, and the fit leaves each knee this much room to move.
_NARROWEST, _SPACING = np.log(4), np.log(2) / 3
_LAW, _CHANGE = PowerLaw(flat(-2, 4)), flat(-4, 4)
# From a signal that was smoothed before it was sampled, to one that was sampled at points.
_CURVATURE = Curvature(flat(-0.03, 0.12))


class Broken(NamedTuple):
    """Fits with one sharpness and number of knees. Parameters are α, b, then Δ and log k."""

    sharpness: float
    fit: Fit

    @property
    def n_knees(self) -> int:
        return self.fit.parameters.shape[1] // 2 - 1

    def take(self, rows: np.ndarray) -> "Broken":
        return self._replace(fit=take(self.fit, rows))

    def log_knees(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the rising log frequencies of the knees, and their variances."""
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


def _model(sharpness: float, n_knees: int) -> Model:
    return Model((_LAW, _CURVATURE, *[Knee(_CHANGE, sharpness)] * n_knees))


def _best_start(
    sharpness: float, knees: np.ndarray, frequencies: np.ndarray, binned: Binned
) -> tuple[np.ndarray, np.ndarray]:
    """Regress log I on each set of ``knees``, of shape (rows, sets, knees); return the best.

    Return its parameters, and which rows have a set whose knees are far enough apart.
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
    apart = np.all(np.diff(knees) > _NARROWEST - 1e-9, axis=2)
    best = np.argmax(np.where(apart, np.sum(found * right, axis=(2, 3)), -np.inf), axis=1)
    rows, start = np.arange(len(best)), np.zeros((len(best), 2 + 2 * knees.shape[2]))
    start[:, 0], start[:, 2::2] = found[rows, best, 1, 0], found[rows, best, 2:, 0]
    start[:, 3::2] = knees[rows, best]
    return start, apart.any(axis=1)


def _fit(
    sharpness: float,
    start: np.ndarray,
    span: np.ndarray,
    frequencies: np.ndarray,
    binned: Binned,
) -> Broken:
    """Polish the starts. Knees stay within the ``span`` of log frequencies, and apart."""
    model, knees = _model(sharpness, start.shape[1] // 2 - 1), start[:, 3::2]
    low, high = np.zeros((2, *start.shape))
    for side, bound in enumerate((low, high)):
        bound[:, :2] = _LAW.prior[side][0], _CURVATURE.prior[side][0]
        bound[:, 2::2], bound[:, 3::2] = _CHANGE[side][0], span[side]
    room = (np.diff(knees) - _NARROWEST).clip(0) / 2
    low[:, 5::2], high[:, 3:-2:2] = knees[:, 1:] - room, knees[:, :-1] + room
    fit = fit_from(model, start, (low, high), frequencies, binned)
    # The curvature's bounds are information too, which Fisher's leaves out.
    link, prior = fit.covariance[:, 1], (high - low)[0, 1] ** 2 / 12
    known = link[:, :, None] * link[:, None] / (link[:, 1, None, None] + prior)
    return Broken(sharpness, fit._replace(covariance=fit.covariance - known))


def _with_one_more(
    fewer: Broken, sharpness: float, span: np.ndarray, frequencies: np.ndarray, binned: Binned
) -> Broken:
    """Add the best knee, then seek each of the others again, as it stood in for two."""
    places = np.linspace(span[0], span[1], 1 + round((span[1] - span[0]) / _SPACING))

    def beside(kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        knees = np.empty((len(kept), places.size, kept.shape[1] + 1))
        knees[..., :-1], knees[..., -1] = kept[:, None], places
        return _best_start(sharpness, knees, frequencies, binned)

    start, has_room = beside(fewer.log_knees()[0])
    for moved in range(fewer.n_knees + 1 if fewer.n_knees else 0):
        other, found = beside(np.delete(start[:, 3::2], moved, axis=1))
        start, has_room = np.where(found[:, None], other, start), has_room | found
    more = _fit(sharpness, start, span, frequencies, binned)
    return more._replace(fit=more.fit._replace(cost=np.where(has_room, more.fit.cost, np.inf)))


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
    frequencies: np.ndarray, binned: Binned, span: np.ndarray, most: int, to_beat: np.ndarray
) -> list[Crossovers]:
    """Return the rows that have knees within a ``span`` of log frequencies, by their number.

    ``to_beat`` is the cost of each row's best spectrum that has none.
    """
    rows, stages = np.arange(len(to_beat)), []
    start, _ = _best_start(SHARPNESSES[0], np.zeros((rows.size, 1, 0)), frequencies, binned)
    best = _fit(SHARPNESSES[0], start, span, frequencies, binned)
    least, n_knees = np.fmin(to_beat, best.fit.cost), np.zeros(rows.size, dtype=int)
    for count in range(1, most + 1):
        part = take(binned, rows)
        fits = [_with_one_more(best, s, span, frequencies, part) for s in SHARPNESSES]
        costs = np.array([broken.fit.cost for broken in fits]) + count * KNEE_PENALTY
        stages.append(Crossovers(rows, fits))
        pays = costs.min(axis=0) < least[rows]
        least[rows[pays]], n_knees[rows[pays]] = costs.min(axis=0)[pays], count
        # Two knees of opposite signs may pay where one alone does not.
        if not (going := pays | (count == 1)).any():
            break
        parameters = np.array([broken.fit.parameters for broken in fits])
        chosen = parameters[costs.argmin(axis=0), np.arange(rows.size)]
        best = fits[0]._replace(fit=fits[0].fit._replace(parameters=chosen)).take(going)
        rows = rows[going]
    return [
        Crossovers(stage.rows[own], [broken.take(own) for broken in stage.fits])
        for count, stage in enumerate(stages, 1)
        if (own := n_knees[stage.rows] == count).any()
    ]
