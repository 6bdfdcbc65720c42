"""Recognise data that were standardized before, so that ``units=``, ``tz=`` and the like are never applied twice.

Such data have the interval coordinates. But coordinates also pass to other variables, as in
``raw["dni"] = result.dni``, so they are certain to describe only a variable that has our ``long_name``.
"""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import Any, Literal

import xarray as xr

from xdiffuse.conventions.layout import APPLIED, INTERVAL_END, INTERVAL_START
from xdiffuse.conventions.source import Source
from xdiffuse.conventions.time.zones import SOLAR_TIME, parse_zone
from xdiffuse.conventions.units import parse_units
from xdiffuse.errors import InputError
from xdiffuse.products import find_product
from xdiffuse.variables import OUTPUTS, PAR_OUTPUTS, PLANE_OUTPUTS

_RESULTS = OUTPUTS | PLANE_OUTPUTS | PAR_OUTPUTS
_LONG_NAMES = {quantity.long_name: name for name, quantity in _RESULTS.items()}
#: Sums over time have other long names.
_LONG_NAMES |= {
    long_name.replace("irradiance", "irradiation").replace("photon flux density", "photon dose"): name
    for long_name, name in _LONG_NAMES.items()
}

_NOTED_KEYWORDS = ("ghi", "dhi", "dni", "lat", "lon", "altitude", "time", "units", "product")


def marked_as(variable: xr.Variable) -> str | None:
    """The output that a variable's attributes say it is, under whatever name it is held."""
    return _LONG_NAMES.get(str(variable.attrs.get("long_name")))


def interval_owner(source: Source, name: Hashable) -> Literal["own", "unclaimed"] | None:
    """Whether the interval coordinates describe this variable.

    "own" if they do; "unclaimed" if no variable has our ``long_name`` any more, as after arithmetic; None if they
    are absent or describe another variable.
    """
    if INTERVAL_START not in source.variables or INTERVAL_END not in source.variables:
        return None
    if marked_as(source.variables[name]):
        return "own"
    return None if any(marked_as(source.variables[other]) for other in source.data_names) else "unclaimed"


def with_applied(standard: xr.Dataset, keywords: dict[str, Any]) -> xr.Dataset:
    """Note on a standard dataset, in place, the keywords that have been applied to it."""
    attrs = standard.variables[INTERVAL_START].attrs
    noted = {
        key: value for key, value in keywords.items() if key in _NOTED_KEYWORDS and isinstance(value, str)
    }
    noted |= {key: str(keywords[key]) for key in ("tz",) if key in keywords}
    noted |= {key: keywords[key] for key in ("kept", "timing_assumed") if keywords.get(key)}
    attrs[APPLIED] = json.dumps(json.loads(attrs.get(APPLIED, "{}")) | noted, sort_keys=True)
    return standard


def already_applied(source: Source) -> dict[str, Any] | None:
    """The keywords of an earlier ``standardize``; None if the dataset has not been through it."""
    intervals = source.variables.get(INTERVAL_START)
    text = None if intervals is None else intervals.attrs.get(APPLIED)
    return None if text is None else json.loads(text)


def _is_same(keyword: str, value: Any, earlier: str) -> bool:
    if str(value) == earlier:
        return True
    if keyword == "tz":
        return SOLAR_TIME not in (value, earlier) and str(parse_zone(value)) == str(parse_zone(earlier))
    meaning: Any = {"units": parse_units, "product": find_product}.get(keyword)
    return meaning is not None and meaning(earlier) is not None and meaning(str(value)) == meaning(earlier)


def still_to_apply(keywords: dict[str, Any], applied: dict[str, Any]) -> dict[str, Any]:
    """The keywords without those that were applied before, in whatever spelling."""
    given = {k: v for k, v in keywords.items() if k not in applied or not _is_same(k, v, applied[k])}
    if "tz" in given and applied.get("tz", "UTC").upper() != "UTC":
        raise InputError(
            f"These time stamps are UTC already, converted from {applied['tz']}. Give tz= to the original data."
        )
    return given
