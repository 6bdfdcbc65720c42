"""netCDF, Zarr and HDF5 files that are generated here."""

import gzip
import pickle
import zipfile

import dask
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.conventions.building import (
    DAY,
    HOUR,
    assert_close,
    delivered,
    hours,
    joules,
    strict,
    sunlight,
    totals,
    windows,
)
from xdiffuse.conventions import interpret
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.readers import open_dataset
from xdiffuse.readers.grids.chunking import Series, choose_chunks

pytestmark = [strict, pytest.mark.filterwarnings("ignore:Consolidated metadata")]

LAND = {"lat": [46.0, 45.9], "lon": [7.0, 7.1]}


@pytest.mark.parametrize("size", [1, 10])
def test_totals_carry_on_from_file_to_file(save, tmp_path, size):
    truth = sunlight(hours(30), **LAND)
    for i in range(0, 30, size):
        save(f"{99 - i}.nc", ssrd=totals(truth)[i : i + size])
    result = open_dataset(tmp_path / "*.nc")
    assert result.ghi.chunks[0] == (30,)
    assert_close(pickle.loads(pickle.dumps(result)).ghi, truth)


def test_files_of_one_scalar_time_stamp(save):
    truth = sunlight(hours(3, "2021-06-01 10:00"))
    assert_close(open_dataset([save(f"{i}.nc", ssrd=joules(truth)[i]) for i in range(3)]).ghi, truth)


def test_files_by_variable_and_by_time(save):
    truth = sunlight(hours())
    paths = [
        save(f"{name}{i}.nc", **{name: joules(truth * share)[i : i + 24]})
        for name, share in (("fdir", 0.25), ("ssrd", 1), ("t2m", 0))
        for i in (0, 24)
    ]
    assert_close(open_dataset(paths).dhi, truth * 0.75)


def test_old_and_new_downloads_together(save):
    truth = sunlight(hours(), names=("time", "latitude", "longitude"))
    old = save("old.nc", ssrd=joules(truth)[:24].assign_coords(latitude=truth.latitude.astype("float32")))
    new = save("new.nc", "valid_time", avg_sdswrf=truth[24:].rename(time="valid_time"))
    result = open_dataset([new, old])
    assert_close(result.ghi, truth)
    assert windows(result) == {(-HOUR, 0)}


def test_a_selection_of_hours_over_many_files_is_still_a_selection(save):
    truth = sunlight(hours(16, "2021-06-01", "3h"))
    assert_close(open_dataset([save(f"{i}.nc", ssrd=joules(truth)[i : i + 8]) for i in (0, 8)]).ghi, truth)


def test_overlaps_warn_and_rivals_are_refused(save):
    truth = sunlight(hours())
    first, second = save("1.nc", ssrd=joules(truth)[:25]), save("2.nc", ssrd=joules(truth)[24:])
    with pytest.warns(XdiffuseWarning, match="overlap"):
        assert_close(open_dataset([first, second]).ghi, truth)
    with pytest.raises(InputError, match="same times"):
        open_dataset([first, save("3.nc", ssrd=joules(truth)[:25] / 2)])
    with pytest.raises(InputError, match="different grids"):
        open_dataset([first, save("4.nc", ssrd=joules(sunlight(hours(), lat=[40.0, 41.0])))])


def test_points_become_stations(save):
    truths = [sunlight(hours(), lat=[lat], lon=[7.0]) for lat in (40.0, 50.0)]
    result = open_dataset([save(f"{i}.nc", ssrd=joules(truth)) for i, truth in enumerate(truths)])
    assert result.lat.values.tolist() == [40, 50]
    assert_close(result.ghi[1], truths[1].squeeze())


def test_a_zip_from_the_data_store(save, tmp_path):
    truth = sunlight(hours())
    with zipfile.ZipFile(tmp_path / "download.nc", "w") as archive:
        archive.write(save("i.nc", t2m=truth), "../data_stream-oper_stepType-instant.nc")
        archive.write(save("a.nc", ssrd=joules(truth)), "data_stream-oper_stepType-accum.nc")
        archive.writestr("provenance.json", "{}")
    assert_close(open_dataset(tmp_path / "download.nc").ghi, truth)
    (tmp_path / "a.gz").write_bytes(gzip.compress((tmp_path / "a.nc").read_bytes()))
    assert_close(open_dataset(tmp_path / "a.gz").ghi, truth)


def test_arco_zarr_at_a_url():
    truth = sunlight(hours(48, "2021-06-02"), lon=[350.0, 350.25], names=("time", "latitude", "longitude"))
    store = xr.Dataset(
        {
            "surface_solar_radiation_downwards": joules(truth),
            "total_sky_direct_solar_radiation_at_surface": joules(truth / 4),
        },
        attrs={"valid_time_start": "2021-06-02", "valid_time_stop": "2021-06-03"},
    )
    store.reindex(time=hours(120, "2021-06-01")).chunk(time=1).to_zarr("memory://arco", mode="w")
    assert_close(open_dataset("memory://arco").dhi, truth * 0.75)
    with pytest.raises(InputError, match="not a Zarr store"):
        open_dataset("memory://absent")


