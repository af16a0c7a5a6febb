"""The posterior of a slope under a power law and white noise, beside any other regressors.

The likelihood is the restricted one, on a grid of the law, its α and the white noise. At each
point the slope follows Student's t, so over the grid it follows a mixture of them.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import softmax, stdtr

from .bins import bins_for
from .bridges import bridged
from .conditioning import condition
from .cosine_noise import Laws, laws_for
from .imputation import Imputed, complete
from .quantiles import central_interval
from .spectral.factors.base import flat
from .spectral.factors.power_laws import Farima
from .spectral.factors.white_noise import WhiteNoise
from .spectral.fitter import PRECISE, fit_candidates
from .spectral.models import Candidates, Model
from .spectral.periodogram import binned

# The variance of the white noise, over the power law's spectrum at λ = π/2.
NOISES = np.r_[0, np.geomspace(0.05, 3000, 36)]
# The prior is set so that tests keep their size with and without white noise. This share of
# series has none; the rest has mostly between these two, as less changes nothing and far more
# would put unseen memory behind every white series.
_NO_NOISE, _FAINT, _LOUD = 0.65, 0.5, 3.0
# Below this α, FARIMA under white noise is too like fGn to tell, and would count twice.
_STRONG_MEMORY = 0.85
# The odds of faint noise, and of FARIMA unless it is strong and noisy.
_RARE = 0.1
# The α of each kind. Under white noise, flicker noise passes for a noise, hence 1.12.
_RANGES = {"auto": (0, 2), "fgn": (0, 1.12), "fbm": (1, 2)}
# So many points of the grid hold all the weight that matters.
_HEAVIEST = 500
_FOR_GAPS = Candidates([Model((Farima(flat(0.01, 1.99)), WhiteNoise(flat(0, 1))))])


class Slope(NamedTuple):
    """A mixture of Student's t distributions."""

    centres: np.ndarray
    scales: np.ndarray
    weights: np.ndarray
    alphas: np.ndarray
    dof: int

    @property
    def mean(self) -> float:
        return self.weights @ self.centres

    @property
    def stderr(self) -> float:
        return np.sqrt(self.weights @ (self.scales**2 + (self.centres - self.mean) ** 2))

    def tails(self) -> tuple[float, float]:
        """Return the probability that the slope is above 0, and below."""
        scores = self.centres / self.scales
        return self.weights @ stdtr(self.dof, scores), self.weights @ stdtr(self.dof, -scores)

    def interval(self, level: float) -> np.ndarray:
        def cumulative(ends: np.ndarray) -> np.ndarray:
            return stdtr(self.dof, (ends[:, None] - self.centres) / self.scales) @ self.weights

        return central_interval(cumulative, self.mean, self.stderr, level)


def log_prior(laws: Laws, signal: str) -> np.ndarray:
    """Return the prior of each law and each white noise."""
    noises = np.where(NOISES < _FAINT, _RARE, 1)[1:] / (1 + NOISES[1:] / _LOUD)
    noises = np.r_[_NO_NOISE, (1 - _NO_NOISE) * noises / noises.sum()]
    prior = np.tile(noises, (laws.alphas.size, 1))
    weak, farima = laws.alphas < _STRONG_MEMORY, np.arange(len(prior)) >= len(prior) // 2
    prior[farima[:, None] & (weak[:, None] | (NOISES == 0))] *= _RARE
    low, high = _RANGES[signal]
    prior[(laws.alphas < low) | (laws.alphas > high)] = 0
    prior[(laws.alphas > 1) & (signal == "fgn"), 0] = 0
    return np.log(prior)


def _roughly_regressed(columns: np.ndarray) -> np.ndarray:
    """Return the last column less the others, fitted as to a noise, flicker noise or a walk.

    Least squares would give a smooth path a large false step, and so a false spectrum.
    """
    cosines = fft.dct(columns, norm="ortho")[:, 1:]
    fits, ranks = [], np.arange(1.0, cosines.shape[1] + 1)
    for power in (0, 0.5, 1):
        whitened = cosines * (ranks / np.exp(np.log(ranks).mean())) ** power
        found = np.linalg.lstsq(whitened[:-1].T, whitened[-1], rcond=None)[0]
        fits.append((np.linalg.norm(whitened[-1] - found @ whitened[:-1]), found))
    return columns[-1] - min(fits, key=lambda fit: fit[0])[1] @ columns[:-1]


