"""Compiled code on disk: one file to a function, named for what it was made from and checked before it is loaded."""

from __future__ import annotations

import contextlib
import hashlib
import os
import uuid
from pathlib import Path

_CHECKSUM_SIZE = hashlib.sha256().digest_size


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "xdiffuse")]
    users = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    return [Path(__file__).with_name("__pycache__"), *[Path(users, "xdiffuse")] * os.path.isabs(users)]


def file_name(label: str, *origins: object) -> str:
    return f"{label}-{hashlib.sha256(repr(origins).encode()).hexdigest()[:20]}.nbc"


def load(name: str) -> bytes | None:
    """None for a file that is absent or damaged. Damaged code could crash the interpreter."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            checksum, contents = stored[:_CHECKSUM_SIZE], stored[_CHECKSUM_SIZE:]
            if hashlib.sha256(contents).digest() == checksum:
                return contents
    return None


def save(name: str, contents: bytes) -> None:
    """In the first folder that takes it. If none does, the next process compiles again."""
    for folder in _folders():
        unfinished = folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(hashlib.sha256(contents).digest() + contents)
            os.replace(unfinished, folder / name)
            return
        except OSError:
            with contextlib.suppress(OSError):
                unfinished.unlink()
