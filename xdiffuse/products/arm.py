"""The Atmospheric Radiation Measurement programme's broadband radiometers."""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, place_of
from xdiffuse.variables import WATTS


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    stated = {row[0]: str(row[1]) for row in document.title}
    station = " ".join(stated.get(key, "").partition(":")[0] for key in ("site_id", "facility_id"))
    return replace(facts, station=station, place=place_of(*map(stated.get, ("lat", "lon", "alt"))))


ARM = Product(
    name="arm",
    title="ARM",
    ghi_source="measured",
    variables={
        "ghi": "BestEstimate_down_short_hemisp|down_short_hemisp",
        "dhi": "down_short_diffuse_hemisp",
        "dni": "short_direct_normal",
    },
    units=WATTS,
    label="end",
    tz="UTC",
    table=TableFormat(
        signature="down_short_hemisp",
        container="netcdf",
        columns={"ghi_infrared": Column("down_long_hemisp(_shaded|1)?", WATTS)},
        time="time|start|end",
        refine=_refine,
    ),
    sources={"all": "the file's own attributes", "timing": "checked against the sun"},
    real_file=True,
    note="netCDF. The file's bounds are used where it has them.",
)
