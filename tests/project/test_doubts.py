"""A named method says when its number is not to be trusted, and its cures work."""

import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from sklearn.pipeline import make_pipeline

import skhurst as sk
from skhurst.datasets import make_fgn
from skhurst.exceptions import (
    DoubtfulEstimateWarning,
    IgnoredParameterWarning,
    SignalTypeWarning,
    UndefinedEstimateWarning,
)
from skhurst.feature_extraction import HurstFeatures, MultifractalDFA, RollingHurst
from skhurst.inference import aggregation_profile, bootstrap_interval, lo_test, shuffle_test
from skhurst.model_selection import WindowExclusionSearch
from skhurst.preprocessing import Clean, Detrend
from tests.helpers import METHODS, as_input, assert_mean, assert_rate, each, ignoring, quick

x = make_fgn(1, 2000, hurst=0.7, random_state=0)[0]
t = np.arange(2000)


def doubted_share(estimator, X):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*do not share one H")  # about no single series
        estimator.fit(X)
    count = sum(int(re.search(r"check (\d+) of", str(w.message))[1]) for w in caught)
    return np.arange(len(X)) < count


@each([*METHODS, MultifractalDFA, sk.CalibratedHurst, WindowExclusionSearch])
@pytest.mark.parametrize("position", [0, 700, 1999])
def test_a_sentinel_is_named_with_its_position(kind, position):
    estimator = quick(kind)
    series = np.r_[np.full(5, np.nan), np.where(t == position, -999, as_input(estimator, x))]
    with (
        ignoring(SignalTypeWarning),
        pytest.warns(DoubtfulEstimateWarning, match=f"-999 at position {position + 5};"),
    ):
        estimator.fit(series)


@pytest.mark.parametrize("use", [sk.Whittle().fit, lo_test, sk.AutoHurst(remove=()).fit])
@pytest.mark.parametrize("every", [12, 45, 2000])
def test_codes_are_named_up_to_a_tenth_of_the_points(use, every):
    with (
        ignoring(SignalTypeWarning),
        pytest.warns(DoubtfulEstimateWarning, match="-999 at position 7;"),
    ):
        use(np.where(t % every == 7, -999, x))


def test_many_sentinels_and_their_cure():
    series = np.where(t >= 1970, -999, x)
    with pytest.warns(
        DoubtfulEstimateWarning, match=r"a few values.*-999 at position 1970.*Clean"
    ):
        sk.DFA().fit(series)
    cured = make_pipeline(Clean(), sk.DFA()).fit(series).predict(series)
    assert_allclose(cured, sk.DFA().predict(x), atol=0.03)


@pytest.mark.parametrize(
    "use", [HurstFeatures().fit, RollingHurst(window=500, step=100).transform, shuffle_test]
)
def test_wrappers_name_the_position_in_the_input(use):
    series = np.r_[np.nan, np.where(t == 700, -999, x)]
    with pytest.warns(DoubtfulEstimateWarning) as caught:
        use(series)
    assert re.findall(r"-999 at position (\d+)", " ".join(str(w.message) for w in caught)) == [
        "701"
    ]


@each(METHODS)
@pytest.mark.parametrize("n", [256, 2048])
def test_clean_series_and_heavy_tails_stay_quiet(kind, n):
    rng = np.random.default_rng(0)
    clean = make_fgn(300, n, hurst=rng.uniform(0.25, 0.75, 300), random_state=rng)
    assert_rate(doubted_share(kind(), as_input(kind(), clean)), 0, 0.005)
    assert_rate(doubted_share(kind(), as_input(kind(), rng.standard_t(3, (300, n)))), 0, 0.01)


def test_a_very_rough_path_is_not_taken_for_a_noise():
    noise = make_fgn(300, 2048, hurst=0.05, random_state=0)
    assert_rate(doubted_share(sk.StructureFunction(), noise.cumsum(axis=1)), 0, 0.05)
    noise = make_fgn(100, 2048, hurst=0.7, random_state=0)
    assert doubted_share(sk.StructureFunction(), noise).all()


def test_a_slope_far_outside_is_no_h():
    seasonal = make_fgn(1, 3650, hurst=0.7, random_state=0)[0] + 4 * np.sin(
        np.arange(3650) / 58.1
    )
    with pytest.warns(DoubtfulEstimateWarning, match="no H"):
        assert sk.DFA(windows=[32, 64, 128, 256]).fit(seasonal).hurst_ > 1.25
    envelope = np.convolve(np.abs(x), np.hanning(40), "valid")
    with pytest.warns(DoubtfulEstimateWarning):
        assert sk.DFA(windows=[4, 8, 16, 30]).fit(envelope).hurst_ > 1.8


