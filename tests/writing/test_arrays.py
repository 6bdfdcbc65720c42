"""netCDF and Zarr hold what they were given."""

import threading
import weakref

import dask
import dask.array as da
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.writing.helpers import load, result, save
from xdiffuse.conventions import with_intervals
from xdiffuse.lazy import batches
from xdiffuse.writers import streaming

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["out.nc", "out.zarr"])
def path(request, tmp_path):
    return tmp_path / request.param


@pytest.mark.parametrize(
    "chunks", [None, {"time": -1}, {"time": 5, "lat": 2}, {"time": (1, 7, 4), "lon": (3, 4)}], ids=str
)
def test_round_trip(path, chunks):
    dataset = result()
    back = load(save(dataset.chunk(chunks) if chunks else dataset, path))
    xr.testing.assert_equal(back, dataset)
    assert back.dhi.dtype == np.float32
    assert back.dhi.attrs["units"] == "W m-2"
    assert back.attrs["xdiffuse_format"] == 1
    assert [entry.name for entry in path.parent.iterdir()] == [path.name]


@pytest.mark.parametrize("chunks", [{"time": 8, "lat": 9}, {"time": 11, "lon": 13}, {"time": -1}], ids=str)
def test_large_blocks_are_cut_into_small_chunks(path, chunks, monkeypatch):
    monkeypatch.setattr(streaming, "TILE_SIZE", 150)
    dataset = result(23, 11, 17)
    back = load(save(dataset.chunk(chunks), path))
    xr.testing.assert_equal(back, dataset)
    assert np.prod(list(back.ghi.encoding["preferred_chunks"].values())) <= 150


def test_variables_of_different_dimensions_and_text_labels(path):
    dataset = result().chunk(time=5)
    dataset["dhi"] = xr.concat([dataset.dhi, dataset.dhi / 2], "model").assign_coords(model=["a", "São"])
    dataset["dhi"] = dataset.dhi.transpose("lon", "model", "time", "lat").chunk(model=1)
    xr.testing.assert_equal(load(save(dataset, path)), dataset)


def test_flags_are_streamed_too(path):
    dataset = result().chunk(time=5)
    dataset = dataset.assign(passed=dataset.ghi > 400, flags=(dataset.ghi // 100).astype("u2")).drop_vars(
        ["ghi", "dhi"]
    )
    counts = []
    back = load(save(dataset, path, progress=lambda done, total: counts.append(done)))
    xr.testing.assert_equal(back, dataset)
    assert (back.passed.dtype, back.flags.dtype, counts[-1]) == (bool, "u2", 3)


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_graph_in_flight_does_not_grow_with_the_record(tmp_path, monkeypatch, name):
    """Also where few blocks stand for many tasks, as periods do."""
    monkeypatch.setattr(batches, "BATCH_TASKS", 100)
    sizes, run = [], batches._run_on_threads
    monkeypatch.setattr(
        batches, "_run_on_threads", lambda graph, *rest: sizes.append(len(graph)) or run(graph, *rest)
    )
    largest = []
    for periods in (4, 40):
        hours = result(10 * periods, 2, 2).chunk(time=1).ghi.variable.data
        means = xr.Dataset({"ghi": (("time", "y", "x"), hours.reshape(periods, 10, 2, 2).mean(axis=1))})
        save(means, tmp_path / name, overwrite=True)
        largest.append(max(sizes))
    assert largest[1] <= 1.2 * largest[0]


def test_one_value_and_none(path):
    point = result().chunk().isel(time=1, lat=0, lon=0)
    xr.testing.assert_equal(load(save(point, path)), point)
    empty = result().chunk().isel(lat=slice(0))
    assert load(save(empty, path, overwrite=True)).ghi.shape == (12, 0, 7)


def test_packing_is_not_inherited(path):
    dataset = result()
    dataset.dhi.encoding.update(dtype="int16", scale_factor=0.01, _FillValue=-1, chunksizes=(99, 99, 99))
    xr.testing.assert_equal(load(save(dataset, path)).dhi, dataset.dhi)


@pytest.mark.parametrize(
    "times",
    [
        xr.date_range("2021-02-29", periods=12, freq="6h", calendar="360_day"),
        xr.date_range("2021-06-01", periods=12, freq="250ms"),
        xr.date_range("2299-12-31", periods=12, freq="h", unit="s"),
    ],
    ids=["360_day", "fractions", "beyond_nanoseconds"],
)
def test_time_stamps_are_exact(path, times):
    dataset = result().reset_coords(drop=True).assign_coords(time=times).chunk(time=5)
    decoder = xr.coders.CFDatetimeCoder(time_unit="us")
    back = xr.load_dataset(save(dataset, path), decode_times=decoder)
    assert (back.time.values == times.values).all()


def test_attributes_that_only_zarr_can_hold(path):
    attrs = {"none": None, "yes": True, "nested": {"a": [1]}, "range": [1, 2.5], "names": ["a", "b"]}
    dataset = result().chunk().assign_attrs(attrs)
    dataset.ghi.attrs.update(attrs, scale=np.float32(2))
    back = load(save(dataset, path))
    for found in (back.attrs, back.ghi.attrs):
        assert (found["yes"], found["nested"], list(found["range"])) == ("true", '{"a": [1]}', [1, 2.5])


def test_netcdf_keeps_to_cf(tmp_path):
    dataset = with_intervals(result(), "time", np.timedelta64(-30, "m"), np.timedelta64(30, "m"))
    with netCDF4.Dataset(save(dataset.chunk(time=5), tmp_path / "out.nc")) as file:
        assert "coordinates" not in file.ncattrs()
        assert file[file["time"].bounds][0].tolist() == [-1800 + 3600, 1800 + 3600]
        assert file["time"].units == "seconds since 2021-06-01"
        assert not any("_FillValue" in file[name].ncattrs() for name in ("time", "lat", "lon"))
        assert set(file["dhi"].coordinates.split()) >= {"interval_start", "interval_end"}
        assert file["dhi"].filters()["zlib"]


class Source:
    """Counts the chunks that are read, and the most that were alive at once."""

    def __init__(self, shape):
        self.shape, self.ndim, self.dtype = shape, len(shape), np.dtype("f4")
        self.reads = self.peak = 0
        self.alive = weakref.WeakValueDictionary()
        self.lock = threading.Lock()

    def __getitem__(self, index):
        chunk = np.broadcast_to(np.float32(1), self.shape)[index].copy()
        with self.lock:
            self.reads += 1
            self.alive[self.reads] = chunk
            self.peak = max(self.peak, len(self.alive))
        return chunk


@pytest.mark.parametrize("model", ["auto", "ridley2010"])
def test_models_of_the_whole_day_stream_and_seldom_read_twice(tmp_path, model):
    source = Source((24 * 100, 4, 3))
    ghi = da.from_array(source, chunks=(24, 2, 3), name=False, meta=np.empty((0, 0, 0), "f4"))
    cube = result(*source.shape).copy(data={"ghi": ghi, "dhi": ghi})
    with dask.config.set(num_workers=1), pytest.warns(UserWarning, match="far too small"):  # it holds ones
        save(cube.diffuse.separate(model), tmp_path / "out.nc")
    # A solar day and its edges reach into two chunks each way, which are read again between batches.
    again = 4 * (ghi.npartitions // batches.BATCH_PER_THREAD)
    assert ghi.npartitions <= source.reads <= ghi.npartitions + again
    assert source.peak <= 10  # of 200: a chunk, its four neighbours, and a few that Dask reads ahead
