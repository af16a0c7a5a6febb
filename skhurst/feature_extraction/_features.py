"""Several methods' results side by side, as named columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._auto.classifier import SignalClassifier
from .._base.declaration import (
    PerSeries,
    declare,
    parameter,
    result,
    warn_if_set,
)
from .._base.doubts import note_dominant_points, note_far_outside, note_wrong_signal
from .._base.estimator import HurstMethod
from .._base.nesting import ending_in, prepare, prepare_inner, split, unchain
from .._base.results import Results
from .._base.rows import Rows
from .._base.scaling import MOST_SIZES
from .._base.to_table import SeriesToTable
from .._by_name import METHODS, method_name
from .._estimators import DFA
from .._input.parameters import Rule, either, integer, sequence, signal_rule
from ..exceptions import DoubtfulEstimateWarning, SignalTypeWarning


def _named_workers(methods: Any) -> dict[str, Any]:
    def worker(method: Any) -> Any:
        return prepare(METHODS[method]() if isinstance(method, str) else method)

    def name(method: Any) -> str:
        return (
            method if isinstance(method, str) else method_name(type(unchain(worker(method))[1]))
        )

    named = methods if isinstance(methods, Mapping) else {name(m): m for m in methods}
    if len(named) < len(methods):
        raise ValueError("methods holds one method twice. Pass a dict to name each.")
    return {key: prepare_inner(worker(method)) for key, method in named.items()}


_METHOD = either(
    *(name for name in METHODS if name != "auto"),
    ending_in(HurstMethod, "a method such as DFA(order=2)"),
)
_NAMED = Rule(
    "a dict of them",
    lambda v: (
        isinstance(v, Mapping) and sequence(_METHOD, min_size=0).accepts(list(v.values()))
    ),
    _named_workers,
)
_SIZES = sequence(integer(3), 2, 2)
_RANGE = Rule(
    f"a pair (smallest, largest) of rising integers >= 3, under {MOST_SIZES:,} apart",
    lambda value: _SIZES.accepts(value) and 0 < value[1] - value[0] < MOST_SIZES,
)
_FEATURES = ("hurst", "sigma", "alpha", "r2", "stderr")
_KINDS = ("fgn", "fbm")
_USE_SCALING_FEATURES = "use ScalingFeatures, which takes any series"


def _note_model_misfit(part: Results) -> None:
    """Replace a warning of the wrong kind of signal by one that the model does not fit.

    The kind was chosen automatically for each row, so advice to change it would not help.
    """
    misfit = part.noted(SignalTypeWarning)
    part.notes = {n: rows for n, rows in part.notes.items() if n.category != SignalTypeWarning}
    part.note(
        misfit,
        DoubtfulEstimateWarning,
        "one power law does not fit, so the columns describe the series but hold no H; "
        + _USE_SCALING_FEATURES,
    )


# These phrases replace the usual advice in messages. A batch may mix noises and paths, and each
# column has a fixed method, so no other method is suggested.
_PHRASES = {
    "or_both_kinds": ' ("auto" for a mix)',
    "or_likelihood": "",
    "or_methods_for_gaps": "",
    "check_data": f"check the data, or {_USE_SCALING_FEATURES}",
}


@declare
class HurstFeatures(SeriesToTable):
    """Turn each series into named long-memory features.

    The methods share one pass over the data, its running sum and its periodogram. They
    assume one power law; :class:`ScalingFeatures` does not, and classifies real series better.

    Parameters
    ----------
    methods : sequence or dict, default=("whittle", "dfa")
        Names as for :func:`~skhurst.estimate_hurst`, or estimators. The keys of a dict
        become the prefixes of the columns.
    features : sequence of str, default=("hurst", "sigma", "alpha", "r2", "stderr")
        What to take from each method that has it. α is H for fGn and H + 1 for fBm.
        The quality of the fit is "r2" for log-log methods and "stderr" for likelihoods.
    signal : {"auto", "fgn", "fbm", "noise", "path"}, default="auto"
        The kind of signal, which overrides the methods' own setting. "auto" classifies each
        series once, for all the methods.
    short_range, long_range : (int, int) or None, default=(4, 16) and (16, 64)
        Window sizes for ``dfa_alpha1`` and ``dfa_alpha2``. These are DFA slopes over every
        size in the range, as in heart-rate analysis, and do not depend on ``signal``. None
        drops the column.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    features_ : ndarray of shape (..., n_features)
        The features of the series given to ``fit``.

    References
    ----------
    Peng, Havlin, Stanley and Goldberger (1995), Chaos 5, 82-87.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.feature_extraction import HurstFeatures
    >>> features = HurstFeatures(methods=["whittle"], features=["alpha"])
    >>> features.fit_transform(make_fgn(5, hurst=0.7, random_state=0)).shape
    (5, 3)
    >>> features.get_feature_names_out().tolist()
    ['whittle_alpha', 'dfa_alpha1', 'dfa_alpha2']
    """

    methods: Any = parameter(("whittle", "dfa"), sequence(_METHOD, min_size=0), _NAMED)
    features: Sequence[str] = parameter(_FEATURES, sequence(either(*_FEATURES)))
    signal: str = parameter("auto", signal_rule())
    short_range: tuple[int, int] | None = parameter((4, 16), _RANGE, None)
    long_range: tuple[int, int] | None = parameter((16, 64), _RANGE, None)

    features_: PerSeries = result(lambda self: [np.nan] * len(self._columns()["features"]))

    def _check(self) -> None:
        if not self._columns()["features"]:
            raise ValueError("methods, features and the two ranges leave no column; add one.")
        for method in self.methods.values():
            if getattr(method, "signal", self.signal) != self.signal:
                warn_if_set(
                    method, "signal", "outside HurstFeatures, whose own signal overrides it"
                )
        if not self.methods:
            for name in ("features", "signal"):
                warn_if_set(self, name, "only for the methods, and there are none")

    def _features_of(self, method: HurstMethod) -> list[str]:
        return [name for name in dict.fromkeys(self.features) if name in method._blank(0)]

    def _ranges(self) -> dict[str, str]:
        ranges = {"dfa_alpha1": "short_range", "dfa_alpha2": "long_range"}
        return {
            column: name for column, name in ranges.items() if getattr(self, name) is not None
        }

    def _columns(self) -> dict[str, list[str]]:
        names = [
            f"{name}_{f}" for name, m in self.methods.items() for f in self._features_of(m)
        ]
        return {"features": names + list(self._ranges())}

    def _slope_over(self, rows: Rows, name: str) -> Results:
        """Run DFA over the window sizes in the parameter ``name``, which any advice cites."""
        smallest, largest = getattr(self, name)
        cure = f"pass a longer series or another {name}, or {name}=None"
        if largest > rows.n:
            cause = f"{name} reaches {largest}, past the length of {rows.n}"
            return DFA()._blank(len(rows)).reject(f"{cause}; {cure}")
        found = DFA(windows=range(smallest, largest + 1))._estimate(rows)
        return found.in_context(widen=cure)

    def _estimate(self, rows: Rows) -> Results:
        results, columns = self._blank(len(rows)), self._columns()["features"]
        everything = np.arange(len(rows))

        def put(name: str, index: np.ndarray, part: Results, values: Mapping[str, Any]) -> None:
            results.insert(index, part.only([]).in_context(f"for {name}, "))
            for column, value in values.items():
                results["features"][index, columns.index(column)] = value

        signals = np.full(len(rows), self.signal)
        if self.signal == "auto" and self.methods:
            signals = (kinds := SignalClassifier()._estimate(rows))["signal"]
            put("the kind of signal", everything, kinds, {})
        for signal in _KINDS:
            if not (index := np.flatnonzero(signals == signal)).size:
                continue
            chosen, doubts = rows.take(index), Results(index.size, {})
            estimated = np.zeros(index.size, dtype=bool)
            for name, method in self.methods.items():
                part = prepare(method, signal)._estimate(chosen)
                note_far_outside(part, rows.n)
                # This check is skipped if a Pipeline step may have changed the kind of signal.
                if self.signal == "auto" and not split(method)[0]:
                    _note_model_misfit(part)
                # Rows that only a Pipeline has estimated are not checked for doubts here,
                # because its estimator has already checked the transformed series.
                if not unchain(method)[0]:
                    estimated |= np.isfinite(part["hurst"])
                put(
                    name,
                    index,
                    part,
                    {f"{name}_{f}": part[f] for f in self._features_of(method)},
                )
            if self.signal != "auto":
                note_wrong_signal(chosen, signal, doubts, estimated)
            note_dominant_points(chosen, signal, doubts, estimated)
            results.insert(index, doubts)
        for column, name in self._ranges().items():
            part = self._slope_over(rows, name)
            if not self.methods:
                note_dominant_points(rows, "fgn", results, np.isfinite(part["hurst"]))
            put(column, everything, part, {column: part["hurst"]})
        return results.in_context(**_PHRASES)
