import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.conventions.building import DAY, HOUR, assert_close, hours, series, strict, windows
from xdiffuse.conventions import standardize
from xdiffuse.conventions.time.periods import parse_period
from xdiffuse.conventions.time.zones import parse_zone, to_utc
from xdiffuse.errors import InputError, XdiffuseWarning

pytestmark = strict


def dark(times):
    return xr.Dataset({"ghi": ("time", np.zeros(len(times)))}, {"time": times, "lat": 0.0, "lon": 0.0})


def bounds(standard):
    return [[str(edge)[:16] for edge in pair] for pair in standard.time_bnds.values]


@pytest.mark.parametrize(
    ("label", "window"),
    [("instant", (0, 0)), ("start", (0, HOUR)), ("center", (-1800, 1800)), ("end", (-HOUR, 0))],
)
def test_labels_leave_the_time_stamps_where_they_are(label, window):
    result = standardize(dark(hours()), label=label)
    assert windows(result) == {window}
    assert (result.time == hours()).all()
    assert ("bounds" in result.time.attrs) == (label != "instant")


def test_without_a_label_short_steps_are_instants():
    assert windows(standardize(dark(hours(freq="10min")))) == {(0, 0)}


@pytest.mark.parametrize(
    ("start", "freq", "first"),
    [
        ("2021-01-01 01:00", "h", ["2021-01-01T00:30", "2021-01-01T01:30"]),
        ("2021-01-01 09:00", "D", ["2021-01-01T00:00", "2021-01-02T00:00"]),
        ("2021-01-31", "ME", ["2021-01-01T00:00", "2021-02-01T00:00"]),
        ("2020-12-01", "QS-DEC", ["2020-12-01T00:00", "2021-03-01T00:00"]),
        ("2020-12-31", "YE", ["2020-01-01T00:00", "2021-01-01T00:00"]),
    ],
)
def test_without_a_label_longer_steps_are_means_with_one_warning(start, freq, first):
    with pytest.warns(XdiffuseWarning, match="label=") as caught:
        result = standardize(standardize(dark(hours(6, start, freq))))
    assert len(caught) == 1
    assert bounds(result)[0] == first


@pytest.mark.parametrize(("start", "freq"), [("2020-02-01", "MS"), ("2020-01-31", "ME")])
def test_months_labelled_at_their_end(start, freq):
    assert bounds(standardize(dark(hours(3, start, freq)), label="end"))[1] == [
        "2020-02-01T00:00",
        "2020-03-01T00:00",
    ]


def test_gaps_disorder_and_repeats_do_not_change_the_interval():
    times = hours(40)[[9, 0, 1, 2, 5, 6, 6, 7, 30, 31, 39]]
    result = standardize(dark(times), label="end")
    assert windows(result) == {(-HOUR, 0)}
    assert (result.time.values == times).all()


def test_a_logger_that_changes_its_step():
    times = hours(60, "2021-01-01 00:10", "10min").append(hours(30, "2021-01-01 11:00"))
    lengths = -standardize(dark(times), label="end").interval_start / np.timedelta64(1, "m")
    assert lengths.values.tolist() == [10] * 60 + [60] * 30


@pytest.mark.parametrize(
    "interval",
    ["1h", "h", "1H", "60min", "PT1H", 3600, "3600", dt.timedelta(hours=1), np.timedelta64(1, "h")],
)
def test_interval_spellings(interval):
    assert windows(standardize(dark(hours(freq="3h")), label="end", interval=interval)) == {(-HOUR, 0)}


@pytest.mark.parametrize(
    ("text", "months"), [("1MS", 1), ("P1M", 1), ("month", 1), ("3M", 3), ("1Y", 12), ("1d", 0), ("1m", 0)]
)
def test_calendar_intervals(text, months):
    assert parse_period(text).months == months


@pytest.mark.parametrize(
    "keywords",
    [
        {"interval": "soon"},
        {"interval": -1},
        {"label": "mid-day"},
        {"tz": "Mars/Olympus"},
        {"tz": 99},
        {"tz": "+5:75"},
        {"product": "era6"},
        {"time": "when"},
        {"ghi": "x"},
    ],
)
def test_bad_keywords_are_named(keywords):
    with pytest.raises(InputError, match=f"{next(iter(keywords))}="):
        standardize(dark(hours()), **{"label": "end"} | keywords)


def test_one_time_stamp_needs_to_be_explained():
    one = dark(hours()).isel(time=12)
    with pytest.raises(InputError, match="label="):
        standardize(one)
    with pytest.raises(InputError, match="interval="):
        standardize(one, label="end")
    assert windows(standardize(one, label="end", interval="1h")) == {(-HOUR, 0)}


@pytest.mark.parametrize(
    "times", [hours(0), pd.DatetimeIndex(["2021-01-01", None]), np.arange(3), ["a", "b"]]
)
def test_unusable_time_is_an_input_error(times):
    with pytest.raises(InputError, match="time"):
        standardize(dark(times), label="instant")


