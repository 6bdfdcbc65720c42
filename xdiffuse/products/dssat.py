"""The weather files of the crop model DSSAT (.WTH), which are also NASA POWER's ICASA format."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import dropwhile, pairwise

import numpy as np
import pandas as pd

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    midrange,
    place_of,
    to_numbers,
)

#: Years of two digits up to this one are in the 21st century.
_LAST_SHORT_YEAR = 40


def _fields(header: str, line: str, cells: list[str]) -> list[str]:
    """A row's fields. Where one is empty or two touch, each ends below the end of its name."""
    ends = [name.end() for name in re.finditer(r"[^@\s]+", header)]
    line = line.partition("!")[0].rstrip()
    if re.search(r"[,;\t]", line):  # a spreadsheet has split it
        fields = list(dropwhile(lambda cell: not cell, cells))
    elif len(fields := line.split()) != len(ends):
        by_position = [line[start:end].strip() for start, end in pairwise([0, *ends])]
        is_aligned = all(
            line[end - 1 : end].strip() or not field for end, field in zip(ends, by_position, strict=True)
        )
        fields = by_position if is_aligned and " " not in "".join(by_position) else fields
    return [*fields, *[""] * len(ends)][: len(ends)]


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    header, rows = "", {}
    site: dict[str, str] = {}
    for number, (line, cells) in enumerate(zip(document.lines(), document.rows(), strict=True), 1):
        first = "".join(cells)[:1]
        if first == "@":
            header = re.sub(r'[,;\t"]', " ", line.upper())
        elif header and first not in ("", "!", "*", "$"):
            row = dict(zip(header.replace("@", " ").split(), _fields(header, line, cells), strict=True))
            if "DATE" in row:
                rows[number] = row
            else:
                site |= row
    table = pd.DataFrame(list(rows.values()), list(rows), dtype=object)
    # A letter after a value flags how it was made.
    table = table.replace(r"(?<=[\d.])[A-Za-z]$", "", regex=True)
    year, day = divmod(to_numbers(table.pop("DATE")), 1000)
    year += np.select([year <= _LAST_SHORT_YEAR, year < 100], [2000, 1900], 0)
    stated = place_of(*(site.get(key, site.get(other)) for key, other in _PLACE))
    place = {key: value for key, value in stated.items() if value not in (-99, -999)}
    return replace(facts, rows=table.assign(year=year, doy=day), place=place, station=site.get("INSI"))


_PLACE = (("LAT", "WTHLAT"), ("LONG", "WTHLONG"), ("ELEV", "WELEV"))
DSSAT = Product(
    name="dssat",
    title="DSSAT",
    ghi_source=None,
    variables={"ghi": "SRAD"},
    units="MJ m-2",
    missing=(-99,),
    label="start",
    interval="1D",
    table=TableFormat(
        signature=r"^(?=@)(?=(.*\n){0,20}@[ ,]*DATE\b.*\bSRAD\b)",
        columns={
            "temp_air": Column(("TMIN", "TMAX"), "degC", formula=midrange),
            "temp_dew": Column("DEWP|TDEW", "degC"),
            "relative_humidity": Column("RHUM|RH2M", "%"),
            "par": Column("PAR", "mol m-2 d-1"),
            "sunshine_duration": Column("SUNH", "h"),
        },
        time="year|doy",
        is_local=True,
        refine=_refine,
    ),
    sources={"all": "the file's own header"},
    real_file=True,
    note="Some files leave out the sign of a western longitude; check it with `inspect`. Wind is left out, "
    "for files have it in km a day or in m/s without saying which.",
)
