"""Fit copies of the estimators that ``AutoHurst`` was given as ``fgn`` and ``fbm``.

Only ``fit`` does this. ``predict`` and ``transform`` do not need the copies, so they avoid the
cost of the simulations.
"""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._base.declaration import as_worker
from .._base.nesting import prepare, split, through, unchain
from .._base.results import Results
from .._base.rows import screen
from .._base.summary.table import sampling_rate, series_names, summarise
from .._input.batch import Batch
from .._input.labels import axis_labels
from .._numerics.intervals import stderr_of
from .hand_over import settings_for, worker_for


def _last_step(estimator: Any) -> Any:
    return _last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _set_signal(estimator: Any, signal: str) -> None:
    """Set ``signal`` on an estimator, or on the estimator that it wraps.

    Nothing is set if an earlier step of a Pipeline may change the kind of signal.
    """
    if split(prepare(estimator))[0]:
        return
    if hasattr(last := _last_step(estimator), "signal"):
        last.set_params(signal=signal)
    elif getattr(last, "estimator", None) is not None:
        _set_signal(last.estimator, signal)
    elif hasattr(last, "estimator"):
        last.set_params(estimator__signal=signal)


def _after_steps(worker: Any, series: np.ndarray) -> np.ndarray:
    """Return a series after it has passed through all but the last step of a worker."""
    ignored = Results(1, {})
    for _, rows in screen(series[None], ignored):
        for _, seen in through(unchain(worker)[0], rows, ignored):
            return seen.with_gaps[0]
    return series[:0]


def _fitted_copy(given: Any, auto: Any, signal: str, series: list[np.ndarray]) -> Any:
    copy, worker = clone(given), worker_for(auto, signal)
    _set_signal(copy, signal)
    last = _last_step(copy)
    last.set_params(**settings_for(auto, last))
    if isinstance(copy, Pipeline):
        series = [_after_steps(worker, x) for x in series]
    # AutoHurst has already issued these warnings, with the labels of the input.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        last._fit(as_worker(last), Batch(series, (len(series),)), None)
    return copy


def _store_scales_and_intervals(
    auto: Any, last: Any, worker: Any, results: Results, rows: np.ndarray
) -> Any:
    """Store a fitted copy's scales and intervals in these rows, and return its calibrated H."""
    table = summarise(last, 0.95, simulated_by=worker)
    observed, span = results["n_points"][rows].T
    # A step such as Aggregate merges several points into one, so the scales are converted back
    # to points of the input.
    points = np.round(span / last.series_["span"]) * sampling_rate(last)
    scales = np.column_stack([table["shortest"], table["longest"]]) * points[:, None]
    results["scale_range"][rows] = scales / (auto.sampling_rate or 1)
    margins = (
        np.column_stack([table["alpha_low"], table["alpha_high"]]) - table["alpha"][:, None]
    )
    if not last._takes_gaps:  # the points that were filled in carry no information
        margins *= np.sqrt(span / observed)[:, None]
    results["alpha_interval"][rows] = results["alpha"][rows, None] + margins
    if "stderr" not in worker._blank(0):
        results["stderr"][rows] = stderr_of(results["alpha"], results["alpha_interval"])[rows]
    return table.get("hurst_calibrated", np.nan)


def fit_copies(
    given: Any, auto: Any, results: Results, batch: Batch
) -> tuple[dict[str, Any], np.ndarray]:
    """Fit a copy of each estimator of ``given`` to the series of its kind, if there are any.

    Their intervals and scales go into ``results``. Return the copies, and the H on which
    each simulated interval is centred.
    """
    copies, calibrated = {}, np.full(results.n_rows, np.nan)
    for signal in ("fgn", "fbm"):
        if getattr(auto, signal) is None:
            continue
        of_kind = (results["signal"] == "fgn") == (signal == "fgn")
        if (rows := np.flatnonzero(of_kind & np.isfinite(results["hurst"]))).size:
            series = list(results["handed_over"][rows])
            copies[signal] = _fitted_copy(getattr(given, signal), auto, signal, series)
            last = _last_step(copies[signal])
            last.series_["labels"] = [series_names(axis_labels(batch), batch.shape)[rows]]
            calibrated[rows] = _store_scales_and_intervals(
                auto, last, worker_for(auto, signal), results, rows
            )
    return copies, calibrated
