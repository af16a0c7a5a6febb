"""An exponent for each range of scales."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base.declaration import PerSeries, declare, parameter, result
from ..._base.estimator import SIGNALS, HurstEstimator
from ..._base.results import Results
from ..._base.rows import Rows
from ..._base.scale_range import SAMPLING_RATE
from ..._input.parameters import integer
from ..._numerics.bounds import HIGH_EDGE, LOW_EDGE
from ..._numerics.intervals import at_level, stderr_of
from ...exceptions import DoubtfulEstimateWarning
from ..describe import note_doubts
from ..doubts import Evidence
from ..flags import flags_of
from ..groups import JOINT_CHUNKS, REMOVE, Group, fit_rows
from ..joint.terms import PARTS
from ..sigma import sigma_of
from ..skew import allowing_for_skew
from .summary import MOST_RANGES, SHORTEST_PERIOD, curves, find_ranges

# Within this factor of a crossover the slope is between those on its two sides.
_CROSSOVER_MARGIN = 2
# Few processes scale with an α outside this range, but the flanks of filters and peaks have
# such slopes.
_USUAL_ALPHAS = 0, 3
_FLANK = (
    "a range has an alpha outside 0 to 3, and may be the flank of a filter or of a broad peak; "
    "look at plotting.ScalingRangesDisplay, and for peaks use SpectralExponent"
)
_UNSURE = (
    "the number of ranges is unsure, as one more or one fewer fits nearly as well; look at "
    "plotting.ScalingRangesDisplay, and give AutoHurst a scale_range for the scales you need"
)
# The texts of the doubts are shared with AutoHurst, and name its parameters and attributes by
# default. These phrases replace those names.
_PHRASES = {
    "pass_signal": "use AutoHurst with signal=",
    "alpha_interval": "alpha_intervals_",
    "scale_range": "scale_ranges_",
    "pass_scale_range": "use AutoHurst with a scale_range",
}


def _blank(fewer: int, *shape: int) -> PerSeries:
    return lambda self: np.full((self.max_ranges - fewer, *shape), np.nan)


@declare
class ScalingRanges(HurstEstimator):
    """Find the ranges of scales over which a series has one exponent, and their crossovers.

    The series is cleaned as by :class:`AutoHurst`. Its spectrum is then fitted, for periods of
    4 points and more, as ``f^(1-2α) Π (1 + (f/k)^s)^(-2Δ/s)``: each knee k, round or sharp,
    changes α by its Δ. Knees are added one by one while the penalised likelihood improves. They
    are at least two octaves apart, at periods between 8 points and a twelfth of the series. A
    series without a knee gets the α of ``AutoHurst``.

    Parameters
    ----------
    max_ranges : int, default=4
        The most ranges in a series.
    remove : sequence of str, default=("trend", "shifts", "cycles", "outliers")
        The terms that may be removed.
    sampling_rate : float, default=None
        Points per second. With it, periods are given in seconds.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    n_ranges_ : int or ndarray
        How many ranges each series has; 0 if it has no estimate.
    alphas_ : ndarray of shape (..., max_ranges)
        The exponent of each range, short scales first, padded with NaN. ``transform`` gives
        H, σ, the number of ranges, these and the crossovers.
    crossovers_ : ndarray of shape (..., max_ranges - 1)
        The periods at which the ranges meet.
    alpha_intervals_, crossover_intervals_ : ndarray
        Their 95% intervals, along a last axis of 2, given that number of ranges.
    scale_ranges_ : ndarray of shape (..., max_ranges, 2)
        Each range without the octave next to any crossover, for use as the ``scale_range`` of
        another method.
    alpha_, signal_, hurst_, sigma_ : float, str or ndarray
        Those of the longest scales.
    stderr_ : float or ndarray
        The distance from that α to the farther limit of its interval, divided by 1.96.

    See Also
    --------
    skhurst.plotting.ScalingRangesDisplay : The spectrum with its ranges.
    SpectralExponent : One exponent beside broad peaks.

    References
    ----------
    Kantelhardt, Koscielny-Bunde, Rego, Havlin and Bunde (2001), Physica A 295, 441-454.

    Examples
    --------
    A walk under white noise is a noise at short scales, and a walk at long ones.

    >>> import numpy as np
    >>> from skhurst import ScalingRanges
    >>> steps, noise = np.random.default_rng(0).standard_normal((2, 20_000))
    >>> ranges = ScalingRanges().fit(steps.cumsum() + 4 * noise)
    >>> print(ranges.n_ranges_, ranges.alphas_.round(1), ranges.crossovers_.round(-1))
    2 [0.6 1.5 nan nan] [30. nan nan]
    """

    max_ranges: int = parameter(MOST_RANGES, integer(1, 8))
    remove: Sequence[str] = parameter(PARTS, REMOVE)
    sampling_rate: float | None = parameter(None, SAMPLING_RATE)

    n_ranges_: PerSeries = result(0)
    alphas_: PerSeries = result(_blank(0))
    alpha_intervals_: PerSeries = result(_blank(0, 2))
    crossovers_: PerSeries = result(_blank(1))
    crossover_intervals_: PerSeries = result(_blank(1, 2))
    scale_ranges_: PerSeries = result(_blank(0, 2))
    stderr_: PerSeries = result()

    _takes_gaps = True
    _chunk_growth = JOINT_CHUNKS

    def _columns(self) -> dict[str, list[str]]:
        numbers = range(1, self.max_ranges + 1)
        return super()._columns() | {
            "n_ranges": ["n_ranges"],
            "alphas": [f"alpha_{number}" for number in numbers],
            "crossovers": [f"crossover_{number}" for number in numbers[:-1]],
        }

    def _summary_parts(self, level: float) -> dict[str, Any]:
        last = np.asarray(self.n_ranges_)[..., None, None] - 1
        limits, scales = (
            np.take_along_axis(ranges, last, axis=-2)[..., 0, :]
            for ranges in (self.alpha_intervals_, self.scale_ranges_)
        )
        limits = at_level(self.alpha_, limits, level)
        note = "Each row is the longest range of scales; alphas_ has the others."
        parts = {"alpha_limits": limits, "scales": scales, "n_ranges": self.n_ranges_}
        return parts | {"notes": [note] * bool(np.any(self.n_ranges_ > 1))}

    def _estimate(self, rows: Rows) -> Results:
        results = self._blank(len(rows))
        for group in fit_rows(rows, results, self._kind, self.remove):
            results.insert(group.positions, self._describe(group))
        return results

    def _describe(self, group: Group) -> Results:
        fit, rate = allowing_for_skew(group.fit, "auto"), self.sampling_rate or 1
        ranges = find_ranges(fit, self.max_ranges)
        one, last = ranges.n_ranges == 1, (np.arange(len(group.rows)), ranges.n_ranges - 1)
        ranges.alphas[one, 0] = fit.estimate.alpha[one]
        ranges.alpha_intervals[one, 0] = fit.estimate.interval[one]
        alpha = ranges.alphas[last]
        order = np.where(one, fit.estimate.order, self._split_alpha(alpha)[0])
        longest = fit.estimate._replace(alpha=alpha, order=order)
        results = self._blank(len(group.rows)).update(
            hurst=longest.hurst,
            sigma=sigma_of(fit, longest),
            alpha=alpha,
            signal=SIGNALS[order],
            stderr=stderr_of(alpha, ranges.alpha_intervals[last]),
            n_ranges=ranges.n_ranges,
            alphas=ranges.alphas,
            alpha_intervals=ranges.alpha_intervals,
            crossovers=ranges.crossovers / rate,
            crossover_intervals=ranges.crossover_intervals / rate,
        )
        scales = results["scale_ranges"]
        scales[:, 0, 0] = np.where(one, fit.spectrum_fit.shortest, SHORTEST_PERIOD)
        scales[:, 1:, 0] = ranges.crossovers * _CROSSOVER_MARGIN
        scales[:, :-1, 1] = ranges.crossovers / _CROSSOVER_MARGIN
        scales[(*last, 1)] = group.rows.n
        # A range that is narrower than an octave is widened to one octave about its middle.
        middle = np.sqrt(scales.prod(axis=2))
        scales[..., 0] = np.minimum(scales[..., 0], middle / np.sqrt(2))
        scales[..., 1] = np.maximum(scales[..., 1], middle * np.sqrt(2))
        scales /= rate

        flags = flags_of(Evidence(group.rows, fit, False, False))
        flags["bound"] |= (alpha < LOW_EDGE) | (alpha > 1 + HIGH_EDGE)
        note_doubts(results, flags, ~fit.exact)
        results.note(ranges.unsure, DoubtfulEstimateWarning, _UNSURE)
        odd = (ranges.alphas < _USUAL_ALPHAS[0]) | (ranges.alphas > _USUAL_ALPHAS[1])
        results.note(odd.any(axis=1) & ~flags["bound"], DoubtfulEstimateWarning, _FLANK)
        return results.in_context(**_PHRASES)

    def _spectra(self, rows: Rows) -> np.ndarray:
        """Return, for one series, the periods and the ``curves`` at them, in its own units."""
        fit = next(fit_rows(rows, self._blank(1), "auto", self.remove)).fit
        frequencies, power, spectrum, *local = curves(fit, self.max_ranges)
        rate = self.sampling_rate or 1
        densities = np.array([power, spectrum]) * fit.unit**2 * 2 / rate
        return np.vstack([2 * np.pi / frequencies / rate, densities, local])
