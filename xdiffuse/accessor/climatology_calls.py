"""Let every method take a climatology, by calling it on the time axis of a representative year."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


def call(method: Callable[..., Any], accessor: Any, /, *args: Any, **keywords: Any) -> Any:
    """``method(accessor, *args, **keywords)``, with a result by month and hour if the data come so."""
    from xdiffuse import conventions
    from xdiffuse.conventions.climatology import is_climatology, like, restored

    if not is_climatology(accessor._data):
        return method(accessor, *args, **keywords)
    flat = conventions.standardize(accessor._data, needs_ghi=False)
    args = tuple(like(value, flat) for value in args)
    return restored(method(type(accessor)(flat), *args, **{k: like(v, flat) for k, v in keywords.items()}))
