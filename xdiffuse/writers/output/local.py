"""An output on a disk, which takes its name in one step, by renaming."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

from xdiffuse.errors import InputError
from xdiffuse.writers.output.base import LOCK, Output, WriteError, as_write_error


@dataclass(frozen=True)
class LocalOutput(Output):
    path: Path

    @classmethod
    def at(cls, name: str, is_folder: bool, inputs: tuple[str, ...], overwrite: bool) -> LocalOutput:
        path = Path(url2pathname(urlparse(name).path) if name.startswith("file://") else name).expanduser()
        # Writing through a link keeps the link, and builds the result on the disk where it will stay.
        return cls(is_folder, inputs, overwrite, path.resolve() if path.is_symlink() else path)

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def partial(self) -> Path:
        return Path(self.partial_name)

    def check(self) -> None:
        if not self.path.parent.is_dir():
            raise InputError(f"The output's folder, {self.path.parent}, does not exist.")
        for source in self.inputs:
            if any(_overlap(ours, Path(source)) for ours in (self.path, self.partial)):
                self._refuse_input(source)
        self._check_free()

    def beside(self, file_name: str) -> Output:
        return replace(self, path=self.path.with_name(file_name))

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        with self.claimed():
            try:
                with self.afresh() as folder:
                    yield folder
            finally:
                self.discard()

    def deliver(self, file: Path) -> None:
        with as_write_error(self.path), file.open("rb+") as opened:
            os.fsync(opened.fileno())  # a network disk may only now say that it is full
        self._rename(file)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Other runs are kept out meanwhile."""
        lock = self.partial / LOCK
        if self.partial.is_file() or (any(self.partial.glob("*")) and not lock.exists()):
            self._refuse_foreign()
        with as_write_error(self.path):
            self.partial.mkdir(exist_ok=True)
            descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o666)
        if sys.platform == "win32":  # which has no flock, and cannot rename a folder with an open file
            os.close(descriptor)
            yield
            return
        import fcntl

        with os.fdopen(descriptor, "wb"):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"Another run is writing {self.path}. Wait for it, or stop it.") from None
            except OSError:
                pass  # some cluster file systems have no locks
            yield

    @contextmanager
    def afresh(self) -> Iterator[Path]:
        self._clear()
        yield self.partial

    def for_workers(self) -> Output:
        return replace(self, path=self.path.absolute(), inputs=())

    def store(self) -> Path:
        return self.partial

    def read(self, key: str) -> bytes | None:
        try:
            return (self.partial / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def heads(self, keys: Sequence[str], length: int) -> list[tuple[bytes, int]]:
        def head(key: str) -> tuple[bytes, int]:
            try:
                with (self.partial / key).open("rb") as file:
                    return file.read(length), file.seek(0, os.SEEK_END)
            except FileNotFoundError:
                return b"", 0

        return [head(key) for key in keys]

    def put(self, key: str, data: bytes) -> None:
        path = self.partial / key
        with as_write_error(self.partial):
            path.parent.mkdir(parents=True, exist_ok=True)
            # Not truncated first: a worker given up for lost may yet write the same bytes over a whole chunk.
            flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
            with os.fdopen(os.open(path, flags, 0o666), "wb") as file:
                file.write(data)
                file.truncate()

    def put_whole(self, key: str, data: bytes) -> None:
        self.put(key + ".new", data)
        with as_write_error(self.partial):
            (self.partial / (key + ".new")).replace(self.partial / key)

    def publish(self, private: Sequence[str]) -> None:
        self._rename(self.partial)
        for name in (*private, LOCK):
            (self.path / name).unlink()

    def discard(self) -> None:
        """The mark goes last, so that whatever stays is still known as ours."""
        with suppress(WriteError, OSError):
            self._clear()
            (self.partial / LOCK).unlink()
            self.partial.rmdir()

    def _clear(self) -> None:
        with as_write_error(self.path):
            for entry in self.partial.iterdir():
                if entry.is_dir():
                    shutil.rmtree(entry)
                elif entry.name != LOCK:
                    entry.unlink()

    def _rename(self, finished: Path) -> None:
        self._check_free()  # again, since hours may have passed
        with as_write_error(self.path):
            if not (finished.is_dir() and self.path.exists()):
                finished.replace(self.path)
                return
            # A folder cannot replace another in one step, so the old one waits beside it.
            aside = Path(tempfile.mkdtemp(prefix=self.path.name + ".old-", dir=self.path.parent))
            old = aside / self.path.name
            try:
                self.path.rename(old)
                finished.rename(self.path)
            finally:
                if not self.path.exists():
                    old.rename(self.path)
                shutil.rmtree(aside, ignore_errors=True)

    def _check_free(self) -> None:
        self._refuse_taken(self.path.exists(), set(os.listdir(self.path)) if self.path.is_dir() else None)


def _overlap(ours: Path, theirs: Path) -> bool:
    """Whether two paths are the same file under any names, or one lies inside the other."""
    ours, theirs = ours.resolve(), theirs.expanduser().resolve()
    if not os.path.exists(theirs):
        return False
    if any(os.path.exists(path) and path.samefile(theirs) for path in (ours, *ours.parents)):
        return True
    return theirs.is_relative_to(ours)
