import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdiffuse
from tests.timescales.records import means
from xdiffuse import InputError, XdiffuseWarning

DAYS = pd.date_range("2021-06-01", periods=5)
FRACTIONS = np.array([0.1, 0.3, 0.0, 0.9, 0.6])


def hourly(lat=52.0, lon=0.0, **options):
    return means("2021-06-01", 120, lat=lat, lon=lon, **options).drop_vars("dhi")


def solar_time(record):
    """Mean solar time at the middle of each hour."""
    return record.indexes["time"] + pd.Timedelta(hours=0.5 + float(record.lon) / 15)


def by_local_day(record, daily=FRACTIONS):
    return pd.Series(daily, DAYS).reindex(solar_time(record).normalize()).values


def day_length(lat):
    """In hours, by the paper's Eq. 10 with pvlib's declination."""
    declination = pvlib.solarposition.declination_spencer71(DAYS.day_of_year.values + 0.7)
    return 2 / 15 * np.degrees(np.arccos(np.clip(-np.tan(np.radians(lat)) * np.tan(declination), -1, 1)))


def fraction(data, **keywords):
    return data.diffuse.standardize(**keywords).sunshine_fraction


@pytest.mark.parametrize("lon", [0.0, -122.0, 238.0, 151.0])
def test_a_daily_fraction_joins_by_local_day(lon):
    record = hourly(lon=lon).assign(sunshine_fraction=xr.DataArray(FRACTIONS, {"day": DAYS}))
    standard = record.diffuse.standardize()
    expected = by_local_day(record.assign_coords(lon=(lon + 180) % 360 - 180))
    assert_allclose(standard.sunshine_fraction, expected, rtol=1e-6)
    assert "day" not in standard.dims
    xr.testing.assert_identical(standard.diffuse.standardize(), standard)
    by_hand = hourly(lon=lon).assign(sunshine_fraction=("time", expected.astype("f4")))
    split, other = (data.diffuse.separate("muneer2007_sunshine").dhi for data in (record, by_hand))
    assert_array_equal(split, other)


@pytest.mark.parametrize(
    "days",
    [
        DAYS.date,
        DAYS.strftime("%Y-%m-%d"),
        DAYS.to_period("D"),
        DAYS.tz_localize("Australia/Sydney"),
        DAYS + pd.Timedelta("23h59min"),
        DAYS + pd.Timedelta("2h"),
    ],
    ids=["dates", "text", "periods", "zone", "end of day", "local noon"],
)
def test_days_may_be_labelled_in_many_ways(days):
    record = hourly(lon=151.0)
    sunshine = xr.DataArray(100 * FRACTIONS, {"date": pd.Index(days)}, attrs={"units": "%"})
    found = fraction(record.assign(sunshine_fraction=sunshine.isel(date=[4, 0, 2, 1, 3])))
    assert_allclose(found, by_local_day(record), rtol=1e-6)


@pytest.mark.parametrize("lat", [52.0, -35.0, 78.0])
@pytest.mark.parametrize(
    ("name", "units", "per_hour"),
    [
        ("sunshine_hours", None, 1),
        ("sunshine_duration", "s", 3600),
        ("sunshine", "0.1 h", 10),
        ("SDU", "h", 1),
    ],
)
def test_daily_hours_are_divided_by_the_length_of_the_day(lat, name, units, per_hour):
    sunshine = xr.DataArray(FRACTIONS * day_length(lat) * per_hour, {"day": DAYS})
    record = hourly(lat).assign({name: sunshine.assign_attrs({"units": units} if units else {})})
    assert_allclose(fraction(record), by_local_day(record), atol=1e-3)


def sunny_minutes(record):
    """Forty minutes in each of the six hours around noon, on all days but the third."""
    time = solar_time(record)
    return np.where((time.hour >= 9) & (time.hour < 15) & (time.day != 3), 40.0, 0.0)


@pytest.mark.parametrize("lon", [0.0, -122.0, 151.0])
@pytest.mark.parametrize(
    ("name", "units", "scale"), [("sunshine_duration", "min", 1), ("sunshine_fraction", "1", 1 / 60)]
)
def test_hourly_sunshine_is_summed_to_days(lon, name, units, scale):
    record = hourly(lon=lon)
    minutes, time = sunny_minutes(record), solar_time(record)
    minutes[(time.day == 4) & (time.hour == 12)] = np.nan  # a gap by day voids the day
    minutes[(time.day == 2) & (time.hour == 1)] = np.nan  # one at night does not
    found = fraction(record.assign({name: ("time", minutes * scale, {"units": units})}))
    expected = by_local_day(record, np.array([4, 4, 0, np.nan, 4]) / day_length(52))
    inner = (time.day >= 2) & (time.day <= 4)
    assert_allclose(found[inner], expected[inner], atol=1e-3)


def test_a_daily_fraction_that_was_repeated_for_each_hour_stays():
    repeated = np.repeat(FRACTIONS, 24).astype("f4")  # by days in UTC, which end in the afternoon here
    assert_array_equal(fraction(hourly(lon=-122.0).assign(sunshine_fraction=("time", repeated))), repeated)


