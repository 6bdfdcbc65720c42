"""The one table of inputs and outputs: name, aliases, units and CF attributes.

Names and units are pvlib's. A provider's own names for irradiance are in its file in ``products``.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.errors import InputError
from xdiffuse.lazy import map_like

WATTS = "W m-2"
PHOTONS = "umol m-2 s-1"


@dataclass(frozen=True)
class Quantity:
    """One variable. Patterns are regular expressions, matched whole and in any case."""

    name: str
    units: str
    long_name: str
    standard_name: str = ""
    #: Whether it is a mean over the interval, like GHI, and not a ratio or a value at one moment.
    is_mean: bool = True
    #: Patterns for the other names, CF standard names and long names under which input files have it.
    aliases: str = ""
    other_standard_names: str = ""
    long_names: str = ""
    #: For each other unit (a pattern, without punctuation), the scale and offset that convert it to ``units``.
    conversions: Mapping[str, tuple[float, float]] = field(default_factory=dict, compare=False)
    #: The range of values that are physically possible at the ground, in ``units``.
    limits: tuple[float, float] = (-np.inf, np.inf)

    def attrs(self) -> dict[str, str]:
        named = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"long_name": self.long_name, **named, "units": self.units}

    def conversion(self, units: str) -> tuple[float, float] | None:
        """The scale and offset from these units to ours; None if they are not understood."""
        text = units.replace("µ", "u").replace("μ", "u").replace("²", "2").replace("℃", "C")
        text = re.sub(r"[\s_./*^()\[\]°ºÂ\ufffd·⁻¹-]", "", text) or text.strip()
        return next((pair for key, pair in self.conversions.items() if re.fullmatch(key, text, re.I)), None)


_SAME = (1.0, 0.0)
_DEGREES = "(deg(rees?)?)?"
_TEMPERATURE = {
    f"{_DEGREES}(c|celsius|centigrade)": _SAME,
    f"{_DEGREES}(k|kelvins?)": (1.0, -273.15),
    f"{_DEGREES}(f|fahrenheit)": (5 / 9, -160 / 9),
}
_ONE, _PERCENT = "1|01|-|fraction|dimensionless|unitless|none", "%|percent(age)?|pct"
_FRACTION = {_ONE: _SAME, _PERCENT: (0.01, 0.0)}
_PRESSURE = {
    "pa|pascals?": _SAME,
    "hpa|hectopascals?|mb|mbar|millibars?": (100.0, 0.0),
    "kpa|kilopascals?": (1e3, 0.0),
    "bar": (1e5, 0.0),
    "inhg": (3386.389, 0.0),
    "mmhg": (133.3224, 0.0),
}
_SPEED = {
    "ms1?|mps|met(er|re)s?(per)?second1?": _SAME,
    "kmh1?|kph": (1 / 3.6, 0.0),
    "kn|kts?|knots?": (1852 / 3600, 0.0),
    "mph": (0.44704, 0.0),
}
_PHOTONS = {"(u|micro)(mol(es?)?|e)(photons?)?(m2s1?|s1?m2)": _SAME, "mol(es?)?m2s1?": (1e6, 0.0)}
_PHOTONS |= {"mol(es?)?m2d(ay)?1?": (1e6 / 86400, 0.0)}
_DOWN = "downwelling_shortwave_flux_in_air"


def _table(*quantities: Quantity) -> dict[str, Quantity]:
    return {quantity.name: quantity for quantity in quantities}


#: What ``separate`` can return.
OUTPUTS = _table(
    Quantity(
        "ghi",
        WATTS,
        "global horizontal irradiance",
        f"surface_{_DOWN}",
        aliases="global_horizontal_irradiance|global_radiation|surface_downwelling_shortwave_flux(_in_air)?"
        "|fsds",
        other_standard_names=f"surface_downwelling_shortwave_flux|integral_wrt_time_of_surface_{_DOWN}"
        f"|integral_of_surface_{_DOWN}_wrt_time",
        long_names=r"global (horizontal irradiance|(solar )?radiation)"
        r"|surface (short-wave \()?solar\)? radiation downwards",
    ),
    Quantity(
        "dhi",
        WATTS,
        "diffuse horizontal irradiance",
        f"surface_diffuse_{_DOWN}",
        aliases="diffuse_horizontal_irradiance",
    ),
    Quantity(
        "dni",
        WATTS,
        "direct normal irradiance",
        "surface_direct_along_beam_shortwave_flux_in_air",
        aliases="direct_normal_irradiance",
    ),
    Quantity("bhi", WATTS, "direct horizontal irradiance", f"surface_direct_{_DOWN}"),
    Quantity("kt", "1", "clearness index", is_mean=False),
    Quantity("kd", "1", "diffuse fraction", is_mean=False, conversions=_FRACTION),
    Quantity("solar_zenith", "degree", "true solar zenith angle", "solar_zenith_angle", is_mean=False),
    Quantity("solar_azimuth", "degree", "solar azimuth, east of north", "solar_azimuth_angle", is_mean=False),
    Quantity("ghi_extra", WATTS, "extraterrestrial horizontal irradiance", "toa_incoming_shortwave_flux"),
    Quantity("dhi_uncertainty", WATTS, "standard deviation of the error in dhi", is_mean=False),
)

#: What ``plane_of_array`` adds.
PLANE_OUTPUTS = _table(
    Quantity("poa_global", WATTS, "global irradiance on the plane of array"),
    Quantity("poa_direct", WATTS, "direct irradiance on the plane of array"),
    Quantity("poa_diffuse", WATTS, "diffuse irradiance on the plane of array"),
    Quantity("poa_sky_diffuse", WATTS, "diffuse irradiance from the sky on the plane of array"),
    Quantity("poa_ground_diffuse", WATTS, "irradiance reflected by the ground onto the plane of array"),
    Quantity(
        "aoi", "degree", "angle of incidence on the plane of array", "angle_of_incidence", is_mean=False
    ),
)

#: What ``par`` adds. Measured PAR is an input too.
PAR_OUTPUTS = _table(
    Quantity(
        "par",
        PHOTONS,
        "photosynthetic photon flux density",
        "surface_downwelling_photosynthetic_photon_flux_in_air",
        aliases="ppfd|ppfd_in|par_in",
        conversions=_PHOTONS,
    ),
    Quantity("par_direct", PHOTONS, "direct photosynthetic photon flux density", conversions=_PHOTONS),
    Quantity(
        "par_diffuse",
        PHOTONS,
        "diffuse photosynthetic photon flux density",
        aliases="ppfd_dif|ppfd_diffuse|par_dif",
        conversions=_PHOTONS,
    ),
)

#: Further inputs that are read with GHI's units and timing.
RADIATION_INPUTS = _table(
    Quantity("ghi_clear", WATTS, "clear-sky global horizontal irradiance", aliases="clearsky_ghi"),
    Quantity("dni_clear", WATTS, "clear-sky direct normal irradiance", aliases="clearsky_dni"),
    Quantity(
        "net_shortwave", WATTS, "net shortwave flux at the surface", "surface_net_downward_shortwave_flux"
    ),
)

#: Further inputs that are converted by their own ``units`` attribute.
WEATHER = _table(
    Quantity(
        "temp_air",
        "degC",
        "air temperature",
        "air_temperature",
        is_mean=False,
        aliases="air_temperature|temperature|t2m|2t|t2|t2d|t_2m|tas|tair|tair_f_inst|temperature_2m|2m_temperature"
        "|tmp_2maboveground|tdry",
        conversions=_TEMPERATURE,
        limits=(-110, 70),
    ),
    Quantity(
        "temp_dew",
        "degC",
        "dew point temperature",
        "dew_point_temperature",
        is_mean=False,
        aliases="dew_?point(_temperature|_2m)?|d2m|2d|td_2m|tdps|t2mdew|2m_dewpoint_temperature"
        "|dpt_2maboveground",
        conversions=_TEMPERATURE,
        limits=(-110, 70),
    ),
    Quantity(
        "relative_humidity",
        "%",
        "relative humidity",
        "relative_humidity",
        is_mean=False,
        aliases="rh|rh2m|r2|2r|hurs|relhum_2m|relative_humidity_2m|rh_2maboveground",
        conversions={_PERCENT: _SAME, _ONE: (100.0, 0.0)},
        limits=(-1, 130),
    ),
    Quantity(
        "specific_humidity",
        "kg kg-1",
        "specific humidity",
        "specific_humidity",
        is_mean=False,
        aliases="huss|qv2m|q2|q2d|sh2|2sh|qair|qair_f_inst|spfh_2maboveground",
        conversions={f"kgkg1?|{_ONE}": _SAME, "gkg1?": (1e-3, 0.0)},
        limits=(-0.001, 0.06),
    ),
    Quantity(
        "pressure",
        "Pa",
        "air pressure at the surface",
        "surface_air_pressure",
        is_mean=False,
        aliases="surface_pressure|air_pressure|sp|ps|psfc|psurf|pres_surface",
        conversions=_PRESSURE,
        limits=(25e3, 115e3),
    ),
    Quantity(
        "wind_speed",
        "m s-1",
        "wind speed",
        "wind_speed",
        is_mean=False,
        aliases="si10|10si|ws10m|sfcwind|wind_speed_10m|windspeed",
        conversions=_SPEED,
    ),
    Quantity(
        "wind_direction",
        "degree",
        "direction that the wind comes from, east of north",
        "wind_from_direction",
        is_mean=False,
        aliases="wdir10|10wdir|wd10m|wind_direction_10m",
        conversions={"°|deg(rees?)?(true|north)?": _SAME},
    ),
    Quantity(
        "wind_u",
        "m s-1",
        "eastward wind",
        "eastward_wind",
        is_mean=False,
        aliases="u10|10u|u2d|u10m|uas|u_10m|10m_u_component_of_wind|ugrd_10maboveground",
        conversions=_SPEED,
    ),
    Quantity(
        "wind_v",
        "m s-1",
        "northward wind",
        "northward_wind",
        is_mean=False,
        aliases="v10|10v|v2d|v10m|vas|v_10m|10m_v_component_of_wind|vgrd_10maboveground",
        conversions=_SPEED,
    ),
    Quantity(
        "ghi_infrared",
        WATTS,
        "downward longwave irradiance",
        "surface_downwelling_longwave_flux_in_air",
        aliases="strd|surface_thermal_radiation_downwards|avg_sdlwrf|msdwlwrf|rlds|longwave_down|lwd|lwdown"
        "|lwdown_f_tavg|s?dlwrf|glw|allsky_sfc_lw_dwn",
        conversions={"w(atts?)?m2": _SAME},
    ),
    Quantity(
        "albedo",
        "1",
        "albedo of the ground",
        "surface_albedo",
        is_mean=False,
        aliases="surface_albedo|fal|forecast_albedo|allsky_srf_alb",
        limits=(-0.001, 1.001),
        conversions=_FRACTION,
    ),
    Quantity(
        "sunshine_fraction",
        "1",
        "sunshine duration as a fraction of the day's length",
        conversions=_FRACTION,
    ),
    PAR_OUTPUTS["par"],
    PAR_OUTPUTS["par_diffuse"],
)

VARIABLES = OUTPUTS | PLANE_OUTPUTS | PAR_OUTPUTS | RADIATION_INPUTS | WEATHER


def weather_quantity(name: Hashable, attrs: Mapping[Any, Any]) -> str | None:
    """Our name for a weather variable, by its own name or its CF standard name."""
    return _weather_quantity(str(name).lower(), str(attrs.get("standard_name")))


@lru_cache(maxsize=1024)
def _weather_quantity(name: str, standard_name: str) -> str | None:
    by_name = (key for key, q in WEATHER.items() if name == key or re.fullmatch(q.aliases, name))
    # Daily extremes share the standard name of the quantity itself.
    extreme = re.search(r"max|min|^t[xn]$|^m[xn]2t", name)
    by_cf = (key for key, q in WEATHER.items() if standard_name == q.standard_name and not extreme)
    return next(by_name, None) or next(by_cf, None)


def weather_names(dataset: xr.Dataset, name: str) -> list[Hashable]:
    """The variables that may hold a quantity of ``WEATHER``. One with pvlib's name outranks any alias."""
    if name in dataset.variables:
        return [name]
    return [key for key, v in dataset.variables.items() if weather_quantity(key, v.attrs) == name]


