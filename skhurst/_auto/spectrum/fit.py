"""Fit the spectrum of each series, and take α, its interval and the kind from the posterior."""

from typing import Any, NamedTuple

import numpy as np

from ..._numerics.bounds import HIGHEST, LOWEST
from ..._numerics.line_fit import fit_line
from ..._numerics.records import where
from ..._numerics.spectral.binned import binned
from ..._numerics.spectral.mixture import Mixture
from ..._numerics.spectral.narrow_bins import Bins, polynomials
from ..._numerics.windows import row_dot
from .cells import CellTable, table_for
from .cosines import cosine_bands, cosine_power
from .posterior import N_CURVES, best_fit, posterior
from .prior import ALPHA_RANGES, LONG_SCALES
from .volatility import clustering, inflation, n_lags

_TAILS = np.array([0.025, 0.975])
# The estimate under fGn, fBm or FARIMA alone gradually replaces the posterior mean as the
# probability of that model rises through this range.
_NEAR_CERTAINTY = 0.8, 0.95
# The estimate under fGn or fBm also replaces the posterior mean as the posterior probability
# near that estimate rises through this range, since the competing models then agree with it.
_AGREEMENT = 0.3, 0.5
# "Near" means within this many standard errors of the estimate.
_NEAR_IN_STDERRS = 3
# "Near" also means within this distance in α, however large the standard error is.
_FARTHEST_NEAR = 0.07
# Persistent noises are far more common than rough paths. So an α between 1 and this is not
# enough for a series to be called a path.
_ROUGH_PATH_ALPHA = 1.2
# Such a series is called a path only if the probability of a path is above this.
_SURE_PATH = 0.75
# The highest probability that is reported for the kind that was not chosen.
_NEARLY_HALF = 0.499
# A spectrum has left its power law once log f is this far from it.
_DEPARTURE = 0.25
# The fit is checked on this many of the lowest frequencies, which have little weight in it.
_LOW_FREQUENCIES = 256
# The lowest frequencies deviate from the fit by this many SDs in fewer than 1 clean series of
# 100.
LOW_MISFIT = 3.3
# With an AR coefficient above this, most frequencies are above the filter's corner frequency.
_SLOW_RELAXATION = 0.9


class Hidden(NamedTuple):
    """The power that each row lost when its gaps were filled in or its terms were removed."""

    power: np.ndarray  # the lost power in each bin
    # The DFT of one random series with the lost power. Without it, gaps would look like periods
    # of low variance.
    draw: np.ndarray
    inflation: np.ndarray  # the factor on the variance of α

    @classmethod
    def none(cls, bins: Bins, n_rows: int) -> "Hidden":
        power = np.zeros((n_rows, bins.counts.size))
        return cls(power, np.zeros((n_rows, 1), np.complex64), np.ones(n_rows))


class SpectrumFit(NamedTuple):
    """The posterior of α for each row, and its most probable model."""

    mixture: Mixture
    # The posterior probability that the range of α excluded by ``signal`` would have had.
    ruled_out: np.ndarray
    model: np.ndarray
    model_probability: np.ndarray
    model_alpha: np.ndarray  # the estimate of α under the most probable model alone
    model_stderr: np.ndarray
    ar: np.ndarray
    ma: np.ndarray
    white: np.ndarray  # the variance of the white noise
    spectrum: np.ndarray  # the fitted spectrum in each bin
    shortest: np.ndarray  # the shortest period from which α is estimated
    tilt: np.ndarray  # the generalised least-squares slope, under ``spectrum``
    # The volatility clustering of the shocks, at lags of about 1, 2, 4, … points.
    clustering: np.ndarray
    low_misfit: np.ndarray  # the largest cumulative deviation of the lowest frequencies, in SDs

    @property
    def is_bent(self) -> np.ndarray:
        """Mark a spectrum whose short scales have another exponent, or none."""
        return self.model == LONG_SCALES

    @property
    def is_plain(self) -> np.ndarray:
        """Mark a power law that holds at all scales."""
        return np.array(["+" not in name for name in self.model.tolist()], bool) & ~self.is_bent

    def mixed(self, other: Mixture, share: np.ndarray) -> "SpectrumFit":
        """Mix another posterior into each row's, with ``share`` as its weight."""
        return self._replace(mixture=self.mixture.mixed(other, share).reduced(N_CURVES))


class Estimate(NamedTuple):
    alpha: np.ndarray
    interval: np.ndarray  # (rows, 2), at 95%
    order: np.ndarray  # 0 for a noise, 1 for a path
    path_probability: np.ndarray  # the chosen kind always has a probability above 0.5

    @property
    def hurst(self) -> np.ndarray:
        return np.minimum(np.maximum(self.alpha - self.order, LOWEST), HIGHEST)


