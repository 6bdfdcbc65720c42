"""The formats that can be written, each one record. Options, checks and messages follow from these."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath
from typing import TYPE_CHECKING

from xdiffuse.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from xdiffuse.writers.target import Request


@dataclass(frozen=True)
class Format:
    name: str
    title: str
    #: The first format with an extension is the one that the extension picks.
    extensions: tuple[str, ...]
    #: The module of this package whose ``write(dataset, request)`` stores it and returns the names written.
    module: str
    #: The package that it needs, and the extra that installs that.
    requires: tuple[str, str] | None = None
    is_folder: bool = False
    #: Whether its time stamps can be in a time zone other than UTC.
    has_local_time: bool = False
    #: Whether it holds a site's hourly weather for a simulation program.
    is_weather_file: bool = False

    @property
    def write(self) -> Callable[[xr.Dataset, Request], list[str]]:
        return importlib.import_module(f"xdiffuse.writers.{self.module}").write


FORMATS = {
    record.name: record
    for record in (
        Format("netcdf", "netCDF", (".nc", ".nc4"), "netcdf"),
        Format("zarr", "Zarr", (".zarr",), "store", is_folder=True),
        Format("csv", "CSV", (".csv",), "csv", has_local_time=True),
        Format("parquet", "Parquet", (".parquet",), "parquet", ("pyarrow", "parquet"), has_local_time=True),
        Format("geotiff", "GeoTIFF", (".tif", ".tiff"), "geotiff", ("rasterio", "geotiff")),
        Format("epw", "EPW", (".epw",), "weather.epw", has_local_time=True, is_weather_file=True),
        Format("sam", "SAM CSV", (".csv",), "weather.sam", has_local_time=True, is_weather_file=True),
        Format("pvsyst", "PVsyst", (".csv",), "weather.pvsyst", has_local_time=True, is_weather_file=True),
    )
}
#: The usual extension of each format.
EXTENSIONS = tuple(dict.fromkeys(record.extensions[0] for record in FORMATS.values()))


def choose_format(path: str, name: str | None) -> Format:
    """The format with this name or extension; without a name, the one of the path's extension."""
    extension = PurePath(path.partition("?")[0] if "://" in path else path).suffix.lower()
    by_extension = {e: record for record in reversed(FORMATS.values()) for e in record.extensions}
    if name is None:
        if extension not in by_extension:
            raise InputError(
                f"The output's extension, {extension or 'none'}, names no format. Use one of {', '.join(EXTENSIONS)}, "
                f"or give format= one of {', '.join(FORMATS)}."
            )
        return by_extension[extension]
    key = str(name).lower().lstrip(".")
    chosen = FORMATS.get(key) or by_extension.get(f".{key}")
    if chosen is None:
        raise InputError(f"format={name!r} is not known. Choose from {', '.join(FORMATS)}.")
    if extension in by_extension and extension not in chosen.extensions:
        raise InputError(
            f"Programs would take a {extension} file for {by_extension[extension].title}, not for "
            f"{chosen.title}. End the output's name in {chosen.extensions[0]}."
        )
    return chosen
