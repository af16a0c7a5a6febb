"""Fill missing points and outliers with their conditional means, given the other points."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._numerics.gaps.imputation import Imputed, complete
from ..._numerics.records import where
from ..._numerics.spectral.binned import (
    POOR_FIT,
    binned,
    fit_pvalue,
    pass_band,
    without_stop_band,
)
from ..._numerics.spectral.fitter import Line, fit_candidates, less_line
from ..._numerics.spectral.narrow_bins import Bins, polynomials
from ..spectrum.prior import candidates_for
from .sketch import sketch

# The log prior odds are multiplied by this when the model for filling the holes is chosen. The
# prior is weakened because a model that is rejected here could not be chosen later.
_PRIOR_SHARE = 0.5


class Filling(NamedTuple):
    """The variation that is lost when holes are filled with their conditional means."""

    spectrum: np.ndarray  # the spectrum under which the holes were filled
    unseen: np.ndarray  # the binned power that the filled points lack
    # The DFT of one random draw of the errors in the filled values. Without it, the filled
    # points would look like a period of low variance.
    error: np.ndarray
    inflation: np.ndarray  # the factor on the variance of α

    @classmethod
    def none(cls, bins: Bins, n_rows: int) -> "Filling":
        binned = np.zeros((n_rows, bins.counts.size))
        return cls(
            binned + 1, binned, np.zeros((n_rows, bins.size), np.complex64), np.ones(n_rows)
        )


def _likeliest(
    bins: Bins, signal: str, mean: np.ndarray, unseen: np.ndarray, seen: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's best spectrum, its binned power, and whether the fit is poor."""
    candidates, at, dft = candidates_for(signal), binned(bins.n), bins.transform(mean)
    power, cross = bins.cross(dft, dft) + unseen, bins.cross(dft, polynomials(bins.n)[1][0])
    fits, rows = fit_candidates(candidates, at, power, Line(cross, True)), np.arange(len(dft))
    # Values that were filled in under a model favour that model, so the cost is scaled to the
    # share that was observed.
    best = np.argmin(fits.cost * seen[:, None] - _PRIOR_SHARE * fits.log_prior, axis=1)
    shape = candidates.spectra(best, fits.parameters[rows, best], at.values)
    power = less_line(at, power, cross, fits.tilt[rows, best])
    spectrum = shape * (power / shape).sum(axis=1, keepdims=True) / bins.size
    pvalue = fit_pvalue(
        power / spectrum @ bins.half_octaves, bins.counts @ bins.half_octaves, 3
    )
    return spectrum, power, pvalue < POOR_FIT


def _refit(bins: Bins, signal: str, or_sketch: bool, imputed: Imputed) -> np.ndarray:
    spectrum, power, poor = _likeliest(
        bins, signal, imputed.mean, imputed.unseen(bins.power), imputed.seen
    )

    def sketched(_: np.ndarray, power: np.ndarray) -> np.ndarray:
        return sketch(bins, signal, power, pass_band(bins, power)).spectrum

    return without_stop_band(bins, where(poor & or_sketch, sketched, spectrum, np.abs(power)))


class Filled(NamedTuple):
    values: np.ndarray
    filling: Filling


def fill(
    bins: Bins,
    values: np.ndarray,
    holes: np.ndarray,
    spectrum: np.ndarray,
    refit: Callable[[Imputed], np.ndarray] | None = None,
) -> Filled:
    """Fill the holes under a given spectrum, or under one that ``refit`` improves."""
    found = complete(bins, values, holes, without_stop_band(bins, spectrum), refit)
    error = bins.transform(found.imputed.errors[found.imputed.firsts]).astype(np.complex64)
    return Filled(
        found.imputed.mean, Filling(found.spectrum, found.unseen, error, found.inflation)
    )


def fill_and_refit(
    bins: Bins, values: np.ndarray, holes: np.ndarray, spectrum: np.ndarray, signal: str
) -> Filled:
    """Fill the holes and refit the spectrum in turn, until both converge."""

    def under_sketch(filled: Filled, holes: np.ndarray, spectrum: np.ndarray) -> Filled:
        return fill(bins, filled.values, holes, spectrum, partial(_refit, bins, signal, True))

    # The approximate spectrum of ``sketch`` follows the periodogram, so it would preserve the
    # initial filling. The parametric models are therefore tried first.
    filled = fill(bins, values, holes, spectrum, partial(_refit, bins, signal, False))
    poor = _likeliest(
        bins, signal, filled.values, filled.filling.unseen, 1 / filled.filling.inflation
    )[2]
    return where(poor, under_sketch, filled, holes, spectrum)
