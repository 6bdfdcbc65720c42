"""The CF grid mapping: keeping it with results, and the positions of a grid that came without any."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.places.angles import CHECKED
from xdiffuse.conventions.source import Source, attribute
from xdiffuse.errors import InputError

if TYPE_CHECKING:
    import pyproj

_WKT = ("crs_wkt", "spatial_ref")
#: Standard names and names of a mapping's axes, the most reliable first.
_PROJECTED = (r"projection_{xy}_(angular_)?coordinate", r"{xy}c?|{compass}ing")
_ROTATED = (r"grid_{angle}\w+", r"r{angle}|{xy}")


@dataclass(frozen=True, eq=False)
class GridMapping:
    """A grid mapping variable, and its x and y axes if the data have them."""

    name: Hashable
    attrs: dict[str, Any]
    x: xr.Variable | None
    y: xr.Variable | None

    @property
    def has_plain_axes(self) -> bool:
        return all(axis is not None and axis.ndim == 1 for axis in (self.x, self.y))

    @property
    def coordinate(self) -> xr.Variable:
        """The mapping as results carry it.

        GIS programs take the axes to be in the units of the CRS, so scan angles and kilometres get a CRS in those.
        """
        attrs = self.attrs
        if self._metres_in_axes not in (None, 1.0) and not np.isclose(self._scale, 1):
            import pyproj

            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # that a PROJ string loses information
                terms = self.crs.to_dict()
            terms.pop("units", None)
            wkt = pyproj.CRS.from_dict(terms | {"to_meter": self._metres_in_axes}).to_wkt()
            attrs = attrs | {key: wkt for key in _WKT if key in attrs or key == "crs_wkt"}
        return xr.Variable((), np.int32(0), attrs)

    @cached_property
    def crs(self) -> pyproj.CRS:
        import pyproj

        attrs = dict(self.attrs)
        for key in attrs.keys() & {"false_easting", "false_northing"}:  # CF has them in the axes' units
            attrs[key] = attrs[key] * (self._metres_in_axes or 1)
        try:
            return _crs_from_cf(json.dumps(attrs, default=_plain))
        except (pyproj.exceptions.ProjError, KeyError) as error:
            raise InputError(
                f"The grid mapping {self.name!r} is incomplete ({error}). Give lat= and lon=."
            ) from error

    @property
    def _metres_in_axes(self) -> float | None:
        units = "" if self.x is None else attribute(self.x, "units").lower()
        if (
            "rad" in units and "perspective_point_height" in self.attrs
        ):  # a geostationary imager's scan angles
            return float(self.attrs["perspective_point_height"]) * (1e-6 if units.startswith("micro") else 1)
        if re.fullmatch(r"km|kilomet\w+", units):
            return 1e3
        return 1.0 if re.fullmatch(r"m|met(er|re)s?", units) else None

    @property
    def _scale(self) -> float:
        """From the axes' units to those of the CRS."""
        if self._metres_in_axes is None or not self.crs.is_projected:
            return 1.0
        return self._metres_in_axes / float(self.crs.axis_info[0].unit_conversion_factor)

    def to_axes(self, lat: Any, lon: Any) -> tuple[np.ndarray, np.ndarray]:
        """Positions as values of x and y; infinite where the projection does not reach."""
        x, y = _transformer(self.crs).transform(lon, lat, direction="INVERSE")
        return np.asarray(x) / self._scale, np.asarray(y) / self._scale

    def positions(self, data: xr.Variable) -> tuple[xr.Variable, xr.Variable] | None:
        """Degrees north and east, NaN off the Earth's disk, and in the chunks of ``data`` if it is lazy."""
        if self.x is None or self.y is None:
            return None
        x, y = (
            xr.Variable(axis.dims, axis.values.astype("float64") * self._scale) for axis in (self.x, self.y)
        )
        if self.crs.is_geographic and not self.crs.is_derived:
            return y, x
        dims = [dim for dim in data.dims if dim in (*x.dims, *y.dims)]
        sizes = {dim: data.sizes[dim] for dim in dims}
        if data.chunks is None or not dims:
            lat, lon = _degrees(x.set_dims(sizes).values, y.set_dims(sizes).values, self.crs)
            return xr.Variable(dims, lat), xr.Variable(dims, lon)
        spread = xr.Variable(dims, lazy.aligned_with(data, {"x": x}, dims)["x"])
        both = lazy.map_like(_as_complex, spread, y, crs=self.crs.to_wkt(), dtype="complex128")
        options: dict[str, Any] = {"dtype": "float64", "task_name": CHECKED}
        return lazy.map_like(np.real, both, **options), lazy.map_like(np.imag, both, **options)


