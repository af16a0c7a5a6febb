"""Condense a periodogram to ten numbers per octave.

Model spectra are smooth in log λ, so a sum of I(λ) g(λ) over all Fourier frequencies
equals a weighted sum of g at a few interpolation nodes. The nodes do not depend on
the length of the series, so one table of model spectra serves every length.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from .cache import cached

_PER_OCTAVE = 10
_N_OCTAVES = 36
_POINTS = chebpts1(_PER_OCTAVE)
_TO_LAGRANGE = np.linalg.inv(np.vander(_POINTS))
BAND_NODES = np.pi / 2 ** (np.arange(_N_OCTAVES)[:, None] + (_POINTS + 1) / 2).ravel()


class Bands(NamedTuple):
    """The interpolation from some Fourier frequencies of one length to the nodes."""

    edges: tuple[int, ...]  # indices into the periodogram, from high frequency to low
    basis: np.ndarray  # (frequencies, nodes of their octave)
    counts: np.ndarray  # how many frequencies each node stands for

    @property
    def frequencies(self) -> np.ndarray:
        return BAND_NODES[: self.counts.size]

    @property
    def size(self) -> int:
        return self.edges[0] - self.edges[-1]

    def condense(self, periodogram: np.ndarray) -> np.ndarray:
        """Return each row's weights on the nodes."""
        octaves = [slice(low, high) for high, low in pairwise(self.edges)]
        return np.hstack([periodogram[:, part] @ self.basis[part] for part in octaves])


@cached
def octave_bands(n: int, start: int = 0, stop: int | None = None) -> Bands:
    """Return the bands for ``periodogram[start:stop]`` of a series of n points."""
    stop = (n - 1) // 2 if stop is None else stop
    limits = [n >> shift for shift in range(1, (n // 2).bit_length() + 2)]
    edges = tuple(min(max(limit, start), stop) for limit in limits)
    indices = np.arange(1, stop + 1)
    octave = np.searchsorted(-np.array(limits), -indices, side="right") - 1
    within = 2 * (np.log2(n / (2 * indices)) - octave) - 1
    basis = np.vander(within, _PER_OCTAVE) @ _TO_LAGRANGE
    counts = [basis[low:high].sum(axis=0) for high, low in pairwise(edges)]
    return Bands(edges, basis, np.concatenate(counts))
