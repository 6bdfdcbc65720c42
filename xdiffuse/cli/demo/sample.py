"""A part of a large dataset that is quick to read, whatever the dataset's size."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.solar.timeline import DAY

#: Values of GHI in a sample, at most. An input with no more than this is used whole.
MOST_VALUES = 2_000_000
#: Each place costs a look-up in the maps of climate, however short its record.
_MOST_PLACES = 100_000
#: Lazy data are read a whole chunk at a time, so the cost is counted in chunks and in their values.
_MOST_READ, _MOST_CHUNKS = 25_000_000, 400
#: Where along the dimensions of place to look. The middle may be sea in a product for land.
_POSITIONS = (0.5, 0.25, 0.75, 0.0, 0.999)

Window = dict[Hashable, slice]


def windows(standard: xr.Dataset) -> Iterator[Window]:
    """Windows to try in turn: up to a year of consecutive time steps, at places spread over one chunk."""
    layout, ghi = Layout(standard), standard["ghi"]
    if ghi.size <= MOST_VALUES and (not ghi.chunks or ghi.data.npartitions <= _MOST_CHUNKS):
        yield {}
        return
    chunks = {dim: ghi.chunksizes.get(dim, (size,)) for dim, size in ghi.sizes.items()}
    along, steps = layout.time_dim, 1
    if along is not None:
        steps = ghi.sizes[along] if layout.climatology else _steps(ghi, along, layout.timeline.step or DAY)
    others = sorted((dim for dim in ghi.dims if dim != along), key=lambda dim: max(chunks[dim]))
    tried = []
    for position in _POSITIONS:
        window: Window = {}
        if along is not None:
            first = int(position * (ghi.sizes[along] - steps))
            window[along] = slice(first, first + steps, 1)
        room = min(MOST_VALUES // steps, _MOST_PLACES)
        for number, dim in enumerate(others):
            window[dim] = _spread(chunks[dim], position, int(room ** (1 / (len(others) - number))))
            room //= len(range(ghi.sizes[dim])[window[dim]])
        if window not in tried:
            tried.append(window)
            yield window


def _steps(ghi: xr.DataArray, along: Hashable, step: float) -> int:
    """As many time steps as can be read quickly, in whole days so that means are not biased to day or night."""
    steps = min(math.ceil(365 * DAY / step), MOST_VALUES)
    if ghi.chunks:
        affordable = max(_MOST_READ // math.prod(ghi.data.chunksize), 1)
        steps = min(steps, min(affordable, _MOST_CHUNKS) * int(np.median(ghi.chunksizes[along])))
    per_day = max(round(DAY / step), 1)
    return min(max(steps // per_day, 1) * per_day, MOST_VALUES, ghi.sizes[along])


def _spread(chunks: tuple[int, ...], position: float, count: int) -> slice:
    """At most ``count`` evenly spaced indices, within the chunk at this share of the dimension's length."""
    edges = np.cumsum([0, *chunks])
    chunk = np.searchsorted(edges, position * edges[-1], side="right") - 1
    stride = math.ceil(chunks[chunk] / max(count, 1))
    return slice(int(edges[chunk]) + stride // 2, int(edges[chunk + 1]), stride)


def describe(standard: xr.Dataset, window: Window) -> str:
    """The window in the dataset's own coordinates."""
    layout, sample, extents = Layout(standard), standard.isel(window), []
    for dim, indices in window.items():
        count, whole = sample.sizes[dim], standard.sizes[dim]
        if count == whole:
            continue
        if dim == layout.time_dim:
            first, last = (
                str(time).replace("T", " ")[:16] for time in Layout(sample).time.values.flat[[0, -1]]
            )
            extents.append(f"{count:,} of {whole:,} time steps ({first} to {last} UTC)")
        else:
            first, last = (f"{v:g}" if isinstance(v, np.floating) else v for v in sample[dim].values[[0, -1]])
            spacing = f", one in {indices.step}" * (indices.step > 1)
            extents.append(f"{count:,} of {whole:,} along {dim} ({first} to {last}{spacing})")
    return "; ".join(extents)
