"""EnergyPlus weather (EPW)."""

from __future__ import annotations

import io
from dataclasses import replace

import pandas as pd

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, place_of, with_time
from xdiffuse.variables import WATTS

_FIELDS = 35


def read_epw_rows(document: Document, facts: TableFacts) -> TableFacts:
    """Hour 1 ends at 01:00, whatever the minute says, unless an hour has several rows."""
    from pvlib.iotools import read_epw

    rows = [row for row in document.rows() if row]
    first = next(n for n, row in enumerate(rows) if row[0].upper().startswith("DATA PERIODS")) + 1
    per_hour = int(rows[first - 1][2])
    # pvlib expects exactly eight lines of header, and full rows.
    records = [",".join([*row, *[""] * _FIELDS][:_FIELDS]) for row in rows[first:]]
    location = ",".join(cell.replace(",", " ") for cell in rows[0])
    data, meta = read_epw(io.StringIO("\n".join([location, *["-" + "," * (_FIELDS - 1)] * 7, *records])))
    minutes = 60 if per_hour == 1 else (data.groupby(level=0).cumcount().to_numpy() + 1) * 60 / per_hour
    header = [line.strip() for line in document.lines() if line.strip(' \t\n,;"')][:first]
    if not header[0].upper().startswith("LOCATION,"):  # a spreadsheet has changed the delimiter
        header = [",".join(row) for row in rows[:first]]
    return replace(
        facts,
        rows=with_time(data.assign(epw_record=records), data.index + pd.to_timedelta(minutes, "min")),
        zone=meta["TZ"],
        interval=3600 / per_hour,
        place=place_of(meta["latitude"], meta["longitude"], meta["altitude"]),
        station=meta["city"],
        # So that the file can be written again with all its other fields.
        coordinates=["epw_record"],
        attrs={"epw_header": "\n".join(header), "utc_offset_hours": meta["TZ"]},
    )


EPW_TABLE = TableFormat(
    signature=r"^LOCATION,.*\nDESIGN CONDITIONS",
    is_shared=True,
    columns={
        "ghi": Column("ghi", missing=(9999,)),
        "dhi": Column("dhi", missing=(9999,)),
        "dni": Column("dni", missing=(9999,)),
        "temp_air": Column("temp_air", "degC", missing=(99.9,)),
        "temp_dew": Column("temp_dew", "degC", missing=(99.9,)),
        "relative_humidity": Column("relative_humidity", "%", missing=(999,)),
        "pressure": Column("atmospheric_pressure", "Pa", missing=(999999,)),
        "wind_speed": Column("wind_speed", "m/s", missing=(999,)),
        "wind_direction": Column("wind_direction", "degree", missing=(999,)),
        "ghi_infrared": Column("ghi_infrared", WATTS, missing=(9999,)),
        "albedo": Column("albedo", "1", missing=(0, 999)),
    },
    time="time",
    refine=read_epw_rows,
)
EPW = Product(
    name="epw",
    title="EPW",
    ghi_source=None,
    units=WATTS,
    label="end",
    table=EPW_TABLE,
    sources={"all": "pvlib's read_epw"},
    real_file=True,
    note="Also with several rows to an hour.",
)
