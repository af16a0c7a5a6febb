"""The series that ship with skhurst, against pyelw, fathon and R.

``examples/tables/peer_values.py`` writes the CSV file.
"""

import csv
from pathlib import Path

import numpy as np
import pytest

import skhurst as sk
from skhurst.datasets import load_co2, load_nile, load_sunspots
from skhurst.feature_extraction import DCCA
from skhurst.preprocessing import FractionalDifference
from tests.helpers import allow_doubts

CO2 = load_co2().data[-856:]
SERIES = {
    "nile": load_nile().data,
    "sunspots": load_sunspots().data,
    "co2": CO2,
    "co2-steps": np.diff(CO2),
}


def local(**how):
    return lambda x, m: sk.LocalWhittle(n_frequencies=m, **how).fit(x).hurst_ - 0.5


def exact(**how):
    return lambda x, m: sk.ExactLocalWhittle(n_frequencies=m, **how).fit(x).d_


def dcca(x, window):
    return DCCA(windows=[window, 40]).fit([x[1:], x[:-1]])


PEERS = {
    "local-whittle": (local(), 2e-4),
    "lwlfc": (local(level_shifts=True), 1e-3),
    "elw-demeaned": (exact(two_step=False), 1e-4),
    "elw-two-step": (exact(), 1e-4),
    "elw-two-step-trend": (exact(trend_order=1), 1e-4),
    "dfa": (lambda x, k: sk.DFA(windows=[k, 40]).fit(x).fluctuations_[0], 1e-8),
    "dcca-covariance": (lambda x, k: dcca(x, k).fluctuations_[0, 0], 1e-8),
    "dcca-rho": (lambda x, k: dcca(x, k).rho_[0, 0], 1e-8),
    "diffseries": (lambda x, t: FractionalDifference(d=0.4).fit_transform(x)[t - 1], 1e-8),
}


@allow_doubts
@pytest.mark.parametrize(
    "row",
    list(csv.DictReader(Path(__file__).with_name("peer-values.csv").read_text().splitlines())),
    ids=lambda row: f"{row['series']}-{row['method']}-{row['at']}",
)
def test_values_from_pyelw_fathon_and_fracdiff(row):
    compute, tolerance = PEERS[row["method"]]
    assert compute(SERIES[row["series"]], int(row["at"])) == pytest.approx(
        float(row["value"]), rel=tolerance, abs=tolerance
    )


@pytest.mark.parametrize(
    ("estimator", "hurst", "sigma"),
    [
        (sk.MaximumLikelihood(), 0.8053791, 170.87579),
        (sk.LSSD(penalty_power=None), 0.8924204, 211.44411),
        (sk.LSV(penalty_power=None), 0.8624724, 198.14593),
    ],
)
def test_the_nile_as_in_rs_hkprocess(estimator, hurst, sigma):
    """The values are those of HKprocess 0.1-1."""
    estimator.fit(SERIES["nile"])
    assert estimator.hurst_ == pytest.approx(hurst, abs=2e-4)
    assert estimator.sigma_ == pytest.approx(sigma, rel=1e-3)
