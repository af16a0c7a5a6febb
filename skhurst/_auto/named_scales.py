"""Estimate α from the periods that the user chose, whatever the spectrum does elsewhere."""

import numpy as np

from .._numerics.spectral.binned import POOR_FIT, fit_pvalue
from .._numerics.spectral.choice import odds_of
from .._numerics.spectral.condensed import octave_bands
from .._numerics.spectral.fitter import (
    PRECISE_TOLERANCE,
    WIDEST_STDERR,
    Frequencies,
    fit_candidates,
)
from .._numerics.spectral.mixture import Mixture
from .._numerics.spectral.narrow_bins import bins_for, polynomials
from .joint.fit import JointFit
from .spectrum.fit import estimate_of
from .spectrum.prior import LONG_SCALES, candidates_for, model_name

# The candidate power laws differ mostly at the highest frequencies, so one band can hardly
# distinguish them. This is added to the log prior odds of the one that fits the whole spectrum.
_WHOLE_SPECTRUM_LOG_ODDS = 5.0


def fit_band(fit: JointFit, band: tuple[int, int], signal: str) -> tuple[JointFit, np.ndarray]:
    """Fit power laws to ``periodogram[start:stop]`` of the cleaned rows; mark the poor fits."""
    whole, n = fit.spectrum_fit, fit.cleaned.shape[1]
    bins, bands, rows = bins_for(n), octave_bands(n, *band), np.arange(len(fit.unit))
    values = (fit.cleaned - fit.cleaned[:, :1]) / fit.unit[:, None]
    # The jump from the last point to the first would leak into a steep spectrum. Subtracting
    # the fitted line removes that jump.
    tilt = fit.tilt * ~(whole.is_plain & (fit.estimate.order == 0))
    dft = bins.transform(values) - tilt[:, None] * polynomials(n)[1][0]
    power = np.abs(dft) ** 2 + (fit.unseen / bins.counts).repeat(bins.counts.astype(int), 1)
    candidates, at = candidates_for(signal, plain=True), Frequencies.of_bands(bands)
    fits = fit_candidates(candidates, at, bands.condense(power), tolerance=PRECISE_TOLERANCE)
    # A spectrum that bends at short scales is matched with the pure power law, because a series
    # that was filtered before it was sampled has no aliasing.
    law = np.where(whole.is_bent, "power", np.char.partition(whole.model, "+")[:, 0])
    agrees = law[:, None] == [model_name(model) for model in candidates.models]
    fits = fits._replace(log_prior=fits.log_prior + _WHOLE_SPECTRUM_LOG_ODDS * agrees)
    odds = odds_of(fits, fit.inflation[:, None])
    sds = np.fmin(fits.sd * np.sqrt(fit.inflation[:, None]), WIDEST_STDERR)
    best = odds.argmax(axis=1)
    parameters = fits.parameters[rows, best]

    used = (np.arange(bins.size) >= band[0]) & (np.arange(bins.size) < band[1])
    shape = candidates.spectra(best, parameters, bins.frequencies)
    ratio = np.add.reduceat(power * used, bins.starts, axis=1) / shape
    scale = ratio.sum(axis=1, keepdims=True) / bands.size
    expected = np.add.reduceat(used * 1.0, bins.starts) @ bins.half_octaves
    observed = (ratio / scale @ bins.half_octaves)[:, expected > 0]
    pvalue = fit_pvalue(observed, expected[expected > 0], 2, fit.inflation[:, None])
    in_band = whole._replace(
        mixture=Mixture.of(fits.mean, sds, odds),
        ruled_out=np.zeros(rows.size),
        model=np.full(rows.size, LONG_SCALES),
        model_alpha=parameters[:, 0],
        model_stderr=sds[rows, best],
        ar=0 * whole.ar,
        ma=0 * whole.ma,
        shortest=np.full(rows.size, n / band[1]),
    )
    fit = fit._replace(spectrum_fit=in_band, estimate=estimate_of(in_band, signal))
    return fit, pvalue < POOR_FIT
