"""Caccia et al. (1997): Table 2, added white noise, and the inexact generators."""

import numpy as np
import pandas as pd
from report import by_hurst, compare, measure, show

from skhurst import DispersionalAnalysis, RescaledRange
from skhurst.datasets import make_fgn

DISP5 = DispersionalAnalysis(shift=False, correct_bias=False)
METHODS = {
    "disp5": DISP5,
    "disp5s": DispersionalAnalysis(correct_bias=False),
    "disp5sr": DispersionalAnalysis(),
    "rs-detrended": RescaledRange(regression="average", correction=None, exclude_small=4),
}
HURST = [0.1, 0.3, 0.5, 0.7, 0.9]


def table_2() -> None:
    means = compare("caccia-table-2", METHODS, n_series=10_000).query("statistic == 'mean'")
    print(
        "\nLargest gap in the mean:",
        means.gap.abs().groupby(means.method).max().round(4).to_dict(),
    )
    narrower = {
        "disp5, widest bin 64": DispersionalAnalysis(
            shift=False, correct_bias=False, exclude_large=6
        )
    }
    found = measure(narrower, n_timepoints=8192, hurst=[0.5, 0.6, 0.7, 0.8, 0.9], n_series=2000)
    show("SD with one size fewer", by_hurst(found, ["estimator"], "sd"))


def plain_rescaled_range() -> None:
    methods = {
        "plain": RescaledRange(
            regression="average", correction=None, detrend=False, exclude_small=4
        ),
        "detrended": METHODS["rs-detrended"],
    }
    found = measure(methods, n_timepoints=4096, hurst=HURST, n_series=500)
    show(
        "Mean of plain and detrended R/S, n = 4,096 (Fig. 6)",
        by_hurst(found, ["estimator"], "mean"),
    )


def added_noise() -> None:
    size = 16  # formula A.3 is the slope between bins of 1 and of this size
    two_sizes = DispersionalAnalysis(shift=False, correct_bias=False, windows=[1, size])
    found = measure(
        {"disp": two_sizes}, n_timepoints=2**15, hurst=HURST, noise=[0.5, 1, 2], n_series=200
    )
    variance = (size ** (2 * found.hurst - 2) + found.noise**2 / size) / (1 + found.noise**2)
    theory = 1 + np.log(variance) / (2 * np.log(size))
    found["cell"] = [f"{a:.3f} / {b:.3f}" for a, b in zip(theory, found["mean"], strict=True)]
    show("Added white noise: formula A.3 / ours (Fig. 10)", by_hurst(found, ["noise"], "cell"))


def generators() -> None:
    disp3, records = DispersionalAnalysis(shift=False, correct_bias=False, exclude_large=3), []
    for method in ("davies-harte", "hosking", "spectral", "sra"):
        for hurst in HURST:
            X = make_fgn(4000, 256, hurst=hurst, method=method, random_state=0)
            error = np.mean(X[:, 1:] * X[:, :-1]) / np.mean(X**2) - (2 ** (2 * hurst - 1) - 1)
            records.append(
                {
                    "generator": method,
                    "hurst": hurst,
                    "cell": f"{error:+.2f}, {disp3.predict(X).mean():.2f}",
                }
            )
    title = (
        "Generators, n = 256: error of the lag-1 correlation, mean of Disp3 (Figs. 2, 3, 12)"
    )
    show(title, by_hurst(pd.DataFrame(records), ["generator"], "cell"))


if __name__ == "__main__":
    table_2()
    plain_rescaled_range()
    added_noise()
    generators()
