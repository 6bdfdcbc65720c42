"""Each value is looked up by its place on Earth, as a GIS does."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from tests.writing.helpers import result, save
from xdiffuse import InputError, XdiffuseWarning
from xdiffuse.conventions import with_intervals
from xdiffuse.writers.formats import geotiff

rasterio = pytest.importorskip("rasterio")


def at_places(path, lat, lon):
    """The first band's values."""
    with rasterio.open(path) as file:
        assert file.transform.a > 0 > file.transform.e
        assert np.isnan(file.nodata)
        x, y = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(lon, lat)
        if file.crs.is_geographic:
            x = (x - file.bounds.left) % 360 + file.bounds.left
        pixels = rasterio.transform.rowcol(file.transform, np.ravel(x), np.ravel(y))
        return file.read(1)[tuple(np.asarray(pixels, int))]


@pytest.mark.parametrize(
    ("lat", "lon", "west"),
    [
        ([40, 41, 42], [5, 7, 9, 11], 4),
        ([-1, -2], [0, 1, 358, 359], -2.5),
        ([10, 0], [170, 175, -180, -175], 167.5),
        ([45, -45], np.arange(0, 360, 90), -225),
        ([52], [13.25, 13.5], 13.125),
        (np.arange(50, 60, 0.1, "f4"), np.arange(300, 310, 0.1).astype("f4"), -60.05),
    ],
    ids=["ascending", "greenwich", "date_line", "global", "one_row", "float32"],
)
@pytest.mark.filterwarnings("error::xdiffuse.XdiffuseWarning")
def test_grid_of_latitude_and_longitude(tmp_path, lat, lon, west):
    data = result(1, len(lat), len(lon)).assign_coords(lat=lat, lon=lon).transpose("lon", ...)
    path = save(data[["dhi"]], tmp_path / "out.tif")
    lons, lats = np.meshgrid(np.array(lon, float), np.array(lat, float))
    np.testing.assert_array_equal(at_places(path, lats, lons), data.dhi.transpose("lat", ...).values.ravel())
    with rasterio.open(path) as file:
        assert (file.crs, file.shape) == ("EPSG:4326", (len(lat), len(lon)))
        assert file.bounds.left == pytest.approx(west, abs=1e-4)


def projected():
    crs = pyproj.CRS.from_epsg(31287)
    x, y = np.meshgrid(np.arange(6e5, 6.3e5, 1e3), np.arange(3e5, 3.2e5, 1e3))
    lon, lat = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(x, y)
    values = np.arange(x.size, dtype="f4").reshape(x.shape)
    coords = {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon), "crs": ((), 0, crs.to_cf())}
    return xr.Dataset({"dni": (("y", "x"), values, {"grid_mapping": "crs"})}, coords)


def test_projected_grid_keeps_its_cells(tmp_path):
    with rasterio.open(save(projected(), tmp_path / "out.tif")) as file:
        assert file.crs.to_epsg() == 31287
        assert tuple(file.transform)[:6] == pytest.approx((1e3, 0, 599_500, 0, -1e3, 319_500))
        np.testing.assert_array_equal(file.read(1), projected().dni[::-1])


def test_grid_without_a_projection_is_resampled(tmp_path):
    data = projected().drop_vars("crs")
    with pytest.warns(XdiffuseWarning, match="nearest cell"):
        path = save(data, tmp_path / "out.tif")
    assert np.mean(at_places(path, data.lat.values, data.lon.values) == data.dni.values.ravel()) > 0.95


def test_bands_are_named_and_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(geotiff, "SLAB_SIZE", 40)
    data = result(3).chunk(time=2)
    data["dhi"] = xr.concat([data.dhi, data.dhi / 2], pd.Index(["a", "b"], name="model"))
    with rasterio.open(save(data, tmp_path / "out.tif")) as file:
        np.testing.assert_array_equal(file.read(), np.concatenate([data.ghi, *data.dhi]))
        assert file.descriptions[-1] == "dhi 2021-06-01T02:00:00Z/2021-06-01T03:00:00Z model=b"
        assert set(file.units) == {"W m-2"}
        assert (file.tags()["model"], file.tags()["xdiffuse_format"]) == ("erbs1982", "1")


@pytest.mark.parametrize(
    ("start", "end", "name"),
    [
        ("2019-12-31T23", "2020-12-31T23", "2020"),
        ("2020-03-01T05", "2020-04-01T04", "2020-03"),
        ("2020-02-29T12", "2020-03-01T12", "2020-03-01"),
        ("2020-02-29T11", "2020-03-01T11", "2020-02-29T11:00:00Z/2020-03-01T11:00:00Z"),
        ("2020-07-01", "2021-07-01", "2020-07-01T00:00:00Z/2021-07-01T00:00:00Z"),
    ],
)
def test_calendar_periods_in_any_time_zone(tmp_path, start, end, name):
    start, end = np.datetime64(start, "s"), np.datetime64(end, "s")
    data = with_intervals(result(1).assign_coords(time=[start]), "time", start - start, end - start)
    with rasterio.open(save(data, tmp_path / "out.tif")) as file:
        assert file.descriptions == (f"ghi {name}", f"dhi {name}")


def test_one_place_is_no_map(tmp_path):
    with pytest.raises(InputError, match="needs a grid"):
        save(result().isel(lat=0, lon=0), tmp_path / "out.tif")


def test_what_is_not_a_map_is_named(tmp_path):
    data = result().assign(region_mean=lambda data: data.ghi.mean(["lat", "lon"]))
    with pytest.warns(XdiffuseWarning, match="leaves out region_mean"):
        save(data, tmp_path / "out.tif")
