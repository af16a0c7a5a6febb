"""Cannon's scaled windowed variance."""

import numpy as np

from .._base.declaration import declare, parameter
from .._base.results import Results
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._input.parameters import signal_rule
from .._numerics.windows import cut, remove_centred_bridge, remove_polynomial, sum_of_squares
from ..exceptions import DoubtfulEstimateWarning

# Cannon et al., Table 2: sizes excluded at each end for lengths 2**6 to 2**17.
_EXCLUDED_COUNTS = {
    "none": (
        [0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 3, 4],
        [2, 3, 3, 4, 4, 5, 5, 6, 7, 7, 7, 7],
    ),
    "linear": (
        [2, 2, 2, 2, 2, 3, 3, 3, 4, 5, 6, 7],
        [0, 1, 2, 2, 2, 4, 5, 5, 5, 5, 5, 5],
    ),
    "bridge": (
        [1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 3],
        [0, 0, 0, 2, 3, 4, 4, 5, 6, 7, 7, 7],
    ),
}
# Their Table 1: the share of the sizes excluded at each end, for any length.
_EXCLUDED_SHARES = {"none": (1 / 5, 2 / 5), "linear": (1 / 3, 1 / 4), "bridge": (1 / 5, 1 / 3)}
# They call estimates from fewer points unreliable, as the error can then exceed 0.3.
_FEWEST_RELIABLE = 2**8


@declare
class ScaledWindowedVariance(ScalingMethod):
    """Scaled windowed variance: how a path's spread grows with the window.

    The mean of the standard deviations within disjoint windows of k = 2, 4, …, n
    points grows as ``k^H``. The paper finds it unreliable below 256 points, so shorter
    series get a warning.

    Parameters
    ----------
    detrend : {"auto", "none", "linear", "bridge"}, default="auto"
        What to remove from each window: nothing, its regression line, or the line
        through its ends. "auto" is "none" below 512 points, "linear" up to 4,096 and
        "bridge" above. Detrended windows of 2 are all zero and are never used.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the smallest and largest sizes to leave out; "auto" follows the
        paper's Table 2, and its Table 1 at other lengths.
    windows : sequence of int, default=None
        Explicit sizes, of which "auto" excludes none.
    scale_range : (float, float), default=None
        The shortest and longest size to use: points, or seconds with ``sampling_rate``.
        Without ``windows`` it is filled with four sizes an octave; "auto" excludes none.
    sampling_rate : float, default=None
        Points per second.
    signal : {"fbm", "fgn", "noise", "path"}, default="fbm"
        Whether the input is a path or its increments.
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
    skhurst.model_selection.WindowExclusionSearch : Find the best exclusions.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst import ScaledWindowedVariance
    >>> from skhurst.datasets import make_fbm
    >>> paths = make_fbm(50, hurst=0.3, random_state=0)
    >>> print(ScaledWindowedVariance().predict(paths).mean().round(1))
    0.3
    """

    signal: str = parameter("fbm", signal_rule())
    detrend: str = parameter("auto", "none", "linear", "bridge")

    _needs_path = True
    _quantity = "mean SD within windows"

    def _variant(self, n: int) -> str:
        if self.detrend != "auto":
            return self.detrend
        return "none" if n < 2**9 else "linear" if n <= 2**12 else "bridge"

    def _smallest_scale(self) -> int:
        return 2

    def _largest_scale(self, n: int) -> int:
        return n

    def _n_unusable_scales(self, n: int, scales: np.ndarray) -> int:
        return int(2 in scales[:1] and self._variant(n) != "none")

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        octaves, variant = scales.size, self._variant(n)
        if 6 <= octaves <= 17:
            small, large = (row[octaves - 6] for row in _EXCLUDED_COUNTS[variant])
        else:
            small, large = (round(share * octaves) for share in _EXCLUDED_SHARES[variant])
        return small, large

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        variant, deviations = self._variant(rows.n), []
        for size in scales:
            windows = cut(rows.values, size)
            if variant == "bridge":
                squares = sum_of_squares(remove_centred_bridge(windows))
            else:
                squares = sum_of_squares(remove_polynomial(windows, int(variant == "linear")))
            deviations.append(np.sqrt(squares).mean(axis=1) / np.sqrt(size - 1))
        return np.column_stack(deviations)

    def _doubt(self, rows: Rows, results: Results) -> None:
        super()._doubt(rows, results)
        if rows.n < _FEWEST_RELIABLE:
            results.note(
                np.isfinite(results["hurst"]),
                DoubtfulEstimateWarning,
                f"scaled windowed variance is unreliable below {_FEWEST_RELIABLE} points, "
                "where H can be off by 0.3; $pass_longer, or use MaximumLikelihood or "
                "BayesianHurst",
            )
