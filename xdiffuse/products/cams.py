"""The CAMS Radiation Service: sums over periods whose two ends are given."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from functools import partial

import pandas as pd

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    from_solar_time,
    place_of,
)


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    from pvlib.iotools import read_cams

    lines = (";".join(row) for row in document.rows() if row and re.match(r"[#\d]", row[0]))
    data, meta = read_cams(io.StringIO("\n".join(lines)), integrated=True, label="left")
    rows = data.set_axis(pd.RangeIndex(1, len(data) + 1))
    rows[["start", "end"]] = rows.pop("Observation period").str.split("/", expand=True)
    facts = replace(facts, rows=rows, place=place_of(meta["latitude"], meta["longitude"], meta["altitude"]))
    if "TST" not in meta.get("Time reference", ""):
        return facts
    note = "time zone: true solar time; from the header"
    return replace(facts, zone=partial(from_solar_time, meta["longitude"]), notes=[note])


CAMS_RADIATION = Product(
    name="cams-radiation",
    title="CAMS Radiation Service",
    ghi_source="satellite",
    variables={name: name for name in ("ghi", "dhi", "dni", "bhi", "ghi_clear", "dni_clear")},
    units="Wh m-2",
    label="start",
    tz="UTC",
    table=TableFormat(
        signature=r"\A(?=(.*\n)*# Observation period,)",
        columns={"albedo": Column("albedo", "1")},
        time="start|end",
        refine=_refine,
    ),
    sources={"all": "pvlib's read_cams, and the file's own header"},
    real_file=True,
    note="From a minute to a month; in true solar time if the header says so.",
)
