"""A choice of cells, and how to take them from variables that are still in their files."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.errors import InputError
from xdiffuse.readers.files.arrays import StoredArray

#: Cells along each dimension that are read together where the storage has no chunks.
_TILE = 256


class OutsideError(InputError):
    """A box or a point lies outside a grid, which is no error if another of the files covers it."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Slices of some dimensions, and indices into others that together run along ``dim``."""

    slices: dict[Hashable, slice] = field(default_factory=dict)
    indices: dict[Hashable, np.ndarray] = field(default_factory=dict)
    dim: Hashable = None
    #: Coordinates that the selection adds or replaces.
    coords: dict[Hashable, xr.Variable] = field(default_factory=dict)

    @cached_property
    def token(self) -> str:
        """The same for the same cells, in any process."""
        digests = [
            hashlib.sha256(rows.astype("int64").tobytes()).hexdigest() for rows in self.indices.values()
        ]
        return repr((self.slices, list(self.indices), digests))

    def take(self, dataset: xr.Dataset, stored: Collection[Hashable]) -> xr.Dataset:
        """The dataset at these cells, without reading the variables named in ``stored``."""
        dataset = dataset.isel(self.slices)
        variables = {name: self._take(v, name in stored) for name, v in dataset.variables.items()}
        coords = {name: variables.pop(name) for name in [*dataset.coords, *self.coords] if name in variables}
        result = xr.Dataset(variables, coords | self.coords, dataset.attrs)
        result.encoding = dataset.encoding
        return result

    def _take(self, variable: xr.Variable, stored: bool) -> xr.Variable:
        indices = {dim: self.indices[dim] for dim in variable.dims if dim in self.indices}
        if not indices:
            return variable
        dims = tuple(dict.fromkeys(self.dim if dim in indices else dim for dim in variable.dims))
        if not stored or variable.chunks is not None:
            whole = variable.to_base_variable() if variable.chunks else variable.to_base_variable().compute()
            return whole.isel({dim: xr.Variable(self.dim, rows) for dim, rows in indices.items()}).transpose(
                *dims
            )
        chunks = variable.encoding.get("preferred_chunks") or {}
        tiles = [rows // chunks.get(dim, _TILE) for dim, rows in indices.items()]
        distinct, groups = np.unique(tiles, axis=1, return_inverse=True)
        picked = _Picked(variable, indices, groups.ravel(), dims.index(self.dim))
        touched = distinct.shape[1] * math.prod(chunks.get(dim, 1) for dim in indices)
        result = picked.as_variable(dims, variable.attrs, {**chunks, self.dim: touched})
        result.encoding = variable.encoding | result.encoding
        return result


class _Picked(StoredArray):
    """Cells of a stored variable. Those of one stored chunk are read together, and other chunks not at all."""

    def __init__(
        self, variable: xr.Variable, indices: dict[Hashable, np.ndarray], groups: np.ndarray, axis: int
    ) -> None:
        self.variable, self.indices, self.groups, self.axis = variable, indices, groups, axis
        self.others = [dim for dim in variable.dims if dim not in indices]
        sizes = [variable.sizes[dim] for dim in self.others]
        self.shape, self.dtype = (*sizes[:axis], len(groups), *sizes[axis:]), variable.dtype

    def read(self, block: tuple[slice, ...]) -> np.ndarray:
        cells = block[self.axis]
        variable = self.variable.isel(
            dict(zip(self.others, block[: self.axis] + block[self.axis + 1 :], strict=True))
        )
        sizes = {dim: variable.sizes[dim] for dim in self.others}
        groups = self.groups[cells]
        result = np.empty((*sizes.values(), len(groups)), self.dtype)
        for group in np.unique(groups):
            members = np.flatnonzero(groups == group)
            rows = {dim: rows[cells][members] for dim, rows in self.indices.items()}
            box = {dim: slice(own.min(), own.max() + 1) for dim, own in rows.items()}
            within = tuple(own - own.min() for own in rows.values())
            most = 2 * lazy.chunk_values() // math.prod(span.stop - span.start for span in box.values())
            for tile in lazy.tiles(sizes, most):
                values = variable.isel(tile | box).load().transpose(*sizes, *box).values
                result[tuple(tile.values())][..., members] = values[..., *within]
        return np.moveaxis(result, -1, self.axis)


def extent(lat: xr.Variable, lon: xr.Variable) -> tuple[float, ...]:
    """West, south, east and north of some positions, as ``bbox=`` takes them."""
    south, north, west, east = (
        float(reduce.reduce(lazy.computed(angle).values, axis=None))
        for angle in (lat, lon)
        for reduce in (np.fmin, np.fmax)
    )
    lower, upper = np.floor(np.round([west, south], 4) * 100), np.ceil(np.round([east, north], 4) * 100)
    return tuple((np.concatenate([lower, upper]) / 100).tolist())
