"""Daubechies filters and the pyramid algorithm."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import comb

from ..._numerics.cache import cached

# The prefilter decays only as 1 / k. It is truncated this many points beyond each end of the
# scaling function's support.
PREFILTER_MARGIN = 6


@cached
def daubechies(vanishing_moments: int) -> np.ndarray:
    """Return the minimum-phase scaling filter, by spectral factorisation."""
    powers = np.arange(vanishing_moments)
    # The squared gain is cos^2N(λ/2) P(sin²(λ/2)); each root of P gives a pair z, 1/z.
    middle = 1 - 2 * np.roots(comb(vanishing_moments - 1 + powers, powers)[::-1]).astype(
        complex
    )
    zeros = middle + np.sqrt(middle**2 - 1)
    inside = np.where(np.abs(zeros) < 1, zeros, 1 / zeros)
    taps = np.poly(np.r_[-np.ones(vanishing_moments), inside]).real
    return taps * np.sqrt(2) / taps.sum()


@cached
def prefilter(vanishing_moments: int) -> np.ndarray:
    """Return Veitch, Taqqu and Abry's weights ``∫ sinc(t - m) φ(t) dt``.

    They turn a discrete series into the scaling coefficients of its band-limited interpolation.
    """
    low, frequencies = daubechies(vanishing_moments), 2 * np.pi * np.fft.rfftfreq(4096)
    halved = frequencies / 2.0 ** np.arange(1, 30)[:, None]
    transform = np.prod(np.polyval(low[::-1], np.exp(-1j * halved)) / np.sqrt(2), axis=0)
    return np.fft.irfft(transform)[np.arange(-PREFILTER_MARGIN, low.size + PREFILTER_MARGIN)]


def prefiltered(values: np.ndarray, vanishing_moments: int) -> np.ndarray:
    """Return the scaling coefficients at the positions where the filter fits in the row."""
    taps = prefilter(vanishing_moments)
    return np.einsum("ijk,k->ij", sliding_window_view(values, taps.size, axis=1), taps)


def detail_counts(n: int, vanishing_moments: int) -> list[int]:
    """Return, octave by octave, how many coefficients are free of boundary effects."""
    counts = []
    while n >= 2 * vanishing_moments:
        n = (n - 2 * vanishing_moments) // 2 + 1
        counts.append(n)
    return counts


def details(values: np.ndarray, vanishing_moments: int) -> Iterator[np.ndarray]:
    """Yield each row's detail coefficients without boundary effects, finest octave first."""
    low = daubechies(vanishing_moments)
    filters = np.stack([low, low[::-1] * (-1) ** np.arange(low.size)])
    while values.shape[1] >= low.size:
        windows = sliding_window_view(values, low.size, axis=1)[:, ::2]
        values, detail = (np.einsum("ijk,k->ij", windows, taps) for taps in filters)
        yield detail
