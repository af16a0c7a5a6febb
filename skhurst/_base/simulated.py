"""Simulate the fitted model of each series, for an estimator that has no interval."""

from typing import Any

import numpy as np

from .._input.batch import group_by
from .._monte_carlo.calibration import Calibration
from .._monte_carlo.processes import Process, fitted_process
from ..exceptions import DoubtfulEstimateWarning
from .execution import warn_if_long
from .results import Results
from .rows import Rows

# So many series are simulated for each H. Long ones are fewer, to stay within so many points.
_MOST_SERIES, _FEWEST_SERIES, _POINTS = 1000, 40, 2**21
_SLOW_LENGTH = 500_000


def processes_of(rows: Rows, results: Results) -> dict[int, Process]:
    """Return the fitted model of each row with an estimate; doubt those that we cannot draw."""
    estimated = np.flatnonzero(np.isfinite(results["hurst"])).tolist()
    processes = {row: fitted_process(results.values, rows.missing, row) for row in estimated}
    results.note(
        [row for row, process in processes.items() if not process.whole],
        DoubtfulEstimateWarning,
        "the fitted model cannot be simulated, so the interval may be too narrow; "
        "quote AutoHurst's alpha_interval_, or Whittle's stderr_",
    )
    return processes


def simulated_limits(
    worker: Any, hurst: np.ndarray, signal: np.ndarray, lengths: np.ndarray, level: float
) -> np.ndarray:
    """Return the corrected H and its limits, as (3, rows), if the rows are fGn or fBm."""
    found = np.full((3, hurst.size), np.nan)
    known = np.flatnonzero(np.isfinite(hurst) & (lengths > 0))
    warn_if_long(
        "Simulating the interval",
        lengths[known] > _SLOW_LENGTH,
        f"a series of over {_SLOW_LENGTH:,} points",
        "Whittle and AutoHurst have intervals that need no simulation",
    )
    for n, group in group_by(lengths[known]):
        count, rows = min(max(_POINTS // n, _FEWEST_SERIES), _MOST_SERIES), known[group]
        calibration = Calibration(
            worker._to_simulate(n), level, count, 0, worker.verbose, count < _MOST_SERIES
        )
        processes = {k: Process(str(kind)) for k, kind in enumerate(signal[rows])}
        found[:, rows] = calibration(hurst[rows], processes, n)
    return found
