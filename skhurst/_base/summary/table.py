"""``summary()``: a row for each fitted series, with an interval."""

from itertools import product
from math import prod
from typing import Any

import numpy as np

from ..._input.batch import Batch
from ..._input.labels import axis_labels
from ...exceptions import DoubtfulEstimateWarning, SignalTypeWarning
from ..declaration import as_worker
from ..results import Results
from ..simulation.limits import simulated_limits
from .printed_table import PrintedTable, as_text

# An interval of α that is this far outside (0, 2) is never replaced by a simulated one.
_OUTSIDE_MARGIN = 0.1
_DOUBTS = {"doubtful": DoubtfulEstimateWarning, "wrong_kind": SignalTypeWarning}
_MEANINGS = {
    "calibrated": (
        "the interval is simulated, and is centred on hurst_calibrated, which "
        "is H less the method's bias at this length"
    ),
    "widened": (
        "the interval from stderr_ is widened to include one simulated from fGn or fBm, on "
        "which the method has a bias"
    ),
    "no_interval": "the method is insensitive to H at this length, or the length is unknown",
    "wrong_kind": "the series may not be the kind that signal= names",
    "doubtful": "fit warned about this series, and named the cause",
    "undefined": "there is no estimate; fit warned, and named the cause",
}
_STORED_EARLIER = (
    "An earlier release stored this estimator without the series' lengths. Each is taken to "
    "fill the width of X, so a shorter one gets too narrow an interval. Fit again to fix that."
)


def describe_series(results: Results, batch: Batch, lengths: Any) -> dict[str, Any]:
    """Return what a summary needs beyond the fitted values, in a form that can be stored."""
    labels, axis = axis_labels(batch), results.pooled_axis
    if axis is not None:
        del labels[axis]
    described = {"labels": labels, "n": lengths[..., 0], "span": lengths[..., 1]}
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
    doubts = {"doubtful": getattr(fitted, "doubtful_", False), "wrong_kind": False}
    return {"labels": labels, "n": n, "span": n} | doubts


def series_names(labels: list[np.ndarray | None], shape: tuple[int, ...]) -> np.ndarray:
    """Return a name for each series: its label or position, joined if there are several."""
    axes = [
        np.arange(size) if own is None else own
        for own, size in zip(labels or [None], shape or (1,), strict=True)
    ]
    if len(axes) == 1:
        return axes[0].copy()
    texts = ([as_text(label) for label in along] for along in axes)
    return np.array([", ".join(place) for place in product(*texts)], dtype=object)


def _scale_spans(worker: Any, lengths: np.ndarray) -> np.ndarray:
    """Return the shortest and longest scales that a worker uses at each length, in points."""
    distinct, which = np.unique(lengths, return_inverse=True)
    spans = [worker._scale_span(n) if n else (np.nan, np.nan) for n in distinct.tolist()]
    return np.array(spans, dtype=float).reshape(-1, 2)[which]


def sampling_rate(worker: Any) -> float:
    inner = getattr(worker, "estimator", None)
    return sampling_rate(inner) if inner else getattr(worker, "sampling_rate", None) or 1


def _flag_texts(marks: dict[str, np.ndarray], own: Any) -> np.ndarray:
    texts = np.array([", ".join(flags) for flags in own], dtype=object)
    for name, marked in marks.items():
        texts[marked] = [f"{text}, {name}" if text else name for text in texts[marked]]
    return texts


