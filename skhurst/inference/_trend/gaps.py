"""Fill the gaps of a series and of its regressors alike, for the fit of a trend."""

import numpy as np
from scipy import fft

from ..._numerics.gaps.bridges import bridged
from ..._numerics.gaps.conditioning import condition
from ..._numerics.gaps.imputation import Imputed, complete
from ..._numerics.spectral.binned import binned
from ..._numerics.spectral.factors.base import flat
from ..._numerics.spectral.factors.power_laws import Farima
from ..._numerics.spectral.factors.white_noise import WhiteNoise
from ..._numerics.spectral.fitter import PRECISE_TOLERANCE, fit_candidates
from ..._numerics.spectral.models import Candidates, SpectralModel
from ..._numerics.spectral.narrow_bins import bins_for

_FOR_GAPS = Candidates([SpectralModel((Farima(flat(0.01, 1.99)), WhiteNoise(flat(0, 1))))])


def _roughly_regressed(columns: np.ndarray) -> np.ndarray:
    """Return the residuals of the last column on the others, by approximate GLS.

    The errors are taken to be white noise, flicker noise or a random walk, whichever fits best.
    Ordinary least squares would give a smooth path a large false step, and so a false spectrum.
    """
    cosines = fft.dct(columns, norm="ortho")[:, 1:]
    fits, ranks = [], np.arange(1.0, cosines.shape[1] + 1)
    for power in (0, 0.5, 1):
        whitened = cosines * (ranks / np.exp(np.log(ranks).mean())) ** power
        found = np.linalg.lstsq(whitened[:-1].T, whitened[-1], rcond=None)[0]
        fits.append((np.linalg.norm(whitened[-1] - found @ whitened[:-1]), found))
    return columns[-1] - min(fits, key=lambda fit: fit[0])[1] @ columns[:-1]


def filled(columns: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Fill the gaps of a noise, the last column, and those of the regressors in the same way.

    Return the filled columns, the expected power that each cosine of the filled noise lacks,
    and the factor by which the gaps inflate the variance of α. The series are mirrored, as they
    are in a cosine transform.
    """
    n, bins = missing.size, bins_for(2 * missing.size)
    holes = np.tile(np.r_[missing, missing[::-1]], (len(columns), 1))
    mirrored = bridged(np.hstack([columns, columns[:, ::-1]]), holes)

    def spectrum_of(power: np.ndarray) -> np.ndarray:
        found = fit_candidates(
            _FOR_GAPS, binned(2 * n), power, tolerance=PRECISE_TOLERANCE
        ).parameters
        shape = _FOR_GAPS.spectra(np.zeros(1, int), found[:, 0], bins.frequencies)
        return shape * np.sum(power / shape) / bins.size

    def refit(imputed: Imputed) -> np.ndarray:
        return spectrum_of(bins.power(imputed.mean) + imputed.unseen(bins.power))

    rest = _roughly_regressed(mirrored)[None]
    found = complete(
        bins, rest, holes[:1], spectrum_of(bins.power(rest)), refit, free_line=False
    )
    # The solver stops once its errors are small compared with the noise, so the columns are
    # scaled up first.
    magnified = 10 * np.sqrt(n) * mirrored
    spectra = found.spectrum.repeat(len(columns), 0)
    filled = condition(bins, magnified, holes, spectra, free_line=False) / (10 * np.sqrt(n))
    unseen = (found.unseen[0] / bins.counts).repeat(bins.counts.astype(int))
    return filled[:, :n], unseen, found.inflation[0]
