"""The kernel's loops. They are templates for ``compiler.stage``, which binds the names in capitals.

A tile is some rows (times) of some cells. Each quantity has a slot in the scratch buffer, where the
tile lies row after row; a position in it is a lane. A stage fills a slot for the lanes from ``lo`` to
``hi``. Its arguments are an address (of coefficients, say), the offsets of its output slots, and then
those of its input slots.
"""

from typing import Any

from numba import types

from xdiffuse.separation.kernel.intrinsics import (
    FLOATS,
    INTEGERS,
    LANES,
    call_stage,
    dense,
    floats,
    gather,
    integers,
    put,
    read,
    stack_floats,
)
from xdiffuse.separation.network import MOST_UNITS, UNITS_AT_ONCE
from xdiffuse.separation.program import CORE, LIT, TILE, WINDOW
from xdiffuse.solar.integrals import ARC_SIZE, arc_means, day_or_night, daytime_means

Pointer = Any

FORMULA: Any = None
INPUTS = 0
COEFFICIENTS = 0
ONE_CELL = False
MANY_ARCS = False

#: Loops run on to a multiple of this many lanes, into a slot's padding, and so need no scalar tail.
VECTOR = 16
PADDING = 64
_UNIT_FLOATS = MOST_UNITS * LANES
_GROUP = 64
_NAN = float("nan")


def _padded(count: int) -> int:
    return (count + VECTOR - 1) & -VECTOR


