"""Remove trends and seasons."""

import numpy as np

from .._base.causes import too_short
from .._base.declaration import declare, parameter, warn_if_set
from .._base.results import Results
from .._base.transformers.to_series import SeriesToSeries
from .._input.parameters import integer, number
from .._numerics.windows import cut, polynomial_basis
from ._regression import harmonic_residuals, residuals
from ._rounding import drop_rounding

# A least-squares fit adds up the rounding errors of many points, so residuals of up to this
# many times the rounding error of one point count as constant.
_FIT_SLACK = 64
_DEFAULT_HARMONICS = 6


@declare
class Detrend(SeriesToSeries):
    """Subtract a trend from each series, or from each window of it.

    Gaps are left out of the fit and stay gaps. Detrending also removes some of the
    long memory, so it lowers H a little on short series.

    Parameters
    ----------
    method : {"linear", "constant", "polynomial", "bridge"}, default="linear"
        A least-squares fit, or the line through the first and last points.
    degree : int, default=2
        The degree for "polynomial".
    window : int, default=None
        Detrend disjoint windows of this size; the last takes the leftover points too.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst.preprocessing import Detrend
    >>> Detrend(method="bridge").fit_transform([1, 5, 3])
    array([0., 3., 0.])
    """

    method: str = parameter("linear", "constant", "polynomial", "bridge")
    degree: int = parameter(2, integer(0, 20))
    window: int | None = parameter(None, integer(2))

    _keeps_kind = True

    def _degree(self) -> int:
        return {"constant": 0, "polynomial": self.degree}.get(self.method, 1)

    def _check(self) -> None:
        if self.method != "polynomial" and self.degree != self._degree():
            warn_if_set(self, "degree", 'with method="polynomial"')
        if self.window is not None and self.window < self._degree() + 2:
            raise ValueError(
                f"window must be at least {self._degree() + 2} to leave anything after "
                f"this trend; got {self.window}."
            )

    def _remove(self, windows: np.ndarray) -> np.ndarray:
        size = windows.shape[-1]
        if self.method == "bridge":
            ramp = np.linspace(0, 1, size)
            return windows - windows[..., :1] * (1 - ramp) - windows[..., -1:] * ramp
        basis = polynomial_basis(size, self._degree())
        return residuals(windows.reshape(-1, size), basis).reshape(windows.shape)

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        n = values.shape[1]
        size = self.window or n
        if n < size:
            results.reject(f"window={size} exceeds the length {n}; pass a smaller window")
            return values
        if n < self._degree() + 2:
            results.reject(too_short(self._degree() + 2))
            return values
        last = (n // size - 1) * size
        level = values - values[:, :1]
        head = self._remove(cut(level[:, :last], size)).reshape(len(values), last)
        detrended = np.hstack([head, self._remove(level[:, last:])])
        results.reject(
            'a gap at the end of a window, where the bridge needs a point; use method="linear"',
            (np.isnan(detrended) & ~np.isnan(values)).any(axis=1),
        )
        return drop_rounding(detrended, values, _FIT_SLACK)


@declare
class Deseasonalize(SeriesToSeries):
    """Subtract a cycle of known period from each series, keeping its mean.

    The cycle is the mean at each phase, or a least-squares sum of harmonics
    ``a cos(2πkt / period) + b sin(2πkt / period)``. Gaps stay gaps.

    Parameters
    ----------
    period : float, default=12
        The length of the cycle in points, such as 365.25 or 52.18.
    n_harmonics : int, default=None
        How many harmonics to fit, which suits a smooth cycle seen only a few times.
        None takes the mean at each phase, or six harmonics if the period is fractional.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Examples
    --------
    >>> from skhurst.preprocessing import Deseasonalize
    >>> Deseasonalize(period=2).fit_transform([1, 5, 3, 7])
    array([3., 3., 5., 5.])
    """

    period: float = parameter(12, number(2, closed=True))
    n_harmonics: int | None = parameter(None, integer(1, 100))

    _keeps_kind = True

    def _map(self, values: np.ndarray, results: Results) -> np.ndarray:
        n = values.shape[1]
        if n < 2 * self.period:
            results.reject(
                f"period={self.period} needs two full cycles, but the length is {n}; "
                "pass a longer series"
            )
            return values
        mean = np.nanmean(values, axis=1, keepdims=True)
        centred = values - mean
        if self.n_harmonics is None and self.period % 1 == 0:
            period = int(self.period)
            cycles = cut(
                np.pad(centred, [(0, 0), (0, -n % period)], constant_values=np.nan),
                period,
            )
            season = np.nansum(cycles, axis=1) / np.sum(~np.isnan(cycles), axis=1)
            rest = centred - season[:, np.arange(n) % period]
        else:
            count = self.n_harmonics or _DEFAULT_HARMONICS
            frequencies = np.arange(1, min(count, int(self.period // 2)) + 1) / self.period
            rest = harmonic_residuals(centred, frequencies)
        return drop_rounding(rest + mean, values, _FIT_SLACK + n / self.period)
