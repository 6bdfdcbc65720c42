"""The mark of a standard dataset, which also keeps ``units=``, ``tz=`` and the like from acting twice."""

from __future__ import annotations

import json
from typing import Any

import xarray as xr

from xdiffuse.conventions.layout import INTERVAL_START
from xdiffuse.conventions.products import product_key
from xdiffuse.conventions.source import Source
from xdiffuse.conventions.timing import has_record
from xdiffuse.errors import InputError

#: An attribute of the record of intervals, so that it lasts exactly as long as the record does.
_APPLIED = "standardized_with"
_ONCE = ("ghi", "dhi", "dni", "lat", "lon", "altitude", "time", "units", "product")


def with_applied(standard: xr.Dataset, keywords: dict[str, Any]) -> xr.Dataset:
    """Note on a standard dataset, in place, the keywords that have acted on it."""
    attrs = standard.variables[INTERVAL_START].attrs
    once = {
        key: str(value)
        for key, value in keywords.items()
        if key == "tz" or (key in _ONCE and isinstance(value, str))
    }
    attrs[_APPLIED] = json.dumps(json.loads(attrs.get(_APPLIED, "{}")) | once, sort_keys=True)
    return standard


def already_applied(source: Source) -> dict[str, str] | None:
    """The keywords that made this dataset standard; None if it is not."""
    text = source.variables[INTERVAL_START].attrs.get(_APPLIED) if has_record(source) else None
    return None if text is None else json.loads(text)


def still_to_apply(keywords: dict[str, Any], applied: dict[str, str]) -> dict[str, Any]:
    given = {
        key: value
        for key, value in keywords.items()
        if value is not None and (key not in applied or applied[key] != str(value))
    }
    earlier = applied.get("product", "none")
    if (
        "product" in given
        and earlier != "none"
        and product_key(str(given.pop("product"))) != product_key(earlier)
    ):
        raise InputError(
            f"These values were read as {earlier!r} already. Give product= to the original data."
        )
    if "tz" in given and applied.get("tz", "UTC").upper() != "UTC":
        raise InputError(
            f"These stamps are UTC already, converted from {applied['tz']}. Give tz= to the original data."
        )
    return given
