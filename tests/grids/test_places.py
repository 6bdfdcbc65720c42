"""Positions, altitudes and grid mappings."""

import numpy as np
import pyproj
import pytest
import xarray as xr

from tests.conventions.building import assert_close, hours, series, strict, sunlight
from xdiffuse.errors import InputError, XdiffuseWarning

pytestmark = strict

NOON = hours(3, "2021-06-01 11:00")
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [46.0, 49.0],
    "longitude_of_central_meridian": 13.0,
    "latitude_of_projection_origin": 47.5,
    "false_easting": 400.0,
    "false_northing": 400.0,
    "earth_radius": 6371000.0,
}


def three_stations(lat, **attrs):
    ghi = xr.DataArray(np.full((3, 3), 500.0), {"time": NOON}, ("time", "station"), "ghi")
    return ghi.assign_coords(lat=("station", lat, attrs), lon=("station", [0.0, 0.1, 0.2]))


def in_kilometres():
    """Around the projection's origin, at 47.5 N, 13 E."""
    axes = {name: (name, 400.0 + np.arange(-20, 21, 10), {"units": "km"}) for name in "yx"}
    ghi = ("time", "y", "x"), np.full((3, 5, 5), 600.0), {"grid_mapping": "lambert"}
    return xr.Dataset({"ghi": ghi, "lambert": ((), 0, LAMBERT)}, {"time": NOON, **axes})


@pytest.mark.parametrize(
    ("north", "east", "signs"),
    [
        ("degrees", "degrees", (1, 1)),
        ("degrees_south", "degreesW", (-1, -1)),
        ("degree_N", "Degrees West", (1, -1)),
    ],
)
def test_only_a_named_direction_turns_a_sign(north, east, signs):
    data = series().chunk()
    data = data.assign_coords(lat=data.lat.assign_attrs(units=north), lon=data.lon.assign_attrs(units=east))
    standard = data.diffuse.standardize(label="end")
    assert (float(standard.lat), float(standard.lon)) == (46 * signs[0], 7 * signs[1])


@pytest.mark.parametrize("lazy", [False, True])
def test_positions_are_judged_alike_in_memory_and_lazily(lazy):
    def split(data):
        data = data.chunk(station=1) if lazy else data
        return data.diffuse.standardize(label="instant").diffuse.separate("erbs").compute()

    result = split(three_stations([40, np.inf, 50]))
    assert result.lat.isnull().values.tolist() == [False, True, False]
    assert result.dni.isnull().all("time").values.tolist() == [False, True, False]
    with pytest.raises(InputError, match=r"not a valid latitude.*remove its units 'radian'"):
        split(three_stations([40.0, 45, 50], units="radian"))


@pytest.mark.parametrize(
    ("coords", "keyword"),
    [
        ({"elevation": ((), 5000, {"units": "Feet"})}, None),
        ({"alt": ((), 5000, {"units": "US survey foot"})}, None),
        ({"elev": ((), 5000, {"long_name": "Elevation (ft)"})}, None),
        ({"elevation_ft": 5000}, None),
        ({"altitude": ((), 1.524, {"units": "km"})}, None),
        ({}, "5000 ft"),
        ({}, xr.DataArray(5000, attrs={"units": "ft"})),
    ],
)
def test_an_altitude_in_other_units(coords, keyword):
    standard = series().assign_coords(coords).diffuse.standardize(label="end", altitude=keyword)
    assert float(standard.altitude) == pytest.approx(1524)
    assert float(standard.diffuse.standardize().altitude) == pytest.approx(1524)


def test_an_altitude_above_any_ground_warns_of_feet():
    with pytest.warns(XdiffuseWarning, match="feet"):
        series().diffuse.standardize(label="end", altitude=11150)


