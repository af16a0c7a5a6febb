"""Each kind of surrogate keeps what it promises to."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.signal import lfilter

from skhurst import BayesianHurst, Whittle
from skhurst.datasets import make_fbm, make_fgn, make_surrogates
from skhurst.exceptions import UndefinedEstimateWarning
from tests.helpers import assert_mean, ignoring

x = make_fgn(1, 600, hurst=0.7, random_state=0)[0]
METHODS = ["model", "phase", "iaaft", "shuffle"]


def amplitudes(series):
    return np.abs(np.fft.rfft(series))


@pytest.mark.parametrize("hurst", [0.3, 0.8])
def test_model_surrogates_of_fgn_give_back_its_h_and_sigma(hurst):
    rng = np.random.default_rng(0)
    records = make_fgn(100, 256, hurst=hurst, sigma=3, mean=-7, random_state=rng)
    again = np.vstack([make_surrogates(record, 1, random_state=rng) for record in records])
    with ignoring():
        fit = BayesianHurst().fit(again)
    assert_mean(fit.hurst_, hurst)
    assert_mean(fit.sigma_, 3)


def test_model_surrogates_vary_as_the_posterior_does():
    fit = BayesianHurst().fit(x[:100])
    found = Whittle().predict(make_surrogates(x[:100], 400, n_timepoints=4096, random_state=0))
    assert found.std() == pytest.approx(fit.stderr_, rel=4 / 800**0.5)


def test_flows_keep_their_season_and_skew_and_stay_positive():
    season = np.sin(np.arange(600) * np.pi / 6)
    flows = np.exp(1.5 * season + 0.5 * x)
    found = make_surrogates(flows, 50, n_timepoints=12_000, random_state=0)
    assert 0 < found.min() < flows.min()
    last = np.median(found[:, -600:].reshape(-1, 12), axis=0)
    assert_allclose(np.log(last), np.median(np.log(flows).reshape(-1, 12), axis=0), atol=0.25)
    assert stats.ks_2samp(found.ravel(), flows).statistic < 0.03


def test_short_memory_is_kept():
    record = lfilter([1], [1, -0.8], make_fgn(1, 4000, hurst=0.5, random_state=0)[0])
    found = make_surrogates(record, 50, random_state=0)
    for lag in (1, 10):
        ours = np.median([pd.Series(row).autocorr(lag) for row in found])
        assert ours == pytest.approx(pd.Series(record).autocorr(lag), abs=0.1)


def test_counts_stay_counts_and_a_path_stays_a_path():
    found = make_surrogates(np.random.default_rng(0).poisson(1, 300), random_state=0)
    assert found.min() == 0 and np.all(found % 1 == 0)
    path = make_fbm(1, 1000, hurst=0.6, random_state=0)[0]
    found, method = make_surrogates(path, random_state=0), Whittle(signal="fbm")
    assert_mean(method.predict(found), method.predict(path)[0], allowed=0.01)
    assert_allclose(found[:, 0], path[0])


def test_mostly_dry_days_keep_their_mean():
    rng = np.random.default_rng(0)
    rain = np.where(rng.random(2000) < 0.3, rng.gamma(0.7, 8, 2000), 0)
    means = make_surrogates(rain, random_state=0).mean(axis=1)
    assert abs(means.mean() - rain.mean()) < means.std()


def test_prices_are_modelled_by_their_returns():
    logs = 0.02 * make_fgn(1, 1000, hurst=0.5, random_state=0)[0].cumsum()
    found = make_surrogates(100 * np.exp(logs), n_timepoints=5000, random_state=0)
    assert np.diff(np.log(found)).std() == pytest.approx(0.02, rel=4 / 2000**0.5)


@pytest.mark.parametrize("n", [599, 600])
def test_phase_keeps_the_periodogram(n):
    found = make_surrogates(5 + x[:n], 5, method="phase", random_state=0)
    assert_allclose(amplitudes(found), np.tile(amplitudes(5 + x[:n]), (5, 1)))
    assert np.abs(np.corrcoef(found, x[:n])[-1, :-1]).max() < 0.5


@pytest.mark.parametrize("method", ["iaaft", "shuffle"])
def test_the_values_and_the_gaps_are_kept(method):
    record = np.where(np.arange(600) % 50 == 0, np.nan, np.exp(x))
    found = make_surrogates(record, 5, method=method, random_state=0)
    assert_array_equal(np.sort(found), np.tile(np.sort(record), (5, 1)))
    assert np.isnan(found[:, ::50]).all() and len(np.unique(found[:, 1:50], axis=0)) == 5


def test_iaaft_nearly_keeps_the_periodogram():
    errors = amplitudes(make_surrogates(x, 5, method="iaaft", random_state=0)) - amplitudes(x)
    assert np.sqrt(np.mean(errors**2)) < 0.03 * amplitudes(x).mean()


@pytest.mark.parametrize("method", METHODS)
def test_a_bad_record_costs_the_others_nothing(method):
    with pytest.warns(UndefinedEstimateWarning, match="constant"):
        found = make_surrogates([np.ones(600), x, -x], 3, method=method, random_state=0)
    assert np.isnan(found[0]).all()
    assert_allclose(found[1], make_surrogates(x, 3, method=method, random_state=0), atol=1e-6)


def test_only_the_model_changes_the_length():
    with pytest.raises(ValueError, match='pass method="model"'):
        make_surrogates(x, n_timepoints=50, method="phase")
