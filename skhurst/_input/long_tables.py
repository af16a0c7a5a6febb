"""Read a long table, which has a row for each id and time."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import narwhals as nw
import numpy as np

from ..exceptions import TimeStampWarning
from .batch import Batch
from .cells import wrong_separator
from .containers import is_frame, is_pandas, library_of, what_to_call
from .groups import Groups, RowOrder
from .stacking import warn_of_counters
from .tables import Table, frame_from_columns, quoted, renamed
from .time.checks import longest_gap
from .time.grids import places_on_grids
from .time.resolver import time_of_table
from .time.stamps import Time, shown
from .warn import warn
from .wide_tables import series_values

# The cases are padded into one array unless that multiplies their size by more than this.
_MAX_PADDED_SIZE_RATIO = 10
# A table is refused if it has more than this many absent time steps for each of its rows.
_MAX_ABSENT_PER_ROW = 1000
# An id's first or last time stamp is taken to be wrong if the gap next to it is more than this
# many times as long as the rest of that id's record.
_OUTLIER_GAP_RATIO = 100
# That gap must also be longer than this many time steps.
_OUTLIER_GAP_STEPS = 10_000
# A warning is issued if gaps make up more than this share of all time steps.
_GAP_SHARE_TO_WARN = 1 / 3


@dataclass
class Panel:
    """The series of a long table, with one case for each id.

    ``cases`` has the shape (ids, value columns, time). It is a list of 2-D arrays instead if
    padding the cases to one length would take too much memory.
    """

    cases: np.ndarray | list[np.ndarray]
    ids: nw.DataFrame  # one row for each id, in columns named "0", "1", …
    by: list[Any]
    columns: list[Any]
    time: Time | None  # the time of each row, with the rows sorted by id and time
    # The first row of each id, in the sorted table.
    starts: np.ndarray
    # The position of each row of the sorted table on the time axis of its case.
    places: np.ndarray

    def labels(self) -> np.ndarray:
        """Return the ids. If ``by`` names several columns, the array has one for each."""
        arrays = [np.asarray(column.to_native()) for column in self.ids.iter_columns()]
        return arrays[0] if len(arrays) == 1 else np.array([a.astype(object) for a in arrays]).T

    def batch(self) -> Batch:
        data = self.cases
        data = [series for case in data for series in case] if isinstance(data, list) else data
        shape = len(self.ids), len(self.columns)
        return Batch(data, shape, source=self, names=self.columns, ids=self.labels())

    def dated_batches(self) -> Iterator[tuple[np.ndarray, Batch]]:
        """Group the ids by their times; yield each group's row numbers and a dated batch."""
        assert self.time is not None
        rows, ids_by_times = (
            np.split(np.arange(self.places.size), self.starts[1:]),
            defaultdict(list),
        )
        for k, own in enumerate(rows):
            ids_by_times[self.time.stamps[own].tobytes(), self.places[own[-1]]].append(k)
        for ids in ids_by_times.values():
            own, width = rows[ids[0]], len(self.columns)
            time = self.time[own].on_grid(self.places[own])
            data = np.array([self.cases[k][:, : time.stamps.size] for k in ids])
            series = (width * np.array(ids)[:, None] + np.arange(width)).ravel()
            yield series, Batch(data, data.shape[:-1], time=time)

    def labelled(self, values: np.ndarray, names: list[Any]) -> Any:
        """Return a frame with a row for each id.

        The ids go in the index for pandas, and in the first columns for other libraries.
        """
        library = self.ids.implementation
        if not library.is_pandas_like():
            results = frame_from_columns(values.T, library, first=len(self.by))
            return renamed(self.ids.with_columns(*results.iter_columns()), [*self.by, *names])
        index = self.ids.to_native().set_index(self.ids.columns).index.set_names(self.by)
        return library.to_native_namespace().DataFrame(values, index, names)


def _as_table(table: Any) -> Table:
    if is_pandas(table) and not is_frame(table):
        table = table.to_frame(table.name or "value")
    if not is_frame(table):
        cure = what_to_call(table) or "Pass a frame of pandas, polars or Arrow"
        raise TypeError(
            f"With by=, X must be a long table, not a {type(table).__name__} of "
            f"{library_of(table)}. {cure}."
        )
    return Table(table)


def _level(table: Table, name: Any) -> int | None:
    """Return the position of the level of a pandas index that has this name or number."""
    levels = [] if table.index is None else list(table.index.names)
    if name is not None and name in levels:
        return levels.index(name)
    return name if isinstance(name, int) and 0 <= name < len(levels) else None


def _column(table: Table, name: Any, parameter: str) -> nw.Series:
    if name in table.names:
        return table.column(table.names.index(name))
    if (level := _level(table, name)) is None:
        cure = (
            wrong_separator(table.names[0])
            or "If that is a title or data, check the header row"
        )
        raise ValueError(
            f"{parameter}{name!r} is no column of X, nor a level of its index. It has "
            f"{str(table.names)[:200]}. {cure}."
        )
    return nw.from_native(table.index.get_level_values(level).to_series(), series_only=True)


def _time(
    table: Table, by: list[Any], named: Any, groups: Groups
) -> tuple[Time | None, list[int]]:
    """Return the time of each row, if any, and the columns that do not hold values."""
    ids = [table.names.index(name) for name in by if name in table.names]
    levels: list[Any] = [_level(table, name) for name in by if name not in table.names]
    if named is not None:
        _column(table, named, "The time ")  # This raises an error if the name is unknown.
    time, columns = time_of_table(table, named, True, groups, ids, levels)
    if time is None:
        if named is not None:
            raise ValueError(f"{named!r} holds neither dates nor numbers. Parse it first.")
    elif (unknown := np.isnan(time.stamps)).any():
        cause = time.unread or f"is missing in row {unknown.argmax()}. Drop such rows"
        raise ValueError(f"The time of X {cause}.")
    elif time.needs_order:
        raise ValueError(f"Check the time stamps of X: {time.ambiguity}.")
    elif time.ambiguity:
        warn(f"Check the time stamps of X: {time.ambiguity}.", TimeStampWarning)
    return time, ids + columns


