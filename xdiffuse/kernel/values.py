"""Stand-ins for numbers. NumPy's functions, applied to them, write the instructions that will compute the result.

A formula in plain NumPy is compiled by calling it once with these values.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from xdiffuse.solar.arithmetic import Value

if TYPE_CHECKING:
    from xdiffuse.kernel.function import Function

#: LLVM's names for the kinds of number: a float, a truth value, a float's bits, and an index.
FLOAT, BOOLEAN, BITS, INDEX = "float", "i1", "i32", "i64"


class StandIn(NDArrayOperatorsMixin):
    """One number that all lanes share, or a vector with a number for each lane."""

    #: The two factors, if this is a product that a sum may fuse with.
    factors: tuple[Any, Any] | None = None
    #: The first index, if this is a vector of consecutive indices.
    first: Value | None = None

    def __init__(self, function: Function, kind: str, registers: tuple[str, ...], is_vector: bool) -> None:
        self.function, self.kind, self.registers, self.is_vector = function, kind, registers, is_vector

    @property
    def type(self) -> str:
        return self.function.type_of(self.kind, self.is_vector)

    def rounded(self) -> Value:
        """The same value, but not to be fused with a later sum."""
        return StandIn(self.function, self.kind, self.registers, self.is_vector)

    def as_vector(self) -> Value:
        if self.is_vector:
            return self
        function = self.function
        vector, order = function.type_of(self.kind, True), function.type_of(BITS, True)
        first = function.assign(f"insertelement {vector} poison, {self.kind} {self.registers[0]}, i32 0")
        every = function.assign(f"shufflevector {vector} {first}, {vector} poison, {order} zeroinitializer")
        return StandIn(function, self.kind, (every,) * function.registers, True)

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, out: Any = None) -> Any:
        return self.__array_function__(ufunc, (), arguments, {})

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        if function not in self.function.library:
            raise TypeError(
                f"The kernel cannot compile np.{function.__name__}. Add it to kernel/elementary.py."
            )
        return self.function.library[function](*arguments, **keywords)

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch on a value. Use np.where in place of if, min and max.")


def constant(function: Function, number: Any, kind: str, is_vector: bool = False) -> Value:
    # LLVM writes a float as the bits of the double that has its value.
    text = f"0x{struct.pack('>d', np.float32(number)).hex()}" if kind == FLOAT else str(int(number))
    if is_vector:
        return StandIn(function, kind, (f"splat ({kind} {text})",) * function.registers, True)
    return StandIn(function, kind, (text,), False)


def _kind(*operands: Any) -> str:
    return next((operand.kind for operand in operands if isinstance(operand, StandIn)), FLOAT)


def instruction(text: str, *operands: Any, result: str | None = None, kind: str | None = None) -> Value:
    """Apply an instruction to each register. In its text, ``{t}`` and ``{r}`` are the operands' and result's type.

    The registers of a vector do not wait for each other, which keeps the processor busy.
    """
    values = [operand for operand in operands if isinstance(operand, StandIn)]
    function, is_vector = values[0].function, any(value.is_vector for value in values)
    kind = kind or values[0].kind
    values = [v if isinstance(v, StandIn) else constant(function, v, kind, is_vector) for v in operands]
    columns = [(value.as_vector() if is_vector else value).registers for value in values]
    types = {
        key: function.type_of(k, is_vector) for key, k in (("t", kind), ("r", result or kind), ("m", BOOLEAN))
    }
    registers = tuple(function.assign(text.format(*names, **types)) for names in zip(*columns, strict=True))
    return StandIn(function, result or kind, registers, is_vector)


def _builtin(name: str, *operands: Any) -> Value:
    """Call one of LLVM's own functions of floats."""
    values = [operand for operand in operands if isinstance(operand, StandIn)]
    function, is_vector = values[0].function, any(value.is_vector for value in values)
    kind = function.type_of(FLOAT, is_vector)
    name = f"@llvm.{name}.{f'v{function.register_lanes}' * is_vector}f32"
    function.declare(f"{kind} {name}({', '.join([kind] * len(operands))})")
    return instruction(
        f"call {{t}} {name}({', '.join(f'{{t}} {{{n}}}' for n in range(len(operands)))})", *operands
    )


def _binary(of_floats: str, of_others: str, a: Any, b: Any, result: str | None = None) -> Value:
    return instruction(
        f"{of_floats if _kind(a, b) == FLOAT else of_others} {{t}} {{0}}, {{1}}", a, b, result=result
    )


