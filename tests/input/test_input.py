from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from skhurst import DFA, Whittle
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning

X = make_fgn(6, 200, hurst=0.7, random_state=0)
EXPECTED = np.array([Whittle().fit(x).hurst_ for x in X])
RAGGED = [X[0], X[1, :150], X[2, :99]]


@pytest.mark.parametrize(
    "convert",
    [
        list,
        tuple,
        pd.Series,
        pl.Series,
        np.ma.array,
        lambda x: pd.Series(x, dtype="Float64"),
        lambda x: [Decimal(v) for v in x],
    ],
)
def test_one_series_gives_a_float(convert):
    fit = Whittle().fit(convert(X[0]))
    assert type(fit.hurst_) is type(fit.sigma_) is float
    assert fit.hurst_ == pytest.approx(EXPECTED[0])
    assert fit.predict(convert(X[0])).shape == (1,)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.ndarray.tolist,
        pd.DataFrame,
        lambda X: pl.DataFrame(X, orient="row"),
        lambda X: X.astype(object),
        lambda X: pd.DataFrame(X).convert_dtypes(),
        lambda X: pl.Series(X),
    ],
)
def test_a_series_per_row(convert):
    assert_allclose(Whittle().fit(convert(X)).hurst_, EXPECTED)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        pd.Series,
        pl.Series,
        lambda r: np.array(r, dtype=object),
        lambda r: pd.DataFrame({"signal": r}),
        lambda r: pl.DataFrame({"signal": r}),
    ],
)
def test_unequal_lengths(convert):
    assert_allclose(
        Whittle().predict(convert(RAGGED)), [Whittle().fit(x).hurst_ for x in RAGGED]
    )


def test_channels():
    fit = DFA().fit(X.reshape(3, 2, -1))
    assert fit.hurst_.shape == (3, 2)
    assert fit.fluctuations_.shape == (3, 2, fit.scales_.size)
    assert fit.get_feature_names_out().tolist() == [
        "ch0_hurst",
        "ch0_sigma",
        "ch1_hurst",
        "ch1_sigma",
    ]
    assert_allclose(fit.transform(X.reshape(3, 2, -1)).reshape(6, 2), DFA().transform(X))
    assert_allclose(Whittle().predict([X[:2], X[2:4, :99]])[0], EXPECTED[:2])


def test_curves_of_unequal_lengths_are_kept_per_series():
    fit = DFA().fit(RAGGED)
    for row, series in enumerate(RAGGED):
        alone = DFA().fit(series)
        assert_allclose(fit.fluctuations_[row], alone.fluctuations_)
        assert_allclose(fit.scales_[row], alone.scales_)


@pytest.mark.parametrize("blank", [np.nan, None, pd.NA, np.ma.masked])
def test_missing_values_at_the_ends_are_padding(blank):
    assert Whittle().fit([blank, *X[0], blank, blank]).hurst_ == pytest.approx(EXPECTED[0])


def test_one_warning_names_count_rows_causes_and_the_callers_line():
    with pytest.warns(UndefinedEstimateWarning) as caught:
        hurst = Whittle().predict([X[0], [], [1.0, 2.0, 4.0], np.ones(50), None])
    (warning,) = caught
    assert np.isnan(hurst).tolist() == [False, True, True, True, True]
    for part in (
        "4 of 5",
        "Rows 1, 4: no values",
        "Row 2: too short",
        "16 points",
        "Row 3: a constant",
    ):
        assert part in str(warning.message)
    assert warning.filename == __file__


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ([], "empty"),
        (np.empty((0, 5)), "empty"),
        (pd.DataFrame(), "empty"),
        (X * 1j, "Complex"),
        (sparse.csr_matrix(X), "toarray"),
        (X[0, :, None], "1-D"),
        (3.0, "not float"),
        ("series.csv", "not str"),
        ({"a": X[0]}, "not dict"),
        (["1.5", "2"], "text"),
        (np.arange(9).astype("datetime64[D]"), "dates"),
        ([X[0], 1.0], "mixes"),
        ([X[0], X[:2]], "same channels"),
        (pl.DataFrame({"a": [1.0, 2], "note": ["x", "y"]}), "'note' holds text"),
    ],
)
def test_malformed_input_names_its_cause(bad, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Whittle().fit(bad)
