"""The time series of one station in a netCDF file, as a table."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.products import Product
from xdiffuse.readers.tables import table
from xdiffuse.readers.tables.headers import describe

_HEADER_BYTES = 2**20


def recognise(path: Path, products: Iterable[Product]) -> Product | None:
    """The product whose signature is in the first bytes, which spares every grid from being opened twice."""
    with path.open("rb") as stream:
        start = stream.read(_HEADER_BYTES)
    if not start.startswith((b"CDF", b"\x89HDF")):
        return None
    return next((p for p in products if p.table and re.search(p.table.signature.encode(), start)), None)


def to_table(path: Path) -> table.Table | None:
    """The variables along time alone, under a title of the scalars and attributes; None for a grid."""
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_timedelta=False) as file:
            return _to_table(file) if "time" in file.dims else None
    except (OSError, RuntimeError, OverflowError) as error:
        raise InputError(f"The file is truncated or damaged ({error}). Get it again.") from error


def _to_table(file: xr.Dataset) -> table.Table:
    time = file["time" if "time" in file.variables else "time_offset"].values
    # The classic format reads as zeros whatever was cut off.
    if time.dtype.kind != "M" or (np.diff(time) <= np.timedelta64(0, "s")).any():
        raise InputError("The file is truncated or damaged: its times do not increase. Get it again.")
    series = {
        str(name): v for name, v in file.data_vars.items() if v.dims == ("time",) and v.dtype.kind in "iuf"
    }
    rows = pd.DataFrame({"time": time} | {name: variable.values for name, variable in series.items()})
    if "time_bounds" in file.variables and file["time_bounds"].dtype.kind == "M":
        rows["start"], rows["end"] = file["time_bounds"].values.T
    # Through text, so that 36.605 in single precision stays 36.605.
    title = [
        [str(name), str(v.values.flat[0])]
        for name, v in file.variables.items()
        if v.size == 1 or name in ("lat", "lon", "alt")
    ]
    title += [[key, str(value)] for key, value in file.attrs.items() if key.endswith("_id")]
    headers = [
        describe(name, (str(series[name].attrs.get("units", "")),) if name in series else ()) for name in rows
    ]
    return replace(table.from_frame(rows), headers=headers, title=list(title))
