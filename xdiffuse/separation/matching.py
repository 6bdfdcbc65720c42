"""Find what an array of places, such as fitted coefficients or the user's zones, holds at the data's own."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError
from xdiffuse.solar.ephemeris import normal

#: Positions this close are the same place: they may have passed through float32.
_DEGREES = 1e-4
_ADVICE = "They serve only the places that they were made for, so select those from the data."


def on_places(array: xr.DataArray, layout: Layout, what: str, *own_dims: str) -> xr.Variable:
    """Matched by label where both sides have labels, else by position, else in order."""
    ghi = layout.dataset["ghi"]
    dims = [dim for dim in array.dims if dim not in own_dims]
    if not all(dim in array.indexes and dim in ghi.coords for dim in dims):
        found = _by_position(array, dims, layout, what)
        if found is not None:
            return found
    for dim in dims:
        if dim in layout.time.dims or (dim not in ghi.dims and dim not in ghi.coords):
            raise InputError(
                f"{what} vary along {dim!r}, which is not a dimension of the data's places. {_ADVICE}"
            )
        if dim in array.indexes and dim in ghi.coords and not array[dim].variable.equals(ghi[dim].variable):
            near = {"method": "nearest", "tolerance": _DEGREES} if array[dim].dtype.kind == "f" else {}
            try:
                array = array.sel({dim: ghi[dim].variable.to_base_variable()}, **near)  # type: ignore[arg-type]
            except (KeyError, ValueError):
                raise InputError(f"{what} lack some of the data's {dim!r} labels. {_ADVICE}") from None
        elif array.sizes[dim] != ghi.sizes.get(dim):
            raise InputError(
                f"{what} have {array.sizes[dim]} places along {dim!r}, unlike the data. {_ADVICE}"
            )
    return array.variable.to_base_variable()


def _by_position(array: xr.DataArray, dims: list[Hashable], layout: Layout, what: str) -> xr.Variable | None:
    """None where positions cannot tell, or are the same on both sides."""
    named = {coord.attrs.get("standard_name"): coord.variable for coord in array.coords.values()}
    if not {"latitude", "longitude"} <= named.keys():
        return None
    pairs = (named["latitude"], named["longitude"]), (layout.lat, layout.lon)
    if any(variable.chunks for pair in pairs for variable in pair):
        return None
    theirs, ours = (xr.broadcast(*(xr.DataArray(v.to_base_variable()) for v in pair)) for pair in pairs)
    if set(theirs[0].dims) != set(dims) or all(a.equals(b) for a, b in zip(theirs, ours, strict=True)):
        return None

    from scipy.spatial import KDTree

    def points(lat: xr.DataArray, lon: xr.DataArray) -> np.ndarray:
        return np.nan_to_num(normal(*np.radians([lat.values, lon.values], dtype=float)).reshape(3, -1).T)

    distance, index = KDTree(points(*theirs)).query(
        points(*ours), 2, distance_upper_bound=np.radians(2 * _DEGREES)
    )
    count = np.isfinite(distance).sum(axis=1)
    if (wrong := np.flatnonzero(count != 1)).size:
        lat, lon = (side.values.flat[wrong[0]] for side in ours)
        if count[wrong[0]]:
            raise InputError(
                f"{what} have several places at {lat:g}, {lon:g}. Give the stations names on both sides."
            )
        raise InputError(f"{what} lack the data's place at {lat:g}, {lon:g}. {_ADVICE}")
    found = np.unravel_index(index[:, 0].reshape(ours[0].shape), theirs[0].shape)
    return array.variable.isel(
        {dim: xr.Variable(ours[0].dims, at) for dim, at in zip(theirs[0].dims, found, strict=True)}
    )
