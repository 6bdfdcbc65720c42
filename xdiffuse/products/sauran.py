"""The Southern African Universities Radiometric Network, whose files are TOA5 with a position."""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat

_SENSORS = {
    "ghi": ".*GHI.*|SunWM|CMP11_2SlrW|Sol_Global1",
    "dni": ".*DNI.*|TrackerWM|CHP1SlrW|Sol_Direct",
    "dhi": ".*DHI.*|DIF.*|ShadowWM|CMP11_1SlrW|Sol_Global2",
}


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    return replace(facts, station=next(filter(None, document.rows()))[1])


SAURAN = Product(
    name="sauran",
    title="SAURAN",
    ghi_source="measured",
    variables={role: f"(?!.*(std|min|max|calc))({names})(_Avg)?" for role, names in _SENSORS.items()},
    label="end",
    tz="UTC+2",
    table=TableFormat(
        signature=r"^TOA5,.*(SAURAN|Latitude:.*Longitude:)",
        header="TIMESTAMP|TmStamp|Date.*",
        columns={
            "temp_air": Column("Air_?Temp(_Avg)?|AirTC_Avg|Temp_Avg", "degC"),
            "relative_humidity": Column("RH(_Avg)?", "%"),
            "pressure": Column("BP(_mB(ar)?)?(_Avg)?", "hPa"),
            "wind_speed": Column("WS(_Avg|_ms_S_WVT)?", "m/s"),
            "wind_direction": Column("WD(_Avg)?|WindDir_D1_WVT", "degree"),
        },
        time="TIMESTAMP|TmStamp|Date.*",
        dayfirst=True,
        refine=_refine,
    ),
    sources={"all": "the file's own header", "timing": "checked against the sun"},
    real_file=True,
)
