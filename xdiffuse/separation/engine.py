"""Compute any of the kernel's quantities over a standard dataset, or over a plain list of samples."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from operator import methodcaller
from typing import Any

import numpy as np
import xarray as xr
from dask.base import tokenize

from xdiffuse._version import __version__
from xdiffuse.conventions.layout import Layout
from xdiffuse.conventions.margins import with_margins
from xdiffuse.kernel.execution import run
from xdiffuse.kernel.program import BY_PLACE, BY_TIME, FIELD, Program, Quantity, plan
from xdiffuse.lazy import aligned, at_once, in_chunks_of, is_lazy
from xdiffuse.lazy.blocks import cut_to
from xdiffuse.models import Model
from xdiffuse.separation import closure, geometry, inputs, limits, network, quantities, tables
from xdiffuse.separation.job import Job, Lookup
from xdiffuse.separation.matching import on_places
from xdiffuse.solar.ephemeris import SOLAR_CONSTANT
from xdiffuse.solar.timeline import Timeline

MODEL_DIM = "model"
#: The leading dimension of an input that a stage reads as a table, such as a horizon's azimuth.
TABLE_DIM = "__table__"

#: Every quantity that a formula can name, unless it is loaded.
DEFINITIONS = geometry.DEFINITIONS | quantities.DEFINITIONS | limits.DEFINITIONS | network.DEFINITIONS

#: Quantities, each after the number of its case: its model or its plane.
Numbered = tuple[tuple[int, Quantity], ...]


@dataclass(frozen=True, eq=False)
class Request:
    """Quantities to compute. A list of them is stacked along the dimension ``stack_dim``."""

    wanted: Sequence[Quantity | list[Quantity]]
    models: Sequence[Model] = ()
    #: What the formulas load besides the dataset's own variables, over any of the dimensions of ``ghi``.
    inputs: Mapping[str, xr.Variable] = field(default_factory=dict)
    solar_constant: float = SOLAR_CONSTANT
    stack_dim: str = MODEL_DIM

    @property
    def flat(self) -> Numbered:
        lists = (item if isinstance(item, list) else [item] for item in self.wanted)
        return tuple(numbered for items in lists for numbered in enumerate(items))

    def with_inputs(self, change: Callable[[xr.Variable], xr.Variable]) -> Request:
        return replace(self, inputs={name: change(variable) for name, variable in self.inputs.items()})


@lru_cache(maxsize=512)
def _program(wanted: Numbered, given: frozenset[str], instants: bool) -> Program:
    """``given`` names the arrays that may vary over both time and place."""
    definitions = DEFINITIONS | (geometry.FOR_INSTANTS if instants else {}) | quantities.for_given(given)
    return plan(
        wanted,
        definitions,
        given,
        lambda n: FIELD if n in given else BY_TIME if n in tables.BY_TIME else BY_PLACE,
    )


def compute(standard: xr.Dataset, request: Request) -> list[xr.Variable]:
    """One variable per wanted item, on the dimensions and chunks of ``ghi``."""
    layout = Layout(standard)
    ghi = standard.variables["ghi"]
    if layout.time.ndim == 2:
        return _by_run(standard, request, str(layout.time.dims[0]))
    timeline = layout.timeline if layout.time.ndim else layout.timeline[None]
    time_dim = layout.time_dim or "__time__"
    varying = {name: variable for name, variable in request.inputs.items() if time_dim in variable.dims}
    given = frozenset({"ghi_input", *inputs.available(standard), *varying})
    program = _program(request.flat, given, not timeline.duration.any())
    if program.reach and (wider := with_margins(standard)) is not None:
        return [wider.trim(variable) for variable in compute(wider.dataset, request.with_inputs(wider.pad))]

    sizes = dict(ghi.sizes) if time_dim in ghi.dims else {time_dim: 1, **ghi.sizes}
    fields = {"ghi_input": ghi} | inputs.read(standard, program.loads)
    fields |= {name: variable for name, variable in varying.items() if name in program.loads}
    space = [dim for dim in sizes if dim != time_dim]
    places = {
        name: variable.set_dims([TABLE_DIM] * (TABLE_DIM in variable.dims) + space).data
        for name, variable in _places(layout, request, program).items()
        if name not in varying
    }
    lookups = tuple(Lookup.of(model) for model in request.models if model.members and model.cells is None)
    stacks = tuple(len(item) if isinstance(item, list) else 0 for item in request.wanted)
    axis = list(sizes).index(time_dim)
    job = Job(program, stacks, tuple(fields), lookups, axis, timeline.step, float(request.solar_constant))

    chunks = next((variable.chunksizes for variable in fields.values() if variable.chunks), {})
    results = _in_order_of_time(job, request, timeline, list(aligned(fields, sizes, chunks).values()), places)
    variables = [
        xr.Variable((request.stack_dim,) * bool(n) + tuple(sizes), result)
        for result, n in zip(results, stacks, strict=True)
    ]
    return variables if time_dim in ghi.dims else [variable.isel({time_dim: 0}) for variable in variables]


def compute_cases(
    standard: xr.Dataset,
    count: int,
    outputs: int,
    request_for: Callable[[range], tuple[Sequence[str], Request]],
) -> dict[str, xr.Variable]:
    """Named results for so many models or planes. As many share a task as leave its results within the budget.

    ``request_for`` gives the request for some of the cases, after the names of the items that it wants.
    """
    chunks = standard.variables["ghi"].chunks
    size = count if chunks is None else at_once(4 * outputs * math.prod(map(max, chunks)))
    pieces: dict[str, list[xr.Variable]] = {}
    for start in range(0, count, size):
        names, request = request_for(range(start, min(start + size, count)))
        for name, result in zip(names, compute(standard, request) if names else [], strict=True):
            pieces.setdefault(name, []).append(result)
    return {k: xr.Variable.concat(v, request.stack_dim) if len(v) > 1 else v[0] for k, v in pieces.items()}


def _places(layout: Layout, request: Request, program: Program) -> dict[str, xr.Variable]:
    found = {
        "lat": layout.lat,
        "lon": layout.lon,
        "altitude": layout.altitude,
        "time_shift": layout.time_shift,
    }
    places = {name: v.to_base_variable() for name, v in found.items() if v is not None}
    needed = {*program.needs, *tables.LABELS}
    places |= {name: variable for name, variable in request.inputs.items() if name in needed}
    for model in request.models:
        if model.cells is not None:
            cells = on_places(model.cells, layout, f"The coefficients of {model.name}", "coefficient")
            places |= {
                name: cells.isel(coefficient=i) for i, name in enumerate(closure.coefficient_names(model))
            }
    return places


def _in_order_of_time(
    job: Job, request: Request, timeline: Timeline, fields: list[Any], places: dict[str, Any]
) -> list[Any]:
    if not job.program.reach or (np.diff(timeline.middle) >= 0).all():
        return _apply(job, request, timeline, fields, places)
    order = np.argsort(timeline.middle, kind="stable")
    after = (slice(None),) * (fields[0].ndim - job.time_axis - 1)
    results = _apply(job, request, timeline[order], [field[..., order, *after] for field in fields], places)
    results = [result[..., np.argsort(order), *after] for result in results]
    if is_lazy(fields[0]):
        return [cut_to(r, r.chunks[: r.ndim - fields[0].ndim] + fields[0].chunks) for r in results]
    return results


def _apply(
    job: Job, request: Request, timeline: Timeline, fields: list[Any], places: dict[str, Any]
) -> list[Any]:
    shape = fields[0].shape
    if any(map(is_lazy, [*fields, *places.values()])):
        from xdiffuse.separation import graph

        intervals = (timeline.start, timeline.end, timeline.year_days, timeline.every_day)
        # A function's repr holds its address, which differs between processes.
        token = tokenize(
            re.sub(r" at 0x\w+", "", repr(request.wanted)),
            __version__,
            intervals,
            job.solar_constant,
            job.time_axis,
            job.fields,
        )
        return graph.apply(job, token, timeline, fields, places)
    table = job.places(tuple(places), shape[: job.time_axis] + shape[job.time_axis + 1 :], *places.values())
    return job.run(job.times(timeline), table, (0, len(timeline)), (0,), *fields)


def _by_run(standard: xr.Dataset, request: Request, dim: str) -> list[xr.Variable]:
    """Forecast runs that overlap are separate series."""
    ghi = standard.variables["ghi"]
    runs = [
        compute(standard.isel(run), request.with_inputs(methodcaller("isel", run, missing_dims="ignore")))
        for run in ({dim: index} for index in range(standard.sizes[dim]))
    ]
    joined = [xr.Variable.concat(pieces, dim).transpose(..., *ghi.dims) for pieces in zip(*runs, strict=True)]
    return [in_chunks_of(variable, ghi) for variable in joined]


def estimate(model: Model, samples: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """``dhi``, ``dni`` and ``kd`` at some samples of ``predictors(..., models=[model])``, as ``separate`` gives."""
    names = ("dhi", "dni", "kd")
    components = closure.components(model)
    known = dict(samples)
    if model.members and model.cells is None:
        known |= Lookup.of(model)(samples[str(model.select)])
    program = _program(tuple((0, components[name]) for name in names), frozenset(known), False)
    loaded = {
        name: [(np.ascontiguousarray(known[name], np.float32).reshape(1, -1), 0)] for name in program.loads
    }
    results = {name: np.empty(np.shape(samples["ghi"]), np.float32) for name in names}
    run(program, loaded, [result.reshape(1, -1) for result in results.values()])
    return results