def find_weather(dataset: xr.Dataset, name: str) -> xr.Variable | None:
    """A variable of ``WEATHER`` under any alias, in our units and lazy if it was; None if there is none.

    It is converted by its ``units`` attribute. Two candidates, and units that are absent or not understood,
    are errors. Only a fraction under our own name needs no units.
    """
    quantity = WEATHER[name]
    found = weather_names(dataset, name)
    if not found:
        return None
    if len(found) > 1:
        raise InputError(
            f"{' and '.join(map(repr, found))} look like {quantity.long_name}. "
            f"Choose one: ds.rename({{{found[0]!r}: {name!r}}})."
        )
    variable = dataset.variables[found[0]].to_base_variable()
    converted = in_standard_units(found[0], variable, quantity)
    if converted is None:
        units = variable.attrs.get("units")
        problem = f"is in {units!r}, which is not understood" if units else "has no units"
        raise InputError(
            f"{found[0]!r} is taken for {quantity.long_name}, but {problem}. Set its units, as in "
            f"ds[{found[0]!r}].attrs['units'] = {quantity.units!r}."
        )
    checked = map_like(_within_limits, converted, dtype=converted.dtype, whose=str(found[0]), ours=name)
    checked.attrs = converted.attrs
    return checked


def in_standard_units(name: Hashable, variable: xr.Variable, quantity: Quantity) -> xr.Variable | None:
    """The variable with our units and attributes; None if its ``units`` are absent or not understood."""
    units = str(variable.attrs.get("units", "1" if name == quantity.name and quantity.units == "1" else ""))
    conversion = quantity.conversion(units) if variable.dtype.kind in "iuf" else None
    if conversion is None:
        return None
    scale, offset = conversion
    converted = variable.copy(deep=False) if variable.dtype.kind == "f" else variable.astype("float32")
    converted = converted if conversion == _SAME else converted * scale + offset
    converted.attrs, converted.encoding = quantity.attrs(), {}
    return converted


def _within_limits(values: np.ndarray, whose: str, ours: str) -> np.ndarray:
    """Set impossible values to NaN. If most values are impossible, the units attribute is wrong: an error."""
    quantity = WEATHER[ours]
    low, high = quantity.limits
    impossible = (values < low) | (values > high)
    if not impossible.any():
        return values
    wrong = values[impossible]
    is_code = np.ptp(wrong) == 0 and re.fullmatch(r"-?9+\.?9*|-\d{4,}|.*e\+.*", f"{wrong[0]:g}")
    if wrong.size > np.count_nonzero(~np.isnan(values)) / 2 and not is_code:
        raise InputError(
            f"{whose!r} converts to {np.median(wrong):.4g} {quantity.units}, which {quantity.long_name} cannot be. "
            "Its attribute 'units' is probably wrong, since arithmetic keeps the old one. Set it to the units "
            "that the values are in."
        )
    return np.where(impossible, values.dtype.type(np.nan), values)
