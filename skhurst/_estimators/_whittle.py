"""Whittle's approximate likelihood."""

from typing import Any

import numpy as np

from .._base.declaration import PerSeries, declare, parameter, result
from .._base.doubts import note_at_bound, note_narrow_scales, note_sparse
from .._base.estimator import HurstMethod, sample_sigma
from .._base.parameters import BOOLEAN, integer
from .._base.results import Results
from .._base.rows import Rows
from .._base.scale_range import (
    FEWEST_FREQUENCIES,
    SAMPLING_RATE,
    SCALE_RANGE,
    ScaleRange,
    check_sampling_rate,
    frequencies_within,
    too_few_scales,
)
from .._base.scaling import WIDEN
from .._numerics.bands import octave_bands
from .._numerics.bins import bins_for, single_bins
from .._numerics.covariance import mean_boost
from .._numerics.imputation import Imputed, closed_up, complete
from .._numerics.joint.sketches import without_stop_band
from .._numerics.model_choice import candidates, choose_model
from .._numerics.scoring import Fit, Ordinates, fit_model
from .._numerics.spectra import fourier_frequencies, periodogram
from .._numerics.spectral_models import Model


@declare
class Whittle(HurstMethod):
    """Whittle's estimator: nearly exact likelihood at the cost of an FFT.

    Minimises ``log mean(I / f) + mean(log f)`` over the Fourier frequencies, where I is
    the periodogram and f the model's spectrum. Any number of points may be missing: I is
    then the expected periodogram given the others, and the fit is repeated until it settles.

    Parameters
    ----------
    model : {"fgn", "farima", "auto"}, default="fgn"
        The long-memory spectrum; for FARIMA, d = H - 1/2. "auto" chooses for each
        series among fGn, FARIMA(0, d, 0), fGn through AR(1) and fGn plus white noise.
    ar_order, ma_order : int, default=0
        Orders p and q of an ARMA factor, fitted with H.
    white_noise : bool, default=False
        Allow for white measurement noise added to the input.
    scale_range : (float, float), default=None
        The shortest and longest period to use: points, or seconds with ``sampling_rate``.
    sampling_rate : float, default=None
        Points per second.
    signal : {"fgn", "fbm"}, default="fgn"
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
        Measurement noise, where it is fitted, is not part of ``sigma_``.
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α: H for a noise, H + 1 for a path.
    stderr_ : float or ndarray
        The standard error of H, allowing for the other fitted parameters, for gaps and,
        with "auto", for rival models that fit nearly as well.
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
        if self.model == "auto" and (self.ar_order or self.ma_order or self.white_noise):
            raise ValueError(
                'model="auto" chooses its own terms. Leave ar_order, ma_order and '
                'white_noise unset, or pass model="fgn" or "farima".'
            )

    def _min_length(self) -> int:
        return 16 + 4 * (self.ar_order + self.ma_order)

    def _has_peaks(self) -> bool:
        """Might the spectrum have peaks so sharp that they fall between nodes or bins?"""
        return self.ar_order > 1 or self.ma_order > 0

    def _fit_models(self, noise: Rows) -> list[tuple[Any, Model, Fit]]:
        """Return each model in use, with the rows that use it and their fit."""
        (start, stop), differences = (
            frequencies_within(self, noise.n),
            int(self.signal == "fbm"),
        )
        bands = octave_bands(noise.n, start, stop)
        weights = bands.condense(noise.periodogram)
        if self.model == "auto":
            choice = choose_model(weights, bands, differences)
            chosen = []
            for index, model in enumerate(candidates(differences)):
                if (rows := np.flatnonzero(choice.winner == index)).size:
                    fit = choice.fits[index]._replace(stderr=choice.stderr)
                    chosen.append((rows, model, Fit(*(field[rows] for field in fit))))
            return chosen
        model = Model(
            self.model,
            self.ar_order,
            self.ma_order,
            bool(self.white_noise),
            differences,
        )
        ordinates = None
        if self._has_peaks():
            frequencies = fourier_frequencies(noise.n)[start:stop]
            ordinates = Ordinates(
                noise.periodogram[:, start:stop], frequencies, np.ones(stop - start)
            )
        return [(slice(None), model, fit_model(model, weights, bands, ordinates=ordinates))]

    def _fitted_spectrum(self, noise: Rows, at: np.ndarray | None = None) -> np.ndarray:
        """Return the fit on the scale of the periodogram, ``at`` its frequencies or others."""
        bins = single_bins(noise.n) if at is None or self._has_peaks() else bins_for(noise.n)
        at = bins.frequencies if at is None else at
        (start, stop), place = frequencies_within(self, noise.n), np.arange(bins.size)
        used = (place >= start) & (place < stop)
        power = np.add.reduceat(noise.periodogram * used, bins.starts, axis=1)
        spectrum = np.empty((len(noise), at.size))
        for rows, model, fit in self._fit_models(noise):
            ratios = power[rows] / model.spectrum(fit.parameters, bins.frequencies)
            scale = ratios.sum(axis=1, keepdims=True) / (stop - start)
            spectrum[rows] = scale * model.spectrum(fit.parameters, at)
        return spectrum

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
        """Return the noise with its expected periodogram, and the factor on H's error."""
        if noise.missing is None:
            return noise, 1.0
        order, n = int(self.signal == "fbm"), noise.missing.shape[1]
        bins = single_bins(n) if self._has_peaks() else bins_for(n)
        # The gaps of a path are in the path itself: the sum of the steps across one is known.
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
            return imputed.expected(periodogram(np.diff(imputed.errors, order)))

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
        results.update(ar=0, noise_sigma=0)
        for index, model, fit in self._fit_models(rows):
            results["hurst"][index], results["stderr"][index] = fit.parameters[:, 0], fit.stderr
            results["model"][index] = name = model.name
            if name != "fgn":
                self._add_terms(
                    rows, results, np.arange(len(rows))[index], model, fit.parameters
                )
        results["stderr"][:] *= inflation
        results["hurst"][rows.lacks_spectrum()] = np.nan
        if self.scale_range is not None:
            note_narrow_scales(results, rows.n, rows.n / np.arange(stop, start, -1), WIDEN)
        if given.missing is not None:  # the bridged values would give too small a σ
            unset = np.isnan(results["sigma"])
            results["sigma"][unset] = sample_sigma(rows, results["hurst"])[unset]
            note_sparse(given, results)

    def _add_terms(
        self, noise: Rows, results: Results, index: np.ndarray, model: Model, found: np.ndarray
    ) -> None:
        """Fill in what a model has beyond plain fGn, and σ as its spectrum corrects it."""
        results["ar"][index, : model.ar_order] = model.ar(found)
        results["ma"][index] = model.ma(found)
        sigmas = _split_sigma(noise.take(index), model, found)
        results["sigma"][index], results["noise_sigma"][index] = sigmas
        if model.ar_order:  # at its limit, the AR factor stands in for a summation
            note_at_bound(self.signal, results, index[found[:, 1] >= model.largest_partial])


def _split_sigma(
    noise: Rows, model: Model, parameters: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return σ of the fractal signal and of the white noise, from their fitted powers."""
    bands = octave_bands(noise.n)
    spectrum = model.spectrum(parameters, bands.frequencies)
    fractal = spectrum - model.noise_spectrum(parameters, bands.frequencies)
    total, hurst = spectrum @ bands.counts, parameters[:, 0]
    boost = mean_boost(fractal, hurst, bands.frequencies, bands.counts)
    scale = noise.sum_of_squares / noise.n * bands.size / total
    return (
        sample_sigma(noise, hurst, boost) * np.sqrt(fractal @ bands.counts / total),
        noise.unit * np.sqrt(scale * model.noise_ratio(parameters)),
    )
