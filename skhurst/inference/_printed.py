"""Let a named tuple of results print as a table, with a row for each series."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from .._base.summary.printed_table import PrintedTable
from .._base.summary.table import series_names

Result = TypeVar("Result", bound="Printed")


class Printed:
    """A base class that prints a named tuple as its table, if it has been given one."""

    _table: PrintedTable | None = None

    def __repr__(self) -> str:
        return super().__repr__() if self._table is None else repr(self._table)

    def _repr_html_(self) -> str | None:
        return None if self._table is None else self._table._repr_html_()


def with_table(
    result: Result,
    fields: Mapping[str, Any],
    labels: list[np.ndarray | None],
    shape: tuple[int, ...],
    note: str,
) -> Result:
    """Give a result its table. An interval has two columns, named after the field before it."""
    columns: dict[str, np.ndarray] = {}
    if shape or labels[0] is not None:
        columns["series"] = series_names(labels, shape)
    for name, values in fields.items():
        if name.endswith("interval"):
            stem = next(reversed(columns))
            columns[f"{stem}_low"], columns[f"{stem}_high"] = np.reshape(values, (-1, 2)).T
        else:
            columns[name] = np.ravel(values)
    table = PrintedTable(columns, [note])
    table.full_table_hint = "the fields of the result hold them all"
    vars(result)["_table"] = table
    return result
