"""Compute the blocks of a long record a batch at a time, on threads or on the current cluster."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from xdiffuse.lazy.culling import TaskIndex
from xdiffuse.lazy.graphs import current_client

#: Blocks in one graph, for each thread. A batch bounds what the scheduler knows of and can hold, at the
#: price of reading the neighbours of its two ends again.
BATCH_PER_THREAD = 64
#: Tasks in one graph, at most, unless a single block needs more. A year's total is one block of many tasks.
BATCH_TASKS = 50_000


def compute_blocks(
    work: Callable[..., Any],
    arrays: Sequence[tuple[Any, Sequence[Hashable]]],
    grid: Mapping[Any, int],
    indices: Sequence[tuple[int, ...]],
    finish: Callable[[Any], None],
) -> None:
    """Call ``work(index, *blocks)`` on a worker for each of ``indices``, and ``finish`` here with each result.

    ``grid`` has the number of blocks along each dimension, and ``arrays`` are equally chunked Dask arrays,
    each with its dimensions.
    """
    import dask.array as da

    numbers = [(da.arange(count, chunks=1), (dim,)) for dim, count in grid.items()]
    tasks = da.blockwise(
        partial(_with_index, work, len(grid)),
        tuple(grid),
        *(item for array, dims in (*numbers, *arrays) for item in (array, tuple(dims))),
        token="write",
        align_arrays=False,
        meta=np.empty((0,) * len(grid), object),
    )
    most = max(BATCH_TASKS * tasks.npartitions // sum(map(len, tasks.dask.layers.values())), 1)
    client, index, done = current_client(), TaskIndex(tasks.dask), 0
    while done < len(indices):
        size = min(BATCH_PER_THREAD * _threads(client), most)  # asked anew, since a cluster may grow
        keys = [(tasks.name, *position) for position in indices[done : done + size]]
        done += size
        graph = dict(da.optimize(index.tasks_for(keys), keys))
        if client is None:
            _run_on_threads(graph, keys, finish)
        else:
            _run_on_cluster(client, graph, keys, finish)


def _with_index(work: Callable[..., Any], count: int, *blocks: Any) -> Any:
    return work(tuple(int(number[0]) for number in blocks[:count]), *blocks[count:])


def _threads(client: Any) -> int:
    import dask
    from dask.system import CPU_COUNT

    if client is None:
        return dask.config.get("num_workers", None) or CPU_COUNT
    return max(sum(client.nthreads().values()), 1)


def _run_on_threads(graph: dict[Any, Any], keys: list[Any], finish: Callable[[Any], None]) -> None:
    import dask.threaded

    lock = threading.Lock()

    def finish_alone(result: Any) -> None:
        with lock:
            finish(result)

    # As tasks, so that the scheduler drops each result when it has been collected.
    last = {("collect", *key): (finish_alone, key) for key in keys}
    # A pool of our own is waited for after an error too: no task writes while the caller cleans up.
    with ThreadPoolExecutor(_threads(None)) as pool:
        dask.threaded.get(graph | last, list(last), pool=pool)


def _run_on_cluster(
    client: Any, graph: dict[Any, Any], keys: list[Any], finish: Callable[[Any], None]
) -> None:
    from distributed import as_completed

    futures = client.get(graph, keys, sync=False)
    try:
        for future in as_completed(futures):
            finish(future.result())
            future.release()
    except BaseException:
        client.cancel(futures)
        raise