def is_grid_mapping(variable: xr.Variable) -> bool:
    return any(key in variable.attrs for key in ("grid_mapping_name", *_WKT))


def find_grid_mapping(source: Source, data: xr.Variable, *, needed: bool) -> GridMapping | None:
    """The mapping that ``data`` names, or else the only one among the coordinates: arithmetic drops the name.

    If it is ``needed`` for positions, the only one among all variables will do.
    """
    name: Hashable = attribute(data, "grid_mapping").partition(":")[0]
    if name not in source.variables:
        names = [
            k for k, v in source.variables.items() if is_grid_mapping(v) and (needed or k in source.coords)
        ]
        if len(names) != 1:
            return None
        name = names[0]
    attrs = dict(source.variables[name].attrs)
    if name in data.dims or not is_grid_mapping(source.variables[name]):
        return None
    patterns = _ROTATED if "rotated" in str(attrs.get("grid_mapping_name")) else _PROJECTED
    x = _axis(source, data, [pattern.format(xy="x", compass="east", angle="lon") for pattern in patterns])
    y = _axis(source, data, [pattern.format(xy="y", compass="north", angle="lat") for pattern in patterns])
    return GridMapping(name, attrs, x, y)


def with_grid_mapping(dataset: xr.Dataset) -> xr.Dataset:
    """Point the variables of a dataset, in place, to the grid mapping among its coordinates.

    The pointer is kept in the encoding, where rioxarray looks for it and from where xarray writes it to files.
    """
    names = [name for name, variable in dataset.coords.variables.items() if is_grid_mapping(variable)]
    if len(names) == 1:
        for name in dataset.data_vars:
            variable = dataset.variables[name]
            variable.attrs = {key: value for key, value in variable.attrs.items() if key != "grid_mapping"}
            variable.encoding = variable.encoding | {"grid_mapping": names[0]}
    return dataset


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _axis(source: Source, data: xr.Variable, patterns: list[str]) -> xr.Variable | None:
    within = [(k, v) for k, v in source.variables.items() if set(v.dims) <= set(data.dims)]
    for pattern in patterns:
        for name, variable in sorted(within, key=lambda item: item[1].ndim != 1):
            texts = (str(name).lower(), attribute(variable, "standard_name"))
            if any(re.fullmatch(pattern, text) for text in texts):
                return variable
    return None


@lru_cache(maxsize=8)
def _crs_from_cf(attrs: str) -> pyproj.CRS:
    """From a grid mapping's attributes as JSON. Cached, since pyproj takes 0.4 s to look for a datum."""
    import pyproj

    return pyproj.CRS.from_cf(json.loads(attrs))


@lru_cache(maxsize=8)
def _transformer(crs: pyproj.CRS) -> pyproj.Transformer:
    import pyproj

    # A rotated pole is a geographic CRS itself, so its geodetic CRS would not do.
    base = crs.source_crs if crs.is_derived and not crs.is_projected else crs.geodetic_crs
    return pyproj.Transformer.from_crs(crs, base or crs, always_xy=True)


def _degrees(x: np.ndarray, y: np.ndarray, crs: Any) -> np.ndarray:
    """Latitudes and longitudes, stacked."""
    import pyproj

    x, y = np.broadcast_arrays(x, y)
    both = np.array(_transformer(pyproj.CRS(crs)).transform(x, y)[::-1])
    return np.where(np.isfinite(both).all(axis=0), both, np.nan)


def _as_complex(x: np.ndarray, y: np.ndarray, crs: str) -> np.ndarray:
    """Latitude and longitude in one block, so that the projection runs once for both."""
    lat, lon = _degrees(x, y, crs)
    return lat + 1j * lon  # type: ignore[no-any-return]
