"""Open a station file, whether text, workbook, JSON or netCDF, or take a DataFrame, and read its table."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from xdiffuse.conventions.climatology import TIME_ZONE
from xdiffuse.errors import InputError
from xdiffuse.products import Product, all_products, find_product
from xdiffuse.readers.stations import netcdf_table
from xdiffuse.readers.stations.combining import combine
from xdiffuse.readers.stations.format_matching import answers_to, read_table, station_formats
from xdiffuse.readers.tables import json_tables, table, workbook
from xdiffuse.readers.tables.table_keywords import Options
from xdiffuse.readers.tables.text import open_text

#: The keywords that ``read`` applies, and those of them that only tables take.
CONSUMED = frozenset(field.name for field in fields(Options)) - {"given", "keep"}
TABLE_KEYWORDS = CONSUMED - {"ghi", "dhi", "dni", "time", "tz"}


def read(source: Any, **keywords: Any) -> xr.Dataset | None:
    """Read a station file, a table or a DataFrame.

    Parameters
    ----------
    source
        A local path, a DataFrame or a Series.
    **keywords
        Those of ``open_dataset``. What ``unapplied`` returns of them is left to ``standardize``.

    Returns
    -------
    xarray.Dataset or None
        Irradiance in the file's own units, in UTC; None for a binary file of another kind.
    """
    keywords = {name: value for name, value in keywords.items() if value is not None}
    options = Options(
        **{name: keywords[name] for name in keywords.keys() & {*CONSUMED, "keep"}}, given=set(keywords)
    )
    named = find_product(keywords["product"]) if "product" in keywords else None
    is_frame = isinstance(source, pd.DataFrame | pd.Series)
    if not is_frame and not Path(source).is_file():
        return None
    with tempfile.TemporaryDirectory() as scratch:
        if is_frame:
            frame = source.to_frame(source.name or "ghi") if isinstance(source, pd.Series) else source
            # A DataFrame may have been converted already, so a format applies to it only through product=.
            products = [p for p in station_formats("text") if named and answers_to(p, named)]
            return combine(read_table(table.from_frame(frame), products, named, options, Path(scratch)))
        try:
            datasets = _read_file(Path(source), named, options, Path(scratch))
        except InputError as error:
            raise InputError(f"Cannot read {Path(source).name!r}. {error}") from error.__cause__
    if datasets is None:
        return None
    dataset = combine(datasets)
    dataset.encoding["source"] = str(source)
    return dataset


def unapplied(keywords: Mapping[str, Any], dataset: xr.Dataset) -> dict[str, Any]:
    """The keywords that are still to be applied to what ``read`` returned."""
    rest = {name: value for name, value in keywords.items() if name not in CONSUMED}
    if "month" in dataset.dims:  # a climatology stays as written
        stated = dataset["hour"].attrs.get(TIME_ZONE) if "hour" in dataset.dims else None
        rest["tz"] = keywords.get("tz", stated)
    named = find_product(rest.get("product"))
    read_as = str(dataset.attrs.get("source_format"))
    if named and any(p.table and p.title in read_as and answers_to(p, named) for p in all_products()):
        del rest["product"]
    return rest


def _read_file(path: Path, named: Product | None, options: Options, scratch: Path) -> list[xr.Dataset] | None:
    if product := netcdf_table.recognise(path, station_formats("netcdf")):
        series = netcdf_table.to_table(path)
        is_station = series is not None and series.find(product.variables["ghi"])
        return read_table(series, [], product, options, scratch) if series and is_station else None
    is_workbook = workbook.is_workbook(path)
    text = (
        workbook.open_sheet(path, options, scratch)
        if is_workbook
        else open_text(path, options.encoding, scratch)
    )
    if text is None:
        return None
    products = station_formats("text")
    if text.tally.is_json:
        text = json_tables.as_text(
            text, [p.table.from_json for p in products if p.table and p.table.from_json], scratch
        )
    elif re.match(r"\s*(<[!?a-zA-Z]|%PDF|version https://git-lfs)", text.head):
        raise InputError(
            f"It is not a table, but begins with {text.head.strip()[:40]!r}. Did the download fail?"
        )
    text.check_complete()
    return read_table(text, products, named, options, scratch)
