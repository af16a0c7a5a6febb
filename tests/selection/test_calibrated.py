import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhurst import (
    DFA,
    AutoHurst,
    CalibratedHurst,
    RescaledRange,
    ScaledWindowedVariance,
    Whittle,
)
from skhurst._selection import _calibrated
from skhurst.datasets import make_fgn
from tests.helpers import allow_doubts, assert_mean, assert_rate, each, sample

pytestmark = pytest.mark.filterwarnings("ignore::skhurst.exceptions.SignalTypeWarning")


@each([RescaledRange, DFA, ScaledWindowedVariance, Whittle])
@pytest.mark.parametrize("hurst", [0.2, 0.55, 0.8])
def test_coverage_and_bias(kind, hurst):
    low, high = (
        CalibratedHurst(kind()).fit(sample(kind(), 3000, 128, hurst, seed=1)).interval_.T
    )
    assert_rate((low <= hurst) & (hurst <= high), 0.93, 0.97)
    assert_mean(
        CalibratedHurst(kind()).predict(sample(kind(), 3000, 256, hurst, seed=1)),
        hurst,
        allowed=0.01,
    )


def test_one_simulation_serves_all_rows_of_a_length(monkeypatch):
    lengths, simulate = [], _calibrated.simulate
    monkeypatch.setattr(
        _calibrated, "simulate", lambda *args: lengths.append(args[3]) or simulate(*args)
    )
    X = make_fgn(9000, 64, hurst=0.6, random_state=0)
    CalibratedHurst(DFA(), n_simulations=20, random_state=None).fit([*X, X[0, :50]])
    assert sorted(lengths) == [50] * 14 + [64] * 14


def test_shapes_and_levels():
    X = make_fgn(6, 128, hurst=0.6, random_state=0)
    wide, narrow = (
        CalibratedHurst(confidence_level=level, n_simulations=200).fit(X.reshape(3, 2, -1))
        for level in (0.99, 0.5)
    )
    assert wide.interval_.shape == (3, 2, 2)
    assert np.all(np.diff(wide.interval_) > np.diff(narrow.interval_))
    assert wide.fit(X[0]).interval_.shape == (2,)


@allow_doubts
def test_with_auto_hurst_inside_or_outside():
    x = make_fgn(1, 256, hurst=0.6, random_state=0)[0]
    calibrated = CalibratedHurst(DFA(), n_simulations=50)
    outside = CalibratedHurst(AutoHurst(fgn=DFA(), fbm=DFA()), n_simulations=50).fit(
        [x, x.cumsum()]
    )
    assert outside.signal_.tolist() == ["fgn", "fbm"]
    assert_allclose(
        outside.hurst_, AutoHurst(fgn=calibrated, fbm=calibrated).predict([x, x.cumsum()])
    )


def test_an_endless_simulation_is_refused():
    with pytest.raises(ValueError, match=r"limit.*n_simulations"):
        CalibratedHurst().fit(make_fgn(1, 2**18, hurst=0.6, random_state=0))
