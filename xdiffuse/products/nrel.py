"""The National Renewable Energy Laboratory: the NSRDB, typical years, SAM's weather files and the MIDC."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice

import pandas as pd

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    place_of,
    to_numbers,
    with_cells,
    with_time,
)
from xdiffuse.variables import WATTS

NSRDB = Product(
    name="nsrdb",
    title="NSRDB",
    ghi_source="satellite",
    variables={"ghi": "ghi", "dhi": "dhi", "dni": "dni", "ghi_clear": "clearsky_ghi"},
    marks=r"^source_format=NSRDB HDF5",
    label="instant",
    local_tz_attribute="site_utc_offset",
    sources={"all": "the files' own attributes", "timing": "checked against the sun"},
    real_file=True,
    note="HDF5. The real file was exported again by a third party.",
)


_COMPONENTS = {"ghi": "GHI", "dhi": "DHI", "dni": r"DNI\b.*/m.*|DNI"}
_STANDARD_TIME = "(?:[ECMPH]|AK)ST"


def _sam_parser(document: Document) -> pd.DataFrame:
    from pvlib.iotools import read_nsrdb_psm4

    return read_nsrdb_psm4(document.as_csv(), map_variables=False)[0]


def _sam(document: Document, facts: TableFacts) -> TableFacts:
    names, values = islice(filter(None, document.rows()), 2)
    meta = dict(zip(map(str.lower, names), values, strict=False))
    zones = to_numbers(pd.Series([meta.get("time zone", meta.get("tz")), meta.get("local time zone")]))
    city = meta.get("city", "").strip("- ")
    # Without minutes, a row is the hour that starts then. Our own files date the mean of an hour at its middle.
    label = (
        "start"
        if not document.names("Minute")
        else "center"
        if "xdiffuse" in meta.get("source", "")
        else "instant"
    )
    return replace(
        facts,
        label=label,
        zone=zones[0] if zones.notna()[0] else None,
        is_local=True,
        place=document.place(" | ".join(f"{name}: {value}" for name, value in meta.items())),
        station=city or None,
        attrs={"utc_offset_hours": float(zones[1])} if zones.notna()[1] else {},
    )


def with_tmy3_site(document: Document, facts: TableFacts) -> TableFacts:
    """The facts with what the first line of TMY3's layout says."""
    _, name, _, zone, *place = next(filter(None, document.rows()))[:7]
    return replace(facts, zone=float(zone), place=place_of(*place), station=name)


def _tmy2(document: Document, facts: TableFacts) -> TableFacts:
    from pvlib.iotools import read_tmy2

    first, *lines = (" " + line.strip() for line in document.lines() if line.strip())
    # pvlib splits the header at spaces, also those in the city's name.
    first = first[:7] + first[7:29].strip().replace(" ", "_") + first[29:]
    data, meta = read_tmy2(document.save([first, *lines]))
    data = data.rename(columns=str.lower)
    return replace(
        facts,
        rows=with_time(data, pd.to_datetime(data[["year", "month", "day", "hour"]] + [1900, 0, 0, 0])),
        zone=meta["TZ"],
        place=place_of(meta["latitude"], meta["longitude"], meta["altitude"]),
        station=meta["City"],
    )


def _midc_parser(document: Document) -> pd.DataFrame:
    from pvlib.iotools import read_midc

    return read_midc(document.as_csv(), raw_data=bool(document.names("DOY")), low_memory=False)


