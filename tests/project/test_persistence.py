"""What users store opens again: now, in a new process, and in every later release.

``python -m tests.project.test_persistence`` stores this version's estimators in
``stored/``. Files there are never rewritten.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, clone

import skhurst
from skhurst.feature_extraction import DCCA
from skhurst.preprocessing import FractionalDifference
from tests.helpers import CLASSES, METHODS, ROOT, each, ignoring, output, quick, sample

AVERAGE_OVER_MODELS = skhurst.AutoHurst, skhurst.ScalingRanges, skhurst.SpectralExponent
STORED = Path(__file__).with_name("stored")


def fitted(kind):
    estimator = kind() if kind in (DCCA, FractionalDifference) else quick(kind)
    X = sample(estimator, 2, 128) + 100
    with ignoring():
        estimator.fit(X)
    return estimator, X, output(estimator, X)


def is_plain(value):
    if isinstance(value, BaseEstimator | dict):
        return is_plain(list((value if isinstance(value, dict) else vars(value)).values()))
    if isinstance(value, np.ndarray):
        return value.dtype != object or is_plain(value.tolist())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return value is None or type(value) in (bool, int, float, str)


@each(CLASSES)
def test_clone_and_pickle_and_plain_state(kind):
    estimator, X, expected = fitted(kind)
    assert is_plain(estimator)
    assert not [name for name in vars(estimator) if name.startswith("_")]
    assert_array_equal(output(pickle.loads(pickle.dumps(estimator)), X), expected)
    with ignoring():
        assert_array_equal(output(clone(estimator).fit(X), X), expected)


def test_a_new_process_predicts_the_same(tmp_path):
    joblib.dump([fitted(kind) for kind in CLASSES], tmp_path / "all.joblib")
    code = (
        "import sys, joblib, numpy; from tests.helpers import output\n"
        "for estimator, X, expected in joblib.load(sys.argv[1]):\n"
        "    numpy.testing.assert_allclose(output(estimator, X), expected, atol=1e-10)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "all.joblib"], cwd=ROOT, check=True)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda path: path.stem)
def test_estimators_stored_by_a_release_open_whole(path):
    for estimator, X, expected in pickle.loads(path.read_bytes()):
        if isinstance(estimator, skhurst.SignalClassifier):  # its odds follow its models
            assert_array_equal(output(estimator, X).argmax(axis=1), expected.argmax(axis=1))
        elif isinstance(estimator, AVERAGE_OVER_MODELS):
            # Their estimates may improve, but the stored ones stay within the interval.
            with ignoring():
                table = clone(estimator).fit(X).summary()
            assert_array_equal(output(estimator, X)[:, 0], table["hurst"])
            assert np.all(table["hurst_low"] < expected[:, 0])
            assert np.all(table["hurst_high"] > expected[:, 0])
        else:  # a number may have taken the place of a NaN
            known = ~np.isnan(expected)
            assert_allclose(output(estimator, X)[known], expected[known], atol=1e-6)
        assert type(estimator).__name__ in repr(estimator)
        if type(estimator) in METHODS:
            with ignoring():
                assert_allclose(estimator.d_, clone(estimator).fit(X).d_, atol=1e-6)
        with ignoring():
            assert vars(estimator).keys() <= vars(clone(estimator).fit(X)).keys()


def test_a_report_stored_by_a_release_opens():
    report = pickle.loads((STORED / "reports" / "0.3.0.pickle").read_bytes())
    assert isinstance(report, skhurst.inference.Diagnosis)
    assert f"{report.hurst:.2f}" in str(report)


if __name__ == "__main__":
    with open(STORED / f"{skhurst.__version__}.pickle", "xb") as file:
        pickle.dump([fitted(kind) for kind in CLASSES], file, protocol=4)
