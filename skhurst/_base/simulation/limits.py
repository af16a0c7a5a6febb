"""Simulate the fitted model of each series, for an estimator that has no interval."""

from typing import Any

import numpy as np

from ..._input.batch import group_by
from ...exceptions import DoubtfulEstimateWarning
from ..execution import warn_if_long, with_forecast
from ..results import Results
from ..rows import Rows
from .calibration import Calibration
from .processes import Process, fitted_process

# So many series are simulated for each H. Long ones are fewer, to stay within so many points.
_MOST_SERIES, _FEWEST_SERIES, _POINTS = 1000, 40, 2**19
# With fewer estimates than this outside the interval, they are taken as normal instead.
_FEWEST_IN_THE_TAILS = 20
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
    worker: Any,
    hurst: np.ndarray,
    signals: np.ndarray,
    families: np.ndarray,
    lengths: np.ndarray,
    level: float,
) -> np.ndarray:
    """Return the corrected H and its limits, as (3, rows), for rows of a length above 0."""
    found = np.full((3, hurst.size), np.nan)
    known = np.flatnonzero(np.isfinite(hurst) & (lengths > 0))
    cure = "Whittle and AutoHurst have intervals that need no simulation"
    why = f"a series of over {_SLOW_LENGTH:,} points"
    warn_if_long("Simulating the interval", lengths[known] > _SLOW_LENGTH, why, cure)
    groups = list(group_by(lengths[known]))
    for n, group in with_forecast(groups, len(groups), cure):
        count, rows = min(max(_POINTS // n, _FEWEST_SERIES), _MOST_SERIES), known[group]
        normal = count * (1 - level) < _FEWEST_IN_THE_TAILS
        calibration = Calibration(
            worker._to_simulate(n), level, count, 0, worker.verbose, normal
        )
        kinds = zip(signals[rows].tolist(), families[rows].tolist(), strict=True)
        processes = {k: Process(*kind) for k, kind in enumerate(kinds)}
        found[:, rows] = calibration(hurst[rows], processes, n)
    return found
