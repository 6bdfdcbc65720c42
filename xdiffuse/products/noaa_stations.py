"""NOAA's networks of stations: SURFRAD, SOLRAD and the US Climate Reference Network."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    place_of,
    with_time,
    words,
)
from xdiffuse.variables import WATTS

#: The station's name, and under it latitude, longitude and altitude.
_HEADER = r"^.*\n-?[\d.]+[ ,]+-?[\d.]+[ ,]+-?[\d.]+[ ,]+{}[ ,]+version"
_VARIABLES = {"ghi": "ghi", "dhi": "dhi", "dni": "dni"}


def _surfrad(document: Document, facts: TableFacts) -> TableFacts:
    from pvlib.iotools import read_surfrad
    from pvlib.iotools.surfrad import SURFRAD_COLUMNS
    from pvlib.solarposition import ephemeris

    data, meta = read_surfrad(
        document.save(" ".join(row[: len(SURFRAD_COLUMNS)]) for _, row in words(document))
    )
    # Some headers count longitude westward. The file's own zenith angles tell.
    some = data.iloc[:: len(data) // 24 + 1]
    lon = min(
        (-abs(meta["longitude"]), abs(meta["longitude"])),
        key=lambda lon: (
            (ephemeris(some.index, meta["latitude"], lon)["zenith"] - some["solar_zenith"]).abs().mean() // 2
        ),
    )
    place = place_of(meta["latitude"], lon, meta["elevation"])
    return replace(facts, rows=with_time(data, data.index), place=place, station=meta["name"])


def _solrad(document: Document, facts: TableFacts) -> TableFacts:
    from pvlib.iotools import read_solrad
    from pvlib.iotools.solrad import WIDTHS

    name, position, *rows = (row for _, row in words(document))
    # pvlib reads by position, and tells Madison's wider rows by the file's name. All begin with these fields.
    lines = ("".join(map(str.rjust, row[:14], WIDTHS)) for row in rows)
    data, meta = read_solrad(document.save([" ".join(name), " ".join(position), *lines]))
    place = place_of(meta["latitude"], meta["longitude"], meta["altitude"])
    return replace(facts, rows=with_time(data, data.index), place=place, station=meta["station_name"])


def _uscrn_subhourly(document: Document) -> pd.DataFrame:
    from pvlib.iotools import read_crn
    from pvlib.iotools.crn import WIDTHS

    # pvlib reads by position, with a blank after each field.
    widths = [WIDTHS[0] - 1, *WIDTHS[1:]]
    lines = (
        "".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
        for _, row in words(document)
    )
    return read_crn(document.save(lines), map_variables=False)


def _uscrn_row(dates: str, fields: int) -> str:
    """The first line of a file without a header: station, dates, logger version, position and values."""
    return rf"\A\d{{3,5}}[ ,]+{dates}[-\d.]+[ ,]+-?[\d.]+[ ,]+[\d.]+([ ,]+[^ ,\n]+){{{fields}}}$"


SURFRAD = Product(
    name="surfrad",
    title="SURFRAD",
    ghi_source="measured",
    variables=_VARIABLES,
    units=WATTS,
    label="end",
    tz="UTC",
    table=TableFormat(
        signature=_HEADER.format("m"),
        columns={
            "temp_air": Column("temp_air", "degC"),
            "relative_humidity": Column("relative_humidity", "%"),
            "pressure": Column("pressure", "hPa"),
            "wind_speed": Column("wind_speed", "m/s"),
            "wind_direction": Column("wind_direction", "degree"),
            "ghi_infrared": Column("dw_ir|lwd", WATTS),
            "par": Column("par", WATTS),
        },
        time="time",
        refine=_surfrad,
    ),
    sources={"all": "pvlib's read_surfrad", "timing": "checked against the sun"},
    real_file=True,
    note="NOAA's baseline observatories use the same layout.",
)
SOLRAD = replace(
    SURFRAD,
    name="solrad",
    title="SOLRAD",
    table=TableFormat(signature=_HEADER.format(r"-?\d+"), time="time", refine=_solrad),
    sources={"all": "pvlib's read_solrad"},
    note="The offset in its header is only that of the station's civil time.",
)

_UTC_AND_LOCAL = r"(\d{8}[ ,]+\d{1,4}[ ,]+){2}"
_FIRST_NAMES = "WBANNO UTC_DATE UTC_TIME LST_DATE LST_TIME CRX_VN LONGITUDE LATITUDE"
_DAILY_NAMES = "T_DAILY_MAX T_DAILY_MIN T_DAILY_MEAN T_DAILY_AVG P_DAILY_CALC SOLARAD_DAILY"
USCRN_HOURLY = Product(
    name="uscrn-hourly",
    title="USCRN hourly",
    ghi_source="measured",
    variables={"ghi": "SOLARAD|SOLAR_RADIATION"},
    units=WATTS,
    label="end",
    interval="1h",
    tz="UTC",
    table=TableFormat(
        signature=_uscrn_row(_UTC_AND_LOCAL, 30),
        names=(
            f"{_FIRST_NAMES} T_CALC T_HR_AVG T_MAX T_MIN P_CALC SOLARAD SOLARAD_FLAG SOLARAD_MAX "
            "SOLARAD_MAX_FLAG SOLARAD_MIN SOLARAD_MIN_FLAG SUR_TEMP_TYPE SUR_TEMP SUR_TEMP_FLAG SUR_TEMP_MAX "
            "SUR_TEMP_MAX_FLAG SUR_TEMP_MIN SUR_TEMP_MIN_FLAG RH_HR_AVG"
        ).split(),
        columns={"temp_air": Column("T_HR_AVG", "degC"), "relative_humidity": Column("RH_HR_AVG", "%")},
        time="UTC_DATE|UTC_TIME",
        station_column="WBANNO",
    ),
    sources={"all": "NCEI's list of the fields of hourly02", "timing": "checked against the sun"},
    real_file=True,
)
USCRN_SUBHOURLY = replace(
    USCRN_HOURLY,
    name="uscrn-subhourly",
    title="USCRN 5-minute",
    interval="5min",
    table=TableFormat(
        signature=_uscrn_row(_UTC_AND_LOCAL, 15),
        names=(
            f"{_FIRST_NAMES} AIR_TEMPERATURE PRECIPITATION SOLAR_RADIATION SR_FLAG SURFACE_TEMPERATURE ST_TYPE "
            "ST_FLAG RELATIVE_HUMIDITY RH_FLAG SOIL_MOISTURE_5 SOIL_TEMPERATURE_5 WETNESS WET_FLAG WIND_1_5"
        ).split(),
        columns={
            "temp_air": Column("AIR_TEMPERATURE", "degC"),
            "relative_humidity": Column("RELATIVE_HUMIDITY", "%"),
            "wind_speed": Column("WIND_1_5", "m/s"),
        },
        time="UTC_DATE|UTC_TIME",
        station_column="WBANNO",
        parser=_uscrn_subhourly,
    ),
    sources={"all": "pvlib's read_crn"},
    real_file=False,
)
USCRN_DAILY = replace(
    USCRN_HOURLY,
    name="uscrn-daily",
    title="USCRN daily",
    variables={"ghi": "SOLARAD_DAILY"},
    units="MJ m-2",
    label="start",
    interval="1D",
    tz=None,
    table=TableFormat(
        signature=_uscrn_row(r"\d{8}[ ,]+", 23),
        names=f"WBANNO LST_DATE CRX_VN LONGITUDE LATITUDE {_DAILY_NAMES}".split(),
        columns={"temp_air": Column("T_DAILY_AVG", "degC")},
        time="LST_DATE",
        is_local=True,
        station_column="WBANNO",
    ),
    sources={"all": "NCEI's list of the fields of daily01"},
    real_file=False,
)