def _first_ids(keys: list[nw.Series], groups: Groups) -> nw.DataFrame:
    """Return a frame with a row for each id."""
    ids = [key[groups.positions(groups.rows)[groups.starts]] for key in keys]
    if keys[0].implementation.is_pandas_like():  # the columns must not be matched by index
        ids = [
            nw.from_native(c.to_native().reset_index(drop=True), series_only=True) for c in ids
        ]
    return nw.from_dict({str(k): column for k, column in enumerate(ids)})


def _refuse_repeats(panel: Panel, stamps: np.ndarray, rows: RowOrder, groups: Groups) -> None:
    owner = groups.owner
    if (twice := np.flatnonzero((stamps[1:] == stamps[:-1]) & (owner[1:] == owner[:-1]))).size:
        order = groups.positions(rows)
        first = twice[np.maximum(order[twice], order[twice + 1]).argmin()]
        raise ValueError(
            f"The id {quoted(panel.labels()[owner[first]])} has the time "
            f"{shown(stamps[first])} twice, in rows "
            f"{sorted(order[first : first + 2].tolist())}; {twice.size:,} rows repeat in all. "
            "Drop the duplicates, or add to by the column that tells them apart."
        )


def _check_gaps(panel: Panel, stamps: np.ndarray, groups: Groups, lengths: np.ndarray) -> None:
    """Refuse an outlying time stamp or a nearly empty grid, and warn of many gaps."""
    n_absent = lengths.sum() - stamps.size
    if not n_absent:
        return
    strides = np.diff(panel.places)
    owner = groups.owner[row := strides.argmax()]
    gap = f"the id {quoted(panel.labels()[owner])} has none {longest_gap(stamps, strides)}"
    at_an_end = panel.places[row] == 0 or panel.places[row + 1] == lengths[owner] - 1
    is_outlier = strides[row] > max(
        _OUTLIER_GAP_RATIO * (lengths[owner] - strides[row]), _OUTLIER_GAP_STEPS
    )
    if (at_an_end and is_outlier) or n_absent > _MAX_ABSENT_PER_ROW * stamps.size:
        raise ValueError(
            f"{n_absent:,} time steps have no row in X: {gap}. Look for a wrong stamp there, "
            "or split that id into several."
        )
    if n_absent > _GAP_SHARE_TO_WARN * lengths.sum():
        warn(
            f"{n_absent / lengths.sum():.0%} of the time steps have no row in X, and count as "
            f"gaps: {gap}. If nothing is missing, number the rows of each id, and name that "
            "column as the time.",
            TimeStampWarning,
        )


def _cases(
    values: np.ndarray, places: np.ndarray, owner: np.ndarray, lengths: np.ndarray
) -> Any:
    if lengths.size * lengths.max() == len(values):  # with no gap and no padding
        return np.array(
            values.reshape(lengths.size, -1, values.shape[1]).swapaxes(1, 2), order="C"
        )
    if lengths.size * lengths.max() <= _MAX_PADDED_SIZE_RATIO * lengths.sum():
        cases = np.full((lengths.size, values.shape[1], lengths.max()), np.nan)
        cases[owner, :, places] = values
        return cases
    joined, ends = np.full((values.shape[1], lengths.sum()), np.nan), lengths.cumsum()
    joined[:, (ends - lengths)[owner] + places] = values.T
    return np.split(joined, ends[:-1], axis=1)


def read_long(table: Any, by: Any, named: Any = None) -> Panel:
    """Sort a table by its ids and its time, and put NaN where rows are absent."""
    table, by = _as_table(table), list(by) if isinstance(by, list | tuple) else [by]
    if not by or not all(isinstance(name, Hashable) and name != named for name in by):
        raise ValueError(
            "by must be the name of a column of ids, or a list of such names, and not that of "
            "the time. To group by anything else, make it a column first."
        )
    keys = [_column(table, name, "by=") for name in by]
    for name, column in zip(by, keys, strict=True):
        if column.null_count():
            row = column.is_null().to_numpy().argmax()
            raise ValueError(f"The id {name!r} is missing in row {row}. Drop such rows.")
    if not len(table):
        table.values("")  # This raises the error for a table that has only a header.
    groups = Groups(len(table), keys)
    time, others = _time(table, by, named, groups)
    columns, values = series_values(table, others)
    order = groups.sorted_by(time.stamps) if time else groups.rows
    values, owner = values[order].astype(float, copy=False), groups.owner
    names, ids = [table.names[k] for k in columns], _first_ids(keys, groups)
    panel = Panel([], ids, by, names, time and time[order], groups.starts, np.zeros(0, int))
    lengths = groups.sizes
    if panel.time is None:
        panel.places = np.arange(owner.size) - groups.starts[owner]
        warn_of_counters(names, values, owner)
    else:
        _refuse_repeats(panel, stamps := panel.time.stamps, order, groups)
        panel.places = places_on_grids(stamps, groups.starts)
        lengths = 1 + panel.places[groups.starts + groups.sizes - 1]
        _check_gaps(panel, stamps, groups, lengths)
    return replace(panel, cases=_cases(values, panel.places, owner, lengths))
