"""Brazil's National Institute of Meteorology: its yearly archives, BDMEP and the tables of its website."""

from __future__ import annotations

import re
from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, with_cells


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    name = re.search(r"^(?:ESTA\S{1,5}O|Nome):[ ,]*(.+)", document.head, re.MULTILINE)
    return replace(facts, station=name[1] if name else None)


INMET = Product(
    name="inmet",
    title="INMET",
    ghi_source="measured",
    variables={"ghi": "RADIACAO GLOBAL|Radiacao"},
    units="kJ m-2",
    missing=(-9999,),
    label="end",
    interval="1h",
    tz="UTC",
    table=TableFormat(
        signature=with_cells(
            r"Data( Medicao| \(YYYY-MM-DD\))?", r"Hora (\(?UTC\)?|Medicao)", r"Radia..o[^,]*\(kJ/m[^,]*"
        ),
        header=r"Hora (\(?UTC\)?|Medicao)",
        columns={
            "temp_air": Column(r"TEMPERATURA DO AR - BULBO SECO.*|Temp\. Ins\..*", "degC"),
            "temp_dew": Column(r"TEMPERATURA DO PONTO DE ORVALHO.*|Pto Orvalho Ins\..*", "degC"),
            "relative_humidity": Column(r"UMIDADE RELATIVA DO AR.*|Umi\. Ins\..*", "%"),
            "pressure": Column(r"PRESSAO ATMOSFERICA AO NIVEL DA ESTACAO.*|Pressao Ins\..*", "hPa"),
            "wind_speed": Column(r"VENTO, VELOCIDADE.*|Vel\. Vento.*", "m/s"),
            "wind_direction": Column(r"VENTO, DIRE.*|Dir\. Vento.*", "degree"),
        },
        time=r"Data( Medicao)?|Hora( UTC| Medicao)?",
        dayfirst=True,
        refine=_refine,
    ),
    sources={"all": "the file's own header", "timing": "checked against the sun"},
    real_file=True,
    note="Many files leave the night empty, and it stays missing.",
)
