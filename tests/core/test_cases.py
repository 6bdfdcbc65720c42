"""Faults that people have met in other tools."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.core.builders import cube, hourly_top, hours, series, spa
from xdiffuse import XdiffuseWarning, get_model
from xdiffuse.lazy import culled
from xdiffuse.separation import suitable

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def erbs(data, *outputs):
    return data.diffuse.separate("erbs1982", ("ghi", "dhi", "dni", *outputs))


def test_no_dni_spike_at_sunrise():
    times = pd.date_range("2021-03-20 05:50", "2021-03-20 06:30", freq="min")
    out = erbs(series(times, np.where(times == "2021-03-20 06:10", 40, 5)), "bhi", "solar_zenith")
    spike = out.sel(time="2021-03-20 06:10")
    assert 100 < spike.dni < 200  # the most that reference stations measure with the sun 0.6 degrees up
    assert spike.dhi + spike.bhi == pytest.approx(40)
    dark = out.sel(time=slice("2021-03-20 06:05"))
    assert (dark.dni == 0).all()
    assert (dark.dhi == 5).all()


def test_interval_means_have_no_half_hour_shift():
    times = hours("2021-03-20 01:00", 24)
    data = series(times, 0.6 * hourly_top(times, 0, 0), label="end")
    out = erbs(data, "kd")
    np.testing.assert_allclose(out.kd.sel(time=["2021-03-20 09:00", "2021-03-20 16:00"]), 0.44, atol=0.01)
    assert (out.time == times.values).all()
    bare = xr.Dataset({"ghi": ("time", data.ghi.values)}, {"time": times, "lat": 0, "lon": 0})
    with pytest.warns(XdiffuseWarning, match="label="):
        erbs(bare)


def test_beam_survives_the_hour_of_sunrise():
    times = hours("2021-03-20 01:00", 24)
    hour = erbs(
        series(times, np.where(times.hour == 7, 18, 0), lon=-7.0, label="end"), "kt", "ghi_extra"
    ).isel(time=6)
    assert hour.ghi_extra == pytest.approx(30, abs=0.5)
    assert hour.kt == pytest.approx(0.6, abs=0.01)
    assert hour.dhi < hour.ghi
    assert hour.dni > 0


@pytest.mark.parametrize("model", ["erbs1982", "auto"])
def test_night_is_zero_and_nan_stays_put(model):
    times = hours("2021-03-20", 24)
    ghi = 0.6 * spa(times, 0, 0).horizontal.to_numpy()
    ghi[1:3] = -2, np.nan
    out = series(times, ghi).diffuse.separate(model)
    for name in ("ghi", "dhi", "dni"):
        assert list(np.flatnonzero(out[name].isnull())) == [2]
        assert (out[name][[0, 1, 3, 4, 5, 19, 23]] == 0).all()


@pytest.mark.filterwarnings("ignore::xdiffuse.XdiffuseWarning")
def test_no_negative_diffuse_at_a_cloud_edge():
    ghi = np.full(61, 900.0)
    ghi[[20, 40]] = 1400, 5
    data = series(pd.date_range("2021-06-21 11:30", periods=61, freq="min"), ghi, lat=45.0)
    suspects = ["abreu2016", "bruno1978", "nunez_munoz2022_norfolk", "ruiz_arias2010_m2_tucson"]
    out = data.diffuse.separate([*suitable(data), *suspects], ("ghi", "dhi", "dni", "bhi"))
    assert ((out.dhi >= 0) & (out.dhi <= out.ghi) & (out.dni >= 0) & (out.dni <= 1318)).all()
    assert abs(out.dhi + out.bhi - out.ghi).max() < 1e-3
    assert out.ghi[20] == 1400
    assert erbs(data).dni[20] > 500
    assert data.diffuse.separate().dni[20] > 500


def test_daylight_saving():
    utc = hours("2021-09-04", 48)
    ghi = 0.7 * spa(utc, -33.4, -70.7).horizontal
    aware = utc.tz_localize("UTC").tz_convert("America/Santiago")
    expected = erbs(series(utc, ghi, -33.4, -70.7))
    xr.testing.assert_equal(erbs(series(aware, ghi, -33.4, -70.7)), expected)
    clock = series(aware.tz_localize(None), ghi, -33.4, -70.7, tz="America/Santiago")
    xr.testing.assert_equal(erbs(clock), expected)


@pytest.mark.parametrize("model", ["erbs1982", "abreu2019", "auto"])
def test_longitude_convention(model):
    times = hours("2021-06-21", 24)
    east, west = (series(times, np.where(times.hour == 18, 800, 0), 40.0, lon) for lon in (270.0, -90.0))
    one, other = east.diffuse.separate(model), west.diffuse.separate(model)
    np.testing.assert_array_equal(one.dni, other.dni)
    assert (one.lon, other.lon) == (270, -90)
    np.testing.assert_allclose([erbs(east).dhi[18], erbs(east).dni[18]], [294, 528], rtol=0.01)


def test_descending_latitude():
    coords = {"time": hours("2021-06-21 11:00", 3), "lat": [50.0, 0.0, -50.0]}
    data = xr.DataArray(np.full((3, 3), 250.0), coords, name="ghi").diffuse.standardize(
        lon=0, label="instant"
    )
    out = erbs(data, "kd")
    np.testing.assert_allclose(out.kd[1], [0.98, 0.98, 0.30], atol=0.01)
    xr.testing.assert_equal(erbs(data.sortby("lat"), "kd"), out.sortby("lat"))


@pytest.mark.parametrize("lat", [80.0, 90.0])
def test_polar_day_and_night(lat):
    june = erbs(series(hours("2021-06-21 01:00", 24), 200, lat, 7.0, "end"))
    assert (june.dni > 0).all()
    assert lat < 90 or np.ptp(june.dni.values) < 0.01 * june.dni.mean()
    december = erbs(series(hours("2021-12-21 01:00", 24), 0, lat, 7.0, "end"))
    assert (december[["ghi", "dhi", "dni"]].to_dataarray() == 0).all()


def test_leap_day_and_several_years():
    times = pd.date_range("2020-01-01", "2021-03-01", freq="h")
    out = erbs(series(times, np.where(times.hour == 12, 700, 0)))
    assert (out.time == times.values).all()
    noon = out.dhi[12::24]
    np.testing.assert_allclose(noon.sel(time=slice("2020-02-28", "2020-03-01")), 447, rtol=0.01)
    np.testing.assert_allclose(noon.sel(time=slice("2020-12-30", "2021-01-01")), 401, rtol=0.01)


@pytest.mark.parametrize("model", ["erbs1982", "auto"])
def test_a_global_year_stays_lazy_and_small(no_compute, model):
    coords = {"time": hours("2021", 8760), "lat": np.linspace(90, -90, 721), "lon": np.arange(1440) / 4}
    zeros = da.zeros((8760, 721, 1440), dtype="f4", chunks=(24, 181, 360))
    with no_compute():
        out = xr.DataArray(zeros, coords, name="ghi").diffuse.standardize(label="end").diffuse.separate(model)
    assert out.dni.chunks == zeros.chunks
    assert len(pickle.dumps(out.dni.data)) < 10e6
    culled(out.dni.data.blocks[0, 0, 0]).compute()  # compiles
    block = culled(out.dni.data.blocks[100, 1, 2])
    tracemalloc.start()
    block.compute()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * zeros.blocks[0, 0, 0].nbytes


@pytest.mark.parametrize("model", ["brl", "auto"])
@pytest.mark.parametrize("chunk", [None, 1, 5, 48])
def test_each_cell_of_a_grid_equals_that_cell_alone(model, chunk):
    data = cube(48).transpose("lon", "time", "lat", ...)
    out = (data.chunk(time=chunk) if chunk else data).diffuse.separate(model).compute()
    assert out.dhi.dims == ("lon", "time", "lat")
    for lat in data.lat:
        for lon in data.lon:
            alone = data.sel(lat=lat, lon=lon).diffuse.separate(model)
            np.testing.assert_array_equal(out.dni.sel(lat=lat, lon=lon), alone.dni)


def test_missing_neighbours_do_not_count_as_zero():
    times = hours("2021-03-20 01:00", 48)
    ghi = 0.6 * hourly_top(times, 0, 0)
    ghi[10] = np.nan
    out = series(times, ghi, label="end").diffuse.separate("brl", ("kd", "dni"))
    assert list(np.flatnonzero(out.dni.isnull())) == [10]
    middle = times - pd.Timedelta("30min")
    sun = spa(middle, 0, 0)
    solar_time = middle.hour + 0.5 + sun.equation_of_time.values / 60
    expected = get_model("brl")(
        kt=0.6, elevation=sun.elevation.values, solar_time=solar_time, kt_daily=0.6, persistence=0.6
    )
    np.testing.assert_allclose(out.kd[ghi > 30], expected[ghi > 30], atol=0.01)
