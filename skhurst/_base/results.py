"""The values and notes for each row of a batch, and the merging of those of its chunks."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._input.batch import Batch
from .._input.orientation import time_axis_hint
from ..exceptions import UndefinedEstimateWarning
from .messages import Note, warn_about_rows


class Curves(NamedTuple):
    """The scaling curves of some rows of one length."""

    rows: np.ndarray
    scales: np.ndarray
    used: np.ndarray
    fluctuations: np.ndarray


def as_blank(value: Any) -> np.ndarray:
    """Return the placeholder for a missing result as an array; text may have 24 characters."""
    return np.array(value, "U24" if isinstance(value, str) else None)


class Results:
    """Named arrays with one entry per row, which start as the given ``blanks``."""

    def __init__(self, n_rows: int, blanks: Mapping[str, Any]) -> None:
        self.n_rows, self.blanks, self.values = n_rows, dict(blanks), {}
        for name, blank in blanks.items():
            blank = blank if type(blank) is np.ndarray else as_blank(blank)
            self.values[name] = blank[None].repeat(n_rows, 0)
        self.notes: dict[Note, list[np.ndarray]] = {}
        self.curves: list[Curves] = []
        # If series were pooled: the shape of the results, and the axis that was pooled over.
        self.shape: tuple[int, ...] | None = None
        self.pooled_axis: int | None = None

    def __getitem__(self, name: str) -> np.ndarray:
        return self.values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def only(self, names: Collection[str]) -> "Results":
        """Keep only the named results, and drop the curves, to save memory in a large batch."""
        self.blanks = {name: self.blanks[name] for name in names}
        self.values, self.curves = {name: self.values[name] for name in names}, []
        return self

    def take(self, rows: np.ndarray) -> "Results":
        """Return the values of some rows, without notes."""
        part = Results(rows.size, self.blanks)
        part.values = {name: value[rows] for name, value in self.values.items()}
        return part

    def update(self, **values: Any) -> "Results":
        for name, value in values.items():
            self.values[name][:] = value
        return self

    def note(
        self, where: Any, category: type[Warning], text: str, position: int | None = None
    ) -> None:
        rows = np.arange(self.n_rows)[where]
        if rows.size:
            self.notes.setdefault(Note(category, text, position), []).append(rows)

    def move(self, offsets: np.ndarray) -> "Results":
        """Add each row's offset to the positions that its notes name."""
        for note, groups in [
            (n, self.notes.pop(n)) for n in list(self.notes) if n.position is not None
        ]:
            for row in np.concatenate(groups):
                moved = note._replace(position=(note.position or 0) + int(offsets[row]))
                self.notes.setdefault(moved, []).append(np.array([row]))
        return self

    def in_context(self, where: str = "", **phrases: str) -> "Results":
        """Prefix each note with ``where``, and fill in its advice from ``phrases``."""
        old, self.notes = self.notes, {}
        for note, groups in old.items():
            self.notes.setdefault(note.in_context(where, phrases), []).extend(groups)
        return self

    def reject(self, cause: str, where: Any = slice(None)) -> "Results":
        """Blank some rows (all by default) and record why."""
        if (rows := np.arange(self.n_rows)[where]).size:
            for name, blank in self.blanks.items():
                self.values[name][rows] = np.asarray(blank)[()]
            self.note(rows, UndefinedEstimateWarning, cause)
        return self

    def noted(
        self, category: type[Warning] = UndefinedEstimateWarning, n_rows: int | None = None
    ) -> np.ndarray:
        """Mark the rows with a note of this category: by default, the rejected ones.

        The notes of pooled results are about the ``n_rows`` series that were pooled.
        """
        marked = np.zeros(n_rows or self.n_rows, dtype=bool)
        for note, groups in self.notes.items():
            if issubclass(note.category, category):
                marked[np.concatenate(groups)] = True
        return marked

    def reject_unexplained(self, cause: str, failed: np.ndarray) -> None:
        """Reject the rows marked as ``failed`` that have no cause on record yet."""
        if np.count_nonzero(failed):
            self.reject(cause, failed & ~self.noted())

    def insert(self, rows: np.ndarray, part: "Results") -> None:
        """Copy ``part`` into these rows: its notes, its curves, and the values both have."""
        for name in self.values.keys() & part.values.keys():
            self.values[name][rows] = part[name]
        for note, groups in part.notes.items():
            self.notes.setdefault(note, []).extend(rows[group] for group in groups)
        self.curves += [curve._replace(rows=rows[curve.rows]) for curve in part.curves]

    def warn(self, batch: Batch | None, speaker: str) -> "Results":
        """Issue the notes as warnings.

        ``speaker`` is the name of the class or function that the user called. A ``batch`` of
        None stands for a single series.
        """
        if self.notes:
            batch = Batch([], ()) if batch is None else batch
            warn_about_rows(self.notes, batch, speaker, time_axis_hint(batch))
        return self

    def shaped(self, name: str, shape: tuple[int, ...]) -> Any:
        """Return one result in the shape of the input: a plain value for one series."""
        value = self.values[name]
        value = value.reshape((shape if self.shape is None else self.shape) + value.shape[1:])
        return value if value.ndim else value.item()
