"""Run a program on arrays: lay out the tiles, give each stage its code and its memory, and call the driver."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from xdiffuse.kernel import stages
from xdiffuse.kernel.compiler import compiled
from xdiffuse.kernel.driver import Walk, driver
from xdiffuse.kernel.memory import address_of, scratch_slots
from xdiffuse.kernel.program import BY_PLACE, BY_TIME, CORE, FIELD, Piece, Program
from xdiffuse.kernel.schedule import Shape, schedule
from xdiffuse.kernel.tile import VECTOR, Array, Header, Variant

# Chosen by measurement: slots of these sizes stay in the first two levels of cache.
_TILE_VALUES = 2048
_HALO_WIDTH = 64
_HALO_VALUES = 1 << 16

# A call through ctypes releases the GIL.
_DRIVER = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(Walk._fields))

#: A stage's code, its arguments and its extent.
Call = tuple[int, Sequence[int], int]


def run(
    program: Program,
    inputs: Mapping[str, Sequence[Piece]],
    outputs: Sequence[np.ndarray],
    first_row: int,
    tables: Mapping[str, np.ndarray],
) -> None:
    """Fill the outputs; see ``execution.run``."""
    cells = outputs[0].shape[1]
    windows, width = _tiles(program, outputs[0], first_row, tables.get("middle"))
    along_time, plan = width == 1, schedule(program)
    fields: dict[Any, Sequence[Piece]] = {n: inputs[n] for n, kind in program.loads.items() if kind == FIELD}
    fields |= {number: [(output, first_row)] for number, output in enumerate(outputs)}
    # Stages look at the rows beside a window, so an input with a halo goes through a slot, which has room for that.
    copied = [
        name
        for name, pieces in fields.items()
        if along_time
        or len(pieces) > 1
        or _strides(pieces[0][0])[1] != 1
        or (program.reach and name in inputs)
    ]
    slots = scratch_slots(plan.slot_count + len(copied), int((windows[:, 3] - windows[:, 0]).max()), width)
    arrays: dict[Any, Array] = {source: Array(address_of(slots[n])) for source, n in plan.slots.items()}
    arrays |= {
        name: Array(address_of(s), width, 1) for name, s in zip(copied, slots[plan.slot_count :], strict=True)
    }
    arrays |= {
        name: _in_place(*pieces[0], windows, width) for name, pieces in fields.items() if name not in copied
    }
    lines = _lines(program, inputs)
    arrays |= {name: Array(address_of(line)) for name, line in lines.items()}
    tables = _as_stages_read_them(tables, along_time)
    header = _header(tables, width, cells)
    variant = Variant(along_time, header.arc_count <= 1)

    def copies(name: Any, extent: int) -> list[Call]:
        code = compiled(lambda: "copy", stages.copy, along_time, name in inputs)
        return [(code, [*header, *arrays[name], *_outside(*piece)], extent) for piece in fields[name]]

    extents = {step.detail: step.extent for step in program.steps if step.kind == "load"}
    calls = [call for name in copied if name in inputs for call in copies(name, extents[name])]
    for stage in plan.stages:
        code = compiled(partial(_label, stage.shape), stages.stage, variant, stage.shape)
        own = header._replace(coefficients=address_of(stage.coefficients))
        calls.append(
            (code, [*own, *(number for name in stage.arrays for number in arrays[name])], stage.extent)
        )
    calls += [call for name in copied if name not in inputs for call in copies(name, CORE)]

    packed = np.array([number for _, arguments, _ in calls for number in arguments], np.int64)
    starts = address_of(packed) + 8 * np.cumsum([0] + [len(arguments) for _, arguments, _ in calls[:-1]])
    table = np.array(
        [(code, at, extent) for (code, _, extent), at in zip(calls, starts, strict=True)], np.int64
    )
    walk = Walk(address_of(table), len(table), address_of(windows), len(windows), cells, width)
    if program.reach:
        sun, up = tables["sun_range"], tables["up_range"]
        walk = walk._replace(sun_range=address_of(sun), rows=sun.shape[1], up_range=address_of(up))
    _DRIVER(compiled(lambda: "driver", driver, along_time, bool(program.reach)))(*walk)


def _label(shape: Shape) -> str:
    """For the cache's files and for profilers: the first few steps."""
    names = (getattr(step.detail, "__name__", step.kind).strip("_<>") for step in shape.operations)
    return "_".join(list(dict.fromkeys(names))[:4]) or "store"


