from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import xdiffuse
from xdiffuse.inspection import check_clock, inspect

MINUTE = pd.Timedelta("1min")

pytestmark = pytest.mark.filterwarnings("ignore:::pvlib.solarposition")


def station(lat=40.0, lon=-105.0, days=30, start="2021-04-01", step="1h"):
    """Means labelled at their end, from pvlib's clear sky, with more cloud after noon than before."""
    time = pd.date_range(start, periods=144 * days, freq="10min") + 5 * MINUTE
    sun = pvlib.solarposition.ephemeris(time, lat, lon)
    clear = pvlib.clearsky.haurwitz(sun["zenith"])["ghi"]
    draws = np.random.default_rng(0).random((2, 24 * days)).repeat(6, axis=1)
    is_cloudy = draws[0] < np.where(sun["solar_time"] > 12, 0.6, 0.2)
    ghi = (clear * np.where(is_cloudy, 0.15 + 0.6 * draws[1], 1)).resample(step, label="right").mean()
    return xr.Dataset(
        {"ghi": ("time", ghi.values, {"units": "W m-2"})}, {"time": ghi.index, "lat": lat, "lon": lon}
    )


def late(dataset, minutes):
    return dataset.assign_coords(time=dataset.time + minutes * MINUTE)


def value(report, topic):
    return next(finding.value for finding in report.findings if finding.topic == topic)


@pytest.mark.parametrize("error", [0, 30, -60, 330, -420])
@pytest.mark.parametrize("step", ["10min", "1h", "3h"])
def test_offsets_are_found_despite_afternoon_cloud(error, step):
    report = inspect(late(station(step=step), error), label="end")
    assert abs(report.time_offset / MINUTE + error) <= (15 if step == "3h" else 5)
    assert bool(report.problems) == (error != 0)


@pytest.mark.parametrize(
    ("lat", "lon", "error", "keywords", "remedy"),
    [
        (40, -105, 0, {}, "label='end'"),
        (40, -105, -60, {"label": "end"}, "label='start'"),
        (40, -105, -420, {"label": "end"}, "tz='UTC-7'"),
        (40, -105, -420, {}, "tz='UTC-7' with label='end'"),
        (40, -105, -420, {"label": "end", "tz": "UTC-5"}, "tz='UTC-7'"),
        (20, 77, 330, {"label": "end"}, "tz='UTC+5:30'"),
        (-41, 175, 780, {"label": "end"}, "tz='UTC+13'"),
        (40, -105, 0, {"label": "end", "lon": 105}, "lon=-105"),
        (40, -3.7, 0, {"label": "end", "lon": 3.7}, "lon=-3.7"),
    ],
)
def test_the_likeliest_remedy_is_named_first(lat, lon, error, keywords, remedy):
    report = inspect(late(station(lat, lon), error), **keywords)
    assert f"Try {remedy}" in report.problems[-1]


def test_unnoticed_daylight_saving():
    data = station(48, 11, 365, "2021-01-01")
    local_times = data.indexes["time"].tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None)
    report = inspect(data.assign_coords(time=local_times).drop_duplicates("time"), label="end", tz="UTC+1")
    assert "daylight saving" in report.problems[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.resample(time="1D").mean(),
        lambda data: data.isel(time=slice(14, 20)),
        lambda data: data.isel(time=[18]),
        lambda data: data.isel(time=slice(18, None, 24)),
        lambda data: data.assign_coords(lat=-89.9),
        lambda data: data * 0,
        lambda data: data * 0 + 300,
        lambda data: data * np.nan,
        lambda data: data.copy(data={"ghi": np.random.default_rng(1).uniform(0, 800, data.ghi.size)}),
    ],
)
def test_data_that_cannot_tell(change):
    report = inspect(change(station()), label="end", interval="1h")
    assert report.time_offset is None
    assert value(report, "clock") == "cannot be checked"


