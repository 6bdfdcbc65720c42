"""Cut files down to a selection before there is any graph, keeping all that decides how they are read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.margins import with_room
from xdiffuse.conventions.places import GRID_SPACING, Places, find_places
from xdiffuse.conventions.source import Source
from xdiffuse.conventions.time.axis import find_axis
from xdiffuse.conventions.time.periods import to_seconds
from xdiffuse.errors import InputError
from xdiffuse.readers.grids.grid_file import GridFile, distinct
from xdiffuse.readers.selection import Area, TimeRange
from xdiffuse.readers.selection.area import find_cells
from xdiffuse.readers.selection.cell_selection import Cells, OutsideError
from xdiffuse.readers.selection.time_range import as_indexer
from xdiffuse.solar.timeline import DAY

_PLACE_KEYWORDS = ("lat", "lon", "altitude")


def cut_to_period(
    files: Sequence[GridFile], period: TimeRange, time: Any, *, keep_start: bool
) -> list[GridFile]:
    """The steps in and around the period. The exact ones are taken later, when time stamps are in UTC."""
    radiation = [file for file in files if file.radiation]
    if len({type(file.axis.utc.flat[0]) for file in radiation}) > 1:
        return list(files)  # different calendars, which joining refuses
    time_stamps = distinct([file.axis.utc for file in radiation])
    seconds, (first, stop) = to_seconds(time_stamps), period.rows(time_stamps)
    if first == stop and _far_outside(period, time_stamps):
        raise period.missed(time_stamps)
    start, end = seconds[min(first, len(seconds) - 1)], seconds[max(stop - 1, 0)]
    # One day more allows for a time zone, and for the value from which a running total is differenced.
    earliest, latest = with_room(seconds, min(start, end), max(start, end), extra=DAY)
    kept = []
    for file in files:
        own = np.atleast_1d(file.axis.seconds)
        near = (own <= latest) & ((own >= earliest) | keep_start)
        if near.any():
            file = file if near.all() else _with_steps(file, np.unique(np.nonzero(near)[0]), time)
            own = file.axis.seconds
            if len(files) == 1 and np.ndim(own) == 1 and (np.diff(own) > 0).all():
                file = replace(
                    file, cuts=(int(np.searchsorted(own, start)), int(np.searchsorted(own, end, "right")))
                )
            kept.append(file)
    return kept


def _far_outside(period: TimeRange, time_stamps: np.ndarray) -> bool:
    """Whether no time zone could bring a time stamp into the period."""
    day: Any = np.timedelta64(1, "D") if time_stamps.dtype.kind == "M" else np.timedelta64(1, "D").item()
    first, stop = period.rows(np.array([time_stamps[0] - day, time_stamps[-1] + day]))
    return stop == 0 or first == 2


def _with_steps(file: GridFile, steps: np.ndarray, time: Any) -> GridFile:
    axis = file.axis
    dataset = file.dataset.isel({axis.dims[0]: as_indexer(steps)})
    if not axis.as_delivered and axis.name in dataset.variables:
        # Units that count from the first time stamp show that xarray wrote the file, and no longer would.
        dataset.variables[axis.name].encoding = {}
    file = replace(file, dataset=dataset, identity=f"{file.identity} steps {steps[[0, -1]]}")
    return replace(file, axis=find_axis(Source.of(dataset), file.main.dims, time))


def are_stations(files: Sequence[GridFile]) -> bool:
    """Whether each file has one place, so that a selection must be made among the files."""
    return all(size == 1 for file in files if file.radiation for _, size in file.grid[0])


def cut_to_area(
    files: Sequence[GridFile], area: Area, keywords: dict[str, Any]
) -> tuple[list[GridFile], dict[str, Any]]:
    """The files at the selected cells, without those of other grids, and the keywords that now apply."""
    by_value = [key for key in _PLACE_KEYWORDS if not isinstance(keywords.get(key, ""), str)]
    found: dict[Any, tuple[Places, Cells] | InputError] = {}
    kept = []
    for file in files:
        if file.grid not in found:
            found[file.grid] = _cells_of(file, area, keywords)
        if isinstance(outcome := found[file.grid], InputError):
            continue
        places, cells = outcome
        # Positions that were given as arrays must be cut too.
        dataset = file.dataset.assign_coords(places.coords) if by_value else file.dataset
        dataset = cells.take(dataset, file.fields)
        if places.spacing and places.lat_name in dataset.variables:
            lat = dataset.variables[places.lat_name]
            lat.attrs = lat.attrs | {GRID_SPACING: places.spacing}
        kept.append(replace(file, dataset=dataset, identity=f"{file.identity} {cells.token}"))
    if not any(file.radiation for file in kept):
        raise next(outcome for outcome in found.values() if isinstance(outcome, InputError))
    return kept, {key: value for key, value in keywords.items() if key not in by_value}


def _cells_of(file: GridFile, area: Area, keywords: dict[str, Any]) -> tuple[Places, Cells] | InputError:
    import dask.array as da

    main = file.main
    # A lazy stand-in for the data, so that a projection's positions are computed only where they are needed.
    blank = xr.Variable(
        main.dims, da.empty(main.shape, chunks=-1, dtype="float32"), main.attrs, main.encoding
    )
    try:
        given = (keywords.get(key) for key in _PLACE_KEYWORDS)
        places = find_places(Source.of(file.dataset), blank, file.axis.dims, *given)
        return places, find_cells(area, places, file.dataset)
    except InputError as error:
        if file.radiation and not isinstance(error, OutsideError):
            raise
        return error
