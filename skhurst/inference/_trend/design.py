"""The regressors of a trend, from the periods, the shifts and the unit that the user names."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ..._input.batch import Batch
from ..._input.parameters import Rule, either, instance
from ..._input.time.calendars import strides_of
from ..._input.time.checks import is_uneven
from ..._input.time.numbers import YEARS
from ..._input.time.spans import is_at_or_after, span_in_seconds
from ..._input.time.stamps import YEAR
from ..._input.warn import warn
from ...exceptions import TimeStampWarning
from .seasons import Cycle

SPAN = Rule('a span of time such as "24h", "6 months" or "year"', span_in_seconds)
MOMENT = either(instance(str, "a date as text"), instance(date, "a date"))
MOMENT = either(MOMENT, instance(np.datetime64, "a datetime64"))
# Absent rows are inserted as gaps, unless that makes the series this many times as long.
_MAX_EXPANSION = 50
# Unevenly spaced observations get a yearly cycle if there are at least this many.
_FEWEST_OBSERVATIONS = 24
# They must also span more than this many years.
_FEWEST_YEARS = 2
# Their median step must also be below this share of a year.
_LONGEST_STEP = 0.4


class Design(NamedTuple):
    cycles: list[Cycle]
    # The regressors other than cycles: a row for each level shift, and then the linear trend.
    others: np.ndarray
    # The position of each input point in the design; None if the two coincide.
    places: np.ndarray | None = None

    def cut(self, start: int, n: int) -> "Design":
        kept = slice(start, start + n)
        return Design([Cycle(p, turns[kept]) for p, turns in self.cycles], self.others[:, kept])

    def spread(self, chunk: np.ndarray) -> np.ndarray:
        """Return rows of the input in the order of time, with NaN for absent points."""
        if self.places is None:
            return chunk
        spread = np.full((len(chunk), self.others.shape[1]), np.nan)
        spread[:, self.places] = chunk
        return spread


def needs_times(periods: Sequence[Any], shifts: Sequence[Any], unit: Any) -> bool:
    return any(map(SPAN.accepts, [*periods, unit])) or any(map(MOMENT.accepts, shifts))


def _no_dates(name: str, value: Any) -> ValueError:
    return ValueError(
        f"{name} has {value!r}, a time, but x has no dates. A list of series loses them. "
        f"Numbers have a unit only as years from {YEARS[0]} to {YEARS[1]}, or under a name "
        'such as "time_ms", and not for shifts. Give it in points, or pass a frame with a '
        "column for each series and time_axis=0."
    )


def _phase(batch: Batch, name: str, span: Any) -> np.ndarray:
    """Return the time of each point since the first, in multiples of ``span``."""
    if (length := span_in_seconds(span, batch.time)) is None:
        return np.arange(batch.n_timepoints) / span
    if batch.time is None or (seconds := batch.time.seconds(length)) is None:
        raise _no_dates(name, span)
    return (seconds - np.nanmin(seconds)) / length


def _line(batch: Batch, unit: Any) -> np.ndarray:
    """Return the time of each point in this unit.

    On a regular calendar the times are evenly spaced, so no time passes while a market is
    closed. The model of the noise assumes the same.
    """
    time = _phase(batch, "unit", unit)
    if batch.stamps is None or not np.all(np.diff(time) > 0) or time.size < 3:
        return time
    on_a_calendar = strides_of(batch.stamps).max() == 1 and not is_uneven(
        np.diff(batch.stamps).astype(float)
    )
    return np.linspace(time[0], time[-1], time.size) if on_a_calendar else time


def _step(batch: Batch, shift: Any, is_part: bool) -> np.ndarray:
    if not MOMENT.accepts(shift):
        after = np.arange(batch.n_timepoints) >= shift
    elif batch.time is None or batch.time.stamps.dtype.kind == "f":
        raise _no_dates("shifts", shift)
    elif (found := is_at_or_after(shift, batch.time)) is None:
        raise ValueError(f'shifts has {shift!r}, which is no date. Write it as "2011-03-11".')
    else:
        after = found
    if not is_part and (after.all() or not after.any()):
        raise ValueError(
            f"shifts has {shift!r}, which does not lie within x. A number is a position, from "
            "0, whatever the index."
        )
    return after


def _places(batch: Batch, line: np.ndarray) -> np.ndarray | None:
    """Return each row's position on an even time grid, or None if no row needs to move.

    Observations at uneven times are placed on a grid with their median step. The trend line
    keeps their true times.
    """
    order = np.argsort(line)
    if line.size < 3 or not np.all((steps := np.diff(line[order])) > 0):
        return None
    stamps = line if batch.stamps is None else batch.stamps
    strides = strides_of(stamps[order])
    if np.median(strides) > 1 or (strides.max() == 1 and is_uneven(steps)):
        strides = np.rint(steps / np.median(steps)).clip(1).astype(int)
    places = np.r_[0, strides.cumsum()][order.argsort()]
    if np.array_equal(places, np.arange(line.size)):
        return None
    return places if places.max() < _MAX_EXPANSION * line.size else order.argsort()


def _warn_if_rows_are_not_years(batch: Batch) -> None:
    time = batch.time
    if time and time.unit == YEAR and np.any(np.abs(np.diff(time.stamps) - 1) > 0.01):
        warn(
            "estimate_trend: a number as unit counts rows, and the rows of x are not one year "
            'each. For the slope in time, pass unit="year".',
            TimeStampWarning,
        )


def _needs_yearly_cycle(batch: Batch) -> bool:
    """Return whether the times are uneven, and yet could show a yearly cycle.

    The spectrum would not reveal such a cycle.
    """
    if (
        batch.stamps is None
        or batch.stamps.dtype.kind != "M"
        or batch.stamps.size < _FEWEST_OBSERVATIONS
    ):
        return False
    steps = np.diff(np.sort(_phase(batch, "periods", "year")))
    return is_uneven(steps) and steps.sum() > _FEWEST_YEARS and np.median(steps) < _LONGEST_STEP


def design_for(
    batch: Batch,
    periods: Sequence[Any],
    shifts: Sequence[Any],
    unit: Any,
    is_part: bool = False,
) -> Design:
    """Return the regressors for a batch.

    If the batch ``is_part`` of a long table, a shift may lie outside its times.
    """
    steps = [_step(batch, shift, is_part) for shift in shifts]
    within = [after for after in steps if after.any() and not after.all()]
    others = np.array([*within, _line(batch, unit)], float)
    periods = periods if len(periods) or not _needs_yearly_cycle(batch) else ["year"]
    turns = [_phase(batch, "periods", period) for period in periods]
    if unit == 1:
        _warn_if_rows_are_not_years(batch)
    if (places := _places(batch, others[-1]) if SPAN.accepts(unit) else None) is not None:
        grid, order = np.arange(places.max() + 1), places.argsort()
        others = np.array([np.interp(grid, places[order], row[order]) for row in others])
        turns = [np.interp(grid, places[order], row[order]) for row in turns]
    cycles = [Cycle(_period_in_points(phase), phase) for phase in turns]
    return Design(cycles, others, places)


def _period_in_points(turns: np.ndarray) -> float:
    return float((turns.size - 1) / (np.nanmax(turns) - np.nanmin(turns)))