_SAM_TABLE = TableFormat(
    signature=with_cells("Source|Location ID|City", "Lat(itude)?", "Lon(gitude)?", "Time Zone|tz")
    + r"(.*\n){2,12}.*\bYear\b",
    is_shared=True,
    header="Year",
    columns={
        "temp_air": Column("Temperature|Tdry|Temp|Dry Bulb", "degC"),
        "temp_dew": Column("Dew Point|Tdew", "degC"),
        "relative_humidity": Column("Relative Humidity|RH|Rhum|Humidity", "%"),
        "pressure": Column("Pressure|Pres", "hPa"),
        "wind_speed": Column("Wind Speed|Wspd", "m/s"),
        "wind_direction": Column("Wind Direction|Wdir", "degree"),
        "albedo": Column("Surface Albedo|Albedo|Alb", "1"),
    },
    time="Year|Month|Day|Hour|Minute",
    refine=_sam,
)
SAM = Product(
    name="sam",
    title="SAM CSV",
    ghi_source=None,
    variables={
        "ghi": "GHI|GH|Global|Global Horizontal( Irradiance)?",
        "dhi": "DHI|DF|Diffuse|Diffuse Horizontal( Irradiance)?",
        "dni": "DNI|DN|Beam|Direct Normal( Irradiance)?",
        "ghi_clear": "Clearsky GHI",
        "dni_clear": "Clearsky DNI",
    },
    units=WATTS,
    table=_SAM_TABLE,
    sources={"all": "files of the System Advisor Model", "timing": "checked against the sun"},
    real_file=True,
    note="Instants if there is a column of minutes, and otherwise hours that start at the time stamp.",
)
NSRDB_CSV = replace(
    SAM,
    name="nsrdb-csv",
    title="NSRDB CSV",
    ghi_source="satellite",
    variant_of=("nsrdb",),
    label="instant",
    table=replace(
        _SAM_TABLE,
        signature=with_cells("Source", "Latitude", "Longitude", "Time Zone") + r".*\nNSRDB,",
        is_shared=False,
        parser=_sam_parser,
    ),
    sources={"all": "pvlib's read_nsrdb_psm4", "timing": "checked against the sun"},
    note="Versions 3 and 4, and typical years.",
)
TMY3_TABLE = TableFormat(
    signature=r"^.*\n" + with_cells(r"Date \(MM/DD/YYYY\)", r"Time \(HH:MM\)", "ETRN .*"),
    is_shared=True,
    header=r"Time\W+HH.MM.*",
    columns={
        "temp_air": Column("Dry-bulb"),
        "temp_dew": Column("Dew-point"),
        "relative_humidity": Column("RHum"),
        "pressure": Column("Pressure"),
        "wind_speed": Column("Wspd"),
        "wind_direction": Column("Wdir"),
        "albedo": Column("Alb", "1", missing=(0,)),
    },
    time=r"Date\W+MM.DD.*|Time\W+HH.MM.*",
    dayfirst=False,
    refine=with_tmy3_site,
)
TMY3 = Product(
    name="tmy3",
    title="TMY3",
    # Modelled from observed cloud or from satellites, by station and year.
    ghi_source=None,
    variables=_COMPONENTS,
    units=WATTS,
    missing=(-9900,),
    label="end",
    table=TMY3_TABLE,
    sources={"all": "the file's own header, and pvlib's read_tmy3", "timing": "checked against the sun"},
    real_file=True,
)
TMY2 = replace(
    TMY3,
    name="tmy2",
    title="TMY2",
    missing=(),
    table=TableFormat(
        signature=r"^\d{5} .*[NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+\n\d{20}",
        columns={
            "temp_air": Column("DryBulb|temp_air", "0.1 degC"),
            "temp_dew": Column("DewPoint|temp_dew", "0.1 degC"),
            "relative_humidity": Column("RHum|relative_humidity", "%"),
            "pressure": Column("Pressure", "hPa"),
            "wind_speed": Column("Wspd|wind_speed", "0.1 m/s"),
            "wind_direction": Column("Wdir|wind_direction", "degree"),
        },
        time="time",
        refine=_tmy2,
    ),
    sources={"all": "pvlib's read_tmy2", "timing": "checked against the sun"},
)
MIDC = Product(
    name="midc",
    title="MIDC",
    ghi_source="measured",
    label="end",
    table=TableFormat(
        signature=with_cells(r"DATE \(MM/DD/YYYY\)|DOY", _STANDARD_TIME),
        header=_STANDARD_TIME,
        time=rf"DATE \(MM/DD/YYYY\)|Year|DOY|{_STANDARD_TIME}",
        dayfirst=False,
        parser=_midc_parser,
    ),
    sources={"all": "pvlib's read_midc", "timing": "checked against the sun"},
    real_file=True,
    note="Also raw data. Give `lat` and `lon`, and `ghi` if there are several sensors.",
)
