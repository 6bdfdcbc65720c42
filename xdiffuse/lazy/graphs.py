"""Compute a graph where its data are, and read an array a second time instead of keeping it."""

from __future__ import annotations

import itertools
import sys
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from xdiffuse.lazy.budget import Lengths, edges
from xdiffuse.lazy.culling import culled

Collection = TypeVar("Collection")


def is_lazy(item: Any) -> bool:
    """Whether an array, or any part of an xarray object, is backed by Dask."""
    from dask.base import is_dask_collection

    return is_dask_collection(item)


def current_client() -> Any:
    """The ``dask.distributed`` client in use, if there is one."""
    if "distributed" not in sys.modules:
        return None
    from distributed import default_client

    try:
        return default_client()
    except ValueError:
        return None


def _holder(collection: Any) -> Any:
    """The client on whose cluster some of the collection's data were persisted, if any were."""
    if "distributed" not in sys.modules:
        return None
    from distributed import futures_of

    return next((future.client or current_client() for future in futures_of(collection)), None)


def computed(collection: Collection, scheduler: str = "synchronous") -> Collection:
    """An array or xarray object in memory.

    The work stays in this process, off the user's cluster and progress bars, unless the data were persisted
    on a cluster: only that cluster can reach them.
    """
    if not is_lazy(collection):
        return collection
    client = _holder(collection)
    options = {"scheduler": scheduler, "callbacks": []} if client is None else {"scheduler": client}
    return culled(collection).compute(**options)  # type: ignore[attr-defined]


def lazy_like(result: Collection, *inputs: Any) -> Collection:
    """The result as it is if any input is Dask-backed, and otherwise computed."""
    if any(getattr(item, "chunks", None) for item in inputs):
        return result
    return computed(result, "threads")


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


def reread(array: Any, chunks: Sequence[Lengths]) -> Any:
    """The array in new chunks, each of which computes the old ones that it overlaps and keeps only its part.

    Turning maps into time series with ``rechunk`` holds every map until the last series is done. This reads
    each map again for every strip of places instead, so that it holds a few maps at a time.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.core import flatten
    from dask.optimization import cull
    from dask.task_spec import DataNode, Task, TaskRef

    if _holder(array) is not None:  # persisted data cost nothing to keep
        return array.rechunk(tuple(chunks), method="tasks")
    name = f"reread-{tokenize(array.name, chunks)}"
    whole = dict(da.optimize(array.__dask_graph__(), list(flatten(array.__dask_keys__()))))
    overlaps = [_overlaps(old, new) for old, new in zip(array.chunks, chunks, strict=True)]
    sources: dict[tuple[range, ...], tuple[str, int]] = {}
    graph: dict[Any, Any] = {}
    for index in itertools.product(*(range(len(lengths)) for lengths in chunks)):
        numbers, spans = zip(*(axis[i] for axis, i in zip(overlaps, index, strict=True)), strict=True)
        if numbers not in sources:
            key = sources[numbers] = (f"source-{name}", len(sources))
            keys = [(array.name, *number) for number in itertools.product(*numbers)]
            starts = [edges(old[n.start : n.stop])[:-1] for old, n in zip(array.chunks, numbers, strict=True)]
            corners = dict(zip(keys, itertools.product(*starts), strict=True))
            graph[key] = DataNode(key, _Source(cull(whole, keys)[0], corners, array.dtype))
        graph[name, *index] = Task((name, *index), _Source.read, TaskRef(sources[numbers]), spans)
    return da.Array(graph, name, tuple(chunks), meta=array)


def _overlaps(old: Lengths, new: Lengths) -> list[tuple[range, tuple[int, int]]]:
    """For each new chunk, the old ones that it overlaps, and its span from the start of the first of them."""
    cuts = edges(old)
    found = []
    for start, stop in itertools.pairwise(edges(new).tolist()):
        first, end = int(np.searchsorted(cuts, start, "right")) - 1, int(np.searchsorted(cuts, stop))
        found.append((range(first, end), (start - int(cuts[first]), stop - int(cuts[first]))))
    return found


class _Source:
    """The graph of some neighbouring chunks, and where each of them starts."""

    def __init__(self, graph: dict[Any, Any], corners: dict[Any, tuple[int, ...]], dtype: np.dtype) -> None:
        self.graph, self.corners, self.dtype = graph, corners, dtype

    def read(self, spans: Sequence[tuple[int, int]]) -> np.ndarray:
        from dask.local import get_sync
        from dask.task_spec import Task, TaskRef

        result = np.empty([stop - start for start, stop in spans], self.dtype)

        def keep(block: np.ndarray, corner: tuple[int, ...]) -> None:
            block = np.asarray(block)
            inside = [(start - at, stop - at) for (start, stop), at in zip(spans, corner, strict=True)]
            part = block[tuple(slice(max(start, 0), stop) for start, stop in inside)]
            offsets = (max(-start, 0) for start, _ in inside)
            result[tuple(slice(at, at + n) for at, n in zip(offsets, part.shape, strict=True))] = part

        last = {("keep", *k): Task(("keep", *k), keep, TaskRef(k), at) for k, at in self.corners.items()}
        get_sync(self.graph | last, list(last), callbacks=[])
        return result
