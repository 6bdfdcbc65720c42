"""From gridded files as they are stored to one standard dataset."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr

from xdiffuse.conventions import runs_from_first_time_stamp, standardize, standardize_sampled
from xdiffuse.conventions.already_standard import with_applied
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError
from xdiffuse.readers import stations
from xdiffuse.readers.grids.grid_file import as_grid_file, in_chunks, series_of
from xdiffuse.readers.grids.joining import join_files, join_standard, same_places
from xdiffuse.readers.grids.subsetting import are_stations, cut_to_area, cut_to_period
from xdiffuse.readers.grids.wanted import Wanted
from xdiffuse.readers.selection import Area, TimeRange, select_area


def combine_grids(
    grids: Sequence[xr.Dataset],
    keywords: dict[str, Any],
    area: Area | None,
    period: TimeRange | None,
    chunks: Any,
) -> xr.Dataset:
    """The standard dataset of the area, with no more steps than the period and the models need."""
    wanted = Wanted.of(keywords)
    files = [file for grid in grids if (file := as_grid_file(grid, wanted, keywords))]
    if not any(file.radiation for file in files):
        return standardize(grids[0], **keywords)  # raises the error that says what is missing
    if period:
        keep_start = runs_from_first_time_stamp(keywords.get("product"))
        files = cut_to_period(files, period, keywords.get("time"), keep_start=keep_start)
    of_stations = are_stations(files)
    if area and not of_stations:
        files, keywords = cut_to_area(files, area, keywords)
    series = series_of([file for file in files if file.radiation])
    files = in_chunks(files, series, chunks)
    standards = [_standard(dataset, keywords) for dataset in join_files(files, series)]
    layouts = [Layout(standard) for standard in standards]
    if len(standards) == 1:
        standard = standards[0]
    elif of_stations and not all(same_places(layouts[0], other) for other in layouts):
        kept = {key: keywords[key] for key in keywords.keys() & {"keep"}}
        standard = standardize(stations.combine([_as_station(layout) for layout in layouts]), **kept)
    else:
        standard = with_applied(join_standard(standards, series), keywords)
    return select_area(standard, area) if area and of_stations else standard


def _standard(dataset: xr.Dataset, keywords: dict[str, Any]) -> xr.Dataset:
    for variable in dataset.variables.values():
        if variable.chunks is None:
            variable.load()
    standard = standardize_sampled(dataset, **keywords)
    standard.encoding["source"] = dataset.encoding.get("source", "")
    return standard


def _as_station(layout: Layout) -> xr.Dataset:
    """A single place in the form that the readers of station files give."""
    dataset = layout.dataset
    station = dataset.squeeze(
        [dim for dim in dataset.ghi.dims if dim != layout.time_dim and dataset.sizes[dim] == 1]
    )
    if station.ghi.ndim != 1:
        raise InputError(
            "The files lie at different places and have further dimensions. Open each on its own."
        )
    station = station.rename(
        {layout.time_name: "time", layout.lat_name: "lat", layout.lon_name: "lon"}
    ).compute()
    if name := station.attrs.get("station_name", station.attrs.get("station")):
        station.attrs["station_name"] = str(name)
    return station