def _multiply(a: Any, b: Any) -> Value:
    product = _binary("fmul", "mul", a, b)
    product.factors = (a, b) if product.kind == FLOAT else None
    return product


def _add(a: Any, b: Any) -> Value:
    """A sum is fused with a product here, by the formula's text alone.

    Left to LLVM, that would differ from one loop to the next, and results would depend on the shape of a chunk.
    """
    for one, other in ((a, b), (b, a)):
        if factors := getattr(one, "factors", None):
            return _builtin("fmuladd", *factors, other)
    total = _binary("fadd", "add", a, b)
    for one, other in ((a, b), (b, a)):
        if getattr(one, "first", None) is not None and not getattr(other, "is_vector", False):
            total.first = one.first + other
    return total


def _negative(value: Value) -> Value:
    if value.factors:
        return _multiply(-value.factors[0], value.factors[1])
    return instruction("fneg {t} {0}" if value.kind == FLOAT else "sub {t} zeroinitializer, {0}", value)


def _where(condition: Any, a: Any, b: Any) -> Value:
    if not isinstance(condition, StandIn):
        return a if condition else b
    return instruction("select {m} {0}, {t} {1}, {t} {2}", condition, a, b, kind=_kind(a, b))


def _minimum(value: Any, bound: Any) -> Value:
    """One instruction, and a NaN value stays NaN."""
    return _where(value > bound, bound, value)


def _maximum(value: Any, bound: Any) -> Value:
    return _where(value < bound, bound, value)


def reinterpreted(value: Value, kind: str) -> Value:
    return instruction("bitcast {t} {0} to {r}", value, result=kind)


def converted(value: Value, kind: str) -> Value:
    """From a whole number to a float, or from a float towards zero."""
    if kind == INDEX:  # by way of 32 bits, which more processors can do for a vector
        return instruction("sext {t} {0} to {r}", converted(value, BITS), result=INDEX)
    return instruction(f"{'sitofp' if kind == FLOAT else 'fptosi'} {{t}} {{0}} to {{r}}", value, result=kind)


def _over_lanes(mask: Value, join: str, test: str) -> Value:
    if not mask.is_vector:
        return mask
    function, bits = mask.function, f"i{mask.function.register_lanes}"
    joined = reduce(lambda a, b: function.assign(f"{join} {mask.type} {a}, {b}"), mask.registers)
    number = function.assign(f"bitcast {mask.type} {joined} to {bits}")
    return StandIn(function, BOOLEAN, (function.assign(test.format(f"{bits} {number}")),), False)


#: What stands in for NumPy's simplest functions. ``elementary`` builds the others on these.
BASIC: dict[Any, Callable[..., Value]] = {
    np.add: _add,
    np.subtract: lambda a, b: a + -b,
    np.multiply: _multiply,
    np.divide: partial(_binary, "fdiv", "sdiv"),
    np.negative: _negative,
    np.less: partial(_binary, "fcmp olt", "icmp slt", result=BOOLEAN),
    np.less_equal: partial(_binary, "fcmp ole", "icmp sle", result=BOOLEAN),
    np.greater: partial(_binary, "fcmp ogt", "icmp sgt", result=BOOLEAN),
    np.greater_equal: partial(_binary, "fcmp oge", "icmp sge", result=BOOLEAN),
    np.equal: partial(_binary, "fcmp oeq", "icmp eq", result=BOOLEAN),
    np.not_equal: partial(_binary, "fcmp une", "icmp ne", result=BOOLEAN),
    np.isnan: lambda value: value != value,
    np.bitwise_and: partial(instruction, "and {t} {0}, {1}"),
    np.bitwise_or: partial(instruction, "or {t} {0}, {1}"),
    np.invert: lambda value: instruction("xor {t} {0}, {1}", value, -1),
    np.left_shift: partial(instruction, "shl {t} {0}, {1}"),
    np.right_shift: partial(instruction, "ashr {t} {0}, {1}"),
    np.where: _where,
    np.minimum: _minimum,
    np.maximum: _maximum,
    np.clip: lambda value, low, high: _minimum(_maximum(value, low), high),
    np.abs: partial(_builtin, "fabs"),
    np.sqrt: partial(_builtin, "sqrt"),
    np.floor: partial(_builtin, "floor"),
    np.copysign: partial(_builtin, "copysign"),
    np.all: lambda mask: _over_lanes(mask, "and", "icmp eq {}, -1"),
    np.any: lambda mask: _over_lanes(mask, "or", "icmp ne {}, 0"),
}
