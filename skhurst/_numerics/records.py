"""Take and replace rows of named tuples whose fields have one entry per row."""

from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record", bound=tuple)


def take(record: Record, rows: Any) -> Record:
    fields = (take(f, rows) if isinstance(f, tuple) else f[rows] for f in record)
    return type(record)(*fields)


def put(record: Record, rows: np.ndarray, part: Record) -> None:
    for field, new in zip(record, part, strict=True):
        if isinstance(field, tuple):
            put(field, rows, new)
        else:
            field[rows] = new
