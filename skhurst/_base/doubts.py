"""Cheap checks that warn of estimates which are clearly unreliable."""

from math import log

import numpy as np

from .._numerics.windows import row_dot, window_means
from ..exceptions import DoubtfulEstimateWarning, SignalTypeWarning
from .causes import SPARSE
from .results import Results
from .rows import Rows

NARROW_SCALES = "the scales are too few or too narrow to determine a slope"
# A series is only averaged in blocks if at least this many block means result.
_COARSE_LENGTH = 128
_HALVES = np.full(2, 0.5)
_OTHER_SIGNAL = {"fgn": "fbm", "fbm": "fgn"}
# At most this share of a series' points can count as dominant outliers.
_MAX_DOMINANT_SHARE = 0.1
# Dominant outliers must be this many times as far from the median as any other point. Student's
# t with 3 degrees of freedom, which has heavy tails, gives such a ratio in 1 series of 125.
_MIN_DOMINANT_RATIO = 5
# A row is searched for dominant outliers if a value is this many SDs from the mean (or √n / 2
# SDs, if that is less).
_SCREENING_SDS = 4.5
# It is also searched if its extreme on one side of the mean is this many times as far out as
# its extreme on the other side.
_SCREENING_ASYMMETRY = 2.5
# An estimate counts as far outside (0, 1) only if it is outside by more than this margin.
_MIN_OUTSIDE_MARGIN = 0.25
# The margin is also at least this number over √n, which is three SDs of the least precise
# methods on a clean series.
_OUTSIDE_MARGIN_TIMES_ROOT_N = 7
# The SD of DFA is about 0.55 / leverage. The leverage is log(largest scale / smallest scale)
# times the square root of the number of blocks at the middle scale. Below this leverage the SD
# exceeds 0.25, and the 95% interval covers every H.
_LEAST_LEVERAGE = 2.2


def _roughness(rows: Rows) -> np.ndarray:
    """Return half of von Neumann's ratio: 1 for white noise, about 3/n for a walk."""
    x = rows.values
    lagged, ends = row_dot(x[:, 1:], x[:, :-1]), np.square(x[:, :: rows.n - 1]).dot(_HALVES)
    return 1 - (lagged + ends) / rows.sum_of_squares


def _too_smooth_for_noise(rows: Rows) -> np.ndarray:
    # The smoothest fGn has a mean roughness of log 4 / log n.
    return _roughness(rows) < 0.4 * log(4) / log(rows.n)


