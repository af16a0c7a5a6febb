"""trend_test, change_test and uneven times: tables of docs/inference-reference.md.

The seed differs from that on which the prior was chosen.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from report import show
from scipy.signal import fftconvolve, lfilter

from skhurst import BayesianHurst, Whittle
from skhurst.datasets import make_fgn
from skhurst.inference import change_test, estimate_trend, trend_test

N_SERIES = 1500
rng = np.random.default_rng(1951)


def fgn(n: int, hurst: float, count: int = N_SERIES) -> np.ndarray:
    return make_fgn(count, n, hurst=hurst, random_state=rng)


def flicker(n: int) -> np.ndarray:
    weights = np.cumprod(np.r_[1, 1 - 0.5 / np.arange(1, n)])
    return fftconvolve(fgn(n, 0.5), weights[None], axes=1)[:, :n]


def rejected(result: tuple) -> str:
    return f"{np.mean(result[1] < 0.05):.1%}"


def false_trends() -> None:
    rows = {}
    for n in (1000, 3650):
        for white in (0, 0.5, 1):
            noises = {f"H = {h}": fgn(n, h) for h in (0.5, 0.7, 0.9)} | {"flicker": flicker(n)}
            rows[f"{n:,}", str(white)] = {
                name: rejected(trend_test(X + white * fgn(n, 0.5)))
                for name, X in noises.items()
            }
    show("False trends", pd.DataFrame(rows).T.rename_axis(["points", "white noise"]))


def is_silent_trend(x: np.ndarray) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return estimate_trend(x).pvalue < 0.05 and not caught


def other_noises(count: int = 600) -> None:
    rows = {}
    for n in (100, 300):
        noises = {f"H = {h}": fgn(n, h, count) for h in (0.5, 0.9)}
        for ar in (-0.5, 0.5, 0.9):
            noises[f"AR(1) of {ar}"] = lfilter([1], [1, -ar], fgn(n + 100, 0.5, count))[:, 100:]
        noises["walk"] = fgn(n, 0.5, count).cumsum(axis=1)
        noises["walk + 3 × noise"] = noises["walk"] + 3 * fgn(n, 0.5, count)
        found = {name: estimate_trend(X) for name, X in noises.items()}
        found["lognormal, by ranks"] = estimate_trend(
            np.exp(1.5 * fgn(n, 0.7, count)), method="ranks"
        )
        rows[str(n)] = {name: f"{np.mean(r.pvalue < 0.05):.1%}" for name, r in found.items()}
        silent = np.mean(list(map(is_silent_trend, noises["walk + 3 × noise"])))
        rows[str(n)]["the noisy walk, without a warning"] = f"{silent:.1%}"
    show("False trends, with the kind unknown", pd.DataFrame(rows).T.rename_axis("points"))


def garch(n: int) -> np.ndarray:
    shocks, variance = rng.standard_t(6, (n + 200, N_SERIES)) / np.sqrt(1.5), np.ones(N_SERIES)
    for returns in shocks:
        returns *= np.sqrt(variance)
        variance = 0.02 + 0.1 * returns**2 + 0.88 * variance
    return shocks[200:].T


def changes() -> None:
    rows = {}
    for n in (500, 2000):
        rows[f"{n:,}"] = {
            **{f"H = {h}": rejected(change_test(fgn(n, h))) for h in (0.2, 0.5, 0.9)},
            "fBm, H = 0.7": rejected(change_test(fgn(n, 0.7).cumsum(axis=1), signal="fbm")),
            "σ doubles": rejected(change_test(fgn(n, 0.7) * np.repeat([1, 2], n // 2))),
            "GARCH": rejected(change_test(garch(n))),
            "0.5 to 0.7": rejected(
                found := change_test(np.hstack([fgn(n // 2, 0.5), fgn(n // 2, 0.7)]))
            ),
            "its median miss": f"{np.median(np.abs(found.position - n // 2)):.0f} points",
        }
    show("change_test rejects", pd.DataFrame(rows).T.rename_axis("points"))


def at_random_times(signal: str, hurst: float, count: int = 20) -> pd.DataFrame:
    """Return series that share one draw of the times."""
    if signal == "fgn":
        kept = np.sort(rng.permutation(2000)[:400])
        return pd.DataFrame(fgn(2000, hurst, count).T).iloc[kept]
    times = np.cumsum(0.05 + rng.exponential(0.95, 400))
    powers, lags = times ** (2 * hurst), np.abs(times - times[:, None]) ** (2 * hurst)
    root = np.linalg.cholesky((powers + powers[:, None] - lags) / 2)
    return pd.DataFrame(root @ rng.standard_normal((400, count)), times)


def uneven() -> None:
    rows = {}
    for signal, hurst in product(("fbm", "fgn"), (0.3, 0.8)):
        frames = [at_random_times(signal, hurst) for _ in range(30)]
        fits = [BayesianHurst(signal=signal, uneven=True, time_axis=0).fit(f) for f in frames]
        naive = [Whittle(signal=signal).predict(frame.to_numpy().T) for frame in frames]
        low, high = np.vstack([fit.interval_ for fit in fits]).T
        errors = np.array([[fit.hurst_ for fit in fits], naive]) - hurst
        ours, theirs = np.sqrt(np.mean(errors**2, axis=(1, 2)))
        rows[signal, str(hurst)] = {
            "RMSE": ours,
            "coverage": f"{np.mean((low < hurst) & (hurst < high)):.0%}",
            "`Whittle`'s, without the times": theirs,
        }
    show("Uneven times", pd.DataFrame(rows).T.rename_axis(["signal", "H"]))


if __name__ == "__main__":
    changes()
    uneven()
    false_trends()
    other_noises()
