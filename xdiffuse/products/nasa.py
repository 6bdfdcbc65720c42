"""NASA: MERRA-2, CERES, POWER, the land data assimilation systems and Daymet."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from xdiffuse.products.clues import Clues
from xdiffuse.products.record import Product
from xdiffuse.products.table_format import (
    Column,
    Document,
    TableFacts,
    TableFormat,
    midrange,
    months_to_rows,
    with_cells,
)
from xdiffuse.variables import WATTS


def _daymet(clues: Clues) -> str | None:
    with_length = "a 'dayl' variable" if clues.name == "srad" and clues.has("dayl") else None
    return clues.says(r"^long_name=daylight average") or with_length


MERRA2 = Product(
    name="merra2",
    title="MERRA-2",
    aliases=("merra",),
    ghi_source="weather_model",
    variables={"ghi": "SWGDN", "ghi_clear": "SWGDNCLR", "net_shortwave": "SWGNT"},
    distinctive_names=True,
    not_ghi="SWGNT|SWTDN|SWGDNCLR",
    label="center",
    interval="1h",
    period_marks={"1MS": r"^shortname=M2T[MU]"},
    diurnal_marks=r"^shortname=M2TU|\btavgU_2d",
    sources={"all": "the files' own attributes", "timing": "checked against the sun"},
    real_file=True,
)
CERES = Product(
    name="ceres",
    title="CERES",
    ghi_source="satellite",
    variables={
        "ghi": r"(\w+_)?sfc_(comp_)?sw[_-]down_all(_\w+)?|\w+_atmos_sw_down_all_surface(_\w+)?",
        "dhi": r"(\w+_)?sfc_sw_diff(use)?_all(_\w+)?",
        "bhi": r"(\w+_)?sfc_sw_dir(ect)?_all(_\w+)?",
    },
    distinctive_names=True,
    test=Clues.centred,
    period_marks={"1MS": r"^variable=.*_mon$", "1D": r"^variable=.*_daily$"},
    label="center",
    sources={
        "variables": "ESMValTool's scripts and other programs that read editions 3 and 4",
        "timing": "unconfirmed, so the record applies only where the time stamps lie in the middle of their"
        " steps",
    },
    real_file=False,
    note="SYN1deg and EBAF.",
)
POWER = Product(
    name="nasa-power",
    title="NASA POWER",
    aliases=("power",),
    ghi_source="satellite",
    variables={
        "ghi": "ALLSKY_SFC_SW_DWN",
        "dhi": "ALLSKY_SFC_SW_DIFF",
        "dni": "ALLSKY_SFC_SW_DNI",
        "ghi_clear": "CLRSKY_SFC_SW_DWN",
    },
    distinctive_names=True,
    label="start",
    interval="1h",
    tz="solar",
    tz_marks={
        "solar": r"^(?!history)\w+=.*(\bLST\b|local solar time)",
        "UTC": r"^(time_standard|time_?zone|title)=.*\bUTC\b",
    },
    sources={
        "timing": "NASA POWER's documentation of the hourly API for means and time zones, and its tables, "
        "checked against the sun, for the start of the hour. The attributes that name the time "
        "zone in netCDF and Zarr are unconfirmed",
    },
    real_file=False,
)
GLDAS = Product(
    name="gldas",
    title="GLDAS",
    ghi_source="weather_model",
    variables={"ghi": "SWdown_f_tavg"},
    distinctive_names=True,
    label="end",
    interval="3h",
    overrules_file=True,
    period_marks={"1MS": r"^shortname=\S+_M(?![a-z])", "1D": r"^shortname=\S+_D(?![a-z])"},
    sources={
        "timing": "the files' attribute `tavg_definision`, as programs that read them quote it. GES DISC's "
        "README was not at hand",
    },
    real_file=False,
)
NLDAS = Product(
    name="nldas",
    title="NLDAS-2",
    # A reanalysis, whose monthly means are adjusted to a satellite product.
    ghi_source="weather_model",
    variables={"ghi": "SWdown|DSWRF|sdswrf|DSWRF_surface"},
    distinctive_names=True,
    marks=r"NLDAS|radiation flux downwards \(surface\)|^GRIB_table2Version=130",
    grib_fields={"dswrf": {"centre": "kwbc", "table2Version": 130, "indicatorOfParameter": 204}},
    outranks=("gfs", "hrrr", "hrrr-lambert"),
    period_marks={"1MS": r"^shortname=\S+_M(?![a-z])"},
    label="instant",
    interval="1h",
    sources={"all": "the files' own attributes"},
    real_file=True,
)
DAYMET = Product(
    name="daymet",
    title="Daymet",
    # Estimated from temperature and precipitation, which is none of the three sources.
    ghi_source=None,
    variables={"ghi": "srad", "day_length": "dayl"},
    distinctive_names=True,
    test=_daymet,
    may_be_renamed=True,
    label="center",
    interval="1D",
    daylight_mean=True,
    sources={
        "all": "Daymet's definition of `srad` as Earth Engine's catalogue and PyDaymet give it, and NASA"
        " Earthdata's page on Daymet for the calendar",
    },
    real_file=False,
)


def _power_from_json(document: Any) -> Iterator[list[Any]] | None:
    is_ours = (
        isinstance(document, dict) and {"geometry", "properties", "header", "parameters"} <= document.keys()
    )
    return _power_as_csv(document) if is_ours else None


def _power_as_csv(document: dict[str, Any]) -> Iterator[list[Any]]:
    lon, lat, *altitude = document["geometry"]["coordinates"]
    yield ["-BEGIN HEADER-"]
    yield [f"Dates in {document['header'].get('time_standard', 'LST')}"]
    yield [f"Location: Latitude {lat} Longitude {lon}"]
    yield from ([f"Elevation = {metres} meters"] for metres in altitude)
    yield from ([f"{name} ({about['units']})"] for name, about in document["parameters"].items())
    yield ["-END HEADER-"]
    series = document["properties"]["parameter"]
    # A year's mean is its month 13, or "ANN" beside the names of months.
    keys = [key for key in next(iter(series.values())) if not re.fullmatch(r"\d{4}13|ANN", key)]
    yield [*(["YEAR", "MO", "DY", "HR"][: len(keys[0]) // 2 - 1] or ["MONTH"]), *series]
    for key in keys:
        yield [key[:4], *re.findall("..", key[4:]), *(values[key] for values in series.values())]


def _power(document: Document, facts: TableFacts) -> TableFacts:
    """Its "LST" is the whole hour of the site's 15-degree band."""
    head = document.head.partition("-END HEADER-")[0]
    place = (
        document.place(head.partition("meters")[0].replace("lat/lon", "")) if "Regional" not in head else {}
    )
    if place and (height := re.search(r"=[ ,]*(-?[\d.]+)[ ,]meters", head)):
        place["altitude"] = float(height[1])
    zone = round(place["lon"] / 15) if place and not re.search(r"\bin UTC\b", head) else None
    facts = replace(facts, place=place, zone=zone, interval=3600 if document.names("HR") else None)
    if not document.names("JAN"):
        return facts
    long = months_to_rows(document.frame("(?!ANN).*"), "value")
    keys = [name for name in long.columns if name not in ("PARAMETER", "value")]
    rows = long.pivot(index=keys, columns="PARAMETER", values="value").reset_index()
    return replace(facts, rows=rows.set_axis(rows.index + 1))


