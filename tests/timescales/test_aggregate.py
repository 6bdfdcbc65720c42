import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from tests.timescales.records import bounds, means, without
from xdiffuse import InputError, XdiffuseWarning

GRID = {"lat": [-60.0, 5.0, 80.0], "lon": [-170.0, 10.0]}


@pytest.fixture(scope="module")
def year():
    return means("2020-01-01", 8784)


@pytest.fixture(scope="module")
def june(year):
    return year.sel(time="2020-06")


@pytest.mark.parametrize("freq", ["3h", "1D", "1MS", "3MS", "1YS"])
def test_complete_periods_are_plain_means_and_ratios_of_sums(year, freq):
    out = year.diffuse.aggregate(freq)
    top = year.diffuse.separate("erbs1982", outputs=["ghi_extra"]).ghi_extra
    sums = year[["ghi", "dhi"]].assign(top=top).astype(float).resample(time=freq).mean()
    assert_array_equal(out.time, sums.time)
    assert_allclose(out.ghi, sums.ghi, rtol=1e-6)
    assert_allclose(out.kd, sums.dhi / sums.ghi.where(sums.ghi > 0), rtol=1e-5)
    assert_allclose(out.kt.where(sums.top > 1), (sums.ghi / sums.top).where(sums.top > 1), rtol=1e-5)
    assert out.ghi.dtype == np.float32
    assert_array_equal(bounds(out)[:, 0], out.time)
    assert_array_equal(bounds(out)[:, 1], [*out.time.values[1:], np.datetime64("2021-01-01")])


def test_an_hour_belongs_to_the_day_it_covers_not_to_the_day_of_its_stamp():
    time = pd.date_range("2021-06-01 01:00", periods=48, freq="h")
    ghi = xr.DataArray(np.repeat([100.0, 300.0], 24), {"time": time}, name="ghi")
    daily = ghi.diffuse.standardize(lat=85, lon=0, label="end").diffuse.aggregate("1D")
    assert_allclose(daily.ghi, [100, 300])


def test_a_value_across_midnight_is_shared():
    record = means("2021-06-01", 96, lon=-100.0)
    daily = record.diffuse.aggregate("1D", tz="+05:30").sel(time="2021-06-01 18:30")
    hours = record.ghi.values[18:43]
    assert_allclose(daily.ghi, (hours.sum() - (hours[0] + hours[-1]) / 2) / 24, rtol=1e-6)


def test_local_days_follow_daylight_saving(year):
    daily = year.diffuse.aggregate("1D", tz="Europe/Berlin")
    local = year.ghi.to_series().astype(float).tz_localize("UTC").tz_convert("Europe/Berlin")
    assert_allclose(daily.ghi[1:-1], local.resample("1D").mean()[1:-1], rtol=1e-6)
    assert set(np.diff(bounds(daily)).ravel() / np.timedelta64(1, "h")) == {23, 24, 25}
    assert_allclose(year.diffuse.aggregate("1h", tz="Europe/Berlin").ghi, year.ghi, rtol=1e-6)


def test_sparse_instants_stand_for_the_time_around_them():
    time = pd.date_range("2021-06-01 08:00", periods=9, freq="30min")
    ramp = xr.DataArray(100.0 + 60 * np.arange(9), {"time": time}, name="ghi")
    hourly = ramp.diffuse.standardize(lat=45, lon=0, label="instant").diffuse.aggregate("1h")
    assert_allclose(hourly.ghi[:4], [160, 280, 400, 520])  # the ramp at each half hour


def test_dense_instants_count_in_the_period_that_holds_them():
    time = pd.date_range("2021-06-01 08:00", periods=120, freq="min")
    ghi = xr.DataArray(np.arange(120.0), {"time": time}, name="ghi")
    assert_allclose(ghi.diffuse.standardize(lat=45, lon=0).diffuse.aggregate("1h").ghi, [29.5, 89.5])


