"""Multifractal detrended fluctuation analysis."""

from collections.abc import Sequence

import numpy as np

from .._base.declaration import (
    PerSeries,
    declare,
    parameter,
    result,
)
from .._base.doubts import note_narrow_scales
from .._base.estimator import HurstMethod
from .._base.results import Curves, Results
from .._base.rows import NEGLIGIBLE, Rows
from .._base.scale_range import (
    SAMPLING_RATE,
    SCALE_RANGE,
    ScaleRange,
    check_sampling_rate,
    sizes_within,
    too_few_scales,
    within_range,
)
from .._base.scaling import (
    WINDOWS,
    check_smallest_window,
    stack_curves,
    window_sizes,
    window_too_long,
)
from .._input.batch import Batch
from .._input.parameters import integer, number, sequence
from .._numerics.line_fit import fit_line
from .._numerics.windows import cut, powers_of_two, remove_polynomial, row_dot, sum_of_squares
from ..exceptions import FlatRunWarning, UndefinedEstimateWarning

_MAX_MOMENTS = 1000
# A q nearer to 0 than this is treated as 0, as dividing by it would cause a larger error than
# using the limit at 0 does.
_ZERO_MOMENT = 1e-8
# A window counts as flat if more than this share of its values repeat the one before, as its F
# is then far below that of its neighbours.
_MAX_REPEATED_SHARE = 0.75


def _by_moment(estimator: "MultifractalDFA") -> np.ndarray:
    return np.full(len(estimator.q), np.nan)


def _moments(q: Sequence[float]) -> np.ndarray:
    """Return the moments, with rounding errors such as ``arange``'s -2e-16 set to 0."""
    return np.where(np.abs(q) < _ZERO_MOMENT, 0.0, np.asarray(q, dtype=float))


def _from_both_ends(values: np.ndarray, size: int) -> np.ndarray:
    if leftover := values.shape[1] % size:
        return np.hstack([cut(values, size), cut(values[:, leftover:], size)])
    return cut(values, size)


