"""Tests for long memory, and for the fit of its model."""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft, stats

from .._base.declaration import declare
from .._base.doubts import note_dominant_points, note_wrong_signal
from .._base.estimator import HurstMethod
from .._base.nesting import ESTIMATOR, ending_in, prepare, split, unchain
from .._base.results import Results
from .._base.rows import Rows
from .._base.series import time_axis_of
from .._base.simulation.processes import check_resampling, estimates_on, piece_sizes
from .._estimators import Whittle
from .._input.parameters import check, checked_signal, fixed_seed, integer
from .._input.read import TimeAxis, as_batch
from .._numerics.windows import row_dot
from ._per_series import analyse, each_row

ALTERNATIVES = ("two-sided", "greater", "less")


class SignificanceResult(NamedTuple):
    """The result of a test: floats for one series, arrays for a batch.

    Attributes
    ----------
    statistic, pvalue : float or ndarray
        As in SciPy's tests.
    """

    statistic: Any
    pvalue: Any


def sided_pvalue(less: Any, greater: Any, alternative: str) -> Any:
    both = np.minimum(2 * np.minimum(less, greater), 1)
    return {"two-sided": both, "greater": greater, "less": less}[alternative]


def shuffled_pvalue(
    row: Rows,
    signal: str,
    hurst: float,
    estimator: Any,
    n_resamples: int,
    seed: int,
    alternative: str,
) -> float:
    rng, noise = np.random.default_rng(seed), row.as_noise(signal)
    values = noise.values + (signal == "fbm") * noise.level / noise.unit
    pieces = (
        rng.permuted(np.tile(values, (size, 1)), axis=1)
        for size in piece_sizes(n_resamples, row.n)
    )
    if signal == "fbm":
        pieces = (np.cumsum(np.pad(piece, [(0, 0), (1, 0)]), axis=1) for piece in pieces)
    null = estimates_on(prepare(estimator, signal), pieces)
    # The observed order counts as one more shuffle, and a tie counts as at least as extreme.
    count = 1 + np.isfinite(null).sum()
    less, greater = 1 + np.sum(null <= hurst + 1e-9), 1 + np.sum(null >= hurst - 1e-9)
    return sided_pvalue(less / count, greater / count, alternative)


def shuffle_test(
    x: Any,
    estimator: Any = None,
    *,
    n_resamples: int = 999,
    alternative: str = "two-sided",
    random_state: Any = None,
    time_axis: TimeAxis = None,
) -> SignificanceResult:
    """Test whether the order of a series matters, by estimating H on shuffles of it.

    The null is that the noise is exchangeable, whatever its distribution; a one-sided
    p-value is ``(1 + shuffles at least as extreme) / (1 + n_resamples)``. Short-range
    correlation is rejected too: :func:`lo_test` allows for it.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    estimator : estimator, default=None
        None means ``Whittle()``. For a path, its increments are shuffled.
    n_resamples : int, default=999
        The number of shuffles.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" is persistence.
    random_state : int, Generator or RandomState, default=None
        The seed.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : SignificanceResult
        ``statistic`` is the estimate of H.

    Examples
    --------
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.inference import shuffle_test
    >>> shuffle_test(load_nile().data, random_state=0).pvalue
    0.002
    """
    check("estimator", estimator, None, ESTIMATOR)
    check("n_resamples", n_resamples, integer(1))
    check("alternative", alternative, *ALTERNATIVES)
    worker, seed = (
        prepare(Whittle() if estimator is None else estimator),
        fixed_seed(random_state),
    )
    check_resampling(batch := as_batch(x, time_axis_of(worker, time_axis)), n_resamples)

    def test(rows: Rows, signal: str, found: Results) -> tuple[np.ndarray, np.ndarray]:
        hurst, method = found["hurst"], split(worker)[1]
        pairs = zip(each_row(rows), hurst, strict=True)
        return hurst, np.array(
            [
                shuffled_pvalue(row, signal, h, method, n_resamples, seed, alternative)
                for row, h in pairs
            ]
        )

    return SignificanceResult(*analyse(batch, *unchain(worker), test, "shuffle_test"))


@declare
class ShortMemory(HurstMethod):
    """A stand-in estimator for tests that need no estimate of H.

    It always returns H = 0.5, and runs the usual checks of the series.
    """

    def _formula(self, rows: Rows, results: Results) -> None:
        results.update(hurst=0.5)

    def _doubt(self, rows: Rows, results: Results) -> None:
        for note in (note_wrong_signal, note_dominant_points):
            note(rows, self.signal, results, np.isfinite(results["hurst"]))


