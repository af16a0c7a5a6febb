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

_BETA_BOUNDS = -1.5, 7.0
# The penalty for a peak's three parameters: height, centre and width. It equals 13 in χ², the
# 0.5% point for three degrees of freedom. The level is strict because many centres are tried,
# and because a false peak tilts the background.
_PEAK_PENALTY = 6.5
# The extra penalty for Lorentzian peaks. Their wide tails take power from the background, so
# they need clear evidence.
_RESONANCE_PENALTY = 6.5
# Real spectra fluctuate about the model by more than chance, so the costs (penalised negative
# log-likelihoods) are divided by this before they become weights. Fits with one peak more or
# fewer then contribute to β, which makes it vary less between records.
_COST_SCALE = 5.0
# The penalty for the knee's parameter.
_KNEE_PENALTY = 3.0
# The fluctuations of real spectra can also mimic a knee, and the more a false knee changes β,
# the worse the error. So a knee must lower the penalised cost by a margin, which is
# ``_KNEE_MARGIN + _MARGIN_PER_SQUARED_CHANGE * (change in β)²``.
_KNEE_MARGIN = 15.0
_MARGIN_PER_SQUARED_CHANGE = 38.0
# The weight of the fits with a knee is a logistic function of how much the knee lowers the
# cost. The scale of that function is this share of the margin.
_MARGIN_WIDTH = 0.2
# A knee is reported as unsure if three conditions hold. First, it lowers the cost by more than
# this.
_UNSURE_KNEE_MIN_GAIN = 28.0
# Second, it would change β by more than this.
_UNSURE_KNEE_MIN_CHANGE = 0.4
# Third, its weight is nevertheless below this.
_UNSURE_KNEE_MAX_WEIGHT = 0.9
# The starting values of a peak's width, as log(SD / centre). The largest is also the upper
# bound, as anything broader counts as background.
_LOG_WIDTHS = np.log(np.geomspace(0.02, 0.18, 6))
# The lower bound of a peak's width, also as log(SD / centre).
_MIN_LOG_WIDTH = np.log(0.008)
# A peak is sought at least this many of its SDs inside the range, because half a peak looks
# like a change of slope.
_MIN_SDS_FROM_EDGE = 1.5
# An octave, in log frequency. A knee may lie from an octave below the range, where it has
# little effect, to a quarter of an octave below the top.
_OCTAVE = np.log(2)
# Somewhere near the top of the range, the whole fit must be within this factor of its
# background. A background that is hidden under peaks there could be arbitrarily steep.
_MAX_RATIO_TO_BACKGROUND = 1.4
# "Near the top" means within this distance in log frequency, which is one octave.
_TOP_WIDTH = np.log(2)
_SHAPES = Peak(flat(0, 12)), Resonance(flat(0, 12))
# Peaks are added one at a time, in a separate sequence of fits for each background and peak
# shape. A sequence is dropped once its cost exceeds the lowest by more than this.
_MAX_COST_EXCESS = 4.0
# That limit is raised by this share of the amount by which the last peak reduced the lowest
# cost.
_EXCESS_PER_GAIN = 0.25
# The scatter about a true model seldom exceeds its expected value by more than this many of its
# standard deviations.
_SCATTER_Z_LIMIT = 4.0


class Trial(NamedTuple):
    """One model's fit to some rows."""

    rows: np.ndarray
    model: SpectralModel
    fit: Fit
    cost: np.ndarray  # the negative log-likelihood plus the penalties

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
        """Return the fitted spectrum and its background, without the scale factor."""
        models = self.model, self.background
        parameters = (self.fit.parameters[:, : model.n_parameters] for model in models)
        pairs = zip(models, parameters, strict=True)
        return np.array([spectra_of(model, own, frequencies) for model, own in pairs])


