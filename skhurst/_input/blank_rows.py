"""Read a table in which ``Aggregate`` has kept every row, though only some hold values.

The blank rows are no gaps: the series is one of coarser steps. The values alone cannot show
that, so a pandas object carries a mark; any other table draws a warning.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..exceptions import DoubtfulEstimateWarning
from .batch import Batch, as_float
from .containers import is_pandas
from .messages import warn

_MARK = "skhurst_rows_per_value"
# So many rows with values make a pattern, where no mark says that there is one.
_FEWEST_VALUES = 16


def marked(table: Any, step: int) -> Any:
    """Note on a new pandas object that its values stand in every ``step``-th row."""
    if step > 1 and is_pandas(table):
        table.attrs[_MARK] = step
    return table


def _filled_rows(data: np.ndarray) -> np.ndarray:
    missing = np.isnan(as_float(data))
    return np.flatnonzero(~missing.all(axis=tuple(range(data.ndim - 1))))


def without_blank_rows(batch: Batch, time_is_named: bool) -> Batch:
    """Return a marked table's batch at its own steps, with the ``whole`` one beside it."""
    X, data = batch.source, batch.data
    step = X.attrs.get(_MARK) if is_pandas(X) else None
    if batch.axis != 0 or not (step or time_is_named) or not isinstance(data, np.ndarray):
        return batch
    if _filled_rows(data[..., :2]).size == 2 or not (filled := _filled_rows(data)).size:
        return batch
    if step and not np.any(np.diff(filled) % step):
        rows = slice(filled[0] % step, None, step)
        stamps = None if batch.stamps is None else batch.stamps[rows]
        source, whole = X.iloc[rows], (batch, rows)
        return replace(batch, data=data[..., rows], source=source, stamps=stamps, whole=whole)
    if filled.size >= _FEWEST_VALUES and (step := np.gcd.reduce(np.diff(filled))) > 1:
        warn(
            f"X has values in only one row of {step}, and the others count as gaps. If they "
            'come from Aggregate, call set_output(transform="pandas") on it, or pass '
            "keep_rows=False; if not, drop the blank rows.",
            DoubtfulEstimateWarning,
        )
    return batch
