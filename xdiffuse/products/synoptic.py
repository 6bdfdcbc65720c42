"""Synoptic Data and MesoWest, which pass on the measurements of many networks."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, TableFormat, with_cells
from xdiffuse.variables import WATTS

_FEET = "elevation [ft]"


def _from_json(document: Any) -> Iterator[list[Any]] | None:
    is_ours = (
        isinstance(document, dict) and document.get("STATION") and "OBSERVATIONS" in document["STATION"][0]
    )
    return _as_csv(document["STATION"], document.get("UNITS", {})) if is_ours else None


def _as_csv(stations: list[dict[str, Any]], units: dict[str, str]) -> Iterator[list[Any]]:
    names = list(dict.fromkeys(name for station in stations for name in station["OBSERVATIONS"]))
    yield ["Station_ID", "latitude", "longitude", _FEET, *names]
    yield ["", "", "", "", *(units.get(name.partition("_set_")[0]) for name in names)]
    for station in stations:
        site = [station.get(key) for key in ("STID", "LATITUDE", "LONGITUDE", "ELEVATION")]
        columns = [station["OBSERVATIONS"].get(name, ()) for name in names]
        yield from ([*site, *row] for row in zip_longest(*columns))


SYNOPTIC = Product(
    name="synoptic",
    title="Synoptic or MesoWest",
    ghi_source="measured",
    variables={"ghi": r"solar_radiation_set_\d", "dhi": r"diffuse_radiation_set_\d"},
    units=WATTS,
    table=TableFormat(
        signature=with_cells("Station_ID", "Date_Time", r"solar_radiation_set_\d"),
        header="Date_Time",
        columns={
            "temp_air": Column(r"air_temp_set_\d"),
            "temp_dew": Column(r"dew_point_temperature_set_\dd?"),
            "relative_humidity": Column(r"relative_humidity_set_\d"),
            "pressure": Column(r"pressure_set_\dd?"),
            "wind_speed": Column(r"wind_speed_set_\d"),
            "wind_direction": Column(r"wind_direction_set_\d"),
        },
        time="Date_Time",
        dayfirst=False,
        station_column="Station_ID",
        from_json=_from_json,
    ),
    sources={"all": "the file's own header"},
    real_file=True,
    note="Each network dates its values in its own way, so give `label`.",
)