class _Search:
    """The stepwise search for the peaks and the knee of each row."""

    def __init__(self, frequencies: np.ndarray, binned: Binned) -> None:
        self.frequencies, self.binned, self.logs = frequencies, binned, np.log(frequencies)
        # A starting peak is no narrower than about the spacing of the bins around it.
        spacing = np.gradient(self.logs)[:, None]
        inside = np.minimum(self.logs - self.logs[0], self.logs[-1] - self.logs)[:, None]
        widths = np.exp(_LOG_WIDTHS)
        place, width = np.nonzero(
            (spacing < 2 * widths) & (inside > _MIN_SDS_FROM_EDGE * widths)
        )
        self.templates = np.column_stack(
            [np.ones(place.size), self.logs[place], _LOG_WIDTHS[width]]
        )
        # The bin counts of different rows are proportional, so all rows can share these tables.
        self.shares = binned.counts[0] / binned.counts[0].sum()
        self.bumps = self.detrended(np.log(_SHAPES[0].shape(self.templates, frequencies)))
        self.information = self.bumps**2 @ self.shares

    def detrended(self, curves: np.ndarray) -> np.ndarray:
        """Return the residuals of each curve from a weighted regression on log frequency."""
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
        bounds = [_BETA_BOUNDS]
        bounds += [(first - _OCTAVE, last - _OCTAVE / 4)] * has_knee
        # With a knee, no peak may lie in the lowest octave. There it could make up for the
        # power that a false knee removes.
        lowest_peak = first + has_knee * min(np.log(2), (last - first) / 2)
        for peak in peaks:
            sizes = peak.prior[0][0], peak.prior[-1][0]
            bounds += [sizes, (lowest_peak, last), (_MIN_LOG_WIDTH, _LOG_WIDTHS[-1])]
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
        whole, under = trial.spectra(self.frequencies[self.logs > last - _TOP_WIDTH])
        hidden = np.min(whole / under, axis=1) > _MAX_RATIO_TO_BACKGROUND
        return trial._replace(cost=np.where(hidden | np.isnan(cost), np.inf, cost))

    def background(self, has_knee: bool) -> Trial:
        """Fit the background alone, starting from a regression of the log periodogram."""
        logs = np.log(self.binned.power) - digamma(self.binned.counts)
        knees = np.linspace(self.logs[0] - _OCTAVE, self.logs[-1] - 3 * _OCTAVE, 6)
        shapes = np.logaddexp(2 * self.logs, 2 * knees[:, None]) / 2 if has_knee else self.logs
        # All bins have equal weight here, so that peaks at high frequencies bias the starting
        # values less.
        shapes = np.atleast_2d(shapes - shapes.mean(axis=-1, keepdims=True))
        squares = np.sum(shapes**2, axis=1)
        slopes, rows = logs @ shapes.T / squares, np.arange(len(logs))
        best = np.argmax(slopes**2 * squares, axis=1)
        start = np.column_stack([-slopes[rows, best], knees[best]])
        model = SpectralModel((Aperiodic(flat(*_BETA_BOUNDS), has_knee),))
        return self.fit(rows, model, start[:, : 1 + has_knee])

    def add_peak(self, fewer: Trial, shape: Peak) -> Trial:
        """Add the peak that best matches the residuals, allowing for a change of the slope."""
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
        """Add peaks of each shape to each background while the penalised fit improves."""
        trials, n_rows = (
            [self.background(has_knee) for has_knee in knees],
            len(self.binned.power),
        )
        sequences = [(trial, shape) for trial in trials for shape in _SHAPES]
        least = _costs(trials, n_rows).min(axis=1)
        for _ in range(most if self.templates.size else 0):
            trials += (more := [self.add_peak(*sequence) for sequence in sequences])
            before, least = least, _costs(trials, n_rows).min(axis=1)
            # If the last peak gained much, more probably remains to be gained, and a sequence
            # that is behind may still become the best.
            allowed = least + _MAX_COST_EXCESS + _EXCESS_PER_GAIN * (before - least)
            sequences = [
                (new.of(continuing), shape)
                for (old, shape), new in zip(sequences, more, strict=True)
                if (continuing := _should_continue(old, new, allowed[new.rows])).any()
            ]
            if not sequences:
                break
        # A knee may have been mimicking a peak that was found later, so the best fits are
        # repeated without their knee.
        if len(knees) > 1:
            near = (t.of(t.cost < least[t.rows] + _KNEE_PENALTY) for t in trials if t.has_knee)
            trials += [self.without_knee(trial) for trial in list(near) if trial.peaks.size]
        return trials

    def without_knee(self, trial: Trial) -> Trial:
        model = SpectralModel((Aperiodic(flat(*_BETA_BOUNDS)), *trial.model.factors[1:]))
        start = np.delete(trial.fit.parameters, 1, axis=1)
        background = np.log(trial.spectra(self.frequencies[[0, -1]])[1])
        start[:, 0] = (background[:, 0] - background[:, 1]) / np.ptp(self.logs)
        return self.fit(trial.rows, model, start, trial.fit.cost + _KNEE_PENALTY + _KNEE_MARGIN)


