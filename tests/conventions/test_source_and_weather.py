"""Where GHI comes from, and the variables that are carried along."""

import numpy as np
import pytest
import xarray as xr

from tests.conventions.building import (
    HOUR,
    assert_close,
    hours,
    joules,
    series,
    strict,
    sunlight,
    totals,
    windows,
)
from xdiffuse.conventions import standardize
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.variables import WEATHER, find_weather

pytestmark = strict


def source_of(data, **keywords):
    return Layout(standardize(data, **keywords)).ghi_source


@pytest.fixture
def era5():
    truth = sunlight(hours())
    flat = truth.drop_attrs(deep=False) * 0
    return xr.Dataset(
        {
            "ssrd": joules(truth),
            "ssr": joules(truth * 0.75),
            "ssrdc": joules(truth * 1.2),
            "strd": joules(flat + 300),
            "t2m": (flat + 293.15).assign_attrs(units="K"),
            "u10": (flat + 3).assign_attrs(units="m s**-1"),
            "tp": flat.assign_attrs(units="m"),
        }
    )


def test_the_source_comes_from_the_product_or_a_keyword(era5):
    assert source_of(era5) == "weather_model"
    assert source_of(era5, ghi_source="measured") == "measured"
    assert source_of(series(), label="end") is None
    with pytest.raises(InputError, match="'weather_model'"):
        standardize(era5, ghi_source="reanalysis")


@pytest.mark.parametrize("product", ["era5", "era5-land", "gfs", "merra2", "sarah"])
def test_product_marks_standard_data_and_changes_nothing_else(product):
    standard = standardize(series(window=(0, HOUR)), label="start")
    marked = standardize(standard, product=product)
    xr.testing.assert_equal(marked, standard)
    assert source_of(marked.ghi) == ("satellite" if product == "sarah" else "weather_model")


def test_product_settles_a_timing_that_had_been_assumed():
    with pytest.warns(XdiffuseWarning):
        guessed = standardize(series().isel(time=slice(9, 14)))
    assert windows(standardize(guessed, product="era5")) == {(-HOUR, 0)}


def test_product_does_not_overrule_the_bounds_of_converted_data():
    converted = standardize(series(window=(0, HOUR)), label="start").drop_vars(
        ["interval_start", "interval_end"]
    )
    marked = standardize(converted, product="era5")
    assert windows(marked) == {(0, HOUR)}
    assert Layout(marked).ghi_source == "weather_model"


def test_the_source_survives(era5, tmp_path):
    standard = standardize(era5)
    standard.ghi.isel(lat=0).to_netcdf(tmp_path / "a.nc")
    result = standard.diffuse.separate("erbs")
    for data in (
        standard.isel(time=slice(5, 9)),
        standard.ghi.drop_attrs(deep=False),
        xr.load_dataset(tmp_path / "a.nc"),
        result.ghi,
        standard.diffuse.aggregate("1D").ghi,
    ):
        assert source_of(data) == "weather_model"
    assert source_of(standard.ghi.resample(time="1D").mean(), label="start") == "weather_model"
    assert result.attrs["ghi_source"] == "weather_model"
    assert source_of(standardize(result, ghi_source="satellite").ghi) == "satellite"
    assert ("GHI source", "weather_model") in [finding[:2] for finding in standard.diffuse.inspect().findings]


def test_the_source_does_not_travel_to_other_values(era5):
    station = series()
    station["dhi"] = standardize(era5).diffuse.separate("erbs").dhi.isel(lat=0, lon=0)
    assert source_of(station, label="end") is None


def test_weather_that_a_method_uses_is_carried_along(era5, no_compute):
    with no_compute():
        standard = standardize(era5.chunk(time=12))
    assert set(standard) == {"ghi", "temp_air", "albedo"}
    assert_close(standard.temp_air, 20)
    assert_close(standard.albedo.where(standard.ghi > 5, 0.25), 0.25, atol=1e-4)
    assert standard.albedo.isel(time=0).isnull().all()
    xr.testing.assert_identical(standardize(standard), standard)


