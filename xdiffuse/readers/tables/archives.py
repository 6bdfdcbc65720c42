"""The one table in a compressed file or a zip archive."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from xdiffuse.errors import InputError
from xdiffuse.readers.tables import size_limits

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
#: In order of precedence, since providers pack descriptions beside the data.
_DATA_MEMBERS = (r"produkt_.*\.txt", r".*\.epw", r".*\.(csv|tsv|txt|dat|tab|met|wth|tm2)", r".*\.json")
_NOT_DATA = re.compile(r"^__MACOSX|(^|[/_])(notes?|read_?me|licen[cs]e)\.txt$", re.IGNORECASE)
DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


@contextmanager
def open_bytes(path: Path) -> Iterator[tuple[Iterator[tuple[bytes, float]], bool]]:
    """The file's content in blocks, each with the share of the whole read so far, and whether it was packed."""
    size = path.stat().st_size
    with path.open("rb") as raw:
        start = raw.read(8)
        raw.seek(0)
        opener = next((opener for magic, opener in _OPENERS.items() if re.match(magic, start)), None)
        if opener is not None:
            yield _unpacked(_blocks(opener(raw), lambda: raw.tell() / size)), True
        elif start.startswith(b"PK\x03\x04"):
            yield _unpacked(_member_blocks(raw)), True
        else:
            yield _blocks(raw, lambda: raw.tell() / size, size), False


def _blocks(stream: IO[bytes], share: Callable[[], float], size: int = 0) -> Iterator[tuple[bytes, float]]:
    # The first block tells text from a binary file, to which the limit does not apply.
    while block := stream.read(size_limits.BLOCK_BYTES):
        yield block, share()
        if size > size_limits.MAX_BYTES:
            raise size_limits.too_large(f"{size / 2**30:.1f} GiB")


def _unpacked(blocks: Iterator[tuple[bytes, float]]) -> Iterator[tuple[bytes, float]]:
    try:
        yield from blocks
    except (*DAMAGE, OSError) as error:
        raise InputError(f"The archive is truncated or damaged ({error}). Get it again.") from error


def _member_blocks(raw: IO[bytes]) -> Iterator[tuple[bytes, float]]:
    with zipfile.ZipFile(raw) as archive:
        members = [member for member in archive.infolist() if not _NOT_DATA.search(member.filename)]
        for pattern in _DATA_MEMBERS:
            found = [m for m in members if re.fullmatch(pattern, Path(m.filename).name, re.IGNORECASE)]
            if len(found) > 1:
                raise InputError(f"The archive holds {len(found)} tables. Unpack it and open those you want.")
            if found:
                size = found[0].file_size
                with archive.open(found[0]) as member:
                    yield from _blocks(member, lambda size=size: member.tell() / size, size)  # type: ignore[misc]
                return
