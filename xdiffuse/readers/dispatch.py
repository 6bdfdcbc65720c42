"""Hand each input to the reader of its format."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.products import decode_product
from xdiffuse.readers import stations
from xdiffuse.readers.files import File, downloaded, expand, format_of, locate, unpacked
from xdiffuse.readers.files.arrays import IDENTITY
from xdiffuse.readers.files.file import Format
from xdiffuse.readers.files.locating import StorageOptions
from xdiffuse.readers.grids.geotiff import open_geotiffs
from xdiffuse.readers.grids.grib import open_grib
from xdiffuse.readers.grids.netcdf import open_netcdf, open_zarr
from xdiffuse.readers.grids.nsrdb import open_nsrdb
from xdiffuse.readers.grids.wanted import Wanted

_IN_MEMORY = (pd.DataFrame, pd.Series, Mapping)


@dataclass
class Inputs:
    """What the readers gave, and the keywords that are left for ``standardize``."""

    keywords: dict[str, Any]
    #: From station files and tables, in memory.
    series: list[xr.Dataset] = field(default_factory=list)
    #: Neither read nor chunked yet.
    grids: list[xr.Dataset] = field(default_factory=list)


def read_inputs(paths: Any, keywords: dict[str, Any], storage_options: StorageOptions) -> Inputs:
    entries = paths if isinstance(paths, list | tuple) else [paths]
    tables = [entry for entry in entries if _is_table(entry)]
    names = expand([entry for entry in entries if not _is_table(entry)], storage_options)
    if not tables and not names:
        raise InputError("No files were given.")
    inputs, wanted = Inputs(keywords), Wanted.of(keywords)
    inputs.series += [
        series for table in tables if (series := stations.read(_frame(table), **keywords)) is not None
    ]
    gribs, tiffs = [], []
    for file, kind in (found for name in names for found in _files(name, storage_options)):
        if kind == "grib":
            gribs.append(file)
        elif kind == "tiff":
            tiffs.append(file)
        else:
            _read(inputs, file, kind, wanted, storage_options)
    if gribs:
        inputs.grids += open_grib(gribs, wanted)
    if tiffs:
        inputs.grids += open_geotiffs(tiffs, keywords)
        inputs.keywords = {key: value for key, value in keywords.items() if key != "time"}
    return inputs


def _is_table(entry: Any) -> bool:
    return isinstance(entry, _IN_MEMORY) and not isinstance(entry, xr.Dataset | xr.DataTree)


def _frame(table: Any) -> pd.DataFrame | pd.Series:
    try:
        return pd.DataFrame(table) if isinstance(table, Mapping) else table
    except (ValueError, TypeError) as error:
        raise InputError(f"A dict must hold columns of one length, as for a DataFrame ({error}).") from error


def _files(name: str, storage_options: StorageOptions) -> Iterator[tuple[File, Format]]:
    file = locate(name, storage_options)
    if file.size is None:
        yield file, "zarr"
        return
    if not file.is_seekable():
        file = downloaded(file)
    head = file.head()
    if copies := unpacked(file, head):
        yield from ((copy, format_of(copy.head())) for copy in copies)
    else:
        yield downloaded(file) if format_of(head) == "other" else file, format_of(head)


def _read(inputs: Inputs, file: File, kind: Format, wanted: Wanted, storage_options: StorageOptions) -> None:
    if kind == "zarr":
        grid = open_zarr(file, storage_options)
    elif kind == "hdf5" and (sites := open_nsrdb(file, wanted.includes)) is not None:
        grid = sites
    elif kind == "other" and file.head().startswith(b"PAR1"):
        raise InputError(
            f"{file.name} is a Parquet file. Open it with open_dataset(pandas.read_parquet(path))."
        )
    else:
        stored = None if kind == "other" else open_netcdf(file, wanted, classic=kind == "classic")
        # A few station networks deliver netCDF.
        if file.local and (station := stations.read(file.local, **inputs.keywords)) is not None:
            inputs.series.append(station)
            return
        if stored is None:
            raise InputError(
                f"{file.name} is not netCDF, GRIB, HDF5, GeoTIFF, Zarr, a station format or a table."
            )
        grid = stored
    decoded = decode_product(grid)
    decoded.encoding = (
        grid.encoding | {IDENTITY: file.identity} | ({} if file.local else {"source": file.name})
    )
    if decoded is not grid:
        decoded.set_close(grid.close)
    inputs.grids.append(decoded)
