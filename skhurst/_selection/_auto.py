"""The front door: one fit for the kind, the spectrum and whatever distorts them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.batch import Batch
from .._base.declaration import (
    Nested,
    PerSeries,
    declare,
    nested,
    parameter,
    result,
    warn_if_set,
)
from .._base.doubts import note_dominant_points, note_far_outside
from .._base.estimator import HurstEstimator
from .._base.nesting import ESTIMATOR, prepare, unchain, with_settings
from .._base.results import Results
from .._base.rows import Rows
from .._base.scale_range import (
    FEWEST_FREQUENCIES,
    SAMPLING_RATE,
    SCALE_RANGE,
    ScaleRange,
    frequencies_within,
    too_few_scales,
)
from .._estimators import Whittle
from .._numerics.bins import bins_for
from .._numerics.covariance import long_memory_sigma, mean_boost
from .._numerics.joint.band import read_band
from .._numerics.joint.fit import PARTS
from .._numerics.joint.reading import LONG_SCALES, Z
from .._numerics.joint.rivals import AR, FARIMA, MA, NAMES
from ..exceptions import DoubtfulEstimateWarning
from ._classifier import CLASSIFIER, SignalClassifier, fit_kinds
from ._gaps import cleaned_with_draws
from ._joint import JOINT_CHUNKS, REMOVE, SIGNALS, Group, fit_rows
from ._verdict import DOUBTS, flags_of, pack, unpack

_MODELS = np.append(NAMES, "long_scales")
_UNSEEN_BEND = (
    "the scaling has a bend, which the estimator that you gave does not allow for; leave "
    "fgn= and fbm= unset, or give it only the long scales"
)


@declare
class AutoHurst(HurstEstimator):
    """Estimate H from a raw series, told nothing, or say why the estimate is in doubt.

    Each series is fitted as ``trend + shifts + cycles + outliers + noise or path`` by one
    penalised Whittle likelihood, which also chooses the spectrum: fGn or FARIMA, or fGn
    with an AR(1) or MA(1) factor or white noise. Where none of those fits, H comes from
    the long scales that follow a power law. What is left unresolved gets a
    :class:`~skhurst.exceptions.DoubtfulEstimateWarning`.

    The exponent α is H for fGn and H + 1 for fBm. It is continuous where H jumps from
    1 to 0, which makes it the better feature for a model.

    Parameters
    ----------
    signal : {"auto", "fgn", "fbm"}, default="auto"
        Whether the input is a noise or its running sum, if you know.
    remove : sequence of str, default=("trend", "shifts", "cycles", "outliers")
        What may be taken out. The rest counts as part of the series. A path may always
        drift.
    scale_range : (float, float), default=None
        The shortest and longest period to use: points, or seconds with ``sampling_rate``.
        H and the kind then come from a power law over these alone.
    sampling_rate : float, default=None
        Points per second.
    classifier : SignalClassifier, default=None
        What names the kind if ``signal`` is "auto". None means ``SignalClassifier()``,
        which is this same fit.
    fgn, fbm : estimator, default=None
        An estimator or Pipeline for each kind, which gets the cleaned series; its ``signal``
        is set on a copy. None keeps the fit's own estimate, and setting ``fgn__model`` or the
        like makes it a ``Whittle``. One that takes no gaps gets them filled, as by
        :class:`~skhurst.preprocessing.FillGaps`.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    signal_ : str or ndarray
        "fgn", "fbm" or "undefined" for each series.
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the cleaned noise, for each series.
    alpha_ : float or ndarray
        The continuous exponent, and the third column of ``transform``.
    alpha_interval_ : ndarray of shape (..., 2)
        Its 95% interval, which allows for rival models of both kinds, for what was removed,
        for gaps and for changing variance. NaN from a given estimator that has no error.
    stderr_ : float or ndarray
        The interval's longer arm over 1.96.
    flags_ : tuple of str, or ndarray of them
        What was found and dealt with: "trend", "shifts", "cycles", "outliers", "bend",
        "gaps". Then what is in doubt: "short", "crowded", "kind", "bound", "poor_fit",
        "slow_changes", "short_memory", "repeats", "flat", "sparse".
    doubtful_ : bool or ndarray
        Whether the warning was about this series.
    scale_range_ : ndarray of shape (..., 2)
        The shortest and longest periods that H rests on, in points, or in seconds with a
        ``sampling_rate``.
    model_ : str or ndarray
        "fgn", "farima", "fgn+ar1", "fgn+ma1", "fgn+noise" or "long_scales".
    ar_, ma_ : ndarray of shape (..., 1)
        The coefficients of that model as in :class:`Whittle`; 0 where it has none.
    noise_sigma_ : float or ndarray
        The standard deviation of white measurement noise; 0 where none is fitted.

    See Also
    --------
    skhurst.inference.diagnose : This fit in words, with each outlier, shift and period.
    skhurst.preprocessing.Clean : The same removal in front of any method.

    References
    ----------
    Beran (1994), Statistics for Long-Memory Processes.

    Examples
    --------
    >>> import numpy as np
    >>> from skhurst import AutoHurst
    >>> from skhurst.datasets import make_fgn
    >>> noise = make_fgn(1, 4096, hurst=0.7, random_state=0)[0]
    >>> seasonal = noise + 2 * np.sin(2 * np.pi * np.arange(4096) / 365)
    >>> auto = AutoHurst().fit([noise, noise.cumsum(), seasonal])
    >>> print(auto.signal_, auto.hurst_.round(1), auto.alpha_.round(1))
    ['fgn' 'fbm' 'fgn'] [0.7 0.7 0.7] [0.7 1.7 0.7]
    >>> auto.flags_.tolist()
    [(), (), ('cycles',)]
    """

    signal: str = parameter("auto", "fgn", "fbm")
    remove: Sequence[str] = parameter(PARTS, REMOVE)
    scale_range: ScaleRange = parameter(None, SCALE_RANGE)
    sampling_rate: float | None = parameter(None, SAMPLING_RATE)
    classifier: Nested = nested(
        CLASSIFIER, SignalClassifier, default=None, kw_only=True, optional=True
    )
    fgn: Nested = nested(ESTIMATOR, Whittle, default=None, kw_only=True, optional=True)
    fbm: Nested = nested(ESTIMATOR, Whittle, default=None, kw_only=True, optional=True)

    alpha_interval_: PerSeries = result([np.nan, np.nan])
    stderr_: PerSeries = result()
    flags_: PerSeries = result(0)
    doubtful_: PerSeries = result(False)
    scale_range_: PerSeries = result([np.nan, np.nan])
    model_: PerSeries = result("undefined")
    ar_: PerSeries = result([np.nan])
    ma_: PerSeries = result([np.nan])
    noise_sigma_: PerSeries = result()

    _takes_gaps = True
    _chunk_growth = JOINT_CHUNKS

    def _columns(self) -> dict[str, list[str]]:
        return super()._columns() | {"alpha": ["alpha"]}

    def _check(self) -> None:
        for signal in ("fgn", "fbm"):
            if getattr(method := getattr(self, signal), "signal", signal) != signal:
                warn_if_set(method, "signal", "outside AutoHurst, which sets it")
        given = (
            unchain(estimator)[1] for estimator in (self.fgn, self.fbm) if estimator is not None
        )
        if self.scale_range is not None and not all(hasattr(e, "scale_range") for e in given):
            raise ValueError(
                "With a scale_range, fgn and fbm must be methods that take one, such as DFA()."
            )
        if self.scale_range is not None and self.signal == "auto":
            warn_if_set(self, "classifier", "with scale_range=None")
        if self.signal != "auto":
            for name in ("classifier", "fbm" if self.signal == "fgn" else "fgn"):
                warn_if_set(self, name, 'with signal="auto"')

    def _for_signal(self, signal: str) -> HurstEstimator:
        other = "fbm" if signal == "fgn" else "fgn"
        return replace(self, signal=signal, classifier=None, **{other: None})  # type: ignore[arg-type]

    def _estimate(self, rows: Rows) -> Results:
        results = self._blank(len(rows))
        if self.scale_range is not None:
            start, stop = frequencies_within(self, rows.n)
            if stop - start < FEWEST_FREQUENCIES:
                return results.reject(too_few_scales(self, rows.n))
        if self.signal == "auto":
            groups = fit_kinds(
                self.classifier if self.scale_range is None else None,
                rows,
                results,
                self.remove,
            )
        else:
            groups = fit_rows(rows, results, self.signal, self.remove)
        for group in groups:
            results.insert(group.positions, describe(self, _on_range(self, group)))
        return results

    def _store(self, results: Results, batch: Batch) -> None:
        results.values["flags"] = unpack(results["flags"])
        super()._store(results, batch)


def _on_range(auto: AutoHurst, group: Group) -> Group:
    """Return the fit as read on the estimator's ``scale_range``, if it has one."""
    if auto.scale_range is None:
        return group
    fit, rows = group.fit, group.rows
    cleaned = cleaned_with_draws(group) / fit.unit[:, None]
    orders = (0, 1) if auto.signal == "auto" else (int(auto.signal == "fbm"),)
    read_band(
        fit.reading, cleaned, frequencies_within(auto, rows.n), orders, rows.n_observed / rows.n
    )
    squares = np.where(fit.reading.order, np.diff(cleaned).var(axis=1), cleaned.var(axis=1))
    return group._replace(fit=fit._replace(squares=squares * (rows.n - fit.reading.order)))


