"""Every way of saving one table gives the clean file's result, or an error that names the remedy."""

import gzip
import io
import zipfile
from datetime import time, timedelta

import numpy as np
import pandas as pd
import pytest

import xdiffuse
from tests.stations.samples import IGNORE_THE_SUN, SITE, assert_holds, minutes, opened, series, text, workbook
from xdiffuse.errors import InputError, XdiffuseWarning

GHI = series()
CLEAN = text(GHI)
KEYWORDS = {**SITE, "label": "end"}

pytestmark = IGNORE_THE_SUN


@pytest.fixture
def read(tmp_path):
    return lambda content, **keywords: opened(tmp_path, content, **KEYWORDS | keywords)


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        *(("utf-8", "\r"), ("utf-8-sig", "\r\n"), ("cp1252", "\r\n"), ("utf-32", "\n")),
        *(("utf-16", "\r\n"), ("utf-16", "\r"), ("utf-16-le", "\n"), ("utf-16-be", "\r\n")),
    ],
)
def test_encodings_and_line_ends(read, encoding, newline):
    content = text(GHI / 1000, "Zeit,Höhe,GHI [kW/m²]", "{t},3,{v}").replace("\n", newline)
    assert_holds(read(content.encode(encoding)), GHI)


def test_another_code_page_is_named(read):
    content = text(GHI, "время,x,радиация", "{t},1,{v}").encode("cp1251")
    assert_holds(read(content, encoding="cp1251", ghi="Радиация"), GHI)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time;ghi", "{t};{c}"),
        ("sep=;\ntime;ghi", "{t};{v}"),
        ("time\tghi", "{t}\t{c}"),
        ("time|ghi", "{t}|{v}"),
        ("time   ghi [W/m2]", "{t}   {v}"),
        ("date time ghi", "{t:%Y-%m-%d} {t:%H:%M} {v}"),
        ('"time","ghi"', '"{t}","{c}"'),
        (" TIME , GHI ", " {t} , {v} "),
        ("time,ghi,,", "{t},{v},,"),
        ("time,ghi", "{t},{v},"),
        (",time,ghi", "7,{t},{v}"),
        (",ghi", "{t},{v}"),
        ("ghi,remark,whenever", '{v},"a, b\nc",{t}'),
        ("Roof of hall 3\nExported 2021-07-01 10:00\n\ntime,ghi", "{t},{v}"),
        (
            "Station;Roof;\nFrom;01.06.2021;\nTo;30.06.2021;\n;;\nDatum;Global;Temp\n;W/m²;°C\n;;",
            "{t};{c};3,5",
        ),
        ("Global radiation, hourly\nSerial,123\nGain,4.5\ntime,ghi\n-,W/m2\n", "{t},{v}\n"),
        ("# logger 4\n# time,ghi", "{t},{v}"),
        ("time,GHI_std,GHI (W/m2),POA (W/m2),Clearsky GHI,GHI flag", "{t},1,{v},2,3,0"),
        ("Datum;Uhrzeit;Globalstrahlung", "{t:%d.%m.%Y};{t:%H:%M:%S};{c}"),
        ("Time,Date,Solar Radiation", "{t:%I:%M %p},{t:%m/%d/%Y},{v}"),
        ("Date,Hour,ghi", "{t:%Y-%m-%d},{t.hour},{v}"),
        ("Date,Time,ghi", "{t:%Y%m%d},{t:%H%M},{v}"),
        ("YEAR,MONTH,DAY,HOUR,MIN,ghi", "{t.year},{t.month},{t.day},{t.hour},0,{v}"),
        ("year,doy,hhmm,ghi", "{t.year},{t:%j},{t.hour}00,{v}"),
        ("time,sensor [W/m2]", "{t},{v}"),
        ("time,ghi,note", "{t},{v},a;b|c"),
        ("a,b,when,ghi", "1,2,{t:%Y%m%d%H%M}.0,{v}"),
        ("date,time,AM/PM,ghi", "{t:%Y-%m-%d,%I:%M,%p},{v}"),
        ("Data;Hora UTC;RADIACAO GLOBAL;", "{t:%Y/%m/%d;%H%M} UTC;{c};"),
        (",Global,Diffuse\ntime,irradiance,irradiance", "{t},{v},1"),
    ],
)
def test_layouts(read, header, row):
    assert_holds(read(text(GHI, header, row)), GHI)


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%Y-%m-%dT%H:%M:%SZ",
            "%Y-%m-%d %H:%M:%S.000",
            "%Y/%m/%d %H:%M",
            "%Y%m%d%H%M",
            "%Y%m%d%H",
            "%Y%m%dT%H%M%S",
        ),
        *(
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %H:%M",
            "%d.%m.%y %H:%M",
            "%y-%m-%d %H:%M",
            "%d.%m.%Y %H.%M",
            "%Y-%m-%d %H",
        ),
        *(
            "%m/%d/%y %I:%M:%S %p",
            "%d-%b-%Y %H:%M",
            "%B %d, %Y %I %p",
            "%a %b %d %H:%M:%S %Y",
            "%H:%M %d/%m/%Y",
        ),
        *("%d/%m/%Y %Hh%M", "%Y-%m-%d %H:%M UTC", "%d. Juni %Y %H:%M", "%Y年%m月%d日 %H:%M"),
    ],
)
def test_ways_to_write_a_time(read, form):
    assert_holds(read(text(GHI, "time;ghi", f"{{t:{form}}};{{v}}")), GHI)


