"""netCDF output. Workers compress the chunks, since HDF5 would do so on one core and under a lock."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr
from xarray.backends.locks import HDF5_LOCK

from xdiffuse.writers.encoding import Encoded, encode
from xdiffuse.writers.formats.record import Format, Request
from xdiffuse.writers.output import as_write_error
from xdiffuse.writers.progress import Progress
from xdiffuse.writers.streaming import Index, Tile

_DEFLATE = {"zlib": True, "complevel": 1, "shuffle": True}


def write(dataset: xr.Dataset, request: Request) -> list[str]:
    """Write a netCDF-4 file. Only this process touches it, so workers need not see its disk."""
    with request.output.staged() as path:
        _write_file(encode(dataset), path, request.progress)
    return [request.output.name]


def _write_file(encoded: Encoded, path: Path, progress: Progress) -> None:
    import h5py

    with as_write_error(path):
        _create(encoded, path)
        file = h5py.File(path, "r+")

    def store(chunks: list[tuple[str, Index, bytes]]) -> None:
        with HDF5_LOCK, as_write_error(path):  # h5py may share its library with the threads that read
            for name, corner, data in chunks:
                file[name].id.write_direct_chunk(corner, data)

    try:
        encoded.blocks.run(_compress, progress, collect=store)
    except BaseException:
        with suppress(OSError, RuntimeError):  # a full disk fails again here
            file.close()
        raise
    with as_write_error(path):
        file.close()


def deflate(values: np.ndarray) -> bytes:
    """HDF5's shuffle and deflate filters.

    Looking for runs alone finds all there is to find in irradiance, night and the slowly changing
    exponent, at twice the speed. Any inflater reads the result.
    """
    shuffled = np.ascontiguousarray(values.reshape(-1, 1).view(np.uint8).T)
    compressor = zlib.compressobj(level=1, memLevel=9, strategy=zlib.Z_RLE)
    return compressor.compress(shuffled.data) + compressor.flush()


def _compress(tiles: Iterator[Tile]) -> list[tuple[str, Index, bytes]]:
    return [
        (name, tuple(n * side for n, side in zip(number, values.shape, strict=True)), deflate(values))
        for name, number, values in tiles
    ]


def _create(encoded: Encoded, path: Path) -> None:
    """Write all but the values of the streamed variables."""
    import netCDF4

    for variable in encoded.frame.variables.values():
        if variable.size > 1000 and variable.dtype.kind in "fiuMm":  # below, the index outweighs the gain
            variable.encoding.update(_DEFLATE)
    encoded.frame.to_netcdf(path, engine="netcdf4")
    with netCDF4.Dataset(path, "a") as file:
        for tiling in encoded.blocks.tilings:
            for dim, size in zip(tiling.dims, tiling.shape, strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            dtype = np.dtype(tiling.dtype)
            missing = np.nan if dtype.kind == "f" else False
            stored = file.createVariable(  # type: ignore[call-overload]
                tiling.name, dtype, tiling.dims, chunksizes=tiling.tile, fill_value=missing, **_DEFLATE
            )
            stored.setncatts(encoded.attrs[tiling.name])


FORMAT = Format("netcdf", "netCDF", (".nc", ".nc4"), write)
