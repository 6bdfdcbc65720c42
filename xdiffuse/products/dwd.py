"""The Deutscher Wetterdienst's stations and test reference years."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    from_solar_time,
    place_of,
    rows_under,
    with_cells,
    with_words,
    words,
)
from xdiffuse.variables import WATTS


def _ten_minute_utc(local: np.ndarray) -> np.ndarray:
    return np.where(local < np.datetime64("2000-01-01"), local - np.timedelta64(1, "h"), local)


def _ten_minutes(document: Document, facts: TableFacts) -> TableFacts:
    note = "time zone: UTC, and UTC+01:00 before 2000; as in DWD's ten-minute files"
    return replace(facts, zone=_ten_minute_utc, notes=[note])


def _station_table(irradiance: str, sunshine: Column) -> TableFormat:
    return TableFormat(
        signature=with_cells("MESS_DATUM", irradiance),
        header="MESS_DATUM",
        columns={"sunshine_duration": sunshine},
        time="MESS_DATUM",
        station_column="STATIONS_ID",
    )


def _reference_year(document: Document, facts: TableFacts) -> TableFacts:
    (_, names), *lines = words(document)
    rows = rows_under(names, (line for line in lines if not line[1][0].startswith("*")))
    head = document.head.replace(",", " ")
    # A test reference year has no year of its own, but is named after one.
    is_future = bool(re.search(r"Bezugszeitraum\W*20[2-9]\d", head))
    if "RW" in rows:
        from pyproj import Transformer

        to_degrees = Transformer.from_crs("EPSG:3034", "EPSG:4258", always_xy=True)
        lon, lat = to_degrees.transform(float(rows["RW"].iloc[0]), float(rows["HW"].iloc[0]))
        height = re.search(r"H\w+henlage\W*?(-?\d+)", head)
        place = place_of(round(lat, 4), round(lon, 4), height and height[1])
        return replace(facts, rows=rows, place=place, year=2045 if is_future else 2015)
    stated = re.findall(r"Lage:\s*(\d+)\D+(\d+)'N\D+(\d+)\D+(\d+)'O\D+?(-?\d+) Meter", head)[0]
    north, north_minutes, east, east_minutes, altitude = map(float, stated)
    place = place_of(north + north_minutes / 60, east + east_minutes / 60, altitude)
    # The header of the 2010 edition says MEZ, but its radiation is symmetric about 12:00 at any longitude.
    zone, note = (
        partial(from_solar_time, place["lon"]),
        "time zone: true solar time; as the radiation of TRY 2010",
    )
    return replace(facts, rows=rows, place=place, year=2035 if is_future else 2010, zone=zone, notes=[note])


DWD_TEN_MINUTES = Product(
    name="dwd-10min",
    title="DWD 10-minute",
    ghi_source="measured",
    variables={"ghi": "GS_10", "dhi": "DS_10"},
    units="J cm-2",
    label="end",
    interval="10min",
    tz="UTC",
    table=replace(_station_table("GS_10", Column("SD_10", "h")), refine=_ten_minutes),
    sources={"all": "DWD's description of the data set", "timing": "checked against the sun"},
    real_file=True,
    note="UTC+1 before 2000. Give `lat` and `lon`.",
)
DWD_HOURLY = replace(
    DWD_TEN_MINUTES,
    name="dwd-hourly",
    title="DWD hourly",
    variables={"ghi": "FG_LBERG", "dhi": "FD_LBERG"},
    # A rate, for the sum covers a full hour even where the time stamps lie 59 minutes apart.
    units="J cm-2 h-1",
    interval="1h",
    table=_station_table("FG_LBERG", Column("SD_LBERG", "min")),
    sources={"all": "DWD's description of the data set"},
    real_file=False,
    note="Hours of true solar time, dated in UTC. Give `lat` and `lon`.",
)
DWD_DAILY = replace(
    DWD_TEN_MINUTES,
    name="dwd-daily",
    title="DWD daily",
    variables={"ghi": "FG_STRAHL", "dhi": "FD_STRAHL"},
    label="start",
    interval="1D",
    table=_station_table("FG_STRAHL|SDK", Column(("SD_STRAHL", "SDK"), "h")),
    sources={"all": "DWD's description of the data set"},
    note="Also the sunshine of its daily climate files. Give `lat` and `lon`.",
)
DWD_TRY = Product(
    name="dwd-try",
    title="DWD test reference year",
    # Merged from stations, satellites and, for future years, climate models.
    ghi_source=None,
    variables={"dhi": "D", "bhi": "B"},
    units=WATTS,
    label="end",
    interval="1h",
    tz="UTC+1",
    table=TableFormat(
        signature=with_words("RW|RG", "MM", "DD", "HH", "B", "D", "IL"),
        columns={
            "ghi": Column(("B", "D"), formula=np.add),
            "temp_air": Column("t", "degC"),
            "relative_humidity": Column("RF", "%"),
            "pressure": Column("p", "hPa"),
            "wind_speed": Column("WG", "m/s"),
            "wind_direction": Column("WR", "degree", missing=(999,)),
            "ghi_infrared": Column("A", WATTS),
        },
        time="MM|DD|HH",
        refine=_reference_year,
    ),
    sources={"all": "the file's own header", "timing": "checked against the sun"},
    real_file=True,
    note="Dated in the year that it is named after. The radiation of the 2010 edition is in true solar time.",
)
