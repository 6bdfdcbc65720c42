"""Bring variables onto one shape and one set of chunks, so that NumPy code can work a block at a time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

#: Values per chunk for data that come in memory: dozens of predictors of this size are still small.
CHUNK_VALUES = 2**18


def chunked(standard: xr.Dataset) -> xr.Dataset:
    """The dataset with its irradiance in Dask chunks, so that data in memory stream like any other."""
    if standard["ghi"].chunks is not None:
        return standard
    dims = set(standard["ghi"].dims)
    chunks = small_chunks(standard["ghi"].variable)
    variables = {name: standard.variables[name] for name in standard.data_vars}
    return standard.assign(
        {k: v.chunk({d: chunks[d] for d in v.dims}) for k, v in variables.items() if set(v.dims) <= dims}
    )


def small_chunks(variable: xr.Variable) -> dict[Hashable, Any]:
    from dask.array.core import normalize_chunks

    chunks = normalize_chunks("auto", variable.shape, limit=CHUNK_VALUES, dtype=np.uint8)
    return dict(zip(variable.dims, chunks, strict=True))


def lazy_like(result: Labelled, *inputs: Any) -> Labelled:
    """The result as it is if any input is Dask-backed; otherwise computed, here and not on a cluster."""
    if any(getattr(item, "chunks", None) for item in inputs):
        return result
    return result.compute(scheduler="threads")


def aligned(
    variables: Mapping[str, xr.Variable], sizes: Mapping[Hashable, int], chunks: Mapping[Hashable, Any]
) -> dict[str, Any]:
    """Each variable's array, broadcast to ``sizes`` in their order; lazy unless ``chunks`` is empty."""
    if not chunks:
        return {name: variable.set_dims(dict(sizes)).values for name, variable in variables.items()}

    import dask.array as da

    target = tuple(chunks.get(dim, (size,)) for dim, size in sizes.items())
    arrays = {}
    for name, variable in variables.items():
        own = {dim: chunk for dim, chunk in zip(sizes, target, strict=True) if dim in variable.dims}
        array = variable.to_base_variable().chunk(own).transpose(*own).data
        if len(own) < len(sizes):
            array = array[tuple(slice(None) if dim in own else None for dim in sizes)]
            array = da.broadcast_to(array, tuple(sizes.values()), chunks=target)
        arrays[name] = array
    return arrays


def like_ghi(standard: xr.Dataset, variables: Mapping[str, xr.Variable], dims: Sequence[Hashable]) -> dict:
    """`aligned` on the chunks of ``ghi``, with its dimensions in the order of ``dims``."""
    ghi = standard["ghi"].variable
    sizes = {dim: ghi.sizes.get(dim, 1) for dim in dims}
    return aligned(variables, sizes, {dim: ghi.chunksizes.get(dim, (1,)) for dim in dims})


def map_named(
    function: Callable[[dict[str, np.ndarray]], Any], arrays: Mapping[str, Any], **options: Any
) -> Any:
    """``dask.array.map_blocks`` for a function that takes its blocks by name."""
    import dask.array as da

    return da.map_blocks(_call, *arrays.values(), function=function, names=tuple(arrays), **options)


def _call(*blocks: np.ndarray, function: Callable[..., Any], names: tuple[str, ...]) -> Any:
    # Night and gaps divide by zero or compare NaN as a matter of course.
    with np.errstate(divide="ignore", invalid="ignore"):
        return function(dict(zip(names, blocks, strict=True)))


def read_apart(array: Any) -> Any:
    """The same array from tasks of its own, so that Dask does not keep its inputs for their other users.

    This is what ``dask.graph_manipulation.clone`` is for, but that does not follow references in a ``Task``.
    """
    import dask.array as da
    from dask.core import get_dependencies, istask, subs
    from dask.task_spec import DataNode, GraphNode, TaskRef

    def renamed(key: Any) -> Any:
        return (renamed(key[0]), *key[1:]) if isinstance(key, tuple) else f"{key}-{array.name[-8:]}"

    graph = dict(array.__dask_graph__())
    # Data that are already in memory, here or on a cluster, stay shared.
    work = {key: task for key, task in graph.items() if not isinstance(task, DataNode | TaskRef)}
    needs = {key: get_dependencies(graph, key) for key in work}
    names = {key: renamed(key) for key, task in work.items() if needs[key] or istask(task)}
    apart = {key: task for key, task in graph.items() if key not in names}
    for key, name in names.items():
        task, changes = graph[key], {need: names[need] for need in needs[key] if need in names}
        if isinstance(task, GraphNode):
            task = task.substitute(changes, key=name)
        else:
            for old, new in changes.items():
                task = subs(task, old, new)
        apart[name] = task
    return da.Array(apart, renamed(array.name), array.chunks, meta=array)
