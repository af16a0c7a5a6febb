"""Shimotsu and Phillips's exact local Whittle estimator."""

import numpy as np

from .._base.causes import too_many_frequencies
from .._base.declaration import PerSeries, declare, parameter, result
from .._base.doubts import note_dominant_points, note_narrow_scales
from .._base.estimator import HurstMethod, sample_sigma
from .._base.results import Results
from .._base.rows import NEGLIGIBLE, Rows
from .._input.parameters import BOOLEAN, integer
from .._numerics.fractional import exact_local_whittle
from .._numerics.spectral.local_whittle import local_stderr
from .._numerics.windows import remove_polynomial, row_dot
from ..exceptions import DoubtfulEstimateWarning

# The sample mean estimates the level well enough only for d below 1, and it biases a higher d
# towards 1. Without ``two_step``, an estimate above this value therefore gets a doubt.
_MAX_D_WITH_SAMPLE_MEAN = 0.9
# Below d = -1/2, the ends of a stationary series leak power into its low frequencies. So if d
# or the first autocorrelation is below this value, d is also estimated from the running sum.
_CHECK_LEAKAGE_BELOW = -0.3
# The direct estimate gets a doubt if it exceeds the estimate from the running sum by this many
# standard errors.
_LEAKAGE_Z_LIMIT = 3


@declare
class ExactLocalWhittle(HurstMethod):
    """The exact local Whittle estimator of d, for stationary series and others alike.

    Minimises ``log mean(I_d) - 2d mean(log λ)`` over the first m Fourier frequencies, where
    I_d is the periodogram of ``(1 - B)^d (x - μ)``. It takes noises and paths alike without a
    warning, so read ``d_``, which is 0 for white noise and 1 for a random walk. Below d = -1/2
    it is valid only for a series that is zero before its first point; an over-differenced
    series gets a warning.

    Parameters
    ----------
    n_frequencies : int or "auto", default="auto"
        The number m of frequencies; "auto" is ``n^0.65``.
    two_step : bool, default=True
        Shimotsu's form for an unknown level: start from a tapered estimate, and let μ pass from
        the mean to the first point as d rises from 0.5 to 0.75. False takes the mean for μ,
        which holds only for d below 1.
    trend_order : int, default=0
        The degree of a polynomial to remove first.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        How to turn d into H: as ``d + 1/2`` for a noise, or ``d - 1/2`` for a path.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    d_, stderr_ : float or ndarray
        The order of integration of each series as it was given, and its standard error.
    hurst_, sigma_ : float or ndarray
        H, which is not confined to (0, 1), and the standard deviation of the noise.
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α, which is ``d + 1/2``.

    See Also
    --------
    LocalWhittle : Cheaper, for a series of known kind.

    References
    ----------
    Shimotsu and Phillips (2005), Annals of Statistics 33, 1890-1933.

    Shimotsu (2010), Econometric Theory 26, 501-540.

    Examples
    --------
    >>> from skhurst import ExactLocalWhittle
    >>> from skhurst.datasets import make_farima
    >>> twice_summed = make_farima(50, hurst=0.8, random_state=0).cumsum(axis=1).cumsum(axis=1)
    >>> print(ExactLocalWhittle().fit(twice_summed).d_.mean().round(1))
    2.3
    """

    n_frequencies: int | str = parameter("auto", integer(3))
    two_step: bool = parameter(True, BOOLEAN)
    trend_order: int = parameter(0, integer(0, 10))

    d_: PerSeries = result()
    stderr_: PerSeries = result()

    _chunk_growth = (1, 1)
    # An interval from ``stderr_`` needs a long series, because for a low H the bias on fGn
    # shrinks only slowly.
    _stderr_holds_from = 16_384

    def _min_length(self) -> int:
        return 16 + self.trend_order

    def _view(self, rows: Rows) -> Rows:
        return rows

    def _bandwidth(self, n: int) -> int:
        return int(n**0.65 if self.n_frequencies == "auto" else self.n_frequencies)

    def _scale_span(self, n: int) -> tuple[float, float]:
        return n / self._bandwidth(n), n

    def _formula(self, rows: Rows, results: Results) -> None:
        m = self._bandwidth(rows.n)
        if m > (rows.n - 1) // 2:
            results.reject(too_many_frequencies(m, rows.n))
            return
        detrended = rows.values
        if self.trend_order:
            detrended = remove_polynomial(detrended, self.trend_order)
        d = exact_local_whittle(detrended, m, self.two_step)
        d[
            rows.lacks_spectrum()
            | (np.abs(np.diff(detrended, 3)).max(axis=1) < NEGLIGIBLE / 100)
        ] = np.nan
        results.update(d=d, hurst=d + 0.5 - (self.signal == "fbm"), stderr=local_stderr(m))
        # For a path, σ is the standard deviation of its steps.
        if np.count_nonzero(path := d > 0.5):
            results["sigma"][path] = sample_sigma(rows.increments, d - 0.5)[path]
        note_narrow_scales(results, rows.n, rows.n / np.arange(m, 0, -1))
        correlation = row_dot(detrended[:, 1:], detrended[:, :-1]) / row_dot(
            detrended, detrended
        )
        if (low := np.flatnonzero(np.minimum(d, correlation) < _CHECK_LEAKAGE_BELOW)).size:
            sums = remove_polynomial(detrended[low].cumsum(axis=1), 1)
            excess = d[low] - (exact_local_whittle(sums, m, self.two_step) - 1)
            cause = "over-differenced, so d is too high; fit the running sum, and subtract 1"
            results.note(
                low[excess > _LEAKAGE_Z_LIMIT * local_stderr(m)], DoubtfulEstimateWarning, cause
            )
        if not self.two_step:
            cause = (
                "d is near 1 or above, where the sample mean is a poor estimate of the level; "
                "pass two_step=True"
            )
            results.note(d > _MAX_D_WITH_SAMPLE_MEAN, DoubtfulEstimateWarning, cause)

    def _doubt(self, rows: Rows, results: Results) -> None:
        note_dominant_points(rows, "fgn", results, results["d"] < 0.5)
        note_dominant_points(rows, "fbm", results, results["d"] >= 0.5)
