"""Which variable is which."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import xarray as xr

from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.source import Source, attribute, listing
from xdiffuse.conventions.units import WATTS, Units, parse_units
from xdiffuse.errors import InputError


@dataclass(frozen=True)
class Role:
    """A quantity, and the names and long names (regular expressions, in any case) that it goes by."""

    long_name: str
    standard_name: str | None = None
    names: str = ""
    other_standard_names: tuple[str, ...] = ()
    long_names: str = ""
    units: str = "W m-2"

    def attrs(self) -> dict[str, str]:
        standard_name = {"standard_name": self.standard_name} if self.standard_name else {}
        return {**standard_name, "long_name": self.long_name, "units": self.units}


ROLES = {
    "ghi": Role(
        "global horizontal irradiance",
        "surface_downwelling_shortwave_flux_in_air",
        r"ssrd|msdwswrf|avg_sdswrf|surface_solar_radiation_downwards"
        r"|mean_surface_downward_short_wave_radiation_flux|surface_downwelling_shortwave_flux(_in_air)?"
        r"|rsds|rsdsadjust|fsds|sis|swgdn|qq|swdown(_f_tavg)?|s?dswrf(_surface)?|allsky_sfc_sw_dwn|srad|influx"
        r"|(\w+_)?sfc_(comp_)?sw_down_all(_\w+)?|\w+_atmos_sw_down_all_surface(_\w+)?|dssf_tot|dsr"
        r"|global_horizontal_irradiance|global_radiation",
        (
            "surface_downwelling_shortwave_flux",
            "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
            "integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time",
        ),
        r"global (horizontal irradiance|(solar )?radiation)"
        r"|surface (short-wave \()?solar\)? radiation downwards",
    ),
    "dhi": Role(
        "diffuse horizontal irradiance",
        "surface_diffuse_downwelling_shortwave_flux_in_air",
        r"rsdsdiff|swddif|influx_diffuse|allsky_sfc_sw_diff|aswdifd_s|swdifds_rad"
        r"|(\w+_)?sfc_sw_diff(use)?_all(_\w+)?|diffuse_horizontal_irradiance",
    ),
    "dni": Role(
        "direct normal irradiance",
        "surface_direct_along_beam_shortwave_flux_in_air",
        r"swddni|allsky_sfc_sw_dni|direct_normal_irradiance",
    ),
    "bhi": Role(
        "direct horizontal irradiance",
        "surface_direct_downwelling_shortwave_flux_in_air",
        r"fdir|msdrswrf|avg_sdirswrf|total_sky_direct_solar_radiation_at_surface"
        r"|mean_surface_direct_short_wave_radiation_flux|sid|rsdsdir|swddir|influx_direct|aswdir_s|swdirs_rad"
        r"|(\w+_)?sfc_sw_dir(ect)?_all(_\w+)?",
    ),
    "ghi_clear": Role("clear-sky global horizontal irradiance"),
    "sunshine_fraction": Role("sunshine duration as a fraction of the day's length", units="1"),
}

#: Radiation that is easily taken for GHI: net, clear-sky and top-of-atmosphere fluxes.
_LOOKALIKE = re.compile(
    r"ssr|ssrdc|tisr|strd|rsdscs|rsdt|rsus|rlds|swgnt|swtdn|swgdnclr|asob_s|sisc|influx_toa|kt|kd"
)
#: Outputs of ``separate`` that have no role here, and pass through a standard dataset.
RESULTS = ("kt", "kd", "solar_zenith", "solar_azimuth", "ghi_extra", "dhi_uncertainty")
ECMWF_SUMS = ("ssrd", "surface_solar_radiation_downwards")
#: ECMWF gives each field as a sum and as a rate. A file with both is not ambiguous.
_ECMWF_RATE = re.compile(r"msdwswrf|msdrswrf|avg_sd(ir)?swrf|mean_surface_\w+_short_wave_radiation_flux")


def role_of(name: Hashable, variable: xr.Variable) -> str | None:
    """The role that a variable's name or attributes give it."""
    return _role(
        str(name).lower(), str(variable.attrs.get("standard_name")), str(variable.attrs.get("long_name"))
    )


@lru_cache(maxsize=1024)
def _role(name: str, standard_name: str, long_name: str) -> str | None:
    if _LOOKALIKE.fullmatch(name):
        return None
    for key, role in ROLES.items():
        if name == key or (role.names and re.fullmatch(role.names, name)):
            return key
    for key, role in ROLES.items():
        if standard_name in (role.standard_name, *role.other_standard_names):
            return key
        if role.long_names and re.fullmatch(role.long_names, long_name, re.IGNORECASE):
            return key
    return None


