"""ECMWF and the Copernicus services: ERA5, ERA5-Land, ERA-Interim, CERRA and forecasts."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from xdiffuse.products.clues import Clues
from xdiffuse.products.record import Accumulation, Product
from xdiffuse.products.table_format import Column, Document, TableFacts, TableFormat, to_numbers, with_cells
from xdiffuse.solar.timeline import DAY, HOUR

#: Each field comes as a sum and as a rate, and under a short and a long name.
_VARIABLES = {
    "ghi": "ssrd|surface_solar_radiation_downwards|avg_sdswrf|msdwswrf"
    "|mean_surface_downward_short_wave_radiation_flux",
    "bhi": "fdir|total_sky_direct_solar_radiation_at_surface|avg_sdirswrf|msdrswrf"
    "|mean_surface_direct_short_wave_radiation_flux",
    "ghi_clear": "ssrdc|surface_solar_radiation_downward_clear_sky|avg_sdswrfcs|msdwswrfcs",
    "net_shortwave": "ssr|surface_net_solar_radiation|avg_snswrf|msnswrf",
}
_MONTHLY = r"^GRIB_stepType=avg(ad|id)|\b(moda|edmo)\b"


def _ecmwf(clues: Clues) -> str | None:
    """Evidence of ECMWF's field. Other models use its name too, so at steps under an hour the name is not enough."""
    if clues.says(r"^GRIB_centre=(?!ecmf)"):
        return None
    described = clues.says(
        r"^GRIB_paramId=169$|^long_name=Surface (short-wave \()?solar\)? radiation downwards"
    )
    if not re.fullmatch(_VARIABLES["ghi"], clues.name, re.IGNORECASE):
        return described
    interpolated = described or clues.says(r"^units=[JW] m\*\*-2$")
    return f"ECMWF's name {clues.name!r}" if (clues.step or HOUR) >= HOUR or interpolated else None


def _without_padding(dataset: xr.Dataset) -> xr.Dataset | None:
    """The time axis of the ARCO store runs from 1900 to 2050. Its attributes say which part has values."""
    attrs = dataset.attrs
    if not ("valid_time_start" in attrs and "valid_time_stop" in attrs and "time" in dataset.xindexes):
        return None
    if dataset["time"].dtype.kind != "M" or not dataset.indexes["time"].is_monotonic_increasing:
        return None
    times, first = dataset.indexes["time"], attrs["valid_time_start"]
    last = attrs.get("valid_time_stop_era5t", attrs["valid_time_stop"])
    start, stop = times.searchsorted(
        [pd.Timestamp(first), pd.Timestamp(last).floor("D") + pd.Timedelta(days=1)]
    )
    return dataset.isel(time=slice(start, stop)) if 0 < stop - start < len(times) else None


def _arco(clues: Clues) -> str | None:
    own_grid = clues.spacing is not None and abs(clues.spacing - 0.25) < 1e-3 and clues.step == HOUR
    if not _ecmwf(clues) or clues.run is not None or clues.name != "surface_solar_radiation_downwards":
        return None
    return clues.says("^valid_time_start=") or ("ARCO's name and grid" if own_grid else None)


def _land_series(clues: Clues) -> str | None:
    """The service cuts one cell from a global store, whose attributes it keeps. Downloads of maps have more."""
    if not (_ecmwf(clues) and clues.says(r"^GRIB_Nx=3600$")) or clues.lat.ndim or clues.run is not None:
        return None
    from_map = clues.says("^GRIB_uvRelativeToGrid") or clues.has("expver") or clues.has("number")
    return None if from_map else "one cell of the global 0.1° grid"


def _monthly(clues: Clues) -> str | None:
    if not _ecmwf(clues):
        return None
    dates = clues.dates
    firsts = dates.dtype.kind == "M" and (dates.astype("M8[D]") == dates.astype("M8[M]")).all()
    # The CDS dates monthly means at 00 or 06 UTC. Any other hour is a selection of hourly values.
    monthly = firsts and clues.months == 1 and np.isin(clues.seconds % DAY, (0, 6 * HOUR)).all()
    return clues.says(_MONTHLY) or ("monthly time stamps" if monthly else None)


