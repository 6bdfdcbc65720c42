"""Apply a NumPy function to a variable chunk by chunk, with small arrays cut to match."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import xarray as xr


def map_like(
    function: Callable[..., np.ndarray], data: xr.Variable, *others: Any, **keywords: Any
) -> xr.Variable:
    """``function(data, *others, **keywords)`` as float32, in one task a chunk if the data are lazy.

    Variables among ``others`` arrive with all of the data's dimensions, of length 1 where they lack one.
    """
    arrays = [_cut_like(other, data) if isinstance(other, xr.Variable) else other for other in others]
    if data.chunks is None:
        return xr.Variable(data.dims, function(data.values, *arrays, **keywords))
    import dask.array as da

    meta = np.empty((0,) * data.ndim, "float32")
    return xr.Variable(
        data.dims, da.map_blocks(function, data.data, *arrays, chunks=data.chunks, meta=meta, **keywords)
    )


def preceding(data: xr.Variable, dim: Hashable) -> Any:
    """For each chunk, the step just before it along ``dim``; the first chunk gets a stand-in."""
    axis = data.get_axis_num(dim)
    if data.chunks is None:
        return _last(data.values, axis)
    import dask.array as da

    chunks = [(1,) * len(sizes) if i == axis else sizes for i, sizes in enumerate(data.chunks)]
    lasts = da.map_blocks(_last, data.data, axis, chunks=tuple(chunks), meta=data.data._meta)
    return lasts.blocks[(slice(None),) * axis + ([0, *range(len(chunks[axis]) - 1)],)]


def _last(block: np.ndarray, axis: int) -> np.ndarray:
    return np.take(block, [-1], axis)


def _cut_like(other: xr.Variable, data: xr.Variable) -> Any:
    other = other.to_base_variable()
    index = tuple(slice(None) if dim in other.dims else None for dim in data.dims)
    array = other.transpose(*(dim for dim in data.dims if dim in other.dims)).data[(*index, ...)]
    if data.chunks is None:
        return np.asarray(array)
    import dask.array as da

    chunks = tuple(
        sizes if dim in other.dims else (1,) for dim, sizes in zip(data.dims, data.chunks, strict=True)
    )
    return array.rechunk(chunks) if other.chunks else da.from_array(array, chunks)