def _limits(
    worker: Any, found: dict[str, np.ndarray], own: dict[str, Any], level: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the limits of α, the calibrated H, and a mask of the widened intervals."""
    limits, lengths = found["alpha_limits"], found["n"]
    has_own = np.isfinite(limits[:, 0])
    # A method's own interval is kept if the series has gaps, if its model is neither plain fGn
    # nor plain FARIMA, or if the interval is well outside the α of any fGn or fBm.
    replaceable = (lengths == found["span"]) & np.isin(found["model"], ["fgn", "farima", ""])
    replaceable &= (limits[:, 0] < 2 + _OUTSIDE_MARGIN) & (limits[:, 1] > -_OUTSIDE_MARGIN)
    rows = (lengths < own.pop("holds_from", 0)) & (replaceable | ~has_own)
    families = np.where(found["model"] == "farima", "farima", "fgn")
    centres, *ends = simulated_limits(
        worker, found["hurst"], found["signal"], families, lengths * rows, level
    )
    simulated = np.column_stack(ends) + found["order"][:, None]
    # A method that fits no model may be used on series other than fGn and fBm. Its own interval
    # is therefore widened to include the simulated one, and not replaced.
    widened = np.isfinite(centres) & has_own & (found["model"] == "")
    both = np.column_stack([np.fmin(limits, simulated)[:, 0], np.fmax(limits, simulated)[:, 1]])
    replaced = np.isfinite(centres) & ~widened
    limits = np.select([widened[:, None], replaced[:, None]], [both, simulated], limits)
    limits[np.isnan(found["hurst"])] = np.nan
    return limits, np.where(replaced, centres, found["hurst_calibrated"]), widened


def _stored(fitted: Any, worker: Any, own: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return the fitted values and the class's ``own`` entries, with one row per series."""
    shape, state = np.shape(fitted.hurst_), vars(fitted)

    def flat(values: Any, *trailing: int) -> np.ndarray:
        return np.broadcast_to(values, shape + trailing).reshape(prod(shape), *trailing).copy()

    series = state.get("series_") or _described_by_earlier_release(fitted, shape)
    found = {name: flat(series[name]) for name in ("n", "span", *_DOUBTS)}
    hurst = flat(fitted.hurst_)
    # An estimator that the first release saved has neither ``signal_`` nor ``alpha_``.
    assumed = getattr(getattr(worker, "estimator", worker), "signal", "fgn")
    signal = np.where(np.isnan(hurst), "undefined", flat(state.get("signal_", assumed)))
    order = (signal == "fbm") + 2 * (signal == "integrated_fbm")
    if "scales" in own:
        scales = flat(own.pop("scales"), 2)
    else:
        scales = _scale_spans(worker, found["span"] * np.isfinite(hurst)) / sampling_rate(
            worker
        )
    return found | {
        "series": series_names(series["labels"], shape),
        "hurst": hurst,
        "sigma": flat(fitted.sigma_),
        "signal": signal,
        "order": order,
        "alpha": flat(state["alpha_"]) if "alpha_" in state else hurst + order,
        "model": flat(state.get("model_", "")),
        "scales": scales,
        "alpha_limits": flat(own.pop("alpha_limits", np.nan), 2),
        "hurst_calibrated": flat(own.pop("hurst_calibrated", np.nan)),
    }


def summarise(fitted: Any, level: float, simulated_by: Any = None) -> PrintedTable:
    """Return the table of a fitted estimator, from its own ``_summary_parts`` and defaults.

    Simulated series are analysed by the worker ``simulated_by``, or else by the estimator.
    """
    worker = as_worker(fitted)
    own = worker._summary_parts(level)
    found = _stored(fitted, worker, own)
    limits, calibrated, widened = _limits(simulated_by or worker, found, own, level)
    hurst, lengths, known = found["hurst"], found["n"], np.isfinite(found["hurst"])
    # The limits of H stop at 0 and 1, unless the estimate itself lies beyond.
    hurst_limits = limits - found["order"][:, None]
    inside = np.abs(hurst - 0.5) < 0.5
    hurst_limits[inside] = hurst_limits[inside].clip(0, 1)
    marks = {
        "calibrated": np.isfinite(calibrated),
        "widened": widened,
        "no_interval": known & np.isnan(limits[:, 0]),
        "wrong_kind": known & found["wrong_kind"],
        "doubtful": known & found["doubtful"] & ~found["wrong_kind"],
        "undefined": ~known,
    }
    is_current = hasattr(fitted, "series_")
    columns = {
        "series": found["series"],
        "n": lengths if is_current or lengths.all() else lengths * np.nan,
        "signal": found["signal"],
        "hurst": hurst,
        "hurst_low": hurst_limits[:, 0],
        "hurst_high": hurst_limits[:, 1],
        "sigma": found["sigma"],
        "alpha": found["alpha"],
        "alpha_low": limits[:, 0],
        "alpha_high": limits[:, 1],
        "shortest": found["scales"][:, 0],
        "longest": found["scales"][:, 1],
        "flags": _flag_texts(marks, own.pop("flags", [()] * hurst.size)),
    }
    if marks["calibrated"].any():
        columns["hurst_calibrated"] = calibrated
    notes = [
        f"{type(fitted).__name__}, with {100 * level:g}% intervals.",
        *own.pop("notes", ()),
    ]
    notes += [f"{name}: {_MEANINGS[name]}." for name, marked in marks.items() if marked.any()]
    columns |= {name: np.ravel(values).copy() for name, values in own.items()}
    return PrintedTable(columns, notes if is_current else [*notes, _STORED_EARLIER])
