"""Parse a column of dates that are given as text, with the parser of its own library."""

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

# About this many labels are parsed to decide whether a column holds dates, and in which order.
_SAMPLE_SIZE = 50
# The library's parser is tried with up to this many formats, since one column may have several,
# as for winter and summer time. Any remaining stamps are parsed one at a time.
_MAX_FORMATS = 4
# An order of day and month is ruled out if its ratio of longest to median step is at least this
# many times that of the best order.
_UNEVENNESS_RATIO = 2.0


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
    for _ in range(_MAX_FORMATS):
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
    """Return the ratio of the longest step to the median step."""
    steps = np.diff(np.unique(time.stamps[~np.isnat(time.stamps)])).astype(float)
    return steps.max() / np.median(steps) if steps.size else 1.0


def _likeliest(parsings: list[Time], texts: np.ndarray) -> Time:
    """Choose the order of day and month that parses the most stamps.

    A tie goes to the order that gives the most evenly spaced stamps.
    """
    n_unread = [np.isnat(time.stamps).sum() for time in parsings]
    parsings = [time for time, n in zip(parsings, n_unread, strict=True) if n == min(n_unread)]
    if len(parsings) == 1:
        return parsings[0]
    best, *others = sorted(parsings, key=_unevenness)
    alternatives = [
        time for time in others if _unevenness(time) < _UNEVENNESS_RATIO * _unevenness(best)
    ]
    orders = tuple(time.orders[0] for time in (best, *alternatives))
    best = replace(best, orders=orders, alternatives=tuple(alternatives))
    for other in alternatives:
        # Two orders are equally good if they differ by a nearly constant shift, as they do when
        # there is one date in each year.
        apart = np.abs(in_seconds(best.stamps - other.stamps))
        if np.fmax.reduce(apart) - np.fmin.reduce(apart) > 2 * DAY:
            row = np.nanargmax(apart)
            return replace(
                best,
                ambiguity=f"{str(texts[row])!r} is read as {shown(best.stamps[row])}, but may "
                f"be {shown(other.stamps[row])}. To choose, parse the dates first, as with "
                "to_datetime(…, format=…)",
            )
    return best


def _shifted(time: Time, n_periods: np.ndarray, clock_only: bool) -> Time:
    """Shift the stamps by ``n_periods`` days if ``clock_only``, or else by centuries."""
    whole = time.stamps.astype("M8[D]" if clock_only else "M8[M]")
    return time.later_by(
        (whole + n_periods * (1 if clock_only else 1200)).astype("M8[us]") - whole
    )


def _unwrapped(time: Time, groups: Groups, clock_only: bool) -> Time:
    """Unwrap two-digit years across centuries, or times of day across midnight.

    ``clock_only`` means that the stamps are times of day without a date. Only rows that are
    sorted by time can show where the stamps wrap around.
    """
    seconds, period = in_seconds(time.stamps), DAY if clock_only else 100 * YEAR
    known = np.flatnonzero(~np.isnan(seconds[groups.rows]))
    rows, owner = groups.positions(groups.rows)[known], groups.owner[known]
    n_wraps = np.cumsum(
        np.trunc(np.diff(seconds[rows], prepend=seconds[rows[0]]) / (0.9 * period))
    )
    n_periods = np.zeros(seconds.size, dtype=int)
    n_periods[rows] = n_wraps[owner.searchsorted(owner)] - n_wraps
    if not clock_only:  # Each id ends in the latest century that two digits can mean.
        latest = np.zeros(groups.sizes.size, dtype=int)
        np.maximum.at(latest, owner, n_periods[rows])
        n_periods -= latest[groups.codes]
    if groups.runs_one_way((carried := _shifted(time, n_periods, clock_only)).stamps):
        return carried
    distinct = np.unique(time.stamps[rows])
    gaps = np.diff(in_seconds(distinct), append=in_seconds(distinct[0]) + period)
    # On the cycle of a day or a century, the record most likely starts after the longest gap.
    # So the stamps are accepted as parsed if the gap from the last stamp round to the first is
    # clearly the longest. The limit is lower for times of day, as they may well cover the whole
    # day.
    if gaps[-1] > gaps[:-1].max(initial=0) * (0.5 if clock_only else 2):
        return time
    first, last = (shown(distinct[k]) for k in (0, -1))
    cause = (
        f"they are times of day, and {last[11:]} may come after {first[11:] or '00:00'} or on "
        "the day before it"
        if clock_only
        else f"their years have two digits, and {last[:10]} may also be a century earlier"
    )
    return replace(
        time,
        ambiguity=f"the dates are not sorted, so they are ambiguous: {cause}. Write them in "
        "full, or sort the rows",
        needs_order=True,
    )


def describe_first_non_date(
    time: Time, labels: np.ndarray, codes: np.ndarray | None = None
) -> str | None:
    """Describe the first label that is text but not a date.

    ``codes`` gives the position of each row's label in ``labels``.
    """
    for row in np.flatnonzero(np.isnat(time.stamps)):
        if (
            isinstance(text := labels[row if codes is None else codes[row]], str)
            and text.strip()
        ):
            return (
                f"holds dates, but {text[:60]!r} in row {row}. If that is a row of totals, "
                "units or notes, drop it; if it is a date, write it like the others"
            )
    return None


def from_text(labels: Any, column: nw.Series | None, groups: Groups | None) -> Time | None:
    """Return the dates, with NaT where there is none; None unless most of the text is dates."""
    sample = [text for text in sample_of(labels, _SAMPLE_SIZE) if isinstance(text, str)]
    scores = {order: sum(bool(parse_one(text, order)) for text in sample) for order in ORDERS}
    if 2 * (most := max(scores.values())) <= len(sample):
        return None
    orders = [order for order in ORDERS if scores[order] == most]
    dated = [str(text) for text in sample if parse_one(text, orders[0])]
    # A long table repeats each date, so only the distinct texts are parsed. A null has the code
    # -1, which selects the blank text that is appended.
    codes, texts = (np.arange(len(labels)), labels) if column is None else factorize(column)
    texts = np.append(np.asarray(texts, dtype=object), "")
    if dated[0].strip()[:4].isdigit():  # With the year first, the order is not ambiguous.
        orders = orders[:1]
    time = _likeliest([_read(texts, order, column) for order in orders], texts)[codes]
    time = replace(
        time,
        unread=describe_first_non_date(time, texts, codes),
        only_names_zone=only_names_zone(dated[0]),
    )
    if any(map(has_century, dated)):
        return time
    return _unwrapped(time, groups or Groups(len(labels)), is_bare_clock(dated[0]))
