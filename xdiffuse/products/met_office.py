"""The Met Office's MIDAS Open, which mixes hours with days, and versions of a row with each other."""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.errors import InputError
from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Document, TableFacts, TableFormat, place_of, to_numbers, with_cells


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    title = {str(row[0]): row[2:] for row in document.title}
    if "Conventions" in title and "end data" not in document.tail:
        raise InputError("This MIDAS file is truncated: its last line, 'end data', is missing. Get it again.")
    rows = document.frame(".*")
    counts, has_ghi = to_numbers(rows["ob_hour_count"]), to_numbers(rows["glbl_irad_amt"]).notna()
    hours = (counts[has_ghi] if has_ghi.any() else counts).min()
    if "direct_irad_q" in rows:
        # Where quality control never saw it, the column repeats its last value.
        rows["direct_irad"] = rows["direct_irad"].where(to_numbers(rows["direct_irad_q"]) % 10 > 0, "")
    # Of the rows for one hour, version 1 is the best, and any value is better than none.
    rank = 2 * ~has_ghi + (to_numbers(rows["version_num"]) != 1 if "version_num" in rows else 0)
    rows = rows.loc[rank[counts == hours].sort_values(kind="stable").index]
    lat, lon = [*title.get("location", ()), None, None][:2]
    return replace(
        facts,
        rows=rows.drop_duplicates("ob_end_time").sort_index(),
        duplicates="first",
        interval=3600 * hours,
        place=place_of(lat, lon, next(iter(title.get("height", ())), None)),
        station=next(iter(title.get("observation_station", ())), None),
    )


MIDAS = Product(
    name="midas",
    title="MIDAS",
    ghi_source="measured",
    variables={"ghi": "glbl_irad_amt", "dhi": "difu_irad_amt", "dni": "direct_irad"},
    units="kJ m-2",
    label="end",
    tz="UTC",
    table=TableFormat(
        signature=with_cells("ob_end_time", "ob_hour_count", "glbl_irad_amt"),
        header="ob_end_time",
        time="ob_end_time",
        dayfirst=True,
        refine=_refine,
    ),
    sources={"all": "the file's own header", "timing": "checked against the sun"},
    real_file=True,
    note="The best version of each hour is kept, and daily sums among the hours are not. Older records follow "
    "local apparent time without saying so, and are up to some 20 minutes off UTC.",
)
