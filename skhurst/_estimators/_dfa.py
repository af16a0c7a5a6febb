"""Detrended fluctuation analysis."""

import numpy as np

from .._base.declaration import declare, parameter
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._input.parameters import BOOLEAN, integer
from .._numerics.rolling import box_squares, window_sums
from .._numerics.windows import cut, remove_polynomial, residual_squares, sum_of_squares

# The length of the shortest series that Mielniczuk and Wojdyłło studied.
_SHORTEST_IN_PAPER = 512

# A rolling window keeps ten significant digits if its steps differ from the median step of the
# series by at most this many times its fluctuation at the smallest scale.
_MAX_OFFSET_RATIO = 1e5


@declare
class DFA(ScalingMethod):
    """Detrended fluctuation analysis.

    A polynomial is fitted to the path in each window of k = 4, 8, …, n points. The
    root of the residuals' mean square, ``sqrt(SSE / k)``, grows as ``k^H``.

    Parameters
    ----------
    order : int, default=1
        The degree of the polynomial. Order m ignores trends of degree m - 1 in a noise.
    average : {"rms", "mean"}, default="rms"
        Take the root after averaging over windows (Peng's form, which other software
        computes), or before (Weron's).
    overlap : bool, default=False
        Let windows overlap by half.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the smallest and largest sizes to leave out. "auto" drops those
        below 4 (order + 1), which bias H upwards, and the one to four largest. With
        ``average="mean"`` and 512 points or more it keeps all, as the paper does.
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

    See Also
    --------
    skhurst.feature_extraction.MultifractalDFA : The same for other moments.

    References
    ----------
    Mielniczuk and Wojdyłło (2007), Computational Statistics & Data Analysis 51,
    4510-4525.

    Examples
    --------
    >>> from skhurst import DFA
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.7, random_state=0)
    >>> print(DFA().predict(X).mean().round(1))
    0.7
    """

    order: int = parameter(1, integer(0, 10))
    average: str = parameter("rms", "mean")
    overlap: bool = parameter(False, BOOLEAN)

    _needs_path = True
    _quantity = "detrended fluctuation"

    def _smallest_scale(self) -> int:
        return self.order + 2

    def _largest_scale(self, n: int) -> int:
        return n

    def _min_length(self) -> int:
        return 4 << int(self.order + 1).bit_length()

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        if self.average == "mean" and n >= _SHORTEST_IN_PAPER:
            return 0, 0
        # The downward bias of the large sizes offsets the upward bias of the small ones. That
        # matters most on short series, whereas long series gain more from dropping the large
        # sizes, which are noisy.
        large = 1 + (n >= 2**8) + (n >= 2**9) + (n >= 2**13)
        return int(scales.searchsorted(4 * (self.order + 1))), large

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        if self.average == "rms" and not self.overlap:
            squares = residual_squares(rows.values, rows.sum_of_squares, scales, self.order)
            return np.sqrt(squares / (rows.n // scales * scales))
        fluctuations = []
        for size in scales:
            windows = cut(rows.values, size, size // 2 if self.overlap else None)
            squares = sum_of_squares(remove_polynomial(windows, self.order)) / size
            if self.average == "mean":
                fluctuations.append(np.sqrt(squares).mean(axis=1))
            else:
                fluctuations.append(np.sqrt(squares.mean(axis=1)))
        return np.column_stack(fluctuations)

    def _measure_rolling(
        self, series: np.ndarray, size: int, scales: np.ndarray
    ) -> list[np.ndarray] | None:
        if self.order != 1:
            return None
        steps = np.diff(series) if self.signal == "fbm" else series[1:]
        # Detrending removes any constant in the steps, so subtracting one here changes no
        # result, and it reduces the rounding error.
        steps = steps - np.nan_to_num(np.median(steps[:: steps.size // 16]), posinf=0, neginf=0)
        fluctuations, n_windows = [], series.size - size + 1
        for box, squares in zip(scales.tolist(), box_squares(steps, scales), strict=True):
            stride = box // 2 if self.overlap else box
            count = (size - box) // stride + 1
            terms = np.sqrt(squares / box) if self.average == "mean" else squares / box
            mean = window_sums(terms, n_windows, count, stride) / count
            fluctuations.append(mean if self.average == "mean" else np.sqrt(mean))
        # A window whose steps are far from the subtracted median has lost precision. NaN marks
        # it to be computed directly.
        fluctuations[0][np.abs(steps[:n_windows]) > _MAX_OFFSET_RATIO * fluctuations[0]] = (
            np.nan
        )
        return fluctuations
