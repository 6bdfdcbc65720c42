"""Formulas of the later models, written like those in ``classic``."""

from typing import Any

import numpy as np

from xdiffuse.models.classic import falling
from xdiffuse.models.declaration import Coefficients, family, in_order, padded
from xdiffuse.solar.arithmetic import RADIANS_PER_DEGREE, Value, polynomial


def _pack_engerer(c: Coefficients) -> list[float]:
    return [*in_order("C b0 b1 b2 b3 b4 b5")(c), c.get("b6", 0.0)]


@family(_pack_engerer)
def engerer(c: Any, kt: Value, elevation: Value, solar_time: Value, kt_clear: Value, kd_hour: Value) -> Value:
    """``kd = C + (1 - C) / (1 + exp(z)) + b5 max(0, 1 - kt_clear / kt)``.

    ``z = b0 + b1 kt + b2 solar_time + b3 zenith + b4 (kt_clear - kt) + b6 kd_hour``; Engerer2 has no b6.
    """
    floor, b0, b1, b2, b3, b4, b5, b6 = c
    z = b0 + b1 * kt + b2 * solar_time + b3 * (90.0 - elevation) + b4 * (kt_clear - kt) + b6 * kd_hour
    enhancement = np.maximum(kt - kt_clear, 0.0) / np.maximum(kt, 1e-9)
    return floor + (1.0 - floor) * falling(z) + b5 * enhancement


def _starke_exponent(b: Any, x: Any) -> Value:
    return (
        b[0] + b[1] * x[0] + b[2] * x[1] + b[3] * x[2] + b[4] * x[3] + b[5] * x[4] + b[6] * x[5] + b[7] * x[6]
    )


@family(in_order("threshold clear_unit", ordinary=8, enhanced=8), fixed=("threshold", "clear_unit"))
def starke(
    c: Any,
    kt: Value,
    elevation: Value,
    solar_time: Value,
    kt_daily: Value,
    persistence: Value,
    kt_clear: Value,
    ghi_clear: Value,
    kt_hour: Value,
) -> Value:
    """``kd = 1 / (1 + exp(z))``, with the ``enhanced`` b where kt > ``threshold`` and kt >= 1.05 kt_clear.

    ``z = b0 + b1 kt + b2 solar_time + b3 h + b4 kt_daily + b5 persistence + b6 clear_unit ghi_clear
    + b7 kt_hour``.
    """
    x = (kt, solar_time, elevation, kt_daily, persistence, c[1] * ghi_clear, kt_hour)
    enhanced = (kt > c[0]) & (kt >= 1.05 * kt_clear)
    return falling(np.where(enhanced, _starke_exponent(c[10:18], x), _starke_exponent(c[2:10], x)))


@family(in_order(b=6, knots=3), fixed=("knots",))
def hinged_plane(c: Any, kt: Value, kt_daily: Value) -> Value:
    """``kd = b0 + b1 kt + b2 kt_daily + b3 (kt - k1)+ + b4 (kt - k2)+ + b5 (kt_daily - k3)+``."""
    b0, b1, b2, b3, b4, b5, k1, k2, k3 = c
    hinges = (
        b3 * np.maximum(kt - k1, 0.0) + b4 * np.maximum(kt - k2, 0.0) + b5 * np.maximum(kt_daily - k3, 0.0)
    )
    return b0 + b1 * kt + b2 * kt_daily + hinges


def cloudless_kt(elevation: Value) -> Value:
    """The clear-sky kt of Skartveit, Olseth and Tuft (1998)."""
    return 0.83 - 0.56 * np.exp(-0.06 * elevation)


def _steady_beam(c: Any, kt: Value, cloudless: Value, elevation: Value) -> Value:
    """One minus the diffuse fraction of an hour without variability, below the cloudless kt."""
    overcast, by_root, by_ramp, by_square, d0, d1 = c
    least = np.where(elevation < 1.4, 1.0, d0 + d1 * (90.0 - elevation) / (elevation + 3.0))
    root = np.abs(np.sin(1.5707963267948966 * np.maximum(kt - overcast, 0.0) / (cloudless - overcast)))
    ramp = root * root
    return (1.0 - least) * (by_root * root + by_ramp * ramp + by_square * ramp * ramp)


def _usual_sigma(rho: Value) -> Value:
    dip = 0.13 * np.exp(-np.power(np.abs(rho - 0.931) / 0.134, 1.668))
    return np.where(rho > 1.04, 0.12 + 0.65 * (rho - 1.04), 0.021 + (0.397 - 0.231 * rho) * rho - dip)


