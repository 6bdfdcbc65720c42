"""Zarr output, which a later run can finish. Each worker writes its own chunks."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from xdiffuse._version import __version__
from xdiffuse.conventions.layout import INTERVAL_END, INTERVAL_START, find_coordinate
from xdiffuse.errors import InputError
from xdiffuse.writers import resuming
from xdiffuse.writers.encoding import Encoded, encode
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.output import Output, WriteError, as_write_error
from xdiffuse.writers.provenance import Recipe
from xdiffuse.writers.streaming import Blocks, Index, Tile

#: Chosen by ``benchmarks/compression.py``.
BLOSC = {"cname": "lz4", "clevel": 5, "shuffle": 1}
_BLOSC_HEADER = 16


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    """Build a store in the output's partial folder, or finish the one there, and give it its name."""
    import zarr

    output, recipe = request.output, request.recipe or Recipe.of(dataset)
    encoded = encode(dataset)
    state = resuming.describe(output.inputs, recipe, encoded.blocks.tilings)
    with output.claimed(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Object at \.xdiffuse-\S+ is not recognized")  # by zarr
        release, tilings = resuming.begun(output, state) or (None, [])
        if release not in (None, __version__):
            if _same_coordinates(output, dataset):
                resuming.announce(output, release, recipe)
            else:
                resuming.refuse(output, f"xdiffuse {release} read other times or places from this input")
                release = None
        try:
            if release:
                blocks = encoded.blocks.cut_like(tilings)
                todo = _unfinished(output, blocks)
            else:
                blocks, todo = encoded.blocks, None
                with output.afresh() as folder, as_write_error(output.partial_name):
                    _create(encoded, folder)
                resuming.save(output, state)
            blocks.run(partial(_write_chunks, output.for_workers()), request.progress, only=todo)
        except InputError:
            if not release:  # the remedy is another input or option, and then the chunks are of no use
                output.discard()
            raise
        except WriteError as error:
            raise WriteError(f"{error} Once that is fixed, the same command resumes.") from error
        if output.read(".zmetadata") is None:  # release 0.1.0 left this to the end
            with as_write_error(output.partial_name):
                zarr.consolidate_metadata(output.store(), zarr_format=2)
        output.publish(private=[resuming.STATE])
    return [output.name]


def _create(encoded: Encoded, folder: Path) -> None:
    """Write all but the chunks of the streamed variables, in Zarr format 2, which most programs read."""
    import zarr
    from numcodecs import Blosc

    encoded.frame.to_zarr(folder, mode="a", zarr_format=2, consolidated=False)
    group = zarr.open_group(folder, mode="r+", zarr_format=2)
    for tiling in encoded.blocks.tilings:
        attrs = {key: np.asarray(value).tolist() for key, value in encoded.attrs[tiling.name].items()}
        group.create_array(
            tiling.name,
            shape=tiling.shape,
            chunks=tiling.tile,
            dtype=tiling.dtype,
            fill_value=np.nan if np.dtype(tiling.dtype).kind == "f" else None,
            order="C",
            compressors=Blosc(**BLOSC),
            chunk_key_encoding={"name": "v2", "separator": "/"},  # no folder of a million files
            attributes=attrs | {"_ARRAY_DIMENSIONS": list(tiling.dims)},
        )
    zarr.consolidate_metadata(folder, zarr_format=2)


def _same_coordinates(output: Output, dataset: xr.Dataset) -> bool:
    """Whether the store has this dataset's times, intervals and places. Releases correct how inputs are read."""
    names = [find_coordinate(dataset, role) for role in ("time", "latitude", "longitude")]
    names += [INTERVAL_START, INTERVAL_END]
    with xr.open_zarr(output.store(), chunks=None, consolidated=False, decode_timedelta=True) as stored:
        for name in filter(dataset.variables.__contains__, names):
            ours, theirs = dataset.variables[name], stored.variables.get(name)
            if theirs is None or ours.shape != theirs.shape:
                return False
            if not (
                ours.equals(theirs) or (ours.dtype.kind == "f" and np.allclose(ours, theirs, equal_nan=True))
            ):
                return False
    return True


def _key(name: str, number: Index) -> str:
    return "/".join([name, *map(str, number)])


def _write_chunks(output: Output, tiles: Iterator[Tile]) -> None:
    from numcodecs import Blosc

    if output.read(".zgroup") is None:
        raise InputError(
            f"A worker cannot see {output.partial_name}. Write Zarr to a disk or a bucket that the whole "
            "cluster shares, or write netCDF."
        )
    for name, number, values in tiles:
        output.put(_key(name, number), Blosc(**BLOSC).encode(values))


def _unfinished(output: Output, blocks: Blocks) -> list[Index]:
    """A Blosc header states its chunk's length, so the store itself records what was written in full."""
    owners = {_key(*tile): index for index in blocks for tile in blocks.tiles(index)}
    heads = output.heads(list(owners), _BLOSC_HEADER)
    return list(
        dict.fromkeys(
            index
            for index, (head, size) in zip(owners.values(), heads, strict=True)
            if len(head) < _BLOSC_HEADER or int.from_bytes(head[12:], "little") != size
        )
    )


FORMAT = Format("zarr", "Zarr", (".zarr",), write, is_folder=True)
