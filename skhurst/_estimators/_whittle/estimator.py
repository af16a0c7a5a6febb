"""Whittle's approximate likelihood."""

from functools import partial
from typing import Any

import numpy as np

from ..._base.causes import SPARSE
from ..._base.declaration import PerSeries, declare, parameter, result
from ..._base.doubts import note_at_bound, note_narrow_scales, note_sparse
from ..._base.estimator import HurstMethod, sample_sigma
from ..._base.exposure import EXPOSURE, check_exposure
from ..._base.results import Results
from ..._base.rows import Rows
from ..._base.scale_range import (
    FEWEST_FREQUENCIES,
    SAMPLING_RATE,
    SCALE_RANGE,
    ScaleRange,
    check_sampling_rate,
    frequencies_within,
    periods_within,
    too_few_scales,
)
from ..._input.parameters import BOOLEAN, integer
from ..._numerics.covariance import blurred_autocovariance
from ..._numerics.gaps.bridges import closed_up
from ..._numerics.gaps.imputation import Imputed, complete
from ..._numerics.records import take
from ..._numerics.sigma import long_memory_sigma, low_frequency_power_ratio, supported_hurst
from ..._numerics.spectral.binned import without_stop_band
from ..._numerics.spectral.choice import Estimate, estimate_on_bands
from ..._numerics.spectral.condensed import octave_bands
from ..._numerics.spectral.densities import difference_gain, periodogram
from ..._numerics.spectral.models import Candidates
from ..._numerics.spectral.narrow_bins import bins_for, single_bins
from ...exceptions import DoubtfulEstimateWarning
from .models import named_model, whittle_candidates


