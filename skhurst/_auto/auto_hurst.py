"""``AutoHurst``: one fit of the kind of signal, its spectrum and whatever distorts them."""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.declaration import (
    Nested,
    PerSeries,
    declare,
    nested,
    parameter,
    result,
    warn_if_set,
)
from .._base.estimator import HurstEstimator
from .._base.nesting import ESTIMATOR, unchain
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
from .._base.series import run
from .._estimators import Whittle
from .._input.batch import Batch
from .._input.parameters import signal_rule
from .._numerics.intervals import at_level
from .classifier import CLASSIFIER, SignalClassifier, fit_kinds
from .describe import describe
from .fitted_copies import fit_copies
from .flags import unpack
from .groups import JOINT_CHUNKS, REMOVE, fit_rows
from .joint.terms import PARTS


@declare
class AutoHurst(HurstEstimator):
    """Estimate H from a raw series of unknown kind, or say why the estimate is in doubt.

    Each series is fitted as ``trend + shifts + cycles + outliers + noise or path``, with a
    penalty for each term. The spectrum is a power law: alone, with short memory or white noise,
    or with any smooth departure at short scales. The estimate, its interval and the kind all
    come from one posterior over those spectra. A problem that the fit cannot resolve gives a
    :class:`~skhurst.exceptions.DoubtfulEstimateWarning`.

    The exponent α is that of the longest scales that the series can show, where the spectrum is
    proportional to f^(1-2α). It is H for fGn and H + 1 for fBm, so it is continuous where H
    jumps from 1 to 0, and it ranges from -0.75 to 3. For an α outside 0 to 2 there is no H, so
    ``hurst_`` stops at its bound, with a warning. ``hurst_`` also stops at its bound if α is a
    little above 1 and the kind is uncertain: such a series is reported as a noise with H near
    1.

    Parameters
    ----------
    signal : {"auto", "fgn", "fbm", "noise", "path"}, default="auto"
        Whether the input is a noise or its running sum, if you know.
    remove : sequence of str, default=("trend", "shifts", "cycles", "outliers")
        The terms that may be removed. The others count as part of the series. A path may always
        have a drift.
    scale_range : (float, float), default=None
        The shortest and longest period to use: points, or seconds with ``sampling_rate``.
        H and the kind then come from a power law over these alone.
    sampling_rate : float, default=None
        Points per second.
    classifier : SignalClassifier, default=None
        Decides the kind if ``signal`` is "auto". None means ``SignalClassifier()``,
        which uses this same fit.
    fgn, fbm : estimator, default=None
        An estimator or Pipeline for each kind, which is applied to the cleaned series; its
        ``signal`` is set on a copy. None keeps the fit's own estimate, and setting
        ``fgn__model`` or a similar parameter makes it a ``Whittle``. For an estimator that does
        not accept gaps, they are filled as by :class:`~skhurst.preprocessing.FillGaps`. There
        is a warning if the estimator uses scales on which the fit found no plain power law.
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
        Its 95% interval, which allows for competing models of both kinds, for the terms that
        were removed, for gaps and for changing variance. An estimator given as ``fgn`` or
        ``fbm`` supplies its own interval, or one is simulated as in :meth:`summary`.
    stderr_ : float or ndarray
        The distance from α to the farther limit of the interval, divided by 1.96.
    flags_ : tuple of str, or ndarray of them
        What was found and dealt with: "trend", "shifts", "cycles", "outliers", "bend",
        "gaps". Then what is in doubt: "short", "crowded", "kind", "bound", "poor_fit",
        "slow_changes", "short_memory", "stop_band", "skew", "repeats", "flat", "sparse".
    doubtful_ : bool or ndarray
        Whether the warning was about this series.
    scale_range_ : ndarray of shape (..., 2)
        The shortest and longest periods from which H is estimated, in points, or in seconds
        with a ``sampling_rate``.
    model_ : str or ndarray
        The power law ("fgn", "farima", "power" or "averaged") and its other factors ("ar1",
        "ma1", "noise"), as in "fgn+ar1"; or "long_scales", if the short scales depart from it.
        It is the most probable model, while α allows for all of them.
    ar_, ma_ : ndarray of shape (..., 1)
        The coefficients of that model as in :class:`Whittle`; 0 where it has none.
    noise_sigma_ : float or ndarray
        The standard deviation of white measurement noise; 0 where none is fitted.
    estimators_ : dict
        A copy of ``fgn`` or ``fbm`` for each of those kinds that occurred, under that name,
        fitted to the cleaned series of that kind.
    crossover_, short_alpha_ : float or ndarray
        The period at which the longest of the :class:`ScalingRanges` begins, in the units of
        ``scale_range_``, and the α just below it. NaN where one power law holds.

    See Also
    --------
    ScalingRanges : An exponent for each range of scales.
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

    signal: str = parameter("auto", signal_rule())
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
    crossover_: PerSeries = result()
    short_alpha_: PerSeries = result()

    _takes_gaps = True
    _chunk_growth = JOINT_CHUNKS
    # The search for a crossover is slow, so only a worker that must report one runs it.
    _seeks_crossover = False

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

    def _run(self, batch: Batch, names: Collection[str] | None) -> Results:
        worker = copy(self)
        worker.__dict__["_seeks_crossover"] = names is None or bool(
            {"crossover", "short_alpha"} & {*names}
        )
        return HurstEstimator._run(worker, batch, names)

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
            results.insert(group.positions, describe(self, group, self._seeks_crossover))
        return results

    def _blank(self, n_rows: int) -> Results:
        results = super()._blank(n_rows)
        if self.fgn is None and self.fbm is None:
            return results
        return Results(n_rows, results.blanks | {"handed_over": None})

    def _fit(self, worker: Any, batch: Batch, y: Any) -> Results:
        results = run(worker, batch).warn(batch, type(self).__name__)
        self.estimators_, calibrated = fit_copies(self, worker, results, batch)
        results.values.pop("handed_over", None)
        results.values["flags"] = unpack(results["flags"])
        self._store(results, batch)
        if self.estimators_ and np.isfinite(calibrated).any():
            self.series_["hurst_calibrated"] = calibrated.reshape(batch.shape)
        return results

    def _summary_parts(self, level: float) -> dict[str, Any]:
        # An estimator that was pickled by the first release has a standard error but no
        # interval.
        if not hasattr(self, "alpha_interval_"):
            return super()._summary_parts(level)
        centre, parts = self.alpha_, {}
        if (calibrated := getattr(self, "series_", {}).get("hurst_calibrated")) is not None:
            centre = centre + np.nan_to_num(calibrated - self.hurst_)
            parts = {"hurst_calibrated": calibrated}
        flags = self.flags_.ravel() if np.ndim(self.hurst_) else [self.flags_]
        limits = at_level(centre, self.alpha_interval_, level)
        return {"alpha_limits": limits, "scales": self.scale_range_, "flags": flags} | parts
