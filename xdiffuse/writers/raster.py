"""A dataset's grid as evenly spaced pixels with north up and west to the left."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyproj
import xarray as xr
from rasterio.transform import Affine

from xdiffuse.conventions.layout import find_coordinate
from xdiffuse.errors import InputError, warn
from xdiffuse.solar.ephemeris import normal
from xdiffuse.writers.results import result_names

#: How far a cell may lie from its pixel's centre, in pixels. Gaussian grids and float32 axes stay within it.
_TOLERANCE = 0.1
_GEOGRAPHIC = "EPSG:4326"


@dataclass(frozen=True)
class Raster:
    #: The grid's two dimensions.
    dims: tuple[Hashable, ...]
    crs: str
    transform: Affine
    #: For each pixel, the number of its cell in the flattened grid, or -1.
    cells: np.ndarray

    @classmethod
    def of(cls, dataset: xr.Dataset) -> Raster:
        names = [find_coordinate(dataset, role) for role in ("latitude", "longitude")]
        places = [dataset.variables[name].to_base_variable() for name in names if name]
        sizes = {dim: size for place in places for dim, size in place.sizes.items()}
        if len(places) < 2 or len(sizes) != 2 or np.prod(list(sizes.values())) < 2:
            raise InputError(
                "A GeoTIFF needs a grid of several cells with their latitudes and longitudes. "
                "For stations or a single place, write CSV or Parquet."
            )
        lat, lon = (place.set_dims(sizes).values.astype(float) for place in places)
        dims = tuple(sizes)
        raster = None
        if (crs := _projection(dataset)) is not None:
            project = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True)
            raster = _on_axes(dims, crs.to_wkt(), *project.transform(lon, lat))
        lon = _in_one_piece(lon)
        return raster or _on_axes(dims, _GEOGRAPHIC, lon, lat) or _resampled(dims, lat, lon)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.cells.shape

    def pixels(self, maps: np.ndarray) -> np.ndarray:
        """Maps over (band, *dims) as (band, row, column)."""
        return np.where(self.cells < 0, np.float32("nan"), maps.reshape(len(maps), -1)[:, self.cells])


def _in_one_piece(lon: np.ndarray) -> np.ndarray:
    """Longitudes from -180 to 180, but running on past 180 where a regional grid crosses the date line."""
    lon = (lon + 180) % 360 - 180
    distinct = np.unique(lon[np.isfinite(lon)])
    gaps = np.diff(distinct, append=distinct[0] + 360)
    if gaps.max() < 1.5 * gaps[-1]:
        return lon
    return np.where(lon <= distinct[gaps.argmax()], lon + 360, lon)


def _projection(dataset: xr.Dataset) -> Any:
    """The grid mapping's projection. GeoTIFF has no way to state a rotated pole."""
    variables = (dataset.variables[name] for name in result_names(dataset))
    names = [v.attrs.get("grid_mapping", v.encoding.get("grid_mapping")) for v in variables]
    names += [name for name, v in dataset.coords.items() if {"grid_mapping_name", "crs_wkt"} & v.attrs.keys()]
    for name in names:
        try:
            crs = pyproj.CRS.from_cf(dict(dataset.variables[name].attrs))
        except (KeyError, pyproj.exceptions.CRSError):
            continue
        return crs if crs.is_projected else None
    return None


def _on_axes(dims: tuple[Hashable, ...], crs: str, x: np.ndarray, y: np.ndarray) -> Raster | None:
    """The raster whose pixels are the cells themselves, if those are evenly spaced in ``x`` and ``y``."""
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return None
    steps = [_step(np.where(known, values, np.nan)) for values in (x, y)]
    width, height = steps[0] or steps[1], steps[1] or steps[0]  # a single row or column has square pixels
    x, y = x[known], y[known]
    if not width:
        return None
    # A step taken from the whole extent is free of the rounding of single coordinates.
    width, height = (
        np.ptp(v) / n if (n := round(np.ptp(v) / s)) else s for v, s in ((x, width), (y, height))
    )
    exact = np.stack([(y.max() - y) / height, (x - x.min()) / width])
    rows, columns = nearest = np.rint(exact).astype(int)
    shape = (rows.max() + 1, columns.max() + 1)
    if np.abs(exact - nearest).max() > _TOLERANCE or np.prod(shape) > 2 * known.size:
        return None
    cells = np.full(shape, -1)
    cells[rows, columns] = np.flatnonzero(known)
    return Raster(dims, crs, Affine(width, 0, x.min() - width / 2, 0, -height, y.max() + height / 2), cells)


def _step(values: np.ndarray) -> float:
    """The usual difference between neighbours, along the dimension in which it is larger."""
    steps = [0.0]
    for axis in (0, 1):
        differences = np.abs(np.diff(values, axis=axis))
        if (differences := differences[np.isfinite(differences)]).size:
            steps.append(float(differences[differences <= 1.5 * np.median(differences)].mean()))
    return max(steps)


def _resampled(dims: tuple[Hashable, ...], lat: np.ndarray, lon: np.ndarray) -> Raster:
    """A raster in latitude and longitude, each of whose pixels takes the nearest cell."""
    from scipy.spatial import KDTree

    vectors = normal(np.radians(lat), np.radians(lon))
    known = np.isfinite(vectors).all(axis=0)
    spacings = [
        np.linalg.norm(np.gradient(vectors, axis=axis), axis=0) for axis in (1, 2) if vectors.shape[axis] > 1
    ]
    height = float(np.degrees(min(np.nanmedian(spacing) for spacing in spacings)))
    width = height / max(np.cos(np.radians(np.nanmedian(lat))), 0.1)
    north, west = np.nanmax(lat), np.nanmin(lon)
    rows = np.arange(north, np.nanmin(lat) - height / 2, -height)
    columns = np.arange(west, np.nanmax(lon) + width / 2, width)
    pixels = np.moveaxis(normal(np.radians(rows)[:, None], np.radians(columns)), 0, -1)
    distances, nearest = KDTree(vectors[:, known].T).query(pixels)
    cells = np.flatnonzero(known)[nearest]
    reach = np.nan_to_num(0.5 * np.linalg.norm(spacings, axis=0), nan=np.radians(height))
    warn(
        "This grid is not evenly spaced in a projection that GeoTIFF can state, so the map is in latitude and "
        "longitude, and each pixel has the value of the nearest cell. Write netCDF to keep the grid."
    )
    transform = Affine(width, 0, west - width / 2, 0, -height, north + height / 2)
    return Raster(dims, _GEOGRAPHIC, transform, np.where(distances <= reach.ravel()[cells], cells, -1))
