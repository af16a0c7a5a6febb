"""Read a column of dates that are still text, with the parser of its own library."""

from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np

from ..groups import Groups, factorize
from .spellings import (
    ORDERS,
    format_of,
    has_century,
    is_bare_clock,
    offset_of,
    only_names_zone,
    parse_one,
)
from .stamps import DAY, YEAR, Time, in_seconds, shown

_SAMPLE = 50
# The library is given up to this many formats, as for winter and summer time. Whatever is
# spelt in yet another way is read one stamp at a time.
_MOST_FORMATS = 4
# One order of day and month is plainly right if the other's longest step, measured in usual
# steps, is this many times as long.
_MORE_UNEVEN = 2.0


def sample_of(labels: Any, count: int) -> list[Any]:
    """Return about this many labels. The step is odd, in case every second row is blank."""
    return list(labels[np.arange(0, len(labels), len(labels) // count | 1)])


def _by_library(texts: np.ndarray, spelling: str, column: nw.Series | None) -> np.ndarray:
    """Return the dates that fit this format, and NaT for the other texts."""
    library: Any = None if column is None else nw.get_native_namespace(column)
    try:
        if column is not None and column.implementation.is_pandas():
            dates = library.to_datetime(texts, format=spelling, errors="coerce")
            return np.asarray(dates.tz_localize(None), "M8[us]")
        if column is not None and column.implementation.is_polars() and "%y" not in spelling:
            native = library.Series(texts.tolist(), dtype=library.String)
            dates = native.str.to_datetime(spelling.replace(".%f", "%.f"), strict=False)
            return dates.to_numpy().astype("M8[us]")
    except Exception:  # each library has its own error for a format that it lacks
        pass
    return np.full(texts.size, np.datetime64("NaT", "us"))


def _read(texts: np.ndarray, order: str, column: nw.Series | None) -> Time:
    local, offsets = np.full(texts.size, np.datetime64("NaT", "us")), np.zeros(texts.size)
    for _ in range(_MOST_FORMATS):
        if not (unread := np.flatnonzero(np.isnat(local))).size:
            break
        example = str(texts[unread[unread.size // 2]])
        if spelling := format_of(example, order):
            local[unread] = _by_library(texts[unread], spelling, column)
            offsets[unread] = np.nan if (offset := offset_of(example)) is None else offset
    unread = np.flatnonzero(np.isnat(local))
    local[unread] = np.array([parse_one(text, order) for text in texts[unread]], "M8[us]")
    offsets[unread] = np.array([offset_of(str(text)) for text in texts[unread]], float)
    if np.isnan(offsets).all():
        return Time(local, orders=(order,))
    return Time(local - np.nan_to_num(offsets).astype("m8[s]"), local, orders=(order,))


def _unevenness(time: Time) -> float:
    """Return the longest step, in usual steps."""
    steps = np.diff(np.unique(time.stamps[~np.isnat(time.stamps)])).astype(float)
    return steps.max() / np.median(steps) if steps.size else 1.0


def _likeliest(readings: list[Time], texts: np.ndarray) -> Time:
    """Choose the order of day and month that reads the most stamps, and runs most evenly."""
    n_unread = [np.isnat(time.stamps).sum() for time in readings]
    readings = [time for time, n in zip(readings, n_unread, strict=True) if n == min(n_unread)]
    if len(readings) == 1:
        return readings[0]
    best, *others = sorted(readings, key=_unevenness)
    rivals = [time for time in others if _unevenness(time) < _MORE_UNEVEN * _unevenness(best)]
    orders = tuple(time.orders[0] for time in (best, *rivals))
    best = replace(best, orders=orders, rivals=tuple(rivals))
    for rival in rivals:
        # Readings that lie a constant time apart, as one date in each year does, are as good.
        apart = np.abs(in_seconds(best.stamps - rival.stamps))
        if np.fmax.reduce(apart) - np.fmin.reduce(apart) > 2 * DAY:
            row = np.nanargmax(apart)
            return replace(
                best,
                ambiguity=f"{str(texts[row])!r} is read as {shown(best.stamps[row])}, but may "
                f"be {shown(rival.stamps[row])}. To choose, parse the dates first, as with "
                "to_datetime(…, format=…)",
            )
    return best


def _moved(time: Time, turns: np.ndarray, bare: bool) -> Time:
    """Move the stamps by whole days if they are ``bare`` times of day, or else by centuries."""
    whole = time.stamps.astype("M8[D]" if bare else "M8[M]")
    return time.later_by((whole + turns * (1 if bare else 1200)).astype("M8[us]") - whole)


def _unwrapped(time: Time, groups: Groups, bare: bool) -> Time:
    """Carry years of two digits over the century, or ``bare`` times of day over midnight.

    Only rows that are in the order of time can show where that happens.
    """
    seconds, turn = in_seconds(time.stamps), DAY if bare else 100 * YEAR
    known = np.flatnonzero(~np.isnan(seconds[groups.rows]))
    rows, owner = groups.positions(groups.rows)[known], groups.owner[known]
    passed = np.cumsum(
        np.trunc(np.diff(seconds[rows], prepend=seconds[rows[0]]) / (0.9 * turn))
    )
    turns = np.zeros(seconds.size, dtype=int)
    turns[rows] = passed[owner.searchsorted(owner)] - passed
    if not bare:  # each id ends in the latest century that two digits can mean
        latest = np.zeros(groups.sizes.size, dtype=int)
        np.maximum.at(latest, owner, turns[rows])
        turns -= latest[groups.codes]
    if groups.runs_one_way((carried := _moved(time, turns, bare)).stamps):
        return carried
    distinct = np.unique(time.stamps[rows])
    gaps = np.diff(in_seconds(distinct), append=in_seconds(distinct[0]) + turn)
    # The record most likely starts after the longest gap. A whole day may well be complete.
    if gaps[-1] > gaps[:-1].max(initial=0) * (0.5 if bare else 2):
        return time
    first, last = (shown(distinct[k]) for k in (0, -1))
    cause = (
        f"they are times of day, and {last[11:]} may come after {first[11:] or '00:00'} or on "
        "the day before it"
        if bare
        else f"their years have two digits, and {last[:10]} may as well be a century earlier"
    )
    return replace(
        time,
        ambiguity=f"the dates are not sorted, so they are ambiguous: {cause}. Write them in "
        "full, or sort the rows",
        needs_order=True,
    )


def first_stray(time: Time, labels: np.ndarray, codes: np.ndarray | None = None) -> str | None:
    """Describe the first label that is text but no date. ``codes`` give each row's label."""
    for row in np.flatnonzero(np.isnat(time.stamps)):
        if (
            isinstance(text := labels[row if codes is None else codes[row]], str)
            and text.strip()
        ):
            return (
                f"holds dates, but {text[:60]!r} in row {row}. If that is a row of totals, "
                "units or notes, drop it; if a date, spell it alike"
            )
    return None


def from_text(labels: Any, column: nw.Series | None, groups: Groups | None) -> Time | None:
    """Return the dates, with NaT where there is none; None unless most of the text is dates."""
    sample = [text for text in sample_of(labels, _SAMPLE) if isinstance(text, str)]
    scores = {order: sum(bool(parse_one(text, order)) for text in sample) for order in ORDERS}
    if 2 * (most := max(scores.values())) <= len(sample):
        return None
    orders = [order for order in ORDERS if scores[order] == most]
    dated = [str(text) for text in sample if parse_one(text, orders[0])]
    # A long table has each date many times. A null gets the last place, which is left blank.
    codes, texts = (np.arange(len(labels)), labels) if column is None else factorize(column)
    texts = np.append(np.asarray(texts, dtype=object), "")
    if dated[0].strip()[:4].isdigit():  # with the year first, there is no other reading
        orders = orders[:1]
    time = _likeliest([_read(texts, order, column) for order in orders], texts)[codes]
    time = replace(
        time, unread=first_stray(time, texts, codes), only_names_zone=only_names_zone(dated[0])
    )
    if any(map(has_century, dated)):
        return time
    return _unwrapped(time, groups or Groups(len(labels)), is_bare_clock(dated[0]))
