"""From any dataset to a standard one: read the metadata, choose a timing, convert, and check against the sun."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from inspect import signature
from typing import Any

import xarray as xr

from xdiffuse._version import CF_VERSION
from xdiffuse.conventions.already_standard import marked_as, with_applied
from xdiffuse.conventions.assembly import assemble
from xdiffuse.conventions.climatology import is_climatology, laid_out
from xdiffuse.conventions.fields import RESULTS, quantity_of, role_of
from xdiffuse.conventions.findings import EVIDENCE, Finding, Interpretation, merged_findings, to_text
from xdiffuse.conventions.layout import GHI_SOURCE, INTERVAL_START, TIME_SHIFT, TOTAL_UNITS
from xdiffuse.conventions.margins import MARGINS
from xdiffuse.conventions.metadata import Metadata, read_metadata
from xdiffuse.conventions.places import with_grid_mapping
from xdiffuse.conventions.proposals.choice import choose_timing
from xdiffuse.conventions.proposals.time_shift import with_time_shift
from xdiffuse.conventions.source import PACKING, Source, attribute
from xdiffuse.conventions.sunshine import with_sunshine
from xdiffuse.conventions.time.timing import ASSUMED, Timing
from xdiffuse.conventions.units import parse_units
from xdiffuse.conventions.values.fluxes import irradiances
from xdiffuse.conventions.values.reshaping import along_valid_time
from xdiffuse.conventions.values.weather import carried
from xdiffuse.errors import InputError, warn
from xdiffuse.products import GHI_SOURCES
from xdiffuse.products.any_model import model_evidence
from xdiffuse.variables import PAR_OUTPUTS, PLANE_OUTPUTS, VARIABLES

_STALE_ATTRS = ("coordinates", "external_variables", "grid_mapping", GHI_SOURCE)
_DEFAULT_ATTRS = {"title": "Solar irradiance", "history": "xdiffuse standardize"}  # CF recommends both


def standardize(data: xr.Dataset | xr.DataArray, *, needs_ghi: bool = True, **keywords: Any) -> xr.Dataset:
    """The standard dataset for any input; takes the keywords of :func:`interpret`.

    With ``needs_ghi=False``, our own results without GHI in W m-2 (planes, PAR, sums) are accepted too. They get
    standard times and places, and keep their values.
    """
    unknown = keywords.keys() - signature(interpret).parameters.keys()
    if not needs_ghi and not unknown:
        source, keywords = prepared(data, keywords)
        name = _result_without_ghi(source)
        return standard_from(read_metadata(source, keywords, name), as_they_are=name is not None).dataset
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
    ghi_source: str | None = None,
    keep: Hashable | Iterable[Hashable] | None = None,
) -> Interpretation:
    """The standard ``dataset``, and the ``findings`` that say on what evidence. The accessor documents the keywords."""
    keywords = dict(locals())
    return standard_from(read_metadata(*prepared(keywords.pop("data"), keywords)))


def prepared(data: xr.Dataset | xr.DataArray, keywords: dict[str, Any]) -> tuple[Source, dict[str, Any]]:
    """The input as plain variables along a time axis, and the keywords that were given."""
    if is_climatology(data) and keywords.get("time") is None:
        data, keywords = laid_out(data, keywords)
    return Source.of(data), {key: value for key, value in keywords.items() if value is not None}


def standard_from(metadata: Metadata, *, strict: bool = False, as_they_are: bool = False) -> Interpretation:
    """``strict`` turns the sun check's warnings into errors. ``as_they_are`` converts no values."""
    source, given, applied = metadata.source, metadata.given, metadata.applied
    timing = choose_timing(metadata)
    for warning in filter(None, (metadata.recognition.warning, timing.warning)):
        warn(warning)
    axis, shift = with_time_shift(metadata, timing)
    ghi_source = _ghi_source(metadata)

    kept: list[str] = (applied or {}).get("kept", [])
    if as_they_are:
        fields = {name: _without_encoding(source.variables[name]) for name in source.data_names}
    else:
        fields = irradiances(metadata, timing, axis, shift, ghi_source.value if ghi_source else None, strict)
        fields = {
            key: _described(metadata, str(key), variable, ghi_source) for key, variable in fields.items()
        }
        weather, kept = carried(metadata, timing, fields)
        results = [name for name in (*RESULTS, *PLANE_OUTPUTS, *PAR_OUTPUTS) if name in source.data_names]
        fields |= weather | {
            name: _without_encoding(source.variables[name]) for name in results if applied is not None
        }
    if applied is None:
        fields, axis, timing = along_valid_time(fields, axis, timing)

    findings = [*metadata.findings, *timing.findings(), axis.finding, metadata.places.finding]
    findings = merged_findings(
        [*findings, *filter(None, [ghi_source])], source.attrs, _renewed(metadata, timing)
    )
    attrs = dict(source.attrs)
    if applied is None or given or not timing.from_coordinates:
        attrs = {key: value for key, value in attrs.items() if key not in _STALE_ATTRS}
        attrs = _DEFAULT_ATTRS | attrs | {"Conventions": CF_VERSION, EVIDENCE: to_text(findings)}
        attrs |= {GHI_SOURCE: ghi_source.value} if ghi_source else {}
    coords = metadata.places.coords | ({} if shift is None else {TIME_SHIFT: shift})
    standard = assemble(source, fields, coords, axis, timing, attrs)
    _note_what_was_applied(standard, metadata, timing, kept, ghi_source)
    if not as_they_are:
        standard = with_sunshine(standard, source.dataset)
    elif metadata.has_intervals and (totals := source.variables[INTERVAL_START].attrs.get(TOTAL_UNITS)):
        standard.variables[INTERVAL_START].attrs[TOTAL_UNITS] = totals
    return Interpretation(with_grid_mapping(standard), tuple(findings))


