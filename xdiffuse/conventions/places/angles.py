"""Latitude and longitude: which variables hold them, and whether their values can be degrees."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.places.alignment import from_keyword
from xdiffuse.conventions.source import Source, attribute, listing
from xdiffuse.errors import InputError

#: The name of the Dask tasks that give checked positions, so that they are not checked again.
CHECKED = "position"


class Angle(NamedTuple):
    """Latitude or longitude, with the names and units by which it is recognised."""

    keyword: str
    standard_name: str
    names: tuple[str, ...]
    positive: str
    negative: str
    limit: float

    def may_be(self, name: Hashable, variable: xr.Variable) -> bool:
        return (
            str(name).lower() in self.names
            or str(variable.attrs.get("standard_name")).lower() == self.standard_name
            or _counts_towards(self.positive, str(variable.attrs.get("units")))
        )


LATITUDE = Angle("lat", "latitude", ("lat", "latitude", "xlat", "nav_lat", "lats"), "north", "south", 90)
LONGITUDE = Angle(
    "lon", "longitude", ("lon", "longitude", "xlong", "nav_lon", "lons", "long", "lng"), "east", "west", 360
)


def _counts_towards(direction: str, units: str) -> bool:
    """Whether units are degrees in a direction. The last letter of plain "degrees" is not the south."""
    pattern = rf"deg(rees?)?[_ ]?({direction}|{direction[0]})"
    return units.lower() != "degrees" and bool(re.fullmatch(pattern, units.lower()))


def find_angle(
    source: Source, data: xr.Variable, sizes: Mapping[Hashable, int], angle: Angle, given: Any
) -> tuple[Hashable, xr.Variable, str] | None:
    """The name, values and evidence of the latitude or longitude; ``given`` is the user's keyword."""
    if isinstance(given, str):
        return given, source.named(given, angle.keyword), f"{angle.keyword}="
    ranks = {}
    for name, variable in source.variables.items():
        lower, standard_name = str(name).lower(), str(variable.attrs.get("standard_name")).lower()
        marked = standard_name == angle.standard_name
        if not angle.may_be(name, variable):
            continue
        rotated = re.match("grid_|projection_", standard_name) or lower in ("rlat", "rlon")
        if not rotated and all(dim in data.dims or size == 1 for dim, size in variable.sizes.items()):
            ranks[name] = (
                not set(variable.dims) & set(sizes),
                not marked,
                lower not in angle.names,
                name not in source.coords,
            )
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if given is not None:
        variable = from_keyword(angle.keyword, given, source, sizes)
        if variable.chunks is None and not np.isfinite(variable.values).any():
            raise InputError(f"{angle.keyword}= holds no number. Give the {angle.standard_name} in degrees.")
        name = best[0] if best else angle.keyword
        if name in data.dims:
            if variable.size != data.sizes[name]:
                raise InputError(f"The data have their own {name!r} axis. Leave {angle.keyword}= out.")
            variable = xr.Variable(name, variable.values.ravel())
        return name, variable, f"{angle.keyword}="
    if len(best) > 1 and not all(
        source.variables[name].equals(source.variables[best[0]]) for name in best[1:]
    ):
        raise InputError(
            f"{listing(best)} all look like {angle.standard_name}. Choose one: {angle.keyword}={best[0]!r}."
        )
    if best:
        return best[0], source.variables[best[0]], "the dataset's coordinates"
    for key, value in (*data.attrs.items(), *source.attrs.items()):
        if str(key).lower() in angle.names and re.fullmatch(r"[+-]?\d+\.?\d*", str(value).strip()):
            return angle.keyword, xr.Variable((), float(value)), "the dataset's attributes"
    return None


def in_degrees(angle: Angle, name: Hashable, variable: xr.Variable) -> xr.Variable:
    """Degrees north or east with fresh attributes, and NaN where a pixel lies off the Earth's disk."""
    if variable.dtype.kind not in "iuf":
        raise InputError(
            f"{name!r} holds {variable.dtype}, not degrees. Give the position with {angle.keyword}=."
        )
    units = attribute(variable, "units")
    axis = {"axis": variable.attrs["axis"]} if variable.dims == (name,) and "axis" in variable.attrs else {}
    if units.lower().startswith("rad"):
        variable = xr.Variable(variable.dims, np.degrees(variable.data))
    elif _counts_towards(angle.negative, units):
        variable = xr.Variable(variable.dims, -variable.data)
    if variable.chunks is None:
        values = variable.values
        checked = _within_limits(values, angle, str(name), units)
        variable = variable.copy(deep=False) if checked is values else xr.Variable(variable.dims, checked)
    elif lazy.made_by(variable, CHECKED):
        variable = variable.copy(deep=False)
    else:
        arguments = (angle, str(name), units)
        variable = lazy.map_like(
            _within_limits, variable, *arguments, dtype=variable.dtype, task_name=CHECKED
        )
    variable.attrs = {
        "standard_name": angle.standard_name,
        "long_name": angle.standard_name,
        "units": f"degrees_{angle.positive}",
    } | axis
    variable.encoding = {"_FillValue": None}
    return variable


def _within_limits(degrees: np.ndarray, angle: Angle, variable: str, units: str) -> np.ndarray:
    farthest = np.fmax.reduce(np.abs(degrees), axis=None, initial=0)
    if np.isinf(farthest):  # as pyproj marks a pixel off the disk
        return _within_limits(np.where(np.isinf(degrees), np.nan, degrees), angle, variable, units)
    if farthest > angle.limit + 1e-3:
        stale = f" If it is in degrees already, remove its units {units!r}." * units.lower().startswith("rad")
        raise InputError(
            f"{variable!r} reaches {farthest:g}, which is not a valid {angle.standard_name}. "
            f"Check lat= and lon=.{stale}"
        )
    return degrees
