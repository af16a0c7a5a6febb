import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from skhurst._base.declaration import as_worker
from skhurst._base.series import screen_and_estimate
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from skhurst.feature_extraction import ScalingFeatures
from tests.base.test_execution import peak_bytes
from tests.helpers import Z, assert_mean

NAMES = ScalingFeatures().get_feature_names_out().tolist()
SHORTEST = 32
t, rng = np.arange(1000), np.random.default_rng(0)
AWKWARD = {
    "zero": 0.0 * t,
    "constant": 0.1 + 0 * t,
    "line": t / 7,
    "parabola": (t / 7) ** 2,
    "alternating": t % 2,
    "period 3": t % 3,
    "period 16": np.sin(2 * np.pi * t / 16),
    "cycle on a line": t % 4 + t / 7,
    "step": t > 400,
    "spike": t == 500,
    "spike at the end": t == 999,
    "counts": rng.poisson(0.3, t.size),
    "flat runs": rng.standard_normal(20).repeat(50),
    "clipped walk": rng.standard_normal(t.size).cumsum().clip(-3, 3),
}


def family(name, X, scales=None):
    return ScalingFeatures(families=[name], scales=scales).transform(X)


def with_gaps(X, share=0.1):
    return np.where(np.random.default_rng(1).random(np.shape(X)) < share, np.nan, X)


def naive(x, s):
    """Return each family at one scale, from the terms that hold no NaN."""
    mean = np.nanmean

    def moving(values, size):
        return np.array([values[i : i + size].mean() for i in range(len(values) - size + 1)])

    def lagged(values, lag):
        return values[lag:] - values[:-lag]

    z = (x - mean(x)) / np.nanstd(x)
    d = lagged(moving(z, s), s)
    e, e_above = lagged(d, s), lagged(lagged(moving(z, 2 * s), 2 * s), 2 * s)
    change = lagged(moving(abs(d), 4 * s), 4 * s)
    return {
        "alpha": 1 + np.log2(mean(abs(e_above)) / mean(abs(e))),
        "intermittency": np.log2(mean(e**2) / mean(abs(e)) ** 2),
        "asymmetry": mean(d * abs(d)) / mean(d**2),
        "crossings": np.log2(s * mean(abs(np.diff(np.sign(d.round(10))))) / 2 + 1 / 16),
        "modulation": np.log2(np.sqrt(mean(change**2) / mean(d**2)) + 1 / 256),
        "coupling": mean(abs(d) * moving(z, 2 * s)) / np.sqrt(mean(d**2)),
    }


