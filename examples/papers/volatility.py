"""Memory in the size of returns, and false finds in the returns: tables of docs/recipes.md.

    python examples/papers/volatility.py [FILE]

A text file with a daily log price on each line adds a row to each table.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from report import show

from skhurst import AutoHurst, Whittle
from skhurst.datasets import make_fgn
from skhurst.preprocessing import Aggregate

rng = np.random.default_rng(0)


def log_size(returns: np.ndarray) -> np.ndarray:
    weekly = Aggregate(factor=5).transform(np.abs(returns))
    return np.log(np.where(weekly > 0, weekly, np.nan))


def returns_with(hurst: float, sigma: float, shape: tuple[int, int], seed: int) -> np.ndarray:
    """Return uncorrelated returns whose log volatility is fGn."""
    sizes = np.exp(make_fgn(*shape, hurst=hurst, sigma=sigma, random_state=seed))
    return sizes * rng.standard_normal(shape)


def garch(n_series: int, n: int) -> np.ndarray:
    shocks, variance = rng.standard_normal((n + 500, n_series)), np.ones(n_series)
    for returns in shocks:
        returns *= np.sqrt(variance)
        variance = 0.01 + 0.1 * returns**2 + 0.89 * variance
    return shocks[500:].T


def memory(real: np.ndarray | None) -> None:
    rows = {}
    if real is not None:
        auto = AutoHurst().fit(x := log_size(real))
        interval = "{:.2f} to {:.2f}".format(*auto.alpha_interval_)
        rows["the file"] = auto.alpha_, interval, Whittle(white_noise=True).fit(x).hurst_
    for hurst, sigma in (0.8, 1), (0.8, 0.5), (0.9, 0.5):
        auto = AutoHurst().fit(X := log_size(returns_with(hurst, sigma, (200, 8000), seed=1)))
        low, high = auto.alpha_interval_.T
        rows[f"H = {hurst} and SD {sigma}"] = (
            auto.alpha_.mean(),
            f"covers in {np.mean((low < hurst) & (hurst < high)):.0%}",
            Whittle(white_noise=True).predict(X).mean(),
        )
    table = pd.DataFrame(rows, ["alpha_", "alpha_interval_", "Whittle(white_noise=True)"])
    show("Memory in the weekly size of returns", table.T.rename_axis("returns"), 2)


def false_finds(real: np.ndarray | None) -> None:
    cases = {
        "Constant variance": rng.standard_normal((500, 2500)),
        "GARCH(1, 1)": garch(500, 2500),
        "Log volatility of H = 0.9 and SD 1": returns_with(0.9, 1, (500, 2500), seed=3),
    }
    if real is not None:
        cases["the file, with random signs"] = real * rng.choice([-1, 1], (300, real.size))
    rows = {}
    for name, X in cases.items():
        whittle, (low, high) = (
            Whittle().fit(X),
            AutoHurst(signal="fgn").fit(X).alpha_interval_.T,
        )
        rows[name] = {
            "Whittle": f"{np.mean(np.abs(whittle.hurst_ - 0.5) > 1.96 * whittle.stderr_):.0%}",
            "alpha_interval_": f"{np.mean((low > 0.5) | (high < 0.5)):.0%}",
        }
    show("False finds at the 5% level", pd.DataFrame(rows).T.rename_axis("returns"))


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # among so many series, a few are doubted by chance
    given = np.diff(np.loadtxt(sys.argv[1])) if sys.argv[1:] else None
    memory(given)
    false_finds(given)
