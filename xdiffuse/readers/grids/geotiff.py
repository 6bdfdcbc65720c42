"""GeoTIFF files, whose bands are time steps or variables."""

from __future__ import annotations

import datetime as dt
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError, require
from xdiffuse.readers.files import File
from xdiffuse.readers.files.arrays import IDENTITY, StoredArray

_MAPPING = "spatial_ref"
_DATE = re.compile(r"(?<![\d.])\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d([+-]\d\d:\d\d(?!:))?)?)?)?|(?=\s*$))")
#: Tags in which our own files give each band's interval, in UTC.
_EDGES = ("time_start", "time_end")
_ASK_TIME = (
    "Give it with time=: a date such as '2020-06-01', a list with one for each band or file, or a pattern for the "
    "date in the files' names, such as '%Y%m%d'. Say with label= and interval= what period a date stands for; "
    "for a long-term mean, any year will do: time='2019', label='start', interval='1Y'."
)


@dataclass(frozen=True)
class _Bands(StoredArray):
    """Opens the file for each read, so that it can be sent to any worker."""

    file: File
    bands: tuple[int, ...]
    shape: tuple[int, ...]
    dtype = np.dtype("float32")

    def read(self, block: tuple[slice, ...]) -> np.ndarray:
        bands = np.array(self.bands[block[0]])
        with _opened(self.file) as raster:
            from rasterio.windows import Window

            window = Window.from_slices(*block[1:])
            stored = raster.read(bands.tolist(), window=window, masked=True)
            scale, offset = (
                np.array(each)[bands - 1, None, None] for each in (raster.scales, raster.offsets)
            )
        return np.ma.filled(stored * scale + offset, np.nan).astype(self.dtype)


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    rasterio = require("rasterio", "geotiff", "Reading GeoTIFF")
    try:
        with rasterio.open(
            file.path, driver="GTiff", **({} if file.local else {"opener": file.system})
        ) as raster:
            yield raster
    except rasterio.errors.RasterioIOError as error:
        raise file.damaged(error) from error


def open_geotiffs(files: Sequence[File], keywords: Mapping[str, Any]) -> list[xr.Dataset]:
    """One dataset for each file. The keyword ``time`` dates the bands, where their descriptions do not."""
    given = keywords.get("time")
    pattern = given if isinstance(given, str) and "%" in given else None
    dates = None if given is None or pattern else _parsed(given)
    datasets, used = [], 0
    for file in files:
        with warnings.catch_warnings(action="ignore", category=UserWarning), _opened(file) as raster:
            bands, own = _bands(raster)
            count = max(map(len, bands.values()))
            if pattern:
                own = [_date_in_name(file.name, pattern)]
            elif dates is not None:
                own, used = dates[used : used + count], used + count
            if len(own) != count:
                raise InputError(
                    f"{file.name} does not say the time of each of its {count} maps. {_ASK_TIME}"
                )
            dataset = _dataset(file, raster, bands, own, keywords)
        dataset.encoding = {IDENTITY: file.identity, "source": file.name}
        datasets.append(dataset)
    if dates is not None and used < len(dates):
        raise InputError(f"time= has {len(dates)} dates, but there are {used} maps.")
    return datasets


def _dataset(
    file: File, raster: Any, bands: dict[str, list[int]], dates: list[Any], keywords: Mapping[str, Any]
) -> xr.Dataset:
    coords, dims = _places(file, raster)
    if isinstance(dates[0], tuple):
        bounds = np.array(dates, "datetime64[s]")
        coords |= {
            "time": ("time", bounds[:, 0], {"bounds": "time_bnds"}),
            "time_bnds": (("time", "bnds"), bounds),
        }
    else:
        has_offsets = any(getattr(date, "tzinfo", None) for date in dates)
        coords["time"] = (
            pd.to_datetime(dates, utc=True).tz_localize(None) if has_offsets else pd.DatetimeIndex(dates)
        )
    dataset = xr.Dataset(coords=coords)
    dataset.attrs = {key: value for key, value in raster.tags().items() if key in ("ghi_source", "title")}
    for name, numbers in bands.items():
        units = (
            raster.units[numbers[0] - 1] or raster.tags(numbers[0]).get("units") or raster.tags().get("units")
        )
        if not units and "units" not in keywords:
            raise InputError(
                f"{file.name} does not state its units. Give them with units=, such as 'W m-2' or 'kWh/m2/day'."
            )
        if len(numbers) == len(dates):
            attrs = {"grid_mapping": _MAPPING} | ({"units": units} if units else {})
            stored = dict(zip(("time", *dims), (1, *raster.block_shapes[0]), strict=True))
            array = _Bands(file, tuple(numbers), (len(numbers), *raster.shape))
            dataset[name] = array.as_variable(("time", *dims), attrs, stored)  # type: ignore[arg-type]
    return dataset