@pytest.mark.parametrize(
    "start", ["2021-09-04 04:00", "2021-04-03 03:00"], ids=["skipped hour", "repeated hour"]
)
def test_daylight_saving_three_ways(start):
    utc = series(hours(48, start), lat=[-33.4], lon=[-70.7], window=(0, 0))
    aware = utc.indexes["time"].tz_localize("UTC").tz_convert("America/Santiago")
    expected = standardize(utc, label="instant")
    xr.testing.assert_equal(standardize(utc.assign_coords(time=aware), label="instant"), expected)
    local_times = utc.assign_coords(time=aware.tz_localize(None))
    converted = standardize(local_times, label="instant", tz="America/Santiago")
    xr.testing.assert_equal(converted, expected)
    xr.testing.assert_identical(
        standardize(converted, label="instant", tz="America/Santiago").ghi, converted.ghi
    )


def test_a_sorted_repeated_hour():
    local_times = np.array(
        ["2021-10-31T02:00", "2021-10-31T02:00", "2021-10-31T02:30", "2021-10-31T02:30"], "M8[s]"
    )
    assert [str(t)[11:16] for t in to_utc(local_times, "Europe/Berlin")] == [
        "00:00",
        "01:00",
        "00:30",
        "01:30",
    ]


def test_standard_time_under_a_zone_with_daylight_saving_is_told_its_offset():
    with pytest.raises(InputError, match=r"tz='UTC\+1'"):
        standardize(dark(hours(48, "2021-03-27")), label="end", tz="Europe/Berlin")


def test_local_days_follow_daylight_saving():
    result = standardize(dark(hours(3, "2021-03-27", "D")), label="start", tz="Europe/Berlin")
    assert bounds(result)[1] == ["2021-03-27T23:00", "2021-03-28T22:00"]


@pytest.mark.parametrize(
    ("tz", "offset"),
    [("UTC-4", -4), ("+05:30", 5.5), (-3.5, -3.5), ("GMT+1", 1), ("-0700", -7), ("Etc/GMT+4", -4)],
)
def test_offsets(tz, offset):
    assert dt.datetime(2021, 1, 1, tzinfo=parse_zone(tz)).utcoffset() == dt.timedelta(hours=offset)


@pytest.mark.parametrize(("calendar", "february"), [("360_day", 30), ("noleap", 28)])
def test_model_calendars(calendar, february, tmp_path):
    times = xr.date_range("2020-01-01", periods=3, freq="MS", calendar=calendar, use_cftime=True)
    result = standardize(dark(times), label="start")
    assert result.interval_end[1] == np.timedelta64(february, "D")
    assert (result.time.values == times.values).all()
    result.to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_identical(standardize(xr.load_dataset(tmp_path / "a.nc")), result)


def test_time_stamps_beyond_nanoseconds():
    times = np.array(["2300-01-01", "2300-01-02"], "M8[s]")
    assert bounds(standardize(dark(times), label="start"))[1] == ["2300-01-02T00:00", "2300-01-03T00:00"]


def test_time_under_any_name_or_as_text():
    frame = pd.DataFrame({"GHI": [0.0, 0.0]}, index=hours(2))
    assert "index" in standardize(frame.to_xarray(), lat=0, lon=0, label="end").dims
    text = dark(["2021-03-28T01:00+01:00", "2021-03-28T03:00+02:00"])
    assert (standardize(text, label="end").time.values == hours(2, "2021-03-28")).all()


def test_text_of_which_only_some_has_an_offset_is_not_read_as_utc():
    with pytest.raises(InputError, match="others do not"):
        standardize(dark(["2021-06-01T01:00+02:00", "2021-06-01T02:00"]), label="end")


def with_bounds(data, start, end, **attrs):
    edges = data.time.values[:, None] + np.array([start, end], "m8[s]")
    data = data.assign(time_bnds=(("time", "nv"), edges), ghi=data.ghi.assign_attrs(attrs))
    return data.assign_coords(time=data.time.assign_attrs(bounds="time_bnds"))


def test_cf_bounds_and_cell_methods(no_compute):
    data = with_bounds(series(), -HOUR, 0, cell_methods="area: time: mean")
    with no_compute():
        assert windows(standardize(data.chunk(time=7))) == {(-HOUR, 0)}
    assert windows(standardize(data.isel(time=[10, 11]), label="start")) == {(0, HOUR)}
    assert windows(standardize(with_bounds(dark(hours()), -HOUR, 0, cell_methods="time: point"))) == {(0, 0)}
    assert_close(standardize(data).ghi, data.ghi)


def test_daily_means_bounded_by_their_first_and_last_time_stamps():
    assert windows(standardize(with_bounds(dark(hours(3, "2021-01-01 11:30", "D")), -41400, 41400))) == {
        (-41400, DAY - 41400)
    }


@pytest.mark.parametrize(
    "reduce",
    [
        lambda d: d.resample(time="2h").mean(),
        lambda d: d.resample(time="1D").mean(),
        lambda d: d.coarsen(time=3).mean(),
    ],
)
def test_bounds_left_over_from_other_time_stamps_warn(reduce, tmp_path):
    with_bounds(dark(hours()), -HOUR, 0).to_netcdf(
        tmp_path / "a.nc", encoding={"time": {"units": "hours since 2000-01-01"}}
    )
    with pytest.warns(XdiffuseWarning, match="label="):
        standardize(reduce(xr.load_dataset(tmp_path / "a.nc")))
