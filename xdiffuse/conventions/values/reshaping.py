"""The two changes of shape that are made: ERA5's ``expver`` halves, and a forecast's valid time."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xdiffuse.conventions.time.axis import Axis
from xdiffuse.conventions.time.timing import Timing


def merged_expver(variable: xr.Variable) -> xr.Variable:
    """Final and preliminary ERA5 as one; at each time one of the two is missing."""
    if "expver" not in variable.dims:
        return variable
    merged = variable.isel(expver=0)
    for i in range(1, variable.sizes["expver"]):
        merged = merged.fillna(variable.isel(expver=i))
    merged.attrs, merged.encoding = variable.attrs, variable.encoding
    return merged


def along_valid_time(
    fields: dict[Hashable, xr.Variable], axis: Axis, timing: Timing
) -> tuple[dict[Hashable, xr.Variable], Axis, Timing]:
    """Run and lead time as one dimension of valid time, unless the runs overlap."""
    if axis.run is None or axis.dims in ((), (axis.name,)):
        return fields, axis, timing
    seconds = axis.seconds.ravel()
    keep = np.arange(seconds.size)
    if timing.running is not None:  # hour 0 has no value, and falls on the last step of the run before
        later = seconds > axis.run.ravel()
        keep = keep[later | ~np.isin(seconds, seconds[later])]
    keep = keep[np.argsort(seconds[keep], kind="stable")]
    if (np.diff(seconds[keep]) == 0).any():
        return fields, axis, timing

    def flat(values: np.ndarray) -> np.ndarray:
        return values.ravel()[keep] if np.ndim(values) else values

    whole = np.array_equal(keep, np.arange(seconds.size))
    fields = {
        name: _flattened(variable, axis, slice(None) if whole else keep)
        if set(axis.dims) & set(variable.dims)
        else variable
        for name, variable in fields.items()
    }
    axis = replace(axis, dims=(axis.name,), utc=flat(axis.utc), local=flat(axis.local), run=None)
    return fields, axis, replace(timing, start=flat(timing.start), end=flat(timing.end), running=None)


def _flattened(variable: xr.Variable, axis: Axis, keep: slice | np.ndarray) -> xr.Variable:
    attrs = variable.attrs
    if not set(axis.dims) <= set(variable.dims):
        variable = variable.set_dims(axis.sizes | dict(variable.sizes))
    first = min(variable.get_axis_num(axis.dims))
    before, after = variable.dims[:first], [dim for dim in variable.dims[first:] if dim not in axis.dims]
    data = variable.transpose(*before, *axis.dims, *after).data
    data = data.reshape(*data.shape[:first], axis.utc.size, *data.shape[first + len(axis.dims) :])
    return xr.Variable((*before, axis.name, *after), data, attrs).isel({axis.name: keep})
