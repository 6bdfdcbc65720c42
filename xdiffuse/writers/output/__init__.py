"""Where an output goes: a disk or a URL. It is checked before any work, and appears whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from xdiffuse.errors import InputError
from xdiffuse.writers.output.base import LOCK, Output, WriteError, as_write_error
from xdiffuse.writers.output.local import LocalOutput
from xdiffuse.writers.output.remote import RemoteOutput

__all__ = ["LOCK", "Output", "WriteError", "as_write_error", "checked_output"]


def checked_output(
    name: str | os.PathLike[str],
    *,
    is_folder: bool = False,
    inputs: Iterable[str] = (),
    overwrite: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> Output:
    """Refuse a name that is taken, and one that would harm an input."""
    text = os.fspath(name)
    output: Output
    if "://" in text and not text.startswith("file://"):
        output = RemoteOutput(
            is_folder, tuple(inputs), overwrite, text.rstrip("/"), dict(storage_options or {})
        )
    elif storage_options:
        raise InputError(f"storage_options= applies to a URL, and {text} is a path.")
    else:
        output = LocalOutput.at(text, is_folder, tuple(inputs), overwrite)
    output.check()
    return output