@pytest.mark.parametrize("origin, unit", [("1970", "1s"), ("1970", "1ms"), ("1899-12-30", "1D")])
def test_times_as_numbers(read, origin, unit):
    counted = GHI.set_axis((GHI.index - pd.Timestamp(origin)) / pd.Timedelta(unit))
    assert_holds(read(text(counted, "timestamp,ghi", "{t:.6f},{v}")), GHI)


@pytest.mark.parametrize("separator", [" ", ","])
def test_midnight_as_24_00(read, separator):
    rows = [f"{t - pd.Timedelta('1s'):%d/%m/%Y}{separator}{t.hour or 24}:00,{v}" for t, v in GHI.items()]
    assert_holds(read("\n".join([f"date{separator}time,ghi", *rows])), GHI)


def test_midnight_as_a_bare_date(read):
    assert_holds(read(CLEAN.replace(" 00:00", "")), GHI)


def test_ambiguous_dates_are_asked_about(read):
    early = series("2021-06-01")
    content = text(early, row="{t:%d/%m/%Y %H:%M},{v}")
    with pytest.raises(InputError, match="dayfirst=True"):
        read(content)
    assert_holds(read(content, dayfirst=True), early)
    assert_holds(read(content.replace("time", "time (DD/MM/YYYY)")), early)
    assert str(read(content, dayfirst=False).time.values[0]).startswith("2021-01-06")


def test_the_last_row_of_a_long_file_settles_the_order(read):
    long = series("2021-06-01", 12.01, "5min")
    assert_holds(read(text(long, row="{t:%m/%d/%Y %H:%M},{v}")), long)


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        *(("GHI [W/m²]", 1), ("ghi (kJ/m2)", 3.6), ("Global (W/m2)", 1), ("GHI (MJ/m^2)", 0.0036)),
        *(
            ("ghi_kwh_m2", 0.001),
            ("Global in J/cm2", 0.36),
            ("GHI kW/m2 (avg)", 0.001),
            ("GHI (sensor 2)", 1),
        ),
        *(("Global (in 0.1 kJ/m2)", 36), ("GHI [Wh m-2]", 1)),
    ],
)
def test_units_in_the_header(read, header, factor):
    assert_holds(read(text(GHI * factor, f"time,{header}")), GHI)


