import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skhurst import (
    DFA,
    AutoHurst,
    DispersionalAnalysis,
    MaximumLikelihood,
    ScaledWindowedVariance,
    SignalClassifier,
    estimate_hurst,
)
from skhurst._by_name import method_name
from skhurst.datasets import load_nile, make_farima, make_fbm, make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.preprocessing import Detrend
from tests.helpers import METHODS, Z, allow_doubts, assert_mean, each, rmse, sample

NOISE = make_fgn(10, 2048, hurst=0.6, random_state=0)
MIXED = np.vstack([NOISE, NOISE.cumsum(axis=1)])
KINDS = ["fgn"] * 10 + ["fbm"] * 10


@allow_doubts
def test_the_main_job():
    hurst = np.repeat(np.arange(1, 10) / 10, 200)
    X = np.vstack(
        [
            make(1800, 4096, hurst=hurst, random_state=seed)
            for seed, make in enumerate([make_fgn, make_fbm])
        ]
    )
    fit = AutoHurst().fit(X)
    right = fit.signal_ == np.repeat(["fgn", "fbm"], 1800)
    assert right.mean() >= 0.995
    assert right.reshape(18, 200).mean(axis=1).min() >= 0.97
    found, error = rmse(fit.alpha_ - np.r_[hurst, hurst + 1])
    assert found <= 0.013 + Z * error


@pytest.mark.parametrize(
    ("case", "limit"),
    [
        ("fgn", 0.016),
        ("fbm", 0.016),
        ("farima", 0.04),
        ("ar", 0.04),
        ("fgn+noise", 0.055),
        ("fbm+noise", 0.04),
    ],
)
@allow_doubts
def test_contaminated_series(case, limit):
    hurst = np.repeat([0.3, 0.5, 0.7, 0.9], 100)
    X = (make_farima if case == "farima" else make_fgn)(400, 4196, hurst=hurst, random_state=0)
    X = (lfilter([1], [1, -0.5], X) if case == "ar" else X)[:, 100:]
    X = X.cumsum(axis=1) if "fbm" in case else X
    X = X + {"fgn+noise": 0.5, "fbm+noise": 1}.get(case, 0) * np.random.default_rng(
        1
    ).standard_normal(X.shape)
    found, error = rmse(AutoHurst().fit(X).alpha_ - hurst - ("fbm" in case))
    assert found <= limit + Z * error


@pytest.mark.parametrize("method", ["likelihood", "spectral"])
def test_classifier(method):
    classifier = SignalClassifier(method=method, max_order=2)
    X = np.vstack([MIXED, MIXED[10:].cumsum(axis=1)])
    assert classifier.predict(X).tolist() == KINDS + ["integrated_fbm"] * 10
    proba = classifier.predict_proba(X)
    assert_allclose(proba.sum(axis=1), 1)
    assert classifier.classes_[proba.argmax(axis=1)].tolist() == classifier.predict(X).tolist()
    assert_mean(classifier.fit(X).beta_.reshape(3, 10).T, [0.2, 2.2, 4.2], allowed=0.05)
    assert SignalClassifier(method=method).score(MIXED, KINDS) == 1


def test_classifier_calls_a_bad_row_undefined():
    with pytest.warns(UndefinedEstimateWarning, match="2 of 3"):
        fit = SignalClassifier().fit([NOISE[0], np.ones(99), np.arange(99) ** 2])
    assert fit.signal_.tolist() == ["fgn", "undefined", "undefined"]
    assert np.isnan(fit.proba_[1:]).all()


def test_routes_get_their_signal_on_a_copy():
    dfa = DFA()
    fit = AutoHurst(classifier=SignalClassifier(max_order=2), fgn=dfa, fbm=dfa).fit(
        [*MIXED[[0, 10]], MIXED[10].cumsum()]
    )
    expected = DFA().predict([NOISE[0], NOISE[0], NOISE[0, 1:]])
    assert_allclose(fit.alpha_, expected + np.arange(3))
    assert dfa.signal == "fgn" and not hasattr(dfa, "hurst_")
    low, high = fit.alpha_interval_.T
    assert np.all((low < fit.alpha_) & (fit.alpha_ < high) & (high - low < 0.2))


@each(METHODS)
def test_estimate_hurst_finds_every_method(kind):
    x = sample(kind(signal="fbm"))[0]
    assert (
        estimate_hurst(x, method_name(kind), signal="fbm") == kind(signal="fbm").fit(x).hurst_
    )


def test_snippet_maximum_likelihood():
    ml = MaximumLikelihood().fit(load_nile().data)
    assert ml.hurst_ - Z * ml.stderr_ > 0.5
    assert ml.sigma_ > load_nile().data.std(ddof=1)


def test_snippet_routing_in_a_pipeline():
    route = AutoHurst(fgn=DispersionalAnalysis(), fbm=ScaledWindowedVariance())
    assert make_pipeline(Detrend(), route).fit(MIXED)[-1].signal_.tolist() == KINDS


def test_snippet_grid_search_beats_excluding_nothing():
    known = np.random.default_rng(0).uniform(0.15, 0.9, 400)
    paths, fresh = (make_fbm(400, hurst=known, random_state=seed) for seed in (1, 2))
    grid = {"exclude_small": range(4), "exclude_large": range(4)}
    search = GridSearchCV(ScaledWindowedVariance(), grid).fit(paths, known)
    assert search.score(fresh, known) > ScaledWindowedVariance(
        exclude_small=0, exclude_large=0
    ).score(fresh, known)


def test_snippet_features_for_a_classifier():
    labels = np.tile([0, 1], 30)
    X, fresh = (make_fgn(60, hurst=0.5 + 0.2 * labels, random_state=seed) for seed in (0, 1))
    model = make_pipeline(AutoHurst(), StandardScaler(), LogisticRegression()).fit(X, labels)
    assert model.score(fresh, labels) > 0.95
