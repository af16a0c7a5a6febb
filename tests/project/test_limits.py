"""Whatever could exhaust time or memory is bounded, or refused before the work starts."""

import tracemalloc
import warnings
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skhurst as sk
from skhurst import inference
from skhurst._base import execution
from skhurst._base.simulation import processes
from skhurst.datasets import make_farima, make_fgn
from skhurst.exceptions import SlowFitWarning
from skhurst.feature_extraction import DCCA, HurstFeatures, MultifractalDFA, RollingHurst
from skhurst.model_selection import WindowExclusionSearch, evaluate_estimators
from skhurst.preprocessing import Deseasonalize, FillGaps
from tests.helpers import ignoring

LONG = np.random.default_rng(0).standard_normal(10**6)
x = LONG[:500]
REFUSED = {
    "profile": lambda: inference.aggregation_profile(LONG, sk.DFA()),
    "levels": lambda: inference.aggregation_profile(x, levels=range(1, 10**8)),
    "windows": lambda: sk.DFA(windows=range(4, 10**8)).fit(x),
    "range": lambda: HurstFeatures(long_range=(16, 10**8)).fit(x),
    "moments": lambda: MultifractalDFA(q=range(10**8)).fit(x),
    "series": lambda: evaluate_estimators(sk.DFA(), n_series=10**9, n_timepoints=2),
    "length": lambda: evaluate_estimators(sk.DFA(), n_series=1, n_timepoints=10**9),
    "settings": lambda: evaluate_estimators(sk.DFA(), n_timepoints=range(16, 50_000)),
    "calibration": lambda: sk.CalibratedHurst().fit([x, LONG]),
    "bootstrap": lambda: inference.bootstrap_interval(x, n_resamples=10**9),
    "bootstraps": lambda: inference.bootstrap_interval(
        LONG.reshape(500, -1), n_resamples=10**6
    ),
    "shuffles": lambda: inference.shuffle_test(x, n_resamples=10**9),
    "search": lambda: WindowExclusionSearch(n_simulations=10**9).fit(x),
    "exclusions": lambda: WindowExclusionSearch(exclude_small=range(10**8)).fit(x),
    "rolling": lambda: RollingHurst(window=500_000).transform(LONG),
    "hosking": lambda: make_fgn(10**4, 60_000, hurst=0.5, method="hosking"),
    "run-in": lambda: make_farima(10**6, 10, hurst=0.5, ar=[0.9999]),
}


def peak_megabytes(task):
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", REFUSED)
def test_refused_before_any_simulation(name, monkeypatch):
    monkeypatch.delattr(processes, "through_arma")

    def attempt():
        with pytest.raises(ValueError, match=r"limit|must be"):
            REFUSED[name]()

    assert peak_megabytes(attempt) < 100


@pytest.mark.parametrize(
    "task",
    [
        lambda: Deseasonalize(period=8765.8, n_harmonics=100).transform(LONG[:100_000]),
        lambda: make_farima(100, 100, hurst=0.7, ar=[0.9995]),
        lambda: RollingHurst(window=10**9, min_periods=400).transform(x),
    ],
    ids=["harmonics", "run-in", "window"],
)
def test_bounded_memory(task):
    with ignoring():
        assert peak_megabytes(task) < 80


def test_a_window_longer_than_the_series_expands():
    rolled = RollingHurst(window=10**9, min_periods=400, step=1).transform(x)
    assert np.isnan(rolled[:399]).all()
    assert_allclose(rolled[[399, 450]], sk.Whittle().predict([x[:400], x[:451]]))


def test_a_slow_likelihood_says_so_first():
    gappy = np.where(np.arange(25_000) % 13 == 5, np.nan, LONG[:25_000])
    with warnings.catch_warnings(), pytest.raises(SlowFitWarning, match=r"minutes.*Whittle"):
        warnings.simplefilter("error")
        sk.MaximumLikelihood().fit(gappy)


@pytest.mark.parametrize(
    ("task", "words"),
    [
        (lambda: sk.BayesianHurst().fit(np.resize(LONG, 10**6)), "Whittle"),
        (lambda: sk.inference.diagnose(np.resize(LONG, 10**6)), "AutoHurst"),
        (
            lambda: FillGaps().transform(
                np.where(np.arange(200_000) % 10_000, np.nan, x[np.arange(200_000) // 10_000])
            ),
            "coarser",
        ),
        (lambda: sk.BayesianHurst().fit(np.resize(x, (10**6, 8))), "GB"),
        (lambda: DCCA().fit(np.resize(LONG, (5000, 100))), "GB"),
    ],
    ids=["posterior", "diagnose", "empty", "tracks", "channels"],
)
def test_long_or_large_work_is_announced(task, words):
    with warnings.catch_warnings(), pytest.raises(SlowFitWarning, match=words):
        warnings.simplefilter("error")
        task()


def test_a_long_job_is_forecast_from_its_first_chunks(monkeypatch):
    ticks = count()
    monkeypatch.setattr(execution, "perf_counter", lambda: 10 * next(ticks))
    with pytest.warns(SlowFitWarning, match="more minute.*verbose=True") as caught:
        RollingHurst(window=1000).transform(np.resize(LONG, 30_000))
    assert len(caught) == 1


def test_an_absurd_window_is_a_value_error():
    with pytest.raises(ValueError, match="window must be"):
        RollingHurst(window=10**30).transform(x)
