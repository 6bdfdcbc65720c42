"""netCDF files of sites and catchments whose time axis is not CF's: FLUXNET's La Thuile set, and NextGen's AORC."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.products.record import Product

_DATE_FIELDS = ("year", "month", "day", "hour")


def _decode_fluxnet(dataset: xr.Dataset) -> xr.Dataset | None:
    """The axis counts from a day that its calendar skips. Four variables give the local end of each interval."""
    if not (
        {"Site_ID", "TimeZone"} <= dataset.attrs.keys() and all(k in dataset.variables for k in _DATE_FIELDS)
    ):
        return None
    try:
        # In float32, as the file has them, pandas 2 would round the date that it makes of year, month and day.
        fields = {name: dataset[name].values.ravel().astype("float64") for name in _DATE_FIELDS}
        local = pd.to_datetime(pd.DataFrame(fields))
        ends = (local.dt.round("min") - pd.Timedelta(hours=float(dataset.attrs["TimeZone"]))).to_numpy()
    except ValueError as error:
        raise InputError(
            f"The variables {', '.join(_DATE_FIELDS)} and the attribute TimeZone give no time stamps ({error}). "
            "Drop them, assign the coordinate 'time' yourself, and use standardize()."
        ) from error
    if ends.size != dataset.sizes.get("time"):
        return None
    return dataset.drop_vars(_DATE_FIELDS).assign_coords(time=ends)


def _decode_aorc(dataset: xr.Dataset) -> xr.Dataset | None:
    """Each catchment repeats the time stamps, as nanoseconds since 1970."""
    time = dataset.variables.get("Time")
    if time is None or time.dims != ("catchment-id", "time") or time.dtype.kind not in "fim":
        return None
    scale = {"ns": 1e-9, "s": 1.0}.get(time.attrs.get("units", time.encoding.get("units", "")))
    values = time.values
    if scale is None or (values != values[0]).any():
        return None
    seconds = values[0] / np.timedelta64(1, "s") if values.dtype.kind == "m" else values[0] * scale
    named = dataset.set_coords("ids") if "ids" in dataset.variables else dataset
    return named.drop_vars("Time").assign_coords(time=np.rint(seconds).astype("int64").astype("M8[s]"))


FLUXNET_NETCDF = Product(
    name="fluxnet-netcdf",
    title="FLUXNET site netCDF",
    ghi_source="measured",
    variables={"ghi": "Rg"},
    decode=_decode_fluxnet,
    marks=r"^Site_ID=",
    label="end",
    sources={"all": "the file's own attributes", "timing": "checked against the sun"},
    real_file=True,
    note="Time comes from the variables year, month, day and hour, and the attribute TimeZone.",
)
NEXTGEN_AORC = Product(
    name="nextgen-aorc",
    title="AORC forcing of NextGen's catchments",
    ghi_source="weather_model",
    variables={"ghi": "DSWRF_surface"},
    distinctive_names=True,
    decode=_decode_aorc,
    test=lambda clues: "a 'catchment-id' dimension" if "catchment-id" in clues.variable.dims else None,
    sources={"all": "the file, which states neither units nor timing"},
    real_file=True,
    note="Needs lat=, lon=, units= and label=.",
)
