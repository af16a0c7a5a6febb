import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import binom, ndtri
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skhurst import ExactLocalWhittle, Whittle, estimate_hurst
from skhurst.datasets import make_farima, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.feature_extraction import RollingHurst
from skhurst.preprocessing import FractionalDifference, NormalScores
from tests.helpers import assert_mean, assert_rate

NOISE = make_farima(100, 1000, hurst=0.7, random_state=0)
PATHS = 50 + NOISE.cumsum(axis=1)
APART = PATHS[:3] + 5000 * np.arange(3)[:, None]


@pytest.mark.parametrize("d", [-0.4, 0, 0.4, 1, 1.7])
def test_the_filter_its_inverse_and_its_causality(d):
    x, k = PATHS[0, :200], np.arange(200)
    fit = FractionalDifference(d=d).fit(x[:100])
    found = fit.transform(x)
    assert_allclose(
        found, np.convolve(x - x[:100].mean(), (-1) ** k * binom(d, k))[:200], atol=1e-9
    )
    assert_allclose(fit.transform(x[:150]), found[:150], atol=1e-9)
    assert_allclose(fit.inverse_transform(found), x)
    assert_allclose(fit.transform(np.r_[np.nan, x])[1:], found)


def test_whiten_removes_the_memory_without_a_jump_at_the_start():
    fit = FractionalDifference(d="whiten").fit(PATHS[0])
    assert fit.d_ == pytest.approx(ExactLocalWhittle().fit(PATHS[0]).d_)
    assert np.abs(fit.transform(PATHS[0])).max() < 5
    white = FractionalDifference(d="whiten", time_axis=0).fit_transform(PATHS.T)
    assert_mean(Whittle(model="farima", time_axis=0).predict(white), 0.5)


def test_stationary_is_the_least_that_is_safe():
    found = FractionalDifference(time_axis=0).fit(PATHS.T).d_
    assert_rate(1.2 - found < 0.5, 0.95, 0.95)
    assert FractionalDifference().fit(NOISE).d_ == 0
    assert FractionalDifference().fit(PATHS).d_ == pytest.approx(np.median(found))


def test_each_column_or_channel_keeps_what_the_training_data_gave_it():
    frame = pd.DataFrame({"price": PATHS[0], "flow": NOISE[1]})
    fit = FractionalDifference(d="whiten", time_axis=0).fit(frame[:600])
    for name in frame:
        alone = FractionalDifference(d="whiten").fit(frame[name][:600])
        assert_allclose(fit.transform(frame)[name], alone.transform(frame[name]))
    pd.testing.assert_frame_equal(fit.inverse_transform(fit.transform(frame)), frame, atol=1e-9)
    with pytest.raises(ValueError, match="fit again"):
        fit.transform(frame[["flow"]])
    channels = FractionalDifference(d="whiten").fit(np.stack([PATHS, NOISE], axis=1))
    assert_allclose(channels.d_, [1.2, 0.2], atol=0.03)
    with pytest.raises(NotFittedError, match="call fit"):
        FractionalDifference().transform(NOISE)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_gap_costs_only_what_follows_it(bad):
    fit, x = FractionalDifference().fit(PATHS[0]), PATHS[0].copy()
    x[300] = bad
    with pytest.warns(UndefinedEstimateWarning, match="FillGaps"):
        found = fit.transform(x)
    assert_allclose(found[:300], fit.transform(x[:300]), atol=1e-12)
    assert np.isnan(found[300:]).all()
    assert FractionalDifference(d=0.4).fit(x).mean_ == pytest.approx(np.delete(x, 300).mean())


def test_a_huge_value_does_not_reach_backwards():
    fit = FractionalDifference(d=0.4).fit(PATHS[0])
    found = fit.transform(np.r_[PATHS[0], 1e18, 1e37])
    assert_allclose(found[:-1], fit.transform(np.r_[PATHS[0], 1e18]), atol=1e-12)
    assert_allclose(found[:-2], fit.transform(PATHS[0]), atol=1e-12)


def test_cases_far_from_the_learned_level_are_named():
    with pytest.warns(DoubtfulEstimateWarning, match="Rows 0, 2: .* far from the level"):
        FractionalDifference().fit_transform(APART)


def test_inside_another_estimator_each_series_is_fitted_by_itself():
    pipeline = make_pipeline(FractionalDifference(), Whittle(model="farima"))
    nested = estimate_hurst(APART, pipeline)
    assert_allclose(nested, [pipeline.fit(x).predict(x)[0] for x in APART], atol=1e-6)
    fitted = make_pipeline(FractionalDifference(d=1, time_axis=-1).fit(APART[None]), Whittle())
    whole = RollingHurst(fitted, window=1000).transform(APART)[:, -1]
    assert_allclose(whole, Whittle().predict(np.diff(APART, prepend=APART[:, :1])))


def test_overflow_is_named():
    with pytest.warns(UndefinedEstimateWarning, match="limits of float64"):
        assert np.isnan(FractionalDifference(d=-1).transform(np.full(9, 1e308))).all()


def test_normal_scores_with_ties_and_gaps():
    found = NormalScores().transform([5, np.nan, 1, 5, 90])
    assert_allclose(found, ndtri((np.array([2.5, np.nan, 1, 2.5, 4]) - 0.375) / 4.25))


@pytest.mark.parametrize("hurst", [0.3, 0.8])
def test_normal_scores_undo_skew(hurst):
    X = make_fgn(20, 2048, hurst=hurst, random_state=0)
    assert_allclose(
        Whittle().predict(NormalScores().transform(np.exp(1.5 * X))),
        Whittle().predict(X),
        atol=0.02,
    )