@pytest.mark.parametrize(
    ("estimator", "n"),
    [
        (sk.Higuchi(signal="fgn", windows=range(200, 300)), 2000),
        (sk.DFA(windows=[8, 256]), 2000),
        (sk.DFA(windows=[8, 10, 12]), 2000),
        (sk.LocalWhittle(n_frequencies=4), 2000),
        (MultifractalDFA(windows=[500, 600, 700]), 2000),
        (HurstFeatures(methods=[]), 66),
    ],
)
def test_too_few_or_too_narrow_scales(estimator, n):
    with pytest.warns(DoubtfulEstimateWarning, match="too few or too narrow"):
        estimator.fit(x[:n])


@pytest.mark.parametrize(
    "call",
    [
        lambda **cure: RollingHurst(window=500, step=500, **cure).transform(x.cumsum()),
        lambda **cure: sk.CalibratedHurst(n_simulations=20, **cure).fit(x.cumsum()),
        lambda **cure: aggregation_profile(x.cumsum(), levels=[1, 2], **cure),
        lambda **cure: bootstrap_interval(x.cumsum(), n_resamples=5, **cure),
        lambda **cure: lo_test(x.cumsum(), **cure),
        lambda **cure: HurstFeatures(**{"signal": "fgn"} | cure).fit(x.cumsum()),
        lambda **cure: sk.AutoHurst(**{"signal": "fgn", "fgn": sk.Whittle()} | cure).fit(
            x.cumsum()
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::skhurst.exceptions.IgnoredParameterWarning")
def test_the_cure_for_a_wrong_kind_works_when_typed(call):
    with ignoring(DoubtfulEstimateWarning), pytest.warns(SignalTypeWarning) as caught:
        call()
    text = " ".join(str(w.message) for w in caught if w.category is SignalTypeWarning)
    cure = re.search(r"""pass (signal="\w+"|estimator=\w+\(.*?\))""", text)[1]
    call(**eval(f"dict({cure})", vars(sk)))


def test_features_name_their_own_parameter():
    with pytest.warns(UndefinedEstimateWarning, match="long_range=None") as caught:
        HurstFeatures(methods=[]).fit(x[:50])
    assert "windows" not in str(caught[0].message)
    assert np.isfinite(HurstFeatures(methods=[], long_range=None).fit(x[:50]).features_).all()


@pytest.mark.parametrize(
    ("estimator", "name"),
    [
        (Detrend(degree=3), "degree"),
        (sk.RescaledRange(n_starts=4), "n_starts"),
        (sk.Periodogram(windows=[10, 50, 200], n_frequencies=9), "n_frequencies"),
        (sk.Periodogram(windows=[10, 50, 200], method="boxed"), "method"),
        (sk.AutoHurst(signal="fgn", fbm=sk.DFA()), "fbm"),
        (sk.AutoHurst(signal="fgn", classifier=sk.SignalClassifier()), "classifier"),
        (sk.AutoHurst(fgn=sk.DFA(signal="fbm")), "signal"),
        (HurstFeatures(methods=[sk.DFA(signal="fbm")]), "signal"),
        (HurstFeatures(methods=[], features=["r2"]), "features"),
        (WindowExclusionSearch(sk.DFA(exclude_small=1), n_simulations=5), "exclude_small"),
    ],
)
def test_no_parameter_is_silently_ignored(estimator, name):
    with (
        ignoring(),
        pytest.warns(IgnoredParameterWarning, match=f"s {name} is ignored") as caught,
    ):
        estimator.fit_transform(x)
    assert sum(w.category is IgnoredParameterWarning for w in caught) == 1


@pytest.mark.parametrize("estimator", [sk.Whittle(ar_order=1), sk.AutoHurst(signal="fgn")])
def test_sigma_allows_for_the_fitted_spectrum(estimator):
    X = lfilter([1], [1, 0.8], make_fgn(300, 1124, hurst=0.9, random_state=0))[:, 100:]
    with ignoring():
        found = estimator.fit(X).sigma_
    assert_mean(found / np.sqrt(np.mean(X**2)), 1, allowed=0.01)
