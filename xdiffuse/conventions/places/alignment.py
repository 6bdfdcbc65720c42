"""Fit a keyword's value, or a variable of the input, to the dimensions of place."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.conventions.source import Source, listing, read
from xdiffuse.errors import InputError


def from_keyword(keyword: str, given: Any, source: Source, sizes: Mapping[Hashable, int]) -> xr.Variable:
    """A number, a sequence or a DataArray as a variable over the places."""
    # A Series is matched by its labels, if they are those of the stations.
    if isinstance(given, pd.Series) and not isinstance(given.index, pd.RangeIndex):
        labelled = (d for d in sizes if d in source.dataset.indexes and given.index.is_unique)
        if dims := [dim for dim in labelled if source.dataset.indexes[dim].isin(given.index).all()]:
            given = xr.DataArray(given.to_numpy(), {dims[0]: given.index.to_numpy()}, dims[:1])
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
        f"{keyword}= has shape {np.shape(given)}, which cannot be matched to the dimensions {dict(sizes)}. "
        "Give one number, or a DataArray along those dimensions."
    )


def over_places(name: Hashable, variable: xr.Variable, sizes: Mapping[Hashable, int]) -> xr.Variable:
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
