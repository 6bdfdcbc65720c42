"""The cell nearest to each of some points."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.places import Places
from xdiffuse.errors import InputError
from xdiffuse.readers.selection.cell_selection import Cells, OutsideError, extent

STATION, DISTANCE = "station", "distance"
_EARTH_RADIUS = 6371.0088  # km
#: Degrees around a lone place, or a lone row or column, within which a point counts as on it.
_LONE = 0.25

Indices = dict[Hashable, np.ndarray]


class Points(NamedTuple):
    lat: tuple[float, ...]
    lon: tuple[float, ...]
    names: tuple[str, ...] | None

    @classmethod
    def parse(cls, points: Any) -> Points:
        named = isinstance(points, Mapping)
        try:
            pairs = np.atleast_2d(np.array(list(points.values()) if named else list(points), "float64"))
        except (TypeError, ValueError):
            pairs = np.empty(0)
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            raise InputError(
                "points= takes pairs of degrees: [(lat, lon), ...] or {'name': (lat, lon), ...}."
            )
        if not (valid := (np.abs(pairs) <= (90, 360)).all(axis=1)).all():
            raise InputError(
                f"{tuple(pairs[~valid][0].tolist())} in points= is not a valid position. "
                "Each is (lat, lon), in degrees."
            )
        lat, lon = pairs.T.tolist()
        return cls(tuple(lat), tuple(lon), tuple(map(str, points)) if named else None)


def nearest_cells(points: Points, places: Places, dataset: xr.Dataset) -> Cells:
    """One cell for each point, along the dimension ``station``, with its ``distance`` in kilometres."""
    lat, lon = places.lat, places.lon
    if lat.ndim <= 1 and lon.ndim <= 1 and not set(lat.dims) & set(lon.dims):
        indices, distance, inside = _on_axes(points, places)
    elif places.on_projection_axes:
        indices, distance, inside = _on_projection(points, places)
    else:
        indices, distance, inside = _among(_vectors(points.lat, points.lon), *places.within({}))
    if not inside.all():
        i = int(np.argmin(inside))
        away = f", {distance[i]:,.0f} km from the nearest cell" if np.isfinite(distance[i]) else ""
        raise OutsideError(
            f"The point (lat, lon) = ({points.lat[i]:g}, {points.lon[i]:g}) lies outside the data{away}. They span "
            f"(west, south, east, north) = {extent(lat, lon)}. Check points=; the latitude comes first."
        )
    described = {"long_name": "distance from the point asked for to the centre of its cell", "units": "km"}
    coords: dict[Hashable, xr.Variable] = {DISTANCE: xr.Variable(STATION, distance, described)}
    if points.names or not (STATION in indices and STATION in dataset.coords):
        coords[STATION] = xr.Variable(
            STATION, np.array(points.names or range(len(distance))), {"long_name": "point"}
        )
    return Cells({}, indices, STATION, coords)


def _on_axes(points: Points, places: Places) -> tuple[Indices, np.ndarray, np.ndarray]:
    indices: Indices = {}
    centres, inside = [], np.ones(len(points.lat), bool)
    for angle, wanted in ((places.lat, points.lat), (places.lon, points.lon)):
        values = np.atleast_1d(lazy.computed(angle).values).astype("float64")
        rows = np.array([np.nanargmin(_apart(values, one)) for one in wanted])
        steps = _apart(values[1:], values[:-1])
        if (
            steps.size
        ):  # a cell reaches halfway to its neighbours, and a Gaussian grid's last ones to the poles
            reach = np.maximum(np.r_[steps, 0], np.r_[0, steps])[rows] / 2
            reach *= 1 + (angle is places.lat) * (90 - np.abs(values[rows]) < 2 * reach)
        else:
            reach = np.full(len(rows), places.spacing / 2 if places.spacing else _LONE)
        inside &= _apart(values[rows], np.array(wanted)) <= reach + 1e-4
        indices |= dict.fromkeys(angle.dims, rows)
        centres.append(values[rows])
    chords = np.linalg.norm(_vectors(*centres) - _vectors(points.lat, points.lon), axis=-1)
    return indices, _kilometres(chords), inside


def _on_projection(points: Points, places: Places) -> tuple[Indices, np.ndarray, np.ndarray]:
    """The projection tells each point's cell within a few, so only those need positions."""
    mapping = places.mapping
    assert mapping is not None and mapping.x is not None and mapping.y is not None
    found = []
    for lat, lon, *projected in zip(
        points.lat, points.lon, *mapping.to_axes(points.lat, points.lon), strict=True
    ):
        window = {}
        for axis, wanted in zip((mapping.x, mapping.y), projected, strict=True):
            row = int(np.abs(axis.values - wanted).argmin())
            window[axis.dims[0]] = slice(max(row - 3, 0), row + 4)
        indices, distance, inside = _among(_vectors([lat], [lon]), *places.within(window))
        seen = np.isfinite(projected).all()
        rows = {dim: own[0] + window[dim].start for dim, own in indices.items()}
        found.append((rows, distance[0] if seen else np.inf, inside[0] and seen))
    cells, distances, insides = zip(*found, strict=True)
    return (
        {dim: np.array([cell[dim] for cell in cells]) for dim in cells[0]},
        np.array(distances),
        np.array(insides),
    )


