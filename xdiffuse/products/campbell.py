"""The tables of Campbell Scientific's loggers."""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Document, TableFacts, TableFormat


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    """A logger labels averages and sums with the end of their interval. Samples ("Smp") are instants."""
    environment = next(filter(None, document.rows()))
    return replace(facts, station=environment[1], label="instant" if _is_sampled(document) else "end")


def _is_sampled(document: Document) -> bool:
    return {document.notes(name)[-1].lower() for name in document.ghi_names() if document.notes(name)} == {
        "smp"
    }


TOA5 = Product(
    name="toa5",
    title="Campbell TOA5",
    ghi_source="measured",
    label="end",
    table=TableFormat(
        signature=r"^TOA5,",
        is_shared=True,
        header="TIMESTAMP|TmStamp|Date.*",
        time="TIMESTAMP|TmStamp|Date.*",
        refine=_refine,
    ),
    sources={"all": "the file's own rows of units and processing", "timing": "checked against the sun"},
    real_file=True,
    note="Samples (`Smp`) are instants. Give `lat`, `lon` and `tz`, and `ghi` if its column is not recognised.",
)
