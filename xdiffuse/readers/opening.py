"""Open any supported files as one standard dataset."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import xarray as xr

from xdiffuse.conventions import climatology, interpret, standardize, sunshine
from xdiffuse.conventions.already_standard import with_applied
from xdiffuse.conventions.layout import Layout
from xdiffuse.errors import InputError
from xdiffuse.readers import stations
from xdiffuse.readers.dispatch import Inputs, read_inputs
from xdiffuse.readers.files import expand
from xdiffuse.readers.grids.chunking import chunked
from xdiffuse.readers.grids.netcdf import close_all
from xdiffuse.readers.grids.standardizing import combine_grids
from xdiffuse.readers.selection import (
    Area,
    TimeRange,
    parse_area,
    parse_time_range,
    select_area,
    select_time_range,
)

__all__ = ["expand", "open_dataset"]

_KEYWORDS = frozenset(inspect.signature(interpret).parameters) - {"data"}


def open_dataset(
    paths: Any,
    *,
    bbox: Any = None,
    points: Any = None,
    start: Any = None,
    end: Any = None,
    keep: str | Iterable[str] | None = None,
    chunks: Any = None,
    storage_options: dict[str, Any] | None = None,
    **keywords: Any,
) -> xr.Dataset:
    """Open gridded products, station files or tables as one standard dataset.

    The format of each file is recognised from its content. Gridded data stay lazy, and a selection is made before
    any Dask graph is built. Where the metadata fit several products, a small sample is read.

    Parameters
    ----------
    paths : path, glob, URL, list of those, pandas.DataFrame or dict of columns
        netCDF, GRIB, HDF5, GeoTIFF, Zarr, an archive of such files, a station format or a table, on this
        machine or at any fsspec URL. Several files are joined along time, across variables or across stations.
    bbox : (west, south, east, north), optional
        Degrees, in either convention of longitude. The box runs eastward from ``west``, so ``(170, -20, -170,
        0)`` crosses the date line. A projected grid gives the smallest window that holds the box's cells.
    points : list of (lat, lon), or dict of those by name, optional
        The nearest cell to each, along the dimension ``station``, with its ``distance`` in km. A point outside
        the grid is an error.
    start, end : str, int or datetime, optional
        The first and last time stamp, as in ``sel(time=slice(start, end))``: both count, and ``"2020-06"``
        stands for all of June. In UTC unless they have an offset. Running totals and models that look at
        neighbouring hours give what they give on the whole file.
    keep : str or list of str, optional
        Further variables to carry along, by the file's names or pvlib's (``"temp_air"``). ``"weather"`` takes
        whichever of temperature, humidity, pressure, wind, longwave irradiance and albedo the files have.
    chunks : int, str or dict, optional
        Dask chunks, as for :meth:`xarray.Dataset.chunk`. ``"time"`` serves for the time dimension under any
        name. By default a few million values each.
    storage_options : dict, optional
        For fsspec, such as ``{"anon": True}``.
    **keywords
        Those of ``standardize``, and for tables ``dayfirst``, ``decimal``, ``duplicates``, ``encoding``,
        ``missing``, ``sheet`` and ``year``. For GeoTIFF, ``time`` takes dates, or a pattern for the date in
        the files' names.

    Returns
    -------
    xarray.Dataset
        ``ghi`` in W m-2, with ``dhi`` and ``dni`` where the files have them.
    """
    if unknown := keywords.keys() - _KEYWORDS - set(stations.TABLE_KEYWORDS):
        raise TypeError(f"open_dataset() got an unexpected keyword argument {min(unknown)!r}")
    area, period = parse_area(bbox, points), parse_time_range(start, end)
    keywords = {key: value for key, value in (keywords | {"keep": _names(keep)}).items() if value is not None}
    inputs = read_inputs(paths, keywords, storage_options)
    standard = _standard(inputs, area, period, chunks)
    dated = not climatology.is_climatology(standard)
    if period and not dated:
        raise InputError("A climatology has no dates, so start= and end= do not apply. Use sel(month=...).")
    if period:
        standard = select_time_range(standard, period)
    if chunks is not None:  # once more, since files were joined and perhaps reshaped
        standard = chunked(standard, chunks, Layout(standard).time.dims if dated else ())
    standard.set_close(partial(close_all, inputs.grids))
    return standard


def _names(keep: Any) -> tuple[str, ...] | None:
    names = (keep,) if isinstance(keep, str) or not isinstance(keep, Iterable | None) else tuple(keep or ())
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"keep={keep!r} must be a variable's name, a list of names, or 'weather'.")
    return names or None


def _standard(inputs: Inputs, area: Area | None, period: TimeRange | None, chunks: Any) -> xr.Dataset:
    (series, apart), (grids, more) = sunshine.set_aside(inputs.series), sunshine.set_aside(inputs.grids)
    apart += more
    if series and grids:
        raise InputError(
            "Some of these are station files or tables, and some are not. Open each kind on its own."
        )
    if not series and not grids:
        raise InputError(
            "The files hold sunshine but no GHI. Open them together with the file that holds GHI."
        )
    keywords = inputs.keywords
    if grids and not apart and (for_tables := keywords.keys() & set(stations.TABLE_KEYWORDS) - {"keep"}):
        raise InputError(f"{min(for_tables)}= applies to tables only.")
    if series:
        standard = _from_series(series, keywords)
    else:
        keywords = {key: value for key, value in keywords.items() if key in _KEYWORDS}
        if any(map(climatology.is_climatology, grids)):
            standard = climatology.restored(standardize(_one_climatology(grids), **keywords))
        elif apart:  # they are matched by place, so the area must wait for them
            standard = combine_grids(grids, keywords, None, period, chunks)
        else:
            return combine_grids(grids, keywords, area, period, chunks)
    standard = sunshine.with_sunshine_files(standard, apart)
    return select_area(standard, area) if area else standard


def _from_series(series: list[xr.Dataset], keywords: Mapping[str, Any]) -> xr.Dataset:
    combined = stations.combine(series, units_given="units" in keywords)
    rest = stations.unapplied(keywords, combined)
    return climatology.restored(with_applied(standardize(combined, **rest), dict(keywords)))


def _one_climatology(grids: list[xr.Dataset]) -> xr.Dataset:
    if len(grids) > 1:
        raise InputError(
            "A climatology must be one file. Join the files with xarray, then use standardize()."
        )
    return grids[0].chunk()
