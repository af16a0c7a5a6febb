"""Higuchi's curve length."""

import numpy as np

from .._base.declaration import declare, parameter
from .._base.rows import Rows
from .._base.scaling import ScalingMethod
from .._input.parameters import signal_rule
from .._numerics.cache import cached
from .._numerics.passes import passes
from .._numerics.rolling import window_sums

# By default, a step k is used only if the series spans at least this many such steps.
_FEWEST_STEPS = 64
# This many points, and a buffer of the same size, stay in the processor's fastest caches during
# the loop over the steps.
_POINTS_PER_PASS = 2**15


@declare
class Higuchi(ScalingMethod):
    """Higuchi's method: how a path's length falls with the sampling step.

    ``L(k) = (n - 1) / k² · mean |x[t + k] - x[t]|``, averaged over the k starting
    points, falls as ``k^-D``; D = 2 - H is the fractal dimension.

    Parameters
    ----------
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

    References
    ----------
    Taqqu, Teverovsky and Willinger (1995), Fractals 3, 785-798.

    Examples
    --------
    >>> from skhurst import Higuchi
    >>> from skhurst.datasets import make_fbm
    >>> paths = make_fbm(50, hurst=0.3, random_state=0)
    >>> print(Higuchi().predict(paths).mean().round(1))
    0.3
    """

    signal: str = parameter("fbm", signal_rule())

    _needs_path = True
    _quantity = "curve length"

    def _hurst(self, slope: np.ndarray) -> np.ndarray:
        return 2 + slope

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        return 0, int(np.sum(n // scales < _FEWEST_STEPS))

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        n, lengths = rows.n, np.empty((len(rows), scales.size))
        buffer = np.zeros(min(max(_POINTS_PER_PASS, n), rows.values.size))
        for some in passes(len(rows), n, _POINTS_PER_PASS):
            # The rows are joined end to end for one long subtraction. Differences that span two
            # rows get a weight of zero.
            points = rows.values[some].ravel()
            increments = buffer[: points.size]
            for column, step in enumerate(scales.tolist()):
                np.subtract(points[step:], points[:-step], out=increments[:-step])
                np.abs(increments, out=increments)
                lengths[some, column] = increments.reshape(-1, n) @ _increment_weights(n, step)
        return lengths

    def _measure_rolling(
        self, series: np.ndarray, size: int, scales: np.ndarray
    ) -> list[np.ndarray] | None:
        # Each window of a noise is summed about its own mean, so windows cannot share the work.
        if self.signal != "fbm":
            return None
        lengths, n_windows = [], series.size - size + 1
        for step in scales.tolist():
            increments, (count, n_longer) = (
                np.abs(series[step:] - series[:-step]),
                divmod(size - step, step),
            )
            length = np.zeros(n_windows)
            # The first few starting points have one increment more than the others.
            for first, n_starts, n_increments in (
                (0, n_longer, count + 1),
                (n_longer, step - n_longer, count),
            ):
                runs = window_sums(
                    increments[first:], n_windows + (n_increments - 1) * step, n_starts
                )
                length += window_sums(runs, n_windows, n_increments, step) / n_increments
            lengths.append(length * (size - 1) / float(step) ** 3)
        return lengths


@cached
def _increment_weights(n: int, step: int) -> np.ndarray:
    """Return the weight in L(k) of the increment that starts at each point."""
    # The first few starting points have one increment more than the others.
    count, n_longer = divmod(n - step, step)
    by_start = (n - 1) / float(step) ** 3 / (count + (np.arange(step) < n_longer))
    return np.r_[np.tile(by_start, count + 1)[: n - step], np.zeros(step)]
