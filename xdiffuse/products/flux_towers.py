"""Eddy covariance towers: FLUXNET, AmeriFlux and ICOS, and the input of REddyProc."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    with_cells,
    with_words,
)
from xdiffuse.variables import WATTS


def _measured_or_filled(name: str, units: str | None = None) -> Column:
    """The measurement, else its gap-filled series, else the first sensor's."""
    return Column(
        (
            name,
            f"{name}_F",
            f"{name}_F_MDS",
            f"{name}_PI(_F)?",
            f"{name}_1_1_1",
            rf"{name}(_PI|_F|_PI_F)?(_\d+){{1,3}}(_A)?",
        ),
        units,
    )


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    site = re.search(r"^# Site:,? *([\w-]+)", document.head, re.MULTILINE)
    return replace(facts, station=site[1] if site else None)


FLUXNET_TABLE = Product(
    name="fluxnet-table",
    title="FLUXNET, AmeriFlux or ICOS",
    ghi_source="measured",
    units=WATTS,
    missing=(-9999,),
    label="start",
    table=TableFormat(
        # Loggers use such names too, but write their times with hyphens.
        signature=with_cells("TIMESTAMP(_START)?", r"SW_IN(_F|_F_MDS|_PI|_PI_F)?(_\d+)*(_A)?")
        + r"(.*\n){1,3}(.*,)?(19|20)\d{4}(\d\d)*(\.0)?,",
        header="TIMESTAMP(_START)?",
        columns={
            "ghi": _measured_or_filled("SW_IN"),
            "dhi": _measured_or_filled("SW_DIF"),
            "temp_air": _measured_or_filled("TA", "degC"),
            "relative_humidity": _measured_or_filled("RH", "%"),
            "pressure": _measured_or_filled("PA", "kPa"),
            "wind_speed": _measured_or_filled("WS", "m/s"),
            "wind_direction": _measured_or_filled("WD", "degree"),
            "ghi_infrared": _measured_or_filled("LW_IN", WATTS),
            "albedo": _measured_or_filled("ALB", "%"),
            "par": _measured_or_filled("PPFD_IN", "umol m-2 s-1"),
            "par_diffuse": _measured_or_filled("PPFD_DIF", "umol m-2 s-1"),
        },
        time="TIMESTAMP(_START|_END)?",
        is_local=True,
        refine=_refine,
    ),
    sources={"all": "FLUXNET's conventions; a real file of days was tried"},
    real_file=True,
    note="From half hours to months. `SW_IN` goes before the gap-filled `SW_IN_F`. Give `lat`, `lon` and `tz`.",
)
REDDYPROC = Product(
    name="reddyproc",
    title="REddyProc",
    ghi_source="measured",
    variables={"ghi": "Rg|Rg_f"},
    units=WATTS,
    missing=(-9999,),
    label="end",
    table=TableFormat(
        signature=with_words("Year", "DoY", "Hour", "Rg(_f)?"),
        header="DoY",
        columns={
            "temp_air": Column(("Tair", "Tair_f"), "degC"),
            "relative_humidity": Column(("rH", "rH_f"), "%"),
        },
        time="Year|DoY|Hour",
        is_local=True,
    ),
    sources={"all": "the file's own row of units", "timing": "checked against the sun"},
    real_file=True,
    note="Give `lat`, `lon` and `tz`.",
)