def test_only_a_few_chunks_of_a_huge_cube_are_computed():
    time = pd.date_range("2021", periods=8760, freq="h")
    lon = np.arange(1440) / 4
    computed = []

    def block(block_info):
        (t0, t1), (y0, y1), (x0, x1) = block_info[None]["array-location"]
        computed.append(t0)
        wave = np.cos(np.radians(15 * (time.hour.values[t0:t1, None, None] - 14) + lon[x0:x1]))
        return np.broadcast_to(np.maximum(800 * wave, 0).astype("f4"), (t1 - t0, y1 - y0, x1 - x0))

    chunks = dask.array.core.normalize_chunks((24, 181, 360), (8760, 721, 1440))
    ghi = dask.array.map_blocks(block, chunks=chunks, meta=np.array((), "f4"))
    cube = xr.Dataset(
        {"ghi": (("time", "lat", "lon"), ghi)}, {"time": time, "lat": np.linspace(90, -90, 721), "lon": lon}
    )
    report = inspect(cube, label="instant")
    assert 0 < len(computed) <= 16
    assert abs(report.time_offset + 120 * MINUTE) <= 10 * MINUTE


def test_a_grid_in_any_order_with_empty_cells():
    grid = xr.concat([station(lon=lon, days=10) for lon in (-105, 0, 60)], "lon").expand_dims(lat=[40.0])
    grid = grid.where(grid.lon != 0).transpose("lon", "time", "lat").chunk(lon=1, time=24)
    assert abs(inspect(late(grid, 60), label="end").time_offset + 60 * MINUTE) <= 10 * MINUTE


def test_each_station_has_its_own_clock():
    both = xr.concat([station(), late(station(35, -90), -360)], "station", join="outer", coords="all")
    report = inspect(both.assign_coords(station=["right", "local"]), label="end")
    assert report.time_offset is None
    assert len(report.problems) == 1
    assert report.problems[0].startswith("At station 'local'")
    assert "Try tz='UTC-6'" in report.problems[0]


def test_a_grid_that_counts_longitude_westward():
    grid = xr.concat([station(lon=lon, days=10) for lon in (-120, -100, -80)], "lon").expand_dims(lat=[40.0])
    assert "other sign" in inspect(grid.assign_coords(lon=-grid.lon), label="end").problems[-1]


def test_gaps_and_units():
    data = station(days=5).drop_isel(time=[30, 31, 32, 70])
    data.ghi[17] = np.nan
    report = inspect(data / 1000, label="end", units="W m-2")
    assert value(report, "gaps").startswith("4 steps absent in 2 gaps, the longest of 0 days 03:00:00; 1 of")
    assert "units=" in report.problems[0]


def test_a_typical_year():
    report = xdiffuse.open_dataset(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV").diffuse.inspect()
    assert value(report, "product") == "TMY3"
    assert value(report, "climate") == "Köppen Cfa; zone TM"
    assert value(report, "gaps").startswith("a typical year")
    assert {"variable", "units", "label", "interval", "location", "model"} <= {
        f.topic for f in report.findings
    }
    assert not report.problems


def test_places_without_a_position_have_no_climate():
    both = station(36.1, -79.95, days=2).drop_vars("lat").expand_dims(pixel=2)
    report = inspect(both.assign_coords(lat=("pixel", [36.1, np.nan])), label="end")
    assert value(report, "climate") == "Köppen Cfa; zone TM"


def test_text_from_the_data_stays_text():
    name = "<img src=x>\x1b[2J"
    report = inspect(station(days=2).rename(ghi=name), ghi=name, label="end")
    assert "<img src=x>" in str(report)
    assert "\x1b" not in str(report)
    assert "&lt;img src=x&gt;" in report._repr_html_()
    assert "<img" not in report._repr_html_()


def test_measured_hours(reference):
    folder = reference / "data" / "stations"
    for name in pd.read_csv(folder / "manifest.csv").query("step_seconds == 3600")["id"]:
        data = xdiffuse.open_dataset(folder / f"{name}.nc")[["ghi"]].isel(time=slice(-24 * 91, None)).load()
        for error in (0, 30, 60, 330):
            report = inspect(late(data, error))
            assert abs(report.time_offset / MINUTE + error) <= 10, name
            assert bool(report.problems) == (error != 0), name


def test_no_false_alarm_at_any_station(reference):
    for path in sorted((reference / "data" / "stations").glob("*.nc")):
        assert check_clock(xdiffuse.open_dataset(path)).message is None, path.name


def test_a_climatology_has_no_period_and_no_gaps():
    means = xr.DataArray([150.0] * 12, {"month": range(1, 13), "lat": 0.0, "lon": 0.0}, "month", "ghi")
    report = inspect(means)
    assert value(report, "period") == "a climatology of 12 months"
    assert value(report, "gaps") == "none found"
    assert value(report, "GHI source") == "not known"
