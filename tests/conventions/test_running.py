"""Running totals and means, and forecasts by run and lead time."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.conventions.building import (
    HOUR,
    assert_close,
    delivered,
    hours,
    joules,
    series,
    strict,
    sunlight,
    totals,
    windows,
)
from xdiffuse.conventions import standardize
from xdiffuse.errors import InputError

pytestmark = strict


@pytest.fixture
def pacific():
    """Hourly means at 0 N, 150 E, where 00 UTC is mid-morning, and their totals with one dip."""
    truth = series(hours(48, "2021-03-20 01:00"), lat=[0.0], lon=[150.0]).ghi
    stored = totals(truth)
    stored[13] -= 50
    return truth, stored


@pytest.mark.parametrize(
    ("product", "chunks"),
    [
        ("era5-land", None),
        ("era5-land", 1),
        ("ERA5_Land", 24),
        ("running_total:24h", 5),
        ("running_total:24h", 48),
    ],
)
def test_totals_that_reset_and_dip(pacific, product, chunks, no_compute):
    truth, stored = pacific
    stored = stored.chunk(time=chunks) if chunks else stored
    with no_compute():
        result = standardize(stored.rename("ssrd"), product=product)
    assert result.ghi.chunks == stored.chunks
    assert_close(result.ghi, truth)
    assert result.ghi[13] == 0
    assert windows(result) == {(-HOUR, 0)}
    assert_close(standardize(result, product=product).ghi, truth)


@pytest.mark.parametrize("name", ["ssrd", "ghi"])
@pytest.mark.parametrize("dimming", [1, 0.1])
def test_unidentified_totals_name_product(pacific, name, dimming):
    with pytest.raises(InputError, match="product="):
        standardize((pacific[1] * dimming).rename(name), label="end")


def test_hourly_sums_on_the_land_grid_are_not_differenced_in_silence():
    sums = joules(sunlight(hours(), lat=[46.0, 45.9], lon=[7.0, 7.1])).rename("ssrd")
    with pytest.raises(InputError, match="product='era5'"):
        standardize(sums)


def test_a_total_is_missing_without_the_previous_one(pacific):
    truth, stored = pacific
    stored[23] = np.nan  # closes the first day, so the next needs nothing from it
    keep = [i for i in range(2, 48) if i != 30]
    expected = truth.copy()
    expected[[2, 23, 31]] = np.nan
    assert_close(standardize(stored[keep], product="era5-land").ghi, expected[keep])


@pytest.mark.parametrize("step", [3, 24])
def test_coarser_totals_are_means_over_their_step(pacific, step):
    truth, stored = pacific
    result = standardize(delivered(stored[step - 1 :: step].to_dataset(name="ssrd")), product="era5-land")
    assert_close(result.ghi, truth.coarsen(time=step).mean())
    assert windows(result) == {(-step * HOUR, 0)}


def test_unsorted_totals_are_refused(pacific):
    with pytest.raises(InputError, match="Sort"):
        standardize(pacific[1][::-1], product="era5-land")


def test_the_graph_pickles_and_is_named_by_its_content(pacific):
    first, second, other = (
        standardize(pacific[1].chunk(time=5), product=p).ghi.data
        for p in ("era5-land", "era5-land", "era-interim")
    )
    assert first.name == second.name != other.name
    assert_close(pickle.loads(pickle.dumps(first)), pacific[0])


def forecasts(runs, leads):
    """Hourly truth, and its totals since each run's start by run and lead hour."""
    truth = sunlight(hours(72))
    summed = joules(truth).cumsum("time").reindex(time=hours(73, "2021-06-01"), fill_value=0)
    run = xr.DataArray(pd.to_datetime(runs), dims="run", attrs={"standard_name": "forecast_reference_time"})
    step = xr.DataArray(pd.to_timedelta(leads, unit="h"), dims="step")
    stored = summed.sel(time=run + step).drop_vars("time") - summed.sel(time=run).drop_vars("time")
    return truth, stored.assign_coords(run=run, step=step).assign_attrs(units="J m**-2").rename("ssrd")


