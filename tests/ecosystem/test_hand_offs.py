"""Results go into pvlib and atlite as they are, and pint's quantities come in."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pvlib.iotools import read_tmy3
from pvlib.irradiance import get_total_irradiance
from pvlib.solarposition import get_solarposition

from tests.cli.helpers import YEAR

FOR_PVLIB = ["ghi", "dhi", "dni", "solar_zenith", "solar_azimuth"]
SOUTH = {"slope": 30.0, "azimuth": 180.0}


@pytest.mark.parametrize("azimuth", [90, 180, 270])
def test_a_tilted_panel_gets_what_the_files_own_components_give(station, azimuth):
    given, site = read_tmy3(YEAR, coerce_year=2021)
    sun = get_solarposition(given.index - pd.Timedelta("30min"), site["latitude"], site["longitude"])
    columns = [column.values for column in (sun.zenith, sun.azimuth, given.dni, given.ghi, given.dhi)]
    expected = get_total_irradiance(45, azimuth, *columns)["poa_global"]
    split = station.diffuse.separate(outputs=FOR_PVLIB)
    found = get_total_irradiance(45, azimuth, **split.data_vars)["poa_global"]
    # Time stamps that are half an hour off change the east and west panels by 5 %.
    assert float(found.sum()) == pytest.approx(expected.sum(), rel=0.03)
    assert np.corrcoef(found, expected)[0, 1] > 0.99


def test_a_flat_panel_on_a_cube_gets_ghi_back(cube):
    split = cube.diffuse.separate(outputs=FOR_PVLIB)
    found = get_total_irradiance(0, 180, **split.data_vars)["poa_global"]
    # pvlib takes the cosine at the middle of the hour, which is a little above its mean over the hour.
    xr.testing.assert_allclose(found.mean("time"), cube.ghi.mean("time"), rtol=0.01)


@pytest.fixture
def cutout(cube, tmp_path):
    """A cutout that has GHI alone, with time stamps at the end of each hour like those of ERA5."""
    atlite = pytest.importorskip("atlite")
    cube = cube.rename(lon="x", lat="y")
    sun = cube.diffuse.separate(outputs=["ghi_extra", "solar_zenith", "solar_azimuth"])
    fields = {
        "influx": cube.ghi,
        "influx_toa": sun.ghi_extra,
        "solar_altitude": np.radians(90 - sun.solar_zenith),
        "solar_azimuth": np.radians(sun.solar_azimuth),
        "albedo": xr.full_like(cube.ghi, 0.2),
        "temperature": xr.full_like(cube.ghi, 293.15),
    }
    x, y, ends = cube.x.values, cube.y.values, cube.time.values + np.timedelta64(1, "h")
    data = xr.Dataset(
        {name: (field.dims, field.data) for name, field in fields.items()},
        {"time": ends, "x": x, "y": y, "lon": ("x", x), "lat": ("y", y)},
        {"module": "era5"},
    )
    data.influx.attrs["units"] = "W m**-2"
    return atlite.Cutout(tmp_path / "cutout", data=data)


def split_in_place(cutout, model):
    split = cutout.data.diffuse.separate(model, ["bhi", "dhi"])
    cutout.data = cutout.data.drop_vars("influx").assign(influx_direct=split.bhi, influx_diffuse=split.dhi)


@pytest.mark.filterwarnings("ignore:invalid value encountered in divide")  # atlite's kt at night
@pytest.mark.filterwarnings("error::xdiffuse.XdiffuseWarning")
def test_atlites_own_model_gives_atlites_power(cutout):
    theirs = cutout.pv("CSi", SOUTH, clearsky_model="simple", aggregate_time=None)
    split_in_place(cutout, "reindl1990_elevation")
    ours = cutout.pv("CSi", SOUTH, aggregate_time=None)
    assert theirs.max() > 0.5
    np.testing.assert_allclose(ours, theirs, atol=1e-3)  # of the rated power


def test_atlite_uses_the_components_that_it_is_given(cutout, cube):
    split_in_place(cutout, "xdiffuse1")
    flat = cutout.irradiation({"slope": 0.0, "azimuth": 180.0}, irradiation="diffuse", aggregate_time=None)
    expected = cube.diffuse.separate(outputs=["dhi", "solar_zenith"])
    daylight = expected.solar_zenith.values < 88  # atlite zeroes the last degree
    np.testing.assert_allclose(flat.values[daylight], expected.dhi.values[daylight], rtol=1e-4)


def test_quantities_give_the_same_split_in_any_unit(cube):
    pytest.importorskip("pint_xarray")
    standard = cube.diffuse.standardize()
    kilowatts = standard.ghi.drop_attrs(deep=False) / 1000
    quantified = kilowatts.pint.quantify("kW/m^2", lat=None, lon=None)
    result, expected = (data.diffuse.separate("erbs") for data in (quantified, standard))
    assert result.dni.chunks == cube.ghi.chunks
    np.testing.assert_allclose(result.dni, expected.dni, atol=0.01)  # float32, scaled down and up
