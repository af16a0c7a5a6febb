"""Steps inside other libraries' estimators, and calls that earlier releases answered."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.linear_model import Ridge
from sklearn.model_selection import HalvingGridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skhurst import DFA, Whittle, estimate_hurst
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, TimeAxisWarning, TimeStampWarning
from skhurst.preprocessing import (
    Aggregate,
    CumulativeSum,
    Difference,
    FillGaps,
    FractionalDifference,
    LogReturns,
)
from tests.helpers import ROOT, ignoring

NOISES = make_fgn(2, 1000, hurst=0.7, random_state=0)
TABLE = pd.DataFrame(NOISES.T, columns=["a", "b"])
PRICES = 100 * np.exp(0.01 * NOISES[0].cumsum())


@pytest.mark.slow
def test_a_column_transformer_that_gives_no_sign_draws_a_warning_with_any_n_jobs():
    def columns(n_jobs, **how):
        steps = [(name, Difference(time_axis=0, **how), [name]) for name in TABLE]
        return ColumnTransformer(steps, n_jobs=n_jobs)

    with pytest.warns(TimeAxisWarning, match="keep_rows=True"):
        assert_allclose(columns(None).fit_transform(TABLE), TABLE.diff())
    assert_allclose(columns(2, keep_rows=True).fit_transform(TABLE), TABLE.diff())
    code = (
        "from tests.project.test_composition import *\n"
        "steps = [(name, Difference(time_axis=0), [name]) for name in TABLE]\n"
        "ColumnTransformer(steps, n_jobs=2).fit_transform(TABLE)"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert "keep_rows=True" in run.stderr


@pytest.mark.parametrize(
    ("library", "steps"),
    [("pandas", [StandardScaler(), DFA(time_axis=0)]), ("polars", [Whittle(time_axis=0)])],
)
def test_blank_rows_that_lost_their_mark_are_still_no_gaps(library, steps):
    pipeline = make_pipeline(Aggregate(factor=4, time_axis=0), *steps)
    expected = clone(pipeline).fit(TABLE)[-1].hurst_
    with pytest.warns(DoubtfulEstimateWarning, match=r"one row of 4.*keep_rows=False"):
        assert_allclose(pipeline.set_output(transform=library).fit(TABLE)[-1].hurst_, expected)


def test_regular_blank_rows_can_still_be_filled():
    sparse = TABLE[::2].reindex(TABLE.index[:-1])
    with ignoring():
        assert FillGaps(time_axis=0).fit_transform(sparse).notna().all(axis=None)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("kind", [Difference, Aggregate, CumulativeSum, FractionalDifference])
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_step_stored_before_folds_continued_goes_on_as_it_did(kind, release):
    stored = pickle.loads((ROOT / f"tests/project/stored/{release}.pickle").read_bytes())
    for step in (step for step, *_ in stored if type(step) is kind):
        step.set_params(time_axis=0).set_output(transform="pandas")
        earlier = {"history": False} | (
            {"keep_rows": False} if hasattr(step, "keep_rows") else {}
        )
        expected = kind(**step.get_params() | earlier).set_output(transform="pandas")
        for copy in clone(step), pickle.loads(pickle.dumps(step)):
            folds = (s.fit(TABLE[:701]).transform(TABLE[701:]) for s in (copy, expected))
            pd.testing.assert_frame_equal(*folds)


@pytest.mark.parametrize(
    "step", [LogReturns(), Difference(order=2), FractionalDifference(d=0.4)]
)
def test_the_output_of_fit_inverts_as_it_does_without_history(step):
    told = clone(step).set_params(history=True)
    found, expected = (s.inverse_transform(s.fit_transform(PRICES)) for s in (told, step))
    assert_allclose(found, expected)


def test_a_forecast_that_would_start_afresh_names_history():
    def model(**how):
        step = FractionalDifference(d=0.8, time_axis=0, **how)
        wrapped = TransformedTargetRegressor(Ridge(), transformer=step, check_inverse=False)
        return wrapped.fit(TABLE[:900], PRICES[:900])

    with pytest.warns(TimeStampWarning, match="history=True"):
        model().predict(TABLE[900:])
    assert model(history=True).predict(TABLE[900:])[0] == pytest.approx(PRICES[899], rel=0.02)
    with pytest.warns(TimeStampWarning, match="history=True"):
        LogReturns(time_axis=0).fit(PRICES[:, None]).inverse_transform(np.zeros((3, 1)))


@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize(
    ("X", "time_axis"), [(NOISES, None), (NOISES.T, 0), (NOISES[None], 2), (NOISES.T[None], 1)]
)
def test_another_librarys_function_runs_along_time(X, time_axis, axis):
    summed = FunctionTransformer(lambda table: np.cumsum(table, axis=axis))
    found = estimate_hurst(X, make_pipeline(summed, Whittle(signal="fbm")), time_axis=time_axis)
    assert_allclose(np.ravel(found), Whittle(signal="fbm").predict(NOISES.cumsum(axis=1)))


def test_a_search_that_shuffles_rows_is_noticed_by_their_index():
    model = make_pipeline(FractionalDifference(d=0.4, time_axis=0, history=False), Ridge())
    search = HalvingGridSearchCV(
        model, {"ridge__alpha": [1, 2, 3]}, cv=TimeSeriesSplit(2), random_state=0
    )
    with pytest.warns(TimeStampWarning, match="index is out of order"):
        search.fit(TABLE, NOISES[0])
