"""Read numbers as time: by the name of their column, as coded dates, or as parts of a date."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .stamps import YEAR, Time

DATE_PARTS = ("year", "month", "day", "hour", "minute")
_UNIT = r"([ _]?[(\[].*[)\]]|[ _]?(s|ms|us|ns|sec|utc|ka|kyr|yr|years|bp)){0,2}\W*"
_TIME_NAME = re.compile(
    rf"(?i)\W*(date|datetime|time|timepoints?|timestamp|unix|year|yr){_UNIT}"
)
# A column with one of these names may also be a measurement, such as T for temperature.
_MAYBE_TIME_NAME = re.compile(
    rf"(?i)\W*(age|day|epoch|frames?|month|position_t|seconds?|step|t|week){_UNIT}"
)
_EPOCH_NAME = re.compile(r"(?i).*(date|epoch|time|unix|^ts?$)")
_NAMED_UNIT = re.compile(r"(?i).*[\W_](s|sec|ms|us|µs|ns)\W*")
_SECONDS_IN = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
# Unix time stamps are recognised within this range of seconds, from about 1980 to 2100.
_EPOCH_RANGE = 3e8, 4.1e9
# Numbers in this range are read as years, unless their name suggests another unit.
YEARS = 1000, 3000
_YEAR_NAME = re.compile(r"(?i)|none|t|time|.*(year|yr|date).*")


def surely_names_time(name: Any) -> bool:
    return isinstance(name, str) and bool(_TIME_NAME.fullmatch(name))


def names_time(name: Any) -> bool:
    return surely_names_time(name) or (
        isinstance(name, str) and bool(_MAYBE_TIME_NAME.fullmatch(name))
    )


def _dates(year: Any, month: Any, day: Any = 1, hour: Any = 0, minute: Any = 0) -> np.ndarray:
    """Build dates from their fields, given as floats, with NaT where there is no such date."""
    valid = (year >= YEARS[0]) & (year < YEARS[1]) & (month >= 1) & (month <= 12)
    minutes = (day - 1) * 1440 + hour * 60 + minute + 0 * year
    valid &= (day >= 1) & (day <= 31) & np.isfinite(minutes)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(int).astype("M8[M]")
    days = months + np.where(valid, day - 1, 0).astype(int).astype("m8[D]")
    dates = months + np.rint(np.where(valid, minutes, 0) * 60).astype(int).astype("m8[s]")
    return np.where(valid & (days < months + 1), dates, np.datetime64("NaT", "s"))


def from_parts(parts: Mapping[str, np.ndarray]) -> Time | None:
    """Build dates from columns of years, months and so on; None if most are impossible."""
    stamps = _dates(**parts)
    impossible = np.isnat(stamps) & np.isfinite(sum(parts.values()))
    if 2 * impossible.sum() > stamps.size:
        return None
    if not impossible.any():
        return Time(stamps)
    row = impossible.argmax()
    spelt = "-".join(f"{values[row]:02g}" for values in list(parts.values())[:3])
    return Time(
        stamps,
        unread=f"has {spelt} in row {row}, which is no date. If the dates are in a climate "
        "model's calendar, number the rows and name that column as the time",
    )


def _coded_dates(values: np.ndarray) -> np.ndarray | None:
    """Read numbers such as 1950.01, 195001, 20240131 and 2024013123, if all are dates."""
    seen = ~np.isnan(values)
    codes = np.rint(100 * values) if values[seen].max() < YEARS[1] else values
    n_digits = len(f"{codes[seen].max():.0f}")
    if n_digits not in (6, 8, 10, 12, 14) or np.any(codes[seen] % 1 * (n_digits > 8)):
        return None
    year, *rest = (codes // 10**power for power in range(n_digits - 4, -1, -2))
    month, day, hour, minute, second = [part % 100 for part in rest] + [1, 0, 0, 0][
        len(rest) - 1 :
    ]
    dates = _dates(year, month, day, hour, minute + second / 60)
    valid = ~np.isnat(dates) & (hour <= 24) & (minute < 60) & (second < 60)
    return dates if valid[seen].all() else None


def _from_1970(values: np.ndarray, name: Any, unit: float | None) -> np.ndarray | None:
    """Read Unix time stamps in seconds or a finer unit.

    ``unit`` is the one that the name of the column states. Without it, each unit is tried.
    """
    least, most = float(np.nanmin(values)), float(np.nanmax(values))
    for seconds in [unit] if unit else (1.0, 1e-3, 1e-6, 1e-9):
        within = _EPOCH_RANGE[0] < least * seconds <= most * seconds < _EPOCH_RANGE[1]
        if within and _EPOCH_NAME.match(str(name)):
            if values.dtype.kind == "f":
                return np.rint(values.astype(float) * (1e6 * seconds)).astype("M8[us]")
            return (values.astype(np.int64) * round(1e9 * seconds)).astype("M8[ns]")
    return None


def from_numbers(values: np.ndarray, name: Any, may_be_dates: bool = True) -> Time | None:
    """Return numbers as dates if they can be nothing else, and otherwise as they are."""
    floats = values.astype(float)
    floats[np.isinf(floats)] = np.nan
    if np.isnan(floats).all():
        return None
    named = _NAMED_UNIT.fullmatch(str(name))
    unit = _SECONDS_IN[named[1].lower()] if named else None
    # A sample is checked first, so that a long column of plain numbers is rejected quickly.
    sample = floats[~np.isnan(floats)][:: floats.size // 100 + 1]
    is_coded = may_be_dates and unit is None and _coded_dates(sample) is not None
    dates = _coded_dates(floats) if is_coded else None
    dates = _from_1970(values, name, unit) if may_be_dates and dates is None else dates
    if dates is not None:
        return Time(dates, orders=("ymd",))
    may_be_years = unit is None and _YEAR_NAME.fullmatch(str(name))
    if may_be_years and YEARS[0] <= np.nanmin(floats) <= np.nanmax(floats) <= YEARS[1]:
        unit = YEAR
    # A core sample may be listed from either end, so decreasing ages are negated, which avoids
    # the warning that the newest rows come first.
    is_age = str(name).strip().lower().startswith("age")
    return Time(-floats if is_age and sample[0] > sample[-1] else floats, unit=unit)
