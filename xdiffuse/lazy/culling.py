"""Take the tasks of a few blocks out of a huge graph, at a cost that follows those blocks and not the whole.

Dask optimises a graph before it culls it, and on the way makes every task: minutes, for decades of ERA5. Its
own ``cull`` lists every key of the graph, and copies each layer, every time that it is called.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, TypeVar

Collection = TypeVar("Collection")


class TaskIndex:
    """The layers of a graph, by the names in their keys."""

    def __init__(self, graph: Any) -> None:
        from dask.blockwise import Blockwise

        #: A blockwise layer makes its tasks on request, and the other layers hold theirs.
        self._makers: dict[Any, Any] = {}
        self._holders: dict[Any, list[Any]] = {}
        for layer in getattr(graph, "layers", {"": graph}).values():
            if isinstance(layer, Blockwise) and not layer.output_blocks:
                self._makers[layer.output] = layer
            else:
                for name in set(map(_name, layer)):
                    self._holders.setdefault(name, []).append(layer)

    def _holder(self, key: Any) -> Any:
        return next((layer for layer in self._holders.get(_name(key), ()) if key in layer), None)

    def __contains__(self, key: Any) -> bool:
        """Tasks that are written as tuples do not say which of their arguments are keys."""
        return (isinstance(key, tuple) and _name(key) in self._makers) or self._holder(key) is not None

    def tasks_for(self, keys: Iterable[Any]) -> dict[Any, Any]:
        """The tasks that these keys need."""
        from dask.core import keys_in_tasks

        tasks: dict[Any, Any] = {}
        to_make: dict[Any, set[Any]] = defaultdict(set)
        wanted = list(keys)
        while wanted or to_make:
            if not wanted:
                name, blocks = to_make.popitem()
                made, needs = self._makers[name].cull(blocks, self)
                tasks.update(made)
                wanted = [key for needed in needs.values() for key in needed]
            elif (key := wanted.pop()) in tasks:
                continue
            elif (layer := self._holder(key)) is not None:
                tasks[key] = layer[key]
                wanted += keys_in_tasks(self, [tasks[key]])  # type: ignore[arg-type]
            elif key in self:
                to_make[_name(key)].add(key)
        return tasks


def _name(key: Any) -> Any:
    return key[0] if isinstance(key, tuple) and key else key


def culled(collection: Collection) -> Collection:
    """The same array or xarray object with only the tasks that it needs. Call it on a selection, before computing."""
    from dask.base import is_dask_collection
    from dask.core import flatten

    if not is_dask_collection(collection):
        return collection
    rebuild, arguments = collection.__dask_postpersist__()  # type: ignore[attr-defined]
    graph, keys = collection.__dask_graph__(), collection.__dask_keys__()  # type: ignore[attr-defined]
    return rebuild(TaskIndex(graph).tasks_for(flatten(keys)), *arguments)