@pytest.mark.parametrize("header", ["GHI [mV]", "GHI (kW)", "SlrkJ_Tot", "ghi (lux)"])
def test_other_units_are_not_taken_for_watts(read, header):
    with pytest.raises(InputError, match=r"units=|ghi="):
        read(text(GHI, f"time,{header}"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Radiation in MJ/m2\ntime,ghi", "{t},{v}"),
        (",MJ/m2\ntime,ghi", "{t},{v}"),
        ("time,ghi,unit", "{t},{v},MJ/m2"),
    ],
)
def test_units_elsewhere(read, header, row):
    assert_holds(read(text(GHI * 0.0036, header, row)), GHI)


@pytest.mark.parametrize("zone", ["+02:00", "CEST", "Europe/Berlin", "2"])
def test_a_column_of_zones(read, zone):
    assert_holds(read(text(GHI.shift(freq="2h"), "time,Time zone,ghi", f"{{t}},{zone},{{v}}")), GHI)


def test_a_total_does_not_change_how_hours_are_read(read):
    content = text(GHI, "year,month,day,hour,ghi", "{t:%Y,%m,%d,%H},{v}")
    assert_holds(read(content + "Total,576,1200,1104,40000\n"), GHI)


def test_the_time_columns_name_gives_the_label(tmp_path):
    assert minutes(opened(tmp_path, text(GHI, "period_end,ghi"), **SITE)) == (-60, 0)


def test_a_time_of_sunrise_is_not_the_rows_time(tmp_path):
    rows = [f"2021-06-0{day},04:1{day},200" for day in range(1, 5)]
    assert minutes(opened(tmp_path, "\n".join(["date,sunrise,ghi", *rows]), **SITE)) == (0, 1440)


def test_units_that_are_not_stated(tmp_path, read):
    with pytest.raises(InputError, match="units="):
        opened(tmp_path, "date,Solar radiation\n2021-06-01,18.6\n2021-06-02,17.2\n", **SITE)
    with pytest.warns(XdiffuseWarning, match="units="):
        read(text(GHI / 1000, "time,Global"))
    assert_holds(read(text(GHI / 1000, "time,Global"), units="kW/m2"), GHI)


def test_an_empty_row_for_the_skipped_hour(read):
    ghi = series("2021-03-27")
    content = text(local(ghi, "Europe/Berlin")).replace(
        "2021-03-28 03:00", "2021-03-28 02:00,\n2021-03-28 03:00"
    )
    assert_holds(read(content, tz="Europe/Berlin"), ghi)


@pytest.mark.parametrize(
    "name", ["Module irradiance", "GlobInc", "Globalstrahlung geneigt", "Rear [W/m2]", "Shaded pyranometer"]
)
def test_irradiance_on_a_panel_or_in_shade_is_not_taken_for_ghi(read, name):
    with pytest.raises(InputError, match="ghi="):
        read(text(GHI, f"time,{name}"))
    assert_holds(read(text(GHI, f"time,{name},Horizontal irradiance (tracker)", "{t},1,{v}")), GHI)


def test_components(read):
    dataset = read(text(GHI, "time,Diffuse (kW/m2),Direct normal,Global,Direct", "{t},0.05,60,{v},70"))
    assert (dataset.dhi == 50).all()
    assert (dataset.dni == 60).all()


@pytest.mark.parametrize(("mark", "group"), [(".", ","), (",", "."), (",", "\xa0"), (".", "'")])
def test_thousands(read, mark, group):
    rows = [f"{t};" + f"{v:,.1f}".translate({ord(","): group, ord("."): mark}) for t, v in GHI.items()]
    assert_holds(read("\n".join(["time;ghi", *rows])), GHI)


def test_a_mark_that_may_be_either_is_asked_about(read):
    content = "\n".join(["time;ghi", *(f"{t};{v:,.0f}".replace(",", ".") for t, v in GHI.items())])
    with pytest.raises(InputError, match="decimal="):
        read(content)
    assert_holds(read(content, decimal=","), GHI.round())


