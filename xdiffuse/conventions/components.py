"""Complete global, diffuse and direct irradiance from those that a provider gives."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.conventions.axis import Axis
from xdiffuse.conventions.blocks import map_like
from xdiffuse.conventions.timing import Timing
from xdiffuse.solar.timeline import DAY, Timeline

#: Values whose geometry is worked out at once, so that its temporary arrays stay small.
_BATCH = 50_000
#: W m-2 outside the atmosphere when the sun is nearest.
_PERIHELION = 1408.0


def completed(
    fields: dict[Hashable, xr.Variable], axis: Axis, timing: Timing, lat: xr.Variable, lon: xr.Variable
) -> dict[Hashable, xr.Variable]:
    """Add what follows from ``ghi = dhi + bhi`` and from the sun's height."""
    fields = dict(fields)
    if "ghi" not in fields:
        dhi = fields["dhi"]
        bhi = (
            fields["bhi"]
            if "bhi" in fields
            else _with_sun(_horizontal, fields["dni"], axis, timing, lat, lon)
        )
        fields["ghi"] = dhi + bhi
    if "bhi" in fields:
        if "dhi" not in fields:
            fields["dhi"] = map_like(_remainder, fields["ghi"], fields["bhi"])
        if "dni" not in fields:
            fields["dni"] = _with_sun(_normal, fields["bhi"], axis, timing, lat, lon)
    return fields


def over_whole_days(
    daylight_mean: xr.Variable, day_length: xr.Variable | None, axis: Axis, timing: Timing, lat: xr.Variable
) -> xr.Variable:
    """A mean over 24 hours from one over daylight, whose length is in seconds or else worked out."""
    if day_length is not None:
        return map_like(_times_share, daylight_mean, day_length)
    from xdiffuse.solar.ephemeris import sun_at

    line = Timeline.from_stamps(axis.stamps, timing.start, timing.end)
    declination = sun_at(np.ravel(line.middle), line.year_days).declination.reshape(axis.stamps.shape)
    return map_like(_times_geometric_share, daylight_mean, xr.Variable(axis.dims, declination), lat)


def _times_share(block: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    if seconds.dtype.kind == "m":
        seconds = seconds / np.timedelta64(1, "s")
    return np.asarray(block * (seconds / DAY), "float32")


def _times_geometric_share(block: np.ndarray, declination: np.ndarray, lat: np.ndarray) -> np.ndarray:
    sunset_angle = np.arccos(np.clip(-np.tan(np.radians(lat)) * np.tan(declination), -1, 1))
    return np.asarray(block * sunset_angle / np.pi, "float32")


def _remainder(ghi: np.ndarray, bhi: np.ndarray) -> np.ndarray:
    """Fields are packed one by one, so their difference can dip just below zero."""
    rest = np.asarray(ghi - bhi, "float32")
    rest[(rest < 0) & (rest > -50)] = 0
    return rest


def _with_sun(
    function: Any, data: xr.Variable, axis: Axis, timing: Timing, lat: xr.Variable, lon: xr.Variable
) -> xr.Variable:
    line = Timeline.from_stamps(axis.stamps, timing.start, timing.end)
    edges = (xr.Variable(axis.dims, edge) for edge in (line.start, line.end))
    return map_like(function, data, *edges, lat, lon, year_days=line.year_days)


def _dni_per_bhi(
    start: np.ndarray, end: np.ndarray, lat: np.ndarray, lon: np.ndarray, year_days: int
) -> np.ndarray:
    """The ratio for times and places that lie along different axes of a block, in the block's shape."""
    from xdiffuse.solar.integrals import dni_per_bhi

    lat, lon = np.broadcast_arrays(lat, lon)
    line = Timeline(start.ravel(), end.ravel(), year_days)
    ratio = np.empty((start.size, lat.size), "float32")
    steps = max(1, _BATCH // max(lat.size, 1))
    for i in range(0, start.size, steps):
        ratio[i : i + steps] = dni_per_bhi(line[i : i + steps], lat.ravel(), lon.ravel())
    interleaved = [i + offset for i in range(start.ndim) for offset in (0, start.ndim)]
    return (
        ratio.reshape(start.shape + lat.shape)
        .transpose(interleaved)
        .reshape(np.broadcast_shapes(start.shape, lat.shape))
    )


def _normal(bhi: np.ndarray, *geometry: np.ndarray, year_days: int) -> np.ndarray:
    start, end, lat, lon = geometry
    # At sunrise, rounding in the stored beam can be multiplied beyond what the sun sends.
    return np.asarray(np.clip(bhi * _dni_per_bhi(start, end, lat, lon, year_days), 0, _PERIHELION), "float32")


def _horizontal(dni: np.ndarray, *geometry: np.ndarray, year_days: int) -> np.ndarray:
    start, end, lat, lon = geometry
    ratio = _dni_per_bhi(start, end, lat, lon, year_days)
    return np.asarray(dni / np.where(ratio > 0, ratio, np.inf), "float32")
