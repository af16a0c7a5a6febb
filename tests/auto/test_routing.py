"""The classifier as a Pipeline step, and AutoHurst with a method for each kind."""

import pickle
from inspect import isfunction, signature

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skhurst as sk
from skhurst.datasets import make_fbm, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.inference import bootstrap_interval
from skhurst.model_selection import WindowExclusionSearch
from skhurst.preprocessing import Aggregate, AutoDifference, Detrend
from tests.helpers import CLASSES, PUBLIC, allow_doubts, assert_rate, each, output, quick

pytestmark = allow_doubts
NOISES = make_fgn(6, 1024, hurst=0.6, random_state=0)
MIXED = np.vstack([NOISES[:3], NOISES[3:].cumsum(axis=1)])


@pytest.mark.parametrize("X", [MIXED, MIXED.reshape(3, 2, -1), MIXED[4]])
def test_the_classifier_transforms_as_auto_difference_does(X):
    expected = AutoDifference().transform(X)
    assert_array_equal(sk.SignalClassifier().transform(X), expected)
    assert_array_equal(sk.SignalClassifier().fit_transform(X), expected)


def test_the_classifier_is_a_pipeline_step():
    pipeline = make_pipeline(sk.SignalClassifier(), sk.DFA())
    expected = sk.DFA().predict([*NOISES[:3], *NOISES[3:, 1:]])
    assert_allclose(pipeline.fit(MIXED)[-1].hurst_, expected)
    assert pipeline[0].signal_.tolist() == ["fgn"] * 3 + ["fbm"] * 3
    assert_allclose(sk.estimate_hurst(MIXED, pipeline), expected)
    assert_allclose(pipeline.fit([MIXED[0], MIXED[3, :900]])[-1].hurst_[0], expected[0])


def test_a_bad_row_is_named_once_by_the_classifier():
    with pytest.warns(UndefinedEstimateWarning) as caught:
        noises = sk.SignalClassifier().fit_transform([MIXED[0], np.ones(1024)])
    assert len(caught) == 1 and np.isnan(noises).all(axis=1).tolist() == [False, True]


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (make_pipeline(sk.SignalClassifier(), sk.DFA()), "dfa__exclude_small"),
        (sk.AutoHurst(fgn=sk.DFA(), fbm=sk.DFA()), "fbm__exclude_small"),
    ],
)
def test_a_search_finds_that_too_few_scales_are_worse(estimator, name):
    search = GridSearchCV(estimator, {name: [5, 1]}, cv=2).fit(MIXED, [0.6] * 6)
    assert search.best_params_ == {name: 1}


def test_routed_results_have_intervals_scales_and_fitted_copies():
    search = WindowExclusionSearch(n_simulations=20)
    auto = sk.AutoHurst(fgn=make_pipeline(Detrend(), sk.DispersionalAnalysis()), fbm=search)
    auto = pickle.loads(pickle.dumps(auto.fit(MIXED)))
    noises, paths = auto.estimators_["fgn"][-1], auto.estimators_["fbm"]
    assert_allclose(np.r_[noises.hurst_, paths.hurst_], auto.hurst_)
    assert paths.best_params_ == search.fit(MIXED[3:]).best_params_
    for method, row in ((noises, 0), (paths.best_estimator_, 3)):
        assert_array_equal(auto.scale_range_[row], method.scales_[method.used_scales_][[0, -1]])
    table = auto.summary()
    assert_allclose(auto.alpha_interval_[3:, 0], paths.summary()["alpha_low"])
    assert_allclose(table["alpha_low"], auto.alpha_interval_[:, 0])
    assert all("calibrated" in flags for flags in table["flags"])


