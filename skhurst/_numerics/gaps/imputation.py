"""Fit a spectrum to series with gaps, by the EM algorithm.

The expected periodogram of the complete series is the periodogram of its conditional mean plus
the expected periodogram of that mean's error. The latter is estimated from a few fixed random
draws. Each round fits the spectrum to this sum, and the rounds converge to the maximum of the
likelihood of the observed points.

In this module, ``seen`` is the share of the Fisher information on H that the observed points
hold, and ``unseen`` is the power that the conditional mean lacks.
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

_MAX_ROUNDS = 25
# The rounds stop once the spectrum changes by less than this, in squared standard errors.
_TOLERANCE = 0.02
# If less than this share of the information is observed, the draws are too noisy without
# control variates.
_CONTROL_VARIATES_BELOW = 0.55
# EM converges slowly when much is missing, so each round is extrapolated from this many earlier
# rounds.
_EXTRAPOLATION_MEMORY = 2
# The extrapolation changes log f by at most this much, as a root mean square.
_MAX_EXTRAPOLATION = 0.5
# This is a floor on the observed share of the information. Near a turning point of the
# likelihood the information vanishes, but the error of H does not grow without bound.
_MIN_INFORMATION_SHARE = 0.01
# A gap of at least this length loses only the information in its own points. A shorter gap
# loses more for its length, because it also breaks up the pairs that its neighbours form.
_LONG_GAP = 8
# The draws add Monte Carlo error. Enough are taken to keep its variance below this share of the
# estimate's variance, within the next two limits.
_MAX_DRAW_VARIANCE_SHARE = 0.015
# The most draws for one row.
_MAX_DRAWS = 8
# The most points in all the draws for one row, though every row gets one draw.
_MAX_DRAWN_POINTS = 2**20
# The difference between the log spectra of fGn at these two H is used as the direction in which
# a change of H moves a spectrum.
_REFERENCE_HURSTS = np.array([0.35, 0.45])


class Imputed(NamedTuple):
    mean: np.ndarray  # the rows, with conditional means in their gaps
    errors: np.ndarray  # draws of the error of the conditional means, ordered by row
    n_draws: np.ndarray
    seen: np.ndarray  # the share of the information on H that the observed points hold
    # These control variates are independent of the errors, and cancel their Monte Carlo noise.
    controls: np.ndarray | None = None

    @property
    def firsts(self) -> np.ndarray:
        return np.cumsum(self.n_draws) - self.n_draws

    def unseen(self, power: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Return the expected ``power`` that is lost by filling gaps with conditional means.

        ``power`` is a quadratic function of the rows, such as the periodogram.
        """
        if self.controls is None:
            return _mean_of_draws(power(self.errors), self.n_draws)
        each = power(self.errors + self.controls) - power(self.controls)
        return _mean_of_draws(each, self.n_draws)


def _mean_of_draws(values: np.ndarray, n_draws: np.ndarray) -> np.ndarray:
    return (np.add.reduceat(values, np.cumsum(n_draws) - n_draws).T / n_draws).T


class Completion(NamedTuple):
    imputed: Imputed
    spectrum: np.ndarray  # the spectrum under which the gaps were imputed
    unseen: np.ndarray
    inflation: np.ndarray  # the variance of H, divided by that for a complete series


