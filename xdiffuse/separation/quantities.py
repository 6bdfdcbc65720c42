"""The predictors of the published models, as formulas (see ``definitions``)."""

from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from xdiffuse.kernel.program import Node, Quantity, following, formula, previous, spread
from xdiffuse.models import get_model, modern
from xdiffuse.separation.definitions import Definitions, held, product, ratio
from xdiffuse.separation.geometry import solar_time
from xdiffuse.solar import atmosphere
from xdiffuse.solar.arithmetic import RADIANS_PER_DEGREE, Value, dot, fma
from xdiffuse.solar.timeline import DAY, HOUR

DEFINITIONS = Definitions()


@DEFINITIONS.quantity
def latitude(up_z: Value, cos_lat: Value) -> Value:
    return np.arctan2(up_z, cos_lat) / RADIANS_PER_DEGREE


# Clearness.


@DEFINITIONS.quantity
def ghi(ghi_input: Value, up_x: Value) -> Value:
    """A sensor's offset counts as 0, and a place without a position has no result."""
    return fma(0.0, up_x, np.maximum(ghi_input, 0.0))


@DEFINITIONS.quantity
def kt(ghi: Value, ghi_extra: Value) -> Value:
    """As models see it: twilight can make the true ratio any size."""
    return np.minimum(ratio(ghi, ghi_extra), 2.0)


def in_daylight(value: Value, ghi: Value, mu_mean: Value) -> Value:
    """NaN unless the sample is present and in daylight, and so fit to be a neighbour."""
    return np.where((mu_mean > 0.0) & (ghi >= 0.0), value, np.nan)


def _counted(value: Value, ghi: Value, mu_mean: Value) -> Value:
    return np.where((mu_mean > 0.0) & (ghi >= 0.0) & (value >= 0.0), value, 0.0)


def total(value: Quantity, link: Quantity, seconds: float = DAY) -> Node:
    """The sum over linked samples that are present and in daylight."""
    return spread(formula(_counted, value), link, seconds)


def mean_of_neighbours(before: Value, after: Value, neither: Value) -> Value:
    one = np.where(np.isnan(before), after, np.where(np.isnan(after), before, 0.5 * (before + after)))
    return np.where(np.isnan(one), neither, one)


def _neighbours(value: Quantity) -> tuple[Node, Node]:
    usable = formula(in_daylight, value)
    return previous(usable), following(usable)


def _clearness(irradiance: Quantity, link: str, seconds: float) -> Node:
    return formula(kt, total(irradiance, link, seconds), total("ghi_extra", link, seconds))


def _relative_kt(kt: Value, elevation: Value) -> Value:
    return kt / modern.cloudless_kt(elevation)


def _variability(before: Value, after: Value, own: Value) -> Value:
    return np.sqrt(mean_of_neighbours((before - own) * (before - own), (after - own) * (after - own), np.nan))


_RHO = formula(_relative_kt)
DEFINITIONS |= {
    "kt_uncapped": formula(ratio, "ghi", "ghi_extra"),
    "kt_daily": _clearness("ghi", "same_day", DAY),
    "kt_hour": _clearness("ghi", "same_hour", HOUR),
    "persistence": formula(mean_of_neighbours, *_neighbours("kt"), "kt"),
    "sigma": formula(_variability, *_neighbours(_RHO), _RHO),
}


# Clear skies. An interval's transmittance is that at its beam-weighted sun height.


def _apparent_elevation(mu_beam: Value, relative_pressure: Value) -> Value:
    return atmosphere.refracted(atmosphere.elevation(mu_beam), relative_pressure)


def _apparent_airmass(apparent_elevation: Value, relative_pressure: Value) -> Value:
    return relative_pressure * atmosphere.kasten_young(
        np.sin(apparent_elevation * RADIANS_PER_DEGREE), apparent_elevation
    )


def _horizontal(transmittance: Value, apparent_elevation: Value, mu_beam: Value, ghi_extra: Value) -> Value:
    lifted = ratio(np.sin(apparent_elevation * RADIANS_PER_DEGREE), mu_beam)
    return ghi_extra * np.minimum(transmittance * lifted, 1.0)


def _threlkeld(mu_beam: Value, day_of_year: Value, dni_extra: Value) -> Value:
    return ratio(atmosphere.threlkeld_jordan(mu_beam, day_of_year), dni_extra * mu_beam)


_AIRMASS = formula(_apparent_airmass)
_GLOBAL = formula(atmosphere.ineichen_global, _AIRMASS)
_BEAM = formula(atmosphere.ineichen_beam, _AIRMASS, transmittance=_GLOBAL)
DEFINITIONS |= {
    "turbidity": Node("seasonal", ("month",)),
    "apparent_elevation": formula(_apparent_elevation),
    "ghi_clear": formula(_horizontal, _GLOBAL),
    "kt_clear": formula(kt, "ghi_clear"),
    "kt_clear_threlkeld": formula(_threlkeld),
}
#: What replaces a model's own clear sky when the data bring one.
_FOR_GIVEN_CLEAR_SKY: dict[str, Quantity] = {"kt_clear_threlkeld": "kt_clear"}


# Yang's cascade: Engerer2 for the clock hour.

_HOURLY = formula(
    modern.engerer,
    "kt_hour",
    formula(atmosphere.elevation, formula(dot, "hour_x", "hour_y", "hour_z", "up_x", "up_y", "up_z")),
    formula(solar_time, "hour_apparent_hours"),
    _clearness("ghi_clear", "same_hour", HOUR),
    "zero",
    c=get_model("engerer2_1h")._vector.tolist(),
)
DEFINITIONS["kd_hour"] = formula(held, _HOURLY, c=(0.0, 1.0))