@pytest.mark.parametrize(
    ("grid", "store", "product"),
    [
        ({"lat": [46.0], "lon": [7.0]}, totals, "ERA5-Land"),
        ({"lat": [40.0], "lon": [-100.0]}, totals, "ERA5-Land"),
        (LAND, joules, "ERA5"),
    ],
)
def test_a_sample_tells_era5_from_era5_land(save, grid, store, product):
    truth = sunlight(hours(48, "2021-12-01 01:00"), **grid)
    result, findings = interpret(open_dataset(save(ssrd=store(truth))))
    assert_close(result.ghi, truth)
    assert findings[0].value == product
    assert "sample" in findings[0].evidence


@pytest.mark.parametrize(
    ("store", "window"),
    [
        (lambda truth: totals(truth, "12h", 3 * HOUR), 3),
        (lambda truth: joules(truth, 3 * HOUR), 3),
        (joules, 1),
    ],
    ids=["interim", "ensemble member", "selection"],
)
def test_a_sample_tells_three_hourly_products_apart(save, store, window):
    truth = sunlight(hours(32, "2021-06-01 03:00", "3h"), window=(-window * HOUR, 0))
    assert_close(open_dataset(save(ssrd=store(truth))).ghi, truth)


@pytest.mark.parametrize("seconds", [HOUR, DAY])
def test_a_sample_tells_daily_means_from_daily_sums(seconds, tmp_path):
    truth = sunlight(hours(10, "2021-06-01", "D"), window=(0, DAY))
    joules(truth, seconds).to_dataset(name="ssrd").to_netcdf(tmp_path / "a.nc")
    result = open_dataset(tmp_path / "a.nc")
    assert_close(result.ghi, truth)
    assert windows(result) == {(0, DAY)}


@pytest.mark.parametrize("behind", [0, 6])
def test_a_sample_finds_nasa_powers_time_zone(save, behind):
    truth = sunlight(hours(), lat=[35.0], lon=[-92.0], window=(0, HOUR))
    path = save(
        ALLSKY_SFC_SW_DWN=truth.assign_coords(time=truth.time - pd.Timedelta(hours=behind)).assign_attrs(
            units="Wh/m^2"
        )
    )
    result = open_dataset(path)
    assert (result.time.values == truth.time.values).all()
    assert_close(result.ghi, truth)


def test_wrf_in_files_of_one_step(tmp_path):
    truth = sunlight(hours(3, "2021-06-01 10:00"), window=(0, 0))
    dims = ("Time", "south_north", "west_east")
    wrf = xr.Dataset(
        {
            "SWDOWN": (dims, truth.values, truth.attrs),
            "SWDDIF": (dims, truth.values / 2, truth.attrs),
            "Times": ("Time", truth.time.dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S19")),
        },
        {
            name: (dims, truth[key].broadcast_like(truth).values)
            for name, key in (("XLAT", "lat"), ("XLONG", "lon"))
        },
        {"TITLE": " OUTPUT FROM WRF V4.5 MODEL"},
    )
    for i in range(3):
        wrf.isel(Time=[i]).to_netcdf(tmp_path / f"wrfout_d01_{i}")
    result = open_dataset(tmp_path / "wrfout*")
    assert result.XLAT.dims == dims[1:]
    assert (result.Time.values == truth.time.values).all()
    assert_close(result.dhi, truth / 2)


@pytest.mark.parametrize(("suffix", "behind"), [("+00:00", 0), ("", 0), ("", 7)])
def test_nsrdb(tmp_path, suffix, behind):
    truth = sunlight(hours(96, freq="30min"), lat=[40.0], lon=[-105.0, -104.0], window=(0, 0)).squeeze("lat")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time_index"] = [
            f"{t - pd.Timedelta(hours=behind)}{suffix}".encode() for t in truth.indexes["time"]
        ]
        file["meta"] = np.rec.fromrecords(
            [(40.0, lon, -7, 1600.0, b"CO") for lon in (-105.0, -104.0)],
            names="latitude,longitude,timezone,elevation,state",
        )
        file["ghi"] = (truth.values * 10).round().astype("uint16")
        file["ghi"].attrs.update(psm_scale_factor=10.0, psm_units="W/m2")
    result = pickle.loads(pickle.dumps(open_dataset(tmp_path / "a.h5")))
    assert (result.time.values == truth.time.values).all()
    assert windows(result) == {(0, 0)}
    assert_close(result.ghi, truth, atol=0.06)


def test_chunks_on_request(save):
    path = save("new.nc", "valid_time", ssrd=joules(sunlight(hours())).rename(time="valid_time"))
    assert open_dataset(path, chunks={"time": 24, "lon": 1}).ghi.chunks == ((24, 24), (2,), (1, 1, 1))
    with pytest.raises(InputError, match="chunks= names 'depth'"):
        open_dataset(path, chunks={"depth": 2})
    assert open_dataset(save(ssrd=joules(sunlight(hours()))), chunks={"time": 12}).ghi.chunks[0] == (12,) * 4


