"""``evaluate_estimators`` scores σ on request, and is otherwise unchanged by it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.dummy import DummyRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skhurst import DFA, LSSD, AutoHurst, BayesianHurst, CalibratedHurst, Whittle
from skhurst.model_selection import evaluate_estimators
from skhurst.preprocessing import CumulativeSum, Difference
from tests.helpers import ignoring

COLUMNS = ["estimator", "process", "n_timepoints", "noise", "hurst"]
COLUMNS += ["mean", "bias", "sd", "rmse", "n_undefined"]
SIGMA_COLUMNS = ["sigma_mean", "sigma_bias", "sigma_sd", "sigma_rmse"]
SMALL = {"n_timepoints": 256, "hurst": 0.6, "n_series": 20, "random_state": 0}


def test_the_columns_are_appended_and_the_others_keep_their_values():
    estimators = [
        Whittle(),
        LSSD(),
        AutoHurst(),
        BayesianHurst(pool_channels=True),
        CalibratedHurst(DFA(), random_state=0),
    ]
    plain = evaluate_estimators(estimators, **SMALL)
    scored = evaluate_estimators(estimators, score_sigma=True, **SMALL)
    assert list(plain) == COLUMNS
    assert list(scored) == COLUMNS + SIGMA_COLUMNS
    for column in COLUMNS:
        assert_array_equal(scored[column], plain[column])
    assert_allclose(
        scored["sigma_rmse"] ** 2, scored["sigma_bias"] ** 2 + scored["sigma_sd"] ** 2 * 19 / 20
    )
    assert (scored["sigma_sd"] > 0).all()


def test_the_true_sigma_is_that_of_the_noise_with_the_white_noise_included():
    n_series = 100
    table = evaluate_estimators(
        Whittle(),
        process=["fgn", "fbm", "farima"],
        hurst=0.6,
        noise=[0, 2],
        n_series=n_series,
        score_sigma=True,
        random_state=0,
    )
    assert_allclose(table["sigma_mean"] - table["sigma_bias"], np.hypot(1, table["noise"]))
    assert (np.abs(table["sigma_bias"]) < 4 * table["sigma_sd"] / np.sqrt(n_series)).all()


def test_a_pipeline_gives_the_sigma_of_its_last_step():
    doubled = FunctionTransformer(lambda X: 2 * X)
    estimators = [
        DFA(),
        make_pipeline(CumulativeSum(), DFA(signal="fbm")),
        make_pipeline(doubled, "passthrough", DFA()),
        make_pipeline(doubled, make_pipeline(doubled, DFA())),
        make_pipeline(CumulativeSum(), Difference(), DFA()),
    ]
    with ignoring():
        table = evaluate_estimators(estimators, score_sigma=True, **SMALL)
    alone, summed, twice, four_times, differenced = table["sigma_mean"]
    assert_allclose([twice, four_times], [2 * alone, 4 * alone])
    assert_allclose(summed, differenced, rtol=1e-2)  # both lose the first of the 256 points


def test_sigma_is_nan_where_there_is_none():
    foreign = DummyRegressor().fit([[0]], [0.5])
    table = evaluate_estimators([foreign, DFA()], score_sigma=True, **SMALL)
    too_short = evaluate_estimators(DFA(), n_timepoints=2, hurst=0.5, score_sigma=True)
    assert table["mean"][0] == 0.5
    for column in SIGMA_COLUMNS:
        assert np.isnan(table[column]).tolist() == [True, False]
        assert np.isnan(too_short[column]).all()


def test_score_sigma_is_checked():
    with pytest.raises((TypeError, ValueError), match="score_sigma"):
        evaluate_estimators(DFA(), score_sigma="yes")