@cached
def _phases(n: int, count: int) -> np.ndarray:
    """Return random phases. All rows share them, so no result depends on the row order."""
    return np.exp(2j * np.pi * np.random.default_rng(0).random((count, (n - 1) // 2)))


def _draw_noise(seen: np.ndarray, in_long_gaps: np.ndarray) -> np.ndarray:
    """Return the variance that one draw adds to H, as a share of the estimate's own."""
    return np.minimum((in_long_gaps + np.maximum(1 - seen - in_long_gaps, 0) ** 2) / seen, 1)


def _without_line(bins: Bins, errors: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Subtract the fitted line from each draw, where it would be mistaken for long memory."""
    shape, line = (part[0] for part in polynomials(bins.n))
    overlap = np.sum(bins.cross(bins.transform(errors), line) / spectrum, axis=1)
    return errors - (overlap / ((1 / spectrum) @ bins.cross(line, line)))[:, None] * shape


class _Draws:
    """White noise for some rows, and the part of it that the observed points determine."""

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
        if np.any(seen < _CONTROL_VARIATES_BELOW):
            share = np.maximum(1 - seen / _CONTROL_VARIATES_BELOW, 0)[self.owner, None]
            scale = share / bins.spread(self.spectrum**-0.5)
            controls = bins.invert(self._observed(self.white, errors) * scale)
        errors = _without_line(bins, errors, self.spectrum) if self.free_line else errors
        return Imputed(mean, errors, self.n_draws, seen, controls)

    def information(self, change: np.ndarray) -> np.ndarray:
        """Return the observed share of the Fisher information on a change of log f."""
        first = self._observed(self.white, self.errors)
        changed = first * self.bins.spread(change[self.owner])
        second = self._observed(changed, self._errors(changed, np.zeros_like(self.errors)))
        scale, both, own = (
            _mean_of_draws(row_dot(a.view(float), b.view(float)), self.n_draws)
            for a, b in ((first, first), (first, second), (second, second))
        )
        share = (own - both**2 / scale) / (change**2 @ self.bins.counts)
        return np.fmin(np.fmax(share, _MIN_INFORMATION_SHARE), 1)


def _centred(bins: Bins, logs: np.ndarray) -> np.ndarray:
    return logs - (logs @ bins.counts / bins.size)[:, None]


def _extrapolation(bins: Bins, fits: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Return the step beyond the last fit that Anderson acceleration predicts.

    ``fits`` and the ``steps`` that led to them are logarithms, as (rows, rounds, bins).
    """
    changes = np.diff(steps, axis=1)
    normal = changes * bins.counts @ changes.swapaxes(1, 2)
    normal += (1e-4 * normal + 1e-12) * np.eye(normal.shape[1])
    right = changes * bins.counts @ steps[:, -1, :, None]
    weights = np.linalg.solve(np.nan_to_num(normal), right)
    further = -np.sum(weights * np.diff(fits, axis=1), axis=1)
    # Where the likelihood is not concave, the extrapolation points backwards. If all the recent
    # steps agree in direction, a multiple of the last step is used instead.
    onward = np.all(steps * steps[:, -1:] @ bins.counts > 0, axis=1) & (
        steps.shape[1] > _EXTRAPOLATION_MEMORY
    )
    onward &= further * steps[:, -1] @ bins.counts < 0
    further[onward] = _EXTRAPOLATION_MEMORY * steps[onward, -1]
    size = np.sqrt(further**2 @ bins.counts / bins.size)
    return further * np.fmin(_MAX_EXTRAPOLATION / size, 1)[:, None]


def complete(
    bins: Bins,
    values: np.ndarray,
    missing: np.ndarray,
    spectrum: np.ndarray,
    refit: Callable[[Imputed], np.ndarray] | None = None,
    free_line: bool = True,
) -> Completion:
    """Impute the gaps and ``refit`` the binned ``spectrum`` in turn, until convergence."""
    row, lengths, _ = runs(missing)
    in_long_gaps = np.bincount(row, lengths * (lengths >= _LONG_GAP), len(values)) / bins.n
    observed = 1 - missing.mean(axis=1)
    most = min(max(_MAX_DRAWN_POINTS // bins.n, 1), _MAX_DRAWS)
    # The observed share of the information is not known yet, so observed**3 is used as a guess.
    noise = _draw_noise(observed**3, in_long_gaps)
    n_draws = np.clip(np.ceil(noise / _MAX_DRAW_VARIANCE_SHARE), 1, most).astype(int)
    owner, seen = np.repeat(np.arange(len(values)), n_draws), observed**2
    mean, spectrum, guess = values.copy(), spectrum.copy(), np.zeros((owner.size, bins.n))
    by_hurst = _centred(
        bins, np.diff(np.log(fgn_spectrum(_REFERENCE_HURSTS, bins.frequencies)), axis=0)
    )

    def draws_for(rows: np.ndarray) -> _Draws:
        own = rows[owner]
        found = _Draws(
            bins, missing[rows], spectrum[rows], n_draws[rows], free_line, guess[own]
        )
        guess[own] = found.errors
        return found

    active, unseen = np.ones(len(values), dtype=bool), np.zeros_like(spectrum)
    errors, controls = np.zeros((2, *guess.shape))
    fits, steps = np.zeros((2, len(values), _MAX_ROUNDS, spectrum.shape[1]))
    for done in range(_MAX_ROUNDS + 1):
        mean[active] = condition(
            bins, mean[active], missing[active], spectrum[active], 0, free_line
        )
        draws = draws_for(active)
        if refit is not None and (done < 2 or np.any(seen[active] < _CONTROL_VARIATES_BELOW)):
            measured = draws.information(by_hurst.repeat(active.sum(), 0))
            seen[active] = np.where(
                (done < 2) | (seen[active] < _CONTROL_VARIATES_BELOW), measured, seen[active]
            )
        part = draws.imputed(mean[active], seen[active])
        errors[active[owner]], unseen[active] = part.errors, part.unseen(bins.power).clip(0)
        controls[active[owner]] = 0 if part.controls is None else part.controls
        if refit is None or done == _MAX_ROUNDS:
            break
        fits[active, done], share = np.log(refit(part)), seen[active]
        steps[active, done] = step = fits[active, done] - np.log(spectrum[active])
        # The imputation depends on the spectrum only through the missing information.
        moving = step**2 @ bins.counts * (1 - share) ** 2 > _TOLERANCE * share
        active[active], last = moving, slice(max(done - _EXTRAPOLATION_MEMORY, 0), done + 1)
        further = _extrapolation(bins, fits[active, last], steps[active, last])
        spectrum[active] = np.exp(fits[active, done] + further)
        if not moving.any():
            break
    # The draws change sign with their row, so that no result depends on the sign of the row.
    sign = np.where(mean[:, :1] < mean.mean(axis=1, keepdims=True), -1, 1)[owner]
    imputed = Imputed(
        mean, sign * errors, n_draws, seen, sign * controls if controls.any() else None
    )
    return Completion(
        imputed, spectrum, unseen, (1 + _draw_noise(seen, in_long_gaps) / n_draws) / seen
    )
