"""Fit a spectrum to series with gaps, by expectation and maximisation.

The expected periodogram of the whole series is that of its conditional mean plus that of
the mean's error, which a few fixed draws stand for. Fitting to it again and again leads
to the maximum of the likelihood of the observed points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .bins import Bins, polynomials
from .cache import cached
from .conditioning import condition, runs

_MOST_ROUNDS = 25
# A round that moves the spectrum by less than this, in squared standard errors, is the last.
_SETTLED = 0.02
# Expectation creeps by the share of information that is seen, so each step is lengthened
# to make up for it; at 2 it could overshoot without end.
_LONGEST_STEP = 1.8
# A gap this long costs its own points. A shorter one also breaks up its neighbours' pairs.
_LONG_GAP = 8
# The draws add noise of their own. Enough are taken to keep its variance under this share
# of the estimate's, as far as the other two figures allow.
_DRAW_NOISE, _MOST_DRAWS, _MOST_DRAWN_POINTS = 0.03, 8, 2**20


class Imputed(NamedTuple):
    mean: np.ndarray  # the rows, with conditional means in their gaps
    errors: np.ndarray  # draws of the error of those, row by row
    n_draws: np.ndarray

    def expected(self, of_errors: np.ndarray) -> np.ndarray:
        """Average something that was computed from ``errors`` over each row's draws."""
        return np.add.reduceat(of_errors, self.firsts) / self.n_draws[:, None]

    @property
    def firsts(self) -> np.ndarray:
        return np.cumsum(self.n_draws) - self.n_draws

    def unseen(self, bins: Bins) -> np.ndarray:
        """Return the binned power that the conditional mean lacks."""
        dft = bins.transform(self.errors)
        return self.expected(bins.cross(dft, dft))


class Completion(NamedTuple):
    imputed: Imputed
    spectrum: np.ndarray  # under which it was done
    unseen: np.ndarray
    inflation: np.ndarray  # of the variance of H, over that from a complete series


def closed_up(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return the observed points, reflected to the full length: good for a first spectrum."""
    count = np.sum(~missing, axis=1, keepdims=True)
    reflected = count - 1 - np.abs(np.arange(values.shape[1]) % (2 * count - 2) - count + 1)
    observed = np.take_along_axis(np.argsort(missing, axis=1, kind="stable"), reflected, axis=1)
    return np.take_along_axis(values, observed, axis=1)


def softly_bridged(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Join the means of the stretches, as long as each gap, that lie on its two sides.

    A line between two single points would spread their noise over a long gap.
    """
    if not missing.any():
        return values
    n, time, (rows, lengths, firsts) = values.shape[1], np.nonzero(missing)[1], runs(missing)
    sums = np.zeros((3, len(values), n + 1))
    for total, terms in zip(sums, (np.ones(n), np.arange(n), values), strict=True):
        np.cumsum(np.where(missing, 0, terms), axis=1, out=total[:, 1:])
    edges = np.clip(time[firsts] + lengths * np.arange(-1, 3)[:, None], 0, n)
    before, after = (
        sums[:, rows, high] - sums[:, rows, low] for low, high in (edges[:2], edges[2:])
    )
    # A gap at an end of the series has one side only.
    before, after = np.where(before[0], before, after), np.where(after[0], after, before)
    (start, first), (end, last) = before[1:] / before[0], after[1:] / after[0]
    slope, bridged = (last - first) / np.maximum(end - start, 1), values.copy()
    bridged[missing] = (
        np.repeat(first - slope * start, lengths) + np.repeat(slope, lengths) * time
    )
    return bridged


@cached
def _phases(n: int, count: int) -> np.ndarray:
    """Every row gets the same draws, so that none depends on its place in the batch."""
    return np.exp(2j * np.pi * np.random.default_rng(0).random((count, (n - 1) // 2)))


def _seen_share(bins: Bins, lost: np.ndarray, in_long_gaps: np.ndarray) -> np.ndarray:
    """Return the share of the information on H that is left, given each bin's loss."""
    logs = np.log(bins.frequencies)
    information = bins.counts * (logs - logs @ bins.counts / bins.size) ** 2
    # Pooled over half-octaves and more, as one draw says little of a single frequency.
    pool = np.add.reduceat
    edges = np.unique(
        np.searchsorted(np.cumsum(bins.counts), np.r_[0, 16 * 2 ** np.arange(30)])
    )
    edges = edges[edges < bins.counts.size]
    kept = 1 - np.minimum(
        pool(lost * bins.counts, edges, axis=1) / pool(bins.counts, edges), 0.9
    )
    whole = 1 - in_long_gaps[:, None]
    return np.minimum(kept**2 / whole, whole) @ pool(information, edges) / information.sum()


def _draw_noise(seen: np.ndarray, in_long_gaps: np.ndarray) -> np.ndarray:
    """Return the variance that one draw adds to H, as a share of the estimate's own."""
    return (in_long_gaps + np.maximum(1 - seen - in_long_gaps, 0) ** 2) / seen


def _less_line(bins: Bins, errors: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Take the fitted line out of draws. Left free, it would pass for long memory."""
    shape, line = (part[0] for part in polynomials(bins.n))
    overlap = np.sum(bins.cross(bins.transform(errors), line) / spectrum, axis=1)
    return errors - (overlap / ((1 / spectrum) @ bins.cross(line, line)))[:, None] * shape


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
    most = min(max(_MOST_DRAWN_POINTS // bins.n, 1), _MOST_DRAWS)
    noise = _draw_noise((1 - missing.mean(axis=1)) ** 3, in_long_gaps)  # at a guess
    n_draws = np.clip(np.ceil(noise / _DRAW_NOISE), 1, most).astype(int)
    whole = Imputed(values.copy(), np.zeros((n_draws.sum(), bins.n)), n_draws)
    owner = np.repeat(np.arange(len(values)), n_draws)
    which = np.arange(owner.size) - whole.firsts[owner]
    spectrum, unseen, seen = spectrum.copy(), np.zeros_like(spectrum), np.ones(len(values))
    going, raw = np.ones(len(values), dtype=bool), whole.errors.copy()
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        rows, draws = np.flatnonzero(going), np.flatnonzero(going[owner])
        white = _phases(bins.n, most)[which[draws]]
        under = spectrum[owner[draws]]
        whole.mean[rows] = mean = condition(
            bins, whole.mean[rows], missing[rows], spectrum[rows], 0, free_line
        )
        raw[draws] = errors = condition(
            bins, raw[draws], missing[owner[draws]], under, white, free_line
        )
        whole.errors[draws] = errors = _less_line(bins, errors, under) if free_line else errors
        part = Imputed(mean, errors, n_draws[rows])
        unseen[rows] = part.unseen(bins)
        lost = unseen[rows] / spectrum[rows] / bins.counts
        seen[rows] = _seen_share(bins, lost, in_long_gaps[rows])
        if refit is None or not rounds_left:
            break
        step = np.log(refit(part) / spectrum[rows]) / np.maximum(
            seen[rows, None], 1 / _LONGEST_STEP
        )
        # What the imputation depends on is the spectrum's shape in the gaps.
        going[rows] = moving = (
            step**2 @ bins.counts * (1 - seen[rows]) ** 2 > _SETTLED * seen[rows]
        )
        spectrum[rows[moving]] *= np.exp(np.clip(step[moving], -3, 3))
        if not moving.any():
            break
    from_draws = _draw_noise(seen, in_long_gaps) / n_draws
    return Completion(whole, spectrum, unseen, (1 + from_draws) / seen)
