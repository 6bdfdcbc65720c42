"""What the code of a stage knows of its tile, and how it finds a value in memory.

A tile is some rows (time steps) of some cells. A vector's lanes lie across the cells of one row, or, if there are
too few cells for that, along the rows of one cell.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xdiffuse.kernel.function import Function, Memory
from xdiffuse.kernel.program import BY_PLACE, BY_TIME, FIELD
from xdiffuse.kernel.values import INDEX, StandIn
from xdiffuse.solar.arithmetic import Value

#: The lanes of a vector. It takes several registers.
VECTOR = 32


class Variant(NamedTuple):
    """What the code of a stage depends on, besides its steps."""

    along_time: bool
    #: Whether no interval is longer than one arc of the sun's path (see ``solar.integrals``).
    one_arc: bool = True


class Header(NamedTuple):
    """The numbers that a stage's arguments start with. An ``Array`` for each of its arrays follows."""

    coefficients: Any = 0
    #: Floats from one row of a slot to the next.
    pitch: Any = 0
    arcs: Any = 0
    arc_count: Any = 0
    arc_stride: Any = 0
    turbidities: Any = 0
    cells: Any = 0
    horizon: Any = 0
    azimuths: Any = 0
    azimuth_stride: Any = 0
    horizon_cell_stride: Any = 0


class Array(NamedTuple):
    """Where row 0 would start, the floats from row to row, and 1 if the array holds the tile alone, as a slot does."""

    address: Any
    stride: Any = 0
    is_slot: Any = 0
    #: How many floats further on the next tile starts. Those are fetched into the cache while this one is computed.
    ahead: Any = 0


class Tile:
    """The start of a stage's function, which is called for the rows from ``start`` to ``stop``."""

    def __init__(self, variant: Variant, register_lanes: int, lanes: int = VECTOR) -> None:
        self.variant, self.along_time = variant, variant.along_time
        self.function = Function(6, lanes, register_lanes)
        address, self.start, self.stop, self.first_row, self.first_cell, self.width = self.function.parameters
        self.arguments = self.function.memory(address, INDEX)
        self.header = Header(*(self.arguments[n] for n in range(len(Header._fields))))

    def columns(self) -> Iterator[Value]:
        """A loop over the cells. The last vector overlaps the one before it, so that none reaches past the tile."""
        if self.along_time:
            yield self.first_cell
            return
        function = self.function
        for offset in function.range(0, self.width, function.lanes):
            yield function.consecutive(self.first_cell + np.minimum(offset, self.width - function.lanes))

    def vectors(self) -> Iterator[tuple[Value, Value]]:
        """A loop over rows and cells. Along time, the last vector runs on into padding."""
        function = self.function
        for row in function.range(self.start, self.stop, function.lanes if self.along_time else 1):
            for cell in self.columns():
                yield function.consecutive(row) if self.along_time else row, cell

    def operand(self, number: int, kind: str) -> Operand:
        first = len(Header._fields) + number * len(Array._fields)
        array = Array(*(self.arguments[first + n] for n in range(len(Array._fields))))
        memory = self.function.memory(array.address)
        if kind in (BY_TIME, BY_PLACE):
            return Operand(memory, int(kind == BY_TIME), int(kind == BY_PLACE))
        if self.along_time:  # a field then always goes through a slot
            return Operand(memory + -self.first_row, 1, 0)
        stride, is_slot = (array.stride, array.is_slot) if kind == FIELD else (self.header.pitch, 1)
        origin = memory + -is_slot * (self.first_row * stride + self.first_cell)
        return Operand(origin, stride, 1, origin + array.ahead if kind == FIELD else None)


class Operand:
    """An array that is indexed by row and cell."""

    def __init__(
        self, memory: Memory, row_stride: Value | int, cell_stride: int, ahead: Memory | None = None
    ) -> None:
        self.memory, self._row_stride, self._cell_stride, self._ahead = memory, row_stride, cell_stride, ahead

    def prefetch(self, row: Value, cell: Value) -> None:
        if self._ahead is not None:
            (self._ahead + self.index(row, cell).first).prefetch()

    def index(self, row: Value, cell: Value) -> Value:
        if not self._cell_stride:
            return row
        return row * self._row_stride + cell if isinstance(self._row_stride, StandIn) else cell

    def __getitem__(self, at: tuple[Value, Value]) -> Value:
        return self.memory[self.index(*at)]

    def __setitem__(self, at: tuple[Value, Value], value: Value) -> None:
        self.memory[self.index(*at)] = value
