"""The front door: one fit for the kind, the spectrum and whatever distorts them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.estimator import ESTIMATOR, HurstEstimator
from .._base.parameters import parameter
from .._base.results import Results
from .._base.rows import Rows
from .._numerics.bins import bins_for
from .._numerics.covariance import long_memory_sigma
from .._numerics.joint.fit import PARTS
from .._numerics.joint.reading import LONG_SCALES, Z
from .._numerics.joint.rivals import AR, MA, NAMES
from ..exceptions import DoubtfulEstimateWarning
from ._classifier import CLASSIFIER, SignalClassifier
from ._gaps import cleaned_with_draws
from ._joint import REMOVE, SIGNALS, Group, fit_rows
from ._verdict import DOUBTS, flags_of, pack, unpack

_MODELS = np.append(NAMES, "long_scales")
_UNSEEN_BEND = (
    "the scaling has a bend, which the estimator that you gave does not allow for; leave "
    "fgn= and fbm= unset, or give it only the long scales"
)


@dataclass(repr=False, eq=False)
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
    classifier : SignalClassifier, default=None
        What names the kind if ``signal`` is "auto". None means ``SignalClassifier()``,
        which is this same fit.
    fgn, fbm : estimator, default=None
        An estimator for each kind, which gets the cleaned series; its ``signal`` is set on
        a copy. None keeps the fit's own estimate. One that takes no gaps gets them filled,
        as by :class:`~skhurst.preprocessing.FillGaps`.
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
        The shortest and longest periods that H rests on, in points.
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
    classifier: SignalClassifier | None = parameter(None, CLASSIFIER)
    fgn: HurstEstimator | None = parameter(None, ESTIMATOR)
    fbm: HurstEstimator | None = parameter(None, ESTIMATOR)

    _chunk_growth = SignalClassifier._chunk_growth

    def _blanks(self) -> dict[str, Any]:
        return super()._blanks() | {
            "signal": "undefined",
            "alpha": np.nan,
            "alpha_interval": np.full(2, np.nan),
            "stderr": np.nan,
            "flags": 0,
            "doubtful": False,
            "scale_range": np.full(2, np.nan),
            "model": "undefined",
            "ar": np.full(1, np.nan),
            "ma": np.full(1, np.nan),
            "noise_sigma": np.nan,
        }

    def _columns(self) -> dict[str, list[str]]:
        return super()._columns() | {"alpha": ["alpha"]}

    def _takes_gaps(self) -> bool:
        return True

    def _for_signal(self, signal: str) -> HurstEstimator:
        worker = self._prepare()
        worker.signal = signal
        return worker

    def _prepare(self) -> "AutoHurst":
        worker = copy(super()._prepare())
        worker.classifier = (self.classifier or SignalClassifier())._prepare()
        worker.fgn = self.fgn and self.fgn._for_signal("fgn")
        worker.fbm = self.fbm and self.fbm._for_signal("fbm")
        return worker

    def _estimate_rows(self, rows: Rows) -> Results:
        assert self.classifier is not None  # _prepare has filled in the default
        results = self._results(rows)
        if self.signal == "auto":
            groups = self.classifier._fit_kinds(rows, results, self.remove)
        else:
            groups = fit_rows(rows, results, self.signal, self.remove)
        for group in groups:
            results.insert(group.positions, self._describe(group))
        return results

    def _describe(self, group: Group) -> Results:
        """Return the results of one joint fit, with its doubts."""
        results, interval = self._results(group.rows), group.fit.reading.interval()
        flags = flags_of(group, interval, told_kind=self.signal != "auto")
        doubts = {DOUBTS[name]: flags[name] for name in DOUBTS}
        self._fill_in(results, group, interval)
        for order, estimator in enumerate([self.fgn, self.fbm]):
            chosen = group.fit.reading.order == order
            if estimator and chosen.any():
                self._hand_over(results, group, np.flatnonzero(chosen), estimator)
                doubts[_UNSEEN_BEND] = doubts.get(_UNSEEN_BEND, False) | chosen & flags["bend"]
        estimated = np.isfinite(results["hurst"]) & ~group.fit.exact
        for text, doubted in doubts.items():
            results.note(doubted & estimated, DoubtfulEstimateWarning, text)
            results["doubtful"][doubted & estimated] = True
        return results.update(signal=SIGNALS[group.order], flags=pack(flags))

    def _fill_in(self, results: Results, group: Group, interval: np.ndarray) -> None:
        fit, reading = group.fit, group.fit.reading
        bins, whole = bins_for(fit.cleaned.shape[1]), reading.rival != LONG_SCALES
        shares = bins.counts * bins.gain ** reading.order[:, None]
        white_share = (
            reading.white * shares.sum(axis=1) / np.sum(shares * reading.spectrum, axis=1)
        )
        squares, told = fit.squares * (1 - white_share), self.signal != "auto"
        # A series that is said to be of one kind cannot have the α of the other.
        limits = (reading.order[:, None], reading.order[:, None] + 1) if told else (0, 2)
        results.update(
            hurst=reading.hurst,
            sigma=fit.unit * long_memory_sigma(squares, bins.n - reading.order, reading.hurst),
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
        self, results: Results, group: Group, index: np.ndarray, estimator: HurstEstimator
    ) -> None:
        """Replace the results of some rows with those of the user's estimator."""
        order, missing = group.order[index], group.rows.missing
        if missing is not None and estimator._takes_gaps():
            rows = Rows.standardise(group.fit.cleaned[index], missing[index])
        else:
            rows = Rows.standardise(cleaned_with_draws(group)[index])
        found, part = estimator._estimate_rows(rows), self._results(rows)
        part.update(model=getattr(estimator, "model", "fgn"))
        for name in ("ar", "ma"):  # we keep one coefficient of each, whatever their orders
            if name in found.values:
                found.values[name] = np.pad(found[name], [(0, 0), (0, 1)])[:, :1]
        part.insert(np.arange(index.size), found)
        margins = part["hurst"][:, None] + Z * part["stderr"][:, None] * [-1, 1]
        interval = found.values.get("interval", margins) + order[:, None]
        part.update(alpha=part["hurst"] + order, alpha_interval=interval)
        part["model"][np.isnan(part["hurst"])] = "undefined"
        results.insert(index, part)

    def _store(self, results: Results, shape: tuple[int, ...]) -> None:
        results.values["flags"] = unpack(results["flags"])
        super()._store(results, shape)
