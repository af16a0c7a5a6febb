"""Turn a column, an index or a coordinate into time stamps: dates, durations or numbers."""

import re
from datetime import date, datetime, time, timedelta, timezone
from typing import Any

import narwhals as nw
import numpy as np

from .calendars import DAY
from .containers import is_a
from .dates import parse_dates

_UNITS = {"w": 7 * DAY, "d": DAY, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
_WORDS = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
_UNIT = r"([ _]?[(\[].*[)\]]|[ _]?(s|ms|us|ns|sec|utc|ka|kyr|yr|years|bp)){0,2}"
_TIME_NAME = re.compile(
    r"(?i)\W*(age|date|datetime|day|epoch|frames?|month|position_t|seconds?|step|t|time|timepoints?"
    rf"|timestamp|unix|week|year|yr){_UNIT}\W*"
)
_EPOCH_NAME = re.compile(r"(?i).*(date|epoch|time|unix|^ts?$)")
# Seconds from 1970 to 1980 and to 2100. Finer units are a thousand, a million, … times that.
_EPOCH_RANGE = 3e8, 4.1e9


def names_time(name: Any) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.fullmatch(name))


def from_parts(
    year: Any, month: Any, day: Any = 1, hour: Any = 0, minute: Any = 0
) -> np.ndarray | None:
    """Return the dates that columns of numbers spell; None unless they all can."""
    year, month, day = np.broadcast_arrays(year, month, day)
    if not np.all((year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1)):
        return None
    months = (12 * (year - 1970) + month - 1).astype(int).astype("M8[M]")
    minutes = np.asarray((day - 1) * 1440 + hour * 60 + minute).astype(int)
    return months + minutes.astype("m8[m]")


def _coded_dates(values: np.ndarray, name: Any) -> np.ndarray | None:
    """Read numbers such as 20240131, 195001 and 1950.01, or seconds from 1970."""
    least, most = np.nanmin(values), np.nanmax(values)
    if least > 10**7 and most < 3 * 10**7:
        dates = from_parts(values // 10**4, values // 100 % 100, values % 100)
        return dates if np.nanmax(values % 100) <= 31 else None
    for unit in (1, 10**3, 10**6, 10**9):
        within = least > _EPOCH_RANGE[0] * unit and most < _EPOCH_RANGE[1] * unit
        if within and _EPOCH_NAME.match(str(name)):
            if values.dtype.kind == "f":
                return np.rint(values * (10**6 / unit)).astype("M8[us]")
            return (values.astype(np.int64) * (10**9 // unit)).astype("M8[ns]")
    months = np.rint(values * 100.0 if most < 10**4 else values)
    return from_parts(months // 100, months % 100) if least >= 1000 else None


def _from_numbers(values: np.ndarray, name: Any, told: bool) -> np.ndarray | None:
    if not (told or names_time(name)) or not (seen := values[np.isfinite(values)]).size:
        return None
    if (dates := _coded_dates(values, name)) is not None:
        return dates
    steps = np.diff(seen.astype(float))
    one_way = (np.all(steps >= 0) or np.all(steps <= 0)) and (steps.any() or values.size == 1)
    if str(name).strip().lower().startswith("age"):  # a core is listed from either end
        one_way &= steps.all()
        values = values * -1.0 if seen[0] > seen[-1] else values
    return values.astype(float) if one_way or told else None


def _in_utc(value: Any) -> Any:
    if not isinstance(value, date) or value != value:
        return None
    if isinstance(value, datetime) and value.tzinfo:
        return value.astimezone(timezone.utc).replace(tzinfo=None)
    return value


def _from_objects(values: np.ndarray, column: nw.Series | None) -> np.ndarray | None:
    for value in values[:: len(values) // 5 + 1]:
        if isinstance(value, date):
            return np.array(list(map(_in_utc, values)), "M8[us]")
        if isinstance(value, time):
            clocks = [v and datetime.combine(date.min, v) - datetime.min for v in values]
            return np.array(clocks, "m8[us]")
        if is_a(value, "cftime.datetime"):  # its calendar has no dates of NumPy's
            origin = value.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0)
            return np.array([moment - origin for moment in values], "m8[us]")
    return parse_dates(values, column)


def as_stamps(labels: Any, name: Any = None, told: bool = False) -> np.ndarray | None:
    """Return the stamps, dates in UTC; None if the labels are not time.

    Unless the caller was ``told`` so, numbers are time only if their ``name`` says so and they
    run one way.
    """
    column = nw.from_native(labels, series_only=True, pass_through=True)
    if not isinstance(column, nw.Series):
        column, values = None, np.asarray(labels)
    elif is_a(getattr(native := column.to_native(), "dtype", None), "pandas.PeriodDtype"):
        return np.asarray(native.dt.to_timestamp())
    elif getattr(column.dtype, "time_zone", None):
        return column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
    else:
        values = column.to_numpy() if column.dtype.is_numeric() else np.asarray(native)
    if values.dtype.kind in "Mm":
        return values
    if values.dtype.kind in "iuf":
        return _from_numbers(values, name, told)
    return (
        _from_objects(values, column)
        if values.dtype.kind in "OU" and values.ndim == 1
        else None
    )


def as_seconds(span: Any) -> float | None:
    """Return the length of a span such as "90D" or a timedelta; None if it is not one."""
    if isinstance(span, timedelta):
        seconds = span.total_seconds()
    elif isinstance(span, np.timedelta64):
        fixed = np.datetime_data(span.dtype)[0] not in ("Y", "M", "generic")
        seconds = float(span / np.timedelta64(1, "s")) if fixed else 0
    elif isinstance(span, str) and (found := re.fullmatch(r"(\d*\.?\d+)? ?([A-Za-z]+)", span)):
        unit = found[2] if found[2] in ("M", "MS") else found[2].lower()  # those two are months
        seconds = float(found[1] or 1) * _UNITS.get(unit, _WORDS.get(unit.removesuffix("s"), 0))
    else:
        return None
    return seconds if seconds > 0 else None
