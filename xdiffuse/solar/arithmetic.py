"""Building blocks for formulas.

A formula is a function in plain NumPy that the kernel can also compile, by calling it with stand-ins for its
arguments. It therefore branches with ``np.where``, not with ``if``. In ``np.minimum``, ``np.maximum`` and ``np.clip``
the value that may be NaN comes first.
"""

from typing import Any

#: An array or a number in NumPy, or the kernel's stand-in for one.
Value = Any

RADIANS_PER_DEGREE = 0.017453292519943295


def fma(a: Value, b: Value, c: Value) -> Value:
    """Once compiled, a product and a sum are one instruction, with one rounding."""
    return a * b + c


def dot(ax: Value, ay: Value, az: Value, bx: Value, by: Value, bz: Value) -> Value:
    return fma(ax, bx, fma(ay, by, az * bz))


def polynomial(c: Any, x: Value) -> Value:
    """The polynomial with coefficients ``c`` in ascending powers."""
    total = c[len(c) - 1]
    for i in range(len(c) - 2, -1, -1):
        total = fma(total, x, c[i])
    return total