def _should_continue(old: Trial, new: Trial, allowed: np.ndarray) -> np.ndarray:
    """Mark the rows in which the new peak improved the fit enough to try another."""
    if old.peaks.size or old.has_knee:
        return new.cost < np.minimum(old.cost, allowed)
    # If a spectrum has two peaks, the fitted slope adapts to both and makes each look smaller.
    # So the search continues if the first peak improves the fit by only half of its penalty.
    return new.cost < np.minimum(old.cost, allowed) + _PEAK_PENALTY / 2


def _costs(trials: list[Trial], n_rows: int) -> np.ndarray:
    costs = np.full((n_rows, len(trials)), np.inf)
    for column, trial in zip(costs.T, trials, strict=True):
        column[trial.rows] = trial.cost
    return costs


class Peaked(NamedTuple):
    beta: np.ndarray  # the weighted mean over the models
    interval: np.ndarray
    winners: list[Trial]  # the best fits; each row is in exactly one
    misfit: np.ndarray  # the SD of log I about the best fit, beyond sampling error
    unsure_knee: np.ndarray


def _weights(
    costs: np.ndarray, betas: np.ndarray, has_knee: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weight of each trial, and mark the rows whose knee is unsure."""
    if has_knee.all() or not has_knee.any():
        return softmax(-costs / _COST_SCALE, axis=1), np.zeros(len(costs), dtype=bool)
    without, under = (np.where(has_knee == kind, costs, np.inf) for kind in (False, True))
    plain, with_knee = (softmax(-own / _COST_SCALE, axis=1) for own in (without, under))
    gain, change = (
        without.min(axis=1) - under.min(axis=1),
        np.sum((with_knee - plain) * betas, axis=1),
    )
    margin = _KNEE_MARGIN + _MARGIN_PER_SQUARED_CHANGE * change**2
    share = expit((gain / margin - 1) / _MARGIN_WIDTH)
    unsure = (
        (gain > _UNSURE_KNEE_MIN_GAIN)
        & (np.abs(change) > _UNSURE_KNEE_MIN_CHANGE)
        & (share < _UNSURE_KNEE_MAX_WEIGHT)
    )
    return plain + share[:, None] * (with_knee - plain), unsure


def fit_peaked(
    frequencies: np.ndarray,
    binned: Binned,
    knees: Sequence[bool],
    max_peaks: int,
    systematic: np.ndarray | float = 0.0,
) -> Peaked:
    """Average β over backgrounds with and without a knee, and over peaks of both shapes.

    ``systematic`` is an error of β that the likelihood does not reflect. It widens the
    interval.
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
    dof = np.full(n_rows, frequencies.size - 1)
    winners = [trial.of(best[trial.rows] == column) for column, trial in enumerate(trials)]
    for trial in winners:
        expected[trial.rows] *= trial.fit.spectra
        dof[trial.rows] -= trial.model.n_parameters
    # Bursts, and features that the model lacks, make the bins overdispersed. The standard
    # errors are scaled by the root of the deviance per degree of freedom.
    ratios, dof = binned.power / expected, dof.clip(1)
    scatter = 2 * np.sum(binned.counts * (ratios - 1 - np.log(ratios)), axis=1) / dof
    sds = np.hypot(sds * np.sqrt(np.fmax(scatter, 1))[:, None], systematic)
    beta = np.sum(weights * betas, axis=1)
    # The interval also allows for a knee that is likely, but whose gain is below the margin.
    mixture = Mixture.of(betas, sds, (weights + softmax(-costs, axis=1)) / 2)
    excess = scatter - 1 - _SCATTER_Z_LIMIT * np.sqrt(2 / dof)
    return Peaked(
        beta,
        mixture.interval(beta, sds[np.arange(n_rows), best]),
        [trial for trial in winners if trial.rows.size],
        np.sqrt(excess.clip(0) / binned.counts.mean(axis=1)),
        unsure_knee,
    )
