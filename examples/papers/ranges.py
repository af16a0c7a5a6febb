"""ScalingRanges on simulated crossovers, and on series with none: tables of docs/ranges.md."""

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
) -> dict:
    """The errors are those of the series in which the right number of ranges was found."""
    gains = np.sqrt((spectrum or broken(alphas, periods))(np.fft.rfftfreq(4 * N)[1:]))
    white = np.fft.rfft(rng.standard_normal((N_SERIES, 4 * N)))
    fit, count = ScalingRanges().fit(np.fft.irfft(white * np.r_[0, gains])[:, :N]), len(alphas)
    right = fit.n_ranges_ == count

    def coverage(intervals: np.ndarray, truth: list[float]) -> str:
        low, high = np.moveaxis(intervals[right, : len(truth)], 2, 0)
        return ", ".join(
            f"{rate:.0%}" for rate in np.mean((low < truth) & (truth < high), axis=0)
        )

    errors = np.sqrt(np.mean((fit.alphas_[right, :count] - alphas) ** 2, axis=0))
    return {
        "found": f"{right.mean():.0%}",
        "RMSE of each α": ", ".join(f"{error:.3f}" for error in errors),
        "their coverage": coverage(fit.alpha_intervals_, alphas),
        "that of the crossovers": coverage(fit.crossover_intervals_, periods),
    }


def false_crossovers(n: int) -> dict:
    count = min(1000, 2**24 // n)
    noise = make_fgn(count, n, hurst=np.linspace(0.05, 0.95, count), random_state=rng)
    kinds = {"fGn": noise, "fBm": noise.cumsum(axis=1)}
    return {k: f"{np.mean(ScalingRanges().fit(X).n_ranges_ > 1):.1%}" for k, X in kinds.items()}


if __name__ == "__main__":
    rows = {
        "4/3, a round knee at 150, then 0.5": measure(
            [4 / 3, 0.5], [150], lambda f: (f**2 + 150.0**-2) ** (-5 / 6)
        ),
        "the same, but sharp": measure([4 / 3, 0.5], [150]),
        "0.9, then 0.6 from 60": measure([0.9, 0.6], [60]),
        "1.5, 0.5 from 20, and 1.1 from 400": measure([1.5, 0.5, 1.1], [20, 400]),
    }
    show(f"{N:,} points", pd.DataFrame(rows).T.rename_axis("α, short scales first"))
    rates = {f"{n:,}": false_crossovers(n) for n in (128, 1024, 16_384, 131_072)}
    show("False crossovers", pd.DataFrame(rates).rename_axis("points"))
