"""The Australian Bureau of Meteorology's solar exposure, from Climate Data Online."""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Document, TableFacts, TableFormat, months_to_rows


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    if not document.names("Jan"):
        return facts
    return replace(facts, rows=months_to_rows(document.frame("(?!Annual).*"), "global solar exposure"))


BOM = Product(
    name="bom",
    title="BoM solar exposure",
    ghi_source="satellite",
    variables={"ghi": ".*global solar exposure.*"},
    # Monthly files hold the mean of the daily sums.
    units="MJ m-2 d-1",
    label="start",
    table=TableFormat(
        signature=r"^Product code,.*\nIDCJAC00(16|03),",
        header="Product code",
        time="Year|Month|Day",
        is_local=True,
        station_column=".*station number",
        refine=_refine,
    ),
    sources={"all": "the file's own header"},
    real_file=True,
    note="Days and months. Give `lat` and `lon`.",
)
