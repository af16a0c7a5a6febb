import tracemalloc

import dask.array as da
import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from skhurst import DFA, AutoHurst, Whittle
from skhurst._base import execution
from skhurst.datasets import make_fgn
from skhurst.exceptions import UndefinedEstimateWarning
from tests.helpers import allow_doubts

X = make_fgn(800, 1024, hurst=0.7, random_state=0)


def peak_bytes(function, data):
    tracemalloc.start()
    try:
        function(data)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_memmap_is_never_copied_whole(tmp_path):
    mapped = np.memmap(tmp_path / "big", np.float32, "w+", shape=(80, *X.shape))
    mapped[:] = X
    for data in (mapped, mapped.reshape(-1, 1024)):
        assert peak_bytes(Whittle().transform, data) < mapped.nbytes / 3


def test_one_long_series_does_not_pad_the_others():
    ragged = [*X[:, :64], X.ravel()[: 2**18]]
    assert peak_bytes(DFA().fit, ragged) < len(ragged) * 2**18 * 8 / 30


# Threads share our tables, so they agree exactly. A process builds its own, with another
# number of BLAS threads, which can round the last bits differently.
@pytest.mark.parametrize(("backend", "rounding"), [("threading", 0), ("loky", 1e-12)])
def test_workers_give_the_same_results_and_one_warning(backend, rounding):
    flawed = X.copy()
    flawed[[3, 700]] = 1
    with pytest.warns(UndefinedEstimateWarning) as serial:
        expected = Whittle().transform(flawed)
    with joblib.parallel_config(backend), pytest.warns(UndefinedEstimateWarning) as parallel:
        assert_allclose(Whittle(n_jobs=2).transform(flawed), expected, rtol=rounding)
    assert [str(w.message) for w in parallel] == [str(serial[0].message)]


def test_verbose_shows_progress(capsys):
    Whittle().fit(X)
    assert not capsys.readouterr().err
    Whittle(verbose=True).fit(X)
    assert "Whittle: 100%" in capsys.readouterr().err


@pytest.fixture(scope="module")
def client():
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **settings,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def tasks_done(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@allow_doubts
def test_the_dask_backend_does_the_work(client, monkeypatch):
    monkeypatch.setattr(execution, "CHUNK_POINTS", 2**15)
    before = tasks_done(client)
    with joblib.parallel_config(backend="dask"):
        found = AutoHurst(n_jobs=-1).transform(X)
    assert tasks_done(client) > before
    assert_allclose(found, AutoHurst().transform(X))


def test_map_blocks_on_a_dask_array(client):
    before, lazy = tasks_done(client), da.from_array(X, chunks=(200, -1))
    table = lazy.map_blocks(Whittle().transform, chunks=(200, 2), meta=np.empty((0, 2)))
    assert_allclose(table.compute(), Whittle().transform(X))
    assert tasks_done(client) > before


def test_a_quadratic_request_is_refused():
    with pytest.raises(ValueError, match=r"limit.*log-spaced"):
        DFA(windows=range(4, 20_000)).fit(X.ravel())


@pytest.mark.parametrize(("setting", "is_given"), [("1", True), ("0", False)])
def test_the_allocator_hint_can_be_turned_off(setting, is_given, monkeypatch):
    monkeypatch.setenv("SKHURST_ALLOCATOR_HINT", setting)
    X = np.random.default_rng(0).standard_normal((128, 1024))
    tracemalloc.start()
    Whittle().predict(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (peak > 30 * 2**20) == is_given
