"""The standard deviation of a long-memory noise, from its sample variance and its H.

The sample mean absorbs a share n^(2H-2) of the variance. The correction for that has a pole at
H = 1, where a small error in H causes a huge error in σ. A high H is therefore lowered before
it is used in the correction.
"""

import numpy as np

from .bounds import LOW_EDGE
from .spectral.densities import fgn_spectrum
from .windows import row_dot, sum_of_squares

# An H up to this value is used unchanged.
_SAFE_HURST = 0.83
# A higher H is also used unchanged if the series is so long that the mean absorbs at most this
# share of the variance.
_SAFE_ABSORBED_SHARE = 0.1
# Any other H is kept below this ceiling by a margin.
_HURST_CEILING = 0.98
# The margin is the standard error of a good estimate of H, which is about 0.9/√n.
_STDERR_TIMES_ROOT_N = 0.9
# The margin is never smaller than this.
_MIN_MARGIN = 0.04
_HURSTS = np.linspace(0.5, 0.99, 50)


def _highest_safe_hurst(n: np.ndarray | float) -> np.ndarray:
    """Return the H up to which the correction of σ is too small to do harm."""
    return np.maximum(_SAFE_HURST, 1 + np.log(_SAFE_ABSORBED_SHARE) / (2 * np.log(n)))


def limited_by_correlation(hurst: np.ndarray, correlation: np.ndarray, n: int) -> np.ndarray:
    """Lower a high H to the value at which n points of fGn have this lag-1 autocorrelation.

    An imprecise method often gives an H near 1 by chance, whereas the cheap estimate from the
    autocorrelation seldom does. The limit is applied gradually, so that σ is continuous at the
    H where the check begins.
    """
    absorbed = n ** (2 * _HURSTS - 2)
    expected = (2 ** (2 * _HURSTS - 1) - 1 - absorbed) / (1 - absorbed)
    excess = np.maximum(hurst - _highest_safe_hurst(n), 0)
    return np.clip(np.interp(correlation, expected, _HURSTS), hurst - 2 * excess, hurst)


def supported_hurst(hurst: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Lower each high H that the lag-1 autocorrelation of its centred noise contradicts."""
    if not np.count_nonzero(high := hurst > _SAFE_HURST):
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
    ceiling = _HURST_CEILING - np.maximum(_STDERR_TIMES_ROOT_N / np.sqrt(n), _MIN_MARGIN)
    highest = np.maximum(_highest_safe_hurst(n), ceiling)
    variance_over_means = np.power(n, 2 - 2 * np.minimum(np.maximum(hurst, LOW_EDGE), highest))
    return np.sqrt(squares / n * (1 + boost / (variance_over_means - 1)))


def low_frequency_power_ratio(
    spectrum: np.ndarray, hurst: np.ndarray, frequencies: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Return a spectrum's share of power at its lowest frequency, divided by that of fGn."""
    plain, lowest = fgn_spectrum(hurst, frequencies), frequencies.argmin()
    return spectrum[:, lowest] / (spectrum @ counts) * (plain @ counts) / plain[:, lowest]
