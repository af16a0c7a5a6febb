"""Read dates that are still text: by their frame's own library, and the rest by hand."""

import re
from datetime import datetime, timedelta
from typing import Any

import narwhals as nw
import numpy as np

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CLOCK = re.compile(
    r"(?:^|[t ,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?"
    r"(?:z|[a-z]{2,4}[tc])?(?:([+-])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+")
_PART = r"(\d{1,4}|q[1-4]|(?:" + "|".join(_MONTHS) + r")[a-z]*)(?:st|nd|rd|th)?"
_DAY = re.compile(rf"{_PART}(?:([-/., ]+|(?=q)){_PART})(?:[-/., ]+{_PART})?\.?")
_COMPACT = re.compile(r"([12]\d{3})([01]\d)([0-3]\d)")
# SAS's and Stata's 01jan2001, and the statistical offices' 1950m01 and 2020-366.
_JOINED = re.compile(r"^(\d\d?)([a-z]{3})(\d+)$|^(\d{4})m(\d\d?)$")
_ORDINAL = re.compile(r"(\d{4})-([0-3]\d\d)")
_BARE_CLOCK = re.compile(r"(?<=\d)t(\d\d)(\d\d)?(\d\d)?(?=$|[z+.-])")
# The spellings that the libraries read fast, each as a day and a clock.
_DAY_FORMATS = "%Y-%m-%d %Y/%m/%d %d/%m/%Y %m/%d/%Y %d.%m.%Y %d-%m-%Y %m-%d-%Y %Y%m%d".split()  # noqa: SIM905
_CLOCK_FORMATS = ("", "%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%H%M%S", "%H")
_FORMATS = [
    day + (mark + clock + zone if clock else "")
    for day in _DAY_FORMATS
    for clock in _CLOCK_FORMATS
    for mark in (" T" if clock else " ")
    for zone in (("", "Z", "%z") if clock else ("",))
]
_ORDERS = ("ymd", "dmy", "mdy")
# A year of two digits is in this century up to here, as in POSIX.
_LAST_SHORT_YEAR, _CENTURY = 68, 36_525
_EPOCH = datetime(1970, 1, 1)


def _calendar_day(text: str, order: str) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        return datetime(int(compact[1]), int(compact[2]), int(compact[3]))
    if ordinal := _ORDINAL.fullmatch(text):
        return datetime(int(ordinal[1]), 1, 1) + timedelta(int(ordinal[2]) - 1)
    if joined := _JOINED.match(text):
        text = "-".join(filter(None, joined.groups()))
    if not (found := _DAY.fullmatch(text)):
        raise ValueError(text)
    first, separator, second, third = found.groups()
    parts = dict(
        zip(order if third else order.replace("d", ""), (first, second, third), strict=False)
    )
    year, month = parts["y"], parts["m"]
    # With only two parts, 1.5 and 2020.1 are numbers, and 12/3 could be anything.
    if not third and month.isdigit() and (len(year) < 4 or separator in ".,"):
        raise ValueError(text)
    if len(year) not in (2, 4) or (len(year) == 2 and order == "ymd" and separator != "-"):
        raise ValueError(text)
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    if month[0] == "q":
        month = 3 * int(month[1]) - 2
    elif not month.isdigit():
        month = _MONTHS.index(month[:3]) + 1
    return datetime(century + int(year), int(month), int(parts.get("d", 1)))


def _parse(text: Any, order: str) -> datetime | None:
    """Return the moment, in UTC if it has an offset; None if this is no date in that order."""
    if not isinstance(text, str):
        return None
    text, since_midnight = _WEEKDAY.sub("", text.strip().lower()), 0.0
    text = _BARE_CLOCK.sub(lambda found: "t{}:{}:{}".format(*found.groups("00")), text)
    if clock := _CLOCK.search(text):
        hours, minutes, seconds, half, sign, *zone = clock.groups("")
        hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
        offset = int(f"{sign}1") * (60 * int(zone[0] or 0) + int(zone[1] or 0))
        since_midnight = 60 * (60 * hour + int(minutes) - offset) + float(seconds or 0)
        text = text[: clock.start()]
    try:
        day = _EPOCH if clock and not text else _calendar_day(text, order)
        return day + timedelta(seconds=since_midnight)
    except (ValueError, OverflowError):
        return None


def is_date(text: Any) -> bool:
    return any(_parse(text, order) for order in _ORDERS)


def _by_library(column: nw.Series, first: str, order: str) -> np.ndarray | None:
    """Return what the column's own library reads, in a format that fits its ``first`` text."""
    wanted = _parse(first, order)
    for spelling in _FORMATS if wanted else ():
        if "".join(re.findall("%([Ymd])", spelling)).lower() != order:
            continue
        try:
            moment = datetime.strptime(first, spelling)
        except ValueError:
            continue
        if moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta()) != wanted:
            continue
        try:
            if column.implementation.is_pandas():  # which alone needs telling to mix offsets
                pandas = nw.get_native_namespace(column)
                dates = pandas.to_datetime(column.to_native(), format=spelling, utc=True)
                return np.asarray(dates.dt.tz_localize(None), "M8[us]")
            if column.implementation.is_polars():
                spelling = spelling.replace(".%f", "%.f")
            return column.cast(nw.String).str.to_datetime(spelling).to_numpy().astype("M8[us]")
        except Exception:  # each library has its own, for a stray cell or a format it lacks
            return None
    return None


def _by_hand(texts: Any, order: str) -> np.ndarray:
    places: dict[Any, int] = {}  # a long table has each date many times
    which = [places.setdefault(t if isinstance(t, str) else "", len(places)) for t in texts]
    return np.array([_parse(text, order) for text in places], "M8[us]")[which]


def parse_dates(texts: Any, column: nw.Series | None = None) -> np.ndarray | None:
    """Return the dates, NaT where there is none; None unless most of the text is dates.

    Where day and month could be either way round, the reading that runs most evenly wins.
    """
    sample = [text for text in texts[:: (len(texts) // 50) | 1] if isinstance(text, str)]
    scores = {order: sum(bool(_parse(text, order)) for text in sample) for order in _ORDERS}
    orders = [order for order in _ORDERS if scores[order] == max(scores.values())]
    if 2 * scores[orders[0]] <= len(sample):
        return None
    readings = []
    for order in orders:
        dates = None if column is None else _by_library(column, sample[0], order)
        readings.append(_by_hand(texts, order) if dates is None else dates)
        if re.match(r"\d{4}", sample[0]):  # with the year first there is no other reading
            break
    if not any(re.search(r"\d{4}", text) for text in sample):
        readings = list(map(_unwrapped, readings))
    return readings[0] if len(readings) == 1 else min(readings, key=_unevenness)


def _unwrapped(dates: np.ndarray) -> np.ndarray:
    """Carry years of two digits over the century, and bare times over midnight."""
    known = ~np.isnan(dates)
    steps = np.diff(dates[known], prepend=dates[known][:1]) / np.timedelta64(1, "D")
    bare = np.all(dates[known].astype("M8[D]") == np.datetime64(_EPOCH))
    turn = 1 if bare else _CENTURY
    dates[known] -= (turn * np.cumsum(np.trunc(steps / turn * 1.1))).astype("m8[D]")
    return dates


def _unevenness(dates: np.ndarray) -> tuple[int, float]:
    """Return how many dates are missing, and the longest step in usual steps."""
    steps = np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)
    usual = np.median(steps[steps > 0]) if steps.any() else 1
    return int(np.isnat(dates).sum()), steps.max(initial=0) / usual
