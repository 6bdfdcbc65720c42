"""Formulas for the diffuse fraction that the five review papers use.

Each takes the vector of coefficients ``c`` and then its predictors, by name, and `family` says how that vector
is made. They are the only copy: calling a model and fitting one run them in float64, and the kernel compiles
them (see ``solar.arithmetic``).
"""

from functools import partial
from typing import Any

import numpy as np

from xdiffuse.models.declaration import Coefficients, family, in_order, padded
from xdiffuse.solar.arithmetic import RADIANS_PER_DEGREE, Value, fma, polynomial

#: The most pieces of a piecewise polynomial, and the most terms of each.
_PIECES, _TERMS = 4, 7
_UNBOUNDED = 1e30  # finite, so that a vector can be stored and checked like any other
_BREAKS = ("breaks", "at_break")


def falling(z: Value) -> Value:
    """The logistic curve that falls from 1 to 0."""
    return 1.0 / (1.0 + np.exp(np.minimum(z, 80.0)))


def _thresholds(c: Coefficients, count: int) -> list[float]:
    """Breaks as numbers that kt must exceed to belong to the next piece."""
    if len(c["pieces"]) != len(c["breaks"]) + 1:
        raise ValueError("there must be one more piece than there are breaks")
    owners = zip(c["breaks"], c["at_break"], strict=True)
    return padded([np.nextafter(b, -1) if owner == "upper" else b for b, owner in owners], count, _UNBOUNDED)


def _pack_piecewise(c: Coefficients) -> list[float]:
    terms = [term for piece in c["pieces"] for term in padded(piece, _TERMS)]
    return _thresholds(c, _PIECES - 1) + padded(terms, _PIECES * _TERMS)


@family(_pack_piecewise, fixed=_BREAKS, is_linear=True, is_polynomial=True)
def piecewise_polynomial(c: Any, kt: Value) -> Value:
    """``kd = p0 + p1 kt + p2 kt^2 + ...``, with one polynomial (``pieces``) between each pair of ``breaks``."""
    low = np.where(kt > c[0], polynomial(c[10:17], kt), polynomial(c[3:10], kt))
    high = np.where(kt > c[2], polynomial(c[24:31], kt), polynomial(c[17:24], kt))
    return np.where(kt > c[1], high, low)


def _pack_seasonal(c: Coefficients) -> list[float]:
    return [c["split"], *_pack_piecewise(c["short_days"]), *_pack_piecewise(c["long_days"])]


@family(_pack_seasonal, fixed=("split", *_BREAKS), is_linear=True, is_polynomial=True)
def seasonal_polynomial(c: Any, kt: Value, sunset_angle: Value) -> Value:
    """The piecewise polynomial ``short_days`` up to a sunset angle of ``split`` degrees, else ``long_days``."""
    return np.where(sunset_angle > c[0], piecewise_polynomial(c[32:], kt), piecewise_polynomial(c[1:32], kt))


def _plane(c: Any, kt: Value, sin_elevation: Value) -> Value:
    return np.clip(fma(c[2], sin_elevation, fma(c[1], kt, c[0])), c[3], c[4])


def _pack_planes(width: int, c: Coefficients) -> list[float]:
    terms = []
    for piece, (low, high) in zip(c["pieces"], c["limits"], strict=True):
        terms += [
            *padded(piece, width),
            -_UNBOUNDED if low is None else low,
            _UNBOUNDED if high is None else high,
        ]
    return _thresholds(c, 2) + padded(terms, 3 * (width + 2))


@family(partial(_pack_planes, 3), fixed=("limits", *_BREAKS), is_linear=True)
def piecewise_elevation(c: Any, kt: Value, sin_elevation: Value) -> Value:
    """``kd = p0 + p1 kt + p2 sin h`` in three ranges of kt, each held within its ``limits``."""
    upper = np.where(kt > c[1], _plane(c[12:17], kt, sin_elevation), _plane(c[7:12], kt, sin_elevation))
    return np.where(kt > c[0], upper, _plane(c[2:7], kt, sin_elevation))


def _weather_plane(c: Any, kt: Value, sin_elevation: Value, celsius: Value, humidity: Value) -> Value:
    return np.clip(c[0] + c[1] * kt + c[2] * sin_elevation + c[3] * celsius + c[4] * humidity, c[5], c[6])


@family(partial(_pack_planes, 5), fixed=("limits", *_BREAKS), is_linear=True)
def piecewise_weather(
    c: Any, kt: Value, sin_elevation: Value, temp_air: Value, relative_humidity: Value
) -> Value:
    """``kd = p0 + p1 kt + p2 sin h + p3 T + p4 RH`` in three ranges of kt, each held within its ``limits``.

    T is ``temp_air`` in °C. RH is a fraction: ``relative_humidity``, which is in percent, over 100.
    """
    humidity = 0.01 * relative_humidity
    low = _weather_plane(c[2:9], kt, sin_elevation, temp_air, humidity)
    middle = _weather_plane(c[9:16], kt, sin_elevation, temp_air, humidity)
    high = _weather_plane(c[16:23], kt, sin_elevation, temp_air, humidity)
    return np.where(kt > c[0], np.where(kt > c[1], high, middle), low)


@family(in_order("a0 a1 b0 b1", breaks=2), fixed=("breaks",))
def linear_by_latitude(c: Any, kt: Value, latitude: Value) -> Value:
    """``kd = a0 + a1 L - (b0 + b1 L) kt`` between the ``breaks``, and constant outside; L is ``|latitude|``."""
    a0, a1, b0, b1, low, high = c
    return a0 + a1 * np.abs(latitude) - (b0 + b1 * np.abs(latitude)) * np.clip(kt, low, high)


