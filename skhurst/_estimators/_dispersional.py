"""Caccia's dispersional analysis."""

import numpy as np

from .._base.declaration import declare, parameter
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._input.parameters import BOOLEAN
from .._numerics.bounds import HIGH_EDGE
from .._numerics.covariance import effective_dof
from .._numerics.line_fit import Line
from .._numerics.windows import sum_of_squares

_MOST_SHIFTS = 16
_BIAS_ITERATIONS = 6


@declare
class DispersionalAnalysis(ScalingMethod):
    """Dispersional analysis: how the spread of bin means falls with the bin size.

    The standard deviation of the means of bins of k = 1, 2, 4, …, n/2 points scales as
    ``k^(H-1)``. The defaults are the paper's best variant, Disp5sr.

    Parameters
    ----------
    shift : bool, default=True
        Average over up to 16 evenly shifted partitions.
    correct_bias : bool, default=True
        Divide the sum of squares of m bin means by ``m - m^(2H-1)`` instead of m - 1,
        iterating six times from H = 0.9.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the smallest and largest sizes to leave out; "auto" is 0 and 5,
        keeping at least three.
    windows : sequence of int, default=None
        Explicit sizes, of which "auto" excludes none.
    scale_range : (float, float), default=None
        The shortest and longest size to use: points, or seconds with ``sampling_rate``.
        Without ``windows`` it is filled with four sizes an octave; "auto" excludes none.
    sampling_rate : float, default=None
        Points per second.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        Whether the input is a noise or its running sum.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α: H for a noise, H + 1 for a path.
    scales_, fluctuations_, used_scales_ : ndarray
        The points of the log-log plot, and a mask of those in the regression.
    slope_, intercept_, r2_ : float or ndarray
        The line through their natural logarithms.

    References
    ----------
    Caccia, Percival, Cannon, Raymond and Bassingthwaighte (1997), Physica A 246,
    609-632.

    Examples
    --------
    >>> from skhurst import DispersionalAnalysis
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.8, random_state=0)
    >>> print(DispersionalAnalysis().predict(X).mean().round(1))
    0.8
    """

    shift: bool = parameter(True, BOOLEAN)
    correct_bias: bool = parameter(True, BOOLEAN)

    _quantity = "SD of bin means"

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        return 0, 5

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        """Return the root sum of squares of the bin means, averaged over the partitions.

        The shape is (rows, scales, 2). The last axis separates the partitions with n // size
        bins from the shifted ones with one bin fewer, because their divisors differ.
        """
        sums = np.hstack([np.zeros((len(rows), 1)), rows.summed.values])
        roots = np.zeros((len(rows), scales.size, 2))
        for column, size in enumerate(scales):
            n_shifts = min(size, _MOST_SHIFTS) if self.shift else 1
            offsets = np.arange(n_shifts) * size // n_shifts
            offsets = offsets[offsets + 2 * size <= rows.n]
            counts = (rows.n - offsets) // size
            for count in np.unique(counts):
                edges = offsets[counts == count, None] + size * np.arange(count + 1)
                bins = np.diff(sums.take(edges, axis=1))
                bins -= np.einsum("ijk->ij", bins)[..., None] / count
                total = np.sqrt(sum_of_squares(bins)).sum(axis=1)
                roots[:, column, counts[0] - count] = total / (size * offsets.size)
        return roots

    def _regress(
        self, measured: np.ndarray, n: int, scales: np.ndarray, used: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Line]:
        counts = np.maximum((n // scales)[:, None] - np.arange(2), 2)
        # With H = 1/2 the corrected divisor is the usual m - 1.
        hurst = np.array([0.9 if self.correct_bias else 0.5])
        for _ in range(_BIAS_ITERATIONS if self.correct_bias else 1):
            divisors = effective_dof(counts, np.minimum(hurst, HIGH_EDGE)[:, None, None])
            deviations = np.sum(measured / np.sqrt(divisors), axis=2)
            line = self._line(deviations, n, scales, used)
            hurst = 1 + line.slope
        return hurst, deviations, line
