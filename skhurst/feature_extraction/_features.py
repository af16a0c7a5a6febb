"""Several methods' results side by side, as named columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.estimator import HurstMethod
from .._base.parameters import Rule, either, instance, integer, parameter, sequence
from .._base.results import Results
from .._base.rows import Rows
from .._base.signal_check import note_wrong_signal
from .._base.tables import SeriesTransformer
from .._estimators import DFA
from .._selection._by_name import METHODS, method_name
from .._selection._classifier import SignalClassifier

_METHOD = either(
    *(name for name in METHODS if name != "auto"),
    instance(HurstMethod, "a method such as DFA(order=2)"),
)
_NAMED = Rule(
    "a dict of them",
    lambda v: isinstance(v, Mapping) and sequence(_METHOD).accepts(list(v.values())),
)
_SIZES = sequence(integer(3))
_RANGE = Rule(
    "a pair (smallest, largest) of rising integers >= 3",
    lambda value: _SIZES.accepts(value) and len(value) == 2 and value[0] < value[1],
)
_FEATURES = ("hurst", "sigma", "alpha", "r2", "stderr")
_KINDS = ("fgn", "fbm")


@dataclass(repr=False, eq=False)
class HurstFeatures(SeriesTransformer):
    """Turn each series into named long-memory features.

    The methods share one pass over the data, its running sum and its periodogram.

    Parameters
    ----------
    methods : sequence or dict, default=("whittle", "dfa")
        Names as for :func:`~skhurst.estimate_hurst`, or estimators. The keys of a dict
        become the prefixes of the columns.
    features : sequence of str, default=("hurst", "sigma", "alpha", "r2", "stderr")
        What to take from each method that has it. α is H for fGn and H + 1 for fBm.
        The quality of the fit is "r2" for log-log methods and "stderr" for likelihoods.
    signal : {"auto", "fgn", "fbm"}, default="auto"
        The kind of signal, which overrides the methods' own; "auto" classifies each
        series once for all of them.
    short_range, long_range : (int, int) or None, default=(4, 16) and (16, 64)
        Window sizes for ``dfa_alpha1`` and ``dfa_alpha2``: DFA slopes over every size in
        the range, of the series as it is, as in heart-rate work. None drops the column.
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
    signal: str = parameter("auto", *_KINDS)
    short_range: tuple[int, int] | None = parameter((4, 16), _RANGE, None)
    long_range: tuple[int, int] | None = parameter((16, 64), _RANGE, None)

    def _named_methods(self) -> dict[str, Any]:
        named = self.methods
        if not isinstance(named, Mapping):
            named = {m if isinstance(m, str) else method_name(type(m)): m for m in named}
        return {name: METHODS[m]() if isinstance(m, str) else m for name, m in named.items()}

    def _prepare(self) -> "HurstFeatures":
        super()._prepare()
        methods = [method._prepare() for method in self._named_methods().values()]
        if len(methods) < len(self.methods):
            raise ValueError("methods holds one method twice. Pass a dict to name each.")
        if not self._columns()["features"]:
            raise ValueError("methods, features and the two ranges leave no column; add one.")
        return self

    def _features_of(self, method: HurstMethod) -> list[str]:
        return [
            f for f in dict.fromkeys(self.features) if f == "alpha" or f in method._blanks()
        ]

    def _ranges(self) -> dict[str, tuple[int, int]]:
        ranges = {"dfa_alpha1": self.short_range, "dfa_alpha2": self.long_range}
        return {name: limits for name, limits in ranges.items() if limits is not None}

    def _columns(self) -> dict[str, list[str]]:
        names = [
            f"{name}_{f}"
            for name, m in self._named_methods().items()
            for f in self._features_of(m)
        ]
        return {"features": names + list(self._ranges())}

    def _blanks(self) -> dict[str, Any]:
        return {"features": np.full(len(self._columns()["features"]), np.nan)}

    def _estimate_rows(self, rows: Rows) -> Results:
        results, columns = self._results(rows), self._columns()["features"]
        everything = np.arange(len(rows))

        def put(name: str, index: np.ndarray, part: Results, values: Mapping[str, Any]) -> None:
            for note, groups in part.notes.items():
                results.note(
                    index[np.concatenate(groups)], note.category, f"for {name}, {note.text}"
                )
            for column, value in values.items():
                results["features"][index, columns.index(column)] = value

        signals = np.full(len(rows), self.signal)
        if self.signal == "auto" and len(self.methods):
            kinds = SignalClassifier()._estimate_rows(rows)
            put("the kind of signal", everything, kinds, {})
            signals = kinds["signal"]
        for order, signal in enumerate(_KINDS):
            index = np.flatnonzero(signals == signal)
            chosen = rows.take(index)
            for name, method in self._named_methods().items() if index.size else ():
                part = method._for_signal(signal)._estimate_rows(chosen)
                part.values["alpha"] = part["hurst"] + order
                put(
                    name,
                    index,
                    part,
                    {f"{name}_{f}": part[f] for f in self._features_of(method)},
                )
        for name, (smallest, largest) in self._ranges().items():
            part = DFA(windows=range(smallest, largest + 1))._estimate_rows(rows)
            put(name, everything, part, {name: part["hurst"]})
        return results

    def _note_doubts(self, rows: Rows, results: Results) -> None:
        if self.signal != "auto" and len(self.methods):
            note_wrong_signal(rows, self.signal, results, results["features"][:, 0])
