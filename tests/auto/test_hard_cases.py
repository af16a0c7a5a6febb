"""AutoHurst just beside fGn and fBm: other spectra, bursts, skew, counts and filters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, lfilter, sosfiltfilt

from skhurst import DFA, AutoHurst, BayesianHurst, ExactLocalWhittle, Whittle
from skhurst.datasets import load_nile, load_sunspots, make_farima, make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning
from skhurst.inference import diagnose
from skhurst.plotting import DiagnosisDisplay
from skhurst.preprocessing import Clean
from tests.helpers import Z, allow_doubts, assert_mean, assert_rate, rmse, stderr, with_spectrum

pytestmark = allow_doubts
N, SIZE = 4096, 60


def g(n=N, hurst=0.5, seed=0, size=SIZE):
    return make_fgn(size, n, hurst=hurst, random_state=seed)


def through(b, a, X):
    return lfilter(b, a, X)[:, 400:]


def covers(fit, alpha):
    return (fit.alpha_interval_[:, 0] <= alpha) & (alpha <= fit.alpha_interval_[:, 1])


def has(fit, flag):
    return [flag in flags for flags in fit.flags_]


def floods():
    return through([1], [1, -0.9], np.exp(2 * g(N + 400)))


def assert_sigma(fit, sigma, allowed=0.02):
    """The median, as σ is that of the steps in the odd row that is read as a path."""
    ratios = fit.sigma_ / sigma
    spread = np.subtract(*np.quantile(ratios, [0.75, 0.25])) / 1.349
    assert abs(np.median(ratios) - 1) < allowed + Z * 1.253 * spread / np.sqrt(ratios.size)


def knee(f):
    return (f**2 + 40.0**-2) ** (-5 / 6)


GRID = (np.arange(10_000) + 0.5) / 20_000
# Each case's series, α and σ. 1/f has no σ.
SPECTRA = {
    "1/f": (lambda: with_spectrum(lambda f: 1 / f, SIZE, N), 1, None),
    "f^-1.5": (
        lambda: with_spectrum(lambda f: f**-1.5, SIZE, N),
        1.25,
        np.sqrt(np.mean(4 * np.sin(np.pi * GRID) ** 2 * GRID**-1.5)),
    ),
    **{
        f"MA of {theta}": (
            lambda theta=theta: through([1, theta], [1], g(N + 400, 0.7)),
            0.7,
            np.sqrt(1 + theta**2 + 2 * theta * (2**0.4 - 1)),
        )
        for theta in (-0.8, -0.5)
    },
    "ARMA": (lambda: through([1, -0.5], [1, -0.8], g(N + 400)), 0.5, np.sqrt(1.25)),
    "FARIMA with AR": (
        lambda: through([1], [1, -0.5], make_farima(SIZE, N + 400, hurst=0.7, random_state=0)),
        0.7,
        None,
    ),
    "a walk with AR steps": (
        lambda: through([1], [1, -0.3], g(N + 400)).cumsum(axis=1),
        1.5,
        0.91**-0.5,
    ),
    "a knee": (lambda: with_spectrum(knee, SIZE, N), 0.5, np.sqrt(np.mean(knee(GRID)))),
}


@pytest.mark.parametrize("case", SPECTRA)
def test_the_interval_holds_alpha_and_sigma_is_right(case):
    make, alpha, sigma = SPECTRA[case]
    fit = AutoHurst().fit(make())
    assert_rate(covers(fit, alpha), 0.88, 1)
    assert np.all((fit.hurst_ > 0) & (fit.hurst_ < 1))
    if sigma:
        assert_sigma(fit, sigma)


def with_codes():
    x = 12 + 10 * np.sin(2 * np.pi * np.arange(3650) / 365.25) + 3 * g(3650, 0.7)
    runs = np.random.default_rng(1).integers(0, 3648, (SIZE, 5, 1)) + np.arange(3)
    np.put_along_axis(x, runs.reshape(SIZE, -1), -99, axis=1)
    return x


def reservoirs():
    rain = g(11_400, 0.7)
    return through([1], [1, -0.6], rain) + 0.15 * through([1], [1, -0.98], rain)


AWKWARD = {
    "6% of spikes": (lambda: g(3650, 0.7) + 12 * (g(3650, seed=1) > 1.555), 0.7, 1),
    "runs of -99": (with_codes, 0.7, 3),
    "skew": (lambda: np.exp(2 * g(8000, 0.8)), 0.8, None),
    "raw prices": (lambda: np.exp(0.025 * g(8000).cumsum(axis=1)), 1.5, None),
    "differenced": (lambda: np.diff(g(2049, 0.7)), -0.3, np.sqrt(4 - 2**1.4)),
    "summed twice": (lambda: g(512, 0.1).cumsum(axis=1).cumsum(axis=1), 2.1, None),
    "slow floods": (lambda: through([1], [1, -0.99], np.exp(1.5 * g(N + 400))), 0.5, None),
    "two reservoirs": (reservoirs, 0.7, None),
    "localisation error": (lambda: g(200).cumsum(axis=1) + g(200, seed=1), 1.5, None),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_seldom_silently_wrong(case):
    make, alpha, sigma = AWKWARD[case]
    fit = AutoHurst().fit(make())
    wrong = (np.abs(fit.alpha_ - alpha) > 0.15) & ~covers(fit, alpha)
    assert_rate(wrong & ~fit.doubtful_, 0, 0.05)
    if sigma:
        assert_sigma(fit, sigma)


def test_alpha_leaves_0_to_2_where_hurst_cannot():
    for X, alpha in (np.diff(g(hurst=0.7)), -0.3), (g(hurst=0.4).cumsum(1).cumsum(1), 2.4):
        fit = AutoHurst().fit(X)
        assert abs(np.median(fit.alpha_) - alpha) < 0.05
        assert_rate(has(fit, "bound"), 0.95, 1)
        assert np.all((fit.hurst_ > 0) & (fit.hurst_ < 1))


def test_floods_are_a_noise_and_cleaning_makes_no_step():
    fit = AutoHurst().fit(X := floods())
    found, error = rmse(fit.alpha_ - 0.5)
    assert found <= 0.15 + Z * error
    assert_sigma(fit, X.std(axis=1))
    assert_rate(Clean().transform(X).var(axis=1) > 1.1 * X.var(axis=1), 0, 0.01)


def test_three_high_points_in_a_row_are_outliers():
    X = g(540, 0.8)
    X[:, 200:203] += [20, 35, 9]
    fit = AutoHurst().fit(X)
    assert_rate([flags == ("outliers",) for flags in fit.flags_], 0.9, 1)
    assert_sigma(fit, 1)


def test_an_antipersistent_noise_has_no_shifts_at_its_ends():
    assert_rate(has(AutoHurst().fit(g(hurst=0.1, size=200)), "shifts"), 0, 0.02)


def test_beyond_0_to_2_the_report_gives_no_hurst():
    assert "none, as alpha is outside" in str(diagnose(np.diff(g(size=1)[0])))
    assert all(has(AutoHurst().fit(g(size=8).cumsum(1).cumsum(1).cumsum(1)), "bound"))


def test_heavy_tails_are_no_shifts():
    steps = np.random.default_rng(0).standard_t(3, (SIZE, N))
    fit = AutoHurst().fit(steps.cumsum(axis=1))
    assert_rate(has(fit, "shifts"), 0, 0.12)
    assert_sigma(fit, steps.std(axis=1), allowed=0.005)


@pytest.mark.parametrize("rate", [0.04, 0.15])
def test_sparse_counts_are_left_alone(rate):
    X = 1.0 * np.random.default_rng(0).poisson(rate, (SIZE, 5000))
    fit = AutoHurst().fit(X)
    assert not any(has(fit, "outliers") + has(fit, "repeats"))
    assert_rate(np.any(Clean().transform(X) != X, axis=1), 0, 0.03)
    assert_sigma(fit, np.sqrt(rate))


def test_counts_keep_the_memory_of_their_rate():
    rate = 0.05 * np.exp(0.7 * g(50_000, 0.85, size=4))
    fit = AutoHurst().fit(1.0 * np.random.default_rng(0).poisson(rate))
    assert not any(has(fit, "repeats")) and np.median(fit.alpha_) > 0.7


@pytest.mark.parametrize("length", [9, 60])
def test_long_runs_of_a_code_not_far_from_the_data(length):
    X = 12 + 10 * np.sin(np.arange(3650) / 58.13) + 3 * g(3650, 0.7, size=20)
    X[:, np.add.outer([300, 1100, 1700, 2500, 3200], np.arange(length))] = -99
    fit = AutoHurst().fit(X)
    assert all(has(fit, "outliers"))
    assert_sigma(fit, 3)


def test_the_largest_showers_are_no_outliers():
    rng = np.random.default_rng(0)
    rain = (rng.random((100, N)) < 0.05) * rng.exponential(5, (100, N))
    assert_rate(has(AutoHurst().fit(rain), "outliers"), 0, 0.01)
    rain[:, 1000] = 150
    assert_rate(has(AutoHurst().fit(rain), "outliers"), 0.9, 1)


def test_skew_is_named_with_its_cure():
    with pytest.warns(DoubtfulEstimateWarning, match="skewed.*NormalScores"):
        fit = AutoHurst().fit(np.exp(2 * g(8000, 0.8)))
    assert_rate(has(fit, "skew"), 0.85, 1)


def test_estimates_near_one_over_f_make_one_heap():
    alpha = AutoHurst().fit(g(450, 0.95, size=400) + 0.4 * g(450, seed=1, size=400)).alpha_
    assert abs(np.median(alpha) - 0.95) < 0.12
    assert np.sum((alpha > 0.9) & (alpha < 1.05)) > np.sum(alpha > 1.05)


def test_a_short_noise_that_shifts_lift_past_one_is_doubted():
    rng, t = np.random.default_rng(0), np.arange(256)
    starts, sizes = rng.integers(25, 230, (3, 300, 1)), rng.choice([-2, 2], (3, 300, 1))
    fit = AutoHurst().fit(g(256, 0.85, size=300) + np.sum(sizes * (t >= starts), axis=0))
    lifted = (fit.alpha_ > 1) & (fit.alpha_interval_[:, 0] < 1)
    assert lifted.sum() > 30 and np.all(np.array(has(fit, "kind"))[lifted])


def test_the_nile():
    flow = load_nile().data
    assert AutoHurst().fit(flow).alpha_interval_[0] > 0.3
    whole = AutoHurst(remove=()).fit(flow)
    assert whole.signal_ == "fgn" and covers(
        AutoHurst(remove=()).fit([flow]), Whittle().predict(flow)
    )


def test_a_band_of_a_pure_power_law_and_the_stop_band_of_a_filter():
    X = with_spectrum(lambda f: f**-1.5, 20, 15_000)
    passed = sosfiltfilt(butter(4, [1, 100], "band", fs=250, output="sos"), X)
    in_band = AutoHurst(scale_range=(1 / 40, 1 / 2), sampling_rate=250)
    for series in (X, passed):
        assert_mean(in_band.fit(series).alpha_, 1.25, allowed=0.01)
    with pytest.warns(DoubtfulEstimateWarning, match="stop band"):
        assert_rate(has(AutoHurst().fit(passed), "stop_band"), 0.9, 1)
    gentle = AutoHurst().fit(lfilter(*butter(2, 0.02, "high"), X)[:, -N:])
    assert np.all(has(gentle, "stop_band") | (gentle.alpha_ > 0)) and gentle.alpha_.min() < 0


def test_a_given_estimator_is_doubted_on_scales_that_are_no_power_law():
    X = through([1], [1, -0.6], g(N + 400))
    assert_rate(has(AutoHurst(fgn=Whittle()).fit(X), "poor_fit"), 0.95, 1)
    with pytest.warns(DoubtfulEstimateWarning, match="use Whittle or DFA with scale_range"):
        AutoHurst(fgn=ExactLocalWhittle(n_frequencies=1500)).fit(X[:5])
    smooth = through(np.ones(5), [1], g(N + 400, 0.7))
    with pytest.warns(DoubtfulEstimateWarning, match=r"scale_range=\(\d+, None\)"):
        AutoHurst(fgn=DFA()).fit(smooth)
    assert_rate(AutoHurst(fgn=DFA(scale_range=(64, None))).fit(smooth).doubtful_, 0, 0.05)


def test_the_interval_is_95_percent_whatever_a_given_estimator_has():
    x = g(300, 0.7)[0]
    fit = AutoHurst(fgn=BayesianHurst(confidence_level=0.5)).fit(x)
    assert_allclose(fit.alpha_interval_, BayesianHurst().fit(x).interval_)


def test_the_sigma_of_a_path_is_that_of_its_steps():
    path = g(hurst=0.7).cumsum(axis=1)
    for scales in (None, (32, None)):
        assert_sigma(AutoHurst(scale_range=scales).fit(path + 3 * g(seed=1)), 1, allowed=0.05)
    assert_sigma(ExactLocalWhittle().fit(path), 1)


@pytest.mark.slow
def test_with_every_other_point_missing_whittle_owns_up():
    X = np.where(np.arange(N) % 2, np.nan, g(hurst=0.3, size=12))
    with pytest.warns(DoubtfulEstimateWarning, match="few consecutive observations"):
        fit = Whittle().fit(X)
    assert np.median(fit.stderr_) > 0.06  # the true SD is 0.08
    assert_rate(has(AutoHurst().fit(X), "sparse"), 0.9, 1)


def test_a_path_that_is_averaged_over_each_step():
    fine = g(1000 * 32, 0.2).cumsum(axis=1) / 32**0.2
    X = fine.reshape(SIZE, -1, 32)
    for exposure in (0.5, 1):
        seen = X[..., : int(32 * exposure)].mean(axis=2)
        fit = Whittle(signal="fbm", exposure=exposure).fit(seen)
        assert_mean(fit.hurst_, 0.2, allowed=0.03)  # a mean of 32 points is not an integral
        assert_sigma(fit, 1, allowed=0.05)
        assert Whittle(signal="fbm").fit(seen).hurst_.mean() > 0.27 + Z * stderr(fit.hurst_)
    with pytest.raises(ValueError, match="exposure"):
        Whittle(exposure=1).fit(X[0, 0])


def test_a_cycle_that_waxes_and_wanes_is_listed_once():
    t = np.arange(43_800)
    day = np.sin(2 * np.pi * t / 24) + 0.5 * np.sin(2 * np.pi * t / 6)
    x = g(t.size, 0.7, size=1)[0] + 3 * day * (1 + 0.8 * np.sin(2 * np.pi * t / 8760))
    assert_allclose(Clean().fit(x).periods_, [24], rtol=1e-3)
    report = diagnose(x[:20_000])
    assert "amplitude changes" in report.flags["cycles"]
    assert "cycles" in report.handled and "cycle" in report.handled


def test_the_display_draws_the_fit_that_is_reported():
    display = DiagnosisDisplay.from_series(load_sunspots().data)
    dots, line = display.ax_["spectrum"].lines
    used = np.isfinite(line.get_ydata())
    slope = np.polyfit(*np.log([line.get_xdata()[used], line.get_ydata()[used]]), 1)[0]
    assert (1 - slope) / 2 == pytest.approx(display.diagnosis.alpha, abs=0.02)
    assert 0.5 < np.mean(dots.get_ydata()[used] / line.get_ydata()[used]) < 2


def messy(seed, n=1024):
    """Return a series with a random share of everything that can be wrong."""
    rng, t = np.random.default_rng(seed), np.arange(n)
    x = lfilter([1], [1, -rng.choice([0, 0.5, 0.9])], g(n, rng.uniform(0.2, 0.9), seed, 1)[0])
    x = rng.choice([x, x.cumsum(), np.exp(x / x.std())])
    faults = [3 * t / n, 2 * np.sin(t / rng.uniform(1, 9)), 12 * (rng.random(n) < 0.01)]
    faults += [4 * rng.standard_normal() * (t > rng.integers(n)) for _ in range(7)]
    x = x + np.diff(x).std() * (rng.random(len(faults)) < 0.5) @ faults
    return np.where(rng.random(n) < rng.choice([0, 0, 0.2]) * (t % (n - 1) > 0), np.nan, x)


@pytest.mark.parametrize(
    "estimator", [AutoHurst(), AutoHurst(scale_range=(8, None)), AutoHurst(fgn=DFA())], ids=repr
)
def test_no_result_depends_on_neighbours_sign_or_rounding(estimator):
    X = np.array([messy(seed) for seed in range(24)])
    table, flags = estimator.fit_transform(X), estimator.flags_
    nudged = X + 1e-9 * g(X.shape[1], seed=99, size=len(X))
    for other in (-X, nudged):
        assert_allclose(estimator.fit_transform(other), table, rtol=1e-5, atol=1e-5)
        assert_array_equal(estimator.flags_, flags)
    assert_allclose(np.vstack([estimator.transform(x) for x in X[:8]]), table[:8], atol=1e-6)
