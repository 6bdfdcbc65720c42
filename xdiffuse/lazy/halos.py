"""Give each block its neighbours in time."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse.lazy.blocks import call_named, cut_to
from xdiffuse.lazy.budget import Lengths, at_once, edges, largest, split, task_bytes

#: Widens ranges of rows, given as their starts and stops, by a halo.
Widen = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

#: A chunk, its two neighbours and a few results are in memory whatever is done, so tiles would save nothing.
_CHUNKS_HELD_ANYWAY = 6


def preceding(data: xr.Variable, dim: Hashable) -> Any:
    """For each chunk, the step just before it along ``dim``; the first chunk gets a stand-in."""
    axis = data.get_axis_num(dim)
    if data.chunks is None:
        return _last(data.values, axis)
    chunks = [(1,) * len(lengths) if i == axis else lengths for i, lengths in enumerate(data.chunks)]
    lasts = data.data.map_blocks(_last, axis, chunks=tuple(chunks), meta=data.data._meta)
    return lasts.blocks[(slice(None),) * axis + ([0, *range(len(chunks[axis]) - 1)],)]


def _last(block: np.ndarray, axis: int) -> np.ndarray:
    return np.take(block, [-1], axis)


@dataclass(frozen=True)
class WindowTask:
    """The work on one window: a run of rows with its halo, over one tile of places."""

    #: ``run(rows, places, core, starts, *blocks)`` gives a list of results for the rows ``core`` of the
    #: window. Each field comes as consecutive blocks along time, whose first rows are ``starts``.
    run: Callable[..., list[np.ndarray]]
    widen: Widen
    axis: int
    #: For each result, the length of an axis in front of the fields' own; 0 for none.
    stacks: tuple[int, ...]
    #: A call without arguments that makes the table ``rows`` for the rows from a start to a stop.
    rows: Callable[[int, int], Callable[[], Any]] | None = None
    #: ``places(shape, *blocks)`` makes the table ``places`` of one tile.
    places: Callable[..., Any] | None = None
    dtype: Any = np.float32


def map_windows(task: WindowTask, token: str, fields: Sequence[Any], places: Sequence[Any] = ()) -> list[Any]:
    """Lazy results in the chunks of the first field, from one task a chunk where that is sensible.

    Chunks much shorter than their halo share a task, and a task that would exceed the budget is cut into
    tiles of places. ``places`` broadcast to the fields without their time axis, and may have further axes in
    front. ``token`` stands for all that the task depends on, and starts with a readable name.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    axis = task.axis
    chunks = da.asarray(fields[0]).chunks
    cuts = edges(chunks[axis])
    groups = _groups(task.widen, cuts)
    befores, afters = task.widen(groups[:-1], groups[1:])
    space = _tiles(task, chunks, fields, places, int((afters - befores).max()), int(np.diff(groups).max()))
    arrays = [cut_to(field, (*space[:axis], chunks[axis], *space[axis:])) for field in fields]
    located = [cut_to(a, (*((n,) for n in a.shape[: a.ndim - len(space)]), *space)) for a in places]
    sources = [array.name for array in arrays]
    name = f"{token.split('-')[0]}-{tokenize(token, sources, [array.name for array in located])}"

    graph = _WindowTasks(
        task,
        name,
        sources,
        [(array.name, array.numblocks) for array in located],
        space,
        cuts,
        np.stack([befores, groups[:-1], groups[1:], afters], axis=1),
    )
    grouped = (*space[:axis], tuple(np.diff(groups).tolist()), *space[axis:])
    layers = HighLevelGraph.from_collections(name, graph, dependencies=arrays + located)  # type: ignore[arg-type]
    together = da.Array(layers, name, grouped, meta=np.empty((0,) * len(chunks), task.dtype))
    return [_result(together, index, stack, chunks) for index, stack in enumerate(task.stacks)]


@dataclass(eq=False, repr=False)
class _WindowTasks(Mapping[Any, Any]):
    """The tasks of `map_windows`, each made when it is asked for. Decades of data have hundreds of thousands.

    The keys of the tables hold all that those depend on, as their contents are not in the tasks' names.
    """

    task: WindowTask
    name: str
    #: The names of the fields; and those of the arrays of places, with their numbers of blocks.
    fields: Sequence[str]
    places: Sequence[tuple[str, tuple[int, ...]]]
    #: The chunks over places, and the edges of the fields' chunks along time.
    space: tuple[Lengths, ...]
    cuts: np.ndarray
    #: For each window: the start of its halo, the two ends of its core, and the end of its halo.
    windows: np.ndarray

    @cached_property
    def _grids(self) -> dict[str, tuple[int, ...]]:
        """The numbers of blocks under each name."""
        tiles, axis, count = tuple(map(len, self.space)), self.task.axis, len(self.windows)
        grids = {f"places-{self.name}": (*tiles, 1)} if self.task.places else {}
        grids |= {f"times-{self.name}": (count,)} if self.task.rows else {}
        return grids | {self.name: (*tiles[:axis], count, *tiles[axis:])}

    def __len__(self) -> int:
        return sum(map(math.prod, self._grids.values()))

    def __iter__(self) -> Iterator[Any]:
        for name, grid in self._grids.items():
            yield from itertools.product([name], *map(range, grid))

    def __contains__(self, key: Any) -> bool:
        grid = self._grids.get(key[0]) if isinstance(key, tuple) and key else None
        if grid is None or len(key) != len(grid) + 1:
            return False
        return all(index in range(count) for index, count in zip(key[1:], grid, strict=True))

    def __getitem__(self, key: Any) -> Any:
        from dask.task_spec import Task, TaskRef

        if key not in self:
            raise KeyError(key)
        (name, *index), task = key, self.task
        if name.startswith("places-") and task.places:
            tile = tuple(index[:-1])
            shape = tuple(lengths[i] for lengths, i in zip(self.space, tile, strict=True))
            return Task(key, task.places, shape, *(TaskRef(_broadcast_key(*a, tile)) for a in self.places))
        if name.startswith("times-") and task.rows:
            before, _, _, after = self.windows[index[0]].tolist()
            return Task(key, task.rows(before, after))
        head, window, tail = index[: task.axis], index[task.axis], index[task.axis + 1 :]
        before, start, stop, after = self.windows[window].tolist()
        first, end = int(self.cuts.searchsorted(before, "right")) - 1, int(self.cuts.searchsorted(after))
        return Task(
            key,
            task.run,
            TaskRef((f"times-{name}", window)) if task.rows else after - before,
            TaskRef((f"places-{name}", *head, *tail, 0)) if task.places else None,
            (start - before, stop - before),
            tuple((self.cuts[first:end] - before).tolist()),
            *(TaskRef((field, *head, n, *tail)) for field in self.fields for n in range(first, end)),
        )


