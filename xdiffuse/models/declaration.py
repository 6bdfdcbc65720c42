"""How a formula declares itself as a family, and how named coefficients become the vector that it takes."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

Coefficients = Mapping[str, Any]
Packer = Callable[[Coefficients], Sequence[float]]
Formula = TypeVar("Formula", bound=Callable[..., Any])


@dataclass(frozen=True)
class Family:
    formula: Callable[..., Any]
    packer: Packer
    #: Keys of the coefficients that give the family its shape, and that a fit leaves alone.
    fixed: tuple[str, ...] = ()
    #: Whether kd, before any limits, is a sum of terms that are each proportional to one coefficient.
    is_linear: bool = False
    #: Whether kd is unbounded beyond the kt that it was fitted on, so that a fit must state its range.
    is_polynomial: bool = False

    def pack(self, coefficients: Coefficients) -> np.ndarray:
        return np.array(self.packer(coefficients), float)

    @cached_property
    def arguments(self) -> tuple[str, ...]:
        """Names of the predictors that the formula takes after its coefficients."""
        return tuple(inspect.signature(self.formula).parameters)[1:]


#: Filled as the formulas are imported. Read it as ``families.FAMILIES``, which imports them.
DECLARED: dict[str, Family] = {}


def family(coefficients: str | Packer, **properties: Any) -> Callable[[Formula], Formula]:
    """Declare a formula ``f(c, kt, ...)`` as the family of its name.

    ``coefficients`` names the entries of ``c`` in order, as in ``"a0 a1"``, or is a function that makes ``c``
    from a model's coefficients. ``properties`` are the other fields of `Family`.
    """

    def declare(formula: Formula) -> Formula:
        packer = in_order(coefficients) if isinstance(coefficients, str) else coefficients
        declared = Family(formula, packer, **properties)
        # A model's range of kt is applied to the first predictor.
        if declared.arguments[:1] != ("kt",):
            raise TypeError(f"The formula {formula.__name__} must take its coefficients and then kt.")
        if DECLARED.setdefault(formula.__name__, declared) is not declared:
            raise TypeError(f"Two formulas are named {formula.__name__}.")
        return formula

    return declare


def in_order(numbers: str = "", **lists: int) -> Packer:
    """A packer for some single numbers, followed by some lists of the given lengths."""
    return partial(_packed, dict.fromkeys(numbers.split(), 0) | lists)


def _packed(lengths: Mapping[str, int], c: Coefficients) -> list[float]:
    return [x for key, length in lengths.items() for x in (padded(c[key], length) if length else [c[key]])]


def padded(values: Sequence[float], length: int, fill: float = 0.0) -> list[float]:
    if len(values) > length:
        raise ValueError(f"{list(values)} has more than {length} entries")
    return [*values, *[fill] * (length - len(values))]