def _tiles(
    program: Program, output: np.ndarray, first_row: int, middle: np.ndarray | None
) -> tuple[np.ndarray, int]:
    """The windows of rows, as the driver takes them, and the number of cells in a tile."""
    rows, cells = output.shape
    end = first_row + rows
    halo = 0
    if program.reach:
        assert middle is not None
        centre = np.array([len(middle) // 2])
        before, after = program.reach.rows(middle, centre, centre + 1)
        halo = int(after[0] - before[0]) - 1
    if cells < VECTOR:
        most_width = 1  # too narrow for a vector, so work along time
    elif program.reach:
        most_width = min(max(_HALO_VALUES // (3 * halo + 1) // VECTOR, 1) * VECTOR, _HALO_WIDTH)
    else:
        most_width = VECTOR if output.strides[0] < output.strides[1] else _TILE_VALUES
    width = min(most_width, cells)
    starts = np.arange(first_row, end, max(_TILE_VALUES // width, 2 * halo))
    stops = np.append(starts[1:], end)
    before, after = program.reach.rows(middle, starts, stops) if middle is not None else (starts, stops)
    return np.stack([before, starts, stops, after], axis=1).astype(np.int64), width


def _lines(program: Program, inputs: Mapping[str, Sequence[Piece]]) -> dict[str, np.ndarray]:
    """What varies by time alone or by place alone, each as one line of floats."""
    return {
        name: _padded(values[:, 0]) if kind == BY_TIME else np.ascontiguousarray(values[0], np.float32)
        for name, kind in program.loads.items()
        if kind in (BY_TIME, BY_PLACE)
        for values, _ in inputs[name]
    }


def _padded(table: np.ndarray) -> np.ndarray:
    """With room to read a whole vector from beyond the last time."""
    padded = np.zeros((*table.shape[:-1], table.shape[-1] + VECTOR), np.float32)
    padded[..., :-VECTOR] = table
    return padded


def _as_stages_read_them(tables: Mapping[str, np.ndarray], along_time: bool) -> dict[str, np.ndarray]:
    """In float32, since a table may come from a worker that runs the twin. One horizon for all cells stays one."""
    whole = ("arcs", "turbidities", "sun_range", "up_range")
    ready = {name: np.ascontiguousarray(tables[name], np.float32) for name in whole if name in tables}
    if along_time and "arcs" in ready:
        ready["arcs"] = _padded(ready["arcs"])
    if "horizon" in tables:
        ready["horizon"] = tables["horizon"].astype(np.float32, copy=False)
    return ready


def _header(tables: Mapping[str, np.ndarray], width: int, cells: int) -> Header:
    header = Header(pitch=width, cells=cells)
    if (arcs := tables.get("arcs")) is not None:
        header = header._replace(arcs=address_of(arcs), arc_count=len(arcs), arc_stride=arcs.shape[2])
    if (turbidities := tables.get("turbidities")) is not None:
        header = header._replace(turbidities=address_of(turbidities))
    if (horizon := tables.get("horizon")) is not None:
        by_azimuth, by_cell = _strides(horizon)
        header = header._replace(
            horizon=address_of(horizon),
            azimuths=len(horizon) - 1,
            azimuth_stride=by_azimuth,
            horizon_cell_stride=by_cell,
        )
    return header


def _in_place(array: np.ndarray, start: int, windows: np.ndarray, width: int) -> Array:
    """The processor foresees neither the next rows of a wide tile, nor the next cells of a tall one."""
    address, stride, *_ = _outside(array, start)
    rows = int(windows[0, 2] - windows[0, 1])
    return Array(address, stride, ahead=rows * stride if rows <= 2 else width)


def _outside(array: np.ndarray, start: int) -> stages.Copy:
    row_stride, cell_stride = _strides(array)
    return stages.Copy(
        address_of(array) - 4 * start * row_stride, row_stride, cell_stride, start, start + len(array)
    )


def _strides(array: np.ndarray) -> list[int]:
    if array.dtype != np.float32:
        raise TypeError(f"The kernel takes float32, not {array.dtype}")
    return [
        stride // 4 if length > 1 else 0 for stride, length in zip(array.strides, array.shape, strict=True)
    ]