@family("a0 a1 offset scale")
def logistic(c: Any, kt: Value) -> Value:
    """``kd = offset + scale / (1 + exp(a0 + a1 kt))``."""
    a0, a1, offset, scale = c
    return offset + scale * falling(a0 + a1 * kt)


@family("a0 a1 a2 a3 a4 a5")
def logistic_multi(
    c: Any, kt: Value, elevation: Value, solar_time: Value, kt_daily: Value, persistence: Value
) -> Value:
    """``kd = 1 / (1 + exp(a0 + a1 kt + a2 solar_time + a3 h + a4 kt_daily + a5 persistence))``."""
    a0, a1, a2, a3, a4, a5 = c
    return falling(a0 + a1 * kt + a2 * solar_time + a3 * elevation + a4 * kt_daily + a5 * persistence)


@family("a0 a1 a2 a3 a4 a5 a6")
def gompertz(c: Any, kt: Value, airmass: Value) -> Value:
    """``kd = a0 - a1 exp(-exp(a2 + a3 kt + a4 kt^2 + a5 m + a6 m^2))``."""
    a0, a1, a2, a3, a4, a5, a6 = c
    exponent = a2 + (a3 + a4 * kt) * kt + (a5 + a6 * airmass) * airmass
    return a0 - a1 * np.exp(-np.exp(np.minimum(exponent, 80.0)))


def _airmass_term(c: Any, airmass: Value, sunshine_fraction: Value) -> Value:
    return polynomial(c[0:3], airmass) + sunshine_fraction * polynomial(c[3:5], sunshine_fraction)


def _pack_airmass_terms(c: Coefficients) -> list[float]:
    sunshine = c.get("sunshine", [[], [], []])
    return [x for power in range(3) for x in padded(c["airmass"][power], 3) + padded(sunshine[power], 2)]


@family(_pack_airmass_terms, is_linear=True, is_polynomial=True)
def airmass_polynomial(c: Any, kt: Value, airmass: Value, sunshine_fraction: Value) -> Value:
    """A quadratic in kt whose three terms are each ``u0 + u1 m + u2 m^2 + v0 SF + v1 SF^2``."""
    constant = _airmass_term(c[0:5], airmass, sunshine_fraction)
    linear = _airmass_term(c[5:10], airmass, sunshine_fraction)
    return constant + kt * (linear + kt * _airmass_term(c[10:15], airmass, sunshine_fraction))


@family("A B C n", fixed=("C",))
def churchill_usagi(c: Any, kt: Value) -> Value:
    """``kd = (1 + Z^-n)^(-1/n)`` with ``Z = A (kt - 0.5)^2 + B (kt - 0.5) + C``; 0 where Z is negative."""
    a, b, constant, n = c
    z = np.maximum(fma(fma(a, kt - 0.5, b), kt - 0.5, constant), 1e-30)
    # The same value with no power that can overflow.
    return np.minimum(z, 1.0) * np.power(1.0 + np.exp(-n * np.abs(np.log(z))), -1.0 / n)


def _pack_skartveit_olseth(c: Coefficients) -> list[float]:
    return [*in_order("a ka kb0 kb1 d0 d1 alpha h0")(c), ("flat", "constant_beam").index(c["tail"])]


@family(_pack_skartveit_olseth, fixed=("alpha", "h0", "tail"))
def skartveit_olseth(c: Any, kt: Value, elevation: Value) -> Value:
    """``kd = 1 - (1 - d)(a sqrt(K) + (1 - a) K^2)``, with K a sine ramp in kt from ``ka`` to ``kb``.

    ``kb = kb0 + kb1 e`` and ``d = d0 + d1 e``, where ``e = exp(-h / h0)`` with h in radians. Above
    ``alpha kb`` either kd or the beam's transmittance stays constant (``tail``).
    """
    a, ka, kb0, kb1, d0, d1, alpha, h0, constant_beam = c
    low_sun = np.exp(-elevation * RADIANS_PER_DEGREE / h0)
    kb = kb0 + kb1 * low_sun
    held = np.minimum(kt, alpha * kb)
    root = np.abs(np.sin(1.5707963267948966 * np.maximum(held - ka, 0.0) / (kb - ka)))
    ramp = root * root
    beam = (1.0 - d0 - d1 * low_sun) * (a * root + (1.0 - a) * ramp * ramp)
    return 1.0 - beam * np.where(constant_beam > 0.0, held / np.maximum(kt, 1e-9), 1.0)


@family("A0 A1 B0 B1 slope phase")
def seasonal_cosine(c: Any, kt: Value, sunset_angle: Value) -> Value:
    """``kd = A0 + A1 w - (B0 + B1 w) cos(slope kt + phase)``; w is the sunset angle less 90°, in radians."""
    a0, a1, b0, b1, slope, phase = c
    w = (sunset_angle - 90.0) * RADIANS_PER_DEGREE
    return a0 + a1 * w - (b0 + b1 * w) * np.cos(slope * kt + phase)


@family("a b")
def hollands(c: Any, kt: Value) -> Value:
    """``kd = (1 - b - sqrt((1 - b)^2 - 4 a b^2 kt (1 - a kt))) / (2 a b kt)``."""
    a, b = c
    rest = 1.0 - a * kt
    # Multiplied through by the conjugate, so that kt = 0 is no longer 0 / 0.
    return 2.0 * b * rest / (1.0 - b + np.sqrt((1.0 - b) * (1.0 - b) - 4.0 * a * b * b * kt * rest))


@family("a b c")
def linear_sine(c: Any, kt: Value) -> Value:
    """``kd = a kt + b sin(c kt)``."""
    return c[0] * kt + c[1] * np.sin(c[2] * kt)


@family("c")
def constant_transmittance(c: Any, kt: Value) -> Value:
    """``kd = c / kt``."""
    return c[0] / np.maximum(kt, 1e-9)
