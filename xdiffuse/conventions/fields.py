"""Which variable holds which kind of irradiance, and in what units."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from functools import lru_cache

import xarray as xr

from xdiffuse.conventions.already_standard import marked_as
from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.source import Source, attribute, listing
from xdiffuse.conventions.units import Units, parse_units
from xdiffuse.errors import InputError, warn
from xdiffuse.products import Product, all_products
from xdiffuse.products.clues import attribute_lines, find_mark
from xdiffuse.variables import OUTPUTS, RADIATION_INPUTS, VARIABLES, WATTS, weather_quantity

COMPONENTS = ("dhi", "dni", "bhi")
#: The irradiances of a standard dataset, in its order.
IRRADIANCES = ("ghi", *COMPONENTS, "ghi_clear", "dni_clear")
#: The other outputs of ``separate``, which pass through a standard dataset.
RESULTS = tuple(name for name in OUTPUTS if name not in IRRADIANCES)
#: The weather variables that some method uses. They are carried along even without ``keep=``.
PREDICTORS = (
    "temp_air",
    "temp_dew",
    "relative_humidity",
    "pressure",
    "albedo",
    "par",
    "par_diffuse",
    "sunshine_fraction",
)


def role_of(name: Hashable, variable: xr.Variable) -> str | None:
    """The irradiance that a variable's name or attributes say it is, in a dataset of any product."""
    attrs = variable.attrs
    role = _quantity(str(name).lower(), str(attrs.get("standard_name")), str(attrs.get("long_name")))
    # A provider's clear-sky irradiance changes some models' results, so it is used only under our name or if kept.
    return role if role in ("ghi", *COMPONENTS) or (role in IRRADIANCES and role == name) else None


def quantity_of(name: Hashable, variable: xr.Variable) -> str | None:
    """Our name for any variable that we know: irradiance, weather or an earlier result."""
    attrs = variable.attrs
    role = _quantity(str(name).lower(), str(attrs.get("standard_name")), str(attrs.get("long_name")))
    return weather_quantity(name, attrs) or role or marked_as(variable)


def is_used(name: Hashable, variable: xr.Variable) -> bool:
    """Whether ``standardize`` may use a variable even without ``keep=``, so that a reader should not drop it."""
    local = any(product.quantity_of(name) for product in all_products() if product.marks)
    wanted = (*PREDICTORS, *RESULTS, "net_shortwave", "day_length")
    return bool(role_of(name, variable)) or local or quantity_of(name, variable) in wanted


@lru_cache(maxsize=1024)
def _quantity(name: str, standard_name: str, long_name: str) -> str | None:
    known = [VARIABLES[key] for key in ("ghi", *COMPONENTS, *RADIATION_INPUTS)]
    products = [product for product in all_products() if product.distinctive_names]
    by_name = [name] if name in VARIABLES else []
    by_name += [q.name for q in known if re.fullmatch(q.aliases, name)]
    by_name += [quantity for product in products if (quantity := product.quantity_of(name))]
    by_name += ["other" for product in products if re.fullmatch(product.not_ghi, name, re.I)]
    by_attrs = [
        q.name
        for q in known
        if re.fullmatch(f"{q.standard_name}|{q.other_standard_names}", standard_name or "?")
        or re.fullmatch(q.long_names, long_name or "?", re.I)
    ]
    return next(iter(by_name + by_attrs), None)


def _local_role(source: Source, name: Hashable, named: Product | None) -> str | None:
    """The role of a name such as ``GL``, which means something only in one product's files."""
    for product in (named,) if named else all_products():
        quantity = product.quantity_of(name) if product.marks or named else None
        # GHI is summed from components only if the product has none: GFS's "vddsf" is visible light, HRRR's is not.
        may_stand_for_ghi = quantity in ("ghi", "dhi") or (
            quantity in COMPONENTS and "ghi" not in product.variables
        )
        if may_stand_for_ghi and (
            named or find_mark(product.marks, attribute_lines(source.variables[name].attrs, source.attrs))
        ):
            return quantity
    return None


