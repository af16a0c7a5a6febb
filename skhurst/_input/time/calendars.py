"""Place rising time stamps on their grid, and tell absent rows from a market that was shut.

The rules are stated in docs/input.md. None looks at the hour of the day itself, so the time
zone does not matter.
"""

from typing import Any

import numpy as np

from .stamps import DAY, HOUR, in_seconds

# Stamps lie on a grid if nine steps in ten are whole multiples of one, within this share.
_JITTER = 0.1
# A grid is sought down to this fraction of the shortest step.
_FINEST_GRID = 4
# A day of the week is shut if it occurs less than this share as often as the commonest.
_SELDOM = 0.25
# A shorter record, in days, has shut days only if it lacks a Saturday.
_SHOWS_WEEKS = 28
# Noon on a Saturday, in UTC, lies within the weekend of every time zone.
_SATURDAY_NOON = 2.5 * DAY
# Holidays take up to a tenth of an exchange's days, and at most two weeks in a row.
_MOST_HOLIDAYS, _LONGEST_CLOSURE = 0.1, 14 * DAY
# Above the first share, the second share of them must recur after 52 weeks, a solar year or a
# lunar one. Of days that are lost at random, about a quarter do.
_FEW_HOLIDAYS, _RECUR, _YEARS = 0.05, 0.4, (364, 365, 366, 354, 355)
# The fewest holidays, each with a year of the record after it, that can show whether they do.
_ENOUGH_HOLIDAYS = 40
# A gap within the day is a break if it lasts this long, and a night if it lasts that long.
_SHORTEST_BREAK, _SHORTEST_NIGHT = 300.0, 6 * HOUR
# Either must be seen on this many days in a row, or on every day of a shorter record.
_DAYS_IN_A_ROW = 7
# That record must hold at least this many of the break, or of the night.
_FEWEST_BREAKS, _FEWEST_NIGHTS = 3, 2


def _months(stamps: np.ndarray) -> np.ndarray:
    # Half a month later, the last working day and the first of the next are alike.
    shifts = (stamps + np.timedelta64(days, "D") for days in (0, 14))
    months = (shifted.astype("M8[M]").astype(float) for shifted in shifts)
    return min(months, key=lambda month: np.diff(month).std())


