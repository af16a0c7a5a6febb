import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skhurst import (
    DFA,
    AutoHurst,
    DispersionalAnalysis,
    RescaledRange,
    ScaledWindowedVariance,
    Wavelet,
    Whittle,
)
from skhurst.datasets import make_fbm
from skhurst.model_selection import WindowExclusionSearch, evaluate_estimators
from skhurst.preprocessing import Detrend
from tests.helpers import each, ignoring, sample

KNOWN = np.tile(np.arange(1, 10) / 10, 10)


@each([ScaledWindowedVariance, DispersionalAnalysis, DFA, RescaledRange])
def test_the_search_scores_as_grid_search_does(kind):
    X, grid = (
        sample(kind(), 90, 256, KNOWN),
        {"exclude_small": range(5), "exclude_large": range(5)},
    )
    with ignoring():
        ours, theirs = (
            WindowExclusionSearch(kind(), **grid).fit(X, KNOWN),
            GridSearchCV(kind(), grid, cv=2).fit(X, KNOWN),
        )
    assert ours.best_params_ == theirs.best_params_
    assert ours.cv_results_["params"] == theirs.cv_results_["params"]
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])


@pytest.mark.parametrize("detrend", ["none", "linear", "bridge"])
@pytest.mark.parametrize("n", [128, 1024])
def test_the_choice_is_as_good_as_cannons(detrend, n):
    method, known = ScaledWindowedVariance(detrend=detrend), np.tile(KNOWN, 30)
    fresh = make_fbm(known.size, n, hurst=known, random_state=1)
    with ignoring():
        search = WindowExclusionSearch(method).fit(fresh[4])
        assert search.score(fresh, known) >= 1.05 * method.score(fresh, known)
    assert (search.hurst_, search.sigma_) == (
        search.best_estimator_.hurst_,
        search.best_estimator_.sigma_,
    )
    assert len(pd.DataFrame(search.cv_results_)) == len(search.cv_results_["params"])


def test_noise_changes_the_choice_and_other_labels_are_ignored():
    paths = make_fbm(2, 2048, hurst=0.8, random_state=0)
    clean, noisy = (
        WindowExclusionSearch(hurst=[0.8], noise=noise).fit(paths) for noise in (0, 1)
    )
    assert noisy.best_params_ != clean.best_params_
    assert (
        WindowExclusionSearch(hurst=[0.8]).fit(paths, [0, 1]).best_score_ == clean.best_score_
    )


def test_evaluate_estimators():
    estimators = {"whittle": Whittle(), "auto": AutoHurst(), "wavelet": Wavelet()}
    settings = {
        "n_timepoints": [64, 1024],
        "hurst": 0.3,
        "process": ["fgn", "fbm"],
        "noise": [0, 1],
        "n_series": 100,
        "random_state": 0,
    }
    table = pd.DataFrame(evaluate_estimators(estimators, **settings))
    pd.testing.assert_frame_equal(
        table, pd.DataFrame(evaluate_estimators(estimators, **settings, n_jobs=2))
    )
    assert len(table) == 24
    assert_allclose(table.rmse**2, table.bias**2 + 0.99 * table.sd**2)
    assert set(table.query("estimator == 'wavelet' and n_timepoints == 64").n_undefined) == {
        100
    }
    long = table.query("estimator != 'wavelet' and n_timepoints == 1024")
    assert np.all(long.query("noise == 0 and estimator == 'whittle'").rmse < 0.03)
    assert np.all(long.query("noise == 0").bias.abs() < 0.03)
    assert np.all(long.query("noise == 1").bias > 0.05)


def test_evaluate_a_pipeline_and_the_wrong_signal():
    table = evaluate_estimators(make_pipeline(Detrend(), Whittle()), hurst=0.5, random_state=0)
    assert table["rmse"] < 0.03
    wrong = evaluate_estimators(
        Whittle(), hurst=0.5, process="fbm", match_signal=False, random_state=0
    )
    assert wrong["mean"] > 0.99
