"""Recognise time stamps, and check that they run evenly forwards."""

import re
from datetime import date, datetime, timedelta, timezone
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import TimeStampWarning
from .dates import parse_dates
from .messages import warn

_DAY = 86_400.0
_UNITS = {"w": 7 * _DAY, "d": _DAY, "days": _DAY, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
_TIME_NAME = re.compile(
    r"(?i)\W*(date|datetime|day|month|seconds?|t|time|timestamp|week|year|yr)"
    r"([ _]?\(?(s|ms|sec|utc)\)?)?\W*"
)
# Market holidays take 4% to 7% of the business days.
_MOST_ABSENT = 0.1
# Stamps lie on a grid if nine steps in ten are whole multiples of one, within this share.
_JITTER = 0.1


class Cures(NamedTuple):
    """What to type, in the library that holds the stamps."""

    sort: str
    fill: str


def cures_for(library: str, column: Any = None) -> Cures:
    """Return the cures for stamps in this column, or by default in the index."""
    if library == "polars":
        return Cures(f"sort({column!r})", f"upsample({column!r}, every=…)")
    if library == "xarray":
        return Cures(f"sortby({column!r})", f"resample({column}=…).asfreq()")
    first = "" if column is None else f"set_index({column!r})."
    return Cures(f"{first}sort_index()", f"{first}asfreq(…)")


def names_time(name: Any) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.fullmatch(name))


def _in_utc(value: Any) -> Any:
    if not isinstance(value, date) or value != value:
        return None
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(timezone.utc).replace(tzinfo=None)
    return value


def from_parts(
    year: Any, month: Any, day: Any = 1, hour: Any = 0, minute: Any = 0
) -> np.ndarray | None:
    """Return the dates that columns of numbers spell; None unless they all can."""
    year, month, day = np.broadcast_arrays(year, month, day)
    if not np.all((year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1)):
        return None
    months = (12 * (year - 1970) + month - 1).astype(int).astype("M8[M]")
    return months + np.asarray((day - 1) * 1440 + hour * 60 + minute).astype(int).astype(
        "m8[m]"
    )


