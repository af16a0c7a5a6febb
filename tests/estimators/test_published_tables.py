"""A small share of the papers' tables; examples/papers runs them in full."""

import csv
from functools import cache

import pytest

import skhurst as sk
from skhurst.datasets import make_fgn
from tests.helpers import ROOT, Z, assert_mean, each, rmse

LINES = (ROOT / "examples/papers/published.csv").read_text().splitlines()
PUBLISHED = {
    (row["source"], row["method"], int(row["n"]), float(row["hurst"]), row["statistic"]): float(
        row["value"]
    )
    for row in csv.DictReader(LINES)
}
TABLE_1 = {
    "aggregated-variance": sk.AggregatedVariance(),
    "differenced-variance": sk.DifferencedVariance(),
    "absolute-moments": sk.AbsoluteMoments(),
    "higuchi": sk.Higuchi(signal="fgn"),
    "dfa": sk.DFA(),
    "rs": sk.RescaledRange(),
    "periodogram": sk.Periodogram(),
    "boxed-periodogram": sk.Periodogram(method="boxed"),
    "local-whittle": sk.LocalWhittle(),
}
pytestmark = pytest.mark.filterwarnings("ignore::skhurst.exceptions.SignalTypeWarning")


@cache
def series(n, hurst):
    return make_fgn(300, n, hurst=hurst, random_state=0)


@pytest.mark.parametrize("hurst", [0.6, 0.9])
@pytest.mark.parametrize(
    ("name", "shift", "correct"),
    [("disp5", False, False), ("disp5s", True, False), ("disp5sr", True, True)],
)
def test_caccia(name, shift, correct, hurst):
    found = sk.DispersionalAnalysis(shift=shift, correct_bias=correct).predict(
        series(8192, hurst)
    )
    assert_mean(found, PUBLISHED["caccia-table-2", name, 8192, hurst, "mean"], allowed=0.006)


@pytest.mark.parametrize(("n", "hurst"), [(512, 0.5), (1024, 0.9), (4096, 0.7)])
@pytest.mark.parametrize(
    ("name", "estimator"),
    [
        ("rs-corrected", sk.RescaledRange(correction="mielniczuk")),
        ("dfa-mean", sk.DFA(average="mean")),
        ("wavelet", sk.Wavelet()),
    ],
)
def test_mielniczuk(name, estimator, n, hurst):
    found, _ = rmse(estimator.predict(series(n, hurst)) - hurst)
    assert found == pytest.approx(
        PUBLISHED["mielniczuk-table-2", name, n, hurst, "rmse"], rel=0.2
    )


@pytest.mark.parametrize("hurst", [0.6, 0.9])
@pytest.mark.parametrize(
    ("name", "kind"), [("ml", sk.MaximumLikelihood), ("lssd", sk.LSSD), ("lsv", sk.LSV)]
)
def test_tyralis_table_2(name, kind, hurst):
    found, key = kind().predict(series(8192, hurst)), ("tyralis-table-2", name, 8192, hurst)
    assert found.mean() == pytest.approx(PUBLISHED[(*key, "mean")], abs=0.005)
    assert rmse(found - hurst)[0] == pytest.approx(PUBLISHED[(*key, "rmse")], abs=0.003)


@pytest.mark.parametrize("hurst", [0.6, 0.9])
@pytest.mark.parametrize("name", TABLE_1)
def test_tyralis_table_1(name, hurst):
    found, error = rmse(TABLE_1[name].predict(series(8192, hurst)) - hurst)
    assert found < 1.15 * PUBLISHED["tyralis-table-1", name, 8192, hurst, "rmse"] + Z * error


@each([sk.DFA, sk.RescaledRange])
@pytest.mark.parametrize("n", [128, 663, 1023, 4096])
@pytest.mark.parametrize("hurst", [0.3, 0.6, 0.9])
def test_default_bias(kind, n, hurst):
    assert_mean(
        kind().predict(make_fgn(2**20 // n, n, hurst=hurst, random_state=0)),
        hurst,
        allowed=0.03,
    )