@pytest.mark.parametrize("hole", [slice(0), slice(700, 790)], ids=["whole", "one gap"])
@pytest.mark.parametrize("kind", ["skewed", "walk", "counts"])
def test_each_column_equals_its_formula(kind, hole):
    noise = make_fgn(1, 1500, hurst=0.7, random_state=0)[0]
    x = {"skewed": np.exp(noise), "walk": noise.cumsum(), "counts": np.floor(noise**2)}[kind]
    x[hole] = np.nan
    expected = {f"{k}_{s}": v for s in 2 ** np.arange(7) for k, v in naive(x, s).items()}
    found = ScalingFeatures().transform(x)[0]
    assert_allclose(found, [expected[name] for name in NAMES], atol=1e-10)


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.9])
def test_values_on_fgn(hurst):
    X, scales = make_fgn(100, 8192, hurst=hurst, random_state=0), [1, 4, 16]
    assert_mean(family("alpha", X, scales), hurst)
    assert_mean(family("intermittency", X, scales), np.log2(np.pi / 2))
    assert_mean(family("asymmetry", X), 0)
    assert_mean(family("coupling", X), 0)
    # Neighbours in a Gaussian series with correlation ρ differ in sign with arccos(ρ) / π.
    for s in scales:
        weights, k = np.repeat([-1, 1], s), np.arange(2 * s)
        lags = abs(k[:, None] - k + np.array([0, 1])[:, None, None])
        fgn = (lags + 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + abs(lags - 1) ** (2 * hurst)
        variance, covariance = fgn @ weights @ weights
        rate = (2 ** family("crossings", X, [s]) - 1 / 16) / s
        assert_mean(rate, np.arccos(covariance / variance) / np.pi)


def test_length_does_not_move_the_columns():
    # The families that follow the sign have a mean of 0 at any length, by symmetry.
    even = ["alpha", "intermittency", "crossings", "modulation"]
    features = ScalingFeatures(scales=[1, 2, 4], families=even)
    short, long = (
        features.transform(make_fgn(100, n, hurst=0.7, random_state=n)) for n in (2048, 16_384)
    )
    assert_mean(short - long, 0)
    line = ScalingFeatures().transform([np.arange(500), np.arange(5000)])
    assert_allclose(line[0], line[1], atol=1e-9)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_series_are_finite_and_free_of_units_and_offset(name, gaps):
    x = with_gaps(AWKWARD[name].astype(float), gaps)
    changes = [(1, 0), (1e-150, 0), (1e150, 0), (0.37, 1e3), (1e-150, -1e6), (1e150, 1e6)]
    found = ScalingFeatures().transform([unit * (x + offset) for unit, offset in changes])
    assert np.isfinite(found).all()
    assert_allclose(found, found[[0] * len(changes)], atol=1e-6)


def test_the_limits_of_float64():
    x = AWKWARD["counts"] - 1.0
    found = ScalingFeatures().transform([x, x * 2.0**1021, x * 2.0**-1070])
    assert_allclose(found, found[[0, 0, 0]], atol=1e-12)


def test_only_two_families_follow_the_sign():
    x = AWKWARD["counts"]
    up, down = ScalingFeatures().transform([x, -x])
    odd = [name.startswith(("asymmetry", "coupling")) for name in NAMES]
    assert_allclose(down, np.where(odd, -up, up), atol=1e-12)


def test_the_stated_length_is_the_shortest():
    X = [x[:SHORTEST] for x in AWKWARD.values()]
    assert np.isfinite(ScalingFeatures().transform(X)).all()
    with pytest.warns(UndefinedEstimateWarning, match="need 32 points.*smaller scales"):
        found = ScalingFeatures().transform(AWKWARD["counts"][: SHORTEST - 1])
    assert np.isfinite(found[0, :3]).all() and np.isnan(found[0, 3:7]).all()


def test_every_length_from_the_shortest_is_finite():
    X = [x[:n] for x in AWKWARD.values() for n in range(SHORTEST, 385)]
    assert np.isfinite(ScalingFeatures().transform(X)).all()


@pytest.mark.parametrize(
    ("n", "longest"),
    [
        (32, [4, 8, 16, 8, 2, 16]),
        (100, [16, 32, 32, 32, 8, 32]),
        (383, [32, 32, 32, 32, 32, 32]),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # ``naive`` also takes empty means
def test_a_scale_that_is_too_long_takes_the_longest_that_fits(n, longest):
    x = make_fgn(1, n, hurst=0.7, random_state=0)[0]
    features = ScalingFeatures()
    limits = dict(zip(features.families, longest, strict=True))
    pairs = [name.split("_") for name in NAMES]
    expected = [naive(x, min(int(s), limits[name]))[name] for name, s in pairs]
    assert_allclose(features.transform(x)[0], expected, atol=1e-10)
    assert_array_equal(family("alpha", x, [64]), family("alpha", x, [limits["alpha"]]))


@pytest.mark.parametrize("n", [32, 65, 383])
def test_short_series_go_through_a_pipeline(n):
    y = np.arange(80) % 2
    X = make_fgn(80, n, hurst=0.2 + 0.7 * y, random_state=0)
    model = make_pipeline(ScalingFeatures(), LogisticRegression()).fit(X[:40], y[:40])
    assert model.score(X[40:], y[40:]) > 0.5 + Z * np.sqrt(0.25 / 40)


@pytest.mark.parametrize(
    ("name", "needed"),
    {
        "alpha": 24,
        "intermittency": 12,
        "asymmetry": 8,
        "crossings": 9,
        "coupling": 8,
    }.items(),
)
def test_a_short_series_loses_only_the_columns_without_a_term(name, needed):
    x = AWKWARD["period 3"]
    with pytest.warns(UndefinedEstimateWarning, match="NaN for 2 of 3") as caught:
        found = family(name, [x[:needed], x[: needed - 1], x[:1]], [1, 4])
    assert len(caught) == 1
    assert np.isnan(found).tolist() == [[False, False], [False, True], [True, True]]


@pytest.mark.parametrize(
    ("hurst", "path"), [(0.3, False), (0.5, False), (0.8, False), (0.7, True)]
)
def test_scattered_gaps_leave_alpha_nearly_unbiased(hurst, path):
    X = make_fgn(100, 4096, hurst=hurst, random_state=0)
    X = X.cumsum(axis=1) if path else X
    assert np.isfinite(ScalingFeatures().transform(with_gaps(X[:, :500]))).all()
    assert_mean(family("alpha", with_gaps(X)) - family("alpha", X), 0, allowed=0.01)


def test_gaps_that_leave_no_term_are_named():
    x = np.where(t % 3 == 1, np.nan, AWKWARD["counts"])
    with pytest.warns(UndefinedEstimateWarning, match="too many missing values"):
        found = family("alpha", x)
    assert np.isnan(found[0]).tolist() == [True] + [False] * 6


def test_rows_do_not_depend_on_their_batch():
    X = make_fgn(70, hurst=0.6, random_state=0)
    X[3], X[5, 600:], X[8:12] = 2.5, np.nan, with_gaps(X[8:12])
    singly = np.vstack([ScalingFeatures().transform(x) for x in X])
    with np.errstate(all="ignore"):
        chunk = screen_and_estimate(as_worker(ScalingFeatures()), X)
    assert not chunk.notes
    assert_allclose(chunk["features"], singly, atol=1e-12)
    channels = ScalingFeatures().fit(X.reshape(35, 2, -1))
    assert_allclose(channels.features_, singly.reshape(35, 2, -1), atol=1e-12)
    assert channels.get_feature_names_out()[len(NAMES)] == "ch1_alpha_1"


def test_amplitude_adds_the_level_and_the_spread():
    X = np.array([with_gaps(1e3 + AWKWARD["counts"]), AWKWARD["line"], AWKWARD["constant"]])
    features = ScalingFeatures(amplitude=True)
    found = features.transform(X)
    assert features.get_feature_names_out().tolist() == [*NAMES, "level", "spread"]
    assert found.shape[1] <= 40
    assert_array_equal(found[:, :-2], ScalingFeatures().transform(X))
    assert_allclose(found[:, -2:].T, [np.nanmean(X, 1), np.nanstd(X, 1)], atol=1e-12)


def test_scales_and_families_choose_the_columns_in_their_order():
    x, names = AWKWARD["counts"], ["crossings_8", "crossings_2", "alpha_8", "alpha_2"]
    chosen = ScalingFeatures(scales=np.array([8, 2], "u1"), families=["crossings", "alpha"])
    assert chosen.get_feature_names_out().tolist() == names
    everything = ScalingFeatures().transform(x)
    assert_array_equal(chosen.transform(x), everything[:, [NAMES.index(n) for n in names]])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scales": [1, 3]}, "power of two"),
        ({"scales": [2, 2]}, "different"),
        ({"families": ["alpha", "alpha"]}, "different"),
        ({"families": "alpha"}, "a sequence"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        ScalingFeatures(**settings).fit(t)


def test_memory_is_linear_in_the_length():
    x = np.random.default_rng(0).standard_normal(400_000)
    short, long = (peak_bytes(ScalingFeatures().transform, part) for part in (x[:200_000], x))
    # Two scales at a time take some 16 arrays; keeping all eight would take 40.
    assert long - short < 200_000 * 8 * 20
