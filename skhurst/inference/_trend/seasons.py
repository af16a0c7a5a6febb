"""The sinusoids that are fitted with a trend: named ones, detected ones and harmonics."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..._auto.joint.fit import fit_jointly
from ..._auto.joint.parts import MOST_DRIFT, exact_period, periods_of
from ..._base.rows import Rows
from ..._numerics.windows import row_dot

# In a series shorter than this, no season can be distinguished from chance.
_MIN_LENGTH = 24
# The highest harmonic of a period that is tried.
_MOST_HARMONICS = 12
# The largest number of harmonics that are tried, over all periods together.
_MOST_TRIED = 24
# A harmonic is kept if its power is this many times the spectrum near it, which happens by
# chance in 1 case of 50. An unneeded harmonic hardly affects the precision of the slope.
_MIN_POWER_RATIO = 4.0
# The spectrum near a harmonic is the mean periodogram over this many frequencies.
_NEIGHBOURS = 25


class Cycle(NamedTuple):
    period: float  # in points
    turns: np.ndarray  # how many periods lie before each point

    def harmonic(self, k: int) -> "Cycle":
        return Cycle(self.period / k, self.turns * k)


def waves(cycles: Sequence[Cycle], n: int) -> np.ndarray:
    """Return a cosine and a sine for each cycle, as rows."""
    pairs = [wave(2 * np.pi * cycle.turns) for cycle in cycles for wave in (np.cos, np.sin)]
    return np.reshape(pairs, (-1, n))


def _regressed(values: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the least-squares coefficients of a fit with an intercept, and the residuals."""
    columns = np.nan_to_num(columns - np.nanmean(columns, axis=1, keepdims=True))
    found = values @ columns.T @ np.linalg.pinv(columns @ columns.T, 1e-10, hermitian=True)
    return found, values - values.mean(axis=1, keepdims=True) - found @ columns


def _is_among(period: float, cycles: Sequence[Cycle], n: int) -> bool:
    return any(abs(n / period - n / cycle.period) < 2 * MOST_DRIFT for cycle in cycles)


def _harmonics(cycles: Sequence[Cycle], n: int) -> list[Cycle]:
    """Return the harmonics to try, lowest first. They take at most a third of the points."""
    found: list[Cycle] = []
    for k in range(2, _MOST_HARMONICS + 1):
        for cycle in cycles:
            period, room = cycle.period / k, len(found) < min(_MOST_TRIED, n // 6)
            if room and period > 1.99 and not _is_among(period, [*cycles, *found], n):
                found.append(cycle.harmonic(k))
    return found


def _needed(values: np.ndarray, columns: np.ndarray, tried: Sequence[Cycle]) -> np.ndarray:
    """Mark, for each row, the harmonics whose power is well above the nearby spectrum."""
    n = values.shape[1]
    columns = np.vstack([waves(tried, n), columns])
    # The rows are prewhitened with an AR(1) filter, which stops power leaking from the low
    # frequencies, and does not change the frequency of a sinusoid.
    rest = _regressed(values, columns)[1]
    ar = (row_dot(rest[:, 1:], rest[:, :-1]) / row_dot(rest, rest))[:, None]
    columns = np.vstack([columns[:, 1:], np.diff(columns[2 * len(tried) :])])
    found, rest = _regressed(values[:, 1:] - ar * values[:, :-1], columns)
    sizes = np.nansum(columns[: 2 * len(tried)] ** 2, axis=1)
    power = (found[:, : sizes.size] ** 2 * sizes).reshape(len(values), -1, 2).mean(axis=2)
    near = uniform_filter1d(np.abs(fft.rfft(rest)) ** 2, _NEIGHBOURS) / (n - 2 * len(tried))
    places = [min(round(n / cycle.period), near.shape[1] - 1) for cycle in tried]
    return power > _MIN_POWER_RATIO * near[:, places]


def _unnamed_periods(
    rows: Rows, named: Sequence[Cycle], shifts: bool
) -> list[tuple[float, ...]]:
    """Return the periods that ``AutoHurst`` finds in each row, except the known ones."""
    values = _regressed(rows.values, waves(named, rows.n))[1] if named else rows.values
    fit = fit_jointly(values, rows.missing, "auto", ["trend", "cycles", *["shifts"] * shifts])
    known = [*named, *_harmonics(named, rows.n)]
    periods: list[tuple[float, ...]] = [()] * len(rows)
    for row in np.flatnonzero(fit.lines.any(len(rows)) & ~fit.exact):
        own = periods_of(fit.lines.select(fit.lines.row == row), rows.n)[0]
        exact = (float(exact_period(period, rows.n)) for period in own)
        periods[row] = tuple(p for p in exact if not _is_among(p, known, rows.n))
    return periods


def seasons(
    rows: Rows, named: Sequence[Cycle], others: np.ndarray
) -> Iterator[tuple[np.ndarray, list[Cycle]]]:
    """Yield rows and the cycles that they all need. ``others`` are the shifts and the line."""
    if (n := rows.n) < _MIN_LENGTH:
        yield np.arange(len(rows)), list(named)
        return
    alike = defaultdict(list)
    for row, periods in enumerate(_unnamed_periods(rows, named, len(others) > 1)):
        alike[periods].append(row)
    for periods, members in alike.items():
        cycles, index = (
            [*named, *(Cycle(p, np.arange(n) / p) for p in periods)],
            np.array(members),
        )
        if not (tried := _harmonics(cycles, n)):
            yield index, cycles
            continue
        needed = _needed(rows.values[index], np.vstack([waves(cycles, n), others]), tried)
        for pattern in np.unique(needed, axis=0):
            chosen = [cycle for cycle, keep in zip(tried, pattern, strict=True) if keep]
            yield index[(needed == pattern).all(axis=1)], cycles + chosen
