"""What a joint fit removed, series by series and in the units of the input."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .fit import JointFit
from .regression import slots_of
from .terms import REGRESSORS
from .terms.sinusoids import Lines

# Two frequencies count as one if they differ by less than this, in cycles per series.
_FREQUENCY_RESOLUTION = 2
# A frequency is the k-th harmonic of another if it is within this times √k of that multiple, in
# cycles per series.
_HARMONIC_ERROR = 0.02
# A sinusoid within this share of another's frequency is a side band: it only modulates the
# other's amplitude, slowly.
_SIDE_BAND = 0.006
# Two periods are the same if they drift apart by less than this many cycles over the record.
MOST_DRIFT = 0.2
_YEAR_IN_DAYS = 365.25


class Parts(NamedTuple):
    """Away from its outliers, a series is ``cleaned + trend + steps + cycles``."""

    trend: np.ndarray  # the sum of all fitted regressors except the level shifts
    steps: np.ndarray
    cycles: np.ndarray
    shifts: np.ndarray  # the first point at each new level
    shift_sizes: np.ndarray
    periods: np.ndarray  # the periods of the cycles, the strongest first
    harmonics: np.ndarray  # the highest harmonic of each period
    outliers: np.ndarray


def periods_of(lines: Lines, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return one row's periods and their highest harmonics.

    A cycle that was found separately is merged with another if it is a harmonic of that one, or
    a side band of a stronger one whose amplitude varies.
    """
    found = []  # the power, the frequency and the highest harmonic of each cycle
    for number in np.unique(lines.cycle):
        own = lines.select(lines.cycle == number)
        divisor = np.gcd.reduce(own.harmonic)
        frequency = own.frequency[0] / own.harmonic[0] * divisor
        found.append(
            [
                np.sum(np.abs(own.amplitude + own.growth / 2) ** 2),
                frequency,
                own.harmonic.max() // divisor,
            ]
        )
    kept: list[list[float]] = []
    for cycle in sorted(found, reverse=True):
        for other in kept:
            slow, fast = sorted([cycle, other], key=lambda entry: entry[1])
            multiple = round(fast[1] / slow[1])
            resolved = (
                _FREQUENCY_RESOLUTION if multiple == 1 else _HARMONIC_ERROR * multiple**0.5
            )
            if abs(fast[1] - multiple * slow[1]) < max(resolved, _SIDE_BAND * slow[1]):
                frequency = other[1] if multiple == 1 else slow[1]
                other[1:] = frequency, max(slow[2], multiple * fast[2])
                break
        else:
            kept.append(cycle)
    _, frequencies, harmonics = np.reshape(kept, (-1, 3)).T
    return np.round(n / frequencies, 10), harmonics.astype(int)


def exact_period(period: float, n: int) -> float:
    """Return the whole number or calendar year that a period approximates, if there is one.

    The small error of an estimated period would move the season in a longer series.
    """
    usual = np.r_[round(period), _YEAR_IN_DAYS, _YEAR_IN_DAYS / 7, _YEAR_IN_DAYS * 24]
    drifts = np.abs(n / usual - n / period)
    return usual[drifts.argmin()] if drifts.min() < MOST_DRIFT else period


def terms_found(fit: JointFit) -> dict[str, Any]:
    """Return which rows have each term."""
    used = fit.regression.used
    return {
        **{term.name: used[:, slots_of(term.name)].any(axis=1) for term in REGRESSORS},
        "cycles": fit.lines.any(len(used)),
        "outliers": fit.outliers.any(axis=1),
    }


def parts_of(fit: JointFit) -> Iterator[Parts]:
    n_rows, n = fit.cleaned.shape
    regression, unit, is_shift = fit.regression, fit.unit, slots_of("shifts")
    trend, steps = regression.curve(n, ~is_shift), regression.curve(n, is_shift)
    cycles = fit.lines.series(n_rows, n)
    for row, sizes in enumerate(regression.coefficients * is_shift):
        shifts, which = np.unique(regression.labels[row, sizes != 0], return_inverse=True)
        periods, harmonics = periods_of(fit.lines.select(fit.lines.row == row), n)
        yield Parts(
            trend=unit[row] * trend[row],
            steps=unit[row] * steps[row],
            cycles=unit[row] * cycles[row],
            shifts=shifts,
            shift_sizes=unit[row] * np.bincount(which, sizes[sizes != 0], shifts.size),
            periods=periods,
            harmonics=harmonics,
            outliers=np.flatnonzero(fit.outliers[row]),
        )
