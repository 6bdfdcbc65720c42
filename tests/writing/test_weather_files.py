"""EPW, SAM and PVsyst files, read back by pvlib and by SAM itself."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import xdiffuse
from tests.cli.helpers import YEAR
from tests.writing.skies import clear_minutes, in_form_of_era5
from xdiffuse import InputError, XdiffuseWarning

pytestmark = pytest.mark.filterwarnings("error::xdiffuse.XdiffuseWarning")
COMPONENTS = ["ghi", "dhi", "dni"]
DELHI = {"lat": 28.6, "lon": 77.2}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@cache
def delhi_minutes():
    return clear_minutes("2021-03-01", 4, **DELHI)


@cache
def greensboro():
    return xdiffuse.open_dataset(YEAR, keep="weather")


def hours_of(first, last, lon=0.0):
    """Night and day alike, since only the calendar is tested: the temperature counts the hours."""
    times = pd.date_range(first, last, freq="h")
    dark = ("time", np.zeros(len(times)), {"units": "W m-2"})
    weather = {
        "temp_air": ("time", np.arange(len(times)) % 500 / 10, {"units": "degC"}),
        "wind_speed": ("time", np.ones(len(times)), {"units": "m s-1"}),
    }
    data = xr.Dataset(
        {"ghi": dark, "dhi": dark, "dni": dark, **weather}, {"time": times, "lat": 50.0, "lon": lon}
    )
    with warnings.catch_warnings(action="ignore"):
        return data.diffuse.standardize(label="start", keep="weather")


def read_epw(path="out.epw"):
    """Indexed by the start of each hour."""
    return pvlib.iotools.read_epw(path)


def read_pvsyst(path="out.csv"):
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    tags = dict(line.partition(",")[::2] for line in lines if line.startswith("#"))
    return pd.read_csv(path, skiprows=[*range(len(tags)), len(tags) + 1]), tags


def test_each_format_has_its_own_time_stamp():
    """The original's row 13:00 on 1 January is the mean from 12:00."""
    original = pvlib.iotools.read_tmy3(YEAR)[0]
    with pytest.warns(XdiffuseWarning, match="longwave"):
        greensboro().diffuse.write("out.epw")
    greensboro().diffuse.write("sam.csv", "sam")
    greensboro().diffuse.write("out.csv", "pvsyst")
    (epw, meta), (sam, _), (pvsyst, tags) = (
        read_epw(),
        pvlib.iotools.read_nsrdb_psm4("sam.csv"),
        read_pvsyst(),
    )
    assert epw.iloc[12][["year", "month", "day", "hour", "minute"]].tolist() == [1988, 1, 1, 13, 60]
    assert epw.iloc[-1][["month", "day", "hour"]].tolist() == [12, 31, 24]
    assert sam.index[12].isoformat() == "1988-01-01T12:30:00-05:00"
    assert pvsyst.iloc[12, :5].tolist() == [1990, 1, 1, 12, 0]
    assert (meta["TZ"], meta["altitude"], tags["#Time Zone"], next(iter(tags))) == (
        -5,
        273,
        "-5",
        "#TMY hourly data",
    )

    pvsyst = pvsyst.rename(columns={"Tamb": "temp_air", "WindVel": "wind_speed"}).rename(columns=str.lower)
    for table in (epw, sam, pvsyst):
        for name in ("temp_air", "wind_speed", "ghi", "dhi", "dni"):
            np.testing.assert_allclose(table[name], original[name], atol=0.05)
    np.testing.assert_allclose(sam.pressure, original.pressure)
    np.testing.assert_allclose(epw.atmospheric_pressure, 100 * original.pressure)
    np.testing.assert_allclose(epw.etr, original.ghi_extra, atol=15)  # theirs is of a larger solar constant


