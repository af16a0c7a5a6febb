"""The Abry-Veitch wavelet estimator."""

from dataclasses import replace

import numpy as np

from ..._base.declaration import declare, parameter
from ..._base.rows import Rows
from ..._base.scale_range import within_range
from ..._base.scaling import ScalingMethod
from ..._input.parameters import BOOLEAN, integer
from ..._numerics.windows import sum_of_squares
from .transform import detail_counts, details, prefilter, prefiltered

# From this length on, the bias that octave 2 adds outweighs the variance that it saves.
_LONG_SERIES = 2**16


@declare
class Wavelet(ScalingMethod):
    """The Abry-Veitch estimator: how the variance of wavelet details grows.

    The mean square of the n_j Daubechies coefficients of octave j that are free of boundary
    effects grows as ``2^(j (2H-1))``. Its logarithm is raised by ``1 / n_j`` to remove its
    bias, and weighted by n_j. An H well below 0.5 is underestimated.

    Parameters
    ----------
    vanishing_moments : int, default=7
        Polynomial trends of lower degree are ignored. Three octaves need
        ``14 * vanishing_moments - 6`` points, which is 92 by default.
    prefilter : bool, default=False
        Start the pyramid from the series' scaling coefficients, not from its values, as the
        paper does. That makes the finest octave usable on FARIMA, with ``exclude_small=0``.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the finest and coarsest octaves to leave out; "auto" uses octaves 2
        (3 from 65,536 points) to log₂n - 4.
    windows : sequence of int, default=None
        Explicit scales ``2^j``, of which "auto" excludes none.
    scale_range : (float, float), default=None
        The shortest and longest scale to use: points, or seconds with ``sampling_rate``.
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
    Mielniczuk and Wojdyłło (2007), Computational Statistics & Data Analysis 51,
    4510-4525.

    Veitch, Taqqu and Abry (2000), Signal Processing 80, 1971-1983.

    Examples
    --------
    >>> from skhurst import Wavelet
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.7, random_state=0)
    >>> print(Wavelet().predict(X).mean().round(1))
    0.7
    """

    vanishing_moments: int = parameter(7, integer(1, 20))
    prefilter: bool = parameter(False, BOOLEAN)

    _quantity = "variance of wavelet details"

    def _scales(self, n: int) -> np.ndarray:
        # Only powers of two can be measured, so ``scale_range`` selects among the default
        # scales.
        if self.windows is None:
            return within_range(self, self._default_scales(n), n)
        return super()._scales(n)

    def _check(self) -> None:
        super()._check()
        if self.windows is not None and any(int(k).bit_count() > 1 for k in self.windows):
            raise ValueError(f"windows must be powers of two for Wavelet; got {self.windows}.")

    def _min_length(self) -> int:
        lost = self.prefilter * (prefilter(self.vanishing_moments).size - 1)
        return max(14 * self.vanishing_moments - 6, 16) + lost

    def _view(self, rows: Rows) -> Rows:
        noise = super()._view(rows)
        if not self.prefilter:
            return noise
        return replace(noise, values=prefiltered(noise.values, self.vanishing_moments))

    def _unit_power(self) -> float:
        return 2

    def _hurst(self, slope: np.ndarray) -> np.ndarray:
        return (slope + 1) / 2

    def _smallest_scale(self) -> int:
        return 2

    def _largest_scale(self, n: int) -> int:
        return 2 ** len(detail_counts(n, self.vanishing_moments))

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        return 1 + (n >= _LONG_SERIES), int(np.sum(16 * scales > n))

    def _weights(self, n: int, scales: np.ndarray) -> np.ndarray:
        octaves = np.log2(scales).astype(int)
        return np.array(detail_counts(n, self.vanishing_moments))[octaves - 1]

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        squares = [sum_of_squares(d) for d in details(rows.values, self.vanishing_moments)]
        counts = self._weights(rows.n, scales)
        chosen = np.column_stack(squares)[:, np.log2(scales).astype(int) - 1]
        return chosen / counts * np.exp(1 / counts)
