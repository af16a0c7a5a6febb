"""One change of H: the running sum of its score, which a change of σ does not move."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from ..._numerics.skew import is_skewed, normal_scores

# An AR filter of this order takes out what FARIMA's leaves of fGn, and any short memory.
_ORDER = 8
# Shocks are divided by their SD over so many points around them.
_LOCAL = 64
# The score weighs the shock j steps back by 1/j. Further back than this it adds little, and
# would tie the terms of the sum together.
_MEMORY = 32
# The largest value of a bridge seen at n points falls short by this over √n (Siegmund 1979).
_DISCRETE = 0.5826
# Two neighbours count as tied if their step is under this share of the mean step. Ties are
# exact only until a trend or a season is removed.
_TIE = 0.01
# With this share of ties, ranks would put the tied values in the order of what was removed.
_MANY_TIES = 0.15


def shocks_of(
    noise: np.ndarray, hurst: np.ndarray, fitted: np.ndarray | None = None
) -> np.ndarray:
    """Whiten rows of mean 0, with an AR filter that is fitted where ``fitted`` holds."""
    n, lags = noise.shape[1], np.arange(1, noise.shape[1])
    weights = np.cumprod(
        np.pad((lags - 0.5 - hurst[:, None]) / lags, [(0, 0), (1, 0)], constant_values=1), 1
    )
    rough = fftconvolve(noise, weights, axes=1)[:, :n]
    padded = np.pad(rough, [(0, 0), (_ORDER, 0)])
    past = np.stack([padded[:, lag : lag + n] for lag in range(_ORDER)], axis=1)
    used = past if fitted is None else past * fitted[:, None]
    normal = used @ past.swapaxes(1, 2) + 1e-9 * np.eye(_ORDER)
    return rough - np.sum(np.linalg.solve(normal, used @ rough[..., None]) * past, axis=1)


def _share_of_ties(noise: np.ndarray) -> np.ndarray:
    steps = np.abs(np.diff(noise))
    return np.mean(steps < _TIE * steps.mean(axis=1, keepdims=True), axis=1)


def has_rare_events(noise: np.ndarray) -> np.ndarray:
    """Mark the rows in which most values repeat the one before, as sparse counts do."""
    return _share_of_ties(noise) > 0.5


def _without_skew(noise: np.ndarray) -> np.ndarray:
    centred = noise - np.median(noise, axis=1, keepdims=True)
    compressed = np.arcsinh(centred / np.abs(centred).mean(axis=1, keepdims=True))
    tied = _share_of_ties(noise) > _MANY_TIES
    return np.where(tied[:, None], compressed, normal_scores(noise))


def _local_sd(shocks: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """Return the SD near each point. That of ``rare`` events would only echo them."""
    squares = shocks**2
    overall = squares.mean(1, keepdims=True)
    local = uniform_filter1d(squares, _LOCAL).clip(0) + 1e-6 * overall
    return np.sqrt(np.where(rare[:, None], overall, local))


def steadied(noise: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """Take out strong skew, and changes of σ: the filters would spread a loud spell around."""
    noise = noise.copy()
    if (skewed := is_skewed(noise)).any():
        noise[skewed] = _without_skew(noise[skewed])
    scale = _local_sd(np.diff(noise, prepend=noise[:, 1:2]), rare)
    level = np.average(noise, axis=1, weights=scale**-2)
    noise = (noise - level[:, None]) / scale
    return noise - noise.mean(axis=1, keepdims=True)


def score_bridge(noise: np.ndarray, hurst: np.ndarray, rare: np.ndarray) -> np.ndarray:
    """Return a Brownian bridge for each row, if H is constant. It is positive before a rise."""
    shocks = shocks_of(noise, hurst)
    shocks /= _local_sd(shocks, rare)
    memory = np.r_[0, 1 / np.arange(1, _MEMORY + 1)][None]
    scores = shocks * fftconvolve(shocks, memory, axes=1)[:, : noise.shape[1]]
    scores -= scores.mean(axis=1, keepdims=True)
    return -scores.cumsum(axis=1) / np.linalg.norm(scores, axis=1, keepdims=True)


def mean_bridge(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Average two bridges that nearly agree, and restore the variance that averaging takes."""
    a, b = (bridge[:, _MEMORY:-1] - bridge[:, : -_MEMORY - 1] for bridge in (first, second))
    kept = np.sum((a + b) ** 2, axis=1) / np.sum(2 * a**2 + 2 * b**2, axis=1)
    return (first + second) / (2 * np.sqrt(kept))[:, None]


def corrected(largest: np.ndarray, n: int) -> np.ndarray:
    return largest + _DISCRETE / np.sqrt(n)


def likeliest_position(
    noise: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    first: np.ndarray,
    margin: int,
    rare: np.ndarray,
) -> np.ndarray:
    """Return where one H gives way to the other, given a ``first`` guess."""
    early = np.arange(noise.shape[1]) < first[:, None]
    costs = []
    for hurst, own in (before, early), (after, ~early):
        costs.append(shocks_of(noise, hurst, own) ** 2)
    # Against the local variance, so that neither a change of σ nor a loud spell decides.
    pooled = _local_sd(np.sqrt(np.where(early, *costs)), rare) ** 2
    gains = ((costs[1] - costs[0]) / pooled).cumsum(axis=1)
    return margin + gains[:, margin - 1 : -margin].argmax(axis=1)
