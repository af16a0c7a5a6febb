"""The window and moment methods against their formulas, written out with loops."""

import numpy as np
import pytest
import pywt
from MFDFA import MFDFA
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import digamma

import skhurst as sk
from skhurst._estimators._rescaled_range.statistic import white_noise_rescaled_range
from skhurst._estimators._wavelet import transform as wavelets
from skhurst._estimators._wavelet.transform import daubechies
from skhurst.datasets import make_fgn
from tests.helpers import SCALING, allow_doubts, assert_mean, each, sample
from tests.oracles import argmin_hurst, blocks, correlation, detrended, periodogram, slope

BATCH = make_fgn(9, 333, hurst=0.7, sigma=3, mean=10, random_state=0)
x, n = BATCH[0], BATCH.shape[1]
path = np.cumsum(x - x.mean())


def assert_curve(estimator, formula, data=BATCH):
    for rows in (data, data[:1]):  # few rows and many can take different paths
        fit = estimator.fit(rows)
        assert_allclose(
            fit.fluctuations_[0], [formula(k) for k in fit.scales_], rtol=1e-8, atol=1e-12
        )
    return fit


@each(SCALING)
def test_the_stored_line_passes_through_the_used_points(kind):
    fit = kind(exclude_small=1, exclude_large=2).fit(5 * sample(kind(), 1, 2048)[0])
    assert fit.used_scales_.tolist() == [False] + [True] * (fit.scales_.size - 3) + [False] * 2
    scales, values = fit.scales_[fit.used_scales_], fit.fluctuations_[fit.used_scales_]
    weights = fit._weights(2048, fit.scales_)[fit.used_scales_]
    assert fit.slope_ == pytest.approx(slope(scales, values, weights))
    rest = np.log(values) - fit.intercept_ - fit.slope_ * np.log(scales)
    assert weights @ rest == pytest.approx(0, abs=1e-8)
    assert fit.r2_ == pytest.approx(
        1 - np.cov(rest, aweights=weights) / np.cov(np.log(values), aweights=weights)
    )


@pytest.mark.parametrize("detrend", ["none", "linear", "bridge"])
def test_scaled_windowed_variance(detrend):
    def deviation(w):
        trend = {
            "none": 0,
            "linear": w - detrended(w, 1),
            "bridge": np.linspace(w[0], w[-1], len(w)),
        }
        return np.std(w - trend[detrend], ddof=1)

    method = sk.ScaledWindowedVariance(detrend=detrend, signal="fgn", exclude_small=0)
    fit = assert_curve(method, lambda k: np.mean([deviation(w) for w in blocks(path, k)]))
    assert fit.used_scales_[0] == (detrend == "none")


@allow_doubts  # 64 points are too few
@pytest.mark.parametrize(
    ("n", "first", "last"), [(64, 2, 16), (1024, 8, 256), (8192, 8, 256), (2**18, 32, 2**12)]
)
def test_scaled_windowed_variance_follows_cannons_tables(n, first, last):
    fit = sk.ScaledWindowedVariance().fit(make_fgn(1, n, hurst=0.5, random_state=0).cumsum())
    assert fit.scales_[fit.used_scales_][[0, -1]].tolist() == [first, last]


