"""Read a long table, which has a row for each id and time."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np

from .batch import Batch
from .calendars import DAY, in_seconds, strides_of
from .cells import wrong_separator
from .containers import is_frame, is_pandas, library_of, what_to_call
from .frames import series_values, stray_label
from .labels import plain_labels
from .stacking import warn_of_counters
from .stamps import as_stamps
from .tables import Table, built, quoted
from .time_columns import find_time, index_levels, index_stamps

# An id has a grid of its own if under this share of its steps are single ones on the table's,
# or a calendar of its own if that closes about one more gap a week; holidays come less often.
_ON_THE_GRID, _CLOSES_EVERY = 0.25, 9 * DAY
# Padding, or the gaps of one id, may take this many times the room of the values.
_MOST_PADDING, _MOST_GAPS = 10, 1000


class Panel(NamedTuple):
    """The cases of a long table: (ids, value columns, time), or a list if padding is vast."""

    cases: np.ndarray | list[np.ndarray]
    ids: nw.DataFrame  # a row for each, in columns "0", "1", …
    by: list[Any]
    columns: list[Any]

    def labels(self) -> np.ndarray:
        """Return the ids, with a column for each of several."""
        arrays = [np.asarray(column.to_native()) for column in self.ids.iter_columns()]
        return arrays[0] if len(arrays) == 1 else np.array([a.astype(object) for a in arrays]).T

    def axis_labels(self) -> list[np.ndarray | None]:
        """Return one label for each id, and one for each column of values."""
        ids = self.labels()
        return [
            plain_labels(ids if ids.ndim == 1 else list(map(tuple, ids))),
            plain_labels(self.columns),
        ]

    def batch(self) -> Batch:
        data = self.cases
        data = [series for case in data for series in case] if isinstance(data, list) else data
        return Batch(
            data, (len(self.ids), len(self.columns)), names=self.columns, ids=self.labels()
        )

    def labelled(self, values: np.ndarray, names: list[Any]) -> Any:
        """Return a frame with a row for each id: in pandas' index, or else in columns."""
        library = self.ids.implementation
        if not library.is_pandas_like():
            results = built(dict(zip(names, values.T, strict=True)), library)
            ids = self.ids.rename(dict(zip(self.ids.columns, self.by, strict=True)))
            return ids.with_columns(*results.iter_columns()).to_native()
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
            wrong_separator(table.names[0]) or "If that is a title or data, mind the header row"
        )
        raise ValueError(
            f"{parameter}{name!r} is no column of X, nor a level of its index. It has "
            f"{str(table.names)[:200]}. {cure}."
        )
    return nw.from_native(table.index.get_level_values(level).to_series(), series_only=True)


def _times(table: Table, by: list[Any], named: Any) -> tuple[np.ndarray | None, list[int]]:
    """Return the time of each row if anything tells it, and the columns that are no values."""
    ids = [table.names.index(name) for name in by if name in table.names]
    stamps, sources, columns = find_time(table, named, ids)
    labels = None
    if named is not None and named not in table.names:
        stamps = as_stamps(
            labels := _column(table, named, "The time ").to_native(), named, True
        )
    elif sources:
        labels = table.column(sources[0]).to_native()
    elif table.index is not None:
        taken = [_level(table, name) for name in by if name not in table.names]
        others = [level for k, level in enumerate(index_levels(table.index)) if k not in taken]
        if found := next(filter(None, map(index_stamps, others)), None):
            stamps, labels = found
        elif taken and others:
            stamps = as_stamps(others[-1].to_series(), told=True)
    if stamps is None:
        if named is not None:
            raise ValueError(f"{named!r} holds neither dates nor numbers. Parse it first.")
        return None, ids + columns
    if (unknown := np.isnan(stamps)).any():
        stray = labels is not None and stray_label(stamps, labels)
        raise ValueError(
            f"The time of X {stray or f'is missing in row {unknown.argmax()}. Drop such rows.'}"
        )
    return stamps, ids + columns


def _sorted(
    ids: list[nw.Series], stamps: np.ndarray
) -> tuple[np.ndarray, np.ndarray, nw.DataFrame]:
    """Return the order of the rows, where each id starts in that, and the ids."""
    keys, library = [str(k) for k in range(len(ids))], ids[0].implementation
    if library.is_pandas_like():  # the values must not be matched by their index
        ids = [
            nw.from_native(c.to_native().reset_index(drop=True), series_only=True) for c in ids
        ]
    numbers = stamps if stamps.dtype.kind == "f" else stamps.view(np.int64)
    frame = nw.from_dict({"time": numbers, "row": np.arange(stamps.size)}, backend=library)
    frame = frame.with_columns(column.alias(key) for key, column in zip(keys, ids, strict=True))
    frame = frame.sort([*keys, "time"])
    changes = np.zeros(stamps.size - 1, dtype=bool)
    for key in keys:
        changes |= (frame[key][1:] != frame[key][:-1]).to_numpy().astype(bool)
    starts = np.flatnonzero(np.r_[True, changes])
    return frame["row"].to_numpy(), starts, frame.select(keys)[starts]


