"""The input as plain variables, whatever container and wrapping it came in."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import INTERVAL_START
from xdiffuse.errors import InputError
from xdiffuse.lazy import computed
from xdiffuse.products import decode_product

#: The CF attributes that say how values are packed in a file.
PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")


@dataclass(frozen=True, eq=False)
class Source:
    """Variables by name, which are far quicker to go through than DataArrays."""

    dataset: xr.Dataset
    variables: dict[Hashable, xr.Variable]
    coords: frozenset[Hashable]
    #: If the input was a DataArray, the name under which it is held.
    bare: Hashable | None = None

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray) -> Source:
        if not isinstance(data, xr.Dataset | xr.DataArray):
            raise InputError(f"Expected an xarray Dataset or DataArray, not {type(data).__name__}.")
        bare = None
        if isinstance(data, xr.DataArray):
            bare = "ghi" if data.name is None or data.name in data.coords else data.name
            data = data.to_dataset(name=bare)
        if "pint" in sys.modules:
            data = _without_pint(data)
        data = _without_bounds_rows(decode_product(data))
        return cls(data, dict(data.variables), frozenset(data.coords), bare)

    @property
    def attrs(self) -> dict[Any, Any]:
        return self.dataset.attrs

    @property
    def data_names(self) -> list[Hashable]:
        return [name for name in self.variables if name not in self.coords]

    def named(self, name: Hashable, keyword: str) -> xr.Variable:
        """The variable that a keyword names."""
        if not isinstance(name, Hashable) or name not in self.variables:
            raise InputError(f"{keyword}={name!r} names no variable. There are: {listing(self.variables)}.")
        return self.variables[name]


def attribute(variable: xr.Variable, key: str) -> str:
    """An attribute as text, also where xarray has moved it to the encoding; empty if absent."""
    return str(variable.attrs.get(key, variable.encoding.get(key, ""))).strip()


def listing(names: Any, limit: int = 12) -> str:
    names = list(names)
    return ", ".join(repr(str(name)) for name in names[:limit]) + ", ..." * (len(names) > limit) or "none"


def read(variable: xr.Variable) -> np.ndarray:
    """The values of a coordinate that decides how data are read, even if it was chunked along with them.

    This stays off the user's cluster and progress bars, unless the values were persisted there.
    """
    return np.asarray(computed(variable).values)


def decoded(variable: xr.Variable) -> xr.Variable:
    """Undo packing and time units where the file was opened without decoding."""
    attrs = variable.attrs
    if variable.dtype.kind in "iuf" and (
        any(key in attrs for key in PACKING) or " since " in str(attrs.get("units"))
    ):
        plain = xr.Variable(variable.dims, variable.data, attrs)
        return xr.decode_cf(xr.Dataset({"_": plain}), decode_timedelta=False, decode_coords=False).variables[
            "_"
        ]
    return variable


def _without_bounds_rows(dataset: xr.Dataset) -> xr.Dataset:
    """Undo what ``to_dataframe().to_xarray()`` does to time bounds: it repeats every variable along them."""
    variables = dataset.variables
    if "bnds" not in getattr(variables.get(INTERVAL_START), "dims", ()):
        return dataset
    bounds = [name for name in variables if str(name).endswith("_bnds")]
    return dataset.drop_vars(bounds).isel(bnds=0, drop=True)


def _without_pint(dataset: xr.Dataset) -> xr.Dataset:
    quantity = sys.modules["pint"].Quantity
    # The public accessors would read a variable that is still on disk.
    wrapped = [name for name, variable in dataset.variables.items() if isinstance(variable._data, quantity)]
    if not wrapped:
        return dataset
    if "pint_xarray" in sys.modules:
        return dataset.pint.dequantify(format="D")
    plain = dataset.copy()
    for name in wrapped:
        variable = plain.variables[name]
        variable.attrs["units"], variable.data = f"{variable.data.units:D}", variable.data.magnitude
    return plain
