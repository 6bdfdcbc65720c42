"""Deflated netCDF-4 variables, decompressed on all threads.

The netCDF library decompresses under a lock that all threads share. Here only the fetching of a stored chunk
holds that lock. Whatever is out of the ordinary, damage included, is left to the netCDF library.
"""

from __future__ import annotations

import itertools
import math
import os
import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import deflate
import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.backends.locks import HDF5_LOCK
from xarray.core import indexing

from xdiffuse.lazy.budget import task_bytes

#: HDF5's numbers for its filters.
_DEFLATE, _SHUFFLE, _FLETCHER32 = 1, 2, 3
_OTHER_CODECS = ("szip", "zstd", "bzip2", "blosc")
#: With smaller stored chunks, the Python for each one costs more than is gained.
_LEAST_BYTES = 2**15
_SLAB_VALUES = 2**17


class _UnusualError(Exception):
    """The stored chunk is not one that this module can decode."""


class _Source(NamedTuple):
    """A variable in a file, as it was when the file was opened."""

    path: str
    #: The file's size and time of modification.
    state: tuple[int, int]
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]


def with_parallel_reading(undecoded: xr.Dataset, path: Path, group: str = "/") -> xr.Dataset:
    """Change a dataset that the netCDF library has opened, so that its deflated fields are read here."""
    state = _state(path.stat())
    for name in undecoded.data_vars:
        variable = undecoded.variables[name]
        if _is_suitable(variable):
            location = f"{group.rstrip('/')}/{name}"
            chunks = variable.encoding["chunksizes"]
            source = _Source(str(path.absolute()), state, location, variable.shape, chunks, variable.dtype)
            variable.data = indexing.LazilyIndexedArray(_DeflatedArray(source, variable.copy(deep=False)))
    return undecoded


