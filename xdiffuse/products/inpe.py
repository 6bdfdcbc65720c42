"""Brazil's National Institute for Space Research: the SONDA network."""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, with_cells
from xdiffuse.variables import WATTS

_WITHOUT_HEADER = r"\A\d+,(19|20)\d\d,\d{1,3},([\d :-]{19},)?\d{1,4}(,[^,\n]*){12}$"
_NAMES = "station year day min glo_avg dir_avg diff_avg lw_avg par_avg lux_avg tp_sfc humid press"


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    facts = replace(facts, missing=(*facts.missing, "N/S", "N/A"))
    if document.names("glo_avg"):
        return facts
    names = _NAMES.split()
    rows = document.frame(r"\d+")
    # Some years have the date and time in full before the minute of the day.
    rows = rows.drop(columns="4") if ":" in rows["4"].iloc[0] else rows
    return replace(facts, rows=rows.iloc[:, : len(names)].set_axis(names, axis="columns"))


SONDA = Product(
    name="sonda",
    title="SONDA",
    ghi_source="measured",
    variables={"ghi": "glo_avg", "dni": "dir_avg", "dhi": "diff?_avg"},
    units=WATTS,
    missing=(3333, -5555),
    label="start",
    tz="UTC",
    table=TableFormat(
        signature=f"{_WITHOUT_HEADER}|{with_cells('year', 'day', 'min', 'glo_avg')}",
        columns={
            "temp_air": Column("tp_sfc", "degC"),
            "relative_humidity": Column("humid", "%"),
            "pressure": Column("press", "hPa"),
            "ghi_infrared": Column("lw_avg", WATTS),
            "par": Column("par_avg", "umol m-2 s-1"),
        },
        time="year|day|min",
        refine=_refine,
    ),
    sources={"timing": "checked against the sun"},
    real_file=True,
    note="Give `lat` and `lon`.",
)