@pytest.mark.parametrize("chunks", [{}, {"step": 5, "run": 1}])
def test_runs_that_abut_become_one_valid_time(chunks):
    truth, stored = forecasts(["2021-06-01 00:00", "2021-06-01 12:00"], range(13))
    result = standardize(stored.transpose("step", "run", ...).chunk(chunks))
    assert result.ghi.dims == ("valid_time", "lat", "lon")
    assert (result.valid_time.values == hours(25, "2021-06-01")).all()
    assert result.ghi[0].isnull().all()
    assert_close(result.ghi[1:], truth[:24])


def test_runs_that_overlap_keep_their_dimensions():
    truth, stored = forecasts(["2021-06-01 00:00", "2021-06-01 12:00"], range(1, 25))
    result = standardize(stored.chunk(step=7))
    assert result.ghi.dims == ("run", "step", "lat", "lon")
    assert_close(result.ghi[1], truth[12:36])
    alone = standardize(truth[12:36], label="end").diffuse.separate("erbs1982")
    assert_close(result.diffuse.separate("erbs1982").dhi[1], alone.dhi, atol=0.1)
    xr.testing.assert_identical(standardize(result), result)


def test_steps_that_lengthen():
    truth, stored = forecasts(["2021-06-01 00:00"], [1, 2, 3, 4, 5, 6, 9, 12, 18])
    result = standardize(stored.isel(run=0))
    assert_close(result.ghi[-1], truth[12:18].mean("time"))
    assert windows(result) == {(-HOUR, 0), (-3 * HOUR, 0), (-6 * HOUR, 0)}


def test_era5s_own_forecasts_are_not_differenced():
    truth, stored = forecasts(["2021-06-01 06:00", "2021-06-01 18:00"], range(13))
    hourly = stored.diff("step").assign_attrs(units="J m**-2")
    assert_close(standardize(hourly).ghi, truth[6:30])


@pytest.mark.parametrize("product", ["gfs", "running_mean:6h"])
def test_running_means(product):
    truth = sunlight(hours())
    means = totals(truth, "6h", seconds=1) / xr.DataArray(np.arange(48) % 6 + 1, dims="time")
    stored = (
        means.assign_attrs(units="W/m^2")
        .to_dataset(name="DSWRF_surface")
        .assign_attrs(History="created by wgrib2")
    )
    with pytest.raises(InputError, match="product='gfs'"):
        standardize(stored)
    assert_close(standardize(stored.chunk(time=4), product=product).ghi, truth)


def test_icon_sums_its_components_and_needs_its_start():
    truth, stored = forecasts(["2021-06-01 00:00"], range(25))
    means = (
        (stored / (stored.step / np.timedelta64(1, "s"))).fillna(0).assign_attrs(units="W m-2").isel(run=0)
    )
    components = xr.Dataset({"ASWDIR_S": means * 0.75, "ASWDIFD_S": means * 0.25})
    result = standardize(components)
    assert_close(result.ghi[1:], truth[:24])
    assert_close(result.dhi[1:], truth[:24] / 4)
    bare = (
        components.drop_vars(["run", "step"]).rename(step="time").assign_coords(time=result.valid_time.values)
    )
    with pytest.raises(InputError, match="product='icon'"):
        standardize(bare)
    assert_close(standardize(bare, product="icon").ghi, result.ghi)


def test_one_lead_time_of_many_runs_is_a_mean_since_each_start():
    truth, stored = forecasts(["2021-06-01 00:00", "2021-06-01 12:00"], [18])
    assert_close(standardize(stored.isel(step=0)).ghi[1], truth[12:30].mean("time"))


def test_a_recognised_product_is_not_differenced_again():
    means = sunlight(hours()) * 0 + 20
    once = standardize(means.assign_attrs(GRIB_stepType="avg").rename("sdswrf"))
    xr.testing.assert_identical(standardize(once, product="GFS"), once)
    with pytest.raises(InputError, match="original data"):
        standardize(once, product="era5-land")
