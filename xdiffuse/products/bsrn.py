"""The Baseline Surface Radiation Network's station-to-archive files."""

from __future__ import annotations

import io
from dataclasses import replace

from xdiffuse.errors import InputError
from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, place_of, with_time
from xdiffuse.variables import WATTS


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    from pvlib.iotools import read_bsrn

    data, meta = read_bsrn(io.StringIO("".join(document.lines()).lstrip()))
    if data.empty:
        raise InputError(
            "This BSRN file has no radiation record (0100): it is truncated or holds other data. Get it again."
        )
    return replace(
        facts,
        rows=with_time(data, data.index),
        place=place_of(meta["latitude"], meta["longitude"], meta["altitude"]),
        station=f"BSRN {meta['station identification number']}",
    )


BSRN = Product(
    name="bsrn",
    title="BSRN",
    ghi_source="measured",
    variables={"ghi": "ghi", "dhi": "dhi", "dni": "dni"},
    units=WATTS,
    label="start",
    tz="UTC",
    table=TableFormat(
        signature=r"^\*[UC]0001",
        columns={
            "temp_air": Column("temp_air", "degC"),
            "relative_humidity": Column("relative_humidity", "%"),
            "pressure": Column("pressure", "hPa"),
            "ghi_infrared": Column("lwd", WATTS),
        },
        time="time",
        refine=_refine,
    ),
    sources={"all": "pvlib's read_bsrn", "timing": "checked against the sun"},
    real_file=True,
    note="Station-to-archive files.",
)
