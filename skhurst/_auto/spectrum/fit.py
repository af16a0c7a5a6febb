"""Read α from a spectrum, with an interval that allows for every candidate model."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._numerics.bins import Bins, polynomials
from ..._numerics.bounds import HIGHEST, LOWEST
from ..._numerics.spectral.choice import choose, winner_of
from ..._numerics.spectral.fitter import Fits, Line, fit_candidates, less_line
from ..._numerics.spectral.mixture import Mixture
from ..._numerics.spectral.models import Candidates
from ..._numerics.spectral.periodogram import binned, fit_pvalue, low_misfit
from ..joint.filling import Filling
from ..joint.terms.base import TERM_PENALTY
from .volatility import band_inflation, clustering, inflation

LONG_SCALES = "long_scales"
_NEARLY_HALF = 0.499
# The readings of the two kinds are blended as the other kind's probability rises through this
# range, and no longer as α's distance from 1 rises through the next.
_UNSURE, _FAR_FROM_ONE = (0.15, 0.3), (0.25, 0.35)
# A reading this far from the estimate is another story, and stays out of the blend.
_NEAR = 0.5
# A spectrum has left its power law once log f is this far from it.
_DEPARTURE = 0.25


class Reading(NamedTuple):
    """What its spectrum says of each row."""

    alpha: np.ndarray
    stderr: np.ndarray  # under the chosen model alone
    mixture: Mixture  # under all
    model: np.ndarray
    ar: np.ndarray
    ma: np.ndarray
    white: np.ndarray  # the variance of the white noise
    spectrum: np.ndarray  # in each bin
    tilt: np.ndarray  # the coefficient of the model's own line
    pvalue: np.ndarray  # of the best model's fit
    low_misfit: np.ndarray  # the most that its lowest frequencies stray together, in SDs
    n_frequencies: np.ndarray  # how many of the lowest α rests on
    poor: np.ndarray  # whether even those stray from a power law

    @property
    def order(self) -> np.ndarray:
        """0 for a noise, 1 for a path."""
        return (self.alpha > 1).astype(int)

    @property
    def hurst(self) -> np.ndarray:
        return np.minimum(np.maximum(self.alpha - self.order, LOWEST), HIGHEST)

    @property
    def is_plain(self) -> np.ndarray:
        """Mark a power law that holds at all scales."""
        return np.array(
            ["+" not in name and name != LONG_SCALES for name in self.model.tolist()], bool
        )

    @property
    def path_probability(self) -> np.ndarray:
        """The kind of the estimate has the benefit of the doubt."""
        other = np.minimum(np.abs(self.mixture.above(1) - self.order), _NEARLY_HALF)
        return np.abs(self.order - other)

    @property
    def is_bent(self) -> np.ndarray:
        """Mark a spectrum whose short scales have another exponent, or none."""
        return np.array(
            ["knee" in name or name == LONG_SCALES for name in self.model.tolist()], bool
        )

    def interval(self) -> np.ndarray:
        return self.mixture.interval(self.alpha, self.stderr)


class Whitened(NamedTuple):
    dft: np.ndarray  # less the fitted line, times ``root``, in single precision
    root: np.ndarray  # 1/√f at each frequency


def model_names(candidates: Candidates, which: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Return these models' names, in which fGn's spectrum past α = 1 is "averaged"."""
    names = candidates.names[which].astype("U48")
    if np.count_nonzero(past := candidates.unsummed[which] & (alpha > 1)):
        names[past] = np.char.replace(names[past], "fgn", "averaged")
    return names


def _paying_for_trends(candidates: Candidates, fits: Fits, slope: np.ndarray) -> Fits:
    """Charge some models what their line gains, up to the penalty of a term."""
    gain = np.fmin(slope[:, None] ** 2 / (2 * fits.tilt_variance), TERM_PENALTY)
    pays = [model.pays_for_trend for model in candidates.models] & (fits.parameters[..., 0] < 1)
    return fits._replace(log_prior=fits.log_prior - gain * pays)


