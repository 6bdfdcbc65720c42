"""The Royal Netherlands Meteorological Institute's stations, by hour and by day."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    ListedStation,
    TableFacts,
    TableFormat,
    place_of,
    with_cells,
)

#: In the list above the table of a download: number, longitude, latitude, altitude and name.
_STATION = re.compile(
    r"^#[ ,]*(\d{3}):?[ ,]+(-?\d+\.\d+)[ ,]+(\d+\.\d+)[ ,]+(-?[\d.]+)[ ,]*(.*)", re.MULTILINE
)
_STATION_COLUMN, _DATE, _HOUR = "STN|station_code", "YYYYMMDD|date", "HH?|hour"


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    listed = _STATION.findall(document.head)
    sites = {
        number: ListedStation(place_of(lat, lon, altitude), name.strip())
        for number, lon, lat, altitude, name in listed
    }
    return replace(facts, sites=sites)


_NAMES = with_cells(_STATION_COLUMN, _DATE, "S?Q")
# Pressure is left out, for KNMI reduces it to sea level.
_HOURLY = TableFormat(
    signature=_NAMES + with_cells(_HOUR),
    header=_DATE,
    columns={
        "temp_air": Column("T", "0.1 degC"),
        "temp_dew": Column("TD", "0.1 degC"),
        "relative_humidity": Column("U", "%"),
        "wind_speed": Column("FH", "0.1 m/s"),
        "wind_direction": Column("DD", "degree", missing=(990,)),
        "sunshine_duration": Column("SQ", "0.1 h"),
    },
    time=f"{_DATE}|{_HOUR}",
    station_column=_STATION_COLUMN,
    refine=_refine,
)
KNMI_HOURLY = Product(
    name="knmi-hourly",
    title="KNMI hourly",
    ghi_source="measured",
    variables={"ghi": "Q"},
    units="J cm-2",
    label="end",
    interval="1h",
    tz="UTC",
    table=_HOURLY,
    sources={"all": "the file's own legend", "timing": "checked against the sun"},
    real_file=True,
    note="Give `lat` and `lon`, unless the file lists its stations.",
)
KNMI_DAILY = replace(
    KNMI_HOURLY,
    name="knmi-daily",
    title="KNMI daily",
    label="start",
    interval="1D",
    table=replace(
        _HOURLY,
        signature=f"{_NAMES}(?!{with_cells(_HOUR)})",
        columns={
            "temp_air": Column("TG", "0.1 degC"),
            "relative_humidity": Column("UG", "%"),
            "wind_speed": Column("FG", "0.1 m/s"),
            "wind_direction": Column("DDVEC", "degree"),
            "sunshine_duration": Column("SQ", "0.1 h"),
        },
    ),
    sources={"all": "the file's own legend"},
)
