"""Elementary functions as polynomials that are good to float32, since the C library has none for vectors."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from xdiffuse.kernel.values import BASIC, BITS, FLOAT, converted, reinterpreted
from xdiffuse.solar.arithmetic import Value, fma, polynomial


def exp(x: Value) -> Value:
    x = np.clip(x, -80.0, 80.0)
    # Adding 1.5 * 2**23 rounds to a whole number, and the further 127 is the bias of an exponent.
    rounded = fma(x, 1.44269504089, 12583039.0)
    twos = rounded - 12583039.0
    rest = fma(twos, 2.12194440e-4, fma(twos, -0.693359375, x))
    series = (1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0)
    return polynomial(series, rest) * reinterpreted(reinterpreted(rounded, BITS) << 23, FLOAT)


def log(x: Value) -> Value:
    # x is mantissa * 2 ** twos, with the mantissa between the square roots of 1/2 and 2.
    bits = reinterpreted(x, BITS)
    twos = (bits - 0x3F3504F3) >> 23
    mantissa = reinterpreted(bits - (twos << 23), FLOAT)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    series = (2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0)
    whole = fma(converted(twos, FLOAT), 0.69314718056, 0.0 * x)  # 0 * x keeps a NaN
    return fma(s, polynomial(series, s * s), whole)


def power(x: Value, y: Value) -> Value:
    """Unless the exponent is a small whole number, x must not be negative."""
    if isinstance(y, int | float) and y in (1, 2, 3, 4):
        return reduce(np.multiply, [x] * int(y))
    if isinstance(y, float) and y == 0.2:
        return _fifth_root(x)
    return np.exp(y * np.log(x))


def _fifth_root(x: Value) -> Value:
    """With y near ``x ** -0.2``, it is ``x y^4 (x y^5) ** -0.8``. A float's bits are nearly its logarithm."""
    one = 1064975338.0  # the bits of 1, less the mean error of that logarithm
    logarithm = converted(reinterpreted(np.abs(x), BITS), FLOAT) - one
    y = reinterpreted(converted(fma(logarithm, -0.2, one), BITS), FLOAT)
    rough = x * ((y * y) * (y * y))
    series = (1.0, -0.8, 0.72, -0.672, 0.6384, -0.612864, 0.5924352, -0.57550848, 0.56112077)
    return rough * polynomial(series, fma(rough, y, -1.0))


def sin(x: Value) -> Value:
    x = fma(np.floor(fma(x, 0.159154943092, 0.5)), -6.28318530718, x)
    x = np.where(np.abs(x) > 1.57079632679, np.copysign(3.14159265359, x) - x, x)
    series = (1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362880.0, -1.0 / 39916800.0)
    return x * polynomial(series, x * x)


def cos(x: Value) -> Value:
    return sin(1.57079632679 - np.abs(x))


def arcsin(x: Value) -> Value:
    """Abramowitz and Stegun, formula 4.4.46."""
    c = (
        1.570796305,
        -0.2145988016,
        0.0889789874,
        -0.0501743046,
        0.030891881,
        -0.0170881256,
        0.0066700901,
        -0.0012624911,
    )
    return np.copysign(1.570796305 - np.sqrt(1.0 - np.abs(x)) * polynomial(c, np.abs(x)), x)


def arctan2(y: Value, x: Value) -> Value:
    """Abramowitz and Stegun, formula 4.4.49, in the first octant."""
    c = (
        1.0,
        -0.3333314528,
        0.1999355085,
        -0.1420889944,
        0.1065626393,
        -0.07528964,
        0.0429096138,
        -0.0161657367,
        0.0028662257,
    )
    steep = np.abs(y) > np.abs(x)
    tangent = np.abs(np.where(steep, x, y)) / np.maximum(np.abs(np.where(steep, y, x)), 1e-37)
    angle = tangent * polynomial(c, tangent * tangent)
    angle = np.where(steep, 1.57079632679 - angle, angle)
    return np.copysign(np.where(x < 0.0, 3.14159265359 - angle, angle), y)


#: Every NumPy function that a formula may use, and what stands in for it.
LIBRARY: dict[Any, Callable[..., Value]] = BASIC | {
    getattr(np, function.__name__): function for function in (exp, log, power, sin, cos, arcsin, arctan2)
}