@pytest.mark.parametrize("freq", ["1h", "1D"])
@pytest.mark.parametrize("absent", [False, True])
def test_missing_night_counts_as_zero(june, absent, freq):
    gappy = june.where(june.ghi > 0, drop=absent)
    out, whole = gappy.diffuse.aggregate(freq), june.diffuse.aggregate(freq)
    assert out.sizes["time"] >= 0.98 * whole.sizes["time"]
    assert_allclose(out.ghi, whole.ghi.sel(time=out.time), rtol=1e-6)


@pytest.mark.parametrize("absent", [False, True])
def test_a_missing_hour_of_daylight_voids_its_day(june, absent):
    noon = "2020-06-03 11:00"
    gappy = june.drop_sel(time=[pd.Timestamp(noon)]) if absent else without(june, noon)
    assert_array_equal(np.flatnonzero(gappy.diffuse.aggregate("1D").ghi.isnull()), [2])


def test_tolerated_gaps_take_the_clearness_of_the_rest():
    even = means("2020-06-01", 48, kt=0.5)
    expected = even.diffuse.aggregate("1D").ghi
    dawn, noon = without(even, "2020-06-01 03:00"), without(even, "2020-06-01 11:00")
    assert even.ghi.sel(time="2020-06-01 03:00") > 0
    assert_allclose(dawn.diffuse.aggregate("1D").ghi, expected, rtol=1e-4)
    assert_allclose(noon.diffuse.aggregate("1D", min_coverage=0.8).ghi, expected, rtol=1e-4)
    assert noon.diffuse.aggregate("1D", min_coverage=0.95).ghi[0].isnull()


def test_a_day_of_low_sun_needs_values_too():
    winter = means("2020-12-20", 48, lat=63.0)
    assert_array_equal(without(winter, "2020-12-20").diffuse.aggregate("1D").ghi.isnull(), [True, False])


def test_a_month_needs_twenty_days_and_a_year_all_its_months(year):
    twenty, nineteen = (without(year, slice("2020-06-01", f"2020-06-{last}")) for last in (10, 11))
    expected = year.ghi.sel(time=slice("2020-06-11", "2020-06-30")).astype(float).mean()
    assert_allclose(twenty.diffuse.aggregate("1MS").ghi[5], expected, rtol=1e-6)
    assert twenty.diffuse.aggregate("1YS").ghi.notnull().all()
    assert nineteen.diffuse.aggregate("1MS").ghi[5].isnull()
    assert nineteen.diffuse.aggregate("1YS").ghi.isnull().all()
    assert nineteen.diffuse.aggregate("1MS", min_days=19).ghi[5].notnull()


def test_kd_uses_only_the_days_that_both_components_have(june):
    out = without(june, slice("2020-06-01", "2020-06-05"), "dhi").diffuse.aggregate("1MS")
    common = june.sel(time=slice("2020-06-06", None))
    assert_allclose(out.kd, common.dhi.sum() / common.ghi.sum(), rtol=1e-5)
    assert_allclose(out.ghi, june.ghi.mean(), rtol=1e-5)


def test_steps_compose(year):
    stepwise = year.diffuse.aggregate("1D").diffuse.aggregate("1MS").diffuse.aggregate("1YS")
    assert_allclose(stepwise.ghi, year.ghi.astype(float).mean(), rtol=1e-6)


@pytest.mark.parametrize("chunks", [None, 500])
def test_table_of_months_by_hours(chunks):
    record = means("2019-11-01", 24 * 460)
    table = (record.chunk(time=chunks) if chunks else record).diffuse.aggregate("month_hour", tz="+01:00")
    series = record.ghi.to_series().astype(float).shift(freq="1h")
    assert table.ghi.dims == ("month", "hour")
    assert_allclose(
        table.ghi, series.groupby([series.index.month, series.index.hour]).mean().unstack(), atol=1e-3
    )


