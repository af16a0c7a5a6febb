"""Fit an aperiodic background under broad peaks, added while the penalised fit improves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, expit, softmax

from ..._numerics.records import take
from ..._numerics.spectral.factors.aperiodic import Aperiodic
from ..._numerics.spectral.factors.base import flat
from ..._numerics.spectral.factors.peaks import Peak, Resonance
from ..._numerics.spectral.fitter import Binned, fit_from, spectra_of
from ..._numerics.spectral.mixture import Mixture
from ..._numerics.spectral.models import SpectralModel
from ..._numerics.spectral.scoring import Fit

_BETAS = -1.5, 7.0
# A peak pays for its height, its place and its width. This is 13 in χ², the 0.5% point for
# three parameters, as many places are tried and a false peak tilts the background.
_PEAK_PENALTY = 6.5
# Wide skirts take from the background, so they must be plainly there.
_RESONANCE_PENALTY = 6.5
# Real spectra ripple by more than chance, so costs are divided by this before they become
# weights. Fits with one peak more or fewer then share in β, and it moves less between records.
_COST_SCALE = 5.0
# Ripple can also mimic a knee, and the further that moves β, the worse the mistake. So beyond
# its penalty a knee must gain a margin: the first figure, plus the second times the square of
# that move. Its weight rises smoothly, over about the third figure's share of the margin.
_KNEE_PENALTY, _KNEE_MARGIN, _PER_SQUARED_MOVE, _MARGIN_WIDTH = 3.0, 15.0, 38.0, 0.2
# A knee is unsure if it gains the first figure and would move β by the second, yet has under
# the third as its weight.
_SOME_GAIN, _MATTERS, _SURE = 28.0, 0.4, 0.9
# A peak's SD over its centre: to start from, and at the least. A broader one is background.
_WIDTHS, _NARROWEST = np.log(np.geomspace(0.02, 0.18, 6)), np.log(0.008)
# A peak is sought so many SDs inside the range, as half of one looks like a change of slope.
_FROM_THE_EDGE = 1.5
# A knee lies from an octave below the range, where it hardly shows, to near its top.
_KNEE_ROOM = np.log(2)
# The background must come within this factor of the fit somewhere in the top octave. One that
# is hidden under peaks could be as steep as it liked.
_SHOWS, _SHOWS_WITHIN = 1.4, np.log(2)
_SHAPES = Peak(flat(0, 12)), Resonance(flat(0, 12))
# A path ends once it is this far behind, plus this share of what the last peak gained.
_OUT_OF_THE_RACE, _CATCHING_UP = 4.0, 0.25
# The scatter about a true model is seldom more than so many of its SDs too large.
_CHANCE = 4.0


class Trial(NamedTuple):
    """One model's fit to some rows."""

    rows: np.ndarray
    model: SpectralModel
    fit: Fit
    cost: np.ndarray  # with the penalties

    @property
    def background(self) -> SpectralModel:
        return SpectralModel(self.model.factors[:1])

    @property
    def has_knee(self) -> bool:
        return self.background.n_parameters > 1

    @property
    def peaks(self) -> np.ndarray:
        """The parameters of the peaks, of shape (rows, peaks, 3)."""
        own = self.fit.parameters[:, self.background.n_parameters :]
        return own.reshape(self.rows.size, len(self.model.factors) - 1, 3)

    def of(self, chosen: np.ndarray) -> "Trial":
        return Trial(self.rows[chosen], self.model, take(self.fit, chosen), self.cost[chosen])

    def spectra(self, frequencies: np.ndarray) -> np.ndarray:
        """Return the whole fit and its background, on the scale of the shapes."""
        models = self.model, self.background
        parameters = (self.fit.parameters[:, : model.n_parameters] for model in models)
        pairs = zip(models, parameters, strict=True)
        return np.array([spectra_of(model, own, frequencies) for model, own in pairs])


