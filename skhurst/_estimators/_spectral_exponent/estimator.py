"""The aperiodic exponent of a spectrum that may have peaks and a knee."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._base.causes import NO_NOISE, too_short
from ..._base.declaration import PerSeries, as_worker, declare, parameter, result
from ..._base.doubts import note_dominant_points
from ..._base.estimator import SIGNALS, HurstEstimator
from ..._base.per_series import analyse_batch
from ..._base.results import Curves, Results
from ..._base.rows import Rows
from ..._base.scale_range import SAMPLING_RATE, SCALE_RANGE, ScaleRange
from ..._base.scaling import stack_curves
from ..._base.series import run
from ..._input.batch import Batch
from ..._input.parameters import BOOLEAN, Rule, integer, sequence
from ..._numerics.intervals import at_level, stderr_of
from ..._numerics.records import take
from ..._numerics.sigma import limited_by_correlation, long_memory_sigma
from ..._numerics.spectral.fitter import Binned
from ...exceptions import DoubtfulEstimateWarning
from . import messages
from .fit import Trial, fit_peaked
from .measure import Spectra, remaining_gaps
from .prewhitening import leakage_error
from .stop_bands import filtered_ends

_BAND = Rule("a pair (low, high) of rising frequencies", SCALE_RANGE.accepts)
_BANDS = Rule(
    "a sequence of pairs (low, high) of rising frequencies",
    lambda v: sequence(_BAND, 0).accepts(v.tolist() if isinstance(v, np.ndarray) else v),
)
_MIN_LENGTH, _FEWEST_BINS = 32, 6
# A bin spans this share of its frequency, which resolves everything except spectral lines.
_BIN_WIDTH = 0.03
# The default top of the range, in cycles per point. Higher frequencies reflect the sampling
# more than the signal.
_DEFAULT_TOP = 0.25
# The fit is poor if the residual SD of the log periodogram, beyond sampling error, exceeds this
# value, which is a factor of 1.3 in power.
_LARGEST_MISFIT = 0.25
# Power below this share of the highest power is rounding error.
_ROUNDING_SHARE = 1e-26
_SCATTERED_GAPS = (
    f"the gaps leave stretches of under {_MIN_LENGTH} points on average; put "
    "preprocessing.FillGaps() in front"
)
# No aperiodic background has a larger β than this, and the prewhitening would not suffice for
# one.
_MAX_BETA = 5.25
# β can be measured only well above the knee, so the range must reach this many times the knee's
# frequency.
_MIN_RATIO_TO_KNEE = 2.5


@declare
class SpectralExponent(HurstEstimator):
    """The aperiodic exponent β of a spectrum with broad peaks and a knee, as in EEG and LFP.

    The model is ``S(f) = b / (k^β + f^β) · Π peaks(f)``, fitted by Whittle's likelihood. Peaks
    are added while the penalised fit improves, as Gaussian curves in log S or as Lorentzians,
    and β is averaged over those models. The series is prewhitened first, so β may reach 5, and
    strong steady lines are removed. Artefacts are not: set those stretches to NaN.

    Parameters
    ----------
    frequency_range : (float, float), default=None
        The lowest and highest frequency to use: in Hz with ``sampling_rate``, or else in
        cycles a point. None goes up to a quarter of the sampling rate.
    sampling_rate : float, default=None
        Points per second.
    exclude : sequence of (float, float), default=()
        Bands to leave out, such as ``[(48, 52)]`` for mains hum or its notch.
    knee : {"auto", True, False}, default="auto"
        Whether the spectrum levels off below a frequency k. "auto" takes a knee only on strong
        evidence, series by series. To compare series, give them all True or False.
    max_peaks : int, default=6
        The largest number of peaks to fit to a spectrum.
    pool_epochs : bool, default=False
        Whether the first axis holds epochs of one recording, whose spectra are averaged.
        Input of shape (epochs, channels, time) then gives one result for each channel.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    beta_ : float or ndarray
        The exponent. ``transform`` gives it after H and σ.
    beta_interval_ : ndarray of shape (..., 2)
        Its 95% interval, which allows for other numbers and shapes of peaks, and for a knee.
    stderr_ : float or ndarray
        The standard error of H and α. It is half of the larger distance from β to an end of its
        interval, divided by 1.96.
    offset_ : float or ndarray
        log10 b, for a one-sided density in squared units per Hz.
    knee_ : float or ndarray
        The frequency k; NaN where there is no knee.
    peaks_ : ndarray of shape (..., max_peaks, 3)
        The centre of each peak, its height above the background in log10, and its width
        (twice the SD), by rising centre and padded with NaN.
    frequencies_ : ndarray of shape (n_bins,)
        The centres of the narrow bins within the range. If the series differ in length, as
        with NaN at an end, this and the next two hold an array for each series.
    spectrum_, aperiodic_ : ndarray of shape (..., n_bins)
        The one-sided density in each bin, and the best fit's background. The integral of their
        difference over a band is its power with 1/f removed.
    alpha_, signal_, hurst_, sigma_ : float, str or ndarray
        α = (β + 1) / 2, and the kind, H and σ that go with it. Past β = 3 there is no H,
        and ``hurst_`` stays at its bound.

    See Also
    --------
    ScalingRanges : Several exponents, for a spectrum without peaks.
    skhurst.plotting.SpectralExponentDisplay : The spectrum with this fit.

    References
    ----------
    Donoghue et al. (2020), Nature Neuroscience 23, 1655-1665.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy.signal import lfilter
    >>> from skhurst import SpectralExponent
    >>> walk, shocks = np.random.default_rng(0).standard_normal((2, 30_000))
    >>> rhythm = lfilter([0.05], [1, -1.96 * np.cos(2 * np.pi * 10 / 250), 0.9604], shocks)
    >>> fit = SpectralExponent(frequency_range=(1, 40), sampling_rate=250)
    >>> fit = fit.fit(0.3 * walk.cumsum() + rhythm)
    >>> print(round(fit.beta_), fit.peaks_[0, 0].round(), fit.knee_)
    2 10.0 nan
    """

    frequency_range: ScaleRange = parameter(None, _BAND)
    sampling_rate: float | None = parameter(None, SAMPLING_RATE)
    exclude: Sequence[tuple[float, float]] = parameter((), _BANDS)
    knee: bool | str = parameter("auto", BOOLEAN)
    max_peaks: int = parameter(6, integer(0, 20))
    pool_epochs: bool = parameter(False, BOOLEAN)

    beta_: PerSeries = result()
    beta_interval_: PerSeries = result([np.nan, np.nan])
    stderr_: PerSeries = result()
    offset_: PerSeries = result()
    knee_: PerSeries = result()
    peaks_: PerSeries = result(lambda self: np.full((self.max_peaks, 3), np.nan))

    _takes_gaps = True
    # Chunks are large because the fit takes many small steps, whose overhead the rows share.
    _chunk_growth = (16, 16)

    def _columns(self) -> dict[str, list[str]]:
        return super()._columns() | {"beta": ["beta"]}

    def _check(self) -> None:
        nyquist = (self.sampling_rate or 1) / 2
        low, high = (0, None) if self.frequency_range is None else self.frequency_range
        if low >= nyquist or nyquist < (high or 0) < np.inf:
            cure = "lower it" if self.sampling_rate else "pass sampling_rate if it is in Hz"
            raise ValueError(
                f"frequency_range goes past half the sampling rate, {nyquist:g}; {cure}."
            )
        if self.sampling_rate is None and any(band[0] > nyquist for band in self.exclude):
            raise ValueError(
                "exclude lies past 0.5 cycles a point; pass sampling_rate if it is in Hz."
            )

    def _indices(self, band: Any, n: int) -> tuple[float, float]:
        """Return the limits of a band in cycles per series, with a tolerance for rounding."""
        low, high = np.array([band[0], band[1] or np.inf]) * n / (self.sampling_rate or 1)
        return max(low, 1) - 1e-6, min(high, (n - 1) // 2) + 1e-6

    def _band(self, n: int) -> tuple[float, float]:
        default = 0, _DEFAULT_TOP * (self.sampling_rate or 1)
        return self._indices(
            default if self.frequency_range is None else self.frequency_range, n
        )

    def _outside_notches(self, n: int) -> np.ndarray:
        index = np.arange(1, (n + 1) // 2)
        notches = [self._indices(band, n) for band in self.exclude]
        return ~np.any([index < 0, *((index > a) & (index < b) for a, b in notches)], axis=0)

    def _binned(self, spectra: Spectra, n: int) -> tuple[np.ndarray, Binned]:
        """Return the frequencies of narrow bins within the range, and the sums in them."""
        (low, high), index = self._band(n), 1 + np.flatnonzero(self._outside_notches(n))
        index = index[(index > low) & (index < high)]
        _, starts, counts = np.unique(np.log(index) // _BIN_WIDTH, True, return_counts=True)
        if not starts.size:
            return index, Binned(*np.zeros((2, len(spectra.effective_count), 0)))
        power = np.add.reduceat(spectra.periodogram[:, index - 1], starts, axis=1)
        frequencies = 2 * np.pi / n * np.exp(np.add.reduceat(np.log(index), starts) / counts)
        effective_count = spectra.effective_count[:, None]
        return frequencies, Binned(power * effective_count, counts * effective_count)

    def _knees(self) -> tuple[bool, ...]:
        return (False, True) if isinstance(self.knee, str) else (bool(self.knee),)

    def _estimate(self, rows: Rows) -> Results:
        results = self._blank(len(rows))
        if rows.n < _MIN_LENGTH:
            return results.reject(too_short(_MIN_LENGTH))
        if rows.missing is None:
            return self._from_spectra(Spectra.of(rows, rows.n), rows.n)
        rows = replace(rows, missing=(missing := remaining_gaps(rows.missing)))
        stretch = rows.n_observed / (1 + np.sum(np.diff(missing), axis=1) / 2)
        enough = stretch >= _MIN_LENGTH
        if (index := np.flatnonzero(enough)).size:
            spectra = Spectra.of(rows.take(index), rows.n)
            results.insert(index, self._from_spectra(spectra, rows.n))
        # A stretch between gaps should hold two periods of the frequency at the geometric
        # middle of the range.
        is_short = stretch < 2 * np.sqrt(np.prod(self._scale_span(rows.n)))
        results.note(is_short & enough, DoubtfulEstimateWarning, messages.IN_SHORT_STRETCHES)
        return results.reject(_SCATTERED_GAPS, ~enough)

    def _doubt(self, rows: Rows, results: Results) -> None:
        note_dominant_points(rows, "fbm", results, np.isfinite(results["beta"]))

    def _from_spectra(self, spectra: Spectra, n: int) -> Results:
        results = self._blank(len(spectra.effective_count))
        frequencies, binned = self._binned(spectra, n)
        if frequencies.size < _FEWEST_BINS:
            return results.reject(
                f"frequency_range leaves too few frequencies at the length {n}; pass a wider "
                "one, exclude less, or use longer series"
            )
        noisy = binned.power.min(axis=1) > _ROUNDING_SHARE * spectra.periodogram.max(axis=1)
        if not (noisy := noisy & (spectra.variances[:, 1] > _ROUNDING_SHARE)).all():
            if noisy.any():
                results.insert(
                    np.flatnonzero(noisy), self._from_spectra(take(spectra, noisy), n)
                )
            return results.reject(NO_NOISE, ~noisy)
        leakage = leakage_error(frequencies, binned.counts[0], n)
        fit = fit_peaked(frequencies, binned, self._knees(), self.max_peaks, leakage)
        alpha = (fit.beta + 1) / 2
        order, hurst = self._split_alpha(alpha)
        squares = (n - order) * spectra.variances[np.arange(order.size), order]
        correlation = 1 - spectra.variances[:, 1] / (2 * spectra.variances[:, 0])
        supported = np.where(order, hurst, limited_by_correlation(hurst, correlation, n))
        results.update(
            beta=fit.beta,
            beta_interval=fit.interval,
            stderr=stderr_of(fit.beta, fit.interval) / 2,
            alpha=alpha,
            hurst=hurst,
            signal=SIGNALS[order],
            sigma=spectra.unit * long_memory_sigma(squares, n - order, supported),
        )
        for trial in fit.winners:
            self._add_shape(results, trial, frequencies, spectra.unit[trial.rows])
            self._add_curves(results, trial, frequencies, binned, spectra.unit[trial.rows])
        ends = filtered_ends(*spectra[:2], self._outside_notches(n), self._band(n))
        poor = (fit.misfit > _LARGEST_MISFIT) & ~np.any(ends, axis=0)
        for where, advice in zip([*ends, poor], messages.RANGE_DOUBTS, strict=True):
            results.note(where, DoubtfulEstimateWarning, advice)
        results.note(
            (fit.beta > _MAX_BETA) & ~ends[1], DoubtfulEstimateWarning, messages.TOO_STEEP
        )
        results.note(fit.unsure_knee, DoubtfulEstimateWarning, messages.UNSURE_KNEE)
        return results

    def _add_curves(
        self, results: Results, trial: Trial, at: np.ndarray, binned: Binned, unit: np.ndarray
    ) -> None:
        """Add the one-sided density of these rows: observed, fitted, and without peaks."""
        (whole, background), rate = trial.spectra(at), self.sampling_rate or 1
        seen, fitted = (binned.power / binned.counts)[trial.rows], trial.fit.spectra
        curves = np.stack([seen, fitted, fitted * background / whole], axis=1)
        curves *= 2 / rate * unit[:, None, None] ** 2
        hertz = at * rate / (2 * np.pi)
        results.curves.append(Curves(trial.rows, hertz, np.ones(at.size, bool), curves))

    def _add_shape(
        self, results: Results, trial: Trial, frequencies: np.ndarray, unit: np.ndarray
    ) -> None:
        """Fill in the offset, the knee and the peaks of the rows that this trial fits best."""
        hertz, own = (self.sampling_rate or 1) / (2 * np.pi), trial.fit.parameters
        scale = trial.fit.spectra[:, 0] / trial.spectra(frequencies[:1])[0, :, 0]
        # The reported β is an average over several fits. The offset is set so that the line
        # with this β crosses the line of the best fit at the mean frequency of the bins.
        beta, pivot = results["beta"][trial.rows], frequencies.mean()
        scale *= pivot ** (beta - own[:, 0]) / (np.pi * hertz)
        logs = np.log10(scale) + beta * np.log10(hertz) + 2 * np.log10(unit)
        results["offset"][trial.rows] = logs
        if trial.has_knee:
            results["knee"][trial.rows] = hertz * np.exp(own[:, 1])
            high = own[:, 1] > np.log(frequencies[-1] / _MIN_RATIO_TO_KNEE)
            results.note(trial.rows[high], DoubtfulEstimateWarning, messages.HIGH_KNEE)
        peaks = np.take_along_axis(trial.peaks, trial.peaks[..., 1:2].argsort(axis=1), axis=1)
        centres = hertz * np.exp(peaks[..., 1])
        found = centres, peaks[..., 0] / np.log(10), 2 * centres * np.exp(peaks[..., 2])
        results["peaks"][trial.rows, : peaks.shape[1]] = np.stack(found, axis=2)

    def _pooled_spectra(self, batch: Batch) -> tuple[Spectra, Results]:
        """Return the mean spectra over the first axis, and the notes on single epochs."""
        length = max(batch.n_timepoints, 1)
        blanks = np.full((length - 1) // 2, np.nan), np.nan, np.nan, [np.nan, np.nan]
        named = dict(zip(Spectra._fields, blanks, strict=True))
        epochs = analyse_batch(partial(_measure_epochs, length), named, batch, self)
        with np.errstate(all="ignore"):
            return Spectra(**epochs.values).pooled(batch.shape[0] if batch.shape else 1), epochs

    def _run(self, batch: Batch, names: Collection[str] | None) -> Results:
        if self.pool_epochs and batch.shape:
            results = self._run_pooled(batch)
        else:
            results = super()._run(batch, None if names is None else {*names, "beta", "knee"})
        has_knee = np.isfinite(results["knee"])
        if np.any(np.isfinite(results["beta"]) & ~has_knee):
            results.note(has_knee, DoubtfulEstimateWarning, messages.MIXED_KNEES)
        return results

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        shape = batch.shape if results.shape is None else results.shape
        self.frequencies_, self.spectrum_ = _stacked(results, shape, 0)
        self.aperiodic_ = _stacked(results, shape, 2)[1]

    def _run_pooled(self, batch: Batch) -> Results:
        spectra, epochs = self._pooled_spectra(batch)
        results, known = (
            self._blank(len(spectra.effective_count)),
            np.flatnonzero(spectra.effective_count > 0),
        )
        if known.size:
            with np.errstate(all="ignore"):
                results.insert(
                    known, self._from_spectra(take(spectra, known), batch.n_timepoints)
                )
        count_if_equal = np.nansum(
            epochs["effective_count"].reshape(batch.shape[0], -1), axis=0
        )
        results.note(
            spectra.effective_count < count_if_equal / 2,
            DoubtfulEstimateWarning,
            messages.LOUD_EPOCHS,
        )
        # A note on a channel is reported at the position of its first epoch.
        results.notes |= epochs.notes
        results.shape, results.pooled_axis = batch.shape[1:], 0
        return results.update(n_points=batch.n_timepoints)

    def _scale_span(self, n: int) -> tuple[float, float]:
        low, high = self._band(n)
        return n / np.floor(high), n / np.ceil(low)

    def _summary_parts(self, level: float) -> dict[str, Any]:
        limits = at_level(self.beta_, self.beta_interval_, level)
        return {
            "alpha_limits": (limits + 1) / 2,
            "beta": self.beta_,
            "beta_low": limits[..., 0],
            "beta_high": limits[..., 1],
        }

    def _table(self, results: Results, batch: Batch) -> Any:
        if results.shape is None:
            return super()._table(results, batch)
        return super()._table(
            results, replace(batch, shape=results.shape, source=None, columns=None)
        )

    def _spectra(self, batch: Batch) -> np.ndarray:
        """Return the frequencies, and the density: observed, fitted, and without peaks."""
        (curve,) = run(as_worker(self), batch).curves
        return np.vstack([curve.scales, curve.fluctuations[0]])


def _measure_epochs(length: int, rows: Rows, results: Results, starts: np.ndarray) -> None:
    if rows.n < _MIN_LENGTH:
        results.reject(too_short(_MIN_LENGTH))
    elif rows.missing is not None:
        results.reject(messages.LEFT_OUT)
    else:
        results.update(**Spectra.of(rows, length)._asdict())


def _stacked(
    results: Results, shape: tuple[int, ...], part: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies, and curve number ``part`` of each series."""
    chosen = Results(results.n_rows, {})
    chosen.curves = [c._replace(fluctuations=c.fluctuations[:, part]) for c in results.curves]
    frequencies, _, curves = stack_curves(chosen, shape)
    return frequencies, curves
