"""Regenerate the table behind RescaledRange(correction="auto"). Takes a minute.

The mean of log R/S in a block depends on its size and H, not on the series' length, so
one set of long series gives the mean curve for any choice of block sizes.
"""

from pathlib import Path

import numpy as np

import skhurst
from skhurst.datasets import make_fgn

HURST = [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99]
OCTAVES, N_SERIES = 16, 400


def mean_curve(hurst: float, regression: str) -> np.ndarray:
    X = make_fgn(N_SERIES, 2**OCTAVES, hurst=hurst, random_state=2007)
    curves = skhurst.RescaledRange(correction=None, regression=regression).fit(X).fluctuations_
    return np.log(curves).mean(axis=0) if regression == "pox" else np.log(curves.mean(axis=0))


if __name__ == "__main__":
    rows = [
        [hurst, *mean_curve(hurst, regression)]
        for regression in ("pox", "average")
        for hurst in HURST
    ]
    np.savetxt(
        Path(__file__).parents[2] / "skhurst/_estimators/_rescaled_range.csv",
        rows,
        "%.8f",
        ",",
        header="Written by examples/tables/rescaled_range.py. H, then R/S of fGn in blocks of\n"
        "2, 4, 8, ... points: in the first half the mean of its log, then the log of its mean.",
    )
