"""correlation_test keeps its size under any memory, and prewhitening restores the power."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.inference import correlation_test
from skhurst.inference._correlation import _sign_test
from tests.helpers import assert_rate, ignoring

WHITE = make_fgn(2000, 100, hurst=0.5, random_state=0)
GAPPY = np.where(np.random.default_rng(1).random(WHITE.shape) < 0.05, np.nan, WHITE.cumsum(1))
KINDS = {
    "fGn": make_fgn(2000, 100, hurst=0.9, random_state=0),
    "AR(1)": lfilter([1], [1, -0.8], WHITE),
    "walk": WHITE.cumsum(axis=1),
    "drifting walk": (WHITE + 0.5).cumsum(axis=1),
    "walk with gaps": GAPPY[:1000],
    "shared volatility": WHITE.reshape(1000, 200) * np.exp(np.sin(np.arange(200) / 15)) ** 2,
}


@pytest.mark.parametrize("prewhiten", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_size(kind, prewhiten):
    with ignoring():
        found = correlation_test(*np.split(KINDS[kind], 2), prewhiten=prewhiten)
    assert_rate(found.pvalue < 0.05, 0.03, 0.08)


@pytest.mark.parametrize("kind", ["fGn", "walk"])
def test_power_after_prewhitening(kind):
    x, other = np.split(KINDS[kind], 2)
    with ignoring():
        found = correlation_test(x, 0.3 * x + 0.91**0.5 * other, prewhiten=True)
    assert_rate(found.pvalue < 0.05, 0.8, 1)


def test_one_long_gap_does_not_relate_two_walks():
    x, y = np.split(np.where(np.abs(np.arange(100) - 50) < 20, np.nan, KINDS["walk"][:800]), 2)
    with ignoring():
        assert_rate(correlation_test(x, y).pvalue < 0.05, 0, 0.08)
        assert np.median(correlation_test(x, x + 0.1 * WHITE[-400:]).pvalue) < 0.05


def test_the_statistic_is_pearsons_on_the_points_that_both_have():
    x, y = GAPPY[:2]
    assert correlation_test(x, y).statistic == pytest.approx(pd.Series(x).corr(pd.Series(y)))


def test_the_sign_test_against_every_pattern_of_signs():
    terms = WHITE[:20, :16] * WHITE[20:40, :16]
    sums = np.abs(terms @ np.transpose(list(product((1, -1), repeat=16))))
    found = _sign_test(terms, terms.sum(axis=1))
    assert_allclose(found, np.mean(sums >= sums[:, :1], axis=1), atol=0.005)


def test_effective_size():
    white, walks = (correlation_test(X[:50], X[50:100]) for X in (WHITE, KINDS["walk"]))
    assert np.median(white.effective_size) == pytest.approx(100, abs=2)
    assert np.median(walks.effective_size) < 6


def test_a_shared_season_is_doubted_and_prewhitening_removes_it():
    x, y = WHITE[:8].reshape(2, 400) + 3 * np.sin(np.arange(400) * np.pi / 6)
    with pytest.warns(DoubtfulEstimateWarning, match="season"):
        assert correlation_test(x, y).statistic > 0.7
    assert abs(correlation_test(x, y, prewhiten=True).statistic) < 4 / 400**0.5


def test_one_series_against_a_table_with_a_bad_column():
    frame = pd.DataFrame(WHITE[:3].T, columns=list("abc")).assign(b=1.0)
    with pytest.warns(UndefinedEstimateWarning, match="'b'.*in y, a constant"):
        found = correlation_test(frame["a"], frame, time_axis=0)
    assert found.statistic["a"] == pytest.approx(1) and np.isnan(found.pvalue["b"])
    assert found.pvalue["c"] == pytest.approx(correlation_test(WHITE[0], WHITE[2]).pvalue)


def test_inputs_that_do_not_match_are_refused():
    days = pd.date_range("2020", periods=100)
    frame = pd.DataFrame(WHITE[:2].T, days, ["a", "b"])
    for x, y, words in [
        (WHITE[0], WHITE[1, 1:], "100 points and y has 99"),
        (WHITE[:2], WHITE[:3], "as many"),
        (frame["a"], frame["b"].shift(freq="D"), "different times"),
    ]:
        with pytest.raises(ValueError, match=words):
            correlation_test(x, y)
    with pytest.raises(ValueError, match="do not line up"):
        correlation_test(frame, frame[["b", "a"]], time_axis=0)
