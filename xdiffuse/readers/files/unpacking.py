"""Copy gridded files out of archives, and from servers that cannot send a part of a file."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from xdiffuse.errors import InputError
from xdiffuse.readers.files.file import HEAD_BYTES, File, format_of
from xdiffuse.readers.files.scratch import new_folder

_COMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_ERRORS = (zipfile.BadZipFile, tarfile.TarError, lzma.LZMAError, zlib.error, EOFError, OSError, RuntimeError)
_BLOCK = 2**20
#: Free bytes that copying leaves on the disk.
SPARE_BYTES = 2**28
#: Against zip bombs: beyond the first size, an archive may unpack to at most this multiple of its own size.
UNQUESTIONED_BYTES, MOST_EXPANSION = 2**28, 500
MOST_MEMBERS = 100_000
#: So that opening an archive again, as in a notebook, takes no further room.
_UNPACKED: dict[str, list[File]] = {}


def unpacked(file: File, head: bytes) -> list[File]:
    """Copies of the gridded files in a zip, tar, gzip, bzip2 or xz file; none for any other.

    The libraries of their formats need to seek in them. The copies last as long as the process.
    """
    if not (head.startswith((b"PK\x03\x04", *_COMPRESSORS)) or _is_tar(head)):
        return []
    copies = _UNPACKED.get(file.identity)
    if copies and all(os.path.exists(copy.path) for copy in copies):
        return copies
    with _copying(file) as copier, file.open() as stream:
        found = (copier.copy_if_gridded(name, member) for name, member in _members(copier, stream, head))
        _UNPACKED[file.identity] = [copy for copy in found if copy]
    return _UNPACKED[file.identity]


def downloaded(file: File) -> File:
    """A copy on this machine; the file itself if it is here."""
    if file.local:
        return file
    with _copying(file) as copier:
        copier.make_room(file.size or 0)
        with file.system.open(file.path, "rb", **_streaming(file)) as stream:
            path = copier.copy(file.name, b"", stream)
    return File(str(path), file.name, file.identity, path.stat().st_size)


def _streaming(file: File) -> dict[str, int]:
    """A web server that ignores ranges can still send the whole file in one response."""
    return {"block_size": 0} if "http" in file.system.protocol else {}


@dataclass
class _Copier:
    """Keeps count of what comes out of one source, so that the limits hold for all its members together."""

    source: File
    folder: Path | None = None
    taken: int = 0
    members: int = 0

    def make_room(self, size: int) -> None:
        """Refuse to go on if ``size`` more bytes would break a limit."""
        if self.source.size and self.taken + size > max(
            UNQUESTIONED_BYTES, MOST_EXPANSION * self.source.size
        ):
            raise InputError(
                f"{self.source.name} unpacks to more than {MOST_EXPANSION} times its size, which real data do "
                "not. If you trust it, unpack it yourself and open the files."
            )
        if shutil.disk_usage(self.folder or tempfile.gettempdir()).free < size + SPARE_BYTES:
            raise InputError(
                f"{tempfile.gettempdir()} has no room for {self.source.name}. Unpack or download it elsewhere, "
                "or set TMPDIR to a larger disk."
            )

    def count_member(self) -> None:
        self.members += 1
        if self.members > MOST_MEMBERS:
            raise InputError(
                f"{self.source.name} holds more than {MOST_MEMBERS:,} files. Unpack those that you need."
            )

    def copy_if_gridded(self, name: str, stream: IO[bytes]) -> File | None:
        head = stream.read(HEAD_BYTES)
        if module := _compressor(head):  # LSA SAF and DWD deliver archives of compressed files
            stream.seek(0)
            stream = module.open(stream)
            name, head = name.rpartition(".")[0] or name, stream.read(HEAD_BYTES)
        if format_of(head) == "other":
            return None
        path = self.copy(name, head, stream)
        return File(
            str(path), path.name, f"{self.source.identity} {self.members} {name}", path.stat().st_size
        )

    def copy(self, name: str, head: bytes, stream: IO[bytes]) -> Path:
        self.folder = self.folder or new_folder()
        plain = PurePosixPath(name.replace("\\", "/").replace(":", "_")).name.strip(".")[-100:]
        path = Path(tempfile.mkdtemp(dir=self.folder)) / (plain or "data")
        with path.open("wb") as copy:
            block = head or stream.read(_BLOCK)
            while block:
                self.make_room(len(block))
                self.taken += copy.write(block)
                block = stream.read(_BLOCK)
        return path


@contextmanager
def _copying(source: File) -> Iterator[_Copier]:
    copier = _Copier(source)
    try:
        yield copier
    except BaseException as error:
        if copier.folder:
            shutil.rmtree(copier.folder, ignore_errors=True)
        if isinstance(error, _ERRORS):
            raise InputError(
                f"{source.name} cannot be unpacked or copied ({error}). If it is truncated, download it again."
            ) from error
        raise


def _members(copier: _Copier, stream: IO[bytes], head: bytes) -> Iterator[tuple[str, IO[bytes]]]:
    if head.startswith(b"PK"):
        yield from _zip_members(copier, stream)
        return
    if module := _compressor(head):
        stream = module.open(stream)
        head = stream.read(HEAD_BYTES)
        stream.seek(0)
    if not _is_tar(head):
        yield PurePosixPath(copier.source.name).stem, stream
        return
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for member in archive:
            copier.count_member()
            copier.make_room(member.size)
            taken = copier.taken
            if member.isfile() and (inner := archive.extractfile(member)):
                yield member.name, inner
            copier.taken = max(copier.taken, taken + member.size)  # to skip a member is to decompress it


def _zip_members(copier: _Copier, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(stream) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):  # a workbook, and its pictures
            return
        for member in archive.infolist():
            copier.count_member()
            if not member.is_dir():
                with archive.open(member) as inner:
                    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                        copier.make_room(member.file_size)  # zipfile decompresses these without a bound
                    yield member.filename, inner


def _compressor(head: bytes) -> Any:
    return next((module for magic, module in _COMPRESSORS.items() if head.startswith(magic)), None)


def _is_tar(head: bytes) -> bool:
    return head[257:262] == b"ustar"