def _bands(raster: Any) -> tuple[dict[str, list[int]], list[Any]]:
    """The numbers of each variable's bands, and their dates if they have any. Bands without a name are GHI."""
    bands: dict[str, list[int]] = {}
    dates: dict[str, list[Any]] = {}
    for number, text in enumerate(raster.descriptions, 1):
        tags, text = raster.tags(number), text or ""
        date = _DATE.search(text)
        rest = re.match(r"[^\W\d]\w*", text[: date.start()].strip(" _") if date else text)
        name = tags.get("variable", tags.get("NETCDF_VARNAME")) or (
            rest[0] if rest and not re.match("band", text, re.I) else "ghi"
        )
        bands.setdefault(name, []).append(number)
        if tags.keys() >= set(_EDGES):
            dates.setdefault(name, []).append(
                tuple(pd.to_datetime(tags[key], utc=True).tz_localize(None) for key in _EDGES)
            )
        elif date:
            dates.setdefault(name, []).append(pd.Timestamp(date[0]))
        elif "NETCDF_DIM_time" in tags and (
            units := raster.tags().get("time#units")
        ):  # as gdal_translate writes
            dates.setdefault(name, []).append(
                xr.coding.times.decode_cf_datetime(float(tags["NETCDF_DIM_time"]), units)
            )
    first = next(iter(dates.values()), [])
    if len(set(first)) < len(first):
        raise InputError(
            "Several bands of this GeoTIFF have one name and date. Put each series in a file of its own."
        )
    if any(own != first for own in dates.values()):
        raise InputError("The variables of this GeoTIFF have different dates. Put each in a file of its own.")
    return bands, first


def _places(file: File, raster: Any) -> tuple[dict[str, Any], tuple[str, str]]:
    import pyproj

    transform = raster.transform
    if raster.crs is None or transform.b or transform.d:
        raise InputError(
            f"{file.name} has no coordinate reference system, or is rotated. Give it one, or make it north up, "
            "with gdalwarp."
        )
    crs = pyproj.CRS.from_wkt(raster.crs.to_wkt())
    # GDAL's transform gives the cells' corners, also where the file's own gives their centres.
    x = transform.c + transform.a * (np.arange(raster.width) + 0.5)
    y = transform.f + transform.e * (np.arange(raster.height) + 0.5)
    axes = {axis["axis"]: axis for axis in crs.cs_to_cf()}
    dims = ("lat", "lon") if crs.is_geographic and not crs.is_derived else ("y", "x")
    coords = {dims[0]: (dims[0], y, axes.get("Y")), dims[1]: (dims[1], x, axes.get("X"))}
    return coords | {_MAPPING: ((), 0, crs.to_cf())}, dims  # type: ignore[operator]


def _parsed(given: Any) -> list[Any]:
    texts = (
        given.split(",") if isinstance(given, str) else np.atleast_1d(given) if np.ndim(given) else [given]
    )
    try:
        return list(pd.to_datetime([str(text).strip() for text in texts], format="ISO8601"))
    except ValueError:
        raise InputError(f"For GeoTIFF, time={given!r} must be dates. {_ASK_TIME}") from None


def _date_in_name(name: str, pattern: str) -> dt.datetime:
    digits = {"Y": r"\d{4}", "j": r"\d{3}", "b": "[A-Za-z]{3}"}
    search = re.sub("%(.)", lambda code: digits.get(code[1], r"\d\d"), re.escape(pattern))
    found = re.findall(rf"(?<!\d){search}(?!\d)", name.rpartition("/")[2])
    try:
        (text,) = set(found)
        return dt.datetime.strptime(text, pattern)
    except ValueError:
        raise InputError(
            f"The name {name!r} does not hold one date like time={pattern!r}. Add the text around the date to "
            "the pattern, or give a list of dates."
        ) from None
