"""The exact Gaussian likelihood."""

from collections import defaultdict

import numpy as np

from .._base.declaration import PerSeries, declare, parameter, result
from .._base.estimator import HurstMethod
from .._base.results import Results
from .._base.rows import Rows
from .._input.parameters import BOOLEAN
from .._input.warn import warn
from .._numerics.bounds import HIGHEST, LOWEST
from .._numerics.exact.likelihood import ExactFit, fit_complete
from .._numerics.exact.with_gaps import fit_with_gaps, most_missing
from .._numerics.spectral.condensed import octave_bands
from .._numerics.spectral.whittle import fit_plain
from ..exceptions import SlowFitWarning

# The work for k gaps in n points is k² n. Above this value, one series takes over ten seconds
# on one core.
_SLOW_WORK = 10**10


def warn_if_slow(speaker: str, n_missing: int, n: int) -> None:
    if n_missing**2 * n > _SLOW_WORK:
        warn(
            f"{speaker}: {n_missing:,} gaps in {n:,} points may take minutes for each "
            "series, as the time for k gaps grows as k² n. Whittle handles them in about a "
            "second.",
            SlowFitWarning,
        )


@declare
class MaximumLikelihood(HurstMethod):
    """Exact maximum likelihood for H, σ and μ together, with or without gaps.

    Maximises ``-n/2 log((x - μ)ᵀ R⁻¹ (x - μ)) - 1/2 log det R``, where R is the
    correlation matrix for H and μ its generalised least-squares mean, in O(n log n).
    Up to 2,000 of n points, and at most 5e7 / n, may be missing. The time for k gaps grows as
    k² n, and at the limit it is minutes for a series; :class:`Whittle` takes any number in O(n
    log n).

    Parameters
    ----------
    model : {"fgn", "farima"}, default="fgn"
        The process: fGn, or FARIMA(0, d, 0) with d = H - 1/2.
    restricted : bool, default=False
        Integrate μ out (REML), which removes the downward bias on short series.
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
    mean_ : float or ndarray
        The mean of the noise; for fBm, the drift per step.
    stderr_ : float or ndarray
        The standard error of H, from the curvature of the likelihood.
    model_ : str or ndarray
        The fitted model.

    See Also
    --------
    BayesianHurst : The mean of the same likelihood, better on short series.
    Whittle : A faster approximation, which can allow for short-range correlation.

    References
    ----------
    Tyralis and Koutsoyiannis (2011), "Simultaneous estimation of the parameters of
    the Hurst-Kolmogorov stochastic process".

    Examples
    --------
    >>> from skhurst import MaximumLikelihood
    >>> from skhurst.datasets import load_nile
    >>> ml = MaximumLikelihood().fit(load_nile().data)
    >>> print(f"{ml.hurst_:.3f} {ml.sigma_:.1f} {ml.mean_:.1f}")
    0.805 170.9 928.2
    """

    model: str = parameter("fgn", "farima")
    restricted: bool = parameter(False, BOOLEAN)

    mean_: PerSeries = result()
    stderr_: PerSeries = result()
    model_: PerSeries = result("undefined")

    _bounded = True
    # In a shorter series, estimating the mean biases H downwards by too much for an interval
    # from ``stderr_``.
    _stderr_holds_from = 512
    _takes_gaps = True

    def _fit_rows_with_gaps(
        self, rows: Rows, missing: np.ndarray, start: np.ndarray, results: Results
    ) -> ExactFit:
        limit, counts = most_missing(missing.shape[1]), missing.sum(axis=1)
        results.reject(
            f"more missing values than the limit of {limit:,} at this length; use "
            "Whittle, which takes any number, or shorter pieces of the series",
            counts > limit,
        )
        warn_if_slow("MaximumLikelihood", int(counts[counts <= limit].max(initial=0)), rows.n)
        fits = np.full((len(ExactFit._fields), len(rows)), np.nan)
        by_gaps = defaultdict(list)  # rows with the same gaps share most of the work
        for row in np.flatnonzero(counts <= limit):
            by_gaps[missing[row].tobytes()].append(row)
        for group in by_gaps.values():
            fits[:, group] = fit_with_gaps(
                rows.values[group], missing[group[0]], self.model, start[group], self.restricted
            )
        return ExactFit(*fits)

    def _formula(self, rows: Rows, results: Results) -> None:
        bands = octave_bands(rows.n)
        whittle = fit_plain(bands.condense(rows.periodogram), bands, self.model)
        if rows.missing is None:
            fit = fit_complete(rows.values, self.model, whittle.hurst, self.restricted)
        else:
            fit = self._fit_rows_with_gaps(rows, rows.missing, whittle.hurst, results)
        # At a bound of H the curvature of the likelihood is uninformative, so Whittle's
        # asymptotic standard error is used instead.
        use_curvature = ~(fit.information <= 0) & ~(
            (fit.hurst < 2 * LOWEST) | (fit.hurst > HIGHEST - LOWEST)
        )
        results.update(
            hurst=fit.hurst,
            sigma=rows.unit * fit.sigma,
            mean=rows.level + rows.unit * fit.mean,
            stderr=np.where(use_curvature, fit.information**-0.5, whittle.stderr),
            model=np.where(np.isnan(fit.hurst), "undefined", self.model),
        )
