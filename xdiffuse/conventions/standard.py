"""From any dataset to a standard one."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.findings import Finding, Interpretation
from xdiffuse.conventions.record import with_intervals
from xdiffuse.solar.timeline import Timeline


def interpret(data: xr.Dataset | xr.DataArray, **keywords: Any) -> Interpretation:
    ds = data.to_dataset(name="ghi") if isinstance(data, xr.DataArray) else data
    ds = ds.rename({keywords[k]: k for k in ("ghi", "dhi", "dni") if keywords.get(k)})
    bounds = ds.variables.get(ds.time.attrs.get("bounds"))
    ds = ds[[k for k in ("ghi", "dhi", "dni", "ghi_clear", "sunshine_fraction") if k in ds]].copy()
    for key, name, units in (("lat", "latitude", "degrees_north"), ("lon", "longitude", "degrees_east"), ("altitude", "altitude", "m")):
        if keywords.get(key) is not None:
            ds = ds.assign_coords({key: keywords[key]})
        for found in {key, name} & set(ds.coords):
            ds.variables[found].attrs.update(standard_name=name, units=units)
    label = keywords.get("label")
    if label is None and "interval_start" in ds.coords:
        start, end = ds.interval_start.values, ds.interval_end.values
    elif label is None and bounds is not None:
        start, end = ((bounds.values[:, i] - ds.time.values).astype("m8[ns]") for i in (0, 1))
    else:
        step = np.timedelta64(int(Timeline.from_stamps(ds.time.values).step * 1e3), "ms")
        label = label or ("instant" if step <= np.timedelta64(10, "m") else "center")
        start, end = (step * x for x in {"instant": (0, 0), "start": (0, 1), "end": (-1, 0), "center": (-0.5, 0.5)}[label])
    ds.variables["time"].attrs.pop("bounds", None)
    for v in ds.data_vars:
        ds[v] = ds[v].astype("float32").assign_attrs(units="W m-2" if v != "sunshine_fraction" else "1")
    return Interpretation(with_intervals(ds, "time", start, end), (Finding("variable", "ghi", "its name"),))


def standardize(data: xr.Dataset | xr.DataArray, **keywords: Any) -> xr.Dataset:
    return interpret(data, **keywords).dataset