class _Search:
    def __init__(self, frequencies: np.ndarray, binned: Binned) -> None:
        self.frequencies, self.binned, self.logs = frequencies, binned, np.log(frequencies)
        # A peak starts no narrower than about its bins.
        spacing = np.gradient(self.logs)[:, None]
        inside = np.minimum(self.logs - self.logs[0], self.logs[-1] - self.logs)[:, None]
        widths = np.exp(_WIDTHS)
        place, width = np.nonzero((spacing < 2 * widths) & (inside > _FROM_THE_EDGE * widths))
        self.templates = np.column_stack(
            [np.ones(place.size), self.logs[place], _WIDTHS[width]]
        )
        # The rows' counts differ only by a factor, so they can share these tables.
        self.shares = binned.counts[0] / binned.counts[0].sum()
        self.bumps = self.beside_a_line(np.log(_SHAPES[0].shape(self.templates, frequencies)))
        self.information = self.bumps**2 @ self.shares

    def beside_a_line(self, curves: np.ndarray) -> np.ndarray:
        """Take from each curve what a change of the level and the slope would explain."""
        line = self.logs - self.logs @ self.shares
        basis = np.array([np.ones(line.size), line / np.sqrt(line**2 @ self.shares)])
        return curves - curves * self.shares @ basis.T @ basis

    def fit(
        self,
        rows: np.ndarray,
        model: SpectralModel,
        start: np.ndarray,
        to_beat: np.ndarray | float = np.inf,
    ) -> Trial:
        background, *peaks = model.factors
        (first, last), has_knee = self.logs[[0, -1]], len(background.bounds(0)[0]) > 1
        bounds = [_BETAS]
        bounds += [(first - _KNEE_ROOM, last - _KNEE_ROOM / 4)] * has_knee
        # A peak in the lowest octave would supply the rise that a false knee takes away.
        lowest_peak = first + has_knee * min(np.log(2), (last - first) / 2)
        for peak in peaks:
            sizes = peak.prior[0][0], peak.prior[-1][0]
            bounds += [sizes, (lowest_peak, last), (_NARROWEST, _WIDTHS[-1])]
        fit = fit_from(
            model,
            start,
            tuple(np.transpose(bounds)),
            self.frequencies,
            take(self.binned, rows),
            to_beat,
        )
        cost = fit.cost + _PEAK_PENALTY * len(peaks) + _KNEE_PENALTY * has_knee
        cost += _RESONANCE_PENALTY * any(isinstance(peak, Resonance) for peak in peaks)
        trial = Trial(rows, model, fit, cost)
        whole, under = trial.spectra(self.frequencies[self.logs > last - _SHOWS_WITHIN])
        hidden = np.min(whole / under, axis=1) > _SHOWS
        return trial._replace(cost=np.where(hidden | np.isnan(cost), np.inf, cost))

    def background(self, has_knee: bool) -> Trial:
        """Start from a regression of log I on the best of a few shapes."""
        logs = np.log(self.binned.power) - digamma(self.binned.counts)
        knees = np.linspace(self.logs[0] - _KNEE_ROOM, self.logs[-1] - 3 * _KNEE_ROOM, 6)
        shapes = np.logaddexp(2 * self.logs, 2 * knees[:, None]) / 2 if has_knee else self.logs
        # Every bin counts alike here, so that the peaks at high frequencies lead less astray.
        shapes = np.atleast_2d(shapes - shapes.mean(axis=-1, keepdims=True))
        squares = np.sum(shapes**2, axis=1)
        slopes, rows = logs @ shapes.T / squares, np.arange(len(logs))
        best = np.argmax(slopes**2 * squares, axis=1)
        start = np.column_stack([-slopes[rows, best], knees[best]])
        model = SpectralModel((Aperiodic(flat(*_BETAS), has_knee),))
        return self.fit(rows, model, start[:, : 1 + has_knee])

    def with_one_more(self, fewer: Trial, shape: Peak) -> Trial:
        """Add the peak that is most like what the fit leaves, beside a change of the slope."""
        (power, counts), rows = take(self.binned, fewer.rows), np.arange(fewer.rows.size)
        excess = np.log(power / fewer.fit.spectra) - digamma(counts)
        information = counts.sum(axis=1, keepdims=True) * self.information
        heights = (counts * excess @ self.bumps.T).clip(0) / (information + 1)
        best = np.argmax(heights**2 * information, axis=1)
        peak = self.templates[best]
        peak[:, 0] = heights[rows, best]
        model = SpectralModel((*fewer.model.factors, shape))
        return self.fit(
            fewer.rows,
            model,
            np.hstack([fewer.fit.parameters, peak]),
            fewer.fit.cost - _PEAK_PENALTY / 2,
        )

    def trials(self, knees: Sequence[bool], most: int) -> list[Trial]:
        """Grow each background with each shape of peak, while that pays and keeps up."""
        trials, n_rows = (
            [self.background(has_knee) for has_knee in knees],
            len(self.binned.power),
        )
        paths = [(trial, shape) for trial in trials for shape in _SHAPES]
        least = _costs(trials, n_rows).min(axis=1)
        for _ in range(most if self.templates.size else 0):
            trials += (more := [self.with_one_more(*path) for path in paths])
            before, least = least, _costs(trials, n_rows).min(axis=1)
            # While the peaks gain much, more is left to gain, and a path may yet catch up.
            allowed = least + _OUT_OF_THE_RACE + _CATCHING_UP * (before - least)
            paths = [
                (new.of(going), shape)
                for (old, shape), new in zip(paths, more, strict=True)
                if (going := _goes_on(old, new, allowed[new.rows])).any()
            ]
            if not paths:
                break
        if len(knees) > 1:  # a knee may have stood in for a peak that has been found since
            near = (t.of(t.cost < least[t.rows] + _KNEE_PENALTY) for t in trials if t.has_knee)
            trials += [self.without_knee(trial) for trial in list(near) if trial.peaks.size]
        return trials

    def without_knee(self, trial: Trial) -> Trial:
        model = SpectralModel((Aperiodic(flat(*_BETAS)), *trial.model.factors[1:]))
        start = np.delete(trial.fit.parameters, 1, axis=1)
        background = np.log(trial.spectra(self.frequencies[[0, -1]])[1])
        start[:, 0] = (background[:, 0] - background[:, 1]) / np.ptp(self.logs)
        return self.fit(trial.rows, model, start, trial.fit.cost + _KNEE_PENALTY + _KNEE_MARGIN)


