"""The cells within a box of latitude and longitude."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.places import Places
from xdiffuse.errors import InputError
from xdiffuse.readers.selection.cell_selection import Cells, OutsideError, extent

#: Degrees by which a position may miss an edge, as one stored in float32 does.
_ROUNDING = 1e-4


class Box(NamedTuple):
    """Degrees. It runs eastward from ``west`` to ``east``, across any meridian."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, bbox: Any) -> Box:
        try:
            box = cls(*map(float, bbox.split(",") if isinstance(bbox, str) else bbox))
        except (TypeError, ValueError):
            raise InputError(f"bbox={bbox!r} must be four numbers: (west, south, east, north).") from None
        if not (-90 <= box.south <= box.north <= 90 and abs(box.west) <= 360 and abs(box.east) <= 360):
            raise InputError(
                f"bbox={tuple(box)} must be (west, south, east, north) in degrees, with south not above north. "
                "The Climate Data Store's area has another order: north, west, south, east."
            )
        return box

    @property
    def width(self) -> float:
        return 360.0 if self.east - self.west >= 360 else (self.east - self.west) % 360

    def east_of_west(self, lon: np.ndarray) -> np.ndarray:
        return (np.asarray(lon, "float64") - self.west + _ROUNDING) % 360 - _ROUNDING

    def holds_lat(self, lat: np.ndarray) -> np.ndarray:
        return (lat >= self.south - _ROUNDING) & (lat <= self.north + _ROUNDING)

    def holds_lon(self, lon: np.ndarray) -> np.ndarray:
        return self.east_of_west(lon) <= self.width + _ROUNDING


def cells_in(box: Box, places: Places) -> Cells:
    """Those whose centres lie in the box. A projected grid keeps its shape: the smallest window that has them."""
    lat, lon = places.lat, places.lon
    if lat.ndim <= 1 and lon.ndim <= 1 and not set(lat.dims) & set(lon.dims):
        cells = _on_axes(box, places)
    else:
        cells = _on_map(box, places)
    if cells is None:
        raise OutsideError(
            f"No cell has its centre in bbox={tuple(box)}, which is (west, south, east, north). The data span "
            f"{extent(lat, lon)}. For the cell nearest to a place, use points=[(lat, lon)]."
        )
    return cells


def _on_axes(box: Box, places: Places) -> Cells | None:
    lat, lon = (np.atleast_1d(lazy.computed(angle).values) for angle in (places.lat, places.lon))
    rows, columns = np.flatnonzero(box.holds_lat(lat)), np.flatnonzero(box.holds_lon(lon))
    if not rows.size or not columns.size:
        return None
    slices = dict.fromkeys(places.lat.dims, _span(rows))
    if (np.diff(columns) == 1).all():
        return Cells(slices | dict.fromkeys(places.lon.dims, _span(columns)))
    # The box crosses the grid's edge. Longitudes that keep rising let the result be sliced, plotted and exported.
    offsets, firsts = np.unique(box.east_of_west(lon[columns]).round(6), return_index=True)
    columns, west = columns[firsts], (box.west + 180) % 360 - 180
    west -= 360 * (west + offsets[-1] > 360)
    rising = lon[columns] + 360 * np.rint((west + offsets - lon[columns]) / 360).astype(lon.dtype)
    (dim,) = places.lon.dims
    return Cells(slices, {dim: columns}, dim, {places.lon_name: xr.Variable(dim, rising, places.lon.attrs)})


def _on_map(box: Box, places: Places) -> Cells | None:
    window = _rough_window(box, places)
    lat, lon = places.within(window)
    inside = box.holds_lat(lat.values) & box.holds_lon(lon.values)
    if not inside.any():
        return None
    found = dict(zip(lat.dims, np.nonzero(inside), strict=True))
    if lat.ndim == 1:  # stations, or a grid without rows
        return Cells({}, found, lat.dims[0])
    return Cells({dim: _span(rows + window.get(dim, slice(0, None)).start) for dim, rows in found.items()})


def _rough_window(box: Box, places: Places) -> dict[Hashable, slice]:
    """Where the box lies on a projection's axes, which spares computing the positions of a whole disk."""
    if not places.on_projection_axes:
        return {}
    mapping = places.mapping
    assert mapping is not None and mapping.x is not None and mapping.y is not None
    lat, lon = np.meshgrid(np.linspace(box.south, box.north, 201), box.west + np.linspace(0, box.width, 201))
    window = {}
    for axis, wanted in zip((mapping.x, mapping.y), mapping.to_axes(lat, lon), strict=True):
        if not np.isfinite(wanted).all():
            return {}
        room = 0.02 * np.ptp(wanted) + np.abs(np.diff(axis.values)).max(initial=0)
        rows = np.flatnonzero((axis.values >= wanted.min() - room) & (axis.values <= wanted.max() + room))
        window[axis.dims[0]] = _span(rows) if rows.size else slice(0, 1)
    return window


def _span(rows: np.ndarray) -> slice:
    return slice(int(rows.min()), int(rows.max()) + 1)
