"""PANGAEA, the data library that also publishes BSRN's measurements."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    event = re.search(r"^Event\(s\):,?\s*([^*\n]*)(.*)", document.head, re.MULTILINE)
    return replace(
        facts,
        label="start" if "BSRN" in document.head else None,
        place=document.place(event[2] if event else ""),
        station=event[1] if event else None,
    )


PANGAEA = Product(
    name="pangaea",
    title="PANGAEA",
    ghi_source="measured",
    variables={"ghi": "SWD", "dhi": "DIF", "dni": "DIR"},
    tz="UTC",
    table=TableFormat(
        signature=r"^/\* DATA DESCRIPTION",
        header="Date/Time",
        columns={
            "temp_air": Column(("T2", "TTT")),
            "relative_humidity": Column("RH"),
            "pressure": Column("PoPoPoPo"),
            "ghi_infrared": Column("LWD"),
        },
        time="Date/Time",
        refine=_refine,
    ),
    sources={"all": "the file's own header", "timing": "as BSRN's; checked against the sun"},
    real_file=True,
    note="For BSRN's data a time stamp marks the start; for other data give `label`.",
)