def _trust_in_plain_model(fit: SpectrumFit) -> np.ndarray:
    """Return the weight of the best model's estimate. The posterior mean has the rest."""
    radius = np.minimum(_NEAR_IN_STDERRS * fit.model_stderr, _FARTHEST_NEAR)
    near = fit.mixture.above(fit.model_alpha - radius) - fit.mixture.above(
        fit.model_alpha + radius
    )
    agreed = np.interp(near, _AGREEMENT, (0, 1))
    # A rough path is hard to distinguish from a persistent noise. So an estimate above 1 gets
    # this weight only if the series is almost certainly a path.
    agreed *= np.interp(fit.mixture.above(1), _NEAR_CERTAINTY, (0, 1)) ** (fit.model_alpha > 1)
    certain = np.interp(fit.model_probability, _NEAR_CERTAINTY, (0, 1))
    return np.where(
        fit.model == "fgn", np.maximum(agreed, certain), certain * (fit.model == "farima")
    )


def estimate_of(fit: SpectrumFit, signal: str) -> Estimate:
    """Return α, its interval and the kind."""
    quantiles = fit.mixture.quantiles(_TAILS)
    # The mean is more stable than the median if the posterior has two modes. Components outside
    # the interval are moved to its ends, so that a distant one with little weight hardly
    # affects the mean.
    means = np.clip(fit.mixture.means, quantiles[:, :1], quantiles[:, 1:])
    alpha = row_dot(fit.mixture.weights, means)
    trust = _trust_in_plain_model(fit)
    alpha = np.clip(trust * fit.model_alpha + (1 - trust) * alpha, *ALPHA_RANGES[signal])
    low, high = np.minimum(quantiles[:, 0], alpha), np.maximum(quantiles[:, 1], alpha)
    path = fit.mixture.above(1)
    order = (
        (alpha > _ROUGH_PATH_ALPHA) | ((alpha > 1) & (path > _SURE_PATH)) | (signal == "fbm")
    )
    path = np.where(order, np.maximum(path, 1 - _NEARLY_HALF), np.minimum(path, _NEARLY_HALF))
    return Estimate(alpha, np.column_stack([low, high]), order.astype(int), path)


class Whitened(NamedTuple):
    # The DFT minus that of the fitted line, times ``root``, in single precision.
    dft: np.ndarray
    root: np.ndarray  # 1/√f at each frequency


