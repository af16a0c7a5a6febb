"""Fit a spectrum to series with gaps, by expectation and maximisation.

The expected periodogram of the whole series is that of its conditional mean plus that of
the mean's error, which a few fixed draws stand for. Fitting to it again and again leads
to the maximum of the likelihood of the observed points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..cache import cached
from ..spectral.densities import fgn_spectrum
from ..spectral.narrow_bins import Bins, polynomials
from ..windows import row_dot
from .bridges import runs
from .conditioning import condition

_MOST_ROUNDS = 25
# A round that moves the spectrum by less than this, in squared standard errors, is the last.
_SETTLED = 0.02
# Below this share of the information seen, the draws are too noisy without control variates.
_WELL_SEEN = 0.55
# Expectation creeps where little is seen, so each round is extrapolated from so many before it,
# by no more than this change of log f, as a root mean square.
_REMEMBERED, _LONGEST_STEP = 2, 0.5
# Near a turning point of the likelihood the information vanishes, but the error does not grow
# without bound.
_LEAST_SEEN = 0.01
# A gap this long costs its own points. A shorter one also breaks up its neighbours' pairs.
_LONG_GAP = 8
# The draws add noise of their own. Enough are taken to keep its variance under this share
# of the estimate's, as far as the other two figures allow.
_DRAW_NOISE, _MOST_DRAWS, _MOST_DRAWN_POINTS = 0.015, 8, 2**20
# The change of the spectrum between these stands for a change of H.
_NEAR_WHITE = np.array([0.35, 0.45])


class Imputed(NamedTuple):
    mean: np.ndarray  # the rows, with conditional means in their gaps
    errors: np.ndarray  # draws of the error of those, row by row
    n_draws: np.ndarray
    seen: np.ndarray  # the share of the information on H that the observed points hold
    # Control variates for the draws: independent of them, yet they cancel their noise.
    controls: np.ndarray | None = None

    @property
    def firsts(self) -> np.ndarray:
        return np.cumsum(self.n_draws) - self.n_draws

    def unseen(self, power: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return how much of a quadratic ``power`` of the rows the conditional mean lacks."""
        if self.controls is None:
            return _mean_of_draws(power(self.errors), self.n_draws)
        each = power(self.errors + self.controls) - power(self.controls)
        return _mean_of_draws(each, self.n_draws)


def _mean_of_draws(values: np.ndarray, n_draws: np.ndarray) -> np.ndarray:
    return (np.add.reduceat(values, np.cumsum(n_draws) - n_draws).T / n_draws).T


class Completion(NamedTuple):
    imputed: Imputed
    spectrum: np.ndarray  # under which it was done
    unseen: np.ndarray
    inflation: np.ndarray  # of the variance of H, over that from a complete series


