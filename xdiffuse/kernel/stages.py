"""The code of a stage: one loop over a tile that reads arrays, computes some steps and writes the results."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from xdiffuse.kernel.function import Function, Variable
from xdiffuse.kernel.operations import OPERATIONS, Site
from xdiffuse.kernel.program import Source
from xdiffuse.kernel.schedule import SLOT, Operation, Shape
from xdiffuse.kernel.tile import VECTOR, Array, Header, Operand, Tile, Variant
from xdiffuse.kernel.values import FLOAT, constant
from xdiffuse.solar.arithmetic import Value

#: Narrower than other vectors, so that several running sums fit into the registers.
_SPREAD_LANES = 16
#: A stage of more lines than this works on one register at a time. It would otherwise be slow to compile.
_LONG = 10_000


def stage(register_lanes: int, variant: Variant, shape: Shape) -> Function:
    if any(operation.kind == "spread" for operation in shape.operations):
        tile = Tile(variant, register_lanes, _SPREAD_LANES)
        _spreads(tile, shape, _operands(tile, shape))
        return tile.function
    for lanes in (VECTOR, register_lanes):
        tile = Tile(variant, register_lanes, lanes)
        _loop(tile, shape, _operands(tile, shape))
        if len(tile.function) < _LONG:
            break
    return tile.function


def _operands(tile: Tile, shape: Shape) -> list[Operand]:
    kinds = [*shape.reads, *(kind for kind, _ in shape.writes)]
    return [tile.operand(number, kind) for number, kind in enumerate(kinds)]


def _loop(tile: Tile, shape: Shape, operands: Sequence[Operand]) -> None:
    for at in tile.vectors():
        for operand in operands:
            operand.prefetch(*at)
        body = _Body(tile, shape, operands, at, {})
        numbers = range(len(shape.reads) + len(shape.operations))
        if shape.sun is None:
            body.compute(numbers)
            continue
        known = max(shape.sun[0] + 1, len(shape.reads))
        body.compute(numbers[:known])
        for night in tile.function.either(np.all(body.value(shape.sun) == 0.0)):
            values = body.values | ({shape.sun: tile.function.vector_of(0.0)} if night else {})
            body._replace(values=values).compute(numbers[known:], night)


class _Body(NamedTuple):
    """The work on one vector."""

    tile: Tile
    shape: Shape
    operands: Sequence[Operand]
    at: tuple[Value, Value]
    values: dict[Source, Value]

    def value(self, source: Source) -> Value:
        if source in self.values:
            return self.values[source]
        if source[0] < len(self.shape.reads):
            return self.operands[source[0]][self.at]
        return self.tile.function.vector_of(0.0)  # skipped, since nothing looks at it by night

    def compute(self, numbers: Iterable[int], night: bool = False) -> None:
        first = len(self.shape.reads)
        for number in numbers:
            if number >= first:
                if night and self.shape.operations[number - first].by_day_only:
                    continue
                for which, result in enumerate(self._results(number - first)):
                    self.values[number, which] = result.rounded()
            for operand, (_, source) in zip(self.operands[first:], self.shape.writes, strict=True):
                if source[0] == number:
                    operand[self.at] = self.value(source)

    def _results(self, index: int) -> Sequence[Value]:
        operation = self.shape.operations[index]
        if operation.kind in ("previous", "following"):
            return [self._neighbour(operation)]
        offset = sum(earlier.coefficients for earlier in self.shape.operations[:index])
        coefficients = self.tile.function.memory(self.tile.header.coefficients) + offset
        site = Site(operation, self.tile, *self.at, coefficients)
        return OPERATIONS[operation.kind](site, *map(self.value, operation.sources))

    def _neighbour(self, operation: Operation) -> Value:
        """The value one row earlier or later, where that row is adjacent in time; else NaN."""
        (row, cell), tile = self.at, self.tile
        value, adjacent = (self.operands[number] for number, _ in operation.sources)
        other, later = (row - 1, row) if operation.kind == "previous" else (row + 1, row + 1)
        usable = (later > tile.start) & (later < tile.stop) & (adjacent[later, cell] > 0.0)
        return np.where(usable, value[other, cell], np.nan)


def _spreads(tile: Tile, shape: Shape, operands: Sequence[Operand]) -> None:
    """Sums over all rows, each weighted by the product of the links between it and this one.

    A row's link is to the row before. Links of 1 and 0 give the totals of groups, and links between give an
    exponential window, in two passes whatever its length. The sums of one stage share their links.
    """
    function, first = tile.function, len(shape.reads)
    zero = constant(function, 0.0, FLOAT, is_vector=not tile.along_time)
    links = operands[shape.operations[0].sources[1][0]]
    pairs = [
        (operands[shape.operations[number - first].sources[0][0]], target)
        for target, (_, (number, _)) in zip(operands[first:], shape.writes, strict=True)
    ]
    for cell in tile.columns():
        link, totals = Variable(zero), [Variable(zero) for _ in pairs]
        for row in function.range(tile.stop - 1, tile.start - 1, -1):
            for (values, sums), total in zip(pairs, totals, strict=True):
                sums[row, cell] = total.value = link.value * total.value + values[row, cell]
            link.value = links[row, cell]
        totals = [Variable(zero) for _ in pairs]
        for row in function.range(tile.start, tile.stop):
            link.value = links[row, cell]
            for (values, sums), total in zip(pairs, totals, strict=True):
                carried = link.value * total.value
                sums[row, cell], total.value = carried + sums[row, cell], carried + values[row, cell]


class Copy(NamedTuple):
    """An array outside the scratch buffer that holds the rows from ``start`` to ``stop``, and its slot."""

    address: Any
    row_stride: Any
    cell_stride: Any
    start: Any
    stop: Any


def copy(register_lanes: int, along_time: bool, into_slot: bool) -> Function:
    """Between a slot and an array whose cells are not side by side, or that is one of several pieces."""
    tile = Tile(Variant(along_time), register_lanes)
    function, slot, first = tile.function, tile.operand(0, SLOT), len(Header._fields) + len(Array._fields)
    array = Copy(*(tile.arguments[first + n] for n in range(len(Copy._fields))))
    memory = function.memory(array.address)
    start, stop = np.maximum(tile.start, array.start), np.minimum(tile.stop, array.stop)

    def move(row: Value, cell: Value, index: Value) -> None:
        if into_slot:
            slot[row, cell] = memory[index]
        else:
            memory[index] = slot[row, cell]

    for side_by_side in [False] if along_time else function.either(array.cell_stride == 1):
        if side_by_side:
            for row in function.range(start, stop):
                for cell in tile.columns():
                    index = row * array.row_stride + cell
                    move(row, cell, index)
                    (memory + (index.first + tile.width)).prefetch()
        else:
            for cell in function.range(tile.first_cell, tile.first_cell + tile.width):
                for row in function.range(start, stop):
                    move(row, cell, row * array.row_stride + cell * array.cell_stride)
    return function
