"""Read a span of time, or a date, that the user passes as a parameter."""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from ...exceptions import TimeStampWarning
from ..warn import warn
from .columns import as_dates
from .spellings import ORDERS, offset_of, parse_one
from .stamps import DAY, HOUR, YEAR, Time, in_seconds

_SECONDS = {"w": 7 * DAY, "d": DAY, "h": HOUR, "min": 60, "s": 1, "ms": 1e-3}
_SECONDS |= {"week": 7 * DAY, "day": DAY, "hour": HOUR, "minute": 60, "second": 1}
_YEARS = {"y": 1, "year": 1, "decade": 10, "century": 100, "month": 1 / 12}
_SPAN = re.compile(r"(\d*\.?\d+)? ?([A-Za-z]+)")
_PLAIN_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?")
_FIELDS = "year", "month", "day", "hour", "minute", "second", "microsecond"


def _seconds_per_year(time: Time | None) -> float:
    if time is None or time.calendar is None:
        return YEAR
    start, end = (time.calendar.replace(year=year, month=1, day=1) for year in (2000, 2004))
    return (end - start) / timedelta(seconds=4)


def span_in_seconds(span: Any, time: Time | None = None) -> float | None:
    """Return the seconds in a span such as "90D" or "0.5Y", or None if it is not a span.

    The length of a year comes from the calendar of ``time``.
    """
    if isinstance(span, np.timedelta64) and np.datetime_data(span.dtype)[0] in ("Y", "M"):
        span = f"{span.astype('m8[M]').astype(int)} months"
    seconds = 0.0
    if isinstance(span, timedelta):
        seconds = span.total_seconds()
    elif isinstance(span, np.timedelta64) and np.datetime_data(span.dtype)[0] != "generic":
        seconds = float(span / np.timedelta64(1, "s"))
    elif isinstance(span, str) and (found := _SPAN.fullmatch(span)) and found[2] != "MS":
        # In pandas "MS" means months, not milliseconds, so it is refused, and so is "M".
        count, word = float(found[1] or 1), found[2].lower()
        word = word.removesuffix("s") if len(word) > 2 else word
        seconds = count * (_SECONDS.get(word) or _YEARS.get(word, 0) * _seconds_per_year(time))
    return seconds if seconds > 0 else None


def _parsed(text: str, time: Time) -> Time | None:
    """Parse a date, preferring the order of day and month that the time stamps use."""
    for orders in (time.orders, ORDERS):
        if dates := list(dict.fromkeys(filter(None, (parse_one(text, o) for o in orders)))):
            break
    else:
        return None
    if len(dates) > 1 and not text.strip()[:4].isdigit():
        warn(
            f"{text!r} is read as {dates[0]:%Y-%m-%d}, but may be {dates[1]:%Y-%m-%d}. "
            "To choose, write it with the year first.",
            TimeStampWarning,
        )
    local, offset = np.array(dates[:1], "M8[us]"), offset_of(text)
    return (
        Time(local) if offset is None else Time(local - np.timedelta64(int(offset), "s"), local)
    )


def _as_time(moment: Any, time: Time) -> Time | None:
    """Return one date as a ``Time`` in the calendar of the time stamps."""
    if plain := _PLAIN_DATE.fullmatch(moment) if isinstance(moment, str) else None:
        # The fields are read as numbers, since a climate model's calendar may have a 30
        # February.
        fields: list[Any] = [*map(int, plain.groups("1")), 0, 0, 0, 0]
    else:
        own = _parsed(moment, time) if isinstance(moment, str) else as_dates(np.array([moment]))
        if own is None or time.calendar is None:
            return own
        fields = [getattr(own.stamps.astype("M8[us]").item(), name) for name in _FIELDS]
    try:
        built = (time.calendar or datetime.min).replace(
            **dict(zip(_FIELDS, fields, strict=True))
        )
    except ValueError:
        return None
    return as_dates(np.array([built]))


def is_at_or_after(moment: str | date | np.datetime64, time: Time) -> np.ndarray | None:
    """Mark the time stamps at or after this moment; return None if it is not a date.

    A moment without a time zone is read in the local time of the stamps.
    """
    if (own := _as_time(moment, time)) is None:
        return None
    if own.local is not None and time.only_names_zone:
        warn(
            f"The stamps name their zone but not its offset, so {str(moment)!r} is read on "
            "their clock. If it is in another zone, convert it, or parse the stamps.",
            TimeStampWarning,
        )
        own = Time(own.local)
    stamps = time.on_local_clock if own.local is None else time.stamps
    return in_seconds(stamps) >= in_seconds(own.stamps)[0]
