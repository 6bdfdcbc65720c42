"""One function in LLVM's language, written line by line: its loops, branches, variables and memory.

Python's ``for`` and ``with`` here run their bodies once, to write the code that will loop or branch.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from xdiffuse.kernel.elementary import LIBRARY
from xdiffuse.kernel.values import FLOAT, INDEX, StandIn, constant
from xdiffuse.solar.arithmetic import Value


class Function:
    """It takes so many whole numbers, some of them addresses, and returns nothing."""

    library = LIBRARY

    def __init__(self, parameters: int, lanes: int, register_lanes: int) -> None:
        self.lanes, self.register_lanes = lanes, min(register_lanes, lanes)
        self.registers = lanes // self.register_lanes
        self.parameters: list[Value] = [StandIn(self, INDEX, (f"%p{n}",), False) for n in range(parameters)]
        self._declared: dict[str, None] = {}
        self._stack: list[str] = []
        self._lines: list[str] = []
        self._numbers = itertools.count()

    def __len__(self) -> int:
        return len(self._lines)

    def text(self, name: str) -> str:
        parameters = ", ".join(f"i64 {value.registers[0]}" for value in self.parameters)
        head = f"define void @{name}({parameters}) nounwind {{"
        return "\n".join([*self._declared, head, *self._stack, *self._lines, "ret void", "}"])

    def type_of(self, kind: str, is_vector: bool) -> str:
        return f"<{self.register_lanes} x {kind}>" if is_vector else kind

    def declare(self, signature: str) -> None:
        self._declared[f"declare {signature}"] = None

    def write(self, line: str) -> None:
        self._lines.append(line)

    def assign(self, expression: str) -> str:
        name = f"%v{next(self._numbers)}"
        self._lines.append(f"{name} = {expression}")
        return name

    def vector_of(self, number: float) -> Value:
        return constant(self, number, FLOAT, is_vector=True)

    def consecutive(self, first: Value) -> Value:
        """The vector of indices that starts at ``first``."""
        offsets = np.arange(self.lanes).reshape(self.registers, -1)
        registers = tuple(f"<{', '.join(f'i64 {n}' for n in row)}>" for row in offsets)
        indices = first + StandIn(self, INDEX, registers, True)
        indices.first = first
        return indices

    def memory(self, address: Value, kind: str = FLOAT) -> Memory:
        return Memory(self, kind, self.assign(f"inttoptr i64 {address.registers[0]} to ptr"))

    def on_stack(self, count: int, kind: str = FLOAT) -> Memory:
        name = f"%v{next(self._numbers)}"
        self._stack.append(f"{name} = alloca [{count} x {kind}], align 64")
        return Memory(self, kind, name)

    def call(self, address: Value, arguments: Sequence[Value]) -> None:
        listed = ", ".join(f"i64 {value.registers[0]}" for value in arguments)
        self.write(f"call void {self.memory(address).name}({listed})")

    def _labels(self, count: int) -> list[str]:
        return [f"b{next(self._numbers)}" for _ in range(count)]

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        then, after = self._labels(2)
        self.write(f"br i1 {condition.registers[0]}, label %{then}, label %{after}\n{then}:")
        yield
        self.write(f"br label %{after}\n{after}:")

    def either(self, condition: Value) -> Iterator[bool]:
        """Gives True for the code that runs if the condition holds, and then False for the code that runs if not."""
        then, otherwise, after = self._labels(3)
        self.write(f"br i1 {condition.registers[0]}, label %{then}, label %{otherwise}\n{then}:")
        yield True
        self.write(f"br label %{after}\n{otherwise}:")
        yield False
        self.write(f"br label %{after}\n{after}:")

    @contextmanager
    def as_long_as(self, *conditions: Callable[[], Value]) -> Iterator[None]:
        """A loop. Each condition is tried only if those before it hold."""
        top, after = self._labels(2)
        self.write(f"br label %{top}\n{top}:")
        for condition, then in zip(conditions, self._labels(len(conditions)), strict=True):
            self.write(f"br i1 {condition().registers[0]}, label %{then}, label %{after}\n{then}:")
        yield
        self.write(f"br label %{top}\n{after}:")

    def range(self, start: Any, stop: Any, step: Any = 1) -> Iterator[Value]:
        index = Variable(start if isinstance(start, StandIn) else constant(self, start, INDEX))
        downward = isinstance(step, int) and step < 0
        with self.as_long_as(lambda: index.value > stop if downward else index.value < stop):
            current = index.value
            yield current
            index.value = current + step


class Memory:
    """Numbers at an address. A vector of indices reads or writes a vector."""

    def __init__(self, function: Function, kind: str, name: str) -> None:
        self.function, self.kind, self.name = function, kind, name

    def __add__(self, offset: Any) -> Memory:
        index = offset.registers[0] if isinstance(offset, StandIn) else offset
        moved = self.function.assign(f"getelementptr {self.kind}, ptr {self.name}, i64 {index}")
        return Memory(self.function, self.kind, moved)

    def _places(self, is_vector: bool) -> list[str]:
        function = self.function
        offsets = range(function.register_lanes, function.lanes if is_vector else 0, function.register_lanes)
        return [self.name, *((self + offset).name for offset in offsets)]

    def load(self, is_vector: bool) -> Value:
        kind = self.function.type_of(self.kind, is_vector)
        loads = (f"load {kind}, ptr {place}, align 4" for place in self._places(is_vector))
        return StandIn(self.function, self.kind, tuple(map(self.function.assign, loads)), is_vector)

    def store(self, value: Value) -> None:
        for register, place in zip(value.registers, self._places(value.is_vector), strict=True):
            self.function.write(f"store {value.type} {register}, ptr {place}, align 4")

    def prefetch(self) -> None:
        """Ask for a vector's cache lines. Any address will do, since this cannot fault."""
        self.function.declare("void @llvm.prefetch.p0(ptr, i32, i32, i32)")
        for offset in range(0, self.function.lanes, 16):
            self.function.write(
                f"call void @llvm.prefetch.p0(ptr {(self + offset).name}, i32 0, i32 2, i32 1)"
            )

    def __getitem__(self, index: Any) -> Value:
        if not getattr(index, "is_vector", False):
            return (self + index).load(False)
        if index.first is not None:
            return (self + index.first).load(True)
        function = self.function
        indices, found = (
            function.on_stack(function.lanes, INDEX),
            function.on_stack(function.lanes, self.kind),
        )
        indices.store(index)
        for lane in function.range(0, function.lanes):
            found[lane] = self[indices[lane]]
        return found.load(True)

    def __setitem__(self, index: Any, value: Value) -> None:
        if getattr(index, "is_vector", False):
            (self + index.first).store(value.as_vector())
        else:
            (self + index).store(value)


class Variable:
    """A value that loops and branches may change. LLVM keeps it in registers."""

    def __init__(self, initial: Value) -> None:
        self._is_vector = initial.is_vector
        function = initial.function
        self._memory = function.on_stack(function.lanes if initial.is_vector else 1, initial.kind)
        self.value = initial

    @property
    def value(self) -> Value:
        return self._memory.load(self._is_vector)

    @value.setter
    def value(self, value: Value | float) -> None:
        if not isinstance(value, StandIn):
            value = constant(self._memory.function, value, self._memory.kind)
        self._memory.store(value.as_vector() if self._is_vector else value)
