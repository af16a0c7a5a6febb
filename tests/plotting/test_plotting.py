from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skhurst import (
    DFA,
    BayesianHurst,
    CalibratedHurst,
    RescaledRange,
    ScalingRanges,
    SpectralExponent,
    Whittle,
    plotting,
)
from skhurst.datasets import make_fgn
from skhurst.feature_extraction import RollingHurst, ScalingFeatures
from skhurst.inference import aggregation_profile
from skhurst.model_selection import WindowExclusionSearch
from skhurst.preprocessing import Clean, Detrend
from tests import oracles
from tests.helpers import SCALING, allow_doubts, each, ignoring, sample

x = make_fgn(1, 512, hurst=0.7, random_state=0)[0]
NOT_MATHS = r"US$ \frac{ in $"
DISPLAYS = {
    "clean": lambda: plotting.CleanDisplay.from_estimator(Clean(), x, name=NOT_MATHS),
    "scaling": lambda: plotting.ScalingDisplay.from_estimator(DFA(), x, name=NOT_MATHS),
    "spectrum": lambda: plotting.SpectrumDisplay.from_estimator(Whittle(), x, name=NOT_MATHS),
    "exclusions": lambda: plotting.ExclusionDisplay.from_estimator(
        WindowExclusionSearch(DFA(), n_simulations=10).fit(x)
    ),
    "comparison": lambda: plotting.ComparisonDisplay.from_estimators(
        {NOT_MATHS: Whittle(), "DFA": DFA()}, x
    ),
    "aggregation": lambda: plotting.AggregationDisplay.from_estimator(
        Whittle(), x, levels=[1, 4]
    ),
    "rolling": lambda: plotting.RollingHurstDisplay.from_estimator(
        RollingHurst(),
        pd.Series(x, index=pd.period_range("2020", periods=512, freq="D"), name=NOT_MATHS),
    ),
    "posterior": lambda: plotting.PosteriorDisplay.from_estimator(
        BayesianHurst(), x, name=NOT_MATHS
    ),
    "profile": lambda: plotting.ProfileDisplay.from_estimator(
        ScalingFeatures(), [x, x.cumsum()], [NOT_MATHS, "b"], name=NOT_MATHS
    ),
    "ranges": lambda: plotting.ScalingRangesDisplay.from_estimator(
        ScalingRanges(), x, name=NOT_MATHS
    ),
    "peaks": lambda: plotting.SpectralExponentDisplay.from_estimator(
        SpectralExponent(), x, name=NOT_MATHS
    ),
    "diagnosis": lambda: plotting.DiagnosisDisplay.from_series(x, name=NOT_MATHS),
}


@pytest.mark.parametrize("name", DISPLAYS)
def test_each_display_renders_with_labels_and_keeps_text_as_text(name):
    display = DISPLAYS[name]()
    display.figure_.canvas.draw()
    axes = [ax for ax in display.figure_.axes if ax.axison]
    assert all(ax.get_ylabel() for ax in axes) and any(ax.get_xlabel() for ax in axes)
    assert display.plot() is display


@each(SCALING)
def test_the_scaling_plot_shows_the_fit(kind):
    series, ax = sample(kind(), 1)[0], plt.subplots()[1]
    display, fit = (
        plotting.ScalingDisplay.from_estimator(kind(exclude_large=1), series, ax=ax),
        kind(exclude_large=1).fit(series),
    )
    assert display.ax_ is ax
    assert_allclose(display.used_.get_ydata(), fit.fluctuations_[fit.used_scales_])
    assert display.excluded_.get_xdata()[-1] == fit.scales_[-1]
    assert oracles.slope(*display.line_.get_data()) == pytest.approx(fit.slope_)


def test_the_pox_plot_has_every_block():
    assert (
        plotting.ScalingDisplay.from_estimator(RescaledRange(), x).pox_.get_xdata().size == 511
    )


