"""A Pipeline goes wherever an estimator does, and scikit-learn's machinery works on ours."""

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skhurst as sk
from skhurst import inference, plotting
from skhurst._base import execution
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.feature_extraction import HurstFeatures, RollingHurst
from skhurst.model_selection import WindowExclusionSearch, evaluate_estimators
from skhurst.preprocessing import AutoDifference, Detrend, Difference, FillGaps, LogReturns
from tests.helpers import allow_doubts

X = make_fgn(6, 512, hurst=0.6, random_state=0)
PRICES = np.exp(0.01 * np.pad(X, [(0, 0), (1, 0)]).cumsum(axis=1))
USES = {
    "calibrated": lambda e, X: sk.CalibratedHurst(e, n_simulations=20).fit(X).interval_,
    "bootstrap": lambda e, X: inference.bootstrap_interval(X, e, n_resamples=9, random_state=0),
    "shuffle": lambda e, X: inference.shuffle_test(X, e, n_resamples=9, random_state=0),
    "profile": lambda e, X: inference.aggregation_profile(X[0], e, levels=[1, 2]),
    "by name": lambda e, X: sk.estimate_hurst(X, e),
    "features": lambda e, X: HurstFeatures(methods=[e], signal="fgn").transform(X)[:, :1],
    "comparison": lambda e, X: plotting.ComparisonDisplay.from_estimators([e], X[0]).low,
    "scaling": lambda e, X: plotting.ScalingDisplay.from_estimator(e, X[0]).hurst,
    "search": lambda e, X: WindowExclusionSearch(e).fit(X, np.full(6, 0.6)).hurst_,
}


@allow_doubts
@pytest.mark.parametrize("name", USES)
@pytest.mark.parametrize(
    "front",
    [[LogReturns()], [FunctionTransformer(np.log), "passthrough", make_pipeline(Difference())]],
    ids=["ours", "mixed"],
)
def test_a_pipeline_gives_what_its_steps_would(name, front):
    pipeline = Pipeline([(f"step{k}", step) for k, step in enumerate([*front, sk.DFA()])])
    assert_allclose(USES[name](pipeline, PRICES), USES[name](sk.DFA(), X), rtol=1e-7)


def test_pipelines_that_end_in_whittle_or_the_classifier():
    pipeline = make_pipeline(LogReturns(), sk.Whittle())
    assert_allclose(inference.goodness_of_fit(PRICES, pipeline), inference.goodness_of_fit(X))
    classifier = make_pipeline(Detrend(), sk.SignalClassifier())
    assert set(sk.AutoHurst(classifier=classifier).fit(X).signal_) == {"fgn"}


@allow_doubts
def test_auto_hurst_tells_a_pipeline_the_kind_unless_a_step_changes_it():
    paths = X.cumsum(axis=1)
    for pipeline in (
        make_pipeline(Difference(), sk.Whittle()),
        make_pipeline(Detrend(), sk.Whittle()),
    ):
        assert_allclose(
            sk.AutoHurst(fbm=pipeline).predict(paths), sk.Whittle().predict(X[:, 1:])
        )


def test_a_rolling_pipeline_sees_one_window_at_a_time():
    gappy, pipeline = (
        np.where(np.arange(512) % 20 == 4, np.nan, X[0]),
        make_pipeline(FillGaps(), sk.DFA()),
    )
    with pytest.warns(UndefinedEstimateWarning, match="each window from itself"):
        RollingHurst(sk.DFA(), step=128).transform(gappy)
    rolled = RollingHurst(pipeline, step=128, output="alpha").transform(gappy)
    assert_allclose(rolled[383], pipeline.fit(X).predict(gappy[128:384]))
    assert_allclose(
        RollingHurst(sk.DFA(signal="fbm"), output="alpha").transform(X[0].cumsum())[-1],
        1 + sk.DFA(signal="fbm").predict(X[0].cumsum()[-256:]),
    )


def test_a_row_that_a_step_rejects_costs_the_others_nothing():
    prices = PRICES.copy()
    prices[2, 9] = -1
    with pytest.warns(UndefinedEstimateWarning, match="Row 2: a non-positive price"):
        found = sk.estimate_hurst(prices, make_pipeline(LogReturns(), sk.Whittle()))
    assert_allclose(found, np.where(np.arange(6) == 2, np.nan, sk.Whittle().predict(X)))


def test_a_step_that_learns_across_series_is_refused():
    with pytest.raises(ValueError, match=r"StandardScaler.*in front of the outer"):
        RollingHurst(make_pipeline(StandardScaler(), sk.DFA())).transform(X)


