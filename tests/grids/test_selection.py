"""``bbox=``, ``points=``, ``start=``, ``end=`` and ``keep=``, against selecting from the whole file."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
import zarr

from tests.conventions.building import DAY, assert_close, hours, joules, strict, sunlight, totals
from xdiffuse.conventions.margins import MARGIN_SECONDS, MARGIN_STEPS
from xdiffuse.errors import InputError, XdiffuseWarning
from xdiffuse.readers import open_dataset
from xdiffuse.separation import engine

pytestmark = [strict, pytest.mark.filterwarnings("ignore:Consolidated metadata")]

SPHERE = pyproj.Geod(a=6371008.8, b=6371008.8)
#: In Tasmania, 00 UTC is in the morning, so a selection by UTC dates cuts solar days and running totals apart.
LAND = {"lat": [-42.0, -42.1, -42.2], "lon": [147.0, 147.1, 147.2]}


def world(first_lon):
    return sunlight(hours(24), np.arange(60.0, -61, -20), np.arange(first_lon, first_lon + 360.0, 10))


@pytest.mark.parametrize("first_lon", [0, -180])
@pytest.mark.parametrize(
    ("west", "east", "meridians"),
    [
        (20, 40, [20, 30, 40]),
        (-25, -5, [-20, -10]),
        (335, 355, [-20, -10]),
        (-15, 10, [-10, 0, 10]),
        (345, 10, [-10, 0, 10]),
        (165, -165, [170, 180, 190]),
        (165, 195, [170, 180, 190]),
    ],
)
def test_a_box_in_either_convention_of_longitude(save, first_lon, west, east, meridians):
    truth = world(first_lon)
    result = open_dataset(save(ssrd=joules(truth)), bbox=(west, -20, east, 25))
    assert result.lat.values.tolist() == [20, 0, -20]
    assert (result.lon % 360).values.tolist() == [lon % 360 for lon in meridians]
    assert result.indexes["lon"].is_monotonic_increasing
    own = [(lon - first_lon) % 360 + first_lon for lon in meridians]
    assert_close(result.ghi, truth.sel(lat=[20, 0, -20], lon=own))


def test_points_take_the_nearest_cell_and_tell_its_distance(save):
    truth = world(0)
    towns = {"Lima": (-12.05, -77.04), "London": (51.5, -0.13), "Suva": (-18.1, 178.4)}
    result = pickle.loads(pickle.dumps(open_dataset(save(ssrd=joules(truth)), points=towns)))
    assert result.ghi.dims == ("time", "station")
    for (name, (lat, lon)), cell in zip(towns.items(), [(-20, 280), (60, 0), (-20, 180)], strict=True):
        town = result.sel(station=name)
        assert_close(town.ghi, truth.sel(lat=cell[0], lon=cell[1]))
        assert float(town.distance) == pytest.approx(SPHERE.inv(lon, lat, *cell[::-1])[2] / 1e3)
    assert "distance" in result.diffuse.separate("erbs").coords


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"points": [(46, 7), (7, 46)]}, r"\(7, 46\) lies outside.*\(7.0, 45.75, 7.5, 46.0\)"),
        ({"points": [(46.13, 7)]}, "outside"),
        ({"points": [(120, 46)]}, r"Each is \(lat, lon\)"),
        ({"points": []}, "pairs of degrees"),
        ({"bbox": (7.1, 45.8, 7.2, 45.9)}, "No cell.*points="),
        ({"bbox": (7, 46, 8, 45)}, "south not above north"),
        ({"bbox": (7, 45, 8)}, "four numbers"),
        ({"bbox": (7, 45, 8, 46), "points": [(46, 7)]}, "not both"),
        ({"start": "2022"}, "run from 2021-06-01 01:00 to 2021-06-03 00:00"),
        ({"start": "2021-06-02", "end": "2021-06-01"}, "No time stamp"),
        ({"end": "01/06/2021"}, "is not a date"),
        ({"end": "2021-06-31"}, "calendar"),
        ({"keep": "t2m"}, "'t2m'"),
        ({"keep": 3}, "keep="),
    ],
)
def test_selections_that_cannot_be_made(save, keywords, message):
    with pytest.raises(InputError, match=message):
        open_dataset(save(ssrd=joules(sunlight(hours()))), **keywords)


@pytest.mark.parametrize("positions", ["mapping", "variables", "keywords"])
def test_a_projected_grid_across_the_date_line(tmp_path, positions):
    crs = pyproj.CRS("+proj=laea +lat_0=-17 +lon_0=179 +ellps=WGS84")
    x, y = np.arange(-20, 20) * 2e4, np.arange(15, -15, -1) * 2e4
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(x, y), inverse=True)
    cells = np.arange(lat.size).reshape(1, *lat.shape) / 10 + 400
    grid = xr.Dataset({"ghi": (("time", "y", "x"), cells)}, {"time": hours(1, "2021-06-01"), "y": y, "x": x})
    keywords = {"label": "instant"}
    if positions == "mapping":
        grid = grid.assign(crs=((), 0, crs.to_cf()))
    elif positions == "variables":
        grid = grid.assign_coords(lat=(("y", "x"), lat), lon=(("y", "x"), lon))
    else:
        keywords |= {"lat": lat, "lon": lon}
    grid.to_netcdf(tmp_path / "a.nc")

    box = open_dataset(tmp_path / "a.nc", bbox=(179.5, -18, -179, -16), **keywords)
    rows, columns = np.nonzero((lat >= -18) & (lat <= -16) & (lon % 360 >= 179.5) & (lon % 360 <= 181))
    window = np.s_[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    assert_close(box.ghi[0], cells[0][window])
    assert_close(box.lat, lat[window], atol=1e-6)

    wanted = [(-16.2, -179.3), (-19.4, 175.3)]
    picked = open_dataset(tmp_path / "a.nc", points=wanted, **keywords)
    for i, point in enumerate(wanted):
        metres = SPHERE.inv(lon, lat, *(np.full(lat.shape, angle) for angle in point[::-1]))[2]
        assert_close(picked.ghi[0, i], cells.flat[metres.argmin()])
        assert_close(picked.distance[i], metres.min() / 1e3)
    with pytest.raises(InputError, match="outside"):
        open_dataset(tmp_path / "a.nc", points=[(lat[0, 20] + 0.2, 179)], **keywords)


@pytest.mark.parametrize("per_file", [360, 24])
def test_a_period_gives_the_same_results_as_the_whole_file(save, tmp_path, per_file):
    truth = sunlight(hours(360, "2021-12-01 01:00"), **LAND)
    for i in range(0, 360, per_file):
        save(f"{i}.nc", ssrd=totals(truth)[i : i + per_file])
    whole = open_dataset(tmp_path / "*.nc").diffuse.separate().compute()
    period = {"start": "2021-12-07 03:00", "end": "2021-12-08"}
    expected = whole.sel(time=slice(*period.values()))

    selected = open_dataset(tmp_path / "*.nc", **period)
    assert selected.sizes["time"] == 45
    assert_close(selected.ghi, truth.sel(time=selected.time))
    xr.testing.assert_allclose(selected.diffuse.separate().compute(), expected)
    assert abs(expected.dni - expected.ghi.diffuse.separate().dni).max() > 5, "the margins must matter here"

    town = open_dataset(tmp_path / "*.nc", points=[(-42.11, 147.19)], **period)
    cell = {"lat": -42.1, "lon": 147.2}
    for data in (
        town,
        selected.sel(cell),
        selected.compute().ghi.sel(cell),
        selected.diffuse.standardize().sel(cell),
    ):
        assert_close(data.diffuse.separate().dni.squeeze(), expected.dni.sel(cell))


def test_margins_do_not_outlive_what_makes_them_stale(save, tmp_path):
    path = save(ssrd=joules(sunlight(hours(120), **LAND)))
    selected = open_dataset(path, start="2021-06-03", end="2021-06-03", product="era5")
    plain = open_dataset(path, product="era5").sel(time=selected.time)
    for change in (lambda ds: ds.assign(ghi=ds.ghi * 0.9), lambda ds: ds.isel(time=slice(1, None))):
        xr.testing.assert_equal(change(selected).diffuse.separate(), change(plain).diffuse.separate())
    selected.to_netcdf(tmp_path / "part.nc")
    selected.to_zarr(tmp_path / "part.zarr")
    assert xr.load_dataset(tmp_path / "part.nc").sizes == plain.sizes
    loaded = selected.compute()
    selected.close()
    plain.close()
    path.unlink()
    with pytest.warns(XdiffuseWarning, match="files are gone"):
        loaded.diffuse.separate()


def test_means_that_run_from_the_first_time_stamp_keep_their_start(save):
    truth = sunlight(hours(200, "2021-06-01"))
    means = truth.where(truth.time > truth.time[0], 0).astype("f8").cumsum("time")
    means /= np.maximum(np.arange(200), 1)[:, None, None]
    result = open_dataset(save(ghi=means), product="running_mean", start="2021-06-08")
    assert_close(result.ghi, truth[168:])


@pytest.mark.parametrize(
    ("start", "end", "first", "count"),
    [
        (2021, "2021-06-01", "2021-06-01 01:00", 23),
        (dt.date(2021, 6, 2), dt.date(2021, 6, 2), "2021-06-02", 24),
        ("2021-06-02T12:00+02:00", pd.Timestamp("2021-06-02 12:00", tz="UTC"), "2021-06-02 10:00", 3),
        (np.datetime64("2021-06-02T22"), None, "2021-06-02 22:00", 3),
    ],
)
def test_ways_to_give_a_time(save, start, end, first, count):
    result = open_dataset(save(ssrd=joules(sunlight(hours()))), start=start, end=end)
    assert result.indexes["time"].equals(hours(count, first))


def test_a_model_calendar(tmp_path):
    time = xr.date_range("2050-01-01 12:00", periods=120, freq="D", calendar="360_day")
    xr.Dataset({"ghi": ("time", np.full(120, 100.0))}, {"time": time, "lat": 20, "lon": 0}).to_netcdf(
        tmp_path / "a"
    )
    assert open_dataset(tmp_path / "a", start="2050-02-30", end="2050-03", label="center").sizes["time"] == 31


def test_stations_in_tables_and_in_netcdf(save, tmp_path):
    truths = [sunlight(hours(96), lat=[lat], lon=[147.0]) for lat in (-42.0, -35.0)]
    for i, truth in enumerate(truths):
        save(f"{i}.nc", ssrd=joules(truth))
        truth.rename("ghi").to_dataframe().assign(temp_air=20.0 + i).to_csv(tmp_path / f"{i}.csv")
    for suffix, keywords in (("nc", {}), ("csv", {"label": "end"})):
        files = tmp_path / f"*.{suffix}"
        box = open_dataset(files, bbox=(140, -40, 150, -30), start="2021-06-02", end="2021-06-02", **keywords)
        assert_close(box.ghi.squeeze(), truths[1].sel(time="2021-06-02").squeeze())
        whole = open_dataset(files, **keywords).diffuse.separate().isel(station=1)
        assert_close(box.diffuse.separate().dni.squeeze(), whole.dni.sel(time="2021-06-02"))
        near = open_dataset(files, points=[(-41.9, 147)], **keywords)
        assert_close(near.ghi.squeeze(), truths[0].squeeze())
        assert_close(near.distance, [11.12])
        alone = open_dataset(tmp_path / f"0.{suffix}", points=[(-41.9, 147)], **keywords)
        assert_close(alone.ghi.isel(station=0), truths[0].squeeze())
        with pytest.raises(InputError, match="outside"):
            open_dataset(tmp_path / f"0.{suffix}", points=[(-35, 147)], **keywords)


def test_the_grid_that_has_the_selection_is_used_and_two_are_refused(save):
    truth = sunlight(hours())
    others = (sunlight(hours(), **LAND), truth.assign_coords(lon=truth.lon + 0.1))
    own, far, beside = (save(f"{i}.nc", ssrd=joules(watts)) for i, watts in enumerate((truth, *others)))
    assert_close(open_dataset([far, own], points=[(46, 7.25)]).ghi[:, 0], truth[:, 0, 1])
    with pytest.raises(InputError, match="different grids"):
        open_dataset([own, beside], points=[(46, 7.25)])


def test_no_model_looks_beyond_the_margins(save, monkeypatch):
    reaches, plan = [], engine._program
    monkeypatch.setattr(engine, "_program", lambda *args: reaches.append((p := plan(*args)).reach) or p)
    standard = open_dataset(save(ssrd=joules(sunlight(hours()))))
    for name in ("auto", "brl", "dirint", "yang4"):
        standard.diffuse.separate(name)
    assert DAY <= max(reach.seconds for reach in reaches) <= MARGIN_SECONDS
    assert max(reach.steps for reach in reaches) <= MARGIN_STEPS


def test_keep_reaches_other_files_and_the_result(save):
    truth = sunlight(hours())
    kelvin = xr.ones_like(truth).cumsum("time").assign_attrs(units="K") + 273.15
    paths = [
        save("accum.nc", ssrd=joules(truth), tp=truth.assign_attrs(units="m")),
        save("instant.nc", t2m=kelvin),
    ]
    assert "tp" not in open_dataset(paths)
    result = open_dataset(
        paths, keep=["tp", "temp_air"], points=[(46, 7)], start="2021-06-02"
    ).diffuse.separate()
    assert_close(result.temp_air[:, 0], np.arange(24, 49))
    assert_close(result.tp[:, 0], truth[23:, 0, 0])


def test_only_the_chunks_of_the_selection_are_read(tmp_path, monkeypatch):
    truth = sunlight(hours(24 * 30, "2021-06-01"), np.arange(50.0, 44, -1), np.arange(6.0))
    joules(truth).to_dataset(name="ssrd").chunk(time=24, lat=2, lon=2).to_zarr(tmp_path / "a", zarr_format=2)
    read, get = set(), zarr.storage.LocalStore.get

    async def noting(self, key, *args, **keywords):
        if key.startswith("ssrd/") and key[5].isdigit():
            read.add(tuple(map(int, key[5:].split("."))))
        return await get(self, key, *args, **keywords)

    monkeypatch.setattr(zarr.storage.LocalStore, "get", noting)
    corners = open_dataset(
        tmp_path / "a", points=[(50, 0), (45, 5)], start="2021-06-15", end="2021-06-16", product="era5"
    )
    assert not read
    corners.diffuse.separate("erbs").compute()
    assert read == {(day, i, i) for day in (14, 15) for i in (0, 2)}
    corners.diffuse.separate().compute()
    assert read <= {(day, i, i) for day in range(10, 20) for i in (0, 2)}