def _land(clues: Clues) -> str | None:
    if not (clues.energy and _ecmwf(clues)) or clues.says(r"^GRIB_marsClass=(?!l5)"):
        return None
    if mark := clues.says(r"^GRIB_marsClass=l5"):
        return mark
    if clues.run is not None and ((clues.run % DAY).any() or (clues.seconds - clues.run).max() > DAY):
        return None
    if mark := clues.says(r"^GRIB_[ij]DirectionIncrementInDegrees=0\.1(0{4}\d*)?$|^title=.*ERA5.?Land"):
        return mark
    return "a 0.1° grid" if clues.spacing and abs(clues.spacing - 0.1) < 2e-3 else None


def _forecast(clues: Clues) -> str | None:
    """Joules by run and lead time count from the run's start, except in ERA5's own short forecasts."""
    if not clues.energy or clues.run is None or clues.says(r"^GRIB_marsClass=ea|^bounds="):
        return None
    like_era5 = (clues.run % (12 * HOUR) == 6 * HOUR).all() and (clues.seconds - clues.run).max() <= 12 * HOUR
    if like_era5 and _ecmwf(clues) and not clues.says(r"^GRIB_marsClass=|^GRIB_edition=2"):
        return None
    return "energy by forecast run and lead time"


def _ensemble(clues: Clues) -> str | None:
    if not _ecmwf(clues) or (clues.step or DAY) < 3 * HOUR:
        return None
    members = "a 'number' dimension" if clues.variable.sizes.get("number", 0) > 1 else None
    return clues.says(r"\b(enda|edmm)\b|^GRIB_dataType=em$|^GRIB_totalNumber=10$") or members


ERA5 = Product(
    name="era5",
    title="ERA5",
    ghi_source="weather_model",
    variables=_VARIABLES,
    distinctive_names=True,
    not_ghi="ssr|ssrc|ssrdc|tisr|strd",
    test=_ecmwf,
    may_be_renamed=True,
    resembles=("era5-land", "era5-ensemble", "era-interim", "cerra", "ifs"),
    converter_marks=r"^code=169$|^param=169\.128$",  # CDO's
    label="end",
    interval="1h",
    summed_over="1h",
    diurnal_marks=r"^GRIB_stepType=avg[ai]s|\b(mnth|edmm)\b",
    sources={
        "all": "the files' own attributes",
        "timing": "the file's own tisr matches the sun over the hour before each time stamp",
    },
    real_file=True,
    note="Old and new netCDF, GRIB and mean rates. A 3-hourly download still holds one-hour sums.",
)
ERA5_ARCO = replace(
    ERA5,
    name="era5-arco",
    title="ERA5 from the ARCO store",
    decode=_without_padding,
    test=_arco,
    outranks=("era5", "era5-monthly"),
    variant_of=("era5",),
    # So no sample is read, each step of which would be a global map.
    resembles=(),
    sources={
        "timing": "as ERA5's",
        "variables": "programs that read the store, for its attributes and its padded time axis",
    },
    real_file=False,
    note="",
)
ERA5_MONTHLY = replace(
    ERA5,
    name="era5-monthly",
    title="ERA5 or ERA5-Land monthly means",
    test=_monthly,
    outranks=("era5", "era5-land", "era5-ensemble", "ifs"),
    variant_of=("era5", "era5-land"),
    resembles=(),
    label="start",
    interval="1MS",
    summed_over="1D",
    period_marks={"1MS": _MONTHLY},
    diurnal_marks="",
    overrules_file=True,
    sources={"all": "the files' own attributes"},
    note="",
)
ERA5_ENSEMBLE = replace(
    ERA5,
    name="era5-ensemble",
    title="ERA5 ensemble",
    test=_ensemble,
    outranks=("era5",),
    variant_of=("era5",),
    resembles=(),
    interval="3h",
    summed_over="3h",
    sources={
        "timing": "ECMWF's conversion table for accumulated variables. The marks that tell it from ERA5 are"
        " unconfirmed",
    },
    real_file=False,
    note="",
)
ERA5_LAND = replace(
    ERA5,
    name="era5-land",
    title="ERA5-Land",
    test=_land,
    outranks=("era5", "era5-ensemble", "ifs"),
    resembles=("era5",),
    accumulation=Accumulation("total", "24h"),
    # Its GRIB messages state a window of one hour, although the value is the total since 00 UTC.
    overrules_file=True,
    sources={"all": "the files' own attributes", "timing": "checked against the sun"},
    note="",
)
ERA5_LAND_SERIES = replace(
    ERA5,
    name="era5-land-series",
    title="ERA5-Land time series",
    test=_land_series,
    outranks=("era5", "era5-land"),
    variant_of=("era5-land",),
    resembles=("era5-land",),
    sources={"timing": "checked against the sun"},
    note="Unlike the maps, the CDS's series at one place are differenced already.",
)
IFS = Product(
    name="ifs",
    title="IFS, CAMS or another forecast of totals",
    aliases=("cams",),
    ghi_source="weather_model",
    test=_forecast,
    outranks=("era5", "era5-ensemble"),
    variant_of=("cerra",),
    resembles=("era5",),
    label="end",
    accumulation=Accumulation("total"),
    sources={"all": "the files' own attributes", "timing": "checked against the sun on CAMS"},
    real_file=True,
    note="The real files were CAMS forecasts.",
)
ERA_INTERIM = Product(
    name="era-interim",
    title="ERA-Interim",
    ghi_source="weather_model",
    variables=_VARIABLES,
    label="end",
    interval="3h",
    accumulation=Accumulation("total", "12h"),
    sources={"all": "the files' own attributes", "timing": "checked against the sun"},
    real_file=True,
    note="Nothing in a netCDF file tells it from every third hour of ERA5.",
)
CERRA = Product(
    name="cerra",
    title="CERRA",
    ghi_source="weather_model",
    variables={"ghi": "ssrd", "bhi": "tidirswrf"},
    distinctive_names=True,
    # CDO drops the centre. It keeps the GRIB2 parameter, which ERA5 does not use but other models do.
    marks=r"^GRIB_centre=eswi|^param=7\.4\.0$",
    test=lambda clues: "no forecast run" if clues.run is None else None,
    label="end",
    accumulation=Accumulation("total", "3h"),
    sources={
        "variables": "Open-Meteo's reader of CERRA",
        "timing": "ECMWF's parameter pages for UERRA, whose coding CERRA shares, for totals since the "
        "forecast's start. A run every 3 h is unconfirmed",
    },
    real_file=False,
    note="Totals run from each forecast's start. Without the run in the file, lead times up to 3 h are assumed.",
)