def _broadcast_key(name: str, blocks: tuple[int, ...], tile: tuple[int, ...]) -> tuple[Any, ...]:
    index = (0,) * (len(blocks) - len(tile)) + tile
    return (name, *(min(i, count - 1) for i, count in zip(index, blocks, strict=True)))


def _groups(widen: Widen, cuts: np.ndarray) -> np.ndarray:
    """Edges of the runs of chunks that share a task.

    A chunk much shorter than its halo would spend its time on the halo, so such chunks go together.
    """
    cuts = np.unique(cuts)
    _, reached = widen(cuts[:-1], cuts[:-1] + 1)
    kept, needed = [0], 0.0
    for cut, reach in zip(cuts[:-1].tolist(), reached.tolist(), strict=True):
        if cut >= needed:
            kept.append(cut)
            needed = cut + (0.8 * (reach - cut) if reach - cut > 3 else 0)
    return np.array([*kept[1:], cuts[-1]])


def _tiles(
    task: WindowTask,
    chunks: Sequence[Lengths],
    fields: Sequence[Any],
    places: Sequence[Any],
    window: int,
    core: int,
) -> tuple[Lengths, ...]:
    """The chunks over places, cut so that a task's inputs and results keep within the budget."""
    space = {axis: lengths for axis, lengths in enumerate(chunks) if axis != task.axis}
    per_place = window * sum(field.dtype.itemsize for field in fields)
    per_place += core * np.dtype(task.dtype).itemsize * sum(max(stack, 1) for stack in task.stacks)
    per_place += sum(4 * int(np.prod(array.shape[: array.ndim - len(space)])) for array in places)
    held_anyway = _CHUNKS_HELD_ANYWAY * max(chunks[task.axis]) * fields[0].dtype.itemsize
    if per_place > held_anyway and per_place * largest(space) > task_bytes():
        space = split(space, at_once(per_place))
    return tuple(space.values())


def _result(together: Any, index: int, stack: int, chunks: Sequence[Lengths]) -> Any:
    import dask.array as da

    axes = tuple(range(together.ndim))
    result = da.blockwise(
        operator.getitem,
        (-1, *axes) if stack else axes,
        *(together, axes, index, None),
        new_axes={-1: stack} if stack else None,
        name=f"component-{index}-{together.name}",
        align_arrays=False,
        meta=np.empty((0,) * (bool(stack) + together.ndim), together.dtype),
    )
    if together.chunks == tuple(chunks):
        return result
    wanted = dict(enumerate(chunks))
    if stack:  # joined again, the tiles of a whole stack might exceed the budget
        wanted = split({-1: (stack,)} | wanted, at_once(together.dtype.itemsize), [-1])
    return cut_to(result, tuple(wanted.values()))


def map_with_halo(
    function: Callable[[dict[str, np.ndarray]], np.ndarray], arrays: Mapping[str, Any], depth: int, dtype: Any
) -> Any:
    """`map_named` for a function that looks up to ``depth`` rows either way along the last axis.

    Each block comes with that many more rows on both sides, as far as the record reaches, and the function
    returns values for all of them. The result keeps the chunks of the first array.
    """
    from dask.base import tokenize

    first = next(iter(arrays.values()))

    run = partial(_run_with_halo, function, tuple(arrays))
    task = WindowTask(run, partial(_widened, depth, first.shape[-1]), first.ndim - 1, (0,), dtype=dtype)
    return map_windows(task, f"halo-{tokenize(run, depth, np.dtype(dtype))}", list(arrays.values()))[0]


def _widened(depth: int, rows: int, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.maximum(starts - depth, 0), np.minimum(stops + depth, rows)


def _run_with_halo(
    function: Callable[..., np.ndarray],
    names: tuple[str, ...],
    rows: int,
    _: None,
    core: tuple[int, int],
    starts: Sequence[int],
    *blocks: np.ndarray,
) -> list[np.ndarray]:
    def window(first: int) -> np.ndarray:
        pieces = zip(blocks[first:], starts, strict=False)
        return np.concatenate([block[..., max(-at, 0) : rows - at] for block, at in pieces], axis=-1)

    windows = map(window, range(0, len(blocks), len(starts)))
    return [call_named(*windows, function=function, names=names)[..., slice(*core)]]