@pytest.mark.parametrize(
    ("estimator", "name", "value"),
    [
        (sk.AutoHurst(), "fgn__model", "farima"),
        (sk.AutoHurst(), "classifier__method", "spectral"),
        (AutoDifference(), "classifier__max_order", 2),
        (RollingHurst(), "estimator__model", "farima"),
        (sk.CalibratedHurst(n_simulations=20), "estimator__model", "farima"),
        (WindowExclusionSearch(n_simulations=5), "estimator__signal", "fgn"),
    ],
)
@allow_doubts
def test_nested_parameters_work_on_the_defaults(estimator, name, value):
    assert estimator.set_params(**{name: value}).fit(X).get_params()[name] == value


def test_a_nested_default_is_used():
    found = sk.AutoHurst().set_params(fgn__model="farima").predict(X)
    assert_allclose(found, sk.Whittle(model="farima").predict(X))


def test_scores_with_metadata_routing_and_weights():
    known, grid = np.full(6, 0.6), {"whittle__model": ["farima", "fgn"]}
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(make_pipeline(Detrend(), sk.Whittle()), grid, cv=2).fit(X, known)
    assert search.best_params_ == {"whittle__model": "fgn"}
    assert sk.DFA().score(X, known, [3, 0, 0, 0, 0, 0]) == pytest.approx(
        sk.DFA().score(X[0], 0.6)
    )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
def test_the_multiprocessing_backend(monkeypatch):
    monkeypatch.setattr(execution, "CHUNK_POINTS", 1024)
    expected = sk.DFA().predict(X), evaluate_estimators(sk.DFA(), n_series=3, random_state=0)
    with parallel_config(backend="multiprocessing", n_jobs=2):
        assert_allclose(sk.DFA().predict(X), expected[0])
        table = evaluate_estimators(sk.DFA(), n_series=3, random_state=0)
    assert_allclose(table["rmse"], expected[1]["rmse"])


@pytest.mark.parametrize("name", ["DFA", "dfa", "RescaledRange", "rescaled-range", "AutoHurst"])
def test_a_method_goes_by_any_spelling(name):
    kind = {"d": sk.DFA, "r": sk.RescaledRange, "a": sk.AutoHurst}[name[0].lower()]
    assert_allclose(sk.estimate_hurst(X, name), kind().predict(X))


def test_the_search_says_when_it_takes_a_target_for_h():
    target, search = np.linspace(0.5, 0.7, 6), WindowExclusionSearch(sk.DFA(), n_simulations=10)
    with pytest.warns(DoubtfulEstimateWarning, match="use_y=False"):
        search.fit_transform(X, target)
    with pytest.warns(DoubtfulEstimateWarning, match="use_y=False"):
        assert search.fit(X, target / 5).used_y_
    simulated = search.fit(X).best_score_
    search.set_params(use_y=False).fit_transform(X, target)
    assert search.best_score_ == simulated and not search.used_y_
    with pytest.raises(ValueError, match="y must hold"):
        search.set_params(use_y=True).fit(X, 2 * target)


def test_the_search_forgets_a_replaced_estimator():
    search = WindowExclusionSearch(sk.DFA(), n_simulations=10).fit(X)
    fresh = WindowExclusionSearch(sk.AggregatedVariance(), n_simulations=10)
    assert_allclose(search.set_params(estimator=fresh.estimator).predict(X), fresh.predict(X))


def test_estimators_that_print_alike_get_their_own_rows():
    alike = [sk.DFA(windows=[*range(4, 44), last]) for last in (100, 200)]
    table = evaluate_estimators(alike, hurst=0.5, n_series=5, random_state=0)
    assert len(set(table["estimator"])) == len(set(table["rmse"])) == 2


def test_a_step_that_simulations_miss_is_named():
    pipeline = make_pipeline(Detrend(window=64), Difference(), sk.DFA())
    for name in ("calibrated", "bootstrap"):
        with pytest.warns(DoubtfulEstimateWarning, match="put Detrend after Difference"):
            USES[name](pipeline, X.cumsum(axis=1))
    with pytest.warns(DoubtfulEstimateWarning, match='give DFA signal="fbm"'):
        USES["calibrated"](make_pipeline(Detrend(), sk.DFA()), X.cumsum(axis=1))


@allow_doubts
def test_simulation_never_narrows_auto_hursts_own_interval():
    own = np.clip(sk.AutoHurst().fit(X).alpha_interval_, 0, 1)
    for limits in (
        USES["calibrated"](sk.AutoHurst(), X).T,
        USES["bootstrap"](sk.AutoHurst(), X),
    ):
        assert np.all((limits[0] <= own[:, 0] + 1e-9) & (limits[1] >= own[:, 1] - 1e-9))
