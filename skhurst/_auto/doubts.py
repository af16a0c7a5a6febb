"""The table of doubts: each one's name, its test and its advice.

``AutoHurst`` warns with these words, and ``diagnose`` and the manual repeat them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.causes import SPARSE
from .._base.rows import Rows
from .._numerics.bins import bins_for
from .._numerics.bounds import HIGH_EDGE, LOW_EDGE
from .._numerics.skew import recedes
from .._numerics.ties import excess_repeats, has_flat_run
from .joint.fit import SHIFTS_SHOW, JointFit
from .joint.regression import slots_of
from .spectrum.fit import Reading

# Below this length the kind is wrong in about one series of ten.
SHORT = 128
# The kind is unsure if the other one has this probability.
_OTHER_KIND = 1 / 3
# An interval this wide says little. If the other kind lies so far off, this chance is enough.
_WIDE, _FAR_KIND = 0.6, 0.005
_MANY_SHIFTS = 5
# Most of the mixture lies this far below the estimate if short memory only just failed to win.
_MUCH_LOWER = 0.2
# An H below this is rare among paths.
_BARELY_A_PATH = 0.1
# A stop band has less than this share of the highest power.
_STOPPED = 0.01
# Chance does not make the top of a spectrum this many times lower than its peak.
_FALLS_AGAIN = 4
# A smaller bias from skew is left to the interval.
_SKEW_BIAS = 0.12
# Told that it is a path, a noise comes out below this H.
_NOISE_AS_PATH = 0.07
# Told that it is a noise, a walk gets an AR term with n(1 - φ) below this in 99 cases of 100
# (Fuller 1976, Table 8.5.1, with a trend).
_UNIT_ROOT = 29.5
# In a very short series every φ meets that, so it must also be above this.
_SLOW_AR = 0.7
# Rounding or forward filling biases H once this share of the values repeats beyond chance.
_MOST_REPEATS = 0.5


class Evidence(NamedTuple):
    """What the doubts are judged on."""

    rows: Rows
    fit: JointFit
    found: dict[str, np.ndarray]  # which rows have each term
    low: np.ndarray  # the ends of the interval
    high: np.ndarray
    told_kind: bool
    told_scales: bool

    @property
    def reading(self) -> Reading:
        return self.fit.reading

    @property
    def is_wide(self) -> np.ndarray:
        return self.high - self.low > _WIDE

    @property
    def holes(self) -> np.ndarray:
        missing = self.rows.missing
        return self.fit.outliers if missing is None else self.fit.outliers | missing


Test = Callable[[Evidence], np.ndarray]


class Doubt(NamedTuple):
    test: Test
    advice: str


DOUBTS: dict[str, Doubt] = {}


def _doubt(advice: str) -> Callable[[Test], Test]:
    """Enter a test in the table, under the name of its function."""

    def enter(test: Test) -> Test:
        DOUBTS[test.__name__] = Doubt(test, advice)
        return test

    return enter


@_doubt(
    f"too short to tell a noise from a path, as under {SHORT} points are too few; if you know "
    'which it is, pass signal="fgn" or signal="fbm"'
)
def short(case: Evidence) -> np.ndarray:
    return (case.rows.n_observed < SHORT) & (not case.told_kind)


@_doubt(
    f"too few points (under {SHIFTS_SHOW}) for faults of several kinds, as more may hide in "
    "the memory and raise it; take the estimate as an upper limit"
)
def crowded(case: Evidence) -> np.ndarray:
    if not (few := case.rows.n_observed < SHIFTS_SHOW).any():
        return few
    spiky = case.fit.outliers.sum(axis=1) > 1  # one stray value says little
    faults = case.found["trend"] | case.found["shifts"], case.found["cycles"], spiky
    return few & (np.sum(faults, axis=0) > 1) & ~short(case)


@_doubt(SPARSE)
def sparse(case: Evidence) -> np.ndarray:
    return case.rows.sparse | (case.rows.parted & (case.reading.order == 0))


@_doubt(
    "the kind is unsure, as both a noise and a path fit; quote alpha_ with alpha_interval_, or "
    'if you know the kind pass signal="fgn" or signal="fbm"'
)
def kind(case: Evidence) -> np.ndarray:
    reading, path = case.reading, case.reading.order
    unsure = np.abs(reading.path_probability - path) > _OTHER_KIND
    # Shifts that hide in a short noise lift it just past 1, where H leaps to near 0.
    lifted = (path == 1) & (case.rows.n_observed < SHIFTS_SHOW)
    unsure |= (case.is_wide | lifted) & (case.low < 1) & (case.high > 1)
    means, weights = reading.mixture.means, reading.mixture.weights
    far = (np.abs(means - reading.alpha[:, None]) > _WIDE) & ((means > 1) != path[:, None])
    unsure |= np.sum(weights * far, axis=1) > _FAR_KIND
    return unsure & ~short(case) & (not case.told_kind)


@_doubt(
    "H sits at its bound, as alpha is on or past the edge of its kind; quote alpha_, and check "
    "any signal= that you passed, or take the differences if alpha is 2 or more, and the "
    "running sum if it is 0 or less"
)
def bound(case: Evidence) -> np.ndarray:
    alpha, hurst = case.reading.alpha, case.reading.hurst
    if not case.told_kind:
        return (alpha < LOW_EDGE) | (alpha > 1 + HIGH_EDGE)
    least = np.where(case.reading.order, _NOISE_AS_PATH, LOW_EDGE)
    ar = case.reading.ar[:, 0]
    sums = (ar > _SLOW_AR) & (case.rows.n * (1 - ar) < _UNIT_ROOT)
    return (hurst < least) | (hurst > HIGH_EDGE) | sums


@_doubt(
    "a poor fit, as no power law holds over a wide range of scales; quote alpha_interval_ and "
    "scale_range_, and look at plotting.DiagnosisDisplay"
)
def poor_fit(case: Evidence) -> np.ndarray:
    return (case.reading.is_bent & case.is_wide) | case.reading.poor


@_doubt(
    "a poor fit, as the memory comes from a few slow changes under white noise; for many level "
    "shifts use LocalWhittle(level_shifts=True), and for a trend with a corner or under three "
    'turns of a cycle, Whittle after preprocessing.Detrend(method="polynomial", degree=12)'
)
def slow_changes(case: Evidence) -> np.ndarray:
    """Strong memory under a spectrum that is flat over its top four octaves, or many shifts."""
    reading, bins = case.reading, bins_for(case.rows.n)
    middle = reading.spectrum[:, np.searchsorted(bins.frequencies, np.pi / 16)]
    white = (reading.alpha > 0.85) & (middle < 2 * reading.spectrum[:, -4:].mean(axis=1))
    n_shifts = np.count_nonzero(case.fit.regression.used & slots_of("shifts"), axis=1)
    return (white | (reading.order == 0) & (n_shifts >= _MANY_SHIFTS)) & (not case.told_scales)


@_doubt(
    "short memory may explain it, so alpha may be much lower at the longest scales; see where "
    "skhurst.inference.aggregation_profile levels off"
)
def short_memory(case: Evidence) -> np.ndarray:
    """Most of the mixture lies far lower, or a path shows signs of relaxing.

    Relaxation times that overlap give 1/f over a range, which may end just out of sight.
    """
    reading = case.reading
    lower = reading.mixture.above(reading.alpha - _MUCH_LOWER) < 1 / 2
    if case.told_kind or case.told_scales or not (path := reading.order == 1).any():
        return lower
    bends = reading.is_bent | (reading.ar != 0).any(axis=1) | (reading.ma != 0).any(axis=1)
    relaxes = path & bends & (reading.hurst < _BARELY_A_PATH)
    relaxes[path] |= recedes(case.rows.values[path])
    return lower | relaxes


@_doubt(
    "the longest scales have almost no power, as in the stop band of a high-pass filter; pass "
    "a scale_range within the pass band"
)
def stop_band(case: Evidence) -> np.ndarray:
    reading, bins = case.reading, bins_for(case.rows.n)
    if reading.is_plain.all():
        return ~reading.is_plain
    used = bins.counts * (bins.starts < reading.n_frequencies[:, None])
    level = np.sum(reading.spectrum * used, axis=1) / used.sum(axis=1)
    rises = reading.spectrum.argmax(axis=1) >= np.count_nonzero(used, axis=1)
    highest = reading.spectrum.max(axis=1)
    stopped = rises & (level < _STOPPED * highest) & poor_fit(case)
    # A differenced series rises to the end; a filtered one falls again in its pass band.
    stopped |= (reading.alpha < LOW_EDGE) & (reading.spectrum[:, -1] < highest / _FALLS_AGAIN)
    return stopped & (not case.told_scales)


@_doubt(
    "the values are strongly skewed, which biases H, as their ranks give another; put "
    "preprocessing.NormalScores() in front, or take logs"
)
def skew(case: Evidence) -> np.ndarray:
    return np.abs(case.fit.skew_bias) > np.maximum(_SKEW_BIAS, 2 * case.reading.stderr)


@_doubt(
    "most values repeat the one before, as from coarse rounding or forward filling, which "
    'biases H; thin the series with preprocessing.Aggregate(statistic="last")'
)
def repeats(case: Evidence) -> np.ndarray:
    return excess_repeats(case.rows.original, case.holes, _MOST_REPEATS)


@_doubt(
    "a long flat run of equal values, at the start, at the end or inside; if it is not data, "
    "set it to NaN"
)
def flat(case: Evidence) -> np.ndarray:
    return has_flat_run(case.rows.original, case.holes)
