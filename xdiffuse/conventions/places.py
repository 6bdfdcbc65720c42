"""Find latitude, longitude and altitude."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.layout import ALTITUDE
from xdiffuse.conventions.projection import from_grid_mapping
from xdiffuse.conventions.source import Source, attribute, listing, read
from xdiffuse.errors import InputError


class _Angle(NamedTuple):
    keyword: str
    standard_name: str
    units: str
    names: tuple[str, ...]
    units_pattern: str
    limit: float


_LAT = _Angle(
    "lat",
    "latitude",
    "degrees_north",
    ("lat", "latitude", "xlat", "nav_lat", "lats"),
    r"degrees?_?n(orth)?",
    90,
)
_LON = _Angle(
    "lon",
    "longitude",
    "degrees_east",
    ("lon", "longitude", "xlong", "nav_lon", "lons", "long", "lng"),
    r"degrees?_?e(ast)?",
    360,
)
_ALTITUDE_NAMES = (ALTITUDE, "elevation", "alt", "elev", "hgt", "orog")
_METRES_IN = {
    "": 1.0,
    "m": 1.0,
    "meter": 1.0,
    "metre": 1.0,
    "km": 1e3,
    "kilometer": 1e3,
    "ft": 0.3048,
    "foot": 0.3048,
}


@dataclass(frozen=True, eq=False)
class Places:
    """Coordinates of position, under the names that they take in the result."""

    lat_name: Hashable
    lon_name: Hashable
    coords: dict[Hashable, xr.Variable]
    finding: Finding

    @property
    def lat(self) -> xr.Variable:
        return self.coords[self.lat_name]

    @property
    def lon(self) -> xr.Variable:
        return self.coords[self.lon_name]


def find_places(
    source: Source, data: xr.Variable, time_dims: tuple[Hashable, ...], lat: Any, lon: Any, altitude: Any
) -> Places:
    """Where the values of ``data`` lie; the last three arguments are the user's keywords."""
    sizes = {dim: size for dim, size in data.sizes.items() if dim not in time_dims}
    if empty := [dim for dim, size in sizes.items() if not size]:
        raise InputError(
            f"There are no places: {empty[0]!r} is empty. Check the selection; a slice must run the way its axis "
            "does, and latitudes often descend."
        )
    found = [_angle(source, data, sizes, angle, given) for angle, given in ((_LAT, lat), (_LON, lon))]
    if found[0] is None or found[1] is None:
        projected = from_grid_mapping(source, data)
        if projected is None:
            raise InputError(
                f"Found no latitude and longitude among the coordinates ({listing(source.coords)}). "
                "Give them with lat= and lon=: degrees north and east, or the names of variables."
            )
        why = f"computed from the grid mapping {attribute(data, 'grid_mapping')!r}"
        names = ("latitude", "longitude") if "lat" in data.dims else ("lat", "lon")
        found = [own or (name, v, why) for own, name, v in zip(found, names, projected, strict=True)]
    coords, evidence = {}, []
    for angle, entry in zip((_LAT, _LON), found, strict=True):
        assert entry is not None
        name, variable, why = entry
        coords[name] = _checked(angle, name, _fixed(name, variable, sizes))
        evidence.append(why)
    if len(coords) < 2:
        raise InputError("lat= and lon= name the same variable.")
    lat_name, lon_name = coords
    if (height := _altitude(source, sizes, altitude)) is not None:
        coords[ALTITUDE] = height
    finding = Finding("location", f"{lat_name}, {lon_name}", " and ".join(dict.fromkeys(evidence)))
    return Places(lat_name, lon_name, coords, finding)


def is_position(name: Hashable, variable: xr.Variable, *, altitude: bool = True) -> bool:
    """Whether a variable may be a latitude, a longitude or (unless told otherwise) an altitude."""
    return (
        _may_be(_LAT, name, variable)
        or _may_be(_LON, name, variable)
        or (altitude and _may_be_altitude(name, variable))
    )


def _may_be(angle: _Angle, name: Hashable, variable: xr.Variable) -> bool:
    attrs = variable.attrs
    named = str(name).lower() in angle.names or str(attrs.get("standard_name")) == angle.standard_name
    return named or bool(re.fullmatch(angle.units_pattern, str(attrs.get("units")).lower()))


def _may_be_altitude(name: Hashable, variable: xr.Variable) -> bool:
    return str(name).lower() in _ALTITUDE_NAMES or variable.attrs.get("standard_name") == "surface_altitude"


def _angle(
    source: Source, data: xr.Variable, sizes: Mapping[Hashable, int], angle: _Angle, given: Any
) -> tuple[Hashable, xr.Variable, str] | None:
    if isinstance(given, str):
        return given, source.named(given, angle.keyword), f"{angle.keyword}="
    ranks = {}
    for name, variable in source.variables.items():
        lower, standard_name = str(name).lower(), str(variable.attrs.get("standard_name"))
        marked = standard_name == angle.standard_name
        if not _may_be(angle, name, variable):
            continue
        rotated = re.match("grid_|projection_", standard_name) or lower in ("rlat", "rlon")
        if not rotated and all(dim in data.dims or size == 1 for dim, size in variable.sizes.items()):
            ranks[name] = (not marked, lower not in angle.names, name not in source.coords)
    best = [name for name, rank in ranks.items() if rank == min(ranks.values())]
    if given is not None:
        variable = _from_keyword(angle.keyword, given, source, sizes)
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


