"""What the lines above any table say is used, and tables in one file stay apart."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.stations.providers import DAYS, HOUR, HOURS, MONTHS, SAMPLES, SITE, rows
from tests.stations.samples import assert_means, minutes, opened, workbook
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.readers import stations

START = SITE | {"label": "start"}


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("# Time - time reference UTC+1, step 60 min", 1),
        ("All times are in UTC-03:30", -3.5),
        ("Time zone,-7", -7),
        ("Site,Time Zone\nRoof,5.5", 5.5),
        ("# Units: time in Europe/Berlin, other in UTC", 2),
        ("Exported at 10:00 CET", 0),
        ("Time zone: Etc/GMT-1", 1),
        ("Time zone: CET/CEST", 2),
        ("Time zone: US/Eastern", -4),
        ("Time zone: UTC\u20137", -7),
        ("Zeitzone: UTC+5,5", 5.5),
        ("Time zone: GMT+530", 5.5),
    ],
)
def test_time_zone(tmp_path, title, hours):
    assert_means(opened(tmp_path, rows(f"{title}\ntime,ghi", "{t},{v}", shift=hours * HOUR), **START), HOURS)


def test_a_stated_zone_and_units_outrank_the_format(tmp_path):
    header = "# Time zone: UTC+1\n# Q = Globale straling (in kJ/m2)\n# STN,YYYYMMDD,HH,Q"
    content = rows(header, "901,{d:%Y%m%d},{h},{v}", shift=2 * HOUR, factor=3.6)
    assert_means(opened(tmp_path, content, **SITE), HOURS)


@pytest.mark.parametrize(("word", "shift"), [("beginning", 0), ("centre", 0.5), ("end", 1)])
def test_label(tmp_path, word, shift):
    header = f"# Start of period: 2021-06-13\n# Time stamps mark the {word} of the interval\ntime,ghi"
    assert_means(opened(tmp_path, rows(header, "{t},{v}", shift=shift * HOUR), **SITE), HOURS)


@pytest.mark.parametrize(
    ("title", "code", "is_missing"),
    [
        ("Missing values: -1", -1, True),
        ("# ghi - irradiance, no data value -9", -9, True),
        ("# other - something else, no data value -9", -9, False),
        ("Missing values: 12", 12, False),
    ],
)
def test_missing_values(tmp_path, title, code, is_missing):
    written = HOURS.mask(HOURS.index.hour == 4, code)
    dataset = opened(tmp_path, rows(f"{title}\ntime,ghi,other", "{t},{v},1", written), **START)
    assert_means(dataset, written.mask((HOURS.index.hour == 4) & is_missing))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Lat: 48 Lon: 11 Elevation [ft]: 1000\ntime,ghi", "{t},{v}"),
        ("Lat: 48 Lon: 11 Elevation: 1,000 feet\ntime;ghi", "{t};{v}"),
        ("Latitude,Longitude,Altitude (feet)\n48,11,1000\ntime,ghi", "{t},{v}"),
        ("Latitude: 48°00'00\" N\nLongitude: 11°0'E\nElevation: 304.8 m\ntime,ghi", "{t},{v}"),
        ("time,lat,lon,elevation_ft,ghi", "{t},48,11,1000,{v}"),
        ("time,lat,lon,elevation,ghi\n,deg,deg,ft,W/m2", "{t},48,11,1000,{v}"),
    ],
)
def test_altitude_in_feet(tmp_path, header, row):
    dataset = opened(tmp_path, rows(header, row), label="start")
    np.testing.assert_allclose([dataset.lat, dataset.lon, dataset.altitude], [48, 11, 304.8])


def position(tmp_path, title="", names="", cells=""):
    content = rows(f"{title}\ndate;ghi{names}", "{t:%Y-%m-%d};{v}" + cells, DAYS / 3)
    dataset = opened(tmp_path, content)
    return [float(dataset[key]) for key in ("lat", "lon", "altitude") if key in dataset.coords]


@pytest.mark.parametrize(
    "title",
    [
        "Latitude: 33.9° S\nLongitude: 70,6 W",
        "Latitude (S): 33.9\nLongitude [deg W]: 70.6",
        "Latitude;33.9;S\nLongitude;70.6;W",
        "Latitude: 33.9 (S)\nLongitude: 70.6 deg. W",
        "Latitud: 33,9 Sur\nLongitud: 70,6 O",
        "South latitude: 33.9\nLongitude (positive west): 70.6",
        "Latitude (N/S): -33.9\nLongitude (west is negative): -70.6",
        "Latitude: -33.9 S\nLongitude (W): -70.6",
    ],
)
def test_the_hemisphere_in_the_title(tmp_path, title):
    assert position(tmp_path, title) == [-33.9, -70.6]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        (";Latitude (°S);Longitude (W)", ";33.9;70.6"),
        (";lat_deg_s;lon_deg_w", ";33.9;70.6"),
        (";lat;lon\n;W/m2;degrees_south;degrees_west", ";33.9;70.6"),
        (";lat;lon\n;W/m2;rad;rad", ";-0.591667;-1.232202"),
    ],
)
def test_the_hemisphere_in_the_columns(tmp_path, names, cells):
    assert position(tmp_path, "", names, cells) == pytest.approx([-33.9, -70.6], abs=1e-4)


def test_an_o_that_may_be_east_or_west_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="lon="):
        position(tmp_path, "Latitude: 48.4 N\nLongitude: 4.5 O")


@pytest.mark.parametrize(
    ("height", "metres"),
    [
        ("Elevation: 1,829 m", [1829]),
        ("Elevation: 1 829 m", [1829]),
        ("Elevation: 1.829 m", [1.829]),
        ("Elevation (km): 1.829", [1829]),
        ("Sensor elevation: 2 m\nElevation: 1829 m", [1829]),
        ("Elevation: -999", []),
        ("Elevation: 9999", []),
    ],
)
def test_the_altitude_in_the_title(tmp_path, height, metres):
    assert position(tmp_path, f"Lat: 48.1 Lon: 11.1\n{height}")[2:] == pytest.approx(metres)


@pytest.mark.parametrize("offset", ["120", "-300", "3600"])
def test_offsets_in_minutes_or_seconds_are_not_taken_for_hours(tmp_path, offset):
    content = rows("time,utc_offset,ghi", f"{{t}},{offset},{{v}}", shift=2 * HOUR)
    with pytest.raises(InputError, match=r"may be minutes.*tz="):
        opened(tmp_path, content, **START)
    assert_means(opened(tmp_path, content, tz=2, **START), HOURS)


def test_columns_are_followed_by_name_when_a_logger_changes_them(tmp_path):
    content = rows("time,ghi,temp", "{t},{v},20", HOURS[:12]) + rows(
        "time,wind,temp,ghi", "{t},3,20,{v}", HOURS[12:]
    )
    assert_means(opened(tmp_path, content, **START), HOURS)


def test_another_table_is_not_read_under_the_wrong_names(tmp_path):
    hours, days = rows("time,temp,ghi", "{t},20,{v}"), rows("time,rain,wind", "{t:%Y-%m-%d},1,2", DAYS)
    for content in (hours + days, days + hours):
        with pytest.warns(XdiffuseWarning, match="table.*left out"):
            assert_means(opened(tmp_path, content, **START), HOURS)
    assert_means(opened(tmp_path, "time,ghi,cloud\n2021-06-13 09:15,540,20\n\n" + hours, **START), HOURS)


def test_days_among_hours_are_mentioned(tmp_path):
    days = pd.Series(200.0, pd.date_range("2021-05-14", periods=30))
    with pytest.warns(XdiffuseWarning, match="step changes"):
        dataset = opened(tmp_path, rows("period_start,ghi", "{t},{v}", pd.concat([days, HOURS])), **SITE)
    np.testing.assert_array_equal(dataset.interval_end / HOUR, [24] * 30 + [1] * 36)


def test_a_span_of_dates_includes_its_last_day(tmp_path):
    content = "from,to,ghi\n2021-06-01,2021-06-07,200\n2021-06-08,2021-06-14,210\n2021-06-15,2021-06-21,220\n"
    assert minutes(opened(tmp_path, content, **SITE)) == (0, 7 * 1440)


def test_23_59_among_whole_hours_is_midnight(tmp_path):
    content = rows("period_end,ghi", "{t},{v}", shift=HOUR).replace("2021-06-14 00:00", "2021-06-13 23:59")
    assert_means(opened(tmp_path, content, **SITE), HOURS)


def test_stations_are_not_taken_for_months(tmp_path):
    row = "{name},{{t:%Y,%m,%d,%H}},{{v}}"
    content = rows("site,year,month,day,hour,ghi", row.format(name="Marburg")) + rows(
        "", row.format(name="Augsburg")
    )
    assert_means(opened(tmp_path, content, **START).sel(station="Augsburg"), HOURS)


@pytest.mark.parametrize("name", ["Open-Meteo", "ERA5", "MeteoSwiss hours", "AmeriFlux"])
def test_names_written_as_words(tmp_path, name):
    sample = SAMPLES[name]
    assert_means(opened(tmp_path, sample.content.replace("_", " "), **sample.keywords), HOURS)


def test_months_by_name_beside_their_year(tmp_path):
    content = rows("Year,Month,Mean daily GHI (kWh/m2)", "{t:%Y,%B},{v}", MONTHS, factor=0.024)
    assert_means(opened(tmp_path, content, **SITE), MONTHS)


@pytest.mark.parametrize("orient", ["records", "columns", "index", "list"])
def test_plain_json(tmp_path, orient):
    frame = HOURS.to_frame("ghi")
    if orient in ("records", "list"):
        frame = frame.assign(time=HOURS.index.astype(str))
    table = (
        frame.to_dict(orient)
        if orient == "list"
        else json.loads(frame.to_json(orient=orient, date_format="iso"))
    )
    assert_means(opened(tmp_path, json.dumps({"lat": 48, "lon": 11, "data": table}), label="start"), HOURS)


def test_json_of_several_places_is_not_read_as_one(tmp_path):
    place = {"data": {"time": list(HOURS.index.astype(str)), "ghi": list(HOURS)}}
    with pytest.raises(InputError, match="one place at a time"):
        opened(tmp_path, json.dumps([place, place]), **START)


def test_numbers_of_a_workbook_keep_their_value_beside_typed_commas(tmp_path):
    values = [f"{v / 1000:.4f}".replace(".", ",") if t.hour == 12 else v / 500 for t, v in HOURS.items()]
    content = workbook(data=[["time", "ghi (kW/m2)"], *zip(HOURS.index, values, strict=True)])
    (tmp_path / "book").write_bytes(content)
    expected = np.where(HOURS.index.hour == 12, HOURS / 1000, HOURS / 500)
    np.testing.assert_allclose(stations.read(tmp_path / "book").ghi, expected)
