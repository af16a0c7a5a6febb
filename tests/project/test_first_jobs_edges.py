"""Results that must say what they are, and calls that must behave as their siblings do."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import skhurst as sk
from skhurst._base.estimator import HurstEstimator
from skhurst._by_name import method_name
from skhurst.datasets import load_nile, make_fbm, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning
from skhurst.feature_extraction import RollingHurst
from skhurst.inference import diagnose
from skhurst.model_selection import WindowExclusionSearch
from skhurst.plotting import (
    AggregationDisplay,
    ComparisonDisplay,
    DiagnosisDisplay,
    RollingHurstDisplay,
)
from tests.helpers import allow_doubts, assert_rate, each

NILE = load_nile().data
NOISE = make_fgn(1, 1200, hurst=0.7, random_state=0)[0]
MIELNICZUK = sk.RescaledRange(correction="mielniczuk")


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()


@pytest.mark.parametrize("n", [64, 255])
def test_scaled_windowed_variance_doubts_short_series(n):
    paths = make_fbm(2, 256, hurst=0.5, random_state=0)
    with pytest.warns(DoubtfulEstimateWarning, match="1 of 2.*below 256.*MaximumLikelihood"):
        sk.ScaledWindowedVariance().fit([paths[0], paths[1, :n]])


def test_a_search_doubts_the_series_once_and_not_its_simulations():
    with pytest.warns(DoubtfulEstimateWarning, match="below 256") as caught:
        WindowExclusionSearch(sk.ScaledWindowedVariance()).fit(NOISE[:128].cumsum())
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("n", "hurst", "cause"), [(2048, 0.1, "an H of 0.5"), (511, 0.7, "512 points")]
)
def test_mielniczuks_correction_is_doubted_outside_its_range(n, hurst, cause):
    X = make_fgn(20, n, hurst=hurst, random_state=0)
    with pytest.warns(DoubtfulEstimateWarning, match=f'20 of 20.*{cause}.*correction="auto"'):
        MIELNICZUK.predict(X)
    sk.RescaledRange().predict(X)  # the cure gives no warning


def test_mielniczuks_correction_is_not_doubted_on_white_noise():
    doubted = []
    for x in make_fgn(300, 512, hurst=0.5, random_state=0):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            MIELNICZUK.predict(x)
        doubted.append(bool(caught))
    assert_rate(doubted, 0, 0.002)


@allow_doubts
def test_a_comparison_labels_each_value_that_fit_does_not_give(ax):
    estimators = [sk.Whittle(), sk.LSSD(), sk.AutoHurst(), sk.BayesianHurst(), sk.DFA()]
    display = ComparisonDisplay.from_estimators(estimators, NILE, ax=ax)
    moved = ~np.isclose(display.hurst, [e.fit(NILE).hurst_ for e in estimators])
    marked = sorted(text.xy[1] for text in ax.texts if text.get_text() == "calibrated")
    assert marked == np.flatnonzero(moved).tolist() == [1, 4]


@allow_doubts
@pytest.mark.parametrize(("kind", "label"), [(sk.Whittle, "H"), (sk.LSSD, "H, calibrated")])
def test_an_aggregation_profile_says_if_it_is_calibrated(kind, label, ax):
    AggregationDisplay.from_estimator(kind(), NILE, levels=[1], ax=ax)
    assert ax.get_ylabel() == label


def test_a_diagnosis_gives_h_with_the_shift_left_in_too(ax):
    report, whole = diagnose(NILE, signal="fgn"), sk.Whittle().fit(NILE).hurst_
    (hurst, sd), text = report.estimates["Whittle"], str(report)
    rows = [line.split() for line in text.splitlines()]
    assert ["Whittle", f"{hurst:.3f}", f"{sd:.3f}", f"{whole:.3f}"] in rows
    assert ["Removed", "shifts"] in [row[:2] for row in rows]
    assert "H with nothing removed" in text and f"{whole:.3f}" in report._repr_html_()
    assert str(pickle.loads(pickle.dumps(report))) == text
    panel = DiagnosisDisplay(diagnosis=report).plot(ax).ax_["methods"]
    (marks,) = [line for line in panel.lines if line.get_label() == "with nothing removed"]
    assert marks.get_xdata()[0] == pytest.approx(whole) and "shifts" in panel.get_xlabel()


def test_a_diagnosis_that_removed_nothing_or_was_stored_earlier_has_one_column_of_h():
    assert "emov" not in str(diagnose(NOISE))
    report = diagnose(NILE, signal="fgn")
    report.estimates = dict(report.estimates)
    assert "nothing removed" not in str(pickle.loads(pickle.dumps(report)))


def test_a_cycle_answers_to_both_names():
    made = diagnose(NOISE + 2 * np.sin(np.arange(NOISE.size) / 3))
    for report in (made, pickle.loads(pickle.dumps(made))):
        for name in ("cycle", "cycles"):
            assert name in report.flags and name in list(report.flags)
            assert name in report.handled and name in list(report.handled)
            assert report.flags[name] == report.flags.get(name)
            assert not [key for key in report.flags if key != name]
        assert report.handled == ("cycle",) and set(report.flags) == {"cycle"}
        assert json.dumps(list(report.flags)) == '["cycle"]' and not report.doubts


@pytest.mark.parametrize(
    ("span", "days"),
    [
        ("1 year", 365.25),
        ("1Y", 365.25),
        ("6 months", 182.625),
        (np.timedelta64(2, "Y"), 730.5),
    ],
)
def test_a_rolling_window_takes_the_spans_of_a_trend(span, days, ax):
    x = pd.Series(NOISE, pd.date_range("2000", periods=NOISE.size))
    rolling = RollingHurst(window=span, step=20)
    expected = RollingHurst(window=pd.Timedelta(days=days), step=20).transform(x)
    assert expected.notna().any()
    assert_array_equal(rolling.transform(x), expected)
    assert_allclose(rolling.fit(x[:900]).transform(x[900:]), expected[900:])
    drawn = RollingHurstDisplay.from_estimator(rolling, x, ax=ax.figure.subplots(2))
    assert drawn.line_.get_label() == f"last {span}"


def test_a_rolling_year_follows_a_models_calendar():
    pytest.importorskip("cftime")
    days = xr.date_range("2000", periods=NOISE.size, calendar="360_day", use_cftime=True)
    x = xr.DataArray(NOISE, {"time": days})
    year, expected = (RollingHurst(window=w, step=20).transform(x) for w in ("year", "360D"))
    assert_array_equal(year, expected)


@allow_doubts
@each(
    [
        kind
        for kind in (getattr(sk, name) for name in sk.__all__)
        if isinstance(kind, type) and issubclass(kind, HurstEstimator)
    ]
)
def test_every_estimator_of_h_is_found_by_its_name(kind):
    x = NOISE[:400].cumsum() if getattr(kind(), "signal", "") == "fbm" else NOISE[:400]
    for name in (kind.__name__, method_name(kind)):
        assert sk.estimate_hurst(x, name) == kind().fit(x).hurst_
