"""The climacogram, and several series or groups in one scaling plot."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhurst import DFA, LSSD, LSV
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.plotting import ScalingDisplay

X = make_fgn(8, 500, hurst=[0.5] * 4 + [0.8] * 4, sigma=3, random_state=0)


def legend(display):
    texts = (text.get_text() for text in display.ax_.get_legend().get_texts())
    return [text.split(":")[0] for text in texts if ":" in text]


@pytest.mark.parametrize("kind", [LSSD, LSV])
def test_the_climacogram_is_the_sd_of_block_means(kind):
    display, fit = ScalingDisplay.from_estimator(kind(), X[-1]), kind().fit(X[-1])
    naive = [X[-1, : 500 // k * k].reshape(-1, k).mean(1).std(ddof=1) for k in range(1, 51)]
    assert_allclose(display.used_.get_ydata(), naive)
    assert_allclose(display.line_.get_ydata(), fit.sigma_ * np.r_[1, 50] ** (fit.hurst_ - 1))
    assert display.expected_.get_ydata()[0] == pytest.approx(naive[0], rel=0.02)
    assert "climacogram" in display.ax_.get_title()


def test_series_have_their_own_labels_and_colours():
    frame = pd.DataFrame(X[:3].T, columns=["Elbe", "$a$", "_b"])
    display = ScalingDisplay.from_estimator(DFA(), frame, time_axis=0)
    assert legend(display) == ["Elbe", r"\$a\$", "b"]
    assert len({d.line_.get_color() for d in [display, *display.others]}) == 3
    display.figure_.canvas.draw()


def test_a_group_is_its_geometric_mean_without_the_series_that_fail():
    with pytest.warns(UndefinedEstimateWarning, match="patients.*Row 4"):
        groups = {"patients": [*X[:4], np.ones(500)], "controls": X[4:]}
        display = ScalingDisplay.from_estimator(DFA(), groups)
    fit = DFA().fit(X[:4])
    assert_allclose(np.log(display.fluctuations), np.log(fit.fluctuations_).mean(axis=0))
    assert display.hurst == pytest.approx(fit.hurst_.mean())
    assert legend(display) == ["patients", "controls"] and display.quartiles_ is not None


def test_a_second_plot_on_the_same_axes_takes_the_next_colour():
    first = ScalingDisplay.from_estimator(DFA(), X[0])
    second = ScalingDisplay.from_estimator(DFA(), X[-1], ax=first.ax_)
    assert first.used_.get_color() == first.line_.get_color() != second.line_.get_color()


def test_too_many_series_for_the_colours():
    with pytest.raises(ValueError, match="dict of groups"):
        ScalingDisplay.from_estimator(DFA(), X)
