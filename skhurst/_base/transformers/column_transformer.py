"""Detect that a step is called by a ColumnTransformer, which needs whole columns back.

A step cannot tell this from its input if there is no ``y`` and no ``set_output``, or if its
column is named without brackets. Earlier releases support such calls, so the call stack is
inspected. That fails if the step runs in another process, so these calls get a warning.
"""

import sys
from typing import Any

from ..._input.batch import Batch
from ..._input.warn import LIBRARIES, warn
from ...exceptions import TimeAxisWarning

_COLUMN_TRANSFORMER = "sklearn.compose._column_transformer"
_WORKER_PROCESS = "joblib.externals.loky.process_executor"
_RUNS_A_STEP = "_fit_transform_one", "_transform_one"


def _callers(batch: Batch) -> list[tuple[str, str]]:
    """Return the module and the function of each caller, the innermost first."""
    callers: list[tuple[str, str]] = []
    frame: Any = sys._getframe()
    while frame:
        module = frame.f_globals.get("__name__", "")
        if batch.axis is None and not module.startswith(LIBRARIES):
            break  # this is the user's own function, which may pass us any data
        callers.append((module, frame.f_code.co_name))
        frame = frame.f_back
    return callers


def in_column_transformer(batch: Batch, step: str) -> bool:
    """Return whether a ColumnTransformer is among the callers. Warn if one is, or may be."""
    callers = _callers(batch)
    modules = [module for module, _ in callers]
    is_seen = _COLUMN_TRANSFORMER in modules
    # A process that runs a single step was started by a ColumnTransformer or a FeatureUnion.
    outermost = next((name for m, name in callers[::-1] if m == "sklearn.pipeline"), None)
    if is_seen or (_WORKER_PROCESS in modules and outermost in _RUNS_A_STEP):
        cure = "Pass it keep_rows=True"
        if not batch.shape:
            cure = "Name its column in brackets, and pass it time_axis=0"
            cure += " (and keep_rows=True, if it has that parameter)"
        warn(
            f"{step} can tell that a ColumnTransformer needs a whole column back only while "
            f"n_jobs is 1. {cure}.",
            TimeAxisWarning,
        )
    return is_seen
