"""Tables and grids with time on any axis."""

import io
import tracemalloc
from contextlib import nullcontext
from inspect import isfunction, signature

import dask.array as da
import dask.dataframe as dd
import h5py
import mne
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import make_pipeline

from skhurst import DFA, AutoHurst, CalibratedHurst, Whittle, estimate_hurst, inference
from skhurst._input import batch
from skhurst.datasets import make_fgn
from skhurst.exceptions import TimeAxisWarning, UndefinedEstimateWarning
from skhurst.feature_extraction import RollingHurst
from skhurst.preprocessing import Aggregate, Clean, Difference, LogReturns
from tests.helpers import CLASSES, PUBLIC, each, gives_series, ignoring, output, quick, sample

RIVERS = make_fgn(30, 1000, hurst=0.8, random_state=0).T
DAYS = pd.date_range("2020-01-01", periods=1000, name="date")
NAMES = ["Elbe", "Oder", "Rhine"]
FRAME = pd.DataFrame(RIVERS[:, :3].round(3) + 10, DAYS, NAMES)
EXPECTED = Whittle().predict(FRAME.to_numpy().T)
CSV = FRAME.to_csv()
GRID = xr.DataArray(
    RIVERS[:, :24].reshape(1000, 2, 3, 4),
    {"time": DAYS.values, "lat": [10, 20, 30]},
    ("time", "level", "lat", "lon"),
)


@each(CLASSES)
@pytest.mark.parametrize("axis", [0, 1, -2, 3])
def test_every_class_takes_time_on_any_axis(kind, axis):
    X = (sample(kind(), 12, 200) + 100).reshape(2, 3, 2, 200)
    expected = output(quick(kind), X)
    found = output(quick(kind).set_params(time_axis=axis), np.moveaxis(X, -1, axis))
    assert_allclose(
        np.moveaxis(found, axis, -1) if gives_series(kind) else found,
        expected,
        atol=1e-8,
    )


def test_every_function_of_series_takes_a_time_axis():
    methods = [
        getattr(c, name) for c in PUBLIC.values() for name in dir(c) if name.startswith("from_")
    ]
    for function in [*filter(isfunction, PUBLIC.values()), *methods]:
        names = signature(function).parameters
        assert {"time_axis", "params"} & set(names) or not {"x", "X"} & set(names), function
    found = inference.lo_test(FRAME, time_axis=0).pvalue
    assert_allclose(found[NAMES], inference.lo_test(FRAME.to_numpy().T).pvalue)
    one = FRAME[["Oder"]].reset_index()
    assert inference.diagnose(one, time_axis=0).hurst == AutoHurst().fit(FRAME["Oder"]).hurst_


@pytest.mark.parametrize(
    "table",
    [
        RIVERS,
        RIVERS[:, :2],
        np.exp(RIVERS[:, :5].cumsum(axis=0) / 100) * [1, 10, 100, 5, 50],
        RIVERS + 2 * RIVERS[:, :1],
        make_fgn(30, 1000, hurst=0.25, random_state=0).T,
        RIVERS.reshape(1000, 3, 10),
        pl.DataFrame(RIVERS),
        pd.DataFrame(RIVERS),
        pd.DataFrame(RIVERS, DAYS.astype(str)),
        pd.DataFrame(RIVERS, pd.Index(DAYS.date, dtype=pd.ArrowDtype(pa.date32()))),
        pd.DataFrame(RIVERS[:20], pd.Index(range(1900, 1920), name="year")),
        pd.DataFrame(RIVERS[:20], pd.MultiIndex.from_product([["a"], DAYS[:20]])),
        pd.DataFrame(np.random.default_rng(0).random((100, 3)), columns=NAMES),
    ],
    ids=lambda table: f"{type(table).__name__}{table.shape}",
)
def test_time_down_the_rows_is_noticed(table):
    shape = str(table.shape).replace("(", r"\(").replace(")", r"\)")
    with ignoring(), pytest.warns(TimeAxisWarning, match=f"{shape}.*time_axis=0"):
        Difference().transform(table)
    with ignoring():
        Difference(time_axis=-1).transform(table)


