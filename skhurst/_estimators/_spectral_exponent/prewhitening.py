"""A periodogram that does not leak, even from a spectrum that falls as f^-5."""

import numpy as np
from scipy import fft

from ..._numerics.passes import passes
from ..._numerics.spectral.densities import fourier_frequencies
from ..._numerics.windows import sum_of_squares

# Each AR(1) filter takes up to 2 from the exponent.
_FILTERS = 2
# The taper rounds off this share of the series at each end, which costs about as much variance.
_TAPERED = 0.02
# This many points stay in the processor's cache through all the steps.
_POINTS_PER_PASS = 2**16
# Loudness is compared between at most so many stretches, of at least so many points.
_MOST_STRETCHES, _SHORTEST_STRETCH = 20, 64
# What is left of the leakage raises the power at the k-th frequency by up to this share over
# k to the second figure. That was measured on 250 and 500 points, for β from 1 to 3.
_LEAKAGE, _LEAKAGE_FALLS = 0.25, 0.7


def _taper(seen: np.ndarray) -> np.ndarray:
    """Round off both ends of each stretch of points that are not missing."""
    places = np.arange(seen.shape[1])
    since, until = (
        places - np.maximum.accumulate(np.where(side, -1, places), axis=1)
        for side in (seen, seen[:, ::-1])
    )
    from_end = np.minimum(since, until[:, ::-1]) - 0.5
    stretch = seen.sum(axis=1, keepdims=True) / np.sum(since == 1, axis=1, keepdims=True)
    return np.sin(np.pi / 2 * np.clip(from_end / (_TAPERED * stretch), 0, 1)) ** 2


def _unevenness(tapered: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Return how many times more a mean of the periodogram varies, as the loudness changes."""
    if (count := min(tapered.shape[1] // _SHORTEST_STRETCH, _MOST_STRETCHES)) < 2:
        return np.ones(len(tapered))
    starts = np.arange(count) * tapered.shape[1] // count
    power, sizes = (np.add.reduceat(part**2, starts, axis=1) for part in (tapered, taper))
    total = sizes.sum(axis=1)
    ratio = np.nansum(power**2 / sizes, axis=1) * total / power.sum(axis=1) ** 2
    return np.fmax(ratio / (1 + 2 * count / total), 1)  # chance alone gives the divisor


def _periodogram(
    values: np.ndarray, seen: np.ndarray, length: int, cosines: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """``seen`` may have one row for all. Each filter costs the first point of each stretch."""
    gain, has_gaps = 1.0, not seen.all()

    def kept(part: np.ndarray, where: np.ndarray) -> np.ndarray:
        return part * where if has_gaps else part

    for _ in range(_FILTERS):
        values = values - (kept(values, seen).sum(axis=1) / seen.sum(axis=1))[:, None]
        total, seen = sum_of_squares(kept(values, seen)), seen[:, 1:] & seen[:, :-1]
        # From the steps, as the sample autocorrelation of a path stays well short of 1.
        ratio = sum_of_squares(kept(np.diff(values), seen)) / total
        rho = np.nan_to_num(1 - ratio / 2).clip(0, 1)[:, None]
        values = values[:, 1:] - rho * values[:, :-1]
        gain = gain * (1 + rho**2 - 2 * rho * cosines)
    taper = _taper(seen)
    values -= (np.sum(values * taper, axis=1) / taper.sum(axis=1))[:, None]
    values *= taper
    energy = sum_of_squares(taper)
    power = np.abs(fft.rfft(values, length)[:, 1 : 1 + cosines.size]) ** 2
    worth = energy**2 / sum_of_squares(taper**2) / length / _unevenness(values, taper)
    return power / (gain * energy[:, None]), worth


def prewhitened_periodogram(
    values: np.ndarray, length: int, missing: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the periodogram at the frequencies of ``length`` points, and what each is worth.

    The rows are flattened by filters, whose gain is then divided out again. A value is worth
    less than one independent one under the taper, if points are missing or the rows are shorter
    than ``length``, and if some stretches are louder than others.
    """
    cosines, whole = np.cos(fourier_frequencies(length)), np.ones_like(values[:1], dtype=bool)
    parts = [
        _periodogram(
            values[rows], whole if missing is None else ~missing[rows], length, cosines
        )
        for rows in passes(len(values), values.shape[1], _POINTS_PER_PASS)
    ]
    power, worth = map(np.concatenate, zip(*parts, strict=True))
    return power, worth


def leakage_error(frequencies: np.ndarray, counts: np.ndarray, n: int) -> float:
    """Return by how much the leakage may raise β. It matters only for many short epochs."""
    excess = _LEAKAGE * (frequencies * n / (2 * np.pi)) ** -_LEAKAGE_FALLS
    return -np.polyfit(np.log(frequencies), excess, 1, w=np.sqrt(counts))[0]
