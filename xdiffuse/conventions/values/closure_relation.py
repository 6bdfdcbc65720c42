"""Complete global, diffuse and direct irradiance from those that a provider gives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xdiffuse.conventions.valid_range import LOWEST
from xdiffuse.lazy import map_like
from xdiffuse.solar.timeline import DAY, Timeline

#: The solar geometry is computed for this many values at a time, so that temporary arrays stay small.
_BATCH = 50_000
#: The extraterrestrial normal irradiance at perihelion, in W m-2.
_PERIHELION = 1408.0


class SunPath(NamedTuple):
    """The times and places that determine the solar elevation."""

    time_dims: Any
    timeline: Timeline
    lat: xr.Variable
    lon: xr.Variable

    def map(self, function: Any, data: xr.Variable) -> xr.Variable:
        line = self.timeline
        edges = (xr.Variable(self.time_dims, edge) for edge in (line.start, line.end))
        return map_like(function, data, *edges, self.lat, self.lon, year_days=line.year_days)


def global_from(fields: dict[str, xr.Variable], sun: SunPath) -> xr.Variable:
    """``ghi = dhi + bhi``."""
    return fields["dhi"] + (fields["bhi"] if "bhi" in fields else sun.map(_horizontal, fields["dni"]))


def direct_from_fraction(ghi: xr.Variable, diffuse_fraction: xr.Variable, scale: float) -> xr.Variable:
    return map_like(_direct_share, ghi, diffuse_fraction, scale)


def completed(fields: dict[str, xr.Variable], sun: SunPath) -> dict[str, xr.Variable]:
    """Add what follows from direct horizontal irradiance."""
    fields = dict(fields)
    if "bhi" in fields and "dhi" not in fields:
        fields["dhi"] = map_like(_remainder, fields["bhi"], fields["ghi"])
    if "bhi" in fields and "dni" not in fields:
        fields["dni"] = sun.map(_normal, fields["bhi"])
    return fields


def over_whole_days(daylight_mean: xr.Variable, day_length: xr.Variable | None, sun: SunPath) -> xr.Variable:
    """A mean over 24 hours from one over daylight, whose length is in seconds or else worked out."""
    if day_length is not None:
        return map_like(_times_share, daylight_mean, day_length)
    from xdiffuse.solar.ephemeris import sun_at

    middle = sun.timeline.middle
    declination = sun_at(np.ravel(middle), sun.timeline.year_days).declination.reshape(np.shape(middle))
    return map_like(_times_geometric_share, daylight_mean, xr.Variable(sun.time_dims, declination), sun.lat)


def _direct_share(ghi: np.ndarray, fraction: np.ndarray, scale: float) -> np.ndarray:
    """At night the diffuse fraction is often missing, and does not matter."""
    return np.asarray(np.where(ghi <= 0, 0, ghi * (1 - np.clip(fraction * scale, 0, 1))), "float32")


def _times_share(block: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    if seconds.dtype.kind == "m":
        seconds = seconds / np.timedelta64(1, "s")
    return np.asarray(block * (seconds / DAY), "float32")


def _times_geometric_share(block: np.ndarray, declination: np.ndarray, lat: np.ndarray) -> np.ndarray:
    sunset_angle = np.arccos(np.clip(-np.tan(np.radians(lat)) * np.tan(declination), -1, 1))
    return np.asarray(block * sunset_angle / np.pi, "float32")


def _remainder(bhi: np.ndarray, ghi: np.ndarray) -> np.ndarray:
    """Fields are packed one by one, so their difference can dip just below zero."""
    rest = np.asarray(ghi - bhi, "float32")
    rest[rest < LOWEST] = np.nan
    return np.maximum(rest, 0, out=rest)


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
    # At sunrise, rounding in the stored beam can be multiplied beyond the extraterrestrial irradiance.
    return np.asarray(np.clip(bhi * _dni_per_bhi(start, end, lat, lon, year_days), 0, _PERIHELION), "float32")


def _horizontal(dni: np.ndarray, *geometry: np.ndarray, year_days: int) -> np.ndarray:
    start, end, lat, lon = geometry
    ratio = _dni_per_bhi(start, end, lat, lon, year_days)
    return np.asarray(dni / np.where(ratio > 0, ratio, np.inf), "float32")
