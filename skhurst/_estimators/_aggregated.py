"""Taqqu's estimators from the moments of block means."""

import numpy as np

from .._base.declaration import declare, parameter
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._input.parameters import number
from .._numerics.windows import sum_of_squares, window_means

# With fewer blocks than this, subtracting the sample mean removes so much variance that a high
# H is underestimated.
_FEWEST_BLOCKS = 64


@declare
class _BlockMeans(ScalingMethod):
    def _unit_power(self) -> float:
        return 2

    def _hurst(self, slope: np.ndarray) -> np.ndarray:
        return 1 + slope / self._unit_power()

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        return 0, int(np.sum(n // scales < _FEWEST_BLOCKS))


@declare
class AggregatedVariance(_BlockMeans):
    """The variance-time plot.

    The variance of the means of blocks of k = 1, 2, 4, …, n/2 points falls as
    ``k^(2H-2)``. It underestimates a high H; :class:`DispersionalAnalysis` corrects that bias.

    Parameters
    ----------
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the smallest and largest sizes to leave out; "auto" drops those
        with under 64 blocks, keeping at least three.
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
    Taqqu, Teverovsky and Willinger (1995), Fractals 3, 785-798.

    Examples
    --------
    >>> from skhurst import AggregatedVariance
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.6, random_state=0)
    >>> print(AggregatedVariance().predict(X).mean().round(1))
    0.6
    """

    _quantity = "variance of block means"

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        return np.column_stack([window_means(rows.values, k).var(axis=1) for k in scales])


@declare
class DifferencedVariance(_BlockMeans):
    """Differences of the variance-time plot, which cancel slow shifts in the mean.

    With V(k) the variance of the means of blocks of k points, ``V(k) - V(2k)`` falls as
    ``k^(2H-2)``. Both variances use the same points, so the difference is never negative.

    Parameters
    ----------
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the smallest and largest sizes to leave out; "auto" drops those
        with under 64 blocks, keeping at least three.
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
    Taqqu, Teverovsky and Willinger (1995), Fractals 3, 785-798.

    Examples
    --------
    >>> from skhurst import DifferencedVariance
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.8, random_state=0)
    >>> print(DifferencedVariance().predict(X).mean().round(1))
    0.8
    """

    _quantity = "V(k) - V(2k)"

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        differences = []
        for size in scales:
            means = window_means(rows.values, size)
            steps = means[:, 1::2] - means[:, :-1:2]
            differences.append(sum_of_squares(steps) / (4 * steps.shape[1]))
        return np.column_stack(differences)


@declare
class AbsoluteMoments(_BlockMeans):
    """Absolute moments of block means, which suit heavy tails better than variances.

    The mean of ``|block mean - overall mean|^q`` over blocks of k = 1, 2, 4, …, n/2
    points falls as ``k^(q (H-1))``.

    Parameters
    ----------
    moment : float, default=1
        The order q of the moment.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the smallest and largest sizes to leave out; "auto" drops those
        with under 64 blocks, keeping at least three.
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
    Taqqu, Teverovsky and Willinger (1995), Fractals 3, 785-798.

    Examples
    --------
    >>> from skhurst import AbsoluteMoments
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.6, random_state=0)
    >>> print(AbsoluteMoments().predict(X).mean().round(1))
    0.6
    """

    moment: float = parameter(1, number(0, 10))

    _quantity = "absolute moment of block means"

    def _unit_power(self) -> float:
        return self.moment

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        sizes = (np.abs(window_means(rows.values, k)) for k in scales)
        return np.column_stack([np.mean(size**self.moment, axis=1) for size in sizes])
