"""MeteoSwiss's automatic stations. The last letter but one of a parameter's name gives its interval."""

from __future__ import annotations

from dataclasses import replace

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, to_numbers, with_words
from xdiffuse.variables import WATTS

_TIME = "termin|reference_timestamp|time"
_SECONDS = {"z": 600, "h": 3600, "d": 86400, "m": None}


def _refine(document: Document, facts: TableFacts) -> TableFacts:
    period = document.names("gre000[zhdm]0|sre000[zhdm]0")[0][-2].lower()
    facts = replace(facts, label="end" if period in "zh" else "start", interval=_SECONDS[period])
    if period != "h":
        return facts
    dates = document.frame(_TIME).iloc[:, 0].astype(str)
    if not (to_numbers(dates.str.extract(r"((?:19|20)\d\d)")[0]) < 2018).any():
        return facts
    warning = (
        "MeteoSwiss's hourly values before 2018 do not end at their time stamp. Its documents differ on whether "
        "they end 40 minutes later or 20 minutes earlier, so they are read as written. Use its 10-minute values, "
        "or let diffuse.inspect() find the offset and correct it with tz=, as in tz='UTC-00:40'."
    )
    return replace(facts, warning=warning, silenced_by=("tz",))


METEOSWISS = Product(
    name="meteoswiss",
    title="MeteoSwiss",
    ghi_source="measured",
    variables={"ghi": "gre000[zhdm]0", "dhi": "ods000[zhdm]0"},
    units=WATTS,
    label="end",
    tz="UTC",
    table=TableFormat(
        signature=with_words(_TIME, "[gs]re000[zhdm]0"),
        header="[gs]re000[zhdm]0",
        columns={
            "temp_air": Column("tre200[shdm]0", "degC"),
            "temp_dew": Column("tde200[shdm]0", "degC"),
            "relative_humidity": Column("ure200[shdm]0", "%"),
            "pressure": Column("presta[shdm]0", "hPa"),
            "wind_speed": Column("fkl010[zhdm]0", "m/s"),
            "wind_direction": Column("dkl010[zhdm]0", "degree"),
            "ghi_infrared": Column("oli000[zhdm]0", WATTS),
            "sunshine_duration": Column("sre000[zhdm]0", "min"),
        },
        time=_TIME,
        dayfirst=True,
        station_column="station|stn|station_abbr|nat_abbr",
        refine=_refine,
    ),
    sources={"all": "MeteoSwiss's names of parameters", "timing": "checked against the sun"},
    real_file=True,
    note="10 minutes, hours, days and months. Hours before 2018 do not end at their time stamp, and warn. "
    "Give `lat` and `lon`.",
)
