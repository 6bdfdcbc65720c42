"""The table in a JSON document."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

from xdiffuse.errors import InputError
from xdiffuse.readers.tables import numbers, size_limits, text
from xdiffuse.readers.tables.headers import describe

Rows = Iterable[Sequence[Any]]

_TITLE_LINES = 300


class _Found(NamedTuple):
    names: list[str]
    rows: Rows
    length: int


def as_text(source: text.Text, layouts: Iterable[Callable[[Any], Rows | None]], scratch: Path) -> text.Text:
    """The document laid out as a CSV file, by the first of the providers' ``layouts`` that knows it."""
    try:
        with source.open() as stream:
            document = json.loads(stream.read().lstrip("\ufeff"))
        rows = next(filter(None, (layout(document) for layout in layouts)), None) or _rows(document)
        return text.from_cells((map(numbers.to_text, row) for row in rows), scratch / "json")
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"The JSON is truncated or was edited ({type(error).__name__}: {str(error)[:80]}). "
            "Get it again, or get the data as CSV."
        ) from error


def _rows(document: Any) -> Rows:
    """The document's single values as a title, and then its longest table."""
    title: list[list[Any]] = []
    tables = list(_tables(document, (), title))
    if not tables:
        raise InputError(
            f"It is not a table, but JSON that begins with {json.dumps(title[:2])[:100]}. "
            "Did the download fail? If not, get the data as CSV."
        )
    best = max(tables, key=lambda found: (any(describe(name).role for name in found.names), found.length))
    if sum(found.names == best.names for found in tables) > 1:
        raise InputError("The JSON holds several tables alike. Get one place at a time, or the data as CSV.")
    size_limits.check_width(len(best.names))
    if len(best.names) * best.length > size_limits.MAX_JSON_VALUES:
        raise size_limits.too_large("too many values in JSON")
    return chain(title, [best.names], best.rows)


def _tables(node: Any, path: tuple[str, ...], title: list[list[Any]]) -> Iterator[_Found]:
    if (found := _as_table(node)) is not None:
        yield found
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from _tables(child, (*path, key[:100]), title)
    elif isinstance(node, list):
        for child in node:
            yield from _tables(child, path, title)
    elif len(title) < _TITLE_LINES:
        title.append(["# " + " ".join(path[-4:]), node[:300] if isinstance(node, str) else node])


def _as_table(node: Any) -> _Found | None:
    """Records in a list or under their times, or columns as lists or as values under their times."""
    if isinstance(node, list) and node and all(map(_is_record, node)):
        names = list(dict.fromkeys(chain.from_iterable(node)))
        return _Found(names, ([record.get(name) for name in names] for record in node), len(node))
    if not isinstance(node, dict) or not node:
        return None
    values = list(node.values())
    if all(isinstance(column, list) and _are_single(column) for column in values):
        is_table = len(values) > 1 and len(set(map(len, values))) == 1
        return _Found(list(node), zip(*values, strict=True), len(values[0])) if is_table else None
    if not all(map(_is_record, values)):
        return None
    keys = list(dict.fromkeys(chain.from_iterable(values)))
    if _are_times(node):
        rows = ([time, *map(record.get, keys)] for time, record in node.items())
        return _Found(["time", *keys], rows, len(node))
    # pandas also writes columns under row numbers, with the times in one of them.
    if all(re.match(r"\d", key) for key in keys):
        index = "time" if _are_times(keys) else "row"
        return _Found([index, *node], ([key, *(c.get(key) for c in values)] for key in keys), len(keys))
    return None


def _are_single(values: Iterable[Any]) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _is_record(node: Any) -> bool:
    return isinstance(node, dict) and bool(node) and _are_single(node.values())


def _are_times(keys: Iterable[str]) -> bool:
    return all(re.match(r"\d{4}.{2}", key) for key in islice(keys, 20))
