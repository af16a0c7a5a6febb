"""Place rising time stamps on their grid, and tell absent rows from a market that was shut.

Nothing here looks at the hour of the day itself, so the time zone does not matter.
"""

import numpy as np

HOUR, DAY = 3600.0, 86_400.0
# Stamps lie on a grid if nine steps in ten are whole multiples of one, within this share.
_JITTER = 0.1
# Holidays take 4% to 8% of a market's days, and at most so many in a row.
_MOST_HOLIDAYS, _LONGEST_CLOSURE = 0.1, 14 * DAY
# Above this share they must also come back: after 52 weeks, a solar year or a lunar one.
_FEW_HOLIDAYS, _YEARS = 0.05, (364, 365, 366, 354, 355)
# So many show whether they do, and then this share of them must, beyond chance.
_ENOUGH_HOLIDAYS, _COME_BACK = 60, 0.2
# A weekday is shut if it occurs less than this share as often as the commonest.
_SELDOM = 0.25
# Only so many weeks or days show what recurs.
_FEWEST_TURNS = 4
# A break recurs if it starts at one time on this share of the days; summer time splits them.
_RECURS = 0.2
# A grid is sought down to this fraction of the shortest step.
_FINEST_GRID = 4
# Noon on a Saturday, in UTC, lies within the weekend of every time zone.
_SATURDAY_NOON = 2.5 * DAY


def in_seconds(stamps: np.ndarray) -> np.ndarray:
    """Return dates (from 1970) and durations in seconds, and numbers as they are."""
    if stamps.dtype.kind == "M":
        stamps = stamps - np.datetime64(0, "s")
    return stamps / np.timedelta64(1, "s") if stamps.dtype.kind == "m" else stamps


def _months(stamps: np.ndarray) -> np.ndarray:
    # Half a month later, the last working day and the first of the next are alike.
    shifts = (stamps + np.timedelta64(days, "D") for days in (0, 14))
    months = (shifted.astype("M8[M]").astype(float) for shifted in shifts)
    return min(months, key=lambda month: np.diff(month).std())


def _is_coded(times: np.ndarray) -> bool:
    """Are these numbers such as 990131, whose steps say nothing of time?"""
    days, months = times % 100, times // 100 % 100
    valid = (days >= 1) & (days <= 31) & (months >= 1) & (months <= 12)
    return bool(valid.all() and np.ptp(months))


def _spans_a_weekend(times: np.ndarray) -> np.ndarray:
    saturdays = np.diff((times - _SATURDAY_NOON) // (7 * DAY))
    return (saturdays > 0) & (np.diff(times) > DAY + HOUR)


def _in_open_days(times: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """Count the steps between daily stamps in the days on which their market was open."""
    days = np.r_[0, strides.cumsum()]
    counts = np.bincount(days % 7, minlength=7)
    is_open = counts >= _SELDOM * counts.max()
    if is_open.all() or (days[-1] < 7 * _FEWEST_TURNS and not _spans_a_weekend(times).any()):
        return strides
    passed = days // 7 * is_open.sum() + is_open.cumsum()[days % 7]
    open_strides = np.maximum(np.diff(passed), 1)
    brief = strides * DAY <= _LONGEST_CLOSURE
    n_lost = np.sum(open_strides[brief] - 1)
    share = n_lost / (strides.size + n_lost)
    if share > _MOST_HOLIDAYS:
        return open_strides
    if share > _FEW_HOLIDAYS:
        in_brief_gaps = days[:-1, None] + np.arange(1, round(_LONGEST_CLOSURE / DAY))
        lost = in_brief_gaps[(in_brief_gaps < days[1:, None]) & brief[:, None]]
        if not _may_recur(lost[is_open[lost % 7]], days[-1], is_open, share):
            return open_strides
    return np.where(brief, 1, open_strides)


def _may_recur(lost: np.ndarray, last: int, is_open: np.ndarray, share: float) -> bool:
    """Do the lost days come back a year later, or are they too few to tell?"""
    later = lost[lost + max(_YEARS) <= last, None] + _YEARS
    if len(later) < _ENOUGH_HOLIDAYS:
        return True
    by_chance = np.mean(1 - (1 - share) ** is_open[later % 7].sum(axis=1))
    return bool(
        np.isin(later, lost).any(axis=1).mean() > by_chance + _COME_BACK * (1 - by_chance)
    )


def _in_open_hours(times: np.ndarray, strides: np.ndarray, step: float) -> np.ndarray:
    """Count the steps between stamps within days, less the nights, breaks and weekends."""
    lengths, gaps = np.diff(times), strides > 1
    per_day = round(DAY / step)
    slot = np.rint((times[:-1] - times[0]) % DAY / step) % per_day
    _, place, seen = np.unique(slot, return_inverse=True, return_counts=True)
    starts = np.bincount(place, gaps)
    # Rows that are absent by chance start gaps at all times of the day alike.
    usual = np.median(starts) + _FEWEST_TURNS * np.sqrt(np.median(starts))
    recurs = starts > np.maximum(_RECURS * seen.max() + usual, 1)
    # Summer time moves a break by an hour, perhaps for too few days to be seen to recur.
    breaks = (strides * float(per_day) + slot)[gaps & recurs[place]]
    nightly = gaps & (seen.max() < _FEWEST_TURNS) & (lengths > DAY / 2)
    for moved in np.rint(np.array([-HOUR, 0, HOUR]) / step):
        nightly |= np.isin(strides * float(per_day) + (slot + moved) % per_day, breaks)
    long = (lengths > DAY / 4) & (strides > _FEWEST_TURNS)  # nights, if most days have one
    nightly |= long & (2 * long.sum() > (times[-1] - times[0]) / DAY)
    weekends = _spans_a_weekend(times)
    if not nightly.any() and 2 * weekends.sum() <= (times[-1] - times[0]) / (7 * DAY):
        return strides
    # A holiday or an early close is a gap about as long as a night, or longer.
    night = np.median(lengths[nightly]) if nightly.any() else DAY
    closed = nightly | (gaps & (lengths > 0.8 * night))
    return np.where(closed & (lengths <= _LONGEST_CLOSURE), 1, strides)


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
