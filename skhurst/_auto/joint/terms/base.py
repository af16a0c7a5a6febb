"""What every term of the joint fit provides."""

from typing import ClassVar, NamedTuple

import numpy as np

from ...._numerics.spectral.narrow_bins import Bins

# A term's *gain* is the rise in log-likelihood from fitting it, and the term is kept if its
# gain exceeds its penalty. This is the penalty for one more coefficient. By chance, the gain
# exceeds it in 1 series of 600.
TERM_PENALTY = 5.0


def _gains(
    bins: Bins, weighted_dft: np.ndarray, weights: np.ndarray, dft: np.ndarray
) -> np.ndarray:
    """Return the gain of each row from each column, where ``dft`` is that of the columns.

    ``weighted_dft`` is the DFT of the rows divided by their spectrum f, and ``weights`` is 1/f
    in each bin.
    """
    overlaps = (weighted_dft @ dft.conj().T.astype(weighted_dft.dtype)).real.astype(float)
    return overlaps**2 / (weights @ bins.cross(dft, dft).T)


class Residual(NamedTuple):
    """The residuals of some rows, and the spectrum against which a term is tested."""

    bins: Bins
    dft: np.ndarray
    spectrum: np.ndarray  # the spectrum f in each bin
    weights: np.ndarray  # 1/f in each bin, and 0 in a stop band
    # The local variance at each point divided by its mean. It is at least 1, and infinite at a
    # missing point.
    relative_variance: np.ndarray
    fault_threshold: np.ndarray  # the largest step that the series' own tail would give

    def gains(self, columns: np.ndarray) -> np.ndarray:
        """Return each row's gain in log-likelihood from each of these columns alone."""
        return _gains(
            self.bins,
            self.dft * self.bins.spread(self.weights),
            self.weights,
            self.bins.transform(columns),
        )


class Screened(NamedTuple):
    """Rows whitened by their best model, for the quick test of whether to search them.

    That test is called the *screen*. Single precision is enough for it.
    """

    bins: Bins
    values: np.ndarray
    whitened: np.ndarray  # the DFT, less the fitted line, times ``root``
    root: np.ndarray  # 1/√f at each frequency
    spectrum: np.ndarray  # the spectrum f in each bin
    share: np.ndarray  # a row is searched if a term gains this share of its penalty

    def gains(self, columns: np.ndarray) -> np.ndarray:
        """Return each row's gain in log-likelihood from each of these columns alone."""
        return self.gains_of_dft(self.bins.transform(columns))

    def gains_of_dft(self, dft: np.ndarray) -> np.ndarray:
        return _gains(self.bins, self.whitened * self.root, 1 / self.spectrum, dft)


class Proposal(NamedTuple):
    """One more column for each row."""

    labels: np.ndarray  # integers that ``columns`` understands, such as positions
    penalty: np.ndarray | float
    # Whether the column is only a guess, whose failure does not count towards ``patience``.
    is_guess: np.ndarray | bool = False


class Term:
    """Something that may be taken out of a series. ``name`` is its flag."""

    name: ClassVar[str]

    def needs_search(self, screened: Screened) -> np.ndarray:
        """Mark the rows that need a search for this term. This runs on every series."""
        return np.ones(len(screened.values), dtype=bool)


class Regressor(Term):
    """A term made of columns, which generalised least squares fits together with the others.

    Columns are proposed one by one, and those that gain more than their penalty stay.
    """

    most_columns: ClassVar[int] = 1
    # The search ends when this many proposals in a row have failed.
    patience: ClassVar[int] = 1
    # Whether a column may stay only if those before it do.
    nested: ClassVar[bool] = False
    # Whether the model of a path would absorb the term in its steps. If so, and the kind is
    # unknown, the columns are sought under the model of a noise.
    resembles_a_path: ClassVar[bool] = False
    # A column is removed from the series only if it is nearly certain. It can still widen the
    # interval if its gain exceeds a *lenient* penalty, which is lower by this share.
    leniency: ClassVar[float] = 0.0

    def propose(self, residual: Residual, count: int) -> Proposal:
        """Return the best next column for each row, after ``count`` earlier proposals."""
        raise NotImplementedError

    def columns(self, n: int, labels: np.ndarray) -> np.ndarray:
        """Return the columns that have these labels, of shape (labels, n)."""
        raise NotImplementedError
