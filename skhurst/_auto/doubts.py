"""The table of doubts: each one's name, its test and its advice.

``AutoHurst`` warns with these words, and ``diagnose`` and the manual repeat them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.causes import SPARSE
from .._base.rows import Rows
from .._numerics.bounds import HIGH_EDGE, LOW_EDGE
from .._numerics.skew import jumps_and_decays
from .._numerics.spectral.narrow_bins import bins_for
from .._numerics.ties import excess_repeats, has_flat_run
from .joint.fit import LENGTH_TO_DETECT_SHIFTS, JointFit
from .joint.parts import terms_found
from .joint.regression import slots_of
from .spectrum.fit import LOW_MISFIT, Estimate, SpectrumFit

# Below this length the kind is wrong in about one series of ten.
SHORT = 128
# Below this length the estimate is strongly shrunk towards the prior mean, even if the kind is
# known.
_VERY_SHORT = 48
# The kind is unsure if the other kind has a higher probability than this.
_OTHER_KIND_PROBABILITY = 1 / 3
# An interval for α that is wider than this says little.
_WIDE_INTERVAL = 0.9
# A plain power law is doubted only if the lowest frequencies deviate from it by this many SDs.
# Among thousands of clean series, some would exceed the usual limit, ``LOW_MISFIT``.
_PLAIN_MISFIT = 4.5
# The memory of a noise with this many level shifts is attributed to the shifts.
_MANY_SHIFTS = 5
# Short memory may explain the estimate if α could be lower by this much.
_MUCH_LOWER = 0.5
# A much lower α counts as possible if its posterior probability is above this.
_LOWER_PROBABILITY = 0.025
# A path with an H below this is rare, and it is suspect if its model has an AR or MA factor.
_VERY_ROUGH_PATH_HURST = 0.1
# A path whose spectrum departs from its power law is suspect if its H is below this.
_ROUGH_PATH_HURST = 0.3
# In a stop band, the spectrum is below this share of its maximum.
_STOP_BAND_SHARE = 0.01
# Chance does not make the spectrum at the highest frequency this many times lower than its
# peak.
_PEAK_TO_END_RATIO = 4
# A smaller bias from skewness than this only widens the interval.
_SKEW_BIAS = 0.12
# The kind that the user gave is doubted if the other kind would have had this probability.
_WRONG_KIND_PROBABILITY = 0.99
# Rounding or forward filling biases H once this share of the values repeats the previous value,
# beyond what chance would give.
_MOST_REPEATS = 0.5


class Evidence(NamedTuple):
    """The input to the test of each doubt."""

    rows: Rows
    fit: JointFit
    kind_given: bool
    scales_given: bool

    @property
    def spectrum(self) -> SpectrumFit:
        return self.fit.spectrum_fit

    @property
    def estimate(self) -> Estimate:
        return self.fit.estimate

    @property
    def is_wide(self) -> np.ndarray:
        low, high = self.estimate.interval.T
        return high - low > _WIDE_INTERVAL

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
    """Return a decorator that registers a test in ``DOUBTS``, under the test's name."""

    def enter(test: Test) -> Test:
        DOUBTS[test.__name__] = Doubt(test, advice)
        return test

    return enter


@_doubt(
    f"too short to tell a noise from a path, as under {SHORT} points are too few; if you know "
    f'which it is, $pass_signal"fgn" or signal="fbm", and under {_VERY_SHORT} points, where '
    "the estimate depends on the prior, use BayesianHurst"
)
def short(case: Evidence) -> np.ndarray:
    return case.rows.n_observed < (_VERY_SHORT if case.kind_given else SHORT)


@_doubt(
    f"too few points (under {LENGTH_TO_DETECT_SHIFTS}) for faults of several kinds, as "
    "undetected faults may look like memory and raise the estimate; take the estimate as an "
    "upper limit"
)
def crowded(case: Evidence) -> np.ndarray:
    if not (few := case.rows.n_observed < LENGTH_TO_DETECT_SHIFTS).any():
        return few
    spiky = case.fit.outliers.sum(axis=1) > 1  # a single outlier is weak evidence
    found = terms_found(case.fit)
    faults = found["trend"] | found["shifts"], found["cycles"], spiky
    return few & (np.sum(faults, axis=0) > 1) & ~short(case)


@_doubt(SPARSE)
def sparse(case: Evidence) -> np.ndarray:
    return case.rows.sparse | (
        case.rows.has_few_consecutive_points & (case.estimate.order == 0)
    )


@_doubt(
    "the kind is unsure, as both a noise and a path fit; $quote alpha_ with $alpha_interval, "
    'or if you know the kind $pass_signal"fgn" or signal="fbm"'
)
def kind(case: Evidence) -> np.ndarray:
    path, (low, high) = case.estimate.order, case.estimate.interval.T
    unsure = np.abs(case.estimate.path_probability - path) > _OTHER_KIND_PROBABILITY
    # Undetected shifts can raise the α of a noise just above 1, where H jumps to near 0. This
    # is most likely in a short series.
    lifted = (case.rows.n_observed < LENGTH_TO_DETECT_SHIFTS) | (
        case.estimate.hurst < _VERY_ROUGH_PATH_HURST
    )
    lifted &= path == 1
    unsure |= (case.is_wide | lifted) & (low < 1) & (high > 1)
    return unsure & ~short(case) & (not case.kind_given)


