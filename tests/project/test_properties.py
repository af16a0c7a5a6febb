"""Properties of every public estimator and transformer, on arbitrary arrays."""

import re
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose, assert_array_equal

from skhurst import inference
from skhurst._base import execution
from tests.helpers import CLASSES, each, gives_series, ignoring, output, quick, sample

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=25)
SEEDS = st.integers(0, 2**32)
DTYPES = st.sampled_from(["f8", "f4", "f2", "i8", "u1", "?", "c16", "U2", "M8[D]"])


@st.composite
def awkward_series(draw):
    """Long enough to reach the mathematics: steps, spikes, cycles, powers and gaps."""
    n, rng = (
        draw(st.sampled_from([16, 17, 33, 64, 130, 260])),
        np.random.default_rng(draw(SEEDS)),
    )
    t = np.arange(float(n))
    shapes = [
        t % 2,
        t % 4,
        t > n / 2,
        t == 1,
        t,
        t**2,
        t**3,
        np.sin(t),
        np.exp(t / 3),
        rng.standard_cauchy(n),
        rng.standard_normal(n).cumsum().cumsum(),
        rng.random(n) < 0.05,
    ]
    x = draw(st.sampled_from(shapes)) + draw(
        st.sampled_from([0, 1e-13, 1])
    ) * rng.standard_normal(n)
    with np.errstate(all="ignore"):
        x = x * draw(st.sampled_from([1, 1, 1e-320, 1e-200, 1e200, 1e307]))
    x[rng.random(n) < draw(st.sampled_from([0, 0, 0, 0.05, 0.9]))] = np.nan
    return x


ANY_ARRAY = st.one_of(
    arrays.arrays(DTYPES, arrays.array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=3)),
    arrays.arrays("f8", st.tuples(st.integers(1, 3), st.integers(16, 140))),
    st.lists(awkward_series(), min_size=1, max_size=6),
    st.lists(awkward_series(), min_size=1, max_size=6),
)
CLEAR_ERRORS = "X (holds|has|is|must)|Complex data|x holds"


def assert_result_or_clear_error(function, X):
    """Any other exception or warning, NumPy's included, fails the test."""
    try:
        with ignoring():
            function(X)
    except (TypeError, ValueError) as error:
        assert re.match(CLEAR_ERRORS, str(error))


def data_for(estimator, seed):
    X = sample(estimator, 6, 300, seed=seed)
    return np.round(16 * X) + 10_000  # positive, and exact in every dtype below


@pytest.mark.slow
@each(CLASSES)
@SEEDED
@given(X=ANY_ARRAY)
def test_any_array_gives_a_result_or_a_clear_error(kind, X):
    estimator = quick(kind)
    assert_result_or_clear_error(getattr(estimator, "fit_transform", estimator.fit), X)


@pytest.mark.parametrize("name", [name for name in inference.__all__ if name.islower()])
@SEEDED
@given(x=awkward_series())
def test_inference_takes_any_series(name, x):
    function = getattr(inference, name)
    if name in ("correlation_test", "difference_test"):
        function = partial(function, x[::-1])
    assert_result_or_clear_error(function, x)


@each(CLASSES)
@settings(SEEDED, max_examples=3)
@given(seed=SEEDS, dtype=st.sampled_from(["f4", "i4", "u2"]), order=st.permutations(range(6)))
def test_dtype_row_order_chunking_and_workers_change_nothing(kind, seed, dtype, order):
    estimator = quick(kind)
    X = data_for(estimator, seed)
    untouched, expected = X.copy(), output(estimator, X)
    assert np.isfinite(expected).any(axis=1).all()
    assert_allclose(
        output(estimator, X.astype(dtype)[order]), expected[order], rtol=1e-7, atol=1e-8
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(execution, "CHUNK_POINTS", 300)
        assert_allclose(
            output(estimator.set_params(n_jobs=2), X), expected, rtol=1e-7, atol=1e-8
        )
    assert_array_equal(X, untouched)


@each(CLASSES)
@settings(SEEDED, max_examples=3)
@given(seed=SEEDS, before=st.integers(0, 9), after=st.integers(1, 9))
def test_padding_changes_nothing(kind, seed, before, after):
    estimator = quick(kind)
    X = data_for(estimator, seed)
    expected = output(estimator, X)
    before *= getattr(estimator, "factor", 1)  # blocks lie on the input's own grid
    found = output(estimator, np.pad(X, [(0, 0), (before, after)], constant_values=np.nan))
    assert_allclose(
        found[~np.isnan(found)], expected[~np.isnan(expected)], rtol=1e-7, atol=1e-8
    )


@each(CLASSES)
@settings(SEEDED, max_examples=3)
@given(seed=SEEDS, power=st.integers(-150, 146), offset=st.floats(0, 1e4))
def test_units_and_offset_change_only_what_has_units(kind, seed, power, offset):
    estimator, unit = quick(kind), 10.0**power
    X = data_for(estimator, seed)
    expected = output(estimator, X)
    if gives_series(kind) and kind.__name__ != "RollingHurst":
        scale = 1 if kind.__name__ in ("LogReturns", "NormalScores") else unit
        assert_allclose(output(estimator, unit * X) / scale, expected, rtol=1e-7, atol=1e-8)
        return
    found = output(estimator, unit * (X + offset))
    if hasattr(estimator, "_columns") and kind.__name__ != "DCCA":
        found[:, ["sigma" in name for name in estimator.get_feature_names_out()]] /= unit
    assert_allclose(found, expected, rtol=1e-6, atol=1e-7)