def test_the_spectrum_is_in_the_units_of_the_input():
    display = plotting.SpectrumDisplay.from_estimator(Whittle(), 7 * x)
    assert_allclose(display.periodogram, oracles.periodogram(7 * x)[1])
    assert np.mean(display.periodogram / display.spectrum) == pytest.approx(1)


def test_nothing_to_plot():
    with ignoring(), pytest.raises(ValueError, match="nothing to plot"):
        plotting.ScalingDisplay.from_estimator(DFA(), np.ones(99))


def test_the_spectrum_of_a_path_is_that_of_the_path():
    noise = plotting.SpectrumDisplay.from_estimator(Whittle(), x)
    path = plotting.SpectrumDisplay.from_estimator(Whittle(signal="fbm"), np.r_[0, x.cumsum()])
    frequencies = np.arange(1, 256) / 512
    gain = 4 * np.sin(np.pi * frequencies) ** 2
    assert_allclose(path.line_.get_data(), [frequencies, noise.spectrum / gain])
    assert_allclose(path.periodogram_.get_data(), [frequencies, noise.periodogram / gain])


def bars(display):
    """Return the drawn points, and the two ends of each bar, as (x or y, point, end)."""
    line, _, (collection,) = display.errorbar_.lines
    return np.array(line.get_data(), float), np.transpose(collection.get_segments(), (2, 0, 1))


def test_the_comparison_draws_each_estimate_with_its_interval():
    display = plotting.ComparisonDisplay.from_estimators(
        [Whittle(), DFA()], x, confidence_level=0.9
    )
    whittle = Whittle().fit(x)
    dfa = CalibratedHurst(DFA(), confidence_level=0.9, n_simulations=400).fit(x)
    points, ends = bars(display)
    assert_allclose(points, [[whittle.hurst_, dfa.hurst_], [0, 1]])
    margins = 1.644854 * whittle.stderr_ * np.array([-1, 1])
    assert_allclose(ends[0], [whittle.hurst_ + margins, dfa.interval_], rtol=1e-6)
    assert [tick.get_text() for tick in display.ax_.get_yticklabels()] == ["Whittle()", "DFA()"]
    assert "90% interval" in display.errorbar_.get_label()


def test_the_aggregation_plot_draws_the_profile():
    profile = aggregation_profile(x, levels=[1, 4])
    points, ends = bars(DISPLAYS["aggregation"]())
    assert_allclose(points, [[1, 4], profile.hurst])
    assert_allclose(ends[1].T, [profile.low, profile.high])


def test_the_pox_plot_draws_each_blocks_ratio():
    sizes, ratios = plotting.ScalingDisplay.from_estimator(RescaledRange(), x).pox_.get_data()
    blocks = x.reshape(-1, 64)
    ranges = np.ptp(np.cumsum(blocks - blocks.mean(axis=1, keepdims=True), axis=1), axis=1)
    assert_allclose(ratios[sizes == 64], ranges / blocks.std(axis=1, ddof=1))


def test_the_scaling_line_passes_through_the_points():
    display = plotting.ScalingDisplay.from_estimator(DFA(), 5 * x)
    line = np.polyfit(*np.log(display.used_.get_data()), 1)
    ends, heights = np.log(display.line_.get_data())
    assert_allclose(heights, np.polyval(line, ends))


def test_the_best_exclusions_are_marked():
    search = WindowExclusionSearch(
        DFA(), exclude_small=[0, 1, 2], exclude_large=[1, 3], n_simulations=10
    )
    display, best = plotting.ExclusionDisplay.from_estimator(search.fit(x)), search.best_params_
    rmse = np.sqrt(-search.cv_results_["mean_test_score"]).reshape(2, 3).T
    assert_allclose(display.image_.get_array(), rmse)
    assert [text.get_text() for text in display.ax_.texts] == [
        f"{v:.3f}"[1:] for v in rmse.flat
    ]
    place = [[1, 3].index(best["exclude_large"]), best["exclude_small"]]
    assert_allclose(display.best_.get_xy()[:4].mean(axis=0), place)
    assert display.ax_.get_title() == (
        "Best: exclude_small={exclude_small}, exclude_large={exclude_large}".format(**best)
    )