def _is_coded(times: np.ndarray) -> bool:
    """Are these numbers such as 202052 or 990131, which jump whenever their last field ends?"""
    steps = np.diff(times)
    for base in (10, 100, 1000):
        jumps = steps[np.diff(times // base) > 0]
        enough = jumps.size >= (1 if times[-1] >= 100 * base else 3)
        if enough and jumps.min() > max(0.3 * base, 2 * np.median(steps)):
            return bool(np.median(jumps) < base and not np.any(times % 1))
    return False


def _spans_a_weekend(times: np.ndarray) -> np.ndarray:
    saturdays = np.diff((times - _SATURDAY_NOON) // (7 * DAY))
    return (saturdays > 0) & (np.diff(times) > DAY + HOUR)


def _are_holidays(lost: np.ndarray, n_days: int, last: int) -> bool:
    """Are these days, which a market of ``n_days`` lacks, few enough or do they recur?"""
    share = lost.size / (n_days + lost.size)
    later = lost[lost + max(_YEARS) <= last, None] + _YEARS
    recur = len(later) < _ENOUGH_HOLIDAYS or np.isin(later, lost).any(axis=1).mean() > _RECUR
    return bool(share <= (_MOST_HOLIDAYS if recur else _FEW_HOLIDAYS))


def _in_open_days(times: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """Count the steps between daily stamps in the days on which their market was open."""
    days = np.r_[0, strides.cumsum()]
    counts = np.bincount(days % 7, minlength=7)
    is_open = counts >= _SELDOM * counts.max()
    if is_open.all() or (days[-1] < _SHOWS_WEEKS and not _spans_a_weekend(times).any()):
        return strides
    passed = days // 7 * is_open.sum() + is_open.cumsum()[days % 7]
    open_strides = np.maximum(np.diff(passed), 1)
    brief = strides * DAY <= _LONGEST_CLOSURE
    gaps = np.flatnonzero(brief & (open_strides > 1))
    following = days[gaps, None] + np.arange(1, round(_LONGEST_CLOSURE / DAY))
    lost = following[(following < days[gaps + 1, None]) & is_open[following % 7]]
    holidays = brief & _are_holidays(lost, strides.size, days[-1])
    return np.where(holidays, 1, open_strides)


def _recurs_daily(
    moments: np.ndarray, times: np.ndarray, step: float, fewest: Any
) -> np.ndarray:
    """Mark the moments whose time of day has no stamp on the days around them either."""
    others = moments[:, None] + DAY * np.arange(1, _DAYS_IN_A_ROW)[None] * [[[-1]], [[1]]]
    within = (others > times[0] - step) & (others < times[-1] + step)
    stamped = times.searchsorted(others - step / 2) < times.searchsorted(others + step / 2)
    in_a_row = 1 + np.cumprod(within & ~stamped, axis=2).sum(axis=(0, 2))
    return in_a_row >= np.clip(1 + within.sum(axis=(0, 2)), fewest, _DAYS_IN_A_ROW)


def _in_open_hours(times: np.ndarray, strides: np.ndarray, step: float) -> np.ndarray:
    """Count the steps between stamps within days, less the nights, breaks and weekends."""
    lengths, n_days = np.diff(times), (times[-1] - times[0]) / DAY
    gaps = np.flatnonzero(
        (strides > 1) & (lengths - step >= _SHORTEST_BREAK) & (lengths <= DAY)
    )
    fewest = np.where(lengths[gaps] > _SHORTEST_NIGHT, _FEWEST_NIGHTS, _FEWEST_BREAKS)
    daily = np.zeros(strides.size, dtype=bool)
    # An early close, or a late start, covers the usual break at only one of its ends.
    for share in (0, 0.5, 1):
        moments = times[gaps] + step * (1 + np.floor(share * (strides[gaps] - 2)))
        daily[gaps] |= _recurs_daily(moments, times, step, fewest)
    weekends, holidays = _spans_a_weekend(times), (strides > 1) & (lengths > 0.75 * DAY)
    holidays &= lengths <= _LONGEST_CLOSURE
    # A closure must follow a third of the days, or else half of the weeks.
    shuts_daily = daily.any() and 3 * np.sum(daily | holidays) > n_days
    if not (shuts_daily or 2 * weekends.sum() > n_days / 7):
        return strides
    return np.where(daily | holidays, 1, strides)


def strides_of(stamps: np.ndarray) -> np.ndarray:
    """Return how many steps of their grid lie between rising stamps: 1 where no row is absent.

    Months count as equal steps. Stamps that lie on no grid are events, and lack nothing.
    """
    times, dated, ones = (
        in_seconds(stamps),
        stamps.dtype.kind == "M",
        np.ones(stamps.size - 1, int),
    )
    if ones.size < 2 or (stamps.dtype.kind == "f" and _is_coded(times)):
        return ones
    if dated and np.diff(times).min() > 25 * DAY and np.ptp(np.diff(times)) > 0:
        times, dated = _months(stamps), False
    steps = np.diff(times)
    if not (step := np.quantile(steps, 0.25, method="lower")):
        return ones
    # With most rows absent the commonest step is still one, though under a quarter are.
    for guess in (step, np.quantile(steps, 0.05, method="lower") or step):
        step = steps[np.abs(steps / guess - 1) < 2 * _JITTER].mean()
        if np.mean(np.abs(steps / step - np.rint(steps / step)) < _JITTER) >= 0.9:
            break
    else:
        return ones
    strides = np.maximum(np.rint(np.minimum(steps / step, 2**40)), 1).astype(int)
    if not dated or step > DAY + HOUR or strides.max() == 1:
        return strides
    if step > DAY - HOUR:
        return _in_open_days(times, strides)
    return _in_open_hours(times, strides, np.median(steps[strides == 1]))


def in_steps(stamps: np.ndarray, whole: bool) -> np.ndarray | None:
    """Return rising times in mean steps; or in ``whole`` ones of a grid, if they lie on one."""
    times = in_seconds(stamps - stamps[0])
    if stamps.dtype.kind == "M" and np.diff(times).min() > 25 * DAY:
        months = _months(stamps) - _months(stamps)[0]
        times = months if np.abs(times / DAY - months * 365.25 / 12).max() < 5 else times
    steps = np.diff(times)
    if not whole:
        return times / steps.mean()
    for parts in range(1, _FINEST_GRID + 1):  # no two points need be neighbours on it
        strides = steps / steps.min() * parts
        if np.abs(strides - np.rint(strides)).max() < _JITTER / 2:
            return np.r_[0, np.rint(strides).astype(int).cumsum()]
    return None