@pytest.mark.parametrize("daily", [True, False])
def test_a_grid_is_lazy_and_each_cell_has_its_own_day(daily, no_compute):
    cube = hourly(lat=[-40.0, 60.0], lon=[-170.0, 10.0, 170.0])
    cells = [cube.sel(lat=lat, lon=lon) for lat in cube.lat.values for lon in cube.lon.values]
    if daily:
        hours = np.random.default_rng(0).uniform(0, 9, (5, 2, 3))
        cube = cube.assign_coords(day=DAYS).assign(sunshine_hours=(("day", "lat", "lon"), hours))
    else:
        minutes = np.stack([sunny_minutes(cell) for cell in cells], axis=-1).reshape(-1, 2, 3)
        cube["sunshine_minutes"] = (("time", "lat", "lon"), minutes)
    chunked = cube.chunk(time=53, lon=2)
    with no_compute():
        found = fraction(chunked)
    assert found.chunks == chunked.ghi.chunks
    xr.testing.assert_identical(found.compute(), fraction(cube))
    for cell in cells:
        place = {"lat": cell.lat, "lon": cell.lon}
        assert_array_equal(found.sel(place), fraction(cube.sel(place)))


def test_model_calendars():
    days = xr.date_range("2021-06-01", periods=5, calendar="360_day")
    record = hourly(calendar="360_day").assign(sunshine_fraction=xr.DataArray(FRACTIONS, {"day": days}))
    assert_allclose(fraction(record), np.repeat(FRACTIONS, 24), rtol=1e-6)


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (np.arange(5), "holds dates"),
        (DAYS[[0, 1, 1, 2, 3]], "several values"),
        (DAYS + pd.Timedelta("400D"), "no day in common"),
        (pd.date_range("2021-06-01", periods=5, freq="MS"), "one value a month"),
        (DAYS.tz_localize("Australia/Sydney").tz_convert(None), "either day"),
    ],
)
def test_days_that_cannot_be_joined(days, message):
    record = hourly(lon=151.0).assign(sunshine_fraction=xr.DataArray(FRACTIONS, {"day": days}))
    with pytest.raises(InputError, match=message):
        record.diffuse.standardize()


@pytest.mark.parametrize(
    ("name", "dim", "values", "message"),
    [
        ("sunshine_fraction", "day", np.full(5, 40.0), "percent"),
        ("sunshine_hours", "day", np.full(5, 400.0), "length of some days"),
        ("sunshine_hours", "time", np.full(120, 0.5), "at night"),
    ],
)
def test_impossible_sunshine_gives_no_number(name, dim, values, message):
    with pytest.warns(XdiffuseWarning, match=message):
        assert fraction(hourly().assign_coords(day=DAYS).assign({name: (dim, values)})).isnull().all()


def test_daily_values_merged_along_time_are_pointed_out():
    with pytest.warns(XdiffuseWarning, match=r"rename\(time='day'\)"):
        hourly().assign(sunshine_fraction=xr.DataArray(FRACTIONS, {"time": DAYS})).diffuse.standardize()


def test_sunshine_without_units_stops_only_the_model_that_needs_it():
    record = hourly().assign(sunshine_duration=xr.DataArray(10 * FRACTIONS, {"day": DAYS}))
    assert record.diffuse.separate("erbs1982").dhi.notnull().all()
    with pytest.raises(InputError, match="sunshine"):
        record.diffuse.separate("muneer2007_sunshine")


@pytest.mark.parametrize("ghi_suffix", [".nc", ".csv"])
@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_sunshine_from_a_second_file(tmp_path, ghi_suffix, suffix):
    record, hours = hourly(lon=151.0), FRACTIONS * day_length(52)
    paths, keywords = [tmp_path / f"ghi{ghi_suffix}", tmp_path / f"sunshine{suffix}"], {}
    if ghi_suffix == ".nc":
        record.to_netcdf(paths[0])
    else:
        record.ghi.to_series().shift(10, freq="h").to_csv(paths[0])
        keywords = {"lat": 52.0, "lon": 151.0, "label": "start", "tz": "Etc/GMT-10"}
    if suffix == ".nc":
        xr.Dataset({"sunshine_duration": ("time", hours, {"units": "h"})}, {"time": DAYS}).to_netcdf(paths[1])
    else:
        pd.DataFrame({"Date": DAYS, "Sunshine (h)": hours}).to_csv(paths[1], index=False)
    found = xdiffuse.open_dataset(paths, **keywords).sunshine_fraction
    assert_allclose(found, by_local_day(record), atol=1e-3)


@pytest.mark.parametrize(("lat", "message"), [([50.0, 52.0], "GHI for several"), (40.0, "over 100 km")])
def test_a_second_file_must_be_of_the_same_place(tmp_path, lat, message):
    hourly(lat, [0.0] if np.ndim(lat) else 0.0).to_netcdf(tmp_path / "ghi.nc")
    sunshine = xr.Dataset({"sunshine_fraction": ("time", FRACTIONS)}, {"time": DAYS, "lat": 52.0, "lon": 0.0})
    sunshine.to_netcdf(tmp_path / "sunshine.nc")
    with pytest.raises(InputError, match=message):
        xdiffuse.open_dataset(tmp_path / "*.nc")
