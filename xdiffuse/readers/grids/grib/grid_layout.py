"""Where the values of a GRIB field lie, in each of the scanning modes."""

from __future__ import annotations

from typing import Any

import numpy as np

from xdiffuse.errors import InputError
from xdiffuse.readers.grids.grib.scanning import Keys, eccodes

#: Name of the grid mapping of a projected grid.
MAPPING = "crs"
_REGULAR = ("regular_ll", "regular_gg")
#: ecCodes places some of these as if they were scanned eastward and northward, whatever their flags say.
_PROJECTED = ("lambert", "polar_stereographic", "mercator", "lambert_azimuthal_equal_area", "albers")
_MISSING = 1e30


def positions(keys: Keys, name: str) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The coordinates of place and their dimensions, for the values as :func:`values` orders them."""
    kind = keys.get("gridType")
    if kind == "unstructured_grid":
        return {"cell": np.arange(keys.get("numberOfDataPoints", int))}, ("cell",)
    if keys.get("edition", int) == 2 and (keys.get("scanningMode", int) or 0) & 0x0F:
        raise InputError(
            f"The grid of {name} is staggered. Put it on a regular one first, as with cdo remapbil."
        )
    try:
        if kind in _PROJECTED:
            return _projected(keys), ("y", "x")
        lat, lon = (_on_grid(keys, keys.array(key)) for key in ("latitudes", "longitudes"))
    except eccodes().GribInternalError as error:
        raise InputError(
            f"ecCodes cannot place the {kind} grid of {name}: {error}. Put it on a regular one first, as with "
            "cdo remapbil."
        ) from error
    if kind in _REGULAR:
        return {"latitude": lat[:, 0], "longitude": lon[0]}, ("latitude", "longitude")
    if kind == "space_view":  # ecCodes puts the pixels off the disk at 0 N, 0 E
        zero = (lat == 0) & (lon == 0)
        off = zero & (np.roll(zero, 1, 0) | np.roll(zero, -1, 0) | np.roll(zero, 1, 1) | np.roll(zero, -1, 1))
        lat[off] = lon[off] = np.nan
    dims = ("y", "x") if lat.ndim == 2 else ("cell",)
    return {"latitude": (dims, lat), "longitude": (dims, lon)}, dims


def values(keys: Keys) -> np.ndarray:
    """As (y, x) from the first point on, or flat for a grid without rows; NaN where missing."""
    eccodes().codes_set(keys.handle, "missingValue", _MISSING)
    flat = eccodes().codes_get_values(keys.handle)
    flat[flat == _MISSING] = np.nan
    return _on_grid(keys, flat, alternating=bool(keys.get("alternativeRowScanning", int)))


def _on_grid(keys: Keys, flat: np.ndarray, *, alternating: bool = False) -> np.ndarray:
    """ecCodes straightens alternating lines for positions, but not for values."""
    rows, columns = keys.get("Nj", int), keys.get("Ni", int)
    if not rows or not columns or rows * columns != flat.size:
        return flat
    by_column = keys.get("jPointsAreConsecutive", int)
    lines = flat.reshape((columns, rows) if by_column else (rows, columns))
    if alternating:
        lines[1::2] = lines[1::2, ::-1].copy()
    return lines.T if by_column else lines


def _projected(keys: Keys) -> dict[str, Any]:
    import pyproj

    try:
        projection = pyproj.Proj(keys.get("projString"))
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"The projection of a GRIB field is not valid: {error}") from error
    first = projection(
        *(keys.get(f"{key}OfFirstGridPointInDegrees", float) for key in ("longitude", "latitude"))
    )
    dx = keys.get("DxInMetres", float) * (-1 if keys.get("iScansNegatively", int) else 1)
    dy = keys.get("DyInMetres", float) * (1 if keys.get("jScansPositively", int) else -1)
    x, y = first[0] + dx * np.arange(keys.get("Ni", int)), first[1] + dy * np.arange(keys.get("Nj", int))
    eastings, northings = np.meshgrid(x, y)
    lon, lat = projection(eastings, northings, inverse=True)
    return {
        "y": ("y", y, {"standard_name": "projection_y_coordinate", "units": "m"}),
        "x": ("x", x, {"standard_name": "projection_x_coordinate", "units": "m"}),
        "latitude": (("y", "x"), lat),
        "longitude": (("y", "x"), lon % 360),
        MAPPING: ((), 0, projection.crs.to_cf()),
    }
