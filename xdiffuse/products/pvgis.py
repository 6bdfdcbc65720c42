"""The Joint Research Centre's PVGIS: typical years and hourly series, as CSV, JSON or EPW."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from xdiffuse.errors import InputError
from xdiffuse.products.energyplus import EPW, EPW_TABLE, read_epw_rows
from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, with_cells
from xdiffuse.variables import WATTS

#: Seconds from the end of an EPW row's hour to its instant, where the file does not say: SARAH scans Europe
#: about ten minutes past the hour.
_USUAL_EPW_SHIFT = -3000.0


def _time_shift(document: Document) -> float | None:
    found = re.search(
        r"Irradiance.Time.Offset(?: \(h\):)?[\s,]*(-?\d+(?:\.\d+)?)", document.head, re.IGNORECASE
    )
    return round(3600 * float(found[1]), 1) if found else None


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    """pvlib's reader of typical years is not used, for it needs all 8760 rows."""
    is_level = re.search(
        r"^Slope:[\s,]*0(\.0*)?\s*deg|fixed slope value,0(\.0*)?$", document.head, re.MULTILINE
    )
    if document.names(r"(Gb?\(i\))") and not is_level:
        raise InputError(
            "This PVGIS series is for a tilted or tracking plane, so it holds no GHI. "
            "Download it with a slope of 0."
        )
    if document.names(r"Gb\(i\)"):
        facts = replace(
            facts, columns={**facts.columns, "ghi": Column((r"Gb\(i\)", r"Gd\(i\)"), formula=np.add)}
        )
    is_modelled = re.search(r"PVGIS-(ERA5|COSMO)", document.head)
    return replace(
        facts,
        time_shift=_time_shift(document) or 0.0,
        ghi_source="weather_model" if is_modelled else facts.ghi_source,
    )


def _refine_epw(document: Document, facts: TableFacts) -> TableFacts:
    """Instants in UTC, although the header names a time zone and the format is made for means."""
    facts = replace(read_epw_rows(document, facts), zone=None, station=None)
    if (shift := _time_shift(document)) is not None:
        return replace(facts, time_shift=shift)
    warning = (
        "This EPW file from PVGIS does not say when in each hour its instants lie. They are taken at ten minutes "
        "past the hour in UTC, as for Europe. Download it again for the exact offset, or confirm with tz='UTC'."
    )
    return replace(facts, time_shift=_USUAL_EPW_SHIFT, warning=warning, silenced_by=("tz",))


PVGIS = Product(
    name="pvgis",
    title="PVGIS",
    ghi_source="satellite",
    variables={"ghi": r"G\([hi]\)", "dni": r"Gb\(n\)", "dhi": r"Gd\([hi]\)", "bhi": r"Gb\(i\)"},
    units=WATTS,
    label="instant",
    tz="UTC",
    table=TableFormat(
        signature=with_cells(r"time(\W*UTC\W)?", r"G\([hi]\)|Gb\(i\)") + r".*\n(?!\d{4}-)",
        header=r"time(\W*UTC\W)?",
        columns={
            "temp_air": Column("T2m", "degC"),
            "relative_humidity": Column("RH", "%"),
            "pressure": Column("SP", "Pa"),
            "wind_speed": Column("WS10m", "m/s"),
            "wind_direction": Column("WD10m", "degree"),
            "ghi_infrared": Column(r"IR\(h\)", WATTS),
        },
        time="time.*",
        refine=_refine,
    ),
    sources={"all": "the file's own header and legend", "timing": "checked against the sun"},
    real_file=True,
    note="Typical years, and series with a slope of 0. The header's time offset is applied.",
)
PVGIS_EPW = replace(
    EPW,
    name="pvgis-epw",
    title="PVGIS EPW",
    ghi_source="satellite",
    variant_of=("pvgis",),
    label="instant",
    tz="UTC",
    table=replace(
        EPW_TABLE,
        signature=r"^LOCATION,(unknown,-,unknown,ECMWF/ERA,|(?=(.*\n){1,7}.*Irradiance Time Offset))",
        is_shared=False,
        refine=_refine_epw,
    ),
    sources={"timing": "checked against the sun"},
    note="In UTC, whatever time zone the header names.",
)
