"""Simulate the fitted model of each series, for an estimator that has no interval."""

from typing import Any

import numpy as np

from ..._input.batch import group_by
from ...exceptions import DoubtfulEstimateWarning
from ..execution import warn_if_long, with_time_warning
from ..results import Results
from ..rows import Rows
from .calibration import Calibration
from .processes import Process, fitted_process

# The most series that are simulated for each H.
_MOST_SERIES = 1000
# Fewer long series are simulated, so that they total at most this many points for each H.
_POINTS_PER_HURST = 2**19
# The fewest series that are simulated for each H, however long they are.
_FEWEST_SERIES = 40
# If fewer estimates than this would fall outside the interval, normal quantiles replace the
# empirical ones.
_FEWEST_IN_THE_TAILS = 20
# The user is warned that simulating a series longer than this is slow.
_SLOW_LENGTH = 500_000


def processes_of(rows: Rows, results: Results) -> dict[int, Process]:
    """Return the fitted model of each row with an estimate; note any we cannot simulate."""
    estimated = np.flatnonzero(np.isfinite(results["hurst"])).tolist()
    processes = {row: fitted_process(results.values, rows.missing, row) for row in estimated}
    results.note(
        [row for row, process in processes.items() if not process.is_complete],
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
    """Return the corrected H and its limits, as (3, rows). Rows of length 0 get NaN."""
    found = np.full((3, hurst.size), np.nan)
    known = np.flatnonzero(np.isfinite(hurst) & (lengths > 0))
    cure = "Whittle and AutoHurst have intervals that need no simulation"
    why = f"a series of over {_SLOW_LENGTH:,} points"
    warn_if_long("Simulating the interval", lengths[known] > _SLOW_LENGTH, why, cure)
    groups = list(group_by(lengths[known]))
    for n, group in with_time_warning(groups, len(groups), cure):
        count, rows = (
            min(max(_POINTS_PER_HURST // n, _FEWEST_SERIES), _MOST_SERIES),
            known[group],
        )
        normal = count * (1 - level) < _FEWEST_IN_THE_TAILS
        calibration = Calibration(
            worker._to_simulate(n), level, count, 0, worker.verbose, normal
        )
        kinds = zip(signals[rows].tolist(), families[rows].tolist(), strict=True)
        processes = {k: Process(*kind) for k, kind in enumerate(kinds)}
        found[:, rows] = calibration(hurst[rows], processes, n)
    return found
