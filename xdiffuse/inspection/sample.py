"""A few places and days of a dataset, at a cost that does not grow with its size."""

from __future__ import annotations

from dataclasses import dataclass

import dask
import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.lazy.culling import culled
from xdiffuse.solar.timeline import DAY, Timeline

#: Lazy data are computed a whole chunk at a time, so the cost is counted in chunks and in their values.
_MAX_CHUNKS = 32
_MAX_VALUES_READ = 25_000_000
_MAX_DAYS = 120
_MAX_STEPS_PER_DAY = 48
_MAX_POINTS = 8000
_CELLS_TRIED = 100
_MAX_STATIONS = 30


@dataclass(frozen=True, eq=False)
class GhiSample:
    timeline: Timeline
    ghi: np.ndarray  # (time, place)
    lat: np.ndarray
    lon: np.ndarray
    #: Seconds from the time stamps to each place's observations.
    shift: np.ndarray
    #: The names of the places, if they are a few stations, each of whose loggers may have its own clock error.
    stations: tuple[str, ...] = ()

    def at(self, place: int) -> GhiSample:
        one = slice(place, place + 1)
        return GhiSample(self.timeline, self.ghi[:, one], self.lat[one], self.lon[one], self.shift[one])


def take(standard: xr.Dataset) -> GhiSample | None:
    """Whole days from all seasons at places that have values; None if even one chunk is too much to read."""
    layout = Layout(standard)
    ghi, along = standard["ghi"].variable, layout.time_dim
    chunks = {str(dim): sizes for dim, sizes in ghi.chunksizes.items()}
    largest = int(np.prod([max(sizes) for sizes in chunks.values()]))
    if along is None or not ghi.size or largest > 20 * _MAX_VALUES_READ:
        return None
    # Of overlapping forecasts, the first run.
    run = dict.fromkeys(map(str, layout.time.dims[:-1]), 0)
    timeline = layout.timeline[(0,) * len(run)]
    central = float(layout.lon[tuple(size // 2 for size in layout.lon.shape)].values)
    steps = _steps(timeline.shifted(240 * np.nan_to_num(central)), chunks.get(along), largest)
    others = [str(dim) for dim in ghi.dims if dim != along and dim not in run]
    count = max(round(_CELLS_TRIED ** (1 / max(sum(ghi.sizes[dim] > 1 for dim in others), 1))), 2)
    # The middle of a grid may be sea in a product for land, or its block of stations may be out of service.
    for share in (0.5, 0.25, 0.75) if any(len(chunks.get(dim, ())) > 1 for dim in others) else (0.5,):
        cells = {dim: _spread(chunks.get(dim, (ghi.sizes[dim],)), share, count) for dim in others}
        values = culled(ghi.isel(run | cells).isel({along: steps}).transpose(along, *others)).values
        if np.isfinite(values).any():
            break
    sizes = dict(zip(others, values.shape[1:], strict=True))
    shift = xr.Variable((), 0.0) if layout.time_shift is None else layout.time_shift
    places = (
        v.to_base_variable().isel(cells, missing_dims="ignore") for v in (layout.lat, layout.lon, shift)
    )
    lat, lon, delay = (
        variable.set_dims(sizes).values.astype(float).ravel()
        for variable in dask.compute(*map(culled, places))
    )
    values = values.reshape(len(steps), -1)
    usable = np.flatnonzero(np.isfinite(values).any(axis=0) & np.isfinite(lat + lon + delay))
    names: tuple[str, ...] = ()
    if (
        len(others) == 1
        and layout.lat.dims == layout.lon.dims == (*others,)
        and 1 < layout.lat.size <= _MAX_STATIONS
    ):
        kept = usable
        names = tuple(map(str, standard[others[0]].values[cells[others[0]]][kept]))
    else:
        kept = usable[_evenly(len(usable), max(_MAX_POINTS // len(steps), 1))]
    return GhiSample(timeline[steps], values[:, kept].astype(float), lat[kept], lon[kept], delay[kept], names)


def _evenly(size: int, count: int) -> np.ndarray:
    """At most ``count`` positions, from the middles of equal shares of ``size``."""
    count = min(size, count)
    return ((np.arange(count) + 0.5) * size / max(count, 1)).astype(int)


def _spread(chunks: tuple[int, ...], share: float, count: int) -> slice:
    """About ``count`` positions, all within the chunk that lies at this share of the axis."""
    edges = np.cumsum([0, *chunks])
    chunk = np.searchsorted(edges, share * edges[-1], side="right") - 1
    stride = -(-chunks[chunk] // count)
    return slice(int(edges[chunk]) + stride // 2, int(edges[chunk + 1]), stride)


def _steps(timeline: Timeline, chunks: tuple[int, ...] | None, largest: int) -> np.ndarray:
    """Positions along time, given in solar time, that make up whole days within a few chunks."""
    affordable = max(_MAX_VALUES_READ // largest, 1)
    budget = min(affordable, _MAX_CHUNKS)
    steps = np.arange(len(timeline))
    per_day = DAY / (timeline.step or DAY)
    if chunks and len(chunks) > budget:
        # Runs of neighbouring chunks, each a day long if it can be afforded.
        length = min(int(np.ceil(per_day / max(chunks))), affordable, len(chunks), 300)
        firsts = length * _evenly(len(chunks) // length, max(budget // length, 1))
        chunk_of_step = np.repeat(np.arange(len(chunks)), chunks)
        steps = steps[np.isin(chunk_of_step, firsts[:, None] + np.arange(length))]
    day = timeline.start[steps] // DAY
    days = np.unique(day)
    steps = steps[np.isin(day, days[_evenly(len(days), _MAX_DAYS)])]
    return steps[:: max(int(per_day // _MAX_STEPS_PER_DAY), 1)][:_MAX_POINTS]
