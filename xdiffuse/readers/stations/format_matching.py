"""Recognise the format of a table among the known products, and read the table as that format says."""

from __future__ import annotations

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from xdiffuse.errors import InputError, XdiffuseError
from xdiffuse.products import Product, all_products
from xdiffuse.products.table_format import Column, TableFacts, TableFormat
from xdiffuse.readers.stations.document import StationDocument
from xdiffuse.readers.tables import table
from xdiffuse.readers.tables.station_datasets import to_datasets
from xdiffuse.readers.tables.table_keywords import Options
from xdiffuse.readers.tables.text import Text

#: What a parser raises for a file that is not quite as it expects.
_UNEXPECTED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, StopIteration)
#: pvlib holds every column of a file, where the general parser holds only those that are needed.
_LARGEST_FOR_PVLIB = 2**26


def station_formats(container: str) -> list[Product]:
    return [product for product in all_products() if product.table and product.table.container == container]


def answers_to(product: Product, named: Product) -> bool:
    return product is named or named.name in product.variant_of


def read_table(
    source: Text | table.Table,
    products: list[Product],
    named: Product | None,
    options: Options,
    scratch: Path,
) -> list[xr.Dataset]:
    """Read with the first format that recognises the source and accepts it, or else as a plain table."""
    chosen = None if options.ghi is None else str(options.ghi)
    documents = {}
    for product in products:
        assert product.table
        document = StationDocument(source, product.table, scratch, chosen)
        if found := re.search(product.table.signature, document.head, re.IGNORECASE | re.MULTILINE):
            document.first_line = source.line_at(found.start()) if isinstance(source, Text) else 0
            documents[product] = document
    if named and named.table and not any(answers_to(product, named) for product in documents):
        documents = {named: StationDocument(source, named.table, scratch, chosen)}
    for product in sorted(documents, key=lambda p: (p is not named, documents[p].layout.is_shared)):
        if found_table := _as_product(
            product, documents[product], may_fail="product" in options.given and not named
        ):
            return to_datasets(*found_table, options)
    plain = table.from_text(source.starting_at(0)) if isinstance(source, Text) else source
    return to_datasets(plain, TableFacts(), options)


def _as_product(
    product: Product, document: StationDocument, *, may_fail: bool
) -> tuple[table.Table, TableFacts] | None:
    layout = document.layout
    with warnings.catch_warnings():
        # pandas' warnings about pvlib's code are of no use to someone who opens a file.
        warnings.filterwarnings("ignore", module="pvlib")
        try:
            facts = _facts(product, layout)
            if (refined := layout.refine(document, facts) if layout.refine else facts) is None:
                return None
        except XdiffuseError:
            raise
        except _UNEXPECTED as error:
            if may_fail:
                return None
            raise InputError(
                f"It looks like a file of {product.title}, but is truncated or was edited "
                f"({type(error).__name__}: {str(error)[:120]!r}). Get it again from its provider, or read "
                "it as a plain table with product='none'."
            ) from error
        rows = refined.rows if refined.rows is not None else _parsed_by_pvlib(document)
    if rows is None:
        return document.table, refined
    found = table.from_frame(rows, keep_row_numbers=True)
    return (replace(found, title=document.title) if layout.header else found), refined


def _parsed_by_pvlib(document: StationDocument) -> pd.DataFrame | None:
    source, parser = document.source, document.layout.parser
    if parser and isinstance(source, Text) and source.tally.size <= _LARGEST_FOR_PVLIB:
        with suppress(*_UNEXPECTED):
            rows = parser(document)
            return rows.set_axis(pd.RangeIndex(1, len(rows) + 1))
    return None


def _facts(product: Product, layout: TableFormat) -> TableFacts:
    """What holds for all of a product's files."""
    columns = {
        role: Column(names if "(" in names.replace(r"\(", "") else tuple(names.split("|")))
        for role, names in product.variables.items()
    }
    is_fixed = product.interval is not None and not product.interval.endswith("MS")
    return TableFacts(
        name=product.title,
        ghi_source=product.ghi_source,
        columns=columns | dict(layout.columns),
        units=product.units,
        missing=product.missing,
        time=layout.time,
        dayfirst=layout.dayfirst,
        usual_zone=product.tz,
        is_local=layout.is_local,
        label=None if product.label is None else str(product.label),
        interval=pd.Timedelta(product.interval).total_seconds() if is_fixed else None,
        station_column=layout.station_column,
    )