def _places(stamps: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return each row's place on its id's grid. A time that another id has is no holiday."""
    sizes = np.diff(starts, append=stamps.size)
    if np.ptp(sizes) == 0 and np.all(stamps.reshape(sizes.size, -1) == stamps[: sizes[0]]):
        return np.tile(np.r_[0, strides_of(stamps[: sizes[0]]).cumsum()], sizes.size)
    times = np.unique(stamps)
    shared = strides_of(times)
    strides = np.diff(np.r_[0, shared.cumsum()][times.searchsorted(stamps)], prepend=0)
    strides[starts] = 0
    n_gaps = np.add.reduceat(strides > 1, starts)
    enough = (1 - _ON_THE_GRID) * (sizes - 1) * _is_grid(times, stamps)
    if stamps.dtype.kind == "M":
        spans = in_seconds(stamps[starts + sizes - 1] - stamps[starts])
        enough = np.minimum(enough, np.maximum(spans / _CLOSES_EVERY, 1))
    for k in np.flatnonzero(n_gaps > enough):
        alone = strides_of(stamps[starts[k] : starts[k] + sizes[k]])
        if n_gaps[k] - np.count_nonzero(alone > 1) >= enough[k]:
            strides[starts[k] + 1 : starts[k] + sizes[k]] = alone
    places = strides.cumsum()
    return places - places[starts].repeat(sizes)


def _is_grid(times: np.ndarray, stamps: np.ndarray) -> bool:
    """Do ids share their times, or count them in whole steps? Events do neither."""
    return 2 * times.size <= stamps.size or bool(
        np.median(np.diff(times)) == np.diff(times).min()
    )


def read_long(table: Any, by: Any, time: Any = None) -> Panel:
    """Sort a table by its ids and its time, and put NaN where rows are absent."""
    table, by = _as_table(table), list(by) if isinstance(by, list | tuple) else [by]
    if not by or not all(isinstance(name, Hashable) and name != time for name in by):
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
        table.values("")  # it says that there is only a header
    told, others = _times(table, by, time)
    stamps = np.arange(len(table), dtype=float) if told is None else told
    columns, values = series_values(table, others)
    order, starts, ids = _sorted(keys, stamps)
    panel, stamps = Panel([], ids, by, [table.names[k] for k in columns]), stamps[order]
    owner = np.repeat(np.arange(starts.size), np.diff(starts, append=order.size))
    if (twice := np.flatnonzero((stamps[1:] == stamps[:-1]) & (owner[1:] == owner[:-1]))).size:
        first = twice[np.maximum(order[twice], order[twice + 1]).argmin()]
        raise ValueError(
            f"The id {quoted(panel.labels()[owner[first]])} has the time "
            f"{_shown(stamps[first])} twice, in rows "
            f"{sorted(order[first : first + 2].tolist())}; {twice.size:,} rows repeat in all. "
            "Drop the duplicates, or add to by the column that tells them apart."
        )
    places = np.arange(order.size) - starts[owner] if told is None else _places(stamps, starts)
    lengths = 1 + places[np.r_[starts[1:], order.size] - 1]
    if lengths.sum() > _MOST_GAPS * order.size:
        raise ValueError(
            f"The times of the id {quoted(panel.labels()[lengths.argmax()])} span "
            f"{lengths.max():,} steps, nearly all absent. Look for a wrong stamp, or split it "
            "into several ids."
        )
    values = values[order].astype(float, copy=False)
    if told is None:
        warn_of_counters(panel.columns, values, owner)
    if starts.size * lengths.max() <= _MOST_PADDING * lengths.sum():
        cases = np.full((starts.size, len(columns), lengths.max()), np.nan)
        cases[owner, :, places] = values
        return panel._replace(cases=cases)
    joined, ends = np.full((len(columns), lengths.sum()), np.nan), lengths.cumsum()
    joined[:, (ends - lengths)[owner] + places] = values.T
    return panel._replace(cases=np.split(joined, ends[:-1], axis=1))


def _shown(stamp: Any) -> str:
    if stamp.dtype.kind == "M":
        return str(np.datetime_as_string(stamp, "auto"))
    return f"{stamp:.15g}" if stamp.dtype.kind == "f" else str(stamp)
