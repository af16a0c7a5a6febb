"""Tyralis and Koutsoyiannis (2011): Tables 1 and 2, and how H and σ go together."""

import numpy as np
import pandas as pd
from report import by_hurst, compare, show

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


def tables() -> None:
    joint = compare("tyralis-table-2", JOINT, n_series=2000)
    print("\nLargest gaps:", joint.gap.abs().groupby(joint.statistic).max().round(4).to_dict())
    others = compare("tyralis-table-1", OTHERS, n_series=2000)
    print("\nLargest ratio of RMSEs:", others.query("statistic == 'rmse'").ratio.max().round(2))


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
    correlations()