def describe(auto: AutoHurst, group: Group) -> Results:
    """Return the results of one joint fit, with its doubts."""
    results, interval = auto._blank(len(group.rows)), group.fit.reading.interval()
    flags = flags_of(group, interval, told_kind=auto.signal != "auto")
    if auto.scale_range is not None:  # the user chose to look past any bend
        flags["bend"] = flags["slow_changes"] = np.zeros(len(group.rows), dtype=bool)
    doubts = {DOUBTS[name]: flags[name] for name in DOUBTS}
    _fill_in(results, group, interval, auto.signal != "auto")
    if auto.scale_range is not None:
        results["scale_range"][:, 1] /= frequencies_within(auto, group.rows.n)[0] + 1
    results["scale_range"][:] /= auto.sampling_rate or 1
    for order, estimator in enumerate([auto.fgn, auto.fbm]):
        chosen = group.fit.reading.order == order
        if estimator is not None and chosen.any():
            told = prepare(estimator, str(SIGNALS[order]))
            if auto.scale_range is not None and unchain(told)[1].scale_range is None:
                told = with_settings(
                    told, scale_range=auto.scale_range, sampling_rate=auto.sampling_rate
                )
            _hand_over(results, group, np.flatnonzero(chosen), told)
            doubts[_UNSEEN_BEND] = doubts.get(_UNSEEN_BEND, False) | chosen & flags["bend"]
    estimated = np.isfinite(results["hurst"]) & ~group.fit.exact
    for text, doubted in doubts.items():
        if np.count_nonzero(doubted):
            results.note(doubted & estimated, DoubtfulEstimateWarning, text)
    if "outliers" not in auto.remove:
        for order, signal in enumerate(("fgn", "fbm")):
            note_dominant_points(
                group.rows, signal, results, estimated & (group.fit.reading.order == order)
            )
    doubtful = results.noted(DoubtfulEstimateWarning) & estimated
    return results.update(signal=SIGNALS[group.order], flags=pack(flags), doubtful=doubtful)


