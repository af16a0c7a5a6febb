"""A test of long memory against shifts in the mean, which are often mistaken for it."""

from typing import Any

import numpy as np

from .._base.causes import too_many_frequencies
from .._base.declaration import declare
from .._base.doubts import note_dominant_points
from .._base.results import Results
from .._base.rows import Rows
from .._input.parameters import check, checked_signal, integer
from .._input.read import TimeAxis, as_batch
from .._numerics.spectral.local_whittle import qu_pvalue, qu_statistic
from ._per_series import analyse
from ._tests import ShortMemory, SignificanceResult


@declare
class _UnderShifts(ShortMemory):
    """The checks of the series for Qu's test.

    Shifts make a noise look like a path. They are what the test looks for, so a noise gets no
    warning about its kind.
    """

    _takes_gaps = True

    def _doubt(self, rows: Rows, results: Results) -> None:
        if self.signal == "fbm":
            super()._doubt(rows, results)
        else:
            note_dominant_points(rows, self.signal, results, np.isfinite(results["hurst"]))


def spurious_memory(
    noise: Rows, n_frequencies: int | str = "auto"
) -> tuple[np.ndarray, np.ndarray]:
    """Return Qu's statistic and its p-value for each row."""
    available = (noise.n - 1) // 2
    m = min(round(noise.n**0.7), available) if n_frequencies == "auto" else int(n_frequencies)
    if m > available:
        return np.full(len(noise), np.nan), np.full(len(noise), np.nan)
    statistic = np.where(noise.lacks_spectrum(), np.nan, qu_statistic(noise.periodogram[:, :m]))
    return statistic, qu_pvalue(statistic, m)


def qu_test(
    x: Any,
    *,
    n_frequencies: int | str = "auto",
    signal: str = "fgn",
    time_axis: TimeAxis = None,
) -> SignificanceResult:
    """Qu's test of true long memory against shifts in the mean or a smooth trend.

    Both bend the spectrum, so the partial sums of the local Whittle score drift away from zero.
    The statistic is ``W = max |Σ ν (I / f - 1)| / sqrt(Σ ν²)``, where ν is the centred log
    frequency and the sums run over the lowest 5% to 100% of m frequencies. There is no
    prewhitening, so strong short-range correlation is rejected too, unless m is lowered.

    Parameters
    ----------
    x : array-like
        One series or a batch.
    n_frequencies : int or "auto", default="auto"
        The number m of frequencies; "auto" is ``n^0.7``.
    signal : {"fgn", "fbm", "noise", "path"}, default="fgn"
        Whether the input is a noise or its running sum.
    time_axis : int or str, default=None
        The axis of time, or its name. None means the last, with a warning if that looks wrong.

    Returns
    -------
    result : SignificanceResult
        ``statistic`` is W, whose 5% point tends to 1.155. The p-value is simulated for this m,
        and is never below 0.0002. If it is small, use ``LocalWhittle(level_shifts=True)``.

    References
    ----------
    Qu (2011), Journal of Business & Economic Statistics 29, 423-438.

    Examples
    --------
    >>> import numpy as np
    >>> from skhurst.inference import qu_test
    >>> rng = np.random.default_rng(0)
    >>> qu_test(rng.standard_normal(2000) + rng.standard_normal(10).repeat(200)).pvalue < 0.01
    True
    """
    check("n_frequencies", n_frequencies, "auto", integer(4))
    signal = checked_signal(signal)

    def test(rows: Rows, signal: str, found: Results) -> tuple[np.ndarray, np.ndarray]:
        noise = rows.as_noise(signal)
        if n_frequencies != "auto" and int(n_frequencies) > (noise.n - 1) // 2:
            found.reject(too_many_frequencies(int(n_frequencies), noise.n))
        return spurious_memory(noise, n_frequencies)

    batch, null = as_batch(x, time_axis), _UnderShifts(signal=signal)
    return SignificanceResult(*analyse(batch, (), null, test, "qu_test", takes_estimator=False))
