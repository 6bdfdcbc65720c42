"""Models of the sky's diffuse irradiance on a plane, as formulas (see ``solar.arithmetic``), as pvlib has them.

A model is one function marked ``@sky_model``. Its arguments name what it needs: the components, the quantities of
``shared``, or the plane's view. That is ``cos_aoi``, ``cos_tilt`` and ``sin_tilt`` as means over the interval,
and ``open_share``, the share of the plane's sky that the horizon leaves. It is used by day only.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from xdiffuse.kernel.program import Quantity, formula
from xdiffuse.solar import atmosphere
from xdiffuse.solar.arithmetic import Value, fma

#: The cosine of 85 degrees.
_LOW_SUN = 0.0871557
_KAPPA = 1.041


SKIES: dict[str, Callable[..., Value]] = {}


def sky_model(function: Callable[..., Value]) -> Callable[..., Value]:
    SKIES[function.__name__.replace("_", "-")] = function
    return function


def _dome(circumsolar: Value, cos_tilt: Value, mu_beam: Value) -> Value:
    """The share of DHI that reaches the plane from all of the sky but the sun's aureole."""
    return (1.0 - circumsolar * mu_beam) * fma(0.5, cos_tilt, 0.5)


def _half_tilt_cubed(cos_tilt: Value) -> Value:
    """``sin(tilt / 2) ** 3``."""
    square = np.maximum(fma(-0.5, cos_tilt, 0.5), 0.0)
    return square * np.sqrt(square)


@sky_model
def isotropic(dhi: Value, cos_tilt: Value, open_share: Value) -> Value:
    return dhi * open_share * fma(0.5, cos_tilt, 0.5)


@sky_model
def klucher(
    dhi: Value, ghi: Value, cos_aoi: Value, cos_tilt: Value, open_share: Value, mu_beam: Value
) -> Value:
    """Klucher (1979)."""
    fraction = np.minimum(dhi / np.maximum(ghi, 1e-9), 1.0)
    clearness, square = 1.0 - fraction * fraction, np.maximum(1.0 - mu_beam * mu_beam, 0.0)
    near_sun = fma(clearness * cos_aoi * cos_aoi, square * np.sqrt(square), 1.0)
    return isotropic(dhi, cos_tilt, open_share) * fma(clearness, _half_tilt_cubed(cos_tilt), 1.0) * near_sun


@sky_model
def haydavies(
    dhi: Value, anisotropy: Value, cos_aoi: Value, cos_tilt: Value, open_share: Value, mu_beam: Value
) -> Value:
    """Hay and Davies (1980)."""
    return dhi * fma(anisotropy, cos_aoi, open_share * _dome(anisotropy, cos_tilt, mu_beam))


@sky_model
def reindl(
    dhi: Value,
    bhi: Value,
    ghi: Value,
    anisotropy: Value,
    cos_aoi: Value,
    cos_tilt: Value,
    open_share: Value,
    mu_beam: Value,
) -> Value:
    """Reindl, Beckman and Duffie (1990)."""
    brightening = fma(np.sqrt(bhi / np.maximum(ghi, 1e-9)), _half_tilt_cubed(cos_tilt), 1.0)
    return haydavies(dhi, anisotropy, cos_aoi, cos_tilt, open_share * brightening, mu_beam)


@sky_model
def perez(
    dhi: Value,
    perez_circumsolar: Value,
    perez_band: Value,
    cos_aoi: Value,
    cos_tilt: Value,
    sin_tilt: Value,
    open_share: Value,
    mu_beam: Value,
) -> Value:
    """Perez et al. (1990), with the coefficients for all sites."""
    rest = fma(perez_band, sin_tilt, _dome(perez_circumsolar, cos_tilt, mu_beam))
    return dhi * np.maximum(fma(perez_circumsolar, cos_aoi, open_share * rest), 0.0)


@sky_model
def perez_driesse(
    dhi: Value,
    driesse_circumsolar: Value,
    driesse_band: Value,
    cos_aoi: Value,
    cos_tilt: Value,
    sin_tilt: Value,
    open_share: Value,
    mu_beam: Value,
) -> Value:
    """Driesse, Jensen and Perez (2024): Perez's model with splines in place of its bins."""
    return perez(dhi, driesse_circumsolar, driesse_band, cos_aoi, cos_tilt, sin_tilt, open_share, mu_beam)


# What the models share among planes.


def _facing_sun(share: Value, mu_beam: Value) -> Value:
    """Circumsolar light on a plane that faces the sun, from its share on the horizontal.

    Dividing by a small ``mu`` would give spikes, so below 5 degrees this light fades into the rest of the sky.
    """
    floored = np.maximum(mu_beam, _LOW_SUN)
    return share * mu_beam / (floored * floored)


def _anisotropy(dni: Value, dni_extra: Value, daylight: Value, mu_beam: Value) -> Value:
    return _facing_sun(np.minimum(dni / np.maximum(dni_extra * daylight, 1e-9), 1.0), mu_beam)


def _zenith(mu_beam: Value) -> Value:
    return 1.5707963267948966 - np.arcsin(np.minimum(mu_beam, 1.0))


def _brightness(dhi: Value, dni_extra: Value, daylight: Value, mu_mean: Value) -> Value:
    """Perez's delta, for the part of the interval that has the sun up."""
    share = np.maximum(daylight, 1e-9)
    mu = mu_mean / share
    return np.minimum(dhi * atmosphere.kasten_young(mu, atmosphere.elevation(mu)) / (dni_extra * share), 1.5)