def test_what_is_kept_stays(era5):
    standard = standardize(era5, keep=["weather", "tp", "t2m", "ghi_clear"])
    assert Layout(standard).kept == ("albedo", "ghi_clear", "ghi_infrared", "t2m", "temp_air", "tp", "wind_u")
    assert_close(standard.ghi_infrared, 300)
    assert_close(standard.t2m, 293.15)
    xr.testing.assert_identical(standardize(standard), standard)
    with pytest.raises(InputError, match="keep='rain'"):
        standardize(era5, keep="rain")


def test_running_longwave_is_differenced_like_ghi():
    truth = series().ghi
    data = xr.Dataset({"ssrd": totals(truth), "strd": totals(truth * 0 + 300)})
    assert_close(standardize(data, product="era5-land", keep="weather").ghi_infrared, 300)


@pytest.mark.parametrize(
    ("name", "value", "units", "ours", "expected"),
    [
        ("tas", 273.15, "K", "temp_air", 0),
        ("temp_air", 68, "°F", "temp_air", 20),
        ("d2m", 5, "degrees Celsius", "temp_dew", 5),
        ("hurs", 0.5, "1", "relative_humidity", 50),
        ("sp", 1013, "hPa", "pressure", 101300),
        ("wind_speed", 36, "km/h", "wind_speed", 10),
        ("fal", 0.3, "(0 - 1)", "albedo", 0.3),
        ("PPFD_IN", 900, "µmol m⁻² s⁻¹", "par", 900),
    ],
)
def test_weather_is_converted_by_its_units(name, value, units, ours, expected):
    found = find_weather(xr.Dataset({name: ("time", [value], {"units": units})}), ours)
    assert_close(found, [expected])
    assert found.attrs["units"] == WEATHER[ours].units


@pytest.mark.parametrize(
    ("variables", "says"),
    [
        ({"t2m": (280.0, {})}, "has no units"),
        ({"t2m": (280.0, {"units": "furlong"})}, "not understood"),
        ({"t2m": (7.0, {"units": "K"})}, "-266.1 degC"),
        ({"t2m": (280.0, {"units": "K"}), "tas": (280.0, {"units": "K"})}, "Choose one"),
    ],
)
def test_an_unreadable_temperature_stops_only_what_needs_it(variables, says):
    data = series().assign(
        {name: ("time", np.full(48, value), attrs) for name, (value, attrs) in variables.items()}
    )
    standard = standardize(data, label="end")
    standard.diffuse.separate("erbs")
    with pytest.raises(InputError, match=says):
        find_weather(standard, "temp_air")


def test_results_without_ghi_pass_where_none_is_needed():
    plane = standardize(series(), label="end").diffuse.plane_of_array(30, 180, model="erbs")
    for data in (plane, plane.poa_global, plane.poa_global.rename("south")):
        passed = standardize(data, needs_ghi=False)
        assert windows(passed) == {(-HOUR, 0)}
        assert_close(next(iter(passed.values())), plane.poa_global)
        with pytest.raises(InputError, match="no global horizontal"):
            standardize(data)


def test_totals_are_never_taken_for_means():
    standard = standardize(series(), label="end")
    sums, means = (standard.diffuse.aggregate("1D", how=how) for how in ("sum", "mean"))
    assert_close(standardize(sums).ghi, means.ghi)
    assert standardize(sums).ghi.long_name == means.ghi.long_name
    assert standardize(sums, needs_ghi=False).ghi.units == "kWh m-2"
    with pytest.raises(InputError, match="units='kWh m-2'"):
        standardize(sums.ghi.drop_attrs(deep=False))


def test_data_stored_by_the_first_release_know_their_source(era5):
    stored = standardize(era5)
    for attrs in (stored.attrs, stored.variables["ghi"].attrs, stored.variables["interval_start"].attrs):
        del attrs["ghi_source"]
    xr.testing.assert_identical(standardize(stored), stored)
    assert Layout(stored).ghi_source == "weather_model"


@pytest.mark.parametrize(
    ("attrs", "expected"),
    [
        ({"title": "JRA-55 reanalysis"}, "weather_model"),
        ({"mip_era": "CMIP6"}, "weather_model"),
        ({"GRIB_centre": "rjtd"}, "weather_model"),
        ({"source": "pyranometers of a project on solar forecast skill"}, None),
    ],
)
def test_unlisted_models_are_known_by_their_attributes(attrs, expected):
    assert source_of(series().assign_attrs(attrs), label="end") == expected
