"""Koutsoyiannis's and Tyralis's joint least-squares estimators of H and σ."""

import numpy as np

from ..._base.declaration import declare, parameter
from ..._base.estimator import HurstMethod
from ..._base.results import Results
from ..._base.rows import NEGLIGIBLE, Rows
from ..._input.parameters import integer, number
from ..._numerics.grid import NODES, minimise
from .climacogram import block_sum_variances, fit_deviations, fit_variances

_WEIGHT_POWER = number(0, 20, closed=True)


@declare
class _LeastSquares(HurstMethod):
    penalty_power: float | None = parameter(50, number(0), None)
    min_blocks: int = parameter(10, integer(2))
    weight_power: float = parameter(2, _WEIGHT_POWER)

    _bounded = True
    _chunk_growth = (1, 4)

    def _errors(
        self, variances: np.ndarray, weights: np.ndarray, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError

    def _min_length(self) -> int:
        return max(3 * self.min_blocks, 16)

    def _scale_span(self, n: int) -> tuple[float, float]:
        return 1, (n - (self.signal == "fbm")) // self.min_blocks

    def _formula(self, rows: Rows, results: Results) -> None:
        n_scales = rows.n // self.min_blocks
        variances = block_sum_variances(rows.summed.values, n_scales)
        # The variances are divided by the sample variance. Otherwise the weight of the penalty
        # would depend on the units of the data.
        variance = variances[:, 0]
        relative = variances / variance[:, None]
        weights = np.arange(1.0, n_scales + 1) ** -self.weight_power
        errors, log_sigma = self._errors(relative, weights, rows.n)
        if self.penalty_power is not None:
            errors += NODES ** (self.penalty_power + 1) / (self.penalty_power + 1)
        best = minimise(errors)
        results.update(
            hurst=np.where(relative.min(axis=1) > NEGLIGIBLE**2, best.hurst, np.nan),
            sigma=rows.unit * np.sqrt(variance) * np.exp(best.interpolate(log_sigma)),
        )


@declare
class LSSD(_LeastSquares):
    """Least squares on standard deviations, for H and σ together.

    Minimises ``Σ (log σ + H log k + log c_k(H) - log s_k)² / k^p + H^(q+1) / (q+1)``,
    where s_k is the standard deviation of the sums of k points and c_k its bias.

    Parameters
    ----------
    weight_power : float, default=2
        The power p, which sets how fast the weight falls with the scale.
    penalty_power : float or None, default=50
        The power q of the penalty that keeps H away from 1, where σ is infinite. None means no
        penalty.
    min_blocks : int, default=10
        The largest scale is ``n // min_blocks``.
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

    See Also
    --------
    LSV : The same on variances.

    References
    ----------
    Tyralis and Koutsoyiannis (2011), "Simultaneous estimation of the parameters of
    the Hurst-Kolmogorov stochastic process".

    Examples
    --------
    >>> from skhurst import LSSD
    >>> from skhurst.datasets import load_nile
    >>> round(LSSD(penalty_power=None).fit(load_nile().data).hurst_, 3)
    0.892
    """

    def _errors(
        self, variances: np.ndarray, weights: np.ndarray, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        return fit_deviations(variances, weights, n)


@declare
class LSV(_LeastSquares):
    """Least squares on variances, for H and σ together.

    Minimises ``Σ (c_k(H) k^2H σ² - s_k²)² / k^p + H^(q+1) / (q+1)``, where s_k² is the
    variance of the sums of k points of the standardised series and c_k its bias.

    Parameters
    ----------
    weight_power : float, default=6
        The power p, which sets how fast the weight falls with the scale.
    penalty_power : float or None, default=50
        The power q of the penalty that keeps H away from 1, where σ is infinite. None means no
        penalty.
    min_blocks : int, default=10
        The largest scale is ``n // min_blocks``.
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

    See Also
    --------
    LSSD : The same on standard deviations.

    References
    ----------
    Tyralis and Koutsoyiannis (2011), "Simultaneous estimation of the parameters of
    the Hurst-Kolmogorov stochastic process".

    Examples
    --------
    >>> from skhurst import LSV
    >>> from skhurst.datasets import load_nile
    >>> round(LSV(penalty_power=None).fit(load_nile().data).hurst_, 3)
    0.862
    """

    weight_power: float = parameter(6, _WEIGHT_POWER)

    def _errors(
        self, variances: np.ndarray, weights: np.ndarray, n: int
    ) -> tuple[np.ndarray, np.ndarray]:
        return fit_variances(variances, weights, n)
