"""The formats that can be written. Each is one module here with a `Format` record, from which options, help
and messages follow.

All the modules are imported together, so each imports optional or slow packages inside its functions.
"""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache
from pathlib import PurePath

from xdiffuse.errors import InputError
from xdiffuse.writers.formats.record import Format


@cache
def all_formats() -> dict[str, Format]:
    """By name, in alphabetical order."""
    modules = [
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    ]
    records = {value for module in modules for value in vars(module).values() if isinstance(value, Format)}
    return {record.name: record for record in sorted(records, key=lambda record: record.name)}


def usual_extensions() -> list[str]:
    return [record.extensions[0] for record in all_formats().values() if not record.shares_extension]


def choose_format(path: str, name: str | None) -> Format:
    """The format with this name or extension; without a name, the one of the path's extension."""
    formats = all_formats()
    extension = PurePath(path.partition("?")[0] if "://" in path else path).suffix.lower()
    by_extension = {e: one for one in formats.values() if not one.shares_extension for e in one.extensions}
    if name is None:
        if extension not in by_extension:
            raise InputError(
                f"The output's extension ({extension or 'none'}) names no format. Use one of "
                f"{', '.join(usual_extensions())}, or choose with format= from {', '.join(formats)}."
            )
        return by_extension[extension]
    key = str(name).lower().lstrip(".")
    chosen = formats.get(key) or by_extension.get(f".{key}")
    if chosen is None:
        raise InputError(f"format={name!r} is not known. Choose from {', '.join(formats)}.")
    if extension in by_extension and extension not in chosen.extensions:
        raise InputError(
            f"Programs would take a {extension} file for {by_extension[extension].title}, not for "
            f"{chosen.title}. End the output's name in {chosen.extensions[0]}."
        )
    return chosen
