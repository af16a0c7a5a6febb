"""``summary()``: its rows, labels, intervals and printing."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

import skhurst as sk
from skhurst.datasets import make_farima, make_fgn
from skhurst.model_selection import WindowExclusionSearch
from skhurst.preprocessing import Aggregate
from tests.helpers import ESTIMATORS, METHODS, ROOT, assert_rate, each, ignoring, quick, sample

COLUMNS = "series n signal hurst hurst_low hurst_high sigma alpha alpha_low alpha_high"
COLUMNS = [*COLUMNS.split(), "shortest", "longest", "flags"]
X = make_fgn(4, 256, hurst=0.6, random_state=0)


def summary_of(estimator, X, **level):
    with ignoring():
        return estimator.fit(X).summary(**level)


def covers(table, alpha):
    return (table["alpha_low"] <= alpha) & (alpha <= table["alpha_high"])


@each(ESTIMATORS)
def test_every_estimator_gives_a_row_for_each_series(kind):
    series = sample(estimator := quick(kind), 4, 256)
    series[2] = 1
    table, good = summary_of(estimator, series), [0, 1, 3]
    assert list(table)[: len(COLUMNS)] == COLUMNS
    assert pd.DataFrame(table).shape == pl.DataFrame(table).shape == (4, len(table))
    assert table["n"].tolist() == [256] * 4 and table["flags"][2] == "undefined"
    for name in ("hurst", "sigma", "alpha", "signal"):
        assert_array_equal(table[name], getattr(estimator, f"{name}_"))
    assert np.isnan([table[name][2] for name in ("hurst_low", "alpha_high", "longest")]).all()
    assert np.all(table["hurst_low"][good] < table["hurst_high"][good])
    assert np.all((table["shortest"][good] >= 1) & (table["longest"][good] <= 256))
    narrow = estimator.summary(0.5)
    assert np.all((narrow["alpha_low"] > table["alpha_low"])[good])
    assert np.all((narrow["alpha_high"] < table["alpha_high"])[good])
    alone = summary_of(estimator, series[0])
    assert_allclose(alone["alpha_low"], table["alpha_low"][:1], atol=1e-6)


@pytest.mark.slow
@each(METHODS)
@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
def test_coverage(kind, hurst):
    table = summary_of(estimator := kind(), sample(kind(), 1000, 128, hurst, seed=1))
    most = 1 if "widened" in table["flags"][0] else 0.98  # two intervals together
    assert_rate(covers(table, hurst + (estimator.signal == "fbm")), 0.9, most)


@pytest.mark.parametrize("alpha", [0.9, 1.1, 1.2])
@pytest.mark.parametrize("make", [make_fgn, make_farima])
def test_simulated_intervals_run_through_one(make, alpha):
    series = make(500, 300, hurst=alpha % 1, random_state=1)
    series = series.cumsum(axis=1) if alpha > 1 else series
    for estimator in (sk.DFA(), sk.CalibratedHurst(sk.DFA(), n_simulations=500)):
        assert_rate(covers(summary_of(estimator, series), alpha), 0.88, 0.99)


def test_the_interval_of_a_path_reaches_the_noises():
    table = summary_of(sk.DFA(signal="fbm"), make_fgn(500, 300, hurst=0.9, random_state=1))
    assert_rate(covers(table, 0.9), 0.9, 0.99)
    assert np.mean(table["alpha_low"] < 1) > 0.9


@pytest.mark.parametrize(
    ("estimator", "n"),
    [
        (sk.MaximumLikelihood(model="farima"), 300),
        (sk.Whittle(model="farima"), 100),
        (sk.LocalWhittle(), 512),
    ],
    ids=repr,
)
def test_farima_is_not_simulated_as_fgn(estimator, n):
    table = summary_of(estimator, make_farima(300, n, hurst=0.2, random_state=1))
    assert_rate(covers(table, 0.2), 0.9, 0.99)


def test_a_series_with_gaps_keeps_the_interval_that_allows_for_them():
    table = summary_of(
        fit := sk.MaximumLikelihood(), np.where(np.arange(256) % 3 == 1, np.nan, X)
    )
    assert_allclose(table["alpha_low"], fit.hurst_ - 1.959964 * fit.stderr_)
    assert table["longest"].tolist() == [256] * 4


def test_a_method_that_stops_at_one_has_an_interval_that_does_not():
    paths = make_farima(200, 300, hurst=0.1, random_state=1).cumsum(axis=1)
    table = summary_of(sk.LSSD(), paths)
    assert_rate(covers(table, 1.1), 0.9, 1)
    assert table["hurst_high"].max() == 1


def test_a_high_level_keeps_widening_the_interval():
    fit = sk.DFA().fit(X[0])
    assert fit.summary(0.99999)["alpha_low"] < fit.summary(0.999)["alpha_low"]


def test_a_standard_error_gives_a_normal_interval_and_needs_no_flag():
    table = summary_of(whittle := sk.Whittle(), X)
    assert_allclose(table["hurst_high"], whittle.hurst_ + 1.959964 * whittle.stderr_)
    assert set(table["flags"]) == {""} and "hurst_calibrated" not in table


def test_a_simulated_interval_names_its_centre():
    biased = sk.RescaledRange(correction=None)
    table = summary_of(biased, series := make_fgn(50, 128, hurst=0.3, random_state=0))
    with ignoring():
        expected = sk.CalibratedHurst(biased, n_simulations=1000).fit(series)
    assert_allclose(table["hurst_calibrated"], expected.hurst_)
    assert_allclose(table["hurst_high"], expected.interval_[:, 1].clip(0, 1))
    assert "calibrated" in table["flags"][0] and "centred on hurst_calibrated" in str(table)


NAMES = ["a", "b", "c", "d"]
GRID = xr.DataArray(X.reshape(2, 2, -1), {"lat": [5, 6], "ch": ["x", "y"]}, ["lat", "ch", "t"])


@pytest.mark.parametrize(
    ("series", "axis", "expected"),
    [
        (X, None, [0, 1, 2, 3]),
        (pd.DataFrame(X, NAMES), None, NAMES),
        (pd.DataFrame(X.T, columns=NAMES), 0, NAMES),
        (pl.DataFrame(X.T, NAMES), 0, NAMES),
        (pd.Series(X[0], name="flow"), None, ["flow"]),
        ([pd.Series(x[k:], name=NAMES[k]) for k, x in enumerate(X)], None, NAMES),
        (X.reshape(2, 2, -1), None, ["0, 0", "0, 1", "1, 0", "1, 1"]),
        (GRID.transpose("t", ...), "t", ["5, x", "5, y", "6, x", "6, y"]),
    ],
)
def test_labels(series, axis, expected):
    assert summary_of(sk.Whittle(time_axis=axis), series)["series"].tolist() == expected


def test_lengths_leave_out_gaps_and_padding_and_follow_the_steps():
    series = X.copy()
    series[0, :56] = series[1, 100:110] = np.nan
    assert summary_of(sk.Whittle(), series)["n"].tolist() == [200, 246, 256, 256]
    search = WindowExclusionSearch(
        make_pipeline(Aggregate(factor=2), sk.DFA()), n_simulations=20
    )
    assert summary_of(search, X)["n"].tolist() == [128] * 4


def test_pooled_results_have_a_row_for_each_pool():
    cases = summary_of(sk.BayesianHurst(pool_channels=True), GRID)
    channels = summary_of(sk.SpectralExponent(pool_epochs=True), GRID)
    assert cases["series"].tolist() == [5, 6] and channels["series"].tolist() == ["x", "y"]
    assert_allclose(channels["beta_low"], 2 * channels["alpha_low"] - 1)


def test_scales_are_those_in_use_and_in_seconds_with_a_rate():
    table = summary_of(sk.DFA(scale_range=(1, 8), sampling_rate=4), X[0])
    assert (table["shortest"][0], table["longest"][0]) == (1, 8)


def test_doubts_are_flagged():
    table = summary_of(sk.Whittle(), [X[0], X[1].cumsum(), np.r_[X[2], 999]])
    assert table["flags"].tolist() == ["", "wrong_kind", "doubtful"]


def test_a_long_table_prints_its_head_and_tail_and_text_stays_text():
    frame = pd.DataFrame(np.tile(X, (25, 1)), [f"<b>{k}</b>" for k in range(100)])
    table = summary_of(sk.Whittle(), frame)
    lines, html = str(table).splitlines(), table._repr_html_()
    shown = [line.split()[0] for line in lines[1:12]]
    assert shown == [*frame.index[:5], "...", *frame.index[-5:]] and "100 rows" in lines[12]
    assert "<b>" not in html and "&lt;b&gt;99" in html and html.count("<tr>") == 12


def test_it_needs_a_fit_and_a_level():
    with pytest.raises(NotFittedError, match="call fit first"):
        sk.DFA().summary()
    with pytest.raises(ValueError, match="confidence_level"):
        sk.DFA().fit(X).summary(95)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.3.0"])
def test_stored_estimators_give_what_they_can(version):
    stored = pickle.loads((ROOT / f"tests/project/stored/{version}.pickle").read_bytes())
    for estimator in (entry[0] for entry in stored if hasattr(entry[0], "summary")):
        table = estimator.summary()
        assert_array_equal(table["hurst"], estimator.hurst_)
        assert np.all(table["hurst_low"] < table["hurst_high"])
        assert "earlier release" in str(table)


def test_an_unknown_length_gives_no_interval():
    stored = sk.DFA(time_axis=0).fit(pd.DataFrame(X.T, columns=NAMES))
    del stored.series_
    table = stored.summary()
    assert table["series"].tolist() == NAMES and set(table["flags"]) == {"no_interval"}