def _state(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


def _is_suitable(variable: xr.Variable) -> bool:
    encoding = variable.encoding
    return bool(
        encoding.get("zlib")
        and not any(map(encoding.get, _OTHER_CODECS))
        and variable.dtype.kind in "iuf"
        and math.prod(encoding["chunksizes"]) * variable.dtype.itemsize >= _LEAST_BYTES
    )


class _DeflatedArray(BackendArray):
    """Opens the file for each read, so that it can be sent to any worker."""

    def __init__(self, source: _Source, ordinary: xr.Variable) -> None:
        self.source, self.ordinary = source, ordinary
        self.shape, self.dtype = source.shape, source.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        if not any(isinstance(k, np.ndarray) for k in key):
            rows = [range(size)[k] for size, k in zip(self.shape, key, strict=True)]
            block = [row if isinstance(row, range) else range(row, row + 1) for row in rows]
            if all(row and row.step == 1 for row in block):
                try:
                    return _read_block(self.source, block).reshape(
                        [len(r) for r in rows if isinstance(r, range)]
                    )
                except _UnusualError:
                    pass
        return self.ordinary[key].values


def _read_block(source: _Source, block: list[range]) -> np.ndarray:
    result = np.empty([len(rows) for rows in block], source.dtype)
    overlaps = map(_overlaps, block, source.chunks, source.shape)
    with _opened(source) as stored:
        for overlap in itertools.product(*overlaps):
            corner, in_chunk, in_block, whole = zip(*overlap, strict=True)
            key = (source, stored.version, corner)
            planes = _RECENT.get(key)
            if planes is None:
                planes = stored.inflated(corner)
            if not all(whole):
                _RECENT.keep(key, planes)
            _interleave(planes[:, *in_chunk], stored.dtype, result[in_block])
            del planes  # before the next is inflated
    return result


def _overlaps(rows: range, length: int, size: int) -> Iterator[tuple[int, slice, slice, bool]]:
    """Along one axis: where each chunk starts, the shared rows in it and in the block, and if that is all of it."""
    for start in range(rows.start // length * length, rows.stop, length):
        first, stop = max(start, rows.start), min(start + length, rows.stop)
        whole = first == start and stop == min(start + length, size)
        yield start, slice(first - start, stop - start), slice(first - rows.start, stop - rows.start), whole


def _interleave(planes: np.ndarray, dtype: np.dtype[Any], target: np.ndarray) -> None:
    """Put the bytes of each value side by side again, straight into their place in the block."""
    if len(planes) == 1:
        target[...] = planes[0]
        return
    # As whole numbers, by shifts, in slabs that stay in cache. Copying byte by byte takes twice as long.
    unsigned = np.dtype(f"u{dtype.itemsize}")
    highest, *lower = planes if dtype.str[0] == ">" else planes[::-1]
    bits = target.view(unsigned.newbyteorder(target.dtype.byteorder))
    length = max(_SLAB_VALUES * len(target) // target.size, 1)
    for rows in (slice(start, start + length) for start in range(0, len(target), length)):
        numbers = highest[rows].astype(unsigned)
        for plane in lower:
            numbers <<= 8
            numbers |= plane[rows]
        bits[rows] = numbers


class _Stored:
    """The chunks of an open HDF5 dataset. It must be made under the lock."""

    def __init__(self, dataset: Any, source: _Source, status: os.stat_result) -> None:
        import h5py

        #: Changes even if a file is overwritten by a copy that keeps its time of modification.
        self.version = (status.st_ino, status.st_ctime_ns)
        self.dataset, self.chunks, self.dtype = dataset, source.chunks, dataset.dtype
        properties = dataset.id.get_create_plist()
        self.filters = [properties.get_filter(index)[0] for index in range(properties.get_nfilters())]
        codecs = [number for number in self.filters if number != _FLETCHER32]
        if (
            # A variable that lags behind its unlimited dimension is shorter than netCDF says.
            (dataset.shape, dataset.chunks) != (source.shape, source.chunks)
            or self.dtype.newbyteorder("=") != source.dtype.newbyteorder("=")
            or not dataset.id.get_type().equal(h5py.h5t.py_create(self.dtype))
            or codecs not in ([_DEFLATE], [_SHUFFLE, _DEFLATE])
            or self.filters not in (codecs, [_FLETCHER32, *codecs], [*codecs, _FLETCHER32])
        ):
            raise _UnusualError

    def inflated(self, corner: tuple[int, ...]) -> np.ndarray:
        """A chunk as (byte, ...) if it is shuffled, and otherwise as one layer of values."""
        with HDF5_LOCK:
            skipped_filters, raw = self.dataset.id.read_direct_chunk(corner)
        if skipped_filters:
            raise _UnusualError
        count, width = math.prod(self.chunks), self.dtype.itemsize
        # h5py puts the checksum on the compressed bytes, and the netCDF library on the values.
        checked_values = self.filters[0] == _FLETCHER32
        if self.filters[-1] == _FLETCHER32:
            raw = _verified(raw)
        size = count * width + 4 * checked_values
        data = np.frombuffer(deflate.zlib_decompress(raw, size), np.uint8)
        if data.size != size:
            raise _UnusualError
        if _SHUFFLE in self.filters and width > 1:
            if not checked_values:
                return data.reshape(width, *self.chunks)
            shuffled, rest = np.split(data, [size - size % width])
            data = np.empty_like(data)
            _interleave(shuffled.reshape(width, -1), self.dtype, data[: shuffled.size].view(self.dtype))
            data[shuffled.size :] = rest
        return np.frombuffer(_verified(data) if checked_values else data, self.dtype).reshape(1, *self.chunks)


def _verified(data: Any) -> Any:
    """Without the checksum at its end. A wrong one raises RuntimeError."""
    from numcodecs import Fletcher32

    return Fletcher32().decode(data)


@contextmanager
def _opened(source: _Source) -> Iterator[_Stored]:
    import h5py

    try:
        # Through a stream, HDF5 takes no lock on the file and shares nothing with the netCDF library's handle.
        with open(source.path, "rb") as stream:
            if _state(status := os.fstat(stream.fileno())) != source.state:
                raise _UnusualError
            with HDF5_LOCK:
                file = h5py.File(stream, "r")
            try:
                with HDF5_LOCK:
                    stored = _Stored(file[source.name], source, status)
                yield stored
            finally:
                with HDF5_LOCK:
                    file.close()
    except (OSError, RuntimeError, KeyError, ValueError, deflate.DeflateError) as error:
        raise _UnusualError from error  # a chunk that was never written is among these


class _Recent:
    """The chunks that were last read in part, since the next task is likely to want the rest."""

    def __init__(self) -> None:
        self.chunks: OrderedDict[Hashable, np.ndarray] = OrderedDict()
        self.bytes = 0
        self.lock = threading.Lock()

    def get(self, key: Hashable) -> np.ndarray | None:
        with self.lock:
            return self.chunks.get(key)

    def keep(self, key: Hashable, chunk: np.ndarray) -> None:
        most = task_bytes()
        with self.lock:
            if key not in self.chunks:
                self.chunks[key] = chunk
                self.bytes += chunk.nbytes
            self.chunks.move_to_end(key)
            while self.bytes > most:
                self.bytes -= self.chunks.popitem(last=False)[1].nbytes


_RECENT = _Recent()
