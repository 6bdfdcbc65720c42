"""What an output offers to the writers, wherever it lies."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from xdiffuse.errors import InputError, XdiffuseError

#: Marks a ``.partial`` folder as ours to clear. On a disk it is locked while a run works in it.
LOCK = ".xdiffuse-lock"
#: One of these makes a folder a Zarr store.
STORE_MARKS = (".zgroup", "zarr.json")


class WriteError(XdiffuseError):
    """The disk or the object store did not take what was written."""


@contextmanager
def as_write_error(name: object) -> Iterator[None]:
    """Raise failures to write as `WriteError`, since failures to read are ``OSError`` too."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # the netCDF and HDF5 libraries raise RuntimeError
        number = getattr(error, "errno", None)
        reason = os.strerror(number) if number and number > 0 else f"is the disk full? ({error})"
        raise WriteError(f"Cannot write {name}: {reason}.") from error


@dataclass(frozen=True)
class Output(ABC):
    """A single file is built on a disk and then delivered. A store is built in its partial folder."""

    is_folder: bool
    inputs: tuple[str, ...]
    overwrite: bool

    @property
    @abstractmethod
    def name(self) -> str:
        """For messages."""

    @property
    def partial_name(self) -> str:
        return self.name + ".partial"

    @abstractmethod
    def check(self) -> None:
        """Refuse a name that is taken, and one that would harm an input."""

    @abstractmethod
    def beside(self, file_name: str) -> Output:
        """Another output in the same folder."""

    @abstractmethod
    def workspace(self) -> AbstractContextManager[Path]:
        """An empty folder on a disk, which is removed afterwards."""

    @abstractmethod
    def deliver(self, file: Path) -> None:
        """Give a finished file in the workspace the output's name."""

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Yield a path to write one file to. It takes the output's name unless an error is raised."""
        with self.workspace() as folder:
            path = folder / PurePath(self.name).name
            yield path
            self.deliver(path)

    @abstractmethod
    def claimed(self) -> AbstractContextManager[None]:
        """Make or take over the partial folder."""

    @abstractmethod
    def afresh(self) -> AbstractContextManager[Path]:
        """Yield a folder on a disk. What is put there replaces all that the partial folder held."""

    @abstractmethod
    def for_workers(self) -> Output:
        """The same output, as another process can reach it."""

    @abstractmethod
    def store(self) -> Any:
        """The partial folder, as zarr opens it."""

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """A file in the partial folder, if it is there."""

    @abstractmethod
    def heads(self, keys: Sequence[str], length: int) -> list[tuple[bytes, int]]:
        """The first bytes and the size of files in the partial folder; nothing and 0 for an absent one."""

    @abstractmethod
    def put(self, key: str, data: bytes) -> None:
        """Write a file in the partial folder. A run that is killed meanwhile may leave it cut short."""

    def put_whole(self, key: str, data: bytes) -> None:
        """Write a file in the partial folder, whole or not at all."""
        self.put(key, data)

    @abstractmethod
    def publish(self, private: Sequence[str]) -> None:
        """Give the partial folder the output's name, without these files."""

    @abstractmethod
    def discard(self) -> None:
        """Remove the partial folder."""

    def _refuse_taken(self, exists: bool, entries: set[str] | None) -> None:
        """``entries`` are the names in the output, if that is a folder."""
        if entries is not None and (not self.is_folder or (entries and entries.isdisjoint(STORE_MARKS))):
            raise InputError(f"{self.name} is a folder, and not an earlier result. Choose another output.")
        if exists and not self.overwrite:
            raise InputError(f"{self.name} exists. Choose another output, or replace it with overwrite=True.")

    def _refuse_input(self, source: str) -> None:
        raise InputError(f"Writing {self.name} would change the input {source}. Choose another output.")

    def _refuse_foreign(self) -> None:
        raise InputError(f"{self.partial_name} is in the way, and xdiffuse did not make it. Move it away.")
