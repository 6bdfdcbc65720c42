"""Variables and places."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.conventions.building import assert_close, hours, series, strict, sunlight
from xdiffuse.conventions import standardize
from xdiffuse.errors import InputError

pytestmark = strict


@pytest.fixture
def cube():
    return sunlight(hours(6, "2021-06-01 09:00"))


def test_dimensions_and_coordinates_are_kept(cube):
    data = (
        cube.assign_coords(lon=[350.0, 355.0, 5.0])
        .expand_dims(member=[3, 1])
        .transpose("lon", "member", "time", "lat")
    )
    result = standardize(data, label="end")
    assert result.ghi.dims == data.dims
    assert result.ghi.dtype == "float32"
    for name in data.coords:
        assert (result[name].values == data[name].values).all()


def test_plain_lazy_data_gain_only_the_check(cube, no_compute):
    lazy = cube.chunk(time=2)
    with no_compute():
        result = standardize(standardize(lazy, label="end"))
    assert result.ghi.chunks == lazy.chunks
    assert len(result.ghi.data.dask) <= 3 * (len(lazy.data.dask) + 2)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [("GHI", {}), ("x", {"standard_name": "surface_downwelling_shortwave_flux_in_air"}), ("rsds", {})],
)
def test_ghi_is_found_among_lookalikes(cube, name, attrs):
    net = cube.assign_attrs(standard_name="surface_downwelling_shortwave_flux_in_air") * 0
    assert_close(
        standardize(
            xr.Dataset({"ssr": net, name: cube.assign_attrs(attrs), "t": net.drop_attrs()}), label="end"
        ).ghi,
        cube,
    )


def test_two_candidates_ask(cube):
    data = xr.Dataset({"rsds": cube, "SWGDN": cube / 2})
    with pytest.raises(InputError, match=r"'rsds', 'SWGDN'.*ghi="):
        standardize(data, label="end")
    assert_close(standardize(data, ghi="rsds", label="end").ghi, cube)


@pytest.mark.parametrize("name", ["dni", "DHI", "ssr", "tisr"])
def test_other_radiation_is_not_taken_for_ghi(cube, name):
    with pytest.raises(InputError, match="ghi="):
        standardize(cube.rename(name), label="end")


def test_dni_follows_from_direct_horizontal():
    # At the equinox's noon at 60 N the sun stands 30 degrees up, so DNI is twice the horizontal beam.
    data = series(hours(2, "2021-03-20 12:07", "min"), lat=[60.0], lon=[0.0])
    data = data.assign(ghi=data.ghi * 0 + 400, fdir=data.ghi * 0 + 300)
    result = standardize(data)
    assert_close(result.dhi, [100, 100])
    assert_close(result.dni, [600, 600], atol=2)


def test_positions_from_keywords(cube):
    stations = cube.isel(lat=0, drop=True).drop_vars("lon").rename(lon="station").to_dataset(name="ghi")
    stations["north"] = ("station", [45.0, 46.0, 47.0])
    result = standardize(stations, lat="north", lon=[7, 8, 9], altitude=100, label="end")
    assert result.north.standard_name == "latitude"
    assert result.lon.values.tolist() == [7, 8, 9]
    assert result.altitude == 100
    with pytest.raises(InputError, match="lon="):
        standardize(stations, lat="north", lon=[7, 8], label="end")
    with pytest.raises(InputError, match="lat= and lon="):
        standardize(stations, label="end")


def test_a_series_of_positions_is_matched_by_the_stations_names():
    stations = series().drop_vars("lat").expand_dims(station=["north", "south"])
    lat = pd.Series({"south": 45.0, "elsewhere": 0.0, "north": 47.0})
    assert standardize(stations, lat=lat, label="end").lat.values.tolist() == [47, 45]
    assert standardize(stations, lat=pd.Series([47.0, 45.0]), label="end").lat.values.tolist() == [47, 45]


def test_a_keyword_replaces_a_wrong_position():
    result = standardize(series().rename(lon="longitude").assign_coords(longitude=-7.0), lon=7, label="end")
    assert result.longitude == 7
    assert "lon" not in result.coords


@pytest.mark.parametrize("lat", [120, np.nan, "time"])
def test_impossible_latitudes(lat):
    with pytest.raises(InputError, match="lat="):
        standardize(series(), lat=lat, label="end")


def test_positions_that_repeat_in_time_collapse_and_moving_ones_are_refused():
    data = series()
    assert standardize(data.assign_coords(lat=("time", np.full(48, 46.0))), label="end").lat.dims == ()
    with pytest.raises(InputError, match="moving"):
        standardize(data.assign_coords(lat=("time", np.linspace(40, 46, 48))), label="end")


def test_lazy_two_dimensional_positions_stay_lazy(cube, no_compute):
    lat, lon = xr.broadcast(cube.lat, cube.lon)
    data = cube.rename(lat="y", lon="x").assign_coords(
        nav_lat=(("y", "x"), lat.values), nav_lon=(("y", "x"), lon.values)
    )
    with no_compute():
        result = standardize(xr.Dataset({"ghi": data, "bhi": data / 2}).chunk(x=2), label="end")
    assert result.nav_lat.chunks
    assert_close(result.dni, standardize(xr.Dataset({"ghi": cube, "bhi": cube / 2}), label="end").dni)


def test_a_rotated_pole_is_not_geographic(cube):
    data = (
        cube.rename(lat="rlat", lon="rlon")
        .assign_coords(rlat=[0.0, 1.0], rlon=[0.0, 1.0, 2.0])
        .to_dataset(name="rsds")
    )
    with pytest.raises(InputError, match="lat= and lon="):
        standardize(data, label="end")
    pole = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
    data = data.assign(rotated_pole=((), 0, pole), rsds=data.rsds.assign_attrs(grid_mapping="rotated_pole"))
    result = standardize(data, label="end")
    # EURO-CORDEX has its origin at 50.75 N, 18 E.
    assert_close(result.lat[:, 0], [50.75, 51.75], atol=1e-6)
    assert_close(result.lon[0, 0], 18, atol=1e-6)


def test_a_sensor_height_is_not_an_altitude():
    assert "altitude" not in standardize(series().assign_coords(height=2.0), label="end").coords
    feet = series().assign(elevation=((), 1000.0, {"units": "feet"}))
    assert_close(standardize(feet, label="end").altitude, 304.8)


def test_a_station_number_is_not_direct_irradiance():
    assert list(standardize(series().assign(sid="A17"), label="end")) == ["ghi"]
