import numpy as np
import pytest
from numpy.testing import assert_allclose

from skhurst._estimators._spectral_exponent.prewhitening import prewhitened_periodogram
from skhurst._numerics.passes import passes


@pytest.mark.parametrize(
    ("n_rows", "row_size", "expected"),
    [(5, 4, [[0, 1], [2, 3], [4]]), (2, 11, [[0], [1]]), (3, 1, [[0, 1, 2]]), (0, 4, [])],
)
def test_each_row_comes_once_within_the_budget(n_rows, row_size, expected):
    rows = list(range(n_rows))
    assert [rows[some] for some in passes(n_rows, row_size, 10)] == expected


def test_a_periodogram_in_several_passes_is_that_of_each_row():
    X = np.random.default_rng(0).standard_normal((40, 4000)).cumsum(axis=1)
    alone = np.vstack([prewhitened_periodogram(x[None], 4000)[0] for x in X])
    assert_allclose(prewhitened_periodogram(X, 4000)[0], alone)
