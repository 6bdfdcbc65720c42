"""The Swedish Meteorological and Hydrological Institute's open observations."""

from __future__ import annotations

from dataclasses import replace
from itertools import dropwhile, pairwise
from typing import Any

import pandas as pd

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, place_of, with_cells
from xdiffuse.variables import WATTS

_POSITION = ("Tidsperiod (fr.o.m)", "Tidsperiod (t.o.m)", "Höjd", "Latitud", "Longitud")


def _from_json(document: Any) -> list[list[Any]] | None:
    if not isinstance(document, dict) or not {"value", "parameter", "station", "position"} <= document.keys():
        return None
    places = (
        [place[key] for key in ("from", "to", "height", "latitude", "longitude")]
        for place in document["position"]
    )
    times = pd.to_datetime([value["date"] for value in document["value"]], unit="ms")
    return [
        ["Stationsnamn", "Stationsnummer"],
        [document["station"]["name"], document["station"]["key"]],
        list(_POSITION),
        *places,
        ["Datum", "Tid (UTC)", document["parameter"]["name"]],
        *(
            [time.date(), time.time(), value["value"]]
            for time, value in zip(times, document["value"], strict=True)
        ),
    ]


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    rows = document.title
    names = [row[0] for above, row in pairwise(rows) if above[0] == "Stationsnamn"]
    # A station that has moved lists a position for each period. They lie close together, and the last is taken.
    periods = list(dropwhile(lambda row: row[0] != _POSITION[0], rows))[1:]
    altitude, lat, lon = periods[-1][2:5] if periods else (None, None, None)
    return replace(facts, station=names[0] if names else None, place=place_of(lat, lon, altitude))


SMHI = Product(
    name="smhi",
    title="SMHI",
    ghi_source="measured",
    variables={"ghi": "Global Irradians.*"},
    units=WATTS,
    label="end",
    interval="1h",
    tz="UTC",
    table=TableFormat(
        signature=with_cells("Datum", r"Tid \(UTC\)", "Global Irradians[^,]*|Solskenstid"),
        header=r"Tid \(UTC\)",
        columns={"sunshine_duration": Column("Solskenstid", "s")},
        time=r"Datum|Tid \(UTC\)",
        refine=_refine,
        from_json=_from_json,
    ),
    sources={"all": "the file's own header", "timing": "checked against the sun"},
    real_file=True,
)
