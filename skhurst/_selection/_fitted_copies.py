"""What ``AutoHurst.fit`` adds for the estimators that it got as ``fgn`` and ``fbm``.

``predict`` and ``transform`` need none of it, so they are spared the simulations.
"""

import warnings
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from .._base.declaration import settled
from .._base.nesting import prepare, split, through, unchain
from .._base.results import Results
from .._base.rows import screen
from .._base.simulated import simulated_limits
from .._base.summary import scale_spans
from .._input.batch import Batch
from .._numerics.spectral.mixture import Z
from ._hand_over import settings_for, worker_for


def _last_step(estimator: Any) -> Any:
    return _last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _tell_kind(estimator: Any, signal: str) -> None:
    """Set ``signal`` where an estimator keeps it, unless a step in front changes the kind."""
    if split(prepare(estimator))[0]:
        return
    if hasattr(last := _last_step(estimator), "signal"):
        last.set_params(signal=signal)
    elif getattr(last, "estimator", None) is not None:
        _tell_kind(last.estimator, signal)
    elif hasattr(last, "estimator"):
        last.set_params(estimator__signal=signal)


def _after_steps(worker: Any, series: np.ndarray) -> np.ndarray:
    """Return a series as the last step of a worker gets it."""
    unheard = Results(1, {})
    for _, rows in screen(series[None], unheard):
        for _, seen in through(unchain(worker)[0], rows, unheard):
            return seen.with_gaps[0]
    return series[:0]


def _fitted_copy(given: Any, auto: Any, signal: str, series: list[np.ndarray]) -> Any:
    copy, worker = clone(given), worker_for(auto, signal)
    _tell_kind(copy, signal)
    last = _last_step(copy)
    last.set_params(**settings_for(auto, last))
    if isinstance(copy, Pipeline):
        series = [_after_steps(worker, x) for x in series]
    with warnings.catch_warnings():  # AutoHurst has given them, under the input's own labels
        warnings.simplefilter("ignore")
        last._fit(settled(last), Batch(series, (len(series),)), None)
    return copy


def add_intervals(auto: Any, results: Results) -> np.ndarray:
    """Fill in the scales, and simulate the missing intervals. Return the H at their centres."""
    calibrated = np.full(results.n_rows, np.nan)
    for signal, rows in _rows_by_kind(auto, results).items():
        worker, lengths = worker_for(auto, signal), results["n_points"][rows]
        rate = auto.sampling_rate or 1
        results["scale_range"][rows] = scale_spans(worker, lengths) / rate
        if {"stderr", "interval"} & worker._blank(0).values.keys():
            continue
        hurst, alpha = results["hurst"][rows], results["alpha"][rows]
        told = getattr(unchain(worker)[1], "signal", signal)
        calibrated[rows], *ends = simulated_limits(
            worker, hurst, np.full(rows.size, told), lengths, 0.95
        )
        arms = np.column_stack(ends) - hurst[:, None]
        results["alpha_interval"][rows] = alpha[:, None] + arms
        results["stderr"][rows] = np.abs(arms).max(axis=1) / Z
    return calibrated


def _rows_by_kind(auto: Any, results: Results) -> dict[str, np.ndarray]:
    """Return the rows that each given estimator has an estimate for, if there are any."""
    estimated, is_noise = np.isfinite(results["hurst"]), results["signal"] == "fgn"
    return {
        signal: np.flatnonzero(estimated & of_kind)
        for signal, of_kind in (("fgn", is_noise), ("fbm", ~is_noise))
        if getattr(auto, signal) is not None and (estimated & of_kind).any()
    }


def fitted_copies(given: Any, auto: Any, results: Results) -> dict[str, Any]:
    """Return a copy of each estimator of ``given``, fitted to the series of its kind."""
    return {
        signal: _fitted_copy(
            getattr(given, signal), auto, signal, list(results["handed_over"][rows])
        )
        for signal, rows in _rows_by_kind(auto, results).items()
    }
