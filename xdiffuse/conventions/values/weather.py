"""The variables that are carried along beside irradiance: weather that a method uses, and what is kept."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdiffuse.conventions.fields import COMPONENTS, PREDICTORS, quantity_of
from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.source import attribute, listing
from xdiffuse.conventions.time.timing import Timing
from xdiffuse.conventions.units import parse_units
from xdiffuse.conventions.values.fluxes import in_watts, stored_values, units_beside_ghi
from xdiffuse.errors import InputError
from xdiffuse.lazy import map_like
from xdiffuse.variables import RADIATION_INPUTS, VARIABLES, WATTS, WEATHER, in_standard_units

#: Below this GHI, in W m-2, rounding makes the albedo from net shortwave flux meaningless.
_DARK = 2.0
_CONVERTED = WEATHER | RADIATION_INPUTS


def carried(
    metadata: Metadata, timing: Timing, fields: dict[Hashable, xr.Variable]
) -> tuple[dict[Hashable, xr.Variable], list[str]]:
    """Those variables, and the names of the ones that are to be kept in results too.

    A variable with known units gets our name and units. One with unknown units passes unchanged, so that only
    a call that needs it fails. So does any other variable that ``keep=`` names.
    """
    source, product, dims = metadata.source, metadata.product, {*fields["ghi"].dims, "expver"}
    quantities = {
        name: quantity_of(name, source.variables[name]) or (product.quantity_of(name) if product else None)
        for name in source.data_names
    }
    asked = _asked(metadata, quantities)
    groups: dict[str, list[Hashable]] = {}
    for name, ours in quantities.items():
        variable = source.variables[name]
        wanted = ours in (*PREDICTORS, "net_shortwave", *asked) or name in asked
        fits = (
            set(variable.dims) <= dims
            and variable.dtype.kind in "iuf"
            and name not in metadata.names.values()
        )
        if wanted and fits and ours is not None and ours in _CONVERTED and ours not in fields:
            groups.setdefault(ours, []).append(name)

    found: dict[Hashable, xr.Variable] = {}
    kept = [name for name in quantities if name in asked and name not in ("ghi", *COMPONENTS)]
    for ours, names in groups.items():
        name = ours if ours in names else names[0] if len(names) == 1 else None
        converted = None if name is None else _converted(metadata, timing, name, ours)
        if converted is not None:
            new = {ours: converted}
        else:
            new = {
                str(other): _unchanged(metadata, other) for other in names if ours in (*PREDICTORS, *asked)
            }
        found.update(new.items())
        kept += new if asked & {ours, *names} else ()
    found |= {name: _unchanged(metadata, name) for name in kept if name not in found and name not in fields}

    net = found.get("net_shortwave") if "net_shortwave" in kept else found.pop("net_shortwave", None)
    if net is not None and "albedo" not in groups and net.dims == fields["ghi"].dims:
        found["albedo"] = map_like(_reflected_share, fields["ghi"], net)
        found["albedo"].attrs = WEATHER["albedo"].attrs()
        kept += ["albedo"] * ("albedo" in asked)
    return found, sorted(map(str, set(kept)))


def _asked(metadata: Metadata, quantities: dict[Hashable, str | None]) -> set[Hashable]:
    """What ``keep=`` asks for, now or earlier: by the file's name, by ours, or as "weather"."""
    keep = metadata.given.get("keep", ())
    asked = [keep] if isinstance(keep, str) else list(keep)
    derived = ["albedo"] * ("net_shortwave" in quantities.values())
    known = (*metadata.source.variables, *quantities.values(), *derived, "weather")
    if absent := [name for name in asked if name not in known]:
        raise InputError(f"keep={absent[0]!r} names no variable. There are: {listing(quantities)}.")
    return {*asked, *(WEATHER if "weather" in asked else ()), *(metadata.applied or {}).get("kept", ())}


def _converted(metadata: Metadata, timing: Timing, name: Hashable, ours: str) -> xr.Variable | None:
    variable, quantity = metadata.source.variables[name], VARIABLES[ours]
    if quantity.units != WATTS:
        return in_standard_units(name, stored_values(metadata, name), quantity)
    units = units_beside_ghi(metadata, name)
    # units= is not applied here: nothing checks these fluxes, and they may not have been converted.
    ambiguous = units is metadata.units and units != parse_units(attribute(variable, "units"))
    timed = set(metadata.axis.dims) <= set(variable.dims) and (timing.period or not (units and units.energy))
    if units is None or ambiguous or not timed:
        return None
    converted = in_watts(metadata, timing, name, units).copy(deep=False)
    converted.attrs, converted.encoding = quantity.attrs(), {}
    return converted


def _unchanged(metadata: Metadata, name: Hashable) -> xr.Variable:
    variable = stored_values(metadata, name).copy(deep=False)
    variable.attrs = {key: value for key, value in variable.attrs.items() if key != "coordinates"}
    variable.encoding = {}
    return variable


def _reflected_share(ghi: np.ndarray, net: np.ndarray) -> np.ndarray:
    """The albedo from GHI and net shortwave flux; NaN at night, and where the two are inconsistent."""
    with np.errstate(all="ignore"):
        share = 1 - net / ghi
    return np.asarray(
        np.where((ghi > _DARK) & (share > -0.05) & (share < 0.99), share.clip(0), np.nan), "float32"
    )
