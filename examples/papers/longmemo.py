"""Compare with R, pyelw and fathon on the series of R's longmemo package.

Those series cannot ship with skhurst. Export them as text files, named as in the two CSV files
beside this script, and pass their folder. The Nile's flow needs no file.
"""

import csv
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import skhurst as sk
from skhurst.datasets import load_nile
from skhurst.feature_extraction import DCCA
from skhurst.preprocessing import FractionalDifference

# longmemo normalises the spectrum a little differently, hence its wider margins.
ESTIMATORS = {
    "ml": (sk.MaximumLikelihood(), 1e-4),
    "lssd": (sk.LSSD(penalty_power=None), 2e-4),
    "lsv": (sk.LSV(penalty_power=None), 2e-4),
    "local-whittle-68-frequencies": (sk.LocalWhittle(n_frequencies=68), 2e-4),
    "whittle-fgn": (sk.Whittle(), 0.002),
    "whittle-farima": (sk.Whittle(model="farima"), 0.012),
}
STATISTICS = {
    "elw-demeaned": (lambda x, m: sk.ExactLocalWhittle(two_step=False).fit(x).d_, 1e-4),
    "elw-two-step": (lambda x, m: sk.ExactLocalWhittle().fit(x).d_, 1e-4),
    "elw-two-step-trend": (lambda x, m: sk.ExactLocalWhittle(trend_order=1).fit(x).d_, 1e-4),
    "lwlfc": (lambda x, m: sk.LocalWhittle(level_shifts=True).fit(x).hurst_ - 0.5, 1e-3),
    "qu-w-statistic": (lambda x, m: sk.inference.qu_test(x).statistic, 1e-3),
    "diffseries": (lambda x, t: FractionalDifference(d=0.4).fit_transform(x)[t - 1], 1e-8),
    "dcca-covariance": (lambda x, k: DCCA(windows=[k, 99]).fit(x).fluctuations_[0, 0], 1e-8),
    "dcca-rho": (lambda x, k: DCCA(windows=[k, 99]).fit(x).rho_[0, 0], 1e-8),
}


def rows_of(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path(__file__).with_name(name).read_text().splitlines()))


def load(folder: str, name: str) -> np.ndarray:
    if name == "nile-flow":
        return load_nile().data
    whole = name.removesuffix("[:663]")
    return np.loadtxt(Path(folder, f"{whole}.txt"))[: None if whole == name else 663]


def comparisons(folder: str) -> Iterator[tuple[str, float, float, float]]:
    """Yield what is compared, our value, theirs, and the margin."""
    for row in rows_of("longmemo-estimates.csv"):
        estimator, margin = ESTIMATORS[row["method"]]
        estimator.fit(load(folder, row["series"]))
        for name in filter(row.get, ("hurst", "sigma", "mean")):
            ours = getattr(estimator, f"{name}_")
            label = f"{row['series']}, {row['method']}, {name}"
            yield label, ours, float(row[name]), margin if name == "hurst" else 1e-3
    for row in rows_of("longmemo-statistics.csv"):
        series = [load(folder, name) for name in row["series"].split("+")]
        compute, margin = STATISTICS[row["method"]]
        ours = compute(series[0] if len(series) == 1 else series, int(row["at"]))
        yield f"{row['series']}, {row['method']}", ours, float(row["value"]), margin


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = list(comparisons(sys.argv[1]))
    apart = [row for row in found if not abs(row[1] - row[2]) <= row[3] * max(abs(row[2]), 1)]
    for label, ours, theirs, _ in apart:
        print(f"{label}: {ours:.6g}, against {theirs:.6g}")
    print(f"{len(found) - len(apart)} of {len(found)} values agree.")
    sys.exit(bool(apart))