@pytest.mark.parametrize("shift", [False, True])
@pytest.mark.parametrize("correct_bias", [False, True])
def test_dispersional_analysis(shift, correct_bias):
    def deviation(k, hurst):
        starts = range(0, k, max(k // 16, 1)) if shift else [0]
        partitions = [np.mean(b, axis=1) for s in starts if len(b := blocks(x, k, s)) > 1]
        return np.mean(
            [
                np.sqrt(m.var() * m.size / (m.size - m.size ** (2 * hurst - 1)))
                for m in partitions
            ]
        )

    hurst, sizes = 0.9, [1, 2, 4]
    for _ in range(6):
        last = min(hurst, 0.99) if correct_bias else 0.5
        hurst = 1 + slope(sizes, [deviation(k, last) for k in sizes])
    fit = assert_curve(
        sk.DispersionalAnalysis(shift=shift, correct_bias=correct_bias),
        lambda k: deviation(k, last),
    )
    assert fit.hurst_[0] == pytest.approx(hurst)


@pytest.mark.parametrize("order", [0, 1, 2, 3])
@pytest.mark.parametrize("average", ["rms", "mean"])
@pytest.mark.parametrize("overlap", [False, True])
def test_dfa(order, average, overlap):
    def fluctuation(k):
        squares = [
            np.mean(detrended(w, order) ** 2)
            for w in blocks(path, k, step=k // 2 if overlap else k)
        ]
        return np.sqrt(np.mean(squares)) if average == "rms" else np.mean(np.sqrt(squares))

    assert_curve(
        sk.DFA(order=order, average=average, overlap=overlap, windows=[5, 16, 37, 100]),
        fluctuation,
    )


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("trend", [0, 10])
@pytest.mark.filterwarnings("ignore::skhurst.exceptions.SignalTypeWarning")
def test_dfa_matches_the_mfdfa_package(order, trend):
    series = make_fgn(1, 4096, hurst=0.8, random_state=0)[0] + trend * np.arange(4096) / 100
    sizes, theirs = MFDFA(series, lag=2 ** np.arange(3, 11), q=2, order=order)
    assert_allclose(
        sk.DFA(order=order, windows=sizes).fit(series).fluctuations_, theirs[:, 0], rtol=1e-8
    )


SPREADS = {
    "range": np.ptp,
    "iqr": lambda y: np.percentile(y, 75) - np.percentile(y, 25),
    "max": lambda y: 2 * abs(y).max(),
    "rms": lambda y: np.sqrt(np.mean(y**2)),
}


@pytest.mark.parametrize("layout", ["disjoint", "overlapping"])
@pytest.mark.parametrize("regression", ["pox", "average"])
@pytest.mark.parametrize(
    ("spread", "detrend"), [*((s, True) for s in SPREADS), ("range", False), ("rms", False)]
)
def test_rescaled_range(layout, regression, spread, detrend):
    def ratios(k):
        found = blocks(x, k) if layout == "disjoint" else blocks(x, k, step=n // 8)[:8]
        return [
            SPREADS[spread](np.cumsum(b - (b if detrend else x).mean())) / b.std(ddof=1)
            for b in found
        ]

    method = sk.RescaledRange(
        blocks=layout, regression=regression, spread=spread, detrend=detrend, correction=None
    )
    fit = assert_curve(
        method,
        lambda k: (
            np.exp(np.log(ratios(k)).mean()) if regression == "pox" else np.mean(ratios(k))
        ),
    )
    if (layout, regression) == ("overlapping", "pox"):
        cloud = [(k, ratio) for k in fit.scales_[fit.used_scales_] for ratio in ratios(k)]
        assert fit.hurst_[0] == pytest.approx(slope(*np.transpose(cloud)))


def test_rescaled_range_corrections():
    raw = sk.RescaledRange(correction=None).predict(BATCH)
    with pytest.warns(sk.exceptions.DoubtfulEstimateWarning, match="512 points"):
        corrected = sk.RescaledRange(correction="mielniczuk").predict(BATCH)
    assert_allclose(corrected, 1.618 * (1.618 * raw - 0.5597) - 0.5597)
    with pytest.warns(sk.exceptions.DoubtfulEstimateWarning, match="not corrected"):
        other = sk.RescaledRange(spread="rms").fit(BATCH)
    assert_allclose(other.hurst_, other.slope_)
    white = make_fgn(1000, 512, hurst=0.5, random_state=0)
    fit = sk.RescaledRange(
        correction="anis-lloyd", regression="average", windows=[4, 10, 50]
    ).fit(white)
    assert_mean(fit.fluctuations_, [white_noise_rescaled_range(k) for k in fit.scales_])
    assert_mean(fit.hurst_, 0.5)


def test_wavelet():
    def variance(scale):
        low, smooth = daubechies(3), x
        for _ in range(int(np.log2(scale))):
            detail = np.correlate(smooth, low[::-1] * [1, -1, 1, -1, 1, -1])[::2]
            smooth = np.correlate(smooth, low)[::2]
        return np.mean(detail**2) * np.exp(1 / detail.size)

    assert_curve(sk.Wavelet(vanishing_moments=3), variance)


def test_block_moments():
    def means(k, length=n):
        return np.mean(blocks(x[:length], k), axis=1)

    assert_curve(sk.AggregatedVariance(), lambda k: means(k).var())
    assert_curve(
        sk.AbsoluteMoments(moment=1.5), lambda k: np.mean(abs(means(k) - x.mean()) ** 1.5)
    )
    assert_curve(
        sk.DifferencedVariance(), lambda k: means(k, n - n % (2 * k)).var() - means(2 * k).var()
    )


def test_higuchi():
    def length(k):
        return np.mean([abs(np.diff(path[m::k])).mean() * (n - 1) / k**2 for m in range(k)])

    assert_curve(sk.Higuchi(signal="fgn", windows=[1, 2, 7, 50, 166]), length)


def test_periodogram_regressions():
    f, power = (part[:40] for part in periodogram(x))
    for method, abscissa in (("standard", f), ("gph", np.sin(f / 2))):
        found = sk.Periodogram(method=method, n_frequencies=40).fit(x).hurst_
        assert found == pytest.approx((1 - slope(abscissa, power)) / 2)
    boxed = sk.Periodogram(method="boxed", n_frequencies=40).fit(x)
    assert boxed.scales_[0] == pytest.approx(n / 38)  # the last box holds j = 36 to 40
    assert boxed.fluctuations_[0] == pytest.approx(
        power[35:].sum() * np.exp(digamma(1) - digamma(5))
    )


def test_autocorrelation():
    r = np.array([1 - np.mean((x[k:] - x[:-k]) ** 2) / (2 * x.var()) for k in range(1, 6)])
    assert sk.Autocorrelation(correct_bias=False).fit(x).hurst_ == pytest.approx(
        (1 + np.log2(1 + r[0])) / 2, abs=1e-6
    )
    best = argmin_hurst(
        lambda h: np.sum(
            (r - (correlation(h, 6)[1:] - n ** (2 * h - 2)) / (1 - n ** (2 * h - 2))) ** 2
        )
    )
    assert sk.Autocorrelation(max_lag=5).fit(x).hurst_ == pytest.approx(best, abs=1e-6)


@each([sk.LSSD, sk.LSV])
def test_least_squares_with_the_penalty(kind):
    series = make_fgn(1, n, hurst=0.93, sigma=50, random_state=0)[0]
    k, unit = np.arange(1, n // 10 + 1), series.std(ddof=1)
    s = np.array([np.sum(blocks(series / unit, size), axis=1).std(ddof=1) for size in k])

    def error(p):
        h, sigma = p
        squares = (n / k - (n / k) ** (2 * h - 1)) * k ** (2 * h) * sigma**2
        if kind is sk.LSSD:
            return (
                np.sum((np.log(squares / (n / k - 0.5)) / 2 - np.log(s)) ** 2 / k**2)
                + h**51 / 51
            )
        return np.sum((squares / (n / k - 1) - s**2) ** 2 / k**6) + h**51 / 51

    best = minimize(
        error,
        [0.85, 1],
        method="Nelder-Mead",
        bounds=[(0.1, 0.99), (0.1, 9)],
        options={"xatol": 1e-8, "fatol": 1e-15},
    ).x
    assert_allclose(kind().transform(series)[0], best * [1, unit], rtol=1e-4)


@allow_doubts
@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
@pytest.mark.parametrize(
    "settings",
    [
        {"exclude_large": 1},
        {"exclude_small": 3, "exclude_large": 2},
        {"windows": [6, 20, 50, 130]},
        {"regression": "average", "exclude_large": 3},
        {"blocks": "overlapping"},
    ],
    ids=str,
)
def test_rescaled_range_is_corrected_for_any_sizes(settings, hurst):
    X = make_fgn(400, 1024, hurst=hurst, random_state=1)
    assert_mean(sk.RescaledRange(**settings).predict(X), hurst, allowed=0.01)


@pytest.mark.parametrize("q", [0.5, 2, 3])
def test_structure_function(q):
    path, lags = 4 * BATCH[0].cumsum(), [1, 3, 10, 25]
    moments = [
        np.mean([abs(b - a) ** q for a, b in zip(path, path[k:], strict=False)]) for k in lags
    ]
    fit = sk.StructureFunction(q=q, windows=lags).fit(path)
    assert_allclose(fit.fluctuations_, moments, rtol=1e-10)
    assert fit.hurst_ == pytest.approx(slope(lags, moments) / q, abs=1e-10)


@allow_doubts
@pytest.mark.parametrize("hurst", [0.05, 0.8])
def test_structure_function_is_nearly_unbiased(hurst):
    paths = make_fgn(200, 2048, hurst=hurst, random_state=0).cumsum(axis=1)
    assert_mean(sk.StructureFunction().predict(paths), hurst, allowed=0.005)


def test_the_prefilter_is_sinc_against_the_scaling_function():
    phi, _, times = pywt.Wavelet("db7").wavefun(level=12)
    places = np.arange(-wavelets.PREFILTER_MARGIN, 14 + wavelets.PREFILTER_MARGIN)
    assert_allclose(
        wavelets.prefilter(7), np.sinc(times - places[:, None]) @ phi * times[1], atol=2e-3
    )
    filtered = np.correlate(BATCH[0], wavelets.prefilter(7), "valid")
    assert sk.Wavelet(prefilter=True).fit(BATCH[0]).hurst_ == pytest.approx(
        sk.Wavelet().fit(filtered).hurst_
    )


def test_the_prefilter_gives_mielniczuks_error_on_farima():
    X = sk.datasets.make_farima(400, 2048, hurst=0.8, random_state=0)
    assert_mean((sk.Wavelet(prefilter=True, exclude_small=0).predict(X) - 0.8) ** 2, 0.021**2)