@pytest.mark.parametrize(
    "code", ["", "NA", "NaN", "#N/A", "#DIV/0!", "-", "-999", "-9999.9", "-99", "9999", "-7999"]
)
def test_missing_values(read, code):
    expected = GHI.mask(GHI.index.hour % 12 == 0)
    content = text(expected * 3.6, "time,ghi (kJ/m2)").replace("nan", code)
    assert_holds(read(content), expected)


def test_doubtful_missing_values_are_mentioned(read):
    expected = GHI.mask(GHI.index.hour == 1)
    for code in ("999", "fault"):
        with pytest.warns(XdiffuseWarning, match="missing="):
            assert_holds(read(text(expected).replace("nan", code)), expected)
    assert_holds(read(text(expected).replace("nan", "E01"), missing="E01"), expected)
    assert_holds(read(text(expected).replace("nan", "-1.0"), missing=[-1]), expected)


def test_999_at_noon_is_a_value(read):
    expected = GHI.clip(upper=999)
    assert_holds(read(text(expected)), expected)


@pytest.mark.parametrize(
    "rows",
    [
        GHI[::-1],
        GHI.sample(frac=1, random_state=0),
        pd.concat([GHI, GHI[10:40]]),
        pd.concat([GHI, GHI * np.nan]),
    ],
)
def test_unsorted_and_repeated_rows(read, rows):
    assert_holds(read(text(rows)), GHI)


def test_rows_that_disagree(read):
    content = text(pd.concat([GHI, GHI[12:13] + 1]))
    with pytest.raises(InputError, match=r"Rows 14 and 98 .*duplicates="):
        read(content)
    assert_holds(read(content, duplicates="first"), GHI)
    assert read(content, duplicates="last").ghi[12] == pytest.approx(GHI.iloc[12] + 1)


def test_repeated_headers_and_a_footer(read):
    assert_holds(
        read(text(GHI[:2]) + text(GHI[2:50]) + text(GHI[50:]) + "\nTotal,1234.5\nEnd of export\n"), GHI
    )


def test_years_in_the_wrong_order_are_not_a_typical_year(read):
    both = series("2020-01-01", 731, "6h")
    assert_holds(read(text(pd.concat([both["2021"], both["2020"]]))), both)


def local(ghi, zone):
    return ghi.tz_localize("UTC").tz_convert(zone)


@pytest.mark.parametrize("freq", ["1h", "15min"])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", "2021-03-27"), ("Europe/Berlin", "2021-10-30"), ("America/Santiago", "2021-04-03")],
)
def test_daylight_saving(read, zone, start, freq):
    ghi = series(start, 3, freq)
    ghi += np.arange(len(ghi)) / 100
    local_times = local(ghi, zone)
    resorted = local_times.tz_localize(None).sort_index(kind="stable")
    for rows in (local_times, local_times[::-1], pd.concat([local_times, local_times[:5]]), resorted):
        assert_holds(read(text(rows), tz=zone), ghi)
    assert_holds(read(text(local_times, row="{t},{v}")), ghi)
    assert_holds(read(text(local_times, row="{t:%d.%m.%Y %H:%M %z},{v}")), ghi)


def test_a_repeated_hour_asks_for_the_zone(read):
    with pytest.raises(InputError, match="tz="):
        read(text(local(series("2021-10-30"), "Europe/Berlin")))


def test_a_clock_that_ignores_daylight_saving_is_noticed(read):
    with pytest.raises(InputError, match=r"tz='UTC\+1'"):
        read(text(series("2021-03-27")), tz="Europe/Berlin")


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("time (UTC+5:30)", 5.5),
        ('"Date Time, GMT-05:00"', -5),
        ("Zeit (MEZ)", 1),
        ("Time zone: UTC-3\ntime", -3),
    ],
)
def test_zone_in_the_header(read, header, hours):
    assert_holds(read(text(GHI.shift(freq=pd.Timedelta(hours=hours)), f"{header},ghi")), GHI)


