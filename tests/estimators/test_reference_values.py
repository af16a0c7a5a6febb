"""Real series against R's HKprocess and longmemo, and pyelw; see the CSV's last column.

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
