"""All that is known of a dataset before any of its values is read."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xdiffuse.conventions.already_standard import already_applied, interval_owner, still_to_apply
from xdiffuse.conventions.fields import find_fields, main_units
from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.layout import INTERVAL_START, TOTAL_UNITS
from xdiffuse.conventions.places import Places, find_places
from xdiffuse.conventions.recognition import Recognition, named_product, recognise, recognise_standard
from xdiffuse.conventions.source import Source, attribute
from xdiffuse.conventions.time.axis import Axis, find_axis
from xdiffuse.conventions.time.periods import Period, parse_period
from xdiffuse.conventions.time.timing import parse_label
from xdiffuse.conventions.time.zones import SOLAR_TIME
from xdiffuse.conventions.units import Units, parse_units
from xdiffuse.errors import InputError
from xdiffuse.products import Clues, Product, all_products
from xdiffuse.products.clues import attribute_lines, find_mark
from xdiffuse.variables import WATTS

_NAMING = ("ghi", "dhi", "dni")


@dataclass(frozen=True, eq=False)
class Metadata:
    source: Source
    #: The user's name for each irradiance, by ours. The first is GHI, or DHI where GHI is a sum.
    names: dict[str, Hashable]
    units: Units
    axis: Axis
    places: Places
    clues: Clues
    recognition: Recognition
    #: The keywords that are still to be applied and, for standardized data, those that were applied before.
    given: dict[str, Any]
    applied: dict[str, Any] | None
    #: Whether the dataset has interval coordinates that describe these values.
    has_intervals: bool
    findings: list[Finding]

    @property
    def name(self) -> str:
        return self.clues.name

    @property
    def variable(self) -> xr.Variable:
        return self.clues.variable

    @property
    def product(self) -> Product | None:
        return self.recognition.product

    @property
    def label(self) -> str | None:
        return parse_label(self.given["label"]) if "label" in self.given else None

    @property
    def interval(self) -> Period | None:
        return parse_period(self.given["interval"]) if "interval" in self.given else None


def read_metadata(source: Source, keywords: dict[str, Any], result: Hashable | None = None) -> Metadata:
    """``keywords`` are those that the user gave. ``result`` names a variable that stands in for GHI."""
    earlier = already_applied(source)
    # A variable that ghi= named in an earlier pass has been renamed since, so the same keyword is ignored.
    chosen = {key: keywords.get(key) for key in _NAMING}
    chosen = {
        k: None if v == (earlier or {}).get(k) and v not in source.variables else v for k, v in chosen.items()
    }
    named = named_product(keywords.get("product", "none"))
    names = find_fields(source, chosen, named) if result is None else {"ghi": result}
    quantity, name = next(iter(names.items()))
    variable = source.variables[name]

    intervals = interval_owner(source, name)
    is_standard = intervals == "own" and (result is not None or attribute(variable, "units") == WATTS)
    applied = earlier if is_standard else None
    totals = source.variables[INTERVAL_START].attrs.get(TOTAL_UNITS) if intervals else None
    if totals and not (attribute(variable, "units") or "units" in keywords):
        raise InputError(
            f"{name!r} has no units, and its time axis comes from summed irradiation. If it holds sums too, give "
            f"units={totals!r}; if means, units='W m-2'."
        )
    given = still_to_apply(keywords, applied or {})
    dims = tuple(dim for dim in variable.dims if dim != "expver")
    axis = find_axis(source, dims, given.get("time"))
    if given.get("tz", SOLAR_TIME) != SOLAR_TIME and axis.zone is None:
        axis = axis.in_zone(given["tz"], "tz=")
    layer = variable.isel(expver=0, missing_dims="ignore") if dims != variable.dims else variable
    places = find_places(source, layer, axis.dims, *(given.get(key) for key in ("lat", "lon", "altitude")))
    units, units_finding = (
        main_units(name, variable, quantity, given.get("units"), _default_units(source, name, named))
        if result is None
        else (parse_units(attribute(variable, "units")) or Units(1.0), Finding("units", "as they were", ""))
    )

    step = axis.step
    clues = Clues(
        dataset=source.dataset,
        name=str(name),
        quantity=quantity,
        variable=variable,
        energy=units.energy,
        time=axis.original,
        dates=axis.utc,
        seconds=axis.seconds,
        step=step.seconds if step else None,
        months=step.months if step else 0,
        run=axis.run,
        lat=places.lat,
        lon=places.lon,
        spacing=places.spacing,
    )
    recognition = (
        recognise_standard(clues, given.get("product"), applied or {})
        if intervals == "own" and (applied is not None or "product" not in given)
        else recognise(clues, given.get("product"))
    )
    has_intervals = intervals == "own" or (intervals == "unclaimed" and recognition.product is None)
    listed = ", ".join(key if own == key else f"{key} = {own}" for key, own in names.items())
    variable_finding = Finding("variable", listed, "ghi=" if "ghi" in given else "names and attributes")
    findings = [recognition.finding, variable_finding, units_finding]
    return Metadata(
        source, names, units, axis, places, clues, recognition, given, applied, has_intervals, findings
    )


def _default_units(source: Source, name: Hashable, named: Product | None) -> str | None:
    """A product's usual units, for files that state none. Recognising the product in full needs the units first."""
    stating = [product for product in all_products() if product.units and product.quantity_of(name)]
    text = attribute_lines(source.variables[name].attrs, source.attrs) if stating else ""
    marked = next((product for product in stating if find_mark(product.marks, text)), None)
    product = named or marked
    return product.units if product else None
