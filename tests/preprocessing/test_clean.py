import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

from skhurst import DFA
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.plotting import CleanDisplay
from skhurst.preprocessing import Clean
from tests.helpers import assert_mean, assert_rate

t = np.arange(3000)
NOISE = 10 + make_fgn(60, 3000, hurst=0.6, random_state=0)
TREND, STEPS = t / 500, -8.0 * (t >= 1200)
CYCLES = 3 * np.sin(2 * np.pi * t / 365.25) + 2 * (t % 7 < 2)
MESSY = NOISE + TREND + STEPS + CYCLES
MESSY[:, [500, 2500]] = -999, 40


def test_a_clean_series_comes_back_as_it_was():
    X = np.vstack([NOISE, NOISE.cumsum(axis=1)])
    assert_rate(np.all(Clean().transform(X) == X, axis=1), 0.95, 1)


def test_the_parts_are_those_put_in_and_add_up():
    clean = Clean()
    cleaned = clean.fit_transform(MESSY)
    assert_array_equal(cleaned, clean.transform(MESSY))
    rebuilt = cleaned + clean.trend_ + clean.steps_ + clean.cycles_
    for differences, outliers in zip(rebuilt - MESSY, clean.outliers_, strict=True):
        assert_allclose(np.delete(differences, outliers), 0, atol=1e-9)
    assert np.median(np.std(cleaned - NOISE, axis=1)) < 0.2
    assert np.abs(cleaned[:, [500, 2500]] - cleaned.mean(axis=1, keepdims=True)).max() < 2
    assert_rate([found.tolist() == [500, 2500] for found in clean.outliers_], 0.97, 1)
    assert_rate([found.tolist() == [1200] for found in clean.shifts_], 0.97, 1)
    assert_mean([sizes.min() for sizes in clean.shift_sizes_], -8)
    assert_mean([periods[0] for periods in clean.periods_], 365.25, allowed=0.25)
    assert_rate([periods[1:].tolist() == [7] for periods in clean.periods_], 0.9, 1)


def test_any_method_works_after_it():
    found = make_pipeline(Clean(), DFA()).fit(MESSY).predict(MESSY)
    assert_mean(found - DFA().predict(NOISE), 0, allowed=0.02)


def test_a_path_keeps_its_drift():
    path = np.cumsum(NOISE[0])
    assert_allclose(np.diff(Clean().transform(path + 80 * (t > 999))).mean(), 10, atol=0.2)


def test_floods_are_not_outliers():
    rain = np.random.default_rng(0).pareto(2, (20, 3000))
    flows = lfilter([1], [1, -0.8], rain)
    cleaned = Clean(remove=["outliers"]).transform(flows)
    assert_allclose(cleaned.max(axis=1), flows.max(axis=1))


def test_padding_gaps_and_bad_rows():
    x = np.r_[np.full(4, np.nan), np.where(t == 99, np.nan, MESSY[0])]
    with pytest.warns(UndefinedEstimateWarning, match="2 of 3"):
        clean = Clean().fit([x, np.ones(50), x[4:14]])
    assert clean.signal_.tolist() == ["fgn", "undefined", "undefined"]
    assert [found.tolist() for found in clean.outliers_] == [[504, 2504], [], []]
    assert np.isnan(clean.trend_[0][:4]).all() and np.isnan(clean.trend_[1]).all()
    assert_array_equal(np.isnan(Clean().transform(x)), np.isnan(x))


def test_the_display_draws_the_parts_on_the_series():
    display, clean = CleanDisplay.from_estimator(Clean(), MESSY[0]), Clean().fit(MESSY[0])
    drawn = display.cycles_.get_ydata()
    assert np.std(drawn - (10 + TREND + STEPS + CYCLES)) < 0.3
    assert abs(np.mean(drawn - (10 + TREND + STEPS + CYCLES))) < 0.3
    assert_allclose(drawn - display.levels_.get_ydata(), clean.cycles_, atol=1e-9)
    assert display.outliers_.get_xdata().tolist() == [500, 2500]
    assert display.shifts_.get_segments()[0][0, 0] == 1200
    assert display.ax_.get_ylim()[0] > -20 and "-999" in [
        a.get_text() for a in display.ax_.texts
    ]
