"""Robinson's local Whittle estimator."""

import numpy as np

from .._base.causes import too_many_frequencies
from .._base.declaration import PerSeries, declare, parameter, result
from .._base.doubts import note_narrow_scales
from .._base.estimator import HurstMethod
from .._base.parameters import integer
from .._base.results import Results
from .._base.rows import Rows
from .._base.scaling import WIDEN
from .._numerics.bands import octave_bands
from .._numerics.whittle import fit_plain


@declare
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
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α: H for a noise, H + 1 for a path.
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

    stderr_: PerSeries = result()

    _bounded = True

    def _formula(self, rows: Rows, results: Results) -> None:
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
        note_narrow_scales(results, rows.n, rows.n / np.arange(count, 0, -1), WIDEN)
