"""What every writer needs to know of a dataset: where time and place are, and what each time stamp means."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START, find_coordinate
from xdiffuse.conventions.time.intervals import INTERVAL_CHECK, INTERVAL_COORDINATES
from xdiffuse.errors import InputError

#: Attributes that name variables which CF does not count among the coordinates.
LINKS = ("bounds", "grid_mapping")
#: The text of an input EPW file, which only an output EPW file has a use for.
EPW_RECORD, EPW_HEADER = "epw_record", "epw_header"
#: A slab grows by at most this factor in order to hold whole chunks.
_STRETCH = 8


def as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(data, xr.Dataset):
        return data
    if data.name is None:
        raise InputError("This array has no name to be stored under. Give it one, as in .rename('dhi').")
    return data.to_dataset()


def linked_names(dataset: xr.Dataset) -> set[Hashable]:
    """The variables that are bounds or grid mappings."""
    variables = dataset.variables
    named = {v.attrs.get(link, v.encoding.get(link)) for v in variables.values() for link in LINKS}
    return named & variables.keys()


def result_names(dataset: xr.Dataset) -> list[Hashable]:
    linked = linked_names(dataset)
    return [name for name in dataset.data_vars if name not in linked]


def intervals(dataset: xr.Dataset) -> tuple[xr.Variable, xr.Variable] | None:
    """The start and end of each time stamp's interval, if the dataset still has a true record of them."""
    name = find_coordinate(dataset, "time")
    if name is None or not all(key in dataset.variables for key in (INTERVAL_START, INTERVAL_END)):
        return None
    time = dataset.variables[name]
    offsets = [dataset.variables[key] for key in (INTERVAL_START, INTERVAL_END)]
    check = dataset.variables.get(INTERVAL_CHECK)
    averaged = check is not None and check.dtype.kind == "f" and not check.isnull().any()
    if averaged or any(v.dtype.kind != "m" or not set(v.dims) <= set(time.dims) for v in offsets):
        return None
    values = [offset.set_dims(time.sizes).values for offset in offsets]
    if time.dtype.kind == "O":  # cftime
        values = [offset.astype("timedelta64[us]").astype(object) for offset in values]
    return xr.Variable(time.dims, time.values + values[0]), xr.Variable(time.dims, time.values + values[1])


def prepared(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with CF time bounds made from its record of intervals, and without what is out of date.

    Bounds that it came with are not trusted, since shifting the time stamps leaves them behind.
    """
    if not result_names(dataset):
        raise InputError("This dataset has no data variables, so there is nothing to write.")
    dataset = dataset.drop_vars([EPW_RECORD, EPW_HEADER], errors="ignore").copy()
    dataset.attrs.pop(EPW_HEADER, None)
    name = find_coordinate(dataset, "time")
    if name is None or INTERVAL_START not in dataset.variables:
        return dataset
    ends, time = intervals(dataset), dataset.variables[name]
    bounds = time.attrs.pop("bounds", None) or time.encoding.pop("bounds", None) or f"{name}_bnds"
    if ends is None:
        return dataset.drop_vars([bounds, *INTERVAL_COORDINATES], errors="ignore")
    dataset = dataset.drop_vars(bounds, errors="ignore")
    start, end = ends
    if (start != end).any():
        dataset.coords[bounds] = ((*time.dims, "bnds"), np.stack([start.values, end.values], axis=-1))
        dataset.variables[name].attrs["bounds"] = bounds
    return dataset


def slabs(dataset: xr.Dataset, dims: Sequence[Hashable], size: int) -> Iterator[xr.Dataset]:
    """Consecutive pieces of a dataset, each of about ``size`` positions along these dimensions.

    Where memory allows they end with a chunk, since a chunk that two pieces share is computed twice.
    """
    if not dims:
        yield dataset
        return
    first, *rest = dims
    length, step = dataset.sizes[first], size // max(math.prod(dataset.sizes[dim] for dim in rest), 1)
    chunks = next((v.chunksizes[first] for v in dataset.variables.values() if first in v.chunksizes), ())
    ends, start = np.cumsum(chunks, dtype=int), 0
    while start < length:
        stop = start + max(step, 1)
        ahead = ends[(ends > start) & (ends <= start + _STRETCH * step)]
        if ahead.size:
            stop = int(ahead[max(int(np.searchsorted(ahead, stop, "right")) - 1, 0)])
        piece = dataset.isel({first: slice(start, stop)})
        yield from [piece] if step else slabs(piece, rest, size)
        start = stop
