"""The providers' formats: pvlib's own files, and generated ones for forms that they lack."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import xdiffuse
from tests.stations.samples import IGNORE_THE_SUN, SITE, assert_holds, minutes, opened, series, text
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.inspection import check_clock

PVLIB = Path(pvlib.__file__).parent / "data"
GHI = series(days=2)
HOUR = pd.Timedelta("1h")

pytestmark = IGNORE_THE_SUN


@pytest.mark.parametrize("name", ["723170TYA.CSV", "703165TY.csv"])
def test_a_typical_year_keeps_its_order(name):
    expected, meta = pvlib.iotools.read_tmy3(PVLIB / name, encoding="latin-1")
    dataset = xdiffuse.open_dataset(PVLIB / name)
    for column in ("ghi", "dhi", "dni"):
        np.testing.assert_array_equal(dataset[column], expected[column])
    # pvlib moves the last midnight of a leap year's 28 February by a day.
    assert (dataset.time.values != expected.index.tz_convert(None)).sum() <= 1
    assert (dataset.lat, dataset.lon) == (meta["latitude"], meta["longitude"])


def test_a_typical_year_is_put_on_one_year():
    expected, _ = pvlib.iotools.read_tmy3(PVLIB / "723170TYA.CSV", coerce_year=2021)
    assert_holds(xdiffuse.open_dataset(PVLIB / "723170TYA.CSV", year=2021), expected["ghi"].tz_convert(None))


def test_tmy3_saved_by_a_spreadsheet(tmp_path):
    lines = (PVLIB / "723170TYA.CSV").read_text().splitlines()[:50]
    original = opened(tmp_path, "\n".join(lines))
    saved = "\r\n".join([lines[0] + ",,,", *lines[1:]]).replace("01/0", "1/").replace("24:00", "24:00:00")
    saved = saved.replace(",", ";").replace(".", ",")
    assert opened(tmp_path, saved.encode("utf-16")).equals(original)


def first_weeks(folder, name):
    """A copy of one of pvlib's typical years up to early February, by when its calendar year has changed."""
    (folder / name).write_bytes(b"".join((PVLIB / name).read_bytes().splitlines(True)[:800]))
    return folder / name


def test_tmy2(tmp_path):
    path = first_weeks(tmp_path, "12839.tm2")
    dataset = xdiffuse.open_dataset(path)
    np.testing.assert_array_equal(
        dataset.ghi, pvlib.iotools.read_tmy2(path)[0].rename(columns=str.lower)["ghi"]
    )
    assert dataset.time[0] == np.datetime64("1962-01-01T06:00")
    assert check_clock(dataset).message is None


def epw(ghi, comment="", per_hour=1):
    header = (
        "LOCATION,Pune,-,IND,x,1,18.5,73.9,5.5,560\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\n"
        f"GROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\nCOMMENTS 1,\nCOMMENTS 2,{comment}\n"
        f"DATA PERIODS,1,{per_hour},Data,Sunday,1/1,12/31"
    )
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},0,?{',0' * 7},{v},0,9999{',0' * 16}" for t, v in ghi.items()
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize("per_hour", [1, 4])
def test_epw(tmp_path, per_hour):
    ghi = series(days=2, freq=HOUR / per_hour)
    dataset = opened(tmp_path, epw(ghi, per_hour=per_hour))
    assert_holds(dataset, ghi.shift(freq=HOUR / per_hour - 5.5 * HOUR))
    assert minutes(dataset) == (-60 / per_hour, 0)
    assert "dhi" not in dataset


def test_epw_from_pvgis_is_in_utc(tmp_path):
    dataset = opened(tmp_path, epw(GHI, "Irradiance Time Offset (h):-0.75"))
    assert_holds(dataset, GHI.shift(freq=HOUR))
    assert dataset.time_shift == -2700


def test_an_older_epw_from_pvgis_is_in_utc_too(tmp_path):
    content = epw(GHI).replace("Pune,-,IND,x,1", "unknown,-,unknown,ECMWF/ERA,unknown")
    with pytest.warns(XdiffuseWarning, match="PVGIS"):
        dataset = opened(tmp_path, content)
    assert_holds(dataset, GHI.shift(freq=HOUR))
    assert dataset.time_shift == -3000


