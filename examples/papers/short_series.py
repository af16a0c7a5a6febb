"""BayesianHurst on short series and noisy tracks: the tables of docs/accuracy.md."""

import sys

import numpy as np
import pandas as pd
from report import show
from tqdm import tqdm

from skhurst import BayesianHurst, MaximumLikelihood, Whittle
from skhurst.datasets import make_fbm

# Csanády et al. (2024), from the authors' repository LMSParEst: MSE × 1000 of their LSTM.
LSTM = {100: 4.07, 200: 1.89, 400: 0.912, 1600: 0.224}
rng = np.random.default_rng(2026)


def paths(n_series: int, n: int, hurst: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    known = rng.uniform(size=n_series) if hurst is None else np.full(n_series, hurst)
    return make_fbm(n_series, n, hurst=known, random_state=rng), known


def coverage(interval: np.ndarray, known: np.ndarray | float) -> str:
    return f"{np.mean((interval[..., 0] <= known) & (known <= interval[..., 1])):.1%}"


def against_the_lstm() -> None:
    methods = {
        "`BayesianHurst`": BayesianHurst(signal="fbm"),
        "with `mean=0`": BayesianHurst(signal="fbm", mean=0),
        "`Whittle`": Whittle(signal="fbm"),
    }
    rows = {}
    for n, published in tqdm(LSTM.items(), desc="LSTM"):
        X, known = paths(40_000 if n < 1000 else 20_000, n)
        rows[f"{n:,}"] = row = {"LSTM": f"{published}"}
        for name, method in methods.items():
            errors = 1000 * (method.predict(X) - known) ** 2
            row[name] = f"{errors.mean():.3g} ± {errors.std() / np.sqrt(errors.size):.2g}"
    show("MSE × 1000 on fBm, H uniform on (0, 1)", pd.DataFrame(rows).T.rename_axis("n"))


def intervals() -> None:
    rows = {}
    for n in tqdm((8, 16, 32, 100, 400), desc="intervals"):
        rows[str(n)] = row = {}
        for hurst in (None, 0.05, 0.2, 0.5, 0.8, 0.95):
            X, known = paths(10_000 if hurst is None else 4000, n, hurst)
            fit = BayesianHurst(signal="fbm").fit(X)
            if hurst is None:
                row["RMSE"] = f"{np.sqrt(np.mean((fit.hurst_ - known) ** 2)):.3f}"
            row["over the prior" if hurst is None else f"H = {hurst}"] = coverage(
                fit.interval_, known
            )
    show("Coverage of 95% intervals on fBm", pd.DataFrame(rows).T.rename_axis("n"))


def noisy_tracks() -> None:
    """FBM in task 1 of the AnDi challenge (Muñoz-Gil et al., 2021), in one dimension."""
    known = np.resize(np.arange(1, 40) / 40, 3900)
    steps = np.diff(make_fbm(known.size, 1000, hurst=known, random_state=rng), prepend=0)
    whole = np.cumsum(steps / steps.std(axis=1, keepdims=True), axis=1)
    noisy = whole + rng.choice([0.1, 0.5, 1], (known.size, 1)) * rng.standard_normal(
        whole.shape
    )
    tracks = [x[:n] for x, n in zip(noisy, rng.integers(10, 1000, known.size), strict=True)]
    methods = {
        "`BayesianHurst(white_noise=True, mean=0)`": BayesianHurst(
            signal="fbm", white_noise=True, mean=0
        ),
        "`Whittle(white_noise=True)`": Whittle(signal="fbm", white_noise=True),
        "`MaximumLikelihood`": MaximumLikelihood(signal="fbm"),
    }
    rows = {}
    for name, method in tqdm(methods.items(), desc="AnDi"):
        errors = 2 * np.abs(np.nan_to_num(method.predict(tracks), nan=0.5) - known)
        rows[name] = {
            "MAE of 2H": f"{errors.mean():.3f} ± {errors.std() / np.sqrt(errors.size):.3f}"
        }
    show("Noisy tracks of 10 to 999 points", pd.DataFrame(rows).T.rename_axis("method"))


def pooling() -> None:
    rows = {}
    for hurst in tqdm((0.1, 0.3, 0.5, 0.7, 0.9), desc="pooling"):
        # A case of 300 channels is pooled just as 300 series are.
        tracks = paths(400 * 300, 8, hurst)[0].reshape(400, 300, 8)
        fit = BayesianHurst(signal="fbm", pool_channels=True).fit(tracks)
        rows[str(hurst)] = {
            "RMSE": f"{np.sqrt(np.mean((fit.hurst_ - hurst) ** 2)):.3f}",
            "coverage": coverage(fit.interval_, hurst),
        }
    show("300 tracks of 8 points, pooled", pd.DataFrame(rows).rename_axis("H"))


if __name__ == "__main__":  # with the names of some parts, only those run
    for part in (against_the_lstm, intervals, noisy_tracks, pooling):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