@pytest.mark.parametrize(("name", "format"), [("out.epw", "epw"), ("out.csv", "sam")])
def test_sam_agrees_with_plane_of_array(name, format):
    pvwatts = pytest.importorskip("PySAM.Pvwattsv8")
    split = greensboro().diffuse.separate()
    with warnings.catch_warnings(action="ignore"):
        split.drop_vars("albedo", errors="ignore").diffuse.write(name, format)
    for azimuth in (90, 270):
        sam = pvwatts.default("PVWattsNone")
        sam.SolarResource.assign({"solar_resource_file": name, "use_wf_albedo": 0, "albedo": [0.2]})
        sam.SystemDesign.assign(
            {"tilt": 30, "azimuth": azimuth, "array_type": 1}
        )  # a roof has no rows to shade
        sam.execute()
        ours = split.diffuse.plane_of_array(30, azimuth, albedo=0.2).poa_global.sum()
        assert sum(sam.Outputs.poa) == pytest.approx(float(ours), rel=0.015)
        assert sam.Outputs.ac_annual > 0


def test_raw_era5_gives_all_the_weather():
    raw = in_form_of_era5(delhi_minutes(), **DELHI).drop_vars("fdir")
    raw.diffuse.write("out.epw", tz=5)
    epw, meta = read_epw()
    # 9.3 degC is the dew point of air at 20 degC and 50 %, and (3, 4) m/s blows from 217 degrees.
    expected = {"temp_air": 20, "temp_dew": 9.3, "relative_humidity": 50, "atmospheric_pressure": 95_000}
    expected |= {"wind_speed": 5, "wind_direction": 217, "ghi_infrared": 300}
    assert epw[list(expected)].drop_duplicates().to_dict("records") == [expected]
    np.testing.assert_allclose(epw.dhi, raw.diffuse.separate().dhi[19:91], atol=0.051)
    assert meta["altitude"] == pytest.approx(216, abs=30)
    assert "DATA PERIODS,1,1,Data,Tuesday,3/2,3/4" in Path("out.epw").read_text()


@pytest.mark.parametrize(("step", "tolerance"), [("1min", 0.1), ("10min", 0.1), ("1h", 15), ("3h", 40)])
def test_half_hour_zone_from_any_step(step, tolerance):
    """Sharing an hour by time alone would be wrong by up to 150 W m-2."""
    minutes = delhi_minutes()
    means = minutes[COMPONENTS].resample(step).mean().tz_localize(None).rename_axis("time").to_xarray()
    with pytest.warns(XdiffuseWarning, match="no air temperature|step of 3 hours"):
        means.diffuse.standardize(label="start", **DELHI).diffuse.write("out.epw", tz="Asia/Kolkata")
    epw, meta = read_epw()
    truth = minutes.tz_convert("Asia/Kolkata").resample("1h").mean().loc[epw.index]
    assert meta["TZ"] == 5.5
    assert (epw.temp_air == 99.9).all()
    np.testing.assert_allclose(epw[["ghi", "dhi"]], truth[["ghi", "dhi"]], atol=tolerance)
    np.testing.assert_allclose(epw.dni, truth.dni, atol=3 * tolerance)
    np.testing.assert_allclose(epw[COMPONENTS].sum(), truth[COMPONENTS].sum(), rtol=1e-3)


@pytest.mark.parametrize(("tz", "offset"), [("Europe/Dublin", 0), ("Australia/Adelaide", 9.5), ("solar", -7)])
def test_standard_time_has_no_daylight_saving(tz, offset):
    hours_of("2021-07-01", "2021-07-04", lon=255).diffuse.write("out.csv", "pvsyst", tz=tz)
    assert [float(read_pvsyst()[1][tag]) for tag in ("#Time Zone", "#Longitude")] == [offset, -105]


def test_zone_from_longitude_is_announced():
    with pytest.warns(XdiffuseWarning, match=r"UTC\+2.*tz="):
        hours_of("2021-07-01", "2021-07-04", lon=25).diffuse.write("out.csv", "pvsyst")


def test_leap_year_takes_hours_from_its_neighbours():
    data = hours_of("2019-12-31", "2021-01-01 23:00")
    truth = data.temp_air.sel(time=slice("2020-01-01 05:00", "2021-01-01 04:00")).values
    data.diffuse.write("out.csv", "pvsyst", tz=-5)
    np.testing.assert_allclose(read_pvsyst()[0].Tamb, truth, atol=1e-4)
    data.diffuse.write("sam.csv", "sam", tz=-5)
    without_leap_day = np.delete(truth, np.s_[59 * 24 : 60 * 24])
    np.testing.assert_allclose(pd.read_csv("sam.csv", skiprows=2).Temperature, without_leap_day, atol=1e-4)
    with pytest.warns(XdiffuseWarning, match="no dew point"):
        data.diffuse.write("out.epw", tz=-5)
    assert len(read_epw()[0]) == 8784
    assert "SAVINGS,Yes," in Path("out.epw").read_text()