def test_beside_local_time_utc_is_taken(read):
    assert_holds(read(text(GHI, "local,time_utc,ghi", "{t:%Y-%m-%d %H}:07,{t},{v}"), tz=2), GHI)


def test_both_ends_give_the_interval(tmp_path):
    rows = [f"{t},{t + pd.Timedelta('1h')},{v}" for t, v in GHI.items()]
    assert minutes(opened(tmp_path, "\n".join(["From,To,ghi", *rows]), **SITE)) == (0, 60)


def test_days_and_months(tmp_path):
    days = opened(tmp_path, "date,GHI (MJ/m2)\n2021-06-01,8.64\n2021-06-02,17.28\n", **SITE)
    np.testing.assert_allclose(days.ghi, [100, 200], rtol=1e-6)
    months = opened(tmp_path, "month,GHI (kWh/m2)\n2021-01,74.4\n2021-02,67.2\n", **SITE)
    np.testing.assert_allclose(months.ghi, [100, 100], rtol=1e-6)


def test_a_table_without_a_header(read):
    assert_holds(read(text(GHI, "", "{t},5,{v}"), ghi=3), GHI)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(GHI, "time,GHI 1,GHI 2", "{t},{v},{v}"), "'GHI 1', 'GHI 2'.*ghi="),
        (text(GHI, "n,ghi", "1,{v}"), "time="),
        (text(GHI, row="{t:%Y-%m-%d %H}:00-{t:%H}:30,{v}"), "spans of time"),
        (text(GHI, "time a ghi b", "{t} 1 {v} 2").replace("03:00:00 1", "03:00:00"), "3 cells under 4"),
        (CLEAN.replace("2021-06-12 03:00", "2021-06-32 03:00"), "Row 29"),
        (CLEAN.replace("2021-06-11 00:00", "2021-06-32 00:00"), "Row 2 "),
        (CLEAN.replace("03:00,0.0", "03:00,1O"), "'1O'.*missing="),
        ("time,ghi\n13/01/2021 10:00,1\n01/14/2021 10:00,2\n", "mix"),
    ],
    ids=lambda value: value[:12],
)
def test_errors_name_their_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_columns_are_chosen_by_keyword(read):
    content = text(GHI, "d,t,A [W/m2],B [W/m2]", "{t:%Y-%m-%d},{t:%H:%M},1,{v}")
    assert_holds(read(content, ghi="b", time="d,t"), GHI)


def test_archives(read):
    assert_holds(read(gzip.compress(CLEAN.encode("utf-16"))), GHI)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("folder/roof.csv", CLEAN)
    assert_holds(read(packed.getvalue()), GHI)


def test_workbooks(read):
    datetimes = [["Roof"], [], [None, "When", "Global"], [None, None, "W/m²"]]
    datetimes += [[None, t.to_pydatetime() - timedelta(milliseconds=3), v] for t, v in GHI.items()]
    split = [["Date", "Time", "GHI"], *([t.date(), time(t.hour), v] for t, v in GHI.items())]
    assert_holds(read(workbook(notes=[["Read me"], ["Version", 2]], data=datetimes)), GHI)
    with pytest.raises(InputError, match="sheet="):
        read(workbook(a=datetimes, b=split))
    assert_holds(read(workbook(a=datetimes, b=split), sheet="b"), GHI)


@pytest.mark.parametrize(
    "frame",
    [
        GHI,
        GHI.to_frame("GHI [W/m2]"),
        local(GHI, "Asia/Kolkata").to_frame("ghi"),
        GHI.rename_axis("when").reset_index(name="ghi"),
        pd.read_csv(io.StringIO(CLEAN)),
        pd.DataFrame(
            {"date": GHI.index.date, "clock": GHI.index.time, "ghi": pd.array(GHI.values, "Float64")}
        ),
    ],
)
def test_pandas(frame):
    assert_holds(xdiffuse.open_dataset(frame, **KEYWORDS), GHI)