def _filled(columns: np.ndarray, missing: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Fill the gaps of a noise, the last column, and those of the regressors in the same way.

    Return them, the power that each cosine of the noise then lacks, and the factor on the
    variance of α. The series are mirrored, as they are in a cosine transform.
    """
    n, bins = missing.size, bins_for(2 * missing.size)
    holes = np.tile(np.r_[missing, missing[::-1]], (len(columns), 1))
    mirrored = bridged(np.hstack([columns, columns[:, ::-1]]), holes)

    def spectrum_of(power: np.ndarray) -> np.ndarray:
        found = fit_candidates(_FOR_GAPS, binned(2 * n), power, tolerance=PRECISE).parameters
        shape = _FOR_GAPS.spectra(np.zeros(1, int), found[:, 0], bins.frequencies)
        return shape * np.sum(power / shape) / bins.size

    def refit(imputed: Imputed) -> np.ndarray:
        return spectrum_of(bins.power(imputed.mean) + imputed.unseen(bins.power))

    rest = _roughly_regressed(mirrored)[None]
    found = complete(
        bins, rest, holes[:1], spectrum_of(bins.power(rest)), refit, free_line=False
    )
    # The solver stops at errors that are small beside the noise, so the columns are magnified.
    magnified = 10 * np.sqrt(n) * mirrored
    spectra = found.spectrum.repeat(len(columns), 0)
    filled = condition(bins, magnified, holes, spectra, free_line=False) / (10 * np.sqrt(n))
    unseen = (found.unseen[0] / bins.counts).repeat(bins.counts.astype(int))
    return filled[:, :n], unseen, found.inflation[0]


def _grams(
    laws: Laws, chosen: np.ndarray, cosines: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Return the weighted products of the columns, as (laws, noises, columns, columns)."""
    exact, size = laws.rotations.shape[1], len(cosines)
    turned = cosines[:, :exact] @ laws.rotations[chosen]
    low = (turned[:, :, None] * turned[:, None]).reshape(len(turned), size**2, exact)
    high = [(part @ part.T).ravel() for part in np.split(cosines, laws.starts, axis=1)[1:]]
    grams = weights[..., :exact] @ low.swapaxes(1, 2)
    grams += weights[..., exact:] @ np.reshape(high, (-1, size**2))
    return grams.reshape(*weights.shape[:2], size, size)


def slope_of(noise: np.ndarray, design: np.ndarray, missing: np.ndarray, signal: str) -> Slope:
    """Return the posterior of the last column's coefficient in a series that has about none.

    The rows of ``design`` are independent regressors beside a constant.
    """
    laws, columns, inflation = laws_for(noise.size), np.vstack([design, noise]), 1.0
    chosen = np.isfinite(prior := log_prior(laws, signal)).any(axis=1)
    variances = laws.variances[chosen, None] + NOISES[:, None]
    weights, unseen = 1 / variances, np.zeros(noise.size - 1)
    if missing.any():
        columns, unseen, inflation = _filled(columns, missing)
    cosines, exact = fft.dct(columns, norm="ortho")[:, 1:], laws.rotations.shape[1]
    if cosines.shape[1] > 2 * exact:
        # A smooth path ends with slopes of its own, whose high cosines are those of a line. As
        # they are not independent, they get a regressor, and say nothing of the trend.
        ends = fft.dct(np.arange(noise.size), norm="ortho")[1:]
        ends[:exact] = 0
        cosines = np.vstack([ends / np.linalg.norm(ends), cosines])
    grams = _grams(laws, chosen, cosines, weights)
    # The last two pivots are the slope's information and the sum of squares left.
    roots = np.linalg.cholesky(grams * (1 + 1e-12 * np.eye(len(cosines))))
    pivots = np.einsum("lncc->lnc", roots)
    lacking = np.r_[unseen[:exact], np.add.reduceat(unseen, laws.starts)]
    squares, dof = pivots[..., -1] ** 2 + weights @ lacking, noise.size - len(cosines)
    cost = np.log(variances) @ laws.counts + dof * np.log(squares)
    cost = cost / (2 * inflation) + np.log(pivots[..., :-1]).sum(axis=2) / inflation
    odds = (prior[chosen] - cost).ravel()
    kept = np.unravel_index(np.argpartition(-odds, _HEAVIEST)[:_HEAVIEST], cost.shape)
    return Slope(
        centres=(roots[..., -1, -2] / pivots[..., -2])[kept],
        scales=np.sqrt(squares[kept] / dof) / pivots[..., -2][kept],
        weights=softmax(odds.reshape(cost.shape)[kept]),
        alphas=laws.alphas[chosen][kept[0]],
        dof=dof - int(missing.sum()),
    )
