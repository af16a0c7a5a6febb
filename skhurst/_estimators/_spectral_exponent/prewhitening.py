"""A periodogram with little leakage, even from a spectrum that falls as f^-5."""

import numpy as np
from scipy import fft

from ..._numerics.passes import passes
from ..._numerics.spectral.densities import fourier_frequencies
from ..._numerics.windows import sum_of_squares

# The number of AR(1) prewhitening filters. Each lowers the spectral exponent by up to 2.
_N_FILTERS = 2
# The taper covers this share of the series at each end. It raises the variance by about the
# same share.
_TAPER_SHARE = 0.02
# This many points stay in the processor's cache through all the steps.
_POINTS_PER_PASS = 2**16
# To measure changes of variance, the series is cut into at most this many stretches.
_MOST_STRETCHES = 20
# Each of those stretches has at least this many points.
_SHORTEST_STRETCH = 64
# The remaining leakage raises the power at the k-th frequency by a share of up to
# ``_LEAKAGE_SCALE / k**_LEAKAGE_DECAY``. That was measured on 250 and 500 points, for β from 1
# to 3.
_LEAKAGE_SCALE = 0.25
_LEAKAGE_DECAY = 0.7


def _taper(seen: np.ndarray) -> np.ndarray:
    """Return a taper that falls to zero at both ends of each stretch of observed points."""
    places = np.arange(seen.shape[1])
    since, until = (
        places - np.maximum.accumulate(np.where(side, -1, places), axis=1)
        for side in (seen, seen[:, ::-1])
    )
    from_end = np.minimum(since, until[:, ::-1]) - 0.5
    stretch = seen.sum(axis=1, keepdims=True) / np.sum(since == 1, axis=1, keepdims=True)
    return np.sin(np.pi / 2 * np.clip(from_end / (_TAPER_SHARE * stretch), 0, 1)) ** 2


def _variance_inflation(tapered: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Return the factor by which heteroscedasticity inflates a mean periodogram's variance."""
    if (count := min(tapered.shape[1] // _SHORTEST_STRETCH, _MOST_STRETCHES)) < 2:
        return np.ones(len(tapered))
    starts = np.arange(count) * tapered.shape[1] // count
    power, sizes = (np.add.reduceat(part**2, starts, axis=1) for part in (tapered, taper))
    total = sizes.sum(axis=1)
    ratio = np.nansum(power**2 / sizes, axis=1) * total / power.sum(axis=1) ** 2
    # The divisor is the ratio that is expected under a constant variance.
    return np.fmax(ratio / (1 + 2 * count / total), 1)


def _periodogram(
    values: np.ndarray, seen: np.ndarray, length: int, cosines: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the prewhitened periodogram of some rows, and its effective count.

    ``seen`` marks the observed points, and may be a single row that applies to all. Each filter
    loses the first point of each stretch.
    """
    gain, has_gaps = 1.0, not seen.all()

    def kept(part: np.ndarray, where: np.ndarray) -> np.ndarray:
        return part * where if has_gaps else part

    for _ in range(_N_FILTERS):
        values = values - (kept(values, seen).sum(axis=1) / seen.sum(axis=1))[:, None]
        total, seen = sum_of_squares(kept(values, seen)), seen[:, 1:] & seen[:, :-1]
        # ρ is estimated from the steps, because the sample autocorrelation of a path stays well
        # below 1.
        ratio = sum_of_squares(kept(np.diff(values), seen)) / total
        rho = np.nan_to_num(1 - ratio / 2).clip(0, 1)[:, None]
        values = values[:, 1:] - rho * values[:, :-1]
        gain = gain * (1 + rho**2 - 2 * rho * cosines)
    taper = _taper(seen)
    values -= (np.sum(values * taper, axis=1) / taper.sum(axis=1))[:, None]
    values *= taper
    energy = sum_of_squares(taper)
    power = np.abs(fft.rfft(values, length)[:, 1 : 1 + cosines.size]) ** 2
    effective_count = (
        energy**2 / sum_of_squares(taper**2) / length / _variance_inflation(values, taper)
    )
    return power / (gain * energy[:, None]), effective_count


def prewhitened_periodogram(
    values: np.ndarray, length: int, missing: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the periodogram at the frequencies of ``length`` points, and its effective count.

    The rows are flattened by filters, whose gain is then divided out again. The effective count
    of a row is the number of independent values that one of its periodogram values is
    equivalent to. It is below 1 because of the taper, and lower still if points are missing, if
    the rows are shorter than ``length``, or if the variance changes over time.
    """
    cosines, whole = np.cos(fourier_frequencies(length)), np.ones_like(values[:1], dtype=bool)
    parts = [
        _periodogram(
            values[rows], whole if missing is None else ~missing[rows], length, cosines
        )
        for rows in passes(len(values), values.shape[1], _POINTS_PER_PASS)
    ]
    power, effective_count = map(np.concatenate, zip(*parts, strict=True))
    return power, effective_count


def leakage_error(frequencies: np.ndarray, counts: np.ndarray, n: int) -> float:
    """Return by how much the leakage may raise β. It matters only for many short epochs."""
    excess = _LEAKAGE_SCALE * (frequencies * n / (2 * np.pi)) ** -_LEAKAGE_DECAY
    return -np.polyfit(np.log(frequencies), excess, 1, w=np.sqrt(counts))[0]
