"""Print tests/estimators/peer-values.csv: other libraries' results on the series that we ship.

It needs pyelw, fathon, and R with the package fracdiff.
"""

import subprocess
from collections.abc import Iterator
from importlib.metadata import version

import fathon
import numpy as np
import pyelw

from skhurst.datasets import load_co2, load_nile, load_sunspots

# The last 856 weeks of the CO₂ record have no gap.
CO2 = load_co2().data[-856:]
SERIES = {
    "nile": load_nile().data,
    "sunspots": load_sunspots().data,
    "co2": CO2,
    "co2-steps": np.diff(CO2),
}
WINDOWS = np.array([8, 16, 32])
Row = tuple[str, int, float, str]


def of_pyelw(x: np.ndarray, has_season: bool) -> Iterator[Row]:
    """pyelw is given the bounds on d that our estimators have."""
    methods = {
        "local-whittle": pyelw.LW(bounds=(-0.499, 0.499)),
        "elw-demeaned": pyelw.ELW(mean_est="mean"),
        "elw-two-step": pyelw.TwoStepELW(),
        "elw-two-step-trend": pyelw.TwoStepELW(trend_order=1),
    }
    # Under a strong season this likelihood has two peaks, and pyelw may stop at the lower.
    if not has_season:
        methods["lwlfc"] = pyelw.LWLFC(bounds=(-1, 0.999))
    for name, method in methods.items():
        for m in int(x.size**0.65), int(x.size**0.8):
            yield name, m, method.fit(x, m=m).d_hat_, f"pyelw {version('pyelw')}"


def of_fathon(x: np.ndarray) -> Iterator[Row]:
    """DCCA pairs the series with itself, one step later."""
    source, profile = f"fathon {version('fathon')}", fathon.fathonUtils.toAggregated
    dcca = fathon.DCCA(profile(x[1:]), profile(x[:-1]))
    curves = {
        "dfa": fathon.DFA(profile(x)).computeFlucVec(WINDOWS)[1],
        "dcca-covariance": dcca.computeFlucVec(WINDOWS, absVals=False)[1],
        "dcca-rho": dcca.computeRho(WINDOWS)[1],
    }
    for name, values in curves.items():
        for window, value in zip(WINDOWS, values, strict=True):
            yield name, window, value, source


def of_fracdiff(x: np.ndarray) -> Iterator[Row]:
    code = (
        'cat(format(packageVersion("fracdiff")), '
        'format(fracdiff::diffseries(scan("stdin", quiet = TRUE), 0.4), digits = 15))'
    )
    numbers = " ".join(map(str, x))
    output = subprocess.check_output(["Rscript", "-e", code], input=numbers, text=True)
    release, *values = output.split()
    for t in 2, x.size:
        yield "diffseries", t, float(values[t - 1]), f"R fracdiff {release}"


if __name__ == "__main__":
    print("series,method,at,value,computed_with")
    for series, x in SERIES.items():
        rows = *of_pyelw(x, "co2" in series), *of_fathon(x), *of_fracdiff(x)
        for method, at, value, source in rows:
            print(f"{series},{method},{at},{value:.12g},{source}")
