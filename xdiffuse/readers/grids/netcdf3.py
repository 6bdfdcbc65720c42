"""The layout of netCDF-3 files, from which parts can be fetched at a URL. SciPy would read the whole file.

The format is described in the appendix "File Format Specifications" of the netCDF User's Guide.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import xarray as xr

from xdiffuse.readers.files import File
from xdiffuse.readers.files.arrays import StoredArray

_TYPES = dict(enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"), 1))
#: In bytes: rows closer together than the first size are fetched in one request, of at most the second size.
_GAP, _REQUEST = 2**16, 2**24


@dataclass(frozen=True)
class _Array(StoredArray):
    file: File
    shape: tuple[int, ...]
    stored: np.dtype[Any]
    begin: int
    #: Bytes from one index of the first dimension to the next, which for a record variable span all of those.
    stride: int

    @property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        return self.stored.newbyteorder("=")

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape[1:]) * self.stored.itemsize

    @property
    def end(self) -> int:
        rows = self.shape[0] if self.shape else 1
        return self.begin + (rows - 1) * self.stride + self.row_bytes if rows else 0

    def read(self, block: tuple[slice, ...]) -> np.ndarray:
        rows, *inner = block or (slice(0, 1),)
        strides = [math.prod(self.shape[i + 2 :]) * self.stored.itemsize for i in range(len(inner))]
        sizes = [piece.stop - piece.start for piece in inner]
        first = self.begin + sum(piece.start * stride for piece, stride in zip(inner, strides, strict=True))
        span = sum((n - 1) * stride for n, stride in zip(sizes, strides, strict=True)) + self.stored.itemsize
        together = max(_REQUEST // self.stride, 1) if self.stride - span < _GAP else 1
        runs = [(row, min(together, rows.stop - row)) for row in range(rows.start, rows.stop, together)]
        values = np.empty((rows.stop - rows.start, *sizes), self.dtype)
        at_once = max(4 * _REQUEST // ((together - 1) * self.stride + span), 1)
        for batch in (runs[i : i + at_once] for i in range(0, len(runs), at_once)):
            ranges = [(first + r * self.stride, first + (r + n - 1) * self.stride + span) for r, n in batch]
            for (row, n), data in zip(batch, self.file.read(ranges), strict=True):
                piece = np.ndarray((n, *sizes), self.stored, data, strides=(self.stride, *strides))
                values[row - rows.start :][:n] = piece
        return values if block else values.reshape(())


class _HeaderReader:
    """Reads the items of a header in their order."""

    def __init__(self, file: File, stream: IO[bytes]) -> None:
        self.file, self.stream = file, stream
        self.version = self.take(4)[3]

    def take(self, count: int) -> bytes:
        padded = count + -count % 4
        if self.stream.tell() + padded > (self.file.size or 0):
            raise self.file.damaged("it ends within its header")
        return self.stream.read(padded)[:count]

    def number(self, size: int | None = None) -> int:
        return int.from_bytes(self.take(size or (8 if self.version == 5 else 4)), "big")

    def items(self) -> range:
        self.number(4)  # the list's tag
        return range(self.number())

    def name(self) -> str:
        return self.take(self.number()).decode(errors="replace")

    def dtype(self) -> np.dtype[Any]:
        if (code := self.number(4)) not in _TYPES:
            raise self.file.damaged("its header names an unknown type")
        return np.dtype(_TYPES[code])

    def attributes(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {}
        for _ in self.items():
            name, dtype = self.name(), self.dtype()
            data = self.take(self.number() * dtype.itemsize)
            if dtype.kind == "S":
                attrs[name] = data.rstrip(b"\0").decode(errors="replace")
            else:
                values = np.frombuffer(data, dtype).astype(dtype.newbyteorder("="))
                attrs[name] = values[0] if values.size == 1 else values
        return attrs


def open_undecoded(file: File) -> xr.Dataset:
    """The variables as they are stored. A short file is refused: the netCDF library would read zeros."""
    with file.open() as stream:
        header = _HeaderReader(file, stream)
        records = header.number()
        dims = [(header.name(), header.number()) for _ in header.items()]
        attrs = header.attributes()
        found = {}
        for _ in header.items():
            name, ids = header.name(), [header.number() for _ in range(header.number())]
            own_attrs, dtype, _ = header.attributes(), header.dtype(), header.number()
            if any(i >= len(dims) for i in ids):
                raise file.damaged("its header names an unknown dimension")
            shape = tuple(dims[i][1] for i in ids)
            array = _Array(file, shape, dtype, header.number(4 if header.version == 1 else 8), 0)
            found[name] = tuple(dims[i][0] for i in ids), own_attrs, array
    # The dimension of records has the length 0. Their variables are interleaved, and padded unless alone.
    sizes = [array.row_bytes for _, _, array in found.values() if array.shape[:1] == (0,)]
    record_bytes = sum(size + -size % 4 * (len(sizes) > 1) for size in sizes)
    variables = {}
    for name, (names, own_attrs, array) in found.items():
        if array.shape[:1] == (0,):
            array = replace(array, shape=(records, *array.shape[1:]), stride=record_bytes)
        else:
            array = replace(array, stride=array.row_bytes)
        if array.end > (file.size or 0):
            raise file.damaged("it is shorter than its header says")
        variables[name] = array.as_variable(names, own_attrs, {})
    return xr.Dataset(variables, attrs=attrs)
