"""A dict of columns that prints as a table, in text and in HTML."""

from collections.abc import Mapping, Sequence
from html import escape
from textwrap import fill
from typing import Any

import numpy as np

# A table with more rows than this is abbreviated.
_MOST_ROWS = 20
# An abbreviated table shows this many rows at its head, and as many at its tail.
_ROWS_AT_AN_END = 5
_LONGEST_CELL = 60
# These columns may be of any magnitude, so they print with significant digits, not decimals.
_ANY_MAGNITUDE = ("sigma", "mean", "shortest", "longest", "effective_size", "pvalue")


def as_text(label: Any) -> str:
    """Return a label as text; a date or a duration without needless digits."""
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return str(label.astype("m8[us]").item() if isinstance(label, np.timedelta64) else label)


def _cell(name: str, value: Any) -> str:
    if isinstance(value, float) and name not in ("series", "n"):
        if not name.startswith(_ANY_MAGNITUDE):
            return f"{value:.3f}"
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
    text = " ".join(as_text(value).split())
    return text if len(text) <= _LONGEST_CELL else text[: _LONGEST_CELL - 3] + "..."


class PrintedTable(dict[str, np.ndarray]):
    """Columns of one length, ready for ``pandas.DataFrame``, with notes to print below them."""

    full_table_hint = "pandas.DataFrame(table) holds them all"

    def __init__(self, columns: Mapping[str, np.ndarray], notes: Sequence[str] = ()) -> None:
        super().__init__(columns)
        self.notes = list(notes)

    def _shown(self) -> tuple[list[list[str]], list[str]]:
        """Return the rows to print, the header first, and the notes below them."""
        count = min(map(len, self.values()), default=0)
        rows: list[int | None] = list(range(min(count, _MOST_ROWS)))
        notes = self.notes
        if count > _MOST_ROWS:
            rows = [*range(_ROWS_AT_AN_END), None, *range(count - _ROWS_AT_AN_END, count)]
            notes = [f"{count:,} rows; {self.full_table_hint}.", *notes]
        cells = [
            ["..." if row is None else _cell(name, self[name][row]) for name in self]
            for row in rows
        ]
        return [list(self), *cells], notes

    def __repr__(self) -> str:
        rows, notes = self._shown()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        sides = ["<" if np.asarray(c).dtype.kind in "OU" else ">" for c in self.values()]
        layout = "  ".join(f"{{:{s}{w}}}" for s, w in zip(sides, widths, strict=True))
        lines = [layout.format(*row).rstrip() for row in rows]
        return "\n".join(lines + [fill(note, 96) for note in notes])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # IPython would otherwise lay it out as any dict

    def _repr_html_(self) -> str:
        (header, *rows), notes = self._shown()

        def line(tag: str, cells: list[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(c)}</{tag}>" for c in cells) + "</tr>"

        body = "".join(line("td", row) for row in rows)
        table = f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
        return table + "".join(f"<p>{escape(note)}</p>" for note in notes)