@pytest.mark.parametrize("lazy", [False, True])
def test_the_sea_floor_and_missing_value_codes_are_no_altitude(lazy):
    data = three_stations([45.0, 45.1, 45.2]).assign_coords(elevation=("station", [-9999, -4000, -400]))
    standard = (data.chunk() if lazy else data).diffuse.standardize(label="instant")
    assert_close(standard.altitude, [np.nan, np.nan, -400])
    without = data.drop_vars("elevation").diffuse.standardize(label="instant")
    assert_close(*(split.diffuse.separate("disc").dni[:, :2] for split in (standard, without)))
    with pytest.warns(XdiffuseWarning, match=r"altitude=.*lower than any land"):
        assert "altitude" not in series().diffuse.standardize(label="end", altitude=-999).coords


def test_a_projected_result_can_be_clipped_and_exported(tmp_path, no_compute):
    rioxarray = pytest.importorskip("rioxarray")
    with no_compute():
        result = in_kilometres().chunk(x=2).diffuse.standardize(label="instant").diffuse.separate("erbs")
    assert result.lat.chunks == ((5,), (2, 2, 1))
    assert_close([result.lat[2, 2], result.lon[2, 2]], [47.5, 13], atol=1e-9)
    result.to_netcdf(tmp_path / "a.nc")
    for dni in (result.dni, xr.load_dataset(tmp_path / "a.nc", decode_coords="all").dni):
        cell = dni.rio.clip_box(12.99, 47.49, 13.01, 47.51, crs=4326, allow_one_dimensional_raster=True)
        assert (cell.x.values.tolist(), cell.y.values.tolist()) == ([400], [400])
    result.dni[0].drop_vars(["lat", "lon"]).rio.to_raster(tmp_path / "a.tif")
    with rioxarray.open_rasterio(tmp_path / "a.tif") as raster:
        to_degrees = pyproj.Transformer.from_crs(raster.rio.crs, 4326)
        assert_close(to_degrees.transform(float(raster.x[2]), float(raster.y[2])), [47.5, 13], atol=1e-6)
    again = result.drop_vars(["lat", "lon"]).diffuse.standardize()
    assert_close(again.lat, result.lat, atol=1e-9)


def test_a_reprojected_map_is_placed_by_its_mapping():
    pytest.importorskip("rioxarray")
    ghi = sunlight(NOON, names=("time", "y", "x"), window=(0, 0)).rename("ghi").rio.write_crs(4326)
    assert ghi.diffuse.standardize(label="instant").lat.values.tolist() == [46, 45.75]
    utm = (ghi.rio.reproject(32632) * 1).diffuse.standardize(label="instant")
    assert_close([utm.lat.mean(), utm.lon.mean()], [45.875, 7.25], atol=0.15)


def test_rotated_coordinates_beside_a_projection_are_not_its_axes():
    rotated = {
        f"grid_{name}": (("y", "x"), np.ones((5, 5)), {"standard_name": f"grid_{name}"})
        for name in ("latitude", "longitude")
    }
    data = xr.Dataset(coords=rotated).merge(in_kilometres())
    assert float(data.diffuse.standardize(label="instant").lat[2, 2]) == pytest.approx(47.5)


def test_climate_needs_only_positions():
    # Évora and Alice Springs
    sites = {"lat": ("station", [38.57, -23.8]), "lon": ("station", [-7.91, 133.89])}
    for data in (
        xr.Dataset(coords=sites),
        xr.Dataset(sites),
        xr.Dataset({"rain": ("station", [1, 2])}, sites).rain,
    ):
        assert data.diffuse.climate().zone.values.tolist() == ["TM", "AR"]
    grid = xr.Dataset(coords={"lat": [38.57, -23.8], "lon": [-7.91, 133.89], "time": NOON}).diffuse.climate()
    assert grid.koppen.dims == ("lat", "lon")
    assert grid.koppen.values.diagonal().tolist() == ["Csa", "BWh"]
    assert in_kilometres().diffuse.climate().zone.encoding["grid_mapping"] == "lambert"
