"""The prior on the noise around a trend: a power law plus white noise, or filtered."""

from collections.abc import Iterator

import numpy as np

from .cosine_noise import Laws

# The grid of white-noise variances, each relative to the power law's spectrum at λ = π/2.
WHITE_NOISE_VARIANCES = np.r_[0, np.geomspace(0.05, 3000, 36)]
# The prior probability of no white noise. The prior is set so that tests keep their size with
# and without white noise.
_NO_NOISE_PROBABILITY = 0.65
# Variances below this get less weight, because so little white noise changes nothing.
_FAINT_NOISE = 0.5
# The weight also falls above this variance. Much stronger white noise could hide any long
# memory, which could then never be ruled out for a series that looks white.
_STRONG_NOISE = 3.0
# Below this α, FARIMA plus white noise cannot be distinguished from fGn. Its prior is reduced
# there, so that the same spectrum is not counted twice.
_STRONG_MEMORY = 0.85
# The factor on the prior of faint white noise. It also applies to FARIMA, unless that has both
# strong memory and white noise.
_RARE_ODDS = 0.1
# The range of α for each kind of signal. Under white noise, flicker noise (α = 1) looks like a
# stationary noise, so the range of "fgn" extends to 1.12.
_ALPHA_RANGES = {"auto": (0, 2), "fgn": (0, 1.12), "fbm": (1, 2)}
# The prior odds of an AR(1) factor against a power law with no filter.
_AR_ODDS = 0.3
# The same odds for a plateau, which is a filter that raises the spectrum at long periods.
_PLATEAU_ODDS = 0.03
# If the kind of signal is unknown, the prior of rough paths is multiplied by this factor. Short
# noises resemble such paths, and at even odds the test rejects far too seldom.
_ROUGH_ODDS = 0.2
# The factor applies in full at this α.
_ROUGH_PATH_ALPHA = 1.2
# Its logarithm fades around that α as a Gaussian curve with this SD.
_ROUGH_PATH_SD = 0.1
# If the kind of signal is unknown, the odds of an AR(1) factor on a noise are multiplied by
# this, again so that short noises are not mistaken for rough paths.
_AR_NOISE_ODDS = 3.0
# A model counts as a random walk under white noise if its α is this close to 1.5, and its white
# noise is more than faint.
_WALK_TOLERANCE = 0.15
# Given a filter, this is the prior probability that H is near 0.5.
_NO_LONG_MEMORY_PROBABILITY = 0.9
# H is then normal about 0.5, with this SD.
_NO_LONG_MEMORY_SD = 0.06
# A plateau multiplies the spectrum at long periods by 1 plus one of these heights.
_PLATEAU_HEIGHTS = (3, 10, 30)
# It begins at one of these corner periods, in points.
_CORNER_PERIODS = (16, 32, 64, 128, 256, 512)
# A corner period is at most this share of the series, because a longer one could not be
# distinguished from a path.
_MAX_CORNER_SHARE = 1 / 8


def _log_prior(laws: Laws, signal: str) -> np.ndarray:
    """Return the log prior of each pair of a power law and a white-noise variance."""
    noises = np.where(WHITE_NOISE_VARIANCES < _FAINT_NOISE, _RARE_ODDS, 1)[1:] / (
        1 + WHITE_NOISE_VARIANCES[1:] / _STRONG_NOISE
    )
    noises = np.r_[_NO_NOISE_PROBABILITY, (1 - _NO_NOISE_PROBABILITY) * noises / noises.sum()]
    prior = np.tile(noises, (laws.alphas.size, 1))
    weak, farima = laws.alphas < _STRONG_MEMORY, np.arange(len(prior)) >= len(prior) // 2
    prior[farima[:, None] & (weak[:, None] | (WHITE_NOISE_VARIANCES == 0))] *= _RARE_ODDS
    low, high = _ALPHA_RANGES[signal]
    prior[(laws.alphas < low) | (laws.alphas > high)] = 0
    prior[(laws.alphas > 1) & (signal == "fgn"), 0] = 0
    return np.log(prior / prior.sum())


def _filtered_log_prior(laws: Laws, signal: str) -> np.ndarray:
    """Return the log prior of each power law, given a filter. FARIMA gets no weight."""
    alphas, (low, high) = laws.alphas, _ALPHA_RANGES[signal]
    allowed = (np.arange(alphas.size) < alphas.size // 2) & (alphas > low)
    allowed &= alphas < (1 if signal == "fgn" else high)
    near_half = np.exp(-(((alphas % 1 - 0.5) / _NO_LONG_MEMORY_SD) ** 2) / 2) * allowed
    prior = _NO_LONG_MEMORY_PROBABILITY * near_half / near_half.sum()
    return np.log(prior + (1 - _NO_LONG_MEMORY_PROBABILITY) * allowed / allowed.sum())


def _filters(n: int) -> Iterator[tuple[float, np.ndarray, bool]]:
    """Yield each filter's log odds, its factor at each cosine, and whether it is an AR(1)."""
    frequencies = np.pi / n * np.arange(1, n)
    # The grid is evenly spaced in arcsin φ, because on that scale the standard error is the
    # same for every φ.
    step = np.clip(1.5 / np.sqrt(n), 0.05, 0.25)
    angles = np.arange(step, np.arcsin(1 - 0.2 / n**0.25), step)
    coefficients = np.sin(np.r_[-angles[angles < 1], angles])
    for ar in coefficients:
        factor = 1 / (1 + ar**2 - 2 * ar * np.cos(frequencies))
        yield np.log(_AR_ODDS / coefficients.size), factor, True
    corners = [period for period in _CORNER_PERIODS if period <= _MAX_CORNER_SHARE * n]
    for period in corners:
        for height in _PLATEAU_HEIGHTS:
            odds = _PLATEAU_ODDS / (len(_PLATEAU_HEIGHTS) * len(corners))
            factor = 1 + height / (1 + (frequencies * period / (2 * np.pi)) ** 2)
            yield np.log(odds), factor, False


def families(laws: Laws, n: int, signal: str) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield the log prior, the white noises and the filter of each family of spectra.

    The prior has a row for each power law, and a column for each white noise.
    """
    yield _log_prior(laws, signal), WHITE_NOISE_VARIANCES, np.ones(n - 1)
    filtered = _filtered_log_prior(laws, signal)[:, None]
    raised = np.log(_AR_NOISE_ODDS) * (laws.alphas[:, None] < 1) * (signal == "auto")
    for odds, factor, is_ar in _filters(n):
        yield filtered + odds + is_ar * raised, np.zeros(1), factor


def roughness_odds(alphas: np.ndarray, signal: str) -> np.ndarray:
    """Return the factor that lowers the prior of rough paths, if the kind is unknown.

    It is used for the posterior of the slope, but not for that of α.
    """
    nearness = np.exp(-(((alphas - _ROUGH_PATH_ALPHA) / _ROUGH_PATH_SD) ** 2) / 2)
    return _ROUGH_ODDS ** (nearness * (signal == "auto"))


def is_noisy_walk(alphas: np.ndarray, noises: np.ndarray) -> np.ndarray:
    return (np.abs(alphas - 1.5) < _WALK_TOLERANCE) & (noises > _FAINT_NOISE)
