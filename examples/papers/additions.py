"""Exact local Whittle, level shifts, trends and skew: tables of docs/accuracy.md."""

import numpy as np
import pandas as pd
from report import show
from tqdm import tqdm

from skhurst import AutoHurst, ExactLocalWhittle, LocalWhittle, StructureFunction, Whittle
from skhurst.datasets import make_fbm, make_fgn
from skhurst.inference import qu_test
from skhurst.preprocessing import FractionalDifference, NormalScores

N_SERIES = 4000
# Hou and Perron (2014), Table 1, as pyelw transcribes it: RMSE of d by expected shifts.
HOU_PERRON = {0: 0.037, 5: 0.068, 10: 0.071, 20: 0.078}
rng = np.random.default_rng(2026)


def rmse(errors: np.ndarray) -> str:
    return f"{np.sqrt(np.mean(errors**2)):.3f}"


def rejected(test: tuple) -> str:
    return f"{np.mean(test.pvalue < 0.05):.1%}"


def any_order() -> None:
    columns = {}
    for d in tqdm((-0.7, -0.3, 0, 0.3, 0.7, 1.3, 1.7, 2.3), desc="ELW"):
        X = FractionalDifference(d=-d).transform(rng.standard_normal((N_SERIES, 500)))
        columns[f"d = {d}"] = {"MSE": np.mean((ExactLocalWhittle().fit(X).d_ - d) ** 2)}
    show("ExactLocalWhittle, n = 500, m = 56", pd.DataFrame(columns), 4)


def level_shifts() -> None:
    rows = {}
    for count, published in tqdm(HOU_PERRON.items(), desc="shifts"):
        noise, sizes = rng.standard_normal((2, N_SERIES, 1024))
        X = noise + np.cumsum(sizes * (rng.random(noise.shape) < count / 1024), axis=1)
        auto = AutoHurst().fit(X[:500])
        low, high = auto.alpha_interval_.T
        silent = (
            (np.abs(auto.alpha_ - 0.5) > 0.15) & ((low > 0.5) | (high < 0.5)) & ~auto.doubtful_
        )
        rows[str(count)] = {
            "published": f"{published}",
            "`level_shifts=True`": rmse(LocalWhittle(level_shifts=True).predict(X) - 0.5),
            "`LocalWhittle`": rmse(LocalWhittle().predict(X) - 0.5),
            "`AutoHurst`": rmse(auto.alpha_ - 0.5),
            "silently wrong": f"{silent.mean():.0%}",
            "`qu_test` rejects": rejected(qu_test(X)),
        }
    show("White noise with shifts, n = 1,024: RMSE", pd.DataFrame(rows).T.rename_axis("shifts"))


def sizes() -> None:
    columns = {}
    for hurst in tqdm((0.5, 0.6, 0.7, 0.85), desc="sizes"):
        X = make_fgn(N_SERIES, 1024, hurst=hurst, random_state=rng)
        columns[f"H = {hurst}"] = {
            "`qu_test`, n = 1,024": rejected(qu_test(X)),
        }
    show("Rejections of fGn at the 5% level", pd.DataFrame(columns).rename_axis("test"))


def biases() -> None:
    columns = {}
    for hurst in tqdm((0.05, 0.3, 0.5, 0.7, 0.8), desc="biases"):
        path = make_fbm(1000, 2048, hurst=hurst, random_state=rng)
        skewed = np.exp(1.5 * np.diff(path))
        found = {
            "`StructureFunction` on fBm": StructureFunction().predict(path),
            "`Whittle` on exp(1.5 fGn)": Whittle().predict(skewed),
            "the same after `NormalScores`": Whittle().predict(
                NormalScores().transform(skewed)
            ),
        }
        columns[f"H = {hurst}"] = {
            name: f"{h.mean() - hurst:+.3f}" for name, h in found.items()
        }
    show("Bias at 2,048 points", pd.DataFrame(columns).rename_axis("method"))


if __name__ == "__main__":
    for part in (any_order, level_shifts, sizes, biases):
        part()
