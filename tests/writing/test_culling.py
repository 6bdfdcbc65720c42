"""A batch, or a sample, takes from a graph just the tasks that it needs."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from dask.core import flatten

import xdiffuse
from xdiffuse.lazy.culling import TaskIndex, culled

VALUES = np.arange(96.0).reshape(12, 8)
OPERATIONS = {
    "elementwise": lambda a: a * a[0] + a.T.sum(),
    "cumulative": lambda a: a.cumsum(axis=0),
    "overlap": lambda a: a.map_overlap(np.roll, depth=1, boundary="reflect", shift=1, axis=0),
    "rechunk": lambda a: a.rechunk((5, 3)).reshape(6, 2, 8).mean(axis=1),
    "shuffle": lambda a: da.concatenate([a[[7, 1, 11, 0]], a]),
    "contraction": lambda a: a @ a.T,
    "block_id": lambda a: a.map_blocks(lambda block, block_id=None: block + block_id[0], dtype=float),
    "delayed": lambda a: a + da.from_delayed(dask.delayed(np.ones)(8), (8,), float),
    "persisted": lambda a: (a + 1).persist() * 2,
}


@pytest.mark.parametrize("operation", OPERATIONS)
def test_selection_keeps_its_values(operation):
    whole = OPERATIONS[operation](da.from_array(VALUES, chunks=(2, 4)))
    np.testing.assert_array_equal(culled(whole[3:5, :2]).compute(), whole.compute()[3:5, :2])


def test_tasks_are_those_that_dask_keeps():
    days = xdiffuse.example_cube(days=9, resolution=30).diffuse.separate().diffuse.aggregate("1D")
    selection = days.dni.data[4]
    keys = list(flatten(selection.__dask_keys__()))
    expected, _ = dask.optimization.cull(dict(selection.dask), keys)
    assert len(expected) < len(selection.dask) / 2
    assert TaskIndex(selection.dask).tasks_for(keys).keys() == expected.keys()


def test_other_tasks_are_never_made():
    huge = xr.Dataset({"product": (("y", "x"), da.ones((100, 100), chunks=1) * da.arange(100, chunks=1))})
    assert culled(huge.isel(y=5, x=slice(7, 9)))["product"].values.tolist() == [7, 8]
    assert not huge.__dask_graph__().layers[huge["product"].data.name].is_materialized()