def _daymet_pixel(document: Document, facts: TableFacts) -> TableFacts:
    if document.names("dayl"):
        return facts
    lat = np.radians(document.place(document.head)["lat"])

    def over_whole_day(srad: np.ndarray, day: np.ndarray) -> np.ndarray:
        declination = np.radians(-23.45) * np.cos((day + 10.25) * 2 * np.pi / 365.25)
        return srad * np.arccos(np.clip(-np.tan(lat) * np.tan(declination), -1, 1)) / np.pi

    return replace(facts, columns={**facts.columns, "ghi": Column(("srad", "yday"), formula=over_whole_day)})


POWER_POINT = Product(
    name="nasa-power-table",
    title="NASA POWER table",
    ghi_source="satellite",
    variables=POWER.variables,
    variant_of=("nasa-power",),
    label="start",
    tz="UTC",
    table=TableFormat(
        signature=r"^-BEGIN HEADER-",
        header="YEAR|DATE|PARAMETER|MONTH",
        columns={
            "temp_air": Column("T2M", "degC"),
            "temp_dew": Column("T2MDEW", "degC"),
            "relative_humidity": Column("RH2M", "%"),
            "pressure": Column(("PS", "PSC"), "kPa"),
            "wind_speed": Column(("WS10M", "WS2M"), "m/s"),
            "wind_direction": Column(("WD10M", "WD2M"), "degree"),
            "albedo": Column("ALLSKY_SRF_ALB", "1"),
            "ghi_infrared": Column("ALLSKY_SFC_LW_DWN"),
            "par": Column("ALLSKY_SFC_PAR_TOT"),
        },
        time="YEAR|MO|MONTH|DY|DOY|HR|DATE",
        dayfirst=False,
        refine=_power,
        from_json=_power_from_json,
    ),
    sources={"all": "the file's own header", "timing": "checked against the sun"},
    real_file=True,
    note='Hours, days, months and climatologies. "LST" is the hour of the site\'s 15° band.',
)
DAYMET_PIXEL = Product(
    name="daymet-table",
    title="Daymet single pixel",
    ghi_source=None,
    units=WATTS,
    variant_of=("daymet",),
    label="start",
    interval="1D",
    table=TableFormat(
        signature=with_cells("year", "yday", r"srad \(W/m\^?2\)"),
        header="yday",
        columns={
            "ghi": Column(("srad", "dayl"), formula=lambda srad, seconds: srad * seconds / 86400),
            "temp_air": Column(("tmin", "tmax"), "degC", formula=midrange),
        },
        time="year|yday",
        is_local=True,
        refine=_daymet_pixel,
    ),
    sources=DAYMET.sources,
    real_file=False,
    note="Its `srad` is a mean over daylight, and is converted to one over the day.",
)
