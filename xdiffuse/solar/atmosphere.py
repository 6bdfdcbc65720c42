"""Air mass and clear skies, as formulas (see ``arithmetic``). ``mu`` is the cosine of the zenith angle."""

import numpy as np

from xdiffuse.solar.arithmetic import RADIANS_PER_DEGREE, Value


def elevation(mu: Value) -> Value:
    """In degrees, and 0 with the sun down."""
    return np.arcsin(np.clip(mu, 0.0, 1.0)) * (1.0 / RADIANS_PER_DEGREE)


def kasten_young(mu: Value, degrees: Value) -> Value:
    """Relative air mass (Kasten and Young 1989), from an elevation given both ways."""
    return 1.0 / (np.maximum(mu, 0.0) + 0.50572 * np.power(degrees + 6.07995, -1.6364))


def kasten(mu: Value, degrees: Value) -> Value:
    """Relative air mass (Kasten 1966), from an elevation given both ways."""
    return 1.0 / (np.maximum(mu, 0.0) + 0.15 * np.power(degrees + 3.885, -1.253))


def pressure_ratio(altitude: Value) -> Value:
    """Pressure over that at sea level, in the standard atmosphere."""
    return np.power(1.0 - altitude * (1.0 / 44331.514), 5.255877)


def refracted(degrees: Value, pressure: Value) -> Value:
    """Apparent elevation at 12 °C, as in SPA. ``pressure`` is a ``pressure_ratio``."""
    angle = (degrees + 10.3 / (degrees + 5.11)) * RADIANS_PER_DEGREE
    return degrees + 0.016935 * pressure * np.cos(angle) / np.sin(angle)


def ineichen_global(airmass: Value, altitude: Value, turbidity: Value) -> Value:
    """Clear-sky transmittance of Ineichen and Perez (2002), with their low-sun term held at air mass 12."""
    depth = np.exp(altitude * (-1.0 / 8000.0)) + np.exp(altitude * (-1.0 / 1250.0)) * (turbidity - 1.0)
    low_sun = 0.01 * np.power(np.minimum(airmass, 12.0), 1.8)
    return (0.868 + 5.09e-5 * altitude) * np.exp(low_sun - (0.0387 + 3.92e-5 * altitude) * airmass * depth)


def ineichen_beam(airmass: Value, altitude: Value, turbidity: Value, transmittance: Value) -> Value:
    """Clear-sky beam transmittance that goes with the global ``transmittance`` of ``ineichen_global``."""
    thinning = np.exp(altitude * (-1.0 / 8000.0))
    beam = (0.664 + 0.163 / thinning) * np.exp(-0.09 * airmass * (turbidity - 1.0))
    most = 1.0 - (0.1 - 0.2 * np.exp(-turbidity)) / (0.1 + 0.882 / thinning)
    return np.minimum(beam, transmittance * most)


def threlkeld_jordan(mu: Value, day_of_year: Value) -> Value:
    """Clear-sky GHI in W m-2 (Threlkeld and Jordan 1957), in the form that Engerer2 was fitted with."""
    season = np.sin((day_of_year - 100.0) * 0.017214206)
    normal = 1160.0 + 75.0 * np.sin((day_of_year - 275.0) * 0.017214206)
    return normal * np.exp(-(0.174 + 0.035 * season) / np.maximum(mu, 1e-6)) * (mu + 0.095 + 0.04 * season)
