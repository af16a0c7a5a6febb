"""Select and replace rows of records: named tuples whose fields have one entry per row.

A record is never changed in place. A record with a different layout defines its own methods
``of`` and ``with_rows``.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record")


def take(record: Record, rows: Any) -> Record:
    if isinstance(record, np.ndarray):
        return record[rows]
    if hasattr(record, "with_rows"):
        return record.of(rows)  # type: ignore[attr-defined]
    return type(record)(*(take(field, rows) for field in record))  # type: ignore[attr-defined]


def with_rows(record: Any, rows: np.ndarray, part: Any) -> Any:
    """Return a copy of the record with these rows replaced by ``part``."""
    if isinstance(record, np.ndarray):
        whole = record.astype(np.result_type(record, part))
        whole[rows] = part
        return whole
    if hasattr(record, "with_rows"):
        return record.with_rows(rows, part)
    pairs = zip(record, part, strict=True)
    return type(record)(*(with_rows(field, rows, new) for field, new in pairs))


def where(chosen: Any, change: Callable[..., Record], record: Record, *more: Any) -> Record:
    """Return the record with ``change(record, *more)`` applied to the chosen rows only."""
    rows = np.flatnonzero(chosen)
    if rows.size in (0, chosen.size):
        return change(record, *more) if rows.size else record
    return with_rows(record, rows, change(*(take(part, rows) for part in (record, *more))))


def joined(records: list[Any]) -> Any:
    """Return the rows of several records, one after the other."""
    if len(records) == 1:
        return records[0]
    if isinstance(records[0], np.ndarray):
        return np.concatenate(records)
    return type(records[0])(*(joined(list(fields)) for fields in zip(*records, strict=True)))
