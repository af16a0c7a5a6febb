"""Read α from the periods that the user chose, whatever the spectrum does elsewhere."""

import numpy as np

from .._numerics.bands import octave_bands
from .._numerics.bins import bins_for, polynomials
from .._numerics.spectral.choice import choose
from .._numerics.spectral.fitter import PRECISE, Frequencies, fit_candidates
from .._numerics.spectral.periodogram import POOR_FIT, fit_pvalue
from .._numerics.spectral.priors import POWER_LAWS, candidates_for
from .joint.fit import JointFit
from .spectrum.fit import LONG_SCALES, Reading, model_names

# The power laws part mostly at the highest frequencies, so a band can hardly choose among them.
# The one that fits the whole spectrum has these log odds more.
_SEEN_ELSEWHERE = 5.0


def _law(whole: Reading) -> np.ndarray:
    """Return the name of each row's power law. A filtered series has no aliasing."""
    return np.where(
        whole.model == LONG_SCALES, "power", np.char.partition(whole.model, "+")[:, 0]
    )


def read_band(fit: JointFit, band: tuple[int, int], signal: str) -> Reading:
    """Return the reading of a power law on ``periodogram[start:stop]`` of the cleaned rows."""
    bins, bands = bins_for(fit.cleaned.shape[1]), octave_bands(fit.cleaned.shape[1], *band)
    values = (fit.cleaned - fit.cleaned[:, :1]) / fit.unit[:, None]
    # A steep spectrum would leak from the jump between the ends, which its line closes.
    tilt = fit.tilt * ~(fit.reading.is_plain & (fit.reading.order == 0))
    dft = bins.transform(values) - tilt[:, None] * polynomials(bins.n)[1][0]
    power = np.abs(dft) ** 2 + (fit.unseen / bins.counts).repeat(bins.counts.astype(int), 1)
    candidates = candidates_for(signal, POWER_LAWS)
    at = Frequencies.of_bands(bands)
    fits = fit_candidates(candidates, at, bands.condense(power), tolerance=PRECISE)
    which = np.broadcast_to(np.arange(len(candidates)), fits.cost.shape)
    agrees = (
        model_names(candidates, which, fits.parameters[..., 0]) == _law(fit.reading)[:, None]
    )
    fits = fits._replace(log_prior=fits.log_prior + _SEEN_ELSEWHERE * agrees)
    choice = choose(candidates, fits, fit.inflation)

    used = (np.arange(bins.size) >= band[0]) & (np.arange(bins.size) < band[1])
    shape = candidates.spectra(choice.winner, choice.parameters, bins.frequencies)
    ratio = np.add.reduceat(power * used, bins.starts, axis=1) / shape
    scale = ratio.sum(axis=1, keepdims=True) / bands.size
    expected = np.add.reduceat(used * 1.0, bins.starts) @ bins.half_octaves
    observed = (ratio / scale @ bins.half_octaves)[:, expected > 0]
    return fit.reading._replace(
        alpha=choice.parameters[:, 0],
        stderr=choice.stderr,
        mixture=choice.mixture,
        model=np.full(len(dft), LONG_SCALES),
        ar=0 * fit.reading.ar,
        ma=0 * fit.reading.ma,
        n_frequencies=np.full(len(dft), band[1]),
        poor=fit_pvalue(observed, expected[expected > 0], 2, fit.inflation[:, None]) < POOR_FIT,
    )
