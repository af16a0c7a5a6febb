"""σ from a high H is about as good as the sample SD, and σ from a low H is the formula's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skhurst as sk
from skhurst.datasets import make_fgn
from tests.helpers import METHODS, Z, each, ignoring, rmse

JOINT = (sk.MaximumLikelihood, sk.BayesianHurst, sk.LSSD, sk.LSV)
FROM_HURST = [kind for kind in METHODS if kind not in JOINT]


def assert_near_the_best(estimator, n, hurst):
    X = make_fgn(300, n, hurst=hurst, random_state=n)
    with ignoring():
        found, error = rmse(estimator.fit(X).sigma_ - 1)
        rivals = X.std(axis=1, ddof=1), sk.MaximumLikelihood().fit(X).sigma_
    assert found <= 1.3 * max(rmse(sigma - 1)[0] for sigma in rivals) + Z * error


@each(FROM_HURST)
@pytest.mark.parametrize(("n", "hurst"), [(128, 0.9), (256, 0.75)])
def test_sigma_of_short_persistent_series(kind, n, hurst):
    assert_near_the_best(kind(signal="fgn"), n, hurst)


@pytest.mark.parametrize(
    "estimator",
    [
        sk.AutoHurst(),
        sk.Whittle(model="farima"),
        sk.CalibratedHurst(sk.DFA(), n_simulations=100),
    ],
    ids=repr,
)
def test_sigma_of_the_other_estimators(estimator):
    assert_near_the_best(estimator, 128, 0.9)


@pytest.mark.parametrize(("n", "hurst", "limit"), [(128, 0.6, 0.83), (2**14, 0.85, 0.88)])
@each([sk.DFA, sk.Whittle])
def test_sigma_is_the_formula_where_hurst_is_well_below_one(kind, n, hurst, limit):
    X = make_fgn(40, n, hurst=hurst, random_state=0)
    with ignoring():
        fit = kind().fit(X)
    expected = np.sqrt(X.var(axis=1) * n / (n - n ** (2 * fit.hurst_.clip(max=limit) - 1)))
    low = fit.hurst_ < limit
    assert low.sum() > 20
    assert_allclose(fit.sigma_[low], expected[low])
