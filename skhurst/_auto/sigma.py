"""The standard deviation of the noise, or of the steps of a path."""

import numpy as np

from .._numerics.sigma import long_memory_sigma, low_frequency_power_ratio, supported_hurst
from .._numerics.spectral.narrow_bins import bins_for
from .._numerics.windows import sum_of_squares
from .joint.fit import JointFit
from .spectrum.fit import Estimate


def _moments(fit: JointFit, order: np.ndarray, hurst: np.ndarray) -> np.ndarray:
    """Return each noise's sum of squares, and its H as limited by ``supported_hurst``."""
    moments = np.empty((2, order.size))
    for differences in set(order.tolist()):
        rows = order == differences
        noise = np.diff(fit.cleaned[rows], differences)
        noise -= noise.mean(axis=1, keepdims=True)
        noise /= fit.unit[rows, None]
        moments[:, rows] = sum_of_squares(noise), supported_hurst(hurst[rows], noise)
    return moments


def sigma_of(fit: JointFit, estimate: Estimate) -> np.ndarray:
    """Return σ of the cleaned rows without their white noise, for the kind of ``estimate``."""
    whole, bins, order = fit.spectrum_fit, bins_for(fit.cleaned.shape[1]), estimate.order
    hurst = np.where(fit.estimate.order == order, fit.estimate.hurst, estimate.hurst)
    gain = bins.gain ** order[:, None]
    fractal = gain * (whole.spectrum - whole.white[:, None])
    squares, supported = _moments(fit, order, hurst)
    squares += 2 * np.sum(fit.unseen * gain, axis=1)
    squares *= (fractal @ bins.counts) / (gain * whole.spectrum @ bins.counts)
    boost = np.ones(order.size)
    if (rows := np.flatnonzero((whole.model != "fgn") & ~whole.is_bent)).size:
        boost[rows] = low_frequency_power_ratio(
            fractal[rows], hurst[rows], bins.frequencies, bins.counts
        )
    hurst = np.where(whole.is_plain | whole.is_bent, supported, hurst)
    return fit.unit * long_memory_sigma(squares, bins.n - order, hurst, boost)
