"""Renewables.ninja's weather, which is MERRA-2 dated at the start of each hour."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.errors import InputError
from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, place_of, with_cells
from xdiffuse.variables import WATTS


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    if not document.names(_GHI):
        raise InputError(
            "This file from Renewables.ninja holds no GHI: the irradiance beside its PV output is on the panel. "
            "Download its weather with ground-level solar irradiance."
        )
    point = re.search(r"\(Point API\) - (-?[\d.]+), ?(-?[\d.]+)", document.head)
    return replace(facts, place=place_of(point[1], point[2]) if point else {})


_GHI = "radiation_surface|irradiance_surface|swgdn"
RENEWABLES_NINJA = Product(
    name="renewables-ninja",
    title="Renewables.ninja",
    ghi_source="weather_model",
    variables={"ghi": _GHI},
    units=WATTS,
    label="start",
    tz="UTC",
    table=TableFormat(
        signature=r"^# ?Renewables\.ninja|^# metadata params dataset,merra2|"
        + with_cells("time", "(radiation|irradiance)_surface"),
        header="time",
        columns={"temp_air": Column("temperature|t2m", "degC")},
        time="time",
        refine=_refine,
    ),
    sources={"all": "the file's own header", "timing": "checked against the sun"},
    real_file=True,
)
