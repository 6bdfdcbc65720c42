"""GeoTIFF output: north up, with a named band for each variable and period."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import find_coordinate
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.timeline import DAY, HOUR
from xdiffuse.writers.encoding import global_attrs
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.output import as_write_error
from xdiffuse.writers.results import intervals, result_names, slabs
from xdiffuse.writers.streaming import loaded

_MOST_BANDS = 65535
#: Values of one variable that are computed at once.
SLAB_SIZE = 2**23
#: Calendar periods: their least and most days, and the characters of an ISO date that name one.
_PERIODS = ((360, 366, 4), (28, 31, 7), (1, 1, 10))
_PROFILE = {"dtype": "float32", "nodata": np.nan, "compress": "deflate", "predictor": 3, "zlevel": 1}
_PROFILE |= {"interleave": "band", "bigtiff": "if_safer", "photometric": "minisblack"}


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    """Write the bands of one variable after another, each in the order of its other dimensions."""
    import rasterio

    from xdiffuse.writers.raster import Raster

    raster, output = Raster.of(dataset), request.output
    maps = {
        name: variable.transpose(..., *raster.dims)
        for name in result_names(dataset)
        if set(raster.dims) <= set((variable := dataset.variables[name]).dims)
        and variable.dtype.kind in "fiub"
    }
    counts = [math.prod(variable.shape[:-2]) for variable in maps.values()]
    total = sum(counts)
    if not total:
        raise InputError("No variable has numbers for each cell of the grid, so there is no map to write.")
    if total > _MOST_BANDS:
        raise InputError(
            f"These are {total:,} maps, and a GeoTIFF holds {_MOST_BANDS:,}. Aggregate them, or write netCDF."
        )
    if left_out := [str(name) for name in result_names(dataset) if name not in maps]:
        warn(
            f"A GeoTIFF holds only numbers for each cell of the grid, so it leaves out {', '.join(left_out)}. "
            "Write netCDF to keep everything."
        )
    firsts = dict(zip(maps, itertools.accumulate(counts, initial=1), strict=False))
    height, width = raster.shape
    tiles = {"tiled": True} if min(height, width) >= 256 else {}
    placed = {"height": height, "width": width, "crs": raster.crs, "transform": raster.transform}

    # Variables of the same dimensions are computed together, since they share most of the work.
    groups: dict[tuple[Hashable, ...], dict[Hashable, xr.Variable]] = {}
    for name, variable in maps.items():
        groups.setdefault(variable.dims[:-2], {})[name] = variable
    done = 0
    request.progress(done, total)
    with output.staged() as path:
        with as_write_error(output.name):
            file = rasterio.open(path, "w", driver="GTiff", count=total, **placed, **_PROFILE, **tiles)
        with file:
            _describe(file, dataset, maps)
            for dims, group in groups.items():
                for slab in slabs(xr.Dataset(group), dims, max(SLAB_SIZE // (height * width), 1)):
                    for name, variable in loaded(slab).variables.items():
                        bands = raster.pixels(variable.values.astype("f4").reshape(-1, *variable.shape[-2:]))
                        with as_write_error(output.name):
                            file.write(bands, list(range(firsts[name], firsts[name] + len(bands))))
                        firsts[name] += len(bands)
                        done += len(bands)
                    request.progress(done, total)
        with as_write_error(output.name), rasterio.open(path) as written:
            written.read(total)  # GDAL only logs a failure to write when it closes a file
    return [output.name]


def _describe(file: Any, dataset: xr.Dataset, maps: dict[Hashable, xr.Variable]) -> None:
    file.update_tags(**{key: str(value) for key, value in global_attrs(dataset).items()})
    time, periods = find_coordinate(dataset, "time"), _periods(dataset)
    time_dims = dataset[time].dims if time else ()
    names, units = [], []
    for name, variable in maps.items():
        dims = variable.dims[:-2]
        labels = {dim: dataset[dim].values for dim in dims if dim not in time_dims}
        described = {key: str(variable.attrs[key]) for key in ("long_name", "units") if key in variable.attrs}
        for index in np.ndindex(variable.shape[:-2]):
            position = dict(zip(dims, index, strict=True))
            words, tags = [str(name)], {"variable": str(name), **described}
            if time and set(time_dims) <= set(dims):
                period, times = periods[tuple(position[dim] for dim in time_dims)]
                words.append(period)
                tags |= times
            words += [f"{dim}={values[position[dim]]}" for dim, values in labels.items()]
            names.append(" ".join(words))
            units.append(described.get("units", ""))
            file.update_tags(len(names), **tags)
    file.descriptions, file.units = names, units


def _periods(dataset: xr.Dataset) -> dict[tuple[int, ...], tuple[str, dict[str, str]]]:
    """By position in time, the period's name and its exact times."""
    name = find_coordinate(dataset, "time")
    if name is None:
        return {}
    time = dataset.variables[name]
    starts, ends = (v.values for v in intervals(dataset) or (time, time))
    periods = {}
    for index in np.ndindex(time.shape):
        start, end = starts[index], ends[index]
        times = {"time_start": _iso(start), "time_end": _iso(end)}
        periods[index] = _calendar_name(start, end) or "/".join(dict.fromkeys(times.values())), times
    return periods


def _calendar_name(start: Any, end: Any) -> str | None:
    """The year, month or day, if the interval is one in some time zone."""
    days = np.timedelta64(end - start) / np.timedelta64(1, "s") / DAY
    # Such a period begins up to 14 hours before its date begins in UTC, and may gain or lose an hour.
    for least, most, characters in _PERIODS:
        if least - 0.05 < days < most + 0.05:
            name = _iso(start + (end - start) / 2)[:characters]
            begins_then = _iso(start + (end - start) * (14.5 * HOUR / DAY / days)).startswith(
                name + "0000-01-01"[characters:]
            )
            # A day from 10:00 UTC, which is one date in Hawaii and the next in Kiribati, gets no name.
            return name if begins_then else None
    return None


def _iso(time: Any) -> str:
    return (time.isoformat() if hasattr(time, "calendar") else np.datetime_as_string(time, unit="s")) + "Z"


FORMAT = Format("geotiff", "GeoTIFF", (".tif", ".tiff"), write, requires=("rasterio", "geotiff"))
