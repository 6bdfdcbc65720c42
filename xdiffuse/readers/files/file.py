"""One input, on this machine or at a URL, and its format as its first bytes show it."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Literal

from xdiffuse.errors import InputError

#: "hdf5" includes netCDF-4, and "classic" is netCDF-3.
Format = Literal["zarr", "grib", "hdf5", "classic", "tiff", "other"]

HEAD_BYTES = 1024
#: Bytes fetched beyond each read at a URL. The file systems' defaults, up to 50 MB, suit streams and not headers.
_READ_AHEAD = 2**17


@dataclass(frozen=True)
class File:
    """A file or a Zarr store. It pickles, so any worker can read from it."""

    path: str
    #: What messages call it; never with a URL's password or signature.
    name: str
    #: Changes with the content, and is the same in every process, even for an unpacked copy.
    identity: str
    #: None for a Zarr store.
    size: int | None
    #: The fsspec file system; None on this machine.
    system: Any = field(default=None, repr=False, compare=False)

    @property
    def local(self) -> Path | None:
        return Path(self.path) if self.system is None else None

    def open(self) -> IO[bytes]:
        if self.system is None:
            return open(self.path, "rb")
        return self.system.open(self.path, "rb", block_size=_READ_AHEAD)  # type: ignore[no-any-return]

    def read(self, ranges: list[tuple[int, int]]) -> list[bytes]:
        """The bytes from each start to each stop."""
        if self.system is None:
            with self.open() as stream:
                return [read_at(stream, start, stop - start) for start, stop in ranges]
        starts, stops = ([pair[i] for pair in ranges] for i in (0, 1))
        pieces = self.system.cat_ranges([self.path] * len(ranges), starts, stops, on_error="return")
        for piece in pieces:
            if isinstance(piece, Exception):
                raise piece
        return list(pieces)

    def is_seekable(self) -> bool:
        """Whether a part can be read without the rest. Simple web servers send only whole files."""
        if self.system is None or "http" not in self.system.protocol:
            return True
        return bool(self.size) and len(self.read([(0, 1)])[0]) == 1

    def head(self) -> bytes:
        try:
            with self.open() as stream:
                head = stream.read(HEAD_BYTES)
        except OSError as error:
            raise InputError(f"Cannot read {self.name}: {error.strerror or type(error).__name__}.") from error
        if not head:
            raise InputError(f"{self.name} is empty.")
        return head

    def damaged(self, reason: object) -> InputError:
        return InputError(f"{self.name} is truncated or damaged ({reason}). Download it again.")


def read_at(stream: IO[bytes], offset: int, length: int) -> bytes:
    stream.seek(offset)
    return stream.read(length)


def format_of(head: bytes) -> Format:
    """The format of a file that begins with these bytes."""
    if head[:3] == b"CDF" and head[3:4] in (b"\x01", b"\x02", b"\x05"):
        return "classic"
    if b"\x89HDF\r\n\x1a\n" in (head[:8], head[512:520]):
        return "hdf5"
    if head[:4] in (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"):
        return "tiff"
    start = head.find(b"GRIB", 0, 256)  # bulletins put a short header first
    return "grib" if start >= 0 and head[start + 7 : start + 8] in (b"\x01", b"\x02") else "other"
