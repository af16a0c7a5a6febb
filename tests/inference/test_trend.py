"""estimate_trend and trend_test."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal, special, stats
from scipy.linalg import toeplitz

from skhurst._numerics.covariance import fgn_autocorrelation
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    TimeStampWarning,
    UndefinedEstimateWarning,
)
from skhurst.inference import estimate_trend, trend_test
from skhurst.inference._trend import posterior as trend
from skhurst.inference._trend import prior as trend_prior
from skhurst.inference._trend.cosine_noise import laws_for
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, rmse

pytestmark = allow_doubts


def white(*shape, seed=1):
    return np.random.default_rng(seed).standard_normal(shape)


def power_law(size, n, beta):
    weights = np.cumprod(np.r_[1, (np.arange(n - 1) + beta / 2) / np.arange(1, n)])
    return signal.fftconvolve(white(size, n, seed=2), weights[None], axes=1)[:, :n]


def dense(x, design, covariance):
    """Return the last coefficient, its error, and the restricted log-likelihood."""
    seen = ~np.isnan(x)
    x, design, inverse = x[seen], design[seen], np.linalg.inv(covariance[np.ix_(seen, seen)])
    errors, dof = np.linalg.inv(design.T @ inverse @ design), np.subtract(*design.shape)
    rest = x - design @ (beta := errors @ design.T @ inverse @ x)
    squares = rest @ inverse @ rest
    logs = np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(errors)[1] - dof * np.log(squares)
    return beta[-1], np.sqrt(errors[-1, -1] * squares / dof), logs / 2


def with_only(prior, monkeypatch):
    monkeypatch.setattr(trend_prior, "_log_prior", prior)
    monkeypatch.setattr(trend_prior, "_filters", lambda n: [])
    monkeypatch.setattr(trend_prior, "_ROUGH_ODDS", 1.0)


def covariance_of(alpha, n):
    covariance = toeplitz(fgn_autocorrelation(alpha % 1, n))
    return covariance.cumsum(0).cumsum(1) if alpha > 1 else covariance


@pytest.mark.parametrize("gaps", [0, 0.2])
@pytest.mark.parametrize("alpha", [0.21, 0.91, 1.31, 1.81])
def test_at_one_alpha_it_is_dense_least_squares(alpha, gaps, monkeypatch):
    def one_point(laws, _):
        prior = np.full((laws.alphas.size, trend_prior.WHITE_NOISE_VARIANCES.size), -1e6)
        prior[np.abs(laws.alphas - alpha).argmin(), 0] = 0
        return prior

    with_only(one_point, monkeypatch)
    t, covariance = np.arange(600), covariance_of(alpha, 600)
    x = np.linalg.cholesky(covariance) @ white(600)
    x[1:-1][np.random.default_rng(0).random(598) < gaps] = np.nan
    design = np.column_stack(
        [t**0, np.cos(t * np.pi / 45), np.sin(t * np.pi / 45), t >= 200, t]
    )
    slope, error, _ = dense(x, design, covariance)
    found = estimate_trend(x, periods=[90], shifts=[200])
    # Past the lowest, the cosines are only nearly independent; gaps are filled under a fit.
    allowed = 0.3 if gaps else 0.1
    assert abs(found.slope - slope) < allowed * error
    assert found.stderr == pytest.approx(error, rel=allowed)


def test_a_short_series_gets_the_exact_posterior(monkeypatch):
    def pure(laws, _):
        prior = np.full((laws.alphas.size, trend_prior.WHITE_NOISE_VARIANCES.size), -1e6)
        prior[: laws.alphas.size // 4, 0] = 0
        return prior

    with_only(pure, monkeypatch)
    monkeypatch.setattr(trend, "_N_COMPONENTS", 1000)  # so that none are merged
    t = np.arange(40)
    x = make_fgn(1, 40, hurst=0.7, random_state=0)[0] + 0.03 * t
    fits = [dense(x, np.c_[t**0, t], covariance_of(h, 40)) for h in laws_for(40).alphas[:12]]
    slopes, errors, logs = np.transpose(fits)
    weights, found = special.softmax(logs), estimate_trend(x, confidence_level=0.9)
    assert_allclose(
        trend_test(x, alternative="greater"),
        [weights @ (slopes / errors), weights @ stats.t.sf(slopes / errors, 38)],
        rtol=1e-6,
    )
    below = stats.t.cdf((found.interval[:, None] - slopes) / errors, 38) @ weights
    assert_allclose(below, [0.05, 0.95], atol=1e-5)


def test_merging_the_mixture_hardly_moves_the_interval(monkeypatch):
    merged = estimate_trend(X := white(20, 100))
    monkeypatch.setattr(trend, "_N_COMPONENTS", 1000)
    moves = np.abs(estimate_trend(X).interval - merged.interval)
    assert np.all(moves < 0.05 * merged.stderr[:, None])


def test_without_short_memory_the_statistic_is_that_of_fgn_alone(monkeypatch):
    with_only(trend_prior._log_prior, monkeypatch)
    t = np.arange(200)
    X = make_fgn(12, 200, hurst=0.7, random_state=0) + t / 200
    for x, found in zip(X, trend_test(X).statistic, strict=True):
        fits = [
            dense(x, np.c_[t**0, t], covariance_of(h, 200)) for h in np.arange(0.41, 1, 0.04)
        ]
        slopes, errors, logs = np.transpose(fits)
        assert abs(found - special.softmax(logs) @ (slopes / errors)) < 0.5  # half its error


@pytest.mark.parametrize(
    "make",
    [
        lambda: white(300, 1000),
        lambda: make_fgn(300, 1000, hurst=0.85, random_state=0),
        lambda: make_fgn(300, 1000, hurst=0.9, random_state=0) + white(300, 1000),
        lambda: power_law(300, 1000, 1) + white(300, 1000),
    ],
)
def test_the_size(make):
    assert_rate(trend_test(make()).pvalue < 0.05, 0.03, 0.08)


def test_a_station():
    t = np.arange(3650)
    X = power_law(30, 3650, 1) + white(30, 3650) + 3 * t / 365.25 + 5 * (t >= 900)
    X += 2 * np.sin(2 * np.pi * t / 365.25)
    X[white(30, 3650, seed=3) > 1.28] = np.nan
    found = estimate_trend(X, periods=[365.25], shifts=[900], unit=365.25)
    assert_mean(found.slope, 3)
    assert_rate((found.interval[:, 0] < 3) & (found.interval[:, 1] > 3), 0.9, 0.97)
    error, its_own = rmse(2 * found.alpha - 2)
    assert error < 0.1 + Z * its_own


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.8, 1.5])
def test_most_points_missing(alpha):
    X = make_fgn(30, 3000, hurst=alpha % 1, random_state=0)
    X = np.where(white(30, 3000) > -0.7, np.nan, X.cumsum(axis=1) if alpha > 1 else X)
    found = estimate_trend(X)
    assert_rate(found.pvalue < 0.05, 0, 0.08)
    assert_mean(found.alpha, alpha, allowed=0.05)


def test_dates_padding_and_bad_rows():
    days = pd.date_range("2000", periods=1500)
    x = white(1500) + np.arange(1500) / 100 + 4 * (np.arange(1500) >= 366)
    frame = pd.DataFrame(
        {"a": x, "late": np.where(days.year > 2000, x, np.nan), "flat": 1.0}, days
    )
    with pytest.warns(UndefinedEstimateWarning, match="'flat'"):
        dated = estimate_trend(
            frame, periods=["year", "0.5Y"], shifts=["2001-01-01"], unit="decade", time_axis=0
        )
    plain = estimate_trend(x, periods=[365.25, 182.625], shifts=[366], unit=3652.5)
    assert dated.slope["a"] == pytest.approx(plain.slope)
    assert_allclose(dated.interval[0], plain.interval)
    assert abs(dated.slope["late"] - 36.525) < Z * dated.stderr["late"]
    for wrong, words in ({"unit": "year"}, "no dates"), ({"shifts": [1500]}, "within x"):
        with pytest.raises(ValueError, match=words):
            estimate_trend(x, **wrong)


@pytest.mark.parametrize("calendar", ["360_day", "noleap"])
def test_a_models_calendar_has_its_own_year(calendar):
    t = np.arange(1200)
    x = white(1200) + t / 600 + 10 * np.sin(2 * np.pi * t / 12) + 5 * (t >= 602)
    months = xr.date_range("1850", periods=1200, freq="MS", calendar=calendar, use_cftime=True)
    plain = estimate_trend(x, periods=[12], shifts=[602], unit=120)
    shift = "1900-02-30" if calendar == "360_day" else "28 Feb 1900"
    for dated in xr.DataArray(x, {"time": months}), pd.Series(x, months):
        found = estimate_trend(dated, periods=["year"], shifts=[shift], unit="decade")
        assert abs(found.slope - plain.slope) < plain.stderr / 10
        assert found.stderr == pytest.approx(plain.stderr, rel=0.1)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Lima"])
def test_a_shift_is_in_the_time_zone_of_the_data(zone):
    x, hours = (
        white(500) + 5 * (np.arange(500) >= 48),
        pd.date_range("2000", periods=500, freq="h", tz=zone),
    )
    frame, plain = (
        pd.DataFrame({"when": hours, "x": x}),
        estimate_trend(x, shifts=[48], unit=24),
    )
    for dated in pd.Series(x, hours), frame, pl.from_pandas(frame):
        for shift in (
            "2000-01-03",
            "3 Jan 2000 00:00",
            hours[48],
            str(hours[48].tz_convert("UTC")),
        ):
            found = estimate_trend(dated, shifts=[shift], unit="day", time_axis=0)
            assert_allclose(np.ravel(found.slope), plain.slope)


@pytest.mark.parametrize(
    ("unit", "days"),
    [("week", 7), ("2 days", 2), ("hour", 1 / 24), (np.timedelta64(6, "M"), 182.625)],
)
def test_spans_in_words(unit, days):
    x = pd.Series(white(300), pd.date_range("2000", periods=300))
    assert_allclose(estimate_trend(x, unit=unit).slope, estimate_trend(x, unit=days).slope)


def test_a_steep_line():
    falling = trend_test(white(300) - 1e7 * np.arange(300), alternative="less")
    assert falling.pvalue < 1e-9 and falling.statistic < -1e6
    with pytest.warns(UndefinedEstimateWarning, match="straight line"):
        trend_test(np.arange(50))


def test_a_walk_on_business_days():
    walk = pd.Series(np.cumsum(white(1000) + 1), pd.bdate_range("2000", periods=1000))
    found = estimate_trend(walk, unit="year")
    assert abs(found.slope - 365.25 * 5 / 7) < Z * found.stderr


MONTHS = np.arange(240)
SAW = np.tile(np.arange(12.0), 20)


def test_a_season_is_found_and_takes_its_harmonics():
    X = make_fgn(100, 240, hurst=0.7, random_state=0) + 3 * SAW + MONTHS / 120
    for found in estimate_trend(X, unit=12), estimate_trend(X, periods=[12], unit=12):
        assert_mean(found.slope, 0.1)
        assert_rate((found.interval[:, 0] < 0.1) & (found.interval[:, 1] > 0.1), 0.92, 1)
        assert {12, 6, 4, 3, 2.4, 2} <= set(found.periods[0])
    plain = estimate_trend(white(100, 240) + np.sin(MONTHS * np.pi / 6), periods=[12])
    assert_rate(np.array([periods == (12,) for periods in plain.periods]), 0.85, 1)
    assert "periods=()" in repr(estimate_trend(white(100)))


@pytest.mark.parametrize("ar", [-0.5, 0.5, 0.9])
def test_short_memory_makes_no_false_trends(ar):
    X = signal.lfilter([1], [1, -ar], white(300, 400))[:, 100:]
    assert_rate(estimate_trend(X).pvalue < 0.05, 0, 0.08)


def test_short_memory_is_not_taken_for_long():
    x = signal.lfilter([1], [1, -0.7], white(2000))
    assert estimate_trend(x).stderr == pytest.approx((12 / 2000**3) ** 0.5 / 0.3, rel=0.6)


def test_a_batch_gives_each_series_its_own_result():
    X = white(5, 200) + np.outer(np.arange(5) % 2, SAW[:200])
    assert_allclose(estimate_trend(X).interval, [estimate_trend(x).interval for x in X], 1e-5)


@pytest.mark.parametrize(
    "years",
    [
        1990 + np.arange(120) / 12,
        np.arange(1850, 2000, 3),
        np.r_[1900:1930, 1950:1990],
        np.arange(2000, 1940, -1),
    ],
    ids=["decimal", "every third", "absent", "newest first"],
)
@pytest.mark.filterwarnings("ignore:Check the time stamps")
def test_numeric_years(years):
    table = pd.DataFrame({"year": years, "x": years + 0.01 * white(years.size)})
    found = estimate_trend(table, unit="year", time_axis="year")
    assert found.slope["x"] == pytest.approx(1, abs=0.01)
    with pytest.warns(TimeStampWarning, match='pass unit="year"'):
        estimate_trend(table, time_axis="year")


def test_visits_at_uneven_dates():
    steps = np.random.default_rng(0).integers(24, 38, 121) + 1826 * (np.arange(121) == 60)
    dates = pd.Timestamp("2000") + pd.to_timedelta(steps.cumsum(), "D")
    found = estimate_trend(pd.DataFrame(white(121, 20), dates), unit="year", time_axis=0)
    years = steps.cumsum() / 365.25
    assert np.median(found.stderr) == pytest.approx(1 / 11 / years.std(), rel=0.6)


def test_ranks_against_scipy():
    x = np.exp(1.5 * white(180)) + np.arange(180) / 100
    found, sen = estimate_trend(x, method="ranks"), stats.theilslopes(x)
    assert found.slope == pytest.approx(sen.slope)
    assert np.ptp(found.interval) == pytest.approx(sen.high_slope - sen.low_slope, rel=0.6)
    with pytest.warns(DoubtfulEstimateWarning, match='method="ranks"'):
        estimate_trend(x)


@pytest.mark.parametrize("hurst", [0.5, 0.85])
def test_ranks_allow_for_persistence(hurst):
    X = np.exp(1.5 * make_fgn(200, 60, hurst=hurst, random_state=0))
    found = estimate_trend(X, method="ranks")
    assert_rate(found.pvalue < 0.05, 0.02, 0.08)
    assert np.mean((found.pvalue < 0.05) == (found.interval.prod(axis=1) > 0)) > 0.99


def test_eight_points_and_labels():
    field = xr.DataArray(white(8, 2, 3), {"lat": [10, 20]}, ("time", "lat", "lon"))
    found = estimate_trend(field, time_axis="time")
    assert found.slope.dims == ("lat", "lon") and np.isfinite(found.interval).all()
    assert type(found.interval) is np.ndarray and found.interval.shape == (2, 3, 2)
    assert found.low.dims == found.periods.dims == ("lat", "lon")
    assert_allclose(np.stack([found.low, found.high], axis=-1), found.interval)
    table = pl.DataFrame({"id": np.repeat([1, 2], 50), "x": white(100)})
    by_id = estimate_trend(table, by="id").slope["x"]
    assert_allclose(by_id, estimate_trend(white(100).reshape(2, 50)).slope)


def test_random_visits_get_a_season_unnamed():
    days = np.sort(np.random.default_rng(0).choice(7300, 600, replace=False))
    values = days / 3652.5 + np.sin(2 * np.pi * days / 365.25) + 0.2 * white(600)
    visits = pd.Series(values, pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
    found = estimate_trend(visits, unit="decade")
    assert abs(found.slope - 1) < Z * found.stderr
    assert found.stderr == estimate_trend(visits, unit="decade", periods=["year"]).stderr


def test_a_year_index_with_a_gap_is_not_closed_up_silently():
    with pytest.warns(TimeStampWarning, match='pass unit="year"'):
        estimate_trend(pd.Series(white(25), np.r_[1980:1990, 2005:2020]))


@pytest.mark.parametrize("n", [100, 300])
def test_a_walk_under_loud_noise_seldom_gives_a_trend_without_a_doubt(n):
    X = white(300, n).cumsum(axis=1) + 3 * white(300, n, seed=2)
    silent = np.zeros(len(X), dtype=bool)
    for row in np.flatnonzero(estimate_trend(X).pvalue < 0.05):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            estimate_trend(X[row])
        silent[row] = not any("random walk under" in str(w.message) for w in caught)
    assert_rate(silent, 0, 0.08)


def test_a_trend_that_no_walk_would_make_is_not_doubted():
    x = white(100).cumsum() + 3 * white(100, seed=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert estimate_trend(x + np.arange(100)).pvalue < 0.001


@pytest.mark.parametrize("mean", [0.3, 1])
def test_ranks_with_a_shift_find_no_trend_in_tied_counts(mean):
    counts = np.random.default_rng(0).poisson(mean, (200, 150)) + 5 * (np.arange(150) >= 50)
    assert_rate(estimate_trend(counts, method="ranks", shifts=[50]).pvalue < 0.05, 0.01, 0.08)


def test_ranks_say_when_ties_leave_no_slope():
    counts = np.random.default_rng(0).poisson(np.linspace(0.1, 1, 1000))
    with pytest.warns(DoubtfulEstimateWarning, match="tied"):
        assert estimate_trend(counts, method="ranks").pvalue < 0.01