@pytest.mark.parametrize(("calendar", "february"), [("360_day", 30), ("noleap", 28), ("julian", 29)])
def test_model_calendars(calendar, february):
    record = means("2100-01-01", 92, "1D", calendar=calendar)
    monthly = record.diffuse.aggregate("1MS").isel(time=slice(3))
    assert monthly.time.dt.calendar == calendar
    assert np.diff(bounds(monthly))[1, 0].days == february
    assert_allclose(monthly.ghi, record.ghi.astype(float).resample(time="1MS").mean()[:3], rtol=1e-6)
    with pytest.raises(InputError, match="fixed offset"):
        record.diffuse.aggregate("1MS", tz="Europe/Berlin")


@pytest.mark.parametrize("freq", ["1D", "7D", "1MS", "month_hour"])
@pytest.mark.parametrize("chunks", [7, 100])
def test_lazy_and_the_same_for_any_chunks_and_order(no_compute, freq, chunks):
    record = without(means("2021-05-20 05:00", 24 * 16, **GRID), "2021-05-25 12:00")
    record = record.drop_isel(time=[*range(30, 36), *range(200, 260)])
    options = {"tz": "-03:30", "min_days": 2}
    with no_compute():
        lazy = (
            record.transpose("lon", "time", ...).chunk(time=chunks, lat=2).diffuse.aggregate(freq, **options)
        )
    expected = record.diffuse.aggregate(freq, **options)
    assert expected.ghi.notnull().any()
    assert freq == "month_hour" or lazy.ghi.dims == ("lon", "time", "lat")
    xr.testing.assert_allclose(lazy.compute().transpose(*expected.ghi.dims, ...), expected, rtol=1e-6)


def test_a_global_year_needs_a_few_small_tasks_per_chunk(no_compute):
    ghi = da.zeros((8760, 721, 1440), chunks=(24, 721, 720), dtype="f4")
    coords = {
        "time": pd.date_range("2021-01-01", periods=8760, freq="h"),
        "lat": np.linspace(90, -90, 721),
        "lon": np.arange(1440) / 4,
    }
    with no_compute():
        cube = xr.DataArray(ghi, coords, name="ghi").diffuse.standardize(label="end")
        annual = cube.diffuse.aggregate("1YS").ghi.data
    assert len(annual.dask) < 25 * ghi.npartitions
    rows = [layer.collection_annotations or {} for layer in annual.dask.layers.values()]
    assert max(row["chunksize"][0] for row in rows if len(row.get("shape", ())) > 2) <= 48


def test_unsorted_stamps_and_a_list_of_models(june):
    split = june.diffuse.separate(["erbs1982", "ridley2010"])
    out = split.isel(time=slice(None, None, -1)).diffuse.aggregate("1D")
    assert (out.ghi.dims, out.dhi.dims, out.kd.dims) == (split.ghi.dims, split.dhi.dims, split.dhi.dims)
    assert_allclose(out.dni, split.dni.resample(time="1D").mean(), rtol=1e-5)


def test_sampled_means_warn(june):
    with pytest.warns(XdiffuseWarning, match="33%.*min_coverage="):
        june.isel(time=slice(None, None, 3)).diffuse.aggregate("1D")


@pytest.mark.parametrize(
    ("freq", "options", "message"),
    [
        ("fortnight", {}, "not a period"),
        ("7h", {}, "not a period"),
        ("10min", {}, "disaggregate"),
        ("1D", {"min_coverage": 90}, "min_coverage="),
        ("1D", {"min_days": -1}, "min_days="),
        ("1D", {"tz": "Mars/Olympus"}, "tz"),
    ],
)
def test_bad_arguments(june, freq, options, message):
    with pytest.raises(InputError, match=message):
        june.diffuse.aggregate(freq, **options)


def test_repeated_stamps_are_refused(june):
    with pytest.raises(InputError):
        june.isel(time=[0, 1, 1, 2]).diffuse.aggregate("1D")


@pytest.mark.parametrize(("freq", "remedy"), [("1YS", "a shorter freq="), ("1MS", "Lower min_days=")])
def test_a_record_shorter_than_the_period_is_told_so(freq, remedy):
    with pytest.warns(XdiffuseWarning, match=f"The data cover 7 days.*{remedy}"):
        means("2021-06-01", 7 * 24).diffuse.aggregate(freq)
