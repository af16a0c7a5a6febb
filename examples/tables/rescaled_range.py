"""Regenerate the table behind RescaledRange(correction="auto"). Takes a minute.

The mean of log R/S in a block depends on its size and H, not on the series' length, so
one set of long series gives the mean slope for every number of block sizes.
"""

from pathlib import Path

import numpy as np

import skhurst
from skhurst.datasets import make_fgn

HURST = [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99]
OCTAVES, N_SERIES = 16, 400


def mean_slopes(hurst: float) -> list[float]:
    X = make_fgn(N_SERIES, 2**OCTAVES, hurst=hurst, random_state=2007)
    fit = skhurst.RescaledRange(correction=None).fit(X)
    x, y = np.log(fit.scales_), np.log(fit.fluctuations_).mean(axis=0)
    root_weights = fit.scales_**-0.5
    return [np.polyfit(x[:k], y[:k], 1, w=root_weights[:k])[0] for k in range(4, OCTAVES + 1)]


if __name__ == "__main__":
    table = np.array([mean_slopes(hurst) for hurst in HURST]).T.round(4)
    lines = [
        '"""Mean R/S slopes of fGn, written by examples/tables/rescaled_range.py."""',
        "",
        f"HURST = {tuple(HURST)}",
        "# By the number of block sizes, floor(log2(n)). Longer series match the last row.",
        "MEAN_SLOPES = {",
        *(f"    {k}: {tuple(row)}," for k, row in enumerate(table.tolist(), start=4)),
        "}",
    ]
    target = Path(__file__).parents[2] / "skhurst/_estimators/_rescaled_range_table.py"
    target.write_text("\n".join(lines) + "\n")