def _tilt(bins: Bins, dft: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    """Return the generalised least-squares coefficient of a line."""
    overlaps = bins.cross(dft, polynomials(bins.n)[1][0])
    return np.sum(overlaps / spectrum, axis=1) / ((1 / spectrum) @ binned(bins.n).line)


def whiten(bins: Bins, dft: np.ndarray, spectrum: np.ndarray, tilt: np.ndarray) -> Whitened:
    """Remove the line, which also removes the jump between the ends, and divide by √f."""
    rest = dft.view(float) - tilt[:, None] * polynomials(bins.n)[1][0].view(float)
    root = bins.spread(1 / np.sqrt(spectrum)).astype(np.float32)
    return Whitened(rest.view(complex).astype(np.complex64) * root, root)


def _clustering(bins: Bins, dft: np.ndarray, logs: np.ndarray, hidden: Hidden) -> np.ndarray:
    """Return the volatility clustering of the rows, each whitened by its own periodogram."""
    bands = cosine_bands(bins.n)
    spectrum = bands.spectrum(logs)
    whitened = whiten(bins, dft, spectrum, _tilt(bins, dft, spectrum))
    shocks = whitened.dft + hidden.draw * whitened.root
    # If the spectrum is steeper than 1/f, the shocks are given the phase of the differenced
    # series, which keeps each shock at its own time. The first difference wraps round from the
    # last point, so it is left out.
    steep = fit_line(bands.log_centres, logs, 1 / bands.variances).slope < 0
    if np.count_nonzero(steep):
        shocks[steep] *= bins.differencing / np.abs(bins.differencing)
    shocks = bins.invert(shocks)
    ratios = np.empty((len(dft), n_lags(bins.n)))
    for rows, first in ((~steep, 0), (steep, 1)):
        if np.count_nonzero(rows):
            ratios[rows] = clustering(shocks[rows, first:], bins.n)
    return ratios * hidden.inflation[:, None]


def _low_misfit(ratios: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the largest z-score of the sum of I/f up to a bin; a cube root makes it normal."""
    sizes = counts.cumsum()
    sizes = sizes[sizes <= _LOW_FREQUENCIES]
    means = ratios[:, : sizes.size].cumsum(axis=1) / sizes
    return 3 * np.max(np.abs(np.cbrt(means) - 1) * sizes**0.5, axis=1)


def _factors(
    table: CellTable, cell: np.ndarray, parameters: np.ndarray, spectrum: np.ndarray, bins: Bins
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the AR and MA coefficients, and the variance of the white noise."""
    models, which = table.models, table.cells.model[cell]
    if models.sizes[which].max() == 1:
        return np.zeros((cell.size, 1)), np.zeros((cell.size, 1)), np.zeros(cell.size)
    parameters = np.clip(parameters, *table.bounds[:, which])
    ar, ma, white = (models.report(name, which, parameters) for name in ("ar", "ma", "white"))
    shape = models.spectra(which, parameters, bins.frequencies[-1:])
    return ar, ma, (white * spectrum[:, -1:] / shape)[:, 0]


def _allowing_for_relaxation(mixture: Mixture, ar: np.ndarray, n: int) -> Mixture:
    """Limit the precision of α to that of the frequencies below a slow AR(1) factor's corner.

    The model also estimates α from the slope above the corner frequency, but in a real record
    that slope may differ from the one at the longest scales. From m frequencies, the local
    Whittle estimator has a standard error of 1 / (2 √m).
    """
    below_corner = np.maximum(n * (1 - ar) / (2 * np.pi), 1)
    least = (ar > _SLOW_RELAXATION) / (2 * np.sqrt(below_corner))
    return mixture._replace(sds=np.maximum(mixture.sds, least))


def _fit(
    bins: Bins,
    signal: str,
    keep_line: bool,
    values: np.ndarray,
    dft: np.ndarray,
    hidden: Hidden,
) -> SpectrumFit:
    bands, table = cosine_bands(bins.n), table_for(bins.n)
    power = cosine_power(values, keep_line) + 2 * hidden.power
    logs = bands.log_power(power)
    ratios, level = _clustering(bins, dft, logs, hidden), logs.mean(axis=1, keepdims=True)
    found = posterior(table, logs - level, inflation(ratios), signal)
    parameters, fitted = best_fit(table, logs - level, found.cell, bands.variances)
    spectrum = bands.spectrum(fitted + level)
    ar, ma, white = _factors(table, found.cell, parameters, spectrum, bins)
    return SpectrumFit(
        mixture=_allowing_for_relaxation(found.mixture, ar, bins.n),
        ruled_out=found.ruled_out,
        model=found.name,
        model_probability=found.model_probability,
        model_alpha=found.model_alpha,
        model_stderr=found.model_stderr,
        ar=ar,
        ma=ma,
        white=white,
        spectrum=spectrum,
        shortest=table.onsets[table.cells.covariance[found.cell]],
        tilt=_tilt(bins, dft, spectrum),
        clustering=ratios,
        low_misfit=_low_misfit(power / spectrum / 2, bands.counts / 2)
        / np.sqrt(np.fmax(ratios.mean(axis=1), 1)),
    )


def fit_spectrum(
    bins: Bins, values: np.ndarray, dft: np.ndarray, hidden: Hidden, signal: str, trend: bool
) -> SpectrumFit:
    """Fit the spectrum of each row, given its values and its DFT.

    A straight line is fitted too: always as the drift of a path, and as the trend of a noise
    only if ``trend`` is true.
    """
    fit = _fit(bins, signal, not trend and signal == "fgn", values, dft, hidden)
    if trend or signal != "auto":
        return fit

    def with_line(_: SpectrumFit, *data: Any) -> SpectrumFit:
        return _fit(bins, signal, True, *data)

    return where(fit.model_alpha < 1, with_line, fit, values, dft, hidden)


def shortest_plain_period(bins: Bins, fit: SpectrumFit) -> np.ndarray:
    """Return the period, as a power of two, above which the spectrum follows its power law."""
    rest = np.log(fit.spectrum * bins.gain ** (fit.model_alpha[:, None] - 0.5))
    keeps = np.logical_and.accumulate(np.abs(rest - rest[:, :1]) < _DEPARTURE, axis=1)
    period = 2 * np.pi / np.max(keeps * bins.frequencies, axis=1)
    return 2 ** np.round(np.log2(np.where(fit.is_bent, fit.shortest, period)))


def reported_spectrum(bins: Bins, fit: SpectrumFit, alpha: np.ndarray) -> np.ndarray:
    """Return the spectrum that α comes from, with NaN in the bins that α does not use."""
    used = bins.starts < bins.n / fit.shortest[:, None]
    law = bins.gain ** (0.5 - alpha[:, None])
    level = (fit.spectrum / law * used) @ bins.counts / (used @ bins.counts)
    on_long_scales = np.where(used, level[:, None] * law, np.nan)
    return np.where(fit.is_bent[:, None], on_long_scales, fit.spectrum)