def _from_keyword(keyword: str, given: Any, source: Source, sizes: Mapping[Hashable, int]) -> xr.Variable:
    if isinstance(given, xr.DataArray):
        shared = [dim for dim in given.dims if dim in given.indexes and dim in source.dataset.indexes]
        if any(not given.indexes[dim].equals(source.dataset.indexes[dim]) for dim in shared):
            given = given.reindex({dim: source.dataset.indexes[dim] for dim in shared})
        given = given.variable
    if isinstance(given, xr.Variable):
        if all(sizes.get(dim) == size for dim, size in given.sizes.items()):
            return given
    else:
        try:
            values = np.asarray(given, dtype="float64")
        except (TypeError, ValueError):
            raise InputError(f"{keyword}= takes numbers or the name of a variable, not {given!r}.") from None
        if values.shape in ((), tuple(sizes.values())):
            return xr.Variable(tuple(sizes) if values.ndim else (), values)
        fitting = [dim for dim, size in sizes.items() if values.shape == (size,)]
        if len(fitting) == 1:
            return xr.Variable(fitting, values)
        if values.size == 1:
            return xr.Variable((), values.item())
    raise InputError(
        f"{keyword}= has shape {np.shape(given)}, which does not fit the places {dict(sizes)} in one way. "
        "Give one number, or a DataArray along those dimensions."
    )


def _fixed(name: Hashable, variable: xr.Variable, sizes: Mapping[Hashable, int]) -> xr.Variable:
    """Drop the dimensions that are not places. WRF and concatenated files repeat positions at every step."""
    extra = {dim: 0 for dim in variable.dims if dim not in sizes}
    if not extra:
        return variable
    first = variable.isel(extra)
    if (
        variable.dtype.kind in "iuf"
        and variable.size > first.size
        and not (variable.chunks and str(name).startswith("XL"))
    ):
        values = xr.Variable(variable.dims, read(variable))
        first = values.max(list(extra))
        if (first - values.min(list(extra)) > 1e-3).any():
            raise InputError(
                f"{name!r} changes along {listing(extra)}, and moving platforms are not supported. "
                "Give one position with lat= and lon=."
            )
        first.attrs = variable.attrs
    return first


def _checked(angle: _Angle, name: Hashable, variable: xr.Variable) -> xr.Variable:
    if variable.dtype.kind not in "iuf":
        raise InputError(
            f"{name!r} holds {variable.dtype}, not degrees. Give the position with {angle.keyword}=."
        )
    units = attribute(variable, "units").lower()
    if units.startswith("rad"):
        variable = xr.Variable(variable.dims, np.degrees(variable.data))
    elif re.fullmatch(r"degrees?_?(w|west|s|south)", units):
        variable = xr.Variable(variable.dims, -variable.data)
    if variable.chunks is None and variable.size:
        farthest = np.fmax.reduce(np.abs(variable.values), axis=None)
        if not farthest <= angle.limit + 1e-3:
            raise InputError(
                f"{name!r} reaches {farthest:g}, which is no {angle.standard_name}. Check lat= and lon=."
            )
    variable = variable.copy(deep=False)
    axis = {"axis": variable.attrs["axis"]} if variable.dims == (name,) and "axis" in variable.attrs else {}
    variable.attrs = {
        "standard_name": angle.standard_name,
        "long_name": angle.standard_name,
        "units": angle.units,
    } | axis
    variable.encoding = {"_FillValue": None}
    return variable


def _altitude(source: Source, sizes: Mapping[Hashable, int], given: Any) -> xr.Variable | None:
    if given is not None:
        variable = (
            source.named(given, ALTITUDE)
            if isinstance(given, str)
            else _from_keyword(ALTITUDE, given, source, sizes)
        )
        variable = _fixed(ALTITUDE, variable, sizes)
    else:
        candidates = [
            (
                name != ALTITUDE,
                variable.isel({"Time": 0}, missing_dims="ignore") if name == "HGT" else variable,
            )
            for name, variable in source.variables.items()
            if _may_be_altitude(name, variable)
        ]
        usable = [
            variable
            for _, variable in sorted(candidates, key=lambda entry: entry[0])
            if set(variable.dims) <= set(sizes) and variable.dtype.kind in "iuf" and _metres_in(variable)
        ]
        if not usable:
            return None
        variable = usable[0]
    if (factor := _metres_in(variable)) is None:
        raise InputError(f"altitude= is in {attribute(variable, 'units')!r}. Give it in metres.")
    variable = variable.copy(deep=False) if factor == 1 else variable * factor
    variable.attrs = {"standard_name": "surface_altitude", "long_name": "altitude", "units": "m"}
    variable.encoding = {}
    return variable


def _metres_in(variable: xr.Variable) -> float | None:
    return _METRES_IN.get(
        attribute(variable, "units").lower().replace("feet", "ft").partition(" ")[0].removesuffix("s")
    )
