"""Stream lazy variables to stored chunks: a grid of blocks, each computed by one task and cut into tiles."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdiffuse import lazy
from xdiffuse.lazy.blocks import cut_to
from xdiffuse.writers.progress import Progress, ignore_progress

Index = tuple[int, ...]
#: A variable's name, the tile's number along each of its dimensions, and the values.
Tile = tuple[str, Index, np.ndarray]

#: Values in a stored chunk, at most. Larger ones write no faster and make a small read slow.
TILE_SIZE = 2**20


@dataclass(frozen=True)
class Tiling:
    """How one variable is cut: into Dask's blocks, and each of those into stored chunks."""

    name: str
    dims: tuple[str, ...]
    shape: Index
    dtype: str
    block: Index
    tile: Index

    def numbers(self, position: Mapping[str, int]) -> Iterator[Index]:
        """The tiles of the block at this position. Along a dimension that it lacks, they are in the first."""
        if any(number for dim, number in position.items() if dim not in self.dims):
            return iter(())
        ranges = []
        for dim, size, block, tile in zip(self.dims, self.shape, self.block, self.tile, strict=True):
            start = position[dim] * block
            ranges.append(range(start // tile, math.ceil(min(start + block, size) / tile)))
        return itertools.product(*ranges)

    def cut(self, position: Mapping[str, int], values: np.ndarray) -> Iterator[Tile]:
        for number in self.numbers(position):
            starts = (n * tile % block for n, tile, block in zip(number, self.tile, self.block, strict=True))
            tile = values[tuple(slice(a, a + n) for a, n in zip(starts, self.tile, strict=True))]
            if tile.shape != self.tile:  # both formats store whole chunks at the edges too
                lacking = [(0, whole - n) for whole, n in zip(self.tile, tile.shape, strict=True)]
                tile = np.pad(tile, lacking, constant_values=np.nan if tile.dtype.kind == "f" else 0)
            yield self.name, number, np.ascontiguousarray(tile, self.dtype)


class Blocks:
    """The lazy numeric variables of a dataset, on one regular grid of blocks.

    A block holds all the variables, so that what they share is computed once and let go at once.
    """

    def __init__(
        self, variables: Mapping[str, xr.Variable], time_dim: str | None, like: Iterable[Tiling] = ()
    ) -> None:
        self._variables, self._time_dim = variables, time_dim
        given = {tiling.name: tiling for tiling in like}
        streamed = {k: v for k, v in variables.items() if v.chunks and v.size and v.dtype.kind in "fiub"}
        steps = {str(dim): max(sizes) for v in streamed.values() for dim, sizes in v.chunksizes.items()}
        steps |= {dim: step for t in given.values() for dim, step in zip(t.dims, t.block, strict=True)}
        sizes = {str(dim): size for v in streamed.values() for dim, size in v.sizes.items()}
        # Time runs fastest: a model's neighbours in time are then in the same batch, and briefly in memory.
        self.dims = tuple(sorted(sizes, key=lambda dim: dim == time_dim))
        self.shape = tuple(math.ceil(sizes[dim] / steps[dim]) for dim in self.dims)
        self.tilings: list[Tiling] = []
        self._arrays: list[Any] = []
        for name, variable in streamed.items():
            dims = tuple(map(str, variable.dims))
            block = tuple(steps[dim] for dim in dims)
            tile = given[name].tile if given else _tile(block, variable.shape)
            self.tilings.append(Tiling(name, dims, variable.shape, variable.dtype.str, block, tile))
            chunks = [
                tuple(np.diff([*range(0, n, step), n]).tolist())
                for n, step in zip(variable.shape, block, strict=True)
            ]
            self._arrays.append(cut_to(variable.data, chunks))

    def cut_like(self, tilings: Iterable[Tiling]) -> Blocks:
        """The same variables in the blocks and tiles of a store that has been begun."""
        return Blocks(self._variables, self._time_dim, tilings)

    def __len__(self) -> int:
        return math.prod(self.shape) if self.tilings else 0

    def __iter__(self) -> Iterator[Index]:
        return itertools.product(*map(range, self.shape)) if self.tilings else iter(())

    def tiles(self, index: Index) -> Iterator[tuple[str, Index]]:
        """The name and number of each tile in a block."""
        position = dict(zip(self.dims, index, strict=True))
        return ((tiling.name, number) for tiling in self.tilings for number in tiling.numbers(position))

    def run(
        self,
        work: Callable[[Iterator[Tile]], Any],
        progress: Progress,
        *,
        collect: Callable[[Any], None] = lambda result: None,
        only: Iterable[Index] | None = None,
    ) -> None:
        """Call ``work`` on a worker with each block's tiles, and ``collect`` here with each result."""
        todo = list(self if only is None else only)
        if not todo:
            return
        done = itertools.count(len(self) - len(todo))
        progress(next(done), len(self))

        def finish(result: Any) -> None:
            collect(result)
            progress(next(done), len(self))

        arrays = [(array, tiling.dims) for array, tiling in zip(self._arrays, self.tilings, strict=True)]
        task = partial(_work_on_block, work, self.dims, tuple(self.tilings))
        lazy.compute_blocks(task, arrays, dict(zip(self.dims, self.shape, strict=True)), todo, finish)


def loaded(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset in memory. ``compute`` would send a cluster the graph of the whole record for each piece."""
    variables = {str(name): dataset.variables[name] for name in dataset.data_vars}
    blocks = Blocks(variables, next(map(str, dataset.dims), None))
    arrays = {tiling.name: np.empty(tiling.shape, tiling.dtype) for tiling in blocks.tilings}

    def place(tiles: list[Tile]) -> None:
        for name, number, values in tiles:
            window = arrays[name][
                tuple(slice(n * side, (n + 1) * side) for n, side in zip(number, values.shape, strict=True))
            ]
            window[...] = values[tuple(map(slice, window.shape))]

    blocks.run(list, ignore_progress, collect=place)
    return dataset.assign(
        {name: variables[name].copy(data=array) for name, array in arrays.items()}
    ).compute()


def _work_on_block(
    work: Callable[[Iterator[Tile]], Any],
    dims: tuple[str, ...],
    tilings: tuple[Tiling, ...],
    index: Index,
    *blocks: np.ndarray,
) -> Any:
    position = dict(zip(dims, index, strict=True))
    pairs = zip(tilings, blocks, strict=True)
    return work(tile for tiling, values in pairs for tile in tiling.cut(position, values))


def _tile(block: Index, shape: Index) -> Index:
    """Cut a block along its longest sides until it is small, into tiles that never straddle two blocks."""
    tile = list(block)
    while math.prod(tile) > TILE_SIZE:
        for axis in sorted(range(len(tile)), key=lambda axis: -tile[axis]):
            side = tile[axis]
            count = 2 if block[axis] == shape[axis] else next((n for n in (2, 3, 5, 7) if side % n == 0), 1)
            if side > 1 and count > 1:
                tile[axis] = math.ceil(side / count)
                break
        else:
            break
    return tuple(tile)
