import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdiffuse
from tests.timescales.records import means, without
from xdiffuse import InputError, XdiffuseWarning


@pytest.fixture(scope="module")
def spring():
    return means("2020-02-01", 24 * 60)


def test_totals_are_sums_of_the_hours(spring):
    split = spring.diffuse.separate("erbs1982")
    totals, mean = (split.diffuse.aggregate("1MS", how=how) for how in ("sum", "mean"))
    for name in ("ghi", "dhi", "dni"):
        assert_allclose(totals[name], split[name].astype(float).resample(time="MS").sum() / 1000, rtol=1e-6)
    for name in ("ghi", "dhi", "dni", "ghi_extra"):
        assert (totals[name].units, totals[name].cell_methods) == ("kWh m-2", "time: sum")
        assert totals[name].attrs.get("standard_name", "integral").startswith("integral")
    xr.testing.assert_identical(totals.kd.variable, mean.kd.variable)


@pytest.mark.parametrize("chunks", [None, 100])
def test_planes_and_par(spring, chunks):
    data = spring.chunk(time=chunks) if chunks else spring
    tilts = xr.DataArray([0, 30, 90], dims="tilt")
    planes = data.diffuse.plane_of_array(tilts, 180, model="erbs1982", outputs=["poa_global", "aoi"])
    totals = planes.diffuse.aggregate("1MS", how="sum")
    assert list(totals.data_vars) == ["poa_global"]
    assert totals.poa_global.dims == planes.poa_global.dims
    assert len(totals.to_dataframe()) == 6
    expected = planes.poa_global.astype(float).resample(time="MS").sum() / 1000
    assert_allclose(totals.poa_global, expected.transpose(*totals.poa_global.dims), rtol=1e-6)

    light = data.diffuse.par(model="erbs1982")
    daily = light.diffuse.aggregate("1D", how="sum")
    assert daily.par_diffuse.units == "mol m-2"
    assert_allclose(daily.par, light.par.astype(float).resample(time="D").sum() * 3600e-6, rtol=1e-6)


def test_a_tolerated_gap_does_not_lower_a_total():
    record = means("2020-06-01", 720, lat=0.0, kt=0.5)
    whole = record.diffuse.aggregate("1MS", how="sum").ghi
    gappy = without(record, slice("2020-06-13", "2020-06-18")).diffuse.aggregate("1MS", how="sum").ghi
    assert_allclose(gappy, whole, rtol=2e-3)  # the days that remain stand for the month


@pytest.mark.parametrize("through_file", [False, True])
def test_totals_that_are_fed_back_are_read_as_energy(spring, tmp_path, through_file):
    def stored(result):
        if not through_file:
            return result
        result.to_netcdf(tmp_path / "totals.nc")
        return xr.load_dataset(tmp_path / "totals.nc")

    for source in (spring, spring.diffuse.plane_of_array(30, 180, model="erbs1982")):
        daily = stored(source.diffuse.aggregate("1D", how="sum"))
        for how in ("mean", "sum"):
            direct, stepwise = (data.diffuse.aggregate("1MS", how=how) for data in (source, daily))
            xr.testing.assert_allclose(stepwise, direct, rtol=1e-4)
            assert [v.units for v in stepwise.values()] == [v.units for v in direct.values()]
    mean, total = spring.diffuse.aggregate("1D"), stored(spring.diffuse.aggregate("1D", how="sum"))
    for data in (total, total.ghi):
        split = data.diffuse.separate()
        assert_allclose(split.dhi, mean.diffuse.separate().dhi, rtol=1e-5)
        assert split.dhi.cell_methods == "time: mean"
    standard = total.diffuse.standardize()
    assert standard.ghi.attrs == mean.diffuse.standardize().ghi.attrs


@pytest.mark.parametrize(("lon", "tz"), [(10.0, None), (-120.0, None), (-120.0, "-08:00"), (140.0, "+09:00")])
def test_a_calendar_year_of_era5_is_twelve_months_and_one_year(lon, tz):
    hours = means("2020-12-31 23:00", 8760, lon=lon)
    times = pd.date_range("2021-01-01", periods=8760, freq="h")
    ssrd = xr.DataArray(hours.ghi.values * 3600, {"time": times}, name="ssrd", attrs={"units": "J m**-2"})
    era5 = ssrd.diffuse.standardize(lat=45, lon=lon, product="era5")
    months, year = (era5.diffuse.aggregate(freq, how="sum", tz=tz).ghi for freq in ("1MS", "1YS"))
    assert (months.size, year.size) == (12, 1)
    assert_allclose(months.sum(), year[0], rtol=1e-6)
    # In Greenwich's time zone the missing hour is night, and costs nothing.
    assert_allclose(year, float(ssrd.sum()) / 3.6e6, rtol=1e-6 if lon == 10 else 2e-3)
    if tz is None:
        assert_array_equal(era5.diffuse.aggregate("1D").time, times[::24])


@pytest.mark.parametrize("chunks", [None, 48])
def test_gaps_that_void_every_period_warn(spring, chunks):
    days = spring.isel(time=slice(144))
    every, most = (days.where((days.time.dt.hour != 11) | (days.time.dt.day == spared)) for spared in (0, 6))
    every, most = (data.chunk(time=chunks) if chunks else data for data in (every, most))
    with pytest.warns(XdiffuseWarning, match="'ghi', 'dhi'.*min_coverage="):
        assert every.diffuse.aggregate("1D").compute().ghi.isnull().all()
    with warnings.catch_warnings():
        warnings.simplefilter("error", XdiffuseWarning)
        most.diffuse.aggregate("1D").compute()
        every.diffuse.aggregate("1D", min_coverage=0.7).compute()


def test_hours_of_true_solar_time_neither_overlap_nor_leave_gaps():
    drift = pd.to_timedelta(np.repeat([0, -1, 0, 1], [12, 24, 24, 12]), "min")
    time = pd.date_range("2021-06-01 00:00", periods=72, freq="h") + drift
    ghi = xr.DataArray(np.full(72, 100.0), {"time": time}, name="ghi")
    daily = ghi.diffuse.standardize(lat=85, lon=0, label="start", interval="1h").diffuse.aggregate("1D")
    assert_allclose(daily.ghi, [100, 100, 100], rtol=1e-6)


def test_weather_is_averaged_and_never_summed(spring):
    frost = -5 + np.sin(np.arange(spring.time.size) / 7)
    data = spring.assign(temp_air=("time", frost, {"units": "degC"}))
    daily = data.diffuse.aggregate("1D", how="sum")
    assert daily.temp_air.units == "degC"
    assert_allclose(daily.temp_air, frost.reshape(-1, 24).mean(1), rtol=1e-6)


def test_refusals(spring):
    with pytest.raises(InputError, match="how="):
        spring.diffuse.aggregate("1D", how="max")
    planes = spring.diffuse.plane_of_array(30, 180, model="erbs1982")
    planes.poa_global.attrs["units"] = "MJ m-2"
    with pytest.raises(xdiffuse.InputError, match="MJ m-2"):
        planes.diffuse.aggregate("1D")
