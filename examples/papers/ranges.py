"""ScalingRanges with and without crossovers: tables of docs/inference-reference.md."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from report import show

from skhurst import ScalingRanges
from skhurst.datasets import make_fgn

N_SERIES, N = 400, 16_384
rng = np.random.default_rng(1941)
Spectrum = Callable[[np.ndarray], np.ndarray]


def broken(alphas: list[float], periods: list[float]) -> Spectrum:
    def spectrum(f: np.ndarray) -> np.ndarray:
        changes = zip(periods, np.diff(alphas), strict=True)
        bends = [np.minimum(f * period, 1) ** (-2 * change) for period, change in changes]
        return f ** (1 - 2 * alphas[0]) * np.prod(bends, axis=0)

    return spectrum


def measure(
    alphas: list[float], periods: list[float], spectrum: Spectrum | None = None
) -> pd.DataFrame:
    """A row a range. Errors are those of the series with the right number of ranges."""
    gains = np.sqrt((spectrum or broken(alphas, periods))(np.fft.rfftfreq(4 * N)[1:]))
    white = np.fft.rfft(rng.standard_normal((N_SERIES, 4 * N)))
    fit, count = ScalingRanges().fit(np.fft.irfft(white * np.r_[0, gains])[:, :N]), len(alphas)
    right = fit.n_ranges_ == count

    def coverage(intervals: np.ndarray, truth: list[float]) -> list[str]:
        low, high = np.moveaxis(intervals[right, : len(truth)], 2, 0)
        return [f"{rate:.0%}" for rate in np.mean((low < truth) & (truth < high), axis=0)]

    columns = {
        "found": f"{right.mean():.0%}",
        "RMSE of α": np.sqrt(np.mean((fit.alphas_[right, :count] - alphas) ** 2, axis=0)),
        "coverage of α": coverage(fit.alpha_intervals_, alphas),
        "ends at": [*map(str, periods), ""],
        "coverage of the end": [*coverage(fit.crossover_intervals_, periods), ""],
    }
    return pd.DataFrame(columns, [f"{alpha:.2f}" for alpha in alphas])


def false_crossovers(n: int) -> dict:
    count = min(1000, 2**24 // n)
    noise = make_fgn(count, n, hurst=np.linspace(0.05, 0.95, count), random_state=rng)
    kinds = {"fGn": noise, "fBm": noise.cumsum(axis=1)}
    return {k: f"{np.mean(ScalingRanges().fit(X).n_ranges_ > 1):.1%}" for k, X in kinds.items()}


if __name__ == "__main__":
    rows = {
        "a round knee": measure([4 / 3, 0.5], [150], lambda f: (f**2 + 150.0**-2) ** (-5 / 6)),
        "a sharp knee": measure([4 / 3, 0.5], [150]),
        "a change of 0.3": measure([0.9, 0.6], [60]),
        "two crossovers": measure([1.5, 0.5, 1.1], [20, 400]),
    }
    show(f"{N:,} points", pd.concat(rows, names=["series", "α"]))
    rates = {f"{n:,}": false_crossovers(n) for n in (128, 1024, 16_384, 131_072)}
    show("False crossovers", pd.DataFrame(rates).rename_axis("points"))
