"""Store the end of the series given to ``fit``, and decide whether new data continue them."""

from dataclasses import replace
from typing import Any, TypedDict

import numpy as np

from ..._input.batch import Batch, as_float
from ..._input.labels import series_labels
from ..._input.time.stamps import Time, in_seconds
from ..execution import CHUNK_POINTS

# A step may be this many times the longest step that ``fit`` saw, because a leap day or summer
# time can lengthen it a little.
_STEP_SLACK = 1.1
# At least this many final points are kept, so that the data of ``fit`` can be distinguished
# from new data of the same length.
_SHORTEST_TAIL = 32


class History(TypedDict):
    """The end of the series that ``fit`` saw. It is pickled, so it holds plain values."""

    values: np.ndarray  # with time on the last axis
    n_timepoints: int  # the length of the whole series
    names: list[str] | None
    times: np.ndarray | None  # the labels of ``values``
    longest_step: float  # the longest step between consecutive labels
    weekdays: bool  # whether the labels were every weekday, with no holiday
    # A history that an earlier release stored lacks the next two keys.
    last_day: np.ndarray | None  # the last label in local time, if ``weekdays`` is true
    day_order: str | None  # such as "mdy", if the labels were text


def _names(batch: Batch) -> list[str] | None:
    labels = series_labels(batch) if batch.shape else [getattr(batch.source, "name", None)]
    return None if labels is None or labels[0] is None else list(map(str, labels))


def _weekdays_apart(dates: np.ndarray) -> np.ndarray:
    days = dates.astype("M8[D]")
    return np.busday_count(days[:-1], days[1:])


def _is_every_weekday(time: Time | None) -> bool:
    if time is None or time.stamps.dtype.kind != "M" or np.isnat(time.stamps).any():
        return False
    days = time.on_local_clock.astype("M8[D]")
    return bool(np.is_busday(days).all() and np.all(_weekdays_apart(days) == 1))


def _latest_cuts(values: np.ndarray, lookback: int, stride: int) -> np.ndarray:
    """Return the latest point at which the stored end of each row can start.

    Strides are counted from a row's first observed value. The stored end must therefore start
    at an observed value, a whole number of strides later.
    """
    seen, times = ~np.isnan(values), np.arange(values.shape[1])
    first = seen.argmax(axis=1)
    on_grid = (times - first[:, None]) % stride == 0
    latest = np.max(times * (seen & on_grid & (times <= times.size - lookback)), axis=1)
    return np.where(seen.any(axis=1), np.maximum(latest, first), times.size - 1)


def remember(batch: Batch, lookback: int, stride: int, alignment: int) -> History:
    """Return the end of each series, with at least ``lookback`` points.

    The stored part starts at a position that is a multiple of ``alignment``.
    """
    n, lookback, parts = batch.n_timepoints, max(lookback, _SHORTEST_TAIL), []
    for rows in batch.split(CHUNK_POINTS):
        values = as_float(batch.take(rows))
        cuts = _latest_cuts(values, lookback, stride) // alignment * alignment
        start = cuts.min()
        parts.append(np.where(np.arange(start, n) < cuts[:, None], np.nan, values[:, start:]))
    size = max(part.shape[1] for part in parts)
    tails = [np.pad(p, [(0, 0), (size - p.shape[1], 0)], constant_values=np.nan) for p in parts]
    time, weekdays = batch.time, _is_every_weekday(batch.time)
    times = None if time is None else time.stamps
    steps = np.zeros(0) if times is None else np.diff(in_seconds(times))
    return History(
        values=np.concatenate(tails).reshape(*batch.shape, size),
        n_timepoints=n,
        names=_names(batch),
        times=None if times is None else times[-size:].copy(),
        longest_step=float(np.fmax.reduce(steps, initial=0)),
        weekdays=weekdays,
        day_order=time.orders[0] if time and len(time.orders) == 1 else None,
        last_day=time.on_local_clock[-1:].copy() if time and weekdays else None,
    )


def mismatch(history: History, batch: Batch) -> str | None:
    """Return how the series differ from the stored ones in shape or names, or else None."""
    shape, names = history["values"].shape[:-1], _names(batch)
    if isinstance(batch.data, list):
        return "X holds series of unequal length"
    if batch.shape != shape:
        return f"X holds series of shape {batch.shape}, but fit saw {shape}"
    if names is not None and history["names"] not in (None, names):
        return f"X holds {names[:10]}, but fit saw {(history['names'] or [])[:10]}"
    return None


def ends_with(batch: Batch, values: np.ndarray) -> bool:
    """Return whether the series end with these values, up to rounding error."""
    size = min(values.shape[-1], batch.n_timepoints, _SHORTEST_TAIL)
    ends = np.array([series[series.size - size :] for series in batch.series()])
    last = values[..., values.shape[-1] - size :]
    return np.allclose(ends.ravel(), last.ravel(), rtol=1e-12, atol=0, equal_nan=True)


def is_repeat(history: History, batch: Batch) -> bool:
    """Return whether the batch repeats the data of ``fit``, and so cannot continue them."""
    return batch.n_timepoints == history["n_timepoints"] and ends_with(batch, history["values"])


def first_points(batch: Batch) -> np.ndarray:
    """Return the first points of each series, by which it can be recognised later."""
    return np.array([series[:_SHORTEST_TAIL].copy() for series in batch.series()])


def starts_differently(first: np.ndarray | None, batch: Batch) -> bool:
    """Return whether the batch has as many series as ``first``, but other first points."""
    if first is None or isinstance(batch.data, list) or len(batch) != len(first):
        return False
    size = min(first.shape[1], batch.n_timepoints)
    return not np.array_equal(first[:, :size], first_points(batch)[:, :size], equal_nan=True)


def overlaps(history: History, batch: Batch) -> bool:
    """Return whether the new dates start at or before the last old one.

    Row numbers are not compared, as they may simply restart.
    """
    old, new = history["times"], batch.stamps
    if old is None or new is None or not old.dtype.kind == new.dtype.kind == "M":
        return False
    return bool(new[0] <= old[-1])


def rows_between(history: History, batch: Batch) -> bool | None:
    """Return whether the labels skip rows between the old data and the new.

    The result is None unless the labels show that the new data are later.
    """
    old, time = history["times"], batch.time
    if old is None or time is None or old.dtype.kind != (new := time.stamps).dtype.kind:
        return None
    boundary = np.concatenate([old[-1:], new[:1]])
    if not (step := np.diff(in_seconds(boundary))[0]) > 0:
        return None
    if history["weekdays"]:
        if (last_day := history.get("last_day")) is not None:
            boundary = np.concatenate([last_day, time.on_local_clock[:1]])
        return bool(_weekdays_apart(boundary)[0] > 1)
    longest = history["longest_step"] or np.fmax.reduce(np.diff(in_seconds(new)), initial=0)
    return bool(longest and step > _STEP_SLACK * longest)


def with_past(past: np.ndarray, batch: Batch, times: Any = None) -> Batch:
    """Return the batch with the ``past`` of each series, and its ``times``, in front."""
    new = np.concatenate([as_float(batch.take(rows)) for rows in batch.split(CHUNK_POINTS)])
    values = np.concatenate([past, new.reshape(*batch.shape, -1)], axis=-1)
    stamps, time = batch.stamps, None
    if (
        batch.time
        and times is not None
        and stamps is not None
        and times.dtype.kind == stamps.dtype.kind
    ):
        time = replace(
            batch.time, stamps=np.concatenate([times, stamps]), local=None, alternatives=()
        )
    return replace(batch, data=values, time=time)
