"""AutoHurst on simulated series with the faults of real ones: tables of docs/accuracy.md.

The seed differs from those on which the penalties were chosen.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from report import show
from scipy.signal import butter, lfilter
from tqdm import tqdm

from skhurst import AutoHurst
from skhurst.datasets import make_farima, make_fgn

Cases = dict[str, tuple[Callable[[], np.ndarray], np.ndarray | float]]
N_SERIES = 1000
HURST = np.resize([0.3, 0.5, 0.7, 0.85], N_SERIES)
rng = np.random.default_rng(2027)


def garch(n: int) -> np.ndarray:
    """GARCH(1, 1) with weights 0.1 and 0.88, and t shocks of 6 degrees of freedom."""
    shocks, variance = rng.standard_t(6, (n + 200, N_SERIES)) / np.sqrt(1.5), np.ones(N_SERIES)
    for returns in shocks:
        returns *= np.sqrt(variance)
        variance = 0.02 + 0.1 * returns**2 + 0.88 * variance
    return shocks[200:].T


def cases(n: int) -> Cases:
    """Return a generator and the true α for each case. Sizes are in SDs of the fGn."""
    t, each = np.arange(n), (N_SERIES, 1)

    def fgn(extra: int = 0) -> np.ndarray:
        return make_fgn(N_SERIES, n + extra, hurst=HURST, random_state=rng)

    def fbm() -> np.ndarray:
        return fgn().cumsum(axis=1)

    def through(b: object, a: object) -> np.ndarray:
        return lfilter(b, a, fgn(400))[:, 400:]

    def shift(size: float) -> np.ndarray:
        return rng.choice([-size, size], each) * (t >= n * rng.uniform(0.1, 0.9, each))

    def sine(period: float, size: float) -> np.ndarray:
        return size * np.sin(2 * np.pi * (t / period + rng.random(each)))

    def spikes() -> np.ndarray:
        return rng.choice([-10, 0, 10], (N_SERIES, n), p=[0.005, 0.99, 0.005])

    def everything() -> np.ndarray:
        return through([1], [1, -0.5]) + 3 * t / n + shift(3) + sine(24, 2) + spikes()

    return {
        "clean fGn": (fgn, HURST),
        "clean fBm": (fbm, HURST + 1),
        "a trend of 2": (lambda: fgn() + 2 * t / n, HURST),
        "a parabola of 3": (lambda: fgn() + 3 * (t / n) ** 2, HURST),
        "a shift of 1": (lambda: fgn() + shift(1), HURST),
        "a shift of 3": (lambda: fgn() + shift(3), HURST),
        "three shifts of 2": (lambda: fgn() + shift(2) + shift(2) + shift(2), HURST),
        "a sine of 5, period 12": (lambda: fgn() + sine(12, 5), HURST),
        "a sine of 2, 11.2 turns": (lambda: fgn() + sine(n / 11.2, 2), HURST),
        "2 on two days of seven": (lambda: fgn() + 2 * (t % 7 < 2), HURST),
        "1% of points off by 10": (lambda: fgn() + spikes(), HURST),
        "fBm, a jump of 50": (lambda: fbm() + shift(50), HURST + 1),
        "fBm, a sine of 10": (lambda: fbm() + sine(24, 10), HURST + 1),
        "all four, through AR(1) of 0.5": (everything, HURST),
        "AR(2) of 1.0 and -0.6": (lambda: through([1], [1, -1, 0.6]), HURST),
        "a moving mean of 5": (lambda: through(np.ones(5), [1]), HURST),
        "a low-pass at 0.4 of Nyquist": (lambda: through(*butter(4, 0.4)), HURST),
        "AR(1) of 0.95": (lambda: through([1], [1, -0.95]), HURST),
        "GARCH returns": (lambda: garch(n), 0.5),
        "FARIMA(0, d, 0)": (
            lambda: make_farima(N_SERIES, n, hurst=HURST, random_state=rng),
            HURST,
        ),
    }


def measure(title: str, cases: Cases) -> None:
    rows, silent = {}, []
    for name, (make, alpha) in tqdm(cases.items(), desc=title):
        fit = AutoHurst().fit(make())
        errors, (low, high) = fit.alpha_ - alpha, fit.alpha_interval_.T
        covered = (low <= alpha) & (alpha <= high)
        wrong = np.mean((np.abs(errors) > 0.15) & ~covered & ~fit.doubtful_)
        silent += [] if "clean" in name else [wrong]
        rows[name] = {
            "RMSE": np.sqrt(np.mean(errors**2)),
            "half-width": np.median(high - low) / 2,
            "coverage": f"{covered.mean():.0%}",
            "doubted": f"{fit.doubtful_.mean():.0%}",
            "silently wrong": f"{wrong:.1%}",
        }
    title += f": {np.mean(silent):.1%} silently wrong, the clean rows aside"
    show(title, pd.DataFrame(rows).T.rename_axis("series"))


if __name__ == "__main__":
    for length in (4096, 1024, 256):
        measure(f"{length:,} points", cases(length))
