"""Gather latitude, longitude, altitude and the grid mapping into the coordinates of place."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.layout import ALTITUDE
from xdiffuse.conventions.places.alignment import over_places
from xdiffuse.conventions.places.altitude import find_altitude, may_be_altitude
from xdiffuse.conventions.places.angles import LATITUDE, LONGITUDE, find_angle, in_degrees
from xdiffuse.conventions.places.grid_mapping import GridMapping, find_grid_mapping
from xdiffuse.conventions.source import Source, listing
from xdiffuse.errors import InputError

#: Attribute of the latitude: the spacing in degrees of the grid from which these places were selected.
GRID_SPACING = "grid_spacing"


@dataclass(frozen=True, eq=False)
class Places:
    """Coordinates of position, under the names that they take in the result."""

    lat_name: Hashable
    lon_name: Hashable
    coords: dict[Hashable, xr.Variable]
    finding: Finding
    #: Degrees between neighbours, if the places lie on a regular grid of latitude and longitude.
    spacing: float | None = None
    mapping: GridMapping | None = None
    #: Whether positions are computed from the mapping's two axes, which makes those of a few cells cheap.
    on_projection_axes: bool = False

    @property
    def lat(self) -> xr.Variable:
        return self.coords[self.lat_name]

    @property
    def lon(self) -> xr.Variable:
        return self.coords[self.lon_name]

    def within(self, window: Mapping[Hashable, slice]) -> tuple[xr.Variable, xr.Variable]:
        """Latitude and longitude of some cells, in memory and in one shape."""
        if (
            self.on_projection_axes
            and (mapping := self.mapping)
            and mapping.x is not None
            and mapping.y is not None
        ):
            x, y = (axis.isel(window, missing_dims="ignore") for axis in (mapping.x, mapping.y))
            sizes = {dim: {**x.sizes, **y.sizes}[dim] for dim in self.lat.dims}
            blank = xr.Variable(self.lat.dims, np.broadcast_to(0, tuple(sizes.values())))
            return replace(mapping, x=x, y=y).positions(blank)  # type: ignore[return-value]
        lat, lon = (
            lazy.computed(v.isel(window, missing_dims="ignore")).compute() for v in (self.lat, self.lon)
        )
        sizes = dict(lat.sizes) | dict(lon.sizes)
        return lat.set_dims(sizes), lon.set_dims(sizes)


def find_places(
    source: Source, data: xr.Variable, time_dims: tuple[Hashable, ...], lat: Any, lon: Any, altitude: Any
) -> Places:
    """Where the values of ``data`` lie; the last three arguments are the user's keywords."""
    sizes = {dim: size for dim, size in data.sizes.items() if dim not in time_dims}
    if empty := [dim for dim, size in sizes.items() if not size]:
        raise InputError(
            f"There are no places: {empty[0]!r} is empty. Check the selection: a slice must run in the same "
            "direction as its axis, and latitudes often descend."
        )
    angles = (LATITUDE, LONGITUDE)
    found = [find_angle(source, data, sizes, *pair) for pair in zip(angles, (lat, lon), strict=True)]
    mapping = find_grid_mapping(source, data, needed=any(entry is None for entry in found))
    if mapping and mapping.has_plain_axes:
        # On a projected grid, a single position with an unusual name is the grid's centre or the satellite's.
        found = [
            entry if entry and (given is not None or entry[1].ndim or entry[0] in angle.names) else None
            for entry, angle, given in zip(found, angles, (lat, lon), strict=True)
        ]
    incomplete = any(entry is None for entry in found)
    on_axes = False
    if incomplete:
        projected = mapping.positions(data) if mapping else None
        if mapping is None or projected is None:
            raise InputError(
                f"Found no latitude and longitude among the coordinates ({listing(source.coords)}). "
                "Give them with lat= and lon=: degrees north and east, or the names of variables."
            )
        on_axes = not any(found) and projected[0].ndim == 2 and mapping.has_plain_axes
        why = f"computed from the grid mapping {mapping.name!r}"
        names = ("latitude", "longitude") if "lat" in data.dims else ("lat", "lon")
        found = [own or (name, v, why) for own, name, v in zip(found, names, projected, strict=True)]
    entries = [entry for entry in found if entry is not None]
    coords = {
        name: in_degrees(angle, name, over_places(name, variable, sizes))
        for angle, (name, variable, _) in zip(angles, entries, strict=True)
    }
    if len(coords) < 2:
        raise InputError("lat= and lon= name the same variable.")
    lat_name, lon_name = coords
    for name, variable, _ in entries:
        if mapping is None and not variable.ndim and variable.chunks is None and np.isnan(variable.values):
            raise InputError(f"{name!r} is missing (NaN). Give the position with lat= and lon=.")
    spacing = entries[0][1].attrs.get(GRID_SPACING) or _spacing(*coords.values())
    if (height := find_altitude(source, sizes, altitude)) is not None:
        coords[ALTITUDE] = height
    if mapping is not None:
        coords[mapping.name] = mapping.coordinate
    evidence = " and ".join(dict.fromkeys(why for _, _, why in entries))
    finding = Finding("location", f"{lat_name}, {lon_name}", evidence)
    return Places(lat_name, lon_name, coords, finding, spacing, mapping, on_axes)


def places_of(source: Source) -> tuple[Places, list[Hashable]]:
    """The places of any dataset, even of one that holds nothing else, and their dimensions in its order."""
    variables, sizes = source.variables, source.dataset.sizes
    time_dims = tuple({v.dims[0] for v in variables.values() if v.dtype.kind in "Mm" and v.ndim == 1})
    main = max((variables[name] for name in source.data_names), key=lambda v: v.ndim, default=None)
    if main is None or not main.ndim:
        main = xr.Variable(tuple(sizes), np.broadcast_to(0, tuple(sizes.values())))
    places = find_places(source, main, time_dims, None, None, None)
    return places, [dim for dim in main.dims if dim in (*places.lat.dims, *places.lon.dims)]


def is_position(name: Hashable, variable: xr.Variable, *, altitude: bool = True) -> bool:
    """Whether a variable may be a latitude, a longitude or (unless told otherwise) an altitude."""
    return (
        LATITUDE.may_be(name, variable)
        or LONGITUDE.may_be(name, variable)
        or (altitude and may_be_altitude(name, variable))
    )


def _spacing(lat: xr.Variable, lon: xr.Variable) -> float | None:
    for axis in (lat, lon):
        if axis.ndim == 1 and axis.size > 1 and axis.chunks is None:
            return float(np.abs(np.diff(axis.values)).min())
    return None