def ordinary_batches():
    rng, long = np.random.default_rng(0), make_fgn(1, 256_000, hurst=0.9, random_state=0)[0]
    rows = make_fgn(2000, 32, hurst=np.linspace(0.1, 0.9, 2000), random_state=0)
    yield from (rows, rows.cumsum(axis=1), rows[:, :8], rows + np.arange(2000)[:, None])
    yield rows * np.geomspace(1, 1e4, 2000)[:, None] + np.sin(np.arange(32))
    yield from (long.reshape(-1, 256), long.cumsum().reshape(-1, 64))
    yield np.lib.stride_tricks.sliding_window_view(long[:3000], 64)
    yield from (rng.standard_t(2, (500, 20)), rng.poisson(0.3, (500, 40)))
    yield rows[:, :6] + np.repeat(3 * rng.standard_normal((4, 6)), 500, axis=0)
    yield pd.DataFrame(rows).add_prefix("t")
    yield pd.DataFrame(rows, columns=DAYS[:32].strftime("%d %b %Y"))


@pytest.mark.parametrize("X", list(ordinary_batches()), ids=lambda X: str(X.shape))
def test_an_ordinary_batch_is_left_alone(X):
    assert len(Difference().transform(X)) == len(X)


def test_too_short_says_that_time_may_run_the_other_way():
    white = np.random.default_rng(0).standard_normal((40, 3))
    for use in (Whittle().fit, RollingHurst(window=20).transform):
        with pytest.warns(UndefinedEstimateWarning, match=r"\(40, 3\).*time_axis=0"):
            use(white)


def test_an_id_column_and_reordered_columns():
    wide = pd.DataFrame(RIVERS.T).add_prefix("t")
    with ignoring(), pytest.warns(TimeAxisWarning, match="'id'"):
        Whittle().fit(pd.concat([pd.Series(range(30), name="id"), wide], axis=1))
    with pytest.warns(TimeAxisWarning, match="another order"):
        Whittle().fit(wide).predict(wide[sorted(wide)])


@pytest.mark.parametrize(
    "read",
    [
        pd.read_csv,
        lambda file: pd.read_csv(file, index_col=0),
        lambda file: pd.read_csv(file, parse_dates=["date"]).convert_dtypes(),
        lambda file: pd.read_csv(file, parse_dates=["date"], dtype_backend="pyarrow"),
        pl.read_csv,
        lambda file: pl.read_csv(file, try_parse_dates=True),
    ],
)
def test_a_frame_as_read_csv_gives_it(read):
    frame = read(io.StringIO(CSV))
    found = estimate_hurst(frame, "whittle", time_axis=0)
    assert_allclose(np.ravel([found[name] for name in NAMES]), EXPECTED)
    returns = LogReturns(time_axis=0).fit_transform(frame)
    assert type(returns) is type(frame) and list(returns.columns) == list(frame.columns)
    assert_allclose(
        np.asarray(returns["Oder"], float), np.diff(np.log(FRAME["Oder"])), atol=1e-12
    )
    if "date" in frame.columns:
        assert list(returns["date"]) == list(frame["date"])[1:]
        with pytest.raises(TypeError, match=r"'date'.*time_axis=0"):
            Whittle().fit(frame)


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%b %d, %Y",
        "%d-%b-%Y",
        "%Y%m%d",
        "%d%b%Y",
        "%Y-%j",
        "%Y-%m-%d %H:%M CEST",
        "%Y-%m-%dT%H:%M:%SZ",
        "%A, %d %B %Y",
        "%m/%d/%Y %I:%M %p",
    ],
)
def test_date_spellings(spelling):
    frame = pd.read_csv(io.StringIO(FRAME.to_csv(date_format=spelling)))
    assert_allclose(estimate_hurst(frame, "whittle", time_axis="date"), EXPECTED)
    rolled = RollingHurst(window="100D", time_axis=0).transform(frame)
    assert_allclose(
        rolled[NAMES][100:], RollingHurst(window=100).transform(FRAME.to_numpy().T).T[100:]
    )


HEAD, *LINES = CSV.splitlines()