@family("overcast root ramp square d0 d1 beam less more", fixed=("overcast",))
def skartveit_variability(c: Any, kt: Value, elevation: Value, sigma: Value) -> Value:
    """A sine ramp from overcast to cloudless, then a limited beam, corrected for the variability ``sigma``.

    Where ``sigma`` is NaN, a value typical of that kt is used.
    """
    cloudless = cloudless_kt(elevation)
    top = 0.95 * cloudless
    kd = 1.0 - _steady_beam(c[0:6], np.minimum(kt, top), cloudless, elevation)
    odds = kd * top / (1.0 - top)
    airmass = 1.0 / np.maximum(np.sin(elevation * RADIANS_PER_DEGREE), 1e-3)
    beam = np.power(c[6], np.power(airmass, 0.6))
    bright = np.where(kt * (1.0 + odds) > beam + odds, kt - beam, odds * (1.0 - kt)) / np.maximum(kt, 1e-9)

    sigma = np.where(np.isnan(sigma), _usual_sigma(kt / cloudless), sigma)
    pivot = 0.56 - 0.32 * np.exp(-0.06 * elevation)
    left = np.clip((kt - 0.14) / (pivot - 0.14), 0.0, 1.0)
    right = np.clip((kt - pivot) / 0.71, 0.0, 1.0)
    less = c[7] * left * left * (1.0 - left) * np.power(sigma, 1.3)
    more = c[8] * right * (1.0 - right) * (1.0 - right) * np.power(sigma, 0.6)
    return np.where(kt > top, bright, kd) - less + more


@family(in_order("k1 k2 a b0 b1", r=3), fixed=("k1", "k2"))
def spitters(c: Any, kt: Value, sin_elevation: Value) -> Value:
    """1 up to ``k1``, ``1 - a (kt - k1)^2`` up to ``k2``, then ``max(b0 + b1 kt, r0 + r1 sin h + r2 sin^2 h)``."""
    k1, k2, a, b0, b1 = c[0:5]
    excess = np.maximum(kt - k1, 0.0)
    return np.where(
        kt > k2, np.maximum(b0 + b1 * kt, polynomial(c[5:8], sin_elevation)), 1.0 - a * excess * excess
    )


def _diffuse_fraction(beam_transmittance: Value, kt: Value) -> Value:
    return 1.0 - np.maximum(beam_transmittance, 0.0) / np.maximum(kt, 1e-9)


@family(in_order(kb=6), is_polynomial=True)
def beam_polynomial(c: Any, kt: Value) -> Value:
    """``kd = 1 - kb / kt``, with the beam's transmittance kb a polynomial in kt."""
    return _diffuse_fraction(polynomial(c, kt), kt)


def _disc_loss(c: Any, kt: Value, airmass: Value) -> Value:
    exponent = np.minimum(airmass * polynomial(c[8:12], kt), 80.0)
    return polynomial(c[0:4], kt) + polynomial(c[4:8], kt) * np.exp(exponent)


def _disc_beam(c: Any, kt: Value, airmass: Value) -> Value:
    kt, airmass = np.minimum(kt, 1.0), np.minimum(airmass, 12.0)
    loss = np.where(kt > 0.6, _disc_loss(c[17:29], kt, airmass), _disc_loss(c[5:17], kt, airmass))
    return np.maximum(polynomial(c[0:5], airmass) - loss, 0.0)


def _pack_disc(c: Coefficients) -> list[float]:
    branch = in_order(a=4, b=4, c=4)
    return [*padded(c["clear"], 5), *branch(c["low"]), *branch(c["high"])]


@family(_pack_disc, fixed=("high",))
def disc(c: Any, kt: Value, airmass: Value, dirint_factor: Value) -> Value:
    """``kd = 1 - kb / kt`` with ``kb = clear(m) - a(kt) - b(kt) exp(c(kt) m)``, all four polynomials.

    a, b and c change from ``low`` to ``high`` at kt = 0.6. DIRINT multiplies kb by a tabulated factor.
    """
    return _diffuse_fraction(_disc_beam(c, kt, airmass) * dirint_factor, kt)


@family(_pack_disc, fixed=("high",))
def dirindex(
    c: Any,
    kt: Value,
    airmass: Value,
    dirint_factor: Value,
    kt_clear: Value,
    dirint_factor_clear: Value,
    kb_clear: Value,
) -> Value:
    """``kd = 1 - kb / kt`` with ``kb = kb_clear DIRINT(kt) / DIRINT(kt_clear)``; 1 where the divisor is 0."""
    clear = _disc_beam(c, kt_clear, airmass) * dirint_factor_clear
    share = _disc_beam(c, kt, airmass) * dirint_factor / np.maximum(clear, 1e-9)
    return _diffuse_fraction(np.where(clear < 1e-9, 0.0, kb_clear * share), kt)


@family("a0 a1 a2")
def network(c: Any, kt: Value, network_logit: Value, snow_free_share: Value) -> Value:
    """``kd = 1 - snow_free_share / (1 + exp(-a0 - a1 network_logit - a2 kt))``.

    ``network_logit`` is the output of xdiffuse's neural network, and ``snow_free_share`` is 1 except on ice
    caps. As shipped, a1 is 1 and the others are 0; a local fit can adjust them.
    """
    a0, a1, a2 = c
    return 1.0 - snow_free_share * falling(-a0 - a1 * network_logit - a2 * kt)
