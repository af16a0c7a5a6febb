"""The exact Gaussian likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.estimator import HurstMethod
from .._base.parameters import BOOLEAN, parameter
from .._base.results import Results
from .._base.rows import Rows
from .._numerics.bands import octave_bands
from .._numerics.gaps import fit_with_gaps, most_missing
from .._numerics.likelihood import ExactFit, fit_complete
from .._numerics.whittle import fit_plain


@dataclass(repr=False, eq=False)
class MaximumLikelihood(HurstMethod):
    """Exact maximum likelihood for H, σ and μ together, with or without gaps.

    Maximises ``-n/2 log((x - μ)ᵀ R⁻¹ (x - μ)) - 1/2 log det R``, where R is the
    correlation matrix for H and μ its generalised least-squares mean, in O(n log n).
    Up to 2,000 of n points, and at most 5e7 / n, may be missing.

    Parameters
    ----------
    model : {"fgn", "farima"}, default="fgn"
        The process: fGn, or FARIMA(0, d, 0) with d = H - 1/2.
    restricted : bool, default=False
        Integrate μ out (REML), which removes the downward bias on short series.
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
    mean_ : float or ndarray
        The mean of the noise; for fBm, the drift per step.
    stderr_ : float or ndarray
        The standard error of H, from the curvature of the likelihood.

    See Also
    --------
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

    _bounded = True

    def _takes_gaps(self) -> bool:
        return True

    def _blanks(self) -> dict[str, Any]:
        return super()._blanks() | {"mean": np.nan, "stderr": np.nan}

    def _fit_rows_with_gaps(
        self, rows: Rows, missing: np.ndarray, start: np.ndarray, results: Results
    ) -> ExactFit:
        limit = most_missing(missing.shape[1])
        many = missing.sum(axis=1) > limit
        results.reject(
            f"more missing values than the limit of {limit:,} at this length; use "
            "Whittle or AutoHurst, which take any number, or shorter pieces of the series",
            many,
        )
        fits = np.full((len(ExactFit._fields), len(rows)), np.nan)
        for row in np.flatnonzero(~many):
            fits[:, row] = np.ravel(
                fit_with_gaps(
                    rows.values[row],
                    missing[row],
                    self.model,
                    start[row],
                    self.restricted,
                )
            )
        return ExactFit(*fits)

    def _estimate(self, rows: Rows, results: Results) -> None:
        bands = octave_bands(rows.n)
        rough = fit_plain(bands.condense(rows.periodogram), bands, self.model)
        if rows.missing is None:
            fit = fit_complete(rows.values, self.model, rough.hurst, self.restricted)
        else:
            fit = self._fit_rows_with_gaps(rows, rows.missing, rough.hurst, results)
        # At a bound the curvature says nothing, so the asymptotic error stands in.
        curved = ~(fit.information <= 0) & ~(np.abs(fit.hurst - 0.5) > 0.498)
        results.update(
            hurst=fit.hurst,
            sigma=rows.unit * fit.sigma,
            mean=rows.level + rows.unit * fit.mean,
            stderr=np.where(curved, fit.information**-0.5, rough.stderr),
        )
