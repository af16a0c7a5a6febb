"""The estimator of H from the first autocorrelations."""

import numpy as np

from .._base.declaration import declare, parameter
from .._base.estimator import HurstMethod
from .._base.results import Results
from .._base.rows import Rows
from .._input.parameters import BOOLEAN, integer
from .._numerics.covariance import fgn_autocorrelation
from .._numerics.grid import NODES, minimise
from .._numerics.windows import sum_of_squares


@declare
class Autocorrelation(HurstMethod):
    """Match the sample autocorrelations to those of fGn, by least squares.

    At lag k fGn has ``ρ = (|k+1|^2H - 2|k|^2H + |k-1|^2H) / 2``, so that one lag,
    uncorrected, gives ``H = (1 + log₂(1 + r)) / 2``. The sample autocorrelation r is computed
    as ``1 - mean((x[t+k] - x[t])²) / (2 var(x))``, which has no end effect.

    Parameters
    ----------
    max_lag : int, default=1
        Use lags 1 to ``max_lag``.
    correct_bias : bool, default=True
        Match ``(ρ - n^(2H-2)) / (1 - n^(2H-2))``, which allows for the sample mean.
        Without it, a high H is badly underestimated.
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

    References
    ----------
    Cannon, Percival, Caccia, Raymond and Bassingthwaighte (1997), Physica A 241,
    606-626.

    Examples
    --------
    >>> from skhurst import Autocorrelation
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.9, random_state=0)
    >>> print(Autocorrelation().predict(X).mean().round(1))
    0.9
    """

    max_lag: int = parameter(1, integer(1, 1000))
    correct_bias: bool = parameter(True, BOOLEAN)

    _bounded = True

    def _min_length(self) -> int:
        return max(16, 2 * self.max_lag)

    def _scale_span(self, n: int) -> tuple[float, float]:
        return 1, self.max_lag

    def _formula(self, rows: Rows, results: Results) -> None:
        x, lags = rows.values, range(1, self.max_lag + 1)
        steps = np.column_stack(
            [sum_of_squares(x[:, k:] - x[:, :-k]) / (rows.n - k) for k in lags]
        )
        observed = 1 - steps * rows.n / (2 * rows.sum_of_squares[:, None])
        variance_of_mean = self.correct_bias * rows.n ** (2 * NODES[:, None] - 2)
        expected = (fgn_autocorrelation(NODES, self.max_lag + 1)[:, 1:] - variance_of_mean) / (
            1 - variance_of_mean
        )
        errors = sum_of_squares(expected) - 2 * observed @ expected.T
        results.update(hurst=minimise(errors).hurst)
