"""Solargis's time series and typical years, whose legend gives units, time zone and missing values."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat

#: For typical years, which count their days from 1 to 365.
_COMMON_YEAR = 2001


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    name = re.search(r"^#Site name:[ ,]*(.+)", document.head, re.MULTILINE)
    is_instant = re.search(
        r"^#Summarization type:[ ,]*instant", document.head.partition("#Meteorological")[0], re.MULTILINE
    )
    return replace(
        facts,
        label="start" if not document.names("Time") else "instant" if is_instant else "center",
        year=_COMMON_YEAR if document.names("Day") else None,
        station=name[1] if name else None,
    )


SOLARGIS = Product(
    name="solargis",
    title="Solargis",
    ghi_source="satellite",
    variables={
        "ghi": "GHI|GHIm",
        "dhi": "DIF|DIFm|Diffm",
        "dni": "DNI|DNIm",
        "ghi_clear": "GHI_C|GHIc",
        "dni_clear": "DNI_C|DNIc",
    },
    label="center",
    table=TableFormat(
        signature=r"^#.*Solargis(?=(.*\n)+#Data:)",
        header="GHIm?",
        columns={
            "temp_air": Column("TEMP|T24", "degC"),
            "temp_dew": Column("TD", "degC"),
            "relative_humidity": Column("RH", "%"),
            "pressure": Column("AP", "hPa"),
            "wind_speed": Column("WS", "m/s"),
            "wind_direction": Column("WD", "degree"),
            "albedo": Column("ALBm?", "1"),
        },
        time="Date|Year|Month|Day|Time",
        dayfirst=True,
        refine=_refine,
    ),
    sources={"all": "the file's own legend", "timing": "checked against the sun"},
    real_file=True,
    note="A typical year is dated 2001.",
)