def pointwise(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """Apply a formula that has no coefficients."""
    out, slots = a[1], read(a, 2, 1, INPUTS)
    for i in range(lo, lo + _padded(hi - lo)):
        put(scratch, out + i, FORMULA(*gather(scratch, slots, i)))


def uniform(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """Apply a formula whose coefficients are the same everywhere."""
    c, out, slots = read(floats(a[0]), 0, 1, COEFFICIENTS), a[1], read(a, 2, 1, INPUTS)
    for i in range(lo, lo + _padded(hi - lo)):
        put(scratch, out + i, FORMULA(c, *gather(scratch, slots, i)))


def per_cell(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """Apply a formula whose coefficients are its first input slots."""
    out, coefficients, slots = a[1], read(a, 2, 1, COEFFICIENTS), read(a, 2 + COEFFICIENTS, 1, INPUTS)
    for i in range(lo, lo + _padded(hi - lo)):
        put(scratch, out + i, FORMULA(gather(scratch, coefficients, i), *gather(scratch, slots, i)))


def lookup(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """Take from a table. The position is held within it, since a lane of padding may contain anything."""
    table = floats(a[0])
    out, position, length = read(a, 1, 1, 3)
    for i in range(lo, hi):
        at = scratch[position + i]
        scratch[out + i] = table[int(at) if 0.0 < at < length else 0]


def _keep(scratch: Pointer, outs: Any, lane: int, means: Any, adding: bool) -> None:
    for n in range(4):
        put(scratch, outs[n] + lane, scratch[outs[n] + lane] + means[n] if adding else means[n])


def _arc(table: Pointer, at: int, times: int, shared: Any, lane: int, one_cell: bool) -> Any:
    return read(table, at + lane, times, ARC_SIZE) if one_cell else shared


def integrate(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """Sum ``arc_means`` over each interval's arcs, along time for one cell and else along the cells."""
    table, outs, normal, times = floats(a[0]), read(a, 1, 1, 4), read(a, 5, 1, 3), a[9]
    count = hi if ONE_CELL else _padded(width)
    for r in range(1 if ONE_CELL else hi // width):
        offset = r * width
        if MANY_ARCS:
            for i in range(count):
                _keep(scratch, outs, offset + i, (0.0, 0.0, 0.0, 0.0), False)
        for k in range(a[8] if MANY_ARCS else 1):
            at = k * ARC_SIZE * times + row + r
            shared = read(table, at, times, ARC_SIZE)
            # Sunrise and sunset are costly and rare, so each group of lanes takes the cheapest path it can.
            for start in range(0, count, _GROUP):
                stop = min(start + _GROUP, count)
                day = night = True
                for i in range(start, stop):
                    arc = _arc(table, at, times, shared, i, ONE_CELL)
                    up, down = day_or_night(arc, *gather(scratch, normal, i))
                    day, night = day & up, night & down
                if day:
                    for i in range(start, stop):
                        arc = _arc(table, at, times, shared, i, ONE_CELL)
                        _keep(
                            scratch,
                            outs,
                            offset + i,
                            daytime_means(arc, *gather(scratch, normal, i)),
                            MANY_ARCS,
                        )
                elif not night:
                    for i in range(start, stop):
                        arc = _arc(table, at, times, shared, i, ONE_CELL)
                        _keep(
                            scratch, outs, offset + i, arc_means(arc, *gather(scratch, normal, i)), MANY_ARCS
                        )
                elif not MANY_ARCS:
                    for i in range(start, stop):
                        _keep(scratch, outs, offset + i, (0.0, 0.0, 0.0, 0.0), False)


def previous(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """The value one row earlier, where that row is adjacent in time; else NaN."""
    out, value, adjacent = read(a, 1, 1, 3)
    for i in range(width):
        scratch[out + i] = _NAN
    for i in range(width, hi):
        earlier = scratch[value + i - width]
        scratch[out + i] = earlier if scratch[adjacent + i] > 0.0 else _NAN


def following(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """The value one row later, where that row is adjacent in time; else NaN."""
    out, value, adjacent = read(a, 1, 1, 3)
    for i in range(hi - width):
        later = scratch[value + i + width]
        scratch[out + i] = later if scratch[adjacent + i + width] > 0.0 else _NAN
    for i in range(hi - width, hi):
        scratch[out + i] = _NAN


def spread(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """The sum over all rows, each weighted by the product of the links between it and this one.

    A row's link is to the row before. Links of 1 and 0 give the totals of groups, and links between
    give an exponential window, in two passes whatever its length.
    """
    out, value, link = read(a, 1, 1, 3)
    for i in range(width):
        scratch[out + i] = scratch[value + i]
    for i in range(width, hi):
        scratch[out + i] = scratch[value + i] + scratch[link + i] * scratch[out + i - width]
    for start in range(hi - 2 * width, -1, -width):
        for i in range(start, start + width):
            k = scratch[link + i + width]
            scratch[out + i] = (1.0 - k * k) * scratch[out + i] + k * scratch[out + i + width]


def network(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """A network with rectified hidden layers and two outputs. The layers' sizes follow the slots."""
    weights, sizes = floats(a[0]), 3 + INPUTS
    layers = a[sizes]
    source, target = stack_floats(_UNIT_FLOATS), stack_floats(_UNIT_FLOATS)
    for lane in range(lo, hi, LANES):
        for n in range(INPUTS):
            slot = a[3 + n] + lane
            for i in range(LANES):
                put(source, n * LANES + i, gather(scratch, (slot,), i)[0])
        count, at = INPUTS, 0
        for layer in range(1, layers + 1):
            for unit in range(0, a[sizes + layer], UNITS_AT_ONCE):
                dense(target, unit, source, count, weights, at, 0.0 if layer < layers else -1e30)
                at += (count + 1) * UNITS_AT_ONCE
            source, target, count = target, source, a[sizes + layer]
        for n in range(2):
            slot = a[1 + n] + lane
            for i in range(LANES):
                put(scratch, slot + i, gather(source, (n * LANES,), i)[0])


def load(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """Copy from an array that holds the rows from ``start`` to ``stop``. A stride of 0 broadcasts."""
    source = floats(a[0])
    slot, row_stride, cell_stride, start, stop = read(a, 1, 1, 5)
    first, end = max(lo // width, start - row), min(hi // width, stop - row)
    origin = (row - start) * row_stride + cell * cell_stride
    if width == 1 or cell_stride > 1:
        for i in range(width):
            for r in range(first, end):
                scratch[slot + r * width + i] = source[origin + r * row_stride + i * cell_stride]
    elif cell_stride == 1:
        for r in range(first, end):
            for i in range(width):
                scratch[slot + r * width + i] = source[origin + r * row_stride + i]
    else:
        for r in range(first, end):
            value = source[origin + r * row_stride]
            for i in range(_padded(width)):
                scratch[slot + r * width + i] = value


def store(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """Copy to an array whose first row is ``start``."""
    target = floats(a[0])
    slot, row_stride, cell_stride, start = read(a, 1, 1, 4)
    first, end = lo // width, hi // width
    origin = (row - start) * row_stride + cell * cell_stride
    if width == 1 or cell_stride != 1:
        for i in range(width):
            for r in range(first, end):
                target[origin + r * row_stride + i * cell_stride] = scratch[slot + r * width + i]
    else:
        for r in range(first, end):
            for i in range(width):
                target[origin + r * row_stride + i] = scratch[slot + r * width + i]


def find_daylight(scratch: Pointer, a: Pointer, lo: int, hi: int, width: int, row: int, cell: int) -> None:
    """List the runs of lanes that have some sun: their count, then each one's two ends."""
    runs, slot = integers(a[0]), a[1]
    last = 0
    for start in range(lo, hi, _GROUP):
        lit = scratch[slot + start] > 0.0
        if not lit:
            for i in range(start, min(start + _GROUP, hi)):
                lit |= scratch[slot + i] > 0.0
        if lit:
            if last == 0 or runs[last] != start:
                last += 2
                runs[last - 1] = start
            runs[last] = min(start + _GROUP, hi)
    runs[0] = last // 2


DRIVER = types.void(FLOATS, INTEGERS, INTEGERS, INTEGERS, *[types.int64] * 5)


def drive(
    scratch: Pointer,
    program: Pointer,
    windows: Pointer,
    runs: Pointer,
    stage_count: int,
    window_count: int,
    most_rows: int,
    cells: int,
    most_width: int,
) -> None:
    """Run a program of (function, arguments, extent) on every tile.

    A window is four row numbers: the start of its halo, the two ends of its core, and the end of its halo.
    """
    for cell in range(0, cells, most_width):
        width = min(most_width, cells - cell)
        for window in range(window_count):
            row, start, stop, end = read(windows, 4 * window, 1, 4)
            for index in range(stage_count):
                function, address, extent = read(program, 3 * index, 1, 3)
                a = integers(address)
                if extent == TILE and window == 0:
                    call_stage(function, scratch, a, 0, most_rows * width, width, 0, cell)
                elif extent == WINDOW:
                    call_stage(function, scratch, a, 0, (end - row) * width, width, row, cell)
                elif extent == CORE:
                    call_stage(
                        function, scratch, a, (start - row) * width, (stop - row) * width, width, row, cell
                    )
                elif extent == LIT:
                    for run in range(runs[0]):
                        call_stage(
                            function, scratch, a, runs[2 * run + 1], runs[2 * run + 2], width, row, cell
                        )
