"""Find each field in a GRIB file by the lengths of its sections, reading no values.

ecCodes' own file reader needs a local file, drops all but the first field of a message unless a switch of the
whole process is set, and on Windows cannot tell offsets beyond 2 GiB. The sections are those of the WMO's Manual
on Codes, FM 92.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from types import ModuleType
from typing import IO, Any, NamedTuple

from xdiffuse.errors import require
from xdiffuse.readers.files import File
from xdiffuse.readers.files.file import read_at

_END = b"7777"
_LOCK = threading.RLock()
#: Sections that hold no bitmap and no values, which make a field's headers into a message of their own.
_EMPTY_GRIB1 = b"\0\0\x0c\x08" + bytes(8)
_EMPTY_GRIB2 = b"\0\0\0\x06\x06\xff" + b"\0\0\0\x05\x07"
_SAME_BITMAP = 254

Span = tuple[int, int]


class Message(NamedTuple):
    """Where one field lies. In GRIB2 it may share sections with other fields."""

    file: File
    #: The first 8 bytes of GRIB2, without the length; empty for GRIB1, whose one span is the whole message.
    indicator: bytes
    spans: tuple[Span, ...]

    def read(self) -> bytes:
        data = b"".join(self.file.read(list(self.spans)))
        return _grib2(self.indicator, data) if self.indicator else data


class Keys:
    """One message as ecCodes sees it."""

    def __init__(self, handle: Any) -> None:
        self.handle = handle

    def get(self, key: str, kind: type = str) -> Any:
        """None if the message has no such key."""
        codes = eccodes()
        return codes.codes_get(self.handle, key, kind) if codes.codes_is_defined(self.handle, key) else None

    def array(self, key: str) -> Any:
        return eccodes().codes_get_array(self.handle, key)


def eccodes() -> ModuleType:
    return require("eccodes", "grib", "Reading GRIB")


@cache
def _guard() -> AbstractContextManager[Any]:
    """Some builds of ecCodes, such as the wheels of 2.39.0, are not safe in threads."""
    codes = eccodes()
    safe = hasattr(codes, "codes_get_features") and "THREADS" in codes.codes_get_features(1)
    return nullcontext() if safe else _LOCK


@contextmanager
def decoding(file: File, data: bytes) -> Iterator[Keys]:
    codes = eccodes()
    with _guard():
        try:
            handle = codes.codes_new_from_message(data)
            try:
                yield Keys(handle)
            finally:
                codes.codes_release(handle)
        except codes.GribInternalError as error:
            raise file.damaged(f"ecCodes says: {error}") from error


def scan(file: File) -> Iterator[tuple[Message, bytes]]:
    """Each field, and a small message that has its keys but none of its values."""
    eccodes()  # a missing extra is named before a large file is scanned
    with file.open() as stream:
        start = _next_message(stream, 0)
        while start is not None:
            indicator = read_at(stream, start, 16)
            reader = _grib1_field if indicator[7] == 1 else _grib2_fields
            fields, stop = reader(file, stream, start, indicator)
            if stop <= start + 16 or read_at(stream, stop - 4, 4) != _END:
                raise file.damaged("a message ends too early")
            yield from fields
            start = _next_message(stream, stop)


def _next_message(stream: IO[bytes], offset: int) -> int | None:
    """Bulletins have headers between their messages, and some archives pad them."""
    while len(block := read_at(stream, offset, 4096)) >= 8:
        at = block.find(b"GRIB")
        if at < 0:
            offset += len(block) - 3
        elif read_at(stream, offset + at + 7, 1) in (b"\x01", b"\x02"):
            return offset + at
        else:
            offset += at + 4
    return None


def _number(data: bytes) -> int:
    return int.from_bytes(data, "big")


def _grib1_field(
    file: File, stream: IO[bytes], start: int, indicator: bytes
) -> tuple[list[tuple[Message, bytes]], int]:
    product = bytearray(read_at(stream, start + 8, _number(indicator[8:11])))
    if len(product) < 28:
        raise file.damaged("a message ends too early")
    offset, grid = start + 8 + len(product), b""
    if product[7] & 0x80:
        grid = read_at(stream, offset, _number(read_at(stream, offset, 3)))
        offset += len(grid)
    if product[7] & 0x40:  # a bitmap
        offset += _number(read_at(stream, offset, 3))
        product[7] &= ~0x40
    length, values = _number(indicator[4:7]), _number(read_at(stream, offset, 3))
    if length & 0x800000 and values < 120:  # ECMWF counts messages beyond 8 MiB in units of 120 bytes
        length = (length & 0x7FFFFF) * 120 - values + 4
    body = bytes(product) + grid + _EMPTY_GRIB1 + _END
    headers = b"GRIB" + (len(body) + 8).to_bytes(3, "big") + b"\x01" + body
    return [(Message(file, b"", ((start, start + length),)), headers)], start + length


def _grib2_fields(
    file: File, stream: IO[bytes], start: int, indicator: bytes
) -> tuple[list[tuple[Message, bytes]], int]:
    """Sections 2, 3 or 4 to 7 may repeat. Each field takes the latest of every section."""
    stop, offset = start + _number(indicator[8:]), start + 16
    spans: dict[int, Span] = {}
    headers: dict[int, bytes] = {}
    fields, bitmap = [], None
    while offset < stop - 4:
        first = read_at(stream, offset, 6)
        length = _number(first[:4])
        if len(first) < 6 or length < 5 or offset + length > min(stop, file.size or 0):
            raise file.damaged("a message ends too early")
        section = first[4]
        spans[section] = offset, offset + length
        if section < 6:
            headers[section] = read_at(stream, offset, length)
        elif section == 6 and first[5] == 0:
            bitmap = spans[6]
        elif section == 6 and first[5] == _SAME_BITMAP and bitmap:
            spans[6] = bitmap
        elif section == 7:
            message = Message(file, indicator[:8], _joined([spans[key] for key in sorted(spans)]))
            small = b"".join(headers[key] for key in sorted(headers)) + _EMPTY_GRIB2
            fields.append((message, _grib2(indicator[:8], small)))
        offset += length
    return fields, stop


def _grib2(indicator: bytes, sections: bytes) -> bytes:
    return indicator + (len(sections) + 20).to_bytes(8, "big") + sections + _END


def _joined(spans: list[Span]) -> tuple[Span, ...]:
    """With neighbours as one, to spare requests."""
    joined = spans[:1]
    for start, stop in spans[1:]:
        joined[-1:] = [(joined[-1][0], stop)] if joined[-1][1] == start else [joined[-1], (start, stop)]
    return tuple(joined)
