"""Every method gives the same numbers whatever the chunks, the budget and the place of the data."""

import logging

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback

import xdiffuse
from tests.timescales.records import means

MODELS = ["erbs1982", "ridley2010", "xdiffuse1"]
METHODS = {
    "standardize": lambda ds: ds.diffuse.standardize(),
    "separate": lambda ds: ds.diffuse.separate(MODELS),
    "plane_of_array": lambda ds: ds.diffuse.plane_of_array([20, 90], 135),
    "par": lambda ds: ds.diffuse.par(),
    "climate": lambda ds: ds.diffuse.climate(),
    "qc": lambda ds: ds.diffuse.qc("younes2005"),
    "evaluate": lambda ds: ds.diffuse.evaluate(MODELS),
    "score": lambda ds: xdiffuse.score(ds.ghi, ds.dhi, "lat"),
    "aggregate": lambda ds: ds.diffuse.aggregate("1D", how="sum", min_coverage=0.5),
    "disaggregate": lambda ds: ds.diffuse.disaggregate("30min"),
    "fill_gaps": lambda ds: ds.diffuse.fill_gaps(),
    "fit": lambda ds: xr.Dataset({"kd": ds.diffuse.fit("boland")(kt=xr.DataArray([0.3, 0.6]))}),
}
#: Only sums in float64 may differ, by the order of their terms.
SUMMED = {"evaluate": 1e-9, "score": 1e-9, "aggregate": 2e-7, "disaggregate": 1e-6, "fit": 1e-9}


@pytest.fixture(scope="module")
def record():
    """Three days with the midnight sun, the date line and a gap."""
    record = means("2021-06-20", 36, "2h", lat=[-35.0, 79.0], lon=[10.0, 179.0])
    record.ghi[17, 0, 0] = record.dhi[5, 1, 1] = np.nan
    return record


@pytest.fixture(scope="module")
def expected(record):
    return {name: method(record) for name, method in METHODS.items()}


def assert_same(name, result, expected):
    if name in SUMMED:
        xr.testing.assert_allclose(result, expected[name], rtol=SUMMED[name], atol=1e-9)
    else:
        xr.testing.assert_equal(result, expected[name])


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    ("chunks", "budget"),
    [({"time": 1}, "128MiB"), ({"time": 17, "lat": 1}, "128MiB"), ({"time": 2}, "1kB")],
    ids=["maps", "series", "tiled"],
)
def test_numbers_do_not_depend_on_chunks(record, expected, name, chunks, budget):
    with dask.config.set({"array.chunk-size": budget}, scheduler="synchronous"):
        result = METHODS[name](record.chunk(chunks))
        if name == "separate":
            assert result.dni.chunks[1:] == record.chunk(chunks).ghi.chunks
        assert_same(name, result.compute(), expected)


@pytest.mark.slow
def test_every_method_takes_data_persisted_on_a_cluster(record, expected, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None, silence_logs=logging.ERROR):
        persisted = record.chunk(time=20).persist()
        for name, method in METHODS.items():
            assert_same(name, method(persisted).compute(), expected)
        assert str(persisted.diffuse.inspect()) == str(record.diffuse.inspect())
        assert persisted.diffuse.to_dataframe().equals(record.diffuse.to_dataframe())
        persisted.diffuse.write(tmp_path / "out.nc", progress=False)
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "out.nc").ghi, record.ghi)


def stations(steps, count, chunks):
    """Generated afresh at every reading, as a file's values are."""
    ghi = da.full((steps, count), 100, dtype="f4", chunks=chunks).map_blocks(np.array)
    coords = {
        "time": pd.date_range("2021-05-01", periods=steps, freq="6h"),
        "lat": ("station", np.linspace(84, 88, count)),
        "lon": ("station", np.linspace(0, 20, count)),
    }
    data = xr.Dataset({"ghi": (("time", "station"), ghi), "dhi": (("time", "station"), ghi / 2)}, coords)
    return data.diffuse.standardize(label="start")


def peak(result):
    """The most bytes that the scheduler holds between tasks. Broadcast views, with strides of 0, take none."""
    held = []

    def note(key, graph, state):
        arrays = (v for v in state["cache"].values() if isinstance(v, np.ndarray) and all(v.strides))
        held.append(sum(array.nbytes for array in arrays))

    with Callback(pretask=note):
        result.compute(scheduler="synchronous")
    return max(held)


@pytest.mark.slow
def test_the_memory_of_evaluate_does_not_follow_models_times_cells():
    models = [name for name in xdiffuse.list_models(timescale="hourly").index if name.startswith("ruiz")][:8]

    def rmse(count):
        with dask.config.set({"array.chunk-size": "16MiB"}):
            return stations(4, count, (1, -1)).diffuse.evaluate(models, qc=None).rmse

    summaries = 8 * 17 * len(models) * 3000  # of the added stations, in one chunk of time
    assert peak(rmse(4000)) - peak(rmse(1000)) < summaries / 2


def test_maps_are_read_again_rather_than_kept():
    def rmse(steps):
        with dask.config.set({"array.chunk-size": "4MiB"}):
            data = stations(steps, 8000, (10, -1))
            return xdiffuse.score(data.dhi, data.ghi, "time").rmse

    more_data = 2 * 4 * 8000 * 150
    assert peak(rmse(250)) - peak(rmse(100)) < more_data / 2


@pytest.mark.slow
def test_a_split_is_added_up_in_order_of_time():
    def total(days):
        split = stations(4 * days, 500, (4, -1))[["ghi"]].diffuse.separate("ridley2010")
        return split.diffuse.aggregate("1YS", how="sum")

    with pytest.warns(xdiffuse.XdiffuseWarning, match="all of its months"):
        assert peak(total(150)) < 1.5 * peak(total(20))
