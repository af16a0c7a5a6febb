"""What every term of the joint fit provides."""

from typing import ClassVar, NamedTuple

import numpy as np

from ...._numerics.spectral.narrow_bins import Bins

# Chance alone gains this much from one more coefficient in 1 series of 600.
TERM_PENALTY = 5.0


def _gains(bins: Bins, pull: np.ndarray, weights: np.ndarray, dft: np.ndarray) -> np.ndarray:
    """``pull`` is the DFT over the spectrum, and ``weights`` one over that in each bin."""
    overlaps = (pull @ dft.conj().T.astype(pull.dtype)).real.astype(float)
    return overlaps**2 / (weights @ bins.cross(dft, dft).T)


class Residual(NamedTuple):
    """What is left of some rows, and the spectrum that a term is judged against."""

    bins: Bins
    dft: np.ndarray
    spectrum: np.ndarray  # in each bin
    weights: np.ndarray  # one over that, and 0 in a stop band
    # The variance near each point over the mean, at least 1; infinite where one is missing.
    loudness: np.ndarray
    reach: np.ndarray  # the largest step that the series' own tail would give

    def gains(self, columns: np.ndarray) -> np.ndarray:
        """Return what each row would gain from each of these columns alone."""
        return _gains(
            self.bins,
            self.dft * self.bins.spread(self.weights),
            self.weights,
            self.bins.transform(columns),
        )


class Screened(NamedTuple):
    """Rows as their best model sees them. Single precision is enough for a first look."""

    bins: Bins
    values: np.ndarray
    whitened: np.ndarray  # the DFT, less the fitted line, times ``root``
    root: np.ndarray  # 1/√f at each frequency
    spectrum: np.ndarray  # in each bin
    share: np.ndarray  # a term that gains this share of its penalty calls for a search

    def gains(self, columns: np.ndarray) -> np.ndarray:
        """Return what each row would gain from each of these columns alone."""
        return self.gains_of_dft(self.bins.transform(columns))

    def gains_of_dft(self, dft: np.ndarray) -> np.ndarray:
        return _gains(self.bins, self.whitened * self.root, 1 / self.spectrum, dft)


class Proposal(NamedTuple):
    """One more column for each row."""

    labels: np.ndarray  # integers that ``columns`` understands, such as positions
    penalty: np.ndarray | float
    is_guess: np.ndarray | bool = False  # if so, its failure says nothing of the next one


class Term:
    """Something that may be taken out of a series. ``name`` is its flag."""

    name: ClassVar[str]

    def stands_out(self, screened: Screened) -> np.ndarray:
        """Mark the rows that are worth a search for it. This runs on every series."""
        return np.ones(len(screened.values), dtype=bool)


class Regressor(Term):
    """A term made of columns, which generalised least squares fits together with the others.

    Columns are proposed one by one, and those that gain more than their penalty stay.
    """

    most: ClassVar[int] = 1
    # The search ends when so many proposals in a row have failed.
    patience: ClassVar[int] = 1
    # Whether a column may stay only if those before it do.
    nested: ClassVar[bool] = False
    # Whether a path would take it for its own steps, so that it is sought under a noise.
    hides_in_a_path: ClassVar[bool] = False
    # It must be nearly certain to be removed. To widen the interval it pays this share less.
    leniency: ClassVar[float] = 0.0

    def propose(self, residual: Residual, count: int) -> Proposal:
        """Return the likeliest next column of each row, which has had ``count`` so far."""
        raise NotImplementedError

    def columns(self, n: int, labels: np.ndarray) -> np.ndarray:
        """Return the columns that have these labels, of shape (labels, n)."""
        raise NotImplementedError
