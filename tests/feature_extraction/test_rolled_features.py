"""RollingHurst around a table of features."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline

from skhurst.datasets import make_fgn
from skhurst.exceptions import TimeAxisWarning
from skhurst.feature_extraction import DCCA, HurstFeatures, RollingHurst, ScalingFeatures
from skhurst.plotting import RollingHurstDisplay
from skhurst.preprocessing import Difference

FEATURES = ScalingFeatures(scales=[1, 4], families=["alpha", "crossings"])
NAMES = FEATURES.get_feature_names_out().tolist()
X = make_fgn(2, 150, hurst=0.7, random_state=0)
X[1, 40:120] = 0  # some windows are constant
FRAME = pd.DataFrame({"date": pd.date_range("2020", periods=150), "A": X[0], "B": X[1]})


def naive(estimator, x):
    table = estimator.transform([x[end - 64 : end] for end in range(64, 151)])
    return np.pad(table, [(63, 0), (0, 0)], constant_values=np.nan)


EXPECTED = np.array([naive(FEATURES, x) for x in X])


def test_every_column_at_each_time():
    rolling = RollingHurst(FEATURES, window=64)
    assert np.isfinite(EXPECTED[:, 63:]).all()
    assert_allclose(rolling.transform(X), EXPECTED)
    assert_allclose(rolling.transform([X[0], X[1, :100]])[1], EXPECTED[1, :100])
    assert rolling.fit_transform(FRAME["A"]).columns.tolist() == NAMES
    assert rolling.get_feature_names_out().tolist() == NAMES
    grid = rolling.set_params(time_axis="t").transform(xr.DataArray(X, dims=["cell", "t"]))
    assert_allclose(grid.sel(feature="alpha_4"), EXPECTED[..., 1])


@pytest.mark.parametrize("window", [32, 100, 383])
def test_short_windows_fill_their_long_scales_as_short_series_do(window):
    x = make_fgn(1, 1500, hurst=0.7, random_state=0)[0]
    rolled = RollingHurst(ScalingFeatures(), window=window).transform(x)[window - 1 :]
    windows = np.lib.stride_tricks.sliding_window_view(x, window)
    assert np.isfinite(rolled).all()
    assert_allclose(rolled, ScalingFeatures().transform(windows), atol=1e-8)


def test_around_a_pipeline_and_other_features():
    pipeline, slopes = (
        make_pipeline(Difference(), FEATURES),
        HurstFeatures(methods=[], long_range=None),
    )
    assert_allclose(
        RollingHurst(pipeline, window=64).transform(X[1]), naive(pipeline.fit(X), X[1])
    )
    assert_allclose(RollingHurst(slopes, window=64).transform(X[0]), naive(slopes, X[0]))


@pytest.mark.parametrize("frame", [FRAME, pl.from_pandas(FRAME)], ids=type)
@pytest.mark.parametrize("library", ["default", "pandas", "polars"])
def test_a_table_gets_named_columns_and_its_folds_continue(frame, library):
    rolling = RollingHurst(FEATURES, window=64, time_axis=0).set_output(transform=library)
    fold = rolling.fit(frame[:100]).transform(frame[100:])
    names = [f"{column}_{name}" for column in "AB" for name in NAMES]
    assert list(fold.columns) == rolling.get_feature_names_out().tolist() == ["date", *names]
    assert_allclose(fold[names], np.hstack(EXPECTED)[100:])


@pytest.mark.parametrize("columns", ["B", ["B"]])
def test_in_a_column_transformer(columns):
    step = ("s", RollingHurst(FEATURES, window=64, time_axis=0), columns)
    with pytest.warns(TimeAxisWarning, match="brackets") if columns == "B" else nullcontext():
        table = ColumnTransformer([step]).set_output(transform="pandas").fit_transform(FRAME)
    assert_allclose(table, EXPECTED[1])
    assert table.columns[0].endswith("alpha_1")


def test_what_takes_one_result_says_so():
    with pytest.raises(ValueError, match="Leave it unset"):
        RollingHurst(FEATURES, output="sigma").fit(X)
    with pytest.raises(ValueError, match="not a result of this estimator"):
        RollingHurst(DCCA()).fit(X)
    with pytest.raises(ValueError, match="features are many"):
        RollingHurstDisplay.from_estimator(RollingHurst(FEATURES), X[0])
