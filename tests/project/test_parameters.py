"""Every parameter rejects a bad value, naming itself and what is valid."""

import re
from inspect import getsource, isfunction, signature

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skhurst import DFA, RescaledRange, Wavelet, Whittle
from tests.helpers import CLASSES, PUBLIC, SCALING, allow_doubts, each, ignoring, quick, sample

X = sample(None)
REQUIRED = {"x": X[0], "X": X, "hurst": 0.5, "estimators": [Whittle()]}
REQUIRED |= {"y": X[1], "a": X[0], "b": X[1]}
FUNCTION_PARAMETERS = [
    (function, name)
    for function in filter(isfunction, PUBLIC.values())
    for name in signature(function).parameters
    # Any label may name a column, so the tests of long tables try the last three.
    if name not in ("x", "X", "y", "a", "b", "params", "table", "by", "time")
]


@pytest.mark.parametrize(
    ("kind", "name"), [(c, name) for c in CLASSES for name in c().get_params()]
)
@pytest.mark.parametrize("bad", ["nonsense", -2.5, object(), [None], float("nan")], ids=type)
def test_estimator_parameters(kind, name, bad):
    if name in ("mean", "d") and bad == -2.5:
        bad = float("inf")  # these two take negative numbers
    with pytest.raises(ValueError, match=f"{name} must be .+; got"):
        kind(**{name: bad}).fit(X)


@pytest.mark.parametrize(("function", "name"), FUNCTION_PARAMETERS)
@pytest.mark.parametrize("bad", [object(), -2.5, -(10**6)], ids=type)
def test_function_parameters(function, name, bad):
    if name in ("mean", "n_jobs") and isinstance(bad, int | float):
        bad = float("nan")  # these two take negative numbers
    required = {
        key: REQUIRED[key] for key in REQUIRED.keys() & signature(function).parameters.keys()
    }
    with pytest.raises(ValueError, match=f"{name} must be .+; got"):
        function(**required | {name: bad})


@pytest.mark.parametrize("kind", CLASSES)
def test_only_a_wrapped_estimator_is_positional(kind):
    positional = [
        p.name for p in signature(kind).parameters.values() if p.kind != p.KEYWORD_ONLY
    ]
    assert positional in ([], ["estimator"])


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Whittle(model="auto", ar_order=1), "chooses its own"),
        (DFA(order=3, windows=[4, 8]), "at least 5"),
        (DFA(windows=[8, 8]), "different"),
        (DFA(order=True), "integer"),
        (Wavelet(windows=[4, 6]), "powers of two"),
        (RescaledRange(correction="anis-lloyd", spread="iqr"), "holds only"),
    ],
)
def test_settings_that_conflict(estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(X)


@allow_doubts
@each(SCALING)
@pytest.mark.parametrize("dtype", ["u1", "u8", "f8"])
def test_windows_may_be_any_array_of_whole_numbers(kind, dtype):
    sizes, series = np.array([16, 4, 8]), sample(kind())
    assert_array_equal(
        kind(windows=sizes.astype(dtype)).predict(series), kind(windows=sizes).predict(series)
    )


@pytest.mark.parametrize("kind", CLASSES)
def test_signatures_end_with_the_workers_and_the_progress_bar(kind):
    assert list(signature(kind).parameters)[-2:] == ["n_jobs", "verbose"]


@pytest.mark.parametrize("kind", CLASSES)
def test_type_checkers_can_see_every_fitted_attribute(kind):
    source = "".join(getsource(base) for base in kind.__mro__ if "skhurst" in base.__module__)
    with ignoring():
        fitted = quick(kind).fit(X + 10)
    for name in (name for name in vars(fitted) if name.endswith("_")):
        assert re.search(rf"    {name}: |self\.{name}(, [^=\n]*)? =", source), name
