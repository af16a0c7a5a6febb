"""``summary()``: a row for each fitted series, with an interval."""

from itertools import product
from math import prod
from typing import Any

import numpy as np

from .._input.batch import Batch
from .._input.labels import axis_labels
from ..exceptions import DoubtfulEstimateWarning, SignalTypeWarning
from .declaration import settled
from .printed_table import PrintedTable
from .results import Results
from .simulated import simulated_limits

_WELL_OUTSIDE = 0.1
_DOUBTS = {"doubtful": DoubtfulEstimateWarning, "wrong_kind": SignalTypeWarning}
_MEANINGS = {
    "calibrated": (
        "the interval is simulated from fGn or fBm, and is centred on hurst_calibrated, which "
        "is H less the method's bias at this length"
    ),
    "no_interval": "the method is insensitive to H at this length, or the length is unknown",
    "wrong_kind": "the series may not be the kind that signal= names",
    "doubtful": "fit warned about this series, and named the cause",
    "undefined": "there is no estimate; fit warned, and named the cause",
}
_STORED_EARLIER = (
    "An earlier release stored this estimator without the series' lengths and doubts. Each is "
    "taken to fill the width of X, where that is known. Fit again for a full table."
)


def describe_series(results: Results, batch: Batch, lengths: Any) -> dict[str, Any]:
    """Return what a summary needs beyond the fitted values, in a form that can be stored."""
    labels, axis = axis_labels(batch), results.pooled_axis
    if axis is not None:
        del labels[axis]
    described = {"labels": labels, "n": np.asarray(lengths)}
    for name, category in _DOUBTS.items():
        marked = results.noted(category, len(batch)).reshape(batch.shape)
        described[name] = marked if axis is None else marked.any(axis=axis)
    return described


def _described_by_earlier_release(fitted: Any, shape: tuple[int, ...]) -> dict[str, Any]:
    is_ragged = getattr(getattr(fitted, "scales_", None), "dtype", None) == np.dtype(object)
    down_the_rows = len(shape) == 1 and fitted.time_axis not in (None, -1, 1, "columns")
    names = getattr(fitted, "feature_names_in_", np.empty(0))
    labels = [names] if down_the_rows and names.shape == shape else [None] * len(shape)
    n = 0 if is_ragged or down_the_rows else fitted.n_features_in_
    return {"labels": labels, "n": np.full(shape, n)} | dict.fromkeys(_DOUBTS, False)


def series_names(labels: list[np.ndarray | None], shape: tuple[int, ...]) -> np.ndarray:
    """Return a name for each series: its label or position, joined if there are several."""
    axes = [
        np.arange(size) if own is None else own
        for own, size in zip(labels or [None], shape or (1,), strict=True)
    ]
    if len(axes) == 1:
        return axes[0].copy()
    return np.array([", ".join(map(str, place)) for place in product(*axes)], dtype=object)


def scale_spans(worker: Any, lengths: np.ndarray) -> np.ndarray:
    """Return the shortest and longest scales that a worker reads at each length, in points."""
    distinct, which = np.unique(lengths, return_inverse=True)
    spans = [worker._scale_span(n) if n else (np.nan, np.nan) for n in distinct.tolist()]
    return np.array(spans, dtype=float).reshape(-1, 2)[which]


def _sampling_rate(worker: Any) -> float:
    inner = getattr(worker, "estimator", None)
    return _sampling_rate(inner) if inner else getattr(worker, "sampling_rate", None) or 1


def _flag_texts(marks: dict[str, np.ndarray], own: Any) -> np.ndarray:
    texts = np.array([", ".join(flags) for flags in own], dtype=object)
    for name, marked in marks.items():
        texts[marked] = [f"{text}, {name}" if text else name for text in texts[marked]]
    return texts


def summarise(fitted: Any, level: float) -> PrintedTable:
    """Return the table of a fitted estimator, from its own ``_summary_parts`` and defaults."""
    worker, shape, state = settled(fitted), np.shape(fitted.hurst_), vars(fitted)
    count = prod(shape)

    def flat(values: Any, *trailing: int) -> np.ndarray:
        return np.broadcast_to(values, shape + trailing).reshape(count, *trailing).copy()

    series = state.get("series_") or _described_by_earlier_release(fitted, shape)
    hurst, lengths = flat(fitted.hurst_), flat(series["n"])
    known, own = np.isfinite(hurst), worker._summary_parts(level)
    # The first release stored neither the kind nor α.
    told = getattr(getattr(worker, "estimator", worker), "signal", "fgn")
    signal = np.where(known, flat(state.get("signal_", told)), "undefined")
    order = (signal == "fbm") + 2 * (signal == "integrated_fbm")
    alpha = flat(state["alpha_"]) if "alpha_" in state else hurst + order

    limits = flat(own.pop("alpha_limits", np.nan), 2)
    calibrated = flat(own.pop("hurst_calibrated", np.nan))
    simulated = lengths < own.pop("holds_from", 0)
    # No fGn or fBm has an α outside 0 to 2, so an interval that lies well out there stays.
    within = (limits[:, 0] < 2 + _WELL_OUTSIDE) & (limits[:, 1] > -_WELL_OUTSIDE)
    simulated &= np.isnan(limits[:, 0]) | (within & (lengths > 0))
    calibrated[simulated], *ends = simulated_limits(
        worker, hurst[simulated], signal[simulated], lengths[simulated], level
    )
    limits[simulated] = np.column_stack(ends) + order[simulated, None]
    limits[~known] = np.nan
    # The limits of H stop at 0 and 1, unless the method itself can pass them.
    stops = (np.isnan(calibrated) & (np.abs(hurst - 0.5) < 0.5))[:, None]
    hurst_limits = limits - order[:, None]
    hurst_limits = np.where(stops, hurst_limits.clip(0, 1), hurst_limits)
    if "scales" in own:
        scales = flat(own.pop("scales"), 2)
    else:
        scales = scale_spans(worker, lengths * known) / _sampling_rate(worker)

    own_flags = own.pop("flags", None)
    own = {name: np.ravel(values) for name, values in own.items()}
    if np.isfinite(calibrated).any():
        own = {"hurst_calibrated": calibrated} | own
    wrong_kind = flat(series["wrong_kind"]) & known
    marks = {
        "calibrated": np.isfinite(calibrated),
        "no_interval": known & np.isnan(limits[:, 0]),
        "wrong_kind": wrong_kind,
        "doubtful": flat(series["doubtful"]) & known & ~wrong_kind,
        "undefined": ~known,
    }
    columns = {
        "series": series_names(series["labels"], shape),
        "n": lengths if "series_" in state or lengths.all() else lengths * np.nan,
        "signal": signal,
        "hurst": hurst,
        "hurst_low": hurst_limits[:, 0],
        "hurst_high": hurst_limits[:, 1],
        "sigma": flat(fitted.sigma_),
        "alpha": alpha,
        "alpha_low": limits[:, 0],
        "alpha_high": limits[:, 1],
        "shortest": scales[:, 0],
        "longest": scales[:, 1],
        "flags": _flag_texts(marks, [()] * count if own_flags is None else own_flags),
    }
    notes = [f"{type(fitted).__name__}, with {100 * level:g}% intervals."]
    notes += [f"{name}: {_MEANINGS[name]}." for name, marked in marks.items() if marked.any()]
    return PrintedTable(columns | own, notes + [_STORED_EARLIER] * ("series_" not in state))
