"""Read a user's date or span of time in the calendar and the time zone of their data."""

import re
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from .batch import Batch
from .calendars import DAY, in_seconds
from .containers import is_a, is_frame, is_labelled_array, is_pandas
from .stamps import as_seconds, as_stamps
from .tables import Table
from .time_columns import index_stamps

_YEARS = {"y": 1, "year": 1, "decade": 10, "century": 100, "month": 1 / 12}
_USUAL_YEAR = 365.25 * DAY
_PLAIN_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?))?)?")
_ZONED = re.compile(r"(?i).*:\d\d(\.\d+)? ?(z|utc|[+-]\d\d:?(\d\d)?)")
_FIELDS = "year", "month", "day", "hour", "minute", "second", "microsecond"


def local_date(batch: Batch) -> Any:
    """Return one date of the data, if they have a time zone or a model's calendar."""
    X, labels = batch.source, []
    if is_labelled_array(X):
        labels += list(X.indexes.get(X.dims[-1 if batch.axis is None else batch.axis], [])[:1])
    elif is_frame(X) and batch.columns is not None:
        table = Table(X)
        times = [k for k in range(len(table.names)) if k not in batch.columns]
        labels += [table.column(k).head(1).to_list()[0] for k in times]
    if is_pandas(X):
        index = X.columns if batch.shape and batch.columns is None else X.index
        labels += list(found[1]) if (found := index_stamps(index[:1])) else []
    special = (d for d in labels if is_a(d, "cftime.datetime") or getattr(d, "tzinfo", None))
    return next(special, None)


def span_in_seconds(span: Any, like: Any = None) -> float | None:
    """Return the length of a span such as "24h" or "0.5Y", in the calendar of ``like``."""
    year = _USUAL_YEAR
    if is_a(like, "cftime.datetime"):
        start, end = (like.replace(year=year, month=1, day=1) for year in (2000, 2004))
        year = (end - start) / timedelta(seconds=4)
    if isinstance(span, np.timedelta64) and np.datetime_data(span.dtype)[0] in ("Y", "M"):
        span = f"{span.astype('m8[M]').astype(int)} months"
    found = isinstance(span, str) and re.fullmatch(r"(\d*\.?\d+)? ?([a-z]+?)s?", span.lower())
    if found and found[2] in _YEARS:
        return float(found[1] or 1) * _YEARS[found[2]] * year or None
    return as_seconds(span)


def moment_in_seconds(moment: str | date | np.datetime64, like: Any = None) -> float | None:
    """Return a date as the stamps of the data would have it; None if it is no date."""
    plain = _PLAIN_DATE.fullmatch(moment) if isinstance(moment, str) else None
    if plain:  # a model's calendar may have a 30 February
        fields: list[Any] = [*map(int, plain.groups("1")), 0, 0, 0, 0]
    elif (stamps := as_stamps(np.array([moment]))) is None:
        return None
    elif like is None or getattr(moment, "tzinfo", None) or _ZONED.fullmatch(str(moment)):
        return float(in_seconds(stamps)[0])
    else:
        fields = [getattr(stamps.astype("M8[us]").item(), name) for name in _FIELDS]
    try:
        local = (like or datetime.min).replace(**dict(zip(_FIELDS, fields, strict=True)))
    except ValueError:
        return None
    return float(in_seconds(as_stamps(np.array([local])))[0])  # type: ignore[arg-type]