def as_stamps(labels: Any, name: Any = None) -> np.ndarray | None:
    """Return a column or an index as dates, durations or numbers; None if it is not time.

    Numbers are time only if their ``name`` says so and they run one way.
    """
    timed = getattr(labels, "dt", labels) if hasattr(labels, "iloc") else labels
    if hasattr(timed, "to_timestamp") and hasattr(timed, "start_time"):
        labels = timed.to_timestamp()
    elif getattr(getattr(labels, "dtype", None), "tz", None) is not None:
        labels = timed.tz_convert(None)
    values = np.asarray(labels)
    if values.dtype.kind in "Mm":
        return values
    if values.dtype.kind in "iuf":
        if not names_time(name) or not (seen := values[np.isfinite(values)]).size:
            return None
        if np.all((seen > 10**7) & (seen < 3 * 10**7)):  # such as 20240131
            dates = parse_dates([f"{value:.0f}" for value in values])
            if dates is not None and np.isfinite(dates).sum() == seen.size:
                return dates
        months = values * 100 if seen.max() < 10**4 else values * 1.0  # 195001, or 1950.01
        if (dates := from_parts(np.rint(months) // 100, np.rint(months) % 100)) is not None:
            return dates
        steps = np.diff(seen.astype(float))
        one_way = np.all(steps >= 0) or np.all(steps <= 0)
        one_way &= steps.any() or values.size == 1
        return values.astype(float) if one_way else None
    if values.dtype.kind not in "OU" or values.ndim != 1:
        return None
    if any(isinstance(value, date) for value in values[:: len(values) // 5 + 1]):
        return np.array(list(map(_in_utc, values)), "M8[us]")
    return parse_dates(values.tolist())


def in_seconds(stamps: np.ndarray) -> np.ndarray:
    """Return dates (from 1970) and durations in seconds, and numbers as they are."""
    if stamps.dtype.kind == "M":
        stamps = stamps - np.datetime64(0, "s")
    return stamps / np.timedelta64(1, "s") if stamps.dtype.kind == "m" else stamps


def as_seconds(span: Any) -> float | None:
    """Return the length of a span such as "90D" or a timedelta; None if it is not one."""
    if isinstance(span, timedelta):
        seconds = span.total_seconds()
    elif isinstance(span, np.timedelta64) and np.datetime_data(span.dtype)[0] not in (
        "Y",
        "M",
        "generic",
    ):
        seconds = float(span / np.timedelta64(1, "s"))
    elif isinstance(span, str) and (found := re.fullmatch(r"(\d*\.?\d+) ?([A-Za-z]+)", span)):
        unit = found[2] if found[2] in ("M", "MS") else found[2].lower()  # those two are months
        seconds = float(found[1]) * _UNITS.get(unit, 0)
    else:
        return None
    return seconds if seconds > 0 else None


def _absent_share(stamps: np.ndarray) -> float:
    """Return the share of the grid's points that rising stamps lack; 0 if they have no grid.

    Months count as equal steps, and hours and days of the week that never occur as shut.
    """
    times, dated = in_seconds(stamps), stamps.dtype.kind == "M"
    if dated and np.diff(times).min() > 25 * _DAY and np.ptp(np.diff(times)) > 0:
        # Half a month later, the last working day and the first of the next are alike.
        shifts = (stamps + np.timedelta64(days, "D") for days in (0, 14))
        months = (shifted.astype("M8[M]").astype(float) for shifted in shifts)
        times, dated = min(months, key=lambda month: np.diff(month).std()), False
    steps = np.diff(times)
    step = np.quantile(steps, 0.25, method="lower")
    if not step or np.mean(np.abs(steps / step - np.rint(steps / step)) < _JITTER) < 0.9:
        return 0
    slots = np.rint(steps / step).sum() + 1
    if dated and step <= _DAY and times[-1] - times[0] > 2 * _DAY:
        days = np.floor(times / _DAY).astype(int)
        weekdays = np.unique(days % 7)
        if weekdays.size >= min(5, np.unique(days).size):
            slots *= np.isin(np.arange(days[0], days[-1] + 1) % 7, weekdays).mean()
        hours = np.unique(np.rint(times % _DAY / step)).size * step / _DAY
        if hours < 1 - _MOST_ABSENT:  # summer time moves the hours, but not their number
            slots *= np.bincount(days - days[0]).max() * step / _DAY
    return 1 - times.size / slots


def _is_coded(stamps: np.ndarray) -> bool:
    """Are these numbers such as 990131, whose steps say nothing of time?"""
    return stamps.dtype.kind == "f" and bool(np.all((stamps % 100 >= 1) & (stamps % 100 <= 31)))


def _fault(stamps: np.ndarray, cures: Cures, is_text: bool) -> str | None:
    known = np.flatnonzero(~np.isnan(stamps))
    if known.size < 3:
        return None
    if (lost := np.flatnonzero(np.isnan(stamps[known[0] : known[-1]]))).size:
        return (
            f"{lost.size} are missing, the first at position {known[0] + lost[0]}, and their "
            "rows count as time steps. If they are empty or hold no data, drop them"
        )
    stamps = stamps[known]
    steps = np.diff(stamps).astype(float)
    if steps[0] > 0 and not np.count_nonzero(steps != steps[0]):
        return None
    parse = "Parse the text as dates, then call" if is_text else "Call"
    if n_repeats := stamps.size - np.unique(stamps).size:
        return (
            f"{n_repeats:,} of {stamps.size:,} are repeated. If several series are stacked, "
            "give each its own column with pivot() or unstack(); if not, drop the duplicates"
        )
    if np.all(steps < 0):
        return (
            "they are descending, with the newest first, so returns change sign and rolling "
            f"windows look ahead. {parse} {cures.sort}"
        )
    if np.any(steps < 0):
        where = known[np.argmax(steps < 0) + 1]
        return f"they are not sorted, from position {where} on. {parse} {cures.sort}"
    if (absent := _absent_share(stamps)) > _MOST_ABSENT and not _is_coded(stamps):
        fill = cures.fill if stamps.dtype.kind != "f" else "reindex() or a join with every step"
        return (
            f"{absent:.0%} of the time steps are absent, and closing those gaps biases H. "
            f"{parse} {fill}, which marks them as missing"
        )
    return None


def check_stamps(stamps: np.ndarray, cures: Cures, is_text: bool = False) -> None:
    """Warn unless the stamps rise in even steps, such as business days or months."""
    if fault := _fault(stamps, cures, is_text):
        warn(f"Check the time stamps of X: {fault}.", TimeStampWarning)
