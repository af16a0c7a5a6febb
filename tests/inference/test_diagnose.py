import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skhurst import AutoHurst, Whittle, preprocessing
from skhurst.datasets import load_co2, load_nile, load_sunspots, make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.inference import diagnose
from tests.helpers import Z, allow_doubts, assert_rate

t = np.arange(2048)
CLEAN, WHITE = make_fgn(2, 2048, hurst=[0.7, 0.5], random_state=0)


def test_real_series():
    co2 = diagnose(load_co2().data)
    assert {"trend", "cycle", "gaps"} <= set(co2.handled)
    assert "about 52.1" in co2.flags["cycle"]
    assert "about 11 " in diagnose(load_sunspots().data).flags["cycle"]
    assert "short" in diagnose(load_nile().data).doubts


@pytest.mark.parametrize(
    ("handled", "words", "series"),
    [
        ("trend", r"linear trend of \+[34]\.", CLEAN + t / 500),
        ("trend", "curved", CLEAN + 20 * (t / 2048) ** 2),
        ("cycle", "about 18.8", CLEAN + np.sin(t / 3)),
        ("shifts", r"-[78]\.\d+ at 700\.", CLEAN - 8 * (t >= 700)),
        (
            "outliers",
            "-999 at 40, -999 at 2018 to 2047",
            np.where((t == 40) | (t > 2017), -999, CLEAN),
        ),
        ("bend", r"periods from \d+ points up", lfilter(np.ones(5), [1], CLEAN)),
    ],
)
def test_what_was_handled_is_named_and_leaves_no_doubt(handled, words, series):
    report = diagnose(series)
    assert report.handled == (handled,) and not report.doubts
    assert re.search(words, report.flags[handled])
    assert "Found and dealt with" in str(report) and "Still in doubt" not in str(report)


def test_positions_count_the_padding():
    x = np.r_[np.full(5, np.nan), np.where(t == 40, -999, CLEAN)]
    assert "-999 at 45" in diagnose(x).flags["outliers"]


@pytest.mark.parametrize(
    ("model", "series"),
    [
        ("AR(1)", lfilter([1], [1, -0.5], CLEAN)),
        ("white measurement noise", CLEAN.cumsum() + WHITE),
        ("fgn", np.cumsum(CLEAN + 1)),  # a path may drift
    ],
)
def test_a_model_that_fits_raises_no_alarm(model, series):
    report = diagnose(series)
    assert model in str(report) and not report.flags


@pytest.mark.parametrize(
    ("doubt", "words", "series"),
    [
        ("bound", "take the differences", CLEAN.cumsum().cumsum()),
        ("flat", "flat at 0 from 0 to 399", np.where(t < 400, 0, CLEAN + 5)),
        ("short", "too few", CLEAN[:60]),
    ],
)
def test_doubts(doubt, words, series):
    report = diagnose(series)
    assert words in report.doubts[doubt] and "Still in doubt" in str(report)


@pytest.mark.parametrize(
    ("n", "period", "pattern"),
    [
        (492, 12, lambda t: 3 * (t % 12 == 3)),
        (50_000, 12.4206, lambda t: 20 * np.sin(2 * np.pi * t / 12.4206)),
    ],
)
def test_the_advice_on_a_cycle_works_when_typed(n, period, pattern):
    noise = make_fgn(1, n, hurst=0.7, random_state=0)[0]
    x = noise + pattern(np.arange(n))
    (call,) = re.findall(r"preprocessing\.\w+\(.*?\)", diagnose(x).flags["cycle"])
    step, clean = eval(call, {"preprocessing": preprocessing}), Whittle().fit(noise)
    assert step.period == pytest.approx(period, rel=1e-5)
    assert Whittle().fit(step.transform(x)).hurst_ == pytest.approx(
        clean.hurst_, abs=clean.stderr_
    )


def test_both_readings_near_one_over_f():
    X = make_fgn(20, 634, hurst=0.95, random_state=0) + 0.5 * make_fgn(
        20, 634, hurst=0.5, random_state=1
    )
    reports = [diagnose(x) for x in X]
    unsure = [report for report in reports if "kind" in report.doubts]
    assert unsure
    for report in unsure:
        (noise_odds, noise), (path_odds, path) = report.readings["fgn"], report.readings["fbm"]
        assert noise_odds + path_odds == pytest.approx(1) and noise > 0.6 and path < 0.4
        assert "As fGn" in str(report) and "As fBm" in str(report)
        assert "kind" not in diagnose(report.series, signal="fgn").doubts


@allow_doubts
@pytest.mark.parametrize("options", [{}, {"signal": "fbm"}, {"remove": ["cycles"]}])
def test_it_is_the_fit_of_auto_hurst(options):
    x = CLEAN + np.sin(t / 3) + 4 * (t > 900)
    report, auto = diagnose(x, **options), AutoHurst(**options).fit(x)
    assert (report.signal, report.model, report.hurst) == (
        auto.signal_,
        auto.model_,
        auto.hurst_,
    )
    assert_allclose(report.alpha_interval, auto.alpha_interval_)
    assert bool(report.doubts.keys() - {"disagreement"}) == auto.doubtful_


@pytest.mark.slow
def test_clean_series_are_left_alone():
    X = make_fgn(60, 1024, hurst=np.linspace(0.2, 0.85, 60), random_state=0)
    assert_rate([not diagnose(x).flags for x in X], 0.95, 1)


def test_the_report_prints_and_keeps_text_as_text():
    report = diagnose(pd.Series(CLEAN, name="<script>&"))
    assert report.interval.low < report.hurst < report.interval.high
    assert all(word in str(report) for word in ("<script>&", "fGn", "DFA", "lo_test"))
    html = report._repr_html_()
    assert "&lt;script&gt;&amp;" in html and "<script>" not in html


def test_without_an_estimate():
    with pytest.warns(UndefinedEstimateWarning):
        assert "constant" in str(diagnose(np.ones(300)))
    with pytest.raises(ValueError, match="takes one"):
        diagnose([WHITE, WHITE])


def test_the_sds_are_those_of_this_length():
    x = make_fgn(1, 50_000, hurst=0.6, random_state=0)[0]
    sd = diagnose(x).estimates["Whittle"][1]
    assert np.log(sd / Whittle().fit(x).stderr_) == pytest.approx(0, abs=Z / np.sqrt(2 * 83))


def test_a_padded_path_reports_h_and_positions_in_the_input():
    path = make_fgn(1, 2000, hurst=0.6, random_state=0)[0].cumsum() + 60 * (
        np.arange(2000) >= 900
    )
    report = diagnose(np.r_[np.nan, np.nan, path])
    assert np.allclose(np.add(report.interval, 1), report.alpha_interval)
    assert report.flags["shifts"].endswith(" at 902.")
    report.flags["note"] = "<b>"
    assert "<li>&lt;b&gt;</li>" in report._repr_html_()
