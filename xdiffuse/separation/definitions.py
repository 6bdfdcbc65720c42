"""Registers of named quantities, and small formulas (see ``solar.arithmetic``) that many of them use.

A formula's arguments name the quantities that it depends on. Names that are defined nowhere are loaded:
from the data, or from the tables of ``tables``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from xdiffuse.kernel.program import Definition, formula
from xdiffuse.solar.arithmetic import Value


class Definitions(dict[str, Definition]):
    def quantity(self, function: Callable[..., Value]) -> Callable[..., Value]:
        """Define the quantity that has a formula's name."""
        self[function.__name__] = formula(function)
        return function


def product(a: Value, b: Value) -> Value:
    return a * b


def difference(a: Value, b: Value) -> Value:
    return a - b


def ratio(a: Value, b: Value) -> Value:
    """0 where the divisor is 0, unless the dividend is NaN."""
    return np.where(b == 0.0, 0.0 * a, a / b)


def held(c: Any, value: Value) -> Value:
    return np.clip(value, c[0], c[1])


def positive(value: Value) -> Value:
    return np.maximum(value, 0.0)


def is_positive(value: Value) -> Value:
    return np.where(value > 0.0, 1.0, 0.0 * value)
