"""The irradiances of a standard dataset: converted, checked against the sun, and completed."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from xdiffuse.conventions.already_standard import marked_as
from xdiffuse.conventions.fields import COMPONENTS, IRRADIANCES, other_units
from xdiffuse.conventions.findings import SOURCE_NAME, SOURCE_UTC_OFFSET
from xdiffuse.conventions.layout import CLIMATOLOGY_HOUR
from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.recognition import named_product
from xdiffuse.conventions.source import attribute, decoded
from xdiffuse.conventions.sun_check import AssumedReading, Geometry, checked
from xdiffuse.conventions.time.axis import Axis
from xdiffuse.conventions.time.timing import Timing
from xdiffuse.conventions.units import Units
from xdiffuse.conventions.values import closure_relation
from xdiffuse.conventions.values.conversion import to_watts
from xdiffuse.conventions.values.reshaping import merged_expver
from xdiffuse.errors import InputError
from xdiffuse.solar.timeline import DAY, HOUR, Timeline
from xdiffuse.variables import VARIABLES


def stored_values(metadata: Metadata, name: Hashable) -> xr.Variable:
    """A variable unpacked, with the product's codes for missing values as NaN."""
    variable = merged_expver(decoded(metadata.source.variables[name].to_base_variable()))
    for code in metadata.product.missing if metadata.product and variable.dtype.kind in "iuf" else ():
        variable = variable.where(variable != code)
    return variable


def in_watts(metadata: Metadata, timing: Timing, name: Hashable, units: Units) -> xr.Variable:
    """Convert a flux with the timing of GHI. A mean or an earlier result is not differenced, even if GHI is."""
    earlier_result = marked_as(metadata.source.variables[name]) and not marked_as(metadata.variable)
    if units.energy != metadata.units.energy or earlier_result:
        timing = replace(timing, running=None)
    return to_watts(name, stored_values(metadata, name), units, metadata.axis, timing)


def units_beside_ghi(metadata: Metadata, name: Hashable) -> Units | None:
    """The units of a further flux; None if they are unknown, or if only the original timing could convert it."""
    variable = metadata.source.variables[name]
    units = other_units(variable, metadata.variable, metadata.units)
    left_over = (
        metadata.applied is not None and units is not None and units.energy and name not in IRRADIANCES
    )
    return None if left_over and "units" not in metadata.given else units


def irradiances(
    metadata: Metadata,
    timing: Timing,
    axis: Axis,
    shift: xr.Variable | None,
    source: str | None,
    strict: bool,
) -> dict[Hashable, xr.Variable]:
    """``source`` is where GHI comes from, and ``strict`` turns the check's warnings into errors."""
    names, places = _with_provider_names(metadata), metadata.places
    timeline = Timeline.from_stamps(axis.utc, timing.start, timing.end)
    geometry = Geometry(axis.dims, timeline, places.lat, places.lon, shift)
    lon_of_sun = places.lon if shift is None else places.lon + shift * (360 / DAY)
    sun = closure_relation.SunPath(axis.dims, timeline, places.lat, lon_of_sun)

    units = _units(metadata, names)
    fields = {key: in_watts(metadata, timing, names[key], units[key]) for key in units}
    readings = {key: _reading(metadata, timing, axis, key, names[key], units[key]) for key in units}
    if metadata.product and metadata.product.daylight_mean:
        day_length = _provider_variable(metadata, "day_length")
        length = None if day_length is None else stored_values(metadata, day_length)
        fields["ghi"] = closure_relation.over_whole_days(fields["ghi"], length, sun)
    if "ghi" not in fields:
        fields["ghi"] = closure_relation.global_from(fields, sun)
        summed = " + ".join(str(names[key]) for key in ("dhi", "bhi" if "bhi" in fields else "dni"))
        readings["ghi"] = replace(readings["dhi"], quantity="ghi", name=summed)

    differenced = timing.running is not None and timing.running.previous.any() and "ghi" in names
    ghi = checked(
        fields["ghi"],
        replace(readings["ghi"], modelled=source == "weather_model", strict=strict),
        geometry,
        stored=stored_values(metadata, names["ghi"]) if differenced else None,
    )
    for key in [key for key in fields if key != "ghi"]:
        fields[key] = checked(fields[key], readings[key], geometry, ghi=ghi if key in COMPONENTS else None)
    fields["ghi"] = ghi
    if "dhi" not in fields and (name := _provider_variable(metadata, "kd")) is not None:
        fraction = stored_values(metadata, name)
        scale, _ = VARIABLES["kd"].conversion(attribute(fraction, "units")) or (1.0, 0.0)
        fields["bhi"] = closure_relation.direct_from_fraction(ghi, fraction, scale)
    if metadata.applied is None:
        fields = closure_relation.completed(fields, sun)
    return {key: fields[key] for key in IRRADIANCES if key in fields}