@declare
class Whittle(HurstMethod):
    """Whittle's estimator: nearly exact likelihood at the cost of an FFT.

    Minimises ``log mean(I / f) + mean(log f)`` over the Fourier frequencies, where I is
    the periodogram and f the model's spectrum. Any number of points may be missing: I is
    then the expected periodogram given the observed points, and the fit is repeated until it
    converges.

    Parameters
    ----------
    model : {"fgn", "farima", "auto"}, default="fgn"
        The long-memory spectrum; for FARIMA, d = H - 1/2. "auto" chooses for each
        series among fGn, FARIMA(0, d, 0), fGn through AR(1) and fGn plus white noise.
    ar_order, ma_order : int, default=0
        Orders p and q of an ARMA factor, fitted with H.
    white_noise : bool, default=False
        Allow for white measurement noise added to the input.
    exposure : float, default=0.0
        For a path, the share of each time step over which a point is averaged. It is 1 for a
        realised variance or an integrating sensor, and 0 for values read at an instant.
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
        ``sigma_`` is that before any exposure, and without any measurement noise.
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α: H for a noise, H + 1 for a path.
    stderr_ : float or ndarray
        The standard error of H, allowing for the other fitted parameters, for gaps and,
        with "auto", for other models that fit nearly as well.
    model_ : str or ndarray
        The fitted model, such as "fgn", "farima", "fgn+ar1" or "fgn+noise".
    ar_, ma_ : ndarray of shape (..., p) and (..., q)
        Coefficients of ``x[t] = ar[0] x[t-1] + … + e[t] + ma[0] e[t-1] + …``.
    noise_sigma_ : float or ndarray
        The standard deviation of the measurement noise; 0 where none is fitted.

    See Also
    --------
    BayesianHurst : The exact posterior, better below a few hundred points.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> from skhurst import Whittle
    >>> from skhurst.datasets import make_fgn
    >>> x = make_fgn(1, 4096, hurst=0.8, random_state=0)[0]
    >>> fit = Whittle().fit(x)
    >>> print(f"{fit.hurst_:.1f} +- {fit.stderr_:.2f}")
    0.8 +- 0.01
    """

    model: str = parameter("fgn", "farima", "auto")
    ar_order: int = parameter(0, integer(0, 10))
    ma_order: int = parameter(0, integer(0, 10))
    white_noise: bool = parameter(False, BOOLEAN)
    exposure: float = parameter(0.0, EXPOSURE)
    scale_range: ScaleRange = parameter(None, SCALE_RANGE)
    sampling_rate: float | None = parameter(None, SAMPLING_RATE)

    stderr_: PerSeries = result()
    model_: PerSeries = result("undefined")
    ar_: PerSeries = result(lambda self: [np.nan] * (self.ar_order or self.model == "auto"))
    ma_: PerSeries = result(lambda self: [np.nan] * self.ma_order)
    noise_sigma_: PerSeries = result()

    _bounded = True
    _takes_gaps = True

    def _check(self) -> None:
        check_sampling_rate(self)
        check_exposure(self)
        if self.model == "auto" and (self.ar_order or self.ma_order or self.white_noise):
            raise ValueError(
                'model="auto" chooses its own terms. Leave ar_order, ma_order and '
                'white_noise unset, or pass model="fgn" or "farima".'
            )

    def _min_length(self) -> int:
        return 16 + 4 * (self.ar_order + self.ma_order)

    def _scale_span(self, n: int) -> tuple[float, float]:
        return periods_within(self, n - (self.signal == "fbm"))

    def _summary_parts(self, level: float) -> dict[str, Any]:
        parts = super()._summary_parts(level)
        # With a restricted range, a longer series is needed for the same number of frequencies.
        if self.scale_range is not None:
            shortest = self.scale_range[0] * (self.sampling_rate or 1)
            parts["holds_from"] *= max(shortest / 2, 1)
        return parts

    def _has_peaks(self) -> bool:
        """Return whether the model allows peaks too sharp for interpolation or binning."""
        return self.ar_order > 1 or self.ma_order > 0

    def _candidates(self) -> Candidates:
        differences = int(self.signal == "fbm")
        if self.model == "auto":
            return whittle_candidates(differences)
        terms = int(self.ar_order), int(self.ma_order), bool(self.white_noise)
        return named_model(self.model, *terms, differences, float(self.exposure))

    def _fit_models(self, noise: Rows) -> Estimate:
        bands = octave_bands(noise.n, *frequencies_within(self, noise.n))
        return estimate_on_bands(
            self._candidates(), noise.periodogram, bands, self._has_peaks()
        )

    def _fitted_spectrum(self, noise: Rows, at: np.ndarray | None = None) -> np.ndarray:
        """Return the fitted spectrum, on the scale of the periodogram.

        It is evaluated at the frequencies ``at``, or by default at the Fourier frequencies.
        """
        bins = single_bins(noise.n) if at is None or self._has_peaks() else bins_for(noise.n)
        (start, stop), place = frequencies_within(self, noise.n), np.arange(bins.size)
        used = (place >= start) & (place < stop)
        power = np.add.reduceat(noise.periodogram * used, bins.starts, axis=1)
        fit = self._fit_models(noise)
        shape = partial(self._candidates().spectra, fit.winner, fit.parameters)
        scale = np.sum(power / shape(bins.frequencies), axis=1, keepdims=True) / (stop - start)
        return scale * shape(bins.frequencies if at is None else at)

    def _spectra(self, rows: Rows) -> tuple[np.ndarray, np.ndarray, Rows]:
        """Return the periodogram of the noise and the fitted spectrum, and that noise."""
        noise, _ = self._without_gaps(self._view(rows))
        spectrum, (start, stop) = (
            self._fitted_spectrum(noise),
            frequencies_within(self, noise.n),
        )
        spectrum[:, :start] = spectrum[:, stop:] = np.nan
        return noise.periodogram, spectrum, noise

    def _without_gaps(self, noise: Rows) -> tuple[Rows, np.ndarray | float]:
        """Return the noise with its gaps filled and with its expected periodogram.

        Also return the factor by which the gaps inflate the standard error of H.
        """
        if noise.missing is None:
            return noise, 1.0
        order, n = int(self.signal == "fbm"), noise.missing.shape[1]
        bins = single_bins(n) if self._has_peaks() else bins_for(n)
        # The gaps of a path are filled in the path itself and not in its steps, because the sum
        # of the steps across a gap is known.
        series = (
            np.pad(noise.values, [(0, 0), (1, 0)]).cumsum(axis=1) if order else noise.values
        )

        def spectrum(values: np.ndarray, unseen: np.ndarray | float = 0) -> np.ndarray:
            rows = Rows(np.diff(values, order), *np.zeros((3, len(values))))
            rows.periodogram = rows.periodogram + unseen
            fitted = self._fitted_spectrum(rows, bins.frequencies)
            if self.scale_range is not None:  # the model does not hold on the shorter scales
                stop, coarse = frequencies_within(self, rows.n)[1], bins_for(rows.n)
                power = np.add.reduceat(rows.periodogram, coarse.starts, axis=1) / coarse.counts
                seen = without_stop_band(coarse, power)[
                    :, coarse.starts.searchsorted(bins.starts, "right") - 1
                ]
                fitted = np.where(bins.starts >= stop, seen, fitted)
            return fitted / bins.gain**order

        def unseen(imputed: Imputed) -> np.ndarray:
            return imputed.unseen(lambda errors: periodogram(np.diff(errors, order)))

        first = spectrum(closed_up(series, noise.missing))
        found = complete(
            bins, series, noise.missing, first, lambda i: spectrum(i.mean, unseen(i)), order > 0
        )
        mean, errors = (np.diff(part, order) for part in found.imputed[:2])
        drawn = mean + errors[found.imputed.firsts]
        drawn -= drawn.mean(axis=1, keepdims=True)
        whole = Rows(drawn, noise.level, noise.unit, noise.rounding)
        whole.periodogram = periodogram(mean) + unseen(found.imputed)
        return whole, np.sqrt(found.inflation)

    def _formula(self, rows: Rows, results: Results) -> None:
        if self.scale_range is not None:
            start, stop = frequencies_within(self, rows.n)
            if stop - start < FEWEST_FREQUENCIES + 2 * (self.ar_order + self.ma_order):
                results.reject(too_few_scales(self, rows.n))
                return
        given, (rows, inflation) = rows, self._without_gaps(rows)
        fit = self._fit_models(rows)
        results.update(hurst=fit.parameters[:, 0], stderr=fit.stderr * inflation)
        results.update(model=self._candidates().names[fit.winner], ar=0, noise_sigma=0)
        if (index := np.flatnonzero((results["model"] != "fgn") | (self.exposure > 0))).size:
            self._add_terms(rows.take(index), results, index, take(fit, index))
        results["hurst"][rows.lacks_spectrum()] = np.nan
        if self.scale_range is not None:
            note_narrow_scales(results, rows.n, rows.n / np.arange(stop, start, -1))
        # σ comes from the series with random draws in its gaps, because interpolated values
        # would make it too small.
        if given.missing is not None:
            unset = np.isnan(results["sigma"])
            results["sigma"][unset] = sample_sigma(rows, results["hurst"])[unset]
            note_sparse(given, results)
            few_pairs = (
                given.has_few_consecutive_points & ~given.sparse & (self.signal == "fgn")
            )
            results.note(few_pairs, DoubtfulEstimateWarning, SPARSE)

    def _add_terms(
        self, noise: Rows, results: Results, index: np.ndarray, fit: Estimate
    ) -> None:
        """Fill in the ARMA and white-noise results, and σ corrected for the fitted spectrum."""
        candidates, bands, hurst = (
            self._candidates(),
            octave_bands(noise.n),
            fit.parameters[:, 0],
        )
        for name in ("ar", "ma"):
            size = results[name].shape[1]
            results[name][index] = candidates.report(name, fit.winner, fit.parameters, size)
        # The variance is divided between the fractal and the white noise in proportion to their
        # power.
        white = candidates.report("white", fit.winner, fit.parameters)
        spectrum = candidates.spectra(fit.winner, fit.parameters, bands.frequencies)
        fractal = spectrum - white * difference_gain(bands.frequencies) ** (
            self.signal == "fbm"
        )
        total, share = spectrum @ bands.counts, fractal @ bands.counts
        if self.exposure:
            share /= blurred_autocovariance(hurst, 1, self.exposure)[:, 0]
        boost = low_frequency_power_ratio(fractal, hurst, bands.frequencies, bands.counts)
        # A filter or white noise changes the lag-1 autocorrelation, which then cannot be used
        # to check H.
        is_plain = candidates.sizes[fit.winner] == 1
        supported = np.where(is_plain, supported_hurst(hurst, noise.values), hurst)
        squares = noise.sum_of_squares * share / total
        results["sigma"][index] = noise.unit * long_memory_sigma(
            squares, noise.n, supported, boost
        )
        scale = noise.sum_of_squares / noise.n * bands.size / total
        results["noise_sigma"][index] = noise.unit * np.sqrt(scale * white[:, 0])
        # An AR coefficient at its upper limit is mimicking a running sum.
        if results["ar"].size:
            limit = candidates.bounds(noise.n)[1, fit.winner, 1]
            at_limit = results["ar"][index].any(axis=1) & (fit.parameters[:, 1] >= limit)
            note_at_bound(self.signal, results, index[at_limit])
