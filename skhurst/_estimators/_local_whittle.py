"""Robinson's local Whittle estimator."""

import numpy as np

from .._base.causes import too_many_frequencies
from .._base.declaration import PerSeries, declare, parameter, result
from .._base.doubts import note_at_bound, note_narrow_scales
from .._base.estimator import HurstMethod
from .._base.results import Results
from .._base.rows import Rows
from .._base.scale_range import (
    FEWEST_FREQUENCIES,
    SAMPLING_RATE,
    SCALE_RANGE,
    ScaleRange,
    check_sampling_rate,
    frequencies_within,
    too_few_scales,
)
from .._input.parameters import BOOLEAN, integer
from .._numerics.bounds import at_bound
from .._numerics.spectral.condensed import octave_bands
from .._numerics.spectral.local_whittle import fit_with_shifts
from .._numerics.spectral.whittle import fit_plain


@declare
class LocalWhittle(HurstMethod):
    """Whittle's likelihood on the lowest frequencies only, for a pure power law.

    Minimises ``log mean(λ^(2H-1) I) - (2H-1) mean(log λ)`` over the first m Fourier
    frequencies, and so assumes nothing about the rest of the spectrum.

    Parameters
    ----------
    n_frequencies : int or "auto", default="auto"
        The number m of frequencies; "auto" is ``n^0.75``. A smaller m reduces the bias from
        short-range correlation, and raises the variance.
    level_shifts : bool, default=False
        Allow for random shifts in the mean, by Hou and Perron's term ``θ λ^-2 / n`` in the
        spectrum. "auto" is then ``n^0.8``, and H may lie anywhere from -0.5 to 1.5.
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
    stderr_ : float or ndarray
        The standard error of H, which tends to ``1 / (2 sqrt(m))``.

    References
    ----------
    Robinson (1995), Annals of Statistics 23, 1630-1661.

    Hou and Perron (2014), Journal of Econometrics 182, 309-328.

    Examples
    --------
    >>> from skhurst import LocalWhittle
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.7, random_state=0)
    >>> print(LocalWhittle().predict(X).mean().round(1))
    0.7
    """

    n_frequencies: int | str = parameter("auto", integer(3))
    level_shifts: bool = parameter(False, BOOLEAN)
    scale_range: ScaleRange = parameter(None, SCALE_RANGE)
    sampling_rate: float | None = parameter(None, SAMPLING_RATE)

    stderr_: PerSeries = result()

    # No length is enough for an interval from ``stderr_`` alone, because for a low H the bias
    # on fGn shrinks more slowly than the standard error does.
    _stderr_holds_from = np.inf

    def _check(self) -> None:
        check_sampling_rate(self)

    def _band(self, n: int) -> tuple[int, int]:
        """Return where the frequencies in use start and stop in a periodogram of n points."""
        start, stop = frequencies_within(self, n)
        if self.n_frequencies != "auto":
            return start, min(int(self.n_frequencies), stop)
        if self.scale_range is None:
            return start, min(int(n ** (0.8 if self.level_shifts else 0.75)), stop)
        return start, stop

    def _scale_span(self, n: int) -> tuple[float, float]:
        start, stop = self._band(n := n - (self.signal == "fbm"))
        return n / stop, n / (start + 1)

    def _formula(self, rows: Rows, results: Results) -> None:
        if self.n_frequencies != "auto" and int(self.n_frequencies) > (rows.n - 1) // 2:
            results.reject(too_many_frequencies(int(self.n_frequencies), rows.n))
            return
        start, stop = self._band(rows.n)
        if self.scale_range is not None and stop - start < FEWEST_FREQUENCIES:
            results.reject(too_few_scales(self, rows.n))
            return
        bands = octave_bands(rows.n, start, stop)
        weights = bands.condense(rows.periodogram)
        if self.level_shifts:
            fit = fit_with_shifts(weights, bands)
            hurst, stderr = fit.parameters[:, 0] + 0.5, fit.stderr
        else:
            hurst, stderr, _ = fit_plain(weights, bands, "power")
        results.update(hurst=np.where(rows.lacks_spectrum(), np.nan, hurst), stderr=stderr)
        if not self.level_shifts:
            note_at_bound(self.signal, results, at_bound(results["hurst"]))
        note_narrow_scales(results, rows.n, rows.n / np.arange(stop, start, -1))