@pytest.mark.parametrize("offset", [-5, 9])
def test_year_in_utc_is_closed_with_its_other_end(offset):
    data = hours_of("2021-01-01", "2021-12-31 23:00")
    with pytest.warns(XdiffuseWarning, match=f"miss {abs(offset)} h"):
        data.diffuse.write("out.csv", "pvsyst", tz=offset)
    np.testing.assert_allclose(read_pvsyst()[0].Tamb, np.roll(data.temp_air, offset), atol=1e-4)


@pytest.mark.parametrize("offset", [-8, 9, 5.5])
@pytest.mark.parametrize("form", ["typical", "july_to_june", "no_leap_day", "noleap"])
def test_years_of_365_days(form, offset):
    """Each is the hours of 2021 under other years, so all give the same columns."""
    data = hours_of("2021-01-01", "2021-12-31 23:00")
    times = data.indexes["time"]
    years = {
        "typical": np.array([2011, 2012, 2008, 2008, 2015, 2009, 2009, 2010, 2013, 2007, 2014, 2011]),
        "july_to_june": np.repeat([2022, 2021], 6),
    }.get(form, np.full(12, 2020))[times.month - 1]
    moved = pd.to_datetime({"year": years, "month": times.month, "day": times.day, "hour": times.hour}).values
    if form == "noleap":
        moved = xr.date_range("2020", periods=8760, freq="h", calendar="noleap")
    other = data.drop_dims("bnds").assign_coords(time=("time", moved, data.time.attrs))
    with warnings.catch_warnings(action="ignore"):
        data.diffuse.write("real.csv", "sam", tz=offset)
        other.diffuse.write("out.csv", "sam", tz=offset)
    real, written = (pd.read_csv(name, skiprows=2) for name in ("real.csv", "out.csv"))
    pd.testing.assert_frame_equal(written.drop(columns="Year"), real.drop(columns="Year"), atol=0.11)
    np.testing.assert_array_equal(written.Year, years)


@pytest.mark.parametrize(("months", "offset", "days"), [(slice(1416), -8, 58), (slice(-1464, None), 3, 60)])
def test_some_months_of_a_typical_year(months, offset, days):
    greensboro().isel(time=months).diffuse.write("out.csv", "pvsyst", tz=offset)
    written, given = read_pvsyst()[0].Tamb, greensboro().temp_air[months]
    np.testing.assert_allclose(written, given[(-5 - offset) % 24 :][: 24 * days], atol=1e-4)


def test_one_file_for_each_place_and_year_with_plain_names():
    names = ['=HYPERLINK("x"), A;\nB', "../São Paulo", "Sea"]
    data = hours_of("2020-01-01", "2021-12-31 23:00").drop_vars(["lat", "lon"]).expand_dims(station=names)
    data = data.assign_coords(lat=("station", [1.0, 2, 3]), lon=("station", [4.0, 5, 6]))
    data["ghi"] = data.ghi.where(data.station != "Sea")
    Path("out_São_Paulo_2021.csv").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        data.diffuse.write("out.csv", "sam", tz=0)
    assert len(list(Path().iterdir())) == 1
    with pytest.warns(XdiffuseWarning, match="such as Sea"):
        written = data.chunk(station=1).diffuse.write("out.csv", "sam", tz=0, overwrite=True)
    assert written == [
        f"out_{name}_{year}.csv" for name in ("HYPERLINK_x_A_B", "São_Paulo") for year in (2020, 2021)
    ]
    assert sorted(map(str, Path().iterdir())) == written
    meta = pd.read_csv(written[1], nrows=1).iloc[0]
    assert (meta.City, meta.Latitude, meta.Longitude) == ("HYPERLINK( x ) A B", 1, 4)


