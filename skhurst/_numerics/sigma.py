"""The standard deviation of a long-memory noise, from its sample variance and its H.

The sample mean absorbs a share n^(2H-2) of the variance. Putting that back has a pole at
H = 1, where a small error in H makes a huge one in σ. So a high H is lowered for this step.
"""

import numpy as np

from .bounds import LOW_EDGE
from .spectral.densities import fgn_spectrum
from .windows import row_dot, sum_of_squares

# An H up to the first figure is used as it is. So is a higher one in a series so long that the
# mean absorbs no more than the second figure of the variance.
_ALWAYS_USED, _SMALL_SHARE = 0.83, 0.1
# Otherwise H is held below 0.98 by the standard error of a good estimate, which is about
# 0.9/√n, and by 0.04 at least.
_CEILING, _STDERR_TIMES_ROOT_N, _LEAST_MARGIN = 0.98, 0.9, 0.04
_HURSTS = np.linspace(0.5, 0.99, 50)


def _highest_unchecked(n: np.ndarray | float) -> np.ndarray:
    """Return the H up to which the correction of σ is too small to do harm."""
    return np.maximum(_ALWAYS_USED, 1 + np.log(_SMALL_SHARE) / (2 * np.log(n)))


def limited_by_correlation(hurst: np.ndarray, correlation: np.ndarray, n: int) -> np.ndarray:
    """Lower a high H to that at which n points of fGn show this lag-1 autocorrelation.

    A rough method often gives an H near 1 by chance, and this cheap estimate seldom does. The
    limit takes hold gradually, so that σ does not jump where the check begins.
    """
    absorbed = n ** (2 * _HURSTS - 2)
    expected = (2 ** (2 * _HURSTS - 1) - 1 - absorbed) / (1 - absorbed)
    excess = np.maximum(hurst - _highest_unchecked(n), 0)
    return np.clip(np.interp(correlation, expected, _HURSTS), hurst - 2 * excess, hurst)


def supported_hurst(hurst: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return each H as far as the lag-1 autocorrelation of its centred noise supports it."""
    if not np.count_nonzero(high := hurst > _ALWAYS_USED):
        return hurst
    x, supported = noise[high], hurst.copy()
    correlation = row_dot(x[:, 1:], x[:, :-1]) / sum_of_squares(x)
    supported[high] = limited_by_correlation(hurst[high], correlation, x.shape[1])
    return supported


def long_memory_sigma(
    squares: np.ndarray | float,
    n: np.ndarray | float,
    hurst: np.ndarray,
    boost: np.ndarray | float = 1,
) -> np.ndarray:
    """Return the standard deviation, allowing for what the sample mean absorbs.

    The mean absorbs ``boost`` times as much as that of fGn with the same sample variance.
    """
    ceiling = _CEILING - np.maximum(_STDERR_TIMES_ROOT_N / np.sqrt(n), _LEAST_MARGIN)
    highest = np.maximum(_highest_unchecked(n), ceiling)
    variance_over_means = np.power(n, 2 - 2 * np.minimum(np.maximum(hurst, LOW_EDGE), highest))
    return np.sqrt(squares / n * (1 + boost / (variance_over_means - 1)))


def mean_boost(
    spectrum: np.ndarray, hurst: np.ndarray, frequencies: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Return the share of the power that a spectrum has at its lowest frequency, over fGn's."""
    plain, lowest = fgn_spectrum(hurst, frequencies), frequencies.argmin()
    return spectrum[:, lowest] / (spectrum @ counts) * (plain @ counts) / plain[:, lowest]
