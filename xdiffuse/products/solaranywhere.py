"""Clean Power Research's SolarAnywhere, in its own layout and in that of TMY3."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd

from xdiffuse.products.nrel import TMY3, TMY3_TABLE, with_tmy3_site
from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat
from xdiffuse.variables import WATTS

_FIRST_LINE = r"^.*(Clean Power Research|Averaging Method).*\n"


def _parser(document: Document) -> pd.DataFrame:
    from pvlib.iotools import read_solaranywhere

    return read_solaranywhere(document.save(document.as_csv().read().splitlines()), map_variables=False)[0]


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    # Beside local times stands a column in UTC, whose year may be another in a typical year.
    time = re.escape(document.names("Observation ?Time.*")[0])
    return replace(with_tmy3_site(document, facts), time=time)


SOLARANYWHERE = Product(
    name="solaranywhere",
    title="SolarAnywhere",
    ghi_source="satellite",
    variables={
        "ghi": "Global Horizontal Irradiance.*",
        "dhi": "Diffuse Horizontal Irradiance.*",
        "dni": "Direct Normal Irradiance.*",
        "ghi_clear": "Clear Sky GHI",
        "dni_clear": "Clear Sky DNI",
    },
    units=WATTS,
    label="end",
    table=TableFormat(
        signature=r"^.*\n(.*,)?Observation ?Time ?\(",
        header="Observation ?Time.*",
        columns={
            "temp_air": Column("AmbientTemperature", "degC"),
            "relative_humidity": Column("Relative Humidity", "%"),
            "wind_speed": Column("WindSpeed", "m/s"),
            "albedo": Column("Albedo", "1"),
        },
        dayfirst=False,
        parser=_parser,
        refine=_refine,
    ),
    sources={"all": "pvlib's read_solaranywhere", "timing": "the file's own header; checked against the sun"},
    real_file=True,
    note="The header's averaging method says what a time stamp marks.",
)
SOLARANYWHERE_TMY3 = replace(
    TMY3,
    name="solaranywhere-tmy3",
    title="SolarAnywhere in TMY3's layout",
    ghi_source="satellite",
    variant_of=("solaranywhere",),
    table=replace(TMY3_TABLE, signature=_FIRST_LINE + r"Date \(MM/DD/YYYY\)", is_shared=False),
    sources=SOLARANYWHERE.sources,
)