def _looks_like_path(rows: Rows) -> np.ndarray:
    smooth = _too_smooth_for_noise(rows)
    size = min(rows.n // _COARSE_LENGTH, 16)
    if size > 1 and np.count_nonzero(smooth):
        # Short-range correlation also makes a series smooth, but not its block means.
        coarse = Rows.standardise(window_means(rows.values[smooth], size))
        smooth[smooth] = _too_smooth_for_noise(coarse)
    return smooth


def _looks_like_noise(rows: Rows) -> np.ndarray:
    # 1.32 / n^0.2 is the mean roughness of fBm with H = 0.1.
    rough = _roughness(rows) > max(0.5, 1.32 / rows.n**0.2 + 2.5 / rows.n**0.5)
    if rows.n >= 2 * _COARSE_LENGTH and np.count_nonzero(rough):
        # A still rougher path, such as a log volatility, differs from a noise in that its
        # increments keep growing with the lag. So the roughness is also measured at lag 16,
        # where its mean is 1.52 / n^0.1 for H = 0.05.
        x = rows.values[rough]
        spread = np.mean((x[:, 16:] - x[:, :-16]) ** 2, axis=1) / 2
        rough[rough] = spread > min(1.52 / rows.n**0.1 + 0.15, 0.9)
    return rough


def note_wrong_signal(
    rows: Rows, signal: str, results: Results, estimated: np.ndarray, otherwise: str = ""
) -> None:
    if signal == "fgn":
        wrong, looks = _looks_like_path(rows), "a path (a running sum)"
        otherwise += "; but first rule out a strong cycle, which looks the same"
    else:
        wrong, looks = _looks_like_noise(rows), "a stationary noise"
    if np.count_nonzero(wrong):
        results.note(
            wrong & estimated,
            SignalTypeWarning,
            f'signal="{signal}", but this looks like {looks}, so H is likely wrong; '
            f"$try_{_OTHER_SIGNAL[signal]}{otherwise}",
        )


def note_at_bound(signal: str, results: Results, where: np.ndarray) -> None:
    results.note(
        where,
        SignalTypeWarning,
        f'the estimate sits at its bound, so signal="{signal}" may be wrong, or short-range '
        f"correlation may hide H; $try_{_OTHER_SIGNAL[signal]}, or see "
        "skhurst.inference.diagnose",
    )


def _n_dominant(noise: np.ndarray) -> np.ndarray:
    """Return the number of outliers that hold most of each row's variance, or 0 if none do."""
    ranked, most = np.sort(noise, axis=1), max(int(_MAX_DOMINANT_SHARE * noise.shape[1]), 2) + 1
    ranked -= ranked[:, [noise.shape[1] // 2]]
    top = np.sort(np.hstack([ranked[:, :most], ranked[:, -most:]]) ** 2, axis=1)[
        :, : -most - 1 : -1
    ]
    dominant = top[:, :-1] > _MIN_DOMINANT_RATIO**2 * top[:, 1:]
    dominant &= 2 * np.cumsum(top[:, :-1], axis=1) > row_dot(ranked, ranked)[:, None]
    return dominant.any(axis=1) * (dominant.argmax(axis=1) + 1)


def note_dominant_points(
    rows: Rows, signal: str, results: Results, estimated: np.ndarray
) -> None:
    noise = rows.as_noise(signal).values
    high, low = np.maximum.reduce(noise, 1), -np.minimum.reduce(noise, 1)
    far, near = np.maximum(high, low), np.minimum(high, low)
    suspect = (
        far > np.minimum(near * _SCREENING_ASYMMETRY, min(_SCREENING_SDS, rows.n**0.5 / 2))
    ) & estimated
    if not np.count_nonzero(suspect):
        return
    for row, count in zip(
        np.flatnonzero(suspect).tolist(), _n_dominant(noise[suspect]), strict=True
    ):
        if count:
            sizes = np.abs(noise[row] - np.median(noise[row]))
            position = _outlier_position(rows, row, signal, sizes)
            what = "value" if signal == "fgn" else "step"
            subject = f"one {what} holds" if count == 1 else f"a few {what}s hold"
            results.note(
                [row],
                DoubtfulEstimateWarning,
                f"{subject} most of the variance, which hides the memory: see "
                f"{rows.original[row, position]:.6g} at position $position; set invalid "
                "values to NaN, or put preprocessing.Clean() in front",
                position,
            )


def _outlier_position(rows: Rows, row: int, signal: str, sizes: np.ndarray) -> int:
    """Return the position in the input of a noise's outlier, or of the end of a path's jump."""
    if signal == "fgn":
        return int(sizes.argmax())
    # An outlier in a path makes two large steps, and the first of them ends at the outlier. An
    # outlier at position 0 makes only one.
    first = int(np.argmax(sizes > sizes.max() / 2))
    return 0 if first == 0 and sizes[1] < sizes[0] / 2 else first + 1


def far_outside(n: int) -> float:
    """Return the distance from (0, 1) beyond which an estimate from n points is doubted."""
    return max(_MIN_OUTSIDE_MARGIN, _OUTSIDE_MARGIN_TIMES_ROOT_N / n**0.5)


def note_far_outside(results: Results, n: int) -> None:
    """Warn of an H far outside (0, 1), unless the row has a note on the kind of signal."""
    far = np.abs(results["hurst"] - 0.5) > 0.5 + far_outside(n)
    if np.count_nonzero(far):
        results.note(
            far & ~results.noted(SignalTypeWarning),
            DoubtfulEstimateWarning,
            "the result lies far outside (0, 1), so it is no H: the slope comes from a cycle, "
            "a trend, smoothing or the wrong kind of signal; see skhurst.inference.diagnose",
        )


def note_narrow_scales(
    results: Results, n: int, scales: np.ndarray, cure: str = "$widen"
) -> None:
    """Warn if these ascending scales cannot determine a slope for a series of n points."""
    smallest, largest = float(scales[0]), float(scales[-1])
    span, blocks = log(largest / smallest), n / (smallest * largest) ** 0.5
    if scales.size < 3 or span < log(2) or span * blocks**0.5 < _LEAST_LEVERAGE:
        results.note(
            np.isfinite(results["hurst"]),
            DoubtfulEstimateWarning,
            f"{NARROW_SCALES} ({scales.size} from "
            f"{smallest:.0f} to {largest:.0f}, on {n} points); {cure}",
        )


def note_sparse(rows: Rows, results: Results) -> None:
    if rows.missing is not None:
        results.note(rows.sparse & ~results.noted(), DoubtfulEstimateWarning, SPARSE)
