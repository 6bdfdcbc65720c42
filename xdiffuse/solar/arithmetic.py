"""Building blocks for formulas.

A formula is a function in plain NumPy that the kernel can also compile for float32 scalars. It uses float
literals only, ``np.where`` for branches and ``np.power`` for powers. In ``np.minimum``, ``np.maximum`` and
``np.clip`` the value that may be NaN comes first.
"""

from typing import Any

#: An array or a scalar in NumPy, a float32 scalar once compiled.
Value = Any

RADIANS_PER_DEGREE = 0.017453292519943295


def fma(a: Value, b: Value, c: Value) -> Value:
    """``a * b + c``; one instruction once compiled.

    The compiler may not fuse on its own, because it would round differently from one loop to the next
    and results would then depend on the shape of a chunk.
    """
    return a * b + c


def fifth_root(x: Value) -> Value:
    """Once compiled, far quicker than ``np.power``."""
    return x**0.2


def dot(ax: Value, ay: Value, az: Value, bx: Value, by: Value, bz: Value) -> Value:
    return fma(ax, bx, fma(ay, by, az * bz))


def polynomial(c: Any, x: Value) -> Value:
    """The polynomial with coefficients ``c`` in ascending powers."""
    total = c[len(c) - 1]
    for i in range(len(c) - 2, -1, -1):
        total = fma(total, x, c[i])
    return total
