"""Regression on the log-periodogram."""

import numpy as np
from scipy.special import digamma, polygamma

from .._base.causes import too_many_frequencies
from .._base.declaration import declare, parameter, warn_if_set
from .._base.rows import Rows
from .._base.scale_range import (
    frequencies_within,
    within_range,
)
from .._base.scaling import ScalingMethod
from .._input.parameters import integer
from .._numerics.windows import log_spaced

_N_BOXES = 30


@declare
class Periodogram(ScalingMethod):
    """The slope of the log-periodogram at low frequencies.

    The periodogram grows with the period, ``n / j`` points, as ``period^(2H-1)``. The
    scales of this method are those periods.

    Parameters
    ----------
    method : {"standard", "boxed", "gph"}, default="standard"
        "boxed" first averages the periodogram within 30 log-spaced boxes, and weights
        each by its precision. "gph" (Geweke and Porter-Hudak) regresses on
        ``2 sin(λ/2)`` instead of λ, which is exact for FARIMA(0, d, 0).
    n_frequencies : int or "auto", default="auto"
        How many of the lowest frequencies to use: "auto" is n / 10, or ``sqrt(n)`` for
        "gph" and wherever that is more.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the shortest and longest periods (or boxes) to leave out; "auto" is 0.
    windows : sequence of int, default=None
        Explicit periods, which replace ``n_frequencies`` and the boxes. Each is moved
        to the nearest Fourier frequency.
    scale_range : (float, float), default=None
        The shortest and longest period to use: points, or seconds with ``sampling_rate``.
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
    >>> from skhurst import Periodogram
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.7, random_state=0)
    >>> print(Periodogram().predict(X).mean().round(1))
    0.7
    """

    method: str = parameter("standard", "boxed", "gph")
    n_frequencies: int | str = parameter("auto", integer(3))

    _quantity = "periodogram"

    def _check(self) -> None:
        super()._check()
        if self.windows is not None:
            warn_if_set(self, "n_frequencies", "with windows=None")
            if self.method == "boxed":
                warn_if_set(self, "method", "with windows=None")

    def _unit_power(self) -> float:
        return 2

    def _hurst(self, slope: np.ndarray) -> np.ndarray:
        return (slope + 1) / 2

    def _smallest_scale(self) -> int:
        return 3

    def _largest_scale(self, n: int) -> int:
        return n

    def _boxes(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each scale's first frequency j and its count, shortest period first."""
        highest, (start, stop) = (n - 1) // 2, frequencies_within(self, n)
        if self.windows is not None:
            periods = within_range(self, np.array(self.windows), n)
            first = np.unique(np.clip(np.rint(n / periods), 1, highest)).astype(int)
            return first[::-1], np.ones_like(first)
        if self.n_frequencies != "auto":
            stop = min(int(self.n_frequencies), stop)
        elif self.scale_range is None:
            stop = max(int(n**0.5), 0 if self.method == "gph" else n // 10)
        edges = np.arange(start + 1, stop + 2)
        if self.method == "boxed" and edges.size:
            edges = log_spaced(start + 1, stop + 1, _N_BOXES + 1)
        return edges[-2::-1], np.diff(edges)[::-1]

    def _scales(self, n: int) -> np.ndarray:
        first, counts = self._boxes(n)
        cycles = (first + (counts - 1) / 2) / n
        return np.pi / np.sin(np.pi * cycles) if self.method == "gph" else 1 / cycles

    def _obstacle(self, n: int, scales: np.ndarray, used: np.ndarray) -> str | None:
        if self.n_frequencies != "auto" and int(self.n_frequencies) > (n - 1) // 2:
            return too_many_frequencies(int(self.n_frequencies), n)
        return super()._obstacle(n, scales, used)

    def _weights(self, n: int, scales: np.ndarray) -> np.ndarray:
        if self.method != "boxed":
            return super()._weights(n, scales)
        return 1 / polygamma(1, self._boxes(n)[1])

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        first, counts = self._boxes(rows.n)
        if counts.max() == 1:
            return rows.periodogram[:, first - 1]
        sums = np.add.reduceat(
            rows.periodogram[:, : first[0] + counts[0] - 1], first[::-1] - 1, axis=1
        )
        # The log of a mean is less biased the more terms the mean has. This factor gives every
        # box the bias of a single term, so that the slope is not affected.
        return sums[:, ::-1] * np.exp(digamma(1) - digamma(counts))
