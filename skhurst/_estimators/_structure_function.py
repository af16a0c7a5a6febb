"""The generalised Hurst exponent."""

import numpy as np

from .._base.declaration import declare, parameter
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._input.parameters import number, signal_rule
from .._numerics.rolling import window_sums

# With fewer non-overlapping steps than this, the log of a moment is biased downwards.
_FEWEST_STEPS = 64


@declare
class StructureFunction(ScalingMethod):
    """The generalised Hurst exponent H(q), from the moments of a path's increments.

    ``S(k) = mean |x[t + k] - x[t]|^q``, over every t, grows as ``k^(q H)``. For fBm, H is the
    same at every q. A path's drift counts as part of its increments, and raises H.

    Parameters
    ----------
    q : float, default=2
        The moment; 1 suits heavy tails.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the steps 1, 2, 4, …, n/2 to leave out at each end; "auto" drops
        those above n / 64, keeping at least three.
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
    skhurst.feature_extraction.MultifractalDFA : Many moments at once, with detrending.

    References
    ----------
    Barabási and Vicsek (1991), Physical Review A 44, 2730-2733.

    Examples
    --------
    >>> from skhurst import StructureFunction
    >>> from skhurst.datasets import make_fbm
    >>> paths = make_fbm(50, hurst=0.3, random_state=0)
    >>> print(StructureFunction(q=1).predict(paths).mean().round(1))
    0.3
    """

    q: float = parameter(2, number(0, 20))
    signal: str = parameter("fbm", signal_rule())

    _needs_path = True
    _quantity = "moment of the increments"

    def _unit_power(self) -> float:
        return self.q

    def _hurst(self, slope: np.ndarray) -> np.ndarray:
        return slope / self.q

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        return 0, int(np.sum(n // scales < _FEWEST_STEPS))

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        increments = (np.abs(rows.values[:, k:] - rows.values[:, :-k]) for k in scales)
        return np.column_stack([np.mean(increment**self.q, axis=1) for increment in increments])

    def _measure_rolling(
        self, series: np.ndarray, size: int, scales: np.ndarray
    ) -> list[np.ndarray] | None:
        # Each window of a noise is summed about its own mean, so windows cannot share the work.
        if self.signal != "fbm":
            return None
        terms = (
            (np.abs(series[k:] - series[:-k]) ** self.q, size - k) for k in scales.tolist()
        )
        return [
            window_sums(increments, series.size - size + 1, count) / count
            for increments, count in terms
        ]
