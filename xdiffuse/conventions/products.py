"""The table of known products: how to recognise each, and what its stamps mean."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from xdiffuse.conventions.axis import Axis
from xdiffuse.conventions.periods import ONE_MONTH, parse_period
from xdiffuse.conventions.places import Places
from xdiffuse.conventions.source import Source
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE


@dataclass(frozen=True, eq=False)
class Clues:
    """What there is to go by without reading a value."""

    source: Source
    name: str
    variable: xr.Variable
    energy: bool
    axis: Axis
    places: Places

    @cached_property
    def text(self) -> str:
        """The attributes of the variable, its time axis and the dataset, one ``key=value`` to a line."""
        groups = (self.variable.attrs, self.axis.original.attrs, self.source.attrs)
        return "\n".join(f"{key}={value}" for group in groups for key, value in group.items())

    def says(self, pattern: str) -> str | None:
        """The first line of attributes that matches, up to the end of the match."""
        found = re.search(pattern, self.text, re.IGNORECASE | re.MULTILINE)
        if found is None:
            return None
        line = self.text[self.text.rfind("\n", 0, found.start()) + 1 : found.end()]
        return line if len(line) < 70 else f"{line.partition('=')[0][:20]}=...{line[-40:]}"


@dataclass(frozen=True)
class Product:
    """One row of the table.

    It applies if the GHI variable's name matches ``names``, the attributes match ``marks`` and ``test`` gives
    evidence. ``label`` and ``interval`` (seconds; None: the step) describe the values as delivered.
    """

    name: str
    title: str
    names: str = ".*"
    marks: str = ""
    test: Callable[[Clues], str | None] | None = None
    label: str = "end"
    interval: float | None = None
    #: "total" or "mean" if values run on from the start of the forecast, or from every ``restart`` seconds.
    running: str | None = None
    restart: float | None = None
    #: Whether the row outranks CF bounds and ``cell_methods`` at the product's own step.
    overrules: bool = False
    #: Whether places are observed as a Meteosat scan reaches them.
    scanned: bool = False
    #: Whether values are means over daylight alone.
    daylight: bool = False

    @property
    def ecmwf(self) -> bool:
        return self.name.startswith("era5")


_ECMWF_NAMES = (
    r"ssrd|msdwswrf|avg_sdswrf|surface_solar_radiation_downwards|mean_surface_downward_short_wave\w+"
)


def _ecmwf(clues: Clues) -> str | None:
    """ECMWF's name, at a step and on a clock that ECMWF uses. Other models borrow the name."""
    if clues.says(r"^GRIB_centre=(?!ecmf)") or (clues.axis.step and clues.axis.step.seconds < HOUR):
        return None
    if re.fullmatch(_ECMWF_NAMES, clues.name, re.IGNORECASE):
        return f"ECMWF's name {clues.name!r}"
    return clues.says(r"^GRIB_paramId=169$|^long_name=Surface (short-wave \()?solar\)? radiation downwards")


def _era5_monthly(clues: Clues) -> str | None:
    if not _ecmwf(clues):
        return None
    stamps = clues.axis.clock
    firsts = stamps.dtype.kind == "M" and (stamps.astype("M8[D]") == stamps.astype("M8[M]")).all()
    spacing = "monthly stamps" if firsts and clues.axis.step == ONE_MONTH else None
    return monthly_mark(clues) or spacing


def monthly_mark(clues: Clues) -> str | None:
    return clues.says(r"^GRIB_stepType=avg(ad|id)|\b(moda|edmo)\b")


def _era5_land(clues: Clues) -> str | None:
    if not (clues.energy and _ecmwf(clues)) or clues.says(r"^GRIB_marsClass=(?!l5)"):
        return None
    if mark := clues.says(r"^GRIB_marsClass=l5"):
        return mark
    axis = clues.axis
    if axis.run is not None and ((axis.run % DAY).any() or (axis.seconds - axis.run).max() > DAY):
        return None
    if mark := clues.says(r"^GRIB_[ij]DirectionIncrementInDegrees=0\.1(0{4}\d*)?$|^title=.*ERA5.?Land"):
        return mark
    for position in (clues.places.lat, clues.places.lon):
        if position.ndim == 1 and position.size > 1 and position.chunks is None:
            return "a 0.1° grid" if abs(np.abs(np.diff(position.values)).min() - 0.1) < 2e-3 else None
    return None


