"""Put the standard dataset together."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import xarray as xr

from xdiffuse.conventions.layout import ALTITUDE
from xdiffuse.conventions.source import Source
from xdiffuse.conventions.time.axis import WINDOW_START, Axis
from xdiffuse.conventions.time.intervals import INTERVAL_COORDINATES, time_coordinates, with_cell_methods
from xdiffuse.conventions.time.timing import Timing
from xdiffuse.variables import VARIABLES, WATTS

_DROPPED = ("expver", "XTIME", WINDOW_START, ALTITUDE, *INTERVAL_COORDINATES)
_RESERVED_STANDARD_NAMES = ("time", "latitude", "longitude")


def assemble(
    source: Source,
    fields: dict[Hashable, xr.Variable],
    places: dict[Hashable, xr.Variable],
    axis: Axis,
    timing: Timing,
    attrs: dict[Any, Any],
) -> xr.Dataset:
    """The fields with their time, their places, and whichever other coordinates of the input still fit."""
    dims = {dim for variable in fields.values() for dim in variable.dims}
    indexes = dict(source.dataset.xindexes)
    time_stamps = source.variables.get(axis.name)
    unchanged = (
        time_stamps is not None
        and time_stamps.dims == axis.dims
        and time_stamps.dtype == axis.utc.dtype
        and time_stamps.chunks is None
    )
    if time_stamps is None or not unchanged or axis.utc is not axis.local:
        time_stamps = xr.Variable(axis.dims, axis.utc)
        indexes.pop(axis.name, None)

    own = time_coordinates(axis.name, time_stamps, timing.start, timing.end, axis.step) | places
    # Through pandas or reset_coords, coordinates come back as data variables.
    fields = {name: v for name, v in fields.items() if name not in own and not str(name).endswith("_bnds")}
    coords = {}
    for name, variable in source.variables.items():
        if name in own:
            coords[name] = own[name]
        elif (
            name in source.coords
            and name not in _DROPPED
            and name not in fields
            and set(variable.dims) <= dims
        ):
            coords[name] = _tidied(variable)
    coords |= own

    indexes = {
        name: index for name, index in indexes.items() if isinstance(coords.get(name), xr.IndexVariable)
    }
    if fresh := {
        name: v for name, v in coords.items() if v.dims == (name,) and name not in indexes and name in own
    }:
        indexed = xr.Coordinates(fresh)
        coords |= indexed.variables
        indexes |= indexed.xindexes
    for name in fields.keys() & VARIABLES.keys():
        quantity, field = VARIABLES[str(name)], fields[name]
        if quantity.is_mean and field.attrs.get("units") == quantity.units == WATTS:
            field.attrs = with_cell_methods(field.attrs, own[axis.name], axis.name)
    return xr.Dataset(fields, xr.Coordinates(coords, indexes), attrs)


def _tidied(variable: xr.Variable) -> xr.Variable:
    """Drop a coordinate's encoding, its reference to bounds, and a standard name of time or position."""
    is_reserved = variable.attrs.get("standard_name") in _RESERVED_STANDARD_NAMES
    stale = {"bounds", "coordinates", *["standard_name"] * is_reserved}
    variable = variable.copy(deep=False)
    variable.attrs = {key: value for key, value in variable.attrs.items() if key not in stale}
    # CF allows no fill value on an axis.
    variable.encoding = (
        {"_FillValue": None} if isinstance(variable, xr.IndexVariable) and variable.dtype.kind == "f" else {}
    )
    return variable
