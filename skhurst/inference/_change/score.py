"""The running sum of the score of H, which detects a change of H but not one of σ."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from ..._numerics.skew import is_skewed, normal_scores
from ..._numerics.ties import share_of_ties

# After fractional differencing, an AR filter of this order removes any short memory, and the
# correlation that remains because fGn is not exactly FARIMA.
_AR_ORDER = 8
# Each shock is divided by the SD in a window of this many points around it.
_LOCAL_SD_WINDOW = 64
# The score gives the shock j steps back a weight of 1/j, up to this lag. Longer lags add
# little, and would make the terms of the sum dependent.
_MAX_LAG = 32
# The maximum of a Brownian bridge that is sampled at n points is too small by this constant
# over √n (Siegmund 1979).
_DISCRETE_CORRECTION = 0.5826
# Above this share of ties, ranks are not used, because they would order the tied values by the
# trend or season that was removed.
_MANY_TIES = 0.15


def shocks_of(
    noise: np.ndarray, hurst: np.ndarray, fitted: np.ndarray | None = None
) -> np.ndarray:
    """Return the shocks (innovations) of rows with mean 0.

    The AR filter is fitted to the points that ``fitted`` marks, or to all points by default.
    """
    n, lags = noise.shape[1], np.arange(1, noise.shape[1])
    weights = np.cumprod(
        np.pad((lags - 0.5 - hurst[:, None]) / lags, [(0, 0), (1, 0)], constant_values=1), 1
    )
    rough = fftconvolve(noise, weights, axes=1)[:, :n]
    padded = np.pad(rough, [(0, 0), (_AR_ORDER, 0)])
    past = np.stack([padded[:, lag : lag + n] for lag in range(_AR_ORDER)], axis=1)
    used = past if fitted is None else past * fitted[:, None]
    normal = used @ past.swapaxes(1, 2) + 1e-9 * np.eye(_AR_ORDER)
    return rough - np.sum(np.linalg.solve(normal, used @ rough[..., None]) * past, axis=1)


def _without_skew(noise: np.ndarray) -> np.ndarray:
    centred = noise - np.median(noise, axis=1, keepdims=True)
    compressed = np.arcsinh(centred / np.abs(centred).mean(axis=1, keepdims=True))
    tied = share_of_ties(noise) > _MANY_TIES
    return np.where(tied[:, None], compressed, normal_scores(noise))


def _local_sd(shocks: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """Return the SD near each point.

    Rows of ``rare`` events get their overall SD, because a local one would merely follow the
    events.
    """
    squares = shocks**2
    overall = squares.mean(1, keepdims=True)
    local = uniform_filter1d(squares, _LOCAL_SD_WINDOW).clip(0) + 1e-6 * overall
    return np.sqrt(np.where(rare[:, None], overall, local))


def stabilised(noise: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """Remove strong skew and changes of σ.

    The whitening filters would otherwise spread a spell of high variance to the points after
    it.
    """
    noise = noise.copy()
    if (skewed := is_skewed(noise)).any():
        noise[skewed] = _without_skew(noise[skewed])
    scale = _local_sd(np.diff(noise, prepend=noise[:, 1:2]), rare)
    level = np.average(noise, axis=1, weights=scale**-2)
    noise = (noise - level[:, None]) / scale
    return noise - noise.mean(axis=1, keepdims=True)


def score_bridge(noise: np.ndarray, hurst: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """Return each row's scaled cumulative score, which is a Brownian bridge if H is constant.

    It is positive before a rise in H.
    """
    shocks = shocks_of(noise, hurst)
    shocks /= _local_sd(shocks, rare)
    memory = np.r_[0, 1 / np.arange(1, _MAX_LAG + 1)][None]
    scores = shocks * fftconvolve(shocks, memory, axes=1)[:, : noise.shape[1]]
    scores -= scores.mean(axis=1, keepdims=True)
    return -scores.cumsum(axis=1) / np.linalg.norm(scores, axis=1, keepdims=True)


def mean_bridge(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Average two bridges that nearly agree, and restore the variance lost in averaging."""
    a, b = (bridge[:, _MAX_LAG:-1] - bridge[:, : -_MAX_LAG - 1] for bridge in (first, second))
    kept = np.sum((a + b) ** 2, axis=1) / np.sum(2 * a**2 + 2 * b**2, axis=1)
    return (first + second) / (2 * np.sqrt(kept))[:, None]


def corrected_maximum(largest: np.ndarray, n: int) -> np.ndarray:
    """Correct the maximum of a Brownian bridge for being sampled at only n points."""
    return largest + _DISCRETE_CORRECTION / np.sqrt(n)


def likeliest_position(
    noise: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    first: np.ndarray,
    margin: int,
    rare: np.ndarray,
) -> np.ndarray:
    """Return the likeliest position of the change of H, given a ``first`` guess."""
    early = np.arange(noise.shape[1]) < first[:, None]
    costs = []
    for hurst, own in (before, early), (after, ~early):
        costs.append(shocks_of(noise, hurst, own) ** 2)
    # The squared shocks are divided by the local variance, so that neither a change of σ nor a
    # spell of high variance determines the position.
    pooled = _local_sd(np.sqrt(np.where(early, *costs)), rare) ** 2
    gains = ((costs[1] - costs[0]) / pooled).cumsum(axis=1)
    return margin + gains[:, margin - 1 : -margin].argmax(axis=1)
