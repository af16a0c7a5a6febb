"""The noises behind a trend: a power law under white noise, or through a filter."""

from collections.abc import Iterator

import numpy as np

from .cosine_noise import Laws

# The variance of the white noise, over the power law's spectrum at λ = π/2.
NOISES = np.r_[0, np.geomspace(0.05, 3000, 36)]
# The prior is set so that tests keep their size with and without white noise. This share of
# series has none; the rest has mostly between these two, as less changes nothing and far more
# would put unseen memory behind every white series.
_NO_NOISE, _FAINT, _LOUD = 0.65, 0.5, 3.0
# Below this α, FARIMA under white noise is too like fGn to tell, and would count twice.
_STRONG_MEMORY = 0.85
# The odds of faint noise, and of FARIMA unless it is strong and noisy.
_RARE = 0.1
# The α of each kind. Under white noise, flicker noise passes for a noise, hence 1.12.
RANGES = {"auto": (0, 2), "fgn": (0, 1.12), "fbm": (1, 2)}
# The odds of an AR(1) factor, and of a plateau, against a power law with no filter.
_AR_ODDS, _PLATEAU_ODDS = 0.3, 0.03
# If the kind of signal is unknown, paths with α near the first figure (the second is the SD)
# have the third figure as their odds. Short noises resemble them, and at even odds the test
# rejects far too seldom. For the same reason an AR(1) factor on a noise gets higher odds.
_ROUGH_PATH, _NEAR_ROUGH, _ROUGH_ODDS, _AR_NOISE_ODDS = 1.2, 0.1, 0.2, 3.0
# A walk under white noise has an α this close to 1.5, and a noise that is more than faint.
_NEAR_WALK = 0.15
# Beside a filter, this share of series has an H near 0.5, with the second figure as its SD.
_NO_LONG_MEMORY, _NEAR_HALF = 0.9, 0.06
# A plateau raises the spectrum by these factors, at periods over one of these; that is at most
# the third figure's share of the series, or it could not be told from a path.
_HEIGHTS, _CORNERS, _SLOWEST_CORNER = (3, 10, 30), (16, 32, 64, 128, 256, 512), 1 / 8


def _log_prior(laws: Laws, signal: str) -> np.ndarray:
    """Return the prior of each law and each white noise."""
    noises = np.where(NOISES < _FAINT, _RARE, 1)[1:] / (1 + NOISES[1:] / _LOUD)
    noises = np.r_[_NO_NOISE, (1 - _NO_NOISE) * noises / noises.sum()]
    prior = np.tile(noises, (laws.alphas.size, 1))
    weak, farima = laws.alphas < _STRONG_MEMORY, np.arange(len(prior)) >= len(prior) // 2
    prior[farima[:, None] & (weak[:, None] | (NOISES == 0))] *= _RARE
    low, high = RANGES[signal]
    prior[(laws.alphas < low) | (laws.alphas > high)] = 0
    prior[(laws.alphas > 1) & (signal == "fgn"), 0] = 0
    return np.log(prior / prior.sum())


def _filtered_log_prior(laws: Laws, signal: str) -> np.ndarray:
    """Return the prior of each law beside a filter. Only fGn and fBm have any."""
    alphas, (low, high) = laws.alphas, RANGES[signal]
    allowed = (np.arange(alphas.size) < alphas.size // 2) & (alphas > low)
    allowed &= alphas < (1 if signal == "fgn" else high)
    near_half = np.exp(-(((alphas % 1 - 0.5) / _NEAR_HALF) ** 2) / 2) * allowed
    prior = _NO_LONG_MEMORY * near_half / near_half.sum()
    return np.log(prior + (1 - _NO_LONG_MEMORY) * allowed / allowed.sum())


def _filters(n: int) -> Iterator[tuple[float, np.ndarray, bool]]:
    """Yield each filter's log odds, its factor at each cosine, and whether it is an AR(1)."""
    frequencies = np.pi / n * np.arange(1, n)
    # The grid is even in arcsin φ, on which the error of φ is the same everywhere.
    step = np.clip(1.5 / np.sqrt(n), 0.05, 0.25)
    angles = np.arange(step, np.arcsin(1 - 0.2 / n**0.25), step)
    coefficients = np.sin(np.r_[-angles[angles < 1], angles])
    for ar in coefficients:
        factor = 1 / (1 + ar**2 - 2 * ar * np.cos(frequencies))
        yield np.log(_AR_ODDS / coefficients.size), factor, True
    corners = [period for period in _CORNERS if period <= _SLOWEST_CORNER * n]
    for period in corners:
        for height in _HEIGHTS:
            odds = _PLATEAU_ODDS / (len(_HEIGHTS) * len(corners))
            factor = 1 + height / (1 + (frequencies * period / (2 * np.pi)) ** 2)
            yield np.log(odds), factor, False


def families(laws: Laws, n: int, signal: str) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the log prior, the white noises and the filter of each family of spectra.

    The prior has a row for each power law, and a column for each white noise.
    """
    yield _log_prior(laws, signal), NOISES, np.ones(n - 1)
    filtered = _filtered_log_prior(laws, signal)[:, None]
    raised = np.log(_AR_NOISE_ODDS) * (laws.alphas[:, None] < 1) * (signal == "auto")
    for odds, factor, is_ar in _filters(n):
        yield filtered + odds + is_ar * raised, np.zeros(1), factor


def roughness_odds(alphas: np.ndarray, signal: str) -> np.ndarray:
    """Return a further factor on the prior, which applies to the slope and not to α itself."""
    nearness = np.exp(-(((alphas - _ROUGH_PATH) / _NEAR_ROUGH) ** 2) / 2)
    return _ROUGH_ODDS ** (nearness * (signal == "auto"))


def is_noisy_walk(alphas: np.ndarray, noises: np.ndarray) -> np.ndarray:
    return (np.abs(alphas - 1.5) < _NEAR_WALK) & (noises > _FAINT)