def _result_without_ghi(source: Source) -> Hashable | None:
    """One of our own results, if the data hold such and no GHI that could be read as usual."""
    variables = {name: source.variables[name] for name in source.data_names}
    ours = [name for name, v in variables.items() if marked_as(v) or (name in VARIABLES and v.ndim)]
    for name, variable in variables.items():
        units = parse_units(attribute(variable, "units"))
        total = units is not None and units.energy and INTERVAL_START in source.variables and name in ours
        if role_of(name, variable) == "ghi" and not total:
            return None
    components = {quantity_of(name, variable) for name, variable in variables.items()}
    if INTERVAL_START not in source.variables and "dhi" in components and components & {"dni", "bhi"}:
        return None
    return max(ours, key=lambda name: (bool(marked_as(variables[name])), variables[name].ndim), default=None)


def _ghi_source(metadata: Metadata) -> Finding | None:
    """Whether GHI was measured, or comes from a satellite or a weather model."""
    source, recognition, keyword = metadata.source, metadata.recognition, metadata.given.get(GHI_SOURCE)
    if keyword is not None and keyword not in GHI_SOURCES:
        raise InputError(f"ghi_source={keyword!r} must be 'measured', 'satellite' or 'weather_model'.")
    intervals = source.variables[INTERVAL_START].attrs if metadata.has_intervals else {}
    # A standard dataset's attribute does not apply to other values that were put in it.
    foreign = INTERVAL_START in source.variables and not metadata.has_intervals and EVIDENCE in source.attrs
    signs = None if metadata.has_intervals else model_evidence(metadata.clues)
    proposals = (
        (keyword, "ghi_source="),
        (recognition.ghi_source if recognition.named else None, "product="),
        (metadata.variable.attrs.get(GHI_SOURCE), "the attribute ghi_source"),
        (intervals.get(GHI_SOURCE), "the interval coordinates"),
        (None if foreign else source.attrs.get(GHI_SOURCE), "the attribute ghi_source"),
        (recognition.ghi_source, "known for this product"),
        ("weather_model" if signs else None, signs or ""),
    )
    return next((Finding("GHI source", value, why) for value, why in proposals if value in GHI_SOURCES), None)


def _without_encoding(variable: xr.Variable) -> xr.Variable:
    variable = variable.copy(deep=False)
    variable.encoding = {}
    return variable


def _described(
    metadata: Metadata, key: str, variable: xr.Variable, ghi_source: Finding | None
) -> xr.Variable:
    """The variable with fresh CF attributes and no packing. Our own results keep their attributes."""
    ours = metadata.applied is not None and metadata.names.get(key) == key
    before = metadata.source.variables[key] if ours else xr.Variable((), 0)
    variable, quantity = _without_encoding(variable), VARIABLES[key]
    variable.attrs = quantity.attrs() | {k: v for k, v in before.attrs.items() if k not in PACKING}
    variable.attrs["units"] = quantity.units
    if key == "ghi" and ghi_source and (not ours or GHI_SOURCE in before.attrs):
        variable.attrs[GHI_SOURCE] = ghi_source.value
    if MARGINS in before.encoding and not metadata.given.keys() - {"keep", GHI_SOURCE}:
        variable.encoding = {MARGINS: before.encoding[MARGINS]}
    return variable


def _renewed(metadata: Metadata, timing: Timing) -> set[str]:
    """The topics on which an earlier finding no longer holds."""
    keywords_of = {
        "product": {"product"},
        "variable": {"ghi"},
        "units": {"units"},
        "time zone": {"tz"},
        "location": {"lat", "lon"},
        "GHI source": {"product", GHI_SOURCE},
    }
    renewed = {topic for topic, keywords in keywords_of.items() if metadata.given.keys() & keywords}
    return renewed if timing.from_coordinates else renewed | {"label", "interval"}


def _note_what_was_applied(
    standard: xr.Dataset, metadata: Metadata, timing: Timing, kept: list[str], ghi_source: Finding | None
) -> None:
    earlier = metadata.applied or {}
    product = {"product": metadata.product.name} if metadata.product else {}
    assumed = (
        earlier.get("timing_assumed") if timing.from_coordinates else timing.evidence.startswith(ASSUMED)
    )
    # A product that only said where GHI comes from has not been applied to the values.
    given = {k: v for k, v in metadata.given.items() if k != "product" or metadata.applied is None}
    with_applied(standard, earlier | given | product | {"kept": kept, "timing_assumed": assumed})
    if ghi_source:
        standard.variables[INTERVAL_START].attrs[GHI_SOURCE] = ghi_source.value