def test_a_copy_has_the_labels_and_the_interval_of_its_series():
    frame = pd.DataFrame(MIXED.T, columns=list("abcdef"))
    coarse = make_pipeline(Aggregate(factor=4), sk.DFA(scale_range=(4, 32)))
    auto = sk.AutoHurst(fgn=coarse, fbm=sk.LocalWhittle(), time_axis=0).fit(frame)
    outer, paths = auto.summary(), auto.estimators_["fbm"].summary()
    assert paths["series"].tolist() == list("def")
    assert_allclose(outer["alpha_high"][3:], paths["alpha_high"])
    assert (outer["n"][0], outer["shortest"][0], outer["longest"][0]) == (1024, 16, 128)


def test_differencing_a_series_that_may_be_a_noise_is_doubted():
    X = make_fbm(100, 128, hurst=0.2, random_state=0)
    for transform in (sk.SignalClassifier().fit_transform, AutoDifference().transform):
        with pytest.warns(DoubtfulEstimateWarning, match="may be a noise with H near 1"):
            transform(X)


def test_only_the_kinds_that_occurred_have_a_copy():
    auto = sk.AutoHurst(fgn=sk.Higuchi(), fbm=sk.Whittle())
    assert {k: e.signal for k, e in auto.fit(NOISES).estimators_.items()} == {"fgn": "fgn"}
    assert auto.fit(MIXED).estimators_["fbm"].signal == "fbm"
    assert sk.AutoHurst().fit(MIXED).estimators_ == {}


def test_routed_intervals_cover():
    X = np.vstack([make(300, 512, hurst=0.6, random_state=1) for make in (make_fgn, make_fbm)])
    auto = sk.AutoHurst(fgn=sk.DispersionalAnalysis(), fbm=sk.ScaledWindowedVariance()).fit(X)
    (low, high), alpha = auto.alpha_interval_.T, np.repeat([0.6, 1.6], 300)
    assert_rate((low <= alpha) & (alpha <= high), 0.93, 0.97)


@pytest.mark.parametrize(("make", "hurst"), [(make_fbm, 0.1), (make_fgn, 0.9)])
def test_the_spectral_rule_allows_for_aliasing(make, hurst):
    kinds = sk.SignalClassifier(method="spectral").predict(
        make(300, hurst=hurst, random_state=1)
    )
    assert_rate(kinds == make.__name__[-3:], 0.9, 1)


@each([kind for kind in CLASSES if "signal" in signature(kind).parameters])
@pytest.mark.parametrize(("word", "signal"), [("noise", "fgn"), ("path", "fbm")])
def test_a_class_takes_the_plain_names_of_the_kinds(kind, word, signal):
    X = (NOISES if signal == "fgn" else NOISES.cumsum(axis=1))[:2, :256]
    plain, usual = (quick(kind).set_params(signal=name) for name in (word, signal))
    assert_array_equal(output(plain, X), output(usual, X))
    assert plain.fit(X).signal == word
    assert set(getattr(plain, "signal_", [signal])) == {signal}


@each([f for f in PUBLIC.values() if isfunction(f) and "signal" in signature(f).parameters])
def test_a_function_takes_the_plain_names_of_the_kinds(kind):
    seed = {"random_state": 0} if "random_state" in signature(kind).parameters else {}
    assert str(kind(MIXED[3], signal="path", **seed)) == str(
        kind(MIXED[3], signal="fbm", **seed)
    )


def test_the_default_process_of_the_bootstrap_can_be_named():
    def limits(**process):
        farima = sk.Whittle(model="farima")
        return bootstrap_interval(NOISES[0], farima, n_resamples=50, random_state=0, **process)

    assert (
        limits() == limits(process="auto") == limits(process="farima") != limits(process="fgn")
    )


@pytest.mark.parametrize("n", [17, 29])
def test_a_very_short_noise_is_at_its_bound_only_if_it_is(n):
    auto = sk.AutoHurst(signal="fgn").fit(make_fgn(200, n, hurst=0.6, random_state=0))
    flagged = np.array(["bound" in flags for flags in auto.flags_])
    assert flagged.mean() < 0.2
    assert np.all((np.abs(auto.hurst_ - 0.5) > 0.49) | (auto.ar_[:, 0] > 0.7) | ~flagged)
