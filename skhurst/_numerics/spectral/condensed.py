"""Condense a periodogram to ten numbers per octave.

Model spectra are smooth in log λ, so a sum of I(λ) g(λ) over all Fourier frequencies
equals a weighted sum of g at a few interpolation nodes. The nodes do not depend on
the length of the series, so one table of model spectra serves every length.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from ..cache import cached

_PER_OCTAVE = 10
_N_OCTAVES = 36
_MOST_MERGED = 64
_POINTS = chebpts1(_PER_OCTAVE)
_TO_LAGRANGE = np.linalg.inv(np.vander(_POINTS))
BAND_NODES = np.pi / 2 ** (np.arange(_N_OCTAVES)[:, None] + (_POINTS + 1) / 2).ravel()
_ROWS_PER_PASS = 2**16


class Bands(NamedTuple):
    """The interpolation from some Fourier frequencies of one length to the nodes."""

    n: int
    start: int
    stop: int
    blocks: tuple[tuple[slice, np.ndarray], ...]  # a stretch of the periodogram, and its basis
    counts: np.ndarray  # how many frequencies each node stands for

    @property
    def frequencies(self) -> np.ndarray:
        return BAND_NODES[: self.counts.size]

    @property
    def size(self) -> int:
        return self.stop - self.start

    def condense(self, periodogram: np.ndarray) -> np.ndarray:
        """Return each row's weights on the nodes."""
        return np.concatenate([periodogram[:, part] @ basis for part, basis in self.blocks], 1)


@cached
def octave_bands(n: int, start: int = 0, stop: int | None = None) -> Bands:
    """Return the bands for ``periodogram[start:stop]`` of a series of n points."""
    stop = (n - 1) // 2 if stop is None else stop
    limits = [n >> shift for shift in range(1, (n // 2).bit_length() + 2)]
    edges = tuple(min(max(limit, start), stop) for limit in limits)
    basis = np.empty((stop, _PER_OCTAVE))
    # The basis is built in passes, or a long series would need twice the memory.
    for first in range(0, stop, _ROWS_PER_PASS):
        indices = 1 + np.arange(first, min(first + _ROWS_PER_PASS, stop))
        octave = np.searchsorted(-np.array(limits), -indices, side="right") - 1
        within = 2 * (np.log2(n / (2 * indices)) - octave) - 1
        basis[first : indices[-1]] = np.vander(within, _PER_OCTAVE) @ _TO_LAGRANGE
    blocks = [(slice(low, high), basis[low:high]) for high, low in pairwise(edges)]
    counts = np.concatenate([part.sum(axis=0) for _, part in blocks])
    # The lowest octaves hold so few frequencies that they share one matrix product.
    first = min(sum(edge > _MOST_MERGED for edge in edges), len(blocks) - 1)
    merged = np.zeros((edges[first], counts.size - first * _PER_OCTAVE))
    for position, (part, values) in enumerate(blocks[first:]):
        merged[part, position * _PER_OCTAVE : (position + 1) * _PER_OCTAVE] = values
    return Bands(
        n, start, stop, (*blocks[:first], (slice(start, edges[first]), merged[start:])), counts
    )
