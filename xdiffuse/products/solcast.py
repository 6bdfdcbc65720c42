"""Solcast's time series, under the names of its present and its earlier service."""

from __future__ import annotations

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, TableFormat, with_cells
from xdiffuse.variables import WATTS

SOLCAST = Product(
    name="solcast",
    title="Solcast",
    ghi_source="satellite",
    variables={
        "ghi": "ghi",
        "dhi": "dhi",
        "dni": "dni",
        "ghi_clear": "clearsky_?ghi",
        "dni_clear": "clearsky_?dni",
    },
    units=WATTS,
    label="end",
    tz="UTC",
    table=TableFormat(
        signature=with_cells("period_?end", "period", "ghi"),
        header="period_?end",
        columns={
            "temp_air": Column("air_?temp", "degC"),
            "temp_dew": Column("dewpoint_?temp", "degC"),
            "relative_humidity": Column("relative_?humidity", "%"),
            "pressure": Column("surface_?pressure", "hPa"),
            "wind_speed": Column("wind_?speed_?10m", "m/s"),
            "wind_direction": Column("wind_?direction_?10m", "degree"),
            "albedo": Column("albedo(_?daily)?", "1"),
        },
        time="period_?(end|start)",
    ),
    sources={"all": "the names of the file's columns", "timing": "checked against the sun"},
    real_file=True,
    note="Give `lat` and `lon`.",
)