def _clearness(dhi: Value, dni: Value, zenith: Value) -> Value:
    """``1 - 1 / epsilon``, which runs from 0 under overcast to 1."""
    return dni / np.maximum(fma(dhi, fma(_KAPPA * zenith, zenith * zenith, 1.0), dni), 1e-9)


def _of_bin(c: Any, clearness: Value) -> Value:
    value = np.where(clearness < 1.0 - 1.0 / 1.065, c[0], c[1])
    value = np.where(clearness < 1.0 - 1.0 / 1.23, value, c[2])
    value = np.where(clearness < 1.0 - 1.0 / 1.5, value, c[3])
    value = np.where(clearness < 1.0 - 1.0 / 1.95, value, c[4])
    value = np.where(clearness < 1.0 - 1.0 / 2.8, value, c[5])
    value = np.where(clearness < 1.0 - 1.0 / 4.5, value, c[6])
    return np.where(clearness < 1.0 - 1.0 / 6.2, value, c[7])


def _binned(c: Any, clearness: Value, brightness: Value, zenith: Value) -> Value:
    constant = fma(_of_bin(c[8:16], clearness), brightness, _of_bin(c[0:8], clearness))
    return fma(_of_bin(c[16:24], clearness), zenith, constant)


def _spline(c: Any, x: Value) -> Value:
    """A quadratic spline as a quadratic, and the square of the distance past each of the inner knots."""
    total = fma(fma(c[2], x, c[1]), x, c[0])
    for index in range(len(_KNOTS)):
        past = np.maximum(x - _KNOTS[index], 0.0)
        total = fma(c[3 + index], past * past, total)
    return total


def _splined(c: Any, clearness: Value, brightness: Value, zenith: Value) -> Value:
    constant = fma(_spline(c[10:20], clearness), brightness, _spline(c[0:10], clearness))
    return fma(_spline(c[20:30], clearness), zenith, constant)


def _circumsolar(c: Any, share: Value, mu_beam: Value) -> Value:
    return _facing_sun(np.clip(share, 0.0, c[0]), mu_beam)


#: f11, f12, f13, then f21, f22, f23, each for the eight bins of clearness (Perez et al. 1990, Table 6).
_PEREZ = (
    (-0.008, 0.130, 0.330, 0.568, 0.873, 1.132, 1.060, 0.678),
    (0.588, 0.683, 0.487, 0.187, -0.392, -1.237, -1.600, -0.327),
    (-0.062, -0.151, -0.221, -0.295, -0.362, -0.412, -0.359, -0.250),
    (-0.060, -0.019, 0.055, 0.109, 0.226, 0.288, 0.264, 0.156),
    (0.072, 0.066, -0.064, -0.152, -0.462, -0.823, -1.127, -1.377),
    (-0.022, -0.029, -0.026, -0.014, 0.001, 0.056, 0.131, 0.251),
)
#: The same six as coefficients of quadratic B-splines, and their inner knots (Driesse et al. 2024).
_DRIESSE = (
    (-0.053, -0.008, 0.131, 0.328, 0.557, 0.861, 1.212, 1.099, 0.544, 0.544),
    (0.529, 0.588, 0.770, 0.471, 0.241, -0.323, -1.239, -1.847, 0.157, 0.157),
    (-0.028, -0.062, -0.167, -0.216, -0.300, -0.355, -0.444, -0.365, -0.213, -0.213),
    (-0.071, -0.060, -0.026, 0.069, 0.086, 0.240, 0.305, 0.275, 0.118, 0.118),
    (0.061, 0.072, 0.106, -0.105, -0.085, -0.467, -0.797, -1.132, -1.455, -1.455),
    (-0.019, -0.022, -0.032, -0.028, -0.012, -0.008, 0.047, 0.124, 0.292, 0.292),
)
_KNOTS = (0.061, 0.187, 0.333, 0.487, 0.643, 0.778, 0.839)


@cache
def _driesse_terms() -> np.ndarray:
    """The B-splines in the form that ``_spline`` takes, from their value, slope and curvatures."""
    knots, value = np.array([0, 0, 0, *_KNOTS, 1, 1, 1]), np.array(_DRIESSE)
    slope = 2 * np.diff(value) / (knots[3:-1] - knots[1:-3])
    curvature = np.diff(slope) / np.diff(knots[2:-2])
    return np.column_stack([value[:, 0], slope[:, 0], np.diff(curvature, prepend=0) / 2])


def shared(components: Mapping[str, Quantity]) -> dict[str, Quantity]:
    """The quantities that depend on the sky alone. Only those that a model names are computed."""
    dhi, dni, zenith = components["dhi"], components["dni"], formula(_zenith)
    state = formula(_clearness, dhi, dni, zenith), formula(_brightness, dhi), zenith
    found: dict[str, Quantity] = {"anisotropy": formula(_anisotropy, dni)}
    for name, function, table, most in (
        ("perez", _binned, _PEREZ, 2.0),
        ("driesse", _splined, _driesse_terms(), 0.9),
    ):
        first, second = (formula(function, *state, c=half) for half in np.reshape(table, (2, -1)).tolist())
        found |= {f"{name}_circumsolar": formula(_circumsolar, first, c=[most]), f"{name}_band": second}
    return found
