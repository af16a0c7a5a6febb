import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhurst import DFA, RescaledRange, Whittle, plotting
from skhurst.datasets import make_fgn
from skhurst.feature_extraction import RollingHurst
from skhurst.model_selection import WindowExclusionSearch
from skhurst.preprocessing import Clean
from tests import oracles
from tests.helpers import SCALING, each, ignoring, sample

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
