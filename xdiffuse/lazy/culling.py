"""Take the tasks of a small part out of a huge graph, at a cost that follows the part and not the whole.

Dask optimises a graph before it culls it, and on the way makes every task: minutes, for decades of ERA5.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeVar

Collection = TypeVar("Collection")


def tasks_for(graph: Any, keys: Iterable[Any]) -> dict[Any, Any]:
    """The tasks that these keys need. They are a plain dict, since fusing culled layers would undo the culling."""
    from dask.utils import ensure_dict

    return ensure_dict(graph.cull(set(keys)) if hasattr(graph, "cull") else graph)


def culled(collection: Collection) -> Collection:
    """The same array or xarray object with only the tasks that it needs. Call it on a selection, before computing."""
    from dask.base import is_dask_collection
    from dask.core import flatten

    if not is_dask_collection(collection):
        return collection
    rebuild, arguments = collection.__dask_postpersist__()  # type: ignore[attr-defined]
    graph, keys = collection.__dask_graph__(), collection.__dask_keys__()  # type: ignore[attr-defined]
    return rebuild(tasks_for(graph, flatten(keys)), *arguments)
