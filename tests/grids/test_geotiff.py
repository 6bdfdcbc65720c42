"""GeoTIFF files that are written here with rasterio."""

import pickle

import fsspec
import numpy as np
import pytest

from tests.conventions.building import DAY, assert_close, hours, joules, strict, sunlight, windows
from xdiffuse.errors import InputError
from xdiffuse.readers import open_dataset

rasterio = pytest.importorskip("rasterio")
pytestmark = strict

STORED = np.array([[[5000, 5100, 5200], [5300, 5400, -1]]], "int16")
WATTS = np.where(STORED < 0, np.nan, STORED / 24)
DAILY = {"units": "kWh/m2/day", "label": "start", "interval": "1D"}


def write(path, bands=1, descriptions=None, crs=4326, corner=(7.0, 46.0), size=0.5):
    placed = {"crs": crs, "transform": rasterio.transform.from_origin(*corner, size, size)}
    with rasterio.open(path, "w", "GTiff", 3, 2, bands, dtype="int16", nodata=-1, **placed) as file:
        file.write(STORED.repeat(bands, 0))
        file.scales = [0.001] * bands
        file.descriptions = descriptions or [""] * bands
    return path


def test_a_bare_map_says_what_it_needs_and_then_reads(tmp_path):
    path = write(tmp_path / "a.tif")
    with pytest.raises(InputError, match="time='2019', label='start', interval='1Y'"):
        open_dataset(path)
    year = {"time": "2019", "label": "start", "interval": "1Y"}
    with pytest.raises(InputError, match="units="):
        open_dataset(path, **year)
    result = pickle.loads(pickle.dumps(open_dataset(path, units="kWh/m2/day", **year)))
    assert_close(result.ghi, WATTS)
    assert (result.lat.values.tolist(), result.lon.values.tolist()) == ([45.75, 45.25], [7.25, 7.75, 8.25])
    assert windows(result) == {(0, 365 * DAY)}


def test_dates_from_bands_from_names_and_from_a_list(tmp_path):
    days = ["2021-06-01", "2021-06-02"]
    files = [write(tmp_path / f"v2_{day.replace('-', '')}_ghi.tif") for day in days]
    fsspec.filesystem("memory").put(str(write(tmp_path / "b.tiff", 2, days)), "/maps/b.tif")
    for paths, time in (
        ("memory://maps/b.tif", None),
        (files[::-1], "%Y%m%d"),
        (files, days),
        (files, ",".join(days)),
    ):
        result = open_dataset(paths, time=time, **DAILY)
        assert result.indexes["time"].strftime("%F").tolist() == days
        assert_close(result.ghi, WATTS.repeat(2, 0))
    with pytest.raises(InputError, match="3 dates, but there are 2 maps"):
        open_dataset(files, time=[*days, "2021-06-03"], **DAILY)


def test_offsets_from_utc_in_descriptions_and_tags_are_applied(tmp_path):
    path = write(tmp_path / "a.tif", descriptions=["2021-06-01T14:00:00+02:00"])
    assert open_dataset(path, units="0.1 kW/m2", label="instant").time == np.datetime64("2021-06-01T12:00")
    with rasterio.open(path, "r+") as file:
        file.update_tags(1, time_start="2021-06-01T13:00+02:00", time_end="2021-06-01T14:00+02:00")
    assert open_dataset(path, units="0.1 kW/m2").time == np.datetime64("2021-06-01T11:00")


def test_a_projected_map(tmp_path):
    # 500 km east is the central meridian of a UTM zone.
    path = write(tmp_path / "a.tif", crs=32632, corner=(498_500, 1000), size=1000)
    point = open_dataset(path, time="2021-06-01", points=[(0.004, 9)], **DAILY)
    assert_close(point.ghi, 5100 / 24)
    assert_close(point.lon, 9, atol=1e-9)


def test_our_own_maps_open_again(save, tmp_path):
    result = open_dataset(save(ssrd=joules(sunlight(hours(3, "2021-06-01 11:00"))))).diffuse.separate("erbs")
    result.diffuse.write(tmp_path / "a.tif", progress=False)
    again = open_dataset(tmp_path / "a.tif")
    assert_close(again.dni, result.dni)
    assert (again.time_bnds.values == result.time_bnds.values).all()
