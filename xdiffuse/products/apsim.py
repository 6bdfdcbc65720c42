"""The weather files of the crop model APSIM (.met), as SILO and others deliver them."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    midrange,
    place_of,
    rows_under,
    with_words,
    words,
)


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    lines = ((number, " ".join(row).partition("!")[0].split()) for number, row in words(document))
    (_, names), *rest = (line for line in lines if line[1])
    units = re.findall(r"\(([^()]*)\)", " ".join(rest[0][1]))
    rows = rows_under(names, rest[1:] if units else rest)
    if len(units) == len(names):
        rows.columns = [f"{name} ({text})" if text else name for name, text in zip(names, units, strict=True)]
    constants = dict(re.findall(r"^(\w+)[ ,]*=[ ,]*([^\s,(!]+)", document.head.lower(), re.MULTILINE))
    # APSIM does not use the longitude, so many files have none, or 0.
    place = {
        key: value
        for key, value in place_of(constants.get("latitude"), constants.get("longitude")).items()
        if key == "lat" or value
    }
    return replace(
        facts, rows=rows, place=place, time="year|day" if "year" in map(str.lower, names) else "date"
    )


APSIM = Product(
    name="apsim",
    title="APSIM",
    ghi_source=None,
    variables={"ghi": "radn"},
    units="MJ m-2",
    label="start",
    interval="1D",
    table=TableFormat(
        signature="^(?![!#])" + with_words("day|date", "radn", "maxt", "mint"),
        columns={
            "temp_air": Column(("mint", "maxt"), "degC", formula=midrange),
            "relative_humidity": Column("rh", "%"),
            "wind_speed": Column("wind|windspeed", "m/s"),
        },
        dayfirst=True,
        is_local=True,
        refine=_refine,
    ),
    sources={"all": "the file's own row of units"},
    real_file=True,
    note="Give `lon` if the file has none, or 0.",
)
