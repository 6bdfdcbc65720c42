"""Open-Meteo, whose files list their places and then a table for each step that was asked for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from xdiffuse.errors import InputError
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

_PLACE = ("latitude", "longitude", "elevation", "utc_offset_seconds")
_STEPS = ("minutely_15", "hourly", "daily")
#: What follows a variable's name where several weather models or members were asked for.
_MODEL = r"(_(?!instant|sum)\w+)?"


def _from_json(document: Any) -> Iterator[list[Any]] | None:
    places = document if isinstance(document, list) else [document]
    is_ours = places and isinstance(places[0], dict) and "utc_offset_seconds" in places[0]
    return _as_csv(places) if is_ours else None


def _as_csv(places: list[dict[str, Any]]) -> Iterator[list[Any]]:
    first = 0 if len(places) > 1 else 1
    yield ["location_id", *_PLACE][first:]
    yield from ([number, *map(place.get, _PLACE)][first:] for number, place in enumerate(places))
    for step in (step for step in _STEPS if step in places[0]):
        units = places[0].get(f"{step}_units", {})
        names = [
            f"{name} ({units[name]})" if name in units and name != "time" else name
            for name in places[0][step]
        ]
        yield ["location_id", *names][first:]
        for number, place in enumerate(places):
            yield from ([number, *row][first:] for row in zip(*place[step].values(), strict=True))


def _key(name: str) -> str:
    return name.partition(" (")[0].strip().lower().replace(" ", "_")


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    lines = ((number, row) for number, row in enumerate(document.rows()) if row)
    names = list(map(_key, next(lines)[1]))
    sites: dict[str, ListedStation] = {}
    tables: list[tuple[int, list[str]]] = []
    end = 0
    for end, row in lines:
        if "time" in map(_key, row):
            tables.append((end, row))
        elif not tables:
            stated = dict(zip(names, row, strict=False))
            # One offset holds for the whole file, even where it names a time zone with daylight saving.
            hours = float(stated["utc_offset_seconds"]) / 3600
            sites[stated.get("location_id", "")] = ListedStation(
                place_of(*map(stated.get, _PLACE[:3])), zone=hours
            )

    wanted = document.chosen if document.chosen and not document.chosen.isdecimal() else "shortwave_radiation"
    stops = [*(start for start, _ in tables[1:]), end + 1]
    candidates = [
        (any(_key(name).startswith(_key(wanted)) for name in row), stop - start, start, stop)
        for (start, row), stop in zip(tables, stops, strict=True)
    ]
    document.select(*max(candidates)[2:])
    # The offset may be that of summer time, so it is not passed on as the site's standard time.
    facts = replace(_with_columns(document, facts), attrs={"utc_offset_hours": None})
    if "location_id" in names:
        return replace(facts, sites=sites)
    return replace(facts, place=sites[""].place, zone=sites[""].zone)


def _with_columns(document: Document, facts: TableFacts) -> TableFacts:
    """The components and weather that go with the column of GHI, and what its name says of its timing."""
    found = (
        document.ghi_names()
        if document.chosen
        else next(
            filter(
                None,
                (document.names(f"shortwave_radiation{kind}{_MODEL}") for kind in ("", "_instant", "_sum")),
            ),
            [],
        )
    )
    if len(found) > 1:
        raise InputError(
            f"The columns {', '.join(map(repr, found[:10]))} could each be GHI. Choose one with ghi=."
        )
    named = re.match(r"shortwave_radiation(_instant|_sum)?(\w*)", _key(found[0])) if found else None
    kind, model = named.groups("") if named else ("", "")
    columns = {
        quantity: column._replace(names=f"(?:{column.names}){kind if quantity in _COMPONENTS else ''}{model}")
        for quantity, column in facts.columns.items()
    }
    label, interval = {"_instant": ("instant", None), "_sum": ("start", 86400)}.get(kind, ("end", None))
    is_satellite = re.search("satellite|sarah|lsa_saf|himawari", model)
    return replace(
        facts,
        columns=columns,
        label=label,
        interval=interval,
        ghi_source="satellite" if is_satellite else facts.ghi_source,
    )


_COMPONENTS = {
    "ghi": Column("shortwave_radiation"),
    "dhi": Column("diffuse_radiation"),
    "dni": Column("direct_normal_irradiance"),
}
OPEN_METEO = Product(
    name="open-meteo",
    title="Open-Meteo",
    ghi_source="weather_model",
    label="end",
    table=TableFormat(
        signature=with_cells(*_PLACE),
        header="time",
        columns=_COMPONENTS
        | {
            "temp_air": Column("temperature_2m(_mean)?"),
            "temp_dew": Column("dew_?point_2m(_mean)?"),
            "relative_humidity": Column("relative_?humidity_2m(_mean)?"),
            "pressure": Column("surface_pressure(_mean)?"),
            "wind_speed": Column("wind_?speed_10m(_mean)?"),
            "wind_direction": Column("wind_?direction_10m(_dominant)?"),
            "sunshine_duration": Column("sunshine_duration", "s"),
        },
        time="time",
        station_column="location_id",
        refine=_refine,
        from_json=_from_json,
    ),
    sources={"all": "Open-Meteo's documentation of its API", "timing": "checked against the sun"},
    real_file=True,
    note="Several places and models; of several tables, the longest with GHI. Files of its satellite service "
    "that name no model need `ghi_source`.",
)
