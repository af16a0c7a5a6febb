"""Name what the joint fit found, and what it left in doubt."""

import numpy as np
from scipy.special import chdtri

from .._base.causes import SPARSE
from .._numerics.bins import bins_for
from .._numerics.bounds import HIGH_EDGE, LOW_EDGE
from .._numerics.joint.levels import MAX_DEGREE
from .._numerics.joint.reading import LONG_SCALES, Reading
from .._numerics.joint.rivals import AR, EXTRA, ROUGHEST_PATH
from .._numerics.joint.screen import SHIFTS_SHOW
from .._numerics.joint.short_memory import FEW_RELAXATIONS
from ._joint import Group

# Below this length the kind is wrong in about one series of ten.
SHORT = 128
# The kind is unsure if the other one has this probability, or the interval takes in both
# and is this wide. An estimate from the long scales is too rough at the same width.
_OTHER_KIND, _WIDE = 0.2, 0.6
# Where the other kind would put α that far away, this probability is enough.
_FAR_KIND = 0.02
_MANY_SHIFTS = 5
# Short memory must fit this much better than a model with as many parameters; chance gains
# that in under 1 series of 100. Plain fGn has one fewer, and gets the second figure more.
_SHORT_MEMORY_LEAD, _PER_PARAMETER = 2.5, 2.5
# Counts and coin tosses repeat their last value less often than this.
_MOST_REPEATS = 0.6
# Told that it is a path, a noise comes out below this H.
_NOISE_AS_PATH = 0.07
_SHORTEST_FLAT_RUN, _FLAT_SHARE = 20, 0.05

DOUBTS = {
    "short": (
        f"too short to tell a noise from a path (under {SHORT} points); if you know which "
        'it is, pass signal="fgn" or signal="fbm"'
    ),
    "crowded": (
        f"too few points (under {SHIFTS_SHOW}) for faults of several kinds, as more may "
        "hide in the memory and raise it; take the estimate as an upper limit"
    ),
    "sparse": SPARSE,
    "kind": (
        "the kind is unsure, as both a noise and a path fit; quote alpha_ with "
        'alpha_interval_, or if you know the kind pass signal="fgn" or signal="fbm"'
    ),
    "bound": (
        "the estimate sits at its bound, so the series is on or past the edge of its kind; "
        "check any signal= that you passed, and look at skhurst.inference.diagnose"
    ),
    "poor_fit": (
        "a poor fit, as no power law holds over a wide range of scales; quote "
        "alpha_interval_ and scale_range_, and look at skhurst.inference.diagnose"
    ),
    "slow_changes": (
        "a poor fit, as the memory comes from a few slow changes under white noise, such as "
        "many level shifts, a trend with a corner or under three turns of a cycle; for "
        "shifts use LocalWhittle(level_shifts=True), or see skhurst.inference.diagnose"
    ),
    "short_memory": (
        "short memory under white noise fits better, so alpha may be 0.5 at the longest "
        "scales; see where skhurst.inference.aggregation_profile levels off"
    ),
    "repeats": (
        "most values repeat the one before, as from coarse rounding or forward filling, "
        'which biases H; thin the series with preprocessing.Aggregate(statistic="last")'
    ),
    "flat": (
        "a long flat run of equal values, at the start, at the end or inside; if it is not "
        "data, set it to NaN"
    ),
}
FLAGS = ("trend", "shifts", "cycles", "outliers", "bend", "gaps", *DOUBTS)


