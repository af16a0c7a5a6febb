"""BayesianHurst at uneven times, and the warning that the other estimators give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhurst import BayesianHurst, Whittle, estimate_hurst
from skhurst.datasets import make_fbm, make_fgn
from skhurst.exceptions import SignalTypeWarning, TimeStampWarning, UndefinedEstimateWarning
from skhurst.feature_extraction import RollingHurst
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, rmse

rng = np.random.default_rng(0)
TIMES = pd.Index(np.cumsum(0.05 + rng.exponential(0.95, 400)), name="t")


def paths(hurst, size):
    powers = TIMES.to_numpy() ** (2 * hurst)
    lags = np.abs(np.subtract.outer(*[TIMES.to_numpy()] * 2)) ** (2 * hurst)
    root = np.linalg.cholesky((powers + powers[:, None] - lags) / 2)
    return pd.DataFrame(root @ np.random.default_rng(1).standard_normal((400, size)), TIMES)


def assert_right(fit, hurst, limit):
    found, error = rmse(fit.hurst_ - hurst)
    assert found <= limit + Z * error
    assert_rate((fit.interval_[:, 0] < hurst) & (hurst < fit.interval_[:, 1]), 0.92, 1)


@allow_doubts
@pytest.mark.parametrize("hurst", [0.3, 0.8])
def test_a_drifting_path_at_any_times(hurst):
    fit = BayesianHurst(signal="fbm", uneven=True, time_axis=0)
    fit.fit(paths(hurst, 100).add(5 * TIMES, axis=0))
    assert_right(fit, hurst, 0.03)
    assert_mean(fit.sigma_, np.diff(TIMES).mean() ** hurst, allowed=0.02)


@allow_doubts
def test_a_noise_at_some_points_of_a_grid_is_one_with_gaps():
    kept = np.sort(rng.permutation(2000)[:400])
    X = make_fgn(100, 2000, hurst=0.8, random_state=0)
    frame = pd.DataFrame(X.T, pd.date_range("2000", periods=2000)).iloc[kept]
    assert_right(BayesianHurst(uneven=True, time_axis=0).fit(frame), 0.8, 0.04)
    few = frame[0][:40]
    gappy = BayesianHurst().fit(few.asfreq("D"))
    assert estimate_hurst(few, "bayesian", uneven=True) == pytest.approx(gappy.hurst_, abs=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"model": "farima"},
        {"signal": "fbm"},
        {"signal": "fbm", "mean": 0.1, "white_noise": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("step", ["h", "MS"])
def test_on_even_stamps_it_is_the_usual_fit(settings, step):
    x = (make_fbm if "signal" in settings else make_fgn)(1, 120, hurst=0.6, random_state=0)[0]
    series = pd.Series(x, pd.date_range("2000", periods=120, freq=step))
    usual, uneven = (BayesianHurst(uneven=u, **settings).fit(series) for u in (False, True))
    for name in ("hurst_", "sigma_", "interval_", "noise_sigma_"):
        assert_allclose(getattr(uneven, name), getattr(usual, name), atol=1e-6)


def test_what_cannot_be_done_is_said_at_once():
    path, uneven = paths(0.8, 1)[0], BayesianHurst(signal="fbm", uneven=True)
    with pytest.warns(UndefinedEstimateWarning, match="limit is 4,000 points; split it"):
        uneven.fit(pd.Series(rng.standard_normal(4001).cumsum()))
    for use, words in [
        (lambda: uneven.fit(path.to_numpy()), "needs the times"),
        (
            lambda: RollingHurst(uneven, window=50).fit_transform(path.to_numpy()),
            "needs the times",
        ),
        (lambda: BayesianHurst(uneven=True).fit(path), "grid"),
    ]:
        with pytest.raises(ValueError, match=words):
            use()


def test_the_others_name_it_unless_given_the_values_alone():
    path = paths(0.8, 1)[0]
    with pytest.warns(TimeStampWarning, match="uneven=True.*values alone"):
        Whittle(signal="fbm").fit(path)
    assert Whittle(signal="fbm").fit(path.to_numpy()).hurst_ < 0.8


def test_short_tracks_taken_for_steps():
    tracks = make_fbm(500, 8, hurst=0.3, random_state=0)
    with pytest.warns(SignalTypeWarning, match="look like positions"):
        BayesianHurst(mean=0).fit(tracks)
    assert BayesianHurst(mean=0).fit(np.diff(tracks)).pooled_hurst_ < 0.4
