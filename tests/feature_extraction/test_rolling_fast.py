"""The estimators that take all windows at once give what each window gives by itself."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose

from skhurst import DFA, Higuchi, StructureFunction
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, SignalTypeWarning
from skhurst.feature_extraction import RollingHurst, ScalingFeatures
from tests.helpers import as_input, ignoring

NOISE = make_fgn(1, 1500, hurst=0.7, random_state=0)[0]
ROLLING = [
    DFA(),
    DFA(signal="fbm", average="mean"),
    DFA(windows=[5, 13, 47], overlap=True),
    DFA(scale_range=(6, 60)),
    Higuchi(),
    Higuchi(windows=range(1, 11)),
    StructureFunction(q=1.5),
    ScalingFeatures(scales=[1, 2, 16], amplitude=True),
]
SPOILT = {
    "plain": lambda x: x,
    "offset": lambda x: x + 1e9,
    "tiny": lambda x: x * 1e-120,
    "rounded": lambda x: x.round(),
    "flat": lambda x: np.where(np.abs(np.arange(x.size) - 700) < 200, 0.3, x),
    "gap": lambda x: np.where(np.arange(x.size) == 600, np.nan, x),
    "code": lambda x: np.where(np.arange(x.size) == 600, 1e30, x),
    "shift": lambda x: x + 1e7 * (np.arange(x.size) > 900),
    "mostly far": lambda x: x + 1e9 * (np.arange(x.size) > 600),
    "mostly a code": lambda x: np.where(np.arange(x.size) > 600, 9.97e36, x),
}


def one_by_one(estimator, windows):
    return (
        estimator.transform(windows)
        if isinstance(estimator, ScalingFeatures)
        else estimator.predict(windows)
    )


@pytest.mark.parametrize("case", SPOILT)
@pytest.mark.parametrize(("window", "step"), [(256, 1), (251, 3)])
@pytest.mark.parametrize("estimator", ROLLING, ids=repr)
def test_each_window_gets_its_own_result(estimator, window, step, case):
    x = SPOILT[case](as_input(estimator, NOISE))
    windows = sliding_window_view(x, window)[::step]
    with ignoring():
        rolled = RollingHurst(estimator, window=window, step=step).transform(x)[
            window - 1 :: step
        ]
        expected = one_by_one(estimator, windows)
    expected[np.isnan(windows[:, -1])] = np.nan
    assert_allclose(rolled, expected, atol=1e-8, rtol=1e-8)


@pytest.mark.parametrize("estimator", ROLLING, ids=repr)
def test_few_windows_go_the_slow_way(estimator, monkeypatch):
    kind, seen = type(estimator), []
    usual = kind._estimate
    monkeypatch.setattr(
        kind, "_estimate", lambda self, rows: seen.append(len(rows)) or usual(self, rows)
    )
    with ignoring():
        RollingHurst(estimator).transform(as_input(estimator, NOISE))
    assert 0 < sum(seen) < 20


@pytest.mark.parametrize("estimator", [DFA(), Higuchi(), StructureFunction()], ids=repr)
def test_after_a_million_points(estimator):
    x = as_input(estimator, make_fgn(1, 10**6, hurst=0.9, random_state=0)[0]) + 1e9
    with ignoring():
        rolled = RollingHurst(estimator, window=2000).transform(x)
        expected = estimator.predict(sliding_window_view(x[-2099:], 2000))
    assert_allclose(rolled[-100:], expected, atol=1e-8, rtol=0)


def test_the_warnings_still_come():
    with pytest.warns(SignalTypeWarning):
        RollingHurst(DFA()).transform(NOISE.cumsum())
    with pytest.warns(DoubtfulEstimateWarning, match="position 600"):
        RollingHurst(DFA()).transform(np.where(np.arange(1500) == 600, -999, NOISE))