#: Tells joules from watts: no irradiance in W m-2 is this high, and even an hour of twilight in J m-2 is higher.
_LEAST_JOULES = 3000


def _time_series(document: Document, facts: TableFacts) -> TableFacts | None:
    if document.chosen not in (None, *document.names("ssrd")) or document.names(r"ssrd\W.*"):
        return None
    rows = document.frame("ssrd|(valid_)?time")
    if 0 < to_numbers(rows[document.names("ssrd")[0]]).max() < _LEAST_JOULES:
        return None  # someone has converted it
    time = document.names("valid_time") or document.names("time")
    steps = (
        pd.to_datetime(rows[time[0]].drop_duplicates()[:50], errors="coerce", format="ISO8601")
        .diff()
        .dropna()
    )
    warning = (
        "Taking ssrd for ERA5's sum over the hour before each time stamp, although they are not an hour apart. "
        "Confirm that with interval='1h', or say what the values are with units=, label= and interval=."
    )
    is_hourly = steps.empty or steps.abs().min() == pd.Timedelta("1h")
    return replace(
        facts, time=time[0], warning=None if is_hourly else warning, silenced_by=("interval", "units")
    )


ERA5_TIME_SERIES = Product(
    name="era5-time-series",
    title="ERA5 time series",
    ghi_source="weather_model",
    variables={"ghi": "ssrd", "bhi": "fdir"},
    units="J m-2",
    variant_of=("era5",),
    label="end",
    interval="1h",
    tz="UTC",
    table=TableFormat(
        signature=with_cells("(valid_)?time", "ssrd"),
        header="ssrd",
        columns={
            "temp_air": Column("t2m", "K"),
            "temp_dew": Column("d2m", "K"),
            "pressure": Column("sp", "Pa"),
            "wind_speed": Column(("u10", "v10"), "m/s", formula=np.hypot),
            "wind_direction": Column(
                ("u10", "v10"), "degree", formula=lambda u, v: np.degrees(np.arctan2(-u, -v)) % 360
            ),
            "ghi_infrared": Column("strd", "J m-2 h-1"),
            "albedo": Column("fal", "1"),
        },
        refine=_time_series,
    ),
    sources={"all": "as ERA5's", "timing": "checked against the sun"},
    real_file=True,
    note="The Climate Data Store's CSV of ERA5 or ERA5-Land, or ERA5 saved as a table.",
)