@cached
def _phases(n: int, count: int) -> np.ndarray:
    """Every row gets the same draws, so that none depends on its place in the batch."""
    return np.exp(2j * np.pi * np.random.default_rng(0).random((count, (n - 1) // 2)))


def _draw_noise(seen: np.ndarray, in_long_gaps: np.ndarray) -> np.ndarray:
    """Return the variance that one draw adds to H, as a share of the estimate's own."""
    return np.minimum((in_long_gaps + np.maximum(1 - seen - in_long_gaps, 0) ** 2) / seen, 1)


def _less_line(bins: Bins, errors: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Take the fitted line out of draws. Left free, it would pass for long memory."""
    shape, line = (part[0] for part in polynomials(bins.n))
    overlap = np.sum(bins.cross(bins.transform(errors), line) / spectrum, axis=1)
    return errors - (overlap / ((1 / spectrum) @ bins.cross(line, line)))[:, None] * shape


class _Draws:
    """White noise for some rows, and the part of it that the observed points pin down."""

    def __init__(
        self,
        bins: Bins,
        missing: np.ndarray,
        spectrum: np.ndarray,
        n_draws: np.ndarray,
        free_line: bool,
        guess: np.ndarray,
    ) -> None:
        self.bins, self.n_draws, self.free_line = bins, n_draws, free_line
        self.owner = owner = np.repeat(np.arange(n_draws.size), n_draws)
        self.missing, self.spectrum = missing[owner], spectrum[owner]
        phases = _phases(bins.n, int(n_draws.max()))
        self.white = phases[np.arange(owner.size) - owner.searchsorted(owner)]
        self.errors = self._errors(self.white, guess)

    def _errors(self, white: np.ndarray, guess: np.ndarray) -> np.ndarray:
        return condition(self.bins, guess, self.missing, self.spectrum, white, self.free_line)

    def _observed(self, white: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return white - self.bins.transform(errors) * self.bins.spread(self.spectrum**-0.5)

    def imputed(self, mean: np.ndarray, seen: np.ndarray) -> Imputed:
        bins, errors, controls = self.bins, self.errors, None
        if np.any(seen < _WELL_SEEN):
            share = np.maximum(1 - seen / _WELL_SEEN, 0)[self.owner, None]
            scale = share / bins.spread(self.spectrum**-0.5)
            controls = bins.invert(self._observed(self.white, errors) * scale)
        errors = _less_line(bins, errors, self.spectrum) if self.free_line else errors
        return Imputed(mean, errors, self.n_draws, seen, controls)

    def information(self, change: np.ndarray) -> np.ndarray:
        """Return the share of Fisher's information on a change of log f that is seen."""
        first = self._observed(self.white, self.errors)
        changed = first * self.bins.spread(change[self.owner])
        second = self._observed(changed, self._errors(changed, np.zeros_like(self.errors)))
        scale, both, own = (
            _mean_of_draws(row_dot(a.view(float), b.view(float)), self.n_draws)
            for a, b in ((first, first), (first, second), (second, second))
        )
        share = (own - both**2 / scale) / (change**2 @ self.bins.counts)
        return np.fmin(np.fmax(share, _LEAST_SEEN), 1)


def _centred(bins: Bins, logs: np.ndarray) -> np.ndarray:
    return logs - (logs @ bins.counts / bins.size)[:, None]


def _extrapolation(bins: Bins, fits: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return how far past the last fit the rounds are heading, by Anderson's acceleration.

    ``fits`` and the ``steps`` that led to them are logarithms, as (rows, rounds, bins).
    """
    changes = np.diff(steps, axis=1)
    normal = changes * bins.counts @ changes.swapaxes(1, 2)
    normal += (1e-4 * normal + 1e-12) * np.eye(normal.shape[1])
    right = changes * bins.counts @ steps[:, -1, :, None]
    weights = np.linalg.solve(np.nan_to_num(normal), right)
    further = -np.sum(weights * np.diff(fits, axis=1), axis=1)
    # Where the likelihood is not concave that points backwards, so the step is made longer.
    onward = np.all(steps * steps[:, -1:] @ bins.counts > 0, axis=1) & (
        steps.shape[1] > _REMEMBERED
    )
    onward &= further * steps[:, -1] @ bins.counts < 0
    further[onward] = _REMEMBERED * steps[onward, -1]
    size = np.sqrt(further**2 @ bins.counts / bins.size)
    return further * np.fmin(_LONGEST_STEP / size, 1)[:, None]


def complete(
    bins: Bins,
    values: np.ndarray,
    missing: np.ndarray,
    spectrum: np.ndarray,
    refit: Callable[[Imputed], np.ndarray] | None = None,
    free_line: bool = True,
) -> Completion:
    """Impute under a binned ``spectrum``, and let ``refit`` improve that until it settles."""
    row, lengths, _ = runs(missing)
    in_long_gaps = np.bincount(row, lengths * (lengths >= _LONG_GAP), len(values)) / bins.n
    observed = 1 - missing.mean(axis=1)
    most = min(max(_MOST_DRAWN_POINTS // bins.n, 1), _MOST_DRAWS)
    noise = _draw_noise(observed**3, in_long_gaps)  # at a guess
    n_draws = np.clip(np.ceil(noise / _DRAW_NOISE), 1, most).astype(int)
    owner, seen = np.repeat(np.arange(len(values)), n_draws), observed**2
    mean, spectrum, guess = values.copy(), spectrum.copy(), np.zeros((owner.size, bins.n))
    by_hurst = _centred(
        bins, np.diff(np.log(fgn_spectrum(_NEAR_WHITE, bins.frequencies)), axis=0)
    )

    def draws_for(rows: np.ndarray) -> _Draws:
        own = rows[owner]
        found = _Draws(
            bins, missing[rows], spectrum[rows], n_draws[rows], free_line, guess[own]
        )
        guess[own] = found.errors
        return found

    going, unseen = np.ones(len(values), dtype=bool), np.zeros_like(spectrum)
    errors, controls = np.zeros((2, *guess.shape))
    fits, steps = np.zeros((2, len(values), _MOST_ROUNDS, spectrum.shape[1]))
    for done in range(_MOST_ROUNDS + 1):
        mean[going] = condition(
            bins, mean[going], missing[going], spectrum[going], 0, free_line
        )
        draws = draws_for(going)
        if refit is not None and (done < 2 or np.any(seen[going] < _WELL_SEEN)):
            measured = draws.information(by_hurst.repeat(going.sum(), 0))
            seen[going] = np.where(
                (done < 2) | (seen[going] < _WELL_SEEN), measured, seen[going]
            )
        part = draws.imputed(mean[going], seen[going])
        errors[going[owner]], unseen[going] = part.errors, part.unseen(bins.power).clip(0)
        controls[going[owner]] = 0 if part.controls is None else part.controls
        if refit is None or done == _MOST_ROUNDS:
            break
        fits[going, done], share = np.log(refit(part)), seen[going]
        steps[going, done] = step = fits[going, done] - np.log(spectrum[going])
        # The imputation depends on the spectrum only through what is not seen.
        moving = step**2 @ bins.counts * (1 - share) ** 2 > _SETTLED * share
        going[going], last = moving, slice(max(done - _REMEMBERED, 0), done + 1)
        further = _extrapolation(bins, fits[going, last], steps[going, last])
        spectrum[going] = np.exp(fits[going, done] + further)
        if not moving.any():
            break
    # The draws turn with their row, so that no result depends on its sign.
    sign = np.where(mean[:, :1] < mean.mean(axis=1, keepdims=True), -1, 1)[owner]
    imputed = Imputed(
        mean, sign * errors, n_draws, seen, sign * controls if controls.any() else None
    )
    return Completion(
        imputed, spectrum, unseen, (1 + _draw_noise(seen, in_long_gaps) / n_draws) / seen
    )
