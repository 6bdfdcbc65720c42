"""Lay a job out as a Dask graph: one task per chunk, beside small tables of times and of places."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from xdiffuse.separation.job import Job
from xdiffuse.solar.timeline import Timeline


def apply(
    job: Job, token: str, timeline: Timeline, fields: Sequence[Any], places: Mapping[str, Any]
) -> list[da.Array]:
    """Lazy results in the chunks of the first field. ``places`` broadcast to it without its time axis."""
    axis = job.time_axis
    chunks = da.asarray(fields[0]).chunks
    space = chunks[:axis] + chunks[axis + 1 :]
    arrays = [_chunked(field, chunks) for field in fields]
    located = [_chunked(array, space) for array in places.values()]
    name = f"separate-{tokenize(token, [array.name for array in arrays + located], list(places))}"

    edges = np.cumsum((0, *chunks[axis]))
    groups = _groups(job, timeline, edges)
    befores, afters = job.program.reach.rows(timeline.middle, groups[:-1], groups[1:])
    firsts, ends = np.searchsorted(edges, befores, "right") - 1, np.searchsorted(edges, afters, "left")

    # The tables' keys hold all that they depend on, as their contents are not in the tasks' names.
    graph: dict[Any, Task] = {}
    cells = list(itertools.product(*(range(len(sizes)) for sizes in space)))
    for cell in cells:
        blocks = (
            TaskRef((a.name, *np.minimum(cell, np.subtract(a.numblocks, 1)).astype(int).tolist()))
            for a in located
        )
        shape = [sizes[index] for sizes, index in zip(space, cell, strict=True)]
        key = (f"places-{name}", *cell, 0)
        graph[key] = Task(key, Job.places, job, tuple(places), tuple(shape), *blocks)
    for group, (before, after) in enumerate(zip(befores.tolist(), afters.tolist(), strict=True)):
        times = (f"times-{name}", group)
        graph[times] = Task(times, Job.times, job, timeline[before:after])
        core = (int(groups[group]) - before, int(groups[group + 1]) - before)
        needed = range(firsts[group], ends[group])
        starts = tuple(int(edges[index]) - before for index in needed)
        for cell in cells:
            head, tail = cell[:axis], cell[axis:]
            blocks = (TaskRef((array.name, *head, index, *tail)) for array in arrays for index in needed)
            key = (name, *head, group, *tail)
            place = TaskRef((f"places-{name}", *cell, 0))
            graph[key] = Task(key, Job.run, job, TaskRef(times), place, core, starts, *blocks)

    grouped = (*chunks[:axis], tuple(np.diff(groups).tolist()), *chunks[axis + 1 :])
    layers = HighLevelGraph.from_collections(name, graph, dependencies=arrays + located)  # type: ignore[arg-type]
    together = da.Array(layers, name, grouped, meta=np.empty((0,) * len(chunks), np.float32))
    return [_result(together, index, stack, chunks) for index, stack in enumerate(job.stacks)]


def _chunked(array: Any, chunks: Sequence[tuple[int, ...]]) -> da.Array:
    wanted = tuple(
        sizes if length == sum(sizes) else (1,) for sizes, length in zip(chunks, array.shape, strict=True)
    )
    if isinstance(array, da.Array):
        return array if array.chunks == wanted else array.rechunk(wanted)
    return da.from_array(array, wanted)


def _groups(job: Job, timeline: Timeline, edges: np.ndarray) -> np.ndarray:
    """Edges of the runs of chunks that share a task.

    A chunk much shorter than its halo would spend its time on the halo, so such chunks go together.
    """
    edges = np.unique(edges)
    if not job.program.reach.seconds:
        return edges
    _, reached = job.program.reach.rows(timeline.middle, edges[:-1], edges[:-1] + 1)
    kept, needed = [0], 0.0
    for edge, reach in zip(edges[:-1].tolist(), reached.tolist(), strict=True):
        if edge >= needed:
            kept.append(edge)
            needed = edge + 0.8 * (reach - edge)
    return np.array([*kept[1:], edges[-1]])


def _result(together: da.Array, index: int, stack: int, chunks: Sequence[tuple[int, ...]]) -> da.Array:
    axes = tuple(range(together.ndim))
    lead = ((stack,),) if stack else ()
    result = da.blockwise(
        operator.getitem,
        (-1, *axes) if stack else axes,
        *(together, axes, index, None),
        new_axes={-1: stack} if stack else None,
        name=f"component-{index}-{together.name}",
        align_arrays=False,
        meta=np.empty((0,) * (len(lead) + together.ndim), np.float32),
    )
    return result if together.chunks == tuple(chunks) else result.rechunk((*lead, *chunks))
