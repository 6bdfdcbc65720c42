"""The weather files of the Python Crop Simulation Environment (WOFOST), as workbook or CSV."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import datetime, timedelta
from importlib import resources
from zoneinfo import ZoneInfo

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    midrange,
    place_of,
    with_cells,
)


def _zone_table(name: str) -> list[list[str]]:
    lines = (resources.files("tzdata") / "zoneinfo" / name).read_text("utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]


def _standard_time(country: str, lon: float) -> float | None:
    """Hours east of UTC in a country named in English or by its code; of several, the nearest to the sun's."""
    codes = [row[0] for row in _zone_table("iso3166.tab") if country.casefold() in map(str.casefold, row)]
    moments = [
        datetime(2020, 1, 1, tzinfo=ZoneInfo(row[2])) for row in _zone_table("zone.tab") if row[0] in codes
    ]
    offsets = {
        min(m.replace(month=month).utcoffset() or timedelta(0) for month in (1, 7)) / timedelta(hours=1)
        for m in moments
    }
    return min(sorted(offsets), key=lambda hours: abs(hours - lon / 15), default=None)


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    stated = dict(re.findall(r"^(Country|Station)\W+([^'\n]*)", document.head, re.MULTILINE))
    listed = re.search(
        r"^Longitude,Latitude,Elevation.*\n([^,]*),([^,]*),([^,\n]*)(.*)", document.head, re.MULTILINE
    )
    place = place_of(listed[2], listed[1], listed[3]) if listed else document.place(document.head)
    zone = _standard_time(stated.get("Country", "").strip(), place["lon"]) if "lon" in place else None
    facts = replace(facts, place=place, zone=zone, station=stated.get("Station"))
    if re.search(r"HasSunshine\W+True", document.head, re.IGNORECASE) or (
        listed and re.search(r",(true|1)$", listed[4], re.IGNORECASE)
    ):
        return replace(facts, columns={"ghi": Column("GHI"), "sunshine_duration": Column("IRRAD", "h")})
    return facts


PCSE = Product(
    name="pcse",
    title="PCSE",
    ghi_source=None,
    variables={"ghi": "IRRAD"},
    units="kJ m-2 d-1",
    label="start",
    interval="1D",
    table=TableFormat(
        signature=with_cells("DAY", "IRRAD", "TMIN", "TMAX", "VAP"),
        header="IRRAD",
        columns={
            "temp_air": Column(("TMIN", "TMAX"), "degC", formula=midrange),
            "wind_speed": Column("WIND", "m/s"),
        },
        time="DAY",
        is_local=True,
        refine=_refine,
    ),
    sources={"all": "PCSE's documentation of its weather providers"},
    real_file=True,
    note="Days follow the standard time of the country that the header names. With `HasSunshine`, the file "
    "holds sunshine and no GHI.",
)