def test_pvgis_series(tmp_path):
    header = (
        "Latitude (decimal degrees):\t48.000\nLongitude (decimal degrees):\t11.000\nElevation (m):\t500\n"
        "Radiation database:\tPVGIS-SARAH2\n\n\nSlope: 0 deg. \nAzimuth: 0 deg. \n"
        "time,Gb(i),Gd(i),Gr(i),H_sun"
    )
    content = text(GHI, header, "{t:%Y%m%d:%H}10,{v},5,0,0") + "\nGb(i): Beam (W/m2)\n\nPVGIS (c) 2001-2024"
    assert_holds(opened(tmp_path, content), GHI.shift(freq="10min") + 5)
    with pytest.raises(InputError, match="tilted"):
        opened(tmp_path, content.replace("Slope: 0", "Slope: 35"))


def test_nsrdb_in_a_half_hour_zone(tmp_path):
    header = (
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
        "NSRDB,1,-,18.5,73.9,5.5,560.5,5.5\nYear,Month,Day,Hour,Minute,GHI,,"
    )
    dataset = opened(tmp_path, text(GHI, header, "{t.year},{t.month},{t.day},{t.hour},30,{v},,"))
    assert_holds(dataset, GHI.shift(freq=-5 * HOUR))


def power(units, names, zone="LST"):
    return (
        f"-BEGIN HEADER-\nNASA/POWER\nDates (month/day/year): 06/11/2021 through 06/12/2021 in {zone}\n"
        f"Location: latitude  40.0   longitude -100.0 \nALLSKY_SFC_SW_DWN   CERES All Sky ({units}) \n"
        f"-END HEADER-\n{names}"
    )


def test_nasa_power(tmp_path):
    row = "{t.year},{t.month},{t.day},{t.hour},{v}"
    hourly = opened(tmp_path, text(GHI * 0.0036, power("MJ/hr", "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN"), row))
    assert_holds(hourly, GHI.shift(freq=7 * HOUR))
    daily = power("kW-hr/m^2/day", "YEAR,DOY,ALLSKY_SFC_SW_DWN\n2021,32,2.4\n2021,33,-999\n")
    assert_holds(
        opened(tmp_path, daily), pd.Series([100, np.nan], pd.date_range("2021-02-01 07:00", periods=2))
    )
    months = "PARAMETER,YEAR,JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC,ANN\n"
    months += (
        f"ALLSKY_SFC_SW_DWN,2021,{','.join(str(n * 0.864) for n in range(1, 14))}\nT2M,2021{',9' * 13}\n"
    )
    expected = pd.Series(np.arange(10, 121, 10), pd.date_range("2021", periods=12, freq="MS") + 7 * HOUR)
    assert_holds(opened(tmp_path, power("MJ/m^2/day", months)), expected)


def test_cams_in_true_solar_time(tmp_path):
    content = (
        "# Latitude (positive North, ISO 19115): 40.0\n# Longitude (positive East, ISO 19115): 30.0\n"
        "# Altitude (m): 9.00\n# Time reference: True solar time (TST)\n"
        "# Summarization (integration) period: 0 year 0 month 0 day 0 h 15 min 0 s\n"
        "# Observation period;TOA;GHI\n2021-11-03T12:00:00.0/2021-11-03T12:15:00.0;200;100.0\n"
    )
    dataset = opened(tmp_path, content)
    # On 3 November the sun runs 16.5 minutes ahead of mean time.
    assert abs(dataset.time[0] - np.datetime64("2021-11-03T09:43:30")) < np.timedelta64(10, "s")
    assert (dataset.ghi[0], minutes(dataset)) == (400, (0, 15))


