"""The University of Oregon's Solar Radiation Monitoring Laboratory."""

from __future__ import annotations

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from xdiffuse.errors import InputError
from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, with_time
from xdiffuse.variables import WATTS


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    from pvlib.iotools import read_srml

    lines = document.as_csv().read().replace(",", "\t").splitlines()
    data = read_srml(io.StringIO("\n".join(lines)), map_variables=False)
    # pvlib moves the time stamps from the end of each interval to its start. These are the file's own.
    day, hhmm = np.array([line.split()[:2] for line in lines[1:]], int).T
    if len(day) > 24 and hhmm.max() <= 12:
        raise InputError("This is one of SRML's files of daily totals. Use its archival files instead.")
    minutes = 1440 * (day - 1) + 60 * (hhmm // 100) + hhmm % 100
    station, year = lines[0].split()[:2]
    rows = with_time(data, pd.Timestamp(year) + pd.to_timedelta(minutes, "min"))
    return replace(facts, rows=rows, station=f"SRML {station}")


SRML = Product(
    name="srml",
    title="SRML",
    ghi_source="measured",
    variables={"ghi": r"100\d", "dni": r"201\d", "dhi": r"300\d"},
    units=WATTS,
    label="end",
    tz="UTC-8",
    table=TableFormat(
        signature=r"^\d{4,5},(19|20)\d\d(,\d{4},0)+$",
        columns={
            "temp_air": Column(r"930\d", "degC"),
            "temp_dew": Column(r"931\d", "degC"),
            "relative_humidity": Column(r"933\d", "%"),
            "wind_speed": Column(r"921\d", "m/s"),
            "wind_direction": Column(r"920\d", "degree"),
        },
        time="time",
        refine=_refine,
    ),
    sources={"all": "pvlib's read_srml", "timing": "checked against the sun"},
    real_file=True,
    note="Give `lat` and `lon`, and `tz=-7` on Mountain Time. Of several sensors the first is taken; name "
    'another by its code, as in `ghi="1002"`.',
)