def _bridge_range_tails(v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and upper tail probabilities of the range of a Brownian bridge.

    Of two series expansions, the one that converges quickly at ``v`` is used.
    """
    k, v = np.arange(1, 11), v[:, None]
    upper = 2 * np.sum((4 * (k * v) ** 2 - 1) * np.exp(-2 * (k * v) ** 2), axis=1)
    lower = np.sqrt(2 * np.pi**5) * np.sum(
        k**2 / v**3 * np.exp(-((np.pi * k / v) ** 2) / 2), axis=1
    )
    small = v[:, 0] < 1
    return np.where(small, lower, 1 - upper), np.where(small, 1 - lower, upper)


def modified_rescaled_range(
    noise: Rows, lags: int | str, alternative: str
) -> tuple[np.ndarray, np.ndarray]:
    x, n = noise.values, noise.n
    if lags == "auto":
        rho = row_dot(x[:, 1:], x[:, :-1]) / noise.sum_of_squares
        q = np.minimum(np.floor((1.5 * n * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3)), n - 1)
    else:
        q = np.full(len(x), float(lags) if int(lags) < n else np.nan)
    size = fft.next_fast_len(2 * n, real=True)
    covariances = fft.irfft(np.abs(fft.rfft(x, size)) ** 2, size)[:, :n] / n
    bartlett = np.maximum(1 - np.arange(n) / (q[:, None] + 1), 0)
    variance = 2 * row_dot(covariances, bartlett) - covariances[:, 0]
    statistic = np.ptp(noise.summed.values, axis=1) / np.sqrt(n * variance)
    # The range of a walk of n steps is smaller than that of the continuous process, by 2 ×
    # 0.5826 times the SD of a step.
    return statistic, sided_pvalue(
        *_bridge_range_tails(statistic + 1.1652 / np.sqrt(n)), alternative
    )


def lo_test(
    x: Any,
    *,
    lags: int | str = "auto",
    signal: str = "fgn",
    alternative: str = "two-sided",
    time_axis: TimeAxis = None,
) -> SignificanceResult:
    """Lo's modified R/S test of short memory against long memory.

    ``V = R / (S_q sqrt(n))``, where S_q² is the long-run variance with Bartlett weights
    up to lag q. Under the null V is the range of a Brownian bridge. The test has little
    power when q is large.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    lags : int or "auto", default="auto"
        The largest lag q, which must be below the length; "auto" is
        ``(3n/2)^(1/3) |2ρ / (1 - ρ²)|^(2/3)``, with ρ the first autocorrelation.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        Whether the input is a noise or its running sum.
    alternative : {"two-sided", "greater", "less"}, default="two-sided"
        "greater" is persistence.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : SignificanceResult
        ``statistic`` is V. The p-value allows for the range being smaller in a finite series
        than in the limit.

    References
    ----------
    Lo (1991), Econometrica 59, 1279-1313.

    Examples
    --------
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.inference import lo_test
    >>> round(lo_test(load_nile().data, lags=0).statistic, 2)
    2.97
    """
    check("lags", lags, "auto", integer(0))
    cause = f"lags={lags} is not below the length; pass fewer"
    check("alternative", alternative, *ALTERNATIVES)

    signal = checked_signal(signal)

    def test(rows: Rows, signal: str, _: Results) -> tuple[np.ndarray, np.ndarray]:
        return modified_rescaled_range(rows.as_noise(signal), lags, alternative)

    return SignificanceResult(
        *analyse(
            as_batch(x, time_axis),
            (),
            ShortMemory(signal=signal),
            test,
            "lo_test",
            cause=cause,
            takes_estimator=False,
        )
    )


def spectral_fit(whittle: Whittle, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    ratios = np.divide(*whittle._spectra(rows)[:2])
    # Only the frequencies within ``scale_range`` have a finite ratio.
    ratios = ratios[:, np.isfinite(ratios).any(axis=0)]
    m = ratios.shape[1]
    spread = np.mean(ratios**2, axis=1) / ratios.mean(axis=1) ** 2
    # This is Greenwood's statistic. It is far from normal, so its p-value comes from a Pearson
    # type III distribution with the same first three moments.
    variance = 4 * m**2 * (m - 1) / ((m + 1) ** 2 * (m + 2) * (m + 3))
    skewness = (10 * m - 14) * np.sqrt((m + 2) * (m + 3) / (m - 1)) / ((m + 4) * (m + 5))
    score = (spread - 2 * m / (m + 1)) / np.sqrt(variance)
    return spread / (2 * np.pi), stats.pearson3.sf(score, skewness)


def goodness_of_fit(
    x: Any,
    estimator: Any = None,
    *,
    time_axis: TimeAxis = None,
) -> SignificanceResult:
    """Beran's test of whether the fitted spectrum explains the periodogram.

    With r = I / f, ``T = mean(r²) / (2π mean(r)²)`` is near 1/π if the model is right,
    and larger if it is wrong. It is most sensitive to cycles.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    estimator : Whittle or Pipeline, default=None
        The model and the kind of signal. None means ``Whittle()``, that is fGn.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : SignificanceResult
        ``statistic`` is T. A small p-value means a poor fit.

    References
    ----------
    Beran (1992), Journal of the Royal Statistical Society B 54, 749-760.

    Examples
    --------
    >>> from skhurst.datasets import load_nile
    >>> from skhurst.inference import goodness_of_fit
    >>> goodness_of_fit(load_nile().data).pvalue > 0.05
    True
    """
    check("estimator", estimator, None, ending_in(Whittle, "a Whittle estimator"))
    worker = prepare(Whittle() if estimator is None else estimator)
    (steps, whittle), batch = unchain(worker), as_batch(x, time_axis_of(worker, time_axis))

    def test(rows: Rows, signal: str, _: Results) -> tuple[np.ndarray, np.ndarray]:
        return spectral_fit(whittle, rows)

    return SignificanceResult(*analyse(batch, steps, whittle, test, "goodness_of_fit"))
