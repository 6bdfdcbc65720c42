"""What netCDF and Zarr outputs share: fresh CF encoding, and the split into small and streamed variables."""

from __future__ import annotations

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse._version import CF_VERSION, __version__
from xdiffuse.conventions.layout import find_coordinate
from xdiffuse.writers.results import LINKS
from xdiffuse.writers.streaming import Blocks

#: Stored as ``xdiffuse_format`` in every output. It rises when a reader of the last one could go wrong.
FORMAT_VERSION = 1
#: They describe the input as it was stored.
_STALE = {"_FillValue", "missing_value", "scale_factor", "add_offset", "coordinates", "_ChunkSizes"}


@dataclass(frozen=True)
class Encoded:
    """A dataset ready to store: xarray writes ``frame``, and the variables of ``blocks`` are streamed."""

    frame: xr.Dataset
    blocks: Blocks
    attrs: Mapping[str, Mapping[str, Any]]


def encode(dataset: xr.Dataset) -> Encoded:
    """Replace all inherited encoding, and load what is not streamed."""
    variables = {str(name): _fresh(variable, dataset) for name, variable in dataset.variables.items()}
    linked = {v.attrs[link] for v in variables.values() for link in LINKS if link in v.attrs}
    for name, variable in variables.items():
        if variable.dtype.kind == "b":  # as xarray stores them, since netCDF has no such type
            variables[name] = variable.astype("i1")
            variables[name].attrs["dtype"], variables[name].encoding = "bool", variable.encoding
    results = {str(name): variables[str(name)] for name in dataset.data_vars if name not in linked}
    auxiliary = [str(name) for name in dataset.coords if name not in linked and name not in dataset.dims]
    for variable in results.values():
        variable.encoding.pop("_FillValue")
        if names := [name for name in auxiliary if set(variables[name].dims) <= set(variable.dims)]:
            variable.attrs["coordinates"] = " ".join(names)

    time = find_coordinate(dataset, "time")
    blocks = Blocks(results, str(dataset[time].dims[-1]) if time and dataset[time].dims else None)
    attrs = {tiling.name: variables.pop(tiling.name).attrs for tiling in blocks.tilings}
    frame = xr.Dataset(variables, attrs=global_attrs(dataset)).compute()
    _choose_time_units(frame)
    return Encoded(frame, blocks, attrs)


def _fresh(variable: xr.Variable, dataset: xr.Dataset) -> xr.Variable:
    attrs = {link: variable.encoding[link] for link in LINKS if link in variable.encoding} | variable.attrs
    dangling = {link for link in LINKS if attrs.get(link) not in dataset.variables}
    attrs = _storable({k: v for k, v in attrs.items() if k not in _STALE | dangling})
    return xr.Variable(variable.dims, variable.data, attrs, {"_FillValue": None})


def global_attrs(dataset: xr.Dataset) -> dict[str, Any]:
    # No date in the history: a resumed run must equal an unbroken one.
    defaults = {
        "Conventions": CF_VERSION,
        "title": "Results of xdiffuse",
        "history": f"Written by xdiffuse {__version__}",
    }
    return _storable(defaults | dataset.attrs | {"xdiffuse_format": np.int32(FORMAT_VERSION)})


def _storable(attrs: Mapping[Hashable, Any]) -> dict[str, Any]:
    """Attributes that both formats can hold; one read from Zarr may be any JSON value."""
    storable = {}
    for key, value in attrs.items():
        if isinstance(value, bytes):
            value = value.decode(errors="replace")
        elif isinstance(value, list | tuple | np.ndarray) and all(
            isinstance(item, int | float | np.number) for item in np.ravel(np.array(value, object))
        ):
            value = np.ravel(value)
        if isinstance(value, bool) or not isinstance(value, str | int | float | np.number | np.ndarray):
            value = json.dumps(value, default=str)
        storable[str(key)] = value
    return storable


def _choose_time_units(frame: xr.Dataset) -> None:
    """Whole numbers in float64, which every reader takes, in units that time stamps and their bounds share."""
    dates = [v for v in frame.variables.values() if v.size and _holds_dates(v)]
    spans = [v for v in frame.variables.values() if v.dtype.kind == "m"]
    whole = all(_whole_seconds(v.values) for v in dates + spans)
    unit = "seconds" if whole else "microseconds"
    for variable in dates + spans:
        variable.attrs.pop("units", None)
        variable.attrs.pop("calendar", None)
        variable.encoding.update(units=unit, dtype="float64")
    days = (str(date)[:10] for variable in dates for date in variable.values.flat)
    epoch = next((day for day in days if day != "NaT"), "1970-01-01")
    for variable in dates:
        variable.encoding["units"] += f" since {epoch}"


def _holds_dates(variable: xr.Variable) -> bool:
    return variable.dtype.kind == "M" or hasattr(variable.values.flat[0], "calendar")


def _whole_seconds(values: np.ndarray) -> bool:
    if values.dtype.kind == "O":
        return not any(date.microsecond for date in values.flat)
    return bool(((values.astype(f"{values.dtype.kind}8[s]") == values) | np.isnat(values)).all())
