"""The altitude of each place, in metres."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.conventions.layout import ALTITUDE
from xdiffuse.conventions.places.alignment import from_keyword, over_places
from xdiffuse.conventions.places.angles import CHECKED
from xdiffuse.conventions.source import Source, attribute
from xdiffuse.conventions.valid_range import HIGHEST_GROUND, LOWEST_GROUND
from xdiffuse.errors import InputError, warn

_FEET = "ft|feet|foot"
_NAMES = re.compile(rf"(altitude|elevation|alt|elev|hgt|orog)([_ ]\(?(m|{_FEET})\)?)?", re.IGNORECASE)
_METRES_IN = {r"(m|met(er|re)s?|masl|mamsl)?": 1.0, r"km|kilomet(er|re)s?": 1e3, _FEET: 0.3048}
_NUMBER_AND_UNITS = re.compile(r"\s*([+-]?\d+\.?\d*)\s*([a-zA-Z][\w .]*)?")


def may_be_altitude(name: Hashable, variable: xr.Variable) -> bool:
    return bool(_NAMES.fullmatch(str(name))) or variable.attrs.get("standard_name") == "surface_altitude"


def find_altitude(source: Source, sizes: Mapping[Hashable, int], given: Any) -> xr.Variable | None:
    """From the keyword ``given``, else from a variable of the input; None if neither has it."""
    if given is None:
        if (found := _among_variables(source, sizes)) is None:
            return None
        name, variable = found
    elif isinstance(given, str):
        name, variable = given, _from_text(given, source)
    else:
        name, variable = getattr(given, "name", ALTITUDE), from_keyword(ALTITUDE, given, source, sizes)
    variable = over_places(ALTITUDE, variable, sizes)
    if (factor := _metres_in(name, variable)) is None:
        raise InputError(f"altitude= is in {attribute(variable, 'units')!r}. Give it in metres or feet.")
    if variable.chunks is None and not attribute(variable, "units"):
        highest = np.fmax.reduce(variable.values, axis=None) * factor
        if highest > HIGHEST_GROUND:
            warn(
                f"An altitude of {highest:.0f} m is higher than any mountain. If it is in feet, give it the attribute "
                "units='ft', or type it as in altitude='9500 ft'."
            )
    variable = variable.copy(deep=False) if factor == 1 else variable * factor
    if variable.chunks is None and (variable.values < LOWEST_GROUND).any():
        if given is not None:
            warn(
                f"altitude= goes down to {np.nanmin(variable.values):.0f} m, which is lower than any land. Such "
                "values are ignored, and the altitude there is taken from a map."
            )
        variable = xr.Variable(variable.dims, _on_land(variable.values))
        if variable.isnull().all():
            return None
    elif variable.chunks is not None and not lazy.made_by(variable, CHECKED):
        variable = lazy.map_like(
            _on_land, variable, dtype=np.result_type(variable.dtype, "f4"), task_name=CHECKED
        )
    variable.attrs = {"standard_name": "surface_altitude", "long_name": "altitude", "units": "m"}
    variable.encoding = {}
    return variable


def _on_land(metres: np.ndarray) -> np.ndarray:
    """NaN, for which the altitude comes from a map, in place of the sea floor and of codes such as -9999."""
    return np.where(metres < LOWEST_GROUND, np.nan, metres.astype(np.result_type(metres.dtype, "f4")))


def _from_text(text: str, source: Source) -> xr.Variable:
    if text not in source.variables and (typed := _NUMBER_AND_UNITS.fullmatch(text)):
        return xr.Variable((), float(typed[1]), {"units": typed[2] or ""})
    return source.named(text, ALTITUDE)


def _among_variables(source: Source, sizes: Mapping[Hashable, int]) -> tuple[Hashable, xr.Variable] | None:
    for name in sorted(source.variables, key=lambda name: name != ALTITUDE):
        variable = source.variables[name]
        if not may_be_altitude(name, variable):
            continue
        if name == "HGT":  # WRF repeats it at every step
            variable = variable.isel({"Time": 0}, missing_dims="ignore")
        if set(variable.dims) <= set(sizes) and variable.dtype.kind in "iuf" and _metres_in(name, variable):
            return name, variable
    return None


def _metres_in(name: Hashable, variable: xr.Variable) -> float | None:
    """Metres in one unit. Without a units attribute, the name and the long name may still say feet."""
    units = (attribute(variable, "units") or attribute(variable, "Units")).lower()
    words = re.findall("[a-z]+", units or f"{name} {attribute(variable, 'long_name')}".lower())
    if any(re.fullmatch(_FEET, word) for word in words):
        return _METRES_IN[_FEET]
    first = words[0] if units and words else units
    return next((metres for pattern, metres in _METRES_IN.items() if re.fullmatch(pattern, first)), None)