def _log_power_mean(
    logs: np.ndarray, kept: np.ndarray, q: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return log F_q over the kept windows, and the derivative of q log F_q in q."""
    exponents = np.where(kept, q * logs, -np.inf)
    peak = exponents.max(axis=1, keepdims=True)
    weights = np.exp(exponents - peak)
    total = weights.sum(axis=1)
    derivative = row_dot(weights, logs) / total
    return (peak[:, 0] + np.log(total / kept.sum(axis=1))) / q if q else derivative, derivative


@declare
class MultifractalDFA(HurstMethod):
    """Multifractal DFA: the generalised exponents h(q) and the singularity spectrum.

    With F the detrended fluctuation of each window of k points, counted from both ends,
    ``F_q = mean(F^q)^(1/q)`` grows as ``k^h(q)``. Then ``τ = q h - 1``, ``α = dτ/dq``
    and ``f(α) = q α - τ``. ``transform`` gives h(q) and the width.

    A flat run has F near 0 and would dominate F_q for q <= 0. For those q, windows in which
    over 3/4 of the values repeat the one before are left out, with a ``FlatRunWarning``.
    If that would leave no window of some size, only those with F = 0 are left out.

    Parameters
    ----------
    q : sequence of float, default=(-5, -4, …, 5)
        The moments; 0 means the geometric mean.
    order : int, default=1
        The degree of the polynomial removed from each window.
    windows : sequence of int, default=None
        The sizes. None means powers of two from 16 (8 below 256 points) to n / 4.
    scale_range : (float, float), default=None
        The shortest and longest size to use: points, or seconds with ``sampling_rate``.
        If ``windows`` is None, four sizes per octave are used within this range.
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
    q_ : ndarray of shape (n_q,)
        The moments.
    hurst_q_, tau_ : ndarray of shape (..., n_q)
        h(q) and τ(q).
    singularity_strength_, singularity_spectrum_ : ndarray of shape (..., n_q)
        α and f(α).
    width_ : float or ndarray
        The range of α. Sampling error gives a monofractal some width too.
    hurst_, sigma_ : float or ndarray
        h(2), and the standard deviation of the noise.
    scales_, fluctuations_ : ndarray
        The sizes, and F_q of shape (..., n_q, n_scales).

    References
    ----------
    Kantelhardt, Zschiegner, Koscielny-Bunde, Havlin, Bunde and Stanley (2002),
    Physica A 316, 87-114.

    Examples
    --------
    >>> from skhurst.datasets import make_fgn
    >>> from skhurst.feature_extraction import MultifractalDFA
    >>> X = make_fgn(20, 4096, hurst=0.7, random_state=0)
    >>> MultifractalDFA(q=[-2, 2]).fit(X).hurst_q_.mean(axis=0).round(1)
    array([0.7, 0.7])
    """

    q: Sequence[float] = parameter(
        tuple(range(-5, 6)), sequence(number(), max_size=_MAX_MOMENTS)
    )
    order: int = parameter(1, integer(0, 10))
    windows: Sequence[int] | None = parameter(None, WINDOWS)
    scale_range: ScaleRange = parameter(None, SCALE_RANGE)
    sampling_rate: float | None = parameter(None, SAMPLING_RATE)

    hurst_q_: PerSeries = result(_by_moment)
    tau_: PerSeries = result(_by_moment)
    singularity_strength_: PerSeries = result(_by_moment)
    singularity_spectrum_: PerSeries = result(_by_moment)
    width_: PerSeries = result()

    _needs_path = True
    _chunk_growth = (1, 4)

    def _check(self) -> None:
        check_smallest_window(self.windows, self.order + 2)
        check_sampling_rate(self)
        if len(set(self.q)) < len(self.q):
            raise ValueError(f"q must hold different moments; got {self.q!r}.")

    def _min_length(self) -> int:
        return (
            16
            if self.windows is not None or self.scale_range is not None
            else 128
            if self.order < 4
            else 256
        )

    def _columns(self) -> dict[str, list[str]]:
        return {"hurst_q": [f"h({q:g})" for q in _moments(self.q)], "width": ["width"]}

    def _measure(
        self, rows: Rows, scales: np.ndarray, moments: np.ndarray, results: Results
    ) -> np.ndarray:
        """Return log F_q and its derivative term, of shape (2, rows, moments, scales)."""
        repeats = np.abs(np.diff(rows.values, 2)) < NEGLIGIBLE
        repeats = np.pad(repeats, [(0, 0), (1, 1)], mode="edge")
        curves = np.empty((2, len(rows), moments.size, scales.size))
        spreads, flats = [], []
        for size in scales:
            residuals = remove_polynomial(_from_both_ends(rows.values, size), self.order)
            spreads.append(spread := np.sqrt(sum_of_squares(residuals) / size))
            repeated = _from_both_ends(repeats, size).mean(axis=2)
            flats.append((repeated > _MAX_REPEATED_SHARE) | (spread < NEGLIGIBLE))
        # If every window of some size is flat, the runs of repeated values are part of the
        # signal, and only windows with F = 0 are left out. The same rule is used at all sizes
        # so as not to bias the slope.
        all_flat_at_some_size = np.any(
            [flat.all(axis=1, keepdims=True) for flat in flats], axis=0
        )
        has_flat = np.zeros(len(rows), dtype=bool)
        for column, spread in enumerate(spreads):
            flat = np.where(all_flat_at_some_size, spread < NEGLIGIBLE, flats[column])
            has_flat |= flat.any(axis=1)
            logs, every = np.log(np.maximum(spread, 1e-300)), np.ones_like(flat)
            for row, q in enumerate(moments):
                curves[:, :, row, column] = _log_power_mean(logs, every if q > 0 else ~flat, q)
        curves[:, curves[0] < np.log(NEGLIGIBLE)] = np.nan
        if moments.min() <= 0:
            results.note(
                has_flat,
                FlatRunWarning,
                "runs of equal values, whose windows are left out for q <= 0; cut them "
                "from the series, or pass larger windows",
            )
        return curves

    def _formula(self, rows: Rows, results: Results) -> None:
        if self.windows is None and self.scale_range is not None:
            scales = sizes_within(self, self.order + 2, rows.n, rows.n)
        elif self.windows is None:
            scales = powers_of_two(16 if rows.n >= 256 else 8, rows.n // 4)
        elif max(self.windows) > rows.n:
            results.reject(window_too_long(max(self.windows), rows.n))
            return
        else:
            scales = within_range(self, window_sizes(self.windows, rows.n), rows.n)
        if scales.size < 2:
            results.reject(too_few_scales(self, rows.n))
            return
        q = _moments(self.q)
        curves = self._measure(rows, scales, np.r_[q, 2], results)
        slopes, strengths = fit_line(np.log(scales), curves).slope
        h, strength = slopes[:, :-1], strengths[:, :-1]
        results.update(
            hurst=slopes[:, -1],
            hurst_q=h,
            tau=q * h - 1,
            singularity_strength=strength,
            singularity_spectrum=q * (strength - h) + 1,
            width=np.ptp(strength, axis=1),
        )
        results.note(
            np.isnan(results["width"]) & np.isfinite(results["hurst"]),
            UndefinedEstimateWarning,
            "nearly every window of some size is flat, so the smallest q have no exponent; "
            "pass larger q or larger windows",
        )
        note_narrow_scales(results, rows.n, scales)
        fluctuations = np.exp(curves[0, :, :-1]) * rows.unit[:, None, None]
        results.curves.append(Curves(np.arange(len(rows)), scales, scales > 0, fluctuations))

    def _store(self, results: Results, batch: Batch) -> None:
        super()._store(results, batch)
        self.q_ = _moments(self.q)
        self.scales_, _, self.fluctuations_ = stack_curves(results, batch.shape)
