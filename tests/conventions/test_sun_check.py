"""The check against the sun: it runs on every route, its remedies work, and sound data raise no alarm."""

import ast
import csv
import re
import warnings

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import xdiffuse
from tests.conventions.building import (
    DAY,
    HOUR,
    assert_close,
    hours,
    joules,
    series,
    strict,
    sunlight,
    totals,
)
from xdiffuse.conventions import standardize
from xdiffuse.conventions.sun_check.block_sample import Block, Sample
from xdiffuse.errors import InputError, XdiffuseWarning

pytestmark = strict


def objection(data, **keywords):
    """The first warning or the refusal on computing."""
    with pytest.raises((InputError, XdiffuseWarning)) as caught:
        standardize(data, **keywords).compute(scheduler="synchronous")
    return str(caught.value)


def first_remedy(message):
    key, value = re.search(r"(\w+)=('[^']+'|-?[\d.]+)", message).groups()
    return {key: ast.literal_eval(value)}


@pytest.fixture(scope="module")
def truth():
    return series(hours(96)).ghi


@pytest.mark.parametrize(("lat", "minutes"), [(48, 60), (-20, 0), (78, 180), (-89, 1440), (60, 31 * 1440)])
def test_its_extraterrestrial_irradiance_is_pvlibs(lat, minutes):
    starts = pd.date_range("2021-01-01", periods=12, freq="29D7h", tz="UTC")
    offsets = pd.to_timedelta((np.arange(499) + 0.5) / 499 * minutes, "min")
    times = pd.DatetimeIndex(np.add.outer(starts.values, offsets.values).ravel(), tz="UTC")
    height = np.cos(np.radians(pvlib.solarposition.ephemeris(times, lat, 100).zenith.values)).clip(0)
    normal = pvlib.irradiance.get_extra_radiation(times, solar_constant=1361.1).values
    start = (starts - pd.Timestamp(0, tz="UTC")).total_seconds().values
    places = np.array([lat]), np.array([100.0])
    block = Block(np.zeros(12), start, start + 60 * minutes, *places, None, None, None, 0, 0)
    # The check's margins are 10 W m-2 and more.
    np.testing.assert_allclose(Sample.scattered(block).top, (normal * height).reshape(12, -1).mean(1), atol=3)


@pytest.mark.parametrize(
    ("divisor", "chunks"), [(3600, None), (3.6e6, None), (1e4, None), (1e3, None), (3600, 24), (1e3, 1)]
)
def test_converted_joules_name_their_new_units(truth, divisor, chunks):
    stale = (joules(truth) / divisor).rename("ssrd").assign_attrs(units="J m**-2")
    message = objection(stale.chunk(time=chunks) if chunks else stale, product="era5")
    assert re.search(r"'ssrd'.* too small.* at most [\d.e-]+ W m-2.*units=", message)
    if not chunks:
        assert_close(standardize(stale, **first_remedy(message)).ghi, truth)


@pytest.mark.parametrize("factor", [3600, 3.6, 0.0036, 0.001])
def test_other_units_under_the_name_of_watts(truth, factor):
    stale = (truth * factor).assign_attrs(units="W m-2")
    remedy = first_remedy(objection(stale, label="end").partition("would fit")[2])
    assert_close(standardize(stale, label="end", **remedy).ghi, truth)


@pytest.mark.parametrize(("factor", "units"), [(0.024, "kWh m-2"), (0.0864, "MJ m-2"), (24, "Wh m-2")])
def test_daily_totals_under_the_name_of_watts(factor, units):
    daily = series(hours(30, "2021-06-01", "D"), window=(0, DAY)).ghi
    assert f"units={units!r}" in objection((daily * factor).assign_attrs(units="W m-2"), label="start")


def test_one_map_is_enough():
    one = sunlight(hours(1, "2021-06-01 12:00"), lat=np.arange(-60, 61, 10), lon=np.arange(0, 360, 10))
    keywords = {"label": "end", "interval": "1h"}
    standardize(one, **keywords)
    assert "too small" in objection(one / 20, **keywords)
    assert first_remedy(
        objection(one.assign_coords(time=one.time + 3 * np.timedelta64(1, "h")), **keywords).partition(
            "fit with"
        )[2]
    ) == {"tz": "UTC+3"}


@pytest.mark.parametrize("offset", [-7, -1, 2, 5.5])
def test_local_times_are_told_their_time_zone(offset):
    truth = series(hours(24 * 30)).ghi
    local = truth.assign_coords(time=truth.time + pd.Timedelta(hours=offset))
    remedy = first_remedy(objection(local, label="end").partition("would fit")[2])
    result = standardize(local, **{"label": "end"} | remedy)
    assert (result.time + result.interval_end == truth.time.values).all()


def test_an_hours_error_shows_in_dull_weather_from_a_model():
    dull = joules(series(hours(96, "2021-12-01 01:00")).ghi * 0.15).rename("ssrd")
    standardize(dull)
    assert "label='start'" in objection(dull.assign_coords(time=dull.time - np.timedelta64(1, "h")))


def test_a_longitude_of_the_wrong_sign():
    truth = series(hours(96), lon=[-100.0]).ghi
    assert "lon=-100 " in objection(truth.assign_coords(lon=100.0), label="end")