@pytest.mark.parametrize(
    "read", [pd.read_csv, lambda f: pl.read_csv(f, infer_schema_length=None)]
)
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FRAME.to_csv(sep=";"), 'sep=";"'),
        (FRAME.to_csv(sep="\t"), r'sep="\\t"'),
        (FRAME.to_csv(decimal=","), r"'Elbe'.*'\d+,\d+' in row 0.*decimal"),
        ("\n".join(["Flows,,,", HEAD, *LINES]), "in row 0.*title"),
        ("\n".join([HEAD, ",m3/s,m3/s,m3/s", *LINES]), "'m3/s' in row 0.*units"),
        (
            "\n".join([HEAD, *LINES[:70], "2020-03-11,1,?,1", *LINES[71:]]),
            r"'Oder'.*'\?' in row 70",
        ),
        ("\n".join([HEAD, *LINES, "Total,1,2,3"]), "'Total' in row 1000.*totals"),
        ("\n".join([HEAD, *LINES, ",1,2,3"]), "Row 1000.*totals"),
        ("\n".join([HEAD, *LINES[:9], ",,,", *LINES[9:]]), "position 9.*empty"),
        ("\n".join([HEAD, *LINES[::-1]]), "newest first.*sort"),
        ("\n".join(LINES), "header"),
    ],
    ids=lambda value: value[:20] if len(value) < 60 else "",
)
def test_a_badly_saved_table_names_the_cause(read, text, message):
    with pytest.raises((TypeError, ValueError, TimeAxisWarning), match=message):
        estimate_hurst(read(io.StringIO(text)), "whittle", time_axis=0)


def test_years_months_and_a_saved_index_are_not_series():
    frame = FRAME.reset_index(drop=True).assign(
        year=np.arange(1000) // 12, month=np.arange(1000) % 12
    )
    for table in (frame, frame.drop(columns="month").assign(year=np.arange(1000))):
        found = estimate_hurst(pd.read_csv(io.StringIO(table.to_csv())), "whittle", time_axis=0)
        assert found.to_dict() == pytest.approx(dict(zip(NAMES, EXPECTED, strict=True)))
    reaction = FRAME.rename(columns={"Elbe": "time"})
    assert_allclose(estimate_hurst(reaction, "whittle", time_axis=0), EXPECTED)


def test_messages_name_the_cell_and_the_column():
    dirty = FRAME.astype(object)
    dirty.iloc[4, 1] = "n/a"
    with pytest.raises(TypeError, match=r"Column 2020-01-05.*'n/a' in row 'Oder'"):
        Whittle().fit(dirty.T)
    with pytest.warns(UndefinedEstimateWarning, match="Column 'Oder': a constant"):
        Whittle(time_axis=0).fit(FRAME.assign(Oder=1.0))


def test_a_grid_gives_a_labelled_map():
    with ignoring(), pytest.warns(TimeAxisWarning, match='time_axis="time"'):
        Whittle().fit(GRID)
    for grid in (GRID, GRID.transpose("level", "time", "lat", "lon").chunk({"time": 300})):
        found = estimate_hurst(grid, "whittle", time_axis="time")
        assert found.dims == ("level", "lat", "lon") and found.lat.values.tolist() == [
            10,
            20,
            30,
        ]
        assert_allclose(found.values.ravel(), Whittle().predict(RIVERS.T[:24]))
    weekly = Aggregate(factor=8, time_axis="time").transform(GRID)
    xr.testing.assert_allclose(weekly, GRID.coarsen(time=8, coord_func="max").mean())
    with pytest.raises(ValueError, match=r"time_axis must be .*'time'.*got 'day'"):
        Whittle(time_axis="day").fit(GRID)


@pytest.mark.parametrize("columns", ["Oder", ["Oder"]])
@pytest.mark.parametrize("library", ["default", "pandas"])
def test_rolling_in_a_column_transformer(columns, library):
    step = ("h", RollingHurst(window=100, time_axis=0), columns)
    table = ColumnTransformer([step], remainder="passthrough").set_output(transform=library)
    expected = RollingHurst(window=100, time_axis=0).transform(FRAME["Oder"])
    assert isinstance(expected, pd.Series)
    bare = pytest.warns(TimeAxisWarning, match="in brackets")
    with bare if columns == "Oder" else nullcontext():
        assert_allclose(np.asarray(table.fit_transform(FRAME))[:, 0], expected)
    assert table.get_feature_names_out()[0] == "h__Oder"


def test_time_axis_reaches_through_pipelines_wrappers_and_fitted_parts():
    pipeline = make_pipeline(Clean(time_axis=0), Whittle(time_axis=0)).set_output(
        transform="pandas"
    )
    assert pipeline.fit_transform(FRAME).index.tolist() == NAMES
    assert pipeline[0].trend_.shape == (1000, 3) and pipeline[0].n_features_in_ == 3
    assert CalibratedHurst(Whittle(time_axis=0), n_simulations=20).predict(FRAME).shape == (3,)
    assert estimate_hurst(FRAME, pipeline).index.tolist() == NAMES
    steps = Difference(time_axis=0)
    assert_allclose(
        steps.inverse_transform(steps.transform(RIVERS)), RIVERS - RIVERS[0], atol=1e-9
    )
    tracks = [RIVERS[:200, :2], RIVERS[:300, 2:4]]
    assert_allclose(
        Whittle(time_axis=1).predict(tracks), Whittle().predict([t.T for t in tracks])
    )


