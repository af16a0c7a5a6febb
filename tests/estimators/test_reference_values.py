"""Real series against R's HKprocess, longmemo and fracdiff, pyelw and fathon; see the CSVs.

Only the Nile flow ships with skhurst. To check the others, export the series of R's
longmemo package as text files named as in the CSV, and set LONGMEMO_DATA to their folder.
"""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

import skhurst as sk
from skhurst.datasets import load_nile
from skhurst.exceptions import SignalTypeWarning
from skhurst.feature_extraction import DCCA
from skhurst.preprocessing import FractionalDifference
from tests.helpers import allow_doubts

ROWS = list(
    csv.DictReader(Path(__file__).with_name("reference-values.csv").read_text().splitlines())
)
# longmemo normalises the spectrum a little differently, hence its wider margins.
METHODS = {
    "ml": (sk.MaximumLikelihood(), 1e-4),
    "lssd": (sk.LSSD(penalty_power=None), 2e-4),
    "lsv": (sk.LSV(penalty_power=None), 2e-4),
    "local-whittle-68-frequencies": (sk.LocalWhittle(n_frequencies=68), 2e-4),
    "whittle-fgn": (sk.Whittle(), 0.002),
    "whittle-farima": (sk.Whittle(model="farima"), 0.012),
}


def load(name):
    if name == "nile-flow":
        return load_nile().data
    if "LONGMEMO_DATA" not in os.environ:
        pytest.skip("LONGMEMO_DATA is not set")
    return np.loadtxt(Path(os.environ["LONGMEMO_DATA"], f"{name}.txt"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['series']}-{row['method']}")
def test_reference_value(row):
    estimator, tolerance = METHODS[row["method"]]
    estimator.fit(load(row["series"]))
    assert estimator.hurst_ == pytest.approx(float(row["hurst"]), abs=tolerance)
    for name in ("sigma", "mean"):
        if row[name]:
            assert getattr(estimator, f"{name}_") == pytest.approx(float(row[name]), rel=1e-3)


@pytest.mark.parametrize("name", sorted({row["series"] for row in ROWS}))
@allow_doubts
def test_stationary_series_come_out_as_fgn(name):
    assert sk.AutoHurst().fit(load(name)).signal_ == "fgn"


@pytest.mark.parametrize("kind", [sk.MaximumLikelihood, sk.Whittle])
def test_video_frames_sit_at_the_bound(kind):
    frames = load("video-frames")
    with pytest.warns(SignalTypeWarning, match="at its bound"):
        kind().fit(frames)


PEERS = {
    "elw-demeaned": (lambda x, m: sk.ExactLocalWhittle(two_step=False).fit(x).d_, 1e-4),
    "elw-two-step": (lambda x, m: sk.ExactLocalWhittle().fit(x).d_, 1e-4),
    "elw-two-step-trend": (lambda x, m: sk.ExactLocalWhittle(trend_order=1).fit(x).d_, 1e-4),
    "lwlfc": (lambda x, m: sk.LocalWhittle(level_shifts=True).fit(x).hurst_ - 0.5, 1e-3),
    "qu-w-statistic": (lambda x, m: sk.inference.qu_test(x).statistic, 1e-3),
    "diffseries": (lambda x, t: FractionalDifference(d=0.4).fit_transform(x)[t - 1], 1e-8),
    "dcca-covariance": (lambda x, k: DCCA(windows=[k, 99]).fit(x).fluctuations_[0, 0], 1e-8),
    "dcca-rho": (lambda x, k: DCCA(windows=[k, 99]).fit(x).rho_[0, 0], 1e-8),
}


@allow_doubts
@pytest.mark.parametrize(
    "row",
    list(csv.DictReader(Path(__file__).with_name("peer-values.csv").read_text().splitlines())),
    ids=lambda row: f"{row['series']}-{row['method']}-{row['at']}",
)
def test_values_from_pyelw_fathon_and_r(row):
    series = [load(name.removesuffix("[:663]")) for name in row["series"].split("+")]
    x = series[0] if len(series) == 1 else [series[0], series[1][:663]]
    compute, tolerance = PEERS[row["method"]]
    assert compute(x, int(row["at"])) == pytest.approx(
        float(row["value"]), rel=tolerance, abs=tolerance
    )