def _provider_variable(metadata: Metadata, quantity: str) -> Hashable | None:
    product = metadata.product
    found = (name for name in metadata.source.data_names if product and product.quantity_of(name) == quantity)
    return next(found, None)


def _with_provider_names(metadata: Metadata) -> dict[str, Hashable]:
    """Add the components whose names mean something only once the product is known."""
    found = {key: _provider_variable(metadata, key) for key in COMPONENTS if key not in metadata.names}
    taken = metadata.names.values()
    return metadata.names | {
        key: name for key, name in found.items() if name is not None and name not in taken
    }


def _units(metadata: Metadata, names: dict[str, Hashable]) -> dict[str, Units]:
    found = {}
    for key, name in names.items():
        units = metadata.units if key == metadata.clues.quantity else units_beside_ghi(metadata, name)
        if units is not None:
            found[key] = units
        elif key in COMPONENTS and (str(name).lower() == key or key in metadata.given or "ghi" not in names):
            raise InputError(
                f"{name!r} is in {attribute(metadata.source.variables[name], 'units')!r}, which is not power or "
                f"energy per area. Drop that variable or, if its units= differ from those of GHI, set them: "
                f"ds[{name!r}].attrs['units'] = 'W m-2'."
            )
    return found


def _reading(
    metadata: Metadata, timing: Timing, axis: Axis, key: str, name: Hashable, units: Units
) -> AssumedReading:
    period, main = timing.period, key == metadata.clues.quantity
    seconds = timing.summed_over or (period.seconds if period else 0.0)
    offsets = np.ravel(axis.local_seconds - axis.seconds)
    earlier = named_product((metadata.applied or {}).get("product", "none"))
    running = timing.running if timing.running and timing.running.previous.any() else None
    accumulation = running or (earlier.accumulation if earlier else None)
    shared, variable = units is metadata.units, metadata.source.variables[name]
    offset = float(offsets[0] / HOUR + variable.attrs.get(SOURCE_UTC_OFFSET, 0.0))
    # tz= does nothing to time stamps that carry their time zone.
    one_offset = offsets[0] == offsets[len(offsets) // 2] and isinstance(axis.original.dtype, np.dtype)
    return AssumedReading(
        quantity=key,
        name=str(variable.attrs.get(SOURCE_NAME, name)),
        units=metadata.findings[-1].value if shared else attribute(variable, "units"),
        watts_per_unit=units.factor / (seconds if units.energy else 1.0),
        energy=units.energy,
        sum_seconds=seconds,
        interval=period.seconds if period else 0.0,
        step=axis.step.seconds if axis.step else seconds,
        label=timing.label,
        utc_offset=offset if one_offset and np.isfinite(offset) else None,
        accumulation=accumulation.kind if accumulation else None,
        modelled=False,
        many_days=CLIMATOLOGY_HOUR in metadata.source.variables
        or abs(np.ravel(timing.start)[0]) > 7 * DAY > seconds,
        shares_units_with=metadata.name if shared and not main and "units" in metadata.given else None,
        standard=metadata.applied is not None,
    )