def test_gaps_are_named_and_never_filled():
    data = greensboro().copy(deep=True)
    for name, hour in (("dni", 12), ("ghi", 0), ("wind_speed", 3)):
        data[name][hour] = np.nan
    for format in ("sam", "pvsyst"):
        with pytest.raises(InputError, match=r"1 of the hours .* lack DNI, the first from 1988-01-01 12:00"):
            data.diffuse.write("out.csv", format)
    with pytest.warns(XdiffuseWarning, match="2 of the hours|longwave"):
        data.diffuse.write("out.epw")
    epw = read_epw()[0]
    assert (epw.dni.iloc[12], epw.ghi.iloc[0], epw.wind_speed.iloc[3]) == (9999, 0, 999)


def test_missing_temperature():
    data = greensboro().drop_vars("temp_air")
    with pytest.raises(InputError, match="PVsyst needs air temperature"):
        data.diffuse.write("out.csv", "pvsyst")
    with pytest.warns(XdiffuseWarning, match="no air temperature.*NaN for power"):
        data.diffuse.write("out.csv", "sam")
    in_kelvin = data.assign(temp_air=greensboro().temp_air.copy(data=greensboro().temp_air.values + 273.15))
    with pytest.warns(XdiffuseWarning, match="cannot be.*left out|no air temperature"):
        in_kelvin.diffuse.write("out.csv", "sam", overwrite=True)
    assert "Temperature" not in pd.read_csv("out.csv", skiprows=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.isel(time=slice(480)), "SAM needs a whole year"),
        (lambda data: data.isel(time=slice(5, 20)), "whole days"),
        (lambda data: data.diffuse.aggregate("1D", tz=-5), "disaggregate"),
        (lambda data: data.diffuse.aggregate("month_hour"), "climatology"),
        (lambda data: data.diffuse.plane_of_array(30), "needs GHI"),
    ],
)
def test_what_gives_no_year_of_hours(change, message):
    with pytest.raises(InputError, match=message):
        change(greensboro().isel(time=slice(744))).diffuse.write("out.csv", "sam")
    assert not list(Path().iterdir())


def test_advice_to_keep_the_weather_is_given_only_where_it_was_not_kept():
    week = greensboro().isel(time=slice(168))
    with pytest.warns(XdiffuseWarning, match="ghi_infrared.*add it to the input"):
        week.diffuse.write("kept.epw")
    with pytest.warns(XdiffuseWarning, match="temp_air.*keep='weather'"):
        week[COMPONENTS].diffuse.write("dropped.epw")


def test_input_epw_keeps_its_other_fields():
    with warnings.catch_warnings(action="ignore"):
        greensboro().diffuse.write("in.epw")
    lines = Path("in.epw").read_text().splitlines()
    lines[3], lines[5] = "GROUND TEMPERATURES,1,.5,,,," + ",".join(["9.50"] * 12), 'COMMENTS 1,"(c) A, B"'
    rows = [line.split(",") for line in lines[8:]]
    for number, row in enumerate(rows):
        row[4:7], row[23], row[27] = ["0", f"A7*{number}", row[6] + "4"], str(number % 10), "009999999"
    Path("in.epw").write_text("\n".join([*lines[:8], *map(",".join, rows)]))

    split = xdiffuse.open_dataset("in.epw", keep="weather").diffuse.separate("erbs")
    split.diffuse.write("out.epw")
    written = Path("out.epw").read_text().splitlines()
    assert written[:6] + written[7:8] == lines[:6] + lines[7:8]
    before, after = np.array(rows), np.array([line.split(",") for line in written[8:]])
    np.testing.assert_array_equal(*(np.delete(table, [4, 14, 15], axis=1) for table in (before, after)))
    assert after[:, 15].astype(float).sum() == pytest.approx(float(split.dhi.sum()), rel=1e-4)

    with pytest.warns(XdiffuseWarning, match="other fields|ghi_infrared") as caught:
        split.drop_vars("epw_record").diffuse.write("bare.epw")
    assert "keep='weather'" in str(caught[0].message)
    split.diffuse.write("sam.csv", "sam")
    np.testing.assert_allclose(
        pd.read_csv("sam.csv", skiprows=2).Temperature, before[:, 6].astype(float), atol=0.05
    )
    split.diffuse.write("out.csv")
    assert not any("epw" in name for name in pd.read_csv("out.csv"))
