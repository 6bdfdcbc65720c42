import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import xdiffuse
from tests.stations.samples import IGNORE_THE_SUN, SITE, assert_holds, minutes, opened, series, text
from tests.stations.test_formats import GHI, HOUR, epw, first_weeks, noaa, power
from xdiffuse.cli import main
from xdiffuse.errors import InputError, XdiffuseWarning

pytestmark = IGNORE_THE_SUN


@pytest.fixture
def together(tmp_path):
    def open_all(*contents, **keywords):
        for name, content in zip("abcd", contents, strict=False):
            (tmp_path / f"{name}.txt").write_text(content)
        return xdiffuse.open_dataset(str(tmp_path / "*.txt"), **keywords)

    return open_all


def test_files_of_one_station_join_in_time(together):
    assert_holds(together(text(GHI[20:]), text(GHI[:22] * 3.6 / 3.6), label="end", **SITE), GHI)


def test_an_overlap_that_differs_is_mentioned(together):
    with pytest.warns(XdiffuseWarning, match="overlap"):
        together(text(GHI[:13]), text(GHI[12:] + 1), label="end", **SITE)


def test_stations_by_time(together):
    days = [noaa("North", "100 10 m", -100, start) for start in ("2021-06-11", "2021-06-12")]
    dataset = together(*days, noaa("South", "90 20 m", -90))
    assert dataset.ghi.sizes == {"station": 2, "time": 960}
    assert dataset.station.values.tolist() == ["North", "South"]
    assert dataset.lon.values.tolist() == [-100, -90]
    assert dataset.ghi.count("time").values.tolist() == [960, 480]
    assert minutes(dataset) == (-3, 0)


def test_nameless_stations_take_their_files_names(together):
    dataset = together(text(GHI), text(GHI / 2), lat=[48, 49], lon=[11, 12], label="end")
    assert dataset.station.values.tolist() == ["a", "b"]
    assert_holds(dataset.sel(station="b"), GHI / 2)
    assert dataset.lat.sel(station="b") == 49


def test_other_labels_and_units_keep_their_meaning(together):
    header = power("Wh/m^2", "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN", "UTC")
    starts = text(GHI, header, "{t.year},{t.month},{t.day},{t.hour},{v}")
    dataset = together(epw(GHI).replace(",5.5,", ",0,"), starts)
    assert minutes(dataset) == (-60, 0)
    for station in range(2):
        assert_holds(dataset.isel(station=station), GHI.shift(freq=HOUR))


def test_units_apply_once_to_files_of_which_only_some_state_them(together):
    first, second = text(GHI[:20] * 3.6), text(GHI[20:] * 3.6, "time,ghi (kJ/m2)")
    assert_holds(together(first, second, units="kJ m-2", label="end", **SITE), GHI)
    with pytest.raises(InputError, match="state different units"):
        together(text(GHI[:20], "time,ghi (W/m2)"), second, units="kJ m-2", label="end", **SITE)


def test_one_files_time_shift_is_not_applied_to_another(together):
    header = "time,lat,lon,time_shift,ghi"
    with pytest.raises(InputError, match="time_shift"):
        together(text(GHI[:20], header, "{t},48,11,600,{v}"), text(GHI[20:], header, "{t},48,11,0,{v}"))


def test_other_intervals_are_refused(together):
    with pytest.raises(InputError, match="cannot share a time axis"):
        together(epw(GHI), noaa("North", "100 10 m", -100))


def test_typical_years_side_by_side(tmp_path):
    paths = [first_weeks(tmp_path, name) for name in ("723170TYA.CSV", "703165TY.csv")]
    dataset = xdiffuse.open_dataset(paths, year=2021)
    assert dataset.ghi.count("time").values.tolist() == [798, 798]
    assert dataset.sizes["time"] == 802  # their time zones are four hours apart


@pytest.mark.parametrize("names", [["723170TYA.CSV"], ["723170TYA.CSV", "703165TY.csv"]])
def test_our_own_csv_reads_back(tmp_path, names):
    paths = [str(first_weeks(tmp_path, name)) for name in names]
    command = ["separate", *paths, "--model", "erbs", "-o", str(tmp_path / "out.csv")]
    assert CliRunner().invoke(main, command).exit_code == 0
    original, again = xdiffuse.open_dataset(paths), xdiffuse.open_dataset(tmp_path / "out.csv")
    xr.testing.assert_allclose(
        again.ghi.transpose(*original.ghi.dims), original.ghi.drop_vars("utc_offset_hours", errors="ignore")
    )


def test_the_time_shift_in_our_own_csv(tmp_path):
    content = text(GHI, "time,lat,lon,time_shift,ghi,time_start,time_end", "{t},48,11,634.0,{v},{t},{t}")
    dataset = opened(tmp_path, content)
    assert (dataset.time_shift, minutes(dataset)) == (634, (0, 0))


@pytest.mark.parametrize("later", ["0h", "200h"])
def test_a_long_table_of_stations(tmp_path, later):
    other = series(days=2).shift(freq=pd.Timedelta(later)) / 2
    content = text(GHI, "time,site,lat,lon,ghi", "{t},x,48,11,{v}") + text(other, "", "{t},y,49,12,{v}")
    dataset = opened(tmp_path, content, label="end")
    np.testing.assert_array_equal(dataset.lat, [48, 49])
    assert_holds(dataset.sel(station="y").dropna("time"), other)
