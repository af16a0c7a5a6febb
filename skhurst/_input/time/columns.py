"""Read one column, index level or coordinate as dates or durations, whatever its type."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import narwhals as nw
import numpy as np

from ..containers import is_a
from ..groups import Groups
from .stamps import YEAR, Time, in_seconds
from .text import describe_first_non_date, from_text, sample_of

# About this many labels are examined to find the type of a column of objects.
_N_EXAMPLES = 5
# The difference of two stamps in nanoseconds overflows beyond about this many seconds.
_LONGEST_IN_NANOSECONDS = 290 * YEAR


def decoded(labels: nw.Series | np.ndarray) -> nw.Series | np.ndarray:
    """Convert a categorical pandas column to the dtype of its categories."""
    if isinstance(labels, np.ndarray) or not is_a(
        getattr(labels.to_native(), "dtype", None), "pandas.CategoricalDtype"
    ):
        return labels
    native = labels.to_native()
    values = native.cat.categories.array.take(np.asarray(native.cat.codes), allow_fill=True)
    return nw.from_native(type(native)(values).infer_objects(), series_only=True)


def as_numbers(labels: nw.Series | np.ndarray) -> np.ndarray | None:
    """Return labels that are numbers, with NaN for null; None for any other labels."""
    if isinstance(labels, np.ndarray):
        return labels if labels.dtype.kind in "iuf" else None
    if labels.dtype.is_decimal() or labels.null_count():
        if labels.dtype.is_numeric():
            return labels.cast(nw.Float64).to_numpy().astype(float)
    elif labels.dtype.is_numeric():
        return labels.to_numpy()
    if labels.dtype == nw.Object and any(
        isinstance(v, Decimal) for v in sample_of(labels, _N_EXAMPLES)
    ):
        return np.asarray(labels.to_native().astype(float))
    return None


def _in_safe_unit(stamps: np.ndarray) -> np.ndarray:
    """Return stamps in a unit whose differences cannot overflow."""
    if np.datetime_data(stamps.dtype)[0] == "ns" and not np.isnat(stamps).all():
        first, last = in_seconds(np.array([np.nanmin(stamps), np.nanmax(stamps)]))
        if last - first > _LONGEST_IN_NANOSECONDS:
            return stamps.astype(f"{stamps.dtype.kind}8[us]")
    return stamps


def _from_dates(values: np.ndarray) -> Time:
    moments = [v if isinstance(v, date) and v == v else None for v in values]
    if not any(getattr(moment, "tzinfo", None) for moment in moments):
        return Time(np.array(moments, "M8[us]"))
    zoned: list[Any] = [m if isinstance(m, datetime) else None for m in moments]
    local = np.array([m and m.replace(tzinfo=None) for m in zoned], "M8[us]")
    offsets = np.array([(m and m.utcoffset()) or timedelta() for m in zoned], "m8[us]")
    return Time(local - offsets, local)


def _from_objects(labels: Any, examples: list[Any]) -> Time | None:
    for example in examples:
        if isinstance(example, date):
            dates = _from_dates(values := np.asarray(labels))
            return replace(dates, unread=describe_first_non_date(dates, values))
        if isinstance(example, time):
            clocks = [
                datetime.combine(date.min, v) - datetime.min if isinstance(v, time) else None
                for v in np.asarray(labels)
            ]
            return Time(np.array(clocks, "m8[us]"))
        # NumPy has no dates for a climate model's calendar, so durations from 1970 are used.
        if is_a(example, "cftime.datetime"):
            origin = example.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0)
            since = [moment - origin for moment in np.asarray(labels)]
            return Time(np.array(since, "m8[us]"), calendar=example)
    return None


def as_dates(labels: nw.Series | np.ndarray, groups: Groups | None = None) -> Time | None:
    """Return labels that are dates or durations, parsed or as text; None for any others."""
    column = None if isinstance(labels, np.ndarray) else labels
    native = labels if column is None else column.to_native()
    if is_a(getattr(native, "dtype", None), "pandas.PeriodDtype"):
        return Time(_in_safe_unit(np.asarray(native.dt.to_timestamp())))  # type: ignore[union-attr]
    if column is not None and getattr(column.dtype, "time_zone", None):
        clocks = column.dt.convert_time_zone("UTC"), column
        utc, local = (
            _in_safe_unit(clock.dt.replace_time_zone(None).to_numpy()) for clock in clocks
        )
        return Time(utc, local)
    is_temporal = column is None or column.dtype in (nw.Datetime, nw.Duration, nw.Date)
    if is_temporal and (values := np.asarray(native)).dtype.kind in "Mm":
        return Time(_in_safe_unit(values))
    if not len(labels) or (column is None and np.ndim(labels) != 1):
        return None
    return _from_objects(native, sample_of(labels, _N_EXAMPLES)) or from_text(
        labels, column, groups
    )