def _forecast(clues: Clues) -> str | None:
    """Joules by run and lead time count from the run's start, except in ERA5's own short forecasts."""
    axis = clues.axis
    if not clues.energy or axis.run is None or clues.says(r"^GRIB_marsClass=ea|^bounds="):
        return None
    like_era5 = (axis.run % (12 * HOUR) == 6 * HOUR).all() and (axis.seconds - axis.run).max() <= 12 * HOUR
    if like_era5 and _ecmwf(clues) and not clues.says(r"^GRIB_marsClass=|^GRIB_edition=2"):
        return None
    return "energy by forecast run and lead time"


def _era5_ensemble(clues: Clues) -> str | None:
    if not _ecmwf(clues) or (clues.axis.step and clues.axis.step.seconds < 3 * HOUR):
        return None
    members = "a 'number' dimension" if clues.variable.sizes.get("number", 0) > 1 else None
    return clues.says(r"\b(enda|edmm)\b|^GRIB_dataType=em$|^GRIB_totalNumber=10$") or members


def _centred(clues: Clues) -> str | None:
    """Stamps in the middle of their steps, where ``resample`` would not have put them."""
    step = clues.axis.step
    if step is None:
        return None
    if step.months:
        stamps = clues.axis.clock
        day = (
            (stamps - stamps.astype("M8[M]")) // np.timedelta64(1, "D") + 1
            if stamps.dtype.kind == "M"
            else [s.day for s in stamps.flat]
        )
        centred = step.months == 1 and bool(np.isin(day, (14, 15, 16, 17)).all())
    else:
        centred = np.allclose(clues.axis.clock_seconds % step.seconds / step.seconds, 0.5, atol=0.03)
    return "stamps in the middle of each step" if centred else None


def _sarah(clues: Clues) -> str | None:
    half_hourly = clues.axis.step is not None and clues.axis.step.seconds == 30 * MINUTE
    return clues.says(r"SARAH") or ("half-hourly stamps" if half_hourly else None)


def _hourly(clues: Clues) -> str | None:
    return "hourly stamps" if clues.axis.step and clues.axis.step.seconds == HOUR else None


def _daymet(clues: Clues) -> str | None:
    with_length = "a 'dayl' variable" if clues.name == "srad" and "dayl" in clues.source.variables else None
    return clues.says(r"^long_name=daylight average") or with_length


_ATLITE = r"influx(_direct|_diffuse)?"
_NCEP = r"s?dswrf(_surface)?"

#: The first row that applies wins.
PRODUCTS = (
    Product("era5-monthly", "ERA5 or ERA5-Land monthly means", test=_era5_monthly, label="start"),
    Product("era5-land", "ERA5-Land", test=_era5_land, interval=HOUR, running="total", restart=DAY),
    Product("ifs", "IFS, CAMS or another forecast of totals", test=_forecast, running="total"),
    Product("cerra", "CERRA", "ssrd", r"^GRIB_centre=eswi", running="total", restart=3 * HOUR),
    Product("era5-ensemble", "ERA5 ensemble", test=_era5_ensemble, interval=3 * HOUR),
    Product("era5", "ERA5", test=_ecmwf, interval=HOUR),
    # Nothing in a netCDF file tells ERA-Interim from every third hour of ERA5.
    Product("era-interim", "ERA-Interim", "", running="total", restart=12 * HOUR),
    Product(
        "atlite-sarah-hourly",
        "atlite cutout of SARAH",
        _ATLITE,
        r"^module=sarah$",
        _hourly,
        "quarter",
        HOUR,
        scanned=True,
    ),
    Product(
        "atlite-sarah",
        "atlite cutout of SARAH",
        _ATLITE,
        r"^module=sarah$",
        None,
        "instant",
        30 * MINUTE,
        scanned=True,
    ),
    Product("atlite", "atlite cutout of ERA5", _ATLITE, r"^module=era5$", interval=HOUR),
    Product("sarah", "CM SAF SARAH", "sis", "", _sarah, "instant", 30 * MINUTE, overrules=True, scanned=True),
    Product("merra2", "MERRA-2", "swgdn", label="center", interval=HOUR),
    Product("ceres", "CERES", r"\w*sw_down_all\w*", test=_centred, label="center"),
    Product("nasa-power", "NASA POWER", "allsky_sfc_sw_dwn", label="start", interval=HOUR),
    Product("gldas", "GLDAS", "swdown_f_tavg", interval=3 * HOUR, overrules=True),
    Product(
        "nldas",
        "NLDAS-2",
        f"swdown|{_NCEP}",
        r"NLDAS|radiation flux downwards \(surface\)",
        None,
        "instant",
        HOUR,
    ),
    Product("wfde5", "WFDE5", "swdown", r"WFDE5|WATCH Forcing Data.*ERA5", label="start", interval=HOUR),
    Product("wrf", "WRF", "swdown", r"^TITLE=.*WRF|^MemoryOrder=XY", label="instant"),
    Product("cmip", "CMIP or CORDEX", "rsds(adjust)?", r"^cell_methods=.*time: mean", _centred, "center"),
    Product("e-obs", "E-OBS", "qq", label="start", interval=DAY),
    # INCA does not state its timing. Its values fit the sun at the stamp, and not half an hour either side.
    Product("inca", "INCA", "gl", r"\bINCA", label="instant"),
    Product("daymet", "Daymet", test=_daymet, label="center", interval=DAY, daylight=True),
    Product("gfs", "GFS", _NCEP, r"^GRIB_stepType=avg", running="mean", restart=6 * HOUR),
    Product(
        "hrrr", "HRRR or another forecast of instants", _NCEP, r"^GRIB_stepType=instant", label="instant"
    ),
    Product("icon", "ICON", "aswdifd_s", running="mean"),
    Product("cosmo-rea", "COSMO-REA", "swdifds_rad", label="instant"),
    Product("nsrdb", "NSRDB", "ghi", r"^source_format=NSRDB HDF5", label="instant"),
)