# DISC and its descendants, with pvlib's conventions.


@DEFINITIONS.quantity
def airmass_disc(mu_mean: Value, relative_pressure: Value) -> Value:
    return np.minimum(relative_pressure * atmosphere.kasten(mu_mean, atmosphere.elevation(mu_mean)), 12.0)


def _kt_disc(irradiance: Value, dni_extra_disc: Value, mu_mean: Value) -> Value:
    return ratio(irradiance, dni_extra_disc * mu_mean)


def _kt_prime(irradiance: Value, dni_extra_disc: Value, mu_mean: Value, airmass_disc: Value) -> Value:
    """The clearness index made independent of the sun's height (Perez et al. 1990)."""
    clearness = np.minimum(irradiance / (dni_extra_disc * np.maximum(mu_mean, 0.065)), 1.0)
    return np.minimum(clearness / (0.1 + 1.031 * np.exp(-1.4 / (0.9 + 9.4 / airmass_disc))), 1.0)


def _clear_beam(
    beam: Value, whole: Value, kt_clear_disc: Value, mu_beam: Value, apparent_elevation: Value
) -> Value:
    """Ineichen's share of beam, applied to whichever clear sky is in use."""
    return kt_clear_disc * ratio(beam * mu_beam, whole * np.sin(apparent_elevation * RADIANS_PER_DEGREE))


def _bin(value: Value, edges: Any) -> Value:
    count: Value = 0.0
    for edge in edges:
        count = count + np.where(value >= edge, 1.0, 0.0)
    return count


def _dirint_bin(before: Value, after: Value, own: Value, mu_mean: Value) -> Value:
    change = mean_of_neighbours(np.abs(before - own), np.abs(after - own), 9.0)
    clearness = _bin(own, (0.24, 0.4, 0.56, 0.7, 0.8))
    zenith = _bin(90.0 - atmosphere.elevation(mu_mean), (25.0, 40.0, 55.0, 70.0, 80.0))
    stability = _bin(change, (0.015, 0.035, 0.07, 0.15, 0.3, 2.0))  # the last bin is "unknown"
    return 42.0 * clearness + 7.0 * zenith + stability


def _water_bin(others: Value, temp_dew: Value) -> Value:
    """Classes of precipitable water, ``exp(0.07 Td - 0.075)``, from 1, 2 and 3 cm. The last is "unknown"."""
    water = _bin(temp_dew, (1.0714286, 10.973531, 16.765890))
    return 5.0 * others + np.where(np.isnan(temp_dew), 4.0, water)


def _dirint(irradiance: str, with_dew_point: bool = False) -> Node:
    """pvlib's factor for a bin of kt', zenith, stability and precipitable water, which may be unknown."""
    from pvlib.irradiance import _get_dirint_coeffs

    prime = formula(_kt_prime, irradiance)
    position, table = formula(_dirint_bin, *_neighbours(prime), prime), _get_dirint_coeffs()
    position, table = (formula(_water_bin, position), table) if with_dew_point else (position, table[..., -1])
    return Node("lookup", (position,), coefficients=tuple(table.ravel().tolist()))


DEFINITIONS |= {
    "kt_disc": formula(_kt_disc, "ghi"),
    "kt_clear_disc": formula(_kt_disc, "ghi_clear"),
    "kb_clear_disc": formula(_clear_beam, _BEAM, _GLOBAL),
    "kb_clear_given": formula(_kt_disc, formula(product, "dni_clear", "mu_beam")),
    "dirint_factor": partial(_dirint, "ghi"),
    "dirint_factor_clear": partial(_dirint, "ghi_clear"),
    "dirint_factor_dew_point": partial(_dirint, "ghi", with_dew_point=True),
}


# Inputs that a dataset may bring.


def _magnus(celsius: Value) -> Value:
    """The logarithm of saturation vapour pressure over that at 0 °C (Alduchov and Eskridge 1996)."""
    return 17.625 * celsius / (243.04 + celsius)


def _relative_humidity(temp_air: Value, temp_dew: Value) -> Value:
    excess = _magnus(temp_dew) - _magnus(temp_air)
    return np.where(np.isnan(excess), np.nan, 100.0 * np.exp(np.minimum(excess, 0.0)))


def _dew_point(temp_air: Value, relative_humidity: Value) -> Value:
    vapour = _magnus(temp_air) + np.log(0.01 * np.clip(relative_humidity, 0.1, 100.0))
    return 243.04 * vapour / (17.625 - vapour)


#: The inputs, beyond GHI and sunshine, that a dataset must have for each of these predictors.
NEEDS = {
    "temp_air": ("temp_air",),
    "relative_humidity": ("relative_humidity",),
    "dirint_factor_dew_point": ("temp_dew",),
    "kb_clear_given": ("ghi_clear", "dni_clear"),
}
#: Inputs that can be worked out from another and the air temperature.
_DERIVED = {
    "relative_humidity": ("temp_dew", formula(_relative_humidity)),
    "temp_dew": ("relative_humidity", formula(_dew_point)),
}


def for_given(given: Collection[str]) -> dict[str, Quantity]:
    """The definitions that depend on which inputs the dataset has."""
    derived = {name: node for name, (other, node) in _DERIVED.items() if {other, "temp_air"} <= set(given)}
    return {**derived, **(_FOR_GIVEN_CLEAR_SKY if "ghi_clear" in given else {})}
