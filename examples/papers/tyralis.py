"""Tyralis and Koutsoyiannis (2011): Tables 1 and 2, the error of σ, and how it goes with H."""

from typing import Any

import numpy as np
import pandas as pd
from report import by_hurst, compare, measure, show

import skhurst as sk
from skhurst.datasets import make_fgn

JOINT = {"ml": sk.MaximumLikelihood(), "lssd": sk.LSSD(), "lsv": sk.LSV()}
OTHERS = {
    "aggregated-variance": sk.AggregatedVariance(),
    "differenced-variance": sk.DifferencedVariance(),
    "absolute-moments": sk.AbsoluteMoments(),
    "higuchi": sk.Higuchi(),
    "dfa": sk.DFA(),
    "rs": sk.RescaledRange(),
    "periodogram": sk.Periodogram(),
    "boxed-periodogram": sk.Periodogram(method="boxed"),
    "local-whittle": sk.LocalWhittle(),
}

DERIVED = [
    sk.AbsoluteMoments(),
    sk.AggregatedVariance(),
    sk.Autocorrelation(),
    sk.AutoHurst(),
    sk.DFA(),
    sk.DifferencedVariance(),
    sk.DispersionalAnalysis(),
    sk.ExactLocalWhittle(),
    sk.Higuchi(),
    sk.LocalWhittle(),
    sk.Periodogram(),
    sk.RescaledRange(),
    sk.ScaledWindowedVariance(),
    sk.StructureFunction(),
    sk.Wavelet(),
    sk.Whittle(),
]
HURST = [0.6, 0.7, 0.8, 0.9, 0.95]
LENGTHS = [64, 128, 256, 512, 1024, 2048, 4096, 8192]


class SampleSD:
    """Predicts the sample SD, so that ``measure`` scores it on the same series as the rest."""

    def predict(self, X: np.ndarray) -> np.ndarray:
        return X.std(axis=1, ddof=1)


def measure_sigma(estimators: dict[str, Any], **settings: Any) -> pd.DataFrame:
    """Return the bias and RMSE of σ, whose true value is 1, with those of the sample SD."""
    table = measure({**estimators, "sample-sd": SampleSD()}, score_sigma=True, **settings)
    plain = table.estimator == "sample-sd"
    # For the sample SD, the columns "mean" and "sd" describe σ rather than H.
    bias, variance = table["mean"] - 1, table.sd**2 * (1 - 1 / settings["n_series"])
    table.loc[plain, "sigma_bias"] = bias
    table.loc[plain, "sigma_rmse"] = np.sqrt(bias**2 + variance)
    return table.rename(columns={"estimator": "method", "n_timepoints": "n"})


def tables() -> None:
    joint = compare("tyralis-table-2", JOINT, n_series=2000)
    print("\nLargest gaps:", joint.gap.abs().groupby(joint.statistic).max().round(4).to_dict())
    others = compare("tyralis-table-1", OTHERS, n_series=2000)
    print("\nLargest ratio of RMSEs:", others.query("statistic == 'rmse'").ratio.max().round(2))


def joint_sigma() -> None:
    table = measure_sigma(JOINT, n_timepoints=LENGTHS, hurst=HURST, n_series=1000)
    table["cell"] = [
        f"{bias:+.3f}, {rmse:.3f}"
        for bias, rmse in zip(table.sigma_bias, table.sigma_rmse, strict=True)
    ]
    show("Bias and RMSE of σ (Figs. 1 to 5)", by_hurst(table, ["n", "method"], "cell"))


def derived_sigma() -> None:
    methods = {type(method).__name__: method for method in DERIVED}
    table = measure_sigma(
        {**methods, "ml": JOINT["ml"]},
        n_timepoints=LENGTHS[:5],
        hurst=[0.1, 0.3, 0.5, *HURST],
        n_series=2000,
    )
    rmse = table.pivot_table("sigma_rmse", ["n", "hurst"], "method")
    ratios = rmse[list(methods)].div(rmse[["sample-sd", "ml"]].max(axis=1), axis=0)
    worst = pd.DataFrame(
        {
            "worst ratio": ratios.max(),
            "at": [f"n = {n}, H = {hurst}" for n, hurst in ratios.idxmax()],
        }
    )
    show(
        "RMSE of σ over the larger of the sample SD's and ML's",
        worst.sort_values("worst ratio"),
        digits=2,
    )


def correlations() -> None:
    records = []
    for hurst in (0.6, 0.8):
        for n in (128, 1024, 8192):
            ml = sk.MaximumLikelihood().fit(make_fgn(2000, n, hurst=hurst, random_state=0))
            _, with_sigma, with_mean = np.corrcoef([ml.hurst_, ml.sigma_, ml.mean_])[0]
            records.append(
                {"n": n, "hurst": hurst, "cell": f"{with_sigma:.2f}, {with_mean:+.2f}"}
            )
    show(
        "Correlation of ML's H with its σ, and with its μ (Figs. 6 and 7)",
        by_hurst(pd.DataFrame(records), ["n"], "cell"),
    )


if __name__ == "__main__":
    tables()
    joint_sigma()
    derived_sigma()
    correlations()