def _among(wanted: np.ndarray, lat: xr.Variable, lon: xr.Variable) -> tuple[Indices, np.ndarray, np.ndarray]:
    from scipy.spatial import cKDTree

    vectors = _vectors(lat.values, lon.values)
    known = np.flatnonzero(np.isfinite(vectors).all(axis=-1))
    if not known.size:
        nowhere = np.zeros(len(wanted), int)
        return dict.fromkeys(lat.dims, nowhere), nowhere + np.inf, nowhere > 0
    tree = cKDTree(vectors.reshape(-1, 3)[known], balanced_tree=False, compact_nodes=False)
    chords, nearest = tree.query(wanted)
    index = np.unravel_index(known[nearest], lat.shape)
    if (
        lat.ndim == 1
    ):  # stations, or a grid without rows: the distance between neighbours stands for a cell's size
        neighbours = tree.query(vectors[index], k=[min(5, known.size)])[0][:, 0]
        to_pole = np.radians(90 - np.abs(lat.values[index]))
        # The last ring of a reduced Gaussian grid is further from its pole than its cells are apart.
        reach = np.maximum(0.75 * neighbours, np.where(to_pole < np.radians(3), 1.01 * to_pole, 0))
    else:
        reach = 0.55 * np.sqrt(sum(_side(vectors, index, axis) ** 2 for axis in range(lat.ndim)))
    reach = np.where(reach > 0, reach, np.radians(_LONE))
    return dict(zip(lat.dims, index, strict=True)), _kilometres(chords), chords <= reach


def _side(vectors: np.ndarray, index: tuple[np.ndarray, ...], axis: int) -> np.ndarray:
    """The chord from some cells to the farther of their two neighbours along an axis."""
    side = np.zeros(len(index[0]))
    for step in (-1, 1):
        rows = np.clip(index[axis] + step, 0, vectors.shape[axis] - 1)
        neighbours = vectors[*index[:axis], rows, *index[axis + 1 :]]
        side = np.fmax(side, np.linalg.norm(neighbours - vectors[index], axis=-1))
    return side


def _apart(first: np.ndarray, second: Any) -> np.ndarray:
    """Degrees between angles, the short way round."""
    return np.abs((first - second + 180) % 360 - 180)  # type: ignore[no-any-return]


def _vectors(lat: Any, lon: Any) -> np.ndarray:
    lat, lon = np.radians(lat, dtype="float64"), np.radians(lon, dtype="float64")
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _kilometres(chords: np.ndarray) -> np.ndarray:
    return 2 * _EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))  # type: ignore[no-any-return]