def _fill_in(results: Results, group: Group, interval: np.ndarray, told: bool) -> None:
    fit, reading = group.fit, group.fit.reading
    bins, whole = bins_for(fit.cleaned.shape[1]), reading.rival != LONG_SCALES
    shares = bins.counts * bins.gain ** reading.order[:, None]
    white_share = reading.white * shares.sum(axis=1) / np.sum(shares * reading.spectrum, axis=1)
    squares, boost = fit.squares * (1 - white_share), np.ones(len(shares))
    if (rows := np.flatnonzero(whole & (AR | MA | FARIMA)[reading.rival])).size:
        noise = (reading.spectrum * shares / bins.counts)[rows]
        boost[rows] = mean_boost(noise, reading.hurst[rows], bins.frequencies, bins.counts)
    # A series that is said to be of one kind cannot have the α of the other.
    limits = (reading.order[:, None], reading.order[:, None] + 1) if told else (0, 2)
    results.update(
        hurst=reading.hurst,
        sigma=fit.unit
        * long_memory_sigma(squares, bins.n - reading.order, reading.hurst, boost),
        alpha=reading.alpha + group.differences,
        alpha_interval=np.clip(interval, *limits) + group.differences,
        stderr=np.abs(interval - reading.alpha[:, None]).max(axis=1) / Z,
        model=_MODELS[reading.rival],
        ar=(AR[reading.rival] * reading.extra)[:, None],
        ma=(MA[reading.rival] * reading.extra)[:, None],
        noise_sigma=fit.unit * np.sqrt(reading.white),
    )
    results["scale_range"][:, 0] = np.where(whole, 2, bins.n / reading.n_frequencies)
    results["scale_range"][:, 1] = bins.n


def _hand_over(
    results: Results, group: Group, index: np.ndarray, estimator: HurstEstimator
) -> None:
    """Replace the results of some rows with those of the user's estimator."""
    order, missing = group.order[index], group.rows.missing
    if missing is not None and unchain(estimator)[1]._takes_gaps:
        rows = Rows.standardise(group.fit.cleaned[index], missing[index])
    else:
        rows = Rows.standardise(cleaned_with_draws(group)[index])
    found, part = estimator._estimate(rows), Results(index.size, results.blanks)
    part.update(model="fgn")
    for name in ("ar", "ma"):  # we keep one coefficient of each, whatever their orders
        if name in found:
            found.values[name] = np.pad(found[name], [(0, 0), (0, 1)])[:, :1]
    part.insert(np.arange(index.size), found)
    margins = part["hurst"][:, None] + Z * part["stderr"][:, None] * [-1, 1]
    interval = found.values.get("interval", margins) + order[:, None]
    part.update(alpha=part["hurst"] + order, alpha_interval=interval)
    note_far_outside(part, rows.n)
    part["model"][np.isnan(part["hurst"])] = "undefined"
    results.insert(index, part)
