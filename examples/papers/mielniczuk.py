"""Mielniczuk and Wojdyłło (2007): Tables 2 and 3, and the four variants of R/S."""

import pandas as pd
from report import by_hurst, compare, measure, show

from skhurst import DFA, RescaledRange, Wavelet

METHODS = {
    "rs-corrected": RescaledRange(correction="mielniczuk"),
    "dfa-mean": DFA(average="mean"),
    "wavelet": Wavelet(),
}


def tables() -> None:
    for source in ("mielniczuk-table-2", "mielniczuk-table-3"):
        both = compare(source, METHODS, n_series=1000)
        print(
            "\nRatio of ours to published:",
            both.groupby("method").ratio.agg(["min", "max"]).round(2).T.to_dict(),
        )
        print(
            both[(both.ratio - 1).abs() > 0.2][["method", "n", "hurst", "ratio"]]
            .round(2)
            .to_string(index=False)
        )


def prefiltered() -> None:
    """Table 3's wavelet rows, from the paper's first octave: the better of 1 and 2."""
    both = [
        compare(
            "mielniczuk-table-3",
            {"wavelet": Wavelet(prefilter=True, exclude_small=first)},
            n_series=1000,
        )
        for first in (0, 1)
    ]
    best = pd.concat(both).sort_values("ratio").groupby(["n", "hurst"]).first().reset_index()
    best["cell"] = [
        f"{row.value:.3f} / {row.value * row.ratio:.3f}" for row in best.itertuples()
    ]
    show("Wavelet(prefilter=True) on FARIMA: published / ours", by_hurst(best, ["n"], "cell"))
    print(
        best[(best.ratio - 1).abs() > 0.25][["n", "hurst", "ratio"]]
        .round(2)
        .to_string(index=False)
    )


def variants() -> None:
    methods = {
        f"{blocks}, {regression}": RescaledRange(
            blocks=blocks,
            regression=regression,
            correction=None,
            exclude_small=2 * (blocks == "disjoint"),
        )
        for blocks in ("disjoint", "overlapping")
        for regression in ("pox", "average")
    }
    found = measure(methods, n_timepoints=2048, hurst=[0.5, 0.6, 0.7, 0.8, 0.9], n_series=1000)
    show(
        "RMSE of the four uncorrected variants of R/S, n = 2,048 (Fig. 1)",
        by_hurst(found, ["estimator"], "rmse"),
    )


if __name__ == "__main__":
    tables()
    prefiltered()
    variants()
