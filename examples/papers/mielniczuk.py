"""Mielniczuk and Wojdyłło (2007): Tables 2 and 3, and the four variants of R/S."""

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
    variants()
