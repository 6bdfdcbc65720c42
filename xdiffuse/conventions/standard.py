"""From any dataset to a standard one."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import xarray as xr

from xdiffuse._version import CF_VERSION
from xdiffuse.conventions.applied import already_applied, still_to_apply, with_applied
from xdiffuse.conventions.assembly import assemble
from xdiffuse.conventions.axis import find_axis
from xdiffuse.conventions.components import completed, over_whole_days
from xdiffuse.conventions.conversion import to_watts
from xdiffuse.conventions.decision import decide, parse_label
from xdiffuse.conventions.findings import EVIDENCE, Finding, Interpretation, from_text, to_text
from xdiffuse.conventions.layout import TIME_SHIFT
from xdiffuse.conventions.periods import parse_period
from xdiffuse.conventions.places import find_places
from xdiffuse.conventions.products import Clues, Product, named_product, recognise
from xdiffuse.conventions.reshaping import along_valid_time, merged_expver
from xdiffuse.conventions.shifts import SOLAR_TIME, with_time_shift
from xdiffuse.conventions.source import Source, decoded
from xdiffuse.conventions.timing import Timing, has_record
from xdiffuse.conventions.units import Units
from xdiffuse.conventions.variables import RESULTS, ROLES, find_units, find_variables
from xdiffuse.conventions.veto import veto
from xdiffuse.errors import warn
from xdiffuse.solar.timeline import DAY

_KEYWORDS_OF = {
    "product": ("product",),
    "variable": ("ghi",),
    "units": ("units",),
    "time zone": ("tz",),
    "location": ("lat", "lon"),
}
_STALE_ATTRS = ("coordinates", "external_variables", "grid_mapping")
_DEFAULT_ATTRS = {"title": "Solar irradiance", "history": "xdiffuse standardize"}  # CF recommends both


def standardize(data: xr.Dataset | xr.DataArray, **keywords: Any) -> xr.Dataset:
    """The standard dataset for any input; takes the keywords of :func:`interpret`."""
    return interpret(data, **keywords).dataset


def interpret(
    data: xr.Dataset | xr.DataArray,
    *,
    ghi: Hashable | None = None,
    dhi: Hashable | None = None,
    dni: Hashable | None = None,
    lat: Any = None,
    lon: Any = None,
    altitude: Any = None,
    time: Hashable | None = None,
    units: str | None = None,
    label: str | None = None,
    interval: Any = None,
    tz: Any = None,
    product: str | None = None,
) -> Interpretation:
    """The standard ``dataset``, and the ``findings`` that say on what evidence. The accessor documents the keywords."""
    source = Source.of(data)
    keywords = {
        "ghi": ghi,
        "dhi": dhi,
        "dni": dni,
        "lat": lat,
        "lon": lon,
        "altitude": altitude,
        "time": time,
    }
    keywords |= {"units": units, "label": label, "interval": interval, "tz": tz, "product": product}
    applied = already_applied(source)
    given = still_to_apply(keywords, applied or {})

    names = find_variables(source, {key: given.get(key) for key in ("ghi", "dhi", "dni")})
    raw = {key: merged_expver(decoded(source.variables[name])) for key, name in names.items()}
    main = "ghi" if "ghi" in raw else "dhi"
    axis = find_axis(source, raw[main].dims, given.get("time"))
    if given.get("tz", SOLAR_TIME) != SOLAR_TIME and axis.zone is None:
        axis = axis.in_zone(given["tz"], "tz=")
    places = find_places(
        source, raw[main], axis.dims, *(given.get(key) for key in ("lat", "lon", "altitude"))
    )
    stored, units_finding = find_units(raw, names, main, given.get("units"))

    clues = Clues(source, str(names[main]), raw[main], stored[main].energy, axis, places)
    row, product_finding = _product_of(clues, given.get("product"))
    timing = decide(
        clues,
        row,
        label=parse_label(given["label"]) if "label" in given else None,
        interval=parse_period(given["interval"]) if "interval" in given else None,
        keywords=frozenset(given),
    )
    if timing.doubt:
        warn(timing.doubt)

    fields = _converted(
        clues, row, timing, {key: raw[key] for key in stored}, stored, trusted="product" in given
    )
    axis, coords = with_time_shift(clues, row, timing, given.get("tz"))
    if applied is None or "ghi" not in fields:
        lon_of_sun = places.lon + coords[TIME_SHIFT] * (360 / DAY) if TIME_SHIFT in coords else places.lon
        fields = completed(fields, axis, timing, places.lat, lon_of_sun)
    if applied is None:
        fields, axis, timing = along_valid_time(fields, axis, timing)
    fields = {
        key: _described(source, key, fields[key], applied is not None and names.get(key) == key)
        for key in ROLES
        if key in fields
    }
    if applied is not None:
        fields |= {
            name: source.variables[name].copy(deep=False) for name in RESULTS if name in source.data_names
        }

    findings = [
        product_finding,
        _variable_finding(names, given),
        units_finding,
        *timing.findings(),
        axis.finding,
        places.finding,
    ]
    findings = _with_earlier(findings, source, given, timing)
    attrs = dict(source.attrs)
    if applied is None or given or not timing.recorded:
        attrs = {key: value for key, value in attrs.items() if key not in _STALE_ATTRS}
        attrs = _DEFAULT_ATTRS | attrs | {"Conventions": CF_VERSION, EVIDENCE: to_text(findings)}
    standard = assemble(source, fields, coords, axis, timing, attrs)
    standard = with_applied(standard, (applied or {}) | ({"product": row.name} if row else {}) | given)
    return Interpretation(veto(standard), tuple(findings))


def _product_of(clues: Clues, keyword: str | None) -> tuple[Product | None, Finding]:
    if keyword is not None:
        row, evidence = named_product(keyword, clues), "product="
    elif has_record(clues.source):
        row, evidence = None, "the data carry their own record of intervals"
    else:
        row, evidence = recognise(clues) or (None, "no row of the product table fits")
    return row, Finding("product", row.title if row else "none", evidence)


def _converted(
    clues: Clues,
    row: Product | None,
    timing: Timing,
    raw: dict[str, xr.Variable],
    stored: dict[str, Units],
    *,
    trusted: bool,
) -> dict[Hashable, xr.Variable]:
    fields: dict[Hashable, xr.Variable] = {}
    for key, units in stored.items():
        distrust = None if trusted or fields else "ecmwf" if row and row.ecmwf else "any"
        # A flux beside running totals, or a total beside running means, does not run with them.
        runs_too = units.energy == clues.energy and key != "sunshine_fraction"
        fields[key] = to_watts(
            raw[key],
            units,
            clues.axis,
            timing if runs_too else replace(timing, running=None),
            distrust=distrust,
        )
    if row and row.daylight:
        day_length = clues.source.variables.get("dayl")
        fields["ghi"] = over_whole_days(fields["ghi"], day_length, clues.axis, timing, clues.places.lat)
    return fields


def _described(source: Source, key: str, variable: xr.Variable, ours: bool) -> xr.Variable:
    """With fresh attributes and no packing; our own results keep what they say of themselves."""
    variable = variable.copy(deep=False)
    variable.attrs = (
        ROLES[key].attrs() | (source.variables[key].attrs if ours else {}) | {"units": ROLES[key].units}
    )
    for stale in ("scale_factor", "add_offset", "_FillValue", "missing_value"):
        variable.attrs.pop(stale, None)
    variable.encoding = {}
    return variable


def _variable_finding(names: dict[str, Hashable], given: dict[str, Any]) -> Finding:
    value = ", ".join(key if name == key else f"{key} = {name}" for key, name in names.items())
    return Finding("variable", value, "ghi=" if "ghi" in given else "names and attributes")


def _with_earlier(
    findings: list[Finding], source: Source, given: dict[str, Any], timing: Timing
) -> list[Finding]:
    """What a reader or an earlier pass found says more than "standard already", while it holds."""
    earlier = from_text(str(source.attrs.get(EVIDENCE, "")))
    renewed = {topic for topic, keywords in _KEYWORDS_OF.items() if given.keys() & set(keywords)}
    if not timing.recorded:
        renewed |= {"label", "interval"}
    kept = [finding for finding in earlier if finding.topic not in renewed]
    topics = [finding.topic for finding in findings]
    merged = [old for new in findings for old in [f for f in kept if f.topic == new.topic] or [new]]
    return merged + [finding for finding in kept if finding.topic not in topics]
