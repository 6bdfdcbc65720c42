"""The interval coordinates, which say what period each time stamp of a standard dataset stands for."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import APPLIED, GHI_SOURCE, INTERVAL_END, INTERVAL_START
from xdiffuse.conventions.time.periods import Period, to_seconds, usual_step
from xdiffuse.variables import OUTPUTS

#: A coordinate of integer ones that reveals ``coarsen``. After that, ``interval_start`` and ``interval_end`` look
#: the same as after taking every nth step, but these ones have become floats.
INTERVAL_CHECK = "interval_check"
INTERVAL_COORDINATES = (INTERVAL_START, INTERVAL_END, INTERVAL_CHECK)


def with_intervals(dataset: xr.Dataset, time_name: str, start: Any, end: Any) -> xr.Dataset:
    """Say what each time stamp of a dataset stands for.

    ``start`` and ``end`` are timedelta64 scalars or arrays, from each time stamp to its interval's two ends;
    both are 0 for instants. The result has the interval coordinates, CF bounds and ``cell_methods``.
    """
    time = dataset.variables[time_name]
    stale = [
        time.attrs.get("bounds"),
        time.encoding.get("bounds"),
        f"{time_name}_bnds",
        *INTERVAL_COORDINATES,
    ]
    start, end = (np.asarray(offset, "timedelta64[us]") / np.timedelta64(1, "s") for offset in (start, end))
    coords = time_coordinates(time_name, time, start, end, usual_step(to_seconds(time.values)))
    for earlier in (dataset.attrs, getattr(dataset.variables.get(INTERVAL_START), "attrs", {})):
        coords[INTERVAL_START].attrs |= {key: earlier[key] for key in (APPLIED, GHI_SOURCE) if key in earlier}
    dataset = (
        dataset.drop_vars([name for name in stale if name in dataset.variables]).assign_coords(coords).copy()
    )
    for name in dataset.data_vars:
        variable = dataset.variables[name]
        if set(time.dims) <= set(variable.dims):
            variable.attrs = with_cell_methods(variable.attrs, coords[time_name], time_name)
        # The long name shows later that the interval coordinates describe this variable.
        if name in OUTPUTS and "long_name" not in variable.attrs:
            variable.attrs["long_name"] = OUTPUTS[str(name)].long_name
    return dataset


def time_coordinates(
    name: Hashable, time: xr.Variable, start: Any, end: Any, step: Period | None
) -> dict[Hashable, xr.Variable]:
    """The time coordinate with clean attributes, and the interval coordinates and bounds from offsets in seconds."""
    time_stamps, dims = time.values, time.dims
    start, end = _timedeltas(start, time.shape), _timedeltas(end, time.shape)
    time = time.copy(deep=False)
    time.attrs = {"standard_name": "time", "long_name": "time"} | ({"axis": "T"} if dims == (name,) else {})
    if _may_have_leap_seconds(time_stamps):
        time.attrs["units_metadata"] = "leap_seconds: none"
    # In a file, time stamps and bounds must share units. Floats allow any later shift, but round milliseconds.
    fractional = time_stamps.dtype.kind == "M" and bool(
        (time_stamps != time_stamps.astype("datetime64[s]")).any()
    )
    units, dtype = ("microseconds", "int64") if fractional else ("seconds", "float64")
    time.encoding = {"units": f"{units} since 1970-01-01", "dtype": dtype, "_FillValue": None}
    coords: dict[Hashable, xr.Variable] = {
        name: time,
        INTERVAL_START: xr.Variable(
            dims, start, {"long_name": "time from the stamp to the start of its interval"}
        ),
        INTERVAL_END: xr.Variable(dims, end, {"long_name": "time from the stamp to the end of its interval"}),
        INTERVAL_CHECK: xr.Variable(
            dims,
            np.ones(time.shape, "int8"),
            {
                "long_name": "an integer unless the stamps were averaged",
                "step_seconds": step.seconds if step else 0.0,
            },
        ),
    }
    if (start != end).any():
        offsets = np.stack([start, end], axis=-1)
        bounds = time_stamps[..., None] + (
            offsets if time_stamps.dtype.kind == "M" else offsets.astype(object)
        )
        time.attrs["bounds"] = f"{name}_bnds"
        coords[f"{name}_bnds"] = xr.Variable((*dims, "bnds"), bounds, encoding=dict(time.encoding))
    return coords


def with_cell_methods(attrs: dict[Any, Any], time: xr.Variable, name: Hashable) -> dict[Any, Any]:
    """Attributes that say "mean" if time has bounds.

    Instants get no ``cell_methods``, which CF reads as "point": written out, it would outlive a ``resample``.
    """
    attrs = {key: value for key, value in attrs.items() if key != "cell_methods"}
    if "bounds" in time.attrs:
        attrs["cell_methods"] = f"{name if time.dims in ((), (name,)) else 'time'}: mean"
    return attrs


def _may_have_leap_seconds(time_stamps: np.ndarray) -> bool:
    """Whether the calendar is a real one, of which CF asks how its seconds are counted."""
    calendar = getattr(time_stamps.flat[0], "calendar", "standard") if time_stamps.size else "standard"
    return calendar in ("standard", "proleptic_gregorian", "julian")


def _timedeltas(seconds: Any, shape: tuple[int, ...]) -> np.ndarray:
    """In whole seconds where possible: adding nanoseconds to a date beyond 2262 would overflow."""
    milliseconds = np.rint(np.multiply(seconds, 1000)).astype("int64")
    whole, rest = np.divmod(milliseconds, 1000)
    values = np.asarray(milliseconds).view("m8[ms]") if rest.any() else np.asarray(whole).view("m8[s]")
    return values if values.shape == shape else np.full(shape, values)
