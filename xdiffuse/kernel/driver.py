"""The code that walks over a block tile by tile, and calls a program's stages on each."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from xdiffuse.kernel.function import Function, Variable
from xdiffuse.kernel.program import CORE, DAY
from xdiffuse.kernel.tile import VECTOR
from xdiffuse.kernel.values import INDEX, constant
from xdiffuse.solar.arithmetic import Value, dot

#: A spell of daylight with fewer values than this is not worth a pass of its own, and takes in the next.
_LEAST_VALUES = 256


class Walk(NamedTuple):
    """The driver's arguments."""

    #: For each stage: its function, its arguments and its extent.
    calls: Any
    call_count: Any
    #: For each window: the start of its halo, the two ends of its core, and the end of its halo.
    windows: Any
    window_count: Any
    cells: Any
    width: Any
    #: The tables that tell where the sun may be up, for a program that looks along time.
    sun_range: Any = 0
    rows: Any = 0
    up_range: Any = 0


def driver(register_lanes: int, along_time: bool, by_days: bool) -> Function:
    """A program that looks along time takes each window a day at a time, which stays in cache and skips the night."""
    function = Function(len(Walk._fields), VECTOR, register_lanes)
    walk = Walk(*function.parameters)
    calls, windows = function.memory(walk.calls, INDEX), function.memory(walk.windows, INDEX)
    for position in function.range(0, walk.cells, walk.width):
        # A last tile that would be narrower than a vector reaches back into the one before.
        width = np.clip(walk.cells - position, 1 if along_time else VECTOR, walk.width)
        cell = np.minimum(position, walk.cells - width)
        for window in function.range(0, walk.window_count):
            first, core, last, limit = (windows[4 * window + n] for n in range(4))
            done = Variable(core)
            with function.as_long_as(lambda: done.value < last):  # noqa: B023
                start = done.value
                dawn, dusk = start, last
                if by_days:
                    dawn, dusk = _Sky(walk, cell, width, along_time).next_day(first, start, last, limit)
                row, stop = np.minimum(dawn, start), np.minimum(dusk, last)
                for index in function.range(0, walk.call_count):
                    address, arguments, extent = (calls[3 * index + n] for n in range(3))
                    low = np.where(extent == CORE, start, np.where(extent == DAY, dawn, row))
                    function.call(
                        address, [arguments, low, np.where(extent == CORE, stop, dusk), row, cell, width]
                    )
                done.value = stop
    return function


class _Sky(NamedTuple):
    walk: Walk
    cell: Value
    width: Value
    along_time: bool

    def may_have_sun(self, row: Value) -> Value:
        """False only if the sun is surely down at every cell of the tile, all through a row's interval."""
        function, walk = row.function, self.walk
        times, places = function.memory(walk.sun_range), function.memory(walk.up_range)
        *sun, turn, drift = (times[n * walk.rows + row] for n in range(5))
        found = Variable(constant(function, 0, INDEX))
        for offset in function.range(0, self.width, VECTOR):
            cell = self.cell
            if not self.along_time:
                cell = function.consecutive(cell + np.minimum(offset, self.width - VECTOR))
            *up, cos_lat = (places[n * walk.cells + cell] for n in range(4))
            highest = dot(*sun, *up) + (turn * (cos_lat + 0.01) + drift)
            found.value = np.where(np.any(highest > -1e-3), 1, found.value)
        return found.value > 0

    def next_day(self, first: Value, start: Value, last: Value, limit: Value) -> tuple[Value, Value]:
        """The first spell of daylight that touches the rows from ``start`` to ``last``, as far as the halo reaches."""
        function, dawn = start.function, Variable(start)
        with function.as_long_as(lambda: dawn.value < last, lambda: ~self.may_have_sun(dawn.value)):
            dawn.value += 1
        dusk = Variable(np.minimum(dawn.value + _LEAST_VALUES / self.width + 1, last))
        goes_on = (
            lambda: (dawn.value < dusk.value) & (dusk.value < limit),
            lambda: self.may_have_sun(dusk.value),
        )
        with function.as_long_as(*goes_on):
            dusk.value += 1
        with (
            function.when(dawn.value == start),
            function.as_long_as(lambda: dawn.value > first, lambda: self.may_have_sun(dawn.value - 1)),
        ):
            dawn.value -= 1
        return dawn.value, dusk.value
