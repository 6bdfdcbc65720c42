"""PVsyst's simulation results, and its standard format for weather."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat
from xdiffuse.variables import WATTS


def _refine_weather(document: Document, facts: TableFacts) -> TableFacts:
    tags = {
        key.lower(): value for key, value in re.findall(r"^#([\w ]+?),([^,\n]*)", document.head, re.MULTILINE)
    }
    shift = 3600 * float(tags.get("hour shift") or 0) + 60 * float(tags.get("time shift") or 0)
    return replace(
        facts,
        # PVsyst does not read the minutes.
        time="Year|Month|Day|Hour" if tags.get("time step", "hour").lower() == "hour" else facts.time,
        year=int(tags.get("year") or 1990),
        time_shift=shift,
        station=tags.get("site"),
    )


PVSYST_RESULTS = Product(
    name="pvsyst-results",
    title="PVsyst results",
    ghi_source=None,
    variables={"ghi": "GlobHor", "dhi": "DiffHor", "bhi": "BeamHor"},
    label="start",
    table=TableFormat(
        signature=r"^PVSYST[ ,]*V?\d",
        header="date",
        columns={"temp_air": Column("T[ _]?Amb", "degC"), "wind_speed": Column("WindVel", "m/s")},
        time="date",
        dayfirst=True,
        is_local=True,
    ),
    sources={"all": "the file's own row of units", "timing": "checked against the sun"},
    real_file=True,
    note="Give `lat`, `lon` and `tz`.",
)
PVSYST_WEATHER = Product(
    name="pvsyst-weather",
    title="PVsyst standard format",
    ghi_source=None,
    variables={"ghi": "GHI", "dhi": "DHI", "dni": "DNI"},
    units=WATTS,
    label="start",
    table=TableFormat(
        signature=r"^#(Meteo|TMY|Weather data) hourly data",
        header="GHI",
        columns={
            "temp_air": Column("Tamb", "degC"),
            "relative_humidity": Column("RH|RelHum", "%"),
            "wind_speed": Column("WindVel", "m/s"),
            "wind_direction": Column("WindDir", "degree"),
        },
        time="Year|Month|Day|Hour|Minute",
        is_local=True,
        refine=_refine_weather,
    ),
    sources={"all": "PVsyst's help pages, at second hand"},
    real_file=False,
)
