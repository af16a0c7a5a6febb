"""Read a table in which ``Aggregate`` has kept every row, though only some hold values.

The blank rows are not gaps: the series simply has a longer time step. The values alone cannot
show that, so a pandas object carries a mark in its ``attrs``. A table that has lost the mark
causes a warning.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..exceptions import DoubtfulEstimateWarning
from .batch import Batch, as_float
from .containers import is_pandas
from .warn import warn

_MARK = "skhurst_rows_per_value"
# In a table that ``mark_blank_rows`` has not marked, at least this many rows must hold values
# before their spacing counts as regular.
_FEWEST_VALUES = 16


def mark_blank_rows(table: Any, step: int) -> Any:
    """Record on a new pandas object that only every ``step``-th row holds values."""
    if step > 1 and is_pandas(table):
        table.attrs[_MARK] = step
    return table


def _filled_rows(data: np.ndarray) -> np.ndarray:
    missing = np.isnan(as_float(data))
    return np.flatnonzero(~missing.all(axis=tuple(range(data.ndim - 1))))


def _every_nth_row(step: int, first: int, batch: Batch) -> Batch:
    X, rows = batch.source, slice(first % step, None, step)
    source = X.iloc[rows] if is_pandas(X) else X[rows]
    data, time = np.asanyarray(batch.data)[..., rows], batch.time and batch.time[rows]
    return replace(batch, data=data, source=source, time=time, whole=(batch, rows))


def without_blank_rows(batch: Batch, time_is_named: bool, skips_blanks: bool) -> Batch:
    """Return a marked table's batch without its blank rows; ``whole`` keeps the original.

    In a table without the mark, the blank rows remain as gaps, unless ``skips_blanks`` is set.
    """
    X, data = batch.source, batch.data
    step: int = X.attrs.get(_MARK, 0) if is_pandas(X) else 0
    if batch.axis != 0 or not (step or time_is_named) or not isinstance(data, np.ndarray):
        return batch
    if _filled_rows(data[..., :2]).size == 2 or not (filled := _filled_rows(data)).size:
        return batch
    if step and not np.any(np.diff(filled) % step):
        return _every_nth_row(step, filled[0], batch)
    step = int(np.gcd.reduce(np.diff(filled)))
    if filled.size < _FEWEST_VALUES or step == 1:
        return batch
    treatment = (
        "so the others are left out, and scales and any sampling_rate count only the rest. If "
        "they are lost data, put FillGaps in front"
        if skips_blanks
        else "and the others count as gaps. If they are not, drop them"
    )
    warn(
        f"X has values in only one row of {step}, {treatment}. If they come from Aggregate, "
        "pass it keep_rows=False.",
        DoubtfulEstimateWarning,
    )
    return _every_nth_row(step, filled[0], batch) if skips_blanks else batch
