"""A product's time zone, and time shifts that differ by place: a satellite's scan, and local solar time."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.layout import TIME_SHIFT
from xdiffuse.conventions.metadata import Metadata
from xdiffuse.conventions.places.alignment import over_places
from xdiffuse.conventions.time.axis import Axis
from xdiffuse.conventions.time.timing import Timing
from xdiffuse.conventions.time.zones import SOLAR_TIME
from xdiffuse.errors import warn
from xdiffuse.solar.timeline import DAY, HOUR

_ATTRS = {"long_name": "time from the stamp to the observation at each place", "units": "s"}


def with_time_shift(metadata: Metadata, timing: Timing) -> tuple[Axis, xr.Variable | None]:
    """The axis in UTC, and the seconds from its time stamps to each place's observations if they differ."""
    axis, product, period = metadata.axis, metadata.product, timing.period
    if (shift := metadata.source.variables.get(TIME_SHIFT)) is not None:
        sizes = {dim: size for dim, size in metadata.variable.sizes.items() if dim not in axis.dims}
        shift = over_places(TIME_SHIFT, shift, sizes)
        return axis, _in_seconds(shift / np.timedelta64(1, "s") if shift.dtype.kind == "m" else shift)
    if period and period.seconds >= DAY:
        return axis, None
    if product and product.scan_delay:
        return axis, _in_seconds(product.scan_delay(metadata.clues))
    zone, evidence = _zone(metadata)
    if zone != SOLAR_TIME:
        return axis if zone is None else axis.in_zone(zone, evidence), None
    hours: Any = ((metadata.places.lon.to_base_variable() + 180) % 360 - 180) / 15
    if axis.original.attrs.get("standard_name") != "local_time":  # that is the cell's exact solar time
        hours = np.rint(hours)
        if hours.chunks is None and np.ptp(hours.values) == 0:
            return axis.in_zone(float(hours.values.flat[0]), evidence), None
    return replace(axis, finding=Finding("time zone", "local solar time", evidence)), _in_seconds(
        -HOUR * hours
    )


def _in_seconds(shift: Any) -> xr.Variable:
    return xr.Variable(shift.dims, shift.data, dict(_ATTRS))


def _zone(metadata: Metadata) -> tuple[str | None, str]:
    """The time zone that has yet to be applied, and the evidence for it."""
    product, keyword = metadata.product, metadata.given.get("tz")
    if keyword is not None or metadata.axis.zone is not None or product is None or metadata.has_intervals:
        return SOLAR_TIME if keyword == SOLAR_TIME else None, "tz="
    for zone, pattern in product.tz_marks.items():
        if mark := metadata.clues.says(pattern):
            return zone, mark
    if product.tz_marks:
        warn(
            f"These {product.title} data do not say which time zone they are in; taking its default, "
            f"{product.tz!r}. Give {' or '.join(f'tz={zone!r}' for zone in product.tz_marks)}."
        )
    return (
        product.tz,
        f"{'assumed: the default' if product.tz_marks else 'the convention'} of {product.title}",
    )
