"""A batch of series, which is cut into chunks without copying all of it."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from .containers import loaded
from .time.stamps import Time

# A row counts as at least this many points, as its results take about that much memory.
_MIN_POINTS_PER_ROW = 256
# A stored array may have to decompress its own chunks at every read, so it is read in larger
# pieces, called slabs, of about this many bytes.
_SLAB_BYTES = 2**25


class Stored:
    """An array that is on disk or yet to be computed, presented with time as the last axis.

    It is read one slab at a time. A slab is a block of consecutive series.
    """

    def __init__(self, array: Any, axis: int) -> None:
        self.array, self.axis = array, axis
        others = [int(size) for i, size in enumerate(array.shape) if i != axis]
        self.shape = (*others, int(array.shape[axis]))
        self._first, self._slab = 0, np.empty((0, self.shape[-1]))

    def box(self, key: list[slice]) -> np.ndarray:
        """Read a rectangular part of the array, given a slice for each axis with time last."""
        part = loaded(self.array, tuple(key[: self.axis] + key[-1:] + key[self.axis : -1]))
        return np.moveaxis(part, self.axis, -1)

    def _read_from(self, row: int) -> None:
        """Read the largest rectangular block that starts at this row and fits in a slab."""
        *others, n = self.shape
        max_rows = max(_SLAB_BYTES // (n * self.array.dtype.itemsize), 1)
        place = [int(index) for index in np.unravel_index(row, others)]
        cut = len(others) - 1
        while cut and not place[cut] and prod(others[cut:]) <= max_rows:
            cut -= 1
        key = [slice(index, index + 1) for index in place[:cut]]
        key.append(slice(place[cut], place[cut] + max_rows // prod(others[cut + 1 :])))
        self._slab = self._slab[:0].copy()  # Free the old slab before reading the new one.
        self._first, self._slab = row, self.box(key + [slice(None)] * (len(others) - cut))
        self._slab = self._slab.reshape(-1, n)

    def rows(self, first: int, end: int) -> np.ndarray:
        parts = []
        while first < end:
            if not 0 <= first - self._first < len(self._slab):
                self._read_from(first)
            parts.append(as_float(self._slab[first - self._first : end - self._first].copy()))
            first += len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


@dataclass
class Batch:
    """Series with time last, kept in their own dtype and memory.

    Only one chunk at a time is converted to float64.
    """

    data: np.ndarray | Stored | list[np.ndarray]  # a list if the lengths may differ
    shape: tuple[int, ...]  # the axes other than time
    source: Any = None  # the user's own object, for its labels
    axis: int | None = None  # the time axis of the source, if the user named it
    time: Time | None = None  # the time of each point, if the source has labels for it
    # The positions of a frame's columns that hold series, if time runs down its rows.
    columns: list[int] | None = None
    names: list[Any] | None = None  # the names of those columns
    ids: np.ndarray | None = None  # the ids of a long table, whose Panel is then the source
    # A ColumnTransformer needs each column back with all its rows.
    for_column_transformer: bool = False
    # If blank rows were left out: the batch that still has them, and the slice that was kept.
    whole: "tuple[Batch, slice] | None" = None

    def __len__(self) -> int:
        return prod(self.shape)

    @property
    def n_timepoints(self) -> int:
        if isinstance(self.data, list):
            return max(map(len, self.data))
        return self.data.shape[-1]

    @property
    def stamps(self) -> np.ndarray | None:
        """Return the time of each point, unless the labels merely number the points."""
        return None if self.time is None or self.time.numbers_rows else self.time.stamps

    @property
    def is_transposed(self) -> bool:
        """Whether time was not the last axis of the source."""
        return self.axis is not None and self.axis < len(self.shape)

    def split(self, points: int, mixed: bool = False) -> list[np.ndarray]:
        """Return the row numbers of each chunk.

        A chunk holds about ``points`` points. Its series have the same length unless ``mixed``.
        """
        if isinstance(self.data, list) and mixed:
            lengths, chunks = np.array([len(series) for series in self.data]), []
            rows = np.argsort(-lengths, kind="stable")
            while rows.size:
                size = max(1, points // max(lengths[rows[0]], _MIN_POINTS_PER_ROW))
                chunks.append(np.sort(rows[:size]))
                rows = rows[size:]
            return chunks
        if isinstance(self.data, list):
            groups = list(group_by(np.array([len(series) for series in self.data])))
        else:
            groups = [(self.n_timepoints, np.arange(len(self)))]
        chunks = []
        # The longest series go first, so that a limit on the length raises its error at once.
        for length, rows in reversed(groups):
            size = max(1, points // max(length, _MIN_POINTS_PER_ROW))
            chunks += [rows[first : first + size] for first in range(0, rows.size, size)]
        return chunks

    def take(self, rows: np.ndarray) -> np.ndarray:
        """Return one chunk of ``split`` as a 2-D array, a view where possible."""
        if isinstance(self.data, list):
            chunk = np.full((rows.size, max(len(self.data[row]) for row in rows)), np.nan)
            for padded, row in zip(chunk, rows, strict=True):
                padded[: len(self.data[row])] = as_float(self.data[row])
            return chunk
        if isinstance(self.data, Stored):
            return self.data.rows(int(rows[0]), int(rows[-1]) + 1)
        if self.data.ndim > 2:
            return self.data[np.unravel_index(rows, self.shape)]
        return self.data[rows[0] : rows[-1] + 1] if self.shape else self.data[None]

    def series(self, rows: np.ndarray | None = None) -> Iterator[np.ndarray]:
        for row in range(len(self)) if rows is None else rows:
            yield as_float(self.take(np.array([row])))[0]

    def name_rows(self, rows: np.ndarray) -> tuple[str, list[str]]:
        """Return the word for a series in messages, such as "Row", and these rows' labels."""
        if self.names is not None and self.ids is not None:
            pairs = zip(*np.divmod(rows, len(self.names)), strict=True)
            return "Id", [f"{self.ids[[i]].tolist()[0]!r} ({self.names[k]})" for i, k in pairs]
        if self.names is not None:
            return "Column", [repr(self.names[row]) for row in rows]
        if len(self.shape) < 2:
            return "Column" if self.is_transposed else "Row", list(map(str, rows))
        places = np.transpose(np.unravel_index(rows, self.shape)).tolist()
        return "Row", [str(tuple(place)) for place in places]


def group_by(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each distinct key with the positions that hold it."""
    if keys.size and keys.min() == keys.max():
        return iter([(int(keys[0]), np.arange(keys.size))])
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)


def as_float(values: np.ndarray) -> np.ndarray:
    """Return contiguous float64 values, NaN where masked. This may not be a copy."""
    if type(values) is np.ndarray and values.dtype == float:
        return np.ascontiguousarray(values)
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        return np.ascontiguousarray(values, dtype=float)
