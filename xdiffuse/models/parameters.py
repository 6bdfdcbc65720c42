"""The coefficients that a fit can change, as a flat list under names such as ``a0`` or ``pieces[1][2]``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.models.families import FAMILIES
from xdiffuse.models.records import Record

#: The dimension along which arrays hold these coefficients, by name.
PARAMETER = "parameter"


def parameters(model: Record) -> dict[str, float]:
    return dict(_leaves(model.coefficients, FAMILIES[model.family].fixed, ""))


def with_values(model: Record, values: np.ndarray) -> dict[str, Any]:
    """The model's nested coefficients, with these values in place of its `parameters`."""
    return _filled(model.coefficients, FAMILIES[model.family].fixed, iter(values.tolist()))


def positions(model: Record) -> dict[str, int]:
    """Where each parameter lies in the packed vector. One that the family ignores is left out."""
    names = list(parameters(model))
    marks = -np.pi * np.arange(1001, 1001 + len(names))
    packed = FAMILIES[model.family].pack(with_values(model, marks)).tolist()
    return {name: packed.index(mark) for name, mark in zip(names, marks, strict=True) if mark in packed}


def packed_cells(model: Record, values: xr.DataArray) -> xr.DataArray:
    """What ``Model.cells`` holds, from an array of parameters at each place. One NaN makes its place all NaN."""
    places = positions(model)
    values = values.sel({PARAMETER: list(places)}).transpose(..., PARAMETER).drop_vars(PARAMETER)
    vectors = np.tile(model._vector, (*values.shape[:-1], 1))
    vectors[..., list(places.values())] = values.values
    vectors[~np.isfinite(vectors).all(axis=-1)] = np.nan
    return xr.DataArray(vectors, values.coords, (*values.dims[:-1], "coefficient"))


def named_cells(model: Record, cells: xr.DataArray) -> xr.DataArray:
    """The inverse of `packed_cells`."""
    places = positions(model)
    chosen = cells.isel(coefficient=list(places.values())).drop_vars("coefficient", errors="ignore")
    return chosen.rename(coefficient=PARAMETER).assign_coords({PARAMETER: list(places)})


def _leaves(node: Any, fixed: tuple[str, ...], name: str) -> Iterator[tuple[str, float]]:
    if isinstance(node, Mapping):
        for key in node:
            if key not in fixed:
                yield from _leaves(node[key], fixed, f"{name}.{key}".lstrip("."))
    elif isinstance(node, list | tuple):
        for index, item in enumerate(node):
            yield from _leaves(item, fixed, f"{name}[{index}]")
    else:
        yield name, float(node)


def _filled(node: Any, fixed: tuple[str, ...], values: Iterator[float]) -> Any:
    if isinstance(node, Mapping):
        return {key: item if key in fixed else _filled(item, fixed, values) for key, item in node.items()}
    if isinstance(node, list | tuple):
        return [_filled(item, fixed, values) for item in node]
    return next(values)
