"""The measurements behind the compression and the chunk size of outputs.

Compression is timed on a real field, ERA5-Land over Indonesia, if XDIFFUSE_REFERENCE names the reference
data, and else on the generated example.
"""

from __future__ import annotations

import os
import tempfile
import time
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest import mock

import numcodecs
import numpy as np
import xarray as xr

import xdiffuse
from benchmarks.end_to_end import generate, gigabytes
from xdiffuse.examples import example_cube
from xdiffuse.writers import streaming
from xdiffuse.writers.formats import netcdf, zarr_store

CODECS = {
    "Blosc LZ4, shuffled (Zarr output)": numcodecs.Blosc(**zarr_store.BLOSC).encode,
    "Blosc LZ4, not shuffled": numcodecs.Blosc("lz4", 5, 0).encode,
    "Blosc Zstandard 1, shuffled": numcodecs.Blosc("zstd", 1, 1).encode,
    "Deflate of runs only, shuffled (netCDF output)": netcdf.deflate,
    "Deflate 1, shuffled": lambda values: zlib.compress(numcodecs.Shuffle(4).encode(values), 1),
    "Deflate 4, shuffled": lambda values: zlib.compress(numcodecs.Shuffle(4).encode(values), 4),
}


def cpu_seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def codecs() -> None:
    reference = os.environ.get("XDIFFUSE_REFERENCE")
    real = reference and xdiffuse.open_dataset(Path(reference, "data/grids/era5land_indonesia.nc"))
    result = (real or example_cube(days=1, resolution=0.25)).diffuse.separate().to_dataarray().values
    # Cells without data, the sea in ERA5-Land, would flatter every codec.
    values = np.ascontiguousarray(result[:, :, np.isfinite(result).any(axis=(0, 1))])
    numcodecs.blosc.use_threads = False
    print("| Codec | Size | MB/s on one core |\n| --- | --- | --- |")
    for name, encode in CODECS.items():
        rate = values.nbytes / cpu_seconds(partial(encode, values)) / 1e6
        print(f"| {name} | {100 * len(encode(values)) / values.nbytes:.0f} % | {rate:.0f} |")


def chunk_sizes() -> None:
    print("| Values in a chunk, at most | Size | Writing | Reading a map | Reading a cell's series |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        generate(Path(folder, "in.zarr"), 2)
        cube = xr.open_zarr(Path(folder, "in.zarr")).chunk(lat=-1, lon=720).persist()
        output = Path(folder, "out.zarr")
        for size in (2**14, 2**17, 2**20, 2**24):
            with mock.patch.object(streaming, "TILE_SIZE", size):
                seconds = [cpu_seconds(partial(cube.diffuse.write, output, overwrite=True, progress=False))]
            ghi = xr.open_zarr(output, chunks=None)["ghi"]
            seconds += [cpu_seconds(part.compute) for part in (ghi[12], ghi[:, 300, 300])]
            share = 100e9 * gigabytes(output) / ghi.nbytes
            print(f"| {size:,} | {share:.0f} % | " + " | ".join(f"{1e3 * s:.0f} ms" for s in seconds) + " |")


if __name__ == "__main__":
    codecs()
    print()
    chunk_sizes()
