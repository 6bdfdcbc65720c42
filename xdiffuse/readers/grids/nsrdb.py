"""The HDF5 layout of NREL's National Solar Radiation Database: time by site, with a table of sites."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.source import Source
from xdiffuse.conventions.time.axis import find_axis
from xdiffuse.errors import InputError
from xdiffuse.readers.files import File
from xdiffuse.readers.files.arrays import StoredArray

#: Attribute that holds the sites' common offset from UTC, where the time stamps do not state their time zone.
LOCAL_OFFSET = "site_utc_offset"
_COLUMNS = {"latitude": "lat", "longitude": "lon", "elevation": "altitude"}
_DIMS = ("time", "station")


@dataclass(frozen=True)
class _SiteArray(StoredArray):
    """Opens the file for each read, so that it can be sent to any worker."""

    file: File
    name: str
    shape: tuple[int, ...]
    divisor: float
    dtype = np.dtype("float32")

    def read(self, block: tuple[slice, ...]) -> np.ndarray:
        import h5py

        with self.file.open() as stream, h5py.File(self.file.local or stream, "r") as file:
            return np.asarray(file[self.name][block] / np.float32(self.divisor), self.dtype)


def open_nsrdb(source: File, is_wanted: Callable[[str], bool]) -> xr.Dataset | None:
    """The wanted fields of an NSRDB file; None for another kind of HDF5."""
    import h5py

    with source.open() as stream:
        try:
            file = h5py.File(source.local or stream, "r")
        except OSError:
            return None
        with file:
            if "time_index" not in file or "meta" not in file:
                return None
            dataset = _times_and_sites(source, file)
            for name in filter(is_wanted, sorted(file)):
                dataset[name] = _field(source, name, file[name], tuple(dataset.sizes[dim] for dim in _DIMS))
    return dataset


def _times_and_sites(source: File, file: Any) -> xr.Dataset:
    meta = file["meta"]
    columns = [name for name in (*_COLUMNS, "timezone") if name in (meta.dtype.names or ())]
    if not {"latitude", "longitude"} <= set(columns):
        raise InputError(f"The table of sites in {source.name} lacks latitude or longitude.")
    sites = meta.fields(columns)[...]
    coords = {
        new: ("station", sites[old].astype("float64")) for old, new in _COLUMNS.items() if old in columns
    }
    dataset = xr.Dataset(
        coords={"time": file["time_index"][...].astype(str), **coords}, attrs={"source_format": "NSRDB HDF5"}
    )
    axis = find_axis(Source.of(dataset), ("time",))
    if axis.zone is None and "timezone" in columns and len(offsets := np.unique(sites["timezone"])) == 1:
        dataset.attrs[LOCAL_OFFSET] = float(offsets[0])
    return dataset.assign_coords(time=axis.utc)


def _field(source: File, name: str, stored: Any, shape: tuple[int, ...]) -> xr.Variable:
    if stored.shape != shape:
        raise InputError(f"{name!r} in {source.name} has shape {stored.shape}, which is not time by site.")
    divisor = stored.attrs.get("psm_scale_factor", stored.attrs.get("scale_factor", 1))
    units = stored.attrs.get("psm_units", stored.attrs.get("units"))
    attrs = {} if units is None else {"units": units.decode() if isinstance(units, bytes) else str(units)}
    field = _SiteArray(source, name, shape, float(np.ravel(divisor)[0]))
    return field.as_variable(_DIMS, attrs, dict(zip(_DIMS, stored.chunks or (), strict=False)))
