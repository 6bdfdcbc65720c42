"""Turn ``groupby=`` into a number for each sample, without computing anything."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse import conventions, lazy, separation
from xdiffuse.climate.koppen import ZONES
from xdiffuse.conventions.layout import find_coordinate
from xdiffuse.errors import InputError
from xdiffuse.quality.samples import month_of, sun_height, zone_at

_EDGES = {"elevation": np.arange(0, 91, 10.0), "kt": np.arange(13) / 10}


@dataclass(frozen=True, eq=False)
class Groups:
    """``numbers`` count from 0 along ``dim``, which ``coords`` label; -1 is in no group."""

    numbers: xr.Variable
    dim: str
    coords: dict[Hashable, xr.Variable]

    def __len__(self) -> int:
        return self.coords[self.dim].size


def find_groups(
    data: xr.DataArray, groupby: Any, bins: Any, standard: xr.Dataset | None = None
) -> Groups | None:
    """The groups of the samples in ``data``; ``standard`` is the dataset that they come from, if known."""
    if groupby is None:
        if bins is not None:
            raise InputError("bins= needs groupby=, to say what the bins divide.")
        return None
    if isinstance(groupby, xr.DataArray):
        if not set(groupby.dims) <= set(data.dims):
            raise InputError(
                f"groupby= has dimensions {list(groupby.dims)}; the data have {list(data.dims)}."
            )
        name, values = str(groupby.name or "group"), groupby.reindex_like(data, copy=False).variable
    else:
        name, values = str(groupby), _named(data, groupby, standard)
    values = values.to_base_variable()
    edges = _EDGES.get(name) if bins is None else bins
    if edges is not None:
        return _binned(name, values, edges)
    if isinstance(groupby, str) and name == "month":
        labels = np.arange(1, 13)
    elif name == "zone" and values.chunks is not None:
        labels = np.array(ZONES)
    elif values.chunks is not None:
        raise InputError(
            f"The labels in groupby= are lazy. Compute {name!r} first, or give edges with bins=."
        )
    else:
        flat = values.values.ravel()
        labels = np.unique(flat[~pd.isna(flat)])
        if name == "zone" and set(labels.tolist()) <= {*ZONES, ""}:
            labels = np.array(ZONES)
    if not len(labels):
        raise InputError(f"groupby= has no label in {name!r} for any of these samples.")
    return Groups(_numbered(_position, values, labels), name, {name: xr.Variable(name, labels)})


def count_groups(data: xr.DataArray, groupby: Any, bins: Any) -> int:
    """How many groups `find_groups` will find, without working out the sun's course to tell."""
    if isinstance(groupby, str) and groupby in _EDGES:
        return max(np.size(_EDGES[groupby] if bins is None else bins) - 1, 1)
    return len(find_groups(data, groupby, bins) or [None])


def _named(data: xr.DataArray, name: Any, standard: xr.Dataset | None) -> xr.Variable:
    if isinstance(name, str) and name in data.coords and name != "elevation":
        return data.coords.variables[name]
    if not isinstance(name, str) or name not in ("month", "zone", *_EDGES):
        raise InputError(
            f"groupby= takes 'month', 'zone', 'elevation', 'kt', a coordinate or a DataArray; got {name!r}."
        )
    if name == "month":
        return month_of(required_coordinate(data, "time", "groupby='month'"), data.coords.variables)
    if name == "zone":
        return zone_of(data).variable
    if standard is None:
        if name == "kt":
            raise InputError(
                "These arrays do not hold kt. Pass it: groupby=ds.diffuse.separate(outputs=['kt']).kt"
            )
        # Only time and place matter for the sun's height, not what the values are.
        blank = xr.zeros_like(data.isel(model=0, drop=True, missing_dims="ignore"), dtype="float32")
        blank.attrs = {key: value for key, value in data.attrs.items() if key == "cell_methods"}
        standard = conventions.standardize(blank.rename("ghi"))
    return (
        sun_height(standard)
        if name == "elevation"
        else separation.predictors(standard, ["kt"])["kt"].variable
    )


def _binned(name: str, values: xr.Variable, bins: Any) -> Groups:
    edges = np.asarray(bins)
    if edges.dtype.kind not in "iuf" or edges.ndim != 1 or len(edges) < 2 or not (np.diff(edges) > 0).all():
        raise InputError(f"bins= must list two or more rising edges; got {bins!r}.")
    if values.dtype.kind not in "iuf":
        raise InputError(f"bins= divides numbers, and {name!r} holds {values.dtype}.")
    dim, edges = f"{name}_bin", edges.astype(float)
    units = {"units": {"elevation": "degree", "kt": "1"}.get(name) or values.attrs.get("units", "1")}
    coords: dict[Hashable, xr.Variable] = {
        dim: xr.Variable(
            dim, np.round((edges[:-1] + edges[1:]) / 2, 12), {"long_name": f"{name} at mid-bin", **units}
        ),
        f"{name}_from": xr.Variable(dim, edges[:-1], units),
        f"{name}_to": xr.Variable(dim, edges[1:], units),
    }
    return Groups(_numbered(_bin, values, edges), dim, coords)


def _numbered(function: Any, values: xr.Variable, table: np.ndarray) -> xr.Variable:
    return lazy.map_like(function, values, dtype="i4", table=table)


def _position(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    return pd.Index(table).get_indexer(np.ravel(values)).reshape(np.shape(values)).astype("i4")


def _bin(values: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Each bin holds its lower edge; the last also holds its upper one."""
    number = np.searchsorted(table[:-1], values, side="right") - 1
    return np.where(values <= table[-1], number, -1).astype("i4")


def required_coordinate(data: xr.DataArray | xr.Dataset, standard_name: str, purpose: str) -> xr.Variable:
    if (name := find_coordinate(data, standard_name)) is None:
        raise InputError(f"{purpose} needs a {standard_name} coordinate, and {list(data.coords)} holds none.")
    return data.coords.variables[name].to_base_variable()


def zone_of(data: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """The climate zone of each place."""
    place = [
        required_coordinate(data, name, "Finding the climate zone") for name in ("latitude", "longitude")
    ]
    return xr.DataArray(zone_at(*place), name="zone")
