"""Latitude and longitude of a projected or rotated grid that came without them."""

from __future__ import annotations

import re

import numpy as np
import xarray as xr

from xdiffuse.conventions.source import Source, attribute
from xdiffuse.errors import InputError

_X, _Y = "projection_x_coordinate|grid_longitude|x|rlon", "projection_y_coordinate|grid_latitude|y|rlat"


def from_grid_mapping(source: Source, data: xr.Variable) -> tuple[xr.Variable, xr.Variable] | None:
    """Degrees north and east on the data's own grid; None without a CF grid mapping and its two axes."""
    mapping = source.variables.get(attribute(data, "grid_mapping"))
    x, y = (_axis(source, data, pattern) for pattern in (_X, _Y))
    if mapping is None or x is None or y is None:
        return None
    import pyproj

    sizes = {dim: size for dim, size in data.sizes.items() if dim in (*x.dims, *y.dims)}
    units = attribute(x, "units").lower()
    try:
        crs = pyproj.CRS.from_cf(dict(mapping.attrs))
        transformer = pyproj.Transformer.from_crs(crs, crs.source_crs or crs, always_xy=True)
        # A geostationary imager's axes are scan angles.
        scale = mapping.attrs["perspective_point_height"] if units.startswith("rad") else 1.0
    except (pyproj.exceptions.ProjError, KeyError) as error:
        raise InputError(f"The grid mapping is incomplete ({error}). Give lat= and lon=.") from error
    if units.startswith(("km", "kilomet")):
        scale = 1000.0
    lon, lat = (
        xr.Variable(tuple(sizes), np.where(np.isfinite(degrees), degrees, np.nan))
        for degrees in transformer.transform(*(axis.set_dims(sizes).values * scale for axis in (x, y)))
    )
    return lat, lon


def _axis(source: Source, data: xr.Variable, pattern: str) -> xr.Variable | None:
    for name, variable in source.variables.items():
        texts = (str(name), attribute(variable, "standard_name"))
        if set(variable.dims) <= set(data.dims) and any(re.fullmatch(pattern, text) for text in texts):
            return variable
    return None
