"""Robinson's local Whittle estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.estimator import HurstMethod
from .._base.parameters import integer, parameter
from .._base.results import Results
from .._base.rows import Rows
from .._base.series import too_many_frequencies
from .._numerics.bands import octave_bands
from .._numerics.whittle import fit_plain


@dataclass(repr=False, eq=False)
class LocalWhittle(HurstMethod):
    """Whittle's likelihood on the lowest frequencies only, for a pure power law.

    Minimises ``log mean(λ^(2H-1) I) - (2H-1) mean(log λ)`` over the first m Fourier
    frequencies, and so assumes nothing about the rest of the spectrum.

    Parameters
    ----------
    n_frequencies : int or "auto", default="auto"
        m; "auto" is ``n^0.75``. Fewer resist short-range correlation better, at the
        price of variance.
    signal : {"fgn", "fbm"}, default="fgn"
        Whether the input is a noise or its running sum.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    stderr_ : float or ndarray
        The standard error of H, which tends to ``1 / (2 sqrt(m))``.

    References
    ----------
    Robinson (1995), Annals of Statistics 23, 1630-1661.

    Examples
    --------
    >>> from skhurst import LocalWhittle
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.7, random_state=0)
    >>> print(LocalWhittle().predict(X).mean().round(1))
    0.7
    """

    n_frequencies: int | str = parameter("auto", integer(3))

    _bounded = True

    def _blanks(self) -> dict[str, Any]:
        return super()._blanks() | {"stderr": np.nan}

    def _estimate(self, rows: Rows, results: Results) -> None:
        available = (rows.n - 1) // 2
        if self.n_frequencies == "auto":
            count = min(int(rows.n**0.75), available)
        elif (count := int(self.n_frequencies)) > available:
            results.reject(too_many_frequencies(count, rows.n))
            return
        bands = octave_bands(rows.n, 0, count)
        fit = fit_plain(bands.condense(rows.periodogram), bands, "power")
        results.update(
            hurst=np.where(rows.lacks_spectrum(), np.nan, fit.hurst), stderr=fit.stderr
        )
