"""The record of intervals that a standard dataset carries along its time axis."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START


def with_intervals(dataset: xr.Dataset, time_name: str, start: Any, end: Any) -> xr.Dataset:
    """Say what each stamp stands for: timedelta64 from it to its interval's start and end (0: instants)."""
    dataset = dataset.copy()
    time = dataset.variables[time_name]
    start, end = (np.broadcast_to(np.asarray(x).astype("m8[ns]"), time.shape).copy() for x in (start, end))
    time.attrs = {**time.attrs, "standard_name": "time"}
    coords = {INTERVAL_START: (time.dims, start), INTERVAL_END: (time.dims, end)}
    means = bool((start != end).any())
    if means:
        edges = [time.values + (x if time.dtype.kind == "M" else x.astype("m8[us]").astype(object)) for x in (start, end)]
        coords[f"{time_name}_bnds"] = ((*time.dims, "bnds"), np.stack(edges, -1))
        time.encoding = {"bounds": f"{time_name}_bnds"}
    return dataset.assign_coords(coords)