def find_fields(
    source: Source, chosen: Mapping[str, Hashable | None], named: Product | None = None
) -> dict[str, Hashable]:
    """The name of the variable that holds each irradiance, as far as present. ``chosen`` are the user's keywords."""
    found = {key: name for key, name in chosen.items() if name is not None}
    for key, name in found.items():
        source.named(name, key)
    if source.bare is not None and quantity_of(source.bare, source.variables[source.bare]) in (
        None,
        "ghi_clear",
    ):
        found.setdefault("ghi", source.bare)

    candidates: dict[str, list[Hashable]] = {}
    roles = {name: role_of(name, source.variables[name]) for name in source.data_names}
    unknown = [] if "ghi" in roles.values() else [name for name, role in roles.items() if role is None]
    roles = {name: role for name, role in roles.items() if role and _may_serve(source, name, role)}
    roles |= {name: _local_role(source, name, named) for name in unknown}
    for name, role in roles.items():
        if role and role not in found and name not in found.values():
            candidates.setdefault(role, []).append(name)
    for key, names in candidates.items():
        names = _preferred(source, key, names)
        if len(names) == 1:
            found[key] = names[0]
        elif key in chosen:
            raise InputError(f"{listing(names)} all look like {key.upper()}. Choose one: {key}={names[0]!r}.")

    if "ghi" not in found and not ("dhi" in found and found.keys() & {"bhi", "dni"}):
        known = " and ".join(f"{name!r} is {VARIABLES[key].long_name}" for key, name in found.items())
        advice = f" {known}; open it together with the file that holds GHI." if known else ""
        raise InputError(
            f"Found no global horizontal irradiance (GHI) among {listing(source.data_names)}.{advice} "
            "If one of these is GHI, name it with ghi=."
        )
    for key, name in found.items():
        _check_usable(source, key, name, source.variables[found.get("ghi", name)].dims)
    if "ghi" in found and chosen.get("ghi") is None:
        _warn_if_described_otherwise(found["ghi"], source.variables[found["ghi"]])
    return {key: found[key] for key in IRRADIANCES if key in found}


def _warn_if_described_otherwise(name: Hashable, variable: xr.Variable) -> None:
    described = role_of("?", variable)
    if described in COMPONENTS:
        warn(
            f"Taking {name!r} for GHI by its name, but its attributes say {VARIABLES[str(described)].long_name}. "
            f"Confirm with ghi={name!r}, or name another variable."
        )


def _preferred(source: Source, role: str, names: list[Hashable]) -> list[Hashable]:
    """Our own name comes first. Of one provider's sum and rate, which hold the same, the sum is used."""
    if own := [name for name in names if str(name).lower() == role]:
        return own
    if len(names) > 1 and any(all(p.quantity_of(name) == role for name in names) for p in all_products()):
        units = {name: parse_units(attribute(source.variables[name], "units")) for name in names}
        return [name for name, unit in units.items() if unit and unit.energy] or names
    return names


def _may_serve(source: Source, name: Hashable, role: str) -> bool:
    """A component's alias needs the right units too: ``sid`` may be a station's number, not SARAH's beam."""
    variable = source.variables[name]
    if role == "ghi" or str(name).lower() == role:
        return True
    units = attribute(variable, "units")
    return parse_units(units) is not None if units else variable.dtype.kind == "f" and len(str(name)) > 3


def _check_usable(source: Source, key: str, name: Hashable, needed: tuple[Hashable, ...]) -> None:
    variable = source.variables[name]
    if variable.dtype.kind not in "iuf":
        raise InputError(
            f"{name!r} holds {variable.dtype}, not numbers. Convert it, as with .astype(float), or check {key}=."
        )
    if key in COMPONENTS and not set(needed) <= set(variable.dims):
        raise InputError(
            f"{name!r} has dimensions {variable.dims} but GHI has {needed}. Drop that variable, or check {key}=."
        )


def _written_units(variable: xr.Variable) -> str:
    return attribute(variable, "units") or attribute(variable, "Units")


def main_units(
    name: Hashable, variable: xr.Variable, role: str, keyword: object, default: str | None
) -> tuple[Units, Finding]:
    """The units of GHI: the keyword's, the attribute's, the product's, or W m-2 for our own name."""
    proposals = (
        (keyword, "units="),
        (_written_units(variable), "the units attribute"),
        (default, "the product's usual units"),
        (WATTS * (str(name).lower() == role), f"assumed for a variable named {name!r} without units"),
    )
    text, evidence = next(((str(text), why) for text, why in proposals if text), ("", ""))
    if (units := parse_units(text)) is None:
        problem = f"is in {text!r}, which is not power or energy per area" if text else "has no units"
        raise InputError(
            f"{name!r} {problem}. Give units=, such as 'W m-2', 'J m-2' or 'kWh/m2/day', "
            "and say with label= whether the values are instants or means."
        )
    return units, Finding("units", text, evidence)


def other_units(variable: xr.Variable, main: xr.Variable, units: Units) -> Units | None:
    """The units of a further irradiance. It has GHI's if it states the same ones, or none."""
    written = _written_units(variable)
    shared = written in ("", _written_units(main)) and (marked_as(main) or not marked_as(variable))
    return units if shared else parse_units(written or WATTS)
