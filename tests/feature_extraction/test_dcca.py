import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhurst import DFA
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.feature_extraction import DCCA

NOISES = make_fgn(16, 700, hurst=0.7, random_state=0).reshape(4, 4, 700)
X = (NOISES[:, 1:] + 2 * NOISES[:, :1]) * np.array([1, -30, 0.2])[:, None] + 5


def covariance(x, y, size, order):
    t, products = np.arange(size), []
    for first in range(0, x.size - size + 1, size):
        a, b = (np.cumsum(v - v.mean())[first : first + size] for v in (x, y))
        a, b = (v - np.polyval(np.polyfit(t, v, order), t) for v in (a, b))
        products.append(np.mean(a * b))
    return np.mean(products)


@pytest.mark.parametrize("order", [1, 2])
def test_against_the_formula(order):
    sizes, (x, _, y) = [6, 25, 90], X[2]
    fit = DCCA(windows=sizes, order=order).fit(X)
    xy, xx, yy = (
        np.array([covariance(*pair, k, order) for k in sizes])
        for pair in [(x, y), (x, x), (y, y)]
    )
    assert fit.pairs_[1].tolist() == [0, 2]
    assert_allclose(fit.fluctuations_[2, 1], xy)
    assert_allclose(fit.rho_[2, 1], xy / np.sqrt(xx * yy))
    assert fit.exponent_[2, 1] == pytest.approx(np.polyfit(np.log(sizes), np.log(xy), 1)[0] / 2)
    assert np.all(fit.rho_[:, 0] < 0)
    assert_allclose(
        DCCA(windows=sizes, order=order, signal="fbm").fit(X.cumsum(axis=2)).rho_, fit.rho_
    )
    assert DCCA(windows=sizes).fit([x, x]).exponent_ == pytest.approx(
        DFA(windows=sizes).predict(x)
    )


def test_named_columns_for_arrays_and_frames():
    dcca = DCCA(windows=[8, 30]).set_output(transform="pandas")
    table = dcca.fit_transform(X)
    assert table.shape == (4, 9) and table.columns[3:6].tolist() == [
        "ch0_ch2_rho8",
        "ch0_ch2_rho30",
        "ch0_ch2_exponent",
    ]
    assert_allclose(table["ch1_ch2_rho30"], dcca.rho_[:, 2, 1])
    frame = pd.DataFrame(X[1].T, columns=["a", "b", "c"])
    row = dcca.set_params(time_axis=0).fit_transform(frame)
    assert row["b_c_rho8"].item() == pytest.approx(table["ch1_ch2_rho8"][1])


def test_a_bad_channel_costs_only_its_own_pairs():
    flawed, expected = X.copy(), DCCA().fit(X).rho_
    flawed[0, 0], flawed[1, 2, 300], flawed[2, 0, :100] = 1, np.nan, np.nan
    with pytest.warns(
        UndefinedEstimateWarning, match="Row 0: a channel that is constant.*Row 1: missing"
    ):
        found = DCCA().fit(flawed).rho_
    expected[0, :2] = expected[1, 1:] = np.nan
    expected[2, :2] = DCCA().fit(X[2, :, 100:]).rho_[:2]
    assert_allclose(found, expected)
    assert_allclose(
        DCCA().transform([X[3], X[3, :, :200]])[1], DCCA().transform(X[3, :, :200])[0]
    )


def test_unrelated_channels_have_no_exponent_and_one_channel_no_pair():
    with pytest.warns(DoubtfulEstimateWarning, match="changes sign"):
        DCCA().fit(NOISES)
    with pytest.raises(ValueError, match="two or more"):
        DCCA().fit(X[0, 0])
