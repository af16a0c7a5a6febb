import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhurst import DFA
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.feature_extraction import ScalingFeatures
from skhurst.plotting import ProfileDisplay

X = make_fgn(12, 512, hurst=[0.3, 0.8] * 6, random_state=0)
y = np.array(["_low", "$high$"] * 6)


def labels(display):
    return [text.get_text() for text in display.legend_.get_texts()]


def test_each_class_has_its_median_and_its_middle_half():
    features = ScalingFeatures(scales=[4, 1, 16], families=["crossings", "alpha"])
    display = ProfileDisplay.from_estimator(features, X, y)
    assert labels(display) == [r"\$high\$", "_low"]
    assert [ax.get_ylabel() for ax in display.axes_] == ["crossings", "alpha"]
    alphas = features.transform(X[y == "_low"])[:, [4, 3, 5]]
    assert_allclose(display.lines_["alpha"][1].get_data(), [[1, 4, 16], np.median(alphas, 0)])
    edges = np.unique(display.bands_["alpha"][1].get_paths()[0].vertices[:, 1])
    assert_allclose(edges, np.sort(np.quantile(alphas, [0.25, 0.75], axis=0), axis=None))


def test_channels_and_a_time_axis_give_the_same_profiles():
    cases = X.reshape(6, 2, -1)
    fitted, classes = ScalingFeatures(amplitude=True).fit(cases), np.arange(6) // 3
    expected = ProfileDisplay.from_estimator(ScalingFeatures(), X, classes.repeat(2))
    for display in (
        ProfileDisplay.from_estimator(fitted, cases, classes),
        ProfileDisplay.from_estimator(fitted, X.T, classes.repeat(2), time_axis=0),
    ):
        assert_allclose(display.quartiles["coupling"], expected.quartiles["coupling"])


def test_given_axes_one_series_and_missing_labels():
    ax, features = plt.subplots()[1], ScalingFeatures(families=["alpha"])
    display = ProfileDisplay.from_estimator(features, X[0], ax=ax)
    assert display.axes_[0] is ax and labels(display) == ["all series"]
    some = pd.Series(["a", None] * 6, dtype=object)
    assert labels(ProfileDisplay.from_estimator(features, X, some)) == ["None", "a"]


def test_a_short_class_is_drawn_as_far_as_it_reaches():
    with pytest.warns(UndefinedEstimateWarning, match="too short"):
        display = ProfileDisplay.from_estimator(ScalingFeatures(), [X[0], X[1, :100]], [0, 1])
    assert [np.isfinite(line.get_ydata()).sum() for line in display.lines_["alpha"]] == [7, 5]


def test_bad_input_is_named():
    draw = ProfileDisplay.from_estimator
    with pytest.raises(ValueError, match="must be a ScalingFeatures"):
        draw(DFA(), X)
    with pytest.raises(ValueError, match="12 labels"):
        draw(ScalingFeatures(), X, y[:5])
    with pytest.raises(ValueError, match="at most 35 classes"):
        draw(ScalingFeatures(), X.repeat(3, axis=0), np.arange(36))
    with pytest.raises(ValueError, match="6 Axes"):
        draw(ScalingFeatures(), X, ax=plt.subplots()[1])
    with pytest.raises(ValueError, match="nothing to plot"), pytest.warns(UserWarning):
        draw(ScalingFeatures(), np.full(500, np.inf))
