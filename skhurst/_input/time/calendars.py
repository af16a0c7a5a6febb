"""Place rising time stamps on a grid, and distinguish absent rows from market closures.

The rules are stated in docs/input.md. None of them uses the hour of the day itself, so the time
zone does not matter.
"""

from typing import Any

import numpy as np

from .stamps import DAY, HOUR, in_seconds

# Stamps are on a grid if nine steps in ten are within this distance of a whole number of grid
# steps.
_STEP_TOLERANCE = 0.1
# In the search for a grid, the shortest step is divided into at most this many parts.
_MAX_SUBDIVISIONS = 4
# A market counts as closed on a day of the week whose count is below this share of the count of
# the most common day.
_MIN_OPEN_DAY_RATIO = 0.25
# A record of fewer days than this has closed days only if one of its gaps covers a Saturday.
_MIN_DAYS_FOR_WEEKLY_PATTERN = 28
# Noon UTC on a Saturday is within the weekend of every time zone. This is the first one after 1
# January 1970, a Thursday.
_SATURDAY_NOON = 2.5 * DAY
# Holidays take up at most this share of an exchange's days.
_MAX_HOLIDAY_SHARE = 0.1
# A market is closed for at most this long at a time.
_LONGEST_CLOSURE = 14 * DAY
# Up to this share of the days can be holidays even if they do not recur each year.
_MAX_IRREGULAR_HOLIDAY_SHARE = 0.05
# Missing days count as recurring if more than this share of them are missing a year later too.
# For days that are missing at random, the share is about a quarter.
_MIN_RECURRING_SHARE = 0.4
# The days after which a holiday may recur: 52 weeks, a solar year or a lunar year.
_YEAR_LENGTHS = (364, 365, 366, 354, 355)
# The fewest missing days that can show a yearly pattern. Only those that are followed by a year
# of the record count.
_MIN_HOLIDAYS_FOR_YEARLY_PATTERN = 40
# A gap within the day can be a trading break if it lasts at least this many seconds.
_SHORTEST_BREAK = 300.0
# A gap that lasts longer than this can be a night.
_SHORTEST_NIGHT = 6 * HOUR
# A break or a night must occur on this many days in a row, or on every day of a shorter record.
_DAYS_IN_A_ROW = 7
# In such a short record, a break must occur at least this many times.
_FEWEST_BREAKS = 3
# In such a short record, a night must occur at least this many times.
_FEWEST_NIGHTS = 2


def _months(stamps: np.ndarray) -> np.ndarray:
    """Return the number of the month of each stamp, counted from 1970."""
    # A shift of half a month puts the last working day of a month and the first of the next in
    # the same month. It is used if it makes the steps more even.
    shifts = (stamps + np.timedelta64(days, "D") for days in (0, 14))
    months = (shifted.astype("M8[M]").astype(float) for shifted in shifts)
    return min(months, key=lambda month: np.diff(month).std())


def _is_coded(times: np.ndarray) -> bool:
    """Are these date codes, such as 202052, which jump at the end of a year or a month?"""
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


def _are_holidays(missing: np.ndarray, n_days: int, last: int) -> bool:
    """Are the ``missing`` days few enough to be holidays? More are allowed if they recur.

    ``n_days`` is the number of steps between the observed days, and ``last`` is the last day.
    """
    share = missing.size / (n_days + missing.size)
    later = missing[missing + max(_YEAR_LENGTHS) <= last, None] + _YEAR_LENGTHS
    recur = (
        len(later) < _MIN_HOLIDAYS_FOR_YEARLY_PATTERN
        or np.isin(later, missing).any(axis=1).mean() > _MIN_RECURRING_SHARE
    )
    return bool(share <= (_MAX_HOLIDAY_SHARE if recur else _MAX_IRREGULAR_HOLIDAY_SHARE))


