"""EUMETSAT's Satellite Application Facility on Land Surface Analysis: shortwave flux from Meteosat."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.products.clues import Clues
from xdiffuse.products.geostationary import share_from_south
from xdiffuse.products.record import Product
from xdiffuse.solar.timeline import MINUTE

_MAPPING = "geostationary"
#: The satellite's height above the ellipsoid of the CGMS's normalized geostationary projection, in metres.
_HEIGHT = 35_785_831.0
_ELLIPSOID = {"semi_major_axis": 6_378_169.0, "semi_minor_axis": 6_356_583.8}
_GRID_ATTRIBUTES = ("CFAC", "LFAC", "COFF", "LOFF", "PROJECTION_NAME", "IMAGE_ACQUISITION_TIME")


def _text(value: Any) -> str:
    value = np.ravel(value)[0]
    return (value.decode() if isinstance(value, bytes) else str(value)).strip()


def _decode_hdf5(dataset: xr.Dataset) -> xr.Dataset | None:
    """The native files hold bare arrays. Scaling, time and projection are in attributes of their own."""
    if "SAF" not in dataset.attrs:
        return None
    maps = {k: v for k, v in dataset.variables.items() if "SCALING_FACTOR" in v.attrs and v.ndim == 2}
    if not maps:
        return None
    if missing := [key for key in _GRID_ATTRIBUTES if key not in dataset.attrs]:
        raise InputError(f"This LSA SAF file lacks the attribute {missing[0]}. Download it again.")
    attrs = {key: _text(value) for key, value in dataset.attrs.items() if np.size(value)}
    lines, columns = next(iter(maps.values())).shape
    longitude = re.search(r"[+-]?\d+\.?\d*", attrs["PROJECTION_NAME"])
    mapping = _ELLIPSOID | {
        "grid_mapping_name": "geostationary",
        "perspective_point_height": _HEIGHT,
        "longitude_of_projection_origin": float(longitude[0]) if longitude else 0.0,
        "latitude_of_projection_origin": 0.0,
        "sweep_angle_axis": "y",
    }
    coords = {
        "time": pd.to_datetime(attrs["IMAGE_ACQUISITION_TIME"][:12], format="%Y%m%d%H%M").to_datetime64(),
        "y": _axis(
            "y", lines, attrs["LOFF"], -abs(float(attrs["LFAC"]))
        ),  # the first line is the northernmost
        "x": _axis("x", columns, attrs["COFF"], abs(float(attrs["CFAC"]))),
        _MAPPING: xr.Variable((), 0, mapping),
    }
    packed = {name: _packed(v) for name, v in maps.items() if v.shape == (lines, columns)}
    decoded = xr.decode_cf(xr.Dataset(packed, attrs=attrs), decode_timedelta=False)
    return decoded.assign_coords(coords)


def _axis(name: str, size: int, offset: str, factor: float) -> xr.Variable:
    """Scan angles times the satellite's height. Lines and columns count from 1."""
    degrees = (np.arange(1, size + 1) - float(offset)) * 2**16 / factor
    attrs = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
    return xr.Variable(name, np.radians(degrees) * _HEIGHT, attrs)


def _packed(stored: xr.Variable) -> xr.Variable:
    """With CF's attributes for its own, so that xarray unpacks it when it is read."""
    own = {key: _text(value) for key, value in stored.attrs.items()}
    variable = stored.copy(deep=False)
    variable.dims = ("y", "x")
    variable.attrs = {
        "scale_factor": np.float32(1 / float(own["SCALING_FACTOR"])),
        "add_offset": np.float32(own.get("OFFSET", 0)),
        "units": own.get("UNITS", "").replace("unit less", "1"),
        "grid_mapping": _MAPPING,
    }
    if missing := own.get("MISSING_VALUE", own.get("MISS_VALUE")):
        variable.attrs["missing_value"] = float(missing)
    variable.encoding = {
        "preferred_chunks": dict(zip("yx", stored.encoding.get("chunksizes") or (), strict=False))
    }
    return variable


def _scan_delay(clues: Clues) -> xr.Variable:
    """SEVIRI scans from south to north in 12.5 minutes, starting at the time stamp."""
    return 12.5 * MINUTE * share_from_south(clues, 17.83, 45.5 if clues.says("IODC") else 0.0)


LSA_SAF = Product(
    name="lsa-saf",
    title="LSA SAF MDSSFTD and MDSSF",
    aliases=("mdssftd", "mdssf"),
    ghi_source="satellite",
    variables={"ghi": "DSSF_TOT|DSSF", "kd": "FRACTION_DIFFUSE"},
    distinctive_names=True,
    decode=_decode_hdf5,
    test=lambda clues: None if clues.energy else "a flux",
    label="instant",
    interval="15min",
    scan_delay=_scan_delay,
    sources={
        "all": "the attributes of a native HDF5 file; for netCDF, Open-Meteo's reader of these files",
        "timing": "Open-Meteo's notes on the scan. The real file is of midnight, so it did not test this",
    },
    real_file=True,
    note="Native HDF5 and netCDF; the real file was HDF5. The provider's diffuse fraction gives DHI.",
)
LSA_SAF_DAILY = Product(
    name="lsa-saf-daily",
    title="LSA SAF DIDSSF",
    aliases=("didssf",),
    ghi_source="satellite",
    variables={"ghi": "DSSF"},
    distinctive_names=True,
    test=lambda clues: "energy" if clues.energy else None,
    variant_of=("lsa-saf",),
    label="start",
    interval="1D",
    sources={
        "all": "INPE's training scripts and pyWaPOR's reader of these files. LSA SAF's manual was not at hand"
    },
    real_file=False,
)
