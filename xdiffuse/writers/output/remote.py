"""An output at an fsspec URL.

Object stores cannot rename. A finished store is copied to its name by the server, and the files that make it
a store go last, so it does not open until it is whole.
"""

from __future__ import annotations

import posixpath
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from xdiffuse.errors import InputError, MissingExtraError, XdiffuseError, require_for_url
from xdiffuse.writers.output.base import LOCK, STORE_MARKS, Output, WriteError
from xdiffuse.writers.provenance import without_secrets

_ROOT_FILES = (*STORE_MARKS, ".zmetadata")


@dataclass(frozen=True)
class RemoteOutput(Output):
    url: str = field(repr=False)
    storage_options: dict[str, Any] = field(repr=False)

    @property
    def name(self) -> str:
        return without_secrets(self.url)

    @contextmanager
    def _connected(self) -> Iterator[tuple[Any, str, str]]:
        """The file system, with the paths of the output and of its partial folder. Its errors become ours."""
        import fsspec

        require_for_url(self.url, f"Writing to {self.name}")
        try:
            system, path = fsspec.core.url_to_fs(self.url, **self.storage_options)
        except ImportError as error:
            raise MissingExtraError(f"Writing to {self.name} needs another package. {error}") from error
        except (ValueError, TypeError) as error:
            raise InputError(f"Cannot write to {self.name}: {error}.") from error
        try:
            system.invalidate_cache()  # workers and earlier runs write behind its back
            yield system, path, path + ".partial"
        except XdiffuseError:
            raise
        except Exception as error:  # each protocol's library has errors of its own
            reason = "it is read-only" if isinstance(error, NotImplementedError) else str(error).rstrip(".")
            raise WriteError(f"Cannot write {self.name}: {reason or type(error).__name__}.") from error

    def check(self) -> None:
        protocol = self.url.partition("://")[0]
        with self._connected() as (system, path, partial):
            for source in self.inputs:
                theirs = system._strip_protocol(source) + "/" if source.startswith(f"{protocol}://") else None
                for ours in (path + "/", partial + "/"):
                    if theirs and (ours.startswith(theirs) or theirs.startswith(ours)):
                        self._refuse_input(without_secrets(source))
            entries = _entries(system, path)
            if entries is None or LOCK not in entries:  # which marks a copy that was interrupted
                self._refuse_taken(bool(entries) or system.isfile(path), entries or None)

    def beside(self, file_name: str) -> Output:
        return replace(self, url=f"{self.url.rpartition('/')[0]}/{file_name}")

    @contextmanager
    def workspace(self) -> Iterator[Path]:
        # Credentials that may not write should fail now, and not after hours of work.
        with self.claimed():
            self.discard()
        with tempfile.TemporaryDirectory(prefix="xdiffuse-") as folder:
            yield Path(folder)

    def deliver(self, file: Path) -> None:
        self.check()
        with self._connected() as (system, path, _):
            system.put_file(str(file), path)

    @contextmanager
    def claimed(self) -> Iterator[None]:
        with self._connected() as (system, _, partial):
            entries = _entries(system, partial)
            if system.isfile(partial) or (entries and LOCK not in entries):
                self._refuse_foreign()
        self.put(LOCK, b"")
        yield

    @contextmanager
    def afresh(self) -> Iterator[Path]:
        with self._connected() as (system, _, partial):
            _empty(system, partial)
        with tempfile.TemporaryDirectory(prefix="xdiffuse-") as name:
            yield Path(name)
            for file in filter(Path.is_file, Path(name).rglob("*")):
                self.put(file.relative_to(name).as_posix(), file.read_bytes())

    def for_workers(self) -> Output:
        return replace(self, inputs=())

    def store(self) -> Any:
        with self._connected() as (system, _, partial):
            return system.get_mapper(partial)

    def read(self, key: str) -> bytes | None:
        with self._connected() as (system, _, partial), suppress(FileNotFoundError):
            return system.cat_file(f"{partial}/{key}")
        return None

    def heads(self, keys: Sequence[str], length: int) -> list[tuple[bytes, int]]:
        with self._connected() as (system, _, partial):
            sizes = {path: facts["size"] for path, facts in system.find(partial, detail=True).items()}
            paths = [f"{partial}/{key}" for key in keys]
            present = [path for path in paths if sizes.get(path)]
            heads = dict(zip(present, system.cat_ranges(present, 0, length), strict=True))
            for head in heads.values():
                if isinstance(head, Exception):
                    raise head
        return [(heads.get(path, b""), sizes.get(path, 0)) for path in paths]

    def put(self, key: str, data: bytes) -> None:
        with self._connected() as (system, _, partial):
            system.pipe_file(f"{partial}/{key}", data)

    def publish(self, private: Sequence[str]) -> None:
        self.check()
        with self._connected() as (system, path, partial):
            if system.isfile(path):
                system.rm_file(path)
            system.pipe_file(f"{path}/{LOCK}", b"")
            _empty(system, path)
            keys = [posixpath.relpath(file, partial) for file in system.find(partial)]
            body = [key for key in keys if key not in (*private, LOCK, *_ROOT_FILES)]
            for stage in (body, [key for key in keys if key in _ROOT_FILES]):
                system.copy([f"{partial}/{key}" for key in stage], [f"{path}/{key}" for key in stage])
            system.rm_file(f"{path}/{LOCK}")
        self.discard()

    def discard(self) -> None:
        with suppress(WriteError), self._connected() as (system, _, partial):
            _empty(system, partial)
            system.rm(partial, recursive=True)


def _entries(system: Any, path: str) -> set[str] | None:
    """The names in a folder; None if it is none."""
    if not system.isdir(path):
        return None
    return {posixpath.basename(entry.rstrip("/")) for entry in system.ls(path, detail=False)}


def _empty(system: Any, folder: str) -> None:
    """Remove all but our mark, first the files that let a store open, so that half of one never does."""
    files = [file for file in system.find(folder) if file != f"{folder}/{LOCK}"]
    first = [file for file in files if posixpath.relpath(file, folder) in _ROOT_FILES]
    for stage in (first, sorted(set(files) - set(first))):
        if stage:
            system.rm(stage)
    system.invalidate_cache()