def longest_flat_run(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each row's longest run of equal values starts, and its length."""
    times = np.arange(1, values.shape[1])
    starts = np.maximum.accumulate(times * (values[:, 1:] != values[:, :-1]), axis=1)
    last = np.argmax(times - starts, axis=1)
    first = starts[np.arange(len(values)), last]
    return first, last + 2 - first


def _has_flat_run(values: np.ndarray, holes: np.ndarray, repeats: np.ndarray) -> np.ndarray:
    least = max(_SHORTEST_FLAT_RUN, _FLAT_SHARE * values.shape[1])
    flat = repeats + 1 >= least
    if flat.any():
        flat[flat] = longest_flat_run(np.where(holes[flat], np.nan, values[flat]))[1] >= least
    return flat


def _white_but_for_slow_changes(reading: Reading, n: int) -> np.ndarray:
    """Mark strong memory under a spectrum that is flat over its top four octaves."""
    bins = bins_for(n)
    middle = np.searchsorted(bins.frequencies, np.pi / 16)
    top = reading.spectrum[:, -4:].mean(axis=1)
    return (reading.alpha > 0.85) & (reading.spectrum[:, middle] < 2 * top)


def _short_memory_fits(reading: Reading, n: int) -> np.ndarray:
    """Mark where an AR(1) under white noise beats the best rival, and is a good fit too."""
    lead, dof = reading.short_memory_lead, max(bins_for(n).half_octaves.shape[1] - 3, 1)
    fits = chdtri(dof, reading.pvalue) - 2 * lead < chdtri(dof, 0.01)
    return fits & (lead > _SHORT_MEMORY_LEAD + _PER_PARAMETER * ~EXTRA[reading.rival])


def flags_of(group: Group, interval: np.ndarray, told_kind: bool) -> dict[str, np.ndarray]:
    """Return which rows have each of ``FLAGS``; ``interval`` is that of the reading."""
    rows, fit, reading = group.rows, group.fit, group.fit.reading
    n, bent, path = fit.cleaned.shape[1], reading.rival == LONG_SCALES, reading.order == 1
    n_shifts = np.count_nonzero(fit.levels.coefficients[:, MAX_DEGREE:], axis=1)
    low, high = interval.T
    wide = high - low > _WIDE
    at_top = reading.hurst > HIGH_EDGE
    at_bottom = (reading.hurst < LOW_EDGE) | (path & (reading.hurst == ROUGHEST_PATH))
    at_bottom |= told_kind & path & (reading.hurst < _NOISE_AS_PATH)
    at_border = np.where(path, at_bottom, at_top)
    sluggish = AR[reading.rival] & ~path & (n * (1 - reading.extra) < FEW_RELAXATIONS)
    other_kind = np.abs(np.sum(reading.weights * reading.path_shares, axis=1) - path)
    unsure = (other_kind > _OTHER_KIND) | at_border | (wide & (low < 1) & (high > 1))
    far = np.abs(reading.alphas - reading.alpha[:, None]) > _WIDE
    unsure |= (
        np.sum(reading.weights * far * np.abs(reading.path_shares - path[:, None]), 1)
        > _FAR_KIND
    )
    short = (rows.n_observed < SHORT) & (not told_kind)
    holes = fit.outliers if rows.missing is None else fit.outliers | rows.missing
    same = (rows.original[:, 1:] == rows.original[:, :-1]) & ~holes[:, 1:]
    repeats = np.count_nonzero(same, axis=1)
    slow_changes = _white_but_for_slow_changes(reading, n) | (
        ~path & (n_shifts >= _MANY_SHIFTS)
    )
    found = {
        "trend": fit.levels.coefficients[:, :MAX_DEGREE].any(axis=1),
        "shifts": n_shifts > 0,
        "cycles": np.bincount(fit.lines.row, minlength=len(rows)) > 0,
        "outliers": fit.outliers.any(axis=1),
    }
    # In a short series a rough path passes for a persistent noise on a trend.
    unsure |= found["trend"] & ~path & (high > 0.9) & (n < SHIFTS_SHOW)
    spiky = found["outliers"].copy()
    spiky[spiky] = fit.outliers[spiky].sum(axis=1) > 1  # one stray value says little
    n_faults = np.sum([found["trend"] | found["shifts"], found["cycles"], spiky], 0)
    return found | {
        "bend": bent,
        "gaps": rows.n_observed < rows.n,
        "short": short,
        "crowded": (n_faults > 1) & (rows.n_observed < SHIFTS_SHOW) & ~short,
        "sparse": rows.sparse,
        "kind": unsure & ~short & (not told_kind),
        "bound": np.where(
            at_border | sluggish, told_kind, (at_top | at_bottom) & ~slow_changes
        ),
        "poor_fit": bent & (wide | reading.poor),
        "slow_changes": slow_changes,
        "short_memory": _short_memory_fits(reading, n) & ((low > 0.5) | (high < 0.5)),
        "repeats": repeats > _MOST_REPEATS * rows.n_observed,
        "flat": _has_flat_run(rows.original, holes, repeats),
    }


def pack(flags: dict[str, np.ndarray]) -> np.ndarray:
    """Return each row's flags as the bits of one number, which chunks merge cheaply."""
    return 2 ** np.arange(len(FLAGS)) @ np.array([flags[name] for name in FLAGS])


def unpack(packed: np.ndarray) -> np.ndarray:
    """Return an object array with a tuple of names for each number."""
    distinct, which = np.unique(packed, return_inverse=True)
    names = (tuple(f for bit, f in enumerate(FLAGS) if code >> bit & 1) for code in distinct)
    return np.fromiter(names, dtype=object, count=distinct.size)[which]
