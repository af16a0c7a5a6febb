"""Settings for the tests and the docstring examples alike."""

import os
import sys

import matplotlib
import pytest
from threadpoolctl import threadpool_limits

matplotlib.use("Agg")
# Parallel tests that each start BLAS threads take several times as long.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
threadpool_limits(1)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
