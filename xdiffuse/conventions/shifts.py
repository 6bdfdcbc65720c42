"""Places that do not share one clock: a satellite's scan, and local solar time."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.axis import Axis
from xdiffuse.conventions.findings import Finding
from xdiffuse.conventions.layout import TIME_SHIFT
from xdiffuse.conventions.products import Clues, Product
from xdiffuse.conventions.timing import Timing
from xdiffuse.errors import warn
from xdiffuse.solar.timeline import DAY, HOUR, MINUTE

#: The value of ``tz`` for the solar time of each 15° band of longitude.
SOLAR_TIME = "solar"

_EARTH_RADIUS, _ORBIT_RADIUS = 6378.0, 42164.0  # km
#: The height of a Meteosat image, as seen from the satellite.
_SCAN_DEGREES = 17.83
#: SARAH rests on Meteosat's second generation from 2006.
_SECOND_GENERATION = (2006 - 1970) * 365.25 * DAY


def with_time_shift(
    clues: Clues, product: Product | None, timing: Timing, tz: Any
) -> tuple[Axis, dict[Hashable, xr.Variable]]:
    """The axis, and the coordinates of place with ``time_shift`` among them if it is needed."""
    axis, coords, period = clues.axis, dict(clues.places.coords), timing.period
    shift: Any = clues.source.variables.get(TIME_SHIFT)
    if shift is not None and shift.dtype.kind != "m":
        return axis, coords | {TIME_SHIFT: shift}
    if shift is not None:
        shift = shift / np.timedelta64(1, "s")
    elif period and period.seconds >= DAY:
        return axis, coords
    elif product and product.scanned:
        shift = _scan_delay(clues)
    elif evidence := _solar_time(clues, product, tz):
        hours: Any = np.rint(((clues.places.lon.to_base_variable() + 180) % 360 - 180) / 15)
        if hours.chunks is None and np.ptp(hours.values) == 0:
            return axis.in_zone(float(hours.values.flat[0]), evidence), coords
        shift, axis = -HOUR * hours, replace(axis, finding=Finding("time zone", "local solar time", evidence))
    if shift is not None:
        attrs = {"long_name": "time from the stamp to the observation at each place", "units": "s"}
        coords[TIME_SHIFT] = xr.Variable(shift.dims, shift.data, attrs)
    return axis, coords


def _scan_delay(clues: Clues) -> Any:
    """Seconds from the start of a Meteosat scan, which runs south to north, until it reaches each place."""
    early = float((clues.axis.seconds < _SECOND_GENERATION).mean())
    if 0 < early < 1:
        warn(
            "SARAH's scan took 25 minutes until 2005 and 12.5 since. "
            "Open the two periods apart to get the right delay in each."
        )
    lat, lon = (np.radians(angle.to_base_variable()) for angle in (clues.places.lat, clues.places.lon))
    north = np.arctan2(_EARTH_RADIUS * np.sin(lat), _ORBIT_RADIUS - _EARTH_RADIUS * np.cos(lat) * np.cos(lon))
    return (25.0 if early > 0.5 else 12.5) * MINUTE * (0.5 + np.degrees(north) / _SCAN_DEGREES)


def _solar_time(clues: Clues, product: Product | None, tz: Any) -> str | None:
    """Evidence that stamps are in local solar time, as NASA POWER's are unless UTC was asked for."""
    if tz is not None or clues.axis.zone is not None:
        return "tz=" if tz == SOLAR_TIME else None
    if product is None or product.name != "nasa-power":
        return None
    if mark := clues.says(r"^(?!history)\w+=.*(\bLST\b|local solar time)"):
        return mark
    if clues.says(r"^(time_standard|time_?zone|title)=.*\bUTC\b"):
        return None
    warn(
        "These NASA POWER data do not say which clock they keep; taking its default, local solar time. "
        "Give tz='solar' or tz='UTC'."
    )
    return "assumed: NASA POWER's default"
