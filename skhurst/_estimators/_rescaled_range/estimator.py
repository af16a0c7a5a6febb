"""Hurst's rescaled range."""

from collections.abc import Iterator
from importlib.resources import files

import numpy as np
from scipy.interpolate import CubicSpline

from ..._base.declaration import (
    declare,
    parameter,
    warn_if_set,
)
from ..._base.results import Results
from ..._base.rows import Rows
from ..._base.scaling import ScalingMethod
from ..._input.parameters import BOOLEAN, integer
from ..._numerics.cache import cached
from ..._numerics.line_fit import Line, fit_line, invert_curve
from ..._numerics.windows import log_spaced
from ...exceptions import DoubtfulEstimateWarning
from .statistic import rescaled_ranges, white_noise_rescaled_range

_FEWEST_OVERLAPPING_BLOCKS = 4
# Mielniczuk and Wojdyłło fitted their correction to series of at least this length, with H
# from 0.5 to 0.9. On 64 points of white noise it gives 0.62.
_MIELNICZUK_FEWEST = 2**9
# An estimate below this shows that H is under 0.5, because at 512 points it is three standard
# deviations below 0.5.
_MIELNICZUK_LOWEST = 0.4


@declare
class RescaledRange(ScalingMethod):
    """Rescaled range (R/S) analysis, with its bias corrected.

    In a block of k points, R is the range of the running sum about the line through its
    ends and S the standard deviation (with k - 1). R/S grows as ``k^H``, but it approaches that
    law only slowly: uncorrected, white noise gives about 0.75 with all sizes.

    Parameters
    ----------
    blocks : {"disjoint", "overlapping"}, default="disjoint"
        Disjoint blocks of 2, 4, …, n points; or, as in the classical pox plot, blocks
        of 30 log-spaced sizes from 10 that begin at ``n_starts`` evenly spaced times.
    regression : {"pox", "average"}, default="pox"
        Regress every block's log R/S, or the log of each size's mean R/S.
    correction : {"auto", "mielniczuk", "anis-lloyd", None}, default="auto"
        "auto" inverts the mean response to fGn of the same length. It is tabulated for
        ``spread="range"`` with ``detrend=True``; any other form is left uncorrected, with
        a warning. "mielniczuk" applies ``H + 0.618 H - 0.5597`` twice,
        which suits the defaults, H >= 0.5 and n >= 512; it warns of a shorter series, and
        of an estimate below 0.4. "anis-lloyd" subtracts the slope
        expected of white noise and adds 1/2.
    detrend : bool, default=True
        False gives Caccia's plain form: the range of the running sum itself.
    spread : {"range", "iqr", "max", "rms"}, default="range"
        What to take as R: the range, the interquartile range, twice the largest
        deviation, or the root mean square (as in the KPSS test).
    n_starts : int, default=8
        The number of starting times of overlapping blocks.
    exclude_small, exclude_large : int or "auto", default="auto"
        How many of the smallest and largest sizes to leave out. "auto" drops only
        overlapping sizes with under four blocks, and size 2 for the plain form.
    windows : sequence of int, default=None
        Explicit sizes, of which "auto" excludes none.
    scale_range : (float, float), default=None
        The shortest and longest size to use: points, or seconds with ``sampling_rate``.
        Without ``windows`` it is filled with four sizes an octave; "auto" excludes none.
    sampling_rate : float, default=None
        Points per second.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        Whether the input is a noise or its running sum.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.
    n_jobs : int, default=None
        Workers for large batches, through joblib; -1 uses every core.
    verbose : bool, default=False
        Show a progress bar.

    Attributes
    ----------
    hurst_, sigma_ : float or ndarray
        H, and the standard deviation of the noise, for each series.
    signal_, alpha_ : str, float or ndarray
        The kind of signal, and α: H for a noise, H + 1 for a path.
    scales_, fluctuations_, used_scales_ : ndarray
        The points of the log-log plot, and a mask of those in the regression.
    slope_, intercept_, r2_ : float or ndarray
        The line through their natural logarithms.

    References
    ----------
    Mielniczuk and Wojdyłło (2007), Computational Statistics & Data Analysis 51,
    4510-4525.

    Caccia, Percival, Cannon, Raymond and Bassingthwaighte (1997), Physica A 246,
    609-632.

    Examples
    --------
    >>> from skhurst import RescaledRange
    >>> from skhurst.datasets import make_fgn
    >>> X = make_fgn(50, hurst=0.5, random_state=0)
    >>> print(RescaledRange().predict(X).mean().round(1))
    0.5
    """

    blocks: str = parameter("disjoint", "overlapping")
    regression: str = parameter("pox", "average")
    correction: str | None = parameter("auto", "mielniczuk", "anis-lloyd", None)
    detrend: bool = parameter(True, BOOLEAN)
    spread: str = parameter("range", "iqr", "max", "rms")
    n_starts: int = parameter(8, integer(2, 100))

    _quantity = "R/S"

    def _check(self) -> None:
        super()._check()
        if self.blocks == "disjoint":
            warn_if_set(self, "n_starts", 'with blocks="overlapping"')
        if self.correction == "anis-lloyd" and not self._is_classical():
            raise ValueError(
                'correction="anis-lloyd" holds only for spread="range" and detrend=True. '
                "Pass correction=None, or use CalibratedHurst."
            )

    def _is_classical(self) -> bool:
        return self.spread == "range" and self.detrend

    def _unit_power(self) -> float:
        return 0

    def _smallest_scale(self) -> int:
        return 2

    def _largest_scale(self, n: int) -> int:
        return n

    def _default_scales(self, n: int) -> np.ndarray:
        return (
            super()._default_scales(n) if self.blocks == "disjoint" else log_spaced(10, n, 30)
        )

    def _starts(self, n: int, size: int) -> np.ndarray:
        starts = np.arange(self.n_starts) * max(n // self.n_starts, 1)
        return starts[starts + size <= n]

    def _block_counts(self, n: int, scales: np.ndarray) -> np.ndarray:
        if self.blocks == "disjoint":
            # The counts are not rounded down, because H would then jump between lengths such as
            # 1,023 and 1,024.
            return n / scales
        return np.array([self._starts(n, size).size for size in scales])

    def _auto_exclusions(self, n: int, scales: np.ndarray) -> tuple[int, int]:
        if self.blocks == "disjoint":
            return int(not self.detrend), 0
        fewest = min(_FEWEST_OVERLAPPING_BLOCKS, self.n_starts)
        return 0, int(np.sum(self._block_counts(n, scales) < fewest))

    def _weights(self, n: int, scales: np.ndarray) -> np.ndarray:
        return (
            self._block_counts(n, scales) if self.regression == "pox" else np.ones(scales.size)
        )

    def _ratios(self, rows: Rows, scales: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the R/S of every block, of shape (rows, blocks), for one size at a time."""
        disjoint = self.blocks == "disjoint"
        blocks = [(size, None if disjoint else self._starts(rows.n, size)) for size in scales]
        return rescaled_ranges(
            rows.values, rows.summed.values, blocks, self.detrend, self.spread
        )

    def _measure(self, rows: Rows, scales: np.ndarray) -> np.ndarray:
        means = []
        for ratios in self._ratios(rows, scales):
            terms = np.log(ratios) if self.regression == "pox" else ratios
            mean = terms.mean(axis=1)
            if np.isnan(mean).any():  # flat blocks have no R/S and are left out
                mean = np.nansum(terms, axis=1) / np.sum(~np.isnan(terms), axis=1)
            means.append(np.exp(mean) if self.regression == "pox" else mean)
        return np.column_stack(means)

    def _regress(
        self, measured: np.ndarray, n: int, scales: np.ndarray, used: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Line]:
        hurst, _, line = super()._regress(measured, n, scales, used)
        if self.correction == "mielniczuk":
            for _step in range(2):
                hurst = hurst - (-0.618 * hurst + 0.5597)
        elif self.correction == "anis-lloyd":
            expected = np.log([white_noise_rescaled_range(size) for size in scales[used]])
            weights = self._weights(n, scales)[used]
            hurst = hurst + 0.5 - fit_line(np.log(scales[used]), expected, weights).slope
        elif self.correction == "auto" and self._is_classical():
            weights = self._weights(n, scales)[used]
            table_hursts, slopes = _mean_slopes(
                self.regression, tuple(scales[used].tolist()), tuple(weights.tolist())
            )
            hurst = invert_curve(hurst, table_hursts, slopes, slopes[-1] - slopes[0])
        return hurst, measured, line

    def _doubt(self, rows: Rows, results: Results) -> None:
        super()._doubt(rows, results)
        if self.correction == "auto" and not self._is_classical():
            results.note(
                np.isfinite(results["hurst"]),
                DoubtfulEstimateWarning,
                "this form of R/S has no table of its bias, so it is not corrected; pass "
                "correction=None, inside CalibratedHurst if you want the bias removed",
            )
        if self.correction == "mielniczuk":
            self._doubt_mielniczuk(rows.n, results)

    def _doubt_mielniczuk(self, n: int, results: Results) -> None:
        """Add a doubt where n or H is outside the range that the correction was fitted to."""
        if n < _MIELNICZUK_FEWEST:
            outside, needs = np.isfinite(results["hurst"]), f"{_MIELNICZUK_FEWEST} points"
        else:
            outside, needs = results["hurst"] < _MIELNICZUK_LOWEST, "an H of 0.5"
        cure = '"auto"' if self._is_classical() else "None, inside CalibratedHurst"
        results.note(
            outside,
            DoubtfulEstimateWarning,
            f'correction="mielniczuk" holds only for {needs} or more, so this estimate is '
            f"biased; pass correction={cure}",
        )

    def _pox(self, rows: Rows) -> np.ndarray:
        """Return the size and the R/S of every block of one series."""
        noise = self._view(rows)
        scales = self._scales(noise.n)
        ratios = [ratio[0] for ratio in self._ratios(noise, scales)]
        return np.stack([np.repeat(scales, list(map(len, ratios))), np.concatenate(ratios)])


@cached
def _mean_slopes(
    regression: str, sizes: tuple[int, ...], weights: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """Return some values of H, and the slope that fGn gives on average for each."""
    lines = (files("skhurst._estimators") / "_rescaled_range.csv").read_text().splitlines()
    columns = np.split(np.loadtxt(lines, delimiter=","), 2)[regression == "average"].T
    hurst, table, octaves = columns[0], columns[1:], np.log2(sizes)
    within = np.minimum(octaves, len(table))
    curves = CubicSpline(np.arange(1, len(table) + 1), table)(within).T
    curves += np.outer(hurst, octaves - within) * np.log(2)  # past the table, R/S grows as k^H
    slopes = fit_line(np.log(sizes), curves, np.array(weights)).slope
    return hurst, slopes.round(4)  # further digits are simulation error in the table
