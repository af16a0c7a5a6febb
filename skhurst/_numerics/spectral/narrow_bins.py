"""Sum a periodogram in narrow bins, and interpolate a binned spectrum to every frequency."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..cache import cached
from .densities import difference_gain, fourier_frequencies


class Bins(NamedTuple):
    """The Fourier frequencies of one length, in bins of a quarter-octave or less."""

    n: int
    starts: np.ndarray
    counts: np.ndarray
    frequencies: np.ndarray  # the geometric mean of each bin
    # (bins, half-octaves): 1 if the bin lies in the half-octave
    half_octaves: np.ndarray
    runs: np.ndarray  # how many frequencies lie from each bin's centre to the next
    along: np.ndarray  # each frequency's position between its two bin centres, from 0 to 1
    differencing: np.ndarray  # 1 - exp(-iλ) at each frequency
    gain: np.ndarray  # the squared modulus of ``differencing``, in each bin

    @property
    def size(self) -> int:
        return (self.n - 1) // 2

    def transform(self, values: np.ndarray) -> np.ndarray:
        """Return the DFT strictly between 0 and π; its squared modulus is the periodogram."""
        return fft.rfft(values, norm="ortho")[..., 1 : self.size + 1]

    def invert(self, dft: np.ndarray, gain: np.ndarray | float = 1.0) -> np.ndarray:
        """Return the series that have these DFTs times ``gain``, in the same precision."""
        whole = np.empty((len(dft), self.n // 2 + 1), np.result_type(dft, np.complex64))
        whole[:, 0] = whole[:, -1] = 0
        np.multiply(dft, np.asarray(gain, whole.dtype), out=whole[:, 1 : self.size + 1])
        return fft.irfft(whole, self.n, norm="ortho", overwrite_x=True)

    def cross(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the sum of Re(left · conj(right)) in each bin."""
        return np.add.reduceat(left.view(float) * right.view(float), 2 * self.starts, axis=-1)

    def power(self, values: np.ndarray) -> np.ndarray:
        """Return the periodogram summed in each bin."""
        dft = self.transform(values)
        return self.cross(dft, dft)

    def spread(self, binned: np.ndarray) -> np.ndarray:
        """Interpolate rows of values at the bins to every frequency."""
        rises = np.zeros_like(binned)
        np.subtract(binned[:, 1:], binned[:, :-1], out=rises[:, :-1])
        spread = rises.repeat(self.runs, 1)
        spread *= self.along
        spread += binned.repeat(self.runs, 1)
        return spread


@cached
def bins_for(n: int) -> Bins:
    size, frequencies = (n - 1) // 2, fourier_frequencies(n)
    # A spectrum is treated as flat within a bin. Longer series have smaller standard errors, so
    # they get narrower bins.
    per_half_octave = max(2, round(2 * (n / 4096) ** 0.25))
    steps = np.arange(1, 2 * per_half_octave * (size.bit_length() + 1))
    starts = np.unique((size * 2 ** (-steps / (2 * per_half_octave))).astype(int))
    counts = np.diff(starts, append=size)
    centres = np.exp(np.add.reduceat(np.log(frequencies), starts) / counts)
    # The lowest half-octaves are merged, so that each holds two frequencies or more.
    limits = np.unique((size * 2 ** (-np.arange(1, 2 * size.bit_length()) / 2)).astype(int))
    limits = limits[(limits >= 2) & (np.diff(limits, append=size) >= 2)]
    group = np.searchsorted(limits, starts, side="right")
    position = np.interp(frequencies, centres, np.arange(centres.size))
    below = (position + 1e-9).astype(int)
    return Bins(
        n,
        starts,
        counts.astype(float),
        centres,
        np.eye(group[-1] + 1)[group],
        np.bincount(below, minlength=centres.size),
        position - below,
        1 - np.exp(-1j * frequencies),
        difference_gain(centres),
    )


@cached
def single_bins(n: int) -> Bins:
    """Return a bin for each frequency, for a spectrum with sharp peaks."""
    bins = bins_for(n)
    ones = np.ones(bins.size, dtype=int)
    return bins._replace(
        starts=np.arange(bins.size),
        counts=ones.astype(float),
        frequencies=fourier_frequencies(n),
        gain=difference_gain(fourier_frequencies(n)),
        half_octaves=np.zeros((bins.size, 0)),
        runs=ones,
        along=np.zeros(bins.size),
    )


@cached
def polynomials(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a line, a parabola and a cubic, orthogonal and of mean 0, and their DFTs."""
    shapes = np.empty((3, n))  # Gram's polynomials, built in place as a series may be very long
    line, parabola, cubic = shapes
    line[:] = np.arange(n) - (n - 1) / 2
    np.multiply(line, line, out=parabola)
    np.multiply(parabola - (3 * n * n - 7) / 20, line, out=cubic)
    parabola -= (n * n - 1) / 12
    shapes /= np.sqrt(np.einsum("kt,kt->k", shapes, shapes).clip(1e-300))[:, None]
    return shapes, bins_for(n).transform(shapes)