def _in_open_days(times: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """Count the steps between daily stamps, counting only days when the market was open."""
    days = np.r_[0, strides.cumsum()]
    counts = np.bincount(days % 7, minlength=7)
    is_open = counts >= _MIN_OPEN_DAY_RATIO * counts.max()
    if is_open.all() or (
        days[-1] < _MIN_DAYS_FOR_WEEKLY_PATTERN and not _spans_a_weekend(times).any()
    ):
        return strides
    passed = days // 7 * is_open.sum() + is_open.cumsum()[days % 7]
    open_strides = np.maximum(np.diff(passed), 1)
    brief = strides * DAY <= _LONGEST_CLOSURE
    gaps = np.flatnonzero(brief & (open_strides > 1))
    following = days[gaps, None] + np.arange(1, round(_LONGEST_CLOSURE / DAY))
    missing = following[(following < days[gaps + 1, None]) & is_open[following % 7]]
    holidays = brief & _are_holidays(missing, strides.size, days[-1])
    return np.where(holidays, 1, open_strides)


def _recurs_daily(
    moments: np.ndarray, times: np.ndarray, step: float, fewest: Any
) -> np.ndarray:
    """Mark the moments at whose time of day the neighbouring days also have no stamp."""
    others = moments[:, None] + DAY * np.arange(1, _DAYS_IN_A_ROW)[None] * [[[-1]], [[1]]]
    within = (others > times[0] - step) & (others < times[-1] + step)
    stamped = times.searchsorted(others - step / 2) < times.searchsorted(others + step / 2)
    in_a_row = 1 + np.cumprod(within & ~stamped, axis=2).sum(axis=(0, 2))
    return in_a_row >= np.clip(1 + within.sum(axis=(0, 2)), fewest, _DAYS_IN_A_ROW)


def _in_open_hours(times: np.ndarray, strides: np.ndarray, step: float) -> np.ndarray:
    """Count the steps between intraday stamps, leaving out nights, breaks and weekends."""
    lengths, n_days = np.diff(times), (times[-1] - times[0]) / DAY
    gaps = np.flatnonzero(
        (strides > 1) & (lengths - step >= _SHORTEST_BREAK) & (lengths <= DAY)
    )
    fewest = np.where(lengths[gaps] > _SHORTEST_NIGHT, _FEWEST_NIGHTS, _FEWEST_BREAKS)
    daily = np.zeros(strides.size, dtype=bool)
    # After an early close or before a late start, only one end of the gap is the usual break.
    # So the start, the middle and the end of each gap are all tested.
    for share in (0, 0.5, 1):
        moments = times[gaps] + step * (1 + np.floor(share * (strides[gaps] - 2)))
        daily[gaps] |= _recurs_daily(moments, times, step, fewest)
    weekends, holidays = _spans_a_weekend(times), (strides > 1) & (lengths > 0.75 * DAY)
    holidays &= lengths <= _LONGEST_CLOSURE
    # The market has regular closures if they follow over a third of the days, or if over half
    # of the weeks have a weekend gap.
    closes_daily = daily.any() and 3 * np.sum(daily | holidays) > n_days
    if not (closes_daily or 2 * weekends.sum() > n_days / 7):
        return strides
    return np.where(daily | holidays, 1, strides)


def strides_of(stamps: np.ndarray) -> np.ndarray:
    """Return the number of grid steps between rising stamps, which is 1 if no row is absent.

    Months count as equal steps. Stamps that fit no grid are taken as events, with none absent.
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
    # The first guess at the grid step is the lower quartile of the steps. If most rows are
    # absent, under a quarter of the steps are single ones, so the 5% quantile is tried next.
    for guess in (step, np.quantile(steps, 0.05, method="lower") or step):
        step = steps[np.abs(steps / guess - 1) < 2 * _STEP_TOLERANCE].mean()
        if np.mean(np.abs(steps / step - np.rint(steps / step)) < _STEP_TOLERANCE) >= 0.9:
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
    """Return rising times, counted from the first, in units of their mean step.

    If ``whole``, return their integer positions on a grid instead, or None if they fit no grid.
    """
    times = in_seconds(stamps - stamps[0])
    if stamps.dtype.kind == "M" and np.diff(times).min() > 25 * DAY:
        months = _months(stamps) - _months(stamps)[0]
        times = months if np.abs(times / DAY - months * 365.25 / 12).max() < 5 else times
    steps = np.diff(times)
    if not whole:
        return times / steps.mean()
    # The grid may be finer than the shortest observed step.
    for parts in range(1, _MAX_SUBDIVISIONS + 1):
        strides = steps / steps.min() * parts
        if np.abs(strides - np.rint(strides)).max() < _STEP_TOLERANCE / 2:
            return np.r_[0, np.rint(strides).astype(int).cumsum()]
    return None
