"""estimate_mean, against dense linear algebra and against its promised coverage."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from scipy.signal import lfilter

from skhurst import BayesianHurst
from skhurst.datasets import load_nile, make_fbm, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning, UndefinedEstimateWarning
from skhurst.inference import estimate_mean
from tests.helpers import assert_rate, ignoring

X = make_fgn(3, 100, hurst=0.7, mean=10, sigma=2, random_state=0)


def naive_probabilities(x, mean, sigma):
    """Return the posterior probability below each mean, and below each σ."""
    seen, found = ~np.isnan(x), []
    values, ones, lags = x[seen], np.ones(seen.sum()), np.arange(x.size)
    for hurst in (np.arange(1000) + 0.5) / 1000:
        powers = np.abs([lags + 1, lags, lags - 1]) ** (2 * hurst)
        matrix = linalg.toeplitz(np.array([0.5, -1, 0.5]) @ powers)[seen][:, seen]
        inverse, dof = np.linalg.inv(matrix), values.size - 1
        centre = ones @ inverse @ values / (size := ones @ inverse @ ones)
        squares = (values - centre) @ inverse @ (values - centre)
        cost = np.linalg.slogdet(matrix)[1] + np.log(size) + dof * np.log(squares)
        of_mean = stats.t.cdf(mean, dof, centre, np.sqrt(squares / dof / size))
        found.append([-cost / 2, *of_mean, *stats.chi2.sf(squares / sigma**2, dof)])
    logs, *below = np.transpose(found)
    return np.average(below, axis=1, weights=np.exp(logs - logs.max()))


@pytest.mark.parametrize("gaps", [[], [3, 20, 21, 22, 40]])
def test_the_limits_are_quantiles_of_the_exact_posterior(gaps):
    x = X[0, :60].copy()
    x[gaps] = np.nan
    found = estimate_mean(x, confidence_level=0.9)
    below = naive_probabilities(x, found.interval, found.sigma_interval)
    assert_allclose(below, [0.05, 0.95, 0.05, 0.95], atol=1e-3)


@pytest.mark.parametrize("n", [100, 20_000])
def test_h_and_sigma_are_those_of_bayesian_hurst(n):
    x = make_fgn(1, n, hurst=0.7, random_state=0)[0]
    found, fit = estimate_mean(x), BayesianHurst().fit(x)
    assert_allclose([found.hurst, found.sigma], [fit.hurst_, fit.sigma_], rtol=1e-3)
    assert found.effective_size == pytest.approx(n ** (2 - 2 * found.hurst), rel=0.05)


@pytest.mark.parametrize(("n", "hurst"), [(50, 0.5), (50, 0.9), (400, 0.8)])
def test_coverage(n, hurst):
    with ignoring():
        found = estimate_mean(make_fgn(1000, n, hurst=hurst, random_state=0))
    for (low, high), truth in ((found.interval.T, 0), (found.sigma_interval.T, 1)):
        assert_rate((low < truth) & (truth < high), 0.92, 0.98)


def test_a_path_has_no_mean_and_costs_the_others_nothing():
    walk, noise = make_fbm(1, 500, hurst=0.5, random_state=0)[0], X[0]
    with pytest.warns(UndefinedEstimateWarning, match="path.*has no mean"):
        found = estimate_mean([walk, noise])
    assert np.isnan(found.interval[0]).all() and np.isnan(found.mean[0])
    assert_allclose(found.interval[1], estimate_mean(noise).interval)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: lfilter([1], [1, -0.7], x), "short memory"),
        (lambda x: np.exp(x), "skewed"),
        (lambda x: x + 2 * np.sin(np.arange(x.size) * np.pi / 6), "cycle"),
    ],
)
def test_doubts(change, words):
    with pytest.warns(DoubtfulEstimateWarning, match=words):
        found = estimate_mean(change(make_fgn(1, 2000, hurst=0.5, random_state=0)[0]))
    assert np.isfinite(found.interval).all()


def test_units_and_sign():
    plain, changed = estimate_mean(X), estimate_mean(5 - 1e6 * X)
    assert_allclose(changed.interval, 5 - 1e6 * plain.interval[:, ::-1], rtol=1e-6)
    assert_allclose(changed.sigma_interval, 1e6 * plain.sigma_interval, rtol=1e-6)


def test_labels_are_kept_and_printed_as_text():
    frame = pd.DataFrame(X.T, columns=["Elbe", "<b>Oder", "Main"])
    found = pickle.loads(pickle.dumps(estimate_mean(frame, time_axis=0)))
    assert_allclose(found.mean[frame.columns], estimate_mean(X).mean)
    assert str(found).split()[:4] == ["series", "mean", "mean_low", "mean_high"]
    assert "<b>Oder" in str(found) and "&lt;b&gt;Oder" in found._repr_html_()
    assert str(estimate_mean(load_nile().data)).split()[0] == "mean"


@pytest.mark.parametrize("library", [pd, pl], ids=lambda library: library.__name__)
def test_a_long_table(library):
    columns = {"id": np.repeat(list("abc"), 100), "year": np.tile(np.arange(100), 3)}
    table = library.DataFrame(columns | {"flow": X.ravel()})
    found = estimate_mean(table, by="id", time_axis="year")
    assert_allclose(found.mean["flow"], estimate_mean(X).mean)
    assert "b, flow" in str(found)
