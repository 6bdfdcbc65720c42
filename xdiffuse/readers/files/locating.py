"""Find what paths, globs and URLs name."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from io import IOBase
from pathlib import Path
from typing import Any
from urllib.request import url2pathname

import xarray as xr

from xdiffuse.errors import InputError, XdiffuseError, require_for_url
from xdiffuse.readers.files.file import File

StorageOptions = Mapping[str, Any] | None

_ZARR_FILES = ("zarr.json", ".zmetadata", ".zgroup")
#: What file systems call the facts that change with a file's content.
_SIGNS_OF_CHANGE = ("size", "ETag", "etag", "mtime", "LastModified", "last_modified", "updated", "created")
#: cfgrib, wgrib2, ECMWF's open data and GDAL leave these beside the files, where a glob finds them.
_SIDECARS = (".idx", ".index", ".aux.xml", ".ovr")


def expand(paths: Any, storage_options: StorageOptions = None) -> list[str]:
    """The files, folders and URLs that paths and globs name, each once."""
    if not isinstance(paths, str | os.PathLike):
        if isinstance(paths, xr.DataTree):
            raise InputError(
                "Expected paths, not a DataTree. Use one node: tree['name'].dataset.diffuse.standardize()."
            )
        if isinstance(paths, xr.Dataset | xr.DataArray):
            raise InputError(
                f"Expected paths, not a {type(paths).__name__}. For xarray data, use .diffuse.standardize()."
            )
        if isinstance(paths, bytes | IOBase | Mapping) or not isinstance(paths, Iterable):
            raise InputError(f"Expected paths, URLs or a DataFrame, not a {type(paths).__name__}.")
        return list(dict.fromkeys(path for entry in paths for path in expand(entry, storage_options)))
    text = os.fspath(paths)
    if text.startswith("file://"):
        text = _path_of_url(text)
    elif "://" in text:
        return _expand_url(text, storage_options)
    text = os.path.expanduser(text)
    if os.path.exists(text):
        return [text]
    matches = sorted(match for match in glob.glob(text, recursive=True) if not match.endswith(_SIDECARS))
    if not matches:
        raise InputError(f"No file matches {text}." if glob.has_magic(text) else f"{text} does not exist.")
    return matches


def locate(name: str, storage_options: StorageOptions = None) -> File:
    """The file or Zarr store of one name that :func:`expand` gave."""
    return _locate_url(name, storage_options) if "://" in name else _locate_path(Path(name))


def _path_of_url(url: str) -> str:
    """A file URL is percent-encoded, though fsspec and many people write it with the plain path."""
    plain = re.sub(r"^file://(localhost(?=/))?", "", url)
    return plain if os.path.exists(plain) else url2pathname(plain)


def _locate_path(path: Path) -> File:
    described = path
    if path.is_dir():
        metadata = [path / name for name in _ZARR_FILES if (path / name).exists()]
        if not metadata:
            raise InputError(
                f"{path} is a folder but not a Zarr store. For the files in it, give a glob: {path / '*'}"
            )
        described = metadata[0]
    elif not path.is_file():
        raise InputError(f"{path} is not a regular file.")
    facts, full = described.stat(), str(path.resolve())
    size = None if path.is_dir() else facts.st_size
    return File(full, path.name, f"{full} {facts.st_size} {facts.st_mtime_ns}", size)


def _expand_url(url: str, storage_options: StorageOptions) -> list[str]:
    links = url.split("::")
    # The first link that has a path names the files; in a web address, "?" begins the query.
    at = next(i for i, link in enumerate(links) if "://" in link)
    protocol, _, pattern = links[at].partition("://")
    if not ("*" in pattern.partition("?")[0] if protocol.startswith("http") else glob.has_magic(pattern)):
        return [url]
    with _reaching(url):
        system, path = _file_system(url, storage_options)
        matches = sorted(match for match in system.glob(path) if not match.endswith(_SIDECARS))
    if not matches:
        raise InputError(f"No file matches {_shown(url)}.")
    # What the file system has taken off the path: the protocol, and for some the host.
    prefix = links[at].removesuffix(path) if links[at].endswith(path) else f"{protocol}://"
    return ["::".join([*links[:at], prefix + match, *links[at + 1 :]]) for match in matches]


def _locate_url(url: str, storage_options: StorageOptions) -> File:
    shown = _shown(url)
    with _reaching(url):
        system, path = _file_system(url, storage_options)
        facts = None if path.rstrip("/").endswith(".zarr") else _facts(system, path)
        # A web server calls the listing of a folder a file.
        if facts and facts["type"] == "file" and "html" not in str(facts.get("mimetype")):
            return File(path, shown, _identity(shown, facts), facts["size"] or 0, system)
        for name in _ZARR_FILES:
            if metadata := _facts(system, f"{path.rstrip('/')}/{name}"):
                return File(url, shown, _identity(shown, metadata), None, system)
    if facts:
        raise InputError(f"{shown} is a folder or a web page, but not a Zarr store. For files in it, add /*.")
    raise InputError(
        f"{shown} is not a Zarr store or a file that can be found. Check the URL and, if it needs credentials, "
        "storage_options=."
    )


def _file_system(url: str, storage_options: StorageOptions) -> tuple[Any, str]:
    import fsspec

    require_for_url(url, f"Reading {_shown(url)}")
    return fsspec.core.url_to_fs(url, **storage_options or {})  # type: ignore[no-any-return]


def _facts(system: Any, path: str) -> dict[str, Any] | None:
    system.invalidate_cache(path)  # a listing from before the file changed would give its old size
    try:
        return dict(system.info(path))
    except FileNotFoundError:
        return None


def _identity(shown: str, facts: Mapping[str, Any]) -> str:
    return " ".join([shown, *(str(facts[key]) for key in _SIGNS_OF_CHANGE if key in facts)])


def _shown(url: str) -> str:
    """Without a password or a signature."""
    return re.sub(r"://[^/@]*@", "://", re.sub(r"\?[^:]*=.*", "", url))


@contextmanager
def _reaching(url: str) -> Iterator[None]:
    try:
        yield
    except XdiffuseError:
        raise
    except Exception as error:  # each file system raises its own kinds
        reason = (str(error).replace(url, _shown(url)).splitlines() or [type(error).__name__])[0][:200]
        advice = " Check the URL and storage_options=; a public S3 bucket needs {'anon': True}."
        advice *= not isinstance(error, ImportError)
        raise InputError(f"Cannot reach {_shown(url)}: {reason.rstrip('.')}.{advice}") from error
