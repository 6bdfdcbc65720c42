"""``bbox=`` and ``points=`` on any dataset, raw or standard."""

from __future__ import annotations

from typing import Any

import xarray as xr

from xdiffuse.conventions.places import Places, places_of
from xdiffuse.conventions.source import Source
from xdiffuse.errors import InputError
from xdiffuse.readers.selection.box import Box, cells_in
from xdiffuse.readers.selection.cell_selection import Cells
from xdiffuse.readers.selection.points import Points, nearest_cells

Area = Box | Points


def parse_area(bbox: Any, points: Any) -> Area | None:
    if bbox is not None and points is not None:
        raise InputError("Give bbox= or points=, not both.")
    if bbox is not None:
        return Box.parse(bbox)
    return None if points is None else Points.parse(points)


def find_cells(area: Area, places: Places, dataset: xr.Dataset) -> Cells:
    return cells_in(area, places) if isinstance(area, Box) else nearest_cells(area, places, dataset)


def select_area(standard: xr.Dataset, area: Area) -> xr.Dataset:
    """For data that have been read already, such as those of station files."""
    cells = find_cells(area, places_of(Source.of(standard))[0], standard)
    selected = cells.take(standard, ())
    if cells.dim is None or cells.indices:
        return selected
    # One place, which every point gets. It gains the dimension that points have on any other data.
    count = selected.sizes[cells.dim]
    spread = {
        name: variable.set_dims({cells.dim: count} | dict(variable.sizes)).copy()
        for name, variable in selected.variables.items()
        if name in selected.data_vars or variable.attrs.get("standard_name") in ("latitude", "longitude")
    }
    return selected.assign(spread)
