"""Each gridded product, on data laid out as its provider documents."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.conventions.building import (
    DAY,
    HOUR,
    assert_close,
    delivered,
    hours,
    joules,
    strict,
    sunlight,
    totals,
    windows,
)
from xdiffuse import open_dataset
from xdiffuse.conventions import interpret, standardize, standardize_sampled
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.products import all_products, get_product

pytestmark = strict

MONTHS = pd.date_range("2021-01-01", periods=4, freq="MS")
POWER = {"title": "NASA/POWER Source Native Resolution Hourly Data", "time_standard": "UTC"}
GRIDMET = {"note5": "Days end at midnight, Mountain Standard Time"}


@pytest.mark.parametrize(
    ("title", "name", "attrs", "global_attrs", "times", "window"),
    [
        ("ERA5", "avg_sdswrf", {}, {}, hours(), (-HOUR, 0)),
        ("ERA5", "ssrd", {}, {}, hours(freq="6h"), (-HOUR, 0)),
        ("MERRA-2", "SWGDN", {}, {}, hours(start="2021-06-01 00:30"), (-1800, 1800)),
        ("CERES", "adj_atmos_sw_down_all_surface_1h", {}, {}, hours(start="2021-06-01 00:30"), (-1800, 1800)),
        ("CERES", "ini_sfc_sw_down_all_3h", {}, {}, hours(16, "2021-06-01 01:30", "3h"), (-5400, 5400)),
        ("POWER", "ALLSKY_SFC_SW_DWN", {}, POWER, hours(), (0, HOUR)),
        ("POWER", "ALLSKY_SFC_SW_DWN", {}, {}, hours(5, "2021-06-01", "D"), (0, DAY)),
        (
            "GLDAS",
            "SWdown_f_tavg",
            {"cell_methods": "time: mean"},
            {},
            hours(16, "2021-06-01", "3h"),
            (-3 * HOUR, 0),
        ),
        ("NLDAS", "SWdown", {}, {"shortname": "NLDAS_FORA0125_H_2.0"}, hours(), (0, 0)),
        ("CERES", "sfc_comp_sw-down_all_3h", {}, {}, hours(16, "2021-06-01 01:30", "3h"), (-5400, 5400)),
        ("GLDAS", "SWdown_f_tavg", {}, {"shortname": "GLDAS_CLSM025_DA1_D_2.2"}, MONTHS[:1], (0, DAY)),
        ("AgERA5", "Solar_Radiation_Flux", {}, {}, MONTHS[:1], (0, DAY)),
        (
            "gridMET",
            "daily_mean_shortwave_radiation_at_surface",
            {},
            {},
            hours(5, "2021-06-01", "D"),
            (0, DAY),
        ),
        ("gridMET", "surface_downwelling_shortwave_flux_in_air", {}, GRIDMET, MONTHS[:1], (0, DAY)),
        (
            "CMIP",
            "rsds",
            {"cell_methods": "area: time: mean"},
            {},
            hours(16, "2021-06-01 01:30", "3h"),
            (-5400, 5400),
        ),
        ("E-OBS", "qq", {}, {"E-OBS_version": "30.0e"}, hours(5, "2021-06-01", "D"), (0, DAY)),
        ("SARAH", "SIS", {}, {"title": "SARAH-3"}, hours(5, "2021-06-01", "D"), (0, DAY)),
        ("SARAH", "SIS", {}, {"id": "SARAH", "time_coverage_resolution": "P1M"}, MONTHS[:1], (0, 31 * DAY)),
        ("HRRR", "sdswrf", {"GRIB_stepType": "instant"}, {}, hours(), (0, 0)),
        ("WRF", "SWDOWN", {}, {"TITLE": " OUTPUT FROM WRF V4.5 MODEL"}, hours(), (0, 0)),
    ],
)
def test_conventions(title, name, attrs, global_attrs, times, window):
    truth = sunlight(times, window=window)
    result, findings = interpret(delivered(xr.Dataset({name: truth.assign_attrs(attrs)}, attrs=global_attrs)))
    assert title in findings[0].value
    assert windows(result) == {window}
    assert_close(result.ghi, truth)


@pytest.mark.parametrize(
    ("name", "time_stamps"),
    [
        ("SWdown_f_tavg", MONTHS),
        ("SWGDN", MONTHS + pd.Timedelta("30min")),
        ("sfc_sw_down_all_mon", MONTHS + pd.Timedelta("14D")),
    ],
)
def test_monthly_files_under_the_same_name(name, time_stamps):
    result = standardize(delivered(sunlight(time_stamps, window=(0, DAY)).to_dataset(name=name)))
    assert (result.time_bnds[:, 0].values == MONTHS).all()


def era5(times=None, **options):
    truth = sunlight(hours() if times is None else times, **options)
    return truth, delivered(xr.Dataset({"ssrd": joules(truth, -options.get("window", (-HOUR,))[0])}))


def test_era5_under_a_new_name():
    truth, data = era5()
    renamed = data.ssrd.assign_attrs(long_name="Surface solar radiation downwards").rename("ghi")
    assert windows(standardize(renamed)) == {(-HOUR, 0)}
    assert_close(standardize(renamed).ghi, truth)


def test_era5_expver_halves_are_merged():
    truth, data = era5()
    early = data.time < data.time[30]
    halves = xr.concat([data.where(early), data.where(~early)], pd.Index([1, 5], name="expver"))
    result = standardize(halves.transpose("time", ...).chunk(time=7))
    assert "expver" not in result.coords
    assert_close(result.ghi, truth)


def test_era5_ensemble_holds_three_hour_sums():
    truth, data = era5(hours(16, "2021-06-01 03:00", "3h"), window=(-3 * HOUR, 0))
    assert_close(standardize(data.expand_dims(number=10)).ghi[4], truth)


def test_era5_monthly_means_are_per_day():
    data = delivered(xr.Dataset({"ssrd": joules(sunlight(MONTHS) * 0 + 100, DAY)}))
    assert_close(standardize(data).ghi, 100)
    assert_close(standardize(data, product="era5", label="start").ghi, 100)
    assert standardize(data).interval_end[1] == np.timedelta64(28, "D")


def test_era5_monthly_means_by_hour_take_the_sun_of_mid_month():
    _, data = era5(hours(24, "2021-03-01"))
    data.ssrd.attrs["GRIB_stepType"] = "avgas"
    assert windows(standardize(data)) == {(14 * DAY - HOUR, 14 * DAY)}


@pytest.mark.parametrize(("method", "units"), [("mean", "J m-2 h-1"), ("sum", "J m-2")])
@pytest.mark.parametrize("step", ["3h", "1D", "1MS"])
def test_resampled_era5_never_passes_in_silence(method, units, step, tmp_path):
    truth, data = era5(hours(24 * (59 if step == "1MS" else 5), "2021-01-01"), lat=[46.0], lon=[7.0])
    getattr(data.resample(time=step), method)().to_netcdf(tmp_path / "a.nc")
    resampled = xr.load_dataset(tmp_path / "a.nc")
    for keywords in ({}, {"label": "start"}, {"label": "start", "interval": step}):
        with pytest.raises((InputError, XdiffuseWarning), match="units="):
            standardize(resampled, **keywords)
    # resample takes the time stamps for the starts of their hours, so its windows begin an hour early.
    result = standardize(resampled, units=units, label="start", interval=step, tz=1 if step == "3h" else None)
    assert_close(result.ghi, truth.resample(time=step).mean())


def test_era5_aggregated_by_cdo():
    days = pd.date_range("2021-06-01 12:00", periods=3, freq="D")
    data = delivered(xr.Dataset({"ssrd": joules(sunlight(days) * 0 + 200)}))
    data["time_bnds"] = (("time", "bnds"), days.values[:, None] + np.array([-12, 12], "m8[h]"))
    assert_close(standardize(data.assign(ssrd=data.ssrd.assign_attrs(cell_methods="time: mean"))).ghi, 200)
    assert_close(
        standardize(data.assign(ssrd=(data.ssrd * 24).assign_attrs(cell_methods="time: sum"))).ghi, 200
    )
    with pytest.raises(InputError, match="units="):
        standardize(data)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("SIS", hours(96, freq="30min")),
        ("SWGDN", hours(start="2021-06-01 00:30")),
        ("SWdown_f_tavg", hours(freq="3h")),
        ("msdwswrf", hours()),
    ],
)
def test_resampled_fluxes_warn_or_are_calendar_means(name, times):
    data = delivered(xr.Dataset({name: sunlight(times) * 0}, attrs={"title": "SARAH" * (name == "SIS")}))
    with pytest.warns(XdiffuseWarning, match="label="):
        standardize(data.resample(time="6h").mean())
    assert windows(standardize(data.resample(time="6h").mean(), label="start")) == {(0, 6 * HOUR)}
    assert windows(standardize(data.resample(time="1D").mean())) == {(0, DAY)}


def test_sarahs_scan_reaches_the_north_later():
    sis = sunlight(hours(4, "2021-06-01 11:00", "30min"), lat=[-50.0, 0.0, 50.0], lon=[0.0], window=(0, 0))
    result = standardize(xr.Dataset({"SIS": sis, "SID": sis * 0.6}, attrs={"title": "SARAH-3"}))
    south, equator, north = result.time_shift.values.ravel() / 60
    assert 0 < south < 2 and 5.5 < equator < 7 and 10 < north < 12
    assert_close(result.dhi, sis * 0.4)
    assert "time_shift" in standardize(result.ghi).coords


def test_nasa_power_in_local_solar_time():
    utc = sunlight(hours(), lat=[10.0], lon=[-92.0, 31.0], window=(0, HOUR))
    local = xr.concat([utc.isel(lon=0).roll(time=-6), utc.isel(lon=1).roll(time=2)], "lon")
    data = (local * 0.0036).assign_attrs(units="MJ/hr").to_dataset(name="ALLSKY_SFC_SW_DWN")
    with pytest.warns(XdiffuseWarning, match="tz="):
        assert standardize(data).time_shift.values.tolist() == [6 * HOUR, -2 * HOUR]
    point = standardize(data.isel(lon=0), tz="solar")
    assert "time_shift" not in point.coords
    assert_close(point.ghi.sel(time=utc.time[6:]), utc.isel(lon=0)[6:])


@pytest.mark.parametrize("with_length", [True, False])
def test_daymet_is_a_mean_over_daylight(with_length):
    srad = sunlight(hours(3, "2021-06-20 12:00", "D"), lat=[45.0], lon=[-100.0]) * 0 + 400
    data = xr.Dataset({"srad": srad.assign_attrs(long_name="daylight average incident shortwave radiation")})
    # The geometric day at 45 N lasts 15.43 hours at the solstice.
    if with_length:
        data["dayl"] = (srad * 0 + 15.43 * HOUR).assign_attrs(units="s")
    result = standardize(data.chunk(time=2))
    assert_close(result.ghi, 400 * 15.43 / 24, atol=0.2)
    xr.testing.assert_identical(standardize(result), result)


@pytest.mark.parametrize(
    ("module", "freq", "window"),
    [("era5", "h", (-HOUR, 0)), ("sarah", "30min", (0, 0)), ("sarah", "h", (-900, 2700))],
)
def test_atlite_cutouts(module, freq, window):
    truth = sunlight(hours(freq=freq), window=window).assign_attrs(module=module)
    result = standardize(
        xr.Dataset({"influx_direct": truth * 0.7, "influx_diffuse": truth * 0.3, "influx_toa": truth * 2})
    )
    assert_close(result.ghi, truth)
    assert windows(result) == {window}
    assert ("time_shift" in result.coords) == (module == "sarah")


def test_cosmo_rea_sums_its_components():
    truth = sunlight(hours(), window=(0, 0))
    result = standardize(xr.Dataset({"SWDIRS_RAD": truth * 0.7, "SWDIFDS_RAD": truth * 0.3}))
    assert_close(result.ghi, truth)
    assert windows(result) == {(0, 0)}


@pytest.mark.parametrize("size", [2, 3, 6, 24])
@pytest.mark.parametrize("name", ["ssrd", "SWGDN"])
def test_coarsened_downloads_never_pass_for_selections(name, size):
    truth, data = era5(hours(96, "2021-06-01" if name == "ssrd" else "2021-06-01 00:30"))
    data = data if name == "ssrd" else delivered(truth.to_dataset(name=name))
    if (name, size) == ("SWGDN", 24):
        assert windows(standardize(data.coarsen(time=size).mean())) == {(-12 * HOUR, 12 * HOUR)}
    else:
        with pytest.raises((InputError, XdiffuseWarning), match=r"label=|units="):
            standardize(data.coarsen(time=size).mean())


def test_era5_moved_to_mid_hour_is_not_moved_again():
    truth, data = era5()
    moved = data.assign_coords(time=data.time - pd.Timedelta("30min"))
    with pytest.warns(XdiffuseWarning, match="label="):
        assert windows(standardize(moved)) == {(-1800, 1800)}
    assert_close(standardize(moved, label="center").ghi, truth)


def test_resampled_instants_warn(tmp_path):
    instants = sunlight(hours(), window=(0, 0)).assign_attrs(cell_methods="time: point")
    instants.to_dataset(name="ghi").to_netcdf(tmp_path / "a.nc")
    data = xr.load_dataset(tmp_path / "a.nc")
    assert windows(standardize(data)) == {(0, 0)}
    with pytest.warns(XdiffuseWarning) as caught:
        standardize(data.resample(time="3h").mean())
    assert "label='start'" in str(caught[0].message)


def test_cerra_restarts_with_every_run():
    truth = sunlight(hours())
    assert_close(standardize(totals(truth, "3h").assign_attrs(GRIB_centre="eswi").rename("ssrd")).ghi, truth)


@pytest.mark.parametrize("time_stamps", [1, 16])
def test_a_products_convention_may_overrule_its_bounds(time_stamps):
    data = xr.Dataset({"SWdown_f_tavg": sunlight(hours(time_stamps, "2021-06-01", "3h")) * 0})
    data["time_bnds"] = (("time", "bnds"), data.time.values[:, None] + np.array([0, 3], "m8[h]"))
    assert windows(standardize(data)) == {(-3 * HOUR, 0)}


def test_records_are_complete_and_refer_to_each_other():
    products = all_products()
    names = [name for product in products for name in (product.name, *product.aliases)]
    assert all(
        get_product(name) is product for product in products for name in (product.name, *product.aliases)
    )
    for product in products:
        assert product.sources, product.name
        assert {*product.outranks, *product.variant_of, *product.resembles} <= set(names), product.name


def test_evidence_that_fits_several_products_picks_none_in_silence():
    truth = sunlight(hours()) * 0.2
    cerra = totals(truth, "3h").assign_attrs(param="7.4.0").to_dataset(name="ssrd")
    with pytest.raises(InputError, match=r"product='era5' .*product='cerra'"):
        standardize(cerra)
    assert_close(standardize(cerra, product="cerra").ghi, truth)
    assert_close(standardize_sampled(cerra.chunk()).ghi, truth)

    for stored in (joules(truth), totals(truth)):
        converted = stored.assign_attrs(code=169, table=128).to_dataset(name="SSRD").chunk()
        with pytest.warns(XdiffuseWarning, match="product='era5'"):
            standardize(converted)
        assert_close(standardize_sampled(converted).ghi, truth)


def test_a_grib_window_outranks_the_product_of_that_name():
    truth = sunlight(hours(18))
    means = truth.cumsum("time") / xr.DataArray(np.arange(1, 19), dims="time")
    starts = ("time", np.full(18, np.datetime64("2021-06-01", "s")))
    data = (
        means.assign_attrs(units="W m-2", GRIB_stepType="avg")
        .rename("sdswrf")
        .assign_coords(window_start=starts)
    )
    assert_close(standardize(data).ghi, truth)


def test_merra2s_monthly_means_by_hour_take_the_sun_of_mid_month():
    means = sunlight(hours(24, "2021-03-01 00:30"), window=(14 * DAY - 1800, 14 * DAY + 1800))
    result = standardize(xr.Dataset({"SWGDN": means}, attrs={"ShortName": "M2TUNXRAD"}))
    assert windows(result) == {(14 * DAY - 1800, 14 * DAY + 1800)}


def test_era5_lands_time_series_is_differenced_already():
    truth = sunlight(hours()).isel(lat=0, lon=0)
    grid = {"GRIB_Nx": 3600, "GRIB_iDirectionIncrementInDegrees": 0.1}
    assert_close(standardize(joules(truth, **grid).rename("ssrd")).ghi, truth)
    cell_of_a_map = totals(truth).assign_attrs(grid).assign_coords(number=0).rename("ssrd")
    assert_close(standardize(cell_of_a_map).ghi, truth)


def test_era5_by_initial_time_and_forecast_hour():
    truth = sunlight(hours(24, "2021-06-01 07:00"))
    dims = ("forecast_initial_time", "forecast_hour", "lat", "lon")
    coords = {
        dims[0]: hours(2, "2021-06-01 06:00", "12h"),
        dims[1]: (dims[1], range(1, 13), {"units": "hours"}),
    }
    sums = (dims, truth.values.reshape(2, 12, 2, 3) * HOUR, {"units": "W m**-2 s"})
    result = standardize(xr.Dataset({"SSRD": sums}, coords | {"lat": truth.lat, "lon": truth.lon}))
    assert (result.valid_time.values == truth.time.values).all()
    assert_close(result.ghi, truth)


def like_cdo(data, groups, method):
    """Aggregated as CDO does it: the bounds are the first and last time stamps, and the new one lies between."""
    times = data.time.groupby(groups)
    first, last = times.min().values, times.max().values
    values = getattr(data.groupby(groups), method)().rename({groups.name: "time"})
    values = values.assign_coords(time=first + (last - first) / 2)
    values.attrs = {"units": "J m**-2", "cell_methods": f"time: {method}"}
    bounds = (("time", "bnds"), np.stack([first, last], axis=1))
    return delivered(xr.Dataset({"ssrd": values, "time_bnds": bounds}))


@pytest.mark.parametrize("method", ["mean", "sum"])
def test_three_hours_of_era5_from_cdo(method):
    truth = sunlight(hours())
    result = standardize(
        like_cdo(joules(truth), xr.DataArray(np.arange(48) // 3, dims="time", name="n"), method)
    )
    assert windows(result) == {(-2 * HOUR, HOUR)}
    assert_close(result.ghi, truth.coarsen(time=3).mean())


@pytest.mark.parametrize("seconds", [HOUR, DAY])
def test_a_sample_tells_monthly_means_of_hourly_sums_from_those_of_daily_ones(seconds):
    times = pd.date_range("2021-01-01", "2021-06-30 23:00", freq=f"{seconds}s")
    truth = sunlight(times, lat=[46.0], lon=[7.0], window=(0, seconds))
    monthly = like_cdo(joules(truth, seconds), truth.time.dt.month, "mean")
    result = standardize_sampled(monthly)
    assert_close(result.ghi, truth.resample(time="MS").mean())
    assert (result.time_bnds[:, 0].values == pd.date_range("2021-01-01", periods=6, freq="MS")).all()


def test_wfde5_starts_its_hours_and_the_sun_would_object_if_it_did_not():
    attrs = {"title": "WATCH Forcing Data methodology applied to ERA5 data"}
    starting, ending = sunlight(hours(), window=(0, HOUR)), sunlight(hours())
    assert windows(standardize(xr.Dataset({"SWdown": starting}, attrs=attrs))) == {(0, HOUR)}
    with pytest.warns(XdiffuseWarning, match="label='end'"):
        standardize(xr.Dataset({"SWdown": ending}, attrs=attrs))


def test_cerras_direct_radiation_gives_dhi():
    truth = sunlight(hours())
    ssrd = totals(truth, "3h").assign_attrs(GRIB_centre="eswi")
    result = standardize(xr.Dataset({"ssrd": ssrd, "tidirswrf": totals(truth * 0.6, "3h")}))
    assert_close(result.dhi, truth * 0.4)


def test_sarahs_timing_before_2006_is_not_guessed_in_silence():
    sis = sunlight(hours(4, "1995-06-01 11:00", "30min"), window=(0, 0))
    with pytest.warns(XdiffuseWarning, match="unconfirmed"):
        standardize(sis.to_dataset(name="SIS"))
    advised = sis.to_dataset(name="SIS").assign_coords(time_shift=("lat", [-500.0, -510.0]))
    assert set(standardize(advised).time_shift.values.flat) == {-500, -510}


def test_jaxas_meteosat_is_scanned_from_the_south():
    coords = {"latitude": [50.0, 0.0, -50.0], "longitude": [0.0, 0.05]}
    swr = xr.DataArray(np.full((3, 2), 300.0), coords, attrs={"units": "W/m^2"})
    result = standardize(
        xr.Dataset({"SWR": swr}, attrs={"id": "M3_FCI_20251016_1130_RFL001_FLDK.02801_02401.nc"})
    )
    assert result.time == np.datetime64("2025-10-16T11:30")
    north, equator, south = result.time_shift.isel(longitude=0).values / 60
    assert 0 < south < 1.5 and 4.5 < equator < 5 and 8 < north < 9.5


def test_cosmo_rea6_in_grib1(tmp_path):
    eccodes = pytest.importorskip("eccodes")
    with open(tmp_path / "a.grb", "wb") as file:
        for parameter, value in ((22, 300.0), (23, 100.0)):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            keys = {"centre": 78, "table2Version": 201, "indicatorOfParameter": parameter}
            for key, number in (keys | {"dataDate": 20150601, "dataTime": 1200}).items():
                eccodes.codes_set(message, key, number)
            eccodes.codes_set_values(message, np.full(eccodes.codes_get_size(message, "values"), value))
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    result = open_dataset(tmp_path / "a.grb")
    assert windows(result) == {(0, 0)}
    assert_close(result.ghi, 400)
    assert_close(result.dhi, 100)
