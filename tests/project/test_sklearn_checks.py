"""scikit-learn's estimator checks, as they come and with rows long enough to estimate."""

from dataclasses import dataclass

import numpy as np
import pytest
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from skhurst import SignalClassifier, Whittle
from tests.helpers import CLASSES, each, ignoring, quick

BY_DESIGN = {
    "check_fit1d": "1-D input is one series",
    "check_fit2d_predict1d": "1-D input is one series",
    "check_n_features_in_after_fitting": "series may have any length",
}
NEEDS_NO_LABELS = dict.fromkeys(
    [
        "check_classifiers_classes",
        "check_classifiers_one_label",
        "check_classifiers_regression_target",
        "check_classifiers_train",
        "check_supervised_y_2d",
        "check_supervised_y_no_nan",
    ],
    "the classifier does not learn from labels",
)


@dataclass(repr=False, eq=False)
class IntegerLabels(SignalClassifier):
    """The checks do arithmetic on predictions."""

    def predict(self, X):
        return (super().predict(X) == "fbm").astype(int)


def expected_failures(estimator):
    if isinstance(estimator, SignalClassifier):
        return BY_DESIGN | NEEDS_NO_LABELS
    return BY_DESIGN


INSTANCES = [IntegerLabels() if kind is SignalClassifier else quick(kind) for kind in CLASSES]
# scikit-learn 1.6 hands pytest a generator, which pytest deprecates; hence the list.
CHECKS = parametrize_with_checks(INSTANCES, expected_failed_checks=expected_failures)
every_check = pytest.mark.parametrize(CHECKS.args[0], list(CHECKS.args[1]), **CHECKS.kwargs)


@pytest.fixture
def long_rows(monkeypatch):
    """Widen every row that the checks make, in a way that depends on that row alone."""
    enforce = estimator_checks._enforce_estimator_tags_X

    def widen(X):
        if (
            not isinstance(X, np.ndarray)
            or X.ndim != 2
            or X.shape[1] < 2
            or X.dtype.kind != "f"
        ):
            return X
        rng = np.random.default_rng(0)
        mixing, noise = rng.standard_normal((X.shape[1], 160)), rng.standard_normal(160)
        return np.exp((np.tanh(X) @ mixing + noise) / 20).astype(X.dtype)

    def enforce_and_widen(*args, **kwargs):
        made = enforce(*args, **kwargs)
        return tuple(map(widen, made)) if isinstance(made, tuple) else widen(made)

    monkeypatch.setattr(estimator_checks, "_enforce_estimator_tags_X", enforce_and_widen)


def test_long_rows_reach_the_checks(long_rows, monkeypatch):
    seen, store = [], Whittle._store
    monkeypatch.setattr(
        Whittle, "_store", lambda *args: (seen.append(args[1]["hurst"]), store(*args))
    )
    with ignoring():
        estimator_checks.check_fit_idempotent("Whittle", Whittle())
    assert np.isfinite(seen).all()


@every_check
def test_as_they_come(estimator, check):
    with ignoring():
        check(estimator)


@every_check
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
def test_with_long_rows(estimator, check, long_rows):
    with ignoring():
        check(estimator)


@each([kind for kind in CLASSES if hasattr(kind, "transform")])
@pytest.mark.parametrize(
    "name",
    [
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_global_output_transform_pandas",
        "check_set_output_transform_polars",
    ],
)
def test_set_output(kind, name, monkeypatch):
    if name.endswith("polars"):  # the check expects NaN where we give polars its own null
        testing = pytest.importorskip("polars.testing")
        equal = testing.assert_frame_equal
        monkeypatch.setattr(
            testing,
            "assert_frame_equal",
            lambda ours, expected: equal(ours, expected.fill_nan(None)),
        )
    with ignoring():
        getattr(estimator_checks, name)(kind.__name__, quick(kind))
