"""The sun's place in each cell's sky, and solar time. A cell's upward unit vector is (up_x, up_y, up_z)."""

import numpy as np

from xdiffuse.kernel.program import Node, Quantity, formula
from xdiffuse.separation.definitions import Definitions, is_positive, positive, product, ratio
from xdiffuse.solar import atmosphere
from xdiffuse.solar.arithmetic import RADIANS_PER_DEGREE, Value, dot

DEFINITIONS = Definitions()

_MEANS = Node("integrate", ("up_x", "up_y", "up_z"))
DEFINITIONS |= {
    "daylight": Node("output", (_MEANS,), 0),
    "mu_mean": Node("output", (_MEANS,), 1),
    "mu_beam": Node("output", (_MEANS,), 2),
    "mu": formula(dot, "sun_x", "sun_y", "sun_z", "up_x", "up_y", "up_z"),
    "sin_elevation": formula(positive, "mu"),
    "elevation": formula(atmosphere.elevation),
    "ghi_extra": formula(product, "dni_extra", "mu_mean"),
    "dni_per_bhi": formula(ratio, "one", "mu_beam"),
    "airmass_sea_level": formula(atmosphere.kasten_young, "mu", "elevation"),
}
#: What replaces the integrals when every value is an instant.
FOR_INSTANTS: dict[str, Quantity] = {
    "daylight": formula(is_positive, "mu"),
    "mu_mean": "sin_elevation",
    "mu_beam": "sin_elevation",
}


@DEFINITIONS.quantity
def sun_east(sun_x: Value, sun_y: Value, cos_lon: Value, sin_lon: Value) -> Value:
    return sun_y * cos_lon - sun_x * sin_lon


@DEFINITIONS.quantity
def sun_north(
    sun_x: Value, sun_y: Value, sun_z: Value, cos_lon: Value, sin_lon: Value, cos_lat: Value, up_z: Value
) -> Value:
    return sun_z * cos_lat - up_z * (sun_x * cos_lon + sun_y * sin_lon)


@DEFINITIONS.quantity
def solar_zenith(mu: Value, sun_east: Value, sun_north: Value) -> Value:
    # The arccosine of mu would lose 0.02 degrees near the zenith in float32.
    return np.arctan2(np.sqrt(sun_east * sun_east + sun_north * sun_north), mu) / RADIANS_PER_DEGREE


@DEFINITIONS.quantity
def solar_azimuth(sun_east: Value, sun_north: Value) -> Value:
    degrees = np.arctan2(sun_east, sun_north) / RADIANS_PER_DEGREE
    return np.where(degrees < 0.0, degrees + 360.0, degrees)


@DEFINITIONS.quantity
def airmass(airmass_sea_level: Value, altitude: Value) -> Value:
    return airmass_sea_level * np.exp(altitude * (-1.0 / 8434.5))


@DEFINITIONS.quantity
def sunset_angle(declination: Value, up_z: Value, cos_lat: Value) -> Value:
    angle = declination * RADIANS_PER_DEGREE
    tangents = up_z * np.sin(angle) / (np.maximum(cos_lat, 1e-9) * np.cos(angle))
    return 90.0 + np.arcsin(np.clip(tangents, -1.0, 1.0)) / RADIANS_PER_DEGREE


def _hour_of_day(hours: Value) -> Value:
    return hours - 24.0 * np.floor(hours / 24.0)


@DEFINITIONS.quantity
def solar_time(apparent_hours: Value, lon_hours: Value) -> Value:
    return _hour_of_day(apparent_hours + lon_hours)


def _days_ahead(utc_hours: Value, lon_hours: Value) -> Value:
    """The local solar date less the date in UTC."""
    return np.floor((utc_hours + lon_hours) * (1.0 / 24.0))


@DEFINITIONS.quantity
def solar_date(date: Value, utc_hours: Value, lon_hours: Value) -> Value:
    return date + _days_ahead(utc_hours, lon_hours)


@DEFINITIONS.quantity
def same_day(
    utc_hours: Value, previous_utc_hours: Value, days_since_previous: Value, lon_hours: Value, mu_mean: Value
) -> Value:
    """1 where the sun is up and the row before belongs to the same local solar day.

    Each row's day is rounded in the same way from both sides, so no midnight falls between two roundings.
    """
    day = days_since_previous + _days_ahead(utc_hours, lon_hours)
    return np.where((day == _days_ahead(previous_utc_hours, lon_hours)) & (mu_mean > 0.0), 1.0, 0.0)


@DEFINITIONS.quantity
def same_hour(same_clock_hour: Value, mu_mean: Value) -> Value:
    return np.where(mu_mean > 0.0, same_clock_hour, 0.0)