@pytest.mark.parametrize("store", ["h5py", "zarr", "dask"])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_stored_arrays_are_read_a_slab_at_a_time(store, axis, tmp_path, monkeypatch):
    X = np.random.default_rng(0).standard_normal((7, 300, 2048))
    values, expected = np.moveaxis(X, -1, axis), DFA().predict(X)
    monkeypatch.setattr(batch, "_SLAB_BYTES", 2**20 if axis else 2**23 + 2**21)
    with h5py.File(tmp_path / "data.h5", "w") as file:
        array = file.create_dataset("x", data=values)
        if store == "zarr":
            array = zarr.open_array(
                str(tmp_path / "data.zarr"),
                mode="w",
                shape=values.shape,
                dtype="f8",
                chunks=np.roll([256, 1, 64], axis).tolist() if axis != 1 else (1, 256, 64),
            )
            array[:] = values
        elif store == "dask":
            array = da.from_array(array, chunks=256)
        reads, box = [], batch.Stored.box
        monkeypatch.setattr(
            batch.Stored, "box", lambda *a: reads.append((part := box(*a)).nbytes) or part
        )
        assert_allclose(DFA(time_axis=axis).predict(array), expected)
    assert sum(reads) == X.nbytes and max(reads) <= batch._SLAB_BYTES


def test_a_stored_array_never_lies_in_memory_whole():
    lazy = da.random.default_rng(0).standard_normal((20_000, 1024), chunks=(500, 1024))
    tracemalloc.start()
    Whittle().predict(lazy)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.75 * lazy.nbytes


@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda: pl.from_pandas(FRAME).lazy(), r"\.collect\(\)"),
        (lambda: dd.from_pandas(FRAME), r"\.compute\(\)"),
        (lambda: dd.from_pandas(FRAME)["Oder"], r"\.compute\(\)"),
        (
            lambda: mne.io.RawArray(RIVERS.T, mne.create_info(30, 250), verbose=False),
            r"\.get_data\(\)",
        ),
        (lambda: FRAME.groupby(DAYS.year)["Oder"], r"\.apply\("),
        (lambda: pl.from_pandas(FRAME).group_by("Oder"), r"map_groups"),
        (lambda: GRID.to_dataset(name="t"), "one of its arrays"),
    ],
)
@pytest.mark.parametrize("axis", [None, 0])
def test_other_containers_are_told_what_to_call(make, cure, axis):
    with pytest.raises(TypeError, match=cure):
        Whittle(time_axis=axis).fit(make())


@pytest.mark.parametrize("frame", [FRAME, pl.from_pandas(FRAME)], ids=["pandas", "polars"])
@pytest.mark.parametrize("library", ["default", "pandas", "polars"])
def test_returns_stay_on_their_own_rows_in_a_column_transformer(frame, library):
    step = ("r", LogReturns(time_axis=0), ["Elbe"])
    table = ColumnTransformer([step, ("same", LogReturns(), "Oder")]).set_output(
        transform=library
    )
    with pytest.warns(TimeAxisWarning, match="keep_rows=True"):
        found = table.fit_transform(frame)
    assert_allclose(found, np.log(FRAME[["Elbe", "Oder"]]).diff(), atol=1e-12)


def test_dates_survive_a_change_of_library():
    frame = pl.from_pandas(FRAME.reset_index())
    found = LogReturns(time_axis=0).set_output(transform="pandas").transform(frame)
    assert found["date"].tolist() == DAYS.tolist()


def test_labels_that_are_not_time_stay_quiet():
    rows = RIVERS.T[:6, :300]
    Whittle().fit(pd.DataFrame(rows, pd.Index(range(2000, 2006), name="year")))
    Whittle().fit(pd.DataFrame(rows, columns=[*(f"t-{k}" for k in range(299, 0, -1)), "t"]))
    hours = pd.MultiIndex.from_product([DAYS[:12], range(24)], names=["date", "hour"])
    assert (
        Whittle().fit(pd.Series(rows[0, :288], hours)).hurst_
        == Whittle().fit(rows[0, :288]).hurst_
    )
