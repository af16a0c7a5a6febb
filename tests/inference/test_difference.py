"""difference_test and required_length, and the warning of pooled fits."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

from skhurst import DFA, BayesianHurst, RescaledRange, Whittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.inference import difference_test
from skhurst.model_selection import required_length
from skhurst.preprocessing import Detrend
from tests.helpers import ESTIMATORS, assert_rate, each, ignoring, quick, sample

A = make_fgn(12, 256, hurst=np.linspace(0.5, 0.8, 12), random_state=0)
B = make_fgn(12, 256, hurst=0.6, random_state=1)


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("estimator", [DFA(), make_pipeline(Detrend(), Whittle())], ids=str)
def test_groups_against_scipy(estimator, paired):
    a, b = (estimator.fit(X).predict(X) for X in (A, B))
    expected = stats.ttest_rel(a, b) if paired else stats.ttest_ind(a, b, equal_var=False)
    found = difference_test(A, B, estimator, paired=paired, confidence_level=0.9)
    assert_allclose([found.difference, found.pvalue], [np.mean(a - b), expected.pvalue])
    assert_allclose(found.interval, expected.confidence_interval(0.9))


def test_one_series_against_a_group():
    case, group = Whittle().predict(A[:1]), Whittle().predict(B)
    expected = stats.t.sf(abs(case - group.mean()) / group.std(ddof=1) / (13 / 12) ** 0.5, 11)
    assert difference_test(A[0], B).pvalue == pytest.approx(2 * expected[0])


@pytest.mark.parametrize(
    ("estimator", "n"), [(Whittle(), 256), (DFA(), 256), (RescaledRange(), 1024)], ids=str
)
def test_size_for_two_series_even_of_unequal_lengths(estimator, n):
    a, b = (make_fgn(500, size, hurst=0.7, random_state=k) for k, size in enumerate([256, n]))
    with ignoring():
        pvalues = [difference_test(*pair, estimator).pvalue for pair in zip(a, b, strict=True)]
    assert_rate(np.array(pvalues) < 0.05, 0.03, 0.07)


@each(ESTIMATORS)
def test_any_estimator_on_two_series(kind):
    a, b = sample(estimator := quick(kind), 2, n=256)
    with ignoring():
        found, turned = difference_test(a, b, estimator), difference_test(b, a, estimator)
    assert found.interval[0] < found.difference < found.interval[1]
    assert_allclose(turned.interval, -found.interval[::-1])
    assert (found.pvalue < 0.05) == (np.prod(found.interval) > 0)


def test_channels_keep_their_labels():
    dims, coords = ("subject", "time", "channel"), {"channel": ["Fz", "Cz"]}
    a, b = (xr.DataArray(X.reshape(6, 2, -1).swapaxes(1, 2), coords, dims) for X in (A, B))
    found = difference_test(a, b, time_axis="time")
    assert found.pvalue.sel(channel="Cz") == pytest.approx(difference_test(A[1::2], B[1::2])[2])
    assert "Cz" in str(found)


def test_a_bad_subject_is_named_and_left_out_with_its_pair():
    with pytest.warns(UndefinedEstimateWarning, match="in b.*Row 0"):
        found = difference_test(A, [np.ones(256), *B[1:]], paired=True)
    assert found.pvalue == pytest.approx(difference_test(A[1:], B[1:], paired=True).pvalue)
    assert "11 pairs" in str(found)


def test_groups_that_sit_at_a_bound_give_no_pvalue():
    with ignoring():
        assert np.isnan(difference_test(A.cumsum(axis=1), B.cumsum(axis=1)).pvalue)


def test_designs_that_mislead():
    with pytest.raises(ValueError, match="paired=True needs"):
        difference_test(A, B[1:], paired=True)
    with pytest.warns(DoubtfulEstimateWarning, match="cut them to one length"):
        difference_test(A, B[:, :100])


@pytest.mark.parametrize("estimator", [Whittle(), DFA()], ids=str)
def test_the_required_length_gives_the_power(estimator):
    n = required_length(estimator, difference=0.3, hurst=0.5, power=0.8, random_state=0)
    a, b = (make_fgn(500, n, hurst=h, random_state=k) for k, h in enumerate([0.5, 0.8], 1))
    with ignoring():
        pvalues = [difference_test(*pair, estimator).pvalue for pair in zip(a, b, strict=True)]
    assert_rate(np.array(pvalues) < 0.05, 0.75, 0.85)


def test_the_required_length_needs_two_values_of_h():
    with pytest.raises(ValueError, match="must stay below 1"):
        required_length(hurst=0.95)


def test_pooled_fits_warn_only_if_the_series_differ():
    BayesianHurst().fit(B)
    BayesianHurst(pool_channels=True).fit(B.reshape(6, 2, -1))
    with pytest.warns(DoubtfulEstimateWarning, match="series do not share one H"):
        BayesianHurst().fit(A)
    track = make_fgn(2, 256, hurst=[0.3, 0.8], random_state=0)
    with pytest.warns(DoubtfulEstimateWarning, match="channels of this case do not share"):
        BayesianHurst(pool_channels=True).fit(track[None])
