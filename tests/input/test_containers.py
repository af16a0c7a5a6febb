"""The same data through every container, in memory and on disk, and back again."""

import io

import dask.array as da
import h5py
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose

from skhurst import Whittle, estimate_hurst
from skhurst.datasets import make_fgn
from skhurst.exceptions import DoubtfulEstimateWarning
from skhurst.feature_extraction import RollingHurst, ScalingFeatures
from skhurst.preprocessing import Detrend, Difference

N, FILL = 600, -999.0
WHOLE = (280 + make_fgn(3, N, hurst=0.8, random_state=0)).round(2)
HOLES = (np.random.default_rng(0).random(WHOLE.shape) < 0.15) & (np.arange(N) % (N - 1) > 0)
DAYS = pd.date_range("2020-01-01", periods=N, tz="Australia/Sydney", name="date")
NAMES = ["coords", "self", "dims"]


def in_netcdf(X, path):
    with netCDF4.Dataset(path / "data.nc", "w") as file:
        dims = [file.createDimension(f"d{k}", size).name for k, size in enumerate(X.shape)]
        variable = file.createVariable("x", "i2", dims, fill_value=-32768)
        variable.scale_factor, variable.add_offset = 0.01, 280.0
        variable[:] = np.ma.array(np.nan_to_num(X, nan=280), mask=np.isnan(X))
    return netCDF4.Dataset(path / "data.nc")["x"]


def through_xarray(X, path, **options):
    in_netcdf(X, path).group().close()
    return xr.open_dataset(path / "data.nc", **options)["x"]


def in_zarr(X, path):
    array = zarr.open_array(str(path / "data.zarr"), mode="w", shape=X.shape, dtype="f8")
    array[:] = X
    return array


def masked(X):
    return np.ma.array(np.nan_to_num(X, nan=FILL), mask=np.isnan(X))


def arrow(X):
    return pa.array(X, from_pandas=True)


def columns(X):
    return {f"x{k}": arrow(column) for k, column in enumerate(X.T)}


def from_parquet(table, path):
    pq.write_table(table, path / "data.parquet")
    return pq.read_table(path / "data.parquet")


ARRAYS = {
    "list": lambda X, _: X.tolist(),
    "masked": lambda X, _: masked(X),
    "pandas": lambda X, _: (pd.Series if X.ndim == 1 else pd.DataFrame)(X),
    "nullable": lambda X, _: (pd.Series if X.ndim == 1 else pd.DataFrame)(X, dtype="Float64"),
    "polars": lambda X, _: pl.from_arrow(arrow(X) if X.ndim == 1 else pa.table(columns(X))),
    "arrow": lambda X, _: arrow(X) if X.ndim == 1 else pa.table(columns(X)),
    "batch": lambda X, _: arrow(X) if X.ndim == 1 else pa.record_batch(columns(X)),
    "xarray": lambda X, _: xr.DataArray(X),
    "variable": lambda X, _: xr.DataArray(X).variable,
    "dask": lambda X, _: da.from_array(X, chunks=200),
    "masked dask": lambda X, _: da.from_array(masked(X), chunks=200, asarray=False),
    "h5py": lambda X, path: h5py.File(path / "data.h5", "w").create_dataset("x", data=X),
    "zarr": in_zarr,
    "netCDF4": in_netcdf,
    "xarray on disk": through_xarray,
    "xarray on dask": lambda X, path: through_xarray(X, path, chunks=200),
}


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("layout", ["one", "along", "down"])
@pytest.mark.parametrize("name", ARRAYS)
def test_every_container_gives_the_same_hurst(name, layout, gaps, tmp_path):
    X = np.where(HOLES & gaps, np.nan, WHOLE)
    values = {"one": X[0], "along": X, "down": X.T}[layout]
    found = Whittle(time_axis=0 if layout == "down" else None).predict(
        ARRAYS[name](values, tmp_path)
    )
    assert_allclose(found, Whittle().predict(X[0] if layout == "one" else X), atol=1e-6)