def find_variables(source: Source, chosen: Mapping[str, Hashable | None]) -> dict[str, Hashable]:
    """The name of the variable in each role that the data fill; ``chosen`` holds the user's keywords."""
    found = {key: name for key, name in chosen.items() if name is not None}
    for key, name in found.items():
        source.named(name, key)
    if source.bare is not None and "ghi" not in found:
        role = role_of(source.bare, source.variables[source.bare])
        if role in (None, "ghi", "ghi_clear") and not _LOOKALIKE.fullmatch(str(source.bare).lower()):
            found["ghi"] = source.bare

    candidates: dict[str, list[Hashable]] = {}
    for name in source.data_names:
        role = role_of(name, source.variables[name])
        if role and role not in found and name not in found.values() and _may_serve(source, name, role):
            candidates.setdefault(role, []).append(name)
    for key, names in candidates.items():
        names = [name for name in names if str(name).lower() == key] or names
        names = [name for name in names if not _ECMWF_RATE.fullmatch(str(name))] or names
        if len(names) == 1:
            found[key] = names[0]
        elif key in chosen:
            raise InputError(f"{listing(names)} all look like {key.upper()}. Choose one: {key}={names[0]!r}.")

    if "ghi" not in found and not ("dhi" in found and found.keys() & {"bhi", "dni"}):
        parts = " and ".join(f"{name!r} is {ROLES[key].long_name}" for key, name in found.items())
        advice = f" {parts}; open it together with the file that holds GHI." if parts else ""
        raise InputError(
            f"Found no global horizontal irradiance (GHI) among {listing(source.data_names)}.{advice} "
            "If one of these is GHI, name it with ghi=."
        )
    if (
        not found.keys() & {"dni", "dhi"}
        and source.variables[found["ghi"]].attrs.get("GRIB_stepType") == "instant"
    ):
        found |= _hrrr_parts(source)
    for key, name in found.items():
        if source.variables[name].dtype.kind not in "iuf":
            raise InputError(f"{name!r} holds {source.variables[name].dtype}, not numbers. Check {key}=.")
        dims, needed = source.variables[name].dims, source.variables[found.get("ghi", name)].dims
        if key in ("dhi", "dni", "bhi") and not set(needed) <= set(dims):
            raise InputError(
                f"{name!r} has dimensions {dims} but GHI has {needed}. Drop it, or check {key}=."
            )
    return {key: found[key] for key in ROLES if key in found}


def _may_serve(source: Source, name: Hashable, role: str) -> bool:
    """A part's alias needs the right units too: ``sid`` may be a station's number, not SARAH's beam."""
    if role == "ghi" or str(name).lower() == role:
        return True
    units = attribute(source.variables[name], "units")
    return parse_units(units) is not None if units else str(name).lower() != "sid"


def _hrrr_parts(source: Source) -> dict[str, Hashable]:
    """HRRR keeps broadband DNI and DHI under the names of visible fluxes, which in GFS are just that."""
    parts: dict[str, Hashable] = {}
    for key, name in (("dni", "vbdsf"), ("dhi", "vddsf")):
        attrs = source.variables[name].attrs if name in source.variables else {}
        if attrs.get("GRIB_gridType") == "lambert" and attrs.get("GRIB_stepType") == "instant":
            parts[key] = name
    return parts


def find_units(
    raw: dict[str, xr.Variable], names: dict[str, Hashable], main: str, keyword: str | None
) -> tuple[dict[str, Units], Finding]:
    """The units of each usable variable. The keyword speaks for all that share GHI's units or have none."""
    written = {key: attribute(v, "units") or attribute(v, "Units") for key, v in raw.items()}
    if keyword is not None:
        text, evidence = str(keyword), "units="
    elif written[main]:
        text, evidence = written[main], "the units attribute"
    elif str(names[main]).lower() == main:
        text, evidence = WATTS, f"assumed for a variable named {names[main]!r} without units"
    else:
        raise InputError(
            f"{names[main]!r} has no units. Give them with units=, such as 'W m-2' or 'J m-2', "
            "and say with label= whether the values are instants or means."
        )
    stored = {}
    for key in (main, *raw):
        own = text if written[key] in ("", written[main]) else written[key]
        if key == "sunshine_fraction":
            stored[key] = Units(0.01 if written[key] in ("%", "percent") else 1.0)
        elif (units := parse_units(own)) is not None:
            stored[key] = units
        elif key == main or str(names[key]).lower() == key:
            raise InputError(
                f"{names[key]!r} is in {own!r}, which is not power or energy per area. "
                "Give units= the like of 'W m-2', 'J m-2' or 'kWh/m2/day'."
            )
    return stored, Finding("units", text, evidence)
