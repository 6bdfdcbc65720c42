"""Open any supported files as one standard dataset."""

from __future__ import annotations

import glob
import inspect
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from xdiffuse.conventions import interpret, standardize
from xdiffuse.conventions.findings import EVIDENCE, from_text, to_text
from xdiffuse.conventions.layout import Layout
from xdiffuse.conventions.standard import with_applied
from xdiffuse.errors import InputError
from xdiffuse.io import stations
from xdiffuse.io.grids.grib import open_grib
from xdiffuse.io.grids.joining import join_parts, join_standard, prepare, same_places
from xdiffuse.io.grids.kinds import kind_of, unpacked
from xdiffuse.io.grids.netcdf import open_netcdf, open_zarr
from xdiffuse.io.grids.nsrdb import open_nsrdb
from xdiffuse.io.grids.settling import settle

_KEYWORDS = frozenset(inspect.signature(interpret).parameters) - {"data"}


def open_dataset(
    paths: Any, *, chunks: Any = None, storage_options: dict[str, Any] | None = None, **keywords: Any
) -> xr.Dataset:
    """Open gridded products, station files or tables as one standard dataset.

    The kind of each file is told from its content. Gridded data stay lazy; for a few products whose metadata
    are ambiguous, a small sample is read.

    Parameters
    ----------
    paths : path, glob, URL, list of those, or pandas.DataFrame
        netCDF, GRIB, NSRDB HDF5, a zip of netCDF or GRIB, a Zarr store at any fsspec URL, a station format
        or a table. Several files are joined along time, across variables or across stations.
    chunks : int, str or dict, optional
        Dask chunks, as for :meth:`xarray.Dataset.chunk`. By default a few million values each.
    storage_options : dict, optional
        For fsspec, such as ``{"token": "anon"}``.
    **keywords
        Those of ``standardize``, and for tables ``dayfirst``, ``missing``, ``sheet``, ``decimal`` and
        ``encoding``.

    Returns
    -------
    xarray.Dataset
        ``ghi`` in W m-2, with ``dhi`` and ``dni`` where the files have them.
    """
    if unknown := keywords.keys() - _KEYWORDS - set(stations.TABLE_KEYWORDS):
        raise TypeError(f"open_dataset() got an unexpected keyword argument {min(unknown)!r}")
    keywords = {key: value for key, value in keywords.items() if value is not None}
    wanted = {keywords[key] for key in ("ghi", "dhi", "dni") if key in keywords}
    series, grids, gribs = [], [], []
    for source in _expanded(paths):
        kind = "other" if isinstance(source, pd.DataFrame | pd.Series) else kind_of(source)
        if kind == "zarr":
            grids.append(open_zarr(str(source), storage_options))
        elif kind == "grib":
            gribs.append(source)
        elif kind == "hdf5" and (sites := open_nsrdb(source, wanted)) is not None:
            grids.append(sites)
        elif (station := stations.read(source, **keywords)) is not None:
            series.append(station)
        elif kind == "other":
            raise InputError(f"{source.name} is not netCDF, GRIB, HDF5, Zarr, a station format or a table.")
        else:
            grids.append(open_netcdf(source, classic=kind == "classic"))
    if gribs:
        grids.append(open_grib(gribs, wanted))
    if series and grids:
        raise InputError(
            "Some of these are station files or tables, and some are not. Open each kind on its own."
        )
    if series:
        rest = {key: value for key, value in keywords.items() if key not in stations.CONSUMED}
        standard = with_applied(standardize(stations.combine(series), **rest), keywords)
        return standard if chunks is None else standard.chunk(chunks)
    if for_tables := keywords.keys() & set(stations.TABLE_KEYWORDS):
        raise InputError(f"{min(for_tables)}= applies to tables only.")
    return _from_grids(grids, keywords, chunks)


def _expanded(paths: Any) -> list[Any]:
    """Files, stores and frames, with globs and archives opened up."""
    if isinstance(paths, pd.DataFrame | pd.Series):
        return [paths]
    if isinstance(paths, str | os.PathLike):
        text = os.fspath(paths)
        if "://" in text and not text.startswith("file://"):
            return [text]
        text = os.path.expanduser(text.removeprefix("file://"))
        matches = [text] if os.path.exists(text) else sorted(glob.glob(text, recursive=True))
        if not matches:
            raise InputError(
                f"No file matches {text}." if glob.has_magic(text) else f"{text} does not exist."
            )
        # cfgrib and wgrib2 leave index files beside GRIB files, where a glob finds them.
        return [
            path
            for match in matches
            if len(matches) == 1 or not match.endswith(".idx")
            for path in unpacked(Path(match))
        ]
    if (
        isinstance(paths, xr.Dataset | xr.DataArray | bytes)
        or not isinstance(paths, Iterable)
        or hasattr(paths, "read")
    ):
        raise InputError(
            f"open_dataset takes paths, not a {type(paths).__name__}. For xarray data, use .diffuse.standardize()."
        )
    sources = [source for entry in paths for source in _expanded(entry)]
    if not sources:
        raise InputError("No files were given.")
    return list(
        {source if isinstance(source, str | Path) else id(source): source for source in sources}.values()
    )


def _from_grids(grids: list[xr.Dataset], keywords: dict[str, Any], chunks: Any) -> xr.Dataset:
    parts = [part for grid in grids if (part := prepare(grid, keywords, chunks))]
    # With no radiation anywhere, standardize has the words for it.
    standards = [_standard(dataset, keywords) for dataset in join_parts(parts) or grids[:1]]
    layouts = [Layout(standard) for standard in standards]
    if len(standards) == 1:
        standard = standards[0]
    elif all(layout.lat.size == 1 for layout in layouts) and not all(
        same_places(layouts[0], other) for other in layouts
    ):
        standard = standardize(stations.combine([_as_station(layout) for layout in layouts]))
    else:
        standard = with_applied(join_standard(standards), keywords)
    standard.set_close(_Closer(grids))
    return standard


def _standard(dataset: xr.Dataset, keywords: dict[str, Any]) -> xr.Dataset:
    settled, findings = settle(dataset, keywords)
    standard = standardize(dataset, **keywords | settled)
    if findings:
        sampled = {finding.topic: finding.evidence for finding in findings}
        found = from_text(standard.attrs[EVIDENCE])
        standard.attrs[EVIDENCE] = to_text(
            f._replace(evidence=sampled.get(f.topic, f.evidence)) for f in found
        )
    return standard


def _as_station(layout: Layout) -> xr.Dataset:
    """A single place in the form that the readers of station files give."""
    station = layout.dataset.squeeze(
        [dim for dim in layout.dataset.ghi.dims if dim != layout.time_dim and layout.dataset.sizes[dim] == 1]
    )
    if station.ghi.ndim != 1:
        raise InputError(
            "The files lie at different places and have further dimensions. Open each on its own."
        )
    station = station.rename(
        {layout.time_name: "time", layout.lat_name: "lat", layout.lon_name: "lon"}
    ).compute()
    if name := station.attrs.get("station_name", station.attrs.get("station")):
        station.attrs["station_name"] = str(name)
    return station


class _Closer:
    """Closes the files behind a dataset. Unlike a closure, it pickles."""

    def __init__(self, datasets: list[xr.Dataset]) -> None:
        self._closers = [dataset._close for dataset in datasets if dataset._close]

    def __call__(self) -> None:
        for close in self._closers:
            close()