@pytest.mark.parametrize("every", ["3h", "12h", "24h"])
@pytest.mark.parametrize("dimming", [1, 0.1])
def test_running_totals_are_told_their_restart(truth, every, dimming):
    stored = totals(truth * dimming, every).rename("ssrd")
    assert_close(standardize(stored, **first_remedy(objection(stored))).ghi, truth * dimming)


def test_sums_that_were_differenced():
    sums = joules(series(hours(96), clearness=(0.5, 0.52)).ghi).rename("ssrd")
    differences = sums.diff("time").assign_attrs(units="J m**-2")
    assert re.search(r"'ssrd'.*below zero \(down to -\d+", objection(differences))
    assert "zero after noon" in objection(differences.clip(0, keep_attrs=True))


def test_a_morning_of_a_forecast_that_was_differenced():
    sums = joules(sunlight(hours(12), lon=[-15.0]).rolling(time=3, min_periods=1).mean().isel(lat=0, lon=0))
    sums = sums.copy(data=np.maximum.accumulate(sums.values))
    run = sums.rename(time="step").assign_coords(
        step=pd.to_timedelta(range(1, 13), "h"), time=hours(1)[0] - pd.Timedelta("1h")
    )
    assert "product='none'" in objection(run.rename("ssrd"))
    assert standardize(run.cumsum("step").assign_attrs(units="J m**-2").rename("ssrd")).ghi.max() > 300


@pytest.mark.parametrize("chunks", [None, 24])
@pytest.mark.parametrize(
    ("key", "factor", "seen"),
    [
        ("dhi", 1e-3, "too small"),
        ("dhi", 3.6, "too large"),
        ("dni", 3600, "above 2500"),
        ("dni", 1e-3, "too small"),
    ],
)
def test_components_that_cannot_belong_to_ghi(key, factor, seen, chunks):
    clear = series(hours(96), lat=[20.0]).ghi
    clear = clear.copy(
        data=standardize(clear, label="end").diffuse.separate("erbs", outputs="ghi_extra").ghi_extra * 0.7
    )
    data = xr.Dataset({"ghi": clear, "sensor": clear * 0.5})
    data = data.chunk(time=chunks) if chunks else data
    standardize(data, label="end", **{key: "sensor"}).compute()
    assert re.search(
        f"'sensor'.* {seen}",
        objection(data.assign(sensor=data.sensor * factor), label="end", **{key: "sensor"}),
    )


def test_a_component_that_was_not_converted_with_ghi_is_named(truth):
    data = xr.Dataset({"ssrd": truth.assign_attrs(units="J m**-2"), "fdir": joules(truth / 2)})
    assert re.search("'fdir'.*units= acts on it", objection(data, units="W m-2"))


def test_lazy_data_are_checked_again_when_their_time_stamps_move(truth):
    standard = standardize(truth.chunk(time=48), label="end")
    assert standardize(standard).ghi.data.name == standard.ghi.data.name
    assert "tz='UTC+3'" in objection(standard.ghi.assign_coords(time=truth.time + np.timedelta64(3, "h")))


def test_many_chunks_give_one_message_and_the_same_numbers(truth):
    small = (truth / 1000).assign_attrs(units="W m-2")
    with pytest.warns(XdiffuseWarning) as caught:
        lazy = standardize(small.chunk(time=6), label="end").compute()
    assert len({str(warning.message) for warning in caught}) == 1
    assert_close(lazy.ghi, small)


@pytest.mark.parametrize("chunks", [1, 24, -1])
@pytest.mark.parametrize("source", ["measured", "weather_model"])
@pytest.mark.parametrize(
    ("lat", "start", "dimming"),
    [(78.0, "2021-12-20", 1), (67.0, "2021-12-20", 1), (90.0, "2021-03-20", 1), (52.0, "2021-12-01", 0.04)],
    ids=["polar night", "a glimpse of sun", "sunrise at the pole", "dark overcast"],
)
def test_hard_skies_raise_no_alarm(lat, start, dimming, source, chunks):
    ghi = series(hours(48, start), lat=[lat]).ghi * dimming
    data = xr.Dataset({"ghi": ghi, "dhi": ghi, "dni": ghi * 0}).chunk(time=chunks)
    assert_close(standardize(data, label="end", ghi_source=source).ghi, ghi)


@pytest.mark.parametrize("folder", ["stations", "more_stations", "satellite_pairs", "more_pairs"])
def test_real_records_raise_no_alarm(reference, folder):
    with open(reference / "data" / folder / "manifest.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row.get("quality", "good") == "good"]
    # This logger has spikes of thousands of W m-2.
    for row in (row for row in rows if row["id"] != "cpa"):
        data = xr.load_dataset(reference / "data" / folder / f"{row['id']}.nc")
        standard = standardize(data)
        standardize(standard.isel(time=standard.ghi.values <= standard.ghi.quantile(0.3).item()))


def test_open_dataset_and_inspect_say_the_same(truth, tmp_path):
    (joules(truth) / HOUR).assign_attrs(units="J m**-2").rename("ssrd").to_netcdf(tmp_path / "a.nc")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", XdiffuseWarning)
        opened = xdiffuse.open_dataset(tmp_path / "a.nc")
    with pytest.warns(XdiffuseWarning, match="'ssrd'.*units='W m-2'"):
        opened.diffuse.separate("erbs").compute()
    assert any("too small" in problem for problem in opened.diffuse.inspect().problems)