@pytest.mark.parametrize(
    ("header", "row", "start", "freq", "factor", "hours", "ends"),
    [
        (
            "STATIONS_ID;MESS_DATUM;QN;GS_10;eor",
            " 7;{t:%Y%m%d%H%M}; 3; {v};eor",
            "1999",
            "10min",
            0.06,
            -1,
            (-10, 0),
        ),
        (
            "STATIONS_ID;MESS_DATUM;FG_LBERG;MESS_DATUM_WOZ;eor",
            *("7;{t:%Y%m%d%H}:09;{v};{t:%Y%m%d%H}:00;eor", "1999", "1h", 0.36, 0.15, (-60, 0)),
        ),
        (
            "station_abbr;reference_timestamp;gre000h0",
            "BER;{t:%d.%m.%Y %H:%M};{v}",
            "2024",
            "1h",
            1,
            0,
            (-60, 0),
        ),
        ("DATE (MM/DD/YYYY),AKST,Global [W/m^2]", "{t:%m/%d/%Y,%H:%M},{v}", "2024", "1h", 1, 9, (-60, 0)),
        ("Year,DOY,CST,Global Horiz [W/m^2]", "{t:%Y,%j,%H%M},{v}", "2024", "5min", 1, 6, (-5, 0)),
        (
            "acronym,timestamp,year,day,min,glo_avg\n,,,,,W/m2",
            *("PTR,{t},{t:%Y,%j},{t.minute},{v}", "2024", "1min", 1, 0, (0, 1)),
        ),
        (
            '"TOA5","roof"\n"TIMESTAMP","SlrW"\n"TS","W/m^2"\n"","Smp"',
            '"{t}",{v}',
            "2024",
            "1h",
            1,
            0,
            (0, 0),
        ),
        (
            '"TOA5","roof"\n"TIMESTAMP","SlrMJ_Tot"\n"TS","MJ/m²"\n"","Tot"',
            '"{t}",{v}',
            "2024",
            "1h",
            0.0036,
            0,
            (-60, 0),
        ),
    ],
    ids=["DWD 1999", "DWD hourly", "MeteoSwiss", "MIDC", "MIDC raw", "SONDA", "TOA5 samples", "TOA5 totals"],
)
def test_other_forms_of_the_tabular_formats(tmp_path, header, row, start, freq, factor, hours, ends):
    ghi = series(start, 1 / 24 if freq == "1min" else 1, freq) + 1
    dataset = opened(tmp_path, text(ghi * factor, header, row), **SITE)
    assert_holds(dataset, ghi.shift(freq=hours * HOUR))
    assert minutes(dataset) == ends


def test_sonda_without_a_header_is_named_by_its_number(tmp_path):
    rows = "".join(f"30,2017,244,{minute},500{',0' * 11}\n" for minute in range(720, 750))
    assert opened(tmp_path, rows, **SITE).attrs["station_name"] == "30"


@pytest.mark.parametrize(
    "content",
    [
        "STATIONS_ID;MESS_DATUM;FG_STRAHL;eor\n7;20210601;864;eor\n7;20210602;1728;eor\n",
        "station_abbr;reference_timestamp;gre000d0\nBER;01.06.2021 00:00;100\nBER;02.06.2021 00:00;200\n",
    ],
    ids=["DWD", "MeteoSwiss"],
)
def test_days_of_weather_services(tmp_path, content):
    dataset = opened(tmp_path, content, **SITE)
    assert_holds(dataset, pd.Series([100, 200], pd.date_range("2021-06-01", periods=2)))
    assert minutes(dataset) == (0, 1440)


def test_midas_takes_the_best_hourly_row(tmp_path):
    content = (
        "Conventions,G,BADC-CSV,1\nlocation,G,52.5,-1.5\nheight,G,9,m\ndata\n"
        "ob_end_time,ob_hour_count,version_num,glbl_irad_amt\n2021-06-01 12:00:00,1,0,9\n"
        "2021-06-01 12:00:00,1,1,360\n2021-06-01 13:00:00,1,1,720\n2021-06-01 23:59:00,24,1,8640\nend data\n"
    )
    np.testing.assert_allclose(opened(tmp_path, content).ghi, [100, 200])
    with pytest.raises(InputError, match="truncated"):
        opened(tmp_path, content.removesuffix("end data\n"))


def noaa(name, place, lon, start="2021-06-11", width=48):
    ghi = series(start, 1, "3min")
    zenith = pvlib.solarposition.get_solarposition(ghi.index, 9.0, lon)["zenith"]
    rows = [
        f"{t:%Y %j %m %d %H %M} 0.0 {zenith[t]:.2f} {v} 0{' 1.0 0' * (width // 2 - 5)}"
        for t, v in ghi.items()
    ]
    return "\n".join([f" {name}", f" 9.0 {place} version 1", *rows]) + "\n"


@pytest.mark.parametrize(("written", "lon"), [(100, -100), (-100, -100), (167.7, 167.7)])
def test_the_zenith_settles_the_sign_of_noaa_longitudes(tmp_path, written, lon):
    dataset = opened(tmp_path, noaa("Atoll", f"{written} 10 m", lon))
    assert (dataset.lon, minutes(dataset)) == (lon, (-3, 0))


def test_solrad_of_any_width(tmp_path):
    assert_holds(
        opened(tmp_path, noaa("Madison", "-89.4 271 -6", -89.4, width=30)), series(days=1, freq="3min")
    )


def test_keywords_overrule_a_format(tmp_path):
    dataset = opened(tmp_path, epw(GHI), tz="UTC", label="start", lat=1.0)
    assert_holds(dataset, GHI.shift(freq=HOUR))
    assert (dataset.lat, minutes(dataset)) == (1, (0, 60))