_BY_NAME = {re.sub(r"\W|_", "", product.name): product for product in PRODUCTS}
_ALIASES = {
    "cams": "ifs",
    "cmip6": "cmip",
    "cmip5": "cmip",
    "cordex": "cmip",
    "power": "nasapower",
    "merra": "merra2",
}
_RUNNING = re.compile(r"running[_ -](total|mean)s?(?::(.+))?")


def recognise(clues: Clues) -> tuple[Product, str] | None:
    """The product that the metadata point to, and the evidence."""
    for product in PRODUCTS:
        if not re.fullmatch(product.names, clues.name, re.IGNORECASE):
            continue
        evidence: list[str | None] = [] if product.names == ".*" else [f"the name {clues.name!r}"]
        if product.marks:
            evidence.append(clues.says(product.marks))
        if product.test and all(evidence):
            evidence.append(product.test(clues))
        if all(evidence):
            return product, ", ".join(map(str, evidence))
    return None


def product_key(name: str) -> str:
    """The same for all spellings and aliases of a product's name."""
    key = re.sub(r"\W|_", "", name.lower())
    return _ALIASES.get(key, key)


def named_product(name: str, clues: Clues) -> Product | None:
    """The row that ``product=`` asks for; "none" turns the table off."""
    text = str(name).strip()
    if text.lower() == "none":
        return None
    if found := _RUNNING.fullmatch(text):
        restart = parse_period(found[2]) if found[2] else None
        if restart and DAY % restart.seconds:
            raise InputError(
                f"product={name!r}: restarts count from midnight, so must divide a day, as '6h' does."
            )
        title = f"running {found[1]}s" + (f" that restart every {restart}" if restart else "")
        return Product(text, title, running=found[1], restart=restart.seconds if restart else None)
    product = _BY_NAME.get(product_key(text))
    if product is None:
        names = [product.name for product in PRODUCTS]
        close = difflib.get_close_matches(text.lower(), names, 1)
        raise InputError(
            f"product={name!r} is unknown. {f'Did you mean {close[0]!r}? ' * len(close) if close else ''}"
            f"Known are {', '.join(names)}, and the like of 'running_total:24h' and 'running_mean:6h'."
        )
    if product.name in ("era5", "era5-land") and _era5_monthly(clues):
        return _BY_NAME["era5monthly"]
    if product.name == "era5" and _era5_ensemble(clues):
        return _BY_NAME["era5ensemble"]
    if product.running == "total" and not clues.energy:  # someone has made fluxes of them already
        return replace(product, running=None, interval=None)
    return product
