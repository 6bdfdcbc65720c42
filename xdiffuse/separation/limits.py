"""The most beam that a sky can let through, whatever a model says."""

import numpy as np

from xdiffuse.kernel.program import formula, sparse
from xdiffuse.separation.definitions import Definitions
from xdiffuse.solar.arithmetic import Value, fma

DEFINITIONS = Definitions()

#: Sines of the elevations between which the low-sun limit fades out: 2 and 9 degrees.
_FULL_BELOW, _NONE_ABOVE = 0.0349, 0.1564
#: Optical depth of ozone and of the aerosol that even the cleanest air holds, at sea level.
_BACKGROUND_DEPTH = 0.04
#: What that aerosol scatters onto the horizontal, as a share of DNI.
_AEROSOL_DIFFUSE = 0.03
#: The share of the light scattered by molecules that reaches the ground: half, less what is absorbed.
_DOWNWARD = 0.3


@DEFINITIONS.quantity
def dni_limit(dni_extra: Value, mu_mean: Value, daylight: Value) -> Value:
    """BSRN's "extremely rare" limit, for the part of the interval that has the sun up."""
    # daylight * (mu_mean / daylight) ** 0.2, without a division
    root = np.maximum(mu_mean * (daylight**2) ** 2, 1e-37) ** 0.2
    return fma(0.95 * dni_extra, root, 10.0 * daylight)


def _clean_sky_dni(
    mu_beam: Value, ghi: Value, daylight: Value, dni_extra: Value, relative_pressure: Value, steadiness: Value
) -> Value:
    """No more than a clean, dry sky lets through, nor than GHI leaves beside what such a sky scatters.

    A long mean mixes sun heights, and clear skies with overcast ones, which scatter less. The limit therefore
    counts half for hours, and only the molecules' transmittance holds for days.
    """
    mu, top = mu_beam, dni_extra * daylight
    weight = steadiness * np.minimum((_NONE_ABOVE - mu) * (1.0 / (_NONE_ABOVE - _FULL_BELOW)), 1.0)
    # One over the air mass of a spherical shell, which is 38 at the horizon. With refraction, that is also
    # about the share of DNI that a horizontal sensor sees.
    per_airmass = 0.5 * (mu + np.sqrt(fma(mu, mu, 0.00277)))
    # Kasten's (1996) Rayleigh transmittance, to 2 % for air masses from 4 to 38.
    rayleigh = fma(6.49, per_airmass, 0.255 * relative_pressure) / fma(6.32, per_airmass, relative_pressure)
    depth = weight * _BACKGROUND_DEPTH * relative_pressure / per_airmass
    transmitted = top * rayleigh / fma(fma(fma(depth, 1.0 / 6.0, 0.5), depth, 1.0), depth, 1.0)
    scattered = weight * _DOWNWARD * top * per_airmass * (1.0 - rayleigh)
    ghi_per_dni = fma(weight, per_airmass - mu + _AEROSOL_DIFFUSE, mu)
    return np.minimum(np.maximum(ghi - scattered, 0.0) / np.maximum(ghi_per_dni, 1e-9), transmitted)


def _bhi_limit(clean: Value, mu_beam: Value, mu_mean: Value, daylight: Value, dni_extra: Value) -> Value:
    """BSRN's limit on the horizontal and, with the sun low, that of a clean, dry sky."""
    rare = dni_limit(dni_extra, mu_mean, daylight)
    return mu_beam * np.where((mu_beam > 0.0) & (mu_beam < _NONE_ABOVE), np.minimum(clean, rare), rare)


DEFINITIONS["bhi_limit"] = formula(_bhi_limit, sparse(_clean_sky_dni, 0.0, _NONE_ABOVE))