def read_spectrum(
    bins: Bins,
    dft: np.ndarray,
    candidates: Candidates,
    trend: bool,
    filling: Filling | None = None,
) -> tuple[Reading, Whitened]:
    """Fit and weigh the candidates. Without ``trend``, a noise has no line."""
    at, rows, line = binned(bins.n), np.arange(len(dft)), polynomials(bins.n)[1][0]
    power = bins.cross(dft, dft) + (0 if filling is None else filling.unseen)
    cross = bins.cross(dft, line)
    fits = fit_candidates(candidates, at, power, Line(cross, trend))
    if trend:
        fits = _paying_for_trends(candidates, fits, 2 * cross.sum(axis=1))

    def fitted(winner: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the winner's spectrum, I/f and the fitted scale."""
        shape = candidates.spectra(winner, fits.parameters[rows, winner], at.values)
        ratio = less_line(at, power, cross, fits.tilt[rows, winner]) / shape
        scale = ratio.sum(axis=1, keepdims=True) / bins.size
        return shape * scale, ratio / scale, scale

    # A first choice whitens the rows, which shows how much their variance changes.
    first = winner_of(candidates, fits)
    spectrum, ratio, scale = fitted(first)
    rest = dft.view(float) - fits.tilt[rows, first, None] * line.view(float)
    root = bins.spread(spectrum**-0.5).astype(np.float32)
    whitened = Whitened(rest.view(complex).astype(np.complex64) * root, root)
    shocks = whitened.dft + (0 if filling is None else filling.error * root)
    # A path is given the phase of its steps, to keep each shock in its place.
    if np.count_nonzero(path := fits.parameters[rows, first, 0] > 1):
        shocks[path] *= bins.differencing / np.abs(bins.differencing)
    ratios = clustering(bins, shocks) * (1 if filling is None else filling.inflation[:, None])

    choice = choose(candidates, fits, inflation(ratios))
    if np.count_nonzero(choice.winner != first):
        spectrum, ratio, scale = fitted(choice.winner)
    ar, ma, white = np.zeros((3, rows.size, 1))
    if candidates.sizes[choice.winner].max() > 1:
        reports = partial(candidates.report, which=choice.winner, parameters=choice.parameters)
        ar, ma, white = map(reports, ("ar", "ma", "white"))
    pvalue = fit_pvalue(
        ratio @ bins.half_octaves,
        bins.counts @ bins.half_octaves,
        1 + candidates.sizes[choice.winner],
        band_inflation(bins, ratios),
    )
    reading = Reading(
        alpha=choice.parameters[:, 0],
        stderr=choice.stderr,
        mixture=choice.mixture,
        model=model_names(candidates, choice.winner, choice.parameters[:, 0]),
        ar=ar,
        ma=ma,
        white=(white * scale)[:, 0],
        spectrum=spectrum,
        tilt=fits.tilt[rows, choice.winner],
        pvalue=pvalue,
        low_misfit=low_misfit(ratio, bins.counts),
        n_frequencies=np.full(rows.size, bins.size, dtype=float),
        poor=np.zeros(rows.size, dtype=bool),
    )
    return reading, whitened


def allowing_for_columns(bins: Bins, reading: Reading, leverage: np.ndarray) -> Reading:
    """Widen the errors for the frequencies that a trend and shifts have used up."""
    # Against the middle of the frequencies in use, log f changes with α at this rate.
    middle = np.log(2 * np.pi * reading.n_frequencies / bins.n) - 1
    lost = np.sum(leverage * (2 * (np.log(bins.frequencies) - middle[:, None])) ** 2, axis=1)

    def widened(sds: np.ndarray) -> np.ndarray:
        return (sds.T * np.sqrt(1 + np.minimum(lost * sds.T**2, 1))).T

    mixture = reading.mixture._replace(sds=widened(reading.mixture.sds))
    return reading._replace(stderr=widened(reading.stderr), mixture=mixture)


def shortest_plain_period(bins: Bins, reading: Reading) -> np.ndarray:
    """Return the power of two from which the spectrum keeps to its power law."""
    rest = np.log(reading.spectrum * bins.gain ** (reading.alpha[:, None] - 0.5))
    keeps = np.logical_and.accumulate(np.abs(rest - rest[:, :1]) < _DEPARTURE, axis=1)
    period = np.where(
        reading.model == LONG_SCALES,
        bins.n / reading.n_frequencies,
        2 * np.pi / np.max(keeps * bins.frequencies, axis=1),
    )
    return 2 ** np.round(np.log2(period))


def reported_spectrum(bins: Bins, reading: Reading) -> np.ndarray:
    """Return the spectrum that α comes from, with NaN in the bins that it does not use."""
    used = bins.starts < reading.n_frequencies[:, None]
    law = bins.gain ** (0.5 - reading.alpha[:, None])
    level = (reading.spectrum / law * used) @ bins.counts / (used @ bins.counts)
    on_long_scales = np.where(used, level[:, None] * law, np.nan)
    return np.where((reading.model == LONG_SCALES)[:, None], on_long_scales, reading.spectrum)


def between_the_kinds(reading: Reading) -> Reading:
    """Move α to the mean of the rival readings, as far as its kind is unsure.

    Near 1/f a noise and a rough path fit alike, and α would jump from the one to the other.
    """
    if not np.count_nonzero(np.abs(reading.alpha - 1) < _FAR_FROM_ONE[1]):
        return reading
    unsure = np.interp(np.abs(reading.path_probability - reading.order), _UNSURE, [0, 1])
    unsure *= np.interp(np.abs(reading.alpha - 1), _FAR_FROM_ONE, [1, 0])
    mean = reading.mixture.mean_near(reading.alpha, _NEAR)
    return reading._replace(alpha=reading.alpha + unsure * (mean - reading.alpha))