@allow_doubts
@pytest.mark.parametrize(
    ("scoring", "power"),
    [(None, 0.5), ("neg_root_mean_squared_error", 1), ("neg_mean_absolute_error", 1)],
)
def test_a_grid_search_over_a_pipeline_with_auto(scoring, power):
    grid = {"dfa__exclude_small": ["auto", 2, 0], "dfa__exclude_large": [1]}
    search = GridSearchCV(make_pipeline(Detrend(), DFA()), grid, scoring=scoring, cv=2)
    search.fit(sample(None, 8, 256), np.full(8, 0.6))
    display = plotting.ExclusionDisplay.from_estimator(search)
    assert display.exclude_small.tolist() == [0, 2, "auto"]
    assert_allclose(display.rmse[::-1, 0], (-search.cv_results_["mean_test_score"]) ** power)
    assert ("absolute" in display.quantity) == ("absolute" in str(scoring))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020", periods=512, freq="h", tz="UTC"),
        pd.date_range("2020", periods=512).astype(str),
        pd.timedelta_range(0, periods=512, freq="s"),
        pd.Index([f"{NOT_MATHS} {k}" for k in range(512)]),
    ],
    ids=["hours", "text dates", "durations", "text"],
)
def test_the_rolling_plot_is_legible_on_any_index(index):
    rolling = RollingHurst(window=100)
    display = plotting.RollingHurstDisplay.from_estimator(rolling, pd.Series(x, index))
    display.figure_.canvas.draw()
    assert_allclose(display.series_line_.get_ydata(), x)
    assert_allclose(display.line_.get_ydata(), rolling.transform(x))
    assert np.all(np.diff(display.line_.get_xdata()).astype(float) > 0)
    bottom = display.ax_[1]
    boxes = [tick.get_window_extent() for tick in bottom.get_xticklabels() if tick.get_text()]
    assert 3 <= len(boxes) <= 12
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))
    assert bottom.get_legend().get_window_extent().y0 >= bottom.get_window_extent().y1


def test_the_clean_plot_draws_what_was_removed():
    raw = x + 6 * (np.arange(512) >= 200)
    raw[50] = -999
    display, clean = plotting.CleanDisplay.from_estimator(Clean(), raw), Clean().fit(raw)
    assert np.ptp(display.levels_.get_ydata() - clean.trend_ - clean.steps_) < 1e-9
    assert np.nanmean(raw - display.levels_.get_ydata(), where=raw > -999) == pytest.approx(
        0, abs=0.1
    )
    assert display.outliers_.get_xdata().tolist() == [50]
    assert_allclose(
        [segment[0, 0] for segment in display.shifts_.get_segments()], clean.shifts_
    )
    assert np.ptp(clean.steps_) == pytest.approx(6, abs=1)
    assert display.ax_.get_ylim()[0] > -20  # the -999 does not flatten the rest


def test_the_posterior_plot_draws_densities_and_the_pooled_interval():
    batch = x.reshape(8, 64)
    fit = BayesianHurst(confidence_level=0.8).fit(batch)
    display = plotting.PosteriorDisplay.from_estimator(fit, batch.T, time_axis=0)
    assert_allclose(
        display.line_.get_data(), [fit.grid_, 500 * fit.pooled_posterior_], atol=1e-9
    )
    assert_allclose(
        [line.get_ydata() for line in display.singles_], 500 * fit.posterior_, atol=1e-9
    )
    shaded = display.interval_.get_paths()[0].vertices[:, 0]
    assert_allclose([shaded.min(), shaded.max()], fit.pooled_interval_)