def _goes_on(old: Trial, new: Trial, allowed: np.ndarray) -> np.ndarray:
    if old.peaks.size or old.has_knee:
        return new.cost < np.minimum(old.cost, allowed)
    # The slope bends to two peaks, and so hides each. The first need only come near paying.
    return new.cost < np.minimum(old.cost, allowed) + _PEAK_PENALTY / 2


def _costs(trials: list[Trial], n_rows: int) -> np.ndarray:
    costs = np.full((n_rows, len(trials)), np.inf)
    for column, trial in zip(costs.T, trials, strict=True):
        column[trial.rows] = trial.cost
    return costs


class Peaked(NamedTuple):
    beta: np.ndarray  # the mean of the models'
    interval: np.ndarray
    winners: list[Trial]  # each row is in one
    misfit: np.ndarray  # the SD of log I about the winner, beyond chance
    unsure_knee: np.ndarray


def _weights(
    costs: np.ndarray, betas: np.ndarray, has_knee: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weight of each trial, and mark the rows whose knee is unsure."""
    if has_knee.all() or not has_knee.any():
        return softmax(-costs / _COST_SCALE, axis=1), np.zeros(len(costs), dtype=bool)
    without, under = (np.where(has_knee == kind, costs, np.inf) for kind in (False, True))
    plain, bent = (softmax(-own / _COST_SCALE, axis=1) for own in (without, under))
    gain, move = without.min(axis=1) - under.min(axis=1), np.sum((bent - plain) * betas, axis=1)
    margin = _KNEE_MARGIN + _PER_SQUARED_MOVE * move**2
    share = expit((gain / margin - 1) / _MARGIN_WIDTH)
    unsure = (gain > _SOME_GAIN) & (np.abs(move) > _MATTERS) & (share < _SURE)
    return plain + share[:, None] * (bent - plain), unsure


def fit_peaked(
    frequencies: np.ndarray,
    binned: Binned,
    knees: Sequence[bool],
    max_peaks: int,
    systematic: np.ndarray | float = 0.0,
) -> Peaked:
    """Weigh backgrounds with and without a knee, under peaks of both shapes.

    ``systematic`` is an error of β that the fit cannot see, and widens the interval.
    """
    trials, n_rows = _Search(frequencies, binned).trials(knees, max_peaks), len(binned.power)
    costs, (betas, sds) = _costs(trials, n_rows), np.ones((2, n_rows, len(trials)))
    for column, trial in enumerate(trials):
        betas[trial.rows, column] = trial.fit.parameters[:, 0]
        sds[trial.rows, column] = np.fmin(trial.fit.stderr, 1)
    has_knee = np.array([trial.has_knee for trial in trials])
    weights, unsure_knee = _weights(costs, betas, has_knee)
    of_kind = has_knee == (weights @ has_knee > 0.5)[:, None]
    best, expected = np.where(of_kind, costs, np.inf).argmin(axis=1), binned.counts.copy()
    free = np.full(n_rows, frequencies.size - 1)
    winners = [trial.of(best[trial.rows] == column) for column, trial in enumerate(trials)]
    for trial in winners:
        expected[trial.rows] *= trial.fit.spectra
        free[trial.rows] -= trial.model.n_parameters
    # Bursts, and a spectrum that the model lacks, scatter the bins more than chance does.
    ratios, free = binned.power / expected, free.clip(1)
    scatter = 2 * np.sum(binned.counts * (ratios - 1 - np.log(ratios)), axis=1) / free
    sds = np.hypot(sds * np.sqrt(np.fmax(scatter, 1))[:, None], systematic)
    beta = np.sum(weights * betas, axis=1)
    # The interval also takes in a knee that is likely, but short of its margin.
    mixture = Mixture.of(betas, sds, (weights + softmax(-costs, axis=1)) / 2)
    excess = scatter - 1 - _CHANCE * np.sqrt(2 / free)
    return Peaked(
        beta,
        mixture.interval(beta, sds[np.arange(n_rows), best]),
        [trial for trial in winners if trial.rows.size],
        np.sqrt(excess.clip(0) / binned.counts.mean(axis=1)),
        unsure_knee,
    )