@pytest.mark.parametrize("attribute", [{"_FillValue": FILL}, {"scale_factor": 0.01}])
@pytest.mark.parametrize("name", ["h5py", "zarr", "xarray"])
def test_packing_that_was_not_applied_is_named(name, attribute, tmp_path):
    array = ARRAYS[name](WHOLE, tmp_path)
    array.attrs.update(attribute)
    with pytest.warns(DoubtfulEstimateWarning, match=f"{next(iter(attribute))}=.*not applied"):
        Whittle().fit(array)


def test_a_fill_value_that_was_chosen_for_a_store_is_named():
    with h5py.File(io.BytesIO(), "w") as file:
        stores = (
            file.create_dataset("x", data=WHOLE, fillvalue=FILL),
            zarr.full(WHOLE.shape, FILL),
        )
        for store in stores:
            store[:] = np.where(HOLES, FILL, WHOLE)
            with pytest.warns(DoubtfulEstimateWarning, match="-999.*not applied"):
                Whittle().fit(store)


def test_a_netcdf_file_and_its_dimensions(tmp_path):
    variable = in_netcdf(WHOLE.T, tmp_path)
    assert_allclose(
        Whittle(time_axis="d0").predict(variable), Whittle().predict(WHOLE), atol=1e-6
    )
    with pytest.raises(TypeError, match="one of its arrays"):
        Whittle().fit(variable.group())


@pytest.mark.parametrize(
    ("step", "units"), [(RollingHurst(window=300, step=50), None), (Detrend(), "K")], ids=repr
)
def test_a_result_survives_netcdf(step, units, tmp_path):
    field = through_xarray(WHOLE.T, tmp_path).assign_attrs(units="K", valid_min=200)
    result = step.set_params(time_axis="d0").transform(field)
    result.to_netcdf(tmp_path / "result.nc")
    with netCDF4.Dataset(tmp_path / "result.nc") as file:
        assert_allclose(file["x"][:].filled(np.nan), result.values)
        assert getattr(file["x"], "units", None) == units
    assert field.attrs["units"] == "K"


FRAME = pd.DataFrame(np.where(HOLES, np.nan, WHOLE).T, DAYS, NAMES).reset_index()
FRAMES = {
    "pandas": (FRAME, lambda t, path: from_parquet(pa.table(t), path).to_pandas()),
    "polars": (
        pl.from_pandas(FRAME),
        lambda t, path: pl.from_arrow(from_parquet(t.to_arrow(), path)),
    ),
    "pyarrow": (pa.table(FRAME), from_parquet),
}


def as_arrow(frame):
    return frame.to_arrow() if isinstance(frame, pl.DataFrame) else pa.table(frame)


@pytest.mark.parametrize("output", ["default", "pandas", "polars"])
@pytest.mark.parametrize("library", FRAMES)
def test_a_frame_comes_back_with_its_nulls_and_its_zone(library, output, tmp_path):
    frame, again = FRAMES[library]
    frame = again(frame, tmp_path)
    found = estimate_hurst(frame, "whittle", time_axis="date")
    assert_allclose(
        np.ravel([found[name] for name in NAMES]), Whittle().predict(FRAME[NAMES].T)
    )
    features = RollingHurst(ScalingFeatures(scales=[1]), window=100, step=100, time_axis="date")
    for step in Difference(time_axis="date", keep_rows=True), features:
        result = step.set_output(transform=output).transform(frame)
        own = library if output == "default" else output
        assert type(result).__module__.startswith(own)
        table = as_arrow(FRAMES[own][1](result, tmp_path))
        assert table["date"].type.tz == "Australia/Sydney"
        assert table["date"].to_pylist() == DAYS.tolist()
        assert table.column(1)[0].as_py() is None and table.column(1).null_count < N


def test_an_arrow_table_of_series_alone_gives_arrays_as_released():
    table = pa.table(columns(WHOLE.T))
    assert estimate_hurst(table, "whittle", time_axis=0).shape == (3,)
    assert isinstance(Detrend(time_axis=0).transform(table), np.ndarray)


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a\n0.5\n\u22120.64\n", "minus sign"),
        ("a\n0.5\n(0.64)\n", "negative number"),
        ("date,a\n", "a header but no rows"),
    ],
)
def test_odd_cells_and_an_empty_file_name_the_cause(read, text, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Whittle(time_axis=0).fit(read(io.StringIO(text)))
