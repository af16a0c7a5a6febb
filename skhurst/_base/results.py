"""What a computation says about each row of a batch, and how chunks are merged."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import UndefinedEstimateWarning
from .messages import Note


class Curves(NamedTuple):
    """The scaling curves of some rows of one length."""

    rows: np.ndarray
    scales: np.ndarray
    used: np.ndarray
    fluctuations: np.ndarray


class Results:
    """Named arrays with one entry per row, which start as the given ``blanks``."""

    def __init__(self, n_rows: int, blanks: Mapping[str, Any]) -> None:
        self.n_rows, self.blanks = n_rows, blanks
        self.values = {
            name: np.full(
                (n_rows, *np.shape(blank)),
                blank,
                "U24" if isinstance(blank, str) else None,
            )
            for name, blank in blanks.items()
        }
        self.notes: dict[Note, list[np.ndarray]] = {}
        self.curves: list[Curves] = []

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]

    def update(self, **values: Any) -> "Results":
        for name, value in values.items():
            self.values[name][:] = value
        return self

    def note(self, where: Any, category: type[Warning], text: str) -> None:
        rows = np.arange(self.n_rows)[where]
        if rows.size:
            self.notes.setdefault(Note(category, text), []).append(rows)

    def reject(self, cause: str, where: Any = slice(None)) -> "Results":
        """Blank some rows (all by default) and record why."""
        for name, blank in self.blanks.items():
            self.values[name][where] = blank
        self.note(where, UndefinedEstimateWarning, cause)
        return self

    def rejected(self) -> np.ndarray:
        """Mark the rows that have a cause on record for having no result."""
        marked = np.zeros(self.n_rows, dtype=bool)
        for note, groups in self.notes.items():
            if note.category is UndefinedEstimateWarning:
                marked[np.concatenate(groups)] = True
        return marked

    def reject_unexplained(self, cause: str, failed: np.ndarray) -> None:
        """Reject the rows marked as ``failed`` that have no cause on record yet."""
        if failed.any():
            self.reject(cause, failed & ~self.rejected())

    def insert(self, rows: np.ndarray, part: "Results") -> None:
        """Take over the results of some rows: their notes, and the names that we hold."""
        for name in self.values.keys() & part.values.keys():
            self.values[name][rows] = part[name]
        for note, groups in part.notes.items():
            self.notes.setdefault(note, []).extend(rows[group] for group in groups)
        self.curves += [curve._replace(rows=rows[curve.rows]) for curve in part.curves]

    def shaped(self, name: str, shape: tuple[int, ...]) -> Any:
        """Return one result in the shape of the input: a plain value for one series."""
        value = self[name].reshape(shape + self[name].shape[1:])
        return value if value.ndim else value.item()