@_doubt(
    "H sits at its bound, as alpha is on or past the edge of its kind; take the differences if "
    "alpha is 2 or more, and the running sum if it is 0 or less; otherwise $quote alpha_, and "
    "check any signal= that you passed"
)
def bound(case: Evidence) -> np.ndarray:
    alpha, hurst = case.estimate.alpha, case.estimate.hurst
    if not case.kind_given:
        return (alpha < LOW_EDGE) | (alpha > 1 + HIGH_EDGE)
    return (
        (hurst < LOW_EDGE)
        | (hurst > HIGH_EDGE)
        | (case.spectrum.ruled_out > _WRONG_KIND_PROBABILITY)
    )


@_doubt(
    "a poor fit, as no power law holds over a wide range of scales; $quote $alpha_interval and "
    "$scale_range, and look at plotting.DiagnosisDisplay"
)
def poor_fit(case: Evidence) -> np.ndarray:
    limit = np.where(case.spectrum.is_plain, _PLAIN_MISFIT, LOW_MISFIT)
    deviates = (case.spectrum.low_misfit > limit) & (not case.scales_given)
    return (case.spectrum.is_bent & case.is_wide) | deviates


@_doubt(
    "a poor fit, as the memory comes from a few slow changes under white noise; for many level "
    "shifts use LocalWhittle(level_shifts=True), and for a trend with a corner or under three "
    'turns of a cycle, Whittle after preprocessing.Detrend(method="polynomial", degree=12)'
)
def slow_changes(case: Evidence) -> np.ndarray:
    """Mark the rows whose apparent memory may come from slow changes of level.

    Such a row has a high α although the top four octaves of its spectrum are flat, or it is a
    noise with many level shifts.
    """
    spectrum, bins = case.spectrum.spectrum, bins_for(case.rows.n)
    middle = spectrum[:, np.searchsorted(bins.frequencies, np.pi / 16)]
    white = (case.estimate.alpha > 0.85) & (middle < 2 * spectrum[:, -4:].mean(axis=1))
    n_shifts = np.count_nonzero(case.fit.regression.used & slots_of("shifts"), axis=1)
    many = (case.estimate.order == 0) & (n_shifts >= _MANY_SHIFTS)
    return (white | many) & (not case.scales_given)


@_doubt(
    "short memory may explain it, so alpha may be much lower at the longest scales; see where "
    "skhurst.inference.aggregation_profile levels off"
)
def short_memory(case: Evidence) -> np.ndarray:
    """Mark the rows in which a much lower α is plausible, or a path seems mean-reverting.

    A mixture of relaxation times gives a 1/f spectrum over a range of scales, and that range
    may end just beyond the longest scale of the record.
    """
    spectrum, estimate = case.spectrum, case.estimate
    lower = 1 - spectrum.mixture.above(estimate.alpha - _MUCH_LOWER) > _LOWER_PROBABILITY
    if case.kind_given or case.scales_given or not (path := estimate.order == 1).any():
        return lower
    filtered = (spectrum.ar != 0).any(axis=1) | (spectrum.ma != 0).any(axis=1)
    relaxes = path & (
        estimate.hurst
        < np.where(spectrum.is_bent, _ROUGH_PATH_HURST, _VERY_ROUGH_PATH_HURST * filtered)
    )
    relaxes[path] |= jumps_and_decays(case.rows.values[path])
    return lower | relaxes


@_doubt(
    "the longest scales have almost no power, as in the stop band of a high-pass filter; "
    "$pass_scale_range within the pass band"
)
def stop_band(case: Evidence) -> np.ndarray:
    if (plain := case.spectrum.is_plain).all():
        return ~plain
    spectrum = case.spectrum.spectrum
    highest, below = spectrum.max(axis=1), np.maximum.accumulate(spectrum, axis=1)
    least = np.where(below < highest[:, None], spectrum, np.inf).min(axis=1)
    stopped = ((least < _STOP_BAND_SHARE * highest) & poor_fit(case)) | (
        case.estimate.alpha < LOW_EDGE
    )
    # The spectrum of a differenced series rises up to the highest frequency, whereas that of a
    # filtered series falls again in its pass band.
    stopped &= spectrum[:, -1] < highest / _PEAK_TO_END_RATIO
    return stopped & (not case.scales_given)


@_doubt(
    "the values are strongly skewed, which biases H, as their ranks give another H; put "
    "preprocessing.NormalScores() in front, or take logs"
)
def skew(case: Evidence) -> np.ndarray:
    return np.abs(case.fit.skew_bias) > np.maximum(_SKEW_BIAS, 2 * case.spectrum.model_stderr)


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