@pytest.mark.parametrize("stored", [None, (1, 721, 1440), (124, 121, 240), (8760, 4, 4), (8760, 721, 1440)])
def test_default_chunks_of_a_global_year(stored):
    cube = xr.Dataset(
        {"ghi": (("time", "y", "x"), np.broadcast_to(0.0, (8760, 721, 1440)))}, {"time": hours(8760)}
    )
    variable = cube.ghi.variable
    variable.encoding["preferred_chunks"] = dict(zip(variable.dims, stored or (), strict=False))
    chunks = list(choose_chunks(variable, Series(("time",), 8760, 24)).values())
    assert 2e6 <= np.prod(chunks) <= 8.1e6
    if stored is None:
        assert chunks[0] >= 24
    elif np.prod(stored) < 8e6:
        assert all(
            size % unit == 0 or size == whole
            for size, unit, whole in zip(chunks, stored, variable.shape, strict=True)
        )


@pytest.mark.parametrize("compressed", [False, True])
def test_files_of_one_map_are_tiled_so_that_a_day_fits_the_budget(save, tmp_path, compressed):
    truth = sunlight(hours(30, freq="30min"), np.linspace(40, 50, 40), np.linspace(0, 10, 50), window=(0, 0))
    encoding = {"SIS": {"zlib": compressed}}
    for i in range(30):
        save(f"{i}.nc", options={"encoding": encoding}, SIS=truth[i : i + 1])
    with dask.config.set({"array.chunk-size": "512KiB"}):  # 15,625 values to a chunk
        ghi = open_dataset(tmp_path / "*.nc").ghi
    _, rows, columns = ghi.data.chunksize
    assert 48 * rows * columns <= 15_625
    assert ghi.chunks[0] == (30,)
    assert_close(ghi, truth)


def test_weather_that_does_not_fit_stops_nothing(save):
    truth = sunlight(hours())
    warm = xr.full_like(truth, 290).assign_attrs(units="K")
    paths = [
        save("1.nc", ssrd=joules(truth)[:24], t2m=warm[:24]),
        save("2.nc", ssrd=joules(truth)[24:]),
        save("3.nc", sp=sunlight(hours(), lat=[10.0, 11.0]).assign_attrs(units="Pa")),
    ]
    assert_close(open_dataset(paths).ghi, truth)
    with pytest.raises(InputError, match="'sp'"):
        open_dataset(paths, keep="sp")


def test_radiation_in_a_group(tmp_path):
    truth = sunlight(hours())
    flux = joules(truth).drop_vars(["time", "lat", "lon"]).to_dataset(name="ssrd")
    groups = {"/": delivered(truth.coords.to_dataset()), "surface": flux}
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "one.nc")
    assert_close(open_dataset(tmp_path / "one.nc").ghi, truth)
    xr.DataTree.from_dict(groups | {"other": flux}).to_netcdf(tmp_path / "two.nc")
    with pytest.raises(InputError, match=r"open_datatree\(path\)\['/surface'\].dataset"):
        open_dataset(tmp_path / "two.nc")
    with xr.open_datatree(tmp_path / "two.nc") as tree:
        assert_close(tree["/surface"].dataset.diffuse.standardize().ghi, truth)


def test_a_dict_is_a_table_and_a_tree_is_named():
    truth = sunlight(hours())[:, 0, 0]
    columns = {"time": truth.time.values, "ghi": truth.values}
    assert_close(open_dataset(columns, lat=46, lon=7, label="end").ghi, truth)
    with pytest.raises(InputError, match="dict must hold columns"):
        open_dataset({"time": [1, 2], "ghi": [1]})
    tree = xr.DataTree.from_dict({"name": joules(truth).to_dataset(name="ssrd")})
    with pytest.raises(InputError, match=r"DataTree.*tree\['name'\].dataset"):
        open_dataset(tree)
    assert_close(tree["name"].dataset.diffuse.standardize().ghi, truth)


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT"])
@pytest.mark.parametrize("kept", [8, 200, -40])
def test_truncated_files(save, form, kept):
    path = save(options={"format": form}, ssrd=joules(sunlight(hours())))
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="truncated"):
        open_dataset(path)


def test_wrong_kinds_of_input(save, tmp_path):
    (tmp_path / "empty.nc").touch()
    (tmp_path / "picture.nc").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 4)
    (tmp_path / "cut.zip").write_bytes(b"PK\x03\x04" + bytes(40))
    cases = {
        "empty.nc": "empty",
        "picture.nc": "not netCDF",
        "absent.nc": "does not exist",
        "*.grib": "No file",
        "cut.zip": "unpacked",
        ".": "folder",
    }
    for name, message in cases.items():
        with pytest.raises(InputError, match=message):
            open_dataset(tmp_path / name)
    with pytest.raises(InputError, match=r"'t2m'.*ghi="):
        open_dataset(save(t2m=sunlight(hours())))
    with pytest.raises(InputError, match="standardize"):
        open_dataset(xr.Dataset())
    with pytest.raises(TypeError, match="lable"):
        open_dataset(tmp_path, lable="end")
